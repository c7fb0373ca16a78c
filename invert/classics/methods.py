"""The list of classic methods, and running them alone or beside a fit."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from forward.argument import DomainError, suggestion
from forward.declaration import MODELS
from invert.case import Experiment, Units
from invert.classics import gardner_slope, leij_dane, moments, shan_javandel
from invert.classics.reading import ChartReading, Evidence
from invert.core.curves import arrange
from invert.core.problem import Problem
from invert.errors import InputError, as_input_error
from invert.formatting import number, unit
from invert.readers.prepare import prepare
from invert.readers.quantities import Quantity, choose_units
from invert.readers.spec import parse_spec, single_request
from invert.results.answer import Answer
from invert.results.record import Record, plain
from invert.results.wording import Rows
from invert.units import label, parse_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
_OTHER_DIMENSIONS = {"mean_time": "T", "variance": "T^2", "mass_recovery": "1"}


class Classic(Answer):
    """The estimates of a classic method, and its chart."""

    @property
    def estimates(self) -> dict[str, float]:
        return dict(self._record["estimates"])

    def plot(self, ax: Axes | None = None, *, step: int = 1) -> Axes:
        """The chart; `two-steps` has one for each step."""
        from invert.report import answer_plots

        return answer_plots.chart(self._record["charts"][step - 1], ax)

    def _tables(self) -> list[Rows]:
        rows = [[name, number(value, 5), unit(self._record["units"][name])] for name, value in self.estimates.items()]
        return [[["Parameter", "Estimate", "Unit"], *rows]]


def classic(method: str, data: Any = None, *, fixed: Mapping[str, Any] | None = None, **options: Any) -> Classic:
    """Apply a classic method: moments, type-curves, two-wells, two-steps, log-slope or van-genuchten.

    `data`, `fixed` and the options are those of `fit`. van-genuchten takes no data.

    >>> source = {"z": 0, "length": 1, "v": 1, "infiltration": 0.03, "porosity": 0.3}
    >>> round(classic("two-wells", {"x": [1.5, 2], "c": [1.225, 1.068]}, fixed=source).estimates["alpha_x"], 4)
    4.9476
    """
    method = method.replace("_", "-")
    if method == "van-genuchten":
        if data is not None or {key for key, value in options.items() if value} - {"units"}:
            raise InputError("van-genuchten takes no data; set its parameters, or use log-slope on measured values.")
        return Classic(_from_van_genuchten(fixed or {}, parse_units(options.get("units"))))
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggestion(method, [*METHODS, 'van-genuchten'])}")
    chosen = METHODS[method]
    case = prepare(parse_spec({"model": chosen.model} | single_request(data, {"fixed": fixed, **options})))
    if len(case.experiments) > 1 or case.experiments[0].model.name != chosen.model:
        raise InputError(f"{method} reads one experiment of the model {chosen.model}; give it such data.")
    (experiment,) = case.experiments
    with as_input_error():
        experiment.model.check_values(experiment.known)
        return Classic(_record(chosen.title, chosen.model, chosen.read(_evidence(experiment, case.free)), case.units))


def beside_a_fit(problem: Problem) -> list[Record]:
    """The classic estimates of a fit's parameters, from each method that its data allow."""
    records = []
    for part in problem.parts if len(problem.parts) <= 3 else ():
        for method in (method for method in METHODS.values() if method.model == part.experiment.model.name):
            with contextlib.suppress(InputError, DomainError):  # the method does not apply to these data
                title = method.title + (f" ({part.experiment.name})" if part.prefix else "")
                record = _record(
                    title, method.model, method.read(_evidence(part.experiment, part.links)), problem.case.units
                )
                found = {
                    name: record["estimates"][arg] for arg, name in part.links.items() if arg in record["estimates"]
                }
                records += [record | {"for_parameters": found}] if found else []
    return records


def _evidence(experiment: Experiment, sought: Mapping[str, Any]) -> Evidence:
    if not experiment.detected.any():
        raise InputError("Every observation is a non-detect; the classic methods need measured values.")
    return Evidence(*arrange(experiment.rows(np.flatnonzero(experiment.detected))), set(sought))


def _from_van_genuchten(fixed: Mapping[str, Any], stated: Units) -> Record:
    dimensions = gardner_slope.VAN_GENUCHTEN
    for name in fixed.keys() - dimensions.keys():
        raise InputError(f"van-genuchten has no parameter {name!r}. {suggestion(name, dimensions)}")
    given = {name: Quantity.parse(name, value, dimensions[name]) for name, value in fixed.items()}
    units = choose_units(
        stated, [quantity if name == "theta" else quantity.single() for name, quantity in given.items()]
    )
    reading = gardner_slope.van_genuchten({name: quantity.convert(units) for name, quantity in given.items()})
    return _record("Log-linear slope from van Genuchten parameters", "gardner", reading, units)


def _record(title: str, model: str, reading: ChartReading, units: Units) -> Record:
    dimensions = {
        name: _OTHER_DIMENSIONS.get(name) or MODELS[model].argument(name).dimension for name in reading.estimates
    }
    labels = {name: label(dimension, units) for name, dimension in dimensions.items()}
    for chart in reading.charts:
        chart.x_unit, chart.y_unit = (label(dimension, units) for dimension in chart.dimensions)
    return plain({"kind": "classic", "title": title, **asdict(reading), "units": labels})
