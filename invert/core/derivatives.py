"""Finite differences, with steps that suit the accuracy of a model (Nocedal & Wright 2006, section 8.1).

Coordinates must be scaled so that 1 is a long step, as logarithms are.
"""

import math
from collections.abc import Callable

import numpy as np

from forward.argument import Array

Function = Callable[[Array], Array]  # from (sets, coordinates) to (sets, values)
Bounds = tuple[Array | float, Array | float]

UNBOUNDED = (-math.inf, math.inf)
_BENDING_LENGTH = 0.3  # over which a curve changes its shape: the width of a front at a Péclet number of 20

# Over this spacing a solver's mesh or a rounded output jumps, while a smooth curve's sixth difference is below 1e-12.
_NOISE_SPACING, _NOISE_ORDER = 3e-4, 6


class Stencil:
    """The `points`, within the bounds, at which a function must be known for its slopes at each of the sets `u`."""

    def __init__(self, u: Array, accuracy: float, bounds: Bounds = UNBOUNDED, central: bool = False) -> None:
        (low, high), self._size, self._central = bounds, u.shape[1], central
        # Each step balances the error from the curve's bending against that from its noise.
        if central:
            step = _BENDING_LENGTH * accuracy ** (1 / 3)
            self._steps = [np.minimum(step, high - u), np.maximum(-step, low - u)]
        else:
            step = 2 * _BENDING_LENGTH * math.sqrt(accuracy)
            self._steps = [np.where(u + step <= high, step, -step)]
        offsets = [np.zeros((len(u), 1, self._size)), *(one[:, :, None] * np.eye(self._size) for one in self._steps)]
        self.points = (u[:, None] + np.concatenate(offsets, axis=1)).reshape(-1, self._size)

    def apply(self, results: Array) -> tuple[Array, Array]:
        """From the function at the `points`: (sets, values), and its slopes as (sets, coordinates, values)."""
        results = results.reshape(len(self._steps[0]), -1, results.shape[-1])
        centre, ahead, behind = results[:, :1], results[:, 1 : self._size + 1], results[:, self._size + 1 :]
        if not self._central:
            return centre[:, 0], (ahead - centre) / self._steps[0][..., None]
        # Where the model ends, one side must do.
        has_ahead, has_behind = np.isfinite(ahead), np.isfinite(behind)
        rise = np.where(has_ahead, ahead, centre) - np.where(has_behind, behind, centre)
        return centre[:, 0], rise / (has_ahead * self._steps[0][..., None] - has_behind * self._steps[1][..., None])


def slopes(function: Function, u: Array, accuracy: float, bounds: Bounds = UNBOUNDED, central: bool = False) -> Array:
    """At each of the sets `u`, as (sets, coordinates, values). NaN where the function is undefined."""
    stencil = Stencil(u, accuracy, bounds, central)
    with np.errstate(all="ignore"):
        return stencil.apply(function(stencil.points))[1]


def numerical_noise(function: Function, u: Array, bounds: Bounds, level: float) -> float:
    """The rms error of a function about the sets `u`, as a share of its largest value, or of `level` if that is more.

    A difference of high order removes all that is smooth, and leaves the noise (Moré & Wild 2011).
    """
    low, high = bounds
    inwards = np.where(high - u > u - low, 1, -1) / np.sqrt(np.arange(1, u.shape[1] + 1))  # unequal, to leave any ridge
    inwards = inwards * np.sqrt(np.arange(1, len(u) + 1))[:, None]  # a regular error may keep step with one spacing
    lines = u[:, None] + _NOISE_SPACING * np.arange(_NOISE_ORDER + 1)[:, None] * inwards[:, None]
    with np.errstate(all="ignore"):
        values = function(lines.reshape(-1, u.shape[1])).reshape(*lines.shape[:2], -1)
    values = values[np.isfinite(values).all(axis=(1, 2))]
    differences = np.diff(values, _NOISE_ORDER, axis=1) / math.sqrt(math.comb(2 * _NOISE_ORDER, _NOISE_ORDER))
    sizes = np.maximum(np.abs(values).max(axis=(1, 2)), level)
    return float(np.max(np.sqrt(np.mean((differences / sizes[:, None, None]) ** 2, axis=(1, 2))), initial=0))
