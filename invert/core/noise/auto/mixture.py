"""Every plausible kind of error, weighed by how well it explains the residuals of one experiment.

A kind is white noise plus a slow error. The slow one is rough or smooth, short or long, small or large, and is even
or follows the curve's slope or value. The weights are restricted likelihoods, which allow for the share of the errors
that the fit has absorbed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import chdtri, gammaln, logsumexp, softmax

from forward.argument import Array
from invert.core.noise.auto.bins import Bins

DRAWS, _STRIDE = 987, 610  # a Fibonacci lattice, so that kinds and sizes are both covered evenly
_EVENLY = (np.arange(DRAWS) + 0.5) / DRAWS

# The prior. Real errors tend to be either white or mostly slow, so it leans away from a faint slow part.
_WHITE_ALONE = 0.5
_RATIOS = np.geomspace(0.2, 2500, 11)  # of the slow variance, where it is largest, to the white one
_RATIO_WEIGHTS = _RATIOS**0.2 / np.sum(_RATIOS**0.2)
_LENGTH_WEIGHTS = (
    np.array([2, 2, 2, 2, 2, 1]) / 11
)  # from the spacing of the bins to the longest, even in the logarithm
# Matérn 1/2 and 3/2, each with its longest length on a single curve: a longer error cannot be told from the model.
_KERNELS = ((lambda lag: np.exp(-lag), 0.5), (lambda lag: (1 + 1.5 * lag) * np.exp(-1.5 * lag), 0.28))
_LONGEST_AMONG_CURVES = 3.0  # each of several curves may be off as a whole

_MOSTLY_WHITE = 1.5


@dataclass(frozen=True, eq=False)
class Residuals:
    """One experiment about a fit, in units of its independent errors."""

    values: Array
    worth: Array  # the share of a measurement that each row is worth
    basis: Array  # (rows, directions): how the fit can move; orthonormal over all experiments, under `worth`
    shapes: Array  # (shapes, rows): where a slow error may sit, at most 1; the first is even
    bins: Bins
    is_given: bool  # whether the size of the errors is known to be 1
    least_size: float


@dataclass(frozen=True, eq=False)
class _Families:
    """Each holds the kinds of error that differ only in the slow part's size. The first is white noise alone."""

    shapes: Array
    lengths: Array
    slows: Array  # the covariance that a slow error of variance 1 gives the fit, in the experiment's own directions
    squares: Array  # for each ratio: of the whitened residuals
    log_volumes: Array  # for each ratio: the log determinants


