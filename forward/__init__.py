"""Analytical solutions of solute transport. The names listed here are public; the modules behind them are not."""

from forward.argument import Argument, Domain, DomainError, Guess
from forward.declaration import model
from forward.rivals import Rival
from forward.solutions.aquifer import leachate, source_2d, source_3d
from forward.solutions.column import column
from forward.solutions.conduits import channels, fracture, stream
from forward.solutions.drain import drain
from forward.solutions.gardner import gardner, infiltrometer
from forward.solutions.infiltration import infiltration
from forward.solutions.layers import layers_across, layers_along
from forward.solutions.nonequilibrium import column_nonequilibrium
from forward.solutions.patch import patch
from forward.solutions.pool import pool
from forward.solutions.pool_budget import (
    pool_dissolution_rate,
    pool_front_depth,
    pool_lifetime,
    pool_outflow_rate,
    pool_stored_mass,
)
from forward.solutions.pool_steady import (
    pool_disc,
    pool_gradient,
    pool_gradient_fast,
    pool_gradient_slow,
    pool_steady,
    pool_transfer,
    pool_transfer_disc,
    pool_transfer_fast,
    pool_transfer_slow,
)
from forward.solutions.push_pull import push_pull
from forward.solutions.reactive import column_reactive
from forward.solutions.slug import slug, slug_cumulative
from forward.solutions.tanks import step_inlet, strip_inlet
from forward.solutions.unsaturated import unsaturated
from forward.solutions.wells import well_convergent, well_dilution, well_dipole, well_divergent

Remedy = Rival  # its earlier name

__all__ = [
    "Argument",
    "Domain",
    "DomainError",
    "Guess",
    "Remedy",
    "Rival",
    "channels",
    "column",
    "column_nonequilibrium",
    "column_reactive",
    "drain",
    "fracture",
    "gardner",
    "infiltration",
    "infiltrometer",
    "layers_across",
    "layers_along",
    "leachate",
    "model",
    "patch",
    "pool",
    "pool_disc",
    "pool_dissolution_rate",
    "pool_front_depth",
    "pool_gradient",
    "pool_gradient_fast",
    "pool_gradient_slow",
    "pool_lifetime",
    "pool_outflow_rate",
    "pool_steady",
    "pool_stored_mass",
    "pool_transfer",
    "pool_transfer_disc",
    "pool_transfer_fast",
    "pool_transfer_slow",
    "push_pull",
    "slug",
    "slug_cumulative",
    "source_2d",
    "source_3d",
    "step_inlet",
    "stream",
    "strip_inlet",
    "unsaturated",
    "well_convergent",
    "well_dilution",
    "well_dipole",
    "well_divergent",
]
