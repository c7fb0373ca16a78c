"""Seeing how a file is read."""

import os
from pathlib import Path
from typing import Any, Unpack

from invert.api.answers import Preview
from invert.api.options import Data, ModelLike, Reported, spelled_out
from invert.intake import preview
from invert.intake.case_files import single_request
from invert.tables.files import read_bytes
from invert.tables.formats.workbooks import is_workbook, read_sheets


@spelled_out
def read(data: Data, model: ModelLike | None = None, *, curve: bool = False, **options: Unpack[Reported]) -> Preview:
    """The columns, units and rows that `fit` would take from `data`, with the same options. No `model` is needed.

    With `curve`, the plot also shows the model at the fixed values and at the starts of the free ones.

    >>> read({"Time (h)": [1, 2, 3], "Br (mg/L)": [0.1, 0.4, 0.9]}, where="t>1").table
       row  t (h)  value (mg/L)
    0    2    2.0           0.4
    1    3    3.0           0.9
    """
    case = preview.read_case(single_request(data, {"model": model, **options}))
    return Preview(preview.describe(case, curve), preview.as_table(case))


def sheet_names(path: str | os.PathLike[str]) -> list[str]:
    """Empty for a file that is no workbook."""
    content = read_bytes(Path(path))
    return [str(grid.sheet) for grid in read_sheets(content, Path(path).name)] if is_workbook(content) else []


def as_found(data: Any, **options: Any) -> list[list[str]]:
    """The first and last cells under their numbered headers, before any has a meaning."""
    return preview.as_found(single_request(data, options))
