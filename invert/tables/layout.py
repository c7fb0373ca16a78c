"""Finding the table within a grid: its header, its units and its rows, among titles and notes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from invert.errors import InputError
from invert.tables.cells import is_missing, is_value, text_of
from invert.tables.grids import Grid, is_comment
from invert.tables.headers import Header, is_unit

Row = list[Any]
Line = tuple[int, Row]  # with its number in the file

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 300, 200
_HEADER_REACH = 6  # rows of words above the first data among which the header may stand


@dataclass(frozen=True)
class Layout:
    header: Row
    units: Row
    body: list[Line]
    ignored: list[tuple[str, list[int]]]


def find_layout(grid: Grid, named: Sequence[str], place: str) -> Layout | None:
    """None if the grid holds no rows of numbers. `named` are headers that the user mentioned."""
    filled = [(number, row) for number, row in zip(grid.numbers, grid.rows, strict=True) if any(map(text_of, row))]
    comments = {number: row for number, row in filled if is_comment(row[0]) and (text_of(row[0]) != "#" or not row[1:])}
    lines = [(number, row) for number, row in filled if number not in comments]
    rows = _Rows([row for _, row in lines[:_SAMPLE_ROWS]], named)
    if (first := rows.first_data()) is None:
        return None

    header, units, top, body = [], [], first, lines[first:]
    if (at := rows.header_above(first)) is not None:
        header, top, body = lines[at][1], at, lines[at + 1 :]
        if at + 1 < first and _holds_units(body[0][1]):
            units, body = body[0][1], body[1:]
        elif at and _holds_units(lines[at - 1][1]):
            units, top = lines[at - 1][1], at - 1
    elif above := [row for number, row in comments.items() if number < lines[first][0]]:
        header = rows.header_in_comment(above[-1], len(lines[first][1]))
    if header and grid.separator:
        header = _match_width(header, body, grid.separator, place)
    for number, row in body if header else ():
        if number > lines[first][0] and rows.is_heading(row) and _words(row) != _words(header):
            raise InputError(f"{place}, row {number}: a second table begins. Give each a file or sheet of its own.")
    ignored = ("above the header", [number for number, _ in lines[:top]]), ("comment", list(comments))
    return Layout(header, units, body, [(reason, numbers) for reason, numbers in ignored if numbers])


class _Rows:
    """The top of a grid, judged against the columns that hold values."""

    def __init__(self, rows: list[Row], named: Sequence[str]) -> None:
        self.rows, self.named = rows, named
        marks = [at for row in rows if (at := [n for n, cell in enumerate(row[:_SAMPLE_COLUMNS]) if is_value(cell)])]
        marks = marks[len(marks) // 2 :]  # the upper half may be settings
        self.numeric = np.flatnonzero(np.bincount([n for at in marks for n in at]) > len(marks) / 3).tolist()

    def first_data(self) -> int | None:
        data = [index for index, row in enumerate(self.rows) if self.numeric and self._is_data(row)]
        if not data:
            return None
        # Settings such as "30, 1.5" may stand above the header and pass for data.
        heading = next((index for index in range(data[-1]) if self.is_heading(self.rows[index])), -1)
        return next(index for index in data if index > heading)

    def is_heading(self, row: Row) -> bool:
        leading = row[self.numeric[0]] if self.numeric[0] < len(row) else ""
        return not text_of(leading)[:1].isdigit() and not self._is_data(row) and self._recognised(row) > 1

    def header_above(self, first: int) -> int | None:
        worded = [index for index in range(first) if any(not is_value(word) for word in _words(self.rows[index]))]
        merits = {}
        for index in worded[-_HEADER_REACH:]:
            row = self.rows[index]
            span = sum(column < len(row) and bool(text_of(row[column])) for column in self.numeric)
            if 2 * span > len(self.numeric) or self._recognised(row) > 1:
                is_only_units = _holds_units(row) and not {"t", "x", "y", "z", "c", "K"} & set(_words(row))
                merits[index] = not is_only_units, self._recognised(row), span, index
        return max(merits, key=merits.__getitem__, default=None)

    def header_in_comment(self, row: Row, width: int) -> Row:
        first = text_of(row[0]).lstrip("#%/! ")
        splits = [first, *row[1:]], first.split(), first.split(",")
        return next((cells for cells in splits if len(cells) == width and self._recognised(cells)), [])

    def _is_data(self, row: Row) -> bool:
        cells = [row[column] for column in self.numeric if column < len(row) and not is_missing(row[column])]
        leads = self.numeric[0] < len(row) and is_value(row[self.numeric[0]])
        return leads and sum(map(is_value, cells)) >= max(min(2, len(self.numeric)), len(cells) / 2)

    def _recognised(self, row: Row) -> int:
        headers = [Header.parse(word) for word in _words(row[:_SAMPLE_COLUMNS]) if not is_value(word)]
        return sum(2 * any(map(header.is_called, self.named)) or bool(header.role) for header in headers)


def _words(row: Row) -> list[str]:
    return [text for text in map(text_of, row) if text]


def _holds_units(row: Row) -> bool:
    words = [word for word in _words(row) if word.lower().rstrip(":") not in ("unit", "units")]
    return bool(words) and not any(map(is_value, words)) and 2 * sum(map(is_unit, words)) >= len(words)


def _match_width(header: Row, body: list[Line], separator: str, place: str) -> Row:
    """Refuse rows with more numbers than the header has names, for their cells have slipped."""
    longer = [number for number, row in body if len(row) > len(header) and is_value(row[len(header)])]
    is_numbered = all(len(row) == len(header) + 1 and row[0] == str(n) for n, (_, row) in enumerate(body, 1))
    if is_numbered and separator != ",":
        return ["", *header]  # R writes row names without a header
    if longer and (separator in ", " or len(longer) == len(body)):
        remedy = "If the numbers have decimal commas, save with semicolons" if separator == "," else "Name every column"
        raise InputError(f"{place}, row {longer[0]}: more cells than the header has names. {remedy}.")
    return header
