"""One column of times, as time since the start."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from forward.argument import Array
from invert.errors import InputError, concerning
from invert.intake.quantities import Quantity
from invert.intake.rows.moments import moments_of_serials, read_stamps
from invert.intake.rows.source import Source
from invert.messages import change
from invert.messages.parts import either
from invert.tables.cells import has_date, is_moment, is_value, text_of
from invert.tables.clocks import time_of_day
from invert.tables.kinds import MOMENTS, VALUES, Kind
from invert.tables.stamps import DAY
from invert.tables.times import Moments, looks_like_serials
from invert.tables.zero import Start, since_start
from invert.units import base_unit, convert, has_dimension, parse_units

PER_DAY = {"d": 1, "h": 24, "min": 1440, "s": DAY}


class TimeColumn:
    def __init__(self, source: Source, values: Array, has_delay: bool) -> None:
        self.source, self.values, self.has_delay = source, values, has_delay
        self.table, self.roles, self.spec, self.account = source.table, source.roles, source.spec, source.account
        self.index = self.roles.arguments["t"]
        self.header, self.what = self.table.headers[self.index], self.table.describe(self.index)
        self.start = self._start()
        self.own_start = None if self.start and self.start.is_shared else self.start
        self.zero: Start | None = None

    def read(self) -> Quantity:
        table, start, kind = self.table, self.own_start, self.table.kinds[self.index]
        if kind not in VALUES:
            example = next(map(text_of, table.sample(self.index)), "")
            raise InputError(
                f"{self.what} holds no times, but {example!r}. Write them as 2025-06-01 08:30 or as numbers, or choose "
                "another column with ",
                change.column("t"),
                ".",
            )
        if kind in MOMENTS or self._is_a_clock_in_numbers():
            moments = read_stamps(self.source, self.start, kind is not Kind.NUMBERS and self._has_minutes_first())
            is_stopwatch = np.isnan(moments.days).all() and kind in MOMENTS and self._counts_from_zero(moments)
            if is_stopwatch and not (
                start and (start.is_on_a_clock or start.moment == "first" or self._is_at_a_note())
            ):
                return self._shifted(self._in_a_handy_unit(moments.seconds / DAY))
            return self._in_a_handy_unit(self._since_start(moments))
        plain = table.numbers(self.index).values
        if np.isfinite(plain).any() and self._holds_serials(plain):
            moments = moments_of_serials(self.source, self.start)
            return Quantity(self.what, self._since_start(moments), "d", "T", True)
        return self._shifted(self.source.quantity(self.index, "t", "T"))

    def _is_at_a_note(self) -> bool:
        return bool(self.table.at_start) and not isinstance(self.start and self.start.moment, dt.timedelta)

    def _is_a_clock_in_numbers(self) -> bool:
        if "fraction" in self.header.key or (clock := time_of_day(self.table, self.index)) is None:
            return False
        is_bare, start = not self.header.units_of("T"), self.own_start
        is_said = clock.is_plain and re.search("mm", str(self.header), re.I)
        if "date" in self.roles.helpers or is_said or (is_bare and clock.is_likely and start and start.is_on_a_clock):
            if start and re.fullmatch(r"\d{3,4}", digits := str(start.moment)):
                self.start = self.own_start = Start(f"{digits[:-2]}:{digits[-2:]}")
            return True
        if (
            is_bare
            and clock.is_likely
            and not self.header.is_stated
            and _evenness(clock.seconds) > max(0.7, _evenness(self.table.plain(self.index)))
        ):
            self.account.doubt(
                f"{self.what} is taken as elapsed time, but its steps are even only as a time of day, such as 1130.",
                [change.column_unit("t", "hhmm")],
                change.column_unit("t", parse_units(self.spec.units).time or "-"),
            )
        return False

    def _holds_serials(self, plain: Array) -> bool:
        """Or fractions of a day, or Unix times."""
        on_clock, unit = bool(self.own_start and self.own_start.is_on_a_clock), self.header.unit
        if "fraction" in f"{self.header.key} {unit}".lower():
            return True
        is_fraction = on_clock and not unit and 0 <= np.nanmin(plain) <= np.nanmax(plain) < 2
        could_be = (
            not unit or not has_dimension(unit, "T") or self.header.role == "date" or on_clock or np.nanmin(plain) > 1e9
        )
        return bool(is_fraction or (could_be and looks_like_serials(plain)))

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
        self.account.note(f"The note “{self.spec.start}” is at {text_of(moment)}.")
        if date is None or not is_moment(moment):
            return Start(moment)
        return (
            Start(f"{text_of(row[date]).removesuffix(' 00:00:00')} {moment}")
            if has_date(row[date])
            else Start(moment, float(row[date]))
        )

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
            self.own_start is None and ("elapsed" in self.header.key or short[0] in ("0:00", "00:00"))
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
            or re.match(r"m(?!m[/.-])|h(our|r)?s?$", header.unit or "", re.I)
        )
        is_beyond_a_day = np.nanmax(moments.seconds, initial=0) >= DAY
        return bool(is_named or moments.are_durations or is_beyond_a_day or moments.seconds[0] == 0)

    def _since_start(self, moments: Moments) -> Array:
        start, first_day = self.start, np.nanmin(moments.days, initial=np.inf)
        if first_day < 1000 and not (start and (start.day is not None or start.moment == "first" or first_day == 0)):
            raise InputError(
                f"{self.what} and the day beside it give the time, but time zero is unknown. Give its day and time, "
                "as in ",
                either(change.option("start", "day 0 08:00"), change.option("start", "first")),
                ".",
            )
        if not (self.has_delay or self.own_start or (start and start.is_on_a_clock)):
            raise InputError(
                f"{self.what} holds dates or times of day, and time zero is unknown. Give ",
                change.option("start"),
                " (2025-06-01T08:30:00, 08:30, first for the earliest row, or the text of a note); for plain numbers, "
                "put the unit in the header. For a plume at its steady state, give ",
                change.no_column("t"),
                ".",
            )
        start = start or Start("first")
        with self.table.locating(self.index):
            days, self.zero = since_start(moments, start, self.roles.place_numbers(self.table))
        is_day_open = np.isnan(moments.days).all() and start.day is None and not self.table.at_start
        if is_day_open and self._has_signal(days < 0):
            raise InputError(
                f"{self.what} has no dates, and its values already change before {start.moment}. Say which day is "
                "meant: ",
                either(*(change.option("start", f"{start.moment} the {day}") for day in ("day before", "same day"))),
                ".",
            )
        zero = "the earliest row" if start.moment == "first" else self.spec.start if self.own_start else start.moment
        self.account.note(f"Time zero is {zero}.{moments.in_words()}")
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
        if stated in PER_DAY:
            return Quantity(self.what, days * PER_DAY[stated], stated, "T", True)
        unit = next((unit for unit, per_day in PER_DAY.items() if per_day * np.nanmax(days, initial=0) >= 4), "s")
        return Quantity(self.what, days * PER_DAY[unit], unit, "T", True, unit_is_ours=True)

    def _shifted(self, plain: Quantity) -> Quantity:
        if self.own_start is None or np.isnan(plain.value).all():
            return plain
        if self.own_start.is_on_a_clock:
            stamps = [change.column("t", self.table.name_of(at)) for at in self.table.of_kind(*MOMENTS)[-1:]]
            raise InputError(
                f"{plain.what} holds plain numbers, not dates; leave out ",
                change.option("start"),
                ", or give it a number",
                [", or take the time stamps with ", stamps] if stamps else "",
                ".",
            )
        start = np.nanmin(plain.value) if self.own_start.moment == "first" else self.own_start.moment
        with concerning("start"):
            given = Quantity.parse("the time", start, "T").single()
            zero = float(given.value * convert(given.unit, plain.unit, given.what) if given.unit else given.value)
        self.account.note(f"Time zero is at {zero:g} in the file's time.")
        self.zero = Start(f"{zero:.15g} {plain.unit or ''}".strip(), is_shared=True)
        return replace(plain, value=plain.value - zero)


def _evenness(times: Array) -> float:
    """The share of the steps that equal the usual one."""
    steps = np.diff(times[np.isfinite(times)])
    return float(np.isclose(steps, np.median(steps)).mean()) if len(steps) > 4 else 0.0
