"""Fisher scoring in a trust region (Nocedal & Wright 2006, chapters 4 and 10).

Many starts are advanced together, so that each step costs one call of the model however many there are.
"""

import numpy as np

from forward.argument import Array
from invert.core.search.objective import Objective, Optima, Score

_LARGEST_RADIUS = 2.0  # a factor of 7 in a parameter, beyond which no linearisation holds
_SMALLEST_RADIUS = 1e-13  # rounding
_SHORTEST_STEP, _LONGEST_STEP = 0.4, 2.5  # times the Gauss-Newton step, which ignores the residuals' own curvature
_USUAL_ITERATIONS = 6  # in which scoring converges where the optimum is a point
_RIDGE_TOLERANCE = 0.02  # in the log density, for every four parameters: a tenth of a standard error in each
_LAST_STEP = 0.01  # 1% in any parameter
_PATIENCE = 40  # steps in which a start must be able to catch up, at its present pace
_STILL_OF_INTEREST = 25.0  # log density below the best, within which a second mode might have mass


def maximise(objective: Objective, starts: Array, tolerance: float, iterations: int = 150) -> Optima:
    """The local maxima reached from `starts` within the bounds."""
    return Optima.sorted(*_iterate(objective, starts, tolerance, iterations, None))


def profile(objective: Objective, starts: Array, held: Array, tolerance: float, iterations: int) -> tuple[Array, Array]:
    """For each start, the maximum and its value while its column `held` stays as it is."""
    return _iterate(objective, starts, tolerance, iterations, held)


def step_on_trust(objective: Objective, u: Array) -> Array:
    """Close to its optimum, a noisy model's values no longer tell which of two sets is better, but its slopes do."""
    score, (low, high) = objective.score(u[None], central=True), objective.space.bounds
    moves, slope, _ = _step(score, ((u > low) & (u < high))[None], np.array([_LAST_STEP]), np.ones(1))
    is_close = slope[0] < min(score.mean_square[0], 1)  # within one standard error
    return np.clip(u + moves[0], low, high) if is_close else u


def _iterate(
    objective: Objective, starts: Array, tolerance: float, iterations: int, held: Array | None
) -> tuple[Array, Array]:
    space = objective.space
    u = np.clip(starts, space.low, space.high)
    is_free = np.ones(u.shape, bool) if held is None else np.arange(len(space)) != held[:, None]
    score = objective.score(u)
    radius, multiplier, last_gain = np.ones(len(u)), np.ones(len(u)), np.zeros(len(u))
    active = np.flatnonzero(np.isfinite(score.value))
    for iteration in range(iterations):
        here = Score(*(part[active] for part in score))
        is_pinned = np.where(here.gradient < 0, u[active] <= space.low, u[active] >= space.high)
        moves, slope, length = _step(here, is_free[active] & ~is_pinned, radius[active], multiplier[active])
        trials = np.minimum(np.maximum(u[active] + moves, space.low), space.high)

        # Residuals that are not yet in units of their errors make every gain look small.
        enough = _relaxed(tolerance, iteration, len(space)) * np.minimum(here.mean_square, 1)
        goes_on = (slope / 2 > enough) & (radius[active] > _SMALLEST_RADIUS)
        if held is None and len(u) > 1 and iteration >= _USUAL_ITERATIONS:
            goes_on &= _can_catch_up(here.value, np.maximum(last_gain[active], slope / 2), score)
        active, trials, slope, length = (one[goes_on] for one in (active, trials, slope, length))
        if not active.size:
            break

        there = objective.score(trials)
        gain = there.value - score.value[active]
        is_better = gain > 0
        # A parabola through the outcome shows what share of this step would have been best.
        best_share = 0.5 / np.maximum(1 - gain / slope, 0.5 / _LONGEST_STEP)
        growth = np.where(is_better, 2 * best_share, np.maximum(best_share, 0.1))
        radius[active] = np.minimum(growth * length, _LARGEST_RADIUS)
        multiplier[active] = np.where(is_better, _adapted(multiplier[active], best_share), 1)
        moved = active[is_better]
        u[moved], last_gain[moved] = trials[is_better], gain[is_better]
        for known, found in zip(score, there, strict=True):
            known[moved] = found[is_better]
    return u, score.value


def _step(score: Score, is_movable: Array, radius: Array, multiplier: Array) -> tuple[Array, Array, Array]:
    """Each move, the gradient along it, and its length.

    Each principal direction is limited by itself, so that a flat one does not hold back the others.
    """
    curvature, axes = np.linalg.eigh(score.information * is_movable[:, :, None] * is_movable[:, None, :])
    gradient = ((score.gradient * is_movable)[:, None] @ axes)[:, 0]
    rounding = 1e-13 * curvature[:, -1:] + 1e-300
    steps = multiplier[:, None] * gradient / (np.abs(curvature) + rounding)
    steps = np.minimum(np.maximum(steps, -radius[:, None]), radius[:, None])
    return (axes @ steps[..., None])[..., 0], (gradient * steps).sum(axis=1), np.abs(steps).max(axis=1)


def _adapted(multiplier: Array, best_share: Array) -> Array:
    return np.minimum(np.maximum(multiplier * best_share, _SHORTEST_STEP), _LONGEST_STEP)


def _relaxed(tolerance: float, iteration: int, dimension: int) -> float:
    """An ascent that takes long is following a ridge, where the exact place matters little."""
    relaxed = tolerance * (iteration / _USUAL_ITERATIONS) ** 4
    return max(tolerance, min(relaxed, _RIDGE_TOLERANCE) * max(dimension / 4, 1))


def _can_catch_up(own_values: Array, pace: Array, score: Score) -> Array:
    best = score.value.argmax()
    return np.asarray(own_values + _PATIENCE * pace > score.value[best] - _STILL_OF_INTEREST * score.mean_square[best])
