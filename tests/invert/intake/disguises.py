"""One clean table, written as laboratories, loggers and spreadsheets would: each seed combines other forms."""

import csv
import datetime as dt
import json
import random
from dataclasses import dataclass, field

import numpy as np
import openpyxl
import pandas as pd

import forward

START = dt.datetime(2025, 10, 25, 8)
HOURS = [2 + 1.5 * step for step in range(16)]
WELLS = {"MW-1": 21.0, "MW-2": 30.0, "MW-3": 42.0}  # cm
LIMIT = 0.5
MONTHS = {"de": "Okt", "fr": "oct.", "es": "de octubre de", "ru": "октября", "pl": "paź", "it": "ott", "en": "October"}
IN_HOURS = {"s": 3600, "min": 60, "h": 1}
UNIT_WORDS = {
    "s": ["s", "sec", "seconds", "Sekunden", "сек"],
    "min": ["min", "minutes", "Minuten", "minutos", "мин", "分钟", "MIN"],
    "h": ["h", "hr", "hours", "hh", "heures", "horas", "小时"],
}


@dataclass
class Disguise:
    """The columns are lists of cells under one or two names; `request` is what its user would type."""

    random: random.Random
    wells: list[str]
    hours: list[float]
    values: list[float]
    columns: list[tuple[list[str], list]] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    request: dict = field(default_factory=dict)
    forms: list[str] = field(default_factory=list)
    is_censored: bool = False

    def add(self, name, cells, at=None):
        self.columns.insert(
            len(self.columns) if at is None else at, ([name] if isinstance(name, str) else name, list(cells))
        )

    def pick(self, *forms):
        form = self.random.choice(forms)
        self.forms.append(form.__name__)
        return form(self)

    def any(self, *choices):
        return self.random.choice(choices)

    @property
    def moments(self):
        return [START + dt.timedelta(hours=hours) for hours in self.hours]

    @property
    def truth(self):
        """For each sample: x, t, the value, and whether it is a limit."""
        return sorted(
            (WELLS.get(well, 30.0), t, max(c, LIMIT) if self.is_censored else c, self.is_censored and c < LIMIT)
            for well, t, c in zip(self.wells, self.hours, self.values, strict=True)
        )


def disguised(seed, folder):
    chance, noise = random.Random(seed), np.random.default_rng(seed)
    names = list(WELLS) if chance.random() < 0.4 else [""]
    wells, hours = [name for name in names for _ in HOURS], HOURS * len(names)
    clean = forward.column(
        x=np.array([WELLS.get(name, 30.0) for name in wells]), t=np.array(hours), v=2.5, DL=1.2, c0=100
    )
    one = Disguise(chance, wells, hours, np.round(np.abs(clean + noise.normal(0, 0.2, len(hours))) + 0.01, 2).tolist())
    one.request = {"model": "column", "fixed": {"c0": "100 mg/L"}, "free": ["v", "DL"], "units": "cm,h,mg/L"}
    one.pick(*ELAPSED, *STAMPED)
    axes = len(one.columns)
    one.pick(*VALUES)
    if names == [""]:
        one.request["fixed"]["x"] = "30 cm"
        for _ in range(chance.randrange(3)):
            one.pick(*(form for form in BYSTANDERS if form.__name__ not in one.forms))
        sheets = one.pick(plain, plain, beside_another_table, downloaded_twice, with_notes)
    else:
        one.request["wells"] = _write_csv(folder / "wells.csv", _wells(one), one)
        one.axes = axes
        sheets = one.pick(long, long, named_once, wide, sheet_each, sections, side_by_side)
    one.request["data"] = _saved(one, sheets, folder)
    return one


# Times


def _elapsed(one):
    unit = one.any(*IN_HOURS)
    return one.any(*UNIT_WORDS[unit]), [hours * IN_HOURS[unit] for hours in one.hours]


def unit_in_the_header(one):
    word, times = _elapsed(one)
    form = one.any(
        "Time ({})",
        "Time [{}] since injection",
        "Time..{}.",
        "elapsed_{}",
        "时间/{}",
        "Время, {}",
        "Tiempo en {}",
        "Time ({} after start)",
    )
    one.add(form.format(word), times)


def unit_as_the_header(one):
    unit = one.any("Seconds", "Minutes", "Hours")
    one.add(
        unit + one.any("", " since injection", " elapsed"),
        [t * {"S": 3600, "M": 60, "H": 1}[unit[0]] for t in one.hours],
    )


def unit_in_a_second_row(one):
    word, times = _elapsed(one)
    one.add(["Time", one.any("{}", "({})", "since start ({})").format(word)], times)


