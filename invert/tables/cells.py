"""What a single cell holds, and columns of cells as numbers."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forward.argument import Array
from invert.messages import change
from invert.messages.parts import Text, either
from invert.units import parse_unit

_MISSING = re.compile(r"|-+|[–—.?*]|#?n[/.]?a\.?|nan|nat|<na>|null|none|missing|#[a-z/0]+[!?]|#nv", re.I)
_DIGITS = r"[+-]?(?:\d(?:[\d.,']| (?=\d{3}\b))*(?<!,)|[.,]\d+)(?:[ed][+-]?\d+)?"
NOT_DETECTED = r"n\.?d\.?|b\.?d\.?l\.?|b?loq|<\s*(?:lod|loq|m?dl|m?rl|pql|bg|nwg)|not detected|non-?detect"
_NUMBER = re.compile(
    rf"(?:(?P<below>(?:(?:{NOT_DETECTED})\s*)?(?:<=?|≤)|(?:{NOT_DETECTED})\s*\(<?)|(?P<above>>=?|≥))?"
    rf"\s*(?P<digits>{_DIGITS})(?(below)\)?)\s*(?P<suffix>[a-zµμ%][a-zµμ/^\d+-]{{0,11}})?(?P<star>\*{{1,2}})?",
    re.I,
)
_BARE_NON_DETECT = re.compile(NOT_DETECTED, re.I)
# U is a non-detect, and R a rejected result. The others leave the number standing: J is "estimated".
QUALIFIER = re.compile(r"[UJBEDHR]{1,3}[+-]?")
_STARTS_LIKE_A_NUMBER = re.compile(r"[<>≤≥~=(']*\s*[+-]?[.,]?\d|[+-]?inf(inity)?$|o[.,]\d", re.I)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
MOMENT = re.compile(
    rf"""
    (?P<date>
        \d{{1,4}}([-/.])[ ]?\d{{1,2}}\2[ ]?\d{{1,4}}        # 2025-06-01, 1.6.2025
        | \d{{1,2}}\.?[- ]{_MONTH}[- ]\d{{2,4}}            # 1-Jun-25
        | {_MONTH}[ ]\d{{1,2}},?[ ]\d{{4}}                 # June 1, 2025
    )?
    (?:
        (?:^|[T ,_-]+) (?P<clock>\d{{1,3}}:\d\d(?::\d\d)?(?:[.,]\d+)?)
        \s* (?P<half>[ap]\.?m\.?)? \s* (?P<zone>Z|UTC|[+-]\d\d:?\d\d)?
    )?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_TIDY = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "\u200b": None, "\ufeff": None})
_TIDY |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_FILL_VALUES = (-999.0, -9999.0, -99999.0)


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
    if isinstance(cell, (dt.date, dt.time, dt.timedelta)):
        return not is_missing(cell)
    return isinstance(cell, str) and bool(text := text_of(cell)) and bool(MOMENT.fullmatch(text))


def is_value(cell: Any) -> bool:
    """True for a number, a non-detect, a date or a time."""
    text = text_of(cell)
    return bool(_NUMBER.fullmatch(text) or _BARE_NON_DETECT.fullmatch(text)) or is_moment(cell)


def may_be_value(cell: Any) -> bool:
    """Whatever starts like a number counts, so that a mistyped one is refused and not skipped."""
    return bool(_STARTS_LIKE_A_NUMBER.match(text_of(cell))) or is_value(cell)


def has_date(cell: Any) -> bool:
    match = MOMENT.fullmatch(text_of(cell)) if is_moment(cell) and not isinstance(cell, dt.timedelta) else None
    return bool(match and match["date"])


@dataclass(frozen=True)
class Numbers:
    values: Array  # NaN where there is none
    below: Array  # marked as a non-detect
    above: Array  # marked as beyond the range
    unit: str | None = None  # written behind every number


def decimal_mark(cells: Sequence[Any]) -> set[str]:
    """The marks that these cells show beyond doubt to be decimal marks."""
    matches = (_NUMBER.fullmatch(text_of(cell)) for cell in cells if isinstance(cell, str) and not is_moment(cell))
    return {mark for match in matches if match and (mark := _certain_mark(match["digits"]))}


