"""How much of a thin, bent posterior the sampler's 95% intervals hold: a is standard normal, and b within 0.1 of a²."""

from functools import cache

import numpy as np
from scipy.stats import qmc

import forward
import invert

SEEDS = 20
ANY_NUMBER = forward.Argument("a coordinate of the ridge", "1", forward.Domain(), "linear")


def held(seed):
    @forward.model(arguments={"a": ANY_NUMBER, "b": ANY_NUMBER})
    def bent_ridge(*, x, a, b):
        return np.where(x == 0, a, (b - a**2) / 0.1)

    free = {"a": {"min": -10, "max": 10}, "b": {"min": -10, "max": 100}}
    result = invert.fit({"x": [0, 1], "c": [0, 0]}, bent_ridge, free=free, sigma=1, noise="gaussian", seed=seed)
    a, across = np.random.default_rng(0).standard_normal((2, 1_000_000))
    exact = {"a": a, "b": a**2 + 0.1 * across}
    return [np.mean((exact[name] > p["lower"]) & (exact[name] < p["upper"])) for name, p in result.parameters.items()]


@cache
def _thin_arm():
    """Slow exchange can spread a front as dispersion does, so DL may be anything below its apparent value."""
    t, fixed = np.linspace(0.3, 2, 24), {"x": 1, "v": 1}
    c = forward.column(t=t, DL=0.03, **fixed) + np.random.default_rng(0).normal(0, 0.02, 24)
    ends = {"DL": (1e-4, 1), "beta": (0.05, 1), "omega": (0.01, 300)}
    points = np.exp(qmc.scale(qmc.Sobol(3, rng=0).random(2**15), *np.log(list(ends.values())).T))
    curves = forward.column_nonequilibrium(t=t, **fixed, **dict(zip(ends, points.T[..., None], strict=True)))
    weights = np.exp(-(((curves - c) / 0.02) ** 2).sum(axis=1) / 2)
    free = {name: {"min": low, "max": high, "prior": "loguniform"} for name, (low, high) in ends.items()}
    keys = {"data": {"t": t, "c": c}, "fixed": fixed, "free": free, "sigma": 0.02, "noise": "gaussian"}
    return keys, np.average(points[:, 0] < 0.005, weights=weights)


def arm_error(seed):
    """The share of the draws on the arm towards DL = 0, less its share by quadrature."""
    keys, exact = _thin_arm()
    result = invert.fit(model="column_nonequilibrium", seed=seed, **keys)
    assert 0.1 < exact < 0.6
    return (result.samples["DL"] < 0.005).mean() - exact if result.converged else 1.0


def main(pool):
    shares = np.array(list(pool.map(held, range(SEEDS))))
    print(f"\nBent ridge, {SEEDS} seeds: the intervals hold {shares.mean():.1%}, and {shares.min():.1%} at worst.")
