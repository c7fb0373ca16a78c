"""The list of classic methods, and running them alone or beside a fit."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from forward.argument import DomainError, suggestion
from forward.declaration import MODELS
from invert.case import Experiment, Units
from invert.classics import gardner_slope, gauging, leij_dane, moments, shan_javandel
from invert.classics.reading import ChartReading, Evidence
from invert.core.curves import arrange
from invert.core.problem import Problem
from invert.errors import InputError, as_input_error
from invert.formatting import number
from invert.intake.case.unit_choice import choose_units
from invert.intake.case_files import single_request
from invert.intake.prepare import prepare
from invert.intake.quantities import Quantity
from invert.intake.spec import parse_spec
from invert.messages.parts import Command
from invert.results.answers import ClassicRecord
from invert.results.record import as_saved
from invert.units import convert, has_dimension, label, parse_units


class Method(NamedTuple):
    title: str
    models: tuple[str, ...]  # it reads the first, unless the case names another of these
    read: Callable[[Evidence], ChartReading]
    gives_intervals: bool = False  # and so takes values with ±, and non-detects


METHODS = {
    "moments": Method("Temporal moments", ("column",), moments.moments),
    "type-curves": Method("Type curves", ("pool",), shan_javandel.type_curves),
    "two-wells": Method("Two-well ratio", ("leachate",), shan_javandel.two_wells),
    "two-steps": Method("Two steps", ("step_inlet",), leij_dane.two_steps),
    "log-slope": Method("Log-linear slope", ("gardner",), gardner_slope.log_slope),
    "gauging": Method("Dilution gauging", ("stream", "column"), gauging.gauging, gives_intervals=True),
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
    case = prepare(parse_spec({"model": chosen.models[0]} | single_request(data, {"fixed": fixed, **options})))
    wishes = case.free | case.experiments[0].free
    spreads = {name: wish.sd or 0 for name, wish in wishes.items() if wish.rough}
    if spreads and not chosen.gives_intervals:
        raise InputError(
            "This classic method gives no interval that ± could widen; leave it out, or use ", Command("fit"), "."
        )
    if len(case.experiments) > 1 or case.experiments[0].model.name not in chosen.models:
        raise InputError(f"{method} reads one experiment of the model {chosen.models[0]}; give it such data.")
    (experiment,) = case.nominal.experiments
    with as_input_error():
        experiment.model.check_values(experiment.known)
        found = _read(chosen, experiment, {*wishes, *experiment.tied} - spreads.keys(), spreads)
    record = _record(chosen.title, experiment.model.name, found, experiment.units)
    record.doubts = case.doubts
    return record


def beside_a_fit(problem: Problem) -> list[ClassicRecord]:
    """The classic estimates of a fit's parameters, from each method that its data allow."""
    if len(problem.parts) > _MOST_EXPERIMENTS:
        return []
    records = []
    for part, method in itertools.product(problem.parts, METHODS.values()):
        if part.experiment.model.name not in method.models:
            continue
        try:
            reading = _read(method, part.experiment, {*part.links, *part.ties}, {})
        except (InputError, DomainError):  # the method does not apply to these data
            continue
        title = f"{method.title} ({part.experiment.name})" if part.prefix else method.title
        record = _record(title, part.experiment.model.name, reading, part.experiment.units)
        record.for_parameters = {name: record.estimates[a] for a, name in part.links.items() if a in record.estimates}
        if record.for_parameters:
            records.append(record)
    return records


def _read(method: Method, experiment: Experiment, sought: Collection[str], spreads: dict[str, float]) -> ChartReading:
    if not experiment.detected.any():
        raise InputError("Every observation is a non-detect; the classic methods need measured values.")
    used = experiment if method.gives_intervals else experiment.rows(np.flatnonzero(experiment.detected))
    return method.read(Evidence(*arrange(used), set(sought), spreads))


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
    notes = [*_in_litres(reading, labels.get("flow_rate")), *reading.notes]
    record = ClassicRecord(title, dict(reading.estimates), reading.charts, notes, labels)
    record.intervals = dict(reading.intervals)
    return as_saved(record)


def _in_litres(reading: ChartReading, unit: str | None) -> list[str]:
    """A discharge as gaugers quote it, whatever units the file has led to."""
    if not unit or not has_dimension(unit, "L^3/T"):
        return []
    flows = (reading.estimates["flow_rate"], *reading.intervals["flow_rate"])
    median, lower, upper = (number(flow * convert(unit, "L/s", "flow_rate")) for flow in flows)
    return [f"The discharge is {median} L/s ({lower} to {upper})."]
