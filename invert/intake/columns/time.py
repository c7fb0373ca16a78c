"""Finding the time among the columns: elapsed, on a clock, as dates, as an interval, or as volume or fraction."""

import re
from typing import NamedTuple

import numpy as np

from forward.declaration import Model
from invert.errors import InputError
from invert.intake.account import Account
from invert.intake.columns.agreement import hold_against_stamps
from invert.intake.columns.clock import is_a_clock, tells_the_day_apart
from invert.intake.columns.roles import Roles, is_counter, only
from invert.intake.meaning import role_for
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.messages.parts import Command
from invert.tables import times
from invert.tables.cells import text_of
from invert.tables.clocks import time_of_day
from invert.tables.kinds import Kind
from invert.tables.ranges import Range, adjoin, ranges_in
from invert.tables.table import Table
from invert.tables.zero import Start
from invert.units import PORE_VOLUMES, has_dimension

_OPENS, _CLOSES = r"\b(start|begin|from|on|beginn|anfang|von)\b", r"\b(end|stop|to|off|finish|ende|bis)\b"


class _Stamps(NamedTuple):
    clocks: list[int]
    dated: list[int]
    may_add_a_date: bool
    hold_time_zero: bool  # whether it is given as a date or a time of day


def assign_time(table: Table, roles: Roles, model: Model, spec: ExperimentSpec, is_set: bool, account: Account) -> None:
    """With t `is_set` among the fixed values, only a column that is plainly a time can contradict it."""
    dated = [at for at in roles.spare(table) if table.kinds[at] is Kind.DATES or _holds_serials(table, at)]
    is_on_a_clock = spec.start is not None and Start.parse(spec.start).is_on_a_clock
    stamps = _Stamps(roles.spare(table, Kind.CLOCKS), dated, "date" not in spec.columns, is_on_a_clock)
    if "t" not in roles.arguments:
        _choose(
            table, roles, [role_for(header, model, spec.fixed) for header in table.headers], stamps, is_set, account
        )
    if "t" in roles.arguments:
        _add_the_date(table, roles, stamps)


def _choose(
    table: Table, roles: Roles, by_header: list[str | None], stamps: _Stamps, is_set: bool, account: Account
) -> None:
    clocks, dated = stamps.clocks, stamps.dated
    beside = roles.values or [at for at in roles.spare(table, Kind.NUMBERS) if by_header[at] == "c"]
    numbers = [at for at in roles.spare(table, Kind.NUMBERS) if at not in {*dated, *beside} and table.has_header]
    named = [at for at in numbers if by_header[at] == "t"]
    elapsed = _elapsed(table, numbers, named, alone=not (clocks or dated or is_set))
    if (is_set and not elapsed) or _take_interval(table, roles, [numbers, clocks, dated]):
        return
    changing = [at for at in dated if len(set(table.texts(at)) - {""}) > 1]
    unnamed_clocks = [at for at in numbers if stamps.may_add_a_date and tells_the_day_apart(table, roles, at, dated)]
    if elapsed:
        roles.arguments["t"] = _nearest(table, elapsed, beside)
        _weigh_the_stamps(table, roles, stamps, account)
    elif unnamed_clocks and not clocks:
        roles.arguments["t"] = only(table, "t", unnamed_clocks)
    elif clocks or changing or (dated and stamps.hold_time_zero):
        roles.arguments["t"] = _of_sampling(table, "t", clocks or changing or dated)
    elif volumes := [one for one in ranges_in(table) if one.first in numbers and _are_fractions(table, one)]:
        roles.span("t", volumes[0].first, volumes[0].last)
    elif counted := _counted(table, numbers, roles):
        roles.arguments["t"] = _nearest(table, counted, beside)


def may_be_time(table: Table, roles: Roles, column: int) -> bool:
    """Whether a column runs on from row to row at each place, where the places are sampled again and again."""
    place, values = roles.place_numbers(table), table.plain(column)
    order = np.argsort(place, kind="stable")
    steps = np.diff(values[order])[np.diff(place[order]) == 0]
    is_repeated = len(place) >= 3 * len(set(place)) and bool(roles.places)
    return (
        is_repeated
        and bool((steps > 0).all())
        and not is_counter(table, column)
        and not re.search(r"\b(rep\w*|run|no|id)\b", table.headers[column].key)
    )


def _add_the_date(table: Table, roles: Roles, stamps: _Stamps) -> None:
    time = roles.arguments["t"]
    may_add = stamps.may_add_a_date
    dated = [at for at in stamps.dated if at != time and may_add]
    if table.kinds[time] is Kind.CLOCKS or "fraction" in table.headers[time].key:
        dated = dated or [at for at in roles.spare(table) if may_add and _counts_days(table, at)]
    elif "date" in roles.helpers and (
        time_of_day(table, time) is None or times.has_time_of_day(table.sample(roles.helpers["date"]))
    ):
        raise InputError(
            f"{table.describe(time)} holds {text_of(table.sample(time)[0])!r}, which is no time of day to go with the "
            "date. If the date's column has the time too, give ",
            change.column("t", roles.helpers["date"] + 1),
            " alone; ",
            Command("read"),
            " shows the columns.",
        )
    elif not is_a_clock(table, roles, time, dated, stamps.hold_time_zero):
        return
    if dated and "date" not in roles.helpers:
        roles.helpers["date"] = _of_sampling(table, "date", dated)


