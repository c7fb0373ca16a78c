"""Finding the time among the columns: elapsed, on a clock, as dates, as an interval, or as volume or fraction."""

import re

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.intake.roles import Roles, only, which_of
from invert.messages import change
from invert.messages.parts import Command
from invert.tables import times
from invert.tables.cells import CellError, has_date, is_moment, text_of
from invert.tables.table import Table
from invert.units import PORE_VOLUMES, has_dimension

_OPENS, _CLOSES = r"\b(start|begin|from|on|beginn|anfang)\b", r"\b(end|stop|to|off|finish|ende)\b"
_SECONDS_IN_A_UNIT = np.array([1e-3, 1, 60, 3600, 86400, 7 * 86400, 30.4 * 86400, 365.25 * 86400])


def assign_time(
    table: Table, roles: Roles, by_name: list[int], *, is_set: bool, may_add_date: bool, beside: list[int]
) -> None:
    """`by_name` are the columns whose headers suggest a time, and `beside` those that hold the values."""
    spare = [index for index in range(len(table.headers)) if index not in {*roles.used, *beside}]
    moments = [index for index in spare if table.holds(index, is_moment)]
    dated = [
        index for index in spare if (table.holds(index, has_date) if index in moments else _holds_serials(table, index))
    ]
    clocks = [index for index in moments if index not in dated]
    if "t" not in roles.arguments:
        numbers = [index for index in spare if index not in {*moments, *dated} and table.is_numeric(index)]
        elapsed = _elapsed(table, numbers, by_name, alone=not moments and not is_set)
        if is_set and not elapsed:
            return
        changing = [index for index in dated if len(set(table.texts(index)) - {""}) > 1]
        if not _take_interval(table, roles, [numbers, clocks, dated]):
            if elapsed:
                _take_elapsed(table, roles, _nearest(table, elapsed, beside), clocks, dated)
            elif clocks or changing:
                roles.arguments["t"] = _of_sampling(table, "t", clocks or changing)
            elif counted := _counted(table, numbers, roles):
                roles.arguments["t"] = _nearest(table, counted, beside)
            else:
                return
    time = roles.arguments["t"]
    is_clock = table.holds(time, is_moment) and not table.holds(time, has_date)
    if is_clock or "fraction" in table.headers[time].key:
        days = dated or [index for index in spare if _counts_days(table, index)]
        if may_add_date and "date" not in roles.helpers and (days := [index for index in days if index != time]):
            roles.helpers["date"] = _of_sampling(table, "date", days)
    elif "date" in roles.helpers:
        raise InputError(
            f"{table.describe(time)} holds {text_of(table.sample(time)[0])!r}, which is no time of day to go with the "
            "date. If the date's column has the time too, give ",
            change.column("t", roles.helpers["date"] + 1),
            " alone; ",
            Command("read"),
            " shows the columns.",
        )


def is_counter(table: Table, column: int) -> bool:
    """Whether a column merely numbers the rows."""
    values = _plain(table, column)
    return len(values) > 3 and bool((np.diff(values) == 1).all())


def may_be_time(table: Table, roles: Roles, column: int) -> bool:
    """Whether a column runs on from row to row at each place, where the places are sampled again and again."""
    place, values = place_numbers(table, roles), _plain(table, column)
    order = np.argsort(place, kind="stable")
    steps = np.diff(values[order])[np.diff(place[order]) == 0]
    is_repeated = len(place) >= 3 * len(set(place)) and bool(roles.places)
    return (
        is_repeated
        and bool((steps > 0).all())
        and not is_counter(table, column)
        and not re.search(r"\b(rep\w*|run|no|id)\b", table.headers[column].key)
    )


def place_numbers(table: Table, roles: Roles) -> Array:
    keys = [str(key) for key in zip(table.rows * 0, *map(table.texts, roles.places), strict=True)]
    return np.unique(keys, return_inverse=True)[1]


def _plain(table: Table, column: int) -> Array:
    try:
        return table.numbers(column).values
    except InputError:
        return np.full(len(table.rows), np.nan)


