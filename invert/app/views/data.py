"""The first step: how a file is read."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from htmltools import Tag, TagList, tags

from invert.app.form.editing import as_text
from invert.app.form.form import Setup
from invert.app.sight import Sight
from invert.app.tab import Tab
from invert.app.views import charts
from invert.app.views.labels import CHOICES, COLUMNS
from invert.app.views.widgets import Slots, aside, button, control, panes, segments, table, upload
from invert.formatting import printable
from invert.intake import preview
from invert.messages.parts import Change, changes_in

_BY_ITSELF = {"": "found by itself"}
_RARELY_NEEDED = {
    "detection_limit": "for a bare ND",
    "interval": "5 min",
    "compensate": "a column, 2.6 °C, or none",
    "encoding": "found by itself",
}


def view(tab: Tab, slots: Slots) -> TagList:
    setup, sight = tab.setup, tab.sight(tab.setup)
    controls = [*_file(tab, slots), *_reading(setup, sight, slots), _more(tab, sight, slots), *_further(tab, sight)]
    onward = button("Next: the experiment", "step", "model", kind="primary")
    shown: list[Tag | None]
    if case := sight.case:
        record = preview.describe(case)
        site, chart = charts.site_map(case.experiments[0]), charts.data_chart(case, sight.unfiltered, tab.at)
        shown = [site, onward, chart] if site else [chart, onward]
        shown += [tags.div(*(aside(printable(note)) for note in record.notes), id="account")]
        shown += [table(record.rows, "first and last rows")]
    else:
        shown = [table(sight.cells, "cells"), onward if sight.values_wanted else None]
    if not case or not (sight.is_about_a_value or setup.blanks):
        slots.say(sight.problem)
    return TagList(experiments(tab), panes(controls, shown))


def experiments(tab: Tab) -> Tag | None:
    """The tabs of a joint fit."""
    if not tab.form.setups[1:]:
        return None
    names = {
        str(at): f"{setup.keys.get('name', at + 1)}{' …' * bool(setup.blanks)}"
        for at, setup in enumerate(tab.form.setups)
    }
    return tags.div("Fitted together:", segments("experiment", names, str(tab.at)), id="experiments")


def _file(tab: Tab, slots: Slots) -> Iterator[Any]:
    yield tags.h2(tab.setup.source)
    if tab.form.setups[1:]:
        name = slots.field("reading", "name", tab.setup.keys.get("name", ""))
        yield tags.div(name, button("Remove it", "remove_experiment"), class_="pair")


def _reading(setup: Setup, sight: Sight, slots: Slots) -> Iterator[Tag]:
    if sight.sheets:
        yield _field(setup, slots, "sheet", choices=_BY_ITSELF | {name: name for name in sight.sheets})
    yield from (_column(setup, sight, slots, role) for role in slots.roles[:2])
    if "t" in slots.roles:
        yield _field(setup, slots, "start", "when the tracer went in: 2025-06-01 08:30")
        if not setup.keys.keys() & {"start", "wells"} and Change("start") in changes_in(sight.problem):
            yield button("The tracer went in at the first row", "reading", "first", "start")
        ends = (
            slots.field("condition", key, as_text(setup.conditions.get(key, [""])[0]), hint, label)
            for key, hint, label in (("t>=", "the first", "From time"), ("t<=", "the last", "To time"))
        )
        yield tags.div(*ends, class_="pair even")


def _more(tab: Tab, sight: Sight, slots: Slots) -> Tag:
    setup, own = tab.setup, partial(_field, tab.setup, slots)
    once = partial(slots.field, value="", data_once=True)
    others = [
        button([f"{name} = {as_text(value) or 'none'}", tags.b("×")], "reading", "", f"{key}.{name}", "chip")
        for key in ("columns", "column_units", "by_file")
        for name, value in setup.keys.get(key, {}).items()
        if key == "by_file" or name not in slots.roles
    ]
    return tags.div(
        slots.field(
            "option", "units", as_text(tab.form.options.get("units", "")), "as given; or cm,min", data_late=True
        ),
        tags.details(
            tags.summary("Rows and other columns"),
            once("condition", "", hint="Well=MW-1, or row>12", label="Rows: add a condition", name="where"),
            *(_column(setup, sight, slots, role) for role in slots.roles[2:]),
            once("pair", "columns", hint="censored=Flag, or wells.x=Distance"),
            once("pair", "column_units", hint="Depth=ft"),
            slots.field(
                "option", "chain", as_text(tab.form.options.get("chain", "")), "TCE,cis-DCE,VC", data_late=True
            ),
            *(own(key, hint) for key, hint in _RARELY_NEEDED.items()),
            *(own(key, choices=_BY_ITSELF | CHOICES[key]) for key in CHOICES),
        ),
        tags.div(*others),
        id="more",
    )


def _further(tab: Tab, sight: Sight) -> Iterator[Any]:
    if (wells := tab.setup.keys.get("wells")) is not None:
        name = wells if isinstance(wells, str) else "as the case lists them"
        yield button([f"Wells: {name}", tags.b("×")], "reading", "", "wells", "chip", title="Remove")
    else:
        yield upload("Add a table of wells", "wells")
    yield upload("Add a file to fit with it", "experiment")
    if len(headers := _headers(sight)) > 2:
        choices = {"": "Add another tracer of this file"} | headers
        yield control("tracer", "", "", choices=choices, aria_label="Add another tracer", class_="adds")


def _headers(sight: Sight) -> dict[str, str]:
    return {str(at): header for at, header in enumerate(sight.cells[0][1:] if sight.cells else [], 1)}


def _column(setup: Setup, sight: Sight, slots: Slots, role: str) -> Tag:
    chosen = setup.keys.get("columns", {}).get(role)
    value = "" if chosen is None else as_text(chosen) or "none"
    choices = _BY_ITSELF | {"none": "none"} | _headers(sight)
    column = slots.field("reading", f"columns.{role}", value, label=COLUMNS.get(role, role), choices=choices)
    if role in ("well", "run"):
        return column
    unit = setup.keys.get("column_units", {}).get(role, "")
    return tags.div(
        column, slots.field("reading", f"column_units.{role}", unit, "as in the file", "Unit"), class_="pair"
    )


def _field(setup: Setup, slots: Slots, key: str, hint: str = "", **more: Any) -> Tag:
    return slots.field("reading", key, as_text(setup.keys.get(key, "")), hint, **more)
