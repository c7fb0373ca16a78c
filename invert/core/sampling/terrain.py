"""What slopes and curvatures tell of a posterior's shape, sooner than random draws would."""

import numpy as np

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.noise.density import Density
from invert.core.sampling.proposal import Mixture
from invert.core.search.climb import climb_beside, score

_WINDOWS = np.array([0.5, 1.8])
_STRIDES = np.array([0.15, 0.4, 1.0, 2.2])  # beyond the end of the draws, in their own range
_REFITS = 7
_LOOSE = 0.6  # a range of the draws over which the model may bend
_NEGLIGIBLE = 7.0  # drop in the log density below that of the typical draw


class Terrain:
    def __init__(self, posterior: Density) -> None:
        self._posterior, self._space = posterior, posterior.space

    @roughly()
    def about(self, points: Array) -> Mixture:
        """The posterior about each point as a normal distribution, seen through a narrow and a wide window."""
        space, size = self._space, len(self._space)
        gradient, covariances = self._local(points, _WINDOWS)
        centres = np.clip(points + (covariances @ gradient[..., None])[..., 0], space.low, space.high)
        return Mixture(np.ones(centres.size // size), centres.reshape(-1, size), covariances.reshape(-1, size, size))

    @roughly()
    def beyond(self, points: Array, values: Array) -> tuple[Array, Array]:
        """Points on the arms that run on past these draws. Both come with their log densities.

        An arm on which a parameter ceases to matter is thin and long. It can hold the end of an interval, yet draws
        seldom stray into it. So from the farthest draw, each parameter is pushed further and the others are refitted.
        """
        space, ranges = self._space, np.ptp(points, axis=0)
        loose = np.flatnonzero(ranges > _LOOSE)
        if not loose.size:
            return points[:0], values[:0]
        columns, sides = np.tile(loose, 2), np.repeat([-1, 1], len(loose))
        tips, each = points[(points[:, columns] * sides).argmax(axis=0)], np.arange(len(columns))
        ties = self._local(tips, _WINDOWS[-1:])[1][0, each, columns]
        room = np.where(sides > 0, space.high[columns] - tips[each, columns], tips[each, columns] - space.low[columns])
        strides = np.minimum(_STRIDES[:, None] * ranges[columns], 0.9 * room)
        is_new = np.diff(strides, axis=0, prepend=0) > 0.05 * ranges[columns]
        # The others follow for one step at most, as an arm levels off.
        starts = tips + (sides * np.minimum(strides, 1))[..., None] * ties / ties[each, columns, None]
        starts[:, each, columns] = tips[each, columns] + sides * strides
        if not is_new.any():
            return points[:0], values[:0]
        held = np.broadcast_to(columns, is_new.shape)[is_new]
        found, heights = climb_beside(self._posterior.terms, space, starts[is_new], held, 0.3, _REFITS)
        matters = heights > np.median(values) - _NEGLIGIBLE
        return found[matters], heights[matters]

    def _local(self, points: Array, widths: Array) -> tuple[Array, Array]:
        """The gradients, and the covariances as (widths, points, ...)."""
        space, size = self._space, len(self._space)
        _, gradient, information, _ = score(self._posterior.terms, space, points)
        # A coordinate bends the model about as much as it moves it, so a straight line holds for the root of its error.
        reach = np.minimum((np.diagonal(information, axis1=1, axis2=2) + 1e-12) ** -0.25, (space.high - space.low) / 6)
        windows = np.eye(size) / (widths[:, None, None] * reach)[..., None] ** 2
        return gradient, space.covariances((information + windows).reshape(-1, size, size)).reshape(windows.shape)
