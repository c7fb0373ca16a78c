"""One tab: its events go to the API, and the answers to the page."""

import asyncio
import copy
import re
from collections.abc import AsyncIterator, Awaitable
from pathlib import Path
from typing import Any

import msgspec
from htmltools import TagList, tags
from shiny import Inputs, Outputs, Session, reactive, render

import invert
from forward.declaration import MODELS
from invert.api.answers import record_of
from invert.api.result import fit_of
from invert.app import controls, views
from invert.app.form import Form
from invert.app.labels import column_roles, controls_named, in_controls
from invert.app.workspace import CASE, Run, Workspace
from invert.errors import InputError
from invert.formatting import printable
from invert.messages.parts import Text
from invert.results.store import REPORT_FORMATS

_POLL = 0.15  # seconds


def server(input: Inputs, output: Outputs, session: Session) -> None:
    tab = _Tab(session)
    session.on_ended(tab.workspace.close)

    @reactive.effect
    @reactive.event(input.event)
    async def _() -> None:
        await tab.handle(input.event())

    for purpose in ("data", "wells", "inlet"):
        _on_upload(tab, purpose, input[purpose])
    reactive.effect(tab.watch)
    for kind in REPORT_FORMATS:
        output(id=kind)(_report(tab, kind))
    for name in _Tab.OUTPUTS:
        output(id=name, suspend_when_hidden=False)(render.ui(getattr(tab, name)))

    @render.download_button(filename="result.zip")
    async def folder() -> AsyncIterator[bytes]:
        yield await asyncio.to_thread(tab.finished().zipped, tab.form.head)

    @render.download_button(filename=CASE)
    async def case() -> AsyncIterator[bytes]:
        yield (tab.finished().folder / CASE).read_bytes()


def _report(tab: "_Tab", kind: str) -> Any:
    @render.download_button(filename=f"report.{kind}")
    async def report() -> AsyncIterator[bytes]:
        folder = await asyncio.to_thread(tab.finished().saved, tab.form.head, kind)
        yield (folder / f"report.{kind}").read_bytes()

    return report


def _on_upload(tab: "_Tab", purpose: str, control: Any) -> None:
    @reactive.effect
    @reactive.event(control)
    async def _() -> None:
        await tab.uploaded(purpose, control)


