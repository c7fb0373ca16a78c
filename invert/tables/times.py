"""A column of dates, clock times, spreadsheet serials or Unix times, as days and seconds."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from forward.argument import Array
from invert.messages import change
from invert.messages.parts import either
from invert.tables import stamps
from invert.tables.cells import CellError, is_missing, text_of
from invert.tables.stamps import DAY, SERIAL_ZERO, Stamp

_UNIX_ZERO = 25569
_PER_SECOND = (1, 1e3, 1e6, 1e9)  # in which Unix times are counted


class Moments(NamedTuple):
    """Spreadsheet serials of the dates, and seconds of the clock; NaN where a cell has none."""

    days: Array
    seconds: Array
    zone: Array  # seconds ahead of UTC
    date_order: str | None = None  # where the cells settle it
    are_durations: bool = False

    @classmethod
    def of_days(cls, days: Array) -> Moments:
        return cls(days, days * np.nan, days * np.nan)

    @classmethod
    def from_serials(cls, serials: Array) -> Moments:
        if (compact := _as_compact_dates(serials)) is not None:
            return read_moments(compact, None)
        zone = np.full(len(serials), np.nan)
        if (per_second := _unix_scale(serials)) is not None:
            serials, zone = serials / per_second / DAY + _UNIX_ZERO, np.zeros(len(serials))
        days = np.floor(serials) if np.nanmin(serials) > 1000 else np.full(len(serials), np.nan)
        return cls(days, np.round((serials - np.nan_to_num(days)) * DAY, 5), zone)

    def in_words(self) -> str:
        """The first and the last date as they were understood; empty if there are none."""
        if not (self.days > 1000).any():
            return ""
        first, last = (SERIAL_ZERO + dt.timedelta(days=end(self.days)) for end in (np.nanmin, np.nanmax))
        return f" The dates run from {first.day} {first:%B %Y} to {last.day} {last:%B %Y}."


def looks_like_serials(values: Array) -> bool:
    if not np.isfinite(values).any():
        return False
    low, high = np.nanmin(values), np.nanmax(values)
    of_a_spreadsheet = bool(30000 < low <= high < 60000 and high - low < 0.08 * low)
    return of_a_spreadsheet or _as_compact_dates(values) is not None or _unix_scale(values) is not None


def has_time_of_day(cells: Sequence[Any]) -> bool:
    """Whether dates or their serials say more than the day."""
    clocks = (stamp.clock if (stamp := stamps.parse(text_of(cell))) else () for cell in cells)
    serials = (re.fullmatch(r"\d{5}[.,]\d*[1-9]\d*|\d{9,}(\.\d*)?|1\.\d+e\+\d+", text_of(cell)) for cell in cells)
    return any(map(any, clocks)) or any(serials)


def _unix_scale(values: Array) -> float | None:
    low, high = np.nanmin(values), np.nanmax(values)
    return next((one for one in _PER_SECOND if 6e8 * one < low <= high < min(3e9 * one, 1.5 * low)), None)


def _as_compact_dates(values: Array) -> list[str] | None:
    """As in 20250601 or 202506010830."""
    form = re.compile(r"((?:19[5-9]|20\d)\d)(0[1-9]|1[0-2])([0-2]\d|3[01])(\d{4}|\d{6})?")
    texts = []
    for value in values:
        if not (match := form.fullmatch(text_of(value))) and not np.isnan(value):
            return None
        texts.append(match.expand(r"\1-\2-\3 \4") if match else "")
    return texts


def read_moments(
    cells: Sequence[Any],
    date_order: str | None,
    minutes_first: bool = False,
    *,
    has_clock: bool = False,
    is_alone: bool = False,
) -> Moments:
    """`has_clock` if another column holds the time of day; `is_alone` if no other date will be set against these."""
    days, seconds, zone = np.full((3, len(cells)), np.nan)
    dates: dict[str, list[int]] = {}
    are_durations = False
    for index, cell in enumerate(cells):
        text = text_of(cell)
        if isinstance(cell, dt.timedelta):
            seconds[index], are_durations = cell.total_seconds(), True
        elif stamp := stamps.parse(text, among_others=True):
            if stamp.date:
                dates.setdefault(stamp.date, []).append(index)
            if stamp.clock:
                seconds[index] = _seconds(index, text, stamp, minutes_first)
            if stamp.zone is not None:
                zone[index] = stamp.zone
            are_durations |= stamp.is_duration and not text.lower().endswith("h")
        elif re.match(r"\d", text) and not is_missing(cell) and not re.search(r"[a-z]{4}", text):
            raise CellError(index, f"{text!r} is not a date or time like the others. Write it as 2025-06-01 08:30")
    order = date_order or _date_order(dates, has_clock or not np.isnan(seconds).all(), is_alone)
    for text, indexes in dates.items():
        if (serial := stamps.serial(text, order or "dmy")) is None:
            message = f"{text!r} is not a date in the order {order or 'dmy'}. Correct it, or give "
            raise CellError(indexes[0], message, change.option("date_order"))
        days[indexes] = serial
    return Moments(days, seconds, zone, order, are_durations)


def _seconds(index: int, text: str, stamp: Stamp, minutes_first: bool) -> float:
    fields, is_afternoon = stamp.clock, stamp.is_afternoon
    hours, minutes, seconds = fields if len(fields) == 3 else (0, *fields) if minutes_first else (*fields, 0)
    is_beyond = seconds >= 61 or (minutes >= 60 and hours + (not minutes_first) > 0)
    if not stamp.is_duration and (is_beyond or (is_afternoon is False and hours > 12)):
        raise CellError(index, f"{text!r} is not a time of day. Correct it")
    if is_afternoon is not None:
        hours = hours % 12 + 12 * is_afternoon
    return hours * 3600 + minutes * 60 + seconds


def _date_order(dates: dict[str, list[int]], has_clock: bool, is_alone: bool) -> str | None:
    """The one order of day, month and year that makes sense of all the dates; None if it makes no difference."""
    numeric = [text for text in dates if stamps.is_numeric(text)]
    if not numeric:
        return None
    orders = ["dmy"] if any("." in text for text in numeric) else ["dmy", "mdy"]
    readings = {order: serials for order in (*orders, "ymd") if (serials := _serials(numeric, order)) is not None}
    # Few write the year first with two digits, so that reading counts only where the others jump by years.
    usual = [np.ptp(readings[order]) for order in orders if order in readings]
    if usual and "ymd" in readings and not 10 * np.ptp(readings["ymd"]) < min(usual):
        del readings["ymd"]
    if len(readings) < 2:
        return next(iter(readings), orders[0])
    first, *others = readings.values()
    if all(np.array_equal(first - is_alone * first[0], other - is_alone * other[0]) for other in others):
        return None
    # A log that runs through midnight goes on on the next day.
    unbroken = [
        order for order, serials in readings.items() if len(serials) > 1 and np.diff(np.sort(serials)).max() <= 1
    ]
    if has_clock and len(unbroken) == 1 and sum(map(len, dates.values())) >= 3 * len(dates):
        return unbroken[0]
    text = next(text for text, *serials in zip(numeric, *readings.values(), strict=True) if len(set(serials)) > 1)
    choices = either(*(change.option("date_order", order) for order in readings))
    raise CellError(dates[text][0], f"the date {text!r} is ambiguous. Give ", choices)


def _serials(texts: list[str], order: str) -> Array | None:
    serials = [stamps.serial(text, order) for text in texts]
    return None if None in serials else np.array(serials)