def _weigh_the_stamps(table: Table, roles: Roles, stamps: _Stamps, account: Account) -> None:
    """An elapsed time is preferred to the stamps beside it, unless time zero is given on their clock."""
    elapsed, clocks, dated = roles.arguments["t"], stamps.clocks, stamps.dated
    if clocks and _counts_days(table, elapsed):
        samples = np.column_stack([roles.place_numbers(table), table.plain(elapsed)])
        if len(np.unique(samples, axis=0)) < len(samples):
            roles.arguments["t"] = _of_sampling(table, "t", clocks)
        return
    is_time_of_day = not clocks and is_a_clock(table, roles, elapsed, dated, stamps.hold_time_zero)
    if is_time_of_day or "fraction" in table.headers[elapsed].key or not (rivals := _likeliest(table, clocks or dated)):
        return
    are_as_fine = clocks or times.has_time_of_day(table.sample(rivals[0])) or _counts_days(table, elapsed)
    if stamps.hold_time_zero and are_as_fine:
        roles.arguments["t"] = only(table, "t", rivals)
    hold_against_stamps(table, roles, elapsed, rivals, _likeliest(table, dated) if clocks else [], account)


def _holds_serials(table: Table, column: int) -> bool:
    header = table.headers[column]
    is_named = re.search(r"date|datum|fecha|stamp|serial$|unix|epoch|posix", header.key)
    if not is_named or table.kinds[column] is not Kind.NUMBERS or np.isnan(table.plain(column)).all():
        return False
    return header.role == "date" or times.looks_like_serials(table.plain(column))


def _elapsed(table: Table, numbers: list[int], by_name: list[int], alone: bool) -> list[int]:
    """Columns of plain times. Those with a unit of time come before those without, and these before pore volumes."""

    def rank(index: int) -> int:
        unit = table.headers[index].unit
        if unit == PORE_VOLUMES:
            return 1
        if unit is None or has_dimension(unit, "T") or re.search("fraction|hh[.:]?mm", unit, re.I):
            return 0
        return 2 if table.headers[index].units_of("T") else 3

    named = [index for index in numbers if index in by_name and (alone or rank(index) < 2)]
    # A column that is only called T may well be the temperature.
    if not [index for index in named if table.headers[index].text != "T"]:
        timed = [index for index in numbers if index not in named and _is_timed(table, index)]
        by_unit = [index for index in timed if has_dimension(table.headers[index].unit or "", "T")]
        named += (by_unit or timed) if alone or named else []
    named = [index for index in named if len(set(table.sample(index))) > 1] or named
    return [index for index in named if rank(index) == min(map(rank, named))]


def _is_timed(table: Table, column: int) -> bool:
    """By its unit. A mere word of its header, or being a frame's index, counts only if the numbers run on."""
    header = table.headers[column]
    if header.role not in (None, "axis") or not (header.role or header.units_of("T")):
        return False
    steps = np.diff(table.plain(column))
    return bool(
        np.sum(steps > 0) > 0.6 * steps.size or (has_dimension(header.unit or "", "T") and np.nansum(abs(steps)))
    )


def _are_fractions(table: Table, one: Range) -> bool:
    return bool(table.headers[one.first].units_of("L^3")) and adjoin(table, one.first, one.last)


def _counted(table: Table, numbers: list[int], roles: Roles) -> list[int]:
    """Volumes that add up, or else the numbers of fractions."""
    volumes = [i for i in numbers if table.headers[i].role == "volume" and np.mean(np.diff(table.plain(i)) > 0) > 0.8]
    return volumes or [index for index in numbers if table.headers[index].role == "fraction" and not roles.places]


def _nearest(table: Table, indexes: list[int], beside: list[int]) -> int:
    """Of curves side by side, each has its own axis to its left."""
    to_the_left = [index for index in indexes if len(beside) == 1 and index < beside[0]]
    if to_the_left and len({table.headers[index].text for index in indexes}) == 1:
        return to_the_left[-1]
    if len(indexes) > 1 and not beside and len({table.headers[index].text for index in indexes}) == 1:
        raise InputError(
            f"{table.source} holds several curves side by side; choose the values of one, as in ",
            change.column("c", indexes[0] + 2),
            ".",
        )
    return only(table, "t", indexes)


def _take_interval(table: Table, roles: Roles, kinds: list[list[int]]) -> bool:
    for columns in kinds:
        opening, closing = (
            [index for index in columns if re.search(word, table.headers[index].key)] for word in (_OPENS, _CLOSES)
        )
        if len(opening) == len(closing) == 1 and opening != closing:
            header = table.headers[opening[0]]
            is_stamp = table.kinds[opening[0]] is not Kind.NUMBERS
            if is_stamp or re.search(r"\b(t|time)\b", header.key) or header.units_of("T"):
                roles.arguments["t"], roles.helpers["end"] = opening[0], closing[0]
                return True
    return False


def _counts_days(table: Table, column: int) -> bool:
    header = table.headers[column]
    is_named = header.unit == "d" or header.key in ("doy", "day of year", "julian day")
    return is_named and table.kinds[column] is Kind.NUMBERS and not np.nansum(table.plain(column) % 1)


def _likeliest(table: Table, indexes: list[int]) -> list[int]:
    """Among dates of sampling, receipt and analysis."""
    sampled = [index for index in indexes if re.search(r"sampl|collect", table.headers[index].key)]
    return sampled or [index for index in indexes if table.headers[index].role in ("t", "date")] or indexes


def _of_sampling(table: Table, role: str, indexes: list[int]) -> int:
    return only(table, role, _likeliest(table, indexes))
