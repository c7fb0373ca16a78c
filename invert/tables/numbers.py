"""A column of cells as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forward.argument import Array
from invert.messages import change
from invert.messages.parts import either
from invert.tables.cells import BARE_NON_DETECT, NUMBER, QUALIFIER, STARTS_LIKE_A_NUMBER, CellError, is_moment, text_of
from invert.units import parse_unit

_FILL_VALUES = (-999.0, -9999.0, -99999.0)


@dataclass(frozen=True)
class Numbers:
    values: Array  # NaN where there is none
    below: Array  # marked as a non-detect
    above: Array  # marked as beyond the range
    units: Array  # written behind each number, or empty
    spreads: Array  # written behind a ±, or NaN


def decimal_mark(cells: Sequence[Any]) -> set[str]:
    """The marks that these cells show beyond doubt to be decimal marks."""
    matches = (NUMBER.fullmatch(text_of(cell)) for cell in cells if isinstance(cell, str) and not is_moment(cell))
    return {mark for match in matches if match and (mark := _certain_mark(match["digits"]))}


def to_numbers(cells: Sequence[Any], stated_mark: str | None, marks_in_file: set[str]) -> Numbers:
    """Words and gaps become NaN; what looks like a number but is not certainly one is an error."""
    (values, spreads), (below, above) = np.full((2, len(cells)), np.nan), np.zeros((2, len(cells)), bool)
    units = np.full(len(cells), "", object)
    # Python's own reading is right unless a point may be a thousands mark.
    points_are_decimal = stated_mark == "." or (stated_mark is None and "," not in marks_in_file)
    odd = [
        index
        for index, cell in enumerate(cells)
        if not ((points_are_decimal or not isinstance(cell, str)) and _store(cell, values, index))
    ]
    marks = decimal_mark(cells) if odd else set()
    # Behind every number, these are hours or days and no qualifiers.
    in_capitals = next((end for end in ("H", "HR", "D") if all(text_of(cell).endswith(end) for cell in cells)), None)
    for index in odd:
        text = text_of(cells[index])
        if BARE_NON_DETECT.fullmatch(text):
            below[index] = True
        elif (match := NUMBER.fullmatch(text)) and not is_moment(text):
            suffix = match["suffix"] or ""
            flag = suffix if QUALIFIER.fullmatch(suffix) and suffix != in_capitals else ""
            below[index], above[index] = bool(match["below"]) or "U" in flag, bool(match["above"])
            units[index] = "" if flag else suffix
            if "R" not in flag:
                values[index] = _to_float(index, match["digits"], stated_mark, marks, marks_in_file)
            if match["spread"]:
                spreads[index] = _to_float(index, match["spread"], stated_mark, marks, marks_in_file)
        elif STARTS_LIKE_A_NUMBER.match(text):
            raise CellError(index, f"{text!r} is not a number. Correct it, or empty the cell to skip it")
    has_bare_ones = (np.isfinite(values) & (units == "") & ~below & (values != 0)).any()
    for unit in dict.fromkeys(units[units != ""]):
        if has_bare_ones or parse_unit(unit) is None:
            index = int((units == unit).argmax())
            raise CellError(index, f"{text_of(cells[index])!r} is not a plain number. Put the unit in the header")
    if np.isinf(values).any():
        raise CellError(
            int(np.isinf(values).argmax()), "the value is infinite. Correct it, or empty the cell to skip it"
        )
    if (values[~np.isin(values, _FILL_VALUES)] < -100).sum() == 0:
        values[np.isin(values, _FILL_VALUES)] = np.nan
    return Numbers(values, below, above, units, spreads)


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
    mark = _certain_mark(digits)
    if mark is None and re.search("[.,]", digits):
        # 1,234 follows its column, the user, or else the file. 1.234 among decimal commas may be either.
        marks = in_column or (in_file if "," in digits else in_file | {"."})
        if stated_mark and len(in_column) != 1:
            marks = {stated_mark}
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
        raise CellError(index, f"{digits!r} is not a number with {mark!r} as its decimal mark. Correct it")
    return float(re.sub(groups, "", digits).replace(",", ".").lower().replace("d", "e"))
