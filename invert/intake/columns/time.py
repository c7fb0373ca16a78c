"""Finding the time among the columns: elapsed, on a clock, as dates, as an interval, or as volume or fraction."""

import re

import numpy as np

from forward.declaration import Model
from invert.errors import InputError
from invert.intake.account import Account
from invert.intake.columns.agreement import hold_against_stamps
from invert.intake.columns.roles import Roles, is_counter, only
from invert.intake.meaning import role_for
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.messages.parts import Command
from invert.tables import times
from invert.tables.cells import text_of
from invert.tables.clocks import time_of_day
from invert.tables.kinds import Kind
from invert.tables.table import Table
from invert.tables.zero import Start
from invert.units import PORE_VOLUMES, has_dimension

_OPENS, _CLOSES = r"\b(start|begin|from|on|beginn|anfang|von)\b", r"\b(end|stop|to|off|finish|ende|bis)\b"


def assign_time(table: Table, roles: Roles, model: Model, spec: ExperimentSpec, is_set: bool, account: Account) -> None:
    clocks = roles.spare(table, Kind.CLOCKS)
    dated = [at for at in roles.spare(table) if table.kinds[at] is Kind.DATES or _holds_serials(table, at)]
    days = [] if "date" in spec.columns else dated
    is_on_a_clock = spec.start is not None and Start.parse(spec.start).is_on_a_clock
    if "t" not in roles.arguments:
        numbers = [at for at in roles.spare(table, Kind.NUMBERS) if at not in dated and table.has_header]
        by_role = {
            role: [at for at in numbers if role_for(table.headers[at], model, spec.fixed) == role] for role in "tc"
        }
        beside = roles.values or by_role["c"]
        numbers = [at for at in numbers if at not in beside]
        elapsed = _elapsed(table, numbers, by_role["t"], alone=not clocks and not dated and not is_set)
        if is_set and not elapsed:
            return
        changing = [at for at in dated if len(set(table.texts(at)) - {""}) > 1]
        if _take_interval(table, roles, [numbers, clocks, dated]):
            pass
        elif elapsed:
            roles.arguments["t"] = _nearest(table, elapsed, beside)
            _weigh_the_stamps(table, roles, clocks, dated, is_on_a_clock, account)
        elif not clocks and (unnamed := [at for at in numbers if _tells_the_day_apart(table, roles, at, days)]):
            roles.arguments["t"] = only(table, "t", unnamed)
        elif clocks or changing or (dated and is_on_a_clock):
            roles.arguments["t"] = _of_sampling(table, "t", clocks or changing or dated)
        elif counted := _counted(table, numbers, roles):
            roles.arguments["t"] = _nearest(table, counted, beside)
        else:
            return
    _add_the_date(table, roles, days, "date" not in spec.columns, is_on_a_clock)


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


def _add_the_date(table: Table, roles: Roles, dated: list[int], may_add: bool, is_on_a_clock: bool) -> None:
    time = roles.arguments["t"]
    dated = [at for at in dated if at != time]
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
    elif not _is_a_clock(table, roles, time, dated, is_on_a_clock):
        return
    if dated and "date" not in roles.helpers:
        roles.helpers["date"] = _of_sampling(table, "date", dated)


def _is_a_clock(table: Table, roles: Roles, column: int, dated: list[int], is_on_a_clock: bool) -> bool:
    """Whether numbers beside a date, such as 1130, are the time of day."""
    dated = [at for at in dated if not times.has_time_of_day(table.sample(at))]
    if not dated or (clock := time_of_day(table, column)) is None:
        return False
    same_place = np.diff(roles.place_numbers(table)) == 0
    texts, steps = table.texts(dated[0]), np.diff(clock.seconds)
    is_new_day = (texts[1:] != texts[:-1]) & (texts[1:] != "")
    starts_again = (steps < 0)[same_place & is_new_day].any() and not (steps < 0)[same_place & ~is_new_day].any()
    # Replicate runs on several days start again too, but from about zero.
    is_from_zero = np.nanmin(clock.seconds[:1], initial=np.inf) < 3600
    return (
        clock.is_plain
        or (is_on_a_clock and (clock.is_likely or starts_again))
        or (starts_again and clock.is_likely and not is_from_zero)
    )


def _tells_the_day_apart(table: Table, roles: Roles, column: int, dated: list[int]) -> bool:
    """Whether a column of unknown name is the clock of samples that would otherwise share their date."""
    header = table.headers[column]
    if not dated or header.role or header.unit or times.has_time_of_day(table.sample(dated[0])):
        return False
    clock, texts = time_of_day(table, column), table.texts(dated[0])
    within = (np.diff(roles.place_numbers(table)) == 0) & (texts[1:] == texts[:-1])
    return bool(
        clock
        and clock.is_likely
        and within.mean() > 0.4
        and (np.diff(clock.seconds)[within] > 0).all()
        and len(roles.spare(table, Kind.NUMBERS)) + len(roles.values) > 1
    )


def _weigh_the_stamps(
    table: Table, roles: Roles, clocks: list[int], dated: list[int], is_on_a_clock: bool, account: Account
) -> None:
    """An elapsed time is preferred to the stamps beside it, unless time zero is given on their clock."""
    elapsed = roles.arguments["t"]
    if clocks and _counts_days(table, elapsed):
        samples = np.column_stack([roles.place_numbers(table), table.plain(elapsed)])
        if len(np.unique(samples, axis=0)) < len(samples):
            roles.arguments["t"] = _of_sampling(table, "t", clocks)
        return
    is_fraction = "fraction" in table.headers[elapsed].key
    if (
        is_fraction
        or not (clocks or dated)
        or _is_a_clock(table, roles, elapsed, dated if not clocks else [], is_on_a_clock)
    ):
        return
    stamps = _likeliest(table, clocks or dated)
    are_fine = clocks or times.has_time_of_day(table.sample(stamps[0])) or _counts_days(table, elapsed)
    if is_on_a_clock and are_fine:
        roles.arguments["t"] = only(table, "t", stamps)
    hold_against_stamps(table, roles, elapsed, stamps, _likeliest(table, dated) if clocks else [], account)


def _holds_serials(table: Table, column: int) -> bool:
    header = table.headers[column]
    if table.kinds[column] is not Kind.NUMBERS or not re.search(
        r"date|datum|fecha|stamp|serial$|unix|epoch|posix", header.key
    ):
        return False
    return bool(np.isfinite(table.plain(column)).any()) and (
        header.role == "date" or times.looks_like_serials(table.plain(column))
    )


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
    """By a unit in its header; if that is a mere word of it, the numbers must run on as well."""
    header, steps = table.headers[column], np.diff(table.plain(column))
    runs_on = bool(has_dimension(header.unit or "", "T") or np.sum(steps > 0) > 0.6 * steps.size)
    return (
        header.role in (None, "axis")
        and bool(header.units_of("T") or header.role)
        and runs_on
        and len(set(table.sample(column))) > 1
    )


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
