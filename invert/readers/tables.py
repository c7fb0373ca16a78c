"""Finding the table within a grid: its header, its units and its rows, among titles and notes."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from forward.argument import Array, suggestion
from invert.errors import InputError
from invert.readers.cells import CellError, Numbers, decimal_mark, is_missing, is_value, text_of, to_numbers
from invert.readers.files import MAX_ROWS, read_bytes
from invert.readers.grids import Grid, is_comment, read_grids
from invert.readers.headers import Header, is_unit
from invert.readers.spec import InlineData

_SAMPLE_ROWS = 300
_HEADER_REACH = 6  # rows above the first data in which the header may stand


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    checksum: str
    layout: str
    headers: list[Header]
    columns: list[Array]
    rows: Array  # the number of each row in the file
    has_header: bool = True
    ignored: list[tuple[str, list[int]]] = field(default_factory=list)
    decimal: str | None = None

    def find(self, wanted: str | int, flag: str) -> int:
        """The column that the user named, by its header or its number from 1."""
        for matches in (lambda h: h.text == wanted, lambda h: h.is_called(str(wanted))):
            found = [index for index, header in enumerate(self.headers) if matches(header)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"{self.source}: several columns are called {wanted!r}; give {flag} a column's number."
                )
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.headers):
            return int(wanted) - 1
        known = [header.text for header in self.headers if header.text][:30]
        raise InputError(f"{self.source} has no column {wanted!r} for {flag}. {suggestion(str(wanted), known)}")

    def numbers(self, column: int) -> Numbers:
        with self.locating(column):
            return to_numbers(list(self.columns[column]), self.decimal, self.decimal_marks)

    def texts(self, column: int) -> Array:
        return np.array([text_of(cell) for cell in self.columns[column]], dtype=object)

    def is_numeric(self, column: int) -> bool:
        cells = self.columns[column]
        filled = [cell for cell in cells[:: len(cells) // _SAMPLE_ROWS + 1] if not is_missing(cell)]
        return 2 * sum(map(is_value, filled)) > len(filled)

    def keep(self, wanted: Array, reason: str) -> Table:
        ignored = [*self.ignored, (reason, self.rows[~wanted].tolist())] if not wanted.all() else self.ignored
        return replace(self, columns=[cells[wanted] for cells in self.columns], rows=self.rows[wanted], ignored=ignored)

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"{self.source}, row {self.rows[index]}: {message}")

    @contextmanager
    def locating(self, column: int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.error(error.index, f"in column {self.headers[column].text!r}, {error}.") from None

    @cached_property
    def decimal_marks(self) -> set[str]:
        return decimal_mark([cell for cells in self.columns[:50] for cell in cells[:: len(cells) // _SAMPLE_ROWS + 1]])


def read_table(
    data: Any,
    *,
    suits: Callable[[Table], bool],
    named: Sequence[str] = (),
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """The table in a file, a DataFrame or a dict of arrays. `suits` picks a sheet, and `named` hints at the header."""
    if not isinstance(data, (str, os.PathLike)):
        return replace(_from_memory(data), decimal=decimal)
    content, name = read_bytes(Path(data)), Path(data).name
    grids = read_grids(content, name, encoding)
    sheets = [str(grid.sheet) for grid in grids]
    if sheet is not None:
        if grids[0].sheet is None:
            raise InputError(f"{name} is a text file and has no sheets; leave out --sheet.")
        sheet = (
            sheets[int(sheet) - 1]
            if str(sheet) not in sheets and str(sheet) in map(str, range(1, len(sheets) + 1))
            else sheet
        )
        if str(sheet) not in sheets:
            raise InputError(f"{name} has no sheet {sheet!r} with data. {suggestion(str(sheet), sheets)}")
        grids = [grids[sheets.index(str(sheet))]]
    checksum = hashlib.sha256(content).hexdigest()
    tables = {grid.sheet: table for grid in grids if (table := _locate(grid, name, checksum, named))}
    if not tables:
        raise InputError(f"{name} holds no table of numbers; it needs a column for the observations, and rows below.")
    if len(tables) > 1:
        tables = {sheet: table for sheet, table in tables.items() if suits(table)} or tables
    if len(tables) > 1:
        raise InputError(f"{name} has data on several sheets ({', '.join(map(str, tables))}); choose with --sheet.")
    return replace(next(iter(tables.values())), decimal=decimal)


def _from_memory(data: Any) -> Table:
    if hasattr(data, "reset_index") and any(data.index.names):
        data = data.reset_index()
    if not (isinstance(data, Mapping) or hasattr(data, "columns")) or not len(data):
        raise InputError("The data must be a path, a DataFrame or a dict of arrays, and hold at least one row.")
    names, given = zip(*data.items(), strict=True)
    arrays = [np.atleast_1d(np.asarray(cells, dtype=None if hasattr(cells, "dtype") else object)) for cells in given]
    size = max(map(len, arrays))
    if not 0 < size <= MAX_ROWS or any(cells.ndim != 1 or len(cells) not in (1, size) for cells in arrays):
        shapes = ", ".join(f"{name} {cells.shape}" for name, cells in zip(names, arrays, strict=True))
        raise InputError(f"The columns of the data must be flat and of one length, from 1 to {MAX_ROWS:,}: {shapes}.")
    arrays = [a.astype(f"{a.dtype.kind}8[us]").astype(object) if a.dtype.kind in "Mm" else a for a in arrays]
    checksum = hashlib.sha256(repr(names).encode())
    for cells in arrays:
        checksum.update(cells.tobytes() if cells.dtype.kind in "fi" else repr(cells.tolist()).encode())
    columns = [np.broadcast_to(cells, size) for cells in arrays]
    headers = [Header.parse(str(name)) for name in names]
    return Table(
        data.source if isinstance(data, InlineData) else "the data",
        checksum.hexdigest(),
        "given as arrays",
        headers,
        columns,
        np.arange(1, size + 1),
    )


def _locate(grid: Grid, name: str, checksum: str, named: Sequence[str]) -> Table | None:
    filled = [(number, row) for number, row in zip(grid.numbers, grid.rows, strict=True) if any(map(text_of, row))]
    comments = {number: row for number, row in filled if is_comment(row[0]) and text_of(row[0]) != "#"}
    lines = [(number, row) for number, row in filled if number not in comments and row != ["#"]]
    numeric = _numeric_columns([row for _, row in lines[:_SAMPLE_ROWS]])

    def recognised(row: list[Any]) -> int:
        headers = [Header.parse(text_of(cell)) for cell in row[:50] if text_of(cell) and not is_value(cell)]
        return sum(2 * any(map(header.is_called, named)) or bool(header.role) for header in headers)

    def is_data(row: list[Any]) -> bool:
        cells = [row[column] for column in numeric if column < len(row) and not is_missing(row[column])]
        leads = numeric[0] < len(row) and is_value(row[numeric[0]])
        return leads and sum(map(is_value, cells)) >= max(min(2, len(numeric)), len(cells) / 2)

    starts = [index for index, (_, row) in enumerate(lines[:_SAMPLE_ROWS]) if numeric and is_data(row)]
    if not starts:
        return None
    # Settings such as "Flow, 1.5, 20" may stand above the header and pass for data.
    later = [i for i in range(starts[0], starts[-1]) if i not in starts and recognised(lines[i][1]) > 1]
    first = starts[0]
    if later and not any(recognised(row) > 1 for _, row in lines[:first]):
        first = next(index for index in starts if index > later[0])

    above = [index for index in range(first) if any(text_of(c) and not is_value(c) for c in lines[index][1])]
    span = {
        i: sum(column < len(lines[i][1]) and bool(text_of(lines[i][1][column])) for column in numeric) for i in above
    }
    candidates = [index for index in above[-_HEADER_REACH:] if 2 * span[index] > len(numeric)]
    at = max(
        candidates,
        key=lambda i: (
            not _is_units_row(lines[i][1], lines[i][1]) if len(candidates) > 1 else 0,
            recognised(lines[i][1]),
            span[i],
            i,
        ),
        default=None,
    )
    width = max(len(row) for _, row in lines[first:])
    header, units, body = None, [], lines[first:]
    if at is not None:
        header, body = lines[at][1], lines[at + 1 :]
        if at + 1 < first and _is_units_row(body[0][1], header):
            units, body = body[0][1], body[1:]
        elif at and _is_units_row(lines[at - 1][1], header):
            units = lines[at - 1][1]
    elif preceding := [row for number, row in comments.items() if number < lines[first][0]]:
        header = _commented_header(preceding[-1], len(lines[first][1]), recognised)
    place = f"{name}{f', sheet {grid.sheet}' if grid.sheet else ''}"
    if header and grid.separator:
        header = _match_width(header, body, grid.separator, place)
    _refuse_second_table([lines[index] for index in later if index > first], header, place)

    names = [text_of(cell) for cell in header] if header else [f"column {number + 1}" for number in range(width)]
    cells = np.full((len(body), max(width, len(names))), "", dtype=object)
    for index, (_, row) in enumerate(body):
        cells[index, : len(row)] = row[: cells.shape[1]]
    names, units = ([*map(text_of, row), *[""] * cells.shape[1]][: cells.shape[1]] for row in (names, units))
    titles = [number for number, _ in lines[: first if at is None else at - bool(units and units == names)]]
    ignored = [(reason, rows) for reason, rows in (("above the header", titles), ("comment", list(comments))) if rows]
    headers = [Header.parse(text, unit) for text, unit in zip(names, units, strict=True)]
    rows = np.array([number for number, _ in body])
    return Table(place, checksum, grid.layout, headers, list(cells.T), rows, header is not None, ignored)


def _numeric_columns(rows: list[list[Any]]) -> list[int]:
    """The columns that hold values in most of the rows that hold any."""
    marks = [[is_value(cell) for cell in row[:200]] for row in rows]
    marks = [row for row in marks if any(row)]
    marks = marks[len(marks) // 2 :]  # the upper half may be settings
    counts = np.bincount([column for row in marks for column, is_one in enumerate(row) if is_one])
    return np.flatnonzero(counts > len(marks) / 3).tolist()


def _is_units_row(row: list[Any], header: list[Any]) -> bool:
    texts = [text for text in map(text_of, row) if text and text.lower().rstrip(":") not in ("unit", "units")]
    if not texts or any(map(is_value, texts)) or (row is header and any(len(t) == 1 and t in "txyzcK" for t in texts)):
        return False
    return 2 * sum(map(is_unit, texts)) > len(texts) - (row is not header and len(texts) > 1)


def _commented_header(row: list[Any], width: int, recognised: Callable[[list[Any]], int]) -> list[Any] | None:
    first = text_of(row[0]).lstrip("#%/! ")
    for cells in ([first, *row[1:]], first.split(), first.split(",")):
        if len(cells) == width and recognised(cells):
            return cells
    return None


def _match_width(header: list[Any], body: list[tuple[int, list[Any]]], separator: str, place: str) -> list[Any]:
    """Refuse rows with more numbers than the header has names, for their cells have slipped."""
    longer = [(number, row) for number, row in body if len(row) > len(header) and is_value(row[len(header)])]
    if len(longer) == len(body) and [text_of(row[0]) for _, row in body] == [str(n + 1) for n in range(len(body))]:
        if all(len(row) == len(header) + 1 for _, row in body) and separator != ",":
            return ["", *header]  # R writes row names without a header
    if longer and (separator in ", " or len(longer) == len(body)):
        remedy = "If the numbers have decimal commas, save with semicolons" if separator == "," else "Name every column"
        raise InputError(f"{place}, row {longer[0][0]}: more cells than the header has names. {remedy}.")
    return header


def _refuse_second_table(headings: list[tuple[int, list[Any]]], header: list[Any] | None, place: str) -> None:
    for number, row in headings:
        if header and [text for text in map(text_of, row) if text] != [text for text in map(text_of, header) if text]:
            raise InputError(
                f"{place}, row {number}: a second table begins. Give each table a file or sheet of its own."
            )
