"""Pushing a posterior through the model."""

from __future__ import annotations

from typing import Any

import numpy as np

from forward.argument import Array
from forward.site import PLACEMENT
from invert.case import Units
from invert.core.noise.errors import Errors
from invert.core.problem import Values
from invert.decisions import events, extent
from invert.decisions.scenario import Scenario, choose_experiment, in_units, make_scenario
from invert.errors import InputError
from invert.results.answers import Event, PredictionRecord
from invert.results.fit import Fit
from invert.results.record import as_saved, plain
from invert.results.tables import bands, new_measurements
from invert.results.wording import verdict
from invert.units import label

_MAX_VALUES = 40_000_000
_MAX_POINTS = 100_000


def predict(
    fit: Fit,
    changes: dict[str, Any],
    *,
    points: Any,
    limit: float | str | None,
    experiment: str | None,
    porosity: float | None,
    pool_mass: float | str | None,
    draws: int,
) -> PredictionRecord:
    fit.require_posterior("A prediction")
    (errors, part), units = choose_experiment(fit, experiment), fit.case.units
    model = errors.part.experiment.model
    takes_porosity = model.uses("porosity", {*part.given, *changes})
    if takes_porosity and porosity is not None:
        changes["porosity"], porosity = porosity, None
    elif not takes_porosity:
        porosity = changes.pop("porosity", porosity)
    scenario = make_scenario(part, units, changes, points)
    if scenario.size > _MAX_POINTS or draws < 40:
        raise InputError(
            f"A prediction takes at most {_MAX_POINTS:,} points and at least 40 draws; change the grid or draws."
        )
    output = model.output(scenario.part.known)
    threshold = in_units("The limit", limit, output.dimension, units)
    some = fit.draws(min(draws, _MAX_VALUES // scenario.size))
    values = scenario.values(some)

    is_as_measured = output is model.output(errors.part.known)
    pool = [in_units("porosity", porosity, "1", units), in_units("The pool's mass", pool_mass, "C*L^2", units)]
    found = [
        *events.along_curves(scenario, some, values, threshold),
        *events.of_a_pool(scenario, some, threshold, *pool),
        *([] if threshold is None else extent.of_the_limit(scenario, some, values, threshold)),
    ]
    dimensions = {name: model.argument(name).dimension for name in scenario.points} | {"value": output.dimension}
    record = PredictionRecord(
        title=f"Prediction of {output.meaning}" + (f": {scenario.description}" if scenario.description else ""),
        meaning=output.meaning,
        axes=list(scenario.points),
        limit=threshold,
        units={name: label(dimension, units) for name, dimension in dimensions.items()},
        table=plain(scenario.points | _columns(errors, scenario, values, some, threshold, is_as_measured)),
        events=[_summarise(*event, units) for event in found],
        notes=_notes(fit, errors, scenario, len(values)),
        outlines=[] if threshold is None else extent.outlines(scenario, some, threshold),
    )
    return as_saved(record)


def _columns(
    errors: Errors, scenario: Scenario, values: Array, draws: Values, limit: float | None, is_as_measured: bool
) -> dict[str, Array]:
    parts = []
    for points in np.array_split(np.arange(scenario.size), 1 + scenario.size // 2000):
        there = scenario.part.elsewhere({name: column[points] for name, column in scenario.points.items()})
        block, errors_there = values[:, points], errors.at(there)
        part = bands(errors_there, block, draws)
        if limit is not None:
            part["p_exceed"] = (block > limit).mean(axis=0)
            part["new_p_exceed"] = (new_measurements(errors_there, block, draws) > limit).mean(axis=0)
        parts.append(part)
    names = [name for name in parts[0] if is_as_measured or not name.startswith("new")]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _summarise(name: str, place: str, dimension: str, values: Array, units: Units) -> Event:
    if dimension == "probability":
        return Event(name, place, values.mean(), None, None, None)
    lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975], method="nearest")
    return Event(name, place, median, lower, upper, label(dimension, units))


def _notes(fit: Fit, errors: Errors, scenario: Scenario, draws: int) -> list[str]:
    notes = [
        f"From {draws} draws of the posterior. The model's band is for the true value; that of a new "
        "measurement adds the noise. Probabilities and events are of the model, and none allows for its being wrong."
    ]
    if replaced := errors.part.links.keys() - scenario.part.links.keys() - (set(PLACEMENT) - scenario.part.given):
        notes.append(f"Set by you, and so without their fitted uncertainty: {', '.join(sorted(replaced))}.")
    if any(link.endswith(".new") for link in scenario.part.links.values()):
        notes.append(
            "This is for a new run, so it includes the spread between the runs; name an experiment to pick one."
        )
    if fit.record.verdict != "good":
        notes.append(f"About the fit behind it. {verdict(fit.record)}")
    return notes
