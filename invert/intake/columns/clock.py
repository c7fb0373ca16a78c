"""Whether plain numbers beside a date, such as 1130, are the time of day."""

import numpy as np

from forward.argument import Array
from invert.intake.columns.roles import Roles
from invert.tables.clocks import time_of_day
from invert.tables.kinds import Kind
from invert.tables.table import Table
from invert.tables.times import has_time_of_day


def is_a_clock(table: Table, roles: Roles, column: int, dated: list[int], holds_time_zero: bool) -> bool:
    """For a column that is called a time. `holds_time_zero` if that is given as a date or a time of day."""
    dated = [at for at in dated if not has_time_of_day(table.sample(at))]
    if not dated or (clock := time_of_day(table, column)) is None:
        return False
    within, across = _steps(table, roles, clock.seconds, dated[0])
    starts_again = (across < 0).any() and not (within < 0).any()
    if holds_time_zero:
        return bool(clock.is_likely or starts_again)
    # Replicate runs on several days start again too, but from about zero.
    return bool(clock.is_plain or (starts_again and clock.is_likely and clock.seconds[0] >= 3600))


def tells_the_day_apart(table: Table, roles: Roles, column: int, dated: list[int]) -> bool:
    """For a column of unknown name: whether it runs on among samples that would otherwise share their date."""
    header, is_the_last = table.headers[column], len(roles.spare(table, Kind.NUMBERS)) + len(roles.values) < 2
    if not dated or header.role or header.unit or is_the_last or has_time_of_day(table.sample(dated[0])):
        return False
    if not ((clock := time_of_day(table, column)) and clock.is_likely):
        return False
    within, _ = _steps(table, roles, clock.seconds, dated[0])
    return len(within) > 0.4 * len(table.rows) and not (within <= 0).any()


def _steps(table: Table, roles: Roles, seconds: Array, date: int) -> tuple[Array, Array]:
    """From row to row along each curve: within a day, and to a new one."""
    texts, same_place = table.texts(date), np.diff(roles.place_numbers(table)) == 0
    is_new_day = (texts[1:] != texts[:-1]) & (texts[1:] != "")
    return np.diff(seconds)[same_place & ~is_new_day], np.diff(seconds)[same_place & is_new_day]
