"""Rows that are no samples: notes, summaries, and the laboratory's own checks."""

import re
from dataclasses import replace

import numpy as np

from invert.errors import InputError
from invert.intake.qualifiers import read_marks
from invert.intake.roles import Roles
from invert.messages import change
from invert.tables.cells import is_missing, is_value, may_be_value, text_of
from invert.tables.table import Table

_NO_SAMPLE = {
    "a summary of other rows": re.compile(
        r"(mean|average|avg|median|max(imum)?|min(imum)?|sum|total|count|st?d\.? ?(dev\w*)?|rsd|mittelwert|summe)"
        r"\.?:?",
        re.I,
    ),
    "a blank, spike or standard": re.compile(
        r"((field|trip|equipment|method|lab|reagent|filter)[ _-]?)?(blank|blk)[ _-]?\d*|.*\b(spiked?|rinsate)\b.*"
        r"|(check |cal\w* )?(standard|std)[ _-]?[\d.]+.*|(check )?standard|calibration.*"
        r"|(?-i:MSD?|LCSD?|FB|TB|EB|MB|(CC[VB]|IC[VB]|QC)([ _-]?\d+)?)",  # with a number, TB is a test boring
        re.I,
    ),
}
_NOTES_QUOTED = 3


def samples_only(table: Table, roles: Roles, skipped: dict[str, list[int]], notes: list[str]) -> Table:
    """Done before any cell is read as a number, so that a note is not taken for a mistyped one."""
    for number, row in table.remarks:
        cells = [text_of(row[0]).lstrip("#%/! "), *row[1:]]
        if (
            number > table.rows[0]
            and len(cells) == len(table.headers)
            and all(is_value(cells[at]) for at in roles.values)
        ):
            skipped.setdefault("numbers in a comment", []).append(number)
    worded = [index for index, cells in enumerate(table.columns) if cells.dtype.kind not in "fib"]
    if not worded:
        return table
    is_flagged = read_marks(table, roles.flags, np.full(len(table.rows), np.nan), []).below
    wanted = np.array(
        [any(map(may_be_value, row)) for row in zip(*(table.columns[at] for at in roles.values), strict=True)]
    )
    wanted |= is_flagged  # a non-detect may have nothing but its flag
    quoted = []
    for index in np.flatnonzero(~wanted):
        words = [
            text_of(cell) for cells in table.columns if not is_missing(cell := cells[index]) and not is_value(cell)
        ]
        is_note = words and not any(is_value(table.columns[column][index]) for column in roles.used)
        skipped.setdefault("a note" if is_note else "no value", []).append(int(table.rows[index]))
        if is_note:
            quoted.append(f"Row {table.rows[index]} says “{' '.join(words)[:60]}”.")
    notes += quoted[:_NOTES_QUOTED]
    if not wanted.any():
        raise InputError(
            f"{table.describe(roles.values[0])} holds no numbers; choose another with ", change.column("c"), "."
        )

    for column in (at for at in worded if at not in {*roles.values, *roles.flags} and table.headers[at].role != "unit"):
        if table.is_numeric(column) and column and column not in roles.used:
            continue
        labels = {cell for cell in set(table.columns[column]) if isinstance(cell, str) and cell[:1].strip().isalpha()}
        for reason, pattern in _NO_SAMPLE.items():
            if marks := [word for word in labels if pattern.fullmatch(text_of(word))]:
                marked = wanted & np.isin(table.columns[column], np.array(marks, object))
                if 0 < marked.sum() < wanted.sum() / 2:  # most rows are samples, whatever they are called
                    skipped.setdefault(reason, []).extend(table.rows[marked].tolist())
                    wanted &= ~marked
    return replace(table.keep(wanted, ""), ignored=table.ignored)
