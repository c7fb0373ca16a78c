"""Work that is kept, and what may be brought in. A tab is driven here without a browser."""

import html
import io
import json
import re
import sys
import time
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import forward
import invert
from invert.api import examples
from invert.api.result import fit_of
from invert.app.projects.shelf import Shelf
from invert.app.tab import STEPS, Tab
from invert.app.views import page
from invert.messages.keywords import in_keywords
from tests.invert.curves import TIMES, pulse

DATA = pd.DataFrame(pulse()).rename(columns={"t": "t (d)", "c": "Br (mg/L)"}).to_csv(index=False).encode()
CASE = 'model = "column"\nfree = ["v", "DL"]\nnoise = "gaussian"\nrivals = "none"\ndata = "run.csv"\n'
FIXED = '[fixed]\nx = "30 cm"\nduration = "12 h"\n'


@pytest.fixture
def tab(tmp_path):
    return Tab(Shelf(tmp_path / "projects"))


@pytest.fixture
def fitted(tab):
    tab.receive("", {"case.toml": (CASE + FIXED).encode(), "run.csv": DATA})
    return fit(tab)


def do(tab, *event):
    tab.act(*event)
    assert not tab.complaint, in_keywords(tab.complaint)


def fit(tab):
    do(tab, "fit")
    while tab.run.is_running:
        time.sleep(0.02)
    assert not tab.run.problem
    return tab


def shown(tab, step=None):
    tab.view.step = step or tab.view.step
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", str(page.view(tab)))).split())


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, one in files.items():
            archive.writestr(name, one)
    return content.getvalue()


def medians(tab):
    return {name: entry["median"] for name, entry in tab.run.result.parameters.items()}


def test_the_command_line_opens_a_project(fitted, tracerfit):
    folder = fitted.project.folder
    assert tracerfit("fit", folder / "case.toml", "--no-report", "--out", "again")[0] == 0
    assert invert.load("again").parameters == invert.load(folder / "fits/1/result").parameters


def test_the_app_opens_its_own_downloads(fitted, tmp_path):
    do(fitted, "rename", fitted.project.folder.name, "Sand: <b>A</b>")
    do(fitted, "hand_out", "", "zip")
    of_the_fit = fitted.download
    do(fitted, "pack", fitted.project.folder.name)
    for download in (of_the_fit, fitted.download):
        other = Tab(Shelf(tmp_path / "elsewhere"))
        other.receive("", dict([download]))
        assert not other.complaint and medians(other) == medians(fitted)
        assert "Out of date" not in shown(other)
    assert other.project.name == "Sand: <b>A</b>" and "<b>A" not in str(page.view(other))
    do(fitted, "hand_out", "", "html")
    other.receive("", dict([fitted.download]))
    assert "is a report" in shown(other)


def test_a_result_of_the_command_line_opens_and_fits_again(tab, pulse_result, tmp_path):
    pulse_result.save(tmp_path / "out", report=False)
    tab.receive("", {"out.zip": zipped({f"out/{one.name}": one.read_bytes() for one in (tmp_path / "out").iterdir()})})
    before = medians(tab)
    assert before["v"] == pulse_result.parameters["v"]["median"]
    assert medians(fit(tab)) == pytest.approx(before, rel=0.01)


def test_cxtfit_input_gives_a_project_for_each_case(tab, measured):
    tab.receive("", {"3A.IN": next((measured / "cxtfit").glob("*3A*")).read_bytes()})
    assert len(tab.shelf.listed()) == 3 and "Out of date" not in shown(fit(tab))
    assert medians(tab)["v"] == pytest.approx(2.4515, rel=0.005)


@pytest.mark.parametrize("name", examples.titles())
def test_each_example_opens_with_nothing_left_to_ask(tab, name):
    do(tab, "example", "", name)
    before = tab.form.case()
    do(tab, "option", "title", before["title"])
    assert tab.form.case() == before and not any(setup.blanks for setup in tab.form.setups)
    for step in STEPS:
        tab.view.step = step
        assert 'class="problem"' not in str(page.view(tab))


@pytest.mark.parametrize(
    "entry",
    [
        'data = "{}"',
        'data = "../outside.csv"',
        'data = "run.csv"\nwells = "{}"',
        'data = "run.csv"\nprior_from = "{}"',
        'data = "run.csv"\nfixed = {{ inlet = "{}" }}',
        'data = "run.csv"\nfixed = {{ v = "{}" }}',
        'data = "run.csv"\nfixed = {{ flow_rate = "1.csv" }}',
        'data = "run.csv"\nfixed = {{ VC = {{ rate = "{}" }} }}',
        'data = "run.csv"\nchain = ["x", "y"]\nfixed = {{ y = {{ rate = "{}" }} }}',
        'data = "run.csv"\nwells = "Wells"\nby_file = {{ "wells.data" = "{}" }}',
        'experiments = [{{ data = "run.csv" }}, {{ data = "{}" }}]',
        '[[fit]]\ndata = "{}"',
    ],
)
def test_a_case_can_name_only_what_came_with_it(tab, tmp_path, monkeypatch, entry):
    monkeypatch.chdir(tmp_path)
    for name in ("outside.csv", "1.csv"):
        Path(name).write_bytes(DATA)
    case = f'model = "column"\n{entry.format((tmp_path / "outside.csv").as_posix())}'
    tab.receive("", {"case.toml": case.encode(), "run.csv": DATA})
    assert re.search("did not come|no option", in_keywords(tab.complaint))
    assert not list(tab.shelf.folder.glob("*"))


