"""The table that a spec means: its sheet, its units where the user gave them, and the rows that are wanted."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from forward.argument import suggestion
from forward.declaration import Model
from invert.errors import InputError
from invert.intake.roles import POSITIONS, role_for
from invert.intake.selection import Condition, conditions, select
from invert.intake.spec import ExperimentSpec, find_model
from invert.messages import change
from invert.messages.parts import Change
from invert.tables.cells import is_moment, is_value, text_of
from invert.tables.table import Table, read_table
from invert.tables.times import Start
from invert.units import has_dimension

ROW = "row"


def open_table(spec: ExperimentSpec, model: Model) -> Table:
    wanted = list(conditions(spec.where))
    by_row = [one for one in wanted if one.name.lower() == ROW]
    mentioned = [name for given in spec.columns.values() for name in (given if isinstance(given, list) else [given])]
    named = [str(name) for name in (*mentioned, *(one.name for one in wanted)) if not str(name).isdecimal()]
    table = read_table(
        spec.data,
        suits=lambda table: _could_be_the_data(table, spec, model),
        named=named,
        is_wanted=lambda row: all(one.holds_for(np.array(row), one.numbers()) for one in by_row),
        sheet=spec.sheet,
        encoding=spec.encoding,
        decimal=spec.decimal,
    )
    table = table.with_units(
        {
            _column_for(name, change.option("column_units"), table, spec, model): unit
            for name, unit in spec.column_units.items()
        }
    )
    if isinstance(spec.start, str) and not Start.parse(spec.start).is_readable:
        table = replace(table, at_start=_from_the_note(table, spec.start))
    for condition in wanted:
        if condition in by_row and not any(header.is_called(ROW) for header in table.headers):
            table = table.keep(condition.holds_for(table.rows, condition.numbers()), condition.failure)
        elif not is_on_argument(condition, model):
            name = "date" if condition.name == "t" and condition.has_dates else condition.name
            table = select(
                table, _column_for(name, change.option("where"), table, spec, model), condition, spec.date_order
            )
    if not len(table.rows):
        raise InputError(
            f"{table.source} has no data in the rows that ", change.option("where"), " names; check their numbers."
        )
    return table


def _could_be_the_data(table: Table, spec: ExperimentSpec, model: Model) -> bool:
    """False for a sheet of settings, of wells or of standards, and for one that lacks a column which was named."""
    for given in spec.columns.get("c"), spec.columns.get("t"):
        if isinstance(given, str) and given and not given.isdecimal():
            return any(header.is_called(name) for header in table.headers for name in (given, *given.split(",")))
    numeric = [index for index in range(len(table.headers)) if table.is_numeric(index)]
    roles = {index: role_for(table.headers[index], model, spec.fixed) for index in numeric}
    if set(roles.values()) <= {*POSITIONS, "well"} or (table.grid and table.grid.sheet == spec.wells):
        return False
    has_wells = any(header.role == "well" for header in table.headers)
    for index, role in roles.items():
        unit = table.headers[index].unit or ""
        if role in (*model.coordinates, "date") or table.holds(index, is_moment) or has_dimension(unit, "T"):
            return len(numeric) > 1
    first = table.headers[numeric[0]]
    return (has_wells and bool(spec.wells)) or (
        len(numeric) > 1 and len(table.rows) > 3 and not first.role and not first.unit
    )


def _from_the_note(table: Table, note: str) -> list[list[object]]:
    """The first rows from the one that holds this text."""
    said = [(number, " ".join(map(text_of, row))) for number, row in table.remarks]
    for cells in table.columns:
        said += [
            (row, cell)
            for row, cell in zip(table.rows, cells, strict=True)
            if isinstance(cell, str) and re.search(r"[^\W\d_]{2}", cell)
        ]
    wanted = " ".join(note.casefold().split())
    found = sorted(
        {row for row, text in said if wanted == text_of(text).casefold()}
        or {row for row, text in said if wanted in " ".join(text.casefold().split())}
    )
    if not found:
        known = list(dict.fromkeys(text_of(text) for _, text in said if not is_value(text)))[:10]
        hint = f" {suggestion(note, known)}" if known else ""
        raise InputError(
            change.option("start"),
            f": {note!r} is neither a time (2025-06-01T08:30:00, 08:30, first) nor a note in {table.source}.{hint}",
        )
    if found[-1] - found[0] >= len(found):  # a note may be repeated in a column for as long as it holds
        raise InputError(
            f"{table.source} has the note {note!r} in row {found[0]} and again in row {found[-1]}; give ",
            change.option("start"),
            " a time.",
        )
    return [[cells[index] for cells in table.columns] for index in np.flatnonzero(table.rows >= found[0])[:20]]


def _column_for(name: str, option: Change, table: Table, spec: ExperimentSpec, model: Model) -> int:
    """By its header, or else by its role."""
    if not any(header.is_called(name) for header in table.headers):
        if named := spec.columns.get(name) or (spec.columns.get("t") if name == "date" else None):
            return table.find(str(named[0] if isinstance(named, list) else named), option)
        roles = [role_for(header, model, spec.fixed) for header in table.headers]
        numeric = [index for index in range(len(roles)) if table.is_numeric(index)]
        by_content = {
            "c": [index for index in numeric if roles[index] is None and not table.holds(index, is_moment)],
            "t": [index for index in numeric if table.holds(index, is_moment)],
        }
        found = [index for index, role in enumerate(roles) if role == name] or by_content.get(
            "t" if name == "date" else name, []
        )
        if len(found) == 1:
            return found[0]
    return table.find(name, option)


def is_on_argument(condition: Condition, model: Model) -> bool:
    """Such a condition applies to the values as they are fitted: in the case's units, and from time zero."""
    is_number = (
        all(re.match(r"\s*[-+]?\.?\d[^*]*$", str(value)) for value in condition.values) and not condition.has_dates
    )
    return condition.name in {*model.coordinates, *POSITIONS} & model.arguments.keys() and is_number


def groups_of(spec: ExperimentSpec, by: Sequence[str]) -> Iterator[tuple[str, Table]]:
    """One table for each combination of the values in the columns `by`, in the order of the file."""
    table = open_table(spec, find_model(spec.model))
    keys = zip(*(table.texts(table.find(name, change.option("by"))) for name in by), strict=True)
    groups: dict[tuple[str, ...], list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key, []).append(index)
    for key, rows in groups.items():
        label = ", ".join(f"{name} = {value}" for name, value in zip(by, key, strict=True))
        yield label, replace(table, columns=[cells[rows] for cells in table.columns], rows=table.rows[rows])
