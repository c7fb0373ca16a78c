"""The default treatment of errors. How often its intervals hold is measured by `make coverage`, not here."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from scipy.special import logsumexp

import forward
import invert
from invert.core.curves import Curves
from invert.core.noise.auto import kinds, mixture
from invert.core.noise.auto.bins import Bins
from tests import real_errors
from tests.benchmarks import coverage
from tests.invert.curves import PULSE, TRUTH, codes, exact, pulse, width
from tests.synthetic import correlated_errors


def fit(data, **options):
    return invert.fit(data, "column", **{"fixed": PULSE, "free": ["v", "DL"]} | options)


def holds(result, truth):
    return all(
        result.parameters[name]["lower"] < value < result.parameters[name]["upper"] for name, value in truth.items()
    )


def outlier_rows(result):
    return [row for warning in result.warnings if warning["code"] == "outliers" for row in warning["rows"]]


@given(st.integers(0, 2**32 - 1))
def test_the_evidence_is_that_of_dense_error_contrasts(seed):
    rng, size = np.random.default_rng(seed), 12
    along = np.linspace(0, 1, size)
    basis = linalg.orth(rng.normal(size=(size, 2)))
    contrasts = linalg.null_space(basis.T)
    free = contrasts.T @ (rng.normal(size=size) + rng.uniform(0, 3) * np.sin(7 * along))

    def log_evidence(covariance):
        projected = contrasts.T @ covariance @ contrasts
        return -np.linalg.slogdet(projected)[1] / 2 - (size - 2) / 2 * np.log(free @ np.linalg.solve(projected, free))

    each = [
        np.log(weight * share / 4)
        + log_evidence(np.eye(size) + ratio * kernel(np.abs(along[:, None] - along) / length))
        for kernel, longest in kinds.KERNELS
        for length, weight in zip(np.geomspace(0.1, longest, 6), kinds.LENGTH_WEIGHTS, strict=True)
        for ratio, share in zip(kinds.RATIOS, kinds.RATIO_WEIGHTS, strict=True)
    ]
    white = log_evidence(np.eye(size))
    bins = Bins(Curves("t", np.zeros(size, int), along), np.ones(size), along)
    even = [kinds.Envelope(np.ones(size))]
    residuals = mixture.Residuals(contrasts @ free, np.ones(size), basis, even, bins, False, 1e-9, signal=1e9)
    assert mixture.ErrorMixture(residuals, rng).log_bayes_factor == pytest.approx(
        logsumexp([white - np.log(2), *each]) - white, abs=1e-6
    )


def test_where_no_points_are_neighbours_the_interval_is_students():
    rng = np.random.default_rng(0)
    x, t = rng.uniform(10, 30, (2, 7))

    @forward.model(arguments={"level": forward.Argument("a constant", "C", forward.Domain(), "linear")})
    def constant(*, x, t, level):
        return level + 0 * (x + t)

    c = rng.normal(0, 1, 7)
    found = invert.fit({"x": x, "t": t, "c": 100 + c}, constant, free=["level"]).parameters["level"]
    expected = stats.t.interval(0.95, 6, 100 + c.mean(), stats.sem(c))
    assert [found["lower"], found["upper"]] == pytest.approx(expected, abs=0.04 * np.ptp(expected))


def test_it_names_what_is_there_and_nothing_else():
    rng, t = np.random.default_rng(4), np.sort(np.random.default_rng(1).uniform(0.6, 2.4, 150))
    c, drift = exact(t), correlated_errors(rng, t, 0.1)
    errors = {
        "gaussian": 0.01 * rng.normal(size=150),
        "correlated": 0.01 * drift,
        "proportional": (0.002 + 0.05 * c) * rng.normal(size=150),
        "correlated+proportional": (0.002 + 0.05 * c) * drift,
    }
    for noise, error in errors.items():
        result = fit({"t": t, "c": c + error})
        assert result.to_dict()["noise"] == noise and not result.warnings
        assert all(
            abs(result.parameters[name]["median"] - TRUTH[name]) < width(result.parameters[name]) for name in TRUTH
        )
        if noise == "gaussian":
            assert 0.97 < width(result.parameters["DL"]) / (3.95 * result.parameters["DL"]["lsq_stderr"]) < 1.25


@pytest.mark.parametrize("kind", ["logger", "smooth", "front"])
def test_slow_errors_widen_the_interval_and_leave_the_fit_at_least_squares(kind):
    _, data, fixed, truth = real_errors.draw(kind, np.random.default_rng(1))
    result = fit(data, fixed=fixed)
    for name, entry in result.parameters.items():
        assert abs(entry["median"] - truth[name]) < width(entry)
        assert entry["best"] == pytest.approx(entry["lsq"], rel=1e-4) and width(entry) > 2 * 4 * entry["lsq_stderr"]


def test_denser_sampling_of_one_slow_error_adds_no_certainty():
    t = np.linspace(0.6, 2.4, 20_000)
    c = exact(t) + 0.01 * real_errors.wander(np.random.default_rng(2), t, 0.1)
    dense, thinned = (fit({"t": t[::stride], "c": c[::stride]}, max_evaluations=8000) for stride in (1, 200))
    assert 0.6 < width(dense.parameters["v"]) / width(thinned.parameters["v"]) < 1.6


@given(st.integers(0, 2**32 - 1))
def test_wild_points_are_named_and_do_not_move_the_estimate(seed):
    rng, data = np.random.default_rng(seed), pulse(sigma=0.005)
    rows = np.sort(rng.choice(40, rng.integers(1, 4), replace=False))
    rest = fit({name: np.delete(values, rows) for name, values in data.items()}, posterior=False)
    data["c"][rows] += rng.choice([-1, 1], len(rows)) * 10 ** rng.uniform(-0.5, 3, len(rows))
    result = fit(data, posterior=False)
    assert outlier_rows(result) == list(rows + 1)
    for name, entry in rest.parameters.items():
        assert abs(result.parameters[name]["best"] - entry["best"]) < entry["lsq_stderr"]


def test_outliers_among_non_detects_and_a_slow_error():
    t = np.linspace(0.6, 2.4, 80)
    c = exact(t) + 0.01 * correlated_errors(np.random.default_rng(3), t, 0.1)
    c[[3, 30]] = 0.6, 0.02  # a bubble on the baseline, and a blank at the peak
    result = fit({"t": t, "c": ["<0.05" if value < 0.05 else value for value in c]})
    assert outlier_rows(result) == [4, 31] and holds(result, TRUTH)
    assert result.observations.query("outlier")["row"].tolist() == [4, 31]


def test_zeros_among_values_over_decades_are_non_detects():
    t = np.linspace(0.5, 3.2, 40)
    c = exact(t) * np.exp(0.1 * np.random.default_rng(0).normal(size=40))
    data = {"t": t, "c": np.where(c < 1e-4, 0, c)}
    for noise in ("auto", "lognormal"):
        result = fit(data, noise=noise)
        assert holds(result, TRUTH) and width(result.parameters["DL"]) < 1 and "A zero has no" in result.summary()


def test_experiments_of_different_kinds_keep_their_own_weights():
    t = np.linspace(0.6, 2.8, 30)
    field = {"t": t, "c": exact(t) * np.exp(0.2 * np.random.default_rng(0).normal(size=30))}
    result = invert.fit(model="column", fixed=PULSE, free=["v", "DL"], experiments=[{"data": pulse()}, {"data": field}])
    assert result.to_dict()["noise"] in ("gaussian, lognormal", "gaussian, proportional") and holds(result, TRUTH)


def test_the_band_of_a_new_measurement_follows_the_front_and_stays_above_zero():
    _, data, fixed, _ = real_errors.draw("front", np.random.default_rng(5))
    result = fit(data | {"c": np.abs(data["c"])}, fixed=fixed)
    band, rows = invert.predict(result, points=pd.DataFrame({"t": data["t"]})).table, result.observations
    widths = band["new_upper"] - band["new_lower"]
    assert rows["observed"].between(band["new_lower"], band["new_upper"]).mean() > 0.9
    assert band["new_lower"].min() == 0 == result.curves["new_lower"].min() and widths.max() > 5 * widths.min()


def test_a_named_correlation_that_leaves_the_data_gives_both_answers(case):
    case("verdict/auto-leaves-data", "--noise correlated+proportional")
    result = invert.load("out")
    assert "depends_on_weighting" in codes(result) and "least squares gives DL = 0.139" in " ".join(
        result.summary().split()
    )


def test_a_default_range_grows_where_it_cuts_the_posterior_and_a_given_one_does_not():
    t = np.linspace(0.1, 1, 20)
    data = {"t": t, "c": forward.column(x=1, t=t, v=0.1, DL=0.05, t0=-9) + np.random.default_rng(0).normal(0, 1e-4, 20)}
    case = {"fixed": {"x": 1, "v": 0.1, "DL": 0.05}}
    assert holds(fit(data, free=["t0"], **case), {"t0": -9})
    assert "at_bound" in codes(fit(data, free={"t0": {"min": -5}}, **case))


@pytest.mark.parametrize("number", [1, 5, 8])
def test_even_weights_are_no_rival_where_they_leave_wells_unheard(number):
    request, _ = coverage.draw("patch", number)
    assert "depends_on_weighting" not in codes(invert.fit(**request))
