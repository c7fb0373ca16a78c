"""From a table to one list of observations, with an account of how it was read."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from forward.argument import Array
from forward.declaration import Model
from invert.case import Reading, Units
from invert.errors import InputError
from invert.intake.groupings import find_groupings
from invert.intake.places import Wells, read_wells
from invert.intake.quantities import Quantity
from invert.intake.roles import Roles, assign_roles, coordinates, position_in, role_for
from invert.intake.selection import Condition, conditions, select
from invert.intake.spec import ExperimentSpec, find_model
from invert.intake.time_column import read_time
from invert.tables.cells import is_missing, is_value, may_be_value
from invert.tables.headers import Header
from invert.tables.table import Table, read_table
from invert.units import base_unit, factor, has_dimension

_MARKS_A_NON_DETECT = {"<", "u", "uj", "nd", "true", "yes", "y", "1"}


@dataclass(frozen=True)
class Observations:
    observed: Quantity  # NaN for a non-detect whose limit is not in the file
    columns: dict[str, Quantity]
    censored: Array
    sigma: Quantity | None
    labels: Array | None
    rows: Array
    reading: Reading
    groupings: dict[str, Array]


def open_table(spec: ExperimentSpec, model: Model) -> Table:
    """The spec's table, cut down to the rows that `where` asks for."""

    def suits(table: Table) -> bool:
        roles = [role_for(header, model, spec.fixed) for header in table.headers if header.text]
        named = any(header.is_called(str(name)) for header in table.headers for name in spec.columns.values())
        placed = {*coordinates(model), "date"} & set(roles)
        return named or (bool(placed) and not set(roles) <= {"well", "x", "y", "z"})

    wanted = list(conditions(spec.where))
    named = [str(name) for name in (*spec.columns.values(), *(one.name for one in wanted)) if not str(name).isdecimal()]
    table = read_table(
        spec.data, suits=suits, named=named, sheet=spec.sheet, encoding=spec.encoding, decimal=spec.decimal
    )
    for condition in wanted:
        if not is_on_argument(condition, model):
            table = select(table, _column_of(condition, table, spec, model), condition, spec.date_order)
    return table


def is_on_argument(condition: Condition, model: Model) -> bool:
    """Such a condition applies to the values as they are fitted: in the case's units, and from time zero."""
    is_number = (
        all(re.match(r"\s*[-+]?\.?\d[^*]*$", str(value)) for value in condition.values) and not condition.has_dates
    )
    return condition.name in coordinates(model) and is_number


def _column_of(condition: Condition, table: Table, spec: ExperimentSpec, model: Model) -> int:
    """By its header, or else by its role."""
    name = condition.name
    if not any(header.is_called(name) for header in table.headers):
        if spec.columns.get(name):
            return table.find(str(spec.columns[name]), "--where")
        roles = [role_for(header, model, spec.fixed) for header in table.headers]
        for role in ("date", "t") if name == "t" and condition.has_dates else (name,):
            if roles.count(role) == 1:
                return roles.index(role)
    return table.find(name, "--where")


def groups_of(spec: ExperimentSpec, by: Sequence[str]) -> Iterator[tuple[str, Table]]:
    """One table for each combination of the values in the columns `by`, in the order of the file."""
    table = open_table(spec, find_model(spec.model))
    keys = zip(*(table.texts(table.find(name, "--by")) for name in by), strict=True)
    groups: dict[tuple[str, ...], list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key, []).append(index)
    for key, rows in groups.items():
        label = ", ".join(f"{name} = {value}" for name, value in zip(by, key, strict=True))
        yield label, replace(table, columns=[cells[rows] for cells in table.columns], rows=table.rows[rows])


def read_observations(spec: ExperimentSpec, model: Model, free: Collection[str]) -> Observations:
    return _Reader(spec, model, free).read()


