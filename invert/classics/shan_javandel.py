"""Shan & Javandel's two charts: type curves below a pool, and the ratio of two wells below a landfill."""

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
    evidence.forbid("decay")
    x, z, length, c0, background = evidence.need("x", "z", "length", "c0", "background")
    relative = (evidence.observed - background) / c0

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

    chart, grid = Chart("αz", "C / c0", ("L", "1"), log_x=True), alpha_z * np.geomspace(1e-2, 1e2, 80)
    for colour, at in enumerate(np.unique(np.linspace(0, len(x) - 1, 6).astype(int))):
        chart.add(
            "line", grid, curve(np.log(grid), x[at], z[at], length[at]), f"x = {x[at]:.3g}, z = {z[at]:.3g}", colour
        )
        chart.add("points", [readings[at]], [relative[at]], colour=colour)
    chart.add("guide", [alpha_z, alpha_z], [0, 1], "median", 7)
    note = f"{len(readings)} readings run from {readings.min():.3g} to {readings.max():.3g}, for a deep aquifer."
    return ChartReading(with_coefficient(evidence, {"alpha_z": alpha_z}), [chart], [note])


def two_wells(evidence: Evidence) -> ChartReading:
    """αx from the ratio of two steady concentrations at the water table, then αz from their size."""
    evidence.forbid("decay", "duration", "thickness")
    names = ("x", "z", "length", "v", "infiltration", "porosity", "c0", "background")
    x, z, length, v, infiltration, porosity, c0, background = evidence.need(*names)
    at_top = (z == 0) & (x >= length) & ("t" not in evidence.known)
    if len(set(x[at_top])) < 2:
        raise InputError(
            "The two-well method needs steady values (no t) at z = 0, in two wells with x of at least length."
        )
    wells = np.array([x[at_top].min(), x[at_top].max()])
    near, far = (np.mean((evidence.observed - background)[at_top & (x == well)]) for well in wells)
    source = {"length": length[0], "infiltration": infiltration[0] / v[0], "porosity": porosity[0], "c0": c0[0]}

    def at_unit_alpha_z(alpha_x: Array) -> Array:
        return forward.leachate(x=wells, z=0, v=1, DL=np.asarray(alpha_x)[..., None], DV=1, **source)

    def ratio(log_alpha: Array) -> Array:
        return np.divide(*at_unit_alpha_z(np.exp(log_alpha)).T)

    grid = np.log(length[0] * _DISPERSIVITIES)
    ratios, seen = ratio(grid), near / far if far > 0 else np.inf
    crossings = np.flatnonzero(np.diff(ratios > seen))
    if not crossings.size:
        raise InputError(
            f"No αx gives the ratio {seen:.4g} between x = {wells[0]:g} and x = {wells[1]:g}: the possible range is "
            f"{ratios.min():.4g} to {ratios.max():.4g}. Check the positions, or fit with decay."
        )
    *others, alpha_x = (
        float(np.exp(brentq(lambda u: ratio(u) - seen, *grid[at : at + 2], xtol=1e-10))) for at in crossings
    )
    alpha_z = float((at_unit_alpha_z(np.asarray(alpha_x))[0] / near) ** 2)

    chart = Chart("αx", f"C at x = {wells[0]:g} over C at x = {wells[1]:g}", ("L", "1"), log_x=True)
    chart.add("line", np.exp(grid), ratios, "exact solution")
    chart.add("guide", [np.exp(grid[0]), alpha_x, alpha_x], [seen, seen, ratios.min()], f"observed ratio {seen:.4g}", 1)
    leverage = 0.01 * seen * 0.1 / abs(ratio(np.log(alpha_x) + np.array(0.1)) - seen)
    notes = [f"An error of 1% in the ratio moves αx by a factor of about {np.exp(min(leverage, 20)):.2g}."]
    notes += [f"αx = {other:.3g} gives the same ratio." for other in others]
    return ChartReading(with_coefficient(evidence, {"alpha_x": alpha_x, "alpha_z": alpha_z}), [chart], notes)


def _is_steady(evidence: Evidence, x: Array) -> Array:
    if "t" not in evidence.known:
        return np.ones(len(x), bool)
    t, t0, v, R = evidence.need("t", "t0", "v", "R")
    return t - t0 >= R * x / v
