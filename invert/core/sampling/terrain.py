"""What slopes and curvatures tell of a posterior's shape, sooner than random draws would."""

import numpy as np

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.noise.density import Density
from invert.core.sampling.proposal import Mixture
from invert.core.search.scoring import profile

_WINDOWS = np.array([0.5, 1.8])
_STRIDES = np.array(
    [0.15, 0.27, 0.4, 0.55, 0.75, 1.0, 1.3, 1.7, 2.2]
)  # beyond the end of the draws, in their own range
_THIN = 0.06  # straight stretch of an arm, over that range; below it, every stride is taken, and not one in three
_REFITS, _GAPS, _MOST_SCOUTED = 7, 8, 6
_LOOSE = 0.7  # a range of the draws over which the model may bend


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
    def beyond(self, points: Array) -> tuple[Array, Array]:
        """Points that carry on where these end or leave a gap, with their log densities.

        An arm on which a parameter ceases to matter is thin and long. It can hold the end of an interval, yet draws
        seldom stray into it. So from the farthest point, each parameter is pushed further and the others are refitted.
        """
        space, ranges = self._space, np.ptp(points, axis=0)
        own = ranges[: len(self._posterior.problem.space)]  # the noise's parameters have no thin arms
        if not (loose := np.argsort(-own)[: min((own > _LOOSE).sum(), _MOST_SCOUTED)]).size:
            return points[:0], np.empty(0)
        columns, sides = np.tile(loose, 2), np.repeat([-1, 1], len(loose))
        tips = points[(points[:, columns] * sides).argmax(axis=0)]
        covariances = self._local(tips, _WINDOWS[-1:])[1][0]
        # At the end of one arm another may begin, along a parameter that has seemed tight so far.
        spreads = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))[:, : len(own)]
        at, opening = (index[:_MOST_SCOUTED] for index in np.nonzero((spreads > own / 2) & (own <= _LOOSE)))
        at, columns = np.concatenate([np.arange(len(tips)), at, at]), np.concatenate([columns, opening, opening])
        sides, ranges = np.append(sides, np.repeat([-1, 1], len(opening))), np.maximum(ranges, _LOOSE)
        tips, ties, each = tips[at], covariances[at, columns], np.arange(len(columns))
        room = np.where(sides > 0, space.high[columns] - tips[each, columns], tips[each, columns] - space.low[columns])
        strides = np.minimum(_STRIDES[:, None] * ranges[columns], 0.9 * room)
        is_new = np.diff(strides, axis=0, prepend=0) > 0.05 * ranges[columns]
        is_thin = ties[each, columns] < (_THIN * ranges[columns]) ** 2
        is_new &= is_thin | (np.arange(len(_STRIDES)) % 3 == 0)[:, None] | (strides == 0.9 * room)
        # The others follow for one step at most, as an arm levels off.
        starts = tips + (sides * np.minimum(strides, 1))[..., None] * ties / ties[each, columns, None]
        starts[:, each, columns] = tips[each, columns] + sides * strides
        starts, held = starts[is_new], np.broadcast_to(columns, is_new.shape)[is_new]
        for column in np.unique(columns[is_thin]):
            middles = _in_the_gaps(points, column)
            starts, held = np.vstack([starts, middles]), np.append(held, np.full(len(middles), column))
        if not len(starts):
            return starts, np.empty(0)
        return profile(self._posterior.objective, starts, held, 0.3, _REFITS)

    def _local(self, points: Array, widths: Array) -> tuple[Array, Array]:
        """The gradients, and the covariances as (widths, points, ...)."""
        space, size = self._space, len(self._space)
        _, gradient, information, _ = self._posterior.objective.score(points)
        # A coordinate bends the model about as much as it moves it, so a straight line holds for the root of its error.
        reach = np.minimum((np.diagonal(information, axis1=1, axis2=2) + 1e-12) ** -0.25, (space.high - space.low) / 6)
        windows = np.eye(size) / (widths[:, None, None] * reach)[..., None] ** 2
        return gradient, space.covariances((information + windows).reshape(-1, size, size)).reshape(windows.shape)


def _in_the_gaps(points: Array, column: int) -> Array:
    ordered = points[np.argsort(points[:, column])]
    gaps = np.diff(ordered[:, column])
    widest = np.argsort(-gaps)[: min(_GAPS, (gaps > 0.01 * gaps.sum()).sum())]
    return (ordered[widest] + ordered[widest + 1]) / 2
