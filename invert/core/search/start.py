"""Finding the optima without start values: guesses from the data, a space-filling search, then descents."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np
from scipy.stats import qmc

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.priors import Space
from invert.core.problem import Part, Problem
from invert.core.search.climb import Objective, Terms, climb, value_of
from invert.errors import InputError, as_input_error

_SEARCH_ROWS, _QUICK_ROWS, _SEARCH_CURVES = 400, 100, 16
_RADII = (0.3, 1.2, 4.0, np.inf)  # boxes about the guess; the last is the whole prior
_SLICE_POINTS = 25
_LATER_STARTS = 6
_TOLERANCE, _ITERATIONS = 0.01, 60


def _misfit(problem: Problem, logarithmic: Sequence[bool], robust: bool = False) -> Callable[[Array], Terms]:
    """From predictions to residuals, scaled so that experiments weigh alike; a non-detect counts only if exceeded.

    A `robust` misfit grows with the size of a large residual and not with its square, so no single point can lead it.
    """
    parts = [part.for_logarithms if is_log else part for part, is_log in zip(problem.parts, logarithmic, strict=True)]

    def residuals(part: Part, predicted: Array, in_logarithm: bool) -> Array:
        experiment, observed = part.experiment, part.experiment.observed
        if in_logarithm:
            scaled, bend = np.log(observed / (np.maximum(predicted, 0) + 1e-6 * observed)), 0.2
        elif experiment.sigma is not None:
            scaled, bend = (observed - predicted) / experiment.sigma, 2.0
        else:
            scaled, bend = (observed - predicted) / part.level, 0.03 * part.usual_level / part.level
        scaled = experiment.violations(scaled)
        return scaled / bend * np.sqrt(2 / (1 + np.hypot(1, scaled / bend))) if robust else scaled

    def terms(predicted: Array) -> Terms:
        each = zip(parts, problem.slices, logarithmic, strict=True)
        return Terms.of(np.hstack([residuals(part, predicted[:, rows], is_log) for part, rows, is_log in each]))

    return terms


def _objective(problem: Problem, logarithmic: Sequence[bool], robust: bool = False) -> Objective:
    misfit = _misfit(problem, logarithmic, robust)
    return lambda u: misfit(problem.predict(u))


class Search:
    """Finds the optima of one problem under any misfit. What one search found gives the next its starts."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._thinned, space = problem, _thinned(problem, _SEARCH_ROWS), problem.space
        self._points = np.vstack(
            [
                space.start,
                space.guess,
                _fill(space, qmc.Sobol(len(space), rng=rng).random(512 if problem.is_cheap else 256)),
            ]
        )
        with roughly():
            self._predicted = self._thinned.predict(self._points)
        self._found: dict[tuple[tuple[bool, ...], bool], Array] = {}

    def __call__(self, logarithmic: tuple[bool, ...], robust: bool) -> Array:
        """Distinct local optima of the misfit that could matter, best first. They are rough, and want polishing."""
        if (logarithmic, robust) not in self._found:
            with roughly():
                self._found[logarithmic, robust] = self._optima(logarithmic, robust)
        return self._found[logarithmic, robust]

    def _optima(self, logarithmic: tuple[bool, ...], robust: bool) -> Array:
        problem, thinned, space = self._problem, self._thinned, self._problem.space
        terms = _objective(thinned, logarithmic, robust)
        values = value_of(_misfit(thinned, logarithmic, robust), self._predicted)
        if not np.isfinite(values).any():
            _explain_failure(problem)
        count = 7 + min(len(space), 8) if problem.is_cheap or not self._found else _LATER_STARTS
        starts = np.vstack([_promising(self._points, values, count), *(optima[:2] for optima in self._found.values())])
        optima, values = climb(terms, space, starts, _TOLERANCE, _ITERATIONS)

        # Mirror images and better basins often differ from the best optimum in a single parameter.
        if len(others := _other_dips(terms, space, optima[0])):
            more, more_values = climb(terms, space, np.vstack([optima[0], others]), _TOLERANCE, _ITERATIONS)
            order = np.argsort(-(values := np.concatenate([values, more_values])), kind="stable")
            optima, values = np.vstack([optima, more])[order], values[order]
        known_errors = all(part.experiment.sigma is not None for part in problem.parts)
        close = values >= values[0] * (3 + np.exp(20 / thinned.size)) - (30 if known_errors else 1e-12)
        apart = ~np.tril(np.abs(optima[:, None] - optima).max(axis=2) < 0.02, -1).any(axis=1)
        optima = optima[close & apart][:8]
        if thinned is problem or len(optima) == 1:
            return optima
        return climb(_objective(problem, logarithmic, robust), space, optima[:3], _TOLERANCE)[0]


