"""From a table to one list of observations, with an account of how it was read."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from forward.argument import Array
from forward.declaration import Model
from invert.case import Reading
from invert.errors import InputError
from invert.intake.assignment import assign_roles
from invert.intake.groupings import find_groupings
from invert.intake.mixing import refuse_a_mixture
from invert.intake.opening import open_table
from invert.intake.places import read_wells
from invert.intake.quantities import Quantity
from invert.intake.roles import position_in
from invert.intake.sorting import samples_only
from invert.intake.spec import ExperimentSpec
from invert.intake.time_column import read_times
from invert.intake.values import Values, read_values
from invert.messages import change
from invert.tables.headers import Header
from invert.tables.table import Table


@dataclass(frozen=True)
class Observations:
    values: Values
    columns: dict[str, Quantity]
    sigma: Quantity | None
    spans: Quantity | None  # of samples that were collected over an interval
    labels: Array | None
    rows: Array
    reading: Reading
    groupings: dict[str, Array]
    by_volume: bool  # whether the times come from volumes


def read_observations(spec: ExperimentSpec, model: Model, free: Collection[str]) -> Observations:
    return _Reader(spec, model.narrowed({*spec.fixed, *free, *spec.columns}), free).read()


class _Reader:
    def __init__(self, spec: ExperimentSpec, model: Model, free: Collection[str]) -> None:
        self.spec, self.model, self.given, self.by_volume = spec, model, {*spec.fixed, *free}, False
        table = spec.data if isinstance(spec.data, Table) else open_table(spec, model)
        self.notes, self.skipped = list(table.notes), dict[str, list[int]]()
        self.wells = read_wells(spec, model, free, self.notes) if spec.wells is not None else None
        named = {role: wanted for role, wanted in spec.columns.items() if not (self.wells and role in self.wells.named)}
        self.roles = assign_roles(table, model, spec, free, named, self.wells.names if self.wells else (), self.notes)
        self.table = samples_only(table, self.roles, self.skipped, self.notes)

    def read(self) -> Observations:
        table, roles = self.table, self.roles
        values = read_values(table, roles, self.model, self._dimension("c"), self.notes)
        size = len(values.below)
        # A wide table is its value columns one below the other, with the other columns repeated.
        rows = np.resize(table.rows, size)
        columns = {name: replace(q, value=np.resize(q.value, size)) for name, q in self._columns(values).items()}
        labels = np.resize(table.texts(roles.helpers["well"]), size) if "well" in roles.helpers else None
        usable = self._usable(values, columns, labels, rows)

        if len(roles.values) > 1 or (self.wells and labels is None):
            named = self._spread_headers(columns)
            labels = named if labels is None else labels
        if "t" in self.model.arguments and "t" not in {*self.given, *columns}:
            self._note_the_steady_state(columns)
        columns = {name: replace(q, value=q.value[usable]) for name, q in columns.items()}
        labels = None if labels is None else labels[usable].astype(str)
        if self.wells and labels is not None:
            columns = self.wells.locate(labels, table.source, self.model) | columns
        observed = replace(values.observed, value=values.observed.value[usable])
        values = Values(
            observed, values.below[usable], values.above[usable], values.rejected[usable], values.is_percent
        )
        sigma, spans = columns.pop("sigma", None), columns.pop("span", None)
        groupings = find_groupings(table, roles, usable, columns, labels)
        refuse_a_mixture(table, roles, self.spec, observed.value, columns, groupings, labels, rows[usable])
        reading = self._reading(len(set(rows[usable])), values)
        return Observations(values, columns, sigma, spans, labels, rows[usable], reading, groupings, self.by_volume)

    def _usable(self, values: Values, columns: dict[str, Quantity], labels: Array | None, rows: Array) -> Array:
        gaps = {"rejected by its flag": values.rejected, "no value": np.isnan(values.observed.value) & ~values.below}
        gaps |= {f"no {name}": np.isnan(q.value) for name, q in columns.items()}
        if labels is not None:
            gaps["no well"] = labels == ""
        usable = np.ones(len(rows), bool)
        for reason, gap in gaps.items():
            if (lost := rows[gap & usable]).size:
                self.skipped[reason] = sorted({*self.skipped.get(reason, []), *lost.tolist()})
            usable &= ~gap
        if not usable.any():
            raise InputError(
                f"{self.table.source} has no row with a value and its coordinates; check ",
                change.option("columns"),
                ".",
            )
        return usable

    def _columns(self, values: Values) -> dict[str, Quantity]:
        """The model's arguments, sigma and the span, with one value for each row."""
        table, roles, spec = self.table, self.roles, self.spec
        wanted = {
            name: at for name, at in (roles.arguments | roles.helpers).items() if name in {*roles.arguments, "sigma"}
        }
        columns = {
            name: Quantity.in_column(table, at, self._dimension(name)) for name, at in wanted.items() if name != "t"
        }
        if "head" in columns:
            columns["head"] = self._as_head(columns["head"], table.headers[wanted["head"]])
        if "t" in wanted or spec.interval is not None:
            times = read_times(
                table, roles, spec, values.observed.value[: len(table.rows)], "t0" in self.given, self.notes
            )
            columns["t"], self.by_volume = times.middle, times.by_volume
            if times.span:
                columns["span"] = times.span
        elif spec.start is not None:
            raise InputError(
                f"{table.source} has no time column for ",
                change.option("start"),
                "; name it with ",
                change.column("t"),
                ".",
            )
        return columns

    def _note_the_steady_state(self, columns: dict[str, Quantity]) -> None:
        if (
            not self.wells
            and not columns.keys() - {"sigma"}
            and len(self.table.rows) > 3
            and "t" not in self.spec.columns
        ):
            raise InputError(
                f"{self.table.source} has values, but no times or places for them. Add a column; or for readings at "
                "even steps, give ",
                change.option("interval", "1 min"),
                "; or for a steady state, ",
                change.no_column("t"),
                " (no column).",
            )
        self.notes.append("There is no time column, so the data are taken as a steady state.")

    def _as_head(self, column: Quantity, header: Header) -> Quantity:
        if "pf" in (header.key, (column.unit or "").lower()):
            column = replace(column, value=10**column.value, unit="cm")
        if np.nanmin(column.value, initial=0) < 0:
            return column
        self.notes.append(f"{header.text} is positive, so it is taken as suction: head = -{header.name}.")
        return replace(column, value=-column.value)

    def _spread_headers(self, columns: dict[str, Quantity]) -> Array:
        """Name each value column of a wide table, and add the position that its header gives."""
        headers, size = [self.table.headers[index] for index in self.roles.values], len(self.table.rows)
        open_axes = [name for name in self.model.coordinates if name not in self.given and name not in columns]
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

    def _reading(self, rows_used: int, values: Values) -> Reading:
        table, roles = self.table, self.roles
        found = {name: str(table.headers[index]) for name, index in (roles.arguments | roles.helpers).items()}
        found |= {role: str(table.headers[index]) for index, role in roles.flags.items()}
        found["observed"] = ", ".join(str(table.headers[index]) for index in roles.values)
        if unused := [
            header.text for index, header in enumerate(table.headers) if index not in roles.used and header.text
        ]:
            self.notes.append(f"Columns not used: {', '.join(unused[:12])}{' …' if len(unused) > 12 else ''}.")
        for kind, count in (("Non-detects", values.below.sum()), ("Values above the range", values.above.sum())):
            if count:
                self.notes.append(f"{kind}: {count}. They enter as censored, and not into least squares.")
        if self.wells:
            self.notes.append(f"The positions of the wells come from {self.wells.source}.")
        layout = table.layout
        if (table.decimal or table.decimal_marks) in (",", {","}):
            layout += ", decimal commas"
        skipped, is_relative = list(self.skipped.items()), table.headers[roles.values[0]].is_relative
        return Reading(
            table.source, table.checksum, layout, found, rows_used, skipped, table.ignored, self.notes, is_relative
        )
