"""Telling the rows of a header from data and from titles, and joining them into one header for each column."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from invert.tables.cells import has_date, is_missing, is_moment, is_value, may_be_value, text_of
from invert.tables.grid import Row
from invert.tables.headers import Header, is_compound_unit, is_unit, units_in
from invert.tables.shapes import dated_columns, is_axis, with_both_axes
from invert.units import has_dimension

_SAMPLE_COLUMNS = 200
_MOST_SETTINGS = 8
_HEADER_REACH = 6  # rows of words above the first data among which the header may stand
_SECTION = re.compile(r"\[(data|values|records?|measurements)\]", re.I)  # no header stands above this


class Heading(NamedTuple):
    """The rows of a header. It begins at the index `top`, and the table's own rows at `bottom`."""

    names: Row
    top: int
    bottom: int
    units: Row = []  # noqa: RUF012
    above: Sequence[Row] = ()
    below: Sequence[Row] = ()

    def headers(self, width: int) -> list[Header]:
        def texts(row: Row) -> list[str]:
            return [*map(text_of, row), *[""] * width][:width]

        if not self.names:
            return [Header.parse(f"column {number + 1}") for number in range(width)]
        names, units = _in_pairs(self.names, self.units)
        rows = [*map(texts, self.above), with_both_axes(texts(names)), *map(texts, self.below)]
        own = rows[len(self.above)]
        # A name that is written once for a group reaches over the columns that a lower row names.
        for level, row in enumerate(spread := [list(row) for row in rows]):
            is_named = [any(column[level + 1 :]) for column in zip(*rows, strict=True)]
            for at in range(1, width):
                row[at] = row[at] or (row[at - 1] if is_named[at] and is_named[at - 1] else "")
        headers = []
        for name, unit, *column in zip(own, texts(units), *spread, strict=True):
            if name and not Header.parse(name).name and any(column[: len(self.above)]):
                name, unit, column = "", name, column[: len(self.above)]  # a unit, under its name
            name = name or next(filter(None, reversed(column)), "")
            headers.append(Header.parse(name, unit, [text for text in column if text and text != name]))
        return headers


class Rows:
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
        first = next(index for index in data if index > heading)
        # The first samples may have a word for their value, as non-detects often do.
        while first > heading + 1 and self._leads(self.rows[first - 1]) and words_of(self.rows[first - 1])[1:]:
            first -= 1
        return first

    def _leads(self, row: Row) -> bool:
        return self.numeric[0] < len(row) and is_value(row[self.numeric[0]])

    def is_heading(self, row: Row) -> bool:
        leading = row[self.numeric[0]] if self.numeric[0] < len(row) else ""
        return not text_of(leading)[:1].isdigit() and not self.is_data(row) and self.recognised(row) > 1

    def header_above(self, first: int) -> int | None:
        top = max(
            (index + 1 for index in range(first) if _SECTION.fullmatch(" ".join(words_of(self.rows[index])))), default=0
        )
        worded = [
            index for index in range(top, first) if any(not is_value(word) for word in words_of(self.rows[index]))
        ]
        merits = {}
        for index in worded[-_HEADER_REACH:]:
            row = self.rows[index]
            span = sum(column < len(row) and bool(text_of(row[column])) for column in self.numeric)
            below = self.rows[index + 1] if index + 1 < first else []
            stands_on_units = 2 * span >= len(self.numeric) and holds_units(below) and self.recognised(below) < 2
            if 2 * span > len(self.numeric) or self.recognised(row) > 1 or stands_on_units:
                is_only_units = holds_units(row) and not {"t", "x", "y", "z", "c", "K"} & set(words_of(row))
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

    def is_all_digits(self, row: Row) -> bool:
        """A quick way to pass most rows of a long table."""
        return len(row) > self.numeric[-1] and all(str(row[column])[:1].isdigit() for column in self.numeric)

    def is_data(self, row: Row) -> bool:
        cells = [row[column] for column in self.numeric if column < len(row) and not is_missing(row[column])]
        return self._leads(row) and sum(map(is_value, cells)) >= max(min(2, len(self.numeric)), len(cells) / 2)

    def recognised(self, row: Row) -> int:
        headers = [Header.parse(word) for word in words_of(row[:_SAMPLE_COLUMNS]) if not is_value(word)]
        return sum(2 * any(map(header.is_called, self.named)) or bool(header.role) for header in headers)


