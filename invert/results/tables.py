"""The tables of a result: samples, observations beside the fit, and smooth curves with their bands."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from forward.argument import Array
from forward.extents import extent_of
from forward.site import PLACEMENT
from invert.core.curves import curve_names
from invert.core.derivatives import slopes
from invert.core.estimate import Estimate
from invert.core.noise.errors import Errors
from invert.core.problem import Part, Values

MAX_CURVES = 48
_GRID_POINTS, _MOST_GRID_POINTS, _MOST_TRIALS = 100, 260, 3000
_VISIBLE = 0.003  # of the range of a curve
_NOISE_QUANTILES = 2000  # simulated measurements behind the band of a new one
_INTERVAL = [0.025, 0.5, 0.975]


def samples_table(estimate: Estimate) -> pd.DataFrame:
    """Ensemble by ensemble, and within each walker by walker."""
    space = estimate.space
    draws = (
        estimate.chains.draws.transpose(0, 2, 1, 3).reshape(-1, len(space))
        if estimate.chains
        else np.empty((0, len(space)))
    )
    return pd.DataFrame(space.to_values(draws), columns=space.names)


def observations_table(estimate: Estimate) -> pd.DataFrame:
    tables = []
    for errors, fitted, is_outlier in zip(estimate.errors, estimate.fitted, estimate.outliers, strict=True):
        experiment, curves, best = errors.part.experiment, errors.part.curves, estimate.best_values
        columns = {
            "experiment": experiment.name,
            "curve": np.array(curve_names(experiment, curves), dtype=object)[curves.number],
            "well": experiment.labels,
            **experiment.columns,
            "observed": experiment.observed,
            "censored": ~experiment.detected,
            "above": experiment.above,
            **_ends(errors.part, best),
            "sigma": experiment.sigma,
            "fitted": fitted,
            "residual": np.where(experiment.detected, experiment.observed - fitted, np.nan),
            "standardised": np.where(errors.detected, errors.standardised(fitted, best), np.nan),
            "whitened": np.where(errors.detected, errors.whitened(fitted, best), np.nan),
            "outlier": is_outlier,
            "row": experiment.row_numbers,
        }
        tables.append(pd.DataFrame({name: values for name, values in columns.items() if values is not None}))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(above=table["above"].eq(True)) if "above" in table else table


def _ends(part: Part, best: Values) -> dict[str, Array]:
    """Of the samples, for each coordinate that is a column and has an extent."""
    arguments, columns = part.arguments(best), part.experiment.columns
    return {
        f"{name}_{end}": columns[name] + side * np.ravel(arguments[extent_of(name)])
        for name in part.spanned
        if name in columns
        for end, side in (("start", -0.5), ("end", 0.5))
    }


def curves_table(all_errors: Sequence[Errors], best: Values, draws: Values | None, accuracy: float) -> pd.DataFrame:
    """For each curve: the best fit, the bands, and the sensitivity to each parameter."""
    tables: list[pd.DataFrame] = []
    for errors in all_errors:
        part, experiment = errors.part, errors.part.experiment
        for name, places in _places(errors, best, most=max(MAX_CURVES // len(all_errors), 1)):
            points = {key: values for key, values in places.items() if key != "sigma"}
            there = part.elsewhere(points)
            columns = {"experiment": experiment.name, "curve": name, **points, "best": there.at(best)[0]}
            if draws:
                columns |= bands(errors.at(there), there.at(draws), draws, places.get("sigma"))
            columns |= _sensitivities(there, best, draws, accuracy)
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _sensitivities(there: Part, best: Values, draws: Values | None, accuracy: float) -> dict[str, Array]:
    def size(name: str) -> float:
        """Of a long step. A place or a direction has no natural zero."""
        if name.endswith(PLACEMENT):
            return 1.0
        return abs(best[name].item()) or (float(draws[name].std()) if draws else 1.0)

    def moved(steps: Array) -> Array:
        return there.at({**best, **{name: best[name] + size(name) * steps[:, [at]] for at, name in enumerate(names)}})

    if not (names := there.parameters):
        return {}
    found = slopes(moved, np.zeros((1, len(names))), accuracy, central=True)[0]
    return {f"d/d {name}": slope / size(name) for name, slope in zip(names, found, strict=True)}


def bands(errors: Errors, predicted: Array, draws: Values, sigma: Array | float | None = None) -> dict[str, Array]:
    """The central 95% of the model, and of a new measurement."""
    lower, median, upper = np.quantile(predicted, _INTERVAL, axis=0)
    new_lower, new_upper = np.quantile(new_measurements(errors, predicted, draws, sigma), _INTERVAL[::2], axis=0)
    new_lower, new_upper = np.maximum(np.minimum(new_lower, lower), errors.lowest), np.maximum(new_upper, upper)
    return {"median": median, "lower": lower, "upper": upper, "new_lower": new_lower, "new_upper": new_upper}


def new_measurements(errors: Errors, predicted: Array, draws: Values, sigma: Array | float | None = None) -> Array:
    # Evenly spread quantiles of the noise, the same at every point, keep the band smooth.
    repeats = -(-_NOISE_QUANTILES // len(predicted))
    count = repeats * len(predicted)
    shares = (np.random.default_rng(0).permutation(count).reshape(repeats, -1, 1) + 0.5) / count
    return errors.measurements(predicted, draws, shares, sigma).reshape(count, -1)


def _places(errors: Errors, best: Values, most: int) -> list[tuple[str, dict[str, Any]]]:
    """A fine grid along each of the first curves; for scattered data, the sampled points themselves."""
    experiment, curves = errors.part.experiment, errors.part.curves
    given = experiment.columns | ({} if experiment.sigma is None else {"sigma": experiment.sigma})
    if curves.scattered:
        return [("", {name: values[:2000] for name, values in given.items()})]
    places = []
    for number, name in enumerate(curve_names(experiment, curves)[:most]):
        rows = np.flatnonzero(curves.number == number)
        along = partial(_along, {key: values[rows] for key, values in given.items()}, str(curves.axis))
        places.append((name, along(_grid(errors.part, best, along, np.unique(curves.position[rows])))))
    return places


def _along(sampled: dict[str, Array], axis: str, grid: Array) -> dict[str, Array]:
    return {key: np.interp(grid, sampled[axis], values) for key, values in sampled.items()} | {axis: grid}


def _grid(part: Part, best: Values, along: Callable[[Array], dict[str, Array]], sampled: Array) -> Array:
    """Half of it follows the samples. It is then refined wherever straight lines between its points would show."""

    def fitted(grid: Array) -> Array:
        return part.elsewhere({key: values for key, values in along(grid).items() if key != "sigma"}).at(best)[0]

    following = np.interp(np.linspace(0, 1, _GRID_POINTS // 2), np.linspace(0, 1, len(sampled)), sampled)
    grid = np.union1d(following, np.linspace(sampled[0], sampled[-1], _GRID_POINTS // 2))
    # A narrow peak may lie wholly between two points, but not between two samples.
    trials = np.union1d(sampled[:: len(sampled) // _MOST_TRIALS + 1], (grid[1:] + grid[:-1]) / 2)
    values, tried = fitted(grid), fitted(trials)
    visible = _VISIBLE * np.ptp(np.nan_to_num(np.append(values, tried), posinf=0))
    while len(grid) < _MOST_GRID_POINTS:
        off, stretch = np.nan_to_num(np.abs(tried - np.interp(trials, grid, values))), np.searchsorted(grid, trials)
        order = np.argsort(-off)
        worst = order[np.unique(stretch[order], return_index=True)[1]]
        if not (worst := worst[off[worst] > visible + 1e-9 * np.abs(tried[worst])]).size:
            break
        middles = np.concatenate([(trials[worst] + grid[stretch[worst] - side]) / 2 for side in (0, 1)])
        grid, values = (np.insert(one, stretch[worst], new[worst]) for one, new in ((grid, trials), (values, tried)))
        trials, tried = np.append(trials, middles), np.append(tried, fitted(middles))
    return grid