def unit_in_a_title(one):
    word, times = _elapsed(one)
    one.titles.append(
        one.any("Column 3; time in {}", "Units: cm, {}", "All times in {}", "Breakthrough curve ({})").format(word)
    )
    one.add("Time", times)


def unit_in_a_column(one):
    units = [one.any("min", "h") for _ in one.hours]
    one.add("Time", [hours * IN_HOURS[unit] for hours, unit in zip(one.hours, units, strict=True)])
    one.add(one.any("Time unit", "Einheit", "uom"), units)


def unit_in_the_cells(one):
    one.add("Time", [f"{hours * 60:g} min" if hours < 8 else f"{hours:g} h" for hours in one.hours])


def unit_unheard_of(one):
    one.add(one.any("Time in minuutit", "Aika perc"), [60 * hours for hours in one.hours])


def durations(one):
    form = one.any(
        lambda span: str(pd.Timedelta(span)),
        str,
        lambda span: f"{span // dt.timedelta(hours=1)}h {span.seconds // 60 % 60}min",
        lambda span: f"PT{span // dt.timedelta(hours=1)}H{span.seconds // 60 % 60}M",
    )
    one.add("elapsed", [form(dt.timedelta(hours=hours)) for hours in one.hours])


def _dates(one):
    month = MONTHS[one.any(*MONTHS)]
    one.request["start"] = START.isoformat()
    form = one.any(
        "%Y-%m-%d",
        "%d.%m.%Y",
        "%m/%d/%Y",
        "%d/%m/%y",
        "%d-%b-%y",
        f"%d {month} %Y",
        "%Y年%m月%d日",
        "%a, %d %b %Y",
        "%B %d, %Y",
    )
    return [moment.strftime(form) for moment in one.moments]


def _clocks(one, *more):
    form = one.any("%H:%M", "%H:%M:%S", "%Hh%M", "%I:%M %p", "%H.%M Uhr", "%H時%M分", *more)
    return [moment.strftime(form) for moment in one.moments]


def stamps(one):
    one.add(
        one.any("Date Time", "Zeitstempel", "日時", "when"), map(" ".join, zip(_dates(one), _clocks(one), strict=True))
    )


def date_and_clock(one):
    date, clock = one.any(("Date", "Time"), ("Datum", "Uhrzeit"), ("Date", "Heure"), ("Дата", "Время"))
    one.add(date, _dates(one))
    one.add(clock, _clocks(one, "%H%M", "%H.%M"))


def date_written_once(one):
    dates = _dates(one)
    one.add("Date", [date if date != before else "" for before, date in zip(["", *dates], dates, strict=False)])
    one.add("Time", _clocks(one))


def half_days(one):
    one.add("Date", _dates(one))
    one.add("Time", [moment.strftime("%I:%M") for moment in one.moments])
    one.add(one.any("AM/PM", "half"), [moment.strftime("%p") for moment in one.moments])


def summer_time_ends(one):
    is_winter = [moment >= dt.datetime(2025, 10, 26, 3) for moment in one.moments]
    local = [
        f"{moment - dt.timedelta(hours=late):%Y-%m-%d %H:%M}"
        for moment, late in zip(one.moments, is_winter, strict=True)
    ]
    names = one.any(("CEST", "CET"), ("EDT", "EST"), ("+02:00", "+01:00"), ("UTC+2", "UTC+1"))
    zones = [names[late] for late in is_winter]
    one.request["start"] = START.isoformat()
    if one.random.random() < 0.5:
        one.add("datetime", map(" ".join, zip(local, zones, strict=True)))
    else:
        one.add("datetime", local)
        one.add(one.any("tz_cd", "Zone"), zones)


def in_utc(one):
    one.add(
        one.any("Time (UTC)", "timestamp_utc", "Date Time, GMT+00:00", "Time"),
        [f"{moment:%Y-%m-%d %H:%M}" for moment in one.moments],
    )
    one.request["start"] = f"{START + dt.timedelta(hours=2):%Y-%m-%dT%H:%M}+02:00"


def numbered_moments(one):
    origin, size = one.any(*((dt.datetime(1970, 1, 1), size) for size in (1, 1e-3)), (dt.datetime(1899, 12, 30), 86400))
    one.add(
        one.any("timestamp", "time"), [round((moment - origin).total_seconds() / size, 9) for moment in one.moments]
    )
    one.request["start"] = START.isoformat()


def parts_of_a_date(one):
    for part in ("year", "month", "day", "hour", "minute"):
        one.add(part.title(), [getattr(moment, part) for moment in one.moments])
    one.request["start"] = START.isoformat()


