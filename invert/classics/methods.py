"""The list of classic methods, and running them alone or beside a fit."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from forward.argument import DomainError, suggestion
from forward.declaration import MODELS
from invert.case import Experiment, Units
from invert.classics import gardner_slope, leij_dane, moments, shan_javandel
from invert.classics.reading import ChartReading, Evidence
from invert.core.curves import arrange
from invert.core.problem import Problem
from invert.errors import InputError, as_input_error
from invert.intake.case_files import single_request
from invert.intake.prepare import prepare
from invert.intake.quantities import Quantity, choose_units
from invert.intake.spec import parse_spec
from invert.messages.parts import Command
from invert.results.answers import ClassicRecord
from invert.results.record import as_saved
from invert.units import label, parse_units


class Method(NamedTuple):
    title: str
    model: str
    read: Callable[[Evidence], ChartReading]


METHODS = {
    "moments": Method("Temporal moments", "column", moments.moments),
    "type-curves": Method("Type curves", "pool", shan_javandel.type_curves),
    "two-wells": Method("Two-well ratio", "leachate", shan_javandel.two_wells),
    "two-steps": Method("Two steps", "step_inlet", leij_dane.two_steps),
    "log-slope": Method("Log-linear slope", "gardner", gardner_slope.log_slope),
}
_MOST_EXPERIMENTS = 3
_OTHER_DIMENSIONS = {"mean_time": "T", "variance": "T^2", "mass_recovery": "1"}


def classic(method: str, data: Any, fixed: Mapping[str, Any] | None, options: Mapping[str, Any]) -> ClassicRecord:
    method = method.replace("_", "-")
    if method == "van-genuchten":
        if data is not None or {key for key, value in options.items() if value} - {"units"}:
            raise InputError("van-genuchten takes no data; set its parameters, or use log-slope on measured values.")
        return _from_van_genuchten(fixed or {}, parse_units(options.get("units")))
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggestion(method, [*METHODS, 'van-genuchten'])}")
    chosen = METHODS[method]
    case = prepare(parse_spec({"model": chosen.model} | single_request(data, {"fixed": fixed, **options})))
    if any(wish.rough for wish in case.free.values()):
        raise InputError(
            "A classic method gives no interval that ± could widen; leave it out, or use ", Command("fit"), "."
        )
    if len(case.experiments) > 1 or case.experiments[0].model.name != chosen.model:
        raise InputError(f"{method} reads one experiment of the model {chosen.model}; give it such data.")
    (experiment,) = case.experiments
    with as_input_error():
        experiment.model.check_values(experiment.known)
        found = chosen.read(_evidence(experiment, {*case.free, *experiment.tied}))
    record = _record(chosen.title, chosen.model, found, case.units)
    record.doubts = case.doubts
    return record


def beside_a_fit(problem: Problem) -> list[ClassicRecord]:
    """The classic estimates of a fit's parameters, from each method that its data allow."""
    if len(problem.parts) > _MOST_EXPERIMENTS:
        return []
    records = []
    for part, method in itertools.product(problem.parts, METHODS.values()):
        if method.model != part.experiment.model.name:
            continue
        try:
            reading = method.read(_evidence(part.experiment, {*part.links, *part.ties}))
        except (InputError, DomainError):  # the method does not apply to these data
            continue
        title = f"{method.title} ({part.experiment.name})" if part.prefix else method.title
        record = _record(title, method.model, reading, problem.case.units)
        record.for_parameters = {name: record.estimates[a] for a, name in part.links.items() if a in record.estimates}
        if record.for_parameters:
            records.append(record)
    return records


def _evidence(experiment: Experiment, sought: Collection[str]) -> Evidence:
    if not experiment.detected.any():
        raise InputError("Every observation is a non-detect; the classic methods need measured values.")
    return Evidence(*arrange(experiment.rows(np.flatnonzero(experiment.detected))), set(sought))


def _from_van_genuchten(fixed: Mapping[str, Any], stated: Units) -> ClassicRecord:
    dimensions = gardner_slope.VAN_GENUCHTEN
    for name in fixed.keys() - dimensions.keys():
        raise InputError(f"van-genuchten has no parameter {name!r}. {suggestion(name, dimensions)}")
    given = {name: Quantity.parse(name, value, dimensions[name]) for name, value in fixed.items()}
    units = choose_units(
        stated, [quantity if name == "theta" else quantity.single() for name, quantity in given.items()]
    )
    reading = gardner_slope.van_genuchten({name: quantity.convert(units) for name, quantity in given.items()})
    return _record("Log-linear slope from van Genuchten parameters", "gardner", reading, units)


def _record(title: str, model: str, reading: ChartReading, units: Units) -> ClassicRecord:
    dimensions = {
        name: _OTHER_DIMENSIONS.get(name) or MODELS[model].argument(name).dimension for name in reading.estimates
    }
    labels = {name: label(dimension, units) for name, dimension in dimensions.items()}
    for chart in reading.charts:
        chart.x_unit, chart.y_unit = (label(dimension, units) for dimension in chart.dimensions)
    return as_saved(ClassicRecord(title, dict(reading.estimates), reading.charts, reading.notes, labels))
