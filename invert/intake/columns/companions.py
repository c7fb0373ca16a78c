"""Columns that speak of another one: qualifiers, limits, errors, units, zones. Each is tied to its own column."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from invert.intake.account import Account
from invert.intake.columns.roles import Companion, Roles
from invert.intake.meaning import COMPANIONS, FLAGS
from invert.messages import change
from invert.tables.headers import measures
from invert.tables.kinds import MOMENTS, Kind
from invert.tables.names import role_of
from invert.tables.table import Table

_BY_KIND = {Kind.QUALIFIERS: "flag", Kind.UNITS: "unit", Kind.ZONES: "zone", Kind.HALF_DAYS: "half day"}
_OF_NUMBERS = ("sigma", "limit", "dilution")
_LONGEST_ROLE = 3  # words


def find_companions(table: Table, columns: Collection[int]) -> list[Companion]:
    """Among these columns, by their cells or their headers. Those that name another column have it as their owner."""
    found = []
    for column in columns:
        header, kind = table.headers[column], table.kinds[column]
        role, owners = _by_header(table, column)
        if role is None or (kind in _BY_KIND and role not in (*FLAGS, "limit unit")):
            role = _BY_KIND.get(kind)
            owners = _named_in(table, column, set(header.key.split()))
        if role and kind is not Kind.EMPTY and header.declared in (None, role):
            found.append(Companion(role, column, owners))
    return found


def _by_header(table: Table, column: int) -> tuple[str | None, frozenset[int]]:
    """`SD` is a companion by itself; `Br SD` only beside a column that it names."""
    header, is_numeric = table.headers[column], table.kinds[column] is Kind.NUMBERS
    words = header.key.split()
    ends = [(words[-n:], words[:-n]) for n in range(_LONGEST_ROLE, 0, -1)] + [
        (words[:n], words[n:]) for n in range(_LONGEST_ROLE, 0, -1)
    ]
    for own, rest in ends:
        role = header.role if header.role in COMPANIONS else role_of(" ".join(own))
        if role not in COMPANIONS or (role in _OF_NUMBERS and not is_numeric):
            continue
        is_named = role_of(" ".join(own)) == role
        owners = _named_in(
            table, column, {*rest, *" ".join(header.others).casefold().split()} if is_named else set(words)
        )
        if header.role == role or (owners and (role in _OF_NUMBERS or not is_numeric)):
            if role == "unit" and not owners and re.search(r"\b(limit|lod|m?dl|rl)\b", header.key):
                return "limit unit", owners
            return role, owners
    return None, frozenset()


def _named_in(table: Table, column: int, words: set[str]) -> frozenset[int]:
    """The columns that share the most of these words, or else those whose role the words name."""
    others = [at for at in table.of_kind(Kind.NUMBERS, *MOMENTS) if at != column]
    in_groups = set(table.headers[column].others)
    shared = {
        at: len(words & set(table.headers[at].key.split()))
        + 2 * len(in_groups & {table.headers[at].text, *table.headers[at].others})
        for at in others
    }
    if most := max(shared.values(), default=0):
        return frozenset(at for at in others if shared[at] == most)
    meant = {role for word in words if len(word) > 1 and (role := role_of(word))}
    meant |= {"z", "z_top", "z_bottom"} if "depth" in meant else set()
    return frozenset(at for at in others if table.headers[at].role in meant)


def tie(table: Table, roles: Roles, named: Collection[int], dimensions: Mapping[int, str], account: Account) -> None:
    """Give each companion its owners, now that the other roles are known. `dimensions` are the used columns'."""
    tied = []
    for one in roles.companions:
        if one.role in ("zone", "half day"):
            owners = _clock_before(table, one)
        elif one.role == "unit":
            owners = _measured_in(table, roles, one, dimensions)
        elif one.role == "limit unit":
            owners = {other.column for other in roles.companions if other.role == "limit"}
        else:
            owners = _qualified(table, roles, one, one.column in named, account)
        tied.append(one._replace(owners=frozenset(owners)))
    roles.companions = tied


