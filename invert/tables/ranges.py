"""Ranges in a table: two columns that hold a from and a to, or one whose cells read like 0-10."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forward.argument import Array
from invert.tables.cells import is_missing, text_of
from invert.tables.headers import Header
from invert.tables.kinds import VALUES, Kind
from invert.tables.names import CLOSES, OPENS, key_of, role_of
from invert.tables.table import Table

_IN_ONE_CELL = re.compile(r"(-?\d[\d.,]*)(?![eE]-)\s*([^\W\d]*?)\s*(?:[-–—]|to|bis|\.\.)\s*(-?\d[\d.,]*)\s*([^\W\d]*)")
_IN_A_HEADER = re.compile(
    r"(?<![^\s_(\[=])(\d+(?:[.,]\d+)?) ?(?:[-–—]|to) ?(\d+(?:[.,]\d+)?)(?=[ (\[]*(?:[cm]?m|ft)\b)"
)
_FEWEST_JOINTS = 3
_MOST_COLUMNS, _CELLS_LOOKED_AT = 40, 20


class Range(NamedTuple):
    """`subject` is what both headers say apart from the words for the ends; None where only the cells show a range."""

    first: int
    last: int
    subject: str | None

    def describe(self, table: Table) -> str:
        if self.first == self.last:
            return table.describe(self.first)
        return f"columns {table.headers[self.first].text!r} and {table.headers[self.last].text!r} of {table.source}"


def ranges_in(table: Table) -> Iterator[Range]:
    yield from (Range(at, at, table.headers[at].key) for at in range(len(table.headers)) if holds_ranges(table, at))
    columns = table.of_kind(*VALUES)[:_MOST_COLUMNS]
    opening, closing = ({at: _subject(table.headers[at], word) for at in columns} for word in (OPENS, CLOSES))
    for first, last in itertools.permutations(columns, 2):
        if opening[first] is not None and opening[first] == closing[last] and table.kinds[first] is table.kinds[last]:
            yield Range(first, last, opening[first])
        elif last == first + 1 and adjoin(table, first, last):
            yield Range(first, last, None)


def holds_ranges(table: Table, column: int) -> bool:
    if table.kinds[column] not in (Kind.LABELS, Kind.NUMBERS) or table.columns[column].dtype.kind in "fib":
        return False
    sample = [*map(text_of, table.sample(column)[:_CELLS_LOOKED_AT])]
    return 2 * sum(bool(_IN_ONE_CELL.fullmatch(c)) for c in sample) > len(sample)


def adjoin(table: Table, first: int, last: int) -> bool:
    """Whether most rows begin where the one before them ends, as slices and fractions do."""
    if table.kinds[first] is not Kind.NUMBERS:
        return False
    opens, closes = table.plain(first), table.plain(last)
    joints = np.sum((opens[1:] == closes[:-1]) & (closes > opens)[1:])
    return bool(joints >= max(_FEWEST_JOINTS, 0.7 * (len(opens) - 1)) and not (closes < opens).any())


def end_to_end(table: Table, first: int, last: int) -> Table:
    """Each row twice, with the from and then the to in the first column, so that both are read in one way."""
    header, other = table.headers[first], table.headers[last]
    columns, headers = [np.repeat(cells, 2) for cells in table.columns], list(table.headers)
    both = (
        map(_halves, table.columns[first])
        if first == last
        else zip(table.columns[first], table.columns[last], strict=True)
    )
    columns[first] = np.array([end for ends in both for end in ends], dtype=object)
    headers[first] = header if header.unit else replace(header, unit=other.unit, is_stated=other.is_stated)
    return replace(table, headers=headers, columns=columns, rows=np.repeat(table.rows, 2))


def ends_of(table: Table, one: Range) -> Array:
    """For a look at a range that may not be used: its lower and its upper ends."""
    return np.sort(end_to_end(table, one.first, one.last).plain(one.first).reshape(-1, 2)).T


def range_in(header: Header) -> tuple[str, float] | None:
    """Of a wide table's column, such as `c 0-10 cm`: the header with the middle in its place, and the extent."""
    if not (match := _IN_A_HEADER.search(header.text)):
        return None
    before = header.text[: match.start()].strip()
    if role_of(before) == "well" or (before[-1:].isalpha() and re.search(r" [-–—]", match[0])):
        return None  # Port 1 - 10 cm
    low, high = (float(end.replace(",", ".")) for end in match.groups())
    return (header.text.replace(match[0], f"{(low + high) / 2:.12g}"), high - low) if low < high else None


def _halves(cell: object) -> tuple[object, object]:
    """A lone number is a point."""
    if is_missing(cell) or not (match := _IN_ONE_CELL.fullmatch(text_of(cell))):
        return cell, cell
    return f"{match[1]} {match[2] or match[4]}".strip(), f"{match[3]} {match[4] or match[2]}".strip()


def _subject(header: Header, word: str) -> str | None:
    key = key_of(header.text) if header.may_be_a_minimum else header.key
    rest, found = re.subn(rf"\b({word})\b", " ", key, count=1)
    return " ".join(rest.split()) if found else None
