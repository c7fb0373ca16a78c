"""Bringing a table into the long form, in which each row says all about one sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forward.argument import Array
from invert.tables.cells import is_value, text_of
from invert.tables.headers import Header
from invert.tables.kinds import Kind
from invert.tables.shapes import dated_columns
from invert.tables.table import Table

_OF_A_GROUP = ("well", "constituent", "unit", "date", "t", "x", "y", "z", "depth", "east", "north", "z_top", "z_bottom")
_OF_A_DATE = ("year", "month", "day", "hour", "minute", "second")


def in_long_form(table: Table) -> Table:
    return _with_one_date(_filled_down(_with_dates_folded(table)))


def stacked(parts: Sequence[Table]) -> Table:
    """One below the other, with columns matched by name. Where their units differ, each row is given its own."""
    if len(parts) == 1:
        return parts[0]
    places = [_by_name(part) for part in parts]
    headers = {
        key: part.headers[at]
        for part, own in reversed(list(zip(parts, places, strict=True)))
        for key, at in own.items()
    }
    keys = list(dict.fromkeys(key for own in places for key in own))

    def cells(key: tuple[str, int]) -> Array:
        each = (
            p.columns[own[key]] if key in own else np.full(len(p.rows), "")
            for p, own in zip(parts, places, strict=True)
        )
        return np.concatenate([column.astype(object) for column in each])

    rows = np.concatenate([part.rows for part in parts])
    whole = replace(parts[0], headers=[headers[key] for key in keys], columns=[*map(cells, keys)], rows=rows)
    for key in keys:
        units = [
            part.headers[own[key]].unit or "" if key in own else "" for part, own in zip(parts, places, strict=True)
        ]
        if len(set(units) - {""}) > 1:
            of_rows = np.repeat(np.array(units, object), [len(part.rows) for part in parts])
            whole = whole.with_column(Header.parse(f"{headers[key].name} unit", declared="unit"), of_rows)
    return whole


def _by_name(table: Table) -> dict[tuple[str, int], int]:
    keys = [header.key for header in table.headers]
    return {(key, keys[:at].count(key)): at for at, key in enumerate(keys)}


def _with_dates_folded(table: Table) -> Table:
    """A column for each date of sampling, each perhaps followed by the same companions."""
    if not (dated := dated_columns([header.text for header in table.headers])):
        return table
    size = int(min(np.diff(dated)))
    companions = {tuple(header.key for header in table.headers[at + 1 : at + size]) for at in dated}
    size = size if len(companions) == 1 else 1
    rest = [at for at in range(len(table.headers)) if not any(0 <= at - first < size for first in dated)]
    value = Header.parse("value", table.headers[dated[0]].unit or "")
    dates = np.repeat(np.array([table.headers[at].text for at in dated], object), len(table.rows))
    return replace(
        table,
        headers=[
            *(table.headers[at] for at in rest),
            Header.parse("date"),
            value,
            *table.headers[dated[0] + 1 : dated[0] + size],
        ],
        columns=[
            *(np.tile(table.columns[at], len(dated)) for at in rest),
            dates,
            *(np.concatenate([table.columns[at + step] for at in dated]) for step in range(size)),
        ],
        rows=np.tile(table.rows, len(dated)),
    )


def _filled_down(table: Table) -> Table:
    """What is written once for a group of rows holds for them all. Beside a clock, a date is left to it."""
    sparse = [at for at, cells in enumerate(table.columns) if cells.dtype == object and _is_sparse(cells)]
    if not sparse or len(table.columns) < 3:
        return table
    full = [at for at in table.of_kind(Kind.NUMBERS, Kind.DATES, Kind.CLOCKS) if at not in sparse]
    has_data = np.any([[is_value(cell) for cell in table.columns[at]] for at in full], axis=0)
    columns, notes = list(table.columns), list(table.notes)
    for at in sparse if np.any(has_data) else ():
        heads = np.flatnonzero(table.texts(at) != "")
        if not heads.size or heads[0] > has_data.argmax() or 2 * np.sum(np.diff(heads) == 1) >= len(heads):
            continue
        is_named = table.headers[at].role in _OF_A_GROUP and not (
            table.kinds[at] is Kind.DATES and table.of_kind(Kind.CLOCKS)
        )
        if is_named or (table.kinds[at] is Kind.LABELS and any(_starts_again(table, one, heads[1:]) for one in full)):
            above = heads[np.searchsorted(heads, np.arange(len(table.rows)), "right") - 1]
            columns[at] = np.where(has_data, columns[at][above], columns[at])
            notes.append(f"“{table.headers[at].text}” is written once for each group of rows, and holds for all of it.")
    return replace(table, columns=columns, notes=notes) if notes != table.notes else table


def _is_sparse(cells: Array) -> bool:
    return sum(cell is None or cell != cell or cell == "" for cell in cells[:1000]) >= 0.4 * len(cells[:1000])


def _starts_again(table: Table, column: int, heads: Array) -> bool:
    texts, values = table.texts(column), table.plain(column) if table.kinds[column] is Kind.NUMBERS else None
    again = [values[at] < values[at - 1] if values is not None else texts[at] in texts[:at] for at in heads]
    runs_on = values is None or np.sum(np.diff(values) < 0) <= len(heads)
    return bool(runs_on) and 2 * sum(again) > len(again)


def _with_one_date(table: Table) -> Table:
    """From a column each for the year, the month, the day and so on."""
    keys = [header.key for header in table.headers]
    parts = [keys.index(name) for name in _OF_A_DATE if name in keys]
    if not set(_OF_A_DATE[:3]) <= set(keys) or len(parts) != max(_OF_A_DATE.index(keys[at]) for at in parts) + 1:
        return table
    form = "{}-{}-{} {}:{:0>2}:{:0>2}" if parts[3:] else "{}-{}-{}"
    dates = [form.format(*map(text_of, row), 0, 0) for row in zip(*(table.columns[at] for at in parts), strict=True)]
    headers = [replace(one, declared="index") if at in parts else one for at, one in enumerate(table.headers)]
    return replace(table, headers=headers).with_column(Header.parse("date"), np.array(dates, object))
