"""Steady unsaturated flow, and transport in it, in Gardner's soil (Houseworth & Leem)."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from forward.argument import NON_NEGATIVE, REAL, Argument, Array, Clues, DomainError, Guess, Rule
from forward.declaration import model
from forward.glossary import CONCENTRATION, coordinate, level
from forward.history import switches
from forward.numerics.ages import gap, over_ages, window
from forward.numerics.finite_column import impulse_response, wavenumbers
from forward.numerics.kernels import walled, walled_slope
from forward.solutions.gardner import CONDUCTIVITY, SORPTIVE_LENGTH
from forward.usage import SOIL, Usage

_QUANTITIES = {
    "concentration": CONCENTRATION,
    "flux_z": Argument("downward Darcy flux", "L/T", REAL, "linear"),
    "flux_x": Argument("horizontal Darcy flux", "L/T", REAL, "linear"),
    "conductivity": CONDUCTIVITY,
    "head": Argument("pressure head", "L", REAL, "linear"),
    "potential": Argument("Kirchhoff potential", "L^2/T"),
    "stream_function": Argument(
        "stream function: the downward flow between the left wall and x", "L^2/T", REAL, "linear"
    ),
}
_ELEMENTS_AT_ONCE = 100_000


class _Strip(NamedTuple):
    start: Array
    end: Array
    flux: Array
    concentration: Array
    y_start: Array | None = None
    y_end: Array | None = None


def _typical_flux(clues: Clues) -> float:
    return float(np.max(clues.known["strips"][:, 2])) or clues.level


def _strips_fit(strips: Array, width: Array) -> Array:
    if strips.ndim != 2 or strips.shape[1] not in (4, 6) or not strips.size or not np.isfinite(strips[:, :5]).all():
        return np.array(False)
    start, end, flux = strips.T[:3]
    return np.all((start >= 0) & (start < end) & (flux >= 0)) & (end.max() <= width)


def _strips_fit_the_breadth(strips: Array, breadth: Array | float = -1.0) -> Array:
    if strips.ndim != 2 or strips.shape[1] != 6:
        return np.array(True)
    start, end = strips.T[4:]
    return np.all((start >= 0) & (start < end)) & (np.max(end, initial=0, where=np.isfinite(end)) <= breadth)


@model(
    arguments={
        "x": coordinate("horizontal distance from the left wall", NON_NEGATIVE),
        "y": coordinate("horizontal distance from the front wall", NON_NEGATIVE),
        "z": coordinate("depth", NON_NEGATIVE),
        "t": coordinate("time since the solute began to enter the steady flow", dimension="T"),
        "breadth": Argument("distance between the walls along y; leave out for a section", "L"),
        "diffusivity": Argument(
            "soil water diffusivity, which sets the pace of the solute",
            "L^2/T",
            guess=lambda c: Guess.around(c.typical("z") / (c.typical("gardner_alpha") * c.time)),
        ),
        "gardner_alpha": Argument(
            "Gardner's α", "1/L", guess=lambda c: Guess.around(10 / c.typical("depth"), 2.5, 2.5)
        ),
        "width": Argument("distance between the walls", "L"),
        "depth": Argument("depth of the freely draining bottom", "L"),
        "strips": Argument(
            "sources on the top, each (x_from, x_to, flux, concentration[, y_from, y_to])",
            kind="strips",
            topic="source",
        ),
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
        Rule(_strips_fit_the_breadth, "a strip that ends in y_from, y_to needs 0 <= y_from < y_to <= breadth"),
        Rule(lambda y, breadth: y <= breadth, "y must lie within the breadth"),
    ],
    needs={"y": "breadth", "breadth": "y", "t": "diffusivity", "decay": "diffusivity", "half_life": "diffusivity"},
    at_a_site=False,
    derived=SORPTIVE_LENGTH,
    assumptions=(
        "Steady flow in a homogeneous rectangle or box whose conductivity is K0 exp(α head).",
        "Water enters through the strips alone. The sides are closed and the bottom drains freely.",
        "Dispersion is isotropic, with water content times D equal to K / α. Diffusion is negligible.",
        "With t or decay, the soil water diffusivity is constant, and the soil starts clean.",
    ),
    source="Houseworth & Leem (2010), eqs. 41, 42 and 44",
    usage=Usage(SOIL, sought=("gardner_alpha",)),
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
    y: Array | None = None,
    breadth: Array | None = None,
    t: Array | None = None,
    diffusivity: Array | None = None,
    decay: Array | float = 0.0,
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
    if quantity == "stream_function" and breadth is not None:
        raise DomainError("A stream function exists for a section alone; leave out y and breadth.")
    box = {"x": x, "y": y, "z": z, "alpha": gardner_alpha, "width": width, "breadth": breadth, "depth": depth}
    if quantity == "flux_x" and np.any((z == 0) & (_on_surface(sources, 1, **box) != _on_surface(sources, -1, **box))):
        raise DomainError("flux_x is infinite where the flux through the surface jumps; sample below or beside that.")
    offset = np.sqrt(functools.reduce(np.minimum, (_squared_gap(strip, x, y) for strip in sources)))
    offset = offset * (quantity != "stream_function")
    potentials, log_scale = _potentials(sources, quantity, offset, **box)
    total = np.asarray(sum(strip.flux * potential for strip, potential in zip(sources, potentials, strict=True)))
    if quantity == "concentration":
        if diffusivity is not None and (t is not None or np.any(decay)):
            age = None if t is None else diffusivity * t
            potentials = [_of_solute(strip, age, decay / diffusivity, offset, **box) for strip in sources]
        return sum(s.concentration * s.flux * one for s, one in zip(sources, potentials, strict=True)) / total
    if quantity == "head":
        return (np.log(gardner_alpha * total / K0) + log_scale) / gardner_alpha
    total = total * np.exp(log_scale)
    at_surface = z < 1e-9 * np.minimum(depth, 1 / gardner_alpha)
    if quantity == "flux_z":
        return np.where(at_surface, (_on_surface(sources, 1, **box) + _on_surface(sources, -1, **box)) / 2, total)
    if quantity == "stream_function":
        return np.where(at_surface, sum(s.flux * (np.clip(x, s.start, s.end) - s.start) for s in sources), total)
    return total * {"conductivity": gardner_alpha, "potential": 1, "flux_x": -1}[quantity]


def _wet_strips(strips: Array, numbered: dict[str, Array]) -> list[_Strip]:
    if beyond := [name for name in numbered if int(name.rpartition("_")[2]) > len(strips)]:
        raise DomainError(f"{beyond[0]} names a strip that does not exist; strips has {len(strips)}.")
    every = []
    for number, (start, end, flux, concentration, *along_y) in enumerate(strips, 1):
        own = numbered.get(f"flux_{number}", flux), numbered.get(f"c_{number}", concentration)
        every.append(_Strip(start, end, *own, *(along_y if along_y and np.isfinite(along_y[1]) else ())))
    if not (wet := [strip for strip in every if np.any(strip.flux)]):
        raise DomainError("No water enters; give at least one strip a positive flux.")
    return wet


def _squared_gap(strip: _Strip, x: Array, y: Any) -> Array:
    along_y = 0 if strip.y_start is None or strip.y_end is None else gap(y, strip.y_start, strip.y_end)
    return gap(x, strip.start, strip.end) ** 2 + along_y**2


def _on_surface(strips: list[_Strip], side: int, **box: Any) -> Array:
    """The flux through the surface just to one side of x."""

    def covers(at: Array, start: Any, end: Any, wall: Array, side: int) -> Array:
        beside = np.clip(at + side * 1e-12 * wall, 1e-12 * wall, (1 - 1e-12) * wall)  # a wall mirrors it
        return 1.0 * ((start < beside) & (beside < end))

    total = np.zeros(())
    for strip in strips:
        share = covers(box["x"], strip.start, strip.end, box["width"], side)
        if strip.y_start is not None:
            share = share * sum(covers(box["y"], strip.y_start, strip.y_end, box["breadth"], to) for to in (-1, 1)) / 2
        total = total + strip.flux * share
    return total


def _sideways(strip: _Strip, quantity: str, age: Array, offset: Array, **box: Any) -> Array:
    """How much of a strip's water has spread to (x, y), times exp(offset² / (4 age))."""
    x, spread, size = box["x"], np.sqrt(4 * age), strip.end - strip.start
    if quantity == "stream_function":
        return size * x * walled(x / 2, strip.start, strip.end, spread, box["width"], screen=x)
    across = walled_slope if quantity == "flux_x" else walled
    result = size * across(
        x, strip.start, strip.end, spread, box["width"], (gap(x, strip.start, strip.end) / spread) ** 2
    )
    if strip.y_start is not None and strip.y_end is not None:
        y, ends = box["y"], (strip.y_start, strip.y_end)
        result = result * (ends[1] - ends[0]) * walled(y, *ends, spread, box["breadth"], (gap(y, *ends) / spread) ** 2)
    return result * np.exp(np.minimum(offset**2 - _squared_gap(strip, x, box["y"]), 0) / spread**2)


