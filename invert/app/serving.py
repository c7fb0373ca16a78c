"""The local server, and what it refuses."""

import contextlib
import socket
import webbrowser
from collections.abc import Callable
from pathlib import Path

import uvicorn
from shiny import App
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from invert.app.page import page
from invert.app.session import server
from invert.errors import InputError
from invert.messages import change
from invert.tables.files import MAX_FILE_BYTES

_LOOPBACK = "127.0.0.1"


class Guard:
    """Any web page can make a browser call a local port, or point a name of its own at it. Both are refused."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self.hosts = app, {f"{name}:{port}" for name in (_LOOPBACK, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def unframed(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = "frame-ancestors 'none'"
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


def serve(port: int, open_browser: bool, announce: Callable[[str], None]) -> None:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Cannot use port {port} ({error.strerror}); choose another, or leave out ", change.option("port"), "."
        ) from None
    port = listener.getsockname()[1]
    app = Guard(App(page(), server, static_assets=Path(__file__).with_name("static")), port)
    announce(address := f"http://{_LOOPBACK}:{port}/")
    if open_browser:
        webbrowser.open(address)
    with contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=1)).run([listener])
