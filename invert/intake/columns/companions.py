"""Finding the columns that speak of another one: qualifiers, limits, errors, units and zones."""

import re
from collections.abc import Collection, Iterator

from invert.intake.columns.roles import Companion
from invert.intake.meaning import COMPANIONS, FLAGS
from invert.tables.kinds import MOMENTS, Kind
from invert.tables.names import role_of
from invert.tables.table import Table

_BY_KIND = {Kind.QUALIFIERS: "flag", Kind.UNITS: "unit", Kind.ZONES: "zone", Kind.HALF_DAYS: "half day"}
_OF_NUMBERS = ("sigma", "limit", "dilution")
_LONGEST_ROLE = 3  # words


def find_companions(table: Table, columns: Collection[int]) -> Iterator[Companion]:
    """Among these columns, by their cells or their headers. Their owners are, so far, the columns that they name."""
    for column in columns:
        header, kind = table.headers[column], table.kinds[column]
        found = _by_header(table, column)
        if kind in _BY_KIND and not (found and found.role in (*FLAGS, "limit unit")):
            found = Companion(_BY_KIND[kind], column, _named_by(table, column, header.key.split()))
        if found and found.role == "unit" and not found.owners and re.search(r"\b(limit|lod|m?dl|rl)\b", header.key):
            found = found._replace(role="limit unit")
        if found and kind is not Kind.EMPTY and header.declared in (None, found.role) and not header.units_of("L^3/T"):
            yield found


def _by_header(table: Table, column: int) -> Companion | None:
    """`SD` is a companion by itself; `Br SD` only beside a column that it names."""
    header, is_numeric = table.headers[column], table.kinds[column] is Kind.NUMBERS
    for role, rest in _readings(header.key.split()):
        if role in COMPANIONS and is_numeric == (role in _OF_NUMBERS) and (owners := _named_by(table, column, rest)):
            return Companion(role, column, owners)
    is_possible = is_numeric or header.role not in _OF_NUMBERS
    return (
        Companion(header.role, column, _named_by(table, column, []))
        if header.role in COMPANIONS and is_possible
        else None
    )


def _readings(words: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Each role that the words begin or end with, the longest first, and the other words."""
    for count in range(min(_LONGEST_ROLE, len(words)), 0, -1):
        yield role_of(" ".join(words[-count:])) or "", words[:-count]
        yield role_of(" ".join(words[:count])) or "", words[count:]
        if role_of(" ".join(words)) in COMPANIONS:
            return  # all of `Detection limit` is its role


def _named_by(table: Table, column: int, words: list[str]) -> frozenset[int]:
    """The columns that share a heading with it, or the most of these words; or else those whose role they name."""
    above = set(table.headers[column].others)
    others = {at: table.headers[at] for at in table.of_kind(Kind.NUMBERS, *MOMENTS) if at != column}
    shared = {
        at: (bool(above & {one.text, *one.others}), len({*words} & {*one.key.split()})) for at, one in others.items()
    }
    if any(most := max(shared.values(), default=())):
        return frozenset(at for at in others if shared[at] == most)
    meant = {role_of(word) for word in words if len(word) > 1} - {None}
    meant |= {"z", "z_top", "z_bottom"} if "depth" in meant else set()
    return frozenset(at for at, header in others.items() if header.role in meant)
