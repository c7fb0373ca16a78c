"""The moment of each row, from its date, its clock, its half of the day and its zone, wherever each stands."""

import datetime as dt
import re

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.intake.quantities import Quantity
from invert.intake.rows.source import Source
from invert.messages import change
from invert.tables import stamps
from invert.tables.cells import CellError, has_date
from invert.tables.clocks import time_of_day
from invert.tables.headers import Header
from invert.tables.kinds import MOMENTS, Kind
from invert.tables.stamps import DAY, SERIAL_ZERO
from invert.tables.times import Moments, looks_like_serials, read_moments
from invert.tables.zero import Start
from invert.units import convert

_LONG_RECORD = 60 * DAY  # in which the time of day hardly matters
_MORE_THAN_REPLICATES = 4  # rows in every minute


def read_stamps(source: Source, start: Start | None, minutes_first: bool) -> Moments:
    table, index = source.table, source.roles.arguments["t"]
    if table.kinds[index] is Kind.NUMBERS and (clock := time_of_day(table, index)):
        source.account.note(f"“{table.headers[index].text}” is taken as the time of day.")
        moments = Moments.of_days(np.full(len(table.rows), np.nan))._replace(seconds=clock.seconds)
    else:
        moments = _of_a_column(source, index, start, minutes_first)
    return _completed(source, moments, start)


def moments_of_serials(source: Source, start: Start | None) -> Moments:
    moments = Moments.from_serials(source.table.numbers(source.roles.arguments["t"]).values)
    if not np.isnan(moments.zone).all():
        source.account.note("The times are Unix times, and so in UTC, as is a time zero that names no zone.")
    return _completed(source, moments, start)


def _completed(source: Source, moments: Moments, start: Start | None) -> Moments:
    if (date := source.roles.helpers.get("date")) is not None:
        dates = _of_a_column(source, date, start)
        moments = moments._replace(days=dates.days, date_order=dates.date_order)
    moments = moments._replace(seconds=_in_half_days(source, moments), zone=_zones(source, moments, start))
    if np.isnan(moments.days).all():
        return moments._replace(seconds=_spread_over_minutes(source, moments))
    with source.table.locating(source.roles.arguments["t"]):
        moments = _with_clocks_only(source, _with_dates_carried_on(source, moments))
    return moments._replace(seconds=_spread_over_minutes(source, moments))


def _of_a_column(source: Source, index: int, start: Start | None, minutes_first: bool = False) -> Moments:
    table = source.table
    if table.kinds[index] not in MOMENTS:
        days = table.numbers(index).values
        return Moments.from_serials(days) if looks_like_serials(days) else Moments.of_days(days)
    order = source.spec.date_order or _stated_order(table.headers[index])
    is_alone, has_clock = start is None or not has_date(start.moment), index != source.roles.arguments["t"]
    with table.locating(index):
        moments = read_moments(list(table.columns[index]), order, minutes_first, has_clock=has_clock, is_alone=is_alone)
    return moments._replace(days=_unswapped(source, index, moments.days))


def _unswapped(source: Source, index: int, days: Array) -> Array:
    """A spreadsheet with the other order of day and month converts what it can, and leaves the rest as text."""
    table, cells = source.table, source.table.columns[index]
    is_converted = np.array([isinstance(cell, dt.date) for cell in cells]) & np.isfinite(days)
    if not is_converted.any() or not (is_text := ~is_converted & np.isfinite(days)).any():
        return days
    left = [stamp.date or "" for text in table.texts(index)[is_text] if (stamp := stamps.parse(text))]
    converted = [(cell.year, cell.month, cell.day) for cell in cells[is_converted]]
    could_be_turned = (stamps.serial(text, "dmy") and stamps.serial(text, "mdy") for text in left)
    if not all(map(stamps.is_numeric, left)) or any(could_be_turned) or any(day > 12 for *_, day in converted):
        return days
    swapped = days.copy()
    swapped[is_converted] = [(dt.date(year, day, month) - SERIAL_ZERO).days for year, month, day in converted]
    as_saved, turned = (np.nansum(np.abs(np.diff(one[np.isfinite(one)]))) for one in (days, swapped))
    found = f"{table.describe(index)} mixes dates with text, as when a spreadsheet has swapped day and month"
    if turned < as_saved:
        source.account.note(f"{found}. They are swapped back, which brings them into order.")
        return swapped
    if turned == as_saved and not np.array_equal(days, swapped, equal_nan=True):
        source.account.doubt(f"{found}. They are taken as they stand.", [], None, "type them anew, as 2025-06-01")
    return days


