"""Synthetic data and small checks that many tests share."""

import numpy as np

import forward

TIMES = np.linspace(0.6, 2.4, 40)
PULSE, TRUTH = {"x": 30, "duration": 0.5}, {"v": 25.0, "DL": 20.0}


def exact(t=TIMES, **changes):
    return forward.column(t=t, **PULSE | TRUTH | changes)


def pulse(seed=2, sigma=0.01, t=TIMES, **changes):
    return {"t": t, "c": exact(t, **changes) + np.random.default_rng(seed).normal(0, sigma, len(t))}


def codes(result):
    return {warning["code"] for warning in result.warnings}


def width(entry):
    return entry["upper"] - entry["lower"]


def assert_recovered(result, truth, within=0.25):
    """Each true value lies within four standard deviations, and those are a small share of it."""
    entries = result.parameters | result.derived
    for name, value in truth.items():
        assert abs(entries[name]["median"] - value) < width(entries[name]) < 2 * within * abs(value), name
    assert result.converged


def grid_quantiles(axes, log_density):
    """The 2.5, 50 and 97.5% points of each marginal of a density given on a grid."""
    density = np.exp(log_density - log_density.max())
    for number, axis in enumerate(axes):
        mass = density.sum(axis=tuple(other for other in range(len(axes)) if other != number))
        cumulative = np.concatenate([[0], np.cumsum(mass[1:] + mass[:-1])])
        yield np.interp([0.025, 0.5, 0.975], cumulative / cumulative[-1], axis)


def assert_quantiles(entry, expected):
    got = [entry[key] for key in ("lower", "median", "upper")]
    np.testing.assert_allclose(got, expected, rtol=0, atol=0.05 * (expected[2] - expected[0]))
