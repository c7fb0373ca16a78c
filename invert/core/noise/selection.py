"""Choosing the noise model: as named, or for `auto` by what the residuals show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forward.argument import Array
from invert.core.noise import misfit
from invert.core.noise.errors import Noise
from invert.core.noise.posterior import Posterior
from invert.core.problem import Problem, Values
from invert.core.search.climb import climb

# What a feature must add to 2 log L. By chance it does so in about one independent data set in forty. Missing a
# correlation costs more than allowing a needless one, so its bar is lower.
_BAR = {"correlated": 2.7, "proportional": 4.5}
_BAR_PER_FURTHER_PARAMETER = 2.0
_SIGNS = {"correlated": "correlation between neighbours", "proportional": "scatter that grows with the value"}
_SPARE_POINTS = 6
_PULLED_OFF = 2.2  # misfit under correlated noise, over that of least squares

Features = frozenset[str]


@dataclass(frozen=True)
class Choice:
    posterior: Posterior
    optimum: Array
    log_density: float
    reason: str = ""

    @classmethod
    def fit(cls, problem: Problem, noises: Sequence[Noise], start: Array) -> "Choice":
        posterior = Posterior(problem, noises, start)
        optima, values = climb(posterior.terms, posterior.space, posterior.complete(start[None]), 0.02)
        return cls(posterior, optima[0], values[0])

    @property
    def values(self) -> Values:
        return self.posterior.space.by_name(self.optimum[None])

    def residuals(self, experiment: int) -> Array:
        errors = self.posterior.errors[experiment]
        return errors.residuals(errors.part.predict(self.values)[0])


def plain_noises(problem: Problem) -> list[Noise]:
    """The noise of each experiment before the residuals have been seen."""
    if problem.case.noise != "auto":
        return [Noise.parse(problem.case.noise)] * len(problem.parts)
    return [Noise(lognormal=part.is_logarithmic and part.experiment.sigma is None) for part in problem.parts]


def choose_noise(problem: Problem, first_fit: Array) -> Choice:
    plain = Choice.fit(problem, plain_noises(problem), first_fit)
    if problem.case.noise != "auto":
        in_logarithm = any(e.noise.lognormal and "sigma" not in e.names for e in plain.posterior.errors)
        return replace(
            plain, reason="as requested" + (", with sigma as that of the natural logarithm" if in_logarithm else "")
        )
    reasons = (
        ["the values run over decades"] if any(errors.noise.lognormal for errors in plain.posterior.errors) else []
    )
    if problem.size < len(plain.optimum) + _SPARE_POINTS:
        return replace(plain, reason="; ".join([*reasons, "there are too few points to find structure in the errors"]))

    fits: dict[Features, Choice] = {frozenset(): plain}

    def merit(features: Features) -> float:
        further = len(fits[features].optimum) - len(plain.optimum) - len(features)
        bar = sum(_BAR[feature] for feature in features) + _BAR_PER_FURTHER_PARAMETER * further
        return 2 * fits[features].log_density - bar

    for feature in _BAR:
        if (noises := _with(plain, frozenset([feature]))) != plain_noises(problem):
            fits[frozenset([feature])] = Choice.fit(problem, noises, first_fit)
    if len(fits) == 3 and max(fits, key=merit):
        fits[frozenset(_BAR)] = Choice.fit(problem, _with(plain, frozenset(_BAR)), first_fit)
    chosen = max(fits, key=merit)
    if "correlated" in chosen and (discounted := _discount(plain, fits[frozenset(["correlated"])], fits[chosen])):
        return replace(discounted, reason="; ".join([*reasons, discounted.reason]))

    return replace(fits[chosen], reason="; ".join([*reasons, _evidence(fits, chosen)]))


def _evidence(fits: dict[Features, Choice], chosen: Features) -> str:
    shown, absent = list[str](), list[str]()
    for feature in (feature for feature in _BAR if chosen | {feature} in fits):
        gain = 2 * (fits[chosen | {feature}].log_density - fits[chosen - {feature}].log_density)
        (shown if feature in chosen else absent).append(f"{_SIGNS[feature]} (2 log L gains {max(gain, 0):.1f})")
    signs = [" and ".join(shown)] if shown else []
    if absent:
        signs.append(f"no clear {' or '.join(absent)}")
    return f"the residuals show {', but '.join(signs)}" if signs else "no points are neighbours along a curve"


def _with(plain: Choice, features: Features) -> list[Noise]:
    """The plain noises with these features, wherever they can apply."""
    return [
        replace(
            errors.noise,
            correlated="correlated" in features and errors.can_be_correlated,
            proportional="proportional" in features and "sigma" in errors.names and not errors.noise.lognormal,
        )
        for errors in plain.posterior.errors
    ]


def _discount(plain: Choice, correlated: Choice, chosen: Choice) -> Choice | None:
    """Fall back on least squares with fewer effective points wherever an exponential correlation fails.

    On a smooth misfit that model matches the slopes of a curve in place of its values: it can leave the data
    altogether, and claim narrow intervals while doing so.
    """
    problem, count = plain.posterior.problem, len(plain.posterior.problem.space)
    noises, findings = [errors.noise for errors in chosen.posterior.errors], []
    for number, (errors, simple) in enumerate(zip(chosen.posterior.errors, plain.posterior.errors, strict=True)):
        experiment = errors.part.experiment
        residuals = plain.residuals(number)
        own, pulled = (np.linalg.norm(r[experiment.detected]) for r in (residuals, correlated.residuals(number)))
        fitted = errors.part.predict(chosen.values)[0]
        if errors.noise.correlated and (
            pulled > _PULLED_OFF * own or misfit.stays_correlated(errors, fitted, chosen.values)
        ):
            share = count * len(residuals) / problem.size
            factor = misfit.discount(errors, residuals / simple.scale(residuals, plain.values)[0], share)
            size = None
            if experiment.sigma is None:
                rms = own / np.sqrt(max(experiment.detected.sum() - share, 1))
                size = max(float(rms), float(plain.values[simple.names["sigma"]].item()))
            noises[number] = replace(simple.noise, correlated=True, discount=factor, size=size)
            findings.append(f"{np.sqrt(factor):.1f}" + (f" for {experiment.name}" if errors.part.prefix else ""))
    if not findings:
        return None
    reason = (
        "the residuals are correlated, but too smoothly for an exponential correlation, as happens where a model "
        f"misses a curve's shape; so the fit stays at least squares, with intervals widened by a factor of "
        f"{', '.join(findings)}"
    )
    return replace(Choice.fit(problem, noises, plain.optimum[:count]), reason=reason)
