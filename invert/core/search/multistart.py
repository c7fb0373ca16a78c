"""The default global search: screen a space-filling sample, then ascend from the best points of different basins."""

import numpy as np
from scipy.stats import qmc

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.priors import Space
from invert.core.search.objective import Objective, Optima
from invert.core.search.scoring import maximise

# Half-widths of the boxes about the guess: it may be right within 35%, a factor of 3 or of 50, or not at all.
_BOXES = (0.3, 1.2, 4.0, np.inf)
_SCREENED = {True: 512, False: 128}  # sets, for a cheap model and for a costly one; Sobol points need a power of 2
_FEWEST_STARTS, _MOST_STARTS = 6, 15  # each costs a Jacobian a step; there is one more for each parameter
ROUGH_TOLERANCE, _ITERATIONS = 0.01, 60  # only the basin matters here


class Multistart:
    """Every search of one fit screens the same sets, so that a costly model's values can be remembered."""

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed

    def search(self, objective: Objective, known: Array) -> Optima:
        space = objective.space
        count = min(_FEWEST_STARTS + 1 + len(space), _MOST_STARTS)
        if len(known) and not objective.is_cheap:
            count = _FEWEST_STARTS
        shares = qmc.Sobol(len(space), rng=self._seed).random(_SCREENED[objective.is_cheap])
        points = np.vstack([space.start, space.guess, about_the_guess(space, shares)])
        with roughly():
            starts = _in_different_basins(points, objective(points), count)
            return maximise(objective, np.vstack([starts, known]), ROUGH_TOLERANCE, _ITERATIONS)

    def refine(self, objective: Objective, starts: Array, tolerance: float) -> Optima:
        return maximise(objective, starts, tolerance, _ITERATIONS)


def about_the_guess(space: Space, shares: Array) -> Array:
    """Maps points of the unit cube into nested boxes about the start and the guess, a quarter into each."""
    count = len(shares)
    radius = np.repeat(_BOXES, count // len(_BOXES))[:, None]
    centre = np.tile([space.start, space.guess], (count // 2, 1))
    low, high = np.maximum(centre - radius, space.low), np.minimum(centre + radius, space.high)
    return low + shares * (high - low)


def _in_different_basins(points: Array, values: Array, count: int) -> Array:
    """The start, the guess, the best three, and then those of the best quarter that lie farthest from a better one.

    This is nearest-better clustering (Preuss 2010).
    """
    best = np.argsort(-values, kind="stable")[: min(len(points) // 4, np.isfinite(values).sum())]
    distances = np.linalg.norm(points[best, None] - points[best], axis=2)
    to_better = np.where(np.tri(len(best), k=-1, dtype=bool), distances, np.inf).min(axis=1, initial=np.inf)
    chosen = dict.fromkeys([0, 1, *best[:3], *best[np.argsort(-to_better, kind="stable")]])
    return points[list(chosen)[:count]]
