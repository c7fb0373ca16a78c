"""A file as a fit would see it, without a fit."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import forward
from forward.declaration import Model, formula
from forward.extents import coordinate_of
from invert.case import Case, Experiment
from invert.core.curves import arrange, curve_names
from invert.core.problem import Part, Problem
from invert.core.ties import parse_ties
from invert.errors import InputError, as_input_error
from invert.formatting import named
from invert.intake.files.observations import open_data
from invert.intake.meaning import POSITIONS, role_for
from invert.intake.prepare import prepare
from invert.intake.spec import Request, Spec, parse_spec
from invert.results.answers import Chart, ReadingRecord
from invert.results.record import as_saved
from invert.results.wording import Rows, reading_lines
from invert.tables.kinds import VALUES, Kind
from invert.tables.names import role_of
from invert.tables.ranges import ranges_in
from invert.tables.table import Table
from invert.units import label

_AT_EACH_END = 5
_MOST_CURVES = 24


@formula()
def _curve(*, t: Any = None) -> Any:
    """Stands in for a model where the data name no place."""


def read_case(request: Request) -> Case:
    """Without a model, one is taken whose coordinates the file has."""
    spec = parse_spec(request)
    if spec.model is None and not spec.experiment:
        spec.model = _suiting(spec)
    return prepare(spec)


def as_table(case: Case) -> pd.DataFrame:
    tables = [pd.DataFrame(_columns(experiment)) for experiment in case.experiments]
    return pd.concat(tables, ignore_index=True)


def describe(case: Case, with_model: bool = False) -> ReadingRecord:
    table = as_table(case)
    cells = [
        [f"{cell:.{9 if 1e5 < abs(cell) < 1e8 else 6}g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in _ends(table).itertuples(index=False)
    ]
    charts = [_chart(experiment) for experiment in case.experiments[:3]]
    if with_model:
        _add_the_model(charts[0], case.nominal)
    rows = [list(table.columns), *_with_gap(cells, len(table))]
    return as_saved(
        ReadingRecord(
            f"{len(table)} observations", rows, charts, reading_lines(case.experiments, case.units), case.doubts
        )
    )


def as_found(request: Request) -> Rows:
    """The cells under their numbered headers, before any has a meaning: what a question about a column refers to."""
    table = _as_opened(parse_spec(request))
    shown = _ends(pd.DataFrame(index=range(len(table.rows)))).index
    columns = [table.texts(column)[shown] for column in range(min(len(table.headers), 12))]
    cells = [
        [str(row), *(text[:24] for text in texts)] for row, *texts in zip(table.rows[shown], *columns, strict=True)
    ]
    return [
        ["row", *(f"{at}: {header}" for at, header in enumerate(table.headers[:12], 1))],
        *_with_gap(cells, len(table.rows)),
    ]


def lists_wells(path: Path) -> bool:
    """Whether a file gives places for names, and no readings."""
    try:
        table = _as_opened(Spec(data=path))
    except InputError:
        return False
    headers = [table.headers[at] for at in table.of_kind(*VALUES)]
    placing = [header for header in headers if role_for(header, forward.source_3d, {}) in POSITIONS]
    is_all_places = all(header in placing or header.units_of("L") for header in headers)
    return bool(placing and is_all_places and table.of_kind(Kind.LABELS))


def _as_opened(spec: Spec) -> Table:
    model = forward.column if spec.wells is None else forward.source_3d
    return open_data(spec, model, spec.free, spec.fixed)[0]


def _suiting(spec: Spec) -> Model:
    table = _as_opened(spec)
    headers = table.headers
    roles = {*(header.role for header in headers), *spec.columns, *spec.fixed}
    roles |= {role_of(one.subject or "") for one in ranges_in(table)} | {*map(coordinate_of, spec.fixed)}
    if {"head", "K"} <= roles or "head" in spec.columns:
        return forward.gardner
    if (
        spec.wells is not None
        or roles & {"y", "z_top"}
        or {"east", "north"} <= roles
        or ("x" in roles and roles & {"z", "depth"})
    ):
        return forward.source_3d
    has_positions = (
        sum(
            any(letter.isdigit() for letter in header.text) and not header.role
            for header in headers
            if not header.text.startswith("column ")
        )
        > 1
    )
    return forward.column if has_positions or roles & {"x", "z", "depth"} or spec.fixed else _curve


def _columns(experiment: Experiment) -> dict[str, Any]:
    units = experiment.units
    model, columns = experiment.model, {"row": experiment.row_numbers, "well": experiment.labels}
    for name, values in experiment.columns.items():
        columns[named("span" if name == "t_extent" else name, label(model.argument(name).dimension, units))] = values
    columns[named("value", label(model.output(experiment.fixed).dimension, units.as_read))] = experiment.observed
    if experiment.censored is not None:
        columns["limit"] = np.where(experiment.detected, "", np.where(experiment.sides > 0, "<", ">"))
    return {name: values for name, values in (columns | {"sigma": experiment.sigma}).items() if values is not None}


def _ends(table: pd.DataFrame) -> pd.DataFrame:
    return table if len(table) <= 2 * _AT_EACH_END else pd.concat([table[:_AT_EACH_END], table[-_AT_EACH_END:]])


def _with_gap(cells: Rows, size: int) -> Rows:
    return cells if size == len(cells) else [*cells[:_AT_EACH_END], ["…"] * len(cells[0]), *cells[_AT_EACH_END:]]


def _add_the_model(chart: Chart, case: Case) -> None:
    """Of the first experiment. A problem needs something to be free, so with nothing a dummy set is evaluated."""
    if case.free or case.experiments[0].free:
        problem = Problem(case)
        part, values = problem.parts[0], problem.space.by_name(problem.space.start[None])
    else:
        experiment, curves = arrange(case.experiments[0])
        ties = parse_ties(experiment.model, experiment.tied, experiment.known, {})
        part, values = Part(experiment, curves, "", {}, ties), {"": np.zeros((1, 1))}
    curves, columns = part.curves, part.experiment.columns
    with as_input_error():
        part.experiment.model(**part.arguments(values))  # says what is wrong
    floor = part.experiment.observed.min() / 10 if chart.log_y else -np.inf
    if curves.scattered or curves.count > _MOST_CURVES:
        position = curves.position if curves.axis else part.experiment.row_numbers
        chart.add("points", position, np.maximum(part.predict(values)[0], floor), "model", 1)
        return
    for number, rows in enumerate(np.split(np.arange(len(curves.number)), curves.starts[1:])):
        along = np.linspace(curves.position[rows[0]], curves.position[rows[-1]], 200)
        place = {name: np.interp(along, curves.position[rows], column[rows]) for name, column in columns.items()}
        is_alone = curves.count == 1
        chart.add(
            "line",
            along,
            np.maximum(part.elsewhere(place).at(values)[0], floor),
            "model" if is_alone else "",
            1 if is_alone else number,
        )


def _chart(experiment: Experiment) -> Chart:
    (experiment, curves), units = arrange(experiment), experiment.units.as_read
    model, observed = experiment.model, experiment.observed
    output = model.output(experiment.fixed)
    dimensions = (model.argument(curves.axis).dimension if curves.axis else "1", output.dimension)
    chart = Chart(
        curves.axis or "row", output.meaning, dimensions, label(dimensions[0], units), label(dimensions[1], units)
    )
    is_plume = curves.count > 6 and observed.max() > 100 * observed.min()
    chart.log_y = bool((output.scale == "log" or is_plume) and observed.min() > 0)
    position = curves.position if curves.axis else experiment.row_numbers
    names = [""] if curves.scattered or curves.count > _MOST_CURVES else curve_names(experiment, curves)
    for number, name in enumerate(names):
        rows = curves.number == number if len(names) > 1 else np.ones(len(observed), bool)
        chart.add("points", position[rows], observed[rows], name, number)
    return chart
