"""From a file to one list of observations, with an account of how it was read."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from forward.argument import Array
from forward.declaration import Model
from forward.extents import extent_of
from forward.flow import NAMES
from invert.errors import InputError
from invert.intake import further
from invert.intake.account import Account
from invert.intake.columns.assignment import assign_roles
from invert.intake.columns.roles import unknown_column
from invert.intake.files import leftovers
from invert.intake.files.places import WELLS, Wells, below_the_water, read_wells
from invert.intake.meaning import WellNames, position_in
from invert.intake.opening.tables import open_table
from invert.intake.quantities import Quantity
from invert.intake.rows.extents import is_overruled, read_arguments
from invert.intake.rows.flows import LoggedFlow, doubt_an_unused_flow, take_history
from invert.intake.rows.groupings import find_groupings
from invert.intake.rows.mixing import refuse_a_mixture
from invert.intake.rows.samples import samples_only
from invert.intake.rows.source import Source
from invert.intake.rows.temperature import compensated
from invert.intake.rows.times import Times, read_times
from invert.intake.rows.values import Values, read_values
from invert.intake.spec import ExperimentSpec, find_model
from invert.messages import change
from invert.tables.headers import Header
from invert.tables.ranges import range_in
from invert.tables.table import Table
from invert.tables.zero import Start


@dataclass(frozen=True)
class Observations:
    source: Source
    values: Values
    columns: dict[str, Quantity]
    labels: Array | None
    rows: Array
    groupings: dict[str, Array]
    by_volume: bool  # whether the times come from volumes
    zero: Start | None
    wells: Wells | None
    flow: LoggedFlow

    def count_rows(self, wanted: Array | slice = slice(None)) -> int:
        """Of the file. Each sheet numbers its own."""
        rows = self.rows[wanted]
        return len(rows) if self.source.table.sheets[1:] else len(set(rows))

    @property
    def is_relative(self) -> bool:
        return self.source.table.headers[self.source.roles.values[0]].is_relative


def read_observations(
    spec: ExperimentSpec,
    model: Model,
    free: Collection[str] = (),
    histories: Collection[str] = (),
    data: ExperimentSpec | None = None,
) -> Observations:
    """`histories` name further files, whose options are not for this one. For such a file, `data` are the data's."""
    model = model.narrowed({*spec.fixed, *free, *(name.removeprefix(f"{WELLS}.") for name in spec.columns)})
    table, spec, wells = open_data(spec, model, free, histories, data)
    return _Reader(table, spec, model, free, wells).read()


def open_data(
    spec: ExperimentSpec,
    model: Model,
    free: Collection[str] = (),
    histories: Collection[str] = (),
    data: ExperimentSpec | None = None,
) -> tuple[Table, ExperimentSpec, Wells | None]:
    """The table, the options that are left for it, and its wells."""
    wells = read_wells(spec, model, free) if spec.wells is not None else None
    spec = further.without([*histories, *([WELLS] if wells else [])], spec)
    if wells:
        columns = {role: name for role, name in spec.columns.items() if role not in wells.taken["columns"]}
        spec = msgspec.structs.replace(spec, columns=columns)
    if isinstance(spec.data, Table):
        return spec.data, spec, wells
    return (
        open_table(spec, model, wells.names if wells else None, data, wells.taken["column_units"] if wells else ()),
        spec,
        wells,
    )


def groups_of(spec: ExperimentSpec, by: Sequence[str]) -> Iterator[tuple[str, Table]]:
    """One table for each combination of the values in the columns `by`, in the order of the file."""
    table, _, _ = open_data(spec, find_model(spec.model), spec.free, spec.fixed)
    keys = zip(*(table.texts(table.find(name, change.option("by"))) for name in by), strict=True)
    groups: dict[tuple[str, ...], list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key, []).append(index)
    for key, rows in groups.items():
        label = ", ".join(f"{name} = {value}" for name, value in zip(by, key, strict=True))
        yield label, replace(table, columns=[cells[rows] for cells in table.columns], rows=table.rows[rows])


