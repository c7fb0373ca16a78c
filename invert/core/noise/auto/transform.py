"""Variance-stabilising scales between the values and their logarithms (Burbidge, Magee & Robb 1988)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr

from forward.argument import Array
from invert.core.problem import Part

EVEN, LOGARITHM = math.inf, 0.0  # the two ends of the range of transitions

_SPACING, _MOST_BETWEEN = 3.5, 5  # of the transitions: a weight that is off by less costs under 10% in precision
_OVER_DECADES = 30  # largest over smallest value, from which a zero is taken for a non-detect and not for rounding
_EXACT = 1e-7  # of the range: data without errors are taken to have this much


def transform(values: Array, transition: float) -> Array:
    """Errors that are even below the `transition`, and grow with the value above it, become even everywhere."""
    if transition == LOGARITHM:
        return np.log(np.maximum(values, 1e-300))
    return values if transition == EVEN else transition * np.arcsinh(values / transition)


def transitions(part: Part) -> list[float]:
    """Those that could suit an experiment, from even weights down to logarithms."""
    experiment, observed = part.experiment, part.experiment.observed
    if experiment.sigma is not None or not np.ptp(observed):
        return [EVEN]
    if part.is_logarithmic:
        return [LOGARITHM]
    top = np.abs(observed).max()
    floor = max(np.abs(observed[observed != 0]).min(), -observed.min())  # a negative value shows the noise's floor
    count = int(np.clip(np.log(top / floor) / np.log(_SPACING), 0, _MOST_BETWEEN))
    between = np.geomspace(top / _SPACING, max(floor, top / 10.0**count), count).tolist()
    is_wide = top > (_OVER_DECADES if observed.min() == 0 else _SPACING) * floor
    return [EVEN, *between, LOGARITHM] if part.has_logarithms and is_wide else [EVEN, *between]


@dataclass(frozen=True, eq=False)
class Scale:
    """One experiment's observations on the scale of a transition, in units of any given sigma."""

    as_read: Part
    part: Part  # in logarithms, with its zeros as non-detects
    transition: float

    @classmethod
    def of(cls, part: Part, transition: float) -> Scale:
        return cls(part, part.for_logarithms if transition == LOGARITHM else part, transition)

    def rows(self, index: Array) -> Scale:
        return replace(self, as_read=self.as_read.rows(index), part=self.part.rows(index))

    @cached_property
    def target(self) -> Array:
        return self(self.part.experiment.observed)

    @property
    def has_given_sigma(self) -> bool:
        return self.part.experiment.sigma is not None

    @property
    def least_sigma(self) -> float:
        return _EXACT * (float(np.ptp(self.target)) or 1.0)

    def __call__(self, values: Array) -> Array:
        sigma = self.part.experiment.sigma
        return transform(values, self.transition) if sigma is None else values / sigma

    def slope(self, values: Array) -> Array:
        sigma = self.part.experiment.sigma
        if sigma is not None:
            return 1 / sigma
        return 1 / values if self.transition == LOGARITHM else 1 / np.hypot(1, values / self.transition)

    def log_jacobians(self) -> Array:
        """What turns each row's likelihood on this scale into that of the value as read.

        The chance of a zero is spread evenly up to its limit, so that it compares with a density on other scales.
        """
        return np.log(self.slope(self.part.experiment.observed)) * self.as_read.experiment.detected

    def likeliest_sigma(self, residuals: Array, kept: Array, fitted_count: float) -> float:
        """Of independent errors, after `fitted_count` parameters have been fitted."""
        if self.has_given_sigma:
            return 1.0
        experiment = self.part.experiment
        squares = np.sum(residuals[kept & experiment.detected] ** 2)
        margins = (residuals * experiment.sides)[kept & ~experiment.detected]
        degrees = max((kept & experiment.detected).sum() - fitted_count, 0.5)
        if not margins.size:
            return max(math.sqrt(squares / degrees), self.least_sigma)

        def minus_log_likelihood(log_sigma: float) -> float:
            sigma = math.exp(log_sigma)
            return degrees * log_sigma + squares / (2 * sigma**2) - log_ndtr(margins / sigma).sum()

        bounds = np.log([self.least_sigma, 1e3 * self.least_sigma / _EXACT])
        return math.exp(
            minimize_scalar(minus_log_likelihood, bounds=bounds, method="bounded", options={"xatol": 0.01}).x
        )
