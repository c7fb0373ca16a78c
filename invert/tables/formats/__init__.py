"""From a file's bytes to grids. A format that announces itself has a reader, which returns None for any other."""

from invert.tables.files import decode
from invert.tables.formats import campbell, hobo, hydrus, json_records, solinst, usgs, wqx
from invert.tables.formats.text import read_text
from invert.tables.formats.workbooks import is_workbook, read_sheets
from invert.tables.grid import Grid

_OF_TEXT = (json_records.read, solinst.read_lev, hydrus.read)
_OF_CELLS = (campbell.read, hobo.read, solinst.read_export, usgs.read, wqx.read)  # these survive a spreadsheet


def read_grids(content: bytes, name: str, encoding: str | None = None) -> list[Grid]:
    """One for each sheet."""
    grids = read_sheets(content, name) if is_workbook(content) else [_of_text(*decode(content, name, encoding), name)]
    return [grid if grid.head else next(filter(None, (read(grid) for read in _OF_CELLS)), grid) for grid in grids]


def _of_text(text: str, encoding: str, name: str) -> Grid:
    return next(filter(None, (read(text, name) for read in _OF_TEXT)), None) or read_text(
        text, name, f"text in {encoding}"
    )
