"""The table that a spec means: its sheet, its units where the user gave them, and the rows that are wanted."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from forward.argument import suggestion
from forward.declaration import Model
from invert.errors import InputError
from invert.intake.meaning import POSITIONS, WellNames, coordinates_of, role_for
from invert.intake.opening.selection import Condition, conditions, select
from invert.intake.opening.wells import joined_by_well
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.messages.parts import Change
from invert.tables.cells import is_value, text_of
from invert.tables.kinds import MOMENTS, VALUES, Kind
from invert.tables.ranges import ranges_in
from invert.tables.reading import read_tables
from invert.tables.reshaping import with_parts_joined
from invert.tables.table import Table
from invert.tables.zero import Start

ROW = "row"


def open_table(
    spec: ExperimentSpec,
    model: Model,
    wells: WellNames | None = None,
    data: ExperimentSpec | None = None,
    optional: Collection[str] = (),
) -> Table:
    """A further file follows the options of the `data` where it leaves them open itself.

    The `optional` among the column units may be meant for another file.
    """
    wanted = list(conditions(spec.where))
    by_row = [one for one in wanted if one.name.lower() == ROW]
    mentioned = [name for given in spec.columns.values() for name in (given if isinstance(given, list) else [given])]
    tables, sheets = read_tables(
        spec.data,
        named=[str(name) for name in (*mentioned, *(one.name for one in wanted)) if not str(name).isdecimal()],
        is_wanted=lambda row: all(one.holds_for(np.array(row), one.numbers()) for one in by_row),
        sheet=spec.sheet,
        encoding=spec.encoding,
        fallback_encoding=data.encoding if data else None,
    )
    table = _the_one_meant(joined_by_well(tables, wells, "c" in spec.columns) if wells else tables, sheets, spec, model)
    table = with_parts_joined(table)
    has_decimal_points = table.grid and table.grid.separator == ","
    table = replace(table, decimal=spec.decimal or (data.decimal if data and not has_decimal_points else None))
    table = table.with_units(
        {
            column_for(name, change.option("column_units"), table, spec, model): unit
            for name, unit in spec.column_units.items()
            if name not in optional or columns_for(name, table, spec, model)
        }
    )
    if isinstance(spec.start, str) and not Start.parse(spec.start).is_readable:
        table = replace(table, at_start=_from_the_note(table, spec.start))
    for condition in wanted:
        if condition in by_row and not any(header.is_called(ROW) for header in table.headers):
            table = table.keep(condition.holds_for(table.rows, condition.numbers()), condition.failure)
        elif data or not is_on_argument(condition, model):
            name = "date" if condition.name == "t" and condition.has_dates else condition.name
            column = column_for(name, change.option("where"), table, spec, model)
            table = select(table, column, condition, spec.date_order)
    if not len(table.rows):
        raise InputError(
            f"{table.source} has no data in the rows that ", change.option("where"), " names; check their numbers."
        )
    return table


def _the_one_meant(tables: list[Table], sheets: list[str], spec: ExperimentSpec, model: Model) -> Table:
    suitable = [table for table in tables if len(tables) == 1 or _could_be_the_data(table, spec, model)]
    if len(suitable) != 1:
        names = [sheet for table in tables for sheet in table.sheets]
        raise InputError(
            f"{tables[0].file} has data on several sheets ({', '.join(names)}); choose one, as in ",
            change.option("sheet", (suitable or tables)[0].sheets[0]),
            ".",
        )
    (table,) = suitable
    others = [sheet for sheet in sheets if sheet not in table.sheets]
    return replace(table, notes=[*table.notes, f"Sheets not used: {', '.join(others)}."]) if others else table


def _could_be_the_data(table: Table, spec: ExperimentSpec, model: Model) -> bool:
    """False for a sheet of settings, of wells or of standards, and for one that lacks a column which was named."""
    for given in spec.columns.get("c"), spec.columns.get("t"):
        if isinstance(given, str) and given and not given.isdecimal():
            return any(header.is_called(name) for header in table.headers for name in (given, *given.split(",")))
    numeric = table.of_kind(*VALUES)
    roles = {index: role_for(table.headers[index], model, spec.fixed) for index in numeric}
    if set(roles.values()) <= {*POSITIONS, "well"} or (isinstance(spec.wells, str) and spec.wells in table.sheets):
        return False
    has_wells = any(header.role == "well" for header in table.headers)
    for index, role in roles.items():
        if role in (*model.coordinates, "date") or table.kinds[index] in MOMENTS or table.headers[index].units_of("T"):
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


def column_for(name: str, option: Change, table: Table, spec: ExperimentSpec, model: Model) -> int:
    found = columns_for(name, table, spec, model)
    return found[0] if len(found) == 1 else table.find(name, option)


def columns_for(name: str, table: Table, spec: ExperimentSpec, model: Model) -> list[int]:
    """By header or number, or else by role."""
    if called := [at for at in table.called(name) if (name, table.headers[at].name) != ("t", "T")]:
        return called
    if named := spec.columns.get(name) or (spec.columns.get("t") if name == "date" else None):
        first = named[0] if isinstance(named, list) else named
        return table.called(first) or table.called(str(first).partition(",")[0].strip())
    roles = [role_for(header, model, spec.fixed) for header in table.headers]
    unnamed = [index for index in table.of_kind(Kind.NUMBERS) if roles[index] is None]
    timed = [index for index in unnamed if table.headers[index].units_of("T") or table.headers[index].role == "axis"]
    by_cells = {
        "c": [i for i in unnamed if i not in timed],
        "t": timed or table.of_kind(*MOMENTS),
        "date": table.of_kind(*MOMENTS),
    }
    starts = [one.first for one in ranges_in(table) if coordinates_of(table, one, model) == [name]]
    return [index for index, role in enumerate(roles) if role == name] or starts or by_cells.get(name, [])


def is_on_argument(condition: Condition, model: Model) -> bool:
    """Such a condition applies to the values as they are fitted: in the case's units, and from time zero."""
    is_number = (
        all(re.match(r"\s*[-+]?\.?\d[^*]*$", str(value)) for value in condition.values) and not condition.has_dates
    )
    return condition.name in {*model.coordinates, *POSITIONS} & model.arguments.keys() and is_number