class _Tab:
    OUTPUTS = (
        *("reading_controls", "extra_files", "reading", "gallery", "arguments", "trial", "about"),
        *("fit_controls", "runs", "result", "comparison", "downloads", "prediction"),
    )

    def __init__(self, session: Session) -> None:
        self.session, self.workspace, self.form = session, Workspace(), Form()
        self.shown: Run | None = None
        self._columns: set[str] = set()
        # Each of these holds what an output depends on, and so redraws it only when that changes.
        self._edition, self._how_read, self._case = reactive.value(0), reactive.value(""), reactive.value("")
        self._outline, self._fits = reactive.value[Any](([], [])), reactive.value[Any](())
        self._compared, self._predicted = reactive.value[Any](None), reactive.value[Any](None)
        self._uploads = 0

    async def handle(self, event: dict[str, Any]) -> None:
        form, action, value = msgspec.convert(event["form"], Form), event["action"], event["value"]
        if form.edition == self.form.edition:
            form.model, form.arguments = self.form.model, self.form.arguments | form.arguments
            self.form = form
        scope = {"fit": "model", "advice": "model", "predict": "use", "compare": "compare"}.get(action, "data")
        if action != "edit":
            await self._saying(scope, self._act(action, value))
        self._refresh()

    async def uploaded(self, purpose: str, control: Any) -> None:
        async def keep() -> None:
            (upload,) = control()
            self._keep(purpose, upload["name"], Path(upload["datapath"]).read_bytes())

        await self._saying(purpose, keep())
        self._refresh()

    async def watch(self) -> None:
        """Follow the fit that is running."""
        self._fits()
        run = self.workspace.runs[-1] if self.workspace.runs else None
        is_running = bool(run and run.is_running)
        await self._send("progress", stage=run.stage if run and is_running else "", share=run.share if run else 0)
        await self._say("fit", self.shown.problem if self.shown else "")
        if is_running:
            reactive.invalidate_later(_POLL)
        self._refresh()

    def finished(self) -> Run:
        if not (self.shown and self.shown.result):
            raise InputError("There is no fit to use yet; fit first.")
        return self.shown

    def reading_controls(self) -> Any:
        self._edition()
        shown = controls.reading(self.form, *self._outline()) if "data" in self.workspace.files else None
        return tags.div(shown, data_edition=self.form.edition)

    def extra_files(self) -> Any:
        self._how_read()
        extra = {purpose: name for purpose, name in self.workspace.files.items() if purpose != "data"}
        return TagList(*(controls.button(f"Remove {name}", "remove", purpose) for purpose, name in extra.items()))

    async def reading(self) -> Any:
        self._how_read()
        if "data" not in self.workspace.files:
            return views.empty(
                "Bring the file you have", "Drop it anywhere on this page. You will see at once how it is read."
            )
        found: list[list[str]] = []
        try:
            keys = self.form.reading(self.workspace.files)
            found = await asyncio.to_thread(self.workspace.cells, keys)
            preview = await asyncio.to_thread(self.workspace.read, self.form.model, self._as_given() | keys)
        except InputError as error:
            await self._say("reading", error.parts)
            return views.table(found) if found else None
        finally:
            self._update(self._outline, (self.workspace.sheets, found[0][1:] if found else []))
        self._columns = {header.split(" (")[0] for header in preview.table}
        await self._say("reading", [[doubt, " "] for doubt in record_of(preview).doubts])
        onward = tags.button("Choose a model", type="button", class_="primary", data_step="model")
        return TagList(views.plot(preview.plot, "The data as they are read", 2.0), onward, views.answer(preview))

    def gallery(self) -> Any:
        self._edition()
        return controls.gallery(self.form.model)

    def arguments(self) -> Any:
        self._edition()
        return controls.arguments(self.form)

    def about(self) -> Any:
        self._edition()
        return views.about(MODELS[self.form.model]) if self.form.model else None

    async def trial(self) -> Any:
        self._case()
        if not self.form.model:
            return None
        try:
            preview = await asyncio.to_thread(invert.read, self.workspace.written(self._as_case()), curve=True)
        except InputError as error:
            await self._say("model", error.parts)
            return views.empty("The curve appears here", "It follows the values as you enter them.")
        await self._say("model", "")
        return views.plot(preview.plot, "The data, and the model at these values")

    def fit_controls(self) -> Any:
        self._edition()
        return views.fit_controls(self.form)

    def runs(self) -> Any:
        self._fits()
        return views.runs(self.workspace.runs, self.shown)

    def result(self) -> Any:
        self._fits()
        if self.shown and self.shown.result:
            return views.result(self.shown.result)
        return None if self.shown else views.empty("No fit yet", "Bring data, choose a model, and press Fit.")

    def comparison(self) -> Any:
        return self._compared() and views.answer(self._compared())

    def downloads(self) -> Any:
        self._fits()
        return views.downloads(self.shown) if self.shown and self.shown.result else tags.p("Fit first.", class_="aside")

    def prediction(self) -> Any:
        if not (found := self._predicted()):
            return views.empty(
                "What will happen elsewhere?", "A prediction carries the fit's uncertainty, and joins the report."
            )
        return TagList(views.plot(found.plot, "The prediction"), views.answer(found))

    async def _act(self, action: str, value: str) -> None:
        workspace, fields = self.workspace, self.form.fields
        if action == "paste":
            self._keep("data", "pasted.txt", value.encode())
        elif action == "remove":
            workspace.files.pop(value, None)
        elif action == "example":
            self._uploads += 1
            self._fill(workspace.take_example(value))
        elif action == "model":
            self.form.choose(value, self._columns)
            self._fill(self.form)
        elif action in ("fit", "advice"):
            if action == "advice" and (found := (run := self.finished()).result):
                self._fill(copy.deepcopy(run.form))
                self.form.follow(fit_of(found).record.advice[int(value)].changes)
            invert.read(workspace.written(self._as_case()), curve=True)  # a bad entry is shown before the page turns
            self._show(workspace.start(copy.deepcopy(self.form)))
            await self._send("step", step="fit")
        elif action == "cancel":
            workspace.cancel()
        elif action == "show":
            self._show(workspace.runs[int(value) - 1])
            self._fill(copy.deepcopy(self.shown.form if self.shown else self.form))
        elif action == "compare":
            ticked = {
                f"fit {run.number}": run.result
                for run in workspace.runs
                if run.result and fields.get(f"compare.{run.number}")
            }
            self._compared.set(await asyncio.to_thread(invert.compare, ticked))
        elif action == "predict" and (fitted := self.finished().result):
            found_there = await asyncio.to_thread(
                invert.predict,
                fitted,
                _changes(fields.get("changes", "")),
                limit=fields.get("limit") or None,
                experiment=fields.get("experiment") or None,
                draws=400,
            )
            fitted.attach(found_there)
            self._predicted.set(found_there)

    def _keep(self, purpose: str, name: str, content: bytes) -> None:
        self.workspace.keep(purpose, name, content)
        self._uploads += 1
        if purpose == "data":  # these belonged to the last file
            self.form.fields = {
                key: text for key, text in self.form.fields.items() if key != "sheet" and not key.startswith("column")
            }
            self._fill(self.form)

    def _as_case(self) -> dict[str, Any]:
        if "data" not in self.workspace.files:
            raise InputError("There are no data yet; bring them in the first step.")
        return self.form.case(self.workspace.files)

    def _as_given(self) -> dict[str, Any]:
        """The arguments bear on the reading, as a flow rate turns volumes into times, unless one is wrong."""
        try:
            return {key: table for key, table in self._as_case().items() if key in ("fixed", "free", "tied")}
        except InputError:
            return {}

    def _show(self, run: Run) -> None:
        self.shown = run
        self._compared.set(None)
        self._predicted.set(None)

    def _fill(self, form: Form) -> None:
        form.edition, self.form = self.form.edition + 1, form
        self._edition.set(form.edition)

    def _refresh(self) -> None:
        how = repr([self._uploads, self.workspace.files, self.form.how_read, self.form.model, self._as_given()])
        self._update(self._how_read, how)
        self._update(self._case, how + repr(self.form.arguments))
        states = [(run.is_running, id(run.result), run is self.shown) for run in self.workspace.runs]
        self._update(self._fits, states)

    @staticmethod
    def _update(value: reactive.Value[Any], new: Any) -> None:
        with reactive.isolate():
            if value() != new:
                value.set(new)

    async def _saying(self, scope: str, work: Awaitable[None]) -> None:
        try:
            await work
        except InputError as error:
            await self._say(scope, error.parts, is_urgent=True)
        else:
            await self._say(scope, "")

    async def _say(self, scope: str, message: Text, is_urgent: bool = False) -> None:
        roles = column_roles(self.form.model)
        meant = controls_named(message, roles) if scope in ("reading", "model") else []
        text = in_controls(message, roles)
        await self._send("problem", scope=scope, text=printable(text), controls=meant, urgent=is_urgent)

    async def _send(self, kind: str, **content: Any) -> None:
        await self.session.send_custom_message(kind, content)


def _changes(text: str) -> dict[str, str | None]:
    changes: dict[str, str | None] = {}
    for one in filter(str.strip, text.split(";")):
        if (
            not (found := re.fullmatch(r"\s*(\w+)\s*=\s*(none|[-+.\d][^\\]*?|[a-z_]+)\s*", one))
            or found[1] == "inlet"
            or ".." in one
        ):
            raise InputError(f"Cannot read {one.strip()!r}; write changes as x=80; t=0:600:121.")
        changes[found[1]] = None if found[2] == "none" else found[2]
    return changes
