"""Seeing how a file is read."""

from typing import Any

from invert.api.answers import Preview
from invert.intake import preview
from invert.intake.case_files import single_request


def read(data: Any, model: Any = None, **options: Any) -> Preview:
    """The columns, units and rows that `fit` would take from `data`, with the same options. No model is needed.

    >>> read({"Time (h)": [1, 2, 3], "Br (mg/L)": [0.1, 0.4, 0.9]}, where="t>1").table
       row  t (h)  value (mg/L)
    0    2    2.0           0.4
    1    3    3.0           0.9
    """
    case = preview.read_case(single_request(data, {"model": model, **options}))
    return Preview(preview.describe(case), preview.as_table(case))
