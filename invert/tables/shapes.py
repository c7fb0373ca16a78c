"""Tables that do not run downward: along rows, or as a matrix of place by time."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from invert.tables.cells import has_date, is_missing, is_moment, is_value, text_of
from invert.tables.grid import Grid, Row, is_comment
from invert.tables.headers import Header

CORNER = "first column"
_AXES = ("t", "date", "x", "y", "z", "depth", "head", "volume")


def turned(grid: Grid) -> Grid | None:
    """The grid with rows and columns swapped, if its names stand in the first column and one of them is an axis."""
    rows = [row for row in grid.rows[:300] if sum(not is_missing(cell) for cell in row) > 3 and not is_comment(row[0])]
    if len(rows) < 2 or len(grid.rows) > 300 or any(is_value(row[0]) or is_missing(row[0]) for row in rows):
        return None
    numeric = [row for row in rows if 2 * sum(map(is_value, row)) > sum(not is_missing(cell) for cell in row)]
    if len(numeric) < 2 or not any(Header.parse(text_of(row[0])).role in _AXES for row in numeric):
        return None
    columns = [list(column) for column in itertools.zip_longest(*rows, fillvalue="")]
    layout = f"{grid.layout}, running along rows, so that its columns count as rows"
    return replace(grid, rows=columns, numbers=list(range(1, len(columns) + 1)), layout=layout, separator=None)


def is_axis(row: Row, body: Sequence[Row]) -> bool:
    """Whether a row without names heads a matrix: with dates over values, or with numbers in order that are no data."""
    cells = [cell for cell in row[1:] if not is_missing(cell)]
    below = [cell for line in body for cell in line[1:] if is_value(cell)]
    if len(cells) < 2 or len(body) < 2 or not all(map(is_value, cells)):
        return False
    if all(map(is_moment, cells)):
        return not any(map(is_moment, below))
    heads, values = _floats(cells), _floats(below)
    if len(heads) < len(cells) or not values.size or abs(np.sign(np.diff(heads)).sum()) < len(heads) - 1:
        return False
    return is_missing(row[0]) or bool(np.mean(np.abs(heads - np.median(values)) > 2 * np.ptp(values)) > 0.5)


def with_both_axes(names: list[str]) -> list[str]:
    r"""A corner such as `x (m) \ t (d)` names the first column, and what the other headers are."""
    down, mark, across = names[0].partition("\\")
    if not (len(names) > 2 and all(is_value(name) and not is_moment(name) for name in names[1:] if name)):
        return names
    if not mark:
        return [CORNER if not down or is_value(down) else down, *names[1:]]
    axis = Header.parse(across)
    return [down.strip(), *(f"{axis.name}={name} {axis.unit or ''}".strip() if name else "" for name in names[1:])]


def dated_columns(names: Sequence[str]) -> list[int]:
    """The columns of a table that has one for each date of sampling."""
    dated = [index for index, name in enumerate(names) if has_date(name)]
    return dated if len(dated) > 1 else []


def _floats(cells: Sequence[Any]) -> Any:
    found = []
    for cell in cells:
        try:
            found.append(float(text_of(cell).replace(",", ".")))
        except ValueError:
            continue
    return np.array(found)
