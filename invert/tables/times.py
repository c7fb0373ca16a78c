"""Dates, clock times, spreadsheet serials and fractions of a day, as time since the start."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.tables.cells import MOMENT, CellError, is_missing, is_moment, text_of

_DAY = 86400.0
_SERIAL_ZERO = dt.date(1899, 12, 30)
_UNIX_ZERO = 25569
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905


class Moments(NamedTuple):
    """Spreadsheet serials of the dates, and seconds of the clock; NaN where a cell has none."""

    days: Array
    seconds: Array
    zone: Array  # seconds ahead of UTC

    @classmethod
    def from_serials(cls, serials: Array) -> Moments:
        serials = serials / _DAY + _UNIX_ZERO if np.nanmin(serials) > 1e8 else serials
        days = np.floor(serials) if np.nanmin(serials) > 1000 else np.full(len(serials), np.nan)
        return cls(days, (serials - np.nan_to_num(days)) * _DAY, np.full(len(serials), np.nan))


def looks_like_serials(values: Array) -> bool:
    low, high = np.nanmin(values), np.nanmax(values)
    return bool((30000 < low <= high < 60000 and high - low < 0.08 * low) or 6e8 < low <= high < min(3e9, 1.1 * low))


def read_moments(cells: Sequence[Any], date_order: str | None, minutes_first: bool = False) -> Moments:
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
    order = date_order or _date_order(dates)
    for text, indexes in dates.items():
        days[indexes] = _serial(indexes[0], text, order)
    return Moments(days, seconds, zone)


def since_start(moments: Moments, start: Any, curve: Array, date_order: str | None) -> tuple[Array, str]:
    """Days since `start`, or with "first" since the earliest row; and a note on where time zero lies."""
    has_dates = not np.isnan(moments.days).all()
    zone = next(iter(moments.zone[~np.isnan(moments.zone)]), 0.0)
    if has_dates:
        origin = np.nanmin(moments.days)
        if (undated := np.isnan(moments.days) & ~np.isnan(moments.seconds)).any():
            raise CellError(int(undated.argmax()), "this time has no date, while others do. Fill in the date")
        seconds = (moments.days - origin) * _DAY + np.nan_to_num(moments.seconds) - np.nan_to_num(moments.zone - zone)
    else:
        seconds = _across_midnight(moments.seconds, curve)
    if start == "first":
        return (seconds - np.nanmin(seconds)) / _DAY, "Time zero is the earliest row."

    zero = _read_start(start, date_order)
    offset = float(
        np.nan_to_num(zero.seconds[0]) - np.nan_to_num(zero.zone[0] - zone) * (~np.isnan(moments.zone)).any()
    )
    if has_dates and not np.isnan(zero.days[0]):
        offset += (zero.days[0] - origin) * _DAY
    elif np.isnan(zero.seconds[0]):
        raise InputError(f"The data have clock times, so --start needs one too, not {start}.")
    else:
        offset += np.round((np.nanmin(seconds) - offset) / _DAY - 0.25) * _DAY
    if np.nanmax(seconds) <= offset:
        raise InputError(f"--start {start} lies after every observation; check its date and time.")
    return (seconds - offset) / _DAY, f"Time zero is {start}."


def _read_start(start: Any, date_order: str | None) -> Moments:
    try:
        return read_moments([start], date_order) if is_moment(start) else Moments.from_serials(np.array([float(start)]))
    except (ValueError, TypeError):
        raise InputError(f"Cannot read --start {start}; write 2025-06-01T08:30:00, 08:30 or first.") from None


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


def _date_order(dates: dict[str, list[int]]) -> str:
    numeric = {text: m for text in dates if (m := re.fullmatch(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?\d+", text))}
    if any(int(match[1]) > 12 or "." in text for text, match in numeric.items()):
        return "dmy"
    if any(int(match[2]) > 12 for match in numeric.values()):
        return "mdy"
    for text, match in numeric.items():
        if int(match[1]) != int(match[2]):
            raise CellError(dates[text][0], f"day and month in {text!r} are ambiguous. Give --date-order dmy or mdy")
    return "dmy"


def _serial(index: int, text: str, order: str) -> float:
    fields = re.findall(r"\d+|[a-z]+", text.lower())
    if named := next((field for field in fields if field.isalpha()), None):
        order = "mdy" if fields[0] == named else "dmy"
        fields[fields.index(named)] = str(_MONTHS.index(named[:3]) + 1)
    parts = dict(zip("ymd" if len(fields[0]) == 4 else order, map(int, fields), strict=True))
    year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 70 else 1900)
    try:
        return (dt.date(year, parts["m"], parts["d"]) - _SERIAL_ZERO).days
    except ValueError:
        raise CellError(
            index, f"{text!r} is not a date in the order {order}. Correct it, or give --date-order"
        ) from None
