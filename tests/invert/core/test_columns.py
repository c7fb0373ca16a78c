"""Columns as they are run: the cases in tests/cases/columns, and flows given in each way."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import trapezoid

import forward
import invert
from invert.results.case_text import case_toml
from tests import real_errors
from tests.invert.curves import assert_recovered, codes
from tests.synthetic import TRUTHS

SET_UP = {"x": 10, "diameter": 2.5}
TRUTH = {"porosity": 0.35, "alpha_x": 0.2}
HALVED = {"t": [0, 0.8], "c": [17.2, 8.6]}
TIMES = np.arange(1, 61) / 20


def holds(result, **truth):
    entries = result.parameters | result.derived
    return all(entries[name]["lower"] < value < entries[name]["upper"] for name, value in truth.items())


def halved(**more):
    c = forward.column(t=TIMES, **SET_UP, **TRUTH, flow_rate=HALVED, **more)
    return pd.DataFrame({"t": TIMES, "c": c + np.random.default_rng(0).normal(0, 0.005, 60)})


@pytest.mark.parametrize("name", ["flow-rate-change", "flow-rate-drift"])
def test_a_logged_flow_is_followed(case, name):
    assert case(f"columns/{name}", "--units cm,h")[0] == 0
    result = invert.load("out")
    assert holds(result, **TRUTH) and not result.warnings


def test_a_pulse_may_be_a_volume(case):
    assert case("columns/pulse-as-volume", "--units cm,h")[0] == 0
    assert_recovered(invert.load("out"), {"R": 4.9, "alpha_x": 0.19})


def test_a_stop_is_stated_in_a_file(case, tmp_path):
    (tmp_path / "pump.csv").write_text("Time (min),Flow (mL/h)\n0,17.2\n300,0\n1020,17.2\n", encoding="utf-8")
    assert case("columns/stop-flow", "--set flow_rate=pump.csv")[0] == 0
    assert_recovered(invert.load("out"), {"R": 4.5, "beta": 0.333, "omega": 0.3})


def test_a_stop_that_is_not_stated_is_suspected(case):
    case("columns/stop-flow", "--no-posterior")
    (doubt,) = (one for one in invert.load("out").warnings if one["code"] == "reading_in_doubt")
    assert "from t = 5 to 17.1" in doubt["message"]


def test_a_front_that_sharpens_itself_is_named_and_its_delay_doubted(case):
    case("columns/freundlich-step")
    result = invert.load("out")
    rival = next(one for one in result.to_dict()["rivals"] if "nonlinear" in one["cause"])
    assert "depends_on_model" in codes(result) and rival["standing"] != "ruled out"
    assert rival["parameters"]["R"] == pytest.approx(6, rel=0.02)


def test_attachment_is_reported_and_can_be_fitted(case):
    case("columns/virus-attachment")
    assert_recovered(invert.load("out"), {"attachment": 0.04, "detachment": 0.0026})
    fixed = {"x": "50 cm", "v": "2.1 cm/h", "alpha_x": "0.2 cm", "c0": 1e5, "duration": "26 h", "decay": "0.007/h"}
    direct = invert.fit(
        "data.csv", "column_nonequilibrium", fixed=fixed, free=["attachment", "detachment", "decay_immobile"]
    )
    assert_recovered(direct, {"attachment": 0.04, "detachment": 0.0026, "R": 16.4})


def test_a_column_a_file_and_a_history_of_the_flow_agree(tmp_path):
    data = halved(duration=1.0)
    pd.DataFrame({"t": HALVED["t"], "flow_rate": HALVED["c"]}).to_csv(tmp_path / "flow.csv", index=False)
    flow = np.where(TIMES < 0.8, 17.2, 8.6)
    recovered = trapezoid(flow * data["c"], TIMES) / (17.2 * 0.8 + 8.6 * 0.2)
    ways = (
        (data.assign(flow_rate=flow), {}),
        (data, {"flow_rate": tmp_path / "flow.csv"}),
        (data, {"flow_rate": HALVED}),
    )
    for table, given in ways:
        result = invert.fit(
            table, "column", fixed=SET_UP | given | {"duration": 1.0}, free=list(TRUTH), noise="gaussian"
        )
        assert holds(result, **TRUTH)
        assert result.to_dict()["quality"]["recovery"][0]["measured"] == pytest.approx(recovered, abs=0.02)


def test_a_result_keeps_its_flow(tmp_path):
    result = invert.fit(halved(), "column", fixed=SET_UP | {"flow_rate": HALVED}, free=list(TRUTH))
    result.save(tmp_path / "out")
    assert tomllib.loads(case_toml(result.to_dict()))["fixed"]["flow_rate"] == HALVED
    predicted = invert.predict(invert.load(tmp_path / "out"), points={"t": TIMES}, draws=50, rivals="none").table[
        "median"
    ]
    np.testing.assert_allclose(predicted, forward.column(t=TIMES, **SET_UP, **TRUTH, flow_rate=HALVED), atol=0.01)


def test_runs_that_each_have_a_steady_flow_stay_runs():
    t, flow = np.tile(TIMES[::2], 2), np.repeat([17.2, 12.0], 30)
    c = forward.column(t=t, flow_rate=flow, **SET_UP, **TRUTH) + np.random.default_rng(1).normal(0, 0.005, 60)
    assert holds(invert.fit({"t": t, "flow_rate": flow, "c": c}, "column", fixed=SET_UP, free=list(TRUTH)), **TRUTH)


def test_a_log_that_begins_late_leaves_the_porosity_more_open():
    def width(kind):
        model, data, fixed, truth = real_errors.draw(kind, np.random.default_rng(3))
        result = invert.fit(data, model, fixed=fixed, free=list(truth))
        assert holds(result, **truth)
        return result.parameters["porosity"]["upper"] - result.parameters["porosity"]["lower"]

    assert width("pump, logged late") > 2 * width("pump, logged")


def test_a_model_with_a_rate_on_the_clock_says_how_far_off_it_may_be():
    flow, fixed = {"t": [0, 1], "c": [10, 10.8]}, {"x": 10, "matrix": 0.1}
    c = forward.fracture(t=TIMES, v=flow, alpha_x=0.3, **fixed) + np.random.default_rng(0).normal(0, 0.005, 60)
    result = invert.fit({"t": TIMES, "c": c}, "fracture", fixed=fixed | {"v": flow}, free=["alpha_x"], rivals="none")
    assert "changes by up to 8.0%" in result.summary()
    with pytest.raises(invert.InputError, match="would not change with it"):
        invert.fit({"t": TIMES, "c": c}, "fracture", fixed=fixed | {"v": HALVED}, free=["alpha_x"])


def test_a_profile_per_mass_of_solid_is_set_beside_the_water():
    profile = TRUTHS["colloids"].parts[1]
    per_water = profile.draw(np.random.default_rng(0))
    table = pd.DataFrame({"x (cm)": per_water["x"], "Retained (mg/kg)": per_water["c"] * 0.4 / 1.6})
    fixed = profile.fixed | {"alpha_x": 0.2, "capacity": 60, "c0": "20 mg/L"}
    keys = {"free": ["attachment"], "units": "cm,min", "posterior": False, "rivals": "none", "noise": "gaussian"}
    with pytest.raises(invert.InputError, match="per mass of solid"):
        invert.fit(table, "column_reactive", fixed=fixed, **keys)
    result = invert.fit(table, "column_reactive", fixed=fixed | {"porosity": 0.4, "bulk_density": "1.6 g/cm3"}, **keys)
    assert result.parameters["attachment"]["best"] == pytest.approx(0.05, rel=0.1)


def test_the_magnesium_of_selim_and_others(measured):
    fixed = {"x": "10.75 cm", "v": "10.26 cm/d", "c0": 10, "duration": "14.919 d", "alpha_x": "2.727 cm"}
    keys = {"free": ["R", "freundlich"], "posterior": False, "rivals": "none", "noise": "gaussian"}
    found = invert.fit(measured / "experiments" / "selim_mg.csv", "column_reactive", fixed=fixed, **keys).parameters
    assert (found["freundlich"]["lsq"], found["freundlich"]["lsq_stderr"]) == pytest.approx((1.66, 0.18), abs=0.02)
    assert found["R"]["lsq"] == pytest.approx(8.5, abs=0.1)
