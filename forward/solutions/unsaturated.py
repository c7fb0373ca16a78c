"""Steady unsaturated flow and transport in Gardner's soil (Houseworth & Leem)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from forward.argument import NON_NEGATIVE, REAL, Argument, Array, Clues, DomainError, Guess, Rule
from forward.declaration import model
from forward.glossary import CONCENTRATION, coordinate, level
from forward.numerics.ages import gap, window
from forward.numerics.finite_column import impulse_response, wavenumbers
from forward.numerics.kernels import walled, walled_slope

_CONDUCTIVITY = Argument("hydraulic conductivity", "L/T")
_QUANTITIES = {
    "concentration": CONCENTRATION,
    "flux_z": Argument("downward Darcy flux", "L/T", REAL, "linear"),
    "flux_x": Argument("horizontal Darcy flux", "L/T", REAL, "linear"),
    "conductivity": _CONDUCTIVITY,
    "head": Argument("pressure head", "L", REAL, "linear"),
}
_ELEMENTS_AT_ONCE = 100_000


class _Strip(NamedTuple):
    start: Array
    end: Array
    flux: Array
    concentration: Array


def _typical_flux(clues: Clues) -> float:
    return float(np.max(np.reshape(clues.known["strips"], (-1, 4))[:, 2])) or clues.level


def _slope_of_log_conductivity(clues: Clues) -> Guess:
    heads, positive = np.broadcast_to(clues.known.get("head", 1.0), clues.observed.shape), clues.observed > 0
    e_folds = np.ptp(np.log(clues.observed[positive])) if positive.any() else 0
    return Guess.around((e_folds or 1) / (np.ptp(heads) or clues.distance), 3, 3)


def _strips_fit(strips: Array, width: Array) -> Array:
    if strips.ndim != 2 or strips.shape[1] != 4 or not strips.size or not np.isfinite(strips).all():
        return np.array(False)
    start, end, flux, _ = strips.T
    return np.all((start >= 0) & (start < end) & (flux >= 0)) & (end.max() <= width)


@model(
    arguments={
        "x": coordinate("horizontal distance from the left wall", NON_NEGATIVE),
        "z": coordinate("depth", NON_NEGATIVE),
        "gardner_alpha": Argument(
            "Gardner's α", "1/L", guess=lambda c: Guess.around(10 / c.typical("depth"), 2.5, 2.5)
        ),
        "width": Argument("distance between the walls", "L"),
        "depth": Argument("depth of the freely draining bottom", "L"),
        "strips": Argument("sources on the top, each (x_from, x_to, flux, concentration)", kind="strips"),
        "quantity": Argument("what is computed", kind="option", choices=tuple(_QUANTITIES)),
        "K0": Argument(
            "conductivity at zero head; needed for the head",
            "L/T",
            guess=lambda clues: Guess.around(10 * _typical_flux(clues), 5, 7),
        ),
        "flux_#": Argument(
            "flux of strip number #", "L/T", NON_NEGATIVE, guess=lambda clues: Guess.around(_typical_flux(clues) / 3, 5)
        ),
        "c_#": level("concentration of strip number #", share=0.9),
    },
    output=_QUANTITIES,
    rules=[
        Rule(_strips_fit, "each strip is (x_from, x_to, flux, concentration), 0 <= x_from < x_to <= width, flux >= 0"),
        Rule(lambda x, z, width, depth: (x <= width) & (z <= depth), "x and z must lie within the width and depth"),
    ],
    assumptions=(
        "Steady flow and transport in a homogeneous rectangle whose conductivity is K0 exp(α head).",
        "Water enters through the strips alone. The sides are closed and the bottom drains freely.",
        "Dispersion is isotropic, with water content times D equal to K / α. Diffusion is negligible.",
    ),
    source="Houseworth & Leem (2010), eqs. 41, 42 and 44",
)
def unsaturated(
    *,
    x: Array,
    z: Array,
    gardner_alpha: Array,
    width: Array,
    depth: Array,
    strips: Array,
    quantity: str = "concentration",
    K0: Array | None = None,
    **numbered: Array,
) -> Array:
    """Steady flow and mixing below strip sources on unsaturated soil.

    x is horizontal and z is depth. `flux_1`, `c_1` and so on replace entries of the strips, to be fitted.
    `flux_x` is infinite at the edge of a strip on the surface. The paper's example:

    >>> strips = [(0, 0.01, 9800, 1), (1, 1.59, 66, 0)]
    >>> unsaturated(x=[0.2, 0.5, 1.2], z=0.3, gardner_alpha=7.22, width=1.59, depth=0.864, strips=strips).round(6)
    array([0.993363, 0.929962, 0.049823])
    """
    sources = _wet_strips(strips, numbered)
    if quantity == "head" and K0 is None:
        raise DomainError("The head follows from the conductivity and K0; give K0.")
    if quantity == "flux_x" and np.any(
        (z == 0) & (_on_surface(x, sources, width, 1) != _on_surface(x, sources, width, -1))
    ):
        raise DomainError("flux_x is infinite where the flux through the surface jumps; sample below or beside that.")
    potentials, log_scale = _potentials(x, z, gardner_alpha, width, depth, sources, quantity)
    flows = [strip.flux * potential for strip, potential in zip(sources, potentials, strict=True)]
    total = np.asarray(sum(flows))
    if quantity == "concentration":
        return sum(strip.concentration * flow for strip, flow in zip(sources, flows, strict=True)) / total
    if quantity == "head":
        return (np.log(gardner_alpha * total / K0) + log_scale) / gardner_alpha
    total = total * np.exp(log_scale)
    if quantity == "flux_z":
        surface = (_on_surface(x, sources, width, 1) + _on_surface(x, sources, width, -1)) / 2
        return np.where(z < 1e-9 * np.minimum(depth, 1 / gardner_alpha), surface, total)
    return gardner_alpha * total if quantity == "conductivity" else -total


@model(
    arguments={
        "head": coordinate("pressure head; negative in unsaturated soil"),
        "gardner_alpha": Argument("Gardner's α", "1/L", guess=_slope_of_log_conductivity),
        "K0": Argument("conductivity at head0", "L/T", guess=lambda clues: Guess.around(clues.amplitude("K0"), 6, 6)),
        "head0": Argument("reference head", "L", REAL, "linear"),
    },
    output=_CONDUCTIVITY,
    assumptions=("The logarithm of the conductivity is linear in the head, which seldom holds over a wide range.",),
    source="Gardner (1958), as eq. 10 of Houseworth & Leem (2010)",
    closed_form=True,
)
def gardner(*, head: Array, gardner_alpha: Array, K0: Array, head0: Array | float = 0.0) -> Array:
    """Gardner's exponential conductivity against pressure head.

    >>> gardner(head=[0, -0.1], gardner_alpha=7.22, K0=2).round(4)
    array([2.    , 0.9716])
    """
    return K0 * np.exp(gardner_alpha * (head - head0))


def _wet_strips(strips: Array, numbered: dict[str, Array]) -> list[_Strip]:
    if beyond := [name for name in numbered if int(name.rpartition("_")[2]) > len(strips)]:
        raise DomainError(f"{beyond[0]} names a strip that does not exist; strips has {len(strips)}.")
    every = (
        _Strip(start, end, numbered.get(f"flux_{number}", flux), numbered.get(f"c_{number}", concentration))
        for number, (start, end, flux, concentration) in enumerate(strips, 1)
    )
    if not (wet := [strip for strip in every if np.any(strip.flux)]):
        raise DomainError("No water enters; give at least one strip a positive flux.")
    return wet


def _on_surface(x: Array, strips: list[_Strip], width: Array, side: int) -> Array:
    """The flux through the surface just to one side of x; a wall mirrors it."""
    beside = np.clip(x + side * 1e-12 * width, 1e-12 * width, (1 - 1e-12) * width)
    return np.asarray(sum(strip.flux * ((strip.start < beside) & (beside < strip.end)) for strip in strips))


def _potentials(
    x: Array, z: Array, alpha: Array, width: Array, depth: Array, strips: list[_Strip], quantity: str
) -> tuple[list[Array], Array]:
    """Each strip's Kirchhoff potential (or its flux or slope) per unit flux, and the log of a factor taken out of all.

    The paper's series cancels at large α. As an integral over age of spreading across the width times a column's
    response down the depth, nothing does. The trapezoid rule in log age converges geometrically, and on nodes shared
    by all parameter sets the factor across the width is computed once.
    """
    offset = np.min([gap(x, strip.start, strip.end) for strip in strips], axis=0)
    distance = np.hypot(offset, z)
    log_scale = alpha * (z - distance) / 2
    youngest, _, oldest = window(distance**2 / 4, alpha**2 / 4 + wavenumbers(alpha, depth)[0] ** 2)
    step = 1 / math.sqrt(12 + 0.8 * np.max(alpha * distance))
    log_ages = np.arange(math.log(youngest.min()) - 1, math.log(oldest.max()) + 3 * step, step)

    # Profiles share few depths, and the column's response is the costly factor.
    depths, back = z, None
    if z.ndim == 1 and z.size > 1 and np.broadcast(alpha, depth).shape[-1:] in ((), (1,)):
        depths, back = np.unique(z, return_inverse=True)
    across = walled_slope if quantity == "flux_x" else walled
    shape = np.broadcast(youngest, width).shape
    potentials = [np.zeros(shape) for _ in strips]
    for part in np.array_split(log_ages, min(len(log_ages), 1 + len(log_ages) * math.prod(shape) // _ELEMENTS_AT_ONCE)):
        age = np.exp(part).reshape(-1, *[1] * len(shape))
        lift = offset**2 / (4 * age)
        down = impulse_response(age, depths, alpha, depth, flux=quantity == "flux_z")
        down = down if back is None else down[..., back]
        weight = down * np.exp(-((distance - alpha * age) ** 2) / (4 * age)) * (step * age)
        for strip, potential in zip(strips, potentials, strict=True):
            sideways = across(x, strip.start, strip.end, np.sqrt(4 * age), width, lift)
            potential += (strip.end - strip.start) * (sideways * weight).sum(axis=0)
    return potentials, log_scale
