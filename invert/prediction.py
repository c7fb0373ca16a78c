"""Pushing a posterior through the model."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forward.argument import Array
from invert import events
from invert.case import Units
from invert.core.noise import Errors
from invert.core.problem import Values
from invert.errors import InputError
from invert.results.answer import Answer
from invert.results.record import Record, plain
from invert.results.result import Result
from invert.results.tables import bands, new_measurements
from invert.results.wording import Rows, prediction_rows, verdict
from invert.scenario import Scenario, as_result, choose_experiment, in_units, make_scenario
from invert.units import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_VALUES = 40_000_000
_MAX_POINTS = 100_000


class Prediction(Answer):
    """`table` has the bands at each point, and `events` the peaks, arrivals, fronts and rates."""

    @property
    def table(self) -> pd.DataFrame:
        return self._frame("table")

    @property
    def events(self) -> pd.DataFrame:
        return self._frame("events")

    def plot(self, ax: Axes | None = None, *, show: str = "median") -> Axes:
        """Curves with their bands, or over two axes a map of one column of the table."""
        from invert.report import answer_plots

        return answer_plots.prediction(self._record, ax, show)

    def _tables(self) -> list[Rows]:
        return prediction_rows(self._record)


def predict(
    result: Result | str | os.PathLike[str],
    at: Mapping[str, Any] | None = None,
    *,
    points: Any = None,
    limit: float | str | None = None,
    experiment: str | None = None,
    porosity: float | None = None,
    pool_mass: float | str | None = None,
    draws: int = 1000,
    **arguments: Any,
) -> Prediction:
    """What the fitted model gives elsewhere, with 95% bands for the model and for a new measurement.

    `at`, or keywords, change any argument: lists form a grid, and None removes one (`t=None` is the steady state).
    `points` is a table of single places. With a `limit` come the probability of exceeding it, the first arrival and
    the depth of the front. For a pool, `porosity` adds the dissolution rate and `pool_mass` (per width) the lifetime.
    """
    result = as_result(result)
    result._require_posterior("A prediction")
    errors, units = result._errors[choose_experiment(result, experiment)], result._case.units
    model, changes = errors.part.experiment.model, {**(at or {}), **arguments}
    if model.takes("porosity") and porosity is not None:
        changes["porosity"], porosity = porosity, None
    elif not model.takes("porosity"):
        porosity = changes.pop("porosity", porosity)
    scenario = make_scenario(errors.part, units, changes, points)
    if scenario.size > _MAX_POINTS or draws < 40:
        raise InputError(
            f"A prediction takes at most {_MAX_POINTS:,} points and at least 40 draws; change the grid or draws."
        )
    output = model.output(scenario.part.known)
    threshold = in_units("The limit", limit, output.dimension, units)
    some = result._draws(min(draws, _MAX_VALUES // scenario.size))
    values = scenario.values(some)

    is_as_measured = output is model.output(errors.part.known)
    pool = [in_units("porosity", porosity, "1", units), in_units("The pool's mass", pool_mass, "C*L^2", units)]
    found = [
        *events.along_curves(scenario, some, values, threshold),
        *events.of_a_pool(scenario, some, threshold, *pool),
    ]
    dimensions = {name: model.argument(name).dimension for name in scenario.points} | {"value": output.dimension}
    record = {
        "kind": "prediction",
        "title": f"Prediction of {output.meaning}" + (f": {scenario.description}" if scenario.description else ""),
        "meaning": output.meaning,
        "axes": list(scenario.points),
        "limit": threshold,
        "units": {name: label(dimension, units) for name, dimension in dimensions.items()},
        "table": scenario.points | _columns(errors, values, some, threshold, is_as_measured),
        "events": [_summarise(*event, units) for event in found],
        "notes": _notes(result, errors, scenario, len(values)),
    }
    return Prediction(plain(record))


def _columns(
    errors: Errors, values: Array, draws: Values, limit: float | None, is_as_measured: bool
) -> dict[str, Array]:
    parts = []
    for block in np.array_split(values, 1 + values.shape[1] // 2000, axis=1):
        part = bands(errors, block, draws)
        if limit is not None:
            part["p_exceed"] = (block > limit).mean(axis=0)
            part["new_p_exceed"] = (new_measurements(errors, block, draws) > limit).mean(axis=0)
        parts.append(part)
    names = [name for name in parts[0] if is_as_measured or not name.startswith("new")]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _summarise(name: str, place: str, dimension: str, values: Array, units: Units) -> Record:
    if dimension == "probability":
        return {"name": name, "place": place, "median": values.mean(), "lower": None, "upper": None, "unit": None}
    lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975], method="nearest")
    return {
        "name": name,
        "place": place,
        "median": median,
        "lower": lower,
        "upper": upper,
        "unit": label(dimension, units),
    }


def _notes(result: Result, errors: Errors, scenario: Scenario, draws: int) -> list[str]:
    notes = [
        f"From {draws} draws of the posterior. The model's band is for the true value; that of a new "
        "measurement adds the noise. Probabilities and events are of the model, and none allows for its being wrong."
    ]
    if replaced := errors.part.links.keys() - scenario.part.links.keys():
        notes.append(f"Set by you, and so without their fitted uncertainty: {', '.join(sorted(replaced))}.")
    grade, words = verdict(result._record)
    return notes + [f"About the fit behind it. {words}"] * (grade != "good")
