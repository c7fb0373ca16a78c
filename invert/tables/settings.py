"""Names and units that a logger lists above its table, in place of a header."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from invert.tables.cells import text_of

Row = list[Any]


def is_section(row: Row) -> bool:
    """A line such as [Data]; a unit in brackets is none."""
    return bool(re.fullmatch(r"\[(data|values|records?|measurements)\]", _line(row), re.I))


def from_settings(above: Sequence[Row], width: int) -> tuple[Row, Row]:
    """A header and its units from one block for each channel, as in Solinst's .lev files; empty if there are none."""
    names, units = list[str](), list[str]()
    for line in map(_line, above):
        if match := re.fullmatch(r"identification\s*[=:]\s*(.+)", line, re.I):
            names, units = [*names, match[1]], [*units, ""]
        elif units and (match := re.fullmatch(r"unit\s*[=:]\s*(.+)", line, re.I)):
            units[-1] = match[1]
    if not names or len(names) != width - 1:
        return [], []
    return ["Date", *names], ["", *units]


def units_in_settings(above: Sequence[Row], header: Row) -> Row:
    """From a line that holds a column's name, and the next one: UNIT: µS/cm."""
    lines = list(map(_line, above))
    stated = {
        name: match[1]
        for name, line in itertools.pairwise(lines)
        if (match := re.fullmatch(r"unit\s*[=:]\s*(.+)", line, re.I))
    }
    return [stated.get(text_of(name), "") for name in header] if stated else []


def _line(row: Row) -> str:
    return " ".join(filter(None, map(text_of, row))).removeprefix("(incomplete) ").strip()