class ErrorMixture:
    """`gain` is the log evidence over that of white noise alone. The arrays are draws from the posterior of kinds."""

    def __init__(self, residuals: Residuals, random: np.random.Generator) -> None:
        self._residuals, bins = residuals, residuals.bins
        # An experiment of a joint fit has only a share in each direction; the others pin down the rest.
        shares, axes = np.linalg.eigh(residuals.basis.T @ (residuals.basis * residuals.worth[:, None]))
        self._shares, self._axes = np.minimum(shares[shares > 1e-9], 1), axes[:, shares > 1e-9]
        self._columns = bins.total(np.column_stack([residuals.basis @ self._axes, residuals.values]))
        self._presence = np.minimum(bins.worth, 1)
        self._rows_per_bin = bins.worth.sum() / max(self._presence.sum(), 1e-9) if bins.worth.any() else 1.0
        self._absorbed = float(np.sum(self._shares * (2 - self._shares)))
        self._spare = max(self._presence.sum() - self._absorbed, 0.5)
        self._families = self._survey()

        family, rung = np.divmod(np.arange(self._families.squares.size), len(_RATIOS))
        # White noise has no size of a slow error to choose.
        family, rung = (index[len(_RATIOS) - 1 :] for index in (family, rung))
        ratios = np.where(family > 0, _RATIOS[rung], 0)
        squares, log_volume = self._families.squares[family, rung], self._families.log_volumes[family, rung]
        slow_prior = np.resize(np.outer(_LENGTH_WEIGHTS, _RATIO_WEIGHTS), len(ratios) - 1)
        log_prior = (
            np.log([_WHITE_ALONE, *(1 - _WHITE_ALONE) * slow_prior / slow_prior.sum()])
            if slow_prior.size
            else np.zeros(1)
        )
        log_likelihood, white = self._over_sizes(np.maximum(squares, self._spare * residuals.least_size**2), ratios)
        log_weights = log_prior + log_likelihood - log_volume / 2
        self.gain = float(logsumexp(log_weights) - (log_weights[0] - log_prior[0]))

        kind = np.searchsorted(softmax(log_weights).cumsum()[:-1], _EVENLY)
        spread = 1.0 if residuals.is_given else _variance_ratios(float(f"{self._spare:.2g}"))
        order = random.permutation(DRAWS)
        self._family, self.ratio, self.white = family[kind][order], ratios[kind][order], (white[kind] * spread)[order]

    @property
    def mostly_white(self) -> float:
        """The probability that no slow error outweighs the white one."""
        return float(np.mean(self.ratio <= _MOSTLY_WHITE))

    @property
    def length(self) -> Array:
        """Of the slow error, as a share of its curve."""
        return self._families.lengths[self._family]

    @property
    def slow_share(self) -> Array:
        """Of one row's variance, on average over the rows."""
        mean_squares = np.mean(self._residuals.shapes**2, axis=1)[self._shape]
        slow = self.ratio * mean_squares / self._rows_per_bin
        return slow / (1 + slow)

    def typical_covariance(self) -> Array:
        """Of the fit. Each draw counts with the same size, so that rare large ones do not set the shape."""
        slows = self._families.slows
        traces = self._shares.sum() + self.ratio * np.trace(slows, axis1=1, axis2=2)[self._family] + 1e-300
        weights = np.median(self.white * traces) / traces / DRAWS
        mean = weights.sum() * np.diag(self._shares) + np.tensordot(
            np.bincount(self._family, weights * self.ratio, len(slows)), slows, 1
        )
        return self._axes @ mean @ self._axes.T

    def variances(self, directions: Array) -> Array:
        """Of the fit along each column of `directions`, as (draws, directions)."""
        own = self._axes.T @ directions
        slow = (own * (self._families.slows @ own)).sum(axis=1)
        return self.white[:, None] * (self._shares @ own**2 + self.ratio[:, None] * slow[self._family])

    def row_variances(self, rows: Array) -> Array:
        """Of the errors in these rows, as (draws, rows)."""
        slow = self.ratio[:, None] * self._residuals.shapes[:, rows][self._shape] ** 2 / self._rows_per_bin
        return self.white[:, None] * (1 + slow)

    @property
    def _shape(self) -> Array:
        return self._families.shapes[self._family]

    def _survey(self) -> _Families:
        bins, size = self._residuals.bins, self._columns[..., 0].size
        shapes, lengths, powers, columns = [0], [0.0], [np.zeros(size)], [self._columns.reshape(size, -1)]
        for number, shape in enumerate(self._residuals.shapes if bins.shape[1] > 1 else ()):
            loading = bins.total(shape) / np.sqrt(self._rows_per_bin)
            own_lengths, own_powers, modes = _slow_modes(bins.shape, bins.along.tobytes(), loading.tobytes())
            shapes += [number] * len(own_lengths)
            lengths += own_lengths
            powers += list(own_powers.reshape(-1, size))
            columns += list((modes.mT @ self._columns).reshape(len(own_lengths), size, -1))
        return _Families(np.array(shapes), np.array(lengths), *self._judged(np.array(powers), np.array(columns)))

    def _judged(self, powers: Array, columns: Array) -> tuple[Array, Array, Array]:
        """`columns` are the basis and the residuals in each slow error's own modes, whose variances are `powers`."""
        variances, basis = 1 + _RATIOS[:, None] * powers[:, None], columns[..., :-1]
        products = np.stack([(columns.mT / one[:, None]) @ columns for one in variances.swapaxes(0, 1)], axis=1)
        slows = basis.mT @ (powers[..., None] * basis)
        along_the_fit = 1 + np.outer(np.trace(slows, axis1=1, axis2=2), _RATIOS) / (self._shares.sum() or 1)
        within_bins = np.maximum(self._shares - (basis**2).sum(axis=1), 0)
        elsewhere = (1 - self._shares) / along_the_fit[..., None] + within_bins[:, None] + 1e-12
        information = products[..., :-1, :-1] + elsewhere[..., None] * np.eye(len(self._shares))
        pull = products[..., :-1, -1:]
        squares = products[..., -1, -1] - (pull * np.linalg.solve(information, pull)).sum(axis=(2, 3))
        log_volumes = np.log(variances).sum(axis=2) + np.linalg.slogdet(information)[1]
        return slows, squares, log_volumes + (len(self._shares) - self._absorbed) * np.log(along_the_fit)

    def _over_sizes(self, squares: Array, ratios: Array) -> tuple[Array, Array]:
        """The log likelihood over all sizes of the white error, uniform in the logarithm, and its likely variance."""
        half = self._spare / 2
        if not self._residuals.is_given:
            return gammaln(half) - half * np.log(squares / 2), squares / self._spare
        # A given sigma is that of a row. Rows that share a bin may have errors in common, and so add up to more.
        least = 1 / (1 + ratios / self._rows_per_bin)
        white = np.clip(squares / self._spare, least, least * self._rows_per_bin)
        return -half * np.log(white) - squares / (2 * white), white


@lru_cache(maxsize=16)
def _slow_modes(shape: tuple[int, int], along: bytes, loading: bytes) -> tuple[list[float], Array, Array]:
    """For each kernel and length: that length, and the variances and modes. An even error's serve every weighting."""
    places, loads = (np.frombuffer(one).reshape(*shape, 1) for one in (along, loading))
    lengths, correlations = [], []
    for kernel, longest in _KERNELS:
        longest = longest if shape[0] == 1 else _LONGEST_AMONG_CURVES
        own = np.geomspace(min(1.2 / shape[1], longest / 2), longest, len(_LENGTH_WEIGHTS))
        lengths += own.tolist()
        correlations.append(kernel(np.abs(places - places.mT) / own[:, None, None, None]))
    powers, modes = np.linalg.eigh(np.concatenate(correlations) * (loads * loads.mT))
    return lengths, np.maximum(powers, 0), modes


@lru_cache(maxsize=16)
def _variance_ratios(degrees: float) -> Array:
    """Draws of the true variance over its estimate."""
    return np.asarray(degrees / chdtri(degrees, _EVENLY[_STRIDE * np.arange(DRAWS) % DRAWS]))
