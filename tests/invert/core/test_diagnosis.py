import numpy as np
import pytest

import forward
import invert
from tests.invert.curves import PULSE, TIMES, assert_recovered, codes, exact, pulse
from tests.synthetic import correlated_errors, grid


def fit(data=None, free=("v", "DL"), **options):
    return invert.fit(pulse() if data is None else data, "column", free=free, **{"fixed": PULSE} | options)


def message(result, code):
    return " ".join(warning["message"] for warning in result.warnings if warning["code"] == code)


@pytest.mark.parametrize("posterior", [True, False])
def test_v_DL_and_R_together_give_only_their_ratios(posterior):
    result = fit(free=["v", "DL", "R"], posterior=posterior)
    assert codes(result) == {"not_identifiable"} and not result.trustworthy
    assert "only v/R and DL/R are determined" in message(result, "not_identifiable")
    assert [result.derived[name]["best"] for name in ("v/R", "DL/R")] == pytest.approx([25, 20], rel=0.05)
    assert all(entry["lsq_stderr"] is None and not entry["determined"] for entry in result.parameters.values())


def test_other_products_are_found_too():
    points, fixed = grid(y=[0, 1], t=np.linspace(4, 20, 12)), {"x": 10, "z": 0, "v": 1, "DL": 0.5, "DT": 0.1}
    c = forward.source_3d(**points, **fixed, DV=0.01, mass=5, porosity=0.3) + np.random.default_rng(0).normal(
        0, 0.005, 24
    )
    result = invert.fit(points | {"c": c}, "source_3d", fixed=fixed | {"porosity": 0.3}, free=["mass", "DV"])
    assert_recovered(result, {"mass/DV^0.5": 50})
    result = invert.fit(points | {"c": c}, "source_3d", fixed=fixed | {"DV": 0.01}, free=["porosity", "mass"])
    assert_recovered(result, {"mass/porosity": 5 / 0.3})


def test_a_prior_settles_a_combination_and_the_report_says_so():
    result = fit(free={"v": {}, "DL": {}, "R": {"prior": "lognormal", "median": 2, "factor": 1.05}})
    assert_recovered(result, {"v": 50})
    assert not result.warnings and "rest on the prior for R" in result.to_dict()["notes"][0]


def test_a_decay_rate_near_zero_gets_an_upper_limit_that_ignores_the_lower_bound():
    results = [fit(free={"v": {}, "DL": {}, "decay": wish}) for wish in ({}, {"min": 1e-9})]
    limits = [result.parameters["decay"]["limit"] for result in results]
    assert codes(results[0]) == {"at_bound"} and results[0].trustworthy and "decay <" in message(results[0], "at_bound")
    assert limits[0]["side"] == "upper" and 0.003 < limits[0]["value"] < 0.03
    assert limits[1]["value"] == pytest.approx(limits[0]["value"], rel=0.25)
    assert results[0].derived["half_life"]["limit"]["side"] == "lower"


@pytest.mark.parametrize("posterior", [True, False])
def test_a_bound_that_cuts_off_the_optimum(posterior):
    result = fit(free={"v": {}, "DL": {"max": 19}}, posterior=posterior)
    assert "DL leans on its upper bound of 19" in message(result, "at_bound")


def test_a_curve_with_no_tracer_in_it_is_not_passed_as_a_fit():
    flat = fit({"t": TIMES, "c": np.random.default_rng(0).normal(0, 0.01, 40)}, max_evaluations=60_000)
    assert codes(flat) & {"not_identifiable", "at_bound"}


def test_correlation_that_the_noise_model_ignores():
    data = {"t": TIMES, "c": exact() + 0.01 * correlated_errors(np.random.default_rng(1), TIMES, 0.4)}
    assert codes(fit(data, noise="gaussian")) == {"correlated_residuals"}
    assert not fit(data).warnings


@pytest.mark.parametrize("noise", ["auto", "gaussian", "correlated"])
def test_a_wrong_model_is_a_poor_fit(noise):
    c = forward.column_nonequilibrium(t=TIMES, v=25, DL=5, beta=0.6, omega=0.7, **PULSE)
    assert "poor_fit" in codes(fit({"t": TIMES, "c": c + np.random.default_rng(0).normal(0, 0.003, 40)}, noise=noise))


def test_a_misfit_above_the_given_sigma_and_a_forgotten_c0():
    assert "times the given sigma" in message(fit(sigma=0.003), "poor_fit")
    assert "set c0" in message(fit(pulse(c0=40)), "poor_fit")


def test_reaching_the_cap_is_said_plainly():
    result = invert.fit(
        pulse(), "column_nonequilibrium", fixed=PULSE | {"beta": 1, "omega": 1}, free=["v", "DL"], max_evaluations=500
    )
    assert result.converged is False and not result.trustworthy
    assert "effective sample size" in message(result, "not_converged") and "NOT converged" in result.summary()


def test_what_follows_from_several_undetermined_parameters_is_undetermined():
    far_above = {"t": TIMES, "c": 40 + np.random.default_rng(0).normal(0, 0.1, len(TIMES))}
    result = invert.fit(far_above, "column", fixed={"x": 30}, free=["v", "DL"])
    assert not any(entry["determined"] for entry in (*result.parameters.values(), result.derived["alpha_x"]))
