"""What follows from `pool`: mass rates, stored mass, lifetime and the depth of a front.

Rates and masses are per unit width of the pool, and include the porosity.
"""

from typing import NamedTuple

import numpy as np

from forward.argument import Argument, Array, DomainError, Rule
from forward.declaration import formula
from forward.numerics.panels import integrate
from forward.solutions.pool import POOL_ARGUMENTS, pool, uptake
from forward.solutions.pool_steady import pool_transfer

_AFTER_START = Rule(lambda t: t > 0, "the dissolution rate is infinite at t = 0 and undefined before; give t > 0")


class _Budget(NamedTuple):
    dissolving: Array
    leaving: Array
    stored: Array


@formula(arguments=POOL_ARGUMENTS, output=Argument("dissolution rate per width", "C*L^2/T"), rules=[_AFTER_START])
def pool_dissolution_rate(
    *,
    t: Array | None = None,
    v: Array,
    DV: Array,
    length: Array,
    porosity: Array,
    thickness: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
    DL: Array | None = None,
) -> Array:
    """The mass that a pool loses per time and width (Shan & Javandel's eq. 43; with DL, Fyrillas's eq. 4.2)."""
    if DL is not None:
        if t is not None or thickness is not None:
            raise DomainError(
                "With DL the rate is known for the steady state of a deep aquifer; leave out t and thickness."
            )
        return (
            porosity
            * c0
            * DV
            * length
            * pool_transfer.equation(v=v, DL=DL, DV=DV, De=1, length=length, R=R, decay=decay)
        )
    return porosity * R * c0 * _budget(t, v / R, DV / R, length, thickness, decay).dissolving


@formula(arguments=POOL_ARGUMENTS, output=Argument("mass rate past the end of the pool, per width", "C*L^2/T"))
def pool_outflow_rate(
    *,
    t: Array | None = None,
    v: Array,
    DV: Array,
    length: Array,
    porosity: Array,
    thickness: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
) -> Array:
    """The mass that leaves the source zone per time and width (eq. 45)."""
    return porosity * R * c0 * _budget(t, v / R, DV / R, length, thickness, decay).leaving


@formula(arguments=POOL_ARGUMENTS, output=Argument("mass held along the pool, per width", "C*L^2"))
def pool_stored_mass(
    *,
    t: Array | None = None,
    v: Array,
    DV: Array,
    length: Array,
    porosity: Array,
    thickness: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
) -> Array:
    """The dissolved and sorbed mass in the source zone, per width (eq. 49, with its missing factor)."""
    return porosity * R * c0 * _budget(t, v / R, DV / R, length, thickness, decay).stored


@formula(
    arguments={**POOL_ARGUMENTS, "mass": Argument("mass of the pool per width", "C*L^2")},
    output=Argument("lifetime of the pool", "T"),
)
def pool_lifetime(
    *,
    mass: Array,
    v: Array,
    DV: Array,
    length: Array,
    porosity: Array,
    thickness: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
) -> Array:
    """The time in which a pool dissolves at its steady rate (eq. 48)."""
    return mass / (porosity * R * c0 * _budget(None, v / R, DV / R, length, thickness, decay).dissolving)


@formula(
    arguments={**POOL_ARGUMENTS, "limit": Argument("concentration that defines the front", "C")},
    output=Argument("depth of the front", "L"),
)
def pool_front_depth(
    *,
    limit: Array,
    x: Array,
    t: Array | None = None,
    v: Array,
    DV: Array,
    length: Array,
    thickness: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
) -> Array:
    """How far from the plane of the pool the concentration reaches `limit`: 0 if nowhere, at most the thickness."""
    same = {"x": x, "t": t, "v": v, "DV": DV, "length": length, "thickness": thickness, "R": R, "decay": decay}
    beyond_any_front = 54 * np.sqrt(DV * np.maximum(x, 0) / v)
    above, below = np.zeros(()), beyond_any_front if thickness is None else np.minimum(beyond_any_front, thickness)
    for _ in range(48):
        middle = (above + below) / 2
        reached = pool.equation(z=middle, c0=c0, **same) >= limit
        above, below = np.where(reached, middle, above), np.where(reached, below, middle)
    return above


def _budget(
    t: Array | None, v: Array, D: Array, length: Array, thickness: Array | None, decay: Array | float
) -> _Budget:
    exposure = np.clip(np.inf if t is None else t, 0, length / v)
    evenly_exposed = length - v * exposure

    def surviving(root: Array, exposure: Array, power: Array, D: Array, decay: Array, wall: Array | None) -> Array:
        moment = root**2
        return 2 * root * uptake(moment, D, 0.0, wall) * np.exp(-decay * moment) * (exposure - moment) ** power

    saturated = exposure if thickness is None else np.minimum(12 * thickness**2 / D, exposure)
    edges = [0, np.sqrt(saturated), np.sqrt(exposure)]
    held, held_over_time = (
        integrate(surviving, edges, exposure=exposure, power=power, D=D, decay=decay, wall=thickness)
        for power in (0, 1)
    )
    dissolving = v * (held + decay * held_over_time) + evenly_exposed * uptake(exposure, D, decay, thickness)
    return _Budget(dissolving, v * held, v * held_over_time + evenly_exposed * held)
