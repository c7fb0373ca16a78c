"""Files that name their wells by layout: a sheet, a block or a section for each. They become one table."""

from dataclasses import replace

import numpy as np

from forward.argument import Array
from invert.intake.meaning import WellNames
from invert.tables.cells import is_value, text_of
from invert.tables.headers import Header
from invert.tables.kinds import MOMENTS, Kind
from invert.tables.reshaping import stacked
from invert.tables.table import Table


def joined_by_well(tables: list[Table], wells: WellNames, is_value_named: bool) -> list[Table]:
    """The tables that the layout ties to wells, as one with a column of them; or else the tables as they are."""
    found = {at: _by_well(table, wells, is_value_named) for at, table in enumerate(tables)}
    if not (parts := [part for own in found.values() for part in own]):
        return tables
    sheets = [sheet for at, own in found.items() if own for sheet in tables[at].sheets]
    whole = replace(stacked(parts), sheets=sheets, seams=[])
    layout = "workbook, with a sheet for each well" if len(sheets) > 1 else whole.layout
    note = "The wells are named by the layout: by sheets, or above their rows or columns."
    others = [tables[at] for at, own in found.items() if not own and _keys(tables[at]) == _keys(parts[0])[:-1]]
    # A sheet of the same form whose name is no well must not vanish; its rows lead to the question about that name.
    others = [
        _labelled(table, table.sheets[0]) for table in others if table.sheets and wells.resembles(table.sheets[0])
    ]
    return [replace(stacked([whole, *others]), layout=layout, notes=[*whole.notes, note])]


def _by_well(table: Table, wells: WellNames, is_value_named: bool) -> list[Table]:
    if any(wells.find(text_of(cell)) for at in table.of_kind(Kind.LABELS) for cell in _beside_values(table, at)[:20]):
        return []
    if any(header.role == "well" for header in table.headers):
        return []
    if any(map(wells.in_header, table.headers)):
        return [] if is_value_named else _side_by_side(table, wells)
    labels, current = [], next(filter(None, map(wells.in_title, [*table.titles[::-1], *table.sheets])), "")
    is_title = np.zeros(len(table.rows), bool)
    for at, row in enumerate(zip(*table.columns, strict=True)):
        words = [text for text in map(text_of, row) if text]
        if (
            len(words) <= 2
            and not is_value(row[0])
            and (name := wells.in_title(" ".join(words)) or _like_one(words, wells))
        ):
            current, is_title[at] = name, True
        labels.append(current)
    return [_labelled(table, np.array(labels, object)).keep(~is_title, "the name of a well")] if any(labels) else []


def _like_one(words: list[str], wells: WellNames) -> str | None:
    return words[-1] if words and wells.resembles(words[-1]) else None


def _beside_values(table: Table, column: int) -> list[object]:
    others = [table.columns[at] for at in table.of_kind(Kind.NUMBERS, *MOMENTS)]
    return [cell for cell, *row in zip(table.columns[column][:200], *others, strict=False) if any(map(is_value, row))]


def _side_by_side(table: Table, wells: WellNames) -> list[Table]:
    """Each well has an axis of its own, so that the first header comes again where its block begins."""
    keys = _keys(table)
    starts = [at for at, key in enumerate(keys) if key == keys[table.of_kind(*set(Kind) - {Kind.EMPTY})[0]]]
    parts = []
    for first, end in zip(starts, [*starts[1:], len(table.headers)], strict=True) if starts[1:] else ():
        columns = [at for at in range(first, end) if table.kinds[at] is not Kind.EMPTY]
        if len(names := {name for at in columns if (name := wells.in_header(table.headers[at]))}) != 1:
            return []
        headers = [_without_the_well(table.headers[at], wells) for at in columns]
        part = replace(table, headers=headers, columns=[table.columns[at] for at in columns])
        parts.append(_labelled(part.keep(np.any([part.texts(at) != "" for at in range(len(columns))], axis=0)), *names))
    return parts


def _without_the_well(header: Header, wells: WellNames) -> Header:
    header = replace(header, others=tuple(text for text in header.others if not wells.find(text)))
    return replace(header, text="value", name="value") if wells.find(header.name) else header


def _labelled(table: Table, names: str | Array) -> Table:
    return table.with_column(Header.parse("well"), np.full(len(table.rows), names, object))


def _keys(table: Table) -> list[str]:
    return [header.key for header in table.headers]
