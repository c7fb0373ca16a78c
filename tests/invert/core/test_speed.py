"""The shortcuts that make a fit fast must leave its answer alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forward
import invert
from forward.numerics import complex_functions
from forward.numerics.edge_waves import EdgeWaves, sherwood
from forward.numerics.effort import roughly
from invert.api import examples
from invert.cli.options import Forecast
from invert.core.engines import default
from invert.core.problem import Problem
from invert.core.sampling import interpolant, stand_in
from tests.forward.test_contract import POINTS
from tests.invert.curves import assert_quantiles, grid_quantiles

WELLS = {"x": np.repeat([130.0, 200, 400], 3), "z": np.tile([0.0, 3, 7], 3)}
LANDFILL = {"v": 40, "length": 100, "infiltration": 0.15, "porosity": 0.3}


@pytest.fixture
def model_runs(monkeypatch):
    """The number of sets in each call of the model while a fit samples."""
    runs, predict, sample = [], Problem.predict, default.sample

    def counted(*args, **kwargs):
        with monkeypatch.context() as patch:
            patch.setattr(Problem, "predict", lambda self, u: runs.append(len(u)) or predict(self, u))
            return sample(*args, **kwargs)

    monkeypatch.setattr(default, "sample", counted)
    return runs


def test_an_emulated_posterior_is_that_of_quadrature(model_runs):
    exact = forward.leachate(alpha_x=15, alpha_z=0.05, **WELLS, **LANDFILL)
    observed = exact + np.random.default_rng(0).normal(0, 0.004, 9)
    free = {"alpha_x": {"min": 1, "max": 300}, "alpha_z": {"min": 0.02, "max": 0.1}}
    result = invert.fit(WELLS | {"c": observed}, "leachate", fixed=LANDFILL, free=free, sigma=0.004, noise="gaussian")
    axes = [np.linspace(*np.log([one["min"], one["max"]]), 110) for one in free.values()]
    values = forward.leachate(
        alpha_x=np.exp(axes[0])[:, None, None], alpha_z=np.exp(axes[1])[:, None], **WELLS, **LANDFILL
    )
    log_density = -(((values - observed) / 0.004) ** 2).sum(axis=-1) / 2
    for entry, quantiles in zip(result.parameters.values(), grid_quantiles(axes, log_density), strict=True):
        assert_quantiles(entry, np.exp(quantiles))
    assert sum(model_runs) < result.to_dict()["sampler"]["evaluations"] / 3


def test_a_stand_in_that_errs_is_caught_by_the_exact_model(monkeypatch):
    case, honest = examples.FOLDER / "leachate" / "case.toml", interpolant.Interpolant.__call__
    expected = invert.fit(case).parameters["alpha_z"]
    monkeypatch.setattr(interpolant.Interpolant, "__call__", lambda *args: (1.02 * honest(*args)[0], honest(*args)[1]))
    assert_quantiles(invert.fit(case).parameters["alpha_z"], [expected[key] for key in ("lower", "median", "upper")])


@pytest.mark.parametrize("name", ["source_3d", "patch", "pool", "column_nonequilibrium", "well_dipole", "push_pull"])
def test_the_rough_mode_is_close(name):
    exact = getattr(forward, name)(**POINTS[name])
    with roughly():
        np.testing.assert_allclose(getattr(forward, name)(**POINTS[name]), exact, atol=3e-4 * exact.max())


@given(log_peclet=st.floats(-12, 9), log_decay=st.floats(-14, 6), decays=st.booleans())
def test_the_table_of_sherwood_numbers(log_peclet, log_decay, decays):
    point = np.exp([log_peclet]), np.exp([log_decay]) * decays
    assert sherwood(*point) == pytest.approx(EdgeWaves(*point).sherwood(), rel=2e-8)


def test_a_long_fit_says_its_best_fit_and_the_wait_once(capsys):
    for patience, said in ((0, 1), (1e9, 0)):
        forecast = Forecast(lambda stage, share: None, patience)
        forecast.note({"v": 2.5})
        for share in (0.1, 0.4, 0.6):
            forecast.tick("Sampling", share)
        assert capsys.readouterr().err.count("Best fit so far: v = 2.500.\nThe posterior takes about") == said


def test_a_stand_in_that_errs_does_not_double_the_cap(monkeypatch):
    monkeypatch.setattr(stand_in.StandIn, "_holds_at", lambda *args: False)
    result = invert.fit(examples.FOLDER / "leachate" / "case.toml", max_evaluations=6000)
    assert result.to_dict()["sampler"]["evaluations"] < 1.5 * 6000 and not result.converged


@given(st.integers(0, 2**32 - 1))
def test_the_quick_complex_functions_are_numpys(seed):
    sizes, angles = np.random.default_rng(seed).uniform([[-12], [-np.pi / 2]], [[6], [np.pi / 2]], (2, 1000))
    z = np.exp(sizes + 1j * angles)
    np.testing.assert_allclose(complex_functions.sqrt(z), np.sqrt(z), rtol=1e-15)
    np.testing.assert_allclose(complex_functions.exp(-z), np.exp(-z), rtol=2e-15)


@pytest.mark.parametrize("DL", [1e-5, 0.003, 0.3])
def test_sets_with_times_of_their_own_are_as_each_alone(DL):
    given = {"x": 1, "t": np.linspace(0.1, 4, 25), "v": 1, "DL": DL, "beta": 0.7, "omega": 0.6}
    durations, delays = [0.4, 0.9, 1.7], [0.0, 0.31, -0.2]
    together = forward.column_nonequilibrium(duration=np.c_[durations], t0=np.c_[delays], **given)
    alone = [forward.column_nonequilibrium(duration=a, t0=b, **given) for a, b in zip(durations, delays, strict=True)]
    np.testing.assert_allclose(together, alone, atol=1e-9)
