"""The app as a user meets it: its own server on a free port, and real Chromium."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.invert.app.user import Server, User

CHROMIUM = shutil.which("chromium")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
expect.set_options(timeout=120_000)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("projects")) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not on the path; make browser installs it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path, request):
    """Opens an address. No test may leave a message in the console, or reach beyond this computer."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 720}), []
    local = ("http://127.0.0.1:", "data:", "blob:")
    context.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("console", lambda said: said.type in ("error", "warning") and faults.append((said.text, said.location)))
    yield lambda address: User(context.new_page(), address, tmp_path)
    if folder := os.environ.get("TRACERFIT_PICTURES"):
        context.pages[-1].screenshot(path=Path(folder, f"last-{request.node.name[5:25]}.png"))
    context.close()
    assert faults == []


@pytest.fixture
def user(visit, server):
    return visit(server.address)
