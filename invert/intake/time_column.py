"""The time column of a table, whatever it holds, as time since the start."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from forward.argument import Array
from invert.case import Units
from invert.errors import InputError
from invert.intake.quantities import Quantity
from invert.intake.roles import Roles
from invert.intake.spec import ExperimentSpec
from invert.tables import times
from invert.tables.cells import is_moment, is_value
from invert.tables.table import Table

_PER_DAY = {"d": 1, "h": 24, "min": 1440, "s": 86400}
_SAMPLE_CELLS = 20


def read_time(table: Table, roles: Roles, spec: ExperimentSpec, has_delay: bool) -> tuple[Quantity, list[str]]:
    """The times, and a note on where time zero lies. With a delay among the arguments, the first row may serve."""
    index, start = roles.arguments["t"], spec.start
    header, cells, what = table.headers[index], table.columns[index], table.describe(index)
    is_text = 2 * sum(map(is_moment, cells[:_SAMPLE_CELLS])) > len(cells[:_SAMPLE_CELLS])
    if is_text:
        minutes_first = bool(re.fullmatch(r"mm?:ss?|min(:s\w*)?", header.unit or "", re.I))
        with table.locating(index):
            moments = times.read_moments(list(cells), spec.date_order, minutes_first)
        is_stopwatch = "elapsed" in header.key or minutes_first or isinstance(cells[0], dt.timedelta)
        is_stopwatch |= np.nanmax(moments.seconds, initial=0) >= _PER_DAY["s"] or moments.seconds[0] == 0
        if is_stopwatch and np.isnan(moments.days).all() and "date" not in roles.helpers and start is None:
            return _in_a_handy_unit(what, moments.seconds / _PER_DAY["s"]), []
    else:
        plain = Quantity.in_column(table, index, "T")
        is_fraction = "fraction" in f"{header.key} {header.unit}".lower()
        is_fraction |= is_moment(start) and not plain.unit and 0 <= np.nanmin(plain.value) <= np.nanmax(plain.value) < 2
        could_be_serial = not plain.unit or header.role == "date" or is_moment(start)
        if not is_fraction and not (could_be_serial and times.looks_like_serials(plain.value)):
            return _shifted(plain, start)
        moments = times.Moments.from_serials(plain.value)

    if (date := roles.helpers.get("date")) is not None:
        with table.locating(date):
            moments = moments._replace(days=times.read_moments(list(table.columns[date]), spec.date_order).days)
    if start is None and not has_delay:
        raise InputError(
            f"{what} holds dates or times of day, and time zero is unknown. Give --start (2025-06-01T08:30:00, 08:30, "
            "or first for the earliest row); for plain numbers, put the unit in the header."
        )
    with table.locating(index):
        days, note = times.since_start(
            moments, "first" if start is None else start, _curves(table, roles), spec.date_order
        )
    return _in_a_handy_unit(what, days) if is_text else Quantity(what, days, "d", "T", True), [note]


def _curves(table: Table, roles: Roles) -> Array:
    """A number for each place, along which the clock should run one way."""
    places = [index for name, index in (roles.arguments | roles.helpers).items() if name in ("x", "y", "z", "well")]
    keys = [str(key) for key in zip(table.rows * 0, *map(table.texts, places), strict=True)]
    return np.unique(keys, return_inverse=True)[1]


def _in_a_handy_unit(what: str, days: Array) -> Quantity:
    unit = next((unit for unit, per_day in _PER_DAY.items() if per_day * np.nanmax(days) >= 4), "s")
    return Quantity(what, days * _PER_DAY[unit], unit, "T", True, unit_is_ours=True)


def _shifted(plain: Quantity, start: object) -> tuple[Quantity, list[str]]:
    if start is None:
        return plain, []
    if is_moment(start) or not (start == "first" or is_value(start)):
        raise InputError(f"{plain.what} holds plain numbers, not dates; leave out --start, or give it a number.")
    given = Quantity.parse("--start", np.nanmin(plain.value) if start == "first" else start, "T").single()
    zero = given.convert(Units(time=plain.unit))
    return replace(plain, value=plain.value - zero), [f"Time zero is at {zero:g} in the file's time."]