@roughly()
def quick_optimum(problem: Problem, logarithmic: Sequence[bool], near: Mapping[str, float]) -> Array:
    """A short search, from the guesses and from the values `near` of some of the parameters."""
    space = problem.space
    thinned = _thinned(problem, _QUICK_ROWS)
    terms, guesses = _objective(thinned, logarithmic), space.to_values(space.guess)
    known = np.array([near.get(name, guess) for name, guess in zip(space.names, guesses, strict=True)])
    points = np.vstack(
        [space.to_u(known), space.guess, _fill(space, _fixed_shares(len(space), 64 if problem.is_cheap else 16))]
    )
    points = np.clip(points, space.low, space.high)
    best_others = 2 + np.argsort(-value_of(terms, points[2:]), kind="stable")[: 3 if problem.is_cheap else 1]
    return climb(terms, space, points[[0, 1, *best_others]], thinned.size / 1000, 25)[0][0]


def _thinned(problem: Problem, most: int) -> Problem:
    has_many_wells = any(_has_many_wells(part) for part in problem.parts)
    return (
        problem.rows([_thin(part, most) for part in problem.parts])
        if problem.size > most or has_many_wells
        else problem
    )


def _has_many_wells(part: Part) -> bool:
    return part.curves.count > 1.5 * _SEARCH_CURVES and not (part.curves.scattered or part.is_closed_form)


def _thin(part: Part, most: int) -> Array:
    """Rows spread evenly over the record and over the range of the values, so that a short peak keeps some."""
    size, curves = len(part.experiment.observed), part.curves
    if _has_many_wells(part):  # each well costs an integral, however many samples it has
        by_height = np.argsort(np.maximum.reduceat(part.experiment.observed, curves.starts), kind="stable")
        chosen = by_height[(np.linspace(0.05, 1, _SEARCH_CURVES) ** 0.7 * (curves.count - 1)).astype(int)]
        rows = np.flatnonzero(np.isin(curves.number, curves.number[curves.starts[chosen]]))
        return rows[:: -(-len(rows) // most)]
    by_value = np.argsort(part.experiment.observed, kind="stable")
    ordered = part.experiment.observed[by_value]
    levels = np.searchsorted(ordered, np.linspace(ordered[0], ordered[-1], most // 4))
    return np.union1d(np.linspace(0, size - 1, most // 2).astype(int), by_value[np.minimum(levels, size - 1)])


@cache
def _fixed_shares(dimension: int, count: int) -> Array:
    return np.asarray(qmc.Sobol(dimension, rng=0).random(count))


def _fill(space: Space, shares: Array) -> Array:
    count = len(shares)
    radius = np.repeat(_RADII, count // len(_RADII))[:, None]
    centre = np.tile([space.start, space.guess], (count // 2, 1))
    low, high = np.maximum(centre - radius, space.low), np.minimum(centre + radius, space.high)
    return low + shares * (high - low)


def _promising(points: Array, values: Array, count: int) -> Array:
    """The start, the guess, the best few points, and those farthest from any better one, which lie in other basins."""
    best = np.argsort(-values, kind="stable")[: min(len(points) // 4, np.isfinite(values).sum())]
    distances = np.linalg.norm(points[best, None] - points[best], axis=2)
    to_better = np.where(np.tri(len(best), k=-1, dtype=bool), distances, np.inf).min(axis=1)
    chosen = dict.fromkeys([0, 1, *best[:3], *best[np.argsort(-to_better, kind="stable")]])
    return points[list(chosen)[:count]]


def _other_dips(terms: Objective, space: Space, best: Array) -> Array:
    grid = np.linspace(space.low, space.high, _SLICE_POINTS)
    mirrored = np.where(space.in_logarithm, best, np.clip(-best, space.low, space.high))
    grid = np.sort(np.vstack([grid, best, mirrored]), axis=0).T
    slices = np.where(np.eye(len(space), dtype=bool)[:, None], grid[..., None], best)
    values = value_of(terms, slices.reshape(-1, len(space))).reshape(grid.shape)
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=-np.inf)
    dips = (values * (1 + 1e-3) > np.maximum(padded[:, :-2], padded[:, 2:])) & (grid != best[:, None])
    return slices[dips][np.argsort(-values[dips], kind="stable")[:4]]


def _explain_failure(problem: Problem) -> None:
    starts = {name: column[0, 0] for name, column in problem.space.by_name(problem.space.start[None]).items()}
    for part in problem.parts:
        with as_input_error():
            part.experiment.model(**part.arguments(starts))
    raise InputError("The model has no finite value anywhere within the bounds; check the fixed values and units.")
