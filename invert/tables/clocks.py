"""Plain numbers that are a time of day: 1130, 11.30, decimal hours, or a fraction of the day."""

import re
from typing import NamedTuple

import numpy as np

from forward.argument import Array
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
    header = table.headers[column]
    form = re.search(r"\bhh?[.:]?mm(ss)?\b", f"{header.text} {header.unit}", re.I)
    if table.kinds[column] is not Kind.NUMBERS:
        return None
    texts = [text for text in table.texts(column) if text[:1].isdigit()]
    has_two_decimals = all(re.fullmatch(r"\d\d?[.,]\d\d", text) for text in texts)
    values = table.plain(column)
    known = values[np.isfinite(values)]
    if not known.size or known.min() < 0 or re.search(r"elapsed|since|after|\bmin|\bsec", header.key):
        return None
    if header.unit and (units := header.units_of("T")) and not form:
        seconds = values * convert(units[0], "s", header.text)
        is_dotted = has_two_decimals and _is_dotted(known) and not header.is_stated
        if not is_dotted or convert(units[0], "h", header.text) != 1:
            return TimeOfDay(seconds, header.key == "hour") if np.nanmax(seconds) <= DAY else None
    if not (known % 1).any() and (known.max() > 24 or form):
        digits = values * (1 if known.max() > 2400 else 100)
        is_padded = any(re.fullmatch(r"0\d{3}(\d\d)?", text) for text in texts)
        seconds = digits // 10000 * 3600 + digits // 100 % 100 * 60 + digits % 100
        is_valid = np.nanmax(digits // 100 % 100) < 60 and np.nanmax(digits % 100) < 60 and np.nanmax(seconds) <= DAY
        return TimeOfDay(seconds, True, bool(form) or is_padded) if is_valid else None
    if known.max() > 24:
        return None
    if _is_dotted(known) or (form and (known % 1 < 0.595).all()):
        return TimeOfDay(values // 1 * 3600 + np.round(values % 1 * 100) * 60, True, bool(form))
    return TimeOfDay(values * (DAY if known.max() < 1 else 3600), False)


def _is_dotted(hours: Array) -> bool:
    """11.30 is half past eleven; but 11.50 among 11.00 and 11.25 is so too."""
    minutes = np.round(hours % 1 * 100, 6)
    return bool((minutes < 60).all() and not (minutes % 1).any() and (minutes % 25).any() and hours.max() >= 1)
