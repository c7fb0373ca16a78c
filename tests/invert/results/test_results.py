"""The result folder, the report, and a result in a notebook."""

import base64
import errno
import json
import os
import re
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import forward
import invert
from invert.formatting import number, to_precision
from invert.results.case_text import case_toml
from invert.results.folder import seal_of
from tests.invert.curves import PULSE, TIMES, pulse

RELEASED = Path(__file__).with_name("released")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def saved(pulse_result, tmp_path):
    pulse_result.save(tmp_path / "out", report=False)
    return tmp_path / "out"


@pytest.fixture(scope="module")
def other_result():
    return invert.fit(pulse(7), "column", fixed=PULSE, free=["v", "DL"], posterior=False)


def test_a_result_comes_back_whole(pulse_result, other_result, saved):
    for result in (pulse_result, other_result):
        result.save(saved, report=False)
        loaded = invert.load(saved)
        assert loaded.to_dict() == result.to_dict() and loaded.summary() == result.summary()
        for table in ("samples", "observations", "curves"):
            pd.testing.assert_frame_equal(
                getattr(loaded, table), getattr(result, table), check_dtype=False, check_exact=True
            )


@pytest.mark.parametrize("folder", sorted(RELEASED.glob("format-*")), ids=lambda path: path.name)
def test_results_of_released_formats_still_open_report_and_predict(folder, tmp_path):
    result, written = invert.load(folder), json.loads((folder / "result.json").read_text(encoding="utf-8"))
    assert result.parameters["v"]["median"] == written["parameters"]["v"]["median"]
    first = result.observations.iloc[5]
    prediction = invert.predict(result, t=first["t"], experiment=first["experiment"], draws=100)
    assert prediction.table["median"][0] == pytest.approx(first["fitted"], abs=0.02)
    # Where the named model misfits, its rivals bring the overall prediction back to the data.
    assert prediction.table["overall_median"][0] == pytest.approx(first["observed"], abs=0.02)
    assert prediction.to_dict()["rivals"]
    result.save(tmp_path)
    assert "Temporal moments" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_failure_while_writing_leaves_the_earlier_result(other_result, saved, monkeypatch, failure):
    before, calls = contents(saved), []

    def fail_on_the_third_file(descriptor):
        calls.append(descriptor)
        if len(calls) == 3:
            raise failure

    monkeypatch.setattr(os, "fsync", fail_on_the_third_file)
    with pytest.raises((KeyboardInterrupt, invert.InputError), match=r"No space|^$"):
        other_result.save(saved, report=False)
    assert contents(saved) == before


def test_a_crash_while_moving_files_into_place_still_leaves_one_whole_result(other_result, saved, monkeypatch):
    replace, moved = Path.replace, []

    def die_after_one(path, target):
        if moved:
            raise OSError(errno.EIO, "gone")
        moved.append(replace(path, target))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", die_after_one)
        with pytest.raises(invert.InputError):
            other_result.save(saved, report=False)
    assert invert.load(saved).to_dict() == other_result.to_dict()


def test_only_our_own_files_are_replaced_or_removed(pulse_result, other_result, tmp_path):
    pulse_result.save(tmp_path)
    for name in ("notes.txt", "figures/mine.svg", "figures/priors.svg"):
        (tmp_path / name).write_text("mine")
    other_result.save(tmp_path, report=False)
    assert {str(path) for path in contents(tmp_path) if path.suffix not in (".csv", ".json")} == {
        "notes.txt",
        "figures/mine.svg",
        "figures/priors.svg",
    }
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "samples.csv").write_text("mine")
    with pytest.raises(invert.InputError, match="not tracerfit's"):
        other_result.save(tmp_path / "lab", report=False)
    assert contents(tmp_path / "lab") == {Path("samples.csv"): b"mine"}


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("result.json", lambda text: text[:200], "damaged"),
        ("result.json", lambda text: text.replace('"parameters"', '"other"'), "damaged"),
        ("result.json", lambda text: text.replace('"format": ', '"format": 9'), "newer tracerfit"),
        ("samples.csv", lambda text: text[:5000], "samples.csv has changed"),
        ("curves.csv", None, "curves.csv cannot be read"),
        ("result.json", None, "not a result folder"),
    ],
)
def test_a_damaged_or_newer_folder(saved, name, damage, message):
    path = saved / name
    path.write_text(damage(path.read_text())) if damage else path.unlink()
    with pytest.raises(invert.InputError, match=message):
        invert.load(saved)


