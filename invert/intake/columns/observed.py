"""Choosing the observations among the columns of numbers. A runner-up that would also do is a doubt."""

import re
from collections.abc import Sequence

import numpy as np

from forward.declaration import Model
from invert.errors import InputError
from invert.intake.account import Account
from invert.intake.columns.roles import is_counter, only, unknown_column
from invert.intake.meaning import WellNames, position_in, role_for
from invert.messages import change
from invert.messages.parts import either
from invert.tables.headers import Header
from invert.tables.kinds import Kind
from invert.tables.names import role_of
from invert.tables.shapes import CORNER
from invert.tables.table import Table
from invert.units import is_concentration

_LEVEL = 0.25  # a column that scatters by less than this share of its size, with no course, shows no tracer
_SAME_CURVE = 0.9999  # as a cosine; a column that was computed from another differs by its rounding


def side_by_side(
    table: Table, model: Model, numbers: Sequence[int], open_axes: list[str], wells: WellNames, account: Account
) -> list[int]:
    """The columns of a wide table: one for each well, position or replicate. Empty for any other table."""
    headers = {index: table.headers[index] for index in numbers}
    if 0 in headers and headers[0].text == CORNER and open_axes:
        choices = either(*(change.column(axis, CORNER) for axis in open_axes))
        raise InputError(
            f"{table.source} is a matrix. Say what runs down it, with ", choices, "; the other runs along the top."
        )
    if at_wells := {index: well for index, header in headers.items() if (well := wells.in_header(header))}:
        return _one_for_each_well(table, at_wells, [i for i in headers if wells.resembles(headers[i].name)], account)
    placed = [index for index, header in headers.items() if position_in(header, model, open_axes)]
    are_counted = [headers[i].text for i in placed] == [str(n + 1) for n in range(len(placed))]
    if len(placed) > 1 and (table.headers[0].text == CORNER or not are_counted):
        return placed
    replicates = [i for i, header in headers.items() if re.search(r"\b(rep|replicate|run) ?\w$", header.key)]
    return replicates if len(replicates) > 1 else []


def _one_for_each_well(table: Table, at_wells: dict[int, str], alike: list[int], account: Account) -> list[int]:
    chosen = sorted({well: index for index, well in reversed(at_wells.items())}.values())
    names = [table.name_of(index) for index in chosen]
    if others := [index for index in at_wells if index not in chosen]:
        account.doubt(
            f"{table.source} has several columns of numbers for each well, and the first of each is fitted.",
            [
                change.column(
                    "c", [index + 1 for index in others if table.headers[index].key == table.headers[others[0]].key]
                )
            ],
            change.column("c", names),
        )
    if unlisted := [table.headers[index].name for index in alike if index not in at_wells]:
        account.doubt(
            f"{table.source} has columns named like wells ({', '.join(unlisted[:6])}) that the table of wells lacks, "
            "and they are left out.",
            [],
            change.column("c", names),
            "add them to that table, or correct their names",
        )
    return chosen


def the_one(table: Table, model: Model, fixed: dict[str, object], numbers: Sequence[int], account: Account) -> int:
    """By its name, by its unit, or as the only one left. One that stays level yields to one with a course."""
    named = [index for index in numbers if role_for(table.headers[index], model, fixed) == "c"]
    named = [index for index in named if table.headers[index].role != "volume"] or named  # a disc's reservoir
    possible = [index for index in numbers if index in named or not _is_ancillary(table.headers[index])]
    possible = [index for index in possible if index in named or not is_counter(table, index)] or possible
    by_unit = [index for index in possible if _has_a_concentration(table, index)]
    likely = [i for i in possible if i in (*named, *by_unit) or "c" in map(role_of, table.headers[i].others)]
    lively = [index for index in possible if not _is_level(table, index)]
    best = named or by_unit or possible
    if len(best) > 1:  # a constant may be a value that was copied down, and so proves nothing against itself
        best = [index for index in best if index in lively or np.ptp(table.plain(index)) == 0] or best
    elif best and best[0] not in lively and (better := [index for index in likely if index in lively]):
        account.note(f"“{table.headers[best[0]].text}” stays level, so it is not taken for the observations.")
        best = better
    if len(best) != 1 and not (best and set(best) <= set(named)):
        raise _which(table, possible)
    chosen = only(table, "c", best)
    rivals = [index for index in lively if index in likely or chosen not in lively]
    runners_up = [index for index in rivals if index != chosen and not _are_alike(table, index, chosen)]
    if runners_up:
        others = " and ".join(repr(table.headers[index].text) for index in runners_up[:4])
        account.doubt(
            f"{table.describe(chosen)} is fitted, but {others} could be meant as well.",
            [change.column("c", table.name_of(index)) for index in runners_up[:4]],
            change.column("c", table.name_of(chosen)),
        )
    account.consider(*(change.column("c", table.name_of(i)) for i in possible if i not in (chosen, *runners_up)))
    return chosen


def _which(table: Table, possible: list[int]) -> InputError:
    if not possible:
        return InputError(
            f"{table.source} has no column of numbers left for the observations; check that they were saved, or give ",
            change.column("c"),
            ".",
        )
    per_well = (
        " For a column per well, give ",
        change.option("wells"),
        ", or list them: ",
        change.column("c", ["A", "B"]),
        ".",
    )
    return unknown_column(table, "c", possible, per_well)


def _has_a_concentration(table: Table, column: int) -> bool:
    """As its unit: in its header, or in the column behind it."""
    behind = table.sample(column + 1) if column + 1 in table.of_kind(Kind.UNITS) else []
    return any(map(is_concentration, [*table.headers[column].units_of("C"), *map(str, behind)]))


def _is_ancillary(header: Header) -> bool:
    is_a_name = re.search(r"^(no|nr|id|index|row|sample|unnamed|volume)\b|^ph$", header.key) or header.text == "#"
    return header.is_temperature or bool(is_a_name)


def _is_level(table: Table, column: int) -> bool:
    values = table.plain(column)
    values = values[np.isfinite(values)]
    if len(values) < 5:
        return not values.size
    has_no_course = np.mean(np.diff(values) ** 2) >= 0.7 * np.var(values)
    return bool(has_no_course and np.ptp(values) <= _LEVEL * abs(np.median(values)))


def _are_alike(table: Table, one: int, other: int) -> bool:
    """Whether they are one curve in two units."""
    pair = np.array([table.plain(one), table.plain(other)])
    first, second = pair[:, np.isfinite(pair).all(axis=0)]
    is_in_proportion = len(first) > 2 and first @ second > _SAME_CURVE * np.sqrt((first @ first) * (second @ second))
    return bool(
        is_in_proportion and (table.headers[one].unit != table.headers[other].unit or np.allclose(first, second))
    )
