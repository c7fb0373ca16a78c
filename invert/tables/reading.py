"""The tables in a file: one for each sheet that has any."""

import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from forward.argument import suggestion
from invert.errors import InputError
from invert.messages import change
from invert.messages.parts import Text
from invert.tables.files import check_size, is_unicode, read_bytes
from invert.tables.formats import read_grids
from invert.tables.grid import Grid
from invert.tables.layout import Part, find_layout
from invert.tables.memory import from_memory
from invert.tables.reshaping import in_long_form, stacked
from invert.tables.shapes import turned
from invert.tables.table import Table


def read_tables(
    data: Any,
    *,
    named: Sequence[str] = (),
    is_wanted: Callable[[int], bool] = lambda row: True,
    sheet: str | int | None = None,
    encoding: str | None = None,
    fallback_encoding: str | None = None,
) -> tuple[list[Table], list[str]]:
    """From a file, a DataFrame or a dict of arrays; and the names of all sheets that hold anything.

    `named` hints at the header, and `is_wanted` picks the rows of one among stacked tables.
    """
    if not isinstance(data, (str, os.PathLike)):
        return [in_long_form(from_memory(data))], []
    content, name = read_bytes(Path(data)), Path(data).name
    if fallback_encoding and not is_unicode(content):
        encoding = encoding or fallback_encoding
    grids = read_grids(content, name, encoding)
    chosen = [grid for grid in grids if not grid.is_hidden] if sheet is None else [_sheet(grids, str(sheet), name)]
    checksum = hashlib.sha256(content).hexdigest()
    if tables := [table for grid in chosen if (table := _from_grid(grid, name, checksum, named, is_wanted))]:
        return tables, [grid.sheet for grid in grids if grid.sheet and grid.rows]
    hidden = ", ".join(str(grid.sheet) for grid in grids if grid.is_hidden and sheet is None)
    remedy: Text = (
        [f"for a hidden sheet ({hidden}), give ", change.option("sheet")]
        if hidden
        else "it needs a column for the observations, and rows below"
    )
    place = name if sheet is None else f"{name}, sheet {chosen[0].sheet},"
    raise InputError(f"{place} holds no table of numbers; ", remedy, ".")


def _sheet(grids: list[Grid], wanted: str, name: str) -> Grid:
    """By its name, or else by its place among the visible tabs."""
    if grids[0].sheet is None:
        raise InputError(f"{name} is a text file and has no sheets; leave out ", change.option("sheet"), ".")
    visible = [grid for grid in grids if not grid.is_hidden]
    known = {str(number): grid for number, grid in enumerate(visible, 1)} | {str(grid.sheet): grid for grid in grids}
    if wanted not in known:
        raise InputError(f"{name} has no sheet {wanted!r}. {suggestion(wanted, [str(grid.sheet) for grid in grids])}")
    return known[wanted]


def _from_grid(
    grid: Grid, name: str, checksum: str, named: Sequence[str], is_wanted: Callable[[int], bool]
) -> Table | None:
    place = f"{name}, sheet {grid.sheet}" if grid.sheet else name
    grid = grid if grid.head else turned(grid) or grid
    if not (layout := find_layout(grid, named, place, is_wanted)):
        return None

    def table_of(part: Part) -> Table:
        check_size(place, len(part.body), len(part.headers) * len(part.body))
        cells = np.full((len(part.body), len(part.headers)), "", dtype=object)
        for index, (_, row) in enumerate(part.body):
            cells[index, : len(row)] = row
        rows = np.array([number for number, _ in part.body])
        return Table(name, checksum, grid.layout, part.headers, list(cells.T), rows, layout.has_header)

    whole = replace(
        stacked([table_of(part) for part in layout.parts]),
        ignored=[*grid.ignored, *layout.ignored],
        grid=replace(grid, rows=[], numbers=[]),
        remarks=layout.remarks,
        seams=layout.seams,
        titles=[*grid.titles, *layout.titles],
        asides=layout.asides,
        sheets=[grid.sheet] if grid.sheet else [],
    )
    return in_long_form(whole)
