"""Predictions, designs, comparisons and classic estimates as rows of text."""

from invert.formatting import named, number, printable, text_table, to_precision, unit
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
from invert.results.wording import Rows, paragraph, unbroken

_ROWS_SHOWN, _MOST_POINTS_LISTED, _PLACES_IN_FULL = 13, 400, 4


def answer_summary(record: AnswerRecord, face: Face) -> str:
    doubts = (paragraph("In doubt: ", unbroken(doubt, face), 2) for doubt in getattr(record, "doubts", ()))
    notes = "\n".join([*(paragraph("", note) for note in record.notes), *doubts])
    return printable("\n\n".join(filter(None, [record.title, *map(text_table, answer_tables(record)), notes])))


def answer_tables(record: AnswerRecord) -> list[Rows]:
    match record:
        case PredictionRecord():
            bands = (_band_rows(one, name or "Median") for name, one in record.by_member.items())
            return [rows for rows in (_event_rows(record), *bands, _rival_rows(record)) if len(rows) > 1]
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


def _event_rows(record: PredictionRecord) -> Rows:
    events = sorted(record.events, key=lambda event: event.name != "plume_length")
    if len({event.place for event in events}) > _PLACES_IN_FULL:  # what never happens is left to the file
        always = ("plume_length", "probability_exceeded")
        events = [one for one in events if getattr(one, f"{record.leading}median") or one.name in always]
    headings = (
        ["Overall median", "Overall, 95%", "Named model alone"] if record.leading else ["Median", "95% interval", ""]
    )
    rows = [["Quantity", "Where", *headings, "Unit"], *(_event_row(event, record.leading) for event in events)]
    if "experiment" in record.table:
        limits = {name: "" if one.limit is None else f"{one.limit:g}" for name, one in record.by_member.items()}
        members = [["Of", named("Limit", record.units["value"])]]
        members += [[name, limits[name]] for name in (str(event.experiment) for event in events)]
        rows = [[*member, *row] for member, row in zip(members, rows, strict=True)]
    return rows


def _event_row(event: Event, leading: str) -> list[str]:
    def in_words(prefix: str) -> tuple[str, str]:
        median, lower, upper = (getattr(event, prefix + key) for key in ("median", "lower", "upper"))
        if event.name == "probability_exceeded":
            return f"{median:.1%}", ""
        half = None if upper is None or lower is None else (upper - lower) / 2
        shown = ["beyond the range" if value is None else to_precision(value, half) for value in (median, lower, upper)]
        return shown[0], "" if lower is None else f"{shown[1]} to {shown[2]}"

    name = "probability that the limit is exceeded" if event.name == "probability_exceeded" else event.name
    median, interval = in_words("")
    alone = (interval or median) if leading else ""
    return [name.replace("_", " "), event.place, *in_words(leading), alone, unit(event.unit)]


def _band_rows(record: PredictionRecord, heading: str) -> Rows:
    table, size, leading = record.table, len(record.table["median"]), record.leading
    places = [named(axis, record.units[axis]) for axis in record.axes]
    bands = {leading: "Overall, 95%" if leading else "Model, 95%", f"{leading}new_": "New measurement, 95%"}
    bands |= {"": "Named model alone"} if leading else {}
    bands = {prefix: heading for prefix, heading in bands.items() if f"{prefix}lower" in table}
    rows = [[*places, named(heading, record.units["value"]), *bands.values(), "P(above limit)"]]
    if size > _MOST_POINTS_LISTED:
        return rows
    for at in range(0, size, -(-size // _ROWS_SHOWN)):
        ranges = [f"{number(table[f'{one}lower'][at])} to {number(table[f'{one}upper'][at])}" for one in bands]
        chance = f"{table[f'{leading}p_exceed'][at]:.1%}" if "p_exceed" in table else ""
        position = [_position(axis, table[axis][at]) for axis in record.axes]
        rows.append([*position, number(table[f"{leading}median"][at]), *ranges, chance])
    return rows


def _rival_rows(record: PredictionRecord) -> Rows:
    return [["Rival", "Share"], *([one.cause, f"{one.share:.0%}"] for one in record.rivals)]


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