def stamps_and_the_loggers_own_time(one):
    stamps(one)
    one.add("Elapsed time (s)", [3600 * (hours - HOURS[0]) for hours in one.hours])


ELAPSED = [unit_in_the_header] * 3 + [
    unit_as_the_header,
    unit_in_a_second_row,
    unit_in_a_title,
    unit_in_a_column,
    unit_in_the_cells,
    unit_unheard_of,
    durations,
]
STAMPED = [stamps, date_and_clock] * 2 + [
    date_written_once,
    half_days,
    summer_time_ends,
    in_utc,
    numbered_moments,
    parts_of_a_date,
    stamps_and_the_loggers_own_time,
]


# Values


def value_in_milligrams(one):
    one.add(one.any("Br (mg/L)", "Conc [mg/l]", "浓度/(mg·L-1)", "Bromid mg/l", "Br (mg/L) corrected"), one.values)


def value_in_micrograms(one):
    name = one.any(
        "Br (µg/L)",
        "Br..ug.L.",
        "Br_ugL",
        "Conc (ppb) filtered",
        "Бромид, мкг/л",
        ["Bromide", "µg/L"],
        ["Concentration", "Br (µg/L)"],
    )
    one.add(name, [round(1000 * value) for value in one.values])


def value_with_a_unit_column(one):
    units = [one.any("mg/L", "µg/L", "ug/l") for _ in one.values]
    one.add(
        one.any("Result", "Messwert"),
        [c if unit == "mg/L" else round(1000 * c) for c, unit in zip(one.values, units, strict=True)],
    )
    one.add(one.any("UOM", "Einheit", "Units"), units)


def value_with_its_error(one):
    one.add("Br (mg/L)", [f"{value} ± 0.2" for value in one.values])


def non_detects_in_the_cells(one):
    word, one.is_censored = one.any("<0.5", "0.5 U", "ND", "n.n.", "<LQ", "未检出"), True
    one.add("Br (mg/L)", [word if value < LIMIT else value for value in one.values])
    one.request["detection_limit"] = LIMIT


def non_detects_in_a_column(one):
    mark, one.is_censored = one.any("U", "<", "ND"), True
    one.add("Br (mg/L)", [max(value, LIMIT) for value in one.values])
    one.add(one.any("Q", "Br flag", "Bemerkung"), [mark if value < LIMIT else "" for value in one.values])


VALUES = [value_in_milligrams, value_in_micrograms] * 2 + [
    value_with_a_unit_column,
    value_with_its_error,
    non_detects_in_the_cells,
    non_detects_in_a_column,
]


# Columns that do not matter


def _level(one, level):
    return [round(level * one.random.gauss(1, 0.005), 2) for _ in one.hours]


def temperature(one):
    one.add(one.any("Temp (°C)", "T (°C)", "Temperatur"), _level(one, 12))


def probe(one):
    one.add(one.any("EC (µS)", "pH", "Signal (mA)", "EC (mS)"), _level(one, 7))


def sample_names(one):
    one.add(one.any("Sample", "No", "ID"), [one.any("S{}", "S{}").format(n) for n in range(len(one.hours))], at=0)


def counter(one):
    one.add(one.any("#", "Record", "Nr"), range(1, len(one.hours) + 1), at=0)


def influent(one):
    one.add("Influent conc (mg/L)", _level(one, 100))


def another_analyte(one):
    values = [
        round(max(value / 9 * (hours / 20) ** 2, 0.1), 2) for hours, value in zip(one.hours, one.values, strict=True)
    ]
    one.add("Li (mg/L)", values)
    one.add("Li flag", ["U" if value == 0.1 else "" for value in values])


BYSTANDERS = [temperature, probe, sample_names, counter, influent, another_analyte]


# Layouts: each returns the rows of its sheets


def _rows(columns, rows=None):
    depth = max(len(names) for names, _ in columns)
    head = [[(names + [""] * depth)[level] for names, _ in columns] for level in range(depth)]
    body = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    return head, body if rows is None else [body[row] for row in rows]


def _titled(one, head, body):
    return [*([title] for title in one.titles), *head, *body]


def plain(one):
    return {"Data": _titled(one, *_rows(one.columns))}


def beside_another_table(one):
    head, body = _rows(one.columns)
    other = one.any(
        [["Standard conc (mg/L)", "Peak area"], [0, 0], [10, 1.02], [25, 2.5], [50, 5.1], [100, 9.9]],
        [["Parameter", "Value"], ["Length", 30], ["Flow", 17.2], ["Min", 3]],
        [["Depth (cm)", "Retained", "SD"], [5, 40, 9.5], [15, 12, 1.3], [25, 7, 2.1]],
    )
    for row, more in zip([head[0], *body], other, strict=False):
        row += ["", *more]
    return {"Data": _titled(one, head, body)}


