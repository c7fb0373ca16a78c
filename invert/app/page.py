"""The frame of the page: four steps, each with its controls on the left and what they give on the right."""

from htmltools import Tag, tags
from shiny import ui

from invert.app.controls import button, field, slot
from invert.app.form import HEAD, Form
from invert.app.labels import LABELS
from invert.app.workspace import offered_examples
from invert.tables.files import MAX_FILE_BYTES

_STEPS = {"data": "Data", "model": "Model", "fit": "Fit", "use": "Use"}


def page() -> Tag:
    steps = (
        tags.button(tags.i(at), words, type="button", data_step=step)
        for at, (step, words) in enumerate(_STEPS.items(), 1)
    )
    return ui.page_fluid(
        ui.head_content(
            tags.link(rel="stylesheet", href="app.css"),
            tags.link(rel="icon", href="data:,"),
            tags.script(src="app.js", defer=True),
        ),
        tags.header(tags.h1("tracerfit"), tags.nav(*steps), tags.span("Runs on this computer. Your data stay here.")),
        tags.main(_data(), _model(), _fit(), _use(), data_largest=str(MAX_FILE_BYTES)),
        title="tracerfit",
        lang="en",
    )


def _step(name: str, controls: list[Tag], shown: list[Tag], *above: Tag) -> Tag:
    panes = tags.div(tags.div(*controls, class_="pane controls"), tags.div(*shown, class_="pane shown"), class_="panes")
    return tags.section(*above, panes, id=f"step-{name}", hidden=name != "data")


def _upload(purpose: str, label: str) -> Tag:
    return tags.div(ui.input_file(purpose, label, placeholder="or drop it here", width="100%"), slot(purpose))


def _data() -> Tag:
    choices = (tags.option(title, value=name) for name, title in offered_examples().items())
    controls = [
        _upload("data", "Your file: a workbook, CSV or a logger's export"),
        tags.textarea(
            placeholder="Or paste cells from a spreadsheet", aria_label="Paste cells", rows=1, class_="paste"
        ),
        tags.select(tags.option("Or try an example", value=""), *choices, class_="example", aria_label="Example"),
        ui.output_ui("reading_controls"),
        tags.details(
            tags.summary("Add wells or an inlet curve"),
            _upload("wells", LABELS["wells"]),
            _upload("inlet", "The inlet's curve"),
            ui.output_ui("extra_files"),
        ),
    ]
    return _step("data", controls, [slot("reading"), ui.output_ui("reading")])


def _model() -> Tag:
    shown = [slot("model"), ui.output_ui("trial"), button("Fit", "fit", kind="primary"), ui.output_ui("about")]
    return _step("model", [ui.output_ui("arguments")], shown, ui.output_ui("gallery"))


def _fit() -> Tag:
    controls = [
        ui.output_ui("fit_controls"),
        button("Fit", "fit", kind="primary"),
        ui.output_ui("runs"),
        slot("compare"),
    ]
    progress = tags.div(tags.span(), tags.progress(max="1"), button("Cancel", "cancel"), id="progress", hidden=True)
    return _step("fit", controls, [progress, slot("fit"), ui.output_ui("comparison"), ui.output_ui("result")])


def _use() -> Tag:
    form = Form()
    controls = [
        tags.h2("Hand it in"),
        tags.details(tags.summary("Project, author and purpose"), *(field(form, key) for key in HEAD)),
        ui.output_ui("downloads"),
        tags.h2("Predict"),
        field(form, "limit", "5 µg/L"),
        field(form, "changes", "x=80; t=0:600:121"),
        tags.p("A list is 10,20 and a grid from:to:count. t=none is the steady state.", class_="aside"),
        field(form, "experiment"),
        button("Predict", "predict", kind="primary"),
    ]
    return _step("use", controls, [slot("use"), ui.output_ui("prediction")])