def _holds_serials(table: Table, column: int) -> bool:
    if not re.search(r"date|datum|fecha|stamp|serial$", table.headers[column].key) or not table.is_numeric(column):
        return False
    values = _plain(table, column)
    return bool(np.isfinite(values).any()) and (
        table.headers[column].role == "date" or times.looks_like_serials(values)
    )


def _elapsed(table: Table, numbers: list[int], by_name: list[int], alone: bool) -> list[int]:
    """Columns of plain times. Those with a unit of time come before those without, and these before pore volumes."""

    def rank(index: int) -> int:
        unit = table.headers[index].unit
        if unit == PORE_VOLUMES:
            return 1
        return 0 if unit is None or has_dimension(unit, "T") or "fraction" in unit.lower() else 3

    named = [index for index in numbers if index in by_name]
    if not alone:
        named = [index for index in named if rank(index) < 3]
    # A column that is only called T may well be the temperature.
    if not [index for index in named if table.headers[index].text != "T"] and (alone or named):
        named += [index for index in numbers if index not in named and _is_timed(table, index)]
    named = [index for index in named if len(set(table.sample(index))) > 1] or named
    return [index for index in named if rank(index) == min(map(rank, named))]


def _is_timed(table: Table, column: int) -> bool:
    header = table.headers[column]
    return header.role is None and has_dimension(header.unit or "", "T") and len(set(table.sample(column))) > 1


def _counted(table: Table, numbers: list[int], roles: Roles) -> list[int]:
    """Volumes that add up, or else the numbers of fractions."""
    volumes = [i for i in numbers if table.headers[i].role == "volume" and np.mean(np.diff(_plain(table, i)) > 0) > 0.8]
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
            if (
                table.holds(opening[0], is_moment)
                or re.search(r"\b(t|time)\b", header.key)
                or has_dimension(header.unit or "", "T")
            ):
                roles.arguments["t"], roles.helpers["end"] = opening[0], closing[0]
                return True
    return False


def _take_elapsed(table: Table, roles: Roles, column: int, clocks: list[int], dated: list[int]) -> None:
    """It is preferred to a clock, as long as the two agree."""
    roles.arguments["t"] = column
    if clocks and _counts_days(table, column):
        samples = np.column_stack([place_numbers(table, roles), _plain(table, column)])
        if len(np.unique(samples, axis=0)) < len(samples):
            roles.arguments["t"] = _of_sampling(table, "t", clocks)
        return
    header, rivals = table.headers[column], clocks or dated
    is_bare = header.unit is None and "fraction" not in header.key and len(table.rows) > 2
    if is_bare and rivals and all(_disagree(table, column, rival) for rival in rivals):
        raise which_of(table, "t", [*rivals, column])


def _counts_days(table: Table, column: int) -> bool:
    header = table.headers[column]
    if not (header.unit == "d" or header.key in ("doy", "day of year", "julian day")) or not table.is_numeric(column):
        return False
    return not table.holds(column, is_moment) and not np.nansum(_plain(table, column) % 1)


def _disagree(table: Table, column: int, clock: int) -> bool:
    """Whether plain numbers advance with a clock at a pace that is no unit of time."""
    try:
        cells, values = table.columns[clock][:500], _plain(table, column)[:500]
        moments = (
            times.read_moments(list(cells), None, is_alone=True)
            if table.holds(clock, is_moment)
            else times.Moments.from_serials(_plain(table, clock)[:500])
        )
    except CellError:
        return table.headers[column].text == "T"
    passed = np.diff(np.nan_to_num(moments.days) * 86400 + np.nan_to_num(moments.seconds))
    if (is_step := (passed > 0) & np.isfinite(np.diff(values))).mean() < 0.5:
        return table.headers[column].text == "T" and bool(is_step.any())
    pace = np.median(np.diff(values)[is_step] / passed[is_step])
    return not np.any(np.abs(pace * _SECONDS_IN_A_UNIT - 1) < 0.1)


def _of_sampling(table: Table, role: str, indexes: list[int]) -> int:
    """Among dates of sampling, receipt and analysis."""
    sampled = [index for index in indexes if re.search(r"sampl|collect", table.headers[index].key)]
    plain = [index for index in indexes if table.headers[index].role in ("t", "date")]
    return only(table, role, sampled or plain or indexes)
