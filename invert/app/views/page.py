"""The page: a frame that stays, and within it the projects or one of the four steps."""

from collections.abc import Callable

from htmltools import Tag, TagList, tags
from shiny import ui

from invert.app.form.editing import as_text
from invert.app.tab import STEPS, Tab
from invert.app.views import data, experiment, fit, projects, use
from invert.app.views.labels import column_roles
from invert.app.views.widgets import Slots, button
from invert.errors import InputError
from invert.formatting import row_ranges
from invert.tables.files import MAX_FILE_BYTES

_VIEWS: dict[str, Callable[[Tab, Slots], Tag | TagList]] = {
    "data": data.view,
    "model": experiment.view,
    "fit": fit.view,
    "use": use.view,
}
_AS_A_GUEST = (
    "This address lacks the key that tracerfit printed, so your projects are hidden and nothing here is kept. "
    "Open the printed address, or the launcher."
)
_ENDED = "tracerfit has stopped, and your work is saved. Start it again to go on."


def frame() -> TagList:
    head = ui.head_content(
        tags.title("tracerfit"),
        tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        tags.link(rel="stylesheet", href="static/app.css"),
        tags.link(rel="icon", href="data:,"),
        tags.script(src="plotly.min.js", defer=True),
        tags.script(src="static/app.js", type="module"),
    )
    return TagList(
        head,
        ui.busy_indicators.use(spinners=False, pulse=True, fade=False),
        tags.p(_ENDED, id="ended", class_="banner", hidden=True),
        tags.p(id="refused", class_="banner", role="alert", hidden=True),
        ui.output_ui("view"),
        tags.div(ui.input_file("upload", "Files", multiple=True), hidden=True, data_largest=str(MAX_FILE_BYTES)),
    )


def view(tab: Tab) -> TagList:
    try:
        return _in_a_project(tab) if tab.opened else _page(tab, None, projects.view(tab, slots := Slots()), slots)
    except InputError as error:  # its folder has gone, or has been changed by hand
        tab.opened, tab.complaint = None, error.parts
        return view(tab)


def _in_a_project(tab: Tab) -> TagList:
    step, slots = tab.view.step, Slots(column_roles(tab.setup.keys.get("model", "")))
    steps = (
        button([tags.i(at), words], "step", name, aria_current=str(name == step).lower())
        for at, (name, words) in enumerate(STEPS.items(), 1)
    )
    name = tags.span(tab.project.name, class_="project", title="Saved as you go")
    content = TagList(_filters(tab), _VIEWS[step](tab, slots))
    for doubt in case.doubts if (case := tab.sight(tab.setup).case) else ():  # a value can raise one, too
        slots.say(doubt, is_refusal=False)
    return _page(tab, TagList(tags.nav(*steps), name), content, slots)


def _page(tab: Tab, steps: TagList | None, content: Tag | TagList, slots: Slots) -> TagList:
    slots.say(tab.complaint)
    place = {"data_project": tab.opened.folder.name, "data_step": tab.view.step} if tab.opened else {}
    return TagList(
        tags.header(tags.h1("tracerfit"), steps, button("Projects", "close", kind="away") if tab.opened else None),
        tags.p(_AS_A_GUEST, class_="banner", id="guest") if tab.is_guest else None,
        tags.main(slots.general, content, id="-".join(["main", *place.values()]), **place),
    )


def _filters(tab: Tab) -> Tag:
    """In every step, so that no row is left out unseen."""
    chips = []
    for at, setup in enumerate(tab.form.setups):
        owner = f"{setup.keys.get('name', at + 1)}: " if tab.form.setups[1:] else ""
        for key, values in setup.conditions.items():
            if key == "row!=" and all(str(row).isdecimal() for row in values):
                words = f"without {row_ranges([int(row) for row in values])}"
            else:
                name = key.rstrip("<>!=")
                sign = {">=": "≥", "<=": "≤", "!=": "≠", "": "="}.get(key[len(name) :], key[len(name) :])
                words = f"{name} {sign} {', '.join(map(as_text, values))}"
            chips.append(button([owner + words, tags.b("×")], "unfilter", key, at, "chip", title="Take this back"))
    return tags.div("Only some rows are used:" if chips else None, *chips, id="filters")
