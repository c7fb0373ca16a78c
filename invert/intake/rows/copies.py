"""Rows that were saved twice, as when the downloads of a logger overlap. They would count as measurements."""

from dataclasses import replace

import numpy as np

from forward.argument import Array
from invert.intake.rows.source import Source
from invert.messages import change
from invert.tables.kinds import MOMENTS, Kind

_FEWEST = 3  # rows, and different values among them: fewer may be equal by chance


def once_each(source: Source) -> Source:
    table, roles, time = source.table, source.roles, source.roles.arguments.get("t")
    if time is None or len(set(table.columns[time])) == len(table.rows):
        return source
    # A column that numbers the runs keeps them apart; one that numbers the rows does not.
    labels = [
        at
        for at in roles.spare(table, Kind.LABELS, Kind.NUMBERS)
        if table.kinds[at] is Kind.LABELS or len(set(table.columns[at])) <= len(table.rows) / 4
    ]
    sample, row = (
        _numbered(source, [*(roles.main - set(roles.values)), *labels, *more]) for more in ([], roles.values)
    )
    is_copy, is_stamped = _seen_before(row), table.kinds[time] in MOMENTS
    values = table.texts(roles.values[0])
    if not (np.array_equal(is_copy, _seen_before(sample)) and len(set(values[is_copy])) >= _FEWEST):
        # Some samples are true replicates, so only a stretch of copies counts.
        for rows in np.split(np.arange(len(row)), np.flatnonzero(np.diff(is_copy)) + 1):
            is_copy[rows] &= len(set((sample if is_stamped else values)[rows])) >= _FEWEST
    counts = np.bincount(row)
    if is_stamped or not is_copy.any() or np.ptp(counts):
        return replace(source, table=table.keep(~is_copy, "a copy of an earlier row"))
    if not any(key.startswith("row") for key in source.spec.where):
        source.account.doubt(
            f"Every row of {table.source} stands there {counts[0]} times, and each counts as a measurement.",
            [] if is_copy[: len(counts)].any() else [change.where("row", "<=", int(table.rows[~is_copy].max()))],
            change.where("row", "<=", int(table.rows.max())),
            "remove the copies",
        )
    return source


def _numbered(source: Source, columns: list[int]) -> Array:
    """The same number for rows that are the same in these columns."""
    return np.unique([str(row) for row in zip(*map(source.table.texts, columns), strict=True)], return_inverse=True)[1]


def _seen_before(numbers: Array) -> Array:
    return ~np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])
