"""What only a browser can show: plots that answer, work that survives, and who may see it."""

import http.client
import re

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from invert.app.launching import running_at
from tests.invert.app.user import Server
from tests.invert.curves import TIMES, pulse

MARKUP = "<img src=x onerror=alert(1)>"


def messy_workbook(path):
    book = openpyxl.Workbook()
    for title, seed in (("Sand", 2), ("Gravel", 3)):
        sheet, values = book.create_sheet(title), 50 * pulse(seed)["c"]
        values[30] = 35
        for row in (["Column test", MARKUP], [], ["Sample", "Time (d)", f"Br {MARKUP} (mg/L)", "Cl (mg/L)"]):
            sheet.append(row)
        for number, (t, c) in enumerate(zip(TIMES, values, strict=True)):
            sheet.append([f"S{number}", t, c, 20 + number**1.5])
    book.save(path)
    return path


def test_from_a_messy_workbook_through_the_plots_to_a_signed_report(user, tmp_path):
    user.drop(messy_workbook(tmp_path / "run 7.xlsx"))
    user["[data-slot=sheet] button"].click()
    expect(user["[data-slot='columns.c']"]).to_contain_text(MARKUP)
    user.enter("columns.c", "3")
    user.choose_model("column")
    user.click("Pulse")
    user.give(x="-30 cm", duration="12 h")
    expect(user["[data-slot='argument.x']"]).to_contain_text("must be at least 0")
    user.give(x="30 cm")
    user.page.get_by_role("button", name="Fit", exact=True).dblclick()
    expect(user["#verdict"]).to_be_visible()
    expect(user[".run"]).to_have_count(1)
    expect(user[".legend"]).to_contain_text("outlier")

    user.page.mouse.click(*user.at(TIMES[30], 35))
    expect(user["#filters"]).to_contain_text("without row 34")
    expect(user["#stale"]).to_contain_text("changed the rows")
    user.picture("stale")
    user.page.mouse.click(*user.at(TIMES[30], 35))
    expect(user["#stale, .chip[data-action=unfilter]"]).to_have_count(0)
    start, end = user.at(TIMES[2] + 0.01, 20), user.at(TIMES[29] + 0.01, 20)
    user.page.mouse.move(*start)
    user.page.mouse.down()
    user.page.mouse.move(*end, steps=4)
    user.page.mouse.up()
    expect(user["#filters"]).to_contain_text(re.compile(r"t ≥ .* d.*t ≤ .* d", re.S))
    user.click("Fit again")
    expect(user["#provenance"]).to_contain_text("Fit 2")
    expect(user[".verdict.good"]).to_be_visible()
    assert len(next(one for one in user.figure()["data"] if one["name"] == "measured")["x"]) == 27
    user.click("Log")
    assert user[".plot"].evaluate("plot => plot._fullLayout.yaxis.type") == "log"
    assert user.download("SVG").read_text(encoding="utf-8").startswith("<svg")
    assert pd.read_csv(user.download("Save as CSV")).set_index("Parameter")["Estimate"]["c0"] == pytest.approx(
        50, rel=0.05
    )
    user.picture("window")

    user.click(re.compile("^Next: predict"))
    user.enter("title", "Typed after the fit")
    assert docx.Document(user.download("For Word")).core_properties.title == "Typed after the fit"
    user.page.set_viewport_size({"width": 375, "height": 700})
    for step in ("Data", "Experiment", "Fit", "Use"):
        user["nav button"].filter(has_text=step).click()
        expect(user["nav [aria-current=true]"]).to_contain_text(step)
        assert user.page.evaluate("document.documentElement.scrollWidth") == 375


def test_a_doubt_is_asked_beside_its_control(user, tmp_path):
    t = pd.date_range("2025-06-01 08:00", periods=12, freq="10min")
    table = {"Date time": t, "Elapsed (min)": 12 * np.arange(12), "Br (mg/L)": np.linspace(0, 1, 12).round(2)}
    pd.DataFrame(table).to_csv(tmp_path / "log.csv", index=False)
    user.drop(tmp_path / "log.csv")
    expect(doubt := user["[data-slot='columns.t'] .doubt"]).to_be_visible()
    user.picture("doubt")
    doubt.locator("button").last.click()
    expect(user[".doubt"]).to_have_count(0)


def test_work_survives_a_reload_and_a_kill_and_needs_the_secret(visit, tmp_path):
    pd.DataFrame(pulse(t=np.linspace(0.01, 3, 2000))).round(5).to_csv(tmp_path / "log.csv", index=False)
    with Server(tmp_path / "projects") as server:
        user = visit(server.address)
        user["#upload"].set_input_files(tmp_path / "log.csv")
        user.choose_model("column")
        user.click("Pulse")
        user.give(x="30", duration="0.5")
        expect(user["#onward"]).to_contain_text("first guess")
        user.page.reload()
        expect(user.control("x:value")).to_have_value("30")
        user.click("Fit")
        expect(user["#estimates"]).to_be_visible()
        assert running_at(server.folder) == server.address
        user.page.close()
    assert running_at(server.folder) is None

    with Server(tmp_path / "projects") as again:
        bare = again.address.partition("?")[0]
        (project,) = (path.parent.name for path in again.folder.glob("*/case.toml"))
        for address in (f"{bare}?project={project}", f"{bare}?{server.address.partition('?')[2]}"):
            guest = visit(address)
            expect(guest["#guest"]).to_be_visible()
            expect(guest[".saved, nav"]).to_have_count(0)
        user = visit(again.address)
        user.picture("projects")
        user.click("Open")
        expect(user["#estimates"]).to_contain_text(re.compile(r"v\s*2[45]\."))
        user.click("Projects")
        user.page.on("dialog", lambda dialog: dialog.accept())
        user.click("Delete")
        expect(user[".saved"]).to_have_count(0)
        user.click("Quit tracerfit")
        assert again.process.wait(60) == 0 and not list(again.folder.iterdir())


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
def test_other_hosts_origins_and_sizes_are_refused(server, headers, status):
    connection = http.client.HTTPConnection(server.address.split("/")[2], timeout=30)
    connection.request("GET", "/websocket/" if "Upgrade" in headers else "/", headers=headers)
    assert connection.getresponse().status == status
