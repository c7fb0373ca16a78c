"""The posterior over kinds of error, given the residuals of one experiment.

The weights are restricted likelihoods (Patterson & Thompson 1971), which allow for the part of the errors that the fit
has absorbed. A family is the kinds that differ only in their ratio; they share their eigenvectors.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import chdtri, gammaln, logsumexp, softmax

from forward.argument import Array
from invert.core.noise.auto import kinds
from invert.core.noise.auto.bins import Bins

DRAWS, _STRIDE = 987, 610  # a Fibonacci lattice, so that kinds and sigmas are both covered evenly
_EVENLY = (np.arange(DRAWS) + 0.5) / DRAWS
_NEARLY_INDEPENDENT = 1.5  # a ratio at which the slow error is about as large as the noise


@dataclass(frozen=True, eq=False)
class Residuals:
    """One experiment about a fit, in units of its sigma."""

    values: Array
    weights: Array
    basis: Array  # (rows, directions): how the fit can move; orthonormal over all experiments, under `weights`
    envelopes: list[kinds.Envelope]
    bins: Bins
    has_given_sigma: bool
    least_sigma: float
    signal: float  # the range of the fitted values, and at least 1


class ErrorMixture:
    """`ratio`, `noise_variance`, `length` and `slow_share` are draws from the posterior."""

    def __init__(self, residuals: Residuals, random: np.random.Generator) -> None:
        self._residuals, self._sizes = residuals, np.array([one.sizes for one in residuals.envelopes])
        # An experiment of a joint fit has only a share in each direction of the fit, its leverage; alone, that is 1.
        leverage, axes = np.linalg.eigh(residuals.basis.T @ (residuals.basis * residuals.weights[:, None]))
        self._leverage, self._axes = np.minimum(leverage[leverage > 1e-9], 1), axes[:, leverage > 1e-9]
        self._absorbed = float(np.sum(self._leverage * (2 - self._leverage)))
        self.degrees = max(residuals.bins.count - self._absorbed, 0.5)

        self._envelopes, self._lengths, eigenvalues, columns = self._families()
        basis = columns[..., :-1]
        self._slow_covariances = basis.mT @ (eigenvalues[..., None] * basis)  # of the fit, for a ratio of 1
        log_likelihoods, noise_variances = self._restricted_likelihoods(eigenvalues, columns)
        ratios = np.outer(np.arange(len(eigenvalues)) > 0, kinds.RATIOS)
        amplitudes = np.sqrt(ratios * noise_variances / residuals.bins.rows_per_bin) / residuals.signal
        log_weights = log_likelihoods + kinds.log_priors(amplitudes)
        self.log_bayes_factor = float(logsumexp(log_weights) - log_likelihoods[0, 0])  # against independent errors

        drawn = np.searchsorted(softmax(log_weights).cumsum()[:-1], _EVENLY)
        over_estimate = 1.0 if residuals.has_given_sigma else _variance_ratios(float(f"{self.degrees:.2g}"))
        order = random.permutation(DRAWS)  # so that the draws of two experiments are independent
        self._family, self.ratio = drawn[order] // len(kinds.RATIOS), ratios.ravel()[drawn[order]]
        self.noise_variance = (noise_variances.ravel()[drawn] * over_estimate)[order]

    @property
    def chance_of_independence(self) -> float:
        return float(np.mean(self.ratio <= _NEARLY_INDEPENDENT))

    @property
    def length(self) -> Array:
        """Of the slow error, as a share of its curve."""
        return self._lengths[self._family]

    @property
    def slow_share(self) -> Array:
        """Of one row's variance, on average over the rows."""
        mean_squares = np.mean(self._sizes**2, axis=1)[self._envelopes[self._family]]
        slow = self.ratio * mean_squares / self._residuals.bins.rows_per_bin
        return slow / (1 + slow)

    def typical_covariance(self) -> Array:
        """Of the fit. Each draw counts with the same size, so that rare large ones do not set the shape."""
        slow = self._slow_covariances
        traces = self._leverage.sum() + self.ratio * np.trace(slow, axis1=1, axis2=2)[self._family] + 1e-300
        weights = np.median(self.noise_variance * traces) / traces / DRAWS
        of_families = np.bincount(self._family, weights * self.ratio, len(slow))
        mean = weights.sum() * np.diag(self._leverage) + np.tensordot(of_families, slow, 1)
        return self._axes @ mean @ self._axes.T

    def variances(self, directions: Array) -> Array:
        """Of the fit along each column of `directions`, as (draws, directions)."""
        own = self._axes.T @ directions
        slow = (own * (self._slow_covariances @ own)).sum(axis=1)
        return self.noise_variance[:, None] * (self._leverage @ own**2 + self.ratio[:, None] * slow[self._family])

    def row_variances(self, rows: Array) -> Array:
        """Of the errors in these rows, as (draws, rows)."""
        envelopes = self._sizes[:, rows][self._envelopes[self._family]]
        slow = self.ratio[:, None] * envelopes**2 / self._residuals.bins.rows_per_bin
        return self.noise_variance[:, None] * (1 + slow)

    def _families(self) -> tuple[Array, Array, Array, Array]:
        """Of each: its envelope's number, its length, its eigenvalues, and the basis and residuals in its eigenvectors.

        The first is independent noise alone.
        """
        residuals, bins = self._residuals, self._residuals.bins
        binned = bins.total(np.column_stack([residuals.basis @ self._axes, residuals.values]))
        size = bins.weights.size
        families = [(np.zeros(1, int), np.zeros(1), np.zeros((1, size)), binned.reshape(1, size, -1))]
        for number, (sizes, stretch, sums) in enumerate(residuals.envelopes if bins.shape[1] > 1 else ()):
            lengths, eigenvalues, modes = kinds.slow_modes(
                bins.along,
                bins.total(sizes) / bins.rows_per_bin**0.5,
                stretch,
                None if sums is None else bins.mean(sums),
            )
            count = len(lengths)
            rotated = (modes.mT @ binned).reshape(count, size, -1)
            families.append((np.full(count, number), lengths, eigenvalues.reshape(count, size), rotated))
        envelopes, lengths, eigenvalues, columns = map(np.concatenate, zip(*families, strict=True))
        return envelopes, lengths, eigenvalues, columns

    def _restricted_likelihoods(self, eigenvalues: Array, columns: Array) -> tuple[Array, Array]:
        """As (families, ratios): their logarithms over all sigmas, and the likely variance of the noise."""
        variances = 1 + kinds.RATIOS[:, None] * eigenvalues[:, None]
        products = np.stack([(columns.mT / one[:, None]) @ columns for one in variances.swapaxes(0, 1)], axis=1)
        # The other experiments of a joint fit also pin each direction down. Their errors are taken to be like ours.
        traces = np.trace(self._slow_covariances, axis1=1, axis2=2)
        inflation = 1 + np.outer(traces, kinds.RATIOS) / (self._leverage.sum() or 1)
        from_others = (1 - self._leverage) / inflation[..., None]
        within_bins = np.maximum(self._leverage - (columns[..., :-1] ** 2).sum(axis=1), 0)[:, None]
        diagonal = (from_others + within_bins + 1e-12)[..., None] * np.eye(len(self._leverage))
        information, score = products[..., :-1, :-1] + diagonal, products[..., :-1, -1:]

        squares = products[..., -1, -1] - (score * np.linalg.solve(information, score)).sum(axis=(2, 3))
        squares = np.maximum(squares, self.degrees * self._residuals.least_sigma**2)
        log_determinants = np.log(variances).sum(axis=2) + np.linalg.slogdet(information)[1]
        log_determinants += (len(self._leverage) - self._absorbed) * np.log(inflation)
        over_sigmas, noise_variances = self._over_sigmas(squares)
        return over_sigmas - log_determinants / 2, noise_variances

    def _over_sigmas(self, squares: Array) -> tuple[Array, Array]:
        half = self.degrees / 2
        if not self._residuals.has_given_sigma:  # its prior is uniform in the logarithm
            return gammaln(half) - half * np.log(squares / 2), squares / self.degrees
        # A given sigma is that of a row. Rows that share a bin may have errors in common, and so add up to more.
        ratios, rows = np.outer(np.arange(len(squares)) > 0, kinds.RATIOS), self._residuals.bins.rows_per_bin
        least = 1 / (1 + ratios / rows)
        variance = np.clip(squares / self.degrees, least, least * rows)
        return -half * np.log(variance) - squares / (2 * variance), variance


@lru_cache(maxsize=16)
def _variance_ratios(degrees: float) -> Array:
    """Draws of the true variance over its estimate."""
    return np.asarray(degrees / chdtri(degrees, _EVENLY[_STRIDE * np.arange(DRAWS) % DRAWS]))
