"""Weighted least squares on a scale between the values and their logarithms."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr

from forward.argument import Array
from invert.core.noise.errors import LOG_ROOT_TWO_PI
from invert.core.problem import Part, Problem
from invert.core.search.climb import Terms

EVEN, LOGARITHM = math.inf, 0.0  # the knees at the two ends of the ladder

_OVER_DECADES = 30  # largest over smallest value
_RUNG, _MOST_RUNGS = 3.5, 5
_EXACT = 1e-7  # of the range: data without errors are taken to have this much


def transform(values: Array, knee: float) -> Array:
    """Errors that are even below the `knee`, and grow with the value above it, become even everywhere."""
    if knee == LOGARITHM:
        return np.log(np.maximum(values, 1e-300))
    return values if knee == EVEN else knee * np.arcsinh(values / knee)


def ladder(part: Part) -> list[float]:
    """The knees that could suit an experiment, from even weights down to logarithms."""
    experiment, observed = part.experiment, part.experiment.observed
    if experiment.sigma is not None or not np.ptp(observed):
        return [EVEN]
    if part.is_logarithmic:
        return [LOGARITHM]
    top, finest = np.abs(observed).max(), max(np.abs(observed[observed != 0]).min(), -observed.min())
    count = int(np.clip(np.log(top / finest) / np.log(_RUNG), 0, _MOST_RUNGS))
    knees = np.geomspace(top / _RUNG, max(finest, top / 10.0**count), count).tolist()
    is_wide = top > (_OVER_DECADES if observed.min() == 0 else _RUNG) * finest
    return [EVEN, *knees, LOGARITHM] if part.has_logarithms and is_wide else [EVEN, *knees]


@dataclass(frozen=True, eq=False)
class Scale:
    """One experiment's observations on the scale of a knee, in units of any given sigma."""

    as_read: Part
    knee: float

    @cached_property
    def part(self) -> Part:
        return self.as_read.for_logarithms if self.knee == LOGARITHM else self.as_read

    @cached_property
    def target(self) -> Array:
        return self(self.part.experiment.observed)

    @property
    def is_given(self) -> bool:
        return self.part.experiment.sigma is not None

    @property
    def least_size(self) -> float:
        return _EXACT * (float(np.ptp(self.target)) or 1.0)

    def __call__(self, values: Array) -> Array:
        sigma = self.part.experiment.sigma
        return transform(values, self.knee) if sigma is None else values / sigma

    def log_slopes(self) -> Array:
        """What turns each row's likelihood on this scale into that of the value as read."""
        experiment = self.part.experiment
        if experiment.sigma is not None:
            slopes = 1 / experiment.sigma
        elif self.knee == LOGARITHM:
            slopes = 1 / experiment.observed  # of a zero: its chance is spread evenly up to its limit
        else:
            slopes = 1 / np.hypot(1, experiment.observed / self.knee)
        return np.log(slopes) * self.as_read.experiment.detected

    def likeliest_size(self, residuals: Array, kept: Array, fitted_count: float) -> float:
        """Of independent errors."""
        if self.is_given:
            return 1.0
        detected = self.part.experiment.detected
        squares, below = (
            np.sum(residuals[kept & detected] ** 2),
            (residuals * self.part.experiment.sides)[kept & ~detected],
        )
        spare = max((kept & detected).sum() - fitted_count, 0.5)
        if not below.size:
            return max(math.sqrt(squares / spare), self.least_size)

        def misfit(log_size: float) -> float:
            return spare * log_size + squares * math.exp(-2 * log_size) / 2 - log_ndtr(below / math.exp(log_size)).sum()

        bounds = np.log(self.least_size * np.array([1, 1e3 / _EXACT]))
        return math.exp(minimize_scalar(misfit, bounds=bounds, method="bounded", options={"xatol": 0.01}).x)


@dataclass(frozen=True, eq=False)
class Weighting:
    """A sum of squares over all experiments: each on its scale, over the size of its errors, and without outliers."""

    problem: Problem
    scales: list[Scale]
    sizes: list[float]
    kept: Array

    @classmethod
    def of(cls, problem: Problem, knees: tuple[float, ...]) -> Weighting:
        scales = [Scale(part, knee) for part, knee in zip(problem.parts, knees, strict=True)]
        return cls(problem, scales, [1.0] * len(scales), np.ones(problem.size, bool))

    @property
    def knees(self) -> tuple[float, ...]:
        return tuple(scale.knee for scale in self.scales)

    @property
    def logarithmic(self) -> tuple[bool, ...]:
        return tuple(knee == LOGARITHM for knee in self.knees)

    @cached_property
    def censored(self) -> Array:
        return ~np.concatenate([scale.part.experiment.detected for scale in self.scales])

    @cached_property
    def sides(self) -> Array:
        return np.concatenate([scale.part.experiment.sides for scale in self.scales])

    def standardised(self, predicted: Array) -> Array:
        """The residuals of all rows, as (sets, rows)."""
        parts = zip(self.scales, self.sizes, self.problem.slices, strict=True)
        each = [(scale.target - scale(predicted[:, rows])) * (1 / size) for scale, size, rows in parts]
        return each[0] if len(each) == 1 else np.hstack(each)

    def roots(self, standardised: Array) -> Array:
        """Their squares add up to -2 log L: a non-detect counts as the chance of falling below its limit."""
        roots = standardised if self.kept.all() else np.where(self.kept, standardised, 0)
        if (below := np.flatnonzero(self.censored & self.kept)).size:
            roots = roots.copy()
            roots[:, below] = -np.sqrt(-2 * log_ndtr(standardised[:, below] * self.sides[below]))
        return roots

    def terms(self, u: Array) -> Terms:
        return Terms.of(self.roots(self.standardised(self.problem.predict(u))))

    def anchored_terms(self, u: Array) -> Terms:
        """With a faint pull, which keeps a rough value where it was set if the data do not care."""
        return Terms.of(np.hstack([self.terms(u).w, 0.1 * self.problem.space.rough_terms(u)]))

    def resized(self, predicted: Array, kept: Array) -> Weighting:
        """With these rows, and with the sizes of error that they show about a fit."""
        problem, sizes = self.problem, []
        for scale, rows in zip(self.scales, problem.slices, strict=True):
            own = len(scale.part.experiment.free)
            count = own + (len(scale.part.links) - own) * len(scale.target) / problem.size
            sizes.append(scale.likeliest_size(scale.target - scale(predicted[rows]), kept[rows], count))
        return replace(self, sizes=sizes, kept=kept)

    def log_constants(self) -> Array:
        """What each row's log likelihood adds to minus half the square of its root."""
        slopes = np.concatenate([scale.log_slopes() for scale in self.scales])
        sizes = np.repeat(self.sizes, [len(scale.target) for scale in self.scales])
        return slopes - (np.log(sizes) + LOG_ROOT_TWO_PI) * ~self.censored

    def as_observations(self, standardised: Array) -> tuple[Array, Array]:
        """Each row as a measured value: its residual, and the share of a measurement that it is worth.

        A non-detect is the one with the same pull and stiffness. It is worth nothing where the model lies far below it.
        """
        residuals, worth = standardised.copy(), self.kept.astype(float)
        z = np.clip((standardised * self.sides)[self.censored], -1e3, 6)
        hazard = np.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI - log_ndtr(z))
        stiffness = np.clip(hazard * (hazard + z), 1e-12, 1)
        residuals[self.censored] = -hazard / stiffness * self.sides[self.censored]
        worth[self.censored] *= np.where(stiffness > 1e-4, stiffness, 0)
        return residuals, worth
