"""Tables, from a file or from memory: headers, columns of cells, and the number of each row."""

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
from invert.messages import change
from invert.messages.parts import Change, Text
from invert.tables.cells import CellError, Numbers, decimal_mark, is_missing, is_value, text_of, to_numbers
from invert.tables.files import MAX_CELLS, MAX_ROWS, read_bytes
from invert.tables.grids import Grid, read_text
from invert.tables.headers import Header
from invert.tables.layout import Line, find_layout
from invert.tables.shapes import dated_columns, turned, with_both_axes
from invert.tables.workbooks import is_workbook, read_sheets

_SAMPLE_ROWS = 300


class InlineData(dict[str, Any]):
    """Columns written out within a case file."""

    source: str
    note: str = ""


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
    grid: Grid | None = None  # without its cells
    remarks: list[Line] = field(default_factory=list)  # comments
    seams: list[int] = field(default_factory=list)  # rows at which the header comes again
    notes: list[str] = field(default_factory=list)
    at_start: list[list[Any]] = field(default_factory=list)  # the rows from a note that marks time zero

    def find(self, wanted: str | int, option: Change) -> int:
        """The column that the user named, by its header or its number from 1."""
        for matches in (lambda h: h.text == wanted, lambda h: h.is_called(str(wanted))):
            found = [index for index, header in enumerate(self.headers) if matches(header)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"{self.source}: several columns are called {wanted!r}; give the number of one for ", option, "."
                )
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.headers):
            return int(wanted) - 1
        known = [header.text for header in self.headers if header.text][:30]
        raise InputError(f"{self.source} has no column {wanted!r} for ", option, f". {suggestion(str(wanted), known)}")

    def name_in_a_condition(self, header: str) -> str:
        """The header, or the column's number if a condition would mistake part of the header for its syntax."""
        texts = [one.text for one in self.headers]
        return str(texts.index(header) + 1) if header in texts and set(header) & set("<>=≤≥!;") else header

    def numbers(self, column: int) -> Numbers:
        with self.locating(column):
            return to_numbers(list(self.columns[column]), self.decimal, self.decimal_marks)

    def describe(self, column: int) -> str:
        return f"column {self.headers[column].text!r} of {self.source}"

    def texts(self, column: int) -> Array:
        return np.array([text_of(cell) for cell in self.columns[column]], dtype=object)

    def is_numeric(self, column: int) -> bool:
        return self.holds(column, is_value)

    def sample(self, column: int) -> list[Any]:
        """Some filled cells from all over a column."""
        cells = self.columns[column]
        return [cell for cell in cells[:: len(cells) // _SAMPLE_ROWS + 1] if not is_missing(cell)]

    def holds(self, column: int, test: Callable[[Any], bool]) -> bool:
        """Whether most filled cells pass."""
        filled = self.sample(column)
        return 2 * sum(map(test, filled)) > len(filled)

    def with_units(self, units: Mapping[int, str]) -> Table:
        headers = [
            replace(one, unit=Header.parse("c", units[at]).unit, is_stated=True) if at in units else one
            for at, one in enumerate(self.headers)
        ]
        return replace(self, headers=headers)

    def keep(self, wanted: Array, reason: str) -> Table:
        ignored = [*self.ignored, (reason, self.rows[~wanted].tolist())] if not wanted.all() else self.ignored
        return replace(self, columns=[cells[wanted] for cells in self.columns], rows=self.rows[wanted], ignored=ignored)

    def error(self, index: int, *message: Text) -> InputError:
        return InputError(f"{self.source}, row {self.rows[index]}: ", message)

    @contextmanager
    def locating(self, column: int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.error(error.index, f"in column {self.headers[column].text!r}, ", error.text, ".") from None

    @cached_property
    def decimal_marks(self) -> set[str]:
        marks = decimal_mark([cell for column in range(min(len(self.columns), 50)) for cell in self.sample(column)])
        # Semicolons go with decimal commas, and then a point marks thousands.
        return {",", "."} if not marks and self.grid and self.grid.separator == ";" else marks


def read_table(
    data: Any,
    *,
    suits: Callable[[Table], bool] = lambda table: True,
    named: Sequence[str] = (),
    is_wanted: Callable[[int], bool] = lambda row: True,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """The table in a file, a DataFrame or a dict of arrays.

    `suits` tells a sheet that could be meant, `named` hints at the header, and `is_wanted` picks among stacked tables.
    """
    if not isinstance(data, (str, os.PathLike)):
        return replace(_from_memory(data), decimal=decimal)
    content, name = read_bytes(Path(data)), Path(data).name
    grids = read_sheets(content, name) if is_workbook(content) else [read_text(content, name, encoding)]
    chosen = [grid for grid in grids if not grid.is_hidden] if sheet is None else [_sheet(grids, str(sheet), name)]
    checksum = hashlib.sha256(content).hexdigest()
    tables = {grid.sheet: table for grid in chosen if (table := _from_grid(grid, name, checksum, named, is_wanted))}
    if not tables:
        hidden = ", ".join(str(grid.sheet) for grid in grids if grid.is_hidden and sheet is None)
        remedy: Text = (
            [f"for a hidden sheet ({hidden}), give ", change.option("sheet")]
            if hidden
            else "it needs a column for the observations, and rows below"
        )
        raise InputError(
            f"{name if sheet is None else f'{name}, sheet {chosen[0].sheet},'} holds no table of numbers; ", remedy, "."
        )
    suitable = [table for table in tables.values() if len(tables) == 1 or suits(table)]
    if len(suitable) != 1:
        raise InputError(
            f"{name} has data on several sheets ({', '.join(map(str, tables))}); choose one, as in ",
            change.option("sheet", next(iter(tables))),
            ".",
        )
    (table,) = suitable
    assert table.grid
    others = [str(grid.sheet) for grid in grids if grid.sheet != table.grid.sheet and grid.rows]
    return replace(table, decimal=decimal, notes=[f"Sheets not used: {', '.join(others)}."] if others else [])


def _sheet(grids: list[Grid], wanted: str, name: str) -> Grid:
    """By its name, or else by its place among the visible tabs."""
    if grids[0].sheet is None:
        raise InputError(f"{name} is a text file and has no sheets; leave out ", change.option("sheet"), ".")
    visible = [grid for grid in grids if not grid.is_hidden]
    known = {str(number): grid for number, grid in enumerate(visible, 1)} | {str(grid.sheet): grid for grid in grids}
    if wanted not in known:
        raise InputError(f"{name} has no sheet {wanted!r}. {suggestion(wanted, [str(grid.sheet) for grid in grids])}")
    return known[wanted]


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
        notes=[data.note] if isinstance(data, InlineData) and data.note else [],
    )


def _from_grid(
    grid: Grid, name: str, checksum: str, named: Sequence[str], is_wanted: Callable[[int], bool]
) -> Table | None:
    place, grid = f"{name}, sheet {grid.sheet}" if grid.sheet else name, turned(grid) or grid
    if not (layout := find_layout(grid, named, place, is_wanted)):
        return None
    width = max(len(layout.header), *(len(row) for _, row in layout.body))
    if width * len(layout.body) > MAX_CELLS:
        raise InputError(f"{place} has more cells than the limit of {MAX_CELLS:,}; remove columns, or thin the rows.")
    cells = np.full((len(layout.body), width), "", dtype=object)
    for index, (_, row) in enumerate(layout.body):
        cells[index, : len(row)] = row
    header = layout.header or [f"column {number + 1}" for number in range(width)]
    names, units = ([*map(text_of, row), *[""] * width][:width] for row in (header, layout.units))
    headers = [Header.parse(text, unit) for text, unit in zip(with_both_axes(names), units, strict=True)]
    rows, columns = np.array([number for number, _ in layout.body]), list(cells.T)
    if dated := dated_columns(names):
        rest = [index for index in range(width) if index not in dated]
        headers = [*(headers[index] for index in rest), Header.parse("date"), Header.parse("value", units[dated[0]])]
        dates = np.repeat(np.array(names, object)[dated], len(rows))
        columns = [*(np.tile(columns[index], len(dated)) for index in rest), dates, cells.T[dated].ravel()]
        rows = np.tile(rows, len(dated))
    found = Table(place, checksum, grid.layout, headers, columns, rows, bool(layout.header), layout.ignored)
    return replace(found, grid=replace(grid, rows=[], numbers=[]), remarks=layout.remarks, seams=layout.seams)
