"""Two moves for emcee that evaluate the model for more walkers at a time than its own would."""

import math
from typing import Any

import emcee
import numpy as np

from forward.argument import Array
from invert.core.sampling.chains import ENSEMBLES
from invert.core.sampling.importance import ImportanceSample, LogDensity, Tried
from invert.core.sampling.proposal import Random

_MOST_AHEAD = 2000  # proposals that are evaluated before they are needed; a larger batch is no cheaper


class IndependentMove(emcee.moves.Move):
    """Metropolis-Hastings with proposals that ignore the walkers (Tierney 1994), and so can be evaluated ahead."""

    def __init__(self, sample: ImportanceSample, steps: float) -> None:
        self._sample, self._steps_left = sample, steps
        self._ahead = Tried(np.empty((0, sample.proposal.dimension)), np.empty(0), np.empty(0))
        self._last: Tried | None = None

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Array]:
        walkers = len(state.coords)
        if len(self._ahead.points) < walkers:
            needed = min(math.ceil(self._steps_left) * walkers, _MOST_AHEAD)
            self._ahead = Tried.joined(self._ahead, self._sample.extend(max(needed, 2 * walkers)))
        self._steps_left -= 1
        offered, self._ahead = self._ahead.rows(slice(walkers)), self._ahead.rows(slice(walkers, None))
        log_ratios, accepted, count = self._log_ratios(state), np.zeros(walkers, bool), len(offered.points)
        accepted[:count] = taken = offered.log_ratios + model.random.standard_exponential(count) > log_ratios[:count]
        state.coords[accepted], state.log_prob[accepted], log_ratios[accepted] = offered.rows(taken)
        self._last = Tried(state.coords.copy(), state.log_prob, log_ratios)
        return state, accepted

    def _log_ratios(self, state: emcee.State) -> Array:
        """Worked out again only for the walkers that another move has shifted."""
        if self._last is None:
            return state.log_prob - self._sample.proposal.log_density(state.coords)
        log_ratios, shifted = self._last.log_ratios, (state.coords != self._last.points).any(axis=1)
        log_ratios[shifted] = state.log_prob[shifted] - self._sample.proposal.log_density(state.coords[shifted])
        return log_ratios


class DifferentialMove(emcee.moves.Move):
    """Differential evolution (ter Braak 2006) for all ensembles at once. A walker's partners are from its own."""

    def __init__(self, density: LogDensity) -> None:
        self._density = density

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Array]:
        random, (count, dimension) = model.random, state.coords.shape
        order = np.argsort(random.random_sample((ENSEMBLES, count // ENSEMBLES)), axis=1)
        halves = np.split(order + count // ENSEMBLES * np.arange(ENSEMBLES)[:, None], 2, axis=1)
        accepted = np.zeros(count, bool)
        for moving, partners in (halves, halves[::-1]):
            size, at = partners.shape[1], moving.ravel()
            first = random.randint(size, size=partners.shape)
            second = (first + random.randint(1, size, first.shape)) % size
            one, other = (state.coords[np.take_along_axis(partners, pick, 1).ravel()] for pick in (first, second))
            points = state.coords[at] + stride(len(at), dimension, random) * (one - other)
            values = self._density(points)
            accepted[at] = taken = values + random.standard_exponential(len(at)) > state.log_prob[at]
            state.coords[at[taken]], state.log_prob[at[taken]] = points[taken], values[taken]
        return state, accepted


def stride(count: int, dimension: int, random: Random) -> Array:
    """From the best for a normal distribution down to a tenth of that, as a bent posterior is narrow for its length."""
    return 2.38 / math.sqrt(2 * dimension) * 10 ** -(random.random_sample((count, 1)) ** 2)
