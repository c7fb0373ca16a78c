"""A fitted experiment moved to new places, times or source conditions."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from forward.argument import Array, suggestion
from forward.declaration import Model
from forward.extents import extent_of
from invert.case import Case, Units
from invert.core.noise.errors import Errors
from invert.core.problem import Part, Values
from invert.errors import InputError, as_input_error
from invert.formatting import unit
from invert.intake.case.arguments import parse_fixed, split_grid, to_plain
from invert.intake.files.places import read_points
from invert.intake.quantities import Quantity
from invert.messages import change
from invert.results.time_units import suiting
from invert.units import label

MAX_POINTS = 100_000
_POINTS_ALONG_A_CURVE = 120


class Fitted(Protocol):
    @property
    def case(self) -> Case: ...

    @property
    def errors(self) -> list[Errors]: ...


@dataclass(frozen=True)
class Scenario:
    part: Part
    points: dict[str, Array]
    description: str
    origin: Part  # as it was fitted

    @property
    def size(self) -> int:
        return _size(self.points)

    @property
    def new_places(self) -> list[str]:
        """The coordinates, other than time, in which it goes beyond the sampled ones."""
        model, here, sampled = self.part.experiment.model, self.part.known, self.origin.known
        return [
            name
            for name in here
            if name not in ("t", *model.extents) and name in sampled and model.argument(name).kind == "coordinate"
            if np.min(here[name]) < np.min(sampled[name]) or np.max(here[name]) > np.max(sampled[name])
        ]

    def lines(self, axis: str) -> Array:
        """For each point, the number of the line along `axis` on which it lies."""
        others = [column for name, column in self.points.items() if name not in (axis, extent_of(axis))]
        return np.unique(np.column_stack([np.zeros(self.size), *others]), axis=0, return_inverse=True)[1].ravel()

    def well_at(self, place: Mapping[str, float]) -> str:
        """The name of the one well that was sampled there, if any."""
        labels, columns = self.origin.experiment.labels, self.origin.experiment.columns
        if labels is None or not place.keys() <= columns.keys() or "t" in place:
            return ""
        names = set(labels[np.all([columns[name] == value for name, value in place.items()], axis=0)])
        return str(names.pop()) if len(names) == 1 else ""

    def values(self, draws: Values) -> Array:
        """The model at every point, as (draws, points)."""
        with as_input_error():
            result = self.part.at(draws)
            if (undefined := np.isnan(result).any(axis=1)).any():
                first = {name: column[undefined.argmax(), 0] for name, column in draws.items()}
                self.part.experiment.model(**self.part.arguments(first))  # says why
        return result


def choose_experiment(fit: Fitted, name: str | int | None) -> tuple[Errors, Part]:
    """Its errors, and the part to start from. Where parameters vary and none is named, that is a new run."""
    names = [experiment.name for experiment in fit.case.experiments]
    if name is None and fit.case.vary:
        first = fit.errors[0].part
        new = {argument: f"{argument}.new" for argument in fit.case.vary if argument in first.links}
        return fit.errors[0], replace(first, links=first.links | new)
    if name is None and len(names) > 1:
        raise InputError(
            "This is a joint fit; say which experiment to start from with ",
            change.option("experiment"),
            f": {', '.join(names)}.",
        )
    if name is not None and str(name) not in names:
        raise InputError(f"There is no experiment {name!r}. {suggestion(str(name), names)}")
    errors = fit.errors[0 if name is None else names.index(str(name))]
    return errors, errors.part


def in_units(what: str, given: Any, dimension: str, units: Units) -> float | None:
    if given is None:
        return None
    if not np.isfinite(value := float(Quantity.parse(what, given, dimension).single().convert(units))):
        raise InputError(f"{what} must be a finite number, not {given}.")
    return value


def make_scenario(part: Part, units: Units, changes: Mapping[str, Any], points: Any = None) -> Scenario:
    """`changes` given as lists form a grid; `points` is a table of single places. The rest stays as in the fit."""
    model, experiment = part.experiment.model, part.experiment
    removed = {name: None for name, value in changes.items() if value is None}
    given = to_plain(parse_fixed(model, changes, grids=True), units)
    constants, grid = split_grid(model, given)
    table = (
        {}
        if points is None
        else {name: q.convert(units) for name, q in read_points(points, model, {*part.given, *given}).items()}
    )
    if both := table.keys() & given.keys():
        raise InputError(f"{min(both)} is set, and is a column of the points too; leave one out.")

    # Coordinates that are not named keep the sampled places, and the sampled range along the curves.
    named = constants | grid | table
    if "x" in named and "north" in part.given:  # off the map, and by default on the plume's axis
        constants = constants | ({"y": 0.0} if model.takes("y") and "y" not in named else {})
    remaining = part.elsewhere(constants | grid | table | removed).given - {*changes, *table}
    kept = {name: values for name, values in experiment.columns.items() if name in remaining}
    moving = {*named, *([] if part.curves.scattered else [part.curves.axis])}
    constants = constants | _extents_elsewhere(model, kept, moving)
    kept = {name: values for name, values in kept.items() if name not in constants}
    axis = "" if part.curves.scattered else str(part.curves.axis)
    sampled = kept.pop(axis, None)
    places = dict(zip(kept, np.unique(np.array(list(kept.values())), axis=1), strict=True)) if kept else {}
    columns = _cross(_cross(places, table), grid)
    if sampled is not None and _size(columns) * _POINTS_ALONG_A_CURVE > MAX_POINTS:
        given[axis] = constants[axis] = float(sampled.max())  # so many places are a map, and need no curve each
    elif sampled is not None:
        columns = _cross(columns, {axis: np.linspace(sampled.min(), sampled.max(), _POINTS_ALONG_A_CURVE)})
    moved = part.elsewhere(constants | columns | removed)
    with as_input_error():
        model.check_names(moved.given)
        model.check_values(moved.known)
    described = [
        _describe(name, value, label(model.argument(name).dimension, units))
        for name, value in (given | removed).items()
    ]
    return Scenario(moved, columns, ", ".join(described), part)


def _extents_elsewhere(model: Model, columns: Mapping[str, Array], moving: Collection[str | None]) -> dict[str, Any]:
    """Of those that came with the rows. Samples of one size keep it anywhere; else a new place is a point.

    A time is always an instant, as arrivals and peaks are.
    """
    found: dict[str, Any] = {}
    for extent, name in model.extents.items():
        if (sizes := columns.get(extent)) is not None and name != "t" and np.allclose(sizes, sizes[0], atol=0):
            found[extent] = float(sizes[0])
        elif sizes is not None and (name == "t" or name in moving):
            found[extent] = None
    return found


def _size(table: Mapping[str, Array]) -> int:
    return max(map(len, table.values()), default=1)


def _cross(slow: dict[str, Array], fast: dict[str, Array]) -> dict[str, Array]:
    outer, inner = _size(slow), _size(fast)
    return {n: np.repeat(v, inner) for n, v in slow.items()} | {n: np.tile(v, outer) for n, v in fast.items()}


def _describe(name: str, value: Any, own_unit: str | None) -> str:
    if isinstance(value, float) or (isinstance(value, list) and np.ndim(value) == 1):
        shown, factor = suiting(own_unit, np.max(value))
        low, high = (f"{end * factor:g}" for end in (np.min(value), np.max(value)))
        return f"{name} {f'= {low}' if low == high else f'from {low} to {high}'} {unit(shown)}".strip()
    if isinstance(value, (list, dict)):
        return f"new {name}"
    return f"no {name}" if value is None else f"{name} = {value}"
