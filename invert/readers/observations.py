"""From a table to one list of observations, with an account of how it was read."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from forward.argument import Array, suggestion
from forward.declaration import Model
from invert.case import Reading, Units
from invert.errors import InputError
from invert.readers import times
from invert.readers.cells import is_missing, is_moment, is_value, may_be_value, text_of
from invert.readers.places import Wells, read_wells
from invert.readers.quantities import Quantity
from invert.readers.roles import Roles, assign_roles, coordinates, position_in, role_for
from invert.readers.spec import ExperimentSpec, find_model
from invert.readers.tables import Table, read_table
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
    is_relative: bool
    reading: Reading


def open_table(spec: ExperimentSpec, model: Model) -> Table:
    """The spec's table, cut down to the rows that `where` asks for."""

    def suits(table: Table) -> bool:
        roles = [role_for(header, model, spec.fixed) for header in table.headers if header.text]
        named = any(header.is_called(str(name)) for header in table.headers for name in spec.columns.values())
        placed = {*coordinates(model), "date"} & set(roles)
        return named or (bool(placed) and not set(roles) <= {"well", "x", "y", "z"})

    named = [str(name) for name in (*spec.columns.values(), *spec.where) if not str(name).isdecimal()]
    table = read_table(
        spec.data, suits=suits, named=named, sheet=spec.sheet, encoding=spec.encoding, decimal=spec.decimal
    )
    for name, wanted in spec.where.items():
        column = table.find(name, "--where")
        choices = [text_of(choice).casefold() for choice in (wanted if isinstance(wanted, list) else [wanted])]
        texts = table.texts(column)
        matches = np.isin([text.casefold() for text in texts], choices)
        if table.is_numeric(column) and all(
            re.fullmatch(r"[-+\d.e]+", choice) and is_value(choice) for choice in choices
        ):
            matches |= np.isin(table.numbers(column).values, np.array(choices, dtype=float))
        if not matches.any():
            known = sorted(set(texts) - {""})[:20]
            raise InputError(f"{table.source} has no row with {name} = {wanted}. {suggestion(str(wanted), known)}")
        table = table.keep(matches, f"{name} is not {wanted}")
    return table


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
        table, roles = self.table, self.roles
        self._drop_notes()
        table, count = self.table, len(roles.values)
        values, censored, unit = self._values()
        columns = {name: self._argument(name, index) for name, index in roles.arguments.items() if name != "t"}
        labels = table.texts(roles.helpers["well"]) if "well" in roles.helpers else None
        if "t" in roles.arguments:
            keys = [q.value for q in columns.values()] + ([] if labels is None else [labels])
            curve = (
                np.unique([str(key) for key in zip(*keys, strict=True)], return_inverse=True)[1]
                if keys
                else 0 * table.rows
            )
            columns["t"] = self._time(curve)
        elif self.spec.start is not None:
            raise InputError(f"{table.source} has no time column for --start; name it with --column t=HEADER.")
        elif "t" in self.model.arguments and "t" not in self.given:
            self.notes.append("There is no time column, so the data are taken as a steady state.")
        sigma = self._argument("sigma", roles.helpers["sigma"]) if "sigma" in roles.helpers else None

        # A wide table is its value columns one below the other.
        rows = np.tile(table.rows, count)
        usable = self._usable(~np.isnan(values) | censored, rows, "no value")
        for name, quantity in (*columns.items(), *([("sigma", sigma)] if sigma else [])):
            usable &= self._usable(~np.isnan(np.tile(quantity.value, count)) | ~usable, rows, f"no {name}")
        labels = np.tile(labels, count) if labels is not None else None
        if labels is not None:
            usable &= self._usable((labels != "") | ~usable, rows, "no well")
        if not usable.any():
            raise InputError(
                f"{table.source} has no row with a value and its coordinates; check --column and --decimal."
            )

        def taken(quantity: Quantity) -> Quantity:
            return replace(quantity, value=np.resize(quantity.value, len(rows))[usable])

        if count > 1 or (self.wells and labels is None):
            labels = self._spread_headers(columns)
        columns = {name: taken(quantity) for name, quantity in columns.items()}
        labels = None if labels is None else labels[usable].astype(str)
        if self.wells and labels is not None:
            columns = self.wells.locate(labels, table.source) | columns
        header = table.headers[roles.values[0]]
        observed = Quantity(self._what(roles.values[0]), values[usable], unit, self._dimension("c"), True)
        reading = self._reading(int(np.unique(rows[usable]).size), int(censored[usable].sum()))
        sigma = sigma and taken(sigma)
        return Observations(
            observed, columns, censored[usable], sigma, labels, rows[usable], header.is_relative, reading
        )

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
                f"{self._what(self.roles.values[0])} holds no numbers; choose another with --column c=HEADER."
            )
        self.table = replace(table.keep(has_value, ""), ignored=table.ignored)

    def _usable(self, usable: Array, rows: Array, reason: str) -> Array:
        if not usable.all():
            self.skipped[reason] = sorted({*self.skipped.get(reason, []), *rows[~usable].tolist()})
        return usable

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

    def _argument(self, name: str, index: int) -> Quantity:
        numbers, header = self.table.numbers(index), self.table.headers[index]
        if numbers.below.any():
            raise self.table.error(int(numbers.below.argmax()), f"{name} cannot be a non-detect; give its value.")
        values, unit = numbers.values, numbers.unit or header.unit
        if name == "head" and "pf" in (header.key, (unit or "").lower()):
            values, unit = 10**values, "cm"
        if name == "head" and np.nanmin(values) >= 0:
            values = -values
            self.notes.append(f"{header.text} is positive, so it is taken as suction: head = -{header.name}.")
        return Quantity(self._what(index), values, unit, self._dimension(name), True)

    def _time(self, curve: Array) -> Quantity:
        table, index, spec = self.table, self.roles.arguments["t"], self.spec
        header, cells, start = table.headers[index], table.columns[index], spec.start
        with table.locating(index):
            if 2 * sum(map(is_moment, cells[:20])) > len(cells[:20]):
                minutes_first = bool(re.fullmatch(r"mm?:ss?|min(:s\w*)?", header.unit or "", re.I))
                moments, own_unit = times.read_moments(list(cells), spec.date_order, minutes_first), None
                is_stopwatch = "elapsed" in header.key or minutes_first or isinstance(cells[0], dt.timedelta)
                is_stopwatch |= np.nanmax(moments.seconds, initial=0) >= 86400 or moments.seconds[0] == 0
                if is_stopwatch and np.isnan(moments.days).all() and "date" not in self.roles.helpers and start is None:
                    return self._elapsed(index, moments.seconds / 86400)
            else:
                plain = self._argument("t", index)
                is_fraction = "fraction" in f"{header.key} {header.unit}".lower()
                is_fraction |= (
                    is_moment(start) and not plain.unit and 0 <= np.nanmin(plain.value) <= np.nanmax(plain.value) < 2
                )
                could_be_serial = not plain.unit or header.role == "date" or is_moment(start)
                if not is_fraction and not (could_be_serial and times.looks_like_serials(plain.value)):
                    return self._shifted(plain)
                moments, own_unit = times.Moments.from_serials(plain.value), "d"
            if (date := self.roles.helpers.get("date")) is not None:
                with table.locating(date):
                    moments = moments._replace(days=times.read_moments(list(table.columns[date]), spec.date_order).days)
            if start is None and "t0" not in self.given:
                raise InputError(
                    f"{self._what(index)} holds dates or times of day, and time zero is unknown. Give --start "
                    "(2025-06-01T08:30:00, 08:30, or first for the earliest row); "
                    "for plain numbers, put the unit in the header."
                )
            days, note = times.since_start(moments, "first" if start is None else start, curve, spec.date_order)
        self.notes.append(note)
        return Quantity(self._what(index), days, own_unit, "T", True) if own_unit else self._elapsed(index, days)

    def _elapsed(self, index: int, days: Array) -> Quantity:
        unit, per_day = next(
            pair
            for pair in (("d", 1), ("h", 24), ("min", 1440), ("s", 86400))
            if pair[1] * np.nanmax(days) >= 4 or pair[0] == "s"
        )
        return Quantity(self._what(index), days * per_day, unit, "T", True, unit_is_ours=True)

    def _shifted(self, plain: Quantity) -> Quantity:
        if (start := self.spec.start) is None:
            return plain
        if is_moment(start) or not (start == "first" or is_value(start)):
            raise InputError(f"{plain.what} holds plain numbers, not dates; leave out --start, or give it a number.")
        given = Quantity.parse("--start", np.nanmin(plain.value) if start == "first" else start, "T").single()
        zero = given.convert(Units(time=plain.unit))
        self.notes.append(f"Time zero is at {zero:g} in the file's time.")
        return replace(plain, value=plain.value - zero)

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

    def _what(self, index: int) -> str:
        return f"column {self.table.headers[index].text!r} of {self.table.source}"

    def _reading(self, rows_used: int, non_detects: int) -> Reading:
        table, roles = self.table, self.roles
        columns: Mapping[str, Any] = roles.arguments | roles.helpers
        found = {name: str(table.headers[index]) for name, index in columns.items()}
        found["observed"] = ", ".join(str(table.headers[index]) for index in roles.values)
        if unused := [
            header.text for index, header in enumerate(table.headers) if index not in roles.used and header.text
        ]:
            self.notes.append(f"Columns not used: {', '.join(unused[:12])}{' …' * (len(unused) > 12)}.")
        if non_detects:
            self.notes.append(f"Non-detects: {non_detects}. They enter as censored, and not into least squares.")
        if self.wells:
            self.notes.append(f"The positions of the wells come from {self.wells.source}.")
        layout = table.layout + ", decimal commas" * ((table.decimal or table.decimal_marks) in (",", {","}))
        skipped = list(self.skipped.items())
        return Reading(table.source, table.checksum, layout, found, rows_used, skipped, table.ignored, self.notes)
