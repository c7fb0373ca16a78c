"""A document as one HTML file with its figures inside, and the fragments that a notebook and the app show."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from invert.formatting import printable, symbol, without_empty_columns
from invert.report.document import Document
from invert.report.drawings import as_address, sketch_of
from invert.results import wording
from invert.results.record import Record
from invert.results.wording import Rows


def as_html(document: Document, svgs: Mapping[str, bytes]) -> bytes:
    from latex2mathml.converter import convert

    def inline(xml: str) -> str:
        return re.sub(r' xmlns="[^"]*"|<title>.*</title>', "", xml)

    page = (
        _templates()
        .get_template("report.html")
        .render(
            document=document,
            kind_of=lambda block: type(block).__name__,
            address=lambda name: as_address(svgs[name]),
            sketch=lambda model: inline(sketch_of(model) or ""),
            mathml=lambda latex: inline(convert(latex, display="block")),
        )
    )
    return page.encode()


def fragment(rows: Rows, paragraphs: list[str]) -> str:
    """A table and some lines, for a notebook."""
    return str(_parts().fragment(rows, paragraphs))


def estimates_table(record: Record) -> str:
    return str(_parts().estimates_table(wording.estimate_rows(record)))


def _parts() -> Any:
    return _templates().get_template("parts.html").module


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"symbol": symbol, "printable": printable, "filled": without_empty_columns}
    return environment
