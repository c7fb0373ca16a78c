"""The optima of a problem under a plain misfit. They are the starts of every later fit."""

from collections.abc import Sequence

import numpy as np

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.problem import Part, Problem
from invert.core.search.multistart import ROUGH_TOLERANCE
from invert.core.search.objective import Objective, Optima, Optimiser, Terms
from invert.core.search.thinning import thinned
from invert.errors import InputError, as_input_error

_SEARCH_ROWS = 400  # a peak that takes 2% of a record still has several
_MOST_OPTIMA = 8  # more are points along one ridge
_SAME_OPTIMUM = 0.02  # 2% in every parameter
_MAY_HAVE_MASS = 20.0  # twice the log likelihood below the best optimum's

# Residuals beyond which the robust misfit turns linear: two usual errors in the logarithm, in sigmas, and of the range.
_BEND_IN_LOGARITHMS, _BEND_IN_SIGMAS, _BEND_OF_THE_RANGE = 0.2, 2.0, 0.03
_LARGEST_RATIO = 1e6  # of a value to the model, so that a curve which has not arrived still has a logarithm


class Search:
    """What one search found gives the next its starts."""

    def __init__(self, problem: Problem, optimiser: Optimiser) -> None:
        self.problem, self.optimiser = problem, optimiser
        self._thinned = thinned(problem, _SEARCH_ROWS)
        self._found: dict[tuple[tuple[bool, ...], bool], Array] = {}

    def __call__(self, logarithmic: tuple[bool, ...], robust: bool = False) -> Array:
        """Distinct local optima that could matter, best first. They are rough, and want refining."""
        if (logarithmic, robust) not in self._found:
            self._found[logarithmic, robust] = self._optima(logarithmic, robust)
        return self._found[logarithmic, robust]

    def _optima(self, logarithmic: tuple[bool, ...], robust: bool) -> Array:
        problem, objective = self.problem, _misfit(self._thinned, logarithmic, robust)
        known = np.vstack([np.empty((0, len(problem.space))), *(optima[:2] for optima in self._found.values())])
        found = self.optimiser.search(objective, known)
        if not np.isfinite(found.values[0]):
            _explain_failure(problem)
        with roughly():
            optima = _distinct(found.u[_is_close_to_the_best(self._thinned, found)])[:_MOST_OPTIMA]
            if self._thinned is problem or len(optima) == 1:
                return optima
            return self.optimiser.refine(_misfit(problem, logarithmic, robust), optima[:3], ROUGH_TOLERANCE).u


def _misfit(problem: Problem, logarithmic: Sequence[bool], robust: bool = False) -> Objective:
    """Residuals that are scaled so that experiments weigh alike; a non-detect counts only if it is exceeded."""
    parts = [part.for_logarithms if is_log else part for part, is_log in zip(problem.parts, logarithmic, strict=True)]

    def terms(u: Array) -> Terms:
        predicted, each = problem.predict(u), zip(parts, problem.slices, logarithmic, strict=True)
        return Terms.of(
            np.hstack([_residuals(part, predicted[:, rows], is_log, robust) for part, rows, is_log in each])
        )

    return Objective.of(problem, terms)


def _residuals(part: Part, predicted: Array, in_logarithm: bool, robust: bool) -> Array:
    experiment, observed = part.experiment, part.experiment.observed
    if in_logarithm:
        scaled, bend = np.log(observed / (np.maximum(predicted, 0) + observed / _LARGEST_RATIO)), _BEND_IN_LOGARITHMS
    elif experiment.sigma is not None:
        scaled, bend = (observed - predicted) / experiment.sigma, _BEND_IN_SIGMAS
    else:
        scaled, bend = (observed - predicted) / part.level, _BEND_OF_THE_RANGE * part.robust_level / part.level
    scaled = experiment.violations(scaled)
    # The root of the pseudo-Huber loss, in which no single point can lead.
    return scaled / bend * np.sqrt(2 / (1 + np.hypot(1, scaled / bend))) if robust else scaled


def _is_close_to_the_best(problem: Problem, found: Optima) -> Array:
    """By the likelihood of independent errors, or within four times the least misfit, as the errors may be slow."""
    misfits = -2 * found.values
    if all(part.experiment.sigma is not None for part in problem.parts):
        independent = misfits[0] + 3 * _MAY_HAVE_MASS
    else:
        independent = misfits[0] * np.exp(_MAY_HAVE_MASS / problem.size) + 1e-12
    return np.asarray(misfits <= 3 * misfits[0] + independent)


def _distinct(optima: Array) -> Array:
    is_same = np.abs(optima[:, None] - optima).max(axis=2) < _SAME_OPTIMUM
    return optima[~np.tril(is_same, -1).any(axis=1)]


def _explain_failure(problem: Problem) -> None:
    starts = {name: column[0, 0] for name, column in problem.space.by_name(problem.space.start[None]).items()}
    for part in problem.parts:
        with as_input_error():
            part.experiment.model(**part.arguments(starts))
    raise InputError("The model has no finite value anywhere within the bounds; check the fixed values and units.")
