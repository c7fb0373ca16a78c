"""`invert.fit` from end to end, on synthetic data."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forward
import invert
from invert.api import examples
from tests.invert.curves import PULSE, TIMES, TRUTH, assert_recovered, codes, exact, pulse, width
from tests.synthetic import COSTLY, DATASETS, TRUTHS, grid


def fit(data=None, fixed=PULSE, free=("v", "DL"), **options):
    return invert.fit(pulse() if data is None else data, "column", fixed=fixed, free=free, **options)


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in COSTLY)) for name in TRUTHS])
def test_each_example_is_current_and_recovers_its_truth_without_warnings(name):
    for file, text in TRUTHS[name].files().items():
        assert (DATASETS / name / file).read_text(encoding="utf-8") == text
    result = invert.fit(DATASETS / name / "case.toml")
    assert_recovered(result, TRUTHS[name].values)
    assert not result.warnings


def test_each_model_has_an_example():
    assert {name for name, model in forward.declaration.MODELS.items() if model.is_built_in} <= set(examples.titles())


def test_as_many_points_as_parameters_when_sigma_is_given():
    result = invert.fit(DATASETS / "two_wells" / "case.toml")
    assert result.parameters["alpha_x"]["best"] == pytest.approx(4.9476, abs=1e-4)
    assert result.parameters["alpha_z"]["lsq"] == pytest.approx(0.0010064, abs=1e-7)
    assert result.parameters["alpha_z"]["lsq_stderr"] is None and result.converged


@given(st.integers(0, 2**32 - 1))
def test_the_optimum_is_found_at_any_scale_without_a_start(seed):
    rng = np.random.default_rng(seed)
    x, v, peclet = 10 ** rng.uniform([-2, -7, -1], [3, 3, 6])
    travel, spread = x / v, min(np.sqrt(2 / peclet), 1.2)
    truth = {"v": v, "DL": v * x / peclet, "c0": 10 ** rng.uniform(-6, 4)}
    inlet = [{}, {"duration": travel * spread * rng.uniform(0.2, 3)}][rng.integers(2)]
    t = travel * np.exp(spread * np.linspace(-4, 5, 45))
    values = forward.column(x=x, t=t, **truth, **inlet)
    errors = rng.normal(0, 0.01 * values.max(), len(t))
    result = fit({"t": t, "c": values + errors}, {"x": x, **inlet}, list(truth), posterior=False, noise="gaussian")
    assert result.to_dict()["ssq"] <= errors @ errors


def test_profiles_at_one_time_and_steady_profiles():
    x, rng = np.linspace(1, 80, 30), np.random.default_rng(0)
    profile = {"x": x, "c": forward.column(x=x, t=1.5, **TRUTH) + rng.normal(0, 0.01, 30)}
    assert_recovered(fit(profile, {"t": 1.5}), TRUTH)
    steady = {"x": x, "c": forward.column(x=x, decay=0.6, **TRUTH) + rng.normal(0, 0.01, 30)}
    assert_recovered(fit(steady, TRUTH, ["half_life"]), {"decay": 0.6})


def test_the_answer_does_not_depend_on_the_units():
    data = pulse()
    usual = fit(data)
    si = fit({"t": data["t"] * 86400, "c": data["c"] * 1e-6}, {"x": 0.3, "duration": 43200, "c0": 1e-6})
    for name, factor in (("v", 100 * 86400), ("DL", 1e4 * 86400)):
        for key in ("lsq", "lsq_stderr", "lower", "median", "upper"):
            assert si.parameters[name][key] * factor == pytest.approx(usual.parameters[name][key], rel=2e-3)


def test_a_seed_fixes_the_result_whatever_the_order_of_the_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, other = fit(seed=5), fit(seed=6)
    shuffled = fit(pd.DataFrame(pulse()).sample(frac=1, random_state=0), seed=5)
    assert first.to_dict() == fit(seed=5).to_dict()
    assert first.samples.equals(shuffled.samples) and not first.samples.equals(other.samples)
    assert pickle.dumps(np.random.get_state()) == state and not list(tmp_path.iterdir())  # noqa: NPY002


def test_derived_quantities_follow_from_the_samples():
    result = fit(pulse(decay=0.3), free=["v", "DL", "decay"])
    s = result.samples
    recovery = np.exp(30 * (s.v - np.sqrt(s.v**2 + 4 * s.DL * s.decay)) / (2 * s.DL))
    expected = {"alpha_x": s.DL / s.v, "peclet": 30 * s.v / s.DL, "travel_time": 30 / s.v}
    for name, values in (expected | {"half_life": np.log(2) / s.decay, "mass_recovery": recovery}).items():
        entry = result.derived[name]
        assert [entry["lower"], entry["upper"]] == pytest.approx(list(values.quantile([0.025, 0.975])), rel=1e-9)


def test_without_a_posterior_the_unknown_is_null():
    record = fit(posterior=False).to_dict()
    assert record["converged"] is None and record["derived"]["alpha_x"]["median"] is None
    assert [record["parameters"]["v"][key] for key in ("median", "lower", "ess", "rhat")] == [None] * 4
    json.dumps(record, allow_nan=False)


def test_data_without_noise():
    result = fit({"t": TIMES, "c": exact()})
    assert [entry["median"] for entry in result.parameters.values()] == pytest.approx([25, 20], rel=1e-6)
    assert result.converged and not result.warnings


def test_a_given_sigma_sets_the_width():
    narrow, wide = (fit(sigma=sigma, noise="gaussian") for sigma in (0.01, 0.03))
    assert width(wide.parameters["v"]) == pytest.approx(3 * width(narrow.parameters["v"]), rel=0.05)
    assert list(wide.samples) == ["v", "DL"]


def test_background_delay_and_a_measured_inlet():
    inlet, t = ([0, 0.2, 0.5], [2, 1, 0]), np.linspace(0.05, 3, 80)
    truth = {"alpha_x": 0.8, "background": 0.3, "t0": 0.2}
    c = forward.column(x=30, t=t, v=25, inlet=inlet, **truth) + np.random.default_rng(1).normal(0, 0.01, 80)
    assert_recovered(fit({"t": t, "c": c}, {"x": 30, "v": 25, "inlet": inlet}, list(truth)), truth)


def test_porosity_from_the_flow_rate():
    lab = {"x": "30 cm", "duration": "12 h", "flow_rate": f"{25 * 0.4 * np.pi * 4 / 1440} mL/min", "diameter": "40 mm"}
    result = fit(dict(zip(("t (d)", "c"), pulse().values(), strict=True)), lab, ["porosity", "alpha_x"])
    assert_recovered(result, {"porosity": 0.4, "v": 25, "alpha_x": 0.8})
    assert result.derived["v"]["unit"] == "cm/d"


def test_a_slug_in_three_dimensions_and_a_strip_flux():
    rng, points = np.random.default_rng(3), grid(y=[0, 1], z=[0, 0.4], t=np.linspace(4, 20, 12))
    truth, fixed = {"v": 1, "alpha_x": 0.4, "alpha_y": 0.05, "alpha_z": 0.005, "mass": 50}, {"x": 10, "porosity": 0.3}
    c = forward.source_3d(**points, **fixed, **truth)
    assert_recovered(
        invert.fit(points | {"c": c + rng.normal(0, 0.1, 48)}, "source_3d", fixed=fixed, free=list(truth)), truth
    )
    example, truth = TRUTHS["unsaturated"], {"gardner_alpha": 7.22, "flux_2": 66}
    assert_recovered(invert.fit(example.draw(rng), "unsaturated", fixed=example.fixed, free=list(truth)), truth)


def test_a_joint_fit_of_two_models_with_shared_and_own_parameters():
    rng, y = np.random.default_rng(0), np.linspace(-6, 6, 21)
    tank = {"y": y, "c": forward.step_inlet(x=30, y=y, v=25, DL=20, DT=3) + rng.normal(0, 0.003, 21)}
    result = invert.fit(
        free=["v", "DL"],
        fixed={"x": 30},
        experiments=[
            {"name": "bromide", "model": "column", "data": pulse(), "fixed": {"duration": 0.5}},
            {"name": "dye", "model": "column", "data": pulse(4, 0.04, 2 * TIMES, R=2), "fixed": PULSE, "free": ["R"]},
            {"name": "tank", "model": "step_inlet", "data": tank, "free": ["DT"]},
        ],
    )
    assert_recovered(result, TRUTH | {"dye.R": 2, "tank.DT": 3, "alpha_x": 0.8})
    sigmas = [result.samples[f"{name}.sigma"].median() for name in ("bromide", "dye", "tank")]
    assert sigmas == pytest.approx([0.01, 0.04, 0.003], rel=0.35)


def test_each_gives_every_curve_its_own_parameter():
    curves = [pd.DataFrame({"probe": name, **pulse(DL=DL)}) for name, DL in (("A", 10), ("B", 30))]
    assert_recovered(fit(pd.concat(curves), each=["DL"]), {"v": 25, "A.DL": 10, "B.DL": 30})


def test_a_model_of_the_users_own():
    @forward.model(arguments={"mixing_time": forward.Argument("volume over flow rate", "T")})
    def stirred_tank(*, t, mixing_time, c0=1.0):
        return c0 * (1 - np.exp(-t / mixing_time))

    c = stirred_tank(t=TIMES, mixing_time=0.8, c0=5) + np.random.default_rng(0).normal(0, 0.02, 40)
    result = invert.fit({"t (h)": TIMES, "c": c}, stirred_tank, free=["mixing_time", "c0"])
    assert_recovered(result, {"mixing_time": 0.8, "c0": 5})
    assert result.parameters["mixing_time"]["unit"] == "h" and not codes(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "colum"}, "Did you mean 'column'"),
        ({"free": ["v", "Dl"]}, "Did you mean 'DL'"),
        ({"free": ["v"]}, "needs DL .*or alpha_x"),
        ({"free": []}, "Nothing is free"),
        ({"free": ["v", "DL", "alpha_x"]}, "not both"),
        ({"free": ["v", "DL", "x"]}, "both free and given"),
        ({"free": ["v", "DL", "concentration"]}, "cannot be fitted"),
        ({"free": ["DL"], "fixed": {"x": 30, "v": -1}}, "greater than 0, not -1"),
        ({"fixed": {"x": 30, "concentration": "residnt"}}, "Did you mean 'resident'"),
        ({"fixed": {"x": "thirty"}}, "must be a number"),
        ({"free": {"v": {"min": 5, "max": 1}, "DL": {}}}, "min <= start <= max"),
        ({"free": {"v": {"mni": 5}, "DL": {}}}, "unknown key 'mni'"),
        ({"free": {"v": {"prior": "normal", "mean": 5}, "DL": {}}}, "mean and sd"),
        ({"data": {"t": [1, 2], "c": [0.1, 0.2]}}, "Too few points"),
        ({"data": {"t": [1, 2, 3], "c": [0.1, 0.2]}}, "of one length"),
        ({"data": "nowhere.csv"}, "no such file"),
        ({"noise": "gausian"}, "Did you mean 'gaussian'"),
        ({"noise": "lognormal"}, "positive values"),
        ({"sigma": 0}, "sigma must be greater than 0"),
        ({"sead": 3}, "Did you mean 'seed'"),
        ({"seed": -1}, "seed"),
        (
            {
                "free": [f"c_{n}" for n in range(1, 102)],
                "model": "unsaturated",
                "fixed": {},
                "data": {"x": [1], "c": [1]},
            },
            "limit of 100",
        ),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(invert.InputError, match=message):
        invert.fit(**{"data": pulse(), "model": "column", "fixed": PULSE, "free": ["v", "DL"]} | options)
