"""What slopes and curvatures tell of a posterior's shape, sooner than random draws would."""

import numpy as np

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.sampling.proposal import Mixture
from invert.core.search.objective import Objective
from invert.core.search.scoring import profile

_WINDOWS = np.array([0.5, 1.8])  # times the length over which a ridge is straight: one is safe, and one reaches far
_LOOSE = 0.7  # a range of the draws, a factor of 2, over which the model may bend
_MOST_PROBED = 6  # parameters at a time, the loosest first

# Beyond the end of the draws, in their own range. A thin arm needs all of them; a thick one every third.
_STRIDES = np.array([0.15, 0.27, 0.4, 0.55, 0.75, 1.0, 1.3, 1.7, 2.2])
_THIN = 0.06  # the straight stretch of an arm, over that range
_TOLERANCE, _ITERATIONS = 0.3, 7  # a probe need only come as near the crest as a draw would


class Geometry:
    def __init__(self, objective: Objective, of_the_model: int) -> None:
        """So many of the coordinates, the first ones, are the model's."""
        self._objective, self._space, self._count = objective, objective.space, of_the_model

    @roughly()
    def approximations(self, points: Array) -> Mixture:
        """The posterior about each point as a normal distribution, seen through a narrow and a wide window."""
        space, size = self._space, len(self._space)
        gradient, covariances = self._local(points, _WINDOWS)
        centres = np.clip(points + (covariances @ gradient[..., None])[..., 0], space.low, space.high)
        return Mixture(np.ones(centres.size // size), centres.reshape(-1, size), covariances.reshape(-1, size, size))

    @roughly()
    def probe(self, points: Array) -> tuple[Array, Array]:
        """Points of the profile beyond where these end, with their log densities.

        An arm on which a parameter ceases to matter is thin and long. It can hold the end of an interval, yet draws
        seldom stray into it. So from the farthest point, each parameter is pushed further and the others are refitted.
        """
        ranges = np.ptp(points, axis=0)
        of_the_model = ranges[: self._count]  # the noise's parameters have no thin arms
        if not (loose := np.argsort(-of_the_model)[: min((of_the_model > _LOOSE).sum(), _MOST_PROBED)]).size:
            return points[:0], np.empty(0)
        columns, sides = np.tile(loose, 2), np.repeat([-1, 1], len(loose))
        tips = points[(points[:, columns] * sides).argmax(axis=0)]
        covariances = self._local(tips, _WINDOWS[-1:])[1][0]
        at, branching = _branches(covariances, of_the_model)
        at = np.concatenate([np.arange(len(tips)), at, at])
        columns, sides = (
            np.concatenate([columns, branching, branching]),
            np.append(sides, np.repeat([-1, 1], len(branching))),
        )

        ranges, with_own = np.maximum(ranges, _LOOSE)[columns], covariances[at, columns]
        variances = with_own[np.arange(len(columns)), columns]
        is_thin = variances < (_THIN * ranges) ** 2
        starts, held = self._beyond(tips[at], columns, sides, ranges, with_own / variances[:, None], is_thin)
        return profile(self._objective, starts, held, _TOLERANCE, _ITERATIONS) if len(starts) else (starts, np.empty(0))

    def _beyond(
        self, tips: Array, columns: Array, sides: Array, ranges: Array, regression: Array, is_thin: Array
    ) -> tuple[Array, Array]:
        """Starts that lie beyond each tip in its column, and that column."""
        each = np.arange(len(columns))
        ends = np.where(sides > 0, self._space.high[columns], self._space.low[columns])
        farthest = 0.9 * np.abs(ends - tips[each, columns])
        strides = np.minimum(_STRIDES[:, None] * ranges, farthest)
        is_taken = np.diff(strides, axis=0, prepend=0) > _STRIDES[0] / 3 * ranges  # a bound may cut several short
        is_taken &= is_thin | (np.arange(len(_STRIDES)) % 3 == 0)[:, None] | (strides == farthest)
        # The others follow for one step at most, as an arm levels off.
        starts = tips + (sides * np.minimum(strides, 1))[..., None] * regression
        starts[:, each, columns] = tips[each, columns] + sides * strides
        return starts[is_taken], np.broadcast_to(columns, is_taken.shape)[is_taken]

    def _local(self, points: Array, windows: Array) -> tuple[Array, Array]:
        """The gradients, and the covariances as (windows, points, ...)."""
        space, size = self._space, len(self._space)
        _, gradient, information, _ = self._objective.score(points)
        # A coordinate bends the model about as much as it moves it, so a straight line holds for the root of its error.
        errors = (np.diagonal(information, axis1=1, axis2=2) + 1e-12) ** -0.5
        straight = np.minimum(np.sqrt(errors), (space.high - space.low) / 6)
        precisions = np.eye(size) / (windows[:, None, None] * straight)[..., None] ** 2
        return gradient, space.covariances((information + precisions).reshape(-1, size, size)).reshape(precisions.shape)


def _branches(covariances: Array, ranges: Array) -> tuple[Array, Array]:
    """At the tip of one arm another may begin, along a parameter that has seemed tight so far. Tips and columns."""
    deviations = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))[:, : len(ranges)]
    tips, columns = np.nonzero((deviations > ranges / 2) & (ranges <= _LOOSE))
    return tips[:_MOST_PROBED], columns[:_MOST_PROBED]
