"""What a single cell holds."""

import datetime as dt
import math
import re
from typing import Any

import numpy as np

from invert.messages.parts import Text
from invert.tables import stamps

_MISSING = re.compile(r"|-+|[–—.?*]|#?n[/.]?a\.?|nan|nat|<na>|null|none|missing|#[a-z/0]+[!?]|#nv", re.I)
_DIGITS = r"[+-]?(?:\d(?:[\d.,']| (?=\d{3}\b))*(?<!,)|[.,]\d+)(?:[ed][+-]?\d+)?"
NOT_DETECTED = r"n\.?d\.?|b\.?d\.?l\.?|b?loq|<\s*(?:lod|loq|m?dl|m?rl|pql|bg|nwg)|not detected|non-?detect"
NUMBER = re.compile(
    rf"(?:(?P<below>(?:(?:{NOT_DETECTED})\s*)?(?:<=?|≤)|(?:{NOT_DETECTED})\s*\(<?)|(?P<above>>=?|≥))?"
    rf"\s*(?P<digits>{_DIGITS})(?(below)\)?)(?:\s*(?:±|\+/?-)\s*(?P<spread>{_DIGITS}))?"
    r"\s*(?P<suffix>[a-zµμ%][a-zµμ/^\d+-]{0,11})?\*{0,2}",
    re.I,
)
BARE_NON_DETECT = re.compile(NOT_DETECTED, re.I)
# U is a non-detect, and R a rejected result. The others leave the number standing: J is "estimated".
QUALIFIER = re.compile(r"[UJBEDHR]{1,3}[+-]?")
STARTS_LIKE_A_NUMBER = re.compile(r"[<>≤≥~=(']*\s*[+-]?[.,]?\d|[+-]?inf(inity)?$|o[.,]\d", re.I)
_TIDY = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "\u200b": None, "\ufeff": None})
_TIDY |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms


class CellError(ValueError):
    """A cell that cannot be taken for what its column needs; the table adds the file and row."""

    def __init__(self, index: int, *message: Text) -> None:
        super().__init__(index, *message)
        self.index, self.text = index, message


def text_of(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else cell.translate(_TIDY).strip()
    if isinstance(cell, (float, np.floating)):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None else str(cell)


def is_missing(cell: Any) -> bool:
    return bool(_MISSING.fullmatch(text_of(cell)))


def is_moment(cell: Any) -> bool:
    """True for a date, a time of day or a duration."""
    if isinstance(cell, (dt.date, dt.time, dt.timedelta)):
        return not is_missing(cell)
    return isinstance(cell, str) and stamps.parse(text_of(cell)) is not None


def is_value(cell: Any) -> bool:
    """True for a number, a non-detect, a date or a time."""
    text = text_of(cell)
    return bool(NUMBER.fullmatch(text) or BARE_NON_DETECT.fullmatch(text)) or is_moment(cell)


def may_be_value(cell: Any) -> bool:
    """Whatever starts like a number counts, so that a mistyped one is refused and not skipped."""
    return bool(STARTS_LIKE_A_NUMBER.match(text_of(cell))) or is_value(cell)


def has_date(cell: Any) -> bool:
    stamp = stamps.parse(text_of(cell)) if isinstance(cell, (str, dt.date)) else None
    return bool(stamp and stamp.date)