def test_a_typed_path_is_not_read(tab, tmp_path):
    (path := tmp_path / "flow.csv").write_text("t (d),v (cm/d)\n0,25\n1,20\n")
    tab.receive("", {"case.toml": (CASE + FIXED).encode(), "run.csv": DATA})
    do(tab, "argument", "v:role", "fixed")
    do(tab, "argument", "v:value", str(path))
    tab.act("fit")
    assert "neither a number nor a file of this project" in shown(tab) and not tab.project.runs
    tab.receive("v", {"flow.csv": path.read_bytes()})
    assert "For v, flow.csv" in shown(tab, "data")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"../escaped.csv": DATA}, "outside its folder"),
        ({"/escaped.csv": DATA}, "outside its folder"),
        ({"..\\escaped.csv": DATA}, "outside its folder"),
        ({"huge.csv": 100_000_001}, "unpacks to more"),
        ({}, "is empty"),
    ],
)
def test_an_archive_stays_within_bounds(tab, tmp_path, files, words):
    tab.receive("", {"a.zip": zipped({name: bytes(one) for name, one in files.items()})})
    assert words in in_keywords(tab.complaint) and not list(tmp_path.rglob("*.csv"))


def test_projects_are_listed_and_deleted(tab):
    tab.receive("", {"first.csv": DATA})
    do(tab, "condition", "", "t<2")
    assert "t < 2" in shown(tab, "use")
    tab.receive("", {"second.csv": DATA})
    assert tab.form.case() == {"data": "second.csv"}
    assert {one.name for one in Shelf(tab.shelf.folder).listed()} == {"first", "second"}
    do(tab, "delete", tab.project.folder.name)
    assert "No project is open" in shown(tab) and len(list(tab.shelf.folder.iterdir())) == 1


def test_a_result_is_marked_once_its_settings_change(fitted):
    assert "Fit 1 is of run.csv (model column; x = 30 cm; duration = 12 h)" in shown(fitted)
    do(fitted, "option", "title", "Sand")
    assert "Out of date" not in shown(fitted)
    do(fitted, "argument", "x:value", "31 cm")
    do(fitted, "rows", "0", "7")
    assert all("you have changed the rows and x" in shown(fitted, step) for step in ("fit", "use"))
    do(fitted, "restore")
    assert "Out of date" not in shown(fitted) and fitted.form.options["title"] == "Sand"


def test_a_second_click_starts_nothing_and_a_cancelled_fit_keeps_its_best(tab):
    tab.receive("", {"case.toml": f'engine = "plain"\n{CASE}{FIXED}'.encode(), "run.csv": DATA})
    do(tab, "fit")
    do(tab, "fit")
    (run,) = tab.project.runs
    while run.is_running and not run.result:
        time.sleep(0.01)
    do(tab, "cancel")
    assert "stopped" in shown(tab) and not run.is_complete
    assert invert.load(run.folder / "result").parameters["v"]["best"] == pytest.approx(25, rel=0.02)


def test_advice_is_a_button_and_the_two_fits_can_be_compared(tab):
    case = CASE.replace('rivals = "none"\n', "") + FIXED + 'c0 = "1.6 mg/L"'
    tab.receive("", {"case.toml": case.encode(), "run.csv": DATA})
    words = shown(fit(tab))
    assert "“Find” beside c0" in words and "Try it: find c0" in words and "--free" not in words
    do(tab, "advice", "", html.unescape(re.search('data-action="advice".*?value="(.*?)"', str(page.view(tab)))[1]))
    assert medians(fit(tab))["c0"] == pytest.approx(1, rel=0.03)
    do(tab, "compare")
    assert list(tab.view.comparison.table["name"]) == ["fit 2", "fit 1"]
    do(tab, "figures")
    assert 'download="residuals.svg"' in str(page.view(tab))


def test_one_fit_is_the_prior_of_the_next(fitted):
    earlier = f"{fitted.project.folder.name}/1"
    c = forward.column(x=30, t=2 * TIMES, v=25, DL=20, R=2, duration=0.5) + pulse(3)["c"] - pulse(4)["c"]
    case = CASE.replace('"DL"', '"DL", "R"') + FIXED
    fitted.receive(
        "",
        {
            "case.toml": case.encode(),
            "run.csv": pd.DataFrame({"t (d)": 2 * TIMES, "c (mg/L)": c}).to_csv(index=False).encode(),
        },
    )
    do(fitted, "prior", "", earlier)
    do(fitted, "delete", earlier.partition("/")[0])
    assert medians(fit(fitted))["R"] == pytest.approx(2, rel=0.03)


