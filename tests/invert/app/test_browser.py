"""The app as a user meets it: its own server on a free port, and real Chromium."""

import http.client
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from invert.api import examples
from tests.invert.curves import TIMES, pulse

CHROMIUM = shutil.which("chromium")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def address():
    with subprocess.Popen(
        [sys.executable, "-m", "invert", "app", "--no-browser"], stdout=subprocess.PIPE, text=True
    ) as app:
        yield re.search(r"http://\S+", app.stdout.readline())[0]
        app.terminate()


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not on the path; make browser installs it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def open_tab(browser, address):
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.on("request", lambda request: request.url.startswith((address, "data:")) or faults.append(request.url))
    context.on("weberror", lambda error: faults.append(str(error.error)))

    def opened():
        page = context.new_page()
        page.goto(address)
        expect(page.get_by_text("Bring the file you have")).to_be_visible()
        return page

    yield opened
    assert not any(page.locator(".shiny-output-error").count() for page in context.pages)
    context.close()
    assert faults == []


def picture(page, name):
    """For a person to look at: set TRACERFIT_PICTURES to a folder."""
    if folder := os.environ.get("TRACERFIT_PICTURES"):
        page.wait_for_timeout(500)
        page.screenshot(path=Path(folder, f"{name}.png"))


def go(page, step):
    page.locator(f"nav [data-step={step}]").click()


def enter(page, name, **boxes):
    for box, text in boxes.items():
        control = page.locator(f"[data-argument={name}] [name={box}]")
        control.select_option(text) if box == "role" else control.fill(text)


def press_fit(page):
    page.locator("section:not([hidden]) [data-action=fit]").click()


def download(page, words, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=words).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def messy_workbook(path):
    book = openpyxl.Workbook()
    for title, seed in (("Sand", 2), ("Gravel", 3)):
        sheet = book.create_sheet(title)
        for row in (
            ["Column test", "<img src=x onerror=alert(1)>"],
            [],
            ["Sample", "Time (d)", "Br (mg/L)", "Cl (mg/L)"],
        ):
            sheet.append(row)
        for number, (t, c) in enumerate(zip(TIMES, 50 * pulse(seed)["c"], strict=True)):
            sheet.append([f"S{number}", t, c, 20 + number**1.5])
    book.save(path)
    return path


def test_a_column_from_a_messy_workbook_to_a_case_file_that_repeats_it(open_tab, tmp_path, tracerfit):
    page = open_tab()
    page.locator("#data").set_input_files(messy_workbook(tmp_path / "run 7.xlsx"))
    expect(page.locator("[data-slot=sheet]")).to_contain_text("as in “Sand” under “Sheet”")
    page.locator("[name=sheet]").select_option("Sand")
    expect(page.locator("[data-slot='column.c']")).to_contain_text("Br (mg/L)")
    picture(page, "question")
    page.locator("[name='column.c']").select_option("3")
    expect(page.locator("#reading")).to_contain_text("40 rows used")
    picture(page, "data")

    go(page, "model")
    picture(page, "gallery")
    page.locator("[data-action=model][data-value=column]").click()
    enter(page, "x", value="-30", unit="cm")
    expect(page.locator("[data-slot='argument.x']")).to_contain_text("must be at least 0")
    enter(page, "x", value="30")
    enter(page, "duration", value="12", unit="h")
    expect(page.locator("#trial img")).to_be_visible()
    before = page.locator("#trial img").get_attribute("src")
    enter(page, "c0", value="25", unit="mg/L")
    expect(page.locator("#trial img")).not_to_have_attribute("src", before)
    picture(page, "model")

    press_fit(page)
    expect(page.locator(".run").first).to_contain_text("R²")
    expect(page.locator(".verdict")).to_contain_text("“Free” beside c0")
    picture(page, "advice")
    page.locator(".advice", has_text="free c0").first.click()
    expect(page.locator(".verdict.good")).to_be_visible()
    picture(page, "fit")
    page.get_by_text("Compare the ticked fits").click()
    expect(page.locator("#comparison tbody tr").first).to_contain_text("fit 2")

    go(page, "use")
    page.locator("[name=limit]").fill("5 mg/L")
    page.locator("[name=changes]").fill("x=60; t=0:5:80")
    page.locator("[data-action=predict]").click()
    expect(page.locator("#prediction")).to_contain_text("first arrival")
    picture(page, "use")
    page.get_by_text("Project, author and purpose").click()
    page.locator("[name=author]").fill("The laboratory")
    page.wait_for_timeout(1000)  # typing is sent after a pause
    assert docx.Document(download(page, "For Word", tmp_path)).core_properties.author == "The laboratory"
    assert "first arrival" in download(page, "Report", tmp_path).read_text(encoding="utf-8")
    in_the_app = json.loads(zipfile.ZipFile(download(page, "Result folder", tmp_path)).read("result/result.json"))
    assert tracerfit("fit", download(page, "Case file", tmp_path), "--no-report", "--out", "again")[0] == 0
    assert json.loads(Path("again/result.json").read_bytes())["parameters"] == in_the_app["parameters"]
    assert in_the_app["parameters"]["c0"]["median"] == pytest.approx(50, rel=0.03)


