"""The third step: the fits, and how far to trust the one that is shown."""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
from htmltools import Tag, tags

from invert.api.answers import record_of
from invert.api.result import fit_of
from invert.app.form.editing import as_text
from invert.app.form.form import ROLES
from invert.app.projects.runs import Run
from invert.app.tab import Tab
from invert.app.views import charts
from invert.app.views.labels import LABELS, as_action, in_controls
from invert.app.views.widgets import Slots, aside, button, empty, panes, picture, saveable, table, tick
from invert.formatting import in_words, percent, printable
from invert.messages.parts import Change
from invert.report import page
from invert.report.plots import curves_of
from invert.results import prose, wording
from invert.results.answer_wording import answer_tables
from invert.results.fit import Fit
from invert.results.record import Record

_NOISES = ("gaussian", "correlated", "proportional", "lognormal", "student")
_CHANGED = {"data": "the file", "where": "the rows", "columns": "the columns", "column_units": "the units"}


def view(tab: Tab, slots: Slots) -> Tag:
    controls = [button("Fit", "fit", kind="primary"), _options(tab, slots), *_runs(tab)]
    if not (run := tab.run):
        return panes(controls, [empty("No fit yet", "Say what was done, and press Fit.")], "narrow")
    slots.say(run.problem)
    shown = [_progress(run), staleness(tab, run), _comparison(tab)]
    if run.result:
        shown += _result(tab, run, fit_of(run.result), slots)
    elif not run.is_running and not run.problem:
        shown.append(empty("This fit was stopped", "Press Fit to run it again."))
    return panes(controls, shown if run.result else [*shown, provenance(run)], "narrow")


def staleness(tab: Tab, run: Run) -> Tag | None:
    if not (changes := run.changes_in(tab.form)):
        return None
    names = dict.fromkeys(name or _CHANGED.get(key) or LABELS.get(key, f"the {key}").lower() for key, name in changes)
    return tags.div(
        tags.span(tags.b("Out of date. "), f"Since fit {run.number} you have changed {in_words(names)}."),
        button("Fit again", "fit", kind="primary"),
        button("Go back to its settings", "restore") if run.result else None,
        id="stale",
    )


def provenance(run: Run) -> Tag:
    lines = []
    for setup in run.form.setups:
        given = {role: [(n, one.value) for n, one in setup.arguments.items() if one.role == role] for role in ROLES}
        known = [f"{name} = {as_text(value)[:40]}" for name, value in (*given["fixed"], *given["tied"])]
        rows = [f"{key}{'' if key[-1] in '<>=' else '='}{as_text(values)}" for key, values in setup.conditions.items()]
        details = [f"model {setup.keys.get('model')}", *known, *(f"rows with {one}" for one in rows)]
        lines.append(f"{setup.source} ({'; '.join(details)})")
    return tags.p(printable(f"Fit {run.number} is of {in_words(lines)}."), class_="aside", id="provenance")


def _options(tab: Tab, slots: Slots) -> Tag:
    def option(key: str, hint: str = "", **more: Any) -> Tag:
        return slots.field("option", key, as_text(tab.form.options.get(key, "")), hint, **more)

    return tags.details(
        tags.summary("Errors and replicates"),
        option("noise", choices={"": "as the residuals suggest"} | {name: name for name in _NOISES}),
        slots.field("reading", "sigma", as_text(tab.setup.keys.get("sigma", ""))),
        option("vary", "v,DL", data_late=True),
        slots.field("reading", "each", as_text(tab.setup.keys.get("each", "")), "sigma", data_late=True),
        option("max_evaluations", "enough for most fits"),
        option("engine", choices={"": "default", "plain": "plain: slower, as a cross-check"}),
        option("rivals", choices={"": "all", "none": "none: the named model alone"}),
    )


def _runs(tab: Tab) -> Iterator[Any]:
    runs = tab.project.runs
    yield tags.h2("Fits") if runs else None
    for run in reversed(runs):
        record, first = fit_of(run.result).record if run.result else None, run.form.setups[0]
        state = "running" if run.is_running else "failed" if run.problem else "stopped"
        if record and not run.is_running and (record.sampler or not run.form.options.get("posterior", True)):
            state = f"{record.verdict} · R² {prose.r_squared(record)}"
        words = [tags.b(f"{run.number}. {first.keys.get('model')}"), tags.small(run.sought), tags.small(state)]
        is_ticked = bool(record) and run.number not in tab.view.uncompared
        yield tags.div(
            tick("tick", run.number, is_ticked, disabled=not record, aria_label=f"Compare fit {run.number}"),
            button(words, "show", run.number, kind="run chosen" if run is tab.run else "run"),
            class_="listed",
            id=f"run-{run.number}",
        )
    yield button("Compare the ticked fits", "compare") if runs[1:] else None


