"""Dates and clock times as time since the start."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.messages import change
from invert.tables import stamps
from invert.tables.cells import CellError, is_moment, is_value, text_of
from invert.tables.stamps import DAY, SERIAL_ZERO
from invert.tables.times import Moments, read_moments


class Start(NamedTuple):
    """Time zero as the user gave it: a moment or a serial, and for a mere clock time perhaps its day."""

    moment: Any
    day: float | None = None  # a day number, or for data without any, the days since that of the first row
    is_shared: bool = False  # with other files, so that one without dates or clocks has no use for it

    @classmethod
    def parse(cls, given: Any) -> Start:
        if isinstance(given, Start):
            return given
        if isinstance(given, str):
            if match := re.fullmatch(r"(.+?),? (?:on )?(?:the )?(day before|same day)", given.strip(), re.I):
                return cls(match[1], -1 if "before" in match[2].lower() else 0)
            if match := re.fullmatch(r"(?:day )?(-?\d{1,3}),? (\d\d?:.+)", given.strip(), re.I):
                return cls(match[2], int(match[1]))
        return cls(given)

    @property
    def is_readable(self) -> bool:
        return self.moment == "first" or is_value(self.moment)

    @property
    def is_on_a_clock(self) -> bool:
        stamp = stamps.parse(text_of(self.moment)) if not isinstance(self.moment, dt.timedelta) else None
        return bool(stamp and not stamp.is_duration)

    @property
    def zone(self) -> str | None:
        """As in UTC+02:00."""
        stamp = stamps.parse(text_of(self.moment))
        return str(dt.timezone(dt.timedelta(seconds=stamp.zone))) if stamp and stamp.zone is not None else None


def since_start(moments: Moments, start: Start, curve: Array) -> tuple[Array, Start]:
    """Days since `start`, or with "first" since the earliest row; and time zero in a form that any file can use."""
    has_dates = not np.isnan(moments.days).all()
    origin = np.nanmin(moments.days) if has_dates else 0.0
    zone = next(iter(moments.zone[~np.isnan(moments.zone)]), np.nan)  # that of the first row, for all without one
    seconds = (
        (moments.days - origin) * DAY + np.nan_to_num(moments.seconds) - np.nan_to_num(moments.zone - zone)
        if has_dates
        else _across_midnight(moments.seconds, curve)
    )
    offset = np.nanmin(seconds) if start.moment == "first" else _offset(start, moments, seconds, origin, zone)
    if np.nanmax(seconds) < offset:
        raise InputError(
            change.option("start", str(start.moment)), " lies after every observation; check its date and time."
        )
    in_zone = None if np.isnan(zone) else dt.timezone(dt.timedelta(seconds=zone))
    zero = dt.datetime.combine(SERIAL_ZERO, dt.time(), in_zone) + dt.timedelta(origin, float(offset))
    return (seconds - offset) / DAY, Start(zero if origin > 1000 else zero.timetz(), is_shared=True)


def _offset(start: Start, moments: Moments, seconds: Array, origin: float, zone: float) -> float:
    """Time zero on the axis of `seconds`."""
    zero, has_dates = _read_start(start.moment, moments.date_order), not np.isnan(moments.days).all()
    clock = float(np.nan_to_num(zero.seconds[0]) - np.nan_to_num(zero.zone[0] - zone))
    if has_dates and not np.isnan(zero.days[0]):
        return clock + (zero.days[0] - origin) * DAY
    if np.isnan(zero.seconds[0]):
        raise InputError(
            "The data have clock times, so ", change.option("start"), f" needs one too, not {start.moment}."
        )
    if start.day is not None:
        return (
            clock + (start.day - origin if has_dates and origin < 1000 else start.day + np.nanmin(seconds) // DAY) * DAY
        )
    return clock + np.round((np.nanmin(seconds) - clock) / DAY - 0.25) * DAY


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

    if clock.max() >= DAY:
        return result
    ordered = np.sort(clock)
    gaps = np.diff(ordered, append=ordered[0] + DAY)
    in_one_stretch = (clock - ordered[(gaps.argmax() + 1) % len(gaps)]) % DAY + ordered[(gaps.argmax() + 1) % len(gaps)]
    short = gaps.max() > DAY / 2
    for times in (in_one_stretch if short else clock, np.unwrap(clock, period=DAY)):
        backwards = steps(times) < 0
        if not backwards.any() or not (steps(times) > 0).any() or (short and backwards.mean() > 0.25):
            result[known] = times
            return result
    index = known[by_curve][1:][(steps(np.unwrap(clock, period=DAY)) < 0).argmax()]
    raise CellError(int(index), "the clock goes back, so the day is unclear. Add a date column, or sort the rows")