class _Reader:
    def __init__(self, spec: ExperimentSpec, model: Model, free: Collection[str]) -> None:
        self.spec, self.model, self.given = spec, model, {*spec.fixed, *free}
        self.table = spec.data if isinstance(spec.data, Table) else open_table(spec, model)
        self.wells: Wells | None = read_wells(spec, model) if spec.wells is not None else None
        self.roles: Roles = assign_roles(
            self.table, model, spec.fixed, free, spec.columns, self.wells.names if self.wells else ()
        )
        self.notes: list[str] = []
        self.skipped: dict[str, list[int]] = {}

    def read(self) -> Observations:
        self._drop_notes()
        table, roles = self.table, self.roles
        values, censored, unit = self._values()
        # A wide table is its value columns one below the other, with the other columns repeated.
        rows = np.resize(table.rows, len(values))
        columns = {name: replace(q, value=np.resize(q.value, len(values))) for name, q in self._columns().items()}
        labels = np.resize(table.texts(roles.helpers["well"]), len(values)) if "well" in roles.helpers else None

        gaps = {"value": np.isnan(values) & ~censored} | {name: np.isnan(q.value) for name, q in columns.items()}
        usable = np.ones(len(values), bool)
        for name, gap in (gaps | ({} if labels is None else {"well": labels == ""})).items():
            if (lost := rows[gap & usable]).size:
                self.skipped[f"no {name}"] = sorted({*self.skipped.get(f"no {name}", []), *lost.tolist()})
            usable &= ~gap
        if not usable.any():
            raise InputError(f"{table.source} has no row with a value and its coordinates; check --column.")

        if len(roles.values) > 1 or (self.wells and labels is None):
            named = self._spread_headers(columns)
            labels = named if labels is None else labels
        if "t" in self.model.arguments and "t" not in {*self.given, *columns}:
            self.notes.append("There is no time column, so the data are taken as a steady state.")
        columns = {name: replace(q, value=q.value[usable]) for name, q in columns.items()}
        labels = None if labels is None else labels[usable].astype(str)
        if self.wells and labels is not None:
            columns = self.wells.locate(labels, table.source) | columns
        first, censored, rows = roles.values[0], censored[usable], rows[usable]
        observed = Quantity(table.describe(first), values[usable], unit, self._dimension("c"), True)
        reading, sigma = self._reading(len(set(rows)), int(censored.sum())), columns.pop("sigma", None)
        groupings = find_groupings(table, roles, usable, columns, labels)
        return Observations(observed, columns, censored, sigma, labels, rows, reading, groupings)

    def _drop_notes(self) -> None:
        """Skip rows with no value at all, before their other cells are read as numbers."""
        table = self.table
        if all(table.columns[index].dtype.kind in "fi" for index in self.roles.used):
            return
        cells = zip(*(table.columns[index] for index in self.roles.values), strict=True)
        has_value = np.array([any(may_be_value(cell) for cell in row) for row in cells])
        for index in np.flatnonzero(~has_value):
            words = [cell for cells in table.columns if not is_missing(cell := cells[index]) and not is_value(cell)]
            is_note = words and not any(is_value(table.columns[column][index]) for column in self.roles.used)
            self.skipped.setdefault("a note" if is_note else "no value", []).append(int(table.rows[index]))
        if not has_value.any():
            raise InputError(
                f"{table.describe(self.roles.values[0])} holds no numbers; choose another with --column c=HEADER."
            )
        self.table = replace(table.keep(has_value, ""), ignored=table.ignored)

    def _values(self) -> tuple[Array, Array, str | None]:
        table, helpers, parts = self.table, self.roles.helpers, []
        for index in self.roles.values:
            numbers, header = table.numbers(index), table.headers[index]
            unit = numbers.unit or header.unit
            is_position = len(self.roles.values) > 1 and position_in(header, self.model, coordinates(self.model))
            if unit and is_position and (has_dimension(unit, "L") or unit[0].isdigit() or "=" in unit):
                unit = None
            scale = 0.01 if header.is_relative and unit == "%" else 1.0
            parts.append((numbers.values * scale, numbers.below, None if header.is_relative else unit))
        values, censored = (np.concatenate([part[which] for part in parts]) for which in (0, 1))
        units = np.repeat(np.array([part[2] or "" for part in parts], dtype=object), len(table.rows))
        if "unit" in helpers:
            units = np.tile(table.texts(helpers["unit"]), len(parts))
        if "censored" in helpers:
            censored |= np.resize(
                [text.lower() in _MARKS_A_NON_DETECT for text in table.texts(helpers["censored"])], len(values)
            )
        if "limit" in helpers:
            values = np.where(
                censored & ~(values > 0), np.resize(table.numbers(helpers["limit"]).values, len(values)), values
            )
        named = [unit for unit in dict.fromkeys(units[~np.isnan(values)]) if unit]
        for unit in named[1:]:
            own = Units(base_unit(named[0], "length"), base_unit(named[0], "time"), named[0])
            values[units == unit] *= factor(unit, self._dimension("c"), own, table.source)
            self.notes.append(f"Values in {unit} were converted to {named[0]}.")
        return values, censored, named[0] if named else None

    def _columns(self) -> dict[str, Quantity]:
        """The model's arguments and sigma, with one value for each row."""
        table, roles = self.table, self.roles
        wanted = {
            name: index
            for name, index in (roles.arguments | roles.helpers).items()
            if name in {*roles.arguments, "sigma"}
        }
        columns = {
            name: Quantity.in_column(table, index, self._dimension(name))
            for name, index in wanted.items()
            if name != "t"
        }
        if "head" in columns:
            columns["head"] = self._as_head(columns["head"], table.headers[wanted["head"]])
        if "t" in wanted:
            columns["t"], notes = read_time(table, roles, self.spec, has_delay="t0" in self.given)
            self.notes += notes
        elif self.spec.start is not None:
            raise InputError(f"{table.source} has no time column for --start; name it with --column t=HEADER.")
        return columns

    def _as_head(self, column: Quantity, header: Header) -> Quantity:
        if "pf" in (header.key, (column.unit or "").lower()):
            column = replace(column, value=10**column.value, unit="cm")
        if np.nanmin(column.value) < 0:
            return column
        self.notes.append(f"{header.text} is positive, so it is taken as suction: head = -{header.name}.")
        return replace(column, value=-column.value)

    def _spread_headers(self, columns: dict[str, Quantity]) -> Array:
        """Name each value column of a wide table, and add the position that its header gives."""
        headers, size = [self.table.headers[index] for index in self.roles.values], len(self.table.rows)
        open_axes = [name for name in coordinates(self.model) if name not in self.given and name not in columns]
        places = [at for header in headers if not self.wells and (at := position_in(header, self.model, open_axes))]
        if len(places) == len(headers) and len({(axis, unit) for axis, _, unit in places}) == 1:
            axis, _, unit = places[0]
            values = np.repeat([value for _, value, _ in places], size)
            columns[axis] = Quantity(
                f"{axis} in the headers of {self.table.source}", values, unit, self._dimension(axis), True
            )
            self.notes.append(f"The headers give {axis} = {', '.join(f'{value:g}' for _, value, _ in places)}.")
        elif not self.wells:
            self.notes.append("The value columns are taken as replicates at one place.")
            return np.repeat([""], size * len(headers))
        return np.repeat([header.name for header in headers], size)

    def _dimension(self, name: str) -> str:
        return (self.model.output(self.spec.fixed) if name in ("c", "sigma") else self.model.argument(name)).dimension

    def _reading(self, rows_used: int, non_detects: int) -> Reading:
        table, roles = self.table, self.roles
        columns: Mapping[str, Any] = roles.arguments | roles.helpers
        found = {name: str(table.headers[index]) for name, index in columns.items()}
        found["observed"] = ", ".join(str(table.headers[index]) for index in roles.values)
        if unused := [
            header.text for index, header in enumerate(table.headers) if index not in roles.used and header.text
        ]:
            self.notes.append(f"Columns not used: {', '.join(unused[:12])}{' …' if len(unused) > 12 else ''}.")
        if non_detects:
            self.notes.append(f"Non-detects: {non_detects}. They enter as censored, and not into least squares.")
        if self.wells:
            self.notes.append(f"The positions of the wells come from {self.wells.source}.")
        layout = table.layout
        if (table.decimal or table.decimal_marks) in (",", {","}):
            layout += ", decimal commas"
        skipped = list(self.skipped.items())
        return Reading(
            table.source,
            table.checksum,
            layout,
            found,
            rows_used,
            skipped,
            table.ignored,
            self.notes,
            table.headers[roles.values[0]].is_relative,
        )