def test_a_site_with_wells_beside_another_tab(open_tab):
    page, other = open_tab(), open_tab()
    page.locator(".example").select_option("patch")
    expect(page.locator("#reading")).to_contain_text("For wells, wells.csv")
    page.get_by_text("Add wells or an inlet curve").click()
    page.get_by_text("Remove wells.csv").click()
    expect(page.locator("#reading")).not_to_contain_text("For wells, wells.csv")
    page.locator("#wells").set_input_files(examples.FOLDER / "patch" / "wells.csv")
    expect(page.locator("#reading")).to_contain_text("For wells, wells.csv")
    other.locator(".paste").fill("t\t<b>dye</b>\n1\t0.1\n2\t0.5\n3\t0.9\n")
    expect(other.locator("#reading")).to_contain_text("“<b>dye</b>”")

    go(page, "model")
    expect(page.locator("#trial img")).to_be_visible()
    picture(page, "site-model")
    press_fit(page)
    expect(page.locator(".verdict.good")).to_be_visible()
    expect(page.locator(".estimates")).to_contain_text(re.compile(r"azimuth\s*6[12]\."))
    go(page, "use")
    page.locator("[name=limit]").fill("5 µg/L")
    page.locator("[data-action=predict]").click()
    expect(page.locator("#prediction")).to_contain_text("plume length")
    expect(other.locator("#runs")).to_be_empty()


def test_a_refused_file_loses_nothing(open_tab, tmp_path):
    page = open_tab()
    page.locator(".example").select_option("column")
    page.locator("[name=to]").fill("20")
    expect(page.locator("#reading")).to_contain_text("Passed over: rows")
    (tmp_path / "case.toml").write_text(f'data = "{(examples.FOLDER / "pool" / "data.csv").as_posix()}"')
    page.locator("#data").set_input_files(tmp_path / "case.toml")
    expect(page.locator("[data-slot=data]")).to_contain_text("is a case file")
    (tmp_path / "photo.csv").write_bytes(bytes(range(256)) * 9)
    page.locator("#data").set_input_files(tmp_path / "photo.csv")
    expect(page.locator("#step-data .problem", has_text="photo.csv")).to_be_visible()
    expect(page.locator("[name=to]")).to_have_value("20")
    expect(page.locator("[data-argument=x] [name=value]")).to_have_value("30")


def test_a_cancelled_fit_keeps_its_best_fit(open_tab, tmp_path):
    page = open_tab()
    # A logger's record is long enough to leave time for the click.
    t = np.linspace(0.01, 3, 40_000)
    pd.DataFrame(pulse(t=t)).to_csv(tmp_path / "log.csv", index=False)
    page.locator("#data").set_input_files(tmp_path / "log.csv")
    expect(page.locator("#reading")).to_contain_text("rows used")
    go(page, "model")
    page.locator("[data-action=model][data-value=column]").click()
    enter(page, "x", value="30")
    enter(page, "duration", value="0.5")
    press_fit(page)
    expect(page.locator("#progress")).to_contain_text("Sampling")
    page.get_by_text("Cancel", exact=True).click()
    expect(page.locator(".run")).to_contain_text("cancelled")
    expect(page.locator("#progress")).to_be_hidden()
    expect(page.locator(".estimates")).to_be_visible()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "elsewhere.invalid"}, 403),
        ({"Origin": "http://elsewhere.invalid"}, 403),
        ({"Origin": "null", "Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13",
          "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA=="}, 403),
        ({"Content-Length": "100000001"}, 413),
    ],
)  # fmt: skip
def test_other_hosts_origins_and_sizes_are_refused(address, headers, status):
    connection = http.client.HTTPConnection(address.split("/")[2], timeout=30)
    connection.request("GET", "/websocket/" if "Upgrade" in headers else "/", headers=headers)
    assert connection.getresponse().status == status
