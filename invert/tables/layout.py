"""Finding the table within a grid: its header and its rows, among titles, notes and other tables."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from invert.errors import InputError
from invert.messages import change
from invert.messages.parts import Text, either
from invert.tables.cells import is_value, text_of
from invert.tables.grid import Grid, Head, Row, is_comment
from invert.tables.headers import Header
from invert.tables.heads import Heading, Rows, find_heading, holds_units, words_of
from invert.tables.table import Line

_SAMPLE_ROWS = 300


class Part(NamedTuple):
    headers: list[Header]
    body: list[Line]


@dataclass(frozen=True)
class Layout:
    parts: list[Part]  # more than one where the header comes again with other units, or in another order
    has_header: bool = True
    ignored: list[tuple[str, list[int]]] = field(default_factory=list)
    remarks: list[Line] = field(default_factory=list)  # comments
    seams: list[int] = field(default_factory=list)  # rows at which the header comes again
    titles: list[str] = field(default_factory=list)
    asides: list[str] = field(default_factory=list)  # lone texts between the rows


def second_table(place: str, row: int) -> Text:
    above, below = (change.where("row", operator, int(row)) for operator in "<>")
    return f"{place}, row {row}: a second table begins. Choose with ", either(above, below)


def find_layout(grid: Grid, named: Sequence[str], place: str, is_wanted: Callable[[int], bool]) -> Layout | None:
    """None if the grid holds no rows of numbers. `named` are headers that the user mentioned.

    Of tables that stand one below the other, `is_wanted` must pick the rows of one.
    """
    filled = [(number, row) for number, row in zip(grid.numbers, grid.rows, strict=True) if any(map(text_of, row))]
    if grid.head:
        return _as_announced(grid.head, filled) if filled else None
    comments = _comments(filled)
    lines = [(number, row) for number, row in filled if number not in comments]
    rows = Rows([row for _, row in lines[:_SAMPLE_ROWS]], named)
    if (first := rows.first_data()) is None:
        return None
    heading = _in_a_comment(rows, lines, first, comments) or find_heading(rows, first)
    if not (body := [line for line in lines[heading.bottom :] if line[1] is not heading.units]):
        return None
    if heading.names and grid.separator:
        heading = heading._replace(names=_match_width(heading.names, body, grid.separator, place))

    worded = {number for number, row in body if heading.names and not (rows.is_all_digits(row) or rows.is_data(row))}
    again = {number: row for number, row in body if number in worded and _is_same_header(row, heading.names)}
    if (second := next(_further_tables(rows, body, lines[first][0], worded - again.keys()), None)) is not None:
        in_first, in_second = (
            [n for n, _ in body if (n > second) == is_below and is_wanted(n) and n not in worded]
            for is_below in (False, True)
        )
        if in_first and in_second:
            raise InputError(second_table(place, second), ".")
        if in_second:
            at = grid.numbers.index(second)
            return find_layout(replace(grid, rows=grid.rows[at:], numbers=grid.numbers[at:]), named, place, is_wanted)
        body = [line for line in body if line[0] < second]
    parts, repeated = _parts(heading, body, again)
    ignored = {
        "above the header": [number for number, _ in lines[: heading.top]],
        "comment": list(comments),
        "the header again": repeated,
        "another table": [number for number, _ in lines if second is not None and number >= second],
    }
    lone = {number for number, row in body if number in worded and len(words_of(row)) == 1}
    return Layout(
        parts,
        bool(heading.names),
        [pair for pair in ignored.items() if pair[1]],
        list(comments.items()),
        [number - (number - 1 in lone) for number in again],
        ["; ".join(words_of(row)) for _, row in sorted([*lines[: heading.top], *comments.items()])[:_SAMPLE_ROWS]],
        ["; ".join(words_of(row)) for number, row in body if number in lone][:_SAMPLE_ROWS],
    )


def _as_announced(head: Head, body: list[Line]) -> Layout:
    width = len(head.names)
    units = [*head.units, *[""] * width]
    headers = [Header.parse(name, units[at], declared=head.roles.get(at)) for at, name in enumerate(head.names)]
    more = [Header.parse("")] * (max(len(row) for _, row in body) - width)
    return Layout([Part(headers + more, body)])


def _parts(heading: Heading, body: list[Line], again: dict[int, Row]) -> tuple[list[Part], list[int]]:
    """The rows under each header that differs from the one before, and the rows that the headers take."""
    width = max(len(heading.names), *(len(row) for _, row in body))
    parts, repeated = [Part(heading.headers(width), [])], list[int]()
    for index, (number, row) in enumerate(body):
        if number in again:
            more = body[index + 1 : index + 1 + len(heading.below) + 1]
            more = list(
                itertools.takewhile(lambda line: holds_units(line[1]) or _is_among(line[1], heading.below), more)
            )
            units = next((cells for _, cells in more if holds_units(cells)), heading.units)
            repeated += [number, *(line[0] for line in more)]
            headers = heading._replace(names=row, units=units).headers(width)
            if headers != parts[-1].headers:
                parts.append(Part(headers, []))
        elif not repeated or number > repeated[-1]:
            parts[-1].body.append((number, row))
    return [part for part in parts if part.body], repeated


def _is_among(row: Row, rows: Sequence[Row]) -> bool:
    return words_of(row) in map(words_of, rows)


def _is_same_header(row: Row, names: Row) -> bool:
    one, other = (words_of(cells) for cells in (row, names))
    return len(one) == len(other) and sorted(Header.parse(w).key for w in one) == sorted(
        Header.parse(w).key for w in other
    )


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


def _in_a_comment(rows: Rows, lines: list[Line], first: int, comments: dict[int, Row]) -> Heading | None:
    """The last comment above the data is their header, unless a known one stands nearer to them."""
    if not (above := [number for number in comments if number < lines[first][0]]):
        return None
    at = rows.header_above(first)
    if at is None or (above[-1] > lines[first - 1][0] and not rows.recognised(lines[at][1])):
        names = rows.header_in_comment(comments[above[-1]], len(lines[first][1]))
        return Heading(names, first, first) if names else None
    return None


def _further_tables(rows: Rows, body: list[Line], first: int, worded: set[int]) -> Iterator[int]:
    for (before, above), (number, row), (_, after) in zip(body, body[1:], body[2:], strict=False):
        if number > first and number in worded:
            is_set_apart = number > before + 1 or len(words_of(above)) == 1
            if rows.is_heading(row) or (is_set_apart and rows.names_every_column(row) and rows.is_data(after)):
                yield number


def _match_width(header: Row, body: list[Line], separator: str, place: str) -> Row:
    """Refuse rows with more numbers than the header has names, for their cells have slipped."""
    longer = [number for number, row in body if len(row) > len(header) and is_value(row[len(header)])]
    is_numbered = all(
        len(row) == len(header) + 1 and row[0] == str(n) and row[-1] != "" for n, (_, row) in enumerate(body, 1)
    )
    if is_numbered and separator != ",":
        return ["", *header]  # R writes row names without a header
    if longer and (separator in ", " or len(longer) == len(body)):
        remedy = "If the numbers have decimal commas, save with semicolons" if separator == "," else "Name every column"
        raise InputError(f"{place}, row {longer[0]}: more cells than the header has names. {remedy}.")
    return header