def _potentials(strips: list[_Strip], quantity: str, offset: Array, **box: Any) -> tuple[list[Array], Array]:
    """Each strip's Kirchhoff potential (or its flux or slope) per unit flux, and the log of a factor taken out of all.

    The paper's series cancels at large α. As an integral over age of spreading across the width times a column's
    response down the depth, nothing does. The trapezoid rule in log age converges geometrically, and on nodes shared
    by all parameter sets the factor across the width is computed once.
    """
    z, alpha, depth = box["z"], box["alpha"], box["depth"]
    distance = np.hypot(offset, z)
    youngest, _, oldest = window(distance**2 / 4, _fading(alpha, depth))
    step = 1 / math.sqrt(12 + 0.8 * np.max(alpha * distance))
    log_ages = np.arange(math.log(youngest.min()) - 1, math.log(oldest.max()) + 3 * step, step)

    # Profiles share few depths, and the column's response is the costly factor.
    depths, back = z, None
    if z.ndim == 1 and z.size > 1 and np.broadcast(alpha, depth).shape[-1:] in ((), (1,)):
        depths, back = np.unique(z, return_inverse=True)
    shape = np.broadcast(youngest, *(value for value in box.values() if value is not None)).shape
    potentials = [np.zeros(shape) for _ in strips]
    for part in np.array_split(log_ages, min(len(log_ages), 1 + len(log_ages) * math.prod(shape) // _ELEMENTS_AT_ONCE)):
        age = np.exp(part).reshape(-1, *[1] * len(shape))
        down = impulse_response(age, depths, alpha, depth, flux=quantity in ("flux_z", "stream_function"))
        down = down if back is None else down[..., back]
        weight = down * np.exp(-((distance - alpha * age) ** 2) / (4 * age)) * (step * age)
        for strip, potential in zip(strips, potentials, strict=True):
            potential += (_sideways(strip, quantity, age, offset, **box) * weight).sum(axis=0)
    return potentials, alpha * (z - distance) / 2


def _of_solute(strip: _Strip, oldest: Array | None, loss: Array, offset: Array, **box: Any) -> Array:
    """The same potential, from the water younger than `oldest`, and with a loss per age."""

    def response(age: Array, loss: Array, offset: Array, **box: Any) -> Array:
        z, alpha = box["z"], box["alpha"]
        weight = np.exp(-((np.hypot(offset, z) - alpha * age) ** 2) / (4 * age) - loss * age)
        return (
            impulse_response(age, z, alpha, box["depth"], flux=False)
            * weight
            * _sideways(strip, "", age, offset, **box)
        )

    onset, fading = (_squared_gap(strip, box["x"], box["y"]) + box["z"] ** 2) / 4, _fading(box["alpha"], box["depth"])
    return np.maximum(
        over_ages(response, oldest, switches(None), [onset], fading + loss, loss=loss, offset=offset, **box), 0
    )


def _fading(alpha: Array, depth: Array) -> Array:
    return alpha**2 / 4 + wavenumbers(alpha, depth)[0] ** 2
