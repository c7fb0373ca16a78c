"""Predictions, designs and comparisons."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize_scalar

import forward
import invert
from tests.invert.curves import PULSE, TIMES, exact, pulse, width
from tests.synthetic import DATASETS, correlated_errors

RANGES = {"v": {"min": 22, "max": 28}, "DL": {"min": 10, "max": 40}}


def events(prediction):
    return prediction.events.set_index("name")


def test_bands_and_probabilities_are_those_of_the_samples(pulse_result):
    row = invert.predict(pulse_result, x="0.6 m", t=2.3, limit="250 ug/L", draws=4000).table.iloc[0]
    s = pulse_result.samples
    values = exact(2.3, x=60, v=s["v"], DL=s["DL"])
    assert [row["lower"], row["upper"]] == pytest.approx(np.quantile(values, [0.025, 0.975]), abs=5e-4)
    assert row["p_exceed"] == (values > 0.25).mean()
    assert stats.norm.cdf(row["new_upper"], values, s["sigma"]).mean() == pytest.approx(0.975, abs=0.004)
    assert invert.predict(pulse_result, x=60, t=2.3, limit=row["median"]).table["p_exceed"][0] == pytest.approx(
        0.5, abs=0.05
    )


def test_arrival_and_peak(pulse_result):
    found = events(invert.predict(pulse_result, {"x": 60, "t": "0:6:121"}, limit=0.1))
    best = {name: entry["median"] for name, entry in pulse_result.parameters.items()}
    peak = minimize_scalar(lambda t: -exact(t, x=60, **best), bounds=(2, 3))
    arrival = brentq(lambda t: exact(t, x=60, **best) - 0.1, 1, 2.5)
    assert list(found["median"][:4]) == pytest.approx([-peak.fun, peak.x, arrival, 1], rel=3e-3)
    never = invert.predict(pulse_result, x=60, t="0:6:121", limit=2)
    assert events(never)["median"]["probability_exceeded"] == 0 and "beyond the range" in never.summary()


def test_other_source_conditions_and_the_steady_state(pulse_result):
    assert invert.predict(pulse_result, t=None, duration=None, c0=7).table["median"][0] == pytest.approx(7)
    slug = invert.predict(pulse_result, t=1.2, area=1).table["median"][0]
    assert slug == pytest.approx(forward.column(x=30, t=1.2, v=25, DL=20, area=1), rel=0.03)
    assert len(invert.predict(pulse_result, points={"x": [10, 20], "t": [1, 2]}).table) == 2
    for wrong, message in (
        ({"x": -1}, "at least 0"),
        ({"xx": 1}, "Did you mean 'x'"),
        ({"t": None}, "no steady state"),
    ):
        with pytest.raises(invert.InputError, match=message):
            invert.predict(pulse_result, wrong)


def test_omega_keeps_its_length_at_a_new_distance():
    fixed = PULSE | {"v": 25, "DL": 20, "beta": 0.6}
    c = forward.column_nonequilibrium(t=TIMES, omega=1, **fixed) + np.random.default_rng(0).normal(0, 0.001, 40)
    result = invert.fit({"t": TIMES, "c": c}, "column_nonequilibrium", fixed=fixed, free=["omega"])
    expected = forward.column_nonequilibrium(t=2, omega=1, **fixed | {"x": 60, "length": 30})
    assert invert.predict(result, x=60, t=2, draws=100).table["median"][0] == pytest.approx(expected, rel=0.01)


def test_a_pools_front_rate_and_lifetime():
    result = invert.fit(DATASETS / "pool" / "case.toml")
    pool = {"v": 0.2, "length": 10, "c0": 1100} | {name: entry["median"] for name, entry in result.parameters.items()}
    found = events(invert.predict(result, x=30, z="0:3:61", limit=5, porosity=0.3, pool_mass="500 kg/m", draws=200))
    rate = forward.pool_dissolution_rate(porosity=0.3, **pool)
    expected = [forward.pool_front_depth(limit=5, x=30, **pool), rate, 5e5 / rate]
    assert (
        list(found["median"].drop("plume_length")) == pytest.approx(expected, rel=0.01)
        and found["unit"]["dissolution_rate"] == "g/m/d"
    )
    assert events(invert.predict(result, x=30, z=0, limit=5, draws=100))["median"]["front_depth"] == pytest.approx(
        expected[0], rel=0.01
    )


def test_the_expected_interval_is_that_of_real_fits_and_beats_an_even_spread():
    plan = invert.design("column", {"t": "0.1:6:119"}, n=8, fixed=PULSE, free=RANGES, sigma=0.02)
    rng = np.random.default_rng(0)

    def widths(t):
        truths = [{"v": v, "DL": DL} for v, DL in np.exp(rng.uniform(np.log([22, 10]), np.log([28, 40]), (7, 2)))]
        fits = [
            invert.fit(
                pulse(seed, 0.02, t, **truth),
                "column",
                fixed=PULSE,
                free=list(RANGES),
                sigma=0.02,
                noise="gaussian",
                max_evaluations=30_000,
            )
            for seed, truth in enumerate(truths)
        ]
        return np.median([[width(p) / p["median"] for p in fit.parameters.values()] for fit in fits], axis=0)

    expected = [width(entry) / entry["median"] for entry in plan.expected.values()]
    assert widths(plan.best["t"].to_numpy()) == pytest.approx(expected, rel=0.2)
    assert (widths(np.linspace(0.1, 6, 8)) > 1.5 * np.array(expected)).all()


def test_a_design_after_a_fit_matches_the_refit_and_follows_its_target(pulse_result):
    plan = invert.design(pulse_result, {"t": "0.5:2.5:201"}, n=20, targets=["DL"])
    first = pulse_result.observations
    more = pulse(9, t=plan.best["t"].to_numpy())
    both = {"t": np.r_[first["t"], more["t"]], "c": np.r_[first["observed"], more["c"]]}
    refit = invert.fit(both, "column", fixed=PULSE, free=["v", "DL"], noise="gaussian")
    assert width(refit.parameters["DL"]) == pytest.approx(width(plan.expected["DL"]), rel=0.2)
    for_v = invert.design(pulse_result, {"t": "0.5:2.5:201"}, n=1, targets=["v"]).best["t"].item()
    assert for_v == pytest.approx(1.15, abs=0.1) and abs(plan.best["t"].iloc[0] - for_v) > 0.1


def test_correlated_errors_push_samples_apart():
    data = {"t": TIMES, "c": exact() + 0.01 * correlated_errors(np.random.default_rng(1), TIMES, 0.1)}
    result = invert.fit(data, "column", fixed=PULSE, free=["v", "DL"], noise="correlated")
    plans = [invert.design(result, {"t": "0.5:2.5:401"}, n=8, sigma=sigma) for sigma in (None, 0.01)]
    apart, together = (np.diff(np.sort(plan.best["t"])).min() for plan in plans)
    assert apart > 5 * together


def test_better_wells_than_shan_and_javandels():
    case = {"fixed": {"z": 0, "length": 1, "v": 1, "infiltration": 0.03, "porosity": 0.3}, "relative": 0.01, "n": 2}
    case["free"] = {"alpha_x": {"min": 0.5, "max": 50}, "alpha_z": {"min": 1e-4, "max": 1e-2}}
    theirs, ours = (invert.design("leachate", {"x": x}, **case) for x in ([1.5, 2], "1:10:19"))
    assert sorted(ours.best["x"]) == [1, 10]
    assert width(ours.expected["alpha_x"]) < width(theirs.expected["alpha_x"]) / 3


def test_comparison_scores_and_ranks():
    simple = invert.fit(pulse(), "column", fixed=PULSE, free=["v", "DL"], noise="gaussian", posterior=False)
    wrong = invert.fit(pulse(), "column", fixed=PULSE | {"DL": 30}, free=["v"], noise="gaussian", posterior=False)
    table = invert.compare({"wrong": wrong, "right": simple}).table
    log_likelihood = -20 * (np.log(2 * np.pi * simple.to_dict()["ssq"] / 40) + 1)
    assert list(table["name"]) == ["right", "wrong"] and table["delta_cv"][1] < -10
    assert list(table.loc[0, ["aicc", "bic"]]) == pytest.approx(
        [-2 * log_likelihood + 6 + 24 / 36, -2 * log_likelihood + 3 * np.log(40)]
    )
    assert log_likelihood - 8 < table["cv"][0] < log_likelihood
    with pytest.raises(invert.InputError, match="different data"):
        invert.compare([simple, invert.fit(pulse(3), "column", fixed=PULSE, free=["v", "DL"], posterior=False)])


def test_comparing_noise_models():
    t = np.linspace(0.6, 2.4, 100)
    data = {"t": t, "c": exact(t) + 0.01 * correlated_errors(np.random.default_rng(1), t, 0.2)}
    result = invert.fit(data, "column", fixed=PULSE, free=["v", "DL"], posterior=False)
    table = invert.compare([result], noise=["gaussian", "correlated", "student"]).table
    assert table["noise"][0] == "correlated" and (table["delta_cv"][1:] < -10).all()


def test_many_places_are_a_map_at_the_last_time(pulse_result):
    found = invert.predict(pulse_result, x="1:60:840", draws=40, rivals="none")
    assert len(found.table) == 840 and "t = 2.4 d" in found.to_dict()["title"]
    with pytest.raises(invert.InputError, match="this one has 168,000"):
        invert.predict(pulse_result, x="1:60:840", t="0:3:200", draws=40)
