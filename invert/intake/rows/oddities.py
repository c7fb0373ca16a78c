"""Values that only their place on the curve explains: a logger's error code, or a word for a non-detect."""

import re

import numpy as np

from forward.argument import Array
from invert.intake.rows.source import Source
from invert.messages import change
from invert.tables.cells import is_missing, is_value

_CODE = re.compile(r"-?([5-9]?(999+|888+|777+)(\.(9+|8+|7+))?|32767|32768|65535)|-9+(\.9+)?")
_FAR = 5  # times the range of all other values
_LOW = 0.25  # as a share of the range: a non-detect borders on such values


def error_codes(source: Source, column: int, units: Array) -> Array:
    """The rows that hold one number, far from all others, that looks like a code or is repeated below zero."""
    table, values = source.table, source.table.numbers(column).values
    found, known = np.zeros(len(values), bool), np.isfinite(values)
    if len(set(units[known])) > 1:
        return found
    for extreme in (np.min, np.max, np.min) if known.any() else ():
        is_it = values == (value := extreme(values[known & ~found]))
        rest = values[known & ~found & ~is_it]
        rest = rest[[not _CODE.fullmatch(f"{one:g}") for one in rest]] if len(rest) < 10_000 else rest
        if len(set(rest)) < 4:
            continue
        distance, is_code = np.abs(value - rest).min() / np.ptp(rest), _CODE.fullmatch(f"{value:g}")
        is_negative = value < 10 * min(rest.min(), 0) and np.median(rest) > 0
        if (is_code and distance > _FAR) or (is_negative and distance > 0.5 and (is_code or is_it.sum() > 1)):
            source.account.skip(f"{value:g}, which is taken for an error code", table.rows[is_it])
            found |= is_it
        elif distance > _FAR and 1 < is_it.sum() < len(rest) / 4:
            name = table.name_in_a_condition(table.headers[column].text)
            source.account.consider(change.where(name, "!=", float(value)))
    return found


def unnamed_non_detects(source: Source, column: int, values: Array) -> Array:
    """The rows with a word that stands only where the curve is low, as n.n. or <LQ do."""
    table, found = source.table, np.zeros(len(values), bool)
    gaps = np.flatnonzero(np.isnan(values) & ~table.numbers(column).below)
    words: dict[str, list[int]] = {}
    for index, text in zip(gaps, table.texts(column)[gaps] if gaps.size else (), strict=True):
        if not is_missing(text) and not is_value(text) and len(text) < 25:
            words.setdefault(text, []).append(int(index))
    has_limit = source.spec.detection_limit is not None or source.roles.of(column, "limit")
    for word, rows in words.items():
        if not (word.startswith("<") or (len(rows) > 1 and _are_low(source, values, rows))):
            continue
        if has_limit:
            found[rows] = True
            source.account.note(f"“{word}” is taken for a non-detect.")
        else:
            source.account.doubt(
                f"{table.describe(column)} has {word!r} where a non-detect would be, and those rows are left out.",
                [change.option("detection_limit", float(f"{np.nanmin(values[values > 0], initial=np.inf):.1g}"))],
                change.where(table.name_in_a_condition(table.headers[column].text), "!=", word),
            )
    return found


def _are_low(source: Source, values: Array, rows: list[int]) -> bool:
    """Whether each of these rows has, along its curve, a low value next to it or none before it."""
    place, known = source.roles.place_numbers(source.table), np.flatnonzero(np.isfinite(values))
    if not known.size:
        return False
    low = values[known].min() + _LOW * np.ptp(values[known])

    def is_low(row: int) -> bool:
        own = known[place[known] == place[row]]
        before, after = values[own[own < row][-1:]], values[own[own > row][:1]]
        return not before.size or min([*before, *after]) <= low

    return all(map(is_low, rows[:200]))


def dilutions(source: Source, column: int, values: Array) -> Array | float:
    """The factors that the user named. Others are mostly applied already, unless they would mend the curve."""
    table = source.table
    for companion in source.roles.of(column, "dilution")[:1]:
        factors = np.nan_to_num(table.numbers(companion.column).values, nan=1.0)
        if "dilution" in source.spec.columns:
            return factors
        known = np.isfinite(values) & (values > 0) & (factors > 0)
        as_they_are, multiplied = (np.abs(np.diff(np.log(one[known]), 2)).sum() for one in (values, values * factors))
        if multiplied < as_they_are:
            source.account.doubt(
                f"The values jump where {table.describe(companion.column)} changes, and are not multiplied by it.",
                [change.column("dilution", table.name_of(companion.column))],
                change.no_column("dilution"),
            )
    return 1.0
