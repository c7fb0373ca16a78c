"""Finding the table within a grid: its header, its units and its rows, among titles and notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invert.errors import InputError
from invert.messages import change
from invert.messages.parts import Text, either
from invert.tables.cells import is_missing, is_value, may_be_value, text_of
from invert.tables.grids import Grid, is_comment
from invert.tables.headers import Header, is_compound_unit, is_unit
from invert.tables.settings import from_settings, is_section, units_in_settings
from invert.tables.shapes import dated_columns, is_axis
from invert.units import has_dimension

Row = list[Any]
Line = tuple[int, Row]  # with its number in the file

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 300, 200
_MOST_SETTINGS = 8
_HEADER_REACH = 6  # rows of words above the first data among which the header may stand


@dataclass(frozen=True)
class Layout:
    header: Row
    units: Row
    body: list[Line]
    ignored: list[tuple[str, list[int]]]
    remarks: list[Line]  # comments
    seams: list[int]  # rows at which the header comes again


def second_table(place: str, row: int) -> Text:
    above, below = (change.where("row", operator, int(row)) for operator in "<>")
    return f"{place}, row {row}: a second table begins. Choose with ", either(above, below)


def find_layout(grid: Grid, named: Sequence[str], place: str, is_wanted: Callable[[int], bool]) -> Layout | None:
    """None if the grid holds no rows of numbers. `named` are headers that the user mentioned.

    Of tables that stand one below the other, `is_wanted` must pick the rows of one.
    """
    filled = [(number, row) for number, row in zip(grid.numbers, grid.rows, strict=True) if any(map(text_of, row))]
    comments = _comments(filled)
    lines = [(number, row) for number, row in filled if number not in comments]
    rows = _Rows([row for _, row in lines[:_SAMPLE_ROWS]], named)
    if (first := rows.first_data()) is None:
        return None
    header, units, top, body = _head(rows, lines, first, comments)
    if header and grid.separator:
        header = _match_width(header, body, grid.separator, place)

    seams = [number for number, row in body if header and _words(row) == _words(header)]
    if (second := next(_further_tables(rows, body, lines[first][0], seams), None) if header else None) is not None:
        in_first, in_second = (
            [n for n, row in body if (n > second) == is_below and is_wanted(n) and rows.is_data(row)]
            for is_below in (False, True)
        )
        if in_first and in_second:
            raise InputError(second_table(place, second), ".")
        if in_second:
            at = grid.numbers.index(second)
            return find_layout(replace(grid, rows=grid.rows[at:], numbers=grid.numbers[at:]), named, place, is_wanted)
        body = [line for line in body if line[0] < second]
    ignored = {
        "above the header": [number for number, _ in lines[:top]],
        "comment": list(comments),
        "the header again": seams,
        "another table": [number for number, _ in lines if second is not None and number >= second],
    }
    if seams:
        titles = {
            number
            for number, row in body
            if number + 1 in seams and len(_words(row)) == 1 and not is_value(_words(row)[0])
        }
        body, seams = [line for line in body if line[0] not in seams], [seam - (seam - 1 in titles) for seam in seams]
    return Layout(header, units, body, [pair for pair in ignored.items() if pair[1]], list(comments.items()), seams)


def _comments(filled: list[Line]) -> dict[int, Row]:
    """`#13` is the name of a sample and no comment, unless its column holds numbers."""
    marked = {number: row for number, row in filled if is_comment(row[0]) and (text_of(row[0]) != "#" or not row[1:])}
    others = [row for number, row in filled[-_SAMPLE_ROWS:] if number not in marked]
    has_labels = 2 * sum(is_value(row[0]) for row in others) <= len(others)
    return {
        number: row
        for number, row in marked.items()
        if not (has_labels and re.fullmatch(r"#\d\S*", text_of(row[0])) and any(map(is_value, row[1:])))
    }


def _head(rows: _Rows, lines: list[Line], first: int, comments: dict[int, Row]) -> tuple[Row, Row, int, list[Line]]:
    """The header, its units, where they begin among the lines, and the lines below."""
    width, last_above = len(lines[first][1]), lines[first - 1][0] if first else 0
    commented = [(number, row) for number, row in comments.items() if number < lines[first][0]]
    at = rows.header_above(first)
    if dated_columns(list(map(text_of, lines[first][1]))) and is_axis(
        lines[first][1][-3:], [row[-3:] for row in rows.rows[first + 1 :]]
    ):
        at = None  # whatever stands above a row of dates is a title
    is_nearer = commented and (at is None or (commented[-1][0] > last_above and not rows.recognised(lines[at][1])))
    if is_nearer and (header := rows.header_in_comment(commented[-1][1], width)):
        return header, [], first, lines[first:]
    if at is None:
        if first and is_axis(lines[first - 1][1], rows.rows[first:]):
            return lines[first - 1][1], [], first - 1, lines[first:]
        if is_axis(lines[first][1], rows.rows[first + 1 :]):
            return lines[first][1], [], first, lines[first + 1 :]
        header, units = from_settings([row for _, row in lines[:first]], width)
        return header, units, first, lines[first:]

    header, top = lines[at][1], at
    units = next((row for _, row in lines[at + 1 : first] if _holds_units(row)), [])
    if not units and at and _holds_units(lines[at - 1][1]):
        units, top = lines[at - 1][1], at - 1
    # Below the names, a row of several words still belongs to the header; a lone word is a note.
    notes = [
        (number, row)
        for number, row in lines[at + 1 : first]
        if row is not units and (len(_words(row)) < 2 or any(map(is_value, row)))
    ]
    return (
        *_in_pairs(header, units or units_in_settings([row for _, row in lines[:at]], header)),
        top,
        [*notes, *lines[first:]],
    )


def _in_pairs(header: Row, units: Row) -> tuple[Row, Row]:
    """Where each name spans an axis and its values, as ÄKTA writes them, move it over the values."""
    names, axes = _words(header[::2]), set(map(text_of, units[::2][: len(_words(header))]))
    if names and not _words(header[1::2]) and len(_words(units)) >= 2 * len(names) - 1 and len(axes) == 1:
        axis = "Time" if has_dimension(axes.pop(), "T") else "Volume"
        return [text for name in names for text in (axis, name)], units
    return header, units


def _further_tables(rows: _Rows, body: list[Line], first: int, seams: list[int]) -> Iterator[int]:
    for (before, above), (number, row), (_, after) in zip(body, body[1:], body[2:], strict=False):
        if number > first and number not in seams and not rows.is_data(row):
            is_set_apart = number > before + 1 or len(_words(above)) == 1
            if rows.is_heading(row) or (is_set_apart and rows.names_every_column(row) and rows.is_data(after)):
                yield number


class _Rows:
    """The top of a grid, judged against the columns that hold values."""

    def __init__(self, rows: list[Row], named: Sequence[str]) -> None:
        self.rows, self.named = rows, named
        marks = [at for row in rows if (at := [n for n, cell in enumerate(row[:_SAMPLE_COLUMNS]) if is_value(cell)])]
        marks = marks[len(marks) // 2 :]  # the upper half may be settings
        self.numeric = np.flatnonzero(np.bincount([n for at in marks for n in at]) > len(marks) / 3).tolist()

    def first_data(self) -> int | None:
        data = [index for index, row in enumerate(self.rows) if self.numeric and self.is_data(row)]
        if not data:
            return None
        # Settings such as "30, 1.5" may stand above the header and pass for data.
        heading = next((index for index in range(data[-1]) if self.is_heading(self.rows[index])), -1)
        if sum(index < heading for index in data) > _MOST_SETTINGS:  # those are a table of their own
            heading = -1
        return next(index for index in data if index > heading)

    def is_heading(self, row: Row) -> bool:
        leading = row[self.numeric[0]] if self.numeric[0] < len(row) else ""
        return not text_of(leading)[:1].isdigit() and not self.is_data(row) and self.recognised(row) > 1

    def header_above(self, first: int) -> int | None:
        top = max((index + 1 for index in range(first) if is_section(self.rows[index])), default=0)
        worded = [index for index in range(top, first) if any(not is_value(word) for word in _words(self.rows[index]))]
        merits = {}
        for index in worded[-_HEADER_REACH:]:
            row = self.rows[index]
            span = sum(column < len(row) and bool(text_of(row[column])) for column in self.numeric)
            below = self.rows[index + 1] if index + 1 < first else []
            stands_on_units = 2 * span >= len(self.numeric) and _holds_units(below) and self.recognised(below) < 2
            if 2 * span > len(self.numeric) or self.recognised(row) > 1 or stands_on_units:
                is_only_units = _holds_units(row) and not {"t", "x", "y", "z", "c", "K"} & set(_words(row))
                merits[index] = not is_only_units, self.recognised(row), span, index
        return max(merits, key=merits.__getitem__, default=None)

    def names_every_column(self, row: Row) -> bool:
        cells = [row[column] if column < len(row) else "" for column in self.numeric]
        return len(cells) > 1 and not any(is_missing(cell) or may_be_value(cell) for cell in cells)

    def header_in_comment(self, row: Row, width: int) -> Row:
        first = text_of(row[0]).lstrip("#%/! ")
        words = re.findall(r"\S+(?: \d\b)?", first)  # Tracer 1
        splits = [first, *row[1:]], first.split(), first.split(","), words, ["#", *words]
        return next((cells for cells in splits if len(cells) == width and self.recognised(cells)), [])

    def is_data(self, row: Row) -> bool:
        cells = [row[column] for column in self.numeric if column < len(row) and not is_missing(row[column])]
        leads = self.numeric[0] < len(row) and is_value(row[self.numeric[0]])
        return leads and sum(map(is_value, cells)) >= max(min(2, len(self.numeric)), len(cells) / 2)

    def recognised(self, row: Row) -> int:
        headers = [Header.parse(word) for word in _words(row[:_SAMPLE_COLUMNS]) if not is_value(word)]
        return sum(2 * any(map(header.is_called, self.named)) or bool(header.role) for header in headers)


def _words(row: Row) -> list[str]:
    return [text for text in map(text_of, row) if text]


def _holds_units(row: Row) -> bool:
    words = [word for word in _words(row) if word.lower().rstrip(":") not in ("unit", "units")]
    if not words or any(map(is_value, words)):
        return False
    return 2 * sum(map(is_unit, words)) >= len(words) or any(map(is_compound_unit, words))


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
