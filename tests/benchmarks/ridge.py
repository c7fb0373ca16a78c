"""How much of a thin, bent posterior the sampler's 95% intervals hold: a is standard normal, and b within 0.1 of a²."""

import numpy as np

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


def main(pool):
    shares = np.array(list(pool.map(held, range(SEEDS))))
    print(f"\nBent ridge, {SEEDS} seeds: the intervals hold {shares.mean():.1%}, and {shares.min():.1%} at worst.")
