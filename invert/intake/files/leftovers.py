"""Nothing is dropped: what a file holds and no role has used is listed, and is a doubt if it could change a number."""

import re
from collections.abc import Collection

import numpy as np

from forward.declaration import Model
from invert.case import FileReading
from invert.intake.rows.extents import doubt_unused_ranges
from invert.intake.rows.source import Source
from invert.messages import change
from invert.tables.cells import text_of
from invert.tables.kinds import Kind
from invert.tables.times import has_time_of_day

_MOST_LISTED = 12


def doubt_them(data: Source, model: Model, known: Collection[str], wells: Source | None) -> None:
    """`known` are the arguments that have a value, from wherever."""
    _times(data, "t" in model.arguments and "t" not in known)
    _zones(data)
    covered = {"t", *known, *("xy" if "east" in known else ""), *("z" if {"z_top", "elevation_top"} & {*known} else "")}
    for source in filter(None, (data, wells)):
        doubt_unused_ranges(source, model, known)
        _positions(source, [name for name in model.coordinates if name not in covered])


def unread_times(source: Source) -> str:
    """A sentence on a column that looks like dates or times in a form that is not known; or nothing."""
    return "".join(
        f"{source.table.headers[at].text!r} holds {text_of(source.table.sample(at)[0])!r}, which is no known form of "
        "a time; write it as 2025-06-01 08:30. "
        for at in _like_times(source)[:1]
    )


def _like_times(source: Source) -> list[int]:
    table = source.table
    return [
        at
        for at in source.roles.spare(table, Kind.LABELS)
        if len(set(sample := [*map(text_of, table.sample(at))])) > 2
        and (table.headers[at].role in ("t", "date") or all(re.match(r"\d+\D+\d", text) for text in sample))
    ]


def _times(source: Source, is_steady: bool) -> None:
    """Samples of one place have the same date, or none, while an unused column seems to tell them apart."""
    table, roles, time = source.table, source.roles, source.roles.arguments.get("t")
    is_a_date = time is not None and table.kinds[time] is Kind.DATES and not has_time_of_day(table.sample(time))
    if "t" in source.spec.columns or not (is_steady or is_a_date):
        return
    dates = table.rows * 0 if time is None else np.unique(table.texts(time), return_inverse=True)[1]
    sample = roles.place_numbers(table) * len(dates) + dates
    order = np.argsort(sample, kind="stable")
    is_again = np.diff(sample[order]) == 0
    confirm = change.no_column("t") if time is None else change.column("t", table.name_of(time))
    for at in _like_times(source)[:1]:
        if is_again.any() or table.headers[at].role == "t":
            found = f"{table.describe(at)} holds {text_of(table.sample(at)[0])!r}, which is no known form of a time"
            source.account.doubt(f"{found}, and is not used.", [], confirm, "write it as 2025-06-01 08:30")
    for at in roles.spare(table, Kind.NUMBERS) if is_again.sum() > max(len(is_again) / 2, 3) else ():
        steps = np.diff(table.plain(at)[order])[is_again]
        if (steps > 0).all() and (steps != 1).any() and not table.headers[at].units_of("L"):
            source.account.doubt(
                f"{table.describe(at)} runs on like a time, and is not used.",
                [change.column("t", table.name_of(at))],
                confirm,
            )


def _zones(source: Source) -> None:
    """A zone that is not known matters once it changes."""
    table, roles = source.table, source.roles
    for at in roles.spare(table, Kind.LABELS, Kind.NUMBERS) if "t" in roles.arguments else ():
        is_a_zone = re.search(r"\btz\b|time ?zone|zeitzone|(utc|gmt) offset", table.headers[at].key)
        if is_a_zone and len(set(table.texts(at)) - {""}) > 1 and "zone" not in source.spec.columns:
            source.account.doubt(
                f"{table.describe(at)} changes, but its zones are not known, and all times are taken on one clock.",
                [],
                change.no_column("zone"),
                "write them as +02:00",
            )


def _positions(source: Source, open_axes: list[str]) -> None:
    """A length that differs from row to row, while a coordinate is left at its default."""
    table = source.table
    for at in source.roles.spare(table, Kind.NUMBERS):
        header, values = table.headers[at], table.plain(at)
        axes = [name for name in open_axes if name not in source.spec.columns]
        if axes and not header.role and header.units_of("L") and len(np.unique(values[np.isfinite(values)])) > 1:
            source.account.doubt(
                f"{table.describe(at)} is not used, and nothing gives {' or '.join(axes)}.",
                [change.column(name, table.name_of(at)) for name in axes],
                change.no_column(axes[0]),
            )


def account_of(source: Source, rows_used: int) -> FileReading:
    table, roles, account = source.table, source.roles, source.account
    used = {name: str(table.headers[index]) for name, index in (roles.arguments | roles.helpers).items()}
    companions = [one for one in roles.companions if one.role != "dilution" or one.role in source.spec.columns]
    in_use = roles.main | {one.column for one in companions if one.owners & roles.main}
    companions = [one for one in companions if one.owners & in_use]
    for role in dict.fromkeys(one.role for one in companions):
        used[role] = ", ".join(dict.fromkeys(str(table.headers[one.column]) for one in companions if one.role == role))
    if roles.values:
        used["observed"] = ", ".join(str(table.headers[index]) for index in roles.values)
    taken, notes = roles.main | {one.column for one in companions}, list(account.notes)
    constituents = {at for at, one in enumerate(table.headers) if one.role == "constituent"}
    named = {text for at in constituents for text in table.texts(at)}
    analyte, taken = str(min(named)) if len(named) == 1 else "", taken | constituents
    if unused := [header.text for index, header in enumerate(table.headers) if index not in taken and header.text]:
        notes.append(f"Columns not used: {', '.join(unused[:_MOST_LISTED])}{' …' if unused[_MOST_LISTED:] else ''}.")
    layout = table.layout + (", decimal commas" if (table.decimal or table.decimal_marks) in (",", {","}) else "")
    skipped = list(account.skipped.items())
    return FileReading(table.source, table.checksum, layout, used, rows_used, skipped, table.ignored, notes, analyte)