def _clock_before(table: Table, companion: Companion) -> set[int]:
    """The date and the clock to its left, or for the first of its kind any."""
    clocks = table.of_kind(*MOMENTS, Kind.NUMBERS)
    earlier = [at for at in table.of_kind(table.kinds[companion.column]) if at < companion.column]
    later = [at for at in table.of_kind(table.kinds[companion.column]) if at > companion.column]
    return {at for at in clocks if max(earlier, default=-1) < at and (at < companion.column or not later)}


def _measured_in(table: Table, roles: Roles, companion: Companion, dimensions: Mapping[int, str]) -> set[int]:
    """Its units tell which columns it can be for; its name or its place tells among those."""
    units = set(table.texts(companion.column)) - {""}
    is_of = {
        dimension: any(measures(unit, dimension) for unit in units) for dimension in {"L", "T", *dimensions.values()}
    }
    fitting = {at for at, dimension in dimensions.items() if is_of[dimension] and at not in roles.values}
    if is_of.get(dimensions.get(next(iter(roles.values), -1), "")) or not (is_of["L"] or is_of["T"] or fitting):
        limits = {one.column for one in roles.companions if one.role in ("limit", "sigma")}
        return _by_name_or_place(table, roles, companion, {*roles.values, *limits}, set(roles.values))
    bare = {at for at in fitting if not table.headers[at].unit}
    return _by_name_or_place(table, roles, companion, fitting, bare)


def _by_name_or_place(
    table: Table, roles: Roles, companion: Companion, possible: set[int], by_default: set[int]
) -> set[int]:
    """A lone column of units is for all that it can measure; of several, each is for the column before it."""
    if companion.owners & possible or any(table.kinds[at] is Kind.NUMBERS for at in companion.owners):
        return set(companion.owners & possible)
    before = max((at for at in table.of_kind(Kind.NUMBERS) if at < companion.column), default=-1)
    units = set(table.texts(companion.column))
    peers = [one for one in roles.companions if one.role == "unit" and one != companion and not one.owners]
    is_of_a_kind = (
        any(measures(a, d) and measures(b, d) for d in "CLT" for a in units for b in set(table.texts(one.column)))
        for one in peers
    )
    is_after_another = (
        before == companion.column - 1 and before in roles.spare(table) and _is_like(table, before, units)
    )
    return {before} & possible if any(is_of_a_kind) or is_after_another else by_default


def _is_like(table: Table, column: int, units: set[str]) -> bool:
    """Whether an unused column is the one that these units of length or time measure."""
    return not table.headers[column].unit and not any(measures(unit, "C") for unit in units)


def _qualified(table: Table, roles: Roles, companion: Companion, is_named: bool, account: Account) -> set[int]:
    values, column, header = set(roles.values), companion.column, table.headers[companion.column]
    alike = [one.column for one in roles.companions if table.headers[one.column].key == header.key]
    is_of_an_axis = companion.role != "sigma" and companion.owners <= roles.main - values
    if companion.owners and not is_of_an_axis and not (is_named and len(values) == 1):
        return set(companion.owners)
    measured = [at for at in roles.spare(table, Kind.NUMBERS) if len(alike) > 1 or _is_an_analyte(table, at)]
    peers = sorted({*values, *measured})
    if len(peers) < 2 or (is_named and len(alike) == 1):
        return values
    before, after = [at for at in peers if at < column], [at for at in peers if at > column]
    if len(alike) > 1:  # a remark such as < stands before its value, and anything else behind it
        return set(after[:1] if min(alike) < peers[0] else before[-1:])
    if before and after and before[-1] in values:
        return {before[-1]}
    if (
        companion.role not in ("limit", "dilution")
        and (len(values) > 1 or before[-1:] != [*values])
        and _marks_some(table, companion)
    ):
        others = ", ".join(repr(table.headers[at].text) for at in peers[:6])
        account.doubt(
            f"{table.describe(column)} could belong to any of {others}, and is applied to the values.",
            [change.no_column(companion.role)],
            change.column(companion.role, table.name_of(column)),
        )
    return values


def _is_an_analyte(table: Table, column: int) -> bool:
    header = table.headers[column]
    return header.role == "c" or bool(header.units_of("C"))


def _marks_some(table: Table, companion: Companion) -> bool:
    return (
        companion.role == "sigma"
        or table.kinds[companion.column] is Kind.QUALIFIERS
        or len(np.unique(table.texts(companion.column))) > 1
    )