def to_numbers(cells: Sequence[Any], stated_mark: str | None, marks_in_file: set[str]) -> Numbers:
    """Read a column. Words and gaps become NaN; what looks like a number but is not certainly one is an error."""
    values, (below, above) = np.full(len(cells), np.nan), np.zeros((2, len(cells)), bool)
    # Python's own reading is right unless a point may be a thousands mark.
    points_are_decimal = stated_mark == "." or (stated_mark is None and "," not in marks_in_file)
    odd = [
        index
        for index, cell in enumerate(cells)
        if not ((points_are_decimal or not isinstance(cell, str)) and _store(cell, values, index))
    ]
    marks = decimal_mark(cells) if odd else set()
    suffixes: dict[str | None, int] = {}
    # Behind every number, these are hours or days and no qualifiers.
    in_capitals = next((end for end in ("H", "HR", "D") if all(text_of(cell).endswith(end) for cell in cells)), None)
    for index in odd:
        text = text_of(cells[index])
        if _BARE_NON_DETECT.fullmatch(text):
            below[index] = True
        elif (match := _NUMBER.fullmatch(text)) and not is_moment(text):
            flag = (
                match["suffix"] if QUALIFIER.fullmatch(match["suffix"] or "") and match["suffix"] != in_capitals else ""
            )
            below[index], above[index] = bool(match["below"]) or "U" in flag, bool(match["above"])
            if "R" not in flag:
                values[index] = _to_float(index, match["digits"], stated_mark, marks, marks_in_file)
            suffixes.setdefault(None if flag else match["suffix"], index)
        elif _STARTS_LIKE_A_NUMBER.match(text):
            raise CellError(index, f"{text!r} is not a number. Correct it, or empty the cell to skip it")
    units = {unit: index for unit, index in suffixes.items() if unit}
    if units and (len(suffixes) > 1 or np.isfinite(np.delete(values, odd)).any() or parse_unit(min(units)) is None):
        index = max(units.values())
        raise CellError(index, f"{text_of(cells[index])!r} is not a plain number. Put the unit in the header")
    if np.isinf(values).any():
        raise CellError(
            int(np.isinf(values).argmax()), "the value is infinite. Correct it, or empty the cell to skip it"
        )
    if (values[~np.isin(values, _FILL_VALUES)] < -100).sum() == 0:
        values[np.isin(values, _FILL_VALUES)] = np.nan
    return Numbers(values, below, above, next(iter(units), None))


def _store(cell: Any, values: Array, index: int) -> bool:
    try:
        values[index] = float(cell)
    except (TypeError, ValueError):
        return False
    return not (isinstance(cell, str) and "_" in cell)


def _certain_mark(digits: str) -> str | None:
    marks = re.findall("[.,]", digits)
    if len(set(marks)) == 2:
        return marks[-1]
    if len(marks) > 1:
        return "," if marks[0] == "." else "."
    return marks[0] if marks and not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", digits) else None


def _to_float(index: int, digits: str, stated_mark: str | None, in_column: set[str], in_file: set[str]) -> float:
    mark = stated_mark or _certain_mark(digits)
    if mark is None and re.search("[.,]", digits):
        # 1,234 follows its column, or else the file. 1.234 among decimal commas may be either, as files get mixed.
        marks = in_column or (in_file if "," in digits else in_file | {"."})
        if len(marks) != 1:
            raise CellError(
                index,
                f"{digits!r} may hold a decimal or a thousands mark. Give ",
                either(change.option("decimal", "."), change.option("decimal", ",")),
                " to say which",
            )
        (mark,) = marks
    point, groups = re.escape(mark or "."), "[ '.]" if mark == "," else "[ ',]"
    if not re.fullmatch(rf"[+-]?(\d*|[1-9]\d{{0,2}}({groups}\d{{3}})+)({point}\d*)?([ed][+-]?\d+)?", digits, re.I):
        raise CellError(
            index,
            f"{digits!r} is not a number with {mark!r} as its decimal mark. Correct it, or check ",
            change.option("decimal"),
        )
    return float(re.sub(groups, "", digits).replace(",", ".").lower().replace("d", "e"))