def _in_half_days(source: Source, moments: Moments) -> Array:
    """By a column of AM and PM; or without one, by the order of a log whose clock never passes 12:59."""
    seconds, half = moments.seconds, DAY / 2
    for companion in source.roles.of(source.roles.arguments["t"], "half day")[:1]:
        halves = source.table.texts(companion.column)
        is_afternoon = np.array([bool(text) and stamps.is_afternoon(text) for text in halves])
        return np.where((halves != "") & (seconds < 13 * 3600), seconds % half + is_afternoon * half, seconds)
    rows = np.flatnonzero(np.isfinite(seconds + moments.days))
    when, place = moments.days[rows] * DAY + seconds[rows], source.roles.place_numbers(source.table)[rows]
    if (
        len(rows) < 4
        or seconds[rows].max() >= 13 * 3600
        or seconds[rows].min() < 3600
        or not (np.diff(when) < 0)[np.diff(place) == 0].any()
    ):
        return seconds
    mended = moments.days[rows] * DAY + seconds[rows] % half
    for at in range(1, len(rows)):
        mended[at] += half * (place[at] == place[at - 1] and mended[at] < mended[at - 1])
    steps, were = (np.diff(times)[np.diff(place) == 0] for times in (mended, when))
    if steps.min() < 0 or steps[were < 0].max() > 3 * were[(were > 0) & (were < half)].max(initial=0):
        return seconds
    source.account.note("The clock has twelve hours and no AM or PM, so the order of the rows tells the afternoons.")
    seconds = seconds.copy()
    seconds[rows] = mended - moments.days[rows] * DAY
    return seconds


def _zones(source: Source, moments: Moments, start: Start | None) -> Array:
    """From behind each time, from a column, from the header, or from a title."""
    table, index, zones = source.table, source.roles.arguments["t"], moments.zone
    for companion in source.roles.of(index, "zone")[:1]:
        texts = table.texts(companion.column)
        offsets = {text: stamps.offset(text) if re.fullmatch(stamps.ZONE, text) else np.nan for text in set(texts)}
        zones = np.where(np.isnan(zones), [offsets[text] for text in texts], zones)
    if not np.isnan(zones).all():
        return zones
    headers = [table.headers[at] for at in (index, source.roles.helpers.get("date", index))]
    said = [str(headers[0].unit), *(text for one in headers for text in (one.text, str(one.unit), *one.others))]
    said += [title for title in table.titles if re.search(r"time|zone|UTC|GMT", title, re.I)]
    named = (
        re.search(
            rf"(?<![^\W_])(?=[A-Z]{{3}})({stamps.ZONE})(?![^\W_])", re.sub("(?i)utc|gmt", lambda m: m[0].upper(), text)
        )
        for text in said
    )
    if zone := next(filter(None, named), None):
        return np.full(len(zones), stamps.offset(zone[1]))
    if start and start.has_zone:
        own = str(start.moment)
        source.account.doubt(
            f"Time zero ({own}) names a zone and {table.describe(index)} does not, so both are taken on one clock.",
            [change.column_unit("t", "UTC")],
            change.column_unit("t", _zone_of(own)),
        )
    return zones


