"""Predictions, designs, comparisons and classic estimates as rows of text."""

from invert.formatting import chance, named, number, place_with_units, printable, text_table, to_precision, unit
from invert.messages.parts import Face
from invert.results.answers import (
    AnswerRecord,
    ClassicRecord,
    ComparisonRecord,
    DesignRecord,
    Event,
    PredictionRecord,
    ReadingRecord,
)
from invert.results.time_units import along_suiting_times, shown
from invert.results.wording import Rows, paragraph, unbroken

_AT_A_PLACE = ("peak", "peak_time", "first_arrival", "probability_exceeded", "time_below_limit", "time_after_removal")
_OF_NO_LIMIT = ("peak", "peak_time", "dissolution_rate", "lifetime")
_ROWS_SHOWN, _MOST_POINTS_LISTED, _PLACES_IN_FULL = 13, 400, 4


def answer_summary(record: AnswerRecord, face: Face) -> str:
    doubts = (paragraph("In doubt: ", unbroken(doubt, face), 2) for doubt in getattr(record, "doubts", ()))
    notes = "\n".join([*(paragraph("", note) for note in record.notes), *doubts])
    return printable("\n\n".join(filter(None, [record.title, *map(text_table, answer_tables(record)), notes])))


def answer_tables(record: AnswerRecord) -> list[Rows]:
    match record:
        case PredictionRecord():
            return [rows for _, rows in prediction_tables(record)]
        case DesignRecord():
            return [_sample_rows(record), _expected_rows(record)]
        case ReadingRecord():
            return [record.rows]
        case ComparisonRecord():
            return [_comparison_rows(record)]
        case ClassicRecord():
            rows = [_classic_row(record, name) for name in record.estimates]
            return [[["Parameter", "Estimate", "95% interval", "Unit"], *rows]]


def _classic_row(record: ClassicRecord, name: str) -> list[str]:
    if name not in record.intervals:
        return [name, number(record.estimates[name], 5), "", unit(record.units[name])]
    lower, upper = record.intervals[name]
    value, *ends = (to_precision(one, (upper - lower) / 2) for one in (record.estimates[name], lower, upper))
    return [name, value, " to ".join(ends), unit(record.units[name])]


def _position(axis: str, value: float | None) -> str:
    return f"{value:.2f}" if axis in ("east", "north") else f"{value:.5g}"


def limit_of(record: PredictionRecord) -> str:
    return "" if record.limit is None else f"{record.limit:g} {unit(record.units['value'])}".strip()


def prediction_tables(record: PredictionRecord) -> list[tuple[str, Rows]]:
    """Each with its caption."""
    members = along_suiting_times(record).by_member.items()
    tables = [
        ("What the prediction implies.", event_rows(record)),
        ("Place by place: medians, with their 95% intervals.", _place_rows(record)),
        *(
            (f"Some predicted values{name and f' of {name}'}.", _band_rows(one, name or "Median"))
            for name, one in members
        ),
        ("The other explanations that the prediction allows for.", _rival_rows(record)),
    ]
    return [(caption, rows) for caption, rows in tables if len(rows) > 1]


def _at_many_places(record: PredictionRecord) -> list[Event]:
    """Those events that get a row for each place, and not one each."""
    local = [event for event in record.events if event.name in _AT_A_PLACE]
    return local if len({event.place for event in local}) > _PLACES_IN_FULL else []


def event_rows(record: PredictionRecord) -> Rows:
    limits, elsewhere = {name: limit_of(one) for name, one in record.by_member.items()}, _at_many_places(record)
    bands = (
        ["Overall median", "Overall, 95%", "Named model alone"] if record.leading else ["Median", "95% interval", ""]
    )
    rows = [["Of", "Quantity", "Limit", "Where", *bands, "Unit"]]
    for event in sorted(map(shown, record.events), key=lambda event: event.name != "plume_length"):
        if not (elsewhere and event.name in _AT_A_PLACE):
            member = event.experiment or ""
            lengths = dict.fromkeys("xyz", event.unit) if event.name in ("plume_length", "front_depth") else {}
            place, limit = (
                place_with_units(event.place, lengths | record.units),
                limits[member] * (event.name not in _OF_NO_LIMIT),
            )
            median, interval = _in_words(event, "")
            alone = (interval or median) if record.leading else ""
            rows.append(
                [member, _name(event), limit, place, *_in_words(event, record.leading), alone, unit(event.unit)]
            )
    return rows


def answer_rows(record: PredictionRecord) -> Rows:
    """Under the headings of `event_rows`: the event that was asked about, or the value at a single point."""
    if record.answered_by:
        return [row for row in event_rows(record)[1:] if row[1] == record.answered_by.replace("_", " ")]
    rows = []
    for name, one in record.by_member.items():
        if len(one.table["median"]) == 1 and (record.question or not record.events):
            median, *ends = (one.table[record.leading + key][0] for key in ("median", "lower", "upper"))
            interval = " to ".join(map(number, ends))
            rows.append([name, record.meaning, "", "", number(median), interval, "", unit(record.units["value"])])
    return rows