class _Reader:
    def __init__(
        self, table: Table, spec: ExperimentSpec, model: Model, free: Collection[str], wells: Wells | None
    ) -> None:
        self.spec, self.model, self.given, self.wells = spec, model, {*spec.fixed, *free}, wells
        self.account, self.names = Account(list(table.notes)), wells.names if wells else WellNames()
        self.roles = assign_roles(table, model, spec, free, self.names, self.account)
        self.source = samples_only(Source(table, self.roles, spec, self.account), self.names)
        self.table = self.source.table

    def read(self) -> Observations:
        table, roles = self.table, self.roles
        values = compensated(self.source, read_values(self.source, self.model, self._dimension("c")))
        times, size = self._times(values), len(values.below)
        columns = self._arguments() | ({"t": times.middle} if times else {})
        if times and times.span and not is_overruled(self.source, "t"):
            columns["t_extent"] = times.span
        by_volume = bool(times and times.by_volume)
        flow = take_history(self.source, self.model, columns, self.given, by_volume)
        doubt_an_unused_flow(self.source, self.model, self.spec.fixed)
        # A wide table is its value columns one below the other, with the other columns repeated.
        rows = np.resize(table.rows, size)
        columns = {name: replace(q, value=np.resize(q.value, size)) for name, q in columns.items()}
        labels = np.resize(table.texts(roles.helpers["well"]), size) if "well" in roles.helpers else None
        usable = self._usable(values, columns, labels, rows)

        if len(roles.values) > 1 or (self.wells and labels is None):
            named = self._spread_headers(columns) if labels is None or not self.wells else labels
            labels = named if labels is None else labels
        if "t" in self.model.arguments and "t" not in {*self.given, *columns}:
            self._note_the_steady_state(columns)
        columns = {name: replace(q, value=q.value[usable]) for name, q in columns.items()}
        labels = None if labels is None else labels[usable].astype(str)
        if self.wells and labels is not None:
            columns = self._located(columns, self.wells, labels)
        values, places = values.of(usable), {name: q for name, q in columns.items() if name not in self.model.extents}
        groupings = find_groupings(table, roles, usable, places, labels)
        refuse_a_mixture(self.source, values.observed.value, places, groupings, labels, rows[usable])
        for kind, count in (("Non-detects", values.below.sum()), ("Values above the range", values.above.sum())):
            if count:
                self.account.note(f"{kind}: {count}. They enter as censored, and not into least squares.")
        leftovers.doubt_them(
            self.source, self.model, {*self.given, *columns}, self.wells.source if self.wells else None
        )
        zero = times.zero if times else None
        return Observations(
            self.source, values, columns, labels, rows[usable], groupings, by_volume, zero, self.wells, flow
        )

    def _usable(self, values: Values, columns: dict[str, Quantity], labels: Array | None, rows: Array) -> Array:
        gaps = {"rejected by its flag": values.rejected, "no value": np.isnan(values.observed.value) & ~values.below}
        gaps |= {f"no {name}": np.isnan(q.value) for name, q in columns.items()}
        if values.errors:
            gaps["no sigma"] = np.isnan(values.errors.value)
        if labels is not None:
            gaps["no well"] = labels == ""
        usable = ~np.any(list(gaps.values()), axis=0)
        if not usable.any():
            raise InputError(
                f"{self.table.source} has no row with a value and its coordinates; check ",
                change.option("columns"),
                ".",
            )
        is_told = np.isin(rows, [row for own in self.account.skipped.values() for row in own])
        if (logged := self.roles.arguments.keys() & set(NAMES)) and not logged & columns.keys():
            is_told |= gaps["no value"]  # such a row has served for its flow
        if len(self.roles.values) > 1 and gaps["no value"].any():
            # In a wide table, an empty cell is a well that was not sampled that day.
            is_empty = np.concatenate([self.table.texts(at) for at in self.roles.values]) == ""
            is_told |= is_empty & np.isin(rows, rows[usable])
        for reason, gap in gaps.items():
            self.account.skip(reason, rows[gap & ~is_told])
            is_told |= gap
        return usable

    def _arguments(self) -> dict[str, Quantity]:
        """Those of the model but the time, with one value for each row."""
        wanted = {name: at for name, at in self.roles.arguments.items() if name != "t"}
        columns = read_arguments(self.source, self.model, wanted)
        if "head" in columns:
            columns["head"] = self._as_head(columns["head"], self.table.headers[wanted["head"]])
        return below_the_water(self.source, columns)

    def _times(self, values: Values) -> Times | None:
        if self.spec.interval is not None and not self.model.takes("t"):
            raise InputError(f"{self.model.name} has no time; leave out ", change.option("interval"), ".")
        if "t" in self.roles.arguments or self.spec.interval is not None:
            return read_times(self.source, values.observed.value[: len(self.table.rows)], "t0" in self.given)
        if self.spec.start is not None:
            raise InputError(
                f"{self.table.source} has no time column for ",
                change.option("start"),
                ". ",
                leftovers.unread_times(self.source) or ["Name it with ", change.column("t"), "."],
            )
        return None

    def _located(self, columns: dict[str, Quantity], wells: Wells, labels: Array) -> dict[str, Quantity]:
        """Where both tables give a position, the data's stands, unless it is only a depth that passed for x."""
        located = wells.locate(labels, self.table.source, self.model)
        for name in (located.keys() & self.roles.arguments.keys()) - self.spec.columns.keys():
            own, other, header = columns[name], located[name], self.table.headers[self.roles.arguments[name]]
            if name == "x" and header.role in ("depth", "z"):
                del columns[name], self.roles.arguments[name]
            elif own.unit != other.unit or not np.allclose(own.value, other.value, rtol=1e-3):
                self.account.doubt(
                    f"{name} is taken from {own.what}, but {other.what} gives other values.",
                    [change.no_column(name)],
                    change.no_column(f"{WELLS}.{name}")
                    if located.keys() - {name}
                    else change.column(name, self.roles.arguments[name] + 1),
                )
        return located | columns

    def _note_the_steady_state(self, columns: dict[str, Quantity]) -> None:
        if not self.wells and not columns and len(self.table.rows) > 3 and "t" not in self.spec.columns:
            raise InputError(
                f"{self.table.source} has values, but no times or places for them. ",
                leftovers.unread_times(self.source),
                "Add a column; or for readings at even steps, give ",
                change.option("interval", "1 min"),
                "; or for a steady state, ",
                change.no_column("t"),
                " (no column).",
            )
        self.account.note("There is no time column, so the data are taken as a steady state.")

    def _as_head(self, column: Quantity, header: Header) -> Quantity:
        if "pf" in (header.key, (column.unit or "").lower()):
            column = replace(column, value=10**column.value, unit="cm")
        if np.nanmin(column.value, initial=0) < 0:
            return column
        self.account.note(f"{header.text} is positive, so it is taken as suction: head = -{header.name}.")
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
            if any(ranges := [*map(range_in, headers)]) and not is_overruled(self.source, axis):
                sizes = np.repeat([one[1] if one else 0.0 for one in ranges], size)
                columns[extent_of(axis)] = replace(columns[axis], value=sizes)
            self.account.note(f"The headers give {axis} = {', '.join(f'{value:g}' for _, value, _ in places)}.")
        elif not self.wells:
            self.account.note("The value columns are taken as replicates at one place.")
            return np.repeat([""], size * len(headers))
        elif not all(map(self.names.in_header, headers)):
            raise unknown_column(self.table, "well", self.roles.spare(self.table))
        return np.repeat([(self.wells and self.names.in_header(header)) or header.name for header in headers], size)

    def _dimension(self, name: str) -> str:
        return (self.model.output(self.spec.fixed) if name == "c" else self.model.argument(name)).dimension
