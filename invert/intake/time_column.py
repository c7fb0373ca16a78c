"""The time column of a table, whatever it holds, as time since the start."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from forward.argument import Array
from invert.errors import InputError, concerning
from invert.intake.quantities import Quantity
from invert.intake.roles import Roles
from invert.intake.spec import ExperimentSpec
from invert.intake.time_roles import place_numbers
from invert.messages import change
from invert.messages.parts import either
from invert.tables import times
from invert.tables.cells import has_date, is_moment, is_value, text_of
from invert.tables.headers import Header
from invert.tables.table import Table
from invert.tables.times import Moments, Start
from invert.units import base_unit, convert, has_dimension, parse_units

_PER_DAY = {"d": 1, "h": 24, "min": 1440, "s": 86400}


@dataclass(frozen=True)
class Times:
    """For a sample that was collected over an interval, its middle and its length."""

    middle: Quantity
    span: Quantity | None = None
    by_volume: bool = False


def read_times(
    table: Table, roles: Roles, spec: ExperimentSpec, values: Array, has_delay: bool, notes: list[str]
) -> Times:
    """With a delay among the arguments, the first row may serve as time zero."""
    index = roles.arguments.get("t")
    if spec.interval is not None or index is None or table.headers[index].role == "fraction":
        found = _counted(table, index, spec, notes)
    elif (end := roles.helpers.get("end")) is None:
        found = Times(_Column(table, roles, spec, values, has_delay, notes).read())
    else:
        if table.headers[end].unit not in (None, table.headers[index].unit):
            raise InputError(f"{table.describe(end)} and its start differ in their units; give both in one.")
        # Each start and its end as two rows of one column, which then runs on as a clock does.
        columns = [np.repeat(cells, 2) for cells in table.columns]
        columns[index] = np.column_stack([table.columns[index], table.columns[end]]).ravel()
        doubled = replace(table, columns=columns, rows=np.repeat(table.rows, 2))
        both = _Column(doubled, roles, spec, np.repeat(values, 2), has_delay, notes).read()
        opens, closes = both.value[::2], both.value[1::2]
        if "date" in roles.helpers:  # the date is that of the start
            closes = np.where(closes < opens, closes + _PER_DAY[str(both.unit)], closes)
        if (backward := closes < opens).any():
            raise table.error(
                int(backward.argmax()),
                f"the sample ends ({text_of(table.columns[end][backward.argmax()])}) before it starts. Correct it, or "
                "swap the two columns.",
            )
        found = Times(replace(both, value=(opens + closes) / 2), replace(both, value=closes - opens))
    if found.span:
        notes.append("Each sample covers an interval, over which the model is averaged; t is its middle.")
    if not has_dimension(found.middle.unit or "", "L^3"):
        return found
    notes.append("The axis is a volume, and the time is that over flow_rate.")
    return Times(as_time(found.middle, spec), found.span and as_time(found.span, spec), by_volume=True)


def as_time(volume: Quantity, spec: ExperimentSpec) -> Quantity:
    """The time in which a volume flows."""
    flow = Quantity.parse("flow_rate", spec.fixed["flow_rate"], "L^3/T").single() if "flow_rate" in spec.fixed else None
    if flow is None or not flow.unit or not flow.value > 0 or not has_dimension(flow.unit, "L^3/T"):
        raise InputError(
            f"{volume.what} is a volume. To turn it into time, give the flow rate with its unit, as in ",
            change.fix("flow_rate", "0.5 mL/min"),
            ".",
        )
    unit, time = Quantity(volume.what, volume.value, volume.unit, "L^3").unit, base_unit(flow.unit, "time") or "min"
    return replace(
        volume, value=volume.value / (flow.value * convert(flow.unit, f"{unit}/{time}", "flow_rate")), unit=time
    )


def _counted(table: Table, index: int | None, spec: ExperimentSpec, notes: list[str]) -> Times:
    """Numbered fractions, or readings without a time, each one `interval` after the last."""
    if spec.interval is None:
        assert index is not None
        raise InputError(
            f"{table.describe(index)} numbers the fractions. Give the time or the volume of one, as in ",
            either(change.option("interval", "5 min"), change.option("interval", "2 mL")),
            ".",
        )
    step = Quantity.parse("interval", spec.interval, "T").single()
    if not step.value > 0 or spec.start is not None:
        raise InputError(
            change.option("interval"),
            " must be positive, and counts from time zero; for a delay, set t0 in place of ",
            change.option("start"),
            ".",
        )
    if index is None:
        notes.append(f"The readings are {spec.interval} apart, and the first is at time zero.")
        return Times(replace(step, value=(table.rows - table.rows[0]) * step.value, is_data=True))
    numbers = Quantity.in_column(table, index, "1")
    if numbers.unit or np.nansum(numbers.value % 1) or np.nanmin(numbers.value, initial=1) < 1:
        raise InputError(
            f"{numbers.what} does not number fractions from 1, so ",
            change.option("interval"),
            " does not apply; leave it out.",
        )
    notes.append(f"Fraction 1 starts at time zero, and each takes {spec.interval}.")
    return Times(
        replace(step, value=(numbers.value - 0.5) * step.value, is_data=True),
        replace(step, value=np.full(len(table.rows), step.value), is_data=True),
    )


@dataclass
class _Column:
    table: Table
    roles: Roles
    spec: ExperimentSpec
    values: Array
    has_delay: bool
    notes: list[str]

    def __post_init__(self) -> None:
        self.index = self.roles.arguments["t"]
        self.header, self.what = self.table.headers[self.index], self.table.describe(self.index)
        self.start = self._start()

    def read(self) -> Quantity:
        table, start = self.table, self.start
        if not table.is_numeric(self.index):
            example = next(map(text_of, table.sample(self.index)), "")
            raise InputError(
                f"{self.what} holds no times, but {example!r}; choose another with ", change.column("t"), "."
            )
        if table.holds(self.index, is_moment):
            moments = self._moments(self.index, minutes_first=self._has_minutes_first())
            is_stopwatch = (
                np.isnan(moments.days).all() and "date" not in self.roles.helpers and self._counts_from_zero(moments)
            )
            if is_stopwatch and (start is None or isinstance(start.moment, dt.timedelta)):
                return self._in_a_handy_unit(
                    (moments.seconds - (start.moment.total_seconds() if start else 0)) / _PER_DAY["s"]
                )
            return self._in_a_handy_unit(self._since_start(moments))
        plain = Quantity.in_column(table, self.index, "T")
        if np.isnan(plain.value).all():
            return plain
        on_clock = start is not None and is_moment(start.moment) and not isinstance(start.moment, dt.timedelta)
        is_fraction = "fraction" in f"{self.header.key} {self.header.unit}".lower()
        is_fraction |= on_clock and not plain.unit and 0 <= np.nanmin(plain.value) <= np.nanmax(plain.value) < 2
        could_be_serial = not plain.unit or self.header.role == "date" or on_clock
        if is_fraction or (could_be_serial and times.looks_like_serials(plain.value)):
            return Quantity(self.what, self._since_start(Moments.from_serials(plain.value)), "d", "T", True)
        return self._shifted(plain)

    def _start(self) -> Start | None:
        """A note stands for the time of its own row, or else for that of the next."""
        table, date = self.table, self.roles.helpers.get("date")
        if not table.at_start:
            return None if self.spec.start is None else Start.parse(self.spec.start)
        if (row := next((row for row in table.at_start if is_value(row[self.index])), None)) is None:
            raise InputError(
                f"{table.source} has no time at or after the note {self.spec.start!r}; give ",
                change.option("start"),
                " a time.",
            )
        moment = row[self.index]
        if not is_moment(moment):
            moment = (
                replace(
                    table,
                    columns=[np.array([cell], object) for cell in row],
                    decimal=table.decimal or min(table.decimal_marks or "."),
                )
                .numbers(self.index)
                .values[0]
            )
        self.notes.append(f"The note “{self.spec.start}” is at {text_of(moment)}.")
        if date is None or not is_moment(moment):
            return Start(moment)
        return (
            Start(f"{text_of(row[date]).removesuffix(' 00:00:00')} {moment}")
            if has_date(row[date])
            else Start(moment, float(row[date]))
        )

    def _moments(self, index: int, minutes_first: bool = False) -> Moments:
        table, header = self.table, self.table.headers[index]
        if not table.holds(index, is_moment):
            days = Quantity.in_column(table, index, "T").value
            return (
                Moments.from_serials(days)
                if times.looks_like_serials(days)
                else Moments(days, days * np.nan, days * np.nan)
            )
        is_alone = self.start is None or not has_date(self.start.moment)
        with table.locating(index):
            order = self.spec.date_order or _stated_order(header)
            moments = times.read_moments(
                list(table.columns[index]), order, minutes_first, has_clock=index != self.index, is_alone=is_alone
            )
        if (zone := re.search(r"(?:GMT|UTC) ?([+-]\d\d:?\d\d)", header.text)) and np.isnan(moments.zone).all():
            moments.zone[:] = times.read_moments([f"00:00{zone[1]}"], None).zone[0]
        return moments

    def _has_minutes_first(self) -> bool:
        """12:30 on a stopwatch may be hours and minutes, or minutes and seconds."""
        table, unit, cells = self.table, self.header.unit or "", self.table.sample(self.index)
        says_minutes = bool(re.fullmatch(r"mm?:ss?.*|min(:s\w*|s|utes?)?\.?", unit, re.I))
        short = [text for text in map(text_of, cells) if re.fullmatch(r"\d+:\d\d", text)]
        if not short:
            if (
                says_minutes
                and not any(map(has_date, cells))
                and all(re.search(r":\d\d:00$", text_of(cell)) for cell in cells)
                and not isinstance(cells[0], str)
                and table.grid
            ):
                raise InputError(
                    f"{self.what} is in minutes, but the spreadsheet holds hours ({text_of(cells[-1])}). Enter plain "
                    "minutes; or, if they are hours, give ",
                    change.column_unit("t", "h:mm"),
                    ".",
                )
            return says_minutes
        beyond_a_day = max(int(text.partition(":")[0]) for text in short) > 24
        is_stopwatch = beyond_a_day or (
            self.start is None and ("elapsed" in self.header.key or short[0] in ("0:00", "00:00"))
        )
        in_hours = parse_units(self.spec.units).time in ("h", "d") and not beyond_a_day
        if is_stopwatch and not unit and not in_hours and "date" not in self.roles.helpers:
            raise InputError(
                f"{self.what} has times like {short[-1]!r}: hours and minutes, or minutes and seconds? Give ",
                either(change.column_unit("t", "h:mm"), change.column_unit("t", "mm:ss")),
                ".",
            )
        return says_minutes

    def _counts_from_zero(self, moments: Moments) -> bool:
        header = self.header
        is_named = (
            "elapsed" in header.key
            or header.is_stated
            or bool(re.match(r"m(?!m[/.-])|h(our|r)?s?$", header.unit or "", re.I))
        )
        is_duration = isinstance(self.table.sample(self.index)[0], dt.timedelta)
        return bool(
            is_named or is_duration or np.nanmax(moments.seconds, initial=0) >= _PER_DAY["s"] or moments.seconds[0] == 0
        )

    def _since_start(self, moments: Moments) -> Array:
        start, date = self.start, self.roles.helpers.get("date")
        if date is not None:
            dates = self._moments(date)
            moments = moments._replace(days=dates.days, date_order=dates.date_order)
        counts_days = date is not None and np.nanmin(moments.days, initial=np.inf) < 1000
        if counts_days and not (
            start and (start.day is not None or start.moment == "first" or np.nanmin(moments.days) == 0)
        ):
            raise InputError(
                f"{self.what} and the day beside it give the time, but time zero is unknown. Give its day and time, "
                "as in ",
                either(change.option("start", "day 0 08:00"), change.option("start", "first")),
                ".",
            )
        if start is None and not self.has_delay:
            raise InputError(
                f"{self.what} holds dates or times of day, and time zero is unknown. Give ",
                change.option("start"),
                " (2025-06-01T08:30:00, 08:30, first for the earliest row, or the text of a note); for plain numbers, "
                "put the unit in the header.",
            )
        start = start or Start("first")
        with self.table.locating(self.index):
            days = times.since_start(moments, start, place_numbers(self.table, self.roles))
        if (
            np.isnan(moments.days).all()
            and start.day is None
            and not self.table.at_start
            and self._has_signal(days < 0)
        ):
            raise InputError(
                f"{self.what} has no dates, and its values already change before {start.moment}. Say which day is "
                "meant: ",
                either(*(change.option("start", f"{start.moment} the {day}") for day in ("day before", "same day"))),
                ".",
            )
        zero = "the earliest row" if start.moment == "first" else self.spec.start
        self.notes.append(f"Time zero is {zero}.{times.in_words(moments)}")
        return days

    def _has_signal(self, rows: Array) -> bool:
        known = np.isfinite(self.values)
        return bool((rows & known).sum() > 2 and np.ptp(self.values[rows & known]) > 0.25 * np.ptp(self.values[known]))

    def _in_a_handy_unit(self, days: Array) -> Quantity:
        """That of the header, if it names one."""
        stated = (
            base_unit(self.header.unit, "time")
            if has_dimension(self.header.unit or "", "T") and self.header.unit
            else None
        )
        if stated in _PER_DAY:
            return Quantity(self.what, days * _PER_DAY[stated], stated, "T", True)
        unit = next((unit for unit, per_day in _PER_DAY.items() if per_day * np.nanmax(days, initial=0) >= 4), "s")
        return Quantity(self.what, days * _PER_DAY[unit], unit, "T", True, unit_is_ours=True)

    def _shifted(self, plain: Quantity) -> Quantity:
        if self.start is None:
            return plain
        start: Any = self.start.moment
        if is_moment(start) and not isinstance(start, dt.timedelta):
            raise InputError(
                f"{plain.what} holds plain numbers, not dates; leave out ",
                change.option("start"),
                ", or give it a number.",
            )
        with concerning("start"):
            given = Quantity.parse("the time", np.nanmin(plain.value) if start == "first" else start, "T").single()
            zero = given.value * convert(given.unit, plain.unit, given.what) if given.unit else given.value
        self.notes.append(f"Time zero is at {zero:g} in the file's time.")
        return replace(plain, value=plain.value - zero)


def _stated_order(header: Header) -> str | None:
    """From a header such as Date (MM/DD/YYYY)."""
    match = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", f"{header.text} {header.unit}".lower())
    return order if match and (order := "".join(match.groups())) in ("dmy", "mdy", "ymd") else None
