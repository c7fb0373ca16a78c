"""The likelihoods against SciPy's densities, and the sampler against quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import forward
import invert
from invert.case import Case, Experiment, Free
from invert.core.noise.errors import Errors, Noise
from invert.core.problem import Problem
from invert.core.sampling.chains import diagnose
from tests.benchmarks import ridge
from tests.invert.curves import PULSE, TIMES, assert_quantiles, codes, exact, grid_quantiles, pulse, width

NOISE = {"sigma": 0.05, "sigma_relative": 0.1, "dof": 3.5, "correlation_time": 0.4, "replicate_ratio": 0.6}


def log_likelihood(noise, columns, observed, **extras):
    """With the model at 0.5 everywhere; also returns the rows as the problem sorted them."""
    experiment = replace(Experiment("1", forward.column, observed, columns, {"DL": 1.0}), **extras)
    (part,) = Problem(Case([experiment], {"v": Free()})).parts
    values = {name: np.array([[value]]) for name, value in NOISE.items()}
    w, log_scale = Errors(Noise.parse(noise), part).terms(np.full((1, len(observed)), 0.5), values)
    return -np.sum(w**2 / 2 + log_scale), part.experiment


@given(st.integers(0, 2**32 - 1))
def test_each_likelihood_is_the_density_that_it_claims(seed):
    rng = np.random.default_rng(seed)
    columns, c = {"x": np.repeat([1.0, 2.0], 8), "t": rng.uniform(0, 3, 16)}, rng.uniform(0.3, 0.7, 16)
    correlation = np.exp(-np.abs(np.subtract.outer(columns["t"], columns["t"])) / 0.4) * np.equal.outer(
        columns["x"], columns["x"]
    )
    expected = {
        "gaussian": stats.norm.logpdf(c, 0.5, 0.05).sum(),
        "proportional": stats.norm.logpdf(c, 0.5, 0.1).sum(),
        "lognormal": stats.lognorm.logpdf(c, 0.05, scale=0.5).sum(),
        "student": stats.t.logpdf(c, 3.5, 0.5, 0.05).sum(),
        "correlated": stats.multivariate_normal.logpdf(c, np.full(16, 0.5), 0.05**2 * correlation),
        "correlated+proportional": stats.multivariate_normal.logpdf(c, np.full(16, 0.5), 0.1**2 * correlation),
    }
    for noise, value in expected.items():
        assert log_likelihood(noise, columns, c)[0] == pytest.approx(value, rel=1e-8), noise
    below = np.arange(16) % 4 == 0
    for noise, law in (
        ("gaussian", stats.norm(0.5, 0.05)),
        ("student", stats.t(3.5, 0.5, 0.05)),
        ("lognormal", stats.lognorm(0.05, scale=0.5)),
    ):
        censored = law.logcdf(c[below]).sum() + law.logpdf(c[~below]).sum()
        assert log_likelihood(noise, columns, c, censored=below)[0] == pytest.approx(censored), noise


def test_replicates_share_the_correlated_part_of_their_error():
    t, c = np.repeat([0.1, 0.3, 0.4, 0.9, 1.3], [2, 1, 3, 2, 1]), np.random.default_rng(0).uniform(0.4, 0.6, 9)
    got, rows = log_likelihood("correlated", {"x": np.ones(9), "t": t}, c)
    same = np.equal.outer(t, t)
    counts = same.sum(axis=1)
    shared = np.exp(-np.abs(np.subtract.outer(t, t)) / 0.4) / np.sqrt(np.outer(counts, counts))
    covariance = 0.05**2 * (shared + 0.6**2 * (np.eye(9) - same / counts))
    assert got == pytest.approx(stats.multivariate_normal.logpdf(rows.observed, np.full(9, 0.5), covariance))


def test_a_skewed_posterior_of_three_parameters_agrees_with_quadrature():
    data = pulse(3, 0.06, np.linspace(0.7, 2.2, 12), decay=0.15)
    free = {"v": {}, "DL": {}, "decay": {"min": 0.002, "max": 2}}
    result = invert.fit(data, "column", fixed=PULSE, free=free, sigma=0.06, noise="gaussian")
    axes = np.linspace(np.log([19, 3, 0.002]), np.log([29, 200, 2]), 80).T
    v, DL, decay = np.exp(np.meshgrid(*axes, indexing="ij"))[..., None]
    log_density = -(((exact(data["t"], v=v, DL=DL, decay=decay) - data["c"]) / 0.06) ** 2).sum(axis=-1) / 2
    assert abs(stats.skew(np.log(result.samples["decay"]))) > 0.5
    for name, expected in zip(free, grid_quantiles(axes, log_density), strict=True):
        assert_quantiles({key: np.log(result.parameters[name][key]) for key in ("lower", "median", "upper")}, expected)


def test_two_modes_are_found_and_weighed_as_by_quadrature():
    # A well sees the same curve on either side of the plume's axis; only the prior tells them apart.
    fixed = {"x": 10, "z": 0, "mass": 1, "porosity": 0.3, "DL": 0.5, "DT": 0.1, "DV": 0.01}
    t = np.linspace(4, 20, 20)
    c = forward.source_3d(y=1.5, v=1, t=t, **fixed) + np.random.default_rng(0).normal(0, 0.002, 20)
    free = {"v": {}, "y": {"prior": "normal", "mean": 1, "sd": 2}}
    result = invert.fit({"t": t, "c": c}, "source_3d", fixed=fixed, free=free, sigma=0.002, noise="gaussian")
    axes = np.linspace([np.log(0.95), -2], [np.log(1.05), 2], 801).T
    axes = axes[0][::10], axes[1]
    curves = forward.source_3d(v=np.exp(axes[0])[:, None, None], y=axes[1][:, None], t=t, **fixed)
    log_density = -(((curves - c) / 0.002) ** 2).sum(axis=-1) / 2 + stats.norm.logpdf(axes[1], 1, 2)
    density = np.exp(log_density - log_density.max())
    share = density[:, axes[1] > 0].sum() / density.sum()
    assert codes(result) == {"multimodal"} and result.converged and 0.6 < share < 0.75
    assert (result.samples["y"] > 0).mean() == pytest.approx(share, abs=0.025)
    assert result.to_dict()["modes"][0]["weight"] == pytest.approx(share, abs=0.025)
    assert_quantiles(result.parameters["y"], list(grid_quantiles(axes, log_density))[1])


@pytest.mark.parametrize(
    ("wish", "law"),
    [
        ({"prior": "lognormal", "median": 3, "factor": 1.5}, stats.lognorm(np.log(1.5), scale=3)),
        ({"prior": "normal", "mean": 3, "sd": 0.4}, stats.norm(3, 0.4)),
        ({"prior": "uniform", "min": 1, "max": 9}, stats.uniform(1, 8)),
        ({"min": 1, "max": 9}, stats.loguniform(1, 9)),
    ],
)
def test_a_parameter_that_the_data_never_feel_returns_its_prior(wish, law):
    early = pulse(t=np.linspace(0.6, 0.99, 20))
    result = invert.fit(early, "column", fixed={"x": 30, "DL": 20}, free={"v": {}, "duration": wish})
    assert_quantiles(result.parameters["duration"], law.ppf([0.025, 0.5, 0.975]))
    assert "not_identifiable" in codes(result) and "repeats its prior" in result.summary()


def test_the_sampler_finds_a_banana_and_a_wrong_target_would_show():
    @forward.model(arguments={"a": ridge.ANY_NUMBER, "b": ridge.ANY_NUMBER}, closed_form=True)
    def banana(*, x, a, b):
        return np.where(x == 0, a, (b - a**2) / 0.3)

    def p_value(sigma):
        free = {"a": {"min": -10, "max": 10}, "b": {"min": -10, "max": 100}}
        result = invert.fit({"x": [0, 1], "c": [0, 0]}, banana, free=free, sigma=sigma, noise="gaussian")
        assert result.converged
        return stats.kstest(np.random.default_rng(0).choice(result.samples["a"], 1500), "norm").pvalue

    assert p_value(1) > 0.01 > p_value(0.7**0.5)


def test_diagnostics_catch_ensembles_that_disagree_or_stick():
    draws = np.random.default_rng(0).normal(size=(4, 50, 20, 1))
    assert diagnose(draws).converged
    for broken in (
        draws + np.array([0, 0, 0, 0.5])[:, None, None, None],
        draws * np.array([1, 1, 1, 2])[:, None, None, None],
        draws[:, :1].repeat(50, 1),
        0 * draws,
    ):
        assert not diagnose(broken).converged


def test_a_thin_bent_ridge_is_sampled_to_its_ends():
    assert np.min([ridge.held(seed) for seed in range(4)]) > 0.935


def test_the_effective_sample_size_holds_for_the_ends_of_the_interval():
    # The walkers mix well in the bulk, but each one either visits the tails all along or never does.
    draws = np.random.default_rng(0).normal(size=(4, 100, 20, 1))
    stuck = draws.copy()
    stuck[:, :, 1:] = np.clip(stuck[:, :, 1:], -1.7, None)
    stuck[:, :, 0] = np.where(stuck[:, :, 0] < 0, stuck[:, :, 0] - 2, stuck[:, :, 0] + 2)
    assert diagnose(stuck).ess[0] < 0.1 * diagnose(draws).ess[0]


def test_student_noise_shrugs_off_outliers():
    data = pulse()
    data["c"][[8, 10]] += 0.4
    robust = invert.fit(data, "column", fixed=PULSE, free=["v", "DL"], noise="student").parameters["DL"]
    assert robust["lower"] < 20 < robust["upper"] < robust["lsq"]


def test_non_detects_are_censored_not_replaced():
    c = pulse(sigma=0.02, t=(t := np.linspace(0.6, 2.4, 120)))["c"]
    cells = ["<0.3" if value < 0.3 else value for value in c]
    result = invert.fit({"t": t, "c": cells}, "column", fixed=PULSE, free=["v", "DL"]).parameters["DL"]
    assert result["lower"] < 20 < result["upper"]
    for stand_in in (0, 0.15):
        naive = invert.fit(
            {"t": t, "c": np.where(c < 0.3, stand_in, c)}, "column", fixed=PULSE, free=["v", "DL"], posterior=False
        )
        assert not result["lower"] < naive.parameters["DL"]["lsq"] < result["upper"]


@pytest.mark.parametrize(
    "options",
    [{"noise": "gaussian"}, {"noise": "correlated"}, {}, {"sigma": 0.01, "free": ["v"], "fixed": PULSE | {"DL": 20}}],
)
def test_profile_intervals_agree_with_the_posterior(options):
    result = invert.fit(pulse(t=TIMES), "column", profile=True, **{"fixed": PULSE, "free": ["v", "DL"]} | options)
    for entry in result.parameters.values():
        assert entry["profile"] == pytest.approx(
            {key: entry[key] for key in ("lower", "upper")}, abs=0.12 * width(entry)
        )


def test_a_long_bent_ridge_is_followed_to_its_ends():
    # A delay and a retardation both shift a sharp front; only its faint skew tells them apart.
    t, fixed = np.linspace(2, 4.5, 50), {"x": 1, "v": 1}
    c = forward.column(t=t, alpha_x=0.004, R=3, t0=0.2, **fixed) + np.random.default_rng(0).normal(0, 0.01, 50)
    free = {"t0": {"min": -3, "max": 2.5}, "R": {}, "alpha_x": {}}
    result = invert.fit({"t": t, "c": c}, "column", fixed=fixed, free=free, sigma=0.01, noise="gaussian")
    axes = np.linspace([-3, 3.17, np.log(0.025)], [2.5, 3.24, np.log(0.05)], 60).T
    t0, arrival, log_spread = np.array(np.meshgrid(*axes, indexing="ij"))[..., None]
    R = arrival - t0
    curves = forward.column(t=t, t0=t0, R=R, alpha_x=np.exp(log_spread) / R**2, **fixed)
    log_density = -(((curves - c) / 0.01) ** 2).sum(axis=-1) / 2 - np.log(R[..., 0])
    assert_quantiles(result.parameters["t0"], next(grid_quantiles(axes, log_density)))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_thin_arm_far_from_the_peak_gets_its_share(seed):
    assert abs(ridge.arm_error(seed)) < 0.04


def test_a_ridge_without_width_is_still_named():
    t = np.linspace(0.5, 2.2, 50)
    data = {"t": t, "c": forward.column(x=30, t=t, v=25, DL=12)}
    result = invert.fit(data, "column", fixed={"x": 30}, free=["v", "DL", "R"], max_evaluations=30_000)
    assert "not_identifiable" in codes(result) and result.derived["v/R"]["best"] == pytest.approx(25)
