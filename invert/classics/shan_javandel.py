"""Shan & Javandel's two charts: type curves below a pool, and the ratio of two wells below a landfill."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

import forward
from forward.argument import Array
from invert.classics.reading import ChartReading, Evidence, with_coefficient
from invert.errors import InputError
from invert.results.answers import Chart

_READABLE = (0.01, 0.95)  # the part of a type curve that is steep enough to read
_DISPERSIVITIES = np.geomspace(1e-6, 1e8, 57)  # over the source length


def type_curves(evidence: Evidence) -> ChartReading:
    """Each steady concentration off the pool's plane, read on its curve against αz; the median of the readings."""
    evidence.forbid("decay", "duration", "z_bottom", "elevation_bottom")
    x, z, length, c0 = evidence.need("x", "z", "length", "c0")
    relative = evidence.concentrations / c0

    def curve(log_alpha: Array, x: Array, z: Array, length: Array) -> Array:
        return forward.pool(x=x, z=z, length=length, v=1, DV=np.exp(log_alpha))

    ceiling = curve(np.zeros(()), x, 0 * z, length)
    usable = (
        _is_steady(evidence, x) & (z > 0) & (relative > _READABLE[0] * ceiling) & (relative < _READABLE[1] * ceiling)
    )
    if not usable.any():
        raise InputError(
            "Type curves need steady samples at z > 0, between 1% and 95% of the value at z = 0; check c0."
        )
    x, z, length, relative = (values[usable] for values in (x, z, length, relative))
    bracket = np.log(z**2 / x) - 8, np.log(z**2 / x) + 25
    readings = np.exp(find_root(lambda *at: curve(*at[:-1]) - at[-1], bracket, args=(x, z, length, relative)).x)
    alpha_z = float(np.median(readings))

    chart, grid = (
        Chart("αz", "C / c0", ("L", "1"), log_x=True),
        np.geomspace(readings.min() / 10, readings.max() * 10, 80),
    )
    for colour, at in enumerate(np.unique(np.linspace(0, len(x) - 1, 6).astype(int))):
        chart.add(
            "line", grid, curve(np.log(grid), x[at], z[at], length[at]), f"x = {x[at]:.3g}, z = {z[at]:.3g}", colour
        )
        chart.add("points", [readings[at]], [relative[at]], colour=colour)
    chart.add("guide", [alpha_z, alpha_z], [0, relative.max()], "median", 7)
    note = f"{len(readings)} readings run from {readings.min():.3g} to {readings.max():.3g}, for a deep aquifer."
    return ChartReading(with_coefficient(evidence, {"alpha_z": alpha_z}), [chart], [note])


def two_wells(evidence: Evidence) -> ChartReading:
    """αx from the ratio of two wells at the water table, then αz from their size. With αx known, one well will do."""
    evidence.forbid("decay", "duration", "thickness", "depletion", "z_bottom", "elevation_bottom")
    names = ("x", "z", "length", "v", "infiltration", "porosity", "c0", "R")
    x, z, length, v, infiltration, porosity, c0, R = evidence.need(*names)
    known, at_top = evidence.known, (z == 0) & (x >= length)
    if len(set(x[at_top])) < (1 if "DL" in known else 2):
        raise InputError(
            "This method needs values at z = 0, in two wells with x of at least length; or one, and alpha_x."
        )
    wells = np.unique([x[at_top].min(), x[at_top].max()])
    t = np.subtract(*evidence.need("t", "t0")) if "t" in known else np.ones(len(x))
    last = np.array([t[at_top & (x == well)].max() for well in wells])
    seen = np.array(
        [
            np.mean(evidence.concentrations[at_top & (x == well) & (t == at)])
            for well, at in zip(wells, last, strict=True)
        ]
    )
    source = {"length": length[0], "infiltration": infiltration[0] / v[0], "porosity": porosity[0], "c0": c0[0]}
    source["t"] = last * v[0] / R[0] if "t" in known else None

    def at_unit_alpha_z(alpha_x: Array) -> Array:
        return forward.leachate(x=wells, z=0, v=1, DL=np.asarray(alpha_x)[..., None], DV=1, **source)

    if not (seen.min() > 0 and last.min() > 0):
        raise InputError("This method needs concentrations above the background, at times after the start.")
    if "DL" in known:
        return _from_size(evidence, wells, at_unit_alpha_z(np.median(known["DL"] / v)), seen)
    alpha_x, chart, notes = _from_ratio(
        lambda u: np.divide(*at_unit_alpha_z(np.exp(u)).T), seen[0] / seen[1], wells, length[0]
    )
    alpha_z = float((at_unit_alpha_z(np.asarray(alpha_x))[0] / seen[0]) ** 2)
    return ChartReading(with_coefficient(evidence, {"alpha_x": alpha_x, "alpha_z": alpha_z}), [chart], notes)


