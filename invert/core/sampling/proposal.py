"""A mixture that imitates the posterior, from which the sampler proposes."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.special import softmax

from forward.argument import Array
from invert.core.sampling.modes import Mode

Random = np.random.RandomState

_WIDE_SHARE, _WIDE_FACTOR = 0.06, 3.0  # a broad copy finds the tails
_ELEMENTS = 60_000  # at once, so that they stay in the cache


class Mixture:
    """Student t distributions."""

    def __init__(self, weights: Array, centres: Array, covariances: Array) -> None:
        self.weights, self.centres, self.covariances = weights / weights.sum(), centres, covariances
        self.dimension = centres.shape[1]
        self._dof = 5 + self.dimension  # heavy tails waste more draws among many parameters
        self._roots = _roots(covariances)
        whiteners = np.linalg.inv(self._roots) / np.sqrt(self._dof)
        # One product whitens a point for all components. Offsets from a common origin keep the digits.
        shifts = whiteners @ (centres[0] - centres)[..., None]
        self._whiteners = np.concatenate([whiteners, shifts], axis=2).swapaxes(0, 1).reshape(-1, self.dimension + 1)
        self._log_peaks = -np.log(np.diagonal(self._roots, axis1=1, axis2=2)).sum(axis=1)
        self._thresholds = np.cumsum(self.weights)[:-1]

    @classmethod
    def at_modes(cls, modes: Sequence[Mode]) -> Mixture:
        """Each mode gets a part of one fifth besides its share, since the approximation may misjudge its mass."""
        weights = softmax([mode.log_mass for mode in modes]) + 0.2 / len(modes)
        centres, covariances = np.array([m.centre for m in modes]), np.array([m.covariance for m in modes])
        narrow = cls(weights, centres, 1.1 * covariances)
        return narrow.blend(cls(weights, centres, _WIDE_FACTOR**2 * covariances), _WIDE_SHARE)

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
        total, step = np.empty(len(u)), max(_ELEMENTS // len(self._whiteners), 64)
        for first in range(0, len(u), step):
            parts = self.log_parts(u[first : first + step])
            top = parts.max(axis=0)
            total[first : first + step] = top + np.log(self.weights @ np.exp(np.maximum(parts - top, -300)))
        return total

    def log_parts(self, u: Array) -> Array:
        """Of each component without its weight, as (components, points)."""
        whitened = self._whiteners @ np.vstack([(u - self.centres[0]).T, np.ones(len(u))])
        whitened = whitened.reshape(self.dimension, -1, len(u))
        squares = np.einsum("ikn,ikn->kn", whitened, whitened)
        return self._log_peaks[:, None] - (self._dof + self.dimension) / 2 * np.log1p(squares)


def _roots(covariances: Array) -> Array:
    """Cholesky factors. On a ridge so thin that rounding leaves it no width, it gets the least that works."""
    diagonals = covariances * np.eye(covariances.shape[-1])
    for share in (1e-13, 1e-11, 1e-9):
        with suppress(np.linalg.LinAlgError):
            return np.linalg.cholesky(covariances + share * diagonals)
    return np.linalg.cholesky(covariances + 1e-4 * diagonals)
