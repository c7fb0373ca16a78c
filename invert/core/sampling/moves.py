"""The two ways in which emcee moves the walkers."""

import math
from typing import Any

import emcee
import numpy as np

from forward.argument import Array
from invert.core.sampling.chains import ENSEMBLES
from invert.core.sampling.survey import LogDensity, Survey, Tried

_STOCK = 2000


class IndependentMove(emcee.moves.Move):
    """Metropolis-Hastings with proposals that ignore the walkers, and so can be evaluated many steps at a time."""

    def __init__(self, survey: Survey, steps: float) -> None:
        self._survey, self._steps_left = survey, steps
        self._stock = Tried(np.empty((0, survey.proposal.dimension)), np.empty(0), np.empty(0))
        self._last: Tried | None = None

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Array]:
        walkers = len(state.coords)
        if len(self._stock.points) < walkers:
            more = self._survey.extend(
                int(np.clip(1.05 * self._steps_left * walkers, 2 * walkers, max(_STOCK, 2 * walkers)))
            )
            self._stock = Tried(*map(np.concatenate, zip(self._stock, more, strict=True)))
        self._steps_left -= 1
        offered, self._stock = (
            Tried(*(part[rows] for part in self._stock)) for rows in (slice(walkers), slice(walkers, None))
        )
        ratios, accepted, count = self._ratios(state), np.zeros(walkers, bool), len(offered.points)
        accepted[:count] = taken = offered.ratios + model.random.standard_exponential(count) > ratios[:count]
        state.coords[accepted], state.log_prob[accepted], ratios[accepted] = (part[taken] for part in offered)
        self._last = Tried(state.coords.copy(), state.log_prob, ratios)
        return state, accepted

    def _ratios(self, state: emcee.State) -> Array:
        """Worked out again only for the walkers that another move has shifted."""
        if self._last is None:
            return state.log_prob - self._survey.proposal.log_density(state.coords)
        ratios, shifted = self._last.ratios, (state.coords != self._last.points).any(axis=1)
        ratios[shifted] = state.log_prob[shifted] - self._survey.proposal.log_density(state.coords[shifted])
        return ratios


class DifferentialMove(emcee.moves.Move):
    """emcee's DEMove for all ensembles in one call of the model. A walker's partners come from its own ensemble."""

    def __init__(self, density: LogDensity) -> None:
        self.density = density

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Array]:
        random, (count, dimension) = model.random, state.coords.shape
        order = np.argsort(random.random_sample((ENSEMBLES, count // ENSEMBLES)), axis=1)
        halves = np.split(order + count // ENSEMBLES * np.arange(ENSEMBLES)[:, None], 2, axis=1)
        accepted = np.zeros(count, bool)
        for moving, others in (halves, halves[::-1]):
            size = others.shape[1]
            one = random.randint(size, size=others.shape)
            ends = (
                np.take_along_axis(others, pick, 1).ravel()
                for pick in (one, (one + random.randint(1, size, one.shape)) % size)
            )
            # Strides from the usual one down to a tenth of it, as a bent posterior is narrow for its length.
            stride = 2.38 / math.sqrt(2 * dimension) * 10 ** -(random.random_sample((moving.size, 1)) ** 2)
            points = state.coords[at := moving.ravel()] + stride * np.subtract(*(state.coords[end] for end in ends))
            values = self.density(points)
            accepted[at] = taken = values + random.standard_exponential(len(at)) > state.log_prob[at]
            state.coords[at[taken]], state.log_prob[at[taken]] = points[taken], values[taken]
        return state, accepted
