"""Rows that are no samples: notes, summaries, and the laboratory's own checks."""

import re
from dataclasses import replace

import numpy as np

from forward.argument import Array
from forward.flow import NAMES
from invert.errors import InputError
from invert.intake.account import Account
from invert.intake.meaning import WellNames
from invert.intake.rows.copies import once_each
from invert.intake.rows.qualifiers import read_marks
from invert.intake.rows.source import Source
from invert.messages import change
from invert.tables.cells import is_missing, is_value, may_be_value, text_of
from invert.tables.kinds import VALUES

_NO_SAMPLE = {
    "a summary of other rows": re.compile(
        r"(mean|average|avg|median|max(imum)?|min(imum)?|sum|total|count|st?d\.? ?(dev\w*)?|rsd|mittelwert|summe)"
        r"\.?:?",
        re.I,
    ),
    "a blank, spike or standard": re.compile(
        r"(.*[ _-])?(field|trip|equipment|method|lab|reagent|filter)[ _-]?(blank|blk)[ _-]?\d*"
        r"|(blank|blk)[ _-]?\d*|.*\b(spiked?|rinsate)\b.*"
        r"|(check |cal\w* )?(standard|std)[ _-]?[\d.]+.*|(check )?standard|calibration.*"
        r"|(?-i:MSD?|LCSD?|FB|TB|EB|MB|(CC[VB]|IC[VB]|QC)([ _-]?\d+)?)",  # with a number, TB is a test boring
        re.I,
    ),
}
_NOTES_QUOTED = 3


def samples_only(source: Source, wells: WellNames) -> Source:
    """Done before any cell is read as a number, so that a note is not taken for a mistyped one."""
    table = source.table
    for number, row in table.remarks:
        cells = [text_of(row[0]).lstrip("#%/! "), *row[1:]]
        is_whole = len(cells) == len(table.headers) and all(is_value(cells[at]) for at in source.roles.values)
        if number > table.rows[0] and is_whole:
            source.account.skip("numbers in a comment", [number])
    if any(cells.dtype.kind not in "fib" for cells in table.columns):
        wanted = _with_a_value(source)
        source = replace(source, table=table.keep(wanted & ~_checks_and_summaries(source, wanted, wells)))
    return once_each(source)


def _with_a_value(source: Source) -> Array:
    """A word in place of the value stays if its row is a sample otherwise, as it may mean a non-detect."""
    table, roles = source.table, source.roles
    wanted = np.any([[may_be_value(cell) for cell in table.columns[at]] for at in roles.values], axis=0)
    if not wanted.any():
        raise InputError(
            f"{table.describe(roles.values[0])} holds no numbers; choose another with ", change.column("c"), "."
        )
    for flow in (roles.arguments[name] for name in NAMES if name in roles.arguments):
        wanted |= [is_value(cell) for cell in table.columns[flow]]
    if not wanted.all():
        others = replace(source, table=table.keep(~wanted), account=Account())
        is_flagged = np.any([read_marks(others, at).below for at in roles.values], axis=0)
        wanted[~wanted] = is_flagged  # a non-detect may have nothing but its flag
    notes = []
    for index in np.flatnonzero(~wanted):
        own = [cells[index] for at, cells in enumerate(table.columns) if at not in roles.apart]
        words = [text_of(cell) for cell in own if not is_missing(cell) and not is_value(cell)]
        is_placed = any(is_value(table.columns[column][index]) for column in roles.main)
        if is_placed and not all(is_missing(table.columns[at][index]) for at in roles.values):
            wanted[index] = True
        elif words and not is_placed:
            source.account.skip("a note", [table.rows[index]])
            notes.append(f"Row {table.rows[index]} says “{' '.join(words)[:60]}”.")
        elif not roles.apart or any(map(text_of, own)):  # or else only a table alongside reaches so far
            source.account.skip("no value", [table.rows[index]])
    source.account.notes += notes[:_NOTES_QUOTED]
    return wanted


def _checks_and_summaries(source: Source, wanted: Array, wells: WellNames) -> Array:
    table, roles, found = source.table, source.roles, np.zeros(len(wanted), bool)
    companions = {one.column for one in roles.companions}
    for column, cells in enumerate(table.columns):
        is_unused_numbers = table.kinds[column] in VALUES and column and column not in roles.main
        if is_unused_numbers or cells.dtype != object or column in {*roles.values, *roles.apart, *companions}:
            continue
        labels = {cell for cell in set(cells) if isinstance(cell, str) and cell[:1].strip().isalpha()}
        for reason, pattern in _NO_SAMPLE.items():
            if marks := [word for word in labels if pattern.fullmatch(text_of(word)) and not wells.find(word)]:
                marked = wanted & ~found & np.isin(cells, np.array(marks, object))
                if column == roles.helpers.get("well"):
                    marked &= ~_has_a_place_of_its_own(source, marked)
                if 0 < marked.sum() < wanted.sum() / 2:  # most rows are samples, whatever they are called
                    source.account.skip(reason, table.rows[marked])
                    found |= marked
    return found


def _has_a_place_of_its_own(source: Source, marked: Array) -> Array:
    """A blank has no coordinates, or those of the well at which it was taken."""
    positions = [source.table.plain(at) for at in source.roles.places if at in source.roles.arguments.values()]
    if not positions:
        return np.zeros(len(marked), bool)
    places = np.column_stack(positions)
    known = {tuple(place) for place in places[~marked]}
    return np.array([np.isfinite(place).all() and place.any() and tuple(place) not in known for place in places])
