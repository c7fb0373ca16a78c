"""Time stamps that lost something on their way through a field book or a spreadsheet."""

import datetime as dt
import itertools

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.intake.quantities import Quantity
from invert.intake.rows.source import Source
from invert.messages import change
from invert.tables import stamps
from invert.tables.kinds import Kind
from invert.tables.stamps import DAY, SERIAL_ZERO
from invert.tables.times import Moments
from invert.units import convert

_HALF = DAY / 2
_LONG_RECORD = 60 * DAY  # in which the time of day hardly matters
_MORE_THAN_REPLICATES = 4  # rows in every minute


def mended(source: Source, moments: Moments) -> Moments:
    if not np.isnan(moments.days).all():
        moments = _with_clocks_only(source, _with_dates_carried_on(source, _with_afternoons(source, moments)))
    return _with_seconds(source, moments)


def unswapped(source: Source, index: int, days: Array) -> Array:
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


def _with_afternoons(source: Source, moments: Moments) -> Moments:
    """A clock of twelve hours with no AM or PM goes back within a day, by a little less than half of it."""
    rows = np.flatnonzero(np.isfinite(moments.seconds + moments.days))
    midnights, clock = moments.days[rows] * DAY, moments.seconds[rows]
    goes_on = np.diff(source.roles.place_numbers(source.table)[rows]) == 0
    written = np.diff(midnights + clock)[goes_on]
    if len(rows) < 4 or not 3600 <= clock.min() <= clock.max() < 13 * 3600 or not (written < 0).any():
        return moments
    when = midnights + clock % _HALF
    for at in np.flatnonzero(goes_on) + 1:
        when[at] += _HALF * (when[at] < when[at - 1])
    steps, longest = np.diff(when)[goes_on], written[written < _HALF].max()
    if steps.min() < 0 or steps[written < 0].max() > 3 * longest:
        return moments
    source.account.note("The clock has twelve hours and no AM or PM, so the order of the rows tells the afternoons.")
    seconds = moments.seconds.copy()
    seconds[rows] = when - midnights
    return moments._replace(seconds=seconds)


def _with_dates_carried_on(source: Source, moments: Moments) -> Moments:
    """A date that is written once holds until the next one, or until the clock passes midnight."""
    days, timed = moments.days.copy(), np.flatnonzero(~np.isnan(moments.seconds))
    is_undated, place = np.isnan(days), source.roles.place_numbers(source.table)
    if not is_undated[timed].any():
        return moments
    unclear = timed[:1][is_undated[timed[:1]]].tolist()
    for before, row in itertools.pairwise(timed):
        goes_on = place[row] == place[before]
        earliest = days[before] + (goes_on and moments.seconds[row] < moments.seconds[before])
        if is_undated[row]:
            days[row] = earliest
        elif is_undated[before] and goes_on and days[row] < earliest:
            unclear.append(before)
    if unclear:
        raise source.table.error(unclear[0], "this time has no date, while others do. Fill in the date.")
    source.account.note("Times without a date follow the date above them.")
    return moments._replace(days=days)


def _with_clocks_only(source: Source, moments: Moments) -> Moments:
    """A date without its time of day is midnight only where that fits in, as spreadsheets write it so."""
    is_bare = ~np.isnan(moments.days) & np.isnan(moments.seconds)
    when = moments.days * DAY + np.nan_to_num(moments.seconds)
    if not is_bare.any() or np.isnan(moments.seconds).all() or np.nanmax(when) - np.nanmin(when) > _LONG_RECORD:
        return moments
    steps = np.diff(when, prepend=np.nan, append=np.nan)
    fits = ~(steps < 0) & ~(steps > np.nanmax(np.abs(np.diff(when[~is_bare])), initial=0))
    is_lost = is_bare & ~(fits[:-1] & fits[1:] & ("date" not in source.roles.helpers))
    source.account.skip("no time of day", source.table.rows[is_lost])
    return moments._replace(days=np.where(is_lost, np.nan, moments.days))


def _with_seconds(source: Source, moments: Moments) -> Moments:
    """A spreadsheet saves stamps without their seconds, so that a log has several rows for each minute."""
    minutes, interval = (np.nan_to_num(moments.days) * DAY + moments.seconds) / 60, source.spec.interval
    firsts = np.flatnonzero(np.diff(minutes, prepend=np.nan) != 0)
    counts = np.diff(firsts, append=len(minutes))
    if not _is_a_log(source, minutes[firsts], counts):
        if interval is not None:
            what = source.table.describe(source.roles.arguments["t"])
            raise InputError(
                f"{what} gives the times, so ", change.option("interval"), " does not apply; leave it out."
            )
        return moments
    usual = counts[1:-1].mean()
    steps = 60 / np.where(np.isin(firsts, firsts[[0, -1]]), np.maximum(counts, usual), counts)
    if interval is not None:
        given = Quantity.parse("interval", interval, "T").single()
        steps[:] = given.value * convert(given.unit or "s", "s", "interval")
    elif usual < _MORE_THAN_REPLICATES:
        source.account.doubt(
            f"{source.table.source} has several rows for each minute. They are taken as readings whose stamps have "
            "lost their seconds, and not as replicates.",
            [change.option("interval", "0 s")],
            change.option("interval", f"{60 / usual:.3g} s"),
        )
    if not steps.any():
        return moments
    source.account.note(f"The stamps have lost their seconds, so the readings are set {np.median(steps):.3g} s apart.")
    within = (np.arange(len(minutes)) - np.repeat(firsts, counts)) * np.repeat(steps, counts)
    within[: counts[0]] += max(60 - counts[0] * steps[0], 0)  # the log began within its first minute
    return moments._replace(seconds=moments.seconds + within)


def _is_a_log(source: Source, minutes: Array, counts: Array) -> bool:
    """Whether whole minutes follow one another, many of them on several rows that no label tells apart."""
    if "end" in source.roles.helpers or len(minutes) < 3 or np.nansum(minutes % 1) or np.mean(counts > 1) < 0.3:
        return False
    labels = map(source.table.texts, [*source.roles.places, *source.roles.spare(source.table, Kind.LABELS)])
    take_turns = (np.mean(one[1:] != one[:-1]) > 0.4 and len(set(one)) <= counts.max() for one in labels)
    return np.mean(np.diff(minutes) % 1440 == 1) > 0.8 and not any(take_turns)
