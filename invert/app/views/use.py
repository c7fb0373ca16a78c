"""The last step: questions to the fit, and the files to hand in."""

from collections.abc import Iterator
from typing import Any

from htmltools import Tag, tags

from invert.api.result import fit_of
from invert.app.downloads import OF_A_FIT
from invert.app.projects.runs import CASE, Run
from invert.app.questions import QUESTIONS, Inquiry, in_short
from invert.app.tab import Tab
from invert.app.views.fit import provenance, staleness
from invert.app.views.widgets import Slots, aside, button, empty, panes, picture, segments, table
from invert.case import Head
from invert.formatting import printable
from invert.messages.flags import in_flags
from invert.messages.parts import Command
from invert.results import prose
from invert.results.answer_wording import prediction_tables
from invert.results.fit import Fit

_TABLES = {"observations.csv": "Data and fit", "curves.csv": "Curves", "samples.csv": "Posterior draws"}


def view(tab: Tab, slots: Slots) -> Tag:
    if not ((run := tab.run) and run.result) or run.is_running:
        words = "The fit is still running." if run and run.is_running else "Say what was done, and press Fit."
        return tags.div(empty("No fit to use yet", words), class_="pane")
    fit = fit_of(run.result)
    controls = [*_handing_in(tab, slots), *(_asking(tab.inquiry(), slots) if run.is_complete else ())]
    return panes(controls, [staleness(tab, run), *_answers(run, fit), provenance(run)])


def _handing_in(tab: Tab, slots: Slots) -> Iterator[Any]:
    options = tab.form.options
    head = (
        slots.field("option", f"report.{key}", options.get("report", {}).get(key, "")) for key in Head.__struct_fields__
    )
    yield tags.h2("Hand it in")
    yield slots.field("option", "title", options.get("title", ""))
    yield tags.details(tags.summary("Project, author and purpose"), *head)
    yield tags.div(
        *(button(words, "hand_out", kind, kind="primary" * (kind == "html")) for kind, words in OF_A_FIT.items()),
        class_="files",
    )
    yield aside("Tables: ", *(button(words, "hand_out", name, kind="link") for name, words in _TABLES.items()))
    yield aside("In the result folder, ", tags.code(in_flags(Command("fit", CASE))), " gives the same numbers.")


def _asking(inquiry: Inquiry, slots: Slots) -> Iterator[Any]:
    def field(key: str, words: str, hint: str = "", **more: Any) -> Tag:
        return slots.field("ask", key, inquiry.entered.get(key, ""), hint, words, **more)

    question, has_dates = inquiry.question, inquiry.time_zero is not None
    moment = f"{'a date, or ' * has_dates}a time since the start, in {inquiry.unit_of('T') or 'the unit of the data'}"
    yield tags.h2("Ask")
    yield segments("ask", {name: QUESTIONS[name] for name in inquiry.offered}, question, "question")
    if inquiry.experiments:
        yield field(
            "experiment",
            "Experiment",
            choices={"": inquiry.experiments[0]} | {one: one for one in inquiry.experiments[1:]},
        )
    for member in inquiry.members:
        words = f"Limit{member and f' of {member}'}{', if there is one' * (question == 'reading')}"
        yield field(
            f"limit.{member}", words, f"with its unit, such as {own}" if (own := inquiry.value_unit(member)) else ""
        )
    if question != "plume":
        if inquiry.wells:
            yield field("well", "Well", choices={"": "all, or the place below"} | {one: one for one in inquiry.wells})
        for name in inquiry.coordinates if inquiry.entered.get("well") not in inquiry.wells else ():
            argument = inquiry.model.argument(name)
            hint = f"as sampled; or in {own}" if (own := inquiry.unit_of(argument.dimension)) else "as sampled"
            yield field(name, f"{name}, {prose.meaning(argument.meaning)}", hint)
    if question in ("plume", "reading") and inquiry.is_in_time:
        yield field("when", "When, if not at the last sample", moment)
    if question == "clean" and inquiry.needs_an_end:
        yield field("end", "When the source stops", moment)
    yield button("Answer", "predict", kind="primary")


def _answers(run: Run, fit: Fit) -> Iterator[Tag]:
    if not (predictions := fit.record.predictions):
        yield empty(
            "What will happen elsewhere, or later?", "An answer carries the fit's uncertainty, and joins the report."
        )
    for number, one in reversed(list(enumerate(predictions, 1))):
        first, *others = prediction_tables(one) or [("", [])]
        svg = run.figure_of(one)
        more = (part for caption, rows in others for part in (aside(caption), table(rows, f"prediction-{number}")))
        yield tags.section(
            tags.div(
                tags.h2(printable(one.question or one.title)), button("Remove", "forget", number), class_="heading"
            ),
            *(tags.p(tags.b(printable(line))) for line in in_short(one)),
            table(first[1], f"prediction-{number}"),
            picture(svg, f"prediction-{number}") if svg else None,
            tags.details(tags.summary("More figures, and how they were found"), *more, *map(aside, one.notes)),
            class_="prediction",
            id=f"prediction-{number}",
        )
