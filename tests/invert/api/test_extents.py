"""Samples with an extent, from the file to the prediction."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import forward
import invert
from invert.intake.case_files import single_request
from invert.intake.preview import read_case
from invert.intake.spec import merge
from invert.messages.change import as_keys
from invert.messages.flags import in_flags
from invert.messages.parts import changes_in
from invert.results.case_text import case_toml
from tests.invert.curves import codes

EDGES = np.array([0, 2, 5, 10, 20, 30.0])
CORE = {"t": 2, "duration": 1, "concentration": "resident"}
TANK = {"x": 77, "v": 10, "DL": 0, "y1": 6, "y2": 7.2, "width": 13.2}


def saved():
    return json.loads(Path("out/result.json").read_text(encoding="utf-8"))


def holds(name, truth):
    return saved()["parameters"][name]["lower"] < truth < saved()["parameters"][name]["upper"]


def request(folder, header, row, **options):
    rows = (row.format(a=a, b=b, middle=(a + b) / 2, c=1 / (1 + b)) for a, b in itertools.pairwise(EDGES))
    (folder / "core.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return single_request(folder / "core.csv", {"model": "column", "fixed": CORE, "units": "cm,d"} | options)


def test_slices_of_a_core(case):
    assert case("field/core-depth-intervals")[0] == 0
    assert holds("v", 8) and holds("alpha_x", 2.5)
    again = invert.fit("data.csv", "column", fixed={"t": 2, "duration": 1}, free="v,alpha_x", units="cm,d")
    assert again.parameters["alpha_x"]["lsq"] == pytest.approx(saved()["parameters"]["alpha_x"]["lsq"])
    assert not again.warnings


def test_ports_taken_as_points_are_pointed_out_and_the_advice_cures_it(case):
    assert "--extent y=1.2," in " ".join(case("field/tank-outlet-ports")[1].split())
    assert saved()["verdict"] != "good" and not holds("DT", 0.025)
    case("field/tank-outlet-ports", "--extent y=0")
    assert saved()["verdict"] == "good"
    case("field/tank-outlet-ports", '--extent "y=12 mm"')
    assert "assumed_value" not in codes(invert.load("out")) and holds("DT", 0.025)


def test_a_step_off_the_middle_is_advised_and_found(case):
    case("field/step-inlet-offset", "--no-posterior")
    assert "--free y0" in saved()["advice"][0]["change"]
    assert case("field/step-inlet-offset", "--free y0")[0] == 0
    assert holds("y0", 0.27) and holds("DT", 6e-5)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("depth_min,depth_max,c", "{a},{b},{c}", {}),
        ("depth_min_mm,depth_max_mm,c", "{a}e1,{b}e1,{c}", {}),
        ("x from,x to,c", "{a}e1,{b}e1,{c}", {"column_units": {"x": "mm"}}),
        ("Top (m),Bottom (m),c", "{a}e-2,{b}e-2,{c}", {}),
        ("c,Slice end (cm),Slice start (cm)", "{c},{b},{a}", {}),
        ("Tiefe von [cm];Tiefe bis [cm];c", "{a};{b};{c}", {}),
        ("Distance from (cm),Distance to (cm),Distance (cm),c", "{a},{b},{middle},{c}", {}),
        ("Depth (cm),c", "{a:g}-{b:g},{c}", {}),
        ("Depth,c", "{a:g}0 – {b:g}0 mm,{c}", {}),
        ("Horizon,c", "{a:g} to {b:g} cm,{c}", {"columns": {"x": "Horizon"}}),
        ("P,Q,c", "{a}e1,{b}e1,{c}", {"columns": {"x": "P,Q"}, "column_units": {"x": "mm"}}),
        ("P (cm),Q,c", "{b},{a},{c}", {"columns": {"x": [1, 2]}}),
    ],
)
def test_the_ways_in_which_slices_are_written(tmp_path, header, row, options):
    case = read_case(request(tmp_path, header, row, **options))
    np.testing.assert_allclose(case.experiments[0].columns["x_extent"], np.diff(EDGES))
    np.testing.assert_allclose(case.experiments[0].columns["x"], EDGES[1:] - np.diff(EDGES) / 2)
    assert not case.doubts


@pytest.mark.parametrize(
    ("header", "row", "options", "extent"),
    [
        ("x,depth_min,depth_max,c", "{middle},{a},{b},{c}", {"columns": {"x": "x"}}, "x_extent"),
        ("From (cm),To (cm),c", "{a},{b},{c}", {"columns": {"x": "To"}}, "x_extent"),
        ("x,Alku (cm),Loppu (cm),c", "{middle},{a},{b},{c}", {}, "x_extent"),
        ("t,Top (cm),Bottom (cm),c", "{b},{a},{b},{c}", {"fixed": {"x": 10}}, "x_extent"),
        ("t,Opened (d),Closed (d),c", "{b},{a},{b},{c}", {"fixed": {"x": 10}}, "t_extent"),
        ("Start (d),End (d),c", "{a},{b},{c}", {"fixed": {"x": 10}, "columns": {"t": "End"}}, "t_extent"),
    ],
)
def test_a_range_that_is_not_used_is_a_doubt_which_either_change_settles(tmp_path, header, row, options, extent):
    first = request(tmp_path, header, row, **options)
    (doubt,) = read_case(first).doubts
    *instead, confirm = changes_in(doubt)
    used, unused = (read_case(merge(first, as_keys(changes))) for changes in (instead, [confirm]))
    assert not used.doubts and not unused.doubts
    np.testing.assert_allclose(used.experiments[0].columns[extent], np.diff(EDGES))
    assert extent not in unused.experiments[0].columns


@pytest.mark.parametrize("slices", ["0-10 cm,10-30 cm", "Br 0–10 cm,Br 10–30 cm", "c (0 to 10 cm),c (10 to 30 cm)"])
def test_a_column_for_each_slice(tmp_path, slices):
    (experiment,) = read_case(request(tmp_path, f"t (d),{slices}", "{b},{c},{a}", fixed={})).experiments
    assert {*zip(experiment.columns["x"], experiment.columns["x_extent"], strict=True)} == {(5, 10), (20, 20)}


def test_the_number_of_a_probe_is_no_end_of_a_slice(tmp_path):
    header = "t (d),TDR 1 - 10 cm,TDR 2 - 30 cm"
    (experiment,) = read_case(request(tmp_path, header, "{b},{c},{a}", fixed={})).experiments
    assert set(experiment.columns["x"]) == {10, 30} and "x_extent" not in experiment.columns


def test_fractions_from_one_volume_to_the_next(tmp_path):
    fixed = {"x": 10, "flow_rate": "2 mL/d"}
    (experiment,) = read_case(request(tmp_path, "From (mL),To (mL),c", "{a},{b},{c}", fixed=fixed)).experiments
    np.testing.assert_allclose(experiment.columns["t_extent"], np.diff(EDGES) / 2)


def test_the_least_and_the_most_of_other_things_are_no_range(tmp_path):
    header = "x,c,pH min,pH max,Min (mg/L),Max (mg/L)"
    assert not read_case(request(tmp_path, header, "{middle},{c},6,7,0,{b}", columns={"c": "c"})).doubts


def test_t_min_beside_t_max_may_not_be_minutes(tmp_path):
    options = {"fixed": {"x": 10}, "columns": {"t": "t_min,t_max"}}
    (doubt,) = read_case(request(tmp_path, "t_min,t_max,c", "{a},{b},{c}", **options)).doubts
    assert "--column-unit t=d" in in_flags(doubt)


def test_at_a_site_two_depths_are_a_screen(tmp_path):
    options = {"model": "pool", "fixed": {"x": 10, "water_table_depth": 1}}
    for header, columns in (("depth_from,depth_to,c", {}), ("P,Q,c", {"z": "Q,P"})):
        (experiment,) = read_case(request(tmp_path, header, "{a},{b},{c}", columns=columns, **options)).experiments
        assert experiment.columns.keys() == {"z_top", "z_bottom"} and (experiment.columns["z_top"] == EDGES[:-1]).all()


@pytest.fixture(scope="module")
def core():
    truth = {"x": EDGES[1:] - np.diff(EDGES) / 2, "x_extent": np.diff(EDGES), "v": 8, "alpha_x": 1}
    c = forward.column(**CORE, **truth) + np.random.default_rng(1).normal(0, 0.002, 5)
    data = {"x from": EDGES[:-1], "x to": EDGES[1:], "c": c}
    return invert.fit(data, "column", fixed=CORE, free="v,alpha_x", sigma=0.002, units="cm,d")


def test_uneven_slices_are_one_curve_and_are_saved_repeated_and_drawn(core, tmp_path):
    core.save(tmp_path, report=False)
    content, rows = (
        json.loads((tmp_path / "result.json").read_text("utf-8")),
        pd.read_csv(tmp_path / "observations.csv"),
    )
    assert content["case"]["experiments"][0]["axis"] == "x" and rows["x_end"].tolist() == EDGES[1:].tolist()
    curves = pd.read_csv(tmp_path / "curves.csv")
    np.testing.assert_allclose(np.interp(rows["x"], curves["x"], curves["best"]), rows["fitted"], atol=0.01)
    (tmp_path / "again.toml").write_text(case_toml(content), encoding="utf-8")
    again = invert.fit(tmp_path / "again.toml", posterior=False)
    assert again.parameters["v"]["lsq"] == pytest.approx(core.parameters["v"]["lsq"]) and not again.warnings
    bars = invert.load(tmp_path).plot_fit().collections[0].get_segments()
    assert [bar[0, 0] for bar in bars] == EDGES[:-1].tolist()


def test_a_prediction_is_for_the_slices_that_are_asked_for(core):
    model = {"v": 8, "alpha_x": 1, **CORE}
    points = invert.predict(core, x=[5, 15], draws=100)
    assert any("are for points" in note for note in points.to_dict()["notes"])
    np.testing.assert_allclose(points.table["median"], forward.column(x=[5, 15], **model), atol=0.01)
    slices = forward.column(x=[5, 15], x_extent=10, **model)
    for asked in ({"x": [5, 15], "extent": {"x": "0.1 m"}}, {"points": {"x from": [0, 10], "x to": [10, 20]}}):
        table = invert.predict(core, draws=100, **asked).table
        np.testing.assert_allclose(table[["median", "overall_median"]].T, [slices] * 2, atol=0.01)


@pytest.mark.parametrize("as_columns", [False, True])
def test_ports_are_simulated_and_keep_their_width_in_a_prediction(as_columns):
    ports = invert.simulate(
        "strip_inlet", fixed=TANK | {"DT": 0.025, "y": "0.6:12.6:11"}, extent={"y": 1.2}, sigma=1e-3
    )
    assert ports["c"].sum() == pytest.approx(1, abs=0.01)
    data = ports.assign(y_from=ports["y"] - 0.6, y_to=ports["y"] + 0.6) if as_columns else ports
    fitted = invert.fit(data, "strip_inlet", fixed=TANK, free="DT", extent=None if as_columns else {"y": 1.2})
    for asked, size in (({}, 1.2), ({"extent": {"y": 0}}, 0)):
        table = invert.predict(fitted, y="0:13.2:23", draws=50, **asked).table
        expected = forward.strip_inlet(y=table["y"], y_extent=size, DT=0.025, **TANK)
        np.testing.assert_allclose(table["median"], expected, atol=0.005)


def test_a_result_with_only_the_ends_of_its_intervals_still_averages(tmp_path):
    data = {"start (d)": EDGES[:-1], "end (d)": EDGES[1:], "c": [0, 0.03, 0.6, 0.98, 1]}
    fitted = invert.fit(data, "column", fixed={"x": 7}, free="v,DL", posterior=False)
    fit = invert.api.result.fit_of(fitted)
    fit.record.case.experiments[0].columns.remove("t_extent")
    earlier = type(fit)(fit.record, fit.samples, fit.observations.drop(columns="t_extent"))
    np.testing.assert_allclose(earlier.problem.parts[0].predict(earlier.best)[0], fit.observations["fitted"])


def test_a_slice_that_is_placed_by_its_top_is_pointed_out():
    data = {"x": [0, 10, 20, 30, 40], "c": [0.15, 0.43, 0.21, 0.03, 0]}
    fitted = invert.fit(data, "column", fixed=CORE, free="v,alpha_x", extent={"x": 10}, posterior=False, rivals="none")
    assert "assumed_value" in codes(fitted)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--extent z=1", "can have an extent in x or y or t"),
        ("--extent y=-1", "must be at least 0"),
        ('--extent "y=1 h"', "y_extent"),
        ("--extent t=1h", "needs t"),
        ("--extent 1.2", "NAME=VALUE"),
    ],
)
def test_a_wrong_extent_is_refused(case, flags, words):
    status, _, errors = case("field/tank-outlet-ports", flags)
    assert status == 2 and words in errors
