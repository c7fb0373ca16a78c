"""Curves in a few dozen stretches each.

Only the slow part of an error moves a fit, and the stretches keep that part. They make the cost linear in the rows,
and keep the fine texture of a dense log from deciding what its slow errors are like.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csr_array

from forward.argument import Array
from invert.core.curves import Curves

# A curve's covariance costs the cube of its bins. Twelve still show a rise, a peak and a tail.
_MOST_PER_CURVE, _FEWEST_PER_CURVE, _MOST_IN_ALL = 64, 12, 400
_SMOOTHED_OVER = 3.0  # samples: chance gaps average out, and a change in the schedule does not


class Bins:
    """Arrays over the bins have the shape (curves, bins), and short curves are padded with empty bins.

    `weights` are those of the rows, and `fitted` is the model, whose changes draw bins.
    """

    def __init__(self, curves: Curves, weights: Array, fitted: Array) -> None:
        rows = len(weights)
        curve = np.arange(rows) if curves.scattered else np.unique(curves.number, return_inverse=True)[1]
        most = int(np.clip(_MOST_IN_ALL // (curve[-1] + 1), _FEWEST_PER_CURVE, _MOST_PER_CURVE))
        starts = np.flatnonzero(np.diff(curve, prepend=-1))
        place, along = np.zeros(rows, int), np.zeros(rows)
        for start, stop in zip(starts, [*starts[1:], rows], strict=True):
            if stop - start > 1:
                own = slice(start, stop)
                place[own] = _cut(curves.position[own], fitted[own], most)
                along[own] = _along(curves.position[own], place[own] if stop - start > most else curves.position[own])
        self.shape = (len(starts), int(place.max()) + 1)
        index = curve * self.shape[1] + place
        total = np.bincount(index, weights, np.prod(self.shape))
        shares = weights / np.where(total > 0, total, 1)[index]
        self._means = csr_array((shares, (index, np.arange(rows))), (len(total), rows))
        self.weights, self.along = total.reshape(self.shape), self.mean(along)

    @property
    def count(self) -> float:
        """Of those that hold a measurement; one with only a non-detect counts in part."""
        return float(np.minimum(self.weights, 1).sum())

    @property
    def rows_per_bin(self) -> float:
        return float(self.weights.sum() / self.count) if self.count else 1.0

    def mean(self, values: Array) -> Array:
        return np.asarray(self._means @ values).reshape(*self.shape, *values.shape[1:])

    def total(self, values: Array) -> Array:
        """The mean, scaled so that independent errors of size 1 keep that size."""
        return self.mean(values) * np.sqrt(self.weights).reshape(*self.shape, *[1] * (values.ndim - 1))


def _along(position: Array, order: Array) -> Array:
    """From 0 to 1, half by position and half by rank: samples and bins are dense where things change fast.

    The rank is smoothed, as two samples that happen to be close share their slow error.
    """
    if not np.ptp(position):
        return np.zeros(len(position))
    _, first, rank = np.unique(order, return_index=True, return_inverse=True)
    gaps = np.diff(position[first])
    typical = gaussian_filter1d(gaps, _SMOOTHED_OVER, mode="nearest")
    smooth_rank = np.append(0, np.cumsum(np.divide(gaps, typical, out=np.ones(len(gaps)), where=typical > 0)))
    return ((position - position[0]) / np.ptp(position) + smooth_rank[rank] / smooth_rank[-1]) / 2


def _cut(position: Array, fitted: Array, most: int) -> Array:
    """The bin of each row: half by rank, and half by the variation of the fit."""
    size = len(position)
    if size <= most:
        return np.arange(size)
    # Replicates come sorted by value, which must not decide their bins.
    order = np.lexsort((np.random.default_rng(0).random(size), position))
    variation = np.abs(np.diff(fitted[order], prepend=fitted[order[0]])).cumsum()
    by_rank = np.arange(size) / size
    progress = (by_rank + variation / variation[-1]) / 2 if variation[-1] else by_rank
    place = np.empty(size, int)
    place[order] = np.unique((progress * most).astype(int), return_inverse=True)[1]
    return place
