"""An elapsed time beside time stamps: they tell its unit if it has none, and the two must agree."""

import numpy as np

from forward.argument import Array
from invert.intake.account import Account
from invert.intake.columns.roles import Roles, which_of
from invert.messages import change
from invert.tables import times
from invert.tables.cells import CellError
from invert.tables.kinds import Kind
from invert.tables.stamps import DAY
from invert.tables.table import Table
from invert.units import convert

_UNITS = ("ms", "s", "min", "h", "d", "wk", "month", "yr")
_ROWS = 20_000  # that are compared
_DRIFT = 0.02  # of the whole time: clocks differ by far less, and a wrong unit or a restart by far more


def hold_against_stamps(
    table: Table, roles: Roles, elapsed: int, stamps: list[int], dates: list[int], account: Account
) -> None:
    header, values = table.headers[elapsed], table.plain(elapsed)[:_ROWS]
    clocks = [clock for at in stamps if (clock := _seconds(table, at, dates)) is not None]
    units = header.units_of("T")
    if not units and header.unit is None and len(values) > 2:
        paces = [pace for seconds, _ in clocks if np.isfinite(pace := _pace(values, seconds))]
        if units := [unit for unit in _UNITS for pace in paces if abs(pace * convert(unit, "s", unit) - 1) < 0.1][:1]:
            roles.implied_units[elapsed] = units[0]
        elif roles.arguments["t"] == elapsed and (paces or header.text == "T"):
            raise which_of(table, "t", [*stamps, elapsed])
    is_of_sampling = any(table.headers[at].role or times.has_time_of_day(table.sample(at)) for at in stamps)
    if len(units) != 1 or not clocks or not is_of_sampling:
        return
    size = convert(units[0], "s", header.text)
    places = (digits for digits in range(4) if np.allclose(values, values.round(digits), equal_nan=True))
    rounding = size * 10.0 ** -next(places, 4)
    run = _runs(table, roles, values)
    if all(parted := [_parting(values * size, seconds, run, rounding + step) for seconds, step in clocks]):
        other = stamps[0] if roles.arguments["t"] == elapsed else elapsed
        account.doubt(
            f"In {table.source}, {header.text!r} and {table.headers[stamps[0]].text!r} disagree from row "
            f"{table.rows[parted[0]]} on, and the time is taken from {table.headers[roles.arguments['t']].text!r}.",
            [change.column("t", table.name_of(other))],
            change.column("t", table.name_of(roles.arguments["t"])),
        )


def _seconds(table: Table, column: int, dates: list[int]) -> tuple[Array, float] | None:
    """The stamps on one axis, and how finely they are written. None if they cannot be read, or never change."""

    def moments(at: int) -> times.Moments:
        if table.kinds[at] is Kind.NUMBERS:
            return times.Moments.from_serials(table.plain(at)[:_ROWS])
        return times.read_moments(list(table.columns[at][:_ROWS]), None, has_clock=at != column, is_alone=True)

    try:
        own = moments(column)
        days = moments(dates[0]).days if dates else own.days
    except CellError:
        return None
    if np.isnan(days).all():
        seconds = own.seconds + DAY * np.cumsum(np.diff(own.seconds, prepend=0) < 0)
    else:
        seconds = days * DAY + np.nan_to_num(own.seconds) - np.nan_to_num(own.zone)
    if table.of_kind(Kind.HALF_DAYS, Kind.ZONES) or len(np.unique(seconds[np.isfinite(seconds)])) < 2:
        return None
    return seconds, next((step for step in (DAY, 60.0) if not np.nansum(seconds % step)), 1.0)


def _pace(values: Array, seconds: Array) -> float:
    """By how much the numbers advance in a second; NaN if the stamps are too coarse to tell."""
    is_step = (np.diff(seconds) > 0) & np.isfinite(np.diff(values))
    return float(np.median(np.diff(values)[is_step] / np.diff(seconds)[is_step])) if is_step.mean() >= 0.5 else np.nan


def _runs(table: Table, roles: Roles, values: Array) -> Array:
    """An elapsed time may begin again where another column says that something else begins."""
    is_new, goes_back = np.diff(roles.place_numbers(table)[:_ROWS]) != 0, np.diff(values) < 0
    for texts in (table.texts(at)[:_ROWS] for at in roles.spare(table, Kind.LABELS, Kind.NUMBERS)):
        if (changes := texts[1:] != texts[:-1]).mean() < 0.3:
            is_new |= changes & goes_back
    return np.append(0, np.cumsum(is_new))


def _parting(elapsed: Array, stamps: Array, run: Array, rounding: float) -> int:
    """The first row at which they have drifted apart within a run; 0 if they never do."""
    for rows in np.split(np.arange(len(run)), np.flatnonzero(np.diff(run)) + 1):
        rows = rows[np.isfinite((elapsed + stamps)[rows])]
        if rows.size:
            gap = (elapsed - stamps)[rows] - (elapsed - stamps)[rows[0]]
            if (is_apart := np.abs(gap) > rounding + _DRIFT * np.ptp(stamps[rows])).any():
                return int(rows[is_apart.argmax()])
    return 0
