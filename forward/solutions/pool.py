"""A NAPL pool without longitudinal dispersion (Shan & Javandel, part 1).

Each vertical slice of water travels on its own. It takes up mass while it touches the pool, for a time called its
exposure, and only spreads and decays afterwards.
"""

import numpy as np
from scipy.special import erfc, erfcx, owens_t

from forward.argument import NON_NEGATIVE, Argument, Array
from forward.declaration import model
from forward.glossary import TRAVEL, WITHIN_THICKNESS, coordinate, strength
from forward.history import require_lasting_source
from forward.numerics.kernels import ROOT_PI, either, walled
from forward.numerics.panels import integrate
from forward.usage import POOL, Usage

POOL_ARGUMENTS = {
    "x": coordinate("distance along the flow from the upstream edge of the pool"),
    "z": coordinate("distance from the plane of the pool", NON_NEGATIVE),
    "length": Argument("length of the pool along the flow", "L"),
    "c0": strength("c0", "concentration at the pool (the solubility)", "C"),
}
POOL_ASSUMPTIONS = (
    "Steady, uniform flow along a pool so wide that a vertical section describes it; the water arrives clean.",
    "The water at the pool is saturated, and the pool does not shrink.",
    "Nothing crosses the plane of the pool beside it.",
)

# Up to this D exposure / thickness², two reflections reach 1e-11; beyond it four modes do.
_IMAGES_UP_TO = 0.16
_MODES = np.pi * np.array([0.5, 1.5, 2.5, 3.5])


@model(
    arguments=POOL_ARGUMENTS,
    rules=[WITHIN_THICKNESS],
    derived={"travel_time": TRAVEL["travel_time"]},
    assumptions=(
        *POOL_ASSUMPTIONS,
        "Longitudinal dispersion is negligible, which holds when v length / DL is above about 10.",
        "Nothing crosses the far side of the aquifer, if a thickness is given.",
    ),
    source="Shan & Javandel (1996), part 1, eqs. 17, 26, 34 and 42",
    usage=Usage(POOL, sought=("alpha_z",), measured=("c0",)),
)
def pool(
    *,
    x: Array,
    z: Array,
    t: Array | None = None,
    v: Array,
    DV: Array,
    length: Array,
    thickness: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
    duration: Array | None = None,
    z_extent: Array | None = None,
) -> Array:
    """A vertical section under and behind a dissolving NAPL pool, without longitudinal dispersion.

    The pool covers x from 0 to `length`. Upstream of it the result is 0. After `duration` it is gone.

    >>> pool(x=[1, 2], z=0.02, v=1, alpha_z=0.001, length=1).round(4)
    array([0.6547, 0.4692])
    """
    v, D = v / R, DV / R
    since = np.maximum(x - length, 0) / v
    exposure = np.clip(x, 0, length) / v
    if t is None:
        require_lasting_source(duration=duration)
    else:
        left = since if duration is None else np.maximum(since, t - duration)
        since, exposure = left, np.minimum(exposure - (left - since), t - left)
    exposed = exposure > 0
    exposure = np.where(exposed, exposure, length / v)
    result = _under_pool(z, exposure, D, decay, thickness)
    if (spread := exposed & ((since > 0) | (False if z_extent is None else z_extent > 0))).any():
        result = np.where(spread, _spread_uptake(z, z_extent, exposure, since, spread, D, decay, thickness), result)
    return c0 * np.maximum(result, 0) * exposed


def uptake(exposure: Array, D: Array, decay: Array | float, thickness: Array | None) -> Array:
    """The flux from the pool into a slice, per unit of c0."""

    def deep(exposure: Array, D: Array, decay: Array, z: Array | float = 0.0) -> Array:
        near, far, gaussian = _half_space(z, exposure, D, decay)
        return np.sqrt(decay * D) * (near - far) / 2 + np.sqrt(D / exposure) / ROOT_PI * gaussian

    def images(exposure: Array, D: Array, decay: Array, thickness: Array) -> Array:
        return deep(exposure, D, decay) - 2 * deep(exposure, D, decay, 2 * thickness)

    def modes(exposure: Array, D: Array, decay: Array, thickness: Array) -> Array:
        steady = np.sqrt(decay * D) * np.tanh(thickness * np.sqrt(decay / D))
        return steady + 2 * D / thickness * sum(_mode(mode, exposure, D, decay, thickness) for mode in _MODES)

    if thickness is None:
        return deep(exposure, D, np.asarray(decay))
    return either(D * exposure < _IMAGES_UP_TO * thickness**2, images, modes, exposure, D, decay, thickness)


