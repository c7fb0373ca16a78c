"""Finite differences, and models that are solved numerically."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forward
import invert
from invert.core.derivatives import numerical_noise, slopes

TIMES = np.linspace(0.3, 2.5, 40)
DATA = {"t": TIMES, "c": forward.column(x=30, t=TIMES, v=25, DL=12) + np.random.default_rng(0).normal(0, 0.01, 40)}
PHASES = np.linspace(0, 6, 60)


def wave(u):
    return np.sin(3 * u[:, :1] + PHASES) * np.exp(u[:, 1:])


def jitter(u):
    return np.sqrt(2) * np.sin(1e9 * (u[:, :1] + u[:, 1:]) * (1 + PHASES) + PHASES) * np.exp(u[:, 1:])


@given(st.floats(-1, 1), st.floats(-1, 1), st.floats(-11, -4), st.booleans())
def test_slopes_are_as_good_as_the_noise_allows_and_keep_to_the_bounds(a, b, log_noise, central):
    noise, u = 10**log_noise, np.array([[a, b]])

    def bounded(u):
        assert np.abs(u).max() <= 1 + 1e-15
        return wave(u) + noise * jitter(u)

    exact = np.array([3 * np.cos(3 * a + PHASES), np.sin(3 * a + PHASES)]) * np.exp(b)
    is_central = central and max(abs(a), abs(b)) < 0.98
    allowed = 6 * noise ** (2 / 3) if is_central else 2 * noise ** (1 / 3) if central else 8 * noise**0.5
    np.testing.assert_allclose(slopes(bounded, u, noise, (-1, 1), central)[0], exact, atol=allowed * np.exp(b))


@given(st.floats(-0.9, 0.9), st.floats(-9, -3))
def test_noise_is_measured_and_a_smooth_function_has_none(a, log_noise):
    u, noise = np.array([[a, 0.0]]), 10**log_noise
    assert numerical_noise(wave, u, (-1, 1), 1) < 1e-13
    assert 0.2 < numerical_noise(lambda u: wave(u) + noise * jitter(u), u, (-1, 1), 1) / noise < 2.5


def test_where_the_model_ends_one_side_serves():
    found = slopes(lambda u: np.where(u > 0, np.nan, np.exp(u)), np.zeros((1, 1)), 1e-11, central=True)
    assert found.item() == pytest.approx(1, abs=1e-4)


ERRORS = {
    "jumping": lambda c, v, DL, t: c + 1e-5 * np.sin(1e9 * np.log(v) + 3e8 * np.log(DL) + 7 * t),
    "rounded": lambda c, v, DL, t: np.round(c, 4),
    "single precision": lambda c, v, DL, t: c.astype(np.float32).astype(float),
}


def solver(error, **declaration):
    @forward.model(**declaration)
    def solved(*, x, t, v, DL):
        return ERRORS[error](forward.column(x=x, t=t, v=v, DL=DL), v, DL, t)

    return solved


def fit(model, **options):
    return invert.fit(DATA, model, fixed={"x": 30}, free=["v", "DL"], **options)


@pytest.mark.parametrize(("error", "declaration"), [*((name, {}) for name in ERRORS), ("rounded", {"accuracy": 1e-4})])
def test_a_solvers_noise_moves_neither_the_estimate_nor_its_error(error, declaration):
    smooth, noisy = fit("column"), fit(solver(error, **declaration))
    for name, entry in smooth.parameters.items():
        other, stderr = noisy.parameters[name], entry["lsq_stderr"]
        assert [other["lsq"], other["best"]] == pytest.approx([entry["lsq"]] * 2, abs=0.1 * stderr)
        assert other["lsq_stderr"] == pytest.approx(stderr, rel=0.02)
        assert other["upper"] - other["lower"] == pytest.approx(entry["upper"] - entry["lower"], rel=0.1)
    assert ("numerical noise" in noisy.summary()) == (not declaration) and not noisy.warnings
    slope = smooth.curves["d/d v"]
    np.testing.assert_allclose(noisy.curves["d/d v"], slope, atol=0.03 * slope.max())


def test_the_search_is_sparing_with_a_costly_model(monkeypatch):
    model, sets = solver("jumping", accuracy=1e-5), []
    evaluate = model.evaluate
    monkeypatch.setattr(
        model, "evaluate", lambda values, *more: sets.append(len(values["v"])) or evaluate(values, *more)
    )
    assert fit(model, posterior=False, rivals="none").parameters["v"]["best"] == pytest.approx(25, rel=0.01)
    assert sum(sets) < 500


@pytest.mark.parametrize("accuracy", [-1e-3, 5, "1e-4", float("nan")])
def test_an_accuracy_is_a_share(accuracy):
    with pytest.raises(forward.DomainError, match="share of its output"):
        solver("rounded", accuracy=accuracy)
