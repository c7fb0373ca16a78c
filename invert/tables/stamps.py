"""One cell that holds a date, a time of day or a duration, in the forms of the major languages."""

from __future__ import annotations

import calendar
import datetime as dt
import re
from functools import cache, lru_cache
from typing import NamedTuple

DAY = 86400.0
SERIAL_ZERO = dt.date(1899, 12, 30)
_LANGUAGES = "de fr es pt it nl pl cs sv da nb fi ru uk tr el hu ro id".split()  # noqa: SIM905
_MONTHS = tuple("january february march april may june july august september october november december".split())  # noqa: SIM905
_WEEKDAYS = tuple("monday tuesday wednesday thursday friday saturday sunday".split())  # noqa: SIM905
_ZONES = {  # hours ahead of UTC
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **{"BST": 1, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2, "MSK": 3},
    **{"AWST": 8, "JST": 9, "KST": 9, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AKST": -9, "AKDT": -8, "HST": -10},
}
ZONE = rf"(?:UTC|GMT)[ ]?[+-]\d\d?(?::?\d\d)?|[+-]\d\d(?::?\d\d)?|{'|'.join(_ZONES)}"
HALF_DAY = r"[ap]\.?[ ]?m\.?|午前|午後|上午|下午|오전|오후"
_WORD = r"[^\W\d_]{3,}\.?"
_STAMP = re.compile(
    rf"""
    (?:
        (?:(?P<weekday>[^\W\d_]{{2,3}}\.?|[^\W\d_][^\s\d,]+(?=,)|[^\W\d_]+(?=[ ]\d\d?\.?[ ][^\W\d])),?[ ])??
        (?P<date>
            \d{{1,4}}(?P<mark>[-/.])[ ]?\d\d?(?P=mark)[ ]?\d{{1,4}}\.?                    # 2025-06-01, 1.6.2025
            | \d{{4}}[ ]?[年년][ ]?\d\d?[ ]?[月월][ ]?\d\d?[ ]?[日일]
            | \d\d?(?:\.|st|nd|rd|th|er|º)?[-/ ]?(?:de[ ]|of[ ])?{_WORD}[-/, ]*(?:del?[ ])?\d{{2,4}}(?:[ ]?г\.?)?
            | {_WORD}[- ]\d\d?(?:st|nd|rd|th)?,?[- ]\d{{4}}                              # June 1, 2025
            | \d{{4}}\.?[- ]{_WORD}[- ]\d\d?\.?
            | (?:19|20)\d{{6}}(?=[T _]\d)
        )
    )?
    (?:
        (?(date)(?:[T ,_-]+|,?[ ](?:at|à|um|a[ ]las|às|om|ore|kl\.?)[ ])) (?:(?P<early>{HALF_DAY})[ ]?)?
        (?P<clock>
            \d{{1,3}}:\d\d(?::\d\d)?(?:[.,]\d+)?
            | \d\d?[ ]?[h時时点시][ ]?\d\d?(?:[ ]?[分분](?:[ ]?\d\d?[秒초])?)?                   # 11h30
            | (?(date)|(?=.*(?:uhr|uur|[ap]\.?m))) (?:\d\d?\.\d\d(?:\.\d\d)?|\d{{4}}(?:\d\d)?|\d\d?(?=[ ]?[haup]))
        )
        (?:[ ]?(?:uhr|uur|h(?:r?s)?)\b\.?)? [ ]*(?P<half>{HALF_DAY})? [ ]*\(?(?P<zone>{ZONE})?\)?
    )?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_REORDERINGS = (
    (re.compile(r"^(\w+ \w+) +(\d\d?) ([\d:]+(?: [A-Z]+)?) (\d{4})$"), r"\1 \2 \4 \3"),  # Sat Jun 14 10:00:00 2025
    (re.compile(r"^(\d\d?:[\d:]+(?: ?[AaPp][Mm])?),? (.*\d)$"), r"\2 \1"),  # the clock first
    (re.compile(r"(?<=\d{4}):(?=\d\d:)"), " "),
    (re.compile(r"_(\d\d)-(\d\d)(?:-(\d\d))$"), r" \1:\2:\3"),
)
_PART = r"(?:(?P<{}>\d+(?:\.\d+)?) ?(?:{})[ ,]*)?"
_DURATION = re.compile(
    "P?"
    + _PART.format("days", "days?|d")
    + "T?"
    + "".join(map(_PART.format, ("hours", "minutes", "seconds"), ("h(?:ou)?rs?|h", "min(?:ute)?s?|m", "secs?|s")))
    + r"(?:\+?(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?))?",
    re.I,
)


class Stamp(NamedTuple):
    date: str | None = None  # as written; only the whole column can tell the order of day and month
    clock: tuple[float, ...] = ()  # two fields may be hours and minutes, or minutes and seconds
    is_afternoon: bool | None = None
    zone: float | None = None  # seconds ahead of UTC
    is_duration: bool = False


def parse(text: str, among_others: bool = False) -> Stamp | None:
    """`among_others` of its kind, 10h and 45 min are times too, and not numbers with a unit."""
    if not text or len(text) > 60:
        return None
    if match := _STAMP.fullmatch(text) or (
        (":" in text or "_" in text) and _STAMP.fullmatch(_in_the_usual_order(text))
    ):
        words = {_MONTHS: _month_in(match["date"] or ""), _WEEKDAYS: match["weekday"]}
        if any(word and _place(word, names) is None for names, word in words.items()):
            return None
        half, zone = match["half"] or match["early"], match["zone"]
        clock = _fields(match["clock"] or "")
        # A spreadsheet sets a mere time of day on its day zero.
        date = None if clock and "1899" in (match["date"] or "") else match["date"]
        return Stamp(date, clock, is_afternoon(half) if half else None, offset(zone) if zone else None)
    if (match := _DURATION.fullmatch(text)) and sum(map(bool, match.groups())) > (not among_others):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[:4])
        clock = (*_fields(match["clock"] or ""), 0, 0, 0)
        total = DAY * days + 3600 * (hours + clock[0]) + 60 * (minutes + clock[1]) + seconds + clock[2]
        return Stamp(clock=(0, 0, total), is_duration=True)
    return None


def _in_the_usual_order(text: str) -> str:
    for unusual, usual in _REORDERINGS:
        text = unusual.sub(usual, text)
    return text


def is_afternoon(half_day: str) -> bool:
    return half_day[0] in "pP下" or half_day[-1] in "後후"


def offset(zone: str) -> float:
    """Seconds ahead of UTC."""
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        return float(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)
    return 3600.0 * _ZONES[zone.upper()]


def zone_in(text: str) -> float | None:
    """The offset of a zone that a header or a title names."""
    in_capitals = re.sub("(?i)utc|gmt", lambda name: name[0].upper(), text)
    named = re.search(rf"(?<![^\W_])(?=[A-Z]{{3}})({ZONE})(?![^\W_])", in_capitals)
    return offset(named[1]) if named else None


def is_numeric(date: str) -> bool:
    """Whether its order of day, month and year is open."""
    return bool(re.fullmatch(r"\d\d?[-/.] ?\d\d?[-/.] ?\d+\.?", date))


def serial(date: str, order: str) -> int | None:
    """As a spreadsheet counts days; None if there is no such date."""
    fields = [date[:4], date[4:6], date[6:]] if date.isdecimal() else re.findall(r"\d+", date)
    if (month := _month_in(date)) and (place := _place(month, _MONTHS)) is not None:
        order = "dmy"
        fields.insert(1, str(place + 1))
    parts = dict(zip("ymd" if len(fields[0]) == 4 else order, map(int, fields), strict=True))
    year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 70 else 1900)
    if not (1 <= parts["m"] <= 12 and 1 <= parts["d"] <= calendar.monthrange(year, parts["m"])[1]):
        return None
    return (dt.date(year, parts["m"], parts["d"]) - SERIAL_ZERO).days


def _fields(clock: str) -> tuple[float, ...]:
    if ":" in clock:
        fields = tuple(float(part) for part in clock.replace(",", ".").split(":"))
        return (0, *fields) if len(fields) == 2 and not clock.replace(":", "").isdigit() else fields
    return (*map(float, re.findall(r"\d\d?", clock)), 0, 0)[:3] if clock else ()


@lru_cache(maxsize=256)
def _month_in(date: str) -> str | None:
    return match[0] if (match := re.search(r"[^\W\d_]{3,}", date)) else None


@cache
def _place(word: str, names: tuple[str, ...]) -> int | None:
    """Among the English names of the months or the weekdays."""
    word = word.casefold().rstrip(".")
    in_english = {form: at for at, name in enumerate(names) for form in (name, name[:3])}
    return (in_english if word in in_english else _translations(names)).get(word)


@cache
def _translations(names: tuple[str, ...]) -> dict[str, int]:
    from dateparser.languages.loader import LocaleDataLoader

    locales = LocaleDataLoader().get_locales(languages=_LANGUAGES)
    return {
        word.casefold().rstrip("."): at
        for locale in locales
        for at, name in enumerate(names)
        for word in locale.info[name]
    }
