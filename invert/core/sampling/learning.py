"""A better proposal, learned from draws: straighten the cloud, even out its margins, and fit a mixture to that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from forward.argument import Array
from invert.core.sampling.proposal import Mixture, Random

_KEPT_SHARE = 0.08  # of the peaks that the search found, so that none is ever lost
_POINTS = 4000
_BEND_DEGREE = 6
_SCORES = np.linspace(-2.4, 2.4, 13)
_FAR = 1e4


@dataclass(frozen=True, eq=False)
class _Bend:
    """The other coordinates as polynomials of one. Subtracting them straightens a banana, and keeps volumes."""

    column: int
    middle: float
    reach: float
    coefficients: Array

    @classmethod
    def fit(cls, points: Array, column: int, degree: int) -> _Bend:
        along = points[:, column]
        middle, reach = (along.max() + along.min()) / 2, np.ptp(along) / 2 + 1e-300
        basis = chebyshev.chebvander((along - middle) / reach, degree)
        coefficients = np.linalg.lstsq(basis, points - points.mean(axis=0), rcond=1e-4)[0]
        coefficients[:, column] = 0
        return cls(column, middle, reach, coefficients)

    def __call__(self, u: Array) -> Array:
        along = (u[:, self.column] - self.middle) / self.reach
        inside, degrees = np.clip(along, -1, 1), np.arange(len(self.coefficients))
        straight_on = 1 + np.abs(along - inside)[:, None] * degrees**2  # beyond the points that it was fitted to
        return (chebyshev.chebvander(inside, degrees[-1]) * straight_on) @ self.coefficients


class _Margin:
    """A broken line that takes one coordinate's quantiles to those of a normal distribution."""

    def __init__(self, values: Array) -> None:
        steps = np.diff(quantiles := np.quantile(values, ndtr(_SCORES)))
        steps = np.maximum(steps, 0.1 * np.median(steps) + 1e-300)
        steps = np.concatenate([[_FAR * steps[:2].max()], steps, [_FAR * steps[-2:].max()]])
        self.knots = quantiles[0] - steps[0] + np.concatenate([[0], steps.cumsum()])
        spacing = _SCORES[1] - _SCORES[0]
        self.scores = np.concatenate([[_SCORES[0] - _FAR * spacing], _SCORES, [_SCORES[-1] + _FAR * spacing]])
        self.log_slopes = np.log(np.diff(self.scores) / steps)

    def to_scores(self, values: Array) -> tuple[Array, Array]:
        """The scores, and the log of the line's slope there."""
        log_slopes = self.log_slopes[np.searchsorted(self.knots[1:-1], values)]
        is_reachable = (values > self.knots[0]) & (values < self.knots[-1])
        return np.interp(values, self.knots, self.scores), np.where(is_reachable, log_slopes, -np.inf)


class Learned:
    def __init__(self, peaks: Mixture, draws: Array, log_ratios: Array, random: Random) -> None:
        """`log_ratios` are those of the posterior to the last proposal; draws that it neglected count for more."""
        boost = np.clip((log_ratios - np.median(log_ratios)) / 2, 0, 2.5)
        points = draws[random.choice(len(draws), min(len(draws), _POINTS), p=np.exp(boost) / np.exp(boost).sum())]
        self.peaks, self.bend, self.margins = peaks, _Bend.fit(points, 0, 0), dict[int, _Margin]()
        bends = (_Bend.fit(points, column, _BEND_DEGREE) for column in range(peaks.dimension))
        bent = min(bends, key=lambda bend: _log_volume(points - bend(points)))
        if _log_volume(points - bent(points)) < _log_volume(points) - 0.15 - 0.02 * peaks.dimension:
            self.bend = bent
        shaped = points - self.bend(points)
        for column in np.flatnonzero(np.ptp(shaped, axis=0)).tolist():
            margin, trial = _Margin(shaped[:, column]), shaped.copy()
            trial[:, column], log_slopes = margin.to_scores(shaped[:, column])
            if _log_volume(trial) - log_slopes.mean() < _log_volume(shaped) - 0.03:
                self.margins[column], shaped = margin, trial
        floor = 1e-9 * np.diag(peaks.covariances[0])
        cloud = np.atleast_2d(np.cov(shaped.T)) + np.diag(floor)
        self.mixture = Mixture.fit(shaped, 0.1 * np.diag(1 / np.diag(np.linalg.inv(cloud))))

    def draw(self, count: int, random: Random) -> Array:
        points, kept = self.mixture.draw(count, random), random.random_sample(count) < _KEPT_SHARE
        for column, margin in self.margins.items():
            points[:, column] = np.interp(points[:, column], margin.scores, margin.knots)
        points += self.bend(points)
        points[kept] = self.peaks.draw(kept.sum(), random)
        return points

    def log_density(self, u: Array) -> Array:
        shaped, learned = u - self.bend(u), np.full(len(u), np.log(1 - _KEPT_SHARE))
        for column, margin in self.margins.items():
            shaped[:, column], log_slopes = margin.to_scores(shaped[:, column])
            learned += log_slopes
        return np.logaddexp(learned + self.mixture.log_density(shaped), np.log(_KEPT_SHARE) + self.peaks.log_density(u))


def _log_volume(points: Array) -> float:
    return float(np.linalg.slogdet(np.atleast_2d(np.cov(points.T)))[1]) / 2