def _from_size(evidence: Evidence, wells: Array, at_unit_alpha_z: Array, seen: Array) -> ChartReading:
    """Eq. 24a: the concentration at the water table falls as the root of αz."""
    readings = (at_unit_alpha_z / seen) ** 2
    alpha_z = float(np.exp(np.log(readings).mean()))
    chart, grid = Chart("αz", "concentration", ("L", "C"), log_x=True, log_y=True), alpha_z * np.array([0.03, 30])
    for colour, well in enumerate(wells):
        chart.add("line", grid, at_unit_alpha_z[colour] / np.sqrt(grid), f"x = {well:g}", colour)
        chart.add("points", [readings[colour]], [seen[colour]], colour=colour)
    note = "αx is taken as known. An error of 1% in the concentration moves αz by 2%."
    return ChartReading(with_coefficient(evidence, {"alpha_z": alpha_z}), [chart], [note])


def _from_ratio(
    ratio: Callable[[Array], Array], seen: float, wells: Array, length: float
) -> tuple[float, Chart, list[str]]:
    """`ratio` takes the logarithm of αx."""
    grid = np.log(length * _DISPERSIVITIES)
    with np.errstate(all="ignore"):  # at a finite time, nothing may have arrived
        ratios = ratio(grid)
    grid, ratios = grid[np.isfinite(ratios)], ratios[np.isfinite(ratios)]
    crossings = np.flatnonzero(np.diff(ratios > seen))
    if not crossings.size:
        raise InputError(
            f"No αx gives the ratio {seen:.4g} between x = {wells[0]:g} and x = {wells[1]:g}: the possible range is "
            f"{ratios.min():.4g} to {ratios.max():.4g}. Check the positions, or fit with decay."
        )
    roots: list[float] = [brentq(lambda u: ratio(u) - seen, *grid[at : at + 2], xtol=1e-10) for at in crossings]
    others, found = roots[:-1], roots[-1]
    around = np.linspace(np.maximum(found - 4.6, grid[0]), found + 4.6, 60)
    curve = ratio(around)
    shown = curve < 3 * seen
    chart = Chart("αx", f"C at x = {wells[0]:g} over C at x = {wells[1]:g}", ("L", "1"), log_x=True)
    chart.add("line", np.exp(around[shown]), curve[shown], "exact solution")
    guide = np.exp([around[shown][0], found, found]), [seen, seen, curve.min()]
    chart.add("guide", *guide, f"observed ratio {seen:.4g}", 1)
    leverage = 0.01 * seen * 0.1 / abs(ratio(found + np.array(0.1)) - seen)
    notes = [f"An error of 1% in the ratio moves αx by a factor of about {np.exp(np.minimum(leverage, 20)):.2g}."]
    return float(np.exp(found)), chart, notes + [f"αx = {np.exp(other):.3g} gives the same ratio." for other in others]


def _is_steady(evidence: Evidence, x: Array) -> Array:
    if "t" not in evidence.known:
        return np.ones(len(x), bool)
    t, t0, v, R = evidence.need("t", "t0", "v", "R")
    return t - t0 >= R * x / v