def _under_pool(z: Array, exposure: Array, D: Array, decay: Array | float, thickness: Array | None) -> Array:
    def deep(z: Array, exposure: Array, D: Array, decay: Array | float) -> Array:
        near, far, _ = _half_space(z, exposure, D, decay)
        return (near + far) / 2

    def images(z: Array, exposure: Array, D: Array, decay: Array, h: Array) -> Array:
        mirrored = ((1, z), (1, 2 * h - z), (-1, 2 * h + z), (-1, 4 * h - z))
        return np.asarray(sum(sign * deep(distance, exposure, D, decay) for sign, distance in mirrored))

    def modes(z: Array, exposure: Array, D: Array, decay: Array, h: Array) -> Array:
        k = np.sqrt(decay / D)
        steady = (np.exp(-k * z) + np.exp(-k * (2 * h - z))) / (1 + np.exp(-2 * k * h))
        return steady - sum(2 / mode * np.sin(mode * z / h) * _mode(mode, exposure, D, decay, h) for mode in _MODES)

    if thickness is None:
        return deep(z, exposure, D, decay)
    return either(D * exposure < _IMAGES_UP_TO * thickness**2, images, modes, z, exposure, D, decay, thickness)


def _spread_uptake(
    z: Array,
    screen: Array | None,
    exposure: Array,
    since: Array,
    wanted: Array,
    D: Array,
    decay: Array | float,
    thickness: Array | None,
) -> Array:
    if thickness is None and screen is None and not np.any(decay):
        return 4 * owens_t(z / np.sqrt(2 * D * (exposure + since)), np.sqrt(exposure / since))

    # Each bit of uptake spreads from the wall. With moment = exposure sin², neither end is singular.
    def from_the_wall(
        angle: Array,
        z: Array,
        screen: Array | None,
        exposure: Array,
        since: Array,
        D: Array,
        decay: Array,
        thickness: Array | None,
    ) -> Array:
        sine, cosine = np.sin(angle), np.cos(angle)
        age = since + exposure * cosine**2
        spreading = np.exp(-decay * age) * walled(z, 0, 0, np.sqrt(4 * D * age), thickness, screen=screen)
        return uptake(exposure * sine**2, D, decay, thickness) * spreading * 2 * exposure * sine * cosine

    saturated = 1 if thickness is None else np.minimum(12 * thickness**2 / (D * exposure), 1)
    recent = 1000 * (since + z**2 / D) / exposure
    angles = [0, np.arcsin(np.sqrt(saturated)), np.arccos(np.sqrt(np.minimum(recent, 1))), np.pi / 2]
    edges = [angle * wanted for angle in angles]
    medium = {"D": D, "decay": decay, "thickness": thickness}
    return integrate(from_the_wall, edges, z=z, screen=screen, exposure=exposure, since=since, **medium)


def _half_space(z: Array | float, exposure: Array, D: Array, decay: Array | float) -> tuple[Array, Array, Array]:
    """The two exp × erfc terms of eq. 17B, and their common Gaussian."""
    depth, loss = z / np.sqrt(4 * D * exposure), np.sqrt(decay * exposure)
    gaussian = np.exp(-(depth**2) - loss**2)
    return np.exp(-2 * depth * loss) * erfc(depth - loss), gaussian * erfcx(depth + loss), gaussian


def _mode(mode: float, exposure: Array, D: Array, decay: Array, thickness: Array) -> Array:
    rate = D * (mode / thickness) ** 2
    return rate / (rate + decay) * np.exp(-(rate + decay) * exposure)