def downloaded_twice(one):
    head, body = _rows(one.columns)
    return {
        "Data": _titled(one, head, body[:9] + one.any([], head[:1] if len(head) == 1 else []) + body[one.any(0, 4) :])
    }


def with_notes(one):
    head, body = _rows(one.columns)
    one.titles[:0] = ["Run 7 of the sand column", "Residence time (h): 12"]
    return {"Data": _titled(one, head, [*body[:5], ["pump checked"], *body[5:]])}


def _of_well(one, name):
    return [row for row, well in enumerate(one.wells) if well == name]


def long(one):
    spelling = one.any(str, str.lower, lambda name: name.replace("-", "-0"))
    one.add(one.any("Well", "Messstelle", "SYS_LOC_CODE", "Pozo"), map(spelling, one.wells), at=0)
    return plain(one)


def named_once(one):
    one.add(
        one.any("Well", "Puits"),
        [name if hours == HOURS[0] else "" for name, hours in zip(one.wells, one.hours, strict=True)],
        at=0,
    )
    return plain(one)


def wide(one):
    """The value's own name goes into a title or a second row."""
    if "unit_in_a_column" in one.forms:
        return long(one)
    first, (names, values), companions = _of_well(one, "MW-1"), one.columns[one.axes], one.columns[one.axes + 1 :]
    columns = [(own, [cells[row] for row in first]) for own, cells in one.columns[: one.axes]]
    for well in WELLS:
        rows = _of_well(one, well)
        columns.append(([well, names[-1]], [values[row] for row in rows]))
        columns += [(["", own[0]], [cells[row] for row in rows]) for own, cells in companions]
    return {"Data": _titled(one, *_rows(columns))}


def sheet_each(one):
    return {well: _titled(one, *_rows(one.columns, _of_well(one, well))) for well in WELLS} | {
        "Notes": [["sampled by pump"]]
    }


def sections(one):
    is_repeated, label, rows = one.any(True, False), one.any("{}", "Well: {}"), []
    for well in WELLS:
        head, body = _rows(one.columns, _of_well(one, well))
        rows += [[label.format(well)], *head, *body] if is_repeated else [[label.format(well)], *body]
    return {"Data": _titled(one, [] if is_repeated else head, rows)}


def side_by_side(one):
    blocks = [[[well], *head, *body] for well in WELLS for head, body in [_rows(one.columns, _of_well(one, well))]]
    width = len(one.columns) + one.any(0, 1)
    return {
        "Data": _titled(
            one,
            [],
            [[cell for row in rows for cell in (row + [""] * width)[:width]] for rows in zip(*blocks, strict=True)],
        )
    }


def _wells(one):
    unit, size = one.any(("cm", 1), ("m", 100), ("ft", 30.48))
    form = one.any("x ({})", "Distance ({}) from source", "dist_{}", "Entfernung [{}]", "column", "title")
    rows = [[name, x / size] for name, x in WELLS.items()]
    if form == "column":
        return [["Well", "x", "x_unit"], *([*row, unit] for row in rows)]
    if form == "title":
        return [[f"Distances in {unit}"], ["Well", "Distance"], *rows]
    return [[one.any("Well", "Name"), form.format(unit)], *rows]


# Files


def _write_csv(path, rows, one):
    separator = one.any(",", ";", "\t")

    def written(cell):
        text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
        return text.replace(".", ",") if separator == ";" and isinstance(cell, float) else text

    with path.open("w", encoding=one.any("utf-8", "utf-8-sig", "utf-16"), newline="") as file:
        csv.writer(file, delimiter=separator).writerows([map(written, row) for row in rows])
    return path


def _saved(one, sheets, folder):
    rows = next(iter(sheets.values()))
    is_tidy = (
        len(sheets) == 1 and len(rows) == len(one.hours) + 1 and len({*rows[0], ""}) > len(rows[0]) == len(rows[-1])
    )
    kind = "xlsx" if len(sheets) > 1 else one.any("csv", "csv", "xlsx", *(("json", "frame") if is_tidy else ()))
    one.forms.append(kind)
    if kind == "csv":
        return _write_csv(folder / "data.csv", rows, one)
    if kind == "json":
        (folder / "data.json").write_text(json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]]))
        return folder / "data.json"
    if kind == "frame":
        frame = pd.DataFrame(rows[1:], columns=rows[0])
        return one.any(
            frame,
            frame.set_index(rows[0][0]),
            frame.set_index(rows[0][0], drop=False),
            frame.set_axis(frame.index * 3 + 7),
        )
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"