def words_of(row: Row) -> list[str]:
    return [text for text in map(text_of, row) if text]


def holds_units(row: Row) -> bool:
    words = [word for word in words_of(row) if word.lower().rstrip(":") not in ("unit", "units")]
    if not words or any(is_value(word) or re.match(r"\w+ [(\[]", word) for word in words):
        return False
    return 2 * sum(map(is_unit, words)) >= len(words) or any(map(is_compound_unit, words))


def find_heading(rows: Rows, first: int) -> Heading:
    """`first` is the first row that passes for data."""
    lines = rows.rows
    if _is_row_of_dates(lines[first], lines[first + 1 :]):
        return Heading(lines[first], first, first + 1)  # whatever stands above it is a title
    if (at := rows.header_above(first)) is None:
        if first and is_axis(lines[first - 1], lines[first:]):
            return Heading(lines[first - 1], first - 1, first)
        if is_axis(lines[first], lines[first + 1 :]):
            return Heading(lines[first], first, first + 1)
        return Heading([], first, first)
    # Next to the names, a row of several words still belongs to the header; a lone text is mostly a note or a title.
    top, bottom = at, at + 1
    while bottom < first and (holds_units(lines[bottom]) or _goes_on(lines[bottom])):
        bottom += 1
    while top and _spans_columns(lines[top - 1], lines[at]):
        top -= 1
    beside = [*lines[at + 1 : first], *(row for row in lines[top:at][-1:] if _filled(row) <= _filled(lines[at]))]
    units = next(filter(holds_units, beside), [])
    above, below = ([row for row in part if row is not units] for part in (lines[top:at], lines[at + 1 : bottom]))
    return Heading(lines[at], top, bottom, units, above, below)


def _is_row_of_dates(row: Row, body: Sequence[Row]) -> bool:
    dated = dated_columns([*map(text_of, row)])
    under = [line[at] for line in body for at in dated if at < len(line) and is_value(line[at])]
    return bool(under) and not has_date(row[0]) and not any(map(is_moment, under))


def _goes_on(row: Row) -> bool:
    """A lone text does so if it gives a unit. A well's name beside a mere n/a is a row of the table."""
    words = [text_of(cell) for cell in row if not is_missing(cell)]
    gives_a_unit = len(words) == 1 and re.search(r"[(\[/]|\bin ", words[0]) and units_in(words[0])
    has_numbers = any(is_value(word) or re.search(r"\d[.,]\d+$|^inf", word, re.I) for word in words)
    return bool(words[1:] or gives_a_unit) and not has_numbers


def _spans_columns(row: Row, names: Row) -> bool:
    """Settings and titles keep to the left; a header's upper rows reach the later columns."""
    filled, named = _filled(row), _filled(names)
    is_setting = filled == {0, 1} and len(named) > 2
    if re.search(r"\w units?\b", text_of(row[0]), re.I):  # Time unit, min
        return False
    return holds_units(row) or (bool((filled - {0}) & named) and not is_setting and not any(map(is_value, row)))


def _filled(row: Row) -> set[int]:
    return {at for at, cell in enumerate(row) if text_of(cell)}


def _in_pairs(header: Row, units: Row) -> tuple[Row, Row]:
    """Where each name spans an axis and its values, as ÄKTA writes them, move it over the values."""
    names, axes = words_of(header[::2]), set(map(text_of, units[::2][: len(words_of(header))]))
    if names and not words_of(header[1::2]) and len(words_of(units)) >= 2 * len(names) - 1 and len(axes) == 1:
        axis = "Time" if has_dimension(axes.pop(), "T") else "Volume"
        return [text for name in names for text in (axis, name)], units
    return header, units
