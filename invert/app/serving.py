"""The local server, and what it refuses."""

import contextlib
import importlib.util
import secrets
import socket
import webbrowser
from collections.abc import Callable
from pathlib import Path

import platformdirs
import uvicorn
from shiny import App
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from invert.app import launching
from invert.app.projects.shelf import Shelf
from invert.app.session import server_for
from invert.app.views.page import frame
from invert.errors import InputError
from invert.messages import change
from invert.report.drawings import SKETCHES
from invert.tables.files import MAX_FILE_BYTES

_LOOPBACK = "127.0.0.1"


class Guard:
    """Any web page can make a browser call a local port, or point a name of its own at it. Both are refused."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self.hosts = app, {f"{name}:{port}" for name in (_LOOPBACK, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def unframed(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = {"Content-Security-Policy": "frame-ancestors 'none'", "Referrer-Policy": "same-origin"}
                MutableHeaders(scope=message).update(headers)
            await send(message)

        if scope["type"] == "lifespan" or not (refusal := self._refusal(Headers(scope=scope))):
            await self.app(scope, receive, unframed)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await refusal(scope, receive, send)

    def _refusal(self, headers: Headers) -> PlainTextResponse | None:
        host = headers.get("host")
        if host not in self.hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("tracerfit serves only its own page, at the address that it printed.", 403)
        if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > MAX_FILE_BYTES:
            return PlainTextResponse(f"A file may have {MAX_FILE_BYTES / 1e6:.0f} MB at most; thin it first.", 413)
        return None


def serve(port: int, open_browser: bool, folder: Path | None, announce: Callable[[str], None]) -> None:
    """A launcher that is clicked again only opens the browser."""
    folder = _made(folder or platformdirs.user_data_path("tracerfit", appauthor=False) / "projects")
    if open_browser and not port and (address := launching.running_at(folder)):
        announce(f"tracerfit is already at {address}")
        webbrowser.open(address)
        return
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Cannot use port {port} ({error.strerror}); choose another, or leave out ", change.option("port"), "."
        ) from None
    port, secret = listener.getsockname()[1], secrets.token_urlsafe(24)

    def stop() -> None:
        server.should_exit = True

    app = Guard(App(frame(), server_for(Shelf(folder), secret, stop), static_assets=_assets()), port)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", log_config=None, timeout_graceful_shutdown=1))
    address = f"http://{_LOOPBACK}:{port}/?key={secret}"
    with launching.announced(folder, address), contextlib.suppress(KeyboardInterrupt):
        announce(f"tracerfit is at {address} (Ctrl+C stops it)")
        if open_browser:
            webbrowser.open(address)
        server.run([listener])


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot keep projects in {folder} ({error.strerror}); name another with ", change.option("projects"), "."
        ) from None
    return folder.resolve()


def _assets() -> dict[str, str | Path]:
    plotly = importlib.util.find_spec("plotly")
    assert plotly and plotly.origin
    script = Path(plotly.origin).with_name("package_data") / "plotly.min.js"
    return {"/plotly.min.js": script, "/sketches": SKETCHES, "/static": Path(__file__).with_name("static")}
