"""Workbooks as rows of cells: one grid for each sheet."""

import io
import re
import warnings
import zipfile
from dataclasses import replace

from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from invert.errors import InputError
from invert.tables import files
from invert.tables.cells import is_value, text_of
from invert.tables.formats.text import read_text
from invert.tables.grid import Grid, Row


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(content: bytes, name: str) -> list[Grid]:
    """Every tab in its order, empty ones too."""
    try:
        if content.startswith(b"PK"):
            _check_unpacked_size(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {sheet: _cells(book.get_sheet_by_name(sheet)) for sheet in book.sheet_names}
        knows_formats = _show_formats(content, sheets)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(
            f"{name} is a damaged or protected workbook ({error}); save it again as xlsx or CSV."
        ) from None
    hidden = {sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}
    return [
        replace(
            _grid(rows, name, f"workbook, sheet {sheet}"),
            sheet=sheet,
            is_hidden=sheet in hidden,
            hides_percent=not knows_formats,
        )
        for sheet, rows in sheets.items()
    ]


def _cells(sheet: CalamineSheet) -> list[Row]:
    """A cell that is merged downward stands in each of its rows."""
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1] if left == right and left < len(rows[0] if rows else ()) else ():
            row[left] = rows[top][left]
    return rows


def _grid(rows: list[Row], name: str, layout: str) -> Grid:
    """A spreadsheet that opens a CSV with another separator than its own leaves each line in one cell."""
    if rows and not any(cell != "" for row in rows for cell in row[1:]):
        lines = [text_of(row[0]).replace("\n", " ") if row else "" for row in rows]
        are_numbers = all(is_value(line) and line.count(",") + line.count(".") < 2 for line in lines[-5:] if line)
        if not are_numbers and all(re.search("[,;\t|]", line) for line in lines[-5:] if line):
            return read_text("\n".join(lines), name, f"{layout}, with text in one column")
    return Grid(rows, list(range(1, len(rows) + 1)), layout)


def _show_formats(content: bytes, sheets: dict[str, list[Row]]) -> bool:
    """Write cells whose format adds a %, < or > the way that they look. False if the formats cannot be known."""
    if not content.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/styles.xml" not in archive.namelist():
            return "content.xml" in archive.namelist() and b'"percentage"' not in archive.read("content.xml")
        if not re.search(rb'numFmtId="(9|10)"|formatCode="[^"]*(%|&lt;|&gt;|&quot; ?U)', archive.read("xl/styles.xml")):
            return True
    import openpyxl  # slow to load and to read, and calamine does not tell the formats

    with warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
            for cell in (
                cell for row in sheet.iter_rows() for cell in row if cell.data_type == "n" and cell.value is not None
            ):
                if shown := _as_shown(cell.value, cell.number_format):
                    sheets[sheet.title][cell.row - 1][cell.column - 1] = shown
    return True


def _as_shown(value: float, number_format: str) -> str | None:
    """A format may have sections, of which the first applies unless its condition fails: [<0.5]"<0.5";0.0."""
    first, *others = number_format.split(";")
    if condition := re.search(r"\[<(=?)([\d.]+)\]", first):
        holds = value < float(condition[2]) or (condition[1] and value == float(condition[2]))
        first = first.replace(condition[0], "") if holds else "".join(others[-1:])
    first = re.sub(r"\[[^\]]*\]", "", first)
    percent = " %" if "%" in re.sub(r'"[^"]*"|\\.', "", first) else ""
    if limit := re.fullmatch(r'"(< ?[\d.]+)"', first):
        return limit[1]
    mark = re.search(r'[<>]|U(?="$)', first)
    if not (mark or percent):
        return None
    return f"{mark[0].replace('U', '<') if mark else ''}{value * (100 if percent else 1):.15e}{percent}"


def _check_unpacked_size(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > files.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {files.MAX_UNPACKED_BYTES // 10**6} MB; export CSV."
            )
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                # One stray cell in a far corner makes the reader lay out the whole rectangle.
                xml = archive.read(member)
                letters = max(set(re.findall(rb'<c r="([A-Z]+)\d+"[^>/]*>', xml)) or {b"A"}, key=lambda s: (len(s), s))
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                rows = max(map(int, re.findall(rb'<c r="[A-Z]+(\d+)"[^>/]*>', xml)), default=0)
                if rows * columns > files.MAX_CELLS:
                    raise InputError(
                        f"{name} has a sheet beyond the limit of {files.MAX_CELLS:,} cells; delete stray cells."
                    )
