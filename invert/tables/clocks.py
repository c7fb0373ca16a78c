"""Plain numbers that are a time of day: 1130, 11.30, decimal hours, or a fraction of the day."""

import re
from typing import NamedTuple

import numpy as np

from forward.argument import Array
from invert.tables.cells import text_of
from invert.tables.kinds import Kind
from invert.tables.stamps import DAY
from invert.tables.table import Table
from invert.units import convert


class TimeOfDay(NamedTuple):
    seconds: Array
    is_likely: bool  # few elapsed times are written like this
    is_plain: bool = False  # none are


def time_of_day(table: Table, column: int) -> TimeOfDay | None:
    """None unless every number can be one."""
    header, values = table.headers[column], table.plain(column) if table.kinds[column] is Kind.NUMBERS else np.zeros(0)
    known = values[np.isfinite(values)]
    if not known.size or known.min() < 0 or re.search(r"elapsed|since|after|\bmin|\bsec", header.key):
        return None
    texts = [text for text in map(text_of, table.sample(column)) if text[:1].isdigit()]
    says_so = bool(re.search(r"\bhh?[.:]?mm(ss)?\b", f"{header.text} {header.unit}", re.I))
    if header.unit and not says_so and (units := header.units_of("T")):
        seconds = values * convert(units[0], "s", header.text)
        has_two_decimals = all(re.fullmatch(r"\d\d?[.,]\d\d", text) for text in texts)
        if header.is_stated or convert(units[0], "h", header.text) != 1 or not (has_two_decimals and _is_dotted(known)):
            return TimeOfDay(seconds, header.key == "hour") if np.nanmax(seconds) <= DAY else None
    if not (known % 1).any() and (known.max() > 24 or says_so):
        is_padded = any(re.fullmatch(r"0\d{3}(\d\d)?", text) for text in texts)
        return _of_digits(values if known.max() > 2400 else 100 * values, says_so or is_padded)
    if known.max() > 24:
        return None
    if _is_dotted(known) or (says_so and (known % 1 < 0.595).all()):
        return TimeOfDay(values // 1 * 3600 + np.round(values % 1 * 100) * 60, True, says_so)
    return TimeOfDay(values * (DAY if known.max() < 1 else 3600), False)


def _of_digits(hhmmss: Array, is_plain: bool) -> TimeOfDay | None:
    hours, minutes, seconds = hhmmss // 10000, hhmmss // 100 % 100, hhmmss % 100
    total = 3600 * hours + 60 * minutes + seconds
    return TimeOfDay(total, True, is_plain) if np.nanmax([minutes, seconds]) < 60 and np.nanmax(total) <= DAY else None


def _is_dotted(hours: Array) -> bool:
    """11.30 is half past eleven. So is 11.50, among nothing but quarters of an hour."""
    minutes = np.round(hours % 1 * 100, 6)
    return bool((minutes < 60).all() and not (minutes % 1).any() and (minutes % 25).any() and hours.max() >= 1)
