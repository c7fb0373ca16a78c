"""Tying each companion to the columns that it speaks of: by its name, by what it measures, or by its place."""

from collections.abc import Collection, Mapping

from invert.intake.account import Account
from invert.intake.columns.roles import Companion, Roles
from invert.intake.meaning import FLAGS
from invert.messages import change
from invert.tables.headers import measuring
from invert.tables.kinds import VALUES, Kind
from invert.tables.table import Table


def tie(table: Table, roles: Roles, named: Collection[int], dimensions: Mapping[int, str], account: Account) -> None:
    """Once the other roles are known. The user `named` some columns, and `dimensions` are those of the used ones."""

    def owners(one: Companion) -> set[int]:
        if one.role in ("zone", "half day"):
            return _of_a_clock(table, one)
        if one.role == "limit unit":
            return {other.column for other in roles.companions if other.role == "limit"}
        if one.role == "unit":
            return _of_a_unit(table, roles, one, dimensions)
        return _of_a_value(table, roles, one, one.column in named, account)

    roles.companions = [one._replace(owners=frozenset(owners(one))) for one in roles.companions]


def _of_a_clock(table: Table, companion: Companion) -> set[int]:
    """Back to the previous one of its kind; the last one also holds for what follows it."""
    alike = table.of_kind(table.kinds[companion.column])
    first = max((at for at in alike if at < companion.column), default=-1)
    last = companion.column if any(at > companion.column for at in alike) else len(table.headers)
    return {at for at in table.of_kind(*VALUES) if first < at < last}


def _of_a_unit(table: Table, roles: Roles, companion: Companion, dimensions: Mapping[int, str]) -> set[int]:
    """A lone column of units is for all that it can measure; of several, each is for the column before it."""

    def measured_by(column: int) -> str:
        units = set(table.texts(column)) - {""}
        return next((one for one in ("C", *dimensions.values(), "L", "T") if measuring(units, one)), "C")

    dimension, numbers = measured_by(companion.column), table.of_kind(Kind.NUMBERS)
    possible = {at for at in dimensions if dimensions[at] == dimension}
    by_default = {at for at in possible if not table.headers[at].unit}
    if is_of_values := dimension == "C" or bool(possible & set(roles.values)):
        possible = {*roles.values, *(one.column for one in roles.companions if one.role in ("limit", "sigma"))}
        by_default = set(roles.values)
    if companion.owners & set(numbers):
        return possible & companion.owners
    unnamed = [one.column for one in roles.companions if one.role == "unit" and not one.owners]
    before = max((at for at in numbers if at < companion.column), default=-1)
    follows_an_unused_one = companion.column - 1 in roles.spare(table, Kind.NUMBERS) and not table.headers[before].unit
    if sum(measured_by(at) == dimension for at in unnamed) > 1 or (follows_an_unused_one and not is_of_values):
        return possible & {before}
    return by_default


def _of_a_value(table: Table, roles: Roles, companion: Companion, is_named: bool, account: Account) -> set[int]:
    values, column = set(roles.values), companion.column
    # `Sample flag` shares a word with `Sample depth`, and is still of the values.
    names_an_axis = companion.role != "sigma" and companion.owners <= roles.main - values
    if companion.owners and not names_an_axis and not (is_named and len(values) == 1):
        return set(companion.owners)
    alike = [one.column for one in roles.companions if table.headers[one.column].key == table.headers[column].key]
    others = [at for at in roles.spare(table, Kind.NUMBERS) if alike[1:] or _is_an_analyte(table, at)]
    peers = sorted({*values, *others})
    before, after = [at for at in peers if at < column], [at for at in peers if at > column]
    if len(peers) < 2 or (is_named and not alike[1:]):
        return values
    if alike[1:]:  # a remark such as < stands before its value, and anything else behind it
        return set(after[:1] if min(alike) < peers[0] else before[-1:])
    if before and before[-1] in values and (after or len(values) == 1):
        return {before[-1]}
    marks_some = table.kinds[column] is Kind.QUALIFIERS or len(set(table.texts(column))) > 1
    if companion.role == "sigma" or (companion.role in FLAGS and marks_some):
        names = ", ".join(repr(table.headers[at].text) for at in peers[:6])
        account.doubt(
            f"{table.describe(column)} could belong to any of {names}, and is applied to the values.",
            [change.no_column(companion.role)],
            change.column(companion.role, table.name_of(column)),
        )
    return values


def _is_an_analyte(table: Table, column: int) -> bool:
    return table.headers[column].role == "c" or bool(table.headers[column].units_of("C"))
