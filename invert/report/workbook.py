"""A result as a workbook. Numbers stay numbers, in the units in which they are stored, and text is never a formula."""

import io
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from invert.formatting import named, printable, unit
from invert.report.names import analyte_of
from invert.results import prose
from invert.results.answers import PredictionRecord
from invert.results.fit import Fit
from invert.results.record import Record, plain

_MOST_ROWS = 1_000_000  # on one sheet; a spreadsheet holds little more
_VALUES = (
    "observed",
    "fitted",
    "residual",
    "sigma",
    "best",
    "median",
    "lower",
    "upper",
    "new_lower",
    "new_upper",
    "limit",
)
Sheet = tuple[str, Iterable[Sequence[Any]]]


def as_workbook(fit: Fit) -> bytes:
    book, bold = Workbook(write_only=True), Font(bold=True)
    book.properties.creator = printable(fit.record.report.author)
    for title, rows in _sheets(fit):
        sheet, rest = book.create_sheet(title), iter(rows)
        first = list(itertools.islice(rest, 40))
        for at, column in enumerate(itertools.zip_longest(*first), 1):
            longest = max((len(cell) for cell in column if isinstance(cell, str)), default=0)
            sheet.column_dimensions[get_column_letter(at)].width = min(max(longest, 11), 110) + 2
        sheet.freeze_panes, sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "A2", "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        for at, row in enumerate(itertools.chain(first, rest)):
            sheet.append([_cell(sheet, value, None if at else bold) for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _cell(sheet: Any, value: Any, font: Font | None) -> Any:
    if not isinstance(value, str):
        return None if isinstance(value, float) and not math.isfinite(value) else value
    cell = WriteOnlyCell(sheet, printable(value))
    cell.data_type = "s"
    if font:
        cell.font = font
    return cell


def _sheets(fit: Fit) -> Iterator[Sheet]:
    record = fit.record
    yield "Estimates", _estimates(record)
    yield "About", _about(record)
    shared = {
        name: {one.arguments[name].unit for one in record.case.experiments if name in one.arguments}
        for name in ("observed", *fit.observations)
    }
    units = {name: next(iter(found)) for name, found in shared.items() if len(found) == 1}
    own = {one.name: unit(one.arguments["observed"].unit) for one in record.case.experiments}
    for title, table in (("Data", fit.observations), ("Curves", fit.curves)):
        table = table if "observed" in units else table.assign(unit=table["experiment"].map(own))
        for page, first in enumerate(range(0, len(table), _MOST_ROWS), 1):
            yield (
                title if page == 1 else f"{title} {page}",
                _rows(table[first : first + _MOST_ROWS], units, units.get("observed")),
            )
    if events := [row for at, one in enumerate(record.predictions, 1) for row in _events(at, one)]:
        yield "Predicted events", _rows(pd.DataFrame(events).dropna(axis=1, how="all"), {}, None)
    for at, one in enumerate(record.predictions, 1):
        yield f"Prediction {at}", _rows(pd.DataFrame(one.table), one.units, one.units["value"])


def _rows(table: pd.DataFrame, units: Mapping[str, str | None], of_values: str | None) -> Iterator[Sequence[Any]]:
    yield [named(name, of_values if name.removeprefix("overall_") in _VALUES else units.get(name)) for name in table]
    yield from table.astype(object).itertuples(index=False, name=None)


def _estimates(record: Record) -> Iterator[Sequence[Any]]:
    yield [
        "name",
        "median",
        "lower (2.5%)",
        "upper (97.5%)",
        "best fit",
        "unit",
        "kind",
        "known",
        "limit (95%)",
        "meaning",
    ]
    kinds = {
        "estimated": record.parameters,
        "derived": record.derived,
        "stated with ±": record.rough,
        "error": record.noise_parameters,
    }
    for kind, entries in kinds.items():
        for name, one in plain(entries).items():
            is_determined, limit = one.get("determined", True), one.get("limit")
            known = "not determined" if not is_determined else f"{limit['side']} limit only" if limit else "yes"
            numbers = [one[key] if known == "yes" else None for key in ("median", "lower", "upper", "best")]
            yield [
                name,
                *numbers,
                unit(one["unit"]),
                kind,
                known,
                limit and limit["value"],
                prose.meaning(one["meaning"]),
            ]


def _about(record: Record) -> Iterator[Sequence[Any]]:
    yield ["item", "value", "unit"]
    head = {"title": record.title, **plain(record.report), "analyte": analyte_of(record), "model": record.model}
    yield from ([key, text] for key, text in head.items() if text)
    yield from (["trust", sentence] for sentence in prose.trust(record))
    yield from (["caution", prose.without_options(one.text)] for one in record.warnings)
    for one in record.case.experiments:
        whose = f"{one.name}." if record.case.experiments[1:] else ""
        for name, value in one.fixed.items():
            if isinstance(value, (float, str)):
                yield [whose + name, value, unit(one.arguments[name].unit)]
    yield ["tracerfit", record.versions["tracerfit"]]


def _events(at: int, prediction: PredictionRecord) -> Iterator[dict[str, Any]]:
    limits = {name: one.limit for name, one in prediction.by_member.items()}
    for event in plain(prediction.events):
        limit = {"limit": limits[event.get("experiment", "")], "unit of the limit": unit(prediction.units["value"])}
        yield {"prediction": at, **event, "unit": unit(event["unit"]), **limit, "title": prediction.title}
