"""The moment of each row, from its date, its clock, its half of the day and its zone, wherever each stands."""

import re

import numpy as np

from forward.argument import Array
from invert.intake.rows.mending import mended, unswapped
from invert.intake.rows.source import Source
from invert.messages import change
from invert.tables import stamps
from invert.tables.cells import has_date
from invert.tables.clocks import time_of_day
from invert.tables.headers import Header
from invert.tables.kinds import MOMENTS, Kind
from invert.tables.stamps import DAY
from invert.tables.times import Moments, looks_like_serials, read_moments
from invert.tables.zero import Start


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
    zones = _zones(source, moments, start)
    return mended(source, moments._replace(seconds=_in_half_days(source, moments.seconds), zone=zones))


def _of_a_column(source: Source, index: int, start: Start | None, minutes_first: bool = False) -> Moments:
    table = source.table
    if table.kinds[index] not in MOMENTS:
        days = table.numbers(index).values
        return Moments.from_serials(days) if looks_like_serials(days) else Moments.of_days(days)
    order = source.spec.date_order or _stated_order(table.headers[index])
    is_alone, has_clock = start is None or not has_date(start.moment), index != source.roles.arguments["t"]
    with table.locating(index):
        moments = read_moments(list(table.columns[index]), order, minutes_first, has_clock=has_clock, is_alone=is_alone)
    return moments._replace(days=unswapped(source, index, moments.days))


def _in_half_days(source: Source, seconds: Array) -> Array:
    for companion in source.roles.of(source.roles.arguments["t"], "half day")[:1]:
        halves = source.table.texts(companion.column)
        is_afternoon = np.array([bool(text) and stamps.is_afternoon(text) for text in halves])
        return np.where((halves != "") & (seconds < 13 * 3600), seconds % (DAY / 2) + is_afternoon * DAY / 2, seconds)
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
    if named := [zone for zone in map(stamps.zone_in, said) if zone is not None]:
        return np.full(len(zones), named[0])
    if start and start.zone:
        source.account.doubt(
            f"Time zero names a zone and {table.describe(index)} does not, so both are taken on one clock.",
            [change.column_unit("t", "UTC")],
            change.column_unit("t", start.zone),
        )
    return zones


def _stated_order(header: Header) -> str | None:
    """From a header such as Date (MM/DD/YYYY)."""
    match = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", f"{header.text} {header.unit}".lower())
    return order if match and (order := "".join(match.groups())) in ("dmy", "mdy", "ymd") else None
