"""A tab's connection: events and uploads go to the tab, and the page is drawn from its state."""

import asyncio
import secrets
import tempfile
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, quote

from shiny import Inputs, Outputs, Session, reactive, render
from starlette.responses import Response

from invert.app.downloads import Download
from invert.app.projects.shelf import Shelf
from invert.app.tab import ACTIONS, Tab
from invert.app.views import page

_POLL = 0.2  # seconds


def server_for(shelf: Shelf, secret: str, stop: Callable[[], None]) -> Callable[[Inputs, Outputs, Session], None]:
    def server(input: Inputs, output: Outputs, session: Session) -> None:
        with reactive.isolate():
            query = {key: values[0] for key, values in parse_qs(session.clientdata.url_search()[1:]).items()}
        tab = Tab(shelf) if secrets.compare_digest(query.get("key", "").encode(), secret.encode()) else _guest(session)
        if "project" in query:
            tab.act("open", query["project"], query.get("step", ""))
        _Connection(tab, session, stop).follow(input, output)

    return server


def _guest(session: Session) -> Tab:
    """Without the secret the app works, but shows nobody's projects and keeps nothing."""
    folder = tempfile.TemporaryDirectory(prefix="tracerfit-", ignore_cleanup_errors=True)
    tab = Tab(Shelf(Path(folder.name)), is_guest=True)
    session.on_ended(tab.shelf.close)
    session.on_ended(folder.cleanup)
    return tab


class _Connection:
    def __init__(self, tab: Tab, session: Session, stop: Callable[[], None]) -> None:
        self.tab, self.session, self.stop = tab, session, stop
        self._drawn, self._runs = reactive.value(0), reactive.value[Any](None)
        self._edits, self._purpose, self._handed = 0, "", Download("", b"")
        self._address = session.dynamic_route("download", self._hand_over)

    def follow(self, input: Inputs, output: Outputs) -> None:
        @reactive.effect
        @reactive.event(input.event)
        async def _() -> None:
            name, key, value = (str(input.event()[part]) for part in ("action", "key", "value"))
            if name == "upload":
                self._purpose = key
            elif name == "quit" and not self.tab.is_guest:
                self.stop()
            elif name in ACTIONS:
                await self._after(self.tab.act, name, key, value)

        @reactive.effect
        @reactive.event(input.upload)
        async def _() -> None:
            files = {one["name"]: Path(one["datapath"]).read_bytes() for one in input.upload()}
            purpose, self._purpose = self._purpose, ""
            await self._after(self.tab.receive, purpose, files)

        @output
        @render.ui
        async def view() -> Any:
            self._drawn(), self._runs()
            try:
                return await asyncio.to_thread(page.view, self.tab)
            except Exception as error:
                self.tab.opened = None
                self._confess(error)
                return page.view(self.tab)

        reactive.effect(priority=1)(self._watch)

    async def _after(self, work: Callable[..., None], *given: Any) -> None:
        try:
            await asyncio.to_thread(work, *given)
        except Exception as error:
            self._confess(error)
        if self.tab.download:
            self._handed, self.tab.download = self.tab.download, None
            await self.session.send_custom_message("download", {"address": self._address})
        self._edits += 1
        self._drawn.set(self._edits)

    def _confess(self, error: Exception) -> None:
        """The tab stays usable, as its work is on disk."""
        traceback.print_exception(error)
        self.tab.complaint = f"That failed with an error in tracerfit itself: {error!r}. Please report it."

    async def _watch(self) -> None:
        """Follow the fit that is running."""
        self._drawn()
        runs = self.tab.opened.runs if self.tab.opened else []
        running = [run for run in runs if run.is_running]
        if running:
            await self.session.send_custom_message("progress", {"share": running[0].share})
            reactive.invalidate_later(_POLL)
        with reactive.isolate():
            if (state := [(run.number, run.stage) for run in running]) != self._runs():
                self._runs.set(state)

    def _hand_over(self, request: Any) -> Response:
        disposition = f"attachment; filename*=UTF-8''{quote(self._handed.name)}"
        headers = {"Content-Disposition": disposition, "Cache-Control": "no-store"}
        return Response(self._handed.content, media_type="application/octet-stream", headers=headers)