def _place_rows(record: PredictionRecord) -> Rows:
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for event in map(shown, _at_many_places(record)):
        own = cells.setdefault((event.experiment or "", place_with_units(event.place, record.units)), {})
        if getattr(event, f"{record.leading}median") is not None and event.name != "peak_time":
            median, interval = _in_words(event, record.leading)
            own[_name(event)] = f"{median}{interval and f' ({interval})'} {unit(event.unit)}".strip()
    names = list(dict.fromkeys(name for own in cells.values() for name in own))
    headings = [name.capitalize().replace("the limit", limit_of(record) or "the limit") for name in names]
    return [
        ["Of", "Where", *headings],
        *([*place, *(own.get(name, "") for name in names)] for place, own in sorted(cells.items())),
    ]


def _name(event: Event) -> str:
    return (
        "probability that the limit is exceeded"
        if event.name == "probability_exceeded"
        else event.name.replace("_", " ")
    )


def _in_words(event: Event, prefix: str) -> tuple[str, str]:
    """The median, and the interval."""
    median, lower, upper = (getattr(event, prefix + key) for key in ("median", "lower", "upper"))
    if event.name == "probability_exceeded":
        return chance(median), ""
    half = None if upper is None or lower is None else (upper - lower) / 2
    texts = ["beyond the range" if value is None else to_precision(value, half) for value in (median, lower, upper)]
    return texts[0], "" if lower is None else f"{texts[1]} to {texts[2]}"


def _band_rows(record: PredictionRecord, heading: str) -> Rows:
    table, size, leading = record.table, len(record.table["median"]), record.leading
    places = [named(axis, record.units[axis]) for axis in record.axes]
    bands = {leading: "Overall, 95%" if leading else "Model, 95%", f"{leading}new_": "New measurement, 95%"}
    bands |= {"": "Named model alone"} if leading else {}
    bands = {prefix: heading for prefix, heading in bands.items() if f"{prefix}lower" in table}
    rows = [[*places, named(heading, record.units["value"]), *bands.values(), f"Chance above {limit_of(record)}"]]
    if size > _MOST_POINTS_LISTED:
        return rows
    for at in range(0, size, -(-size // _ROWS_SHOWN)):
        ranges = [f"{number(table[f'{one}lower'][at])} to {number(table[f'{one}upper'][at])}" for one in bands]
        above = chance(table[f"{leading}p_exceed"][at]) if "p_exceed" in table else ""
        position = [_position(axis, table[axis][at]) for axis in record.axes]
        rows.append([*position, number(table[f"{leading}median"][at]), *ranges, above])
    return rows


def _rival_rows(record: PredictionRecord) -> Rows:
    return [["Other explanation", "Weight"], *([one.cause, f"{one.share:.0%}"] for one in record.rivals)]


def _sample_rows(record: DesignRecord) -> Rows:
    table = record.table
    rows = [["Rank", *(named(axis, record.units[axis]) for axis in record.axes), "Bits added"]]
    for at, rank in enumerate(table["rank"]):
        if rank is not None:
            rows.append(
                [
                    str(rank),
                    *(_position(axis, table[axis][at]) for axis in record.axes),
                    f"{table['bits_added'][at]:.2f}",
                ]
            )
    return rows


def _expected_rows(record: DesignRecord) -> Rows:
    def interval(low: float, high: float) -> str:
        return " to ".join(to_precision(end, (high - low) / 2) for end in (low, high))

    rows = [["Parameter", "95% now", "95% to expect", "Unit"]]
    for name, e in record.expected.items():
        rows.append([name, interval(e.lower_now, e.upper_now), interval(e.lower, e.upper), unit(e.unit)])
    return rows


def _comparison_rows(record: ComparisonRecord) -> Rows:
    def shown(value: float | None, sign: str = "") -> str:
        return "–" if value is None else f"{value:{sign}.1f}"

    rows = [["Candidate", "Model", "Noise", "Parameters", "log L", "ΔAICc", "ΔBIC", "ΔCV"]]
    for values in zip(*record.table.values(), strict=True):
        row = dict(zip(record.table, values, strict=True))
        name = "" if row["name"] == row["model"] else row["name"]
        scores = [shown(row["log_likelihood"]), *(shown(row[f"delta_{key}"], "+") for key in ("aicc", "bic", "cv"))]
        if row["delta_cv_stderr"]:
            scores[-1] += f" ± {row['delta_cv_stderr']:.1f}"
        rows.append([name, row["model"], row["noise"], str(row["parameters"]), *scores])
    return rows