def test_questions_find_their_own_times(fitted):
    do(fitted, "ask", "x", "3 m")
    do(fitted, "ask", "limit.", "0.1")
    fitted.act("predict")
    assert "with its unit, as in 0.1 mg/L" in shown(fitted, "use")
    do(fitted, "ask", "limit.", "100 µg/L")
    do(fitted, "predict")
    (kept,) = fit_of(fitted.run.folder / "result").record.predictions
    events = {one.name: one.median for one in kept.events}
    ends = [events["first_arrival"], events["time_below_limit"]]
    assert forward.column(x=300, t=ends, duration=0.5, **medians(fitted)) == pytest.approx(0.1, rel=0.03)
    assert f"The limit is first exceeded after {int(events['first_arrival'])}." in shown(fitted, "use")
    assert kept.question == "When does it arrive at x = 3 m?"


def test_a_far_place_is_waited_for_beside_a_background(tab):
    do(tab, "example", "", "stream")
    for event in (("option", "rivals", "none"), ("argument", "reading:add", "background")):
        do(tab, *event)
    fit(tab)
    for key, text in {"x": "6 km", "limit.": "0.5 mg/L"}.items():
        do(tab, "ask", key, text)
    do(tab, "predict")
    events, best = {one.name: one.median for one in fit_of(tab.run.result).record.predictions[0].events}, medians(tab)
    assert events["peak_time"] == pytest.approx(6000 * (1 + best["storage_ratio"]) / best["v"], rel=0.03)


def test_what_a_well_will_read_on_a_date(tab):
    do(tab, "example", "", "patch")
    do(tab, "option", "rivals", "none")
    fit(tab)
    for key, text in {"question": "reading", "well": "MW-06", "when": "2034-03-01"}.items():
        do(tab, "ask", key, text)
    do(tab, "predict")
    (kept,) = fit_of(tab.run.result).record.predictions
    site = {
        "source_east": 512340,
        "source_north": 4187620,
        "width": 12,
        "z2": 2,
        "thickness": 14,
        "v": 35,
        "alpha_x": 6,
    }
    well = {"east": 512391.6, "north": 4187650.8, "z_top": 0, "z_bottom": 3}
    assert kept.table["median"] == pytest.approx([forward.patch(t=20, **site, **well, **medians(tab))], rel=0.03)
    assert "What will be measured at MW-06 on 2034-03-01? Remove Expect" in shown(tab, "use")
    do(tab, "hand_out", "", "html")
    first_page = tab.download.content.decode().partition("<figure")[0]
    assert "MW-06 on 2034-03-01" in first_page and f"{kept.table['median'][0]:.2f}" in first_page


def test_what_a_window_leaves_out_stays_on_the_same_axis(tab):
    moments = pd.date_range("2025-06-01", periods=600, freq="10min")
    tab.receive("", {"log.csv": pd.DataFrame({"Time": moments, "c": range(600)}).to_csv(index=False).encode()})
    do(tab, "reading", "start", "first")
    do(tab, "window", "0", '["t", "0 min", "60 min"]')
    used, left_out = json.loads(html.unescape(re.search('data-figure="(.*?)"', str(page.view(tab)))[1]))["data"]
    assert left_out["x"][0] == pytest.approx(7 * used["x"][1])


def test_pasted_pore_volumes_need_no_velocity(tab):
    volumes = 25 * TIMES / 30
    do(tab, "paste", "", pd.DataFrame({"PV": volumes, "C/C0": pulse()["c"]}).to_csv(sep="\t", index=False))
    assert "40 rows used" in shown(tab)
    do(tab, "model", "", "column")
    assert tab.setup.blanks == ["x", "duration"] and "v" not in tab.setup.arguments
    do(tab, "argument", "x:value", "30 cm")
    do(tab, "argument", "duration:value", "0.4167")
    assert medians(fit(tab)) == pytest.approx({"alpha_x": 0.8}, rel=0.1)


@pytest.mark.parametrize("header", ["t", "Time (d)"])
def test_a_typed_unit_of_time_counts(tab, header):
    do(tab, "paste", "", f"{header}\tc\n1\t0.1\n2\t0.5\n3\t0.9\n")
    do(tab, "reading", "column_units.t", "min")
    assert tab.sight(tab.setup).case.units.time == "min"


@pytest.mark.skipif(sys.platform != "linux", reason="the launcher's format is that of the system")
def test_a_launcher_starts_this_python(tracerfit, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SUDO_USER", raising=False)
    assert tracerfit("app --shortcut")[0] == 0
    assert f"Exec={sys.executable} -m invert app\n" in (tmp_path / "Desktop" / "tracerfit.desktop").read_text()
