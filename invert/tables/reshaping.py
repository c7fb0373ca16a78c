"""Bringing a table into the long form, in which each row says all about one sample."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from forward.argument import Array
from invert.tables.cells import is_value
from invert.tables.headers import Header
from invert.tables.kinds import Kind
from invert.tables.shapes import dated_columns
from invert.tables.table import Table

_OF_A_GROUP = ("well", "constituent", "unit", "date", "t", "x", "y", "z", "depth", "east", "north", "z_top", "z_bottom")


def in_long_form(table: Table) -> Table:
    return _filled_down(_with_dates_folded(table))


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
    """Whether a column, which otherwise runs on, goes back or repeats itself at these rows."""
    texts, values = table.texts(column), table.plain(column)
    again = [values[at] < values[at - 1] or texts[at] in texts[:at] for at in heads]
    return 2 * sum(again) > len(again) and all(len(set(part)) > len(part) / 2 for part in np.split(texts, heads))


def with_parts_joined(table: Table) -> Table:
    """A date from columns for the year, the month and the day, or for the day of the year; a clock from its parts."""
    table = _joined(table, [("year",), ("month",), ("day",)], "date", "{:.0f}-{:.0f}-{:.0f}".format)
    table = _joined(
        table,
        [("year",), ("doy", "day of year")],
        "date",
        lambda year, day: dt.date(int(year), 1, 1) + dt.timedelta(day - 1),
    )
    hours, minutes, seconds = (
        ("hour", "hours", "hh", "h"),
        ("minute", "minutes", "mm", "min"),
        ("second", "seconds", "ss", "sec", "s"),
    )
    table = _joined(table, [hours, minutes, seconds], "t", "{:.0f}:{:02.0f}:{:02.0f}".format)
    return _joined(table, [hours, minutes], "t", "{:.0f}:{:02.0f}:00".format)


def _joined(table: Table, names: list[tuple[str, ...]], role: str, join: Callable[..., object]) -> Table:
    open_columns = [at for at, header in enumerate(table.headers) if not header.declared]
    parts = [at for own in names for at in [at for at in open_columns if table.headers[at].key in own][:1]]
    if len(parts) < len(names):
        return table
    numbers = np.column_stack([table.plain(at) for at in parts])
    is_known = np.isfinite(numbers).all(axis=1)
    known = numbers[is_known]
    is_in_range = (
        known[:, 1:].max(initial=0) < 60
        if role == "t"
        else known[:, 0].min(initial=2000) > 1900 and known.max(initial=0) < 2200
    )
    if not is_known.any() or (known % 1).any() or known.min() < 0 or not is_in_range:
        return table
    cells = np.array([join(*row) if whole else "" for row, whole in zip(numbers, is_known, strict=True)], object)
    headers = [replace(one, declared="index") if at in parts else one for at, one in enumerate(table.headers)]
    name = " + ".join(table.headers[at].text for at in parts)
    return replace(table, headers=headers).with_column(Header(name, name, None, declared=role), cells)
