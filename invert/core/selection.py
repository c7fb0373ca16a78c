"""Choosing the noise model: as named, or for `auto` by what the residuals show."""

from dataclasses import dataclass, replace

import numpy as np

from forward.argument import Array
from invert.core.climb import climb
from invert.core.noise import Noise
from invert.core.posterior import Posterior
from invert.core.problem import Problem

# What a feature must add to 2 log L. By chance it does so in about one independent data set in forty. Missing a
# correlation costs more than allowing a needless one, so its bar is lower.
_BAR = {"correlated": 2.7, "proportional": 4.5}
_BAR_PER_FURTHER_PARAMETER = 2.0
_SPARE_POINTS = 6


@dataclass(frozen=True)
class Choice:
    posterior: Posterior
    optimum: Array
    reason: str


def plain_noises(problem: Problem) -> list[Noise]:
    """The noise of each experiment before the residuals have been seen."""
    if problem.case.noise != "auto":
        return [Noise.parse(problem.case.noise)] * len(problem.parts)
    return [Noise(lognormal=part.is_logarithmic and part.experiment.sigma is None) for part in problem.parts]


def choose_noise(problem: Problem, first_fit: Array) -> Choice:
    plain = plain_noises(problem)
    fits: dict[tuple[str, ...], tuple[Posterior, Array, float]] = {}

    def attempt(*features: str) -> None:
        noises = []
        for noise, part in zip(plain, problem.parts, strict=True):
            is_scaled_already = noise.lognormal or part.experiment.sigma is not None
            noises.append(replace(noise, **{f: True for f in features if f == "correlated" or not is_scaled_already}))
        posterior = Posterior(problem, noises, first_fit)
        if features and len(posterior.space) <= len(fits[features[1:]][0].space):
            return
        if len(features) == 2 and len(posterior.space) <= len(fits[features[:1]][0].space):
            return
        optima, values = climb(posterior.terms, posterior.space, posterior.complete(first_fit[None]), 0.02)
        fits[features] = posterior, optima[0], 2 * values[0]

    def merit(features: tuple[str, ...]) -> float:
        further = len(fits[features][0].space) - len(fits[()][0].space) - len(features)
        return fits[features][2] - sum(_BAR[feature] for feature in features) - _BAR_PER_FURTHER_PARAMETER * further

    attempt()
    if problem.case.noise != "auto":
        return Choice(*fits[()][:2], "as requested")
    reasons = ["this quantity runs over decades"] if any(noise.lognormal for noise in plain) else []
    if problem.size < len(fits[()][0].space) + _SPARE_POINTS:
        return Choice(*fits[()][:2], "; ".join([*reasons, "too few points to look for structure in the errors"]))
    for feature in _BAR:
        attempt(feature)
    if len(fits) == 3 and max(fits, key=merit):
        attempt(*_BAR)
    chosen = max(fits, key=merit)
    for feature, subject in (
        ("correlated", "correlation between neighbours"),
        ("proportional", "scatter that grows with the value"),
    ):
        with_it = tuple(name for name in _BAR if name == feature or name in chosen)
        if with_it in fits:
            gain = np.maximum(fits[with_it][2] - fits[tuple(name for name in with_it if name != feature)][2], 0)
            verdict = "" if feature in chosen else "no clear "
            reasons.append(f"the residuals show {verdict}{subject} (2 log L gains {gain:.1f})")
    return Choice(*fits[chosen][:2], "; ".join(reasons) or "the errors are given, and no points are neighbours")
