"""The steady NAPL pool with longitudinal dispersion, and its mass-transfer coefficient (Fyrillas)."""

import dataclasses

import numpy as np

from forward.argument import NON_NEGATIVE, Argument, Array, Clues, Derived, Domain, Guess, Rule
from forward.declaration import formula, model
from forward.glossary import GLOSSARY, coordinate
from forward.numerics.edge_waves import EdgeWaves, half_plane_flux, sherwood
from forward.solutions.pool import POOL_ARGUMENTS, POOL_ASSUMPTIONS
from forward.usage import POOL, Usage

_ASSUMPTIONS = (*POOL_ASSUMPTIONS, "The aquifer is infinitely deep, and the plume has reached its steady state.")
_PECLET = {"peclet": Derived(lambda v, length, DL: v * length / DL, "Péclet number v length / DL")}
_TRANSFER = Argument("mean mass-transfer coefficient", "L/T")
_GRADIENT = Argument("gradient of C / c0 at the pool, along z", "1/L")
_ON_POOL = Rule(lambda x, length: (x > 0) & (x < length), "x must lie between the pool's edges, where it is infinite")
_SLOW = Rule(lambda v, length, DL: v * length / DL < 8.98, "this asymptote has no meaning from Péclet 8.98 on")


def _dispersivity_from_transfer(clues: Clues) -> Guess:
    # Eq. 4.4, solved for DV / v.
    return Guess.around(4 * clues.typical("De") ** 2 / (np.pi * clues.distance * np.median(clues.observed) ** 2))


_TRANSFER_ARGUMENTS = {
    **POOL_ARGUMENTS,
    "v": dataclasses.replace(coordinate("pore velocity", Domain(0, includes_low=False), "L/T"), scale="log"),
    "De": Argument("effective diffusion coefficient", "L^2/T", guess=GLOSSARY["De"].guess),
    "alpha_z": dataclasses.replace(GLOSSARY["alpha_z"], guess=_dispersivity_from_transfer),
    "radius": Argument("radius of the pool", "L"),
}


@model(
    arguments=POOL_ARGUMENTS,
    derived=_PECLET,
    assumptions=_ASSUMPTIONS,
    source="Fyrillas (2000), eqs. 2.2 and 2.3",
    usage=Usage(POOL, sought=("alpha_x", "alpha_z"), measured=("c0",)),
)
def pool_steady(
    *,
    x: Array,
    z: Array,
    v: Array,
    DL: Array,
    DV: Array,
    length: Array,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
) -> Array:
    """The steady plume of a NAPL pool, with longitudinal dispersion.

    The pool covers x from 0 to `length`; x may be negative.

    >>> pool_steady(x=[-0.1, 0.5, 2], z=0, v=1, DL=0.1, DV=0.01, length=1).round(4)
    array([0.1573, 1.    , 0.5074])
    """
    waves = EdgeWaves(v * length / DL, decay * R * length / v)
    return c0 * waves.concentration(x / length, z / length * np.sqrt(DL / DV))


@model(
    arguments=_TRANSFER_ARGUMENTS,
    output=_TRANSFER,
    derived=_PECLET,
    assumptions=(*_ASSUMPTIONS, "The coefficient is De times the mean gradient at the pool, over the solubility."),
    source="Fyrillas (2000), eq. 4.2",
    usage=Usage(POOL, sought=("alpha_z",), measured=("alpha_x",)),
)
def pool_transfer(
    *, v: Array, DL: Array, DV: Array, De: Array, length: Array, R: Array | float = 1.0, decay: Array | float = 0.0
) -> Array:
    """The mean mass-transfer coefficient of a NAPL pool, against velocity.

    With everything at 1 it is the Sherwood number at Péclet 1:

    >>> float(pool_transfer(v=1, DL=1, DV=1, De=1, length=1).round(6))
    1.350707
    """
    return De / length * np.sqrt(DL / DV) * sherwood(v * length / DL, decay * R * length / v)


@formula(arguments=_TRANSFER_ARGUMENTS, output=_TRANSFER)
def pool_transfer_fast(
    *, v: Array, DV: Array, De: Array, length: Array, R: Array | float = 1.0, decay: Array | float = 0.0
) -> Array:
    """`pool_transfer` at large Péclet number: Fyrillas's eq. 4.4, and with decay his 4.6."""
    return De * np.sqrt(v / (length * DV)) * half_plane_flux(decay * R * length / v)


@formula(arguments=_TRANSFER_ARGUMENTS, output=_TRANSFER, rules=[_SLOW])
def pool_transfer_slow(*, v: Array, DL: Array, DV: Array, De: Array, length: Array) -> Array:
    """`pool_transfer` at small Péclet number (eq. 4.3)."""
    return -De / length * np.sqrt(DL / DV) * np.pi / _slow_constant(v * length / DL)


@formula(arguments=_TRANSFER_ARGUMENTS, output=_TRANSFER)
def pool_transfer_disc(*, De: Array, radius: Array) -> Array:
    """The mass-transfer coefficient of a round pool in still water (eq. 4.8)."""
    return 4 * De / (np.pi * radius)


@formula(arguments={**_TRANSFER_ARGUMENTS, "r": coordinate("distance from the axis of the pool", NON_NEGATIVE)})
def pool_disc(*, r: Array, z: Array, radius: Array, c0: Array | float = 1.0) -> Array:
    """The steady concentration about a round pool in still water.

    >>> pool_disc(r=[0, 2], z=0, radius=1).round(4)
    array([1.    , 0.3333])
    """
    return c0 * 2 / np.pi * np.arcsin(np.minimum(2 * radius / (np.hypot(r - radius, z) + np.hypot(r + radius, z)), 1))


@formula(arguments=POOL_ARGUMENTS, output=_GRADIENT, rules=[_ON_POOL])
def pool_gradient(
    *, x: Array, v: Array, DL: Array, DV: Array, length: Array, R: Array | float = 1.0, decay: Array | float = 0.0
) -> Array:
    """The exact gradient at the pool; negative, as concentration falls with z."""
    return (
        np.sqrt(DL / DV) / length * EdgeWaves(v * length / DL, decay * R * length / v).gradient(np.asarray(x / length))
    )


@formula(
    arguments=POOL_ARGUMENTS, output=_GRADIENT, rules=[Rule(lambda x: x > 0, "x must lie beyond the leading edge")]
)
def pool_gradient_fast(*, x: Array, v: Array, DV: Array) -> Array:
    """The gradient at the pool at large Péclet number (eq. 3.3)."""
    return -np.sqrt(v / (np.pi * DV * x))


@formula(arguments=POOL_ARGUMENTS, output=_GRADIENT, rules=[_ON_POOL, _SLOW])
def pool_gradient_slow(*, x: Array, v: Array, DL: Array, DV: Array, length: Array) -> Array:
    """The gradient at the pool at small Péclet number (eq. 3.4)."""
    peclet = v * length / DL
    b = _slow_constant(peclet)
    return np.sqrt(DL / DV) * (1 - peclet * (1 + b) / 4 * (1 - 2 * x / length)) / (b * np.sqrt(x * (length - x)))


def _slow_constant(peclet: Array) -> Array:
    return np.euler_gamma + np.log(peclet / 16)
