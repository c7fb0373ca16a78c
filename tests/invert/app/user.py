"""Someone at the app, who counts each click, drop and filled field."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import expect

_DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, bytes] of files) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.querySelector("main").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
_PLACE = """(plot, [x, y]) => {
    const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
}"""


class Server:
    def __init__(self, folder):
        command = [sys.executable, "-m", "invert", "app", "--no-browser", "--projects", folder]
        self.folder, self.process = folder, subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.address = re.search(r"http://\S+", self.process.stdout.readline())[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()


class User:
    def __init__(self, page, address, folder):
        self.page, self.folder, self.actions = page, folder, 0
        page.set_default_timeout(120_000)
        page.goto(address)
        expect(page.locator("main")).to_be_visible()

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def control(self, key):
        return self[f":is(input, select)[data-key='{key}']"]

    def drop(self, *paths):
        self.actions += 1
        self.page.evaluate(_DROP, [[Path(path).name, list(Path(path).read_bytes())] for path in paths])

    def click(self, words):
        self.actions += 1
        self.page.get_by_role("button", name=words, exact=isinstance(words, str)).first.click()

    def enter(self, key, text):
        self.actions += 1
        control = self.control(key)
        control.select_option(text) if control.evaluate("e => e.nodeName") == "SELECT" else control.fill(text)

    def give(self, **values):
        for name, text in values.items():
            self.enter(f"{name}:value", text)

    def choose_model(self, name):
        self.click("Next: the experiment")
        self.actions += 1
        self[f".card[data-value={name}]"].click()

    def fit(self):
        """Returns R²."""
        self.click("Fit")
        expect(self["#verdict"]).to_be_visible()
        return float(self["#r2"].inner_text().split()[-1])

    def download(self, words):
        with self.page.expect_download() as started:
            self.click(words)
        started.value.save_as(path := self.folder / started.value.suggested_filename)
        return path

    def hand_in(self):
        self.click(re.compile("^Next: predict"))
        return self.download("Report").read_text(encoding="utf-8")

    def figure(self):
        return json.loads(self[".plot"].first.get_attribute("data-figure"))

    def at(self, x, y):
        """Where a point of the first plot is on the screen."""
        self[".plot .main-svg"].first.wait_for()
        return self[".plot"].first.evaluate(_PLACE, [x, y])

    def picture(self, name):
        """To be looked at, at both widths: set TRACERFIT_PICTURES to a folder."""
        for width, height in ((375, 700), (1280, 720)) if (folder := os.environ.get("TRACERFIT_PICTURES")) else ():
            self.page.set_viewport_size({"width": width, "height": height})
            self.page.wait_for_timeout(1200)
            self.page.screenshot(path=Path(folder, f"{name}-{width}.png"), full_page=width < 400)
