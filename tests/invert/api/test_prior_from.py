"""One fit's posterior as the prior of the next."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import forward
import invert
from invert.api.result import fit_of
from invert.results.case_text import case_toml
from tests.invert.curves import PULSE, TIMES, codes, pulse

PLAIN = {"noise": "gaussian", "rivals": "none", "units": "cm,d,mg/L"}
SORBING = pulse(seed=5, t=2.5 * TIMES, R=2.5)
FIXED = PULSE | {"c0": 1}


@pytest.fixture(scope="module")
def bromide():
    return invert.fit(pulse(), "column", fixed=FIXED, free="v,DL", title="bromide", **PLAIN)


@pytest.fixture(scope="module")
def sorbing(bromide):
    return invert.fit(SORBING, "column", fixed=FIXED, free="v,DL,R", prior_from=bromide, **PLAIN)


def next_fit(source, data=SORBING, **options):
    usual = PLAIN | {"fixed": FIXED, "free": "v,DL,R", "posterior": False}
    return invert.fit(data, "column", prior_from=source, **usual | options)


def assert_same_posterior(one, other, names):
    for name in names:
        found, expected = (result.estimates.loc[name, ["lower", "median", "upper"]] for result in (one, other))
        assert list(found) == pytest.approx(list(expected), abs=0.07 * (expected["upper"] - expected["lower"])), name


def test_two_fits_in_turn_equal_the_joint_fit(sorbing):
    experiments = [{"name": "a", "data": pulse()}, {"name": "b", "data": SORBING, "free": "R"}]
    joint = invert.fit(None, "column", fixed=FIXED, free="v,DL", experiments=experiments, **PLAIN)
    record = fit_of(joint).record
    record.parameters["R"] = record.parameters.pop("b.R")
    assert_same_posterior(sorbing, joint, ["v", "DL", "R"])
    assert sorbing.trustworthy and not codes(sorbing)
    said = " ".join(sorbing.summary().split())
    assert "posterior of the earlier fit (bromide)" in said and "the data and the priors determine them" in said
    assert "Least squares: v" not in said


def test_a_straight_line_has_the_conjugate_posterior():
    """Far from the origin, its level and slope are correlated by -0.995."""
    wide = {"domain": forward.Domain(), "scale": "linear", "guess": lambda clues: forward.Guess(0, -100, 100)}

    @forward.declaration.formula(
        arguments={"a": forward.Argument("level", **wide), "b": forward.Argument("slope", **wide)}
    )
    def line(*, t, a, b):
        return a + b * t

    times = np.linspace(10, 14, 12), np.linspace(15, 16, 4)
    values = [1 + 2 * t + np.random.default_rng(len(t)).normal(0, 0.3, len(t)) for t in times]
    options = {"free": "a,b", "sigma": 0.3, "noise": "gaussian", "rivals": "none"}
    first = invert.fit({"t": times[0], "c": values[0]}, line, **options)
    second = invert.fit({"t": times[1], "c": values[1]}, line, prior_from=first, **options)
    design = np.vander(np.concatenate(times), 2, increasing=True)
    covariance = 0.3**2 * np.linalg.inv(design.T @ design)
    mean, draws = np.linalg.lstsq(design, np.concatenate(values))[0], second.samples[["a", "b"]]
    assert np.abs((draws.mean() - mean) / np.sqrt(np.diag(covariance))).max() < 0.1
    np.testing.assert_allclose(draws.cov(), covariance, rtol=0.12)


def test_other_units_and_forms(bromide, sorbing):
    data = {"t (h)": 24 * SORBING["t"], "c (ug/L)": 1000 * SORBING["c"]}
    fixed = {"x": 0.3, "duration": 12, "c0": 1000}
    other = next_fit(bromide, data, fixed=fixed, free="v,alpha_x,R", units="m,h,ug/L").estimates["best"]
    expected = sorbing.estimates["best"][["v", "alpha_x", "R"]] / [2400, 100, 1]
    np.testing.assert_allclose(other[expected.index], expected, rtol=2e-3)


def test_the_error_of_a_length_that_both_fits_share_cancels(sorbing):
    fixed = FIXED | {"x": "30±1"}
    first = invert.fit(pulse(), "column", fixed=fixed, free="v,DL", **PLAIN)
    second = next_fit(first, fixed=fixed, posterior=True)
    assert second.samples["R"].std() == pytest.approx(sorbing.samples["R"].std(), rel=0.35)
    assert second.samples["v"].std() == pytest.approx(25 / 30, rel=0.1) and not codes(second)


def test_the_result_stands_alone(bromide, sorbing, tracerfit):
    bromide.save("bromide", report=False)
    pd.DataFrame(SORBING).to_csv("sorbing.csv", index=False)
    flags = "--set x=30 --set duration=0.5 --set c0=1 --free v,DL,R --noise gaussian --rivals none --units cm,d,mg/L"
    status, said, _ = tracerfit(f"fit sorbing.csv --model column {flags} --prior-from bromide --no-report")
    assert status == 0 and "earlier fit (bromide)" in " ".join(said.split())
    shutil.rmtree("bromide")
    saved = invert.load("sorbing-fit")
    assert_same_posterior(saved, sorbing, ["v", "DL", "R"])
    band = saved.predict(t=3.5, draws=100).table.iloc[0]
    assert band["lower"] - 0.01 < forward.column(t=3.5, v=25, DL=20, R=2.5, **PULSE) < band["upper"] + 0.01
    Path("sorbing-fit/again.toml").write_text(case_toml(json.loads(Path("sorbing-fit/result.json").read_bytes())))
    again = invert.fit("sorbing-fit/again.toml", posterior=False)
    assert again.to_dict()["case"]["free"] == saved.to_dict()["case"]["free"]
    np.testing.assert_allclose(again.estimates["best"][:3], saved.estimates["best"][:3], rtol=1e-6)


def test_a_case_file_names_the_folder_beside_it(bromide, tmp_path):
    bromide.save(tmp_path / "bromide", report=False)
    (tmp_path / "case.toml").write_text('prior_from = "bromide"\nfree = { v = [1, 100], DL = {}, R = {} }')
    result = invert.fit(
        tmp_path / "case.toml", "column", fixed=FIXED, posterior=False, **PLAIN, experiments=[{"data": SORBING}]
    )
    assert result.parameters["R"]["best"] == pytest.approx(2.5, rel=0.01)


@pytest.mark.parametrize("noise", ["gaussian", "auto"])
@pytest.mark.parametrize(("DL", "is_refuted"), [(20, False), (30, True), (200, True)])
def test_data_that_contradict_the_prior(bromide, noise, DL, is_refuted):
    result = next_fit(bromide, pulse(seed=5, t=2.5 * TIMES, R=2.5, DL=DL), noise=noise)
    assert ("prior_conflict" in codes(result)) == is_refuted == (not result.trustworthy)


def test_a_dispersion_coefficient_does_not_hold_at_another_velocity(bromide):
    faster = {"data": pulse(seed=5, t=TIMES / 2, v=50, DL=40), "fixed": FIXED | {"v": 50}}
    assert "free alpha_x in its place" in " ".join(next_fit(bromide, **faster, free="DL").summary().split())
    assert not codes(next_fit(bromide, **faster, free="alpha_x"))


def test_a_prior_of_ones_own_stands(bromide):
    record = next_fit(bromide, free={"v": None, "DL": {"prior": "normal", "mean": 21, "sd": 3}, "R": None}).to_dict()
    assert record["priors"]["DL"]["sd"] == 3
    assert "DL takes no prior from the earlier fit, as it has one of its own." in record["notes"]


def test_what_differs_between_runs_takes_no_prior(bromide):
    runs = pd.concat([pd.DataFrame(pulse(seed=v, v=v)).assign(run=f"run {v}") for v in (23, 27)])
    record = next_fit(bromide, runs, free="v,DL", each="v").to_dict()
    assert [name for name, prior in record["priors"].items() if prior["prior"].endswith("normal")] == ["DL"]
    assert "v takes no prior from the earlier fit, as it differs between the runs here." in record["notes"]


@pytest.mark.parametrize(
    "data",
    [pulse(), {"t (h)": 24 * TIMES[20:], "c (ug/L)": 1000 * pulse()["c"][20:]}],
    ids=["all", "some, in other units"],
)
def test_the_same_data_are_refused(bromide, data):
    with pytest.raises(invert.InputError, match="count twice"):
        next_fit(bromide, data)


def test_the_data_of_the_fit_before_the_last_are_refused(sorbing):
    with pytest.raises(invert.InputError, match="count twice"):
        next_fit(sorbing, pulse())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": FIXED | {"v": 25, "DL": 20}, "free": "R"}, "no parameter to carry over"),
        ({"units": None}, "v cannot be converted from the earlier fit"),
    ],
)
def test_what_cannot_be_carried_is_refused(bromide, options, cause):
    with pytest.raises(invert.InputError, match=cause):
        next_fit(bromide, **options)


@pytest.mark.parametrize(
    ("options", "cause"), [({"posterior": False}, "needs a posterior"), ({"max_evaluations": 500}, "did not converge")]
)
def test_an_untrustworthy_source_is_refused(options, cause):
    with pytest.raises(invert.InputError, match=cause):
        next_fit(invert.fit(pulse(), "column", fixed=FIXED, free="v,DL", **PLAIN | options))


def test_the_warnings_of_the_source_are_passed_on():
    source = invert.fit(pulse(), "column", fixed=FIXED, free="v,DL", sigma=0.005, **PLAIN)
    assert "poor_fit" in codes(source) and "prior_in_doubt" in codes(next_fit(source))
