"""A mixture that imitates the posterior, from which the sampler proposes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from forward.argument import Array
from invert.core.sampling.modes import Mode

Random = np.random.RandomState

_WIDE_SHARE, _WIDE_FACTOR = 0.06, 3.0  # a broad copy finds the tails
_MAX_COMPONENTS = 20
_LEARNING_ROUNDS = 12


class Mixture:
    """Student t distributions."""

    def __init__(self, weights: Array, centres: Array, covariances: Array) -> None:
        self.weights, self.centres, self.covariances = weights / weights.sum(), centres, covariances
        self.dimension = centres.shape[1]
        self._dof = 5 + self.dimension
        self._roots = np.linalg.cholesky(covariances + 1e-13 * covariances * np.eye(self.dimension))
        self._whiteners = np.linalg.inv(self._roots).mT
        self._log_heights = np.log(self.weights) - np.log(np.diagonal(self._roots, axis1=1, axis2=2)).sum(axis=1)
        self._thresholds = np.cumsum(self.weights)[:-1]

    @classmethod
    def at_modes(cls, modes: Sequence[Mode]) -> Mixture:
        weights = softmax([mode.log_mass for mode in modes]) + 0.2 / len(modes)
        centres, covariances = np.array([m.centre for m in modes]), np.array([m.covariance for m in modes])
        narrow = cls(weights, centres, 1.1 * covariances)
        return narrow.blend(cls(weights, centres, _WIDE_FACTOR**2 * covariances), _WIDE_SHARE)

    @classmethod
    def fit(cls, points: Array, guard: Array) -> Mixture:
        """By expectation-maximisation. A few pseudo-points of covariance `guard` keep components from collapsing."""
        dimension, distinct = points.shape[1], len(np.unique(points[:, 0]))
        count = int(np.clip(distinct / (2.5 * dimension * (dimension + 3)), 1, _MAX_COMPONENTS))
        scaled = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-300)
        nearest = ((_spread_out(scaled, count)[:, None] - scaled) ** 2).sum(axis=2).argmin(axis=0)
        shares = (nearest == np.arange(count)[:, None]).astype(float)
        for _ in range(_LEARNING_ROUNDS if count > 1 else 1):
            shares = shares[shares.sum(axis=1) > min(3 * dimension, len(points) / (2 * count))]
            mass = shares.sum(axis=1)
            centres = shares @ points / mass[:, None]
            offsets = points - centres[:, None]
            scatter = (shares[..., None] * offsets).mT @ offsets + dimension * guard
            fitted = cls(mass, centres, scatter / (mass + dimension)[:, None, None])
            shares = softmax(fitted._log_parts(points), axis=0)
        overall = np.cov(points.T).reshape(1, dimension, dimension)
        return fitted.blend(cls(np.ones(1), points.mean(axis=0)[None], _WIDE_FACTOR * overall + guard), _WIDE_SHARE)

    def blend(self, other: Mixture, share: float) -> Mixture:
        weights = np.concatenate([(1 - share) * self.weights, share * other.weights])
        centres = np.vstack([self.centres, other.centres])
        covariances = np.vstack([self.covariances, other.covariances])
        return Mixture(weights, centres, covariances)

    def draw(self, count: int, random: Random) -> Array:
        component = np.searchsorted(self._thresholds, random.random_sample(count))
        stretch = np.sqrt(self._dof / random.chisquare(self._dof, (count, 1)))
        steps = random.standard_normal((count, self.dimension)) * stretch
        return self.centres[component] + np.einsum("nij,nj->ni", self._roots[component], steps)

    def log_density(self, u: Array) -> Array:
        """Up to a constant that depends on the dimension alone."""
        parts = self._log_parts(u)
        top = parts.max(axis=0)
        return top + np.log(np.exp(parts - top).sum(axis=0))

    def _log_parts(self, u: Array) -> Array:
        whitened = (u - self.centres[:, None]) @ self._whiteners
        squares = np.einsum("kni,kni->kn", whitened, whitened)
        return self._log_heights[:, None] - (self._dof + self.dimension) / 2 * np.log1p(squares / self._dof)


def _spread_out(points: Array, count: int) -> Array:
    """Seeds as in k-means++, so that a thin arm of the cloud gets components of its own. The points are shuffled."""
    chosen, distances = [0], ((points - points[0]) ** 2).sum(axis=1)
    for number in range(1, count):
        totals = distances.cumsum()
        chosen.append(int(np.searchsorted(totals, totals[-1] * (number * 0.618034 % 1))))
        distances = np.minimum(distances, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    return points[chosen]
