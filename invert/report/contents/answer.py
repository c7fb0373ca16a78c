"""The first page: the question, the answer, the fit, and how far to trust it."""

import datetime

from invert.formatting import in_words
from invert.report.document import Document, Heading, PageBreak, Paragraph, line, with_symbols
from invert.report.names import analyte_of
from invert.results import prose, wording
from invert.results.answer_wording import answer_rows, event_rows
from invert.results.answers import PredictionRecord
from invert.results.fit import Fit
from invert.results.record import Record
from invert.results.wording import Rows

BANDS = (
    "The darker band holds the true curve with a probability of 95%; the lighter one should hold 19 of 20 measurements."
)
_MOST_ROWS, _MOST_PREDICTED = 14, 6  # of both tables together, which leaves room for the figure
_ASKED = {
    "plume length": "how long is the plume",
    "time below limit": "when is the limit met again",
    "first arrival": "when is the limit first exceeded",
    "lifetime": "how long will the pool last",
    "front depth": "how deep does the plume reach",
    "peak": "how high is the peak",
}


def first_page(document: Document, fit: Fit) -> None:
    record, today = fit.record, datetime.date.today()
    head = {"Project": record.report.project, "Analyte": analyte_of(record), "Author": record.report.author}
    head["Date"] = f"{today.day} {today:%B %Y}"
    facts = [span for name, text in head.items() if text for span in (*line(f"   {name}: ", "strong"), *line(text))]
    predicted = _predicted(record)
    question = line(record.report.purpose) if record.report.purpose else with_symbols(_question(record, predicted))
    document.blocks += [
        Heading(document.title, 0),
        Paragraph([*line(facts[0].text.lstrip(), "strong"), *facts[1:]], "aside"),
        Paragraph([*line("Question. ", "strong"), *question]),
    ]
    estimates = leading_estimates(record)
    is_part = len(estimates) < len(wording.estimate_rows(record))
    what = (
        "Medians, with the intervals that hold the true value with a probability of 95%"
        if record.sampler
        else "The best fit"
    )
    document.table(f"Estimates. {what}.{' The others are under Results.' * is_part}", estimates, names_in(record))
    with_rivals = [str(at) for at, one in enumerate(record.predictions, 1) if one.rivals]
    which = "They" if len(with_rivals) == len(record.predictions) else f"Those numbered {', '.join(with_rivals)}"
    allowing = f"{which} also allow for other explanations of the data" if with_rivals else "They assume the model"
    document.table(f"Predictions, with 95% intervals. {allowing}.", predicted)
    width = 1.0 if len(estimates) + len(predicted) < 10 else 0.85
    if "overview" in document.figures:
        document.figure("overview", "All measurements, against the best fit.", width)
    else:
        document.figure("fit", f"The measurements and the best fit. {BANDS * bool(record.sampler)}", width)
    first, *others = prose.trust(record)
    trust = [*line(first, "strong"), *with_symbols(f" {' '.join(others)}")]
    document.blocks += [Paragraph(trust, record.verdict), PageBreak()]


def names_in(record: Record) -> set[str]:
    return {*record.sampled, *record.derived, *(name for one in record.case.experiments for name in one.arguments)}


def leading_estimates(record: Record) -> Rows:
    return wording.estimate_rows(record)[: 1 + _MOST_ROWS - len(_predicted(record)[1:]) - 2 * bool(record.predictions)]


def conditions_of(prediction: PredictionRecord) -> str:
    return prediction.question or prediction.title.partition(": ")[2]


def _predicted(record: Record) -> Rows:
    """The decisive events of each prediction, and each prediction at least once."""
    rows = []
    for number, prediction in enumerate(record.predictions, 1):
        _, *events = event_rows(prediction)
        leading = answer_rows(prediction) or next(
            ([row for row in events if row[1] == name] for name in _ASKED if any(row[1] == name for row in events)),
            events,
        )
        members = {row[0] for row in leading}
        if len(members) > 1:  # one place for each
            leading = list({row[0]: row for row in reversed(leading)}.values())[::-1]
        label = str(number) if record.predictions[1:] else ""
        for member, name, limit, place, median, interval, _, unit in leading[
            : max(_MOST_PREDICTED // len(record.predictions), len(members))
        ]:
            where = "; ".join(filter(None, [place, conditions_of(prediction)]))
            rows.append([label, f"{member} {name}".strip(), median, interval, unit, limit, where])
        if not leading:
            rows.append(
                [
                    label,
                    f"{prediction.meaning} at several points, under Results",
                    "",
                    "",
                    "",
                    "",
                    conditions_of(prediction),
                ]
            )
    return [["No.", "Prediction", "Median", "95% interval", "Unit", "Limit", "For"], *rows]


def _question(record: Record, predicted: Rows) -> str:
    sought = in_words(meanings) if len(meanings := prose.sought(record)) < 7 else "the parameters of the model"
    of_what = f" of {analyte}" if (analyte := analyte_of(record)) else ""
    asked = [text for name, text in _ASKED.items() if any(row[1].endswith(name) for row in predicted)]
    further = f" And {in_words(asked)}?" if asked else ""
    return f"What do {record.n} measurements{of_what} say about {sought}?{further}"
