"""Sites as consultants have them: maps, screens, ties, and what a regulator asks."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import forward
import invert
from forward.site import on_map
from tests.invert.curves import PULSE, pulse

SOURCE = {"v": 30, "width": 10, "z2": 2, "alpha_x": 5, "alpha_z": 0.03}
TRUTH = {"alpha_y": 0.5, "decay": 1.0}
X, Y = np.array([[20, 20, 25, 50, 50, 55, 90, 90, 140], [0, 9, -9, 0, 14, -12, 5, -15, 0.0]])
TOP = np.array([0, 0, 1, 3, 0, 0, 1, 0, 0.0])
ORIGIN = {"source_east": 512340, "source_north": 4187620}


def best(name):
    return json.loads(Path("out/result.json").read_text(encoding="utf-8"))["parameters"][name]["best"]


def site(azimuth=62):
    east, north = on_map(X, Y, ORIGIN | {"azimuth": azimuth})
    exact = forward.patch(x=X, y=Y, z_top=TOP, z_bottom=TOP + 3, **SOURCE, **TRUTH)
    wells = pd.DataFrame(
        {"Well": [f"W{n}" for n in range(9)], "east": east, "north": north, "z_top": TOP, "z_bottom": TOP + 3}
    )
    return pd.DataFrame(
        {"Well": wells["Well"], "c": exact * np.exp(np.random.default_rng(1).normal(0, 0.02, 9))}
    ), wells


def fit_site(data, wells, fixed=(), free=(), **options):
    options = {"noise": "lognormal", "posterior": False} | options
    free = dict.fromkeys([*TRUTH, "azimuth"]) | dict(free)
    return invert.fit(data, "patch", wells=wells, fixed=SOURCE | ORIGIN | dict(fixed), free=free, **options)


@pytest.fixture(scope="module")
def fitted():
    return fit_site(*site(), posterior=True)


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("azimuth-4deg", "--free azimuth --no-posterior", {"azimuth": (93, 95), "alpha_x": (3, 9)}),
        (
            "cumulative-profile",
            "--model slug_cumulative --set area=none --set concentration=none",
            {"alpha_x": (0.75, 0.85)},
        ),
        ("map-coordinates", "--set source_east=500 --set source_north=800 --free azimuth", {"azimuth": (143, 147)}),
        ("patch-source", "--model patch --set porosity=none", {"half_life": (0.199, 0.201)}),
        ("screens", "--noise lognormal", {"alpha_z": (0.02, 0.04)}),
        ("tied-parameters", "", {"omega": (0.72, 0.88), "beta": (0.68, 0.72)}),
        (
            "upstream-profile",
            "--model slug --set concentration=none --set area=none --free amount",
            {"DL": (0.98, 1.02)},
        ),
    ],
)
def test_cases(case, name, flags, expected):
    assert case(f"sites/{name}", flags)[0] == 0
    assert {key: low < best(key) < high for key, (low, high) in expected.items()} == dict.fromkeys(expected, True)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("utm", "--wells wells.csv", "--free azimuth"),
        ("utm", "--wells xy.csv", "look like map coordinates"),
        ("patch-source", "", "use the model patch"),
        ("upstream-profile", "", "use the model slug"),
    ],
)
def test_the_way_on_is_named(case, name, flags, words):
    status, _, errors = case(f"sites/{name}", flags)
    assert status == 2 and words in errors


def test_x_and_y_that_look_like_a_map_can_be_insisted_on(case):
    status, said, _ = case("sites/utm", '--wells xy.csv --column "x=X (m)"')
    assert status != 2 and "does not describe the data" in said


def test_a_cumulative_profile_is_advised(case):
    assert "slug_cumulative" in case("sites/cumulative-profile")[1]


def test_one_well_and_a_finite_time(case):
    assert "0.0010022" in case("sites/one-well")[1]
    source = {"z": 0, "length": 1, "v": 2, "infiltration": 0.03, "porosity": 0.3, "t": 1.5, "R": 1.2}
    wells = {"x": [1.5, 2], "c": forward.leachate(x=[1.5, 2], alpha_x=2, alpha_z=0.001, **source)}
    found = invert.classic("two-wells", wells, fixed=source).estimates
    assert (found["alpha_x"], found["alpha_z"]) == pytest.approx((2, 0.001), rel=1e-5)


@pytest.mark.parametrize("azimuth", [0.2, 181, 359.5])
@pytest.mark.parametrize("wish", [{}, {"min": 0, "max": 360}])
def test_a_free_azimuth_wraps_round(azimuth, wish):
    found = fit_site(*site(azimuth), free={"azimuth": wish}).parameters["azimuth"]["best"]
    assert abs((found - azimuth + 180) % 360 - 180) < 0.3


def test_a_sector_may_run_through_north():
    found = fit_site(*site(3), free={"azimuth": {"min": 340, "max": 20}}).parameters["azimuth"]["best"]
    assert found == pytest.approx(363, abs=0.3)


@pytest.mark.parametrize(
    ("headers", "level", "options"),
    [
        (["Easting (m)", "Northing (m)", "Top of screen (m)", "Bottom of screen (m)"], 0, {}),
        (["UTM_X", "UTM_Y", "Screen top (m bgs)", "Screen base (m bgs)"], 4, {"fixed": {"water_table_depth": 4}}),
        (["X", "Y", "Screen top (m amsl)", "Screen bottom (m amsl)"], -90, {"fixed": {"water_table": 90}}),
        (["E", "N", "Screen top", "Screen bottom"], -90, {"fixed": {"water_table": 90}}),
        (["a", "b", "f", "g"], 0, {"columns": {"east": "a", "north": "b", "z_top": "f", "z_bottom": "g"}}),
    ],
)
def test_a_wells_file_under_its_usual_headers(fitted, headers, level, options):
    data, wells = site()
    wells[["z_top", "z_bottom"]] = np.abs(wells[["z_top", "z_bottom"]] + level)
    wells.columns = ["Well", *headers]
    result = fit_site(data, wells, units="m,yr", **options)
    assert result.parameters["alpha_y"]["best"] == pytest.approx(fitted.parameters["alpha_y"]["best"], rel=1e-3)
    if "fixed" in options:
        with pytest.raises(invert.InputError, match="water_table"):
            fit_site(data, wells, units="m,yr")


def test_plume_length_and_outline_are_where_the_limit_is_met(fitted):
    prediction = invert.predict(fitted, limit=1e-3, draws=200)
    (event,) = prediction.events.query("name == 'plume_length'").to_dict("records")
    length = brentq(lambda x: forward.patch(x=x, y=0, z=0, **SOURCE, **TRUTH) - 1e-3, 1, 1e3)
    assert event["lower"] < length < event["upper"] < 1.1 * event["lower"]
    on_a_short_grid = invert.predict(fitted, x="0:50:6", z=0, limit=1e-3, draws=200)
    assert on_a_short_grid.events["median"].item() == pytest.approx(event["median"], rel=1e-3)
    outline = prediction.to_dict()["outlines"][0]
    there = forward.patch(**outline, **ORIGIN, azimuth=62, z=0, **SOURCE, **TRUTH)
    assert np.median(np.abs(np.log(there / 1e-3))) < 0.2


def test_time_below_the_limit(fitted):
    well = {"x": 60, "y": 0, "z_top": 0, "z_bottom": 3, "duration": 10}
    prediction = invert.predict(fitted, well, t="0:11:23", limit=1e-4, draws=200)
    events = prediction.events.set_index("name")
    time = brentq(lambda t: forward.patch(t=t, **well, **SOURCE, **TRUTH) - 1e-4, 10, 50)
    assert events.loc["time_below_limit", "median"] == pytest.approx(time, rel=2e-3)
    assert events.loc["time_after_removal", "median"] == pytest.approx(time - 10, rel=1e-2)
    assert prediction.plot().get_yscale() == "log"


def test_the_report_has_a_plan_and_a_section(fitted, tmp_path):
    fitted.attach(invert.predict(fitted, limit=1e-3, draws=50))
    fitted.save(tmp_path)
    assert ">0.001, in " in (tmp_path / "figures" / "plan.svg").read_text(encoding="utf-8")
    assert "screen" in (tmp_path / "figures" / "section.svg").read_text(encoding="utf-8")


def test_a_design_avoids_non_detects(fitted):
    east, north = on_map(np.array([30, 400]), np.zeros(2), ORIGIN | {"azimuth": 62})
    points = {"Easting": east, "Northing": north, "Screen top": [0, 0], "Screen bottom": [3, 3]}
    chosen = [
        invert.design(fitted, points=points, n=1, targets=["decay"], **limit).best["east"].item()
        for limit in ({}, {"detection_limit": 1e-3})
    ]
    assert chosen == pytest.approx(east[::-1])
    screens = invert.design(fitted, {"x": 40, "z_top": [0, 3], "z_bottom": [3, 6]}, n=2).table
    assert sorted(zip(screens["z_top"], screens["z_bottom"], strict=True)) == [(0, 3), (3, 6)]


def test_a_tie_is_followed_saved_and_repeated(tmp_path):
    tied = invert.fit(pulse(), "column", fixed=PULSE, free=["v"], tied={"DL": "1.8^2*v/4"})
    assert tied.derived["DL"]["median"] == pytest.approx(0.81 * tied.parameters["v"]["median"])
    tied.save(tmp_path / "out")
    assert "1.8^2*v/4" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    moved = invert.predict(tmp_path / "out", v=10, t=3).table["median"].item()
    assert moved == pytest.approx(forward.column(t=3, v=10, DL=8.1, **PULSE))


@pytest.mark.parametrize(
    ("tied", "words"),
    [
        ({"DL": "__import__('os').getcwd()"}, "Cannot read the tie"),
        ({"DL": "v.real.real"}, "Cannot read the tie"),
        ({"DL": "velocity/2"}, "has no value"),
        ({"DL": "R", "R": "DL"}, "in a circle"),
        ({"DL": "9**9**9"}, "must be greater than 0"),
        ({"DL": "-v"}, "must be greater than 0"),
    ],
)
def test_a_tie_is_arithmetic_only(tied, words):
    with pytest.raises(invert.InputError, match=words):
        invert.fit(pulse(), "column", fixed=PULSE, free=["v"], tied=tied)


def test_v_and_r_from_the_medium_in_their_own_units():
    medium = {"gradient": 0.01, "porosity": 0.25, "Kd": "0.125 mL/g", "bulk_density": "2000 kg/m3"}
    result = invert.fit(pulse(), "column", fixed=PULSE | medium, free="conductivity,DL", units="cm,d", posterior=False)
    assert result.derived["R"]["best"] == pytest.approx(2)
    assert result.parameters["conductivity"]["best"] == pytest.approx(1250, rel=0.01)


def test_cape_cod_and_keesler(measured):
    for days in (203, 461):
        path = measured / "curves" / f"capecod_{days}d.csv"
        result = invert.fit(path, "slug_cumulative", fixed={"t": days}, free="v,alpha_x")
        assert 0.7 < result.parameters["alpha_x"]["median"] < 1.4
    source = {"v": 113.2, "t": 6, "c0": 13.68, "y": 0, "z": 0, "width": 14, "z2": 10, "R": 1.012}
    source |= {"alpha_x": 32.5, "alpha_y": 3.25, "alpha_z": 0}
    half_life = invert.fit(
        measured / "curves" / "keesler_centreline.csv", "patch", fixed=source, free="half_life"
    ).parameters["half_life"]
    assert half_life["limit"] is None and half_life["determined"]
    assert half_life["lower"] < 0.15 < half_life["upper"]  # as BIOSCREEN's manual calibrates it


def test_an_argument_that_only_one_experiment_uses_stays_there():
    wells, x, z = {"length": 10, "v": 1, "alpha_z": 0.01}, np.array([12.0, 20, 40, 80]), 0.3
    landfill = {"infiltration": 0.01, "alpha_x": 1}
    runs = [
        {"model": "pool", "data": {"x": x, "c": forward.pool(x=x, z=z, **wells) + 0.001}},
        {
            "model": "leachate",
            "data": {"x": x, "c": forward.leachate(x=x, z=z, porosity=0.3, **wells, **landfill) + 0.001},
            "fixed": landfill,
        },
    ]
    result = invert.fit(
        experiments=runs, fixed={"length": 10, "v": 1, "z": z, "porosity": 0.3}, free="alpha_z", posterior=False
    )
    assert result.parameters["alpha_z"]["best"] == pytest.approx(0.01, rel=0.05)
