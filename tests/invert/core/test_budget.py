"""Values known only roughly, and parameters that vary between runs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import invert
from invert.results.case_text import case_toml
from tests.invert.core.test_diagnosis import fit
from tests.invert.core.test_verdict import runs
from tests.invert.curves import PULSE, assert_quantiles, pulse, width


def relative_sd(result, name):
    return np.log(result.samples[name]).std()


@pytest.mark.parametrize("noise", ["auto", "gaussian"])
def test_a_rough_length_adds_in_quadrature(noise):
    # v goes with x, and DL with its square.
    exact, rough = (fit(fixed=PULSE | {"x": x}, noise=noise) for x in (30, "30±0.15"))
    for name, power in (("v", 1), ("DL", 2)):
        added = power * 0.005
        total = np.hypot(relative_sd(exact, name), added)
        assert relative_sd(rough, name) == pytest.approx(total, rel=0.04)
        assert rough.to_dict()["budget"][name]["x"] == pytest.approx((added / total) ** 2, abs=0.03)
        assert sum(rough.to_dict()["budget"][name].values()) == pytest.approx(1)
        for key in ("best", "lsq", "lsq_stderr"):
            assert rough.parameters[name][key] == pytest.approx(exact.parameters[name][key], rel=2e-3)
    assert list(rough.parameters) == ["v", "DL"] and not rough.warnings and not rough.to_dict()["notes"]
    assert exact.to_dict()["budget"]["v"] == {"measurements": 1}


@pytest.mark.parametrize("given", ["30±0.5 cm", "0.3 +- 0.005 m", "30 cm ± 5 mm", "30 cm +/- 1.666667%"])
def test_spellings(given):
    prior = fit(fixed=PULSE | {"x": given}, units="cm,d", posterior=False).to_dict()["priors"]["x"]
    assert [prior["mean"], prior["sd"]] == pytest.approx([30, 0.5])


def test_it_reaches_predictions_the_report_and_a_repeat(tmp_path):
    exact, rough = (fit(fixed=PULSE | {"x": x}) for x in (30, "30±1"))
    rough.save(tmp_path)
    bands = (invert.predict(one, x=60, t=2.2).table.iloc[0] for one in (exact, invert.load(tmp_path)))
    assert np.divide(*map(width, bands)) < 0.1
    assert (
        "30 ± 1" in (tmp_path / "report.html").read_text(encoding="utf-8")
        and (tmp_path / "figures/budget.svg").exists()
    )
    (tmp_path / "repeat.toml").write_text(case_toml(rough.to_dict()), encoding="utf-8")
    assert invert.fit(tmp_path / "repeat.toml").parameters == rough.parameters
    with pytest.raises(invert.InputError, match="takes no ±"):
        invert.predict(rough, x="60±1")


def test_experiments_share_the_error_of_a_value_that_is_set_once():
    case = {"model": "column", "free": ["v", "DL"], "fixed": {"duration": 0.5}}
    once = invert.fit(
        **case | {"fixed": PULSE | {"x": "30±1"}}, experiments=[{"data": pulse(seed)} for seed in range(4)]
    )
    each = invert.fit(**case, experiments=[{"data": pulse(seed), "fixed": {"x": "30±1"}} for seed in range(4)])
    assert [relative_sd(one, "v") for one in (once, each)] == pytest.approx([1 / 30, 1 / 60], rel=0.08)


def test_one_percent_more_of_an_exact_value_moves_the_estimates_as_a_refit_does():
    result = fit(posterior=False)
    for name, value in (PULSE | {"c0": 1}).items():
        again = fit(fixed=PULSE | {name: 1.001 * value}, posterior=False)
        for parameter, entry in result.parameters.items():
            moved = 1000 * (again.parameters[parameter]["best"] / entry["best"] - 1)
            assert result.to_dict()["per_percent"][parameter][name] == pytest.approx(moved, abs=0.03)


@pytest.mark.slow
def test_precise_runs_give_students_intervals(tmp_path):
    velocities = np.array([23, 24.5, 25, 26, 27.5])
    result = fit(pd.concat(runs(velocities, 0.002)), vary="v")
    logs = np.log(velocities)
    for name, factor in (("v", 1 / 5), ("v.new", 1 + 1 / 5)):
        law = stats.t(4, logs.mean(), logs.std(ddof=1) * np.sqrt(factor))
        assert_quantiles(result.parameters[name], np.exp(law.ppf([0.025, 0.5, 0.975])))
    assert result.parameters["v.spread"]["best"] == pytest.approx(logs.std(ddof=1), rel=0.02)
    result.save(tmp_path)
    new, first = (invert.predict(tmp_path, t=1.1, experiment=name).table.iloc[0] for name in (None, "run 1"))
    assert width(new) > 20 * width(first) and (tmp_path / "figures/forest-1.svg").exists()
    (tmp_path / "repeat.toml").write_text(case_toml(result.to_dict()), encoding="utf-8")
    assert invert.fit(tmp_path / "repeat.toml").parameters["v"] == result.parameters["v"]


def test_runs_that_agree_give_only_a_limit_on_the_spread():
    assert fit(pd.concat(runs([25] * 5)), vary="v").parameters["v.spread"]["limit"]["side"] == "upper"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": "R"}, "not free"),
        ({"vary": "v", "data": pulse()}, "2 to 100 runs"),
        ({"vary": "v", "free": {"v": {"prior": "normal", "mean": 25, "sd": 1}, "DL": {}}}, "give it bounds"),
        ({"fixed": PULSE | {"v": "25±1"}}, "both free and given"),
        ({"fixed": PULSE | {"x": "30±-1"}}, "cannot be negative"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(invert.InputError, match=words):
        fit(**{"data": pd.concat(runs([24, 26]))} | options)
