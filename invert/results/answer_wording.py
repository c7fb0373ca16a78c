"""Predictions, designs, comparisons and classic estimates as rows of text."""

from invert.formatting import named, number, printable, text_table, to_precision, unit
from invert.results.answers import (
    AnswerRecord,
    ClassicRecord,
    ComparisonRecord,
    DesignRecord,
    Event,
    PredictionRecord,
    ReadingRecord,
)
from invert.results.wording import Rows, paragraph

_ROWS_SHOWN, _MOST_POINTS_LISTED, _PLACES_IN_FULL = 13, 400, 4


def answer_summary(record: AnswerRecord) -> str:
    notes = "\n".join(paragraph("", note) for note in record.notes)
    return printable("\n\n".join(filter(None, [record.title, *map(text_table, answer_tables(record)), notes])))


def answer_tables(record: AnswerRecord) -> list[Rows]:
    match record:
        case PredictionRecord():
            return [rows for rows in (_event_rows(record), _band_rows(record)) if len(rows) > 1]
        case DesignRecord():
            return [_sample_rows(record), _expected_rows(record)]
        case ReadingRecord():
            return [record.rows]
        case ComparisonRecord():
            return [_comparison_rows(record)]
        case ClassicRecord():
            rows = [[name, number(value, 5), unit(record.units[name])] for name, value in record.estimates.items()]
            return [[["Parameter", "Estimate", "Unit"], *rows]]


def _position(axis: str, value: float | None) -> str:
    return f"{value:.2f}" if axis in ("east", "north") else f"{value:.5g}"


def _event_rows(record: PredictionRecord) -> Rows:
    events = sorted(record.events, key=lambda event: event.name != "plume_length")
    if len({event.place for event in events}) > _PLACES_IN_FULL:  # what never happens is left to the file
        events = [event for event in events if event.median or event.name in ("plume_length", "probability_exceeded")]
    return [["Quantity", "Where", "Median", "95% interval", "Unit"], *map(_event_row, events)]


def _event_row(event: Event) -> list[str]:
    if event.name == "probability_exceeded":
        return ["probability that the limit is exceeded", event.place, f"{event.median:.1%}", "", ""]
    half = None if event.upper is None or event.lower is None else (event.upper - event.lower) / 2
    median, lower, upper = (
        "beyond the range" if value is None else to_precision(value, half)
        for value in (event.median, event.lower, event.upper)
    )
    interval = "" if event.lower is None else f"{lower} to {upper}"
    return [event.name.replace("_", " "), event.place, median, interval, unit(event.unit)]


def _band_rows(record: PredictionRecord) -> Rows:
    table, size = record.table, len(record.table["median"])
    places = [named(axis, record.units[axis]) for axis in record.axes]
    rows = [[*places, named("Median", record.units["value"]), "Model, 95%", "New measurement, 95%", "P(model > limit)"]]
    if size > _MOST_POINTS_LISTED:
        return rows
    for at in range(0, size, -(-size // _ROWS_SHOWN)):
        new = f"{number(table['new_lower'][at])} to {number(table['new_upper'][at])}" if "new_lower" in table else ""
        model = [number(table["median"][at]), f"{number(table['lower'][at])} to {number(table['upper'][at])}"]
        chance = f"{table['p_exceed'][at]:.1%}" if "p_exceed" in table else ""
        rows.append([*(_position(axis, table[axis][at]) for axis in record.axes), *model, new, chance])
    return rows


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