def _zone_of(moment: str) -> str:
    stamp = stamps.parse(moment)
    minutes = round(((stamp and stamp.zone) or 0) / 60)
    return f"UTC{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def _with_dates_carried_on(source: Source, moments: Moments) -> Moments:
    """A date that is written once holds until the next one, or until the clock passes midnight."""
    days, place = moments.days.copy(), source.roles.place_numbers(source.table)
    undated, timed = np.isnan(days) & ~np.isnan(moments.seconds), np.flatnonzero(~np.isnan(moments.seconds))
    if not undated.any():
        return moments
    for before, row in zip([-1, *timed], timed, strict=False):
        is_next_day = before >= 0 and place[row] == place[before] and moments.seconds[row] < moments.seconds[before]
        if undated[row] and before >= 0:
            days[row] = days[before] + is_next_day
        elif undated[row] or (
            before >= 0 and undated[before] and place[row] == place[before] and days[row] < days[before] + is_next_day
        ):
            raise CellError(
                int(row if undated[row] else before), "this time has no date, while others do. Fill in the date"
            )
    source.account.note("Times without a date follow the date above them.")
    return moments._replace(days=days)


def _with_clocks_only(source: Source, moments: Moments) -> Moments:
    """A date without its time of day is midnight only where that fits in, as spreadsheets write it so."""
    is_bare, when = (
        ~np.isnan(moments.days) & np.isnan(moments.seconds),
        moments.days * DAY + np.nan_to_num(moments.seconds),
    )
    if not is_bare.any() or np.isnan(moments.seconds).all() or np.nanmax(when) - np.nanmin(when) > _LONG_RECORD:
        return moments
    steps = np.diff(when, prepend=np.nan, append=np.nan)
    usual = np.nanmax(np.abs(np.diff(when[~is_bare])), initial=0)
    fits = ~(steps < 0) & ~(steps > usual)
    is_midnight = fits[:-1] & fits[1:] & ("date" not in source.roles.helpers)
    source.account.skip("no time of day", source.table.rows[is_bare & ~is_midnight])
    return moments._replace(days=np.where(is_bare & ~is_midnight, np.nan, moments.days))


def _spread_over_minutes(source: Source, moments: Moments) -> Array:
    """A spreadsheet saves stamps without their seconds, so that a log has several rows for each minute."""
    table, interval = source.table, source.spec.interval
    minutes = (np.nan_to_num(moments.days) * DAY + moments.seconds) / 60
    firsts = np.flatnonzero(np.diff(minutes, prepend=np.nan) != 0)
    counts, is_next = np.diff(firsts, append=len(minutes)), np.diff(minutes[firsts]) % 1440 == 1
    is_a_log = len(firsts) > 2 and not np.nansum(minutes % 1) and is_next.mean() > 0.8 and np.mean(counts > 1) > 0.3
    labels = (table.texts(at) for at in (*source.roles.places, *source.roles.spare(table, Kind.LABELS)))
    if (
        "end" in source.roles.helpers
        or not is_a_log
        or any(np.mean(one[1:] != one[:-1]) > 0.4 and len(set(one)) <= counts.max() for one in labels)
    ):
        if interval is not None:
            raise InputError(
                f"{table.describe(source.roles.arguments['t'])} gives the times, so ",
                change.option("interval"),
                " does not apply; leave it out.",
            )
        return moments.seconds
    usual = counts[1:-1].mean()
    step = np.where(np.isin(firsts, firsts[[0, -1]]), 60 / np.maximum(counts, usual), 60 / counts)
    if interval is not None:
        given = Quantity.parse("interval", interval, "T").single()
        step = np.full(len(firsts), float(given.value) * convert(given.unit or "s", "s", "interval"))
    elif usual < _MORE_THAN_REPLICATES:
        source.account.doubt(
            f"{table.source} has several rows for each minute. They are taken as readings whose stamps have lost "
            "their seconds, and not as replicates.",
            [change.option("interval", "0 s")],
            change.option("interval", f"{60 / usual:.3g} s"),
        )
    if step.any():
        source.account.note(
            f"The stamps have lost their seconds, so the readings are set {np.median(step):.3g} s apart."
        )
    within = (np.arange(len(minutes)) - np.repeat(firsts, counts)) * np.repeat(step, counts)
    within[: counts[0]] += max(60 - counts[0] * step[0], 0) if step[0] else 0  # the log began within its first minute
    return moments.seconds + within


def _stated_order(header: Header) -> str | None:
    """From a header such as Date (MM/DD/YYYY)."""
    match = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", f"{header.text} {header.unit}".lower())
    return order if match and (order := "".join(match.groups())) in ("dmy", "mdy", "ymd") else None
