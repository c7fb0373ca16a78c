"""The named noise models: how observations scatter about the model."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtri, stdtr, stdtrit

from forward.argument import Argument, Array, Guess, suggestion
from invert.case import Free, about
from invert.core.priors import Parameter, make_parameter
from invert.core.problem import Part, Values
from invert.errors import InputError

NOISE_NAMES = ("auto", "gaussian", "correlated", "proportional", "lognormal", "student")
_FEATURES = ("correlated", "proportional", "lognormal", "student")
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class Noise:
    """The features of a noise model; with none it is `gaussian`."""

    correlated: bool = False
    proportional: bool = False
    lognormal: bool = False
    student: bool = False
    averaged: Annotated[bool, about("under `auto`, where the features only describe the residuals")] = False
    front: Annotated[bool, about("whether they are larger where the curve is steep")] = False
    knee: Annotated[float | None, about("the value above which the weights fall")] = None
    discount: Annotated[float | None, about("from format 1: points that were worth one independent point")] = None
    size: Annotated[float | None, about("from format 1: the size of those errors")] = None

    @classmethod
    def parse(cls, name: str) -> Noise:
        features = set(name.split("+")) - {"gaussian"}
        if unknown := features - set(_FEATURES):
            raise InputError(f"There is no noise model {name!r}. {suggestion(min(unknown), NOISE_NAMES)}")
        if {"proportional", "lognormal"} <= features:
            raise InputError("lognormal noise is proportional already; name only one of the two.")
        return cls(**dict.fromkeys(features, True))

    @property
    def name(self) -> str:
        features = [feature for feature in _FEATURES if getattr(self, feature)]
        if self.discount:
            features.append("discounted")
        return "+".join(features) or "gaussian"


class Errors:
    """A noise model applied to one experiment. `pooled` ones share all noise parameters except the scale."""

    lowest = -math.inf  # that a measurement can be

    def __init__(self, noise: Noise, part: Part, pooled: bool = False) -> None:
        self.noise, self.part, self._pooled = noise, part, pooled
        experiment = part.experiment
        if noise.lognormal and not part.has_logarithms:
            raise InputError(
                f"lognormal noise needs positive values, and {(experiment.observed <= 0).sum()} are not. "
                "Enter them as non-detects (<limit), or use proportional noise."
            )
        as_fitted = part.for_logarithms.experiment if noise.lognormal else experiment
        self.detected, self.violations = as_fitted.detected, as_fitted.violations
        self._target = np.log(as_fitted.observed) if noise.lognormal else as_fitted.observed
        self._censored = np.flatnonzero(~self.detected)
        self._detected = np.flatnonzero(self.detected) if self._censored.size else slice(None)
        self.chain = part.curves.rows(np.flatnonzero(self.detected))

        self._given = experiment.sigma if noise.size is None else np.asarray(noise.size)
        self.names = {} if self._given is not None else {"sigma": f"{part.prefix}sigma"}
        prefix = "" if pooled else part.prefix
        if noise.proportional:
            self.names["share"] = f"{prefix}sigma_relative"
        if noise.student:
            self.names["dof"] = f"{prefix}dof"
        if noise.correlated and not noise.discount and self.can_be_correlated:
            self.names["length"] = f"{prefix}correlation_{'time' if part.curves.axis == 't' else 'length'}"
            if (self.chain.replicates[1] > 1).any():
                self.names["replicate"] = f"{prefix}replicate_ratio"

    @property
    def can_be_correlated(self) -> bool:
        return bool(self.chain.number.size and np.isfinite(self.chain.replicates[2]).any())

    def residuals(self, predicted: Array) -> Array:
        return self._target - (np.log(np.maximum(predicted, 1e-300)) if self.noise.lognormal else predicted)

    def scale(self, predicted: Array, values: Values, sigma: Array | float | None = None) -> Array:
        """The size of one error, in the logarithm for `lognormal`; `sigma` replaces a given one."""
        given = self._given if sigma is None else sigma
        floor = values[self.names["sigma"]] if "sigma" in self.names else np.atleast_2d(np.asarray(given))
        return floor + values[self.names["share"]] * np.abs(predicted) if self.noise.proportional else floor

    def terms(self, predicted: Array, values: Values) -> tuple[Array, Array]:
        """Whitened residuals w and log scales, such that each point's log likelihood is -(w² / 2 + log_scale)."""
        scale = self.scale(predicted, values)
        w = standardised = self.residuals(predicted) / scale
        log_scale = np.log(scale) + (LOG_ROOT_TWO_PI + self._target if self.noise.lognormal else LOG_ROOT_TWO_PI)
        if "length" in self.names:
            w, shrinkage = np.zeros((2, *standardised.shape))
            w[:, self._detected], shrinkage[:, self._detected] = self._whiten(standardised[:, self._detected], values)
            log_scale = log_scale + shrinkage
        if self.noise.student:
            dof = values[self.names["dof"]]
            w = np.sign(w) * np.sqrt((dof + 1) * np.log1p(w**2 / dof))
            log_scale = log_scale + gammaln(dof / 2) - gammaln((dof + 1) / 2) + np.log(dof / 2) / 2
        if self._censored.size:
            # A non-detect counts as the chance of falling below its limit, apart from its neighbours.
            below = standardised[:, self._censored] * self.part.experiment.sides[self._censored]
            w[:, self._censored] = -np.sqrt(-2 * (np.log(stdtr(dof, below)) if self.noise.student else log_ndtr(below)))
            log_scale = log_scale * self.detected
        return w, log_scale

    def standardised(self, fitted: Array, best: Values) -> Array:
        return (self.residuals(fitted) / self.scale(fitted, best))[0]

    def whitened(self, fitted: Array, best: Values) -> Array:
        """What is left of the standardised residuals once their correlation is removed."""
        return self.terms(fitted[None], best)[0][0]

    def at(self, there: Part) -> Errors:
        """For new measurements at the points that `Part.elsewhere` set."""
        return self

    def measurements(
        self, predicted: Array, values: Values, shares: Array, sigma: Array | float | None = None
    ) -> Array:
        """New measurements whose errors lie at the given quantiles of the noise."""
        deviate = stdtrit(values[self.names["dof"]], shares) if self.noise.student else ndtri(shares)
        error = self._new_scale(predicted, values, sigma) * deviate
        return predicted * np.exp(error) if self.noise.lognormal else predicted + error

    def size(self, predicted: Array, values: Values) -> Array:
        """Of the error of a new measurement, in the units of its value."""
        scale = np.broadcast_to(self._new_scale(predicted, values), predicted.shape)
        return np.abs(predicted) * np.sinh(scale) if self.noise.lognormal else scale

    def _new_scale(self, predicted: Array, values: Values, sigma: Array | float | None = None) -> Array:
        typical = sigma if sigma is not None or self._given is None else float(np.median(self._given))
        return self.scale(predicted, values, typical)

    def parameters(self, predicted: Array) -> list[Parameter]:
        """The noise parameters with their default priors, started from the residuals of a first fit.

        The ranges run from rounding to far beyond the data's own range, and so do not shape the posterior.
        """
        experiment, level = self.part.experiment, 1.0 if self.noise.lognormal else self.part.level
        residuals = self.violations(self.residuals(predicted))
        rms = max(float(np.sqrt(np.mean(residuals**2))), 1e-7 * level)
        dimension = "1" if self.noise.lognormal else experiment.model.output(self.part.known).dimension
        described = {
            "sigma": (Argument(self._meaning_of_sigma, dimension), Guess(rms, 1e-7 * level, 100 * level)),
            "dof": (Argument("degrees of freedom of the errors"), Guess(4, 1, 100)),
            "replicate": (Argument("scatter among replicates, over sigma"), Guess(0.7, 1e-3, 30)),
        }
        if self.noise.proportional:
            share = rms / max(float(np.sqrt(np.mean(predicted**2))), rms)
            described["share"] = Argument("error as a share of the value"), Guess(0.7 * share, share / 50, 10)
            # Among many experiments, floors free to sink through decades only slow the sampler.
            finest = max(self._finest_floor, 0.05 * rms * self._pooled)
            described["sigma"] = described["sigma"][0], Guess(0.3 * rms, finest, 100 * level)
        if "length" in self.names:
            described["length"] = self._correlation_length(residuals)
        return [
            make_parameter(name, described[role][0], Free(), described[role][1]) for role, name in self.names.items()
        ]

    def lag_one(self, residuals: Array) -> tuple[float, int]:
        """The correlation of neighbouring residuals along the curves, and the number of pairs."""
        if not self.can_be_correlated:
            return 0.0, 0
        means, follows = self.chain.means(residuals[self._detected]), np.isfinite(self.chain.replicates[2])[1:]
        later, earlier = means[1:][follows], means[:-1][follows]
        return float(2 * later @ earlier / (later @ later + earlier @ earlier + 1e-300)), len(later)

    def _whiten(self, standardised: Array, values: Values) -> tuple[Array, Array]:
        # An exponential correlation is Markov: given its predecessor, an error is independent of all before it.
        _, counts, gaps = self.chain.replicates
        replicated = "replicate" in self.names
        chain = self.chain.means(standardised) * np.sqrt(counts) if replicated else standardised
        rho = np.exp(np.maximum(gaps / -values[self.names["length"]], -40))
        spread = np.sqrt(1 - rho**2)
        innovations = chain.copy()
        innovations[:, 1:] -= rho[:, 1:] * chain[:, :-1]
        innovations /= spread
        if not replicated:
            return innovations, np.log(spread)
        # The means of replicates form the chain, and replicates scatter independently about their mean.
        ratio, root = values[self.names["replicate"]], np.sqrt(counts)
        w = np.repeat((innovations - chain / ratio) / root, counts, axis=1) + standardised / ratio
        return w, np.repeat((np.log(spread) + (counts - 1) * np.log(ratio)) / counts, counts, axis=1)

    def _correlation_length(self, residuals: Array) -> tuple[Argument, Guess]:
        gaps = self.chain.replicates[2]
        fine, typical = np.quantile(gaps[np.isfinite(gaps)], [0.1, 0.5])
        start = typical / -math.log(np.clip(self.lag_one(residuals)[0], 0.2, 0.9999))
        return self.length_argument, Guess(start, fine / 4, 3 * float(np.ptp(self.chain.position)))

    @property
    def length_argument(self) -> Argument:
        dimension = self.part.experiment.model.argument(str(self.chain.axis)).dimension
        return Argument(f"lag in {self.chain.axis} over which errors stay correlated", dimension)

    @property
    def _meaning_of_sigma(self) -> str:
        if self.noise.lognormal:
            return "standard deviation of the natural logarithm"
        return "floor of the errors" if self.noise.proportional else "scale of the errors"

    @property
    def _finest_floor(self) -> float:
        """Rounded data cannot have errors below their rounding; a run of zeros would otherwise claim so."""
        steps = np.diff(np.sort(self.part.experiment.observed[self._detected]))
        rounding = steps[steps > 0].min() / math.sqrt(12) if (steps == 0).any() and steps.any() else 0
        return float(np.clip(rounding, 1e-6 * self.part.level, 1e-2 * self.part.level))


def noise_name(all_errors: Iterable[Errors]) -> str:
    return ", ".join(dict.fromkeys(errors.noise.name for errors in all_errors))
