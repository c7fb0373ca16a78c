"""What a column holds, judged by its cells alone, whatever the language of its header."""

import re
from collections.abc import Collection
from enum import Enum, auto
from typing import Any

from forward.argument import Array
from invert.tables import stamps
from invert.tables.cells import BARE_NON_DETECT, NOT_DETECTED, has_date, is_missing, is_moment, is_value, text_of
from invert.tables.headers import is_compound_unit
from invert.units import has_dimension

BELOW = re.compile(rf"<=?|≤|{NOT_DETECTED}|(present )?below .*|less than|lt|undetected", re.I)
ABOVE = re.compile(r">=?|≥|>\s*[a-z]+|over ?-?range|(present )?above .*|greater than|gt|saturated|off ?-?scale", re.I)
_MOST_MARKS = 12  # different words in a column of qualifiers or of units
_SAMPLE_ROWS = 300


class Kind(Enum):
    EMPTY = auto()
    NUMBERS = auto()
    DATES = auto()  # with or without the time of day
    CLOCKS = auto()  # times of day, and durations
    HALF_DAYS = auto()
    ZONES = auto()
    UNITS = auto()
    QUALIFIERS = auto()
    LABELS = auto()


MOMENTS = (Kind.DATES, Kind.CLOCKS)
VALUES = (Kind.NUMBERS, *MOMENTS)


def sample_of(cells: Array) -> list[Any]:
    """Some filled cells from all over a column."""
    filled = [cell for cell in cells[:: len(cells) // _SAMPLE_ROWS + 1] if not is_missing(cell)]
    return filled or [cell for cell in dict.fromkeys(cells) if not is_missing(cell)][:_SAMPLE_ROWS]


def kind_of(cells: Array) -> Kind:
    if not (sample := sample_of(cells)):
        return Kind.EMPTY
    values = [cell for cell in sample if is_value(cell)]
    # One word may fill most of a column of numbers: it is what that laboratory writes for a non-detect.
    if not (2 * len(values) > len(sample) or 2 * len(set(values)) > len(set(sample)) + 1):
        return _kind_of_words({text_of(cell) for cell in set(cells) if not is_missing(cell)})
    if all(BARE_NON_DETECT.fullmatch(text_of(cell)) for cell in values) and "" in list(cells):
        return Kind.QUALIFIERS
    moments = [cell for cell in values if is_moment(cell)]
    # 10h among 11h30 is a time of day, though it could be a number with its unit.
    if not moments or (2 * len(moments) <= len(values) and not all(stamps.parse(text_of(c), True) for c in values)):
        return Kind.NUMBERS
    return Kind.DATES if 2 * sum(map(has_date, moments)) > len(moments) or has_date(moments[0]) else Kind.CLOCKS


def _kind_of_words(words: Collection[str]) -> Kind:
    if len(words) > _MOST_MARKS:
        return Kind.UNITS if 2 * sum(map(is_compound_unit, list(words)[:50])) > len(words) else Kind.LABELS
    if all(re.fullmatch(stamps.HALF_DAY, word, re.I) for word in words):
        return Kind.HALF_DAYS
    if all(re.fullmatch(stamps.ZONE, word) and len(word) > 1 for word in words):
        return Kind.ZONES
    # In capitals, M, D and MM are more likely codes or initials.
    are_plain = all(
        (word.islower() or len(word) > 2 or word in ("FT", "CM"))
        and word != "a"
        and (has_dimension(word, "L") or has_dimension(word, "T"))
        for word in words
    )
    if (are_plain and len(words) < 5) or any(
        is_compound_unit(word) or word.lower() in ("ppm", "ppb") for word in words
    ):
        return Kind.UNITS
    is_terse = all(len(word) <= 3 for word in words)
    if any(BELOW.fullmatch(word) or ABOVE.fullmatch(word) or (is_terse and word in ("U", "UJ")) for word in words):
        return Kind.QUALIFIERS
    return Kind.LABELS
