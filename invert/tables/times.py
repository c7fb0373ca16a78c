"""Dates, clock times, spreadsheet serials and fractions of a day, as time since the start."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.messages import change
from invert.messages.parts import either
from invert.tables.cells import MOMENT, CellError, is_missing, is_moment, is_value, text_of

_DAY = 86400.0
_SERIAL_ZERO = dt.date(1899, 12, 30)
_UNIX_ZERO = 25569
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905


class Moments(NamedTuple):
    """Spreadsheet serials of the dates, and seconds of the clock; NaN where a cell has none."""

    days: Array
    seconds: Array
    zone: Array  # seconds ahead of UTC
    date_order: str | None = None  # where the cells settle it

    @classmethod
    def from_serials(cls, serials: Array) -> Moments:
        if _are_compact_dates(serials):
            return read_moments(
                [f"{one:.0f}"[:4] + f"-{one // 100 % 100:.0f}-{one % 100:.0f}" if one > 0 else "" for one in serials],
                None,
            )
        serials = serials / _DAY + _UNIX_ZERO if np.nanmin(serials) > 1e8 else serials
        days = np.floor(serials) if np.nanmin(serials) > 1000 else np.full(len(serials), np.nan)
        return cls(days, (serials - np.nan_to_num(days)) * _DAY, np.full(len(serials), np.nan))


def looks_like_serials(values: Array) -> bool:
    low, high = np.nanmin(values), np.nanmax(values)
    return _are_compact_dates(values) or bool(
        (30000 < low <= high < 60000 and high - low < 0.08 * low) or 6e8 < low <= high < min(3e9, 1.1 * low)
    )


def _are_compact_dates(values: Array) -> bool:
    """As in 20250601."""
    known = values[~np.isnan(values)]
    return bool(
        (
            (known > 19_500_000)
            & (known < 21_000_000)
            & (known % 1 == 0)
            & (known // 100 % 100 <= 12)
            & (known % 100 <= 31)
        ).all()
    )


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
    for index, cell in enumerate(cells):
        text = text_of(cell)
        if isinstance(cell, dt.timedelta):
            seconds[index] = cell.total_seconds()
        elif is_moment(cell) and (match := MOMENT.fullmatch(text)):
            if match["date"]:
                dates.setdefault(match["date"], []).append(index)
            if match["clock"]:
                seconds[index] = _seconds(index, match["clock"], match["half"], minutes_first)
            if offset := (match["zone"] or "").replace(":", ""):
                zone[index] = (
                    int(f"{offset[0]}1") * (int(offset[1:3]) * 3600 + int(offset[3:]) * 60) if offset[0] in "+-" else 0
                )
        elif re.match(r"\d", text) and not is_missing(cell) and not re.search(r"[a-z]{4}", text):
            raise CellError(index, f"{text!r} is not a date or time like the others. Write it as 2025-06-01 08:30")
    order = date_order or _date_order(dates, has_clock or not np.isnan(seconds).all(), is_alone)
    for text, indexes in dates.items():
        days[indexes] = _serial(indexes[0], text, order or "dmy")
    return Moments(days, seconds, zone, order)


class Start(NamedTuple):
    """Time zero as the user gave it: a moment or a serial, and for a mere clock time perhaps its day."""

    moment: Any
    day: float | None = None  # a day number, or for data without any, the days since that of the first row

    @classmethod
    def parse(cls, given: Any) -> Start:
        if isinstance(given, str):
            if match := re.fullmatch(r"(.+?),? (?:on )?(?:the )?(day before|same day)", given.strip(), re.I):
                return cls(match[1], -1 if "before" in match[2].lower() else 0)
            if match := re.fullmatch(r"(?:day )?(-?\d{1,3}),? (\d\d?:.+)", given.strip(), re.I):
                return cls(match[2], int(match[1]))
        return cls(given)

    @property
    def is_readable(self) -> bool:
        return self.moment == "first" or is_value(self.moment)


def since_start(moments: Moments, start: Start, curve: Array) -> Array:
    """Days since `start`, or with "first" since the earliest row."""
    has_dates = not np.isnan(moments.days).all()
    zone = next(iter(moments.zone[~np.isnan(moments.zone)]), 0.0)
    if has_dates:
        origin = np.nanmin(moments.days)
        if (undated := np.isnan(moments.days) & ~np.isnan(moments.seconds)).any():
            raise CellError(int(undated.argmax()), "this time has no date, while others do. Fill in the date")
        seconds = (moments.days - origin) * _DAY + np.nan_to_num(moments.seconds) - np.nan_to_num(moments.zone - zone)
    else:
        seconds = _across_midnight(moments.seconds, curve)
    if start.moment == "first":
        return (seconds - np.nanmin(seconds)) / _DAY

    zero = _read_start(start.moment, moments.date_order)
    offset = float(np.nan_to_num(zero.seconds[0]))
    if not np.isnan(moments.zone).all():
        offset -= np.nan_to_num(zero.zone[0] - zone)
    if has_dates and not np.isnan(zero.days[0]):
        offset += (zero.days[0] - origin) * _DAY
    elif np.isnan(zero.seconds[0]):
        raise InputError(
            "The data have clock times, so ", change.option("start"), f" needs one too, not {start.moment}."
        )
    elif start.day is not None:
        offset += (start.day - origin if has_dates and origin < 1000 else start.day + np.nanmin(seconds) // _DAY) * _DAY
    else:
        offset += np.round((np.nanmin(seconds) - offset) / _DAY - 0.25) * _DAY
    if np.nanmax(seconds) <= offset:
        raise InputError(
            change.option("start", str(start.moment)), " lies after every observation; check its date and time."
        )
    return (seconds - offset) / _DAY


def in_words(moments: Moments) -> str:
    """The first and the last date as they were understood; empty if there are none."""
    if not (moments.days > 1000).any():
        return ""
    first, last = (_SERIAL_ZERO + dt.timedelta(days=end(moments.days)) for end in (np.nanmin, np.nanmax))
    return f" The dates run from {first.day} {first:%B %Y} to {last.day} {last:%B %Y}."


def _read_start(start: Any, date_order: str | None) -> Moments:
    try:
        return read_moments([start], date_order) if is_moment(start) else Moments.from_serials(np.array([float(start)]))
    except CellError as error:
        raise InputError(change.option("start"), ": ", error.text, ", or write it as 2025-06-01T08:30:00.") from None
    except (ValueError, TypeError):
        raise InputError(
            "Cannot read ", change.option("start", str(start)), "; write 2025-06-01T08:30:00, 08:30 or first."
        ) from None


def _across_midnight(seconds: Array, curve: Array) -> Array:
    """Clock times on a continuous axis. Each curve must run one way, unless all times fit in half a day."""
    known = np.flatnonzero(~np.isnan(seconds))
    result, clock = seconds.copy(), seconds[known]
    by_curve = np.argsort(curve[known], kind="stable")
    within = np.diff(curve[known][by_curve]) == 0

    def steps(times: Array) -> Array:
        return np.diff(times[by_curve]) * within

    if clock.max() >= _DAY:
        return result
    ordered = np.sort(clock)
    gaps = np.diff(ordered, append=ordered[0] + _DAY)
    in_one_stretch = (clock - ordered[(gaps.argmax() + 1) % len(gaps)]) % _DAY + ordered[
        (gaps.argmax() + 1) % len(gaps)
    ]
    short = gaps.max() > _DAY / 2
    for times in (in_one_stretch if short else clock, np.unwrap(clock, period=_DAY)):
        backwards = steps(times) < 0
        if not backwards.any() or not (steps(times) > 0).any() or (short and backwards.mean() > 0.25):
            result[known] = times
            return result
    index = known[by_curve][1:][(steps(np.unwrap(clock, period=_DAY)) < 0).argmax()]
    raise CellError(int(index), "the clock goes back, so the day is unclear. Add a date column, or sort the rows")


def _seconds(index: int, clock: str, half: str | None, minutes_first: bool) -> float:
    fields = [float(part) for part in clock.replace(",", ".").split(":")]
    if len(fields) == 2:
        fields = [0, *fields] if minutes_first or re.search("[.,]", clock) else [*fields, 0]
    hours, minutes, seconds = fields
    if seconds >= 61 or (minutes >= 60 and not minutes_first) or (half and not 1 <= hours <= 12):
        raise CellError(index, f"{clock!r} is not a time of day. Correct it")
    if half:
        hours = hours % 12 + 12 * (half[0] in "pP")
    return hours * 3600 + minutes * 60 + seconds


def _date_order(dates: dict[str, list[int]], has_clock: bool, is_alone: bool) -> str | None:
    """The one order of day, month and year that makes sense of all the dates; None if it makes no difference."""
    numeric = [text for text in dates if re.fullmatch(r"\d\d?[-/.] ?\d\d?[-/.] ?\d+", text)]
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
    try:
        return np.array([_serial(0, text, order) for text in texts])
    except CellError:
        return None


def _serial(index: int, text: str, order: str) -> float:
    fields = re.findall(r"\d+|[a-z]+", text.lower())
    if named := next((field for field in fields if field.isalpha()), None):
        order = "mdy" if fields[0] == named else "dmy"
        fields[fields.index(named)] = str(_MONTHS.index(named[:3]) + 1)
    parts = dict(zip("ymd" if len(fields[0]) == 4 else order, map(int, fields), strict=True))
    year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 70 else 1900)
    try:
        return (dt.date(year, parts["m"], parts["d"]) - _SERIAL_ZERO).days
    except (ValueError, OverflowError):
        raise CellError(
            index, f"{text!r} is not a date in the order {order}. Correct it, or give ", change.option("date_order")
        ) from None
