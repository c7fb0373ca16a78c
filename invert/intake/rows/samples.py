"""Rows that are no samples: notes, summaries, the laboratory's own checks, and rows that were saved twice."""

import re
from dataclasses import replace

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.intake.account import Account
from invert.intake.columns.roles import is_counter
from invert.intake.meaning import WellNames
from invert.intake.rows.qualifiers import read_marks
from invert.intake.rows.source import Source
from invert.messages import change
from invert.tables.cells import is_missing, is_value, may_be_value, text_of
from invert.tables.kinds import MOMENTS, VALUES, Kind
from invert.tables.times import has_time_of_day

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
_FEWEST_REPEATS = 3  # fewer rows may be equal by chance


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
    return _once_each(source)


def _with_a_value(source: Source) -> Array:
    """A word in place of the value stays if its row is a sample otherwise, as it may mean a non-detect."""
    table, roles = source.table, source.roles
    wanted = np.any([[may_be_value(cell) for cell in table.columns[at]] for at in roles.values], axis=0)
    if not wanted.any():
        raise InputError(
            f"{table.describe(roles.values[0])} holds no numbers; choose another with ", change.column("c"), "."
        )
    if not wanted.all():
        others = replace(source, table=table.keep(~wanted), account=Account())
        is_flagged = np.any([read_marks(others, at).below for at in roles.values], axis=0)
        wanted[~wanted] = is_flagged  # a non-detect may have nothing but its flag
    notes, is_alongside = [], np.zeros(len(wanted), bool)
    for index in np.flatnonzero(~wanted):
        own = [cells[index] for at, cells in enumerate(table.columns) if at not in roles.apart]
        words = [text_of(cell) for cell in own if not is_missing(cell) and not is_value(cell)]
        is_placed = any(is_value(table.columns[column][index]) for column in roles.main)
        is_alongside[index] = bool(roles.apart) and not any(map(text_of, own))
        wanted[index] = is_placed and not all(is_missing(table.columns[at][index]) for at in roles.values)
        if not wanted[index] and not is_alongside[index]:
            source.account.skip("a note" if words and not is_placed else "no value", [table.rows[index]])
            if words and not is_placed:
                notes.append(f"Row {table.rows[index]} says “{' '.join(words)[:60]}”.")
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


def _once_each(source: Source) -> Source:
    """Downloads of a logger overlap. Replicates differ in at least some of their values, and so stay."""
    table, roles, time = source.table, source.roles, source.roles.arguments.get("t")
    if time is None or len(set(table.columns[time])) > len(table.rows) - 1:
        return source
    telling = [
        at
        for at in range(len(table.headers))
        if at in roles.main or not (at in roles.apart or table.headers[at].text == "#" or is_counter(table, at))
    ]
    labels = [
        at for at in telling if at not in roles.values and (at in roles.main or table.kinds[at] is not Kind.NUMBERS)
    ]
    (_, first, counts), samples = (
        np.unique(
            [str(row) for row in zip(*map(table.texts, columns), strict=True)], return_index=True, return_counts=True
        )
        for columns in (telling, labels)
    )
    is_repeat = ~np.isin(np.arange(len(table.rows)), first)
    repeated = np.sum(counts > 1)
    is_stamped = table.kinds[time] in MOMENTS
    is_varied = len(set(table.texts(roles.values[0])[is_repeat])) > 1
    is_exact = len(samples[1]) == len(first)
    if not (
        is_exact
        and (
            (repeated >= _FEWEST_REPEATS and is_varied)
            or (is_stamped and repeated and has_time_of_day(table.sample(time)))
        )
    ):
        return source
    if not is_stamped and (counts == counts[0]).all():
        if "row" not in {key.rstrip("<>=") for key in source.spec.where}:
            source.account.doubt(
                f"Every row of {table.source} stands there {counts[0]} times, and each counts as a measurement.",
                [change.where("row", "<=", int(table.rows[first].max()))] if not is_repeat[: len(first)].any() else [],
                change.where("row", "<=", int(table.rows.max())),
                "remove the copies",
            )
        return source
    return replace(source, table=table.keep(~is_repeat, "a copy of an earlier row"))
