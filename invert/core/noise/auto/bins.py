"""Curves in a few dozen stretches each.

Only the slow part of an error moves a fit, and the stretches keep that part. They make the cost linear in the rows,
and keep the fine texture of a dense log from deciding what its slow errors are like.
"""

import numpy as np
from scipy.sparse import csr_array

from forward.argument import Array
from invert.core.curves import Curves

_MOST_PER_CURVE, _FEWEST_PER_CURVE, _MOST_IN_ALL = 64, 12, 400


class Bins:
    """Arrays over the bins have the shape (curves, bins), and short curves are padded with empty bins.

    `worth` is the share of a measurement that each row is worth, and `fitted` the model, whose changes draw bins.
    """

    def __init__(self, curves: Curves, worth: Array, fitted: Array) -> None:
        rows = len(worth)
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
        total = np.bincount(index, worth, np.prod(self.shape))
        self._means = csr_array(
            (worth / np.where(total > 0, total, 1)[index], (index, np.arange(rows))), (len(total), rows)
        )
        self.worth, self.along = total.reshape(self.shape), self.mean(along)

    def mean(self, values: Array) -> Array:
        return np.asarray(self._means @ values).reshape(*self.shape, *values.shape[1:])

    def total(self, values: Array) -> Array:
        """The mean, scaled so that independent errors of size 1 keep that size."""
        return self.mean(values) * np.sqrt(self.worth).reshape(*self.shape, *[1] * (values.ndim - 1))


def _along(position: Array, order: Array) -> Array:
    """From 0 to 1, half by position and half by rank: samples and bins are dense where things change fast."""
    rank = np.unique(order, return_inverse=True)[1]
    if not np.ptp(position):
        return np.zeros(len(rank))
    return ((position - position[0]) / np.ptp(position) + rank / rank.max()) / 2


def _cut(position: Array, fitted: Array, most: int) -> Array:
    size = len(position)
    if size <= most:
        return np.arange(size)
    # Replicates come sorted by value, which must not decide their bins.
    order = np.lexsort((np.random.default_rng(0).random(size), position))
    change = np.abs(np.diff(fitted[order], prepend=fitted[order[0]])).cumsum()
    progress = (np.arange(size) / size + change / (change[-1] or 1)) / (2 if change[-1] else 1)
    place = np.empty(size, int)
    place[order] = np.unique((progress * most).astype(int), return_inverse=True)[1]
    return place