def _progress(run: Run) -> Tag | None:
    if not run.is_running:
        return None
    return tags.div(tags.span(run.stage), tags.progress(max="1"), button("Cancel", "cancel"), id="progress")


def _comparison(tab: Tab) -> Tag | None:
    if not tab.view.comparison:
        return None
    record = record_of(tab.view.comparison)
    tables = (table(rows, "comparison") for rows in answer_tables(record))
    return tags.div(tags.h2(record.title), *tables, *map(aside, record.notes), id="comparison")


def _result(tab: Tab, run: Run, fit: Fit, slots: Slots) -> list[Any]:
    record = fit.record
    onward = button("Next: predict, and get the report", "step", "use", kind="primary")
    parts = [*_charts(tab, run, fit), tags.div(saveable(page.estimates_table(record), "estimates"), id="estimates")]
    parts.append(provenance(run))
    if run.is_running:
        return parts
    figures = (picture(svg, name) for name, svg in run.figures().items()) if tab.view.has_figures else ()
    return [
        _verdict(record, onward),
        *parts,
        _remarks(record, slots.roles),
        _rivals(record),
        tags.div(
            button(f"{'Hide' if tab.view.has_figures else 'Show'} all figures", "figures"), *figures, id="figures"
        ),
    ]


def _charts(tab: Tab, run: Run, fit: Fit) -> Iterator[Tag]:
    """One for each file or member of a chain. A click applies as long as the form reads the same file in one way."""
    curves, setups = list(curves_of(fit)), run.form.setups
    changed = {key for key, _ in run.changes_in(tab.form)}
    is_read_alike = changed.isdisjoint({"data", "sheet", "name", "columns"})
    is_on_one_clock = changed <= {"where", "argument"}
    names = list(dict.fromkeys(curve.experiment.name for curve in curves))
    groups = [[name] for name in names] if fit.record.case.chain or len(names) == len(setups) else [names]
    for number, group in enumerate(groups):
        own = [curve for curve in curves if curve.experiment.name in group]
        at = (number if setups[1:] else 0) if is_read_alike and len(setups) in (1, len(groups)) else None
        others = []
        if at is not None and is_on_one_clock and not fit.record.case.chain:
            sight = tab.sight(tab.form.setups[at])
            if sight.case and sight.case.units.time == fit.record.case.units.time:
                others = charts.left_out(sight.case, sight.unfiltered, own[0].axis)
        yield charts.fit_chart(own, at, others, group[0] if groups[1:] else "")


def _verdict(record: Record, onward: Tag) -> Tag:
    advice = (
        _try(one.changes, f"If {one.cause}, the misfit falls to {percent(one.share)} of the range.")
        for one in record.advice
    )
    r2 = tags.span(f" R² {prose.r_squared(record)}", id="r2") if prose.r_squared(record) else None
    said = tags.div(tags.p(tags.b(prose.verdict(record)), r2), onward, class_="onward")
    return tags.div(said, *advice, class_=f"verdict {record.verdict}", id="verdict")


def _try(changes: Sequence[Change], why: str) -> Tag:
    words = [tags.b(f"Try it: {as_action(changes)}"), tags.small(why)]
    return button(words, "advice", msgspec.json.encode(changes).decode(), kind="advice")


def _remarks(record: Record, roles: Sequence[str]) -> Tag:
    warnings = (in_controls(warning.text, roles) for warning in record.warnings)
    lines = [*warnings, *record.notes, *prose.trust(record)[1:], *wording.recovery_lines(record)]
    return tags.ul(*(tags.li(printable(line)) for line in lines), id="remarks")


def _rivals(record: Record) -> Tag | None:
    if not record.rivals:
        return None
    offers = (
        button(
            one.cause, "advice", msgspec.json.encode(one.changes).decode(), kind="chip", title=as_action(one.changes)
        )
        for one in record.rivals
        if one.standing != "ruled out" and one.changes
    )
    rows = table(wording.rival_rows(record), "rivals")
    return tags.div(
        tags.h2("Other explanations of the data"), rows, aside("Fit again, supposing: ", *offers), id="rivals"
    )
