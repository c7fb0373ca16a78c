"""What the API returns, as parts of the page. Users' text enters only as text, or inside an image."""

from collections.abc import Callable, Sequence
from typing import Any

from htmltools import HTML, Tag, TagList, tags
from shiny import ui

import invert
from forward.declaration import Model
from invert.api.answers import Answer
from invert.api.result import fit_of
from invert.app.controls import button, field
from invert.app.form import Form
from invert.app.labels import as_action, column_roles, in_controls
from invert.app.workspace import CASE, Run
from invert.formatting import percent, printable
from invert.messages.flags import in_flags
from invert.messages.parts import Command
from invert.report import drawings, figures, page, plots
from invert.results import prose, wording

_NOISES = ("gaussian", "correlated", "proportional", "lognormal", "student")


def plot(draw: Callable[[Any], Any], words: str, height: float = 2.5) -> Tag:
    return tags.img(src=drawings.as_address(figures.drawn(draw, height)), alt=words, class_="plot")


def table(rows: Sequence[Sequence[str]]) -> HTML:
    return HTML(page.fragment([list(row) for row in rows], []))


def answer(found: Answer[Any]) -> Tag:
    return tags.div(HTML(found._repr_html_()), class_="answer")


def empty(heading: str, words: str) -> Tag:
    return tags.div(tags.h2(heading), tags.p(words), class_="empty")


def about(model: Model) -> Tag:
    drawing = drawings.sketch_address(model.name)
    assumptions = tags.ul(*map(tags.li, model.assumptions))
    return tags.div(
        tags.img(src=drawing, alt="A sketch of the model") if drawing else None, assumptions, class_="beside"
    )


def fit_controls(form: Form) -> TagList:
    return TagList(
        field(form, "title"),
        tags.details(
            tags.summary("Errors and replicates"),
            field(form, "noise", choices={"": "auto: as the residuals suggest"} | {name: name for name in _NOISES}),
            field(form, "sigma"),
            field(form, "vary", "v,DL"),
            field(form, "each", "sigma"),
            field(form, "max_evaluations", "enough for most fits"),
            field(form, "engine", choices={"": "default", "plain": "plain: slower, as a cross-check"}),
            field(form, "rivals", choices={"": "all", "none": "none: the named model alone"}),
        ),
    )


def result(found: invert.Result) -> TagList:
    fit = fit_of(found)
    record = fit.record
    roles = column_roles(record.case.experiments[0].model)
    advice = (
        button(
            [
                tags.b(f"Try it: {as_action(one.changes)}"),
                tags.small(f"If {one.cause}, the misfit falls to {percent(one.share)} of the range."),
            ],
            "advice",
            at,
            "advice",
        )
        for at, one in enumerate(record.advice)
    )
    warnings = (in_controls(warning.text, roles) for warning in record.warnings)
    remarks = [*warnings, *record.notes, *prose.trust(record)[1:], *wording.recovery_lines(record)]
    return TagList(
        plot(lambda ax: plots.overview(fit, ax), "The data and the fit", 2.0),
        HTML(page.estimates_table(record)),
        tags.div(
            tags.b(prose.verdict(record)),
            *advice,
            tags.ul(*(tags.li(printable(line)) for line in remarks)),
            class_=f"verdict {record.verdict}",
        ),
    )


def runs(listed: Sequence[Run], shown: Run | None) -> TagList | None:
    if not listed:
        return None
    rows = []
    for run in reversed(listed):
        record = fit_of(run.result).record if run.result else None
        state = "running" if run.is_running else "failed" if run.problem else "cancelled"
        if record and record.sampler:
            state = f"{record.verdict} · R² {prose.r_squared(record)}"
        free = ", ".join(name for name, entry in run.form.arguments.items() if entry.role == "free")
        words = [tags.b(f"{run.number}. {run.form.model}"), tags.small(f"{free} · {state}")]
        tick = tags.input(
            type="checkbox",
            name=f"compare.{run.number}",
            checked=bool(record),
            disabled=not record,
            aria_label=f"Compare fit {run.number}",
        )
        rows.append(
            tags.div(tick, button(words, "show", run.number, "run chosen" if run is shown else "run"), class_="listed")
        )
    return TagList(tags.h2("Fits"), *rows, button("Compare the ticked fits", "compare") if len(listed) > 1 else None)


def downloads(run: Run) -> TagList:
    return TagList(
        tags.p(f"Fit {run.number}: {run.form.model}", class_="aside"),
        ui.download_button("html", "Report", class_="primary"),
        ui.download_button("docx", "For Word"),
        ui.download_button("xlsx", "Workbook"),
        ui.download_button("folder", "Result folder"),
        ui.download_button("case", "Case file"),
        tags.p(
            "Beside your data, ",
            tags.code(in_flags(Command("fit", CASE))),
            " gives the same numbers. The folder holds both.",
            class_="aside",
        ),
    )
