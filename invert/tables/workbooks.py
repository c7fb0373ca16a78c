"""Workbooks as rows of cells: one grid for each sheet."""

import io
import re
import warnings
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from invert.errors import InputError
from invert.tables import files
from invert.tables.grids import Grid


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(content: bytes, name: str) -> list[Grid]:
    """Every tab in its order, empty ones too."""
    try:
        if content.startswith(b"PK"):
            _check_unpacked_size(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {sheet: book.get_sheet_by_name(sheet).to_python(skip_empty_area=False) for sheet in book.sheet_names}
        knows_formats = _show_percentages(content, sheets)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(
            f"{name} is a damaged or protected workbook ({error}); save it again as xlsx or CSV."
        ) from None
    hidden = {sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}
    return [
        Grid(
            rows,
            list(range(1, len(rows) + 1)),
            f"workbook, sheet {sheet}",
            sheet,
            None,
            sheet in hidden,
            not knows_formats,
        )
        for sheet, rows in sheets.items()
    ]


def _show_percentages(content: bytes, sheets: dict[str, list[list[Any]]]) -> bool:
    """Write cells that are formatted as percent the way that they look. False if the formats cannot be known."""
    if not content.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/styles.xml" not in archive.namelist():
            return "content.xml" in archive.namelist() and b'"percentage"' not in archive.read("content.xml")
        if not re.search(rb'numFmtId="(9|10)"|formatCode="[^"]*%', archive.read("xl/styles.xml")):
            return True
    import openpyxl  # slow to load and to read, and calamine does not tell the formats

    with warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
            for cell in (
                cell for row in sheet.iter_rows() for cell in row if cell.data_type == "n" and cell.value is not None
            ):
                if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
                    sheets[sheet.title][cell.row - 1][cell.column - 1] = f"{100 * cell.value:.15e} %"
    return True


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