def test_users_text_stays_text(tmp_path):
    names = ["=1+1", "<script>x</script>", r"$\bad{$", "\x1b[31mred [bold]", "'quoted"]
    data = pd.concat(pd.DataFrame({"well": name, **pulse(seed)}) for seed, name in enumerate(names))
    result = invert.fit(
        data, "column", fixed=PULSE, free=["v", "DL"], each=["sigma"], title="<img src=x> $5", noise="gaussian"
    )
    result.save(tmp_path, figures=["png"])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<img src=x" not in page and "\x1b" not in page + result.summary()
    drawn = "".join(ElementTree.parse(tmp_path / "figures" / "fit.svg").getroot().itertext())
    assert all(name in drawn for name in names[:3])
    for table in tmp_path.glob("*.csv"):
        assert not re.search(r'(^|,)"?=', table.read_text(encoding="utf-8"), re.M)
    assert set(invert.load(tmp_path).observations["well"]) == set(names)
    assert "=1+1.sigma" in invert.load(tmp_path).samples


def test_the_report_is_one_file_with_every_section(pulse_result, other_result, saved):
    result = invert.load(saved)
    result.attach(invert.predict(result, x="1:60:20", t="0:3:20", limit=0.2, draws=100))
    result.attach(invert.compare([result], noise=["gaussian", "student"]))
    result.save(saved, figures=["pdf"])
    page = (saved / "report.html").read_text(encoding="utf-8")
    assert {"Prediction", "Comparison"} <= {heading.split()[0] for heading in re.findall("<h3>(.*?)</h3>", page)}
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert sorted(base64.b64decode(source.split(",")[1]) for source in sources) == sorted(
        path.read_bytes() for path in saved.glob("figures/*.svg")
    )
    assert (saved / "figures" / "fit.pdf").read_bytes().startswith(b"%PDF") and "cm²/d" in page


def test_the_case_in_the_report_repeats_the_fit(tmp_path, monkeypatch):
    cells = ["<0.02" if value < 0.02 else value for value in pulse()["c"]]
    profile = {"x (m)": TIMES / 4, "c": forward.column(x=25 * TIMES, t=1, v=25, DL=20) + 0.01 * np.sin(TIMES**4 * 50)}
    experiments = [
        {"data": {"Time (h)": 24 * TIMES, "c": cells}, "fixed": PULSE, "free": {"R": {"min": 0.5, "max": 2}}},
        {"data": profile, "fixed": {"t": "1 d"}, "sigma": 0.01},
    ]
    result = invert.fit(model="column", free=["v", "DL"], units="cm,d", experiments=experiments, seed=3)
    result.save(tmp_path, report=False)
    (tmp_path / "repeat.toml").write_text(text := case_toml(result.to_dict()), encoding="utf-8")
    assert tomllib.loads(text)["seed"] == 3 and invert.fit(tmp_path / "repeat.toml").parameters == result.parameters


def test_a_result_of_an_unknown_model_opens_and_reports(pulse_result, saved):
    path = saved / "result.json"
    record = json.loads(path.read_text(encoding="utf-8").replace('"model": "column"', '"model": "mine"'))
    path.write_text(json.dumps(record | {"seal": seal_of(record)}))
    invert.load(saved).save(saved)
    assert (saved / "report.html").exists()
    with pytest.raises(invert.InputError, match="declare it"):
        invert.predict(saved)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_in_a_notebook(pulse_result):
    assert "<table" in pulse_result._repr_html_() and "cm/d" in pulse_result._repr_html_()
    plots = (
        pulse_result.plot_fit,
        pulse_result.plot_residuals,
        pulse_result.plot_sensitivity,
        lambda ax: pulse_result.plot_posterior("v", ax),
    )
    for plot in (*plots, invert.predict(pulse_result).plot, invert.design(pulse_result).plot):
        ax = Figure().subplots()
        assert plot(ax) is ax and ax.has_data()
    axes = Figure().subplots(2, 2)
    assert (pulse_result.plot_corner(axes) == axes).all() and pulse_result.plot_fit().has_data()
    assert pulse_result.to_arviz().posterior["DL"].shape == (4, len(pulse_result.samples) // 4)


def test_digits():
    assert [number(value) for value in (0, 1234.5, 0.012345, 9.996, 1.5e-7, None)] == [
        "0",
        "1230",
        "0.0123",
        "10.0",
        "1.50e-7",
        "–",
    ]
    assert [to_precision(*pair) for pair in ((2.451479, 0.003), (15.55, 7.5), (61712, 3700))] == [
        "2.4515",
        "15.6",
        "61700",
    ]


def test_a_field_of_the_wrong_type_is_named(saved):
    path = saved / "result.json"
    path.write_text(path.read_text(encoding="utf-8").replace('"n": 40', '"n": "forty"'), encoding="utf-8")
    with pytest.raises(invert.InputError, match=r"damaged.*`\$\.n`"):
        invert.load(saved)
