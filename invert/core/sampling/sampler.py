"""Running a Markov kernel in emcee until the draws can be trusted, or a cap is reached."""

import math
from typing import Protocol

import emcee
import numpy as np

from forward.argument import Array
from invert.core import progress
from invert.core.sampling.chains import ENSEMBLES, FEWEST_STEPS, MAX_RHAT, Chains, diagnose
from invert.core.sampling.proposal import Random
from invert.core.sampling.stand_in import StandIn

_ESS_PER_WALKER = 6  # so that each walker runs for several autocorrelation times, and the estimate of ESS holds
_FAR_SHORT = 3  # times the length of a run, beyond which a better proposal is the quicker way
_CLEAR_GAIN = 1.3  # in ESS a step, beyond the scatter of its estimate
_MOST_ADAPTATIONS, _LONGEST_TRIAL = 12, 150  # and the steps that are spent on trying an adapted kernel
_MARGIN, _MOST_GROWTH = 1.15, 2.5  # of a run, over the length that seems needed and over its length so far
_FEWEST_AT_THE_CAP = 8  # steps, from which diagnostics can still be computed


class Kernel(Protocol):
    @property
    def wanted_ess(self) -> int: ...

    @property
    def warm_up(self) -> int:
        """The steps that are discarded after a start."""

    def start(self) -> Array:
        """The first places of the walkers."""

    def moves(self, steps: int) -> list[tuple[emcee.moves.Move, float]]: ...

    def adapt(self, state: emcee.State, draws: Array) -> Array:
        """Learn from a run, and give new places."""


def sample(kernel: Kernel, target: StandIn, cap: int, random: Random) -> Chains:
    """Every draw made before the kernel or the target last changed is discarded, so those kept are of one chain."""
    walkers = _Walkers(kernel, target, cap, random)
    draws = walkers.restart(kernel.start(), FEWEST_STEPS)
    adaptations, last_ess = 0, 0.0
    rate = rate_before_adapting = 0.0  # ESS a step
    while True:
        chains, length = diagnose(draws, walkers.state.log_prob), draws.shape[1]
        wanted = max(kernel.wanted_ess, _ESS_PER_WALKER * walkers.count)
        shortfall = max(wanted / chains.ess.min(), (chains.rhat.max() - 1) / (0.99 * (MAX_RHAT - 1)))
        last_rate, rate, trial = rate, chains.ess.min() / length, min(length, _LONGEST_TRIAL)
        may_adapt = adaptations < _MOST_ADAPTATIONS and walkers.steps_left > 4 * trial
        # Among many parameters, no proposal may be much better than the last.
        is_slow = shortfall > _FAR_SHORT and rate > _CLEAR_GAIN * rate_before_adapting
        # A longer run whose steps count for less holds a stuck walker. If it is half done and gaining, it may finish.
        is_gaining, last_ess = chains.ess.min() > _CLEAR_GAIN * last_ess, chains.ess.min()
        has_stalled = _CLEAR_GAIN * rate < last_rate and shortfall > (2 if is_gaining else 1)
        if may_adapt and (is_slow or has_stalled):
            adaptations, rate, rate_before_adapting = adaptations + 1, 0.0, rate
            draws = walkers.restart(
                kernel.adapt(walkers.state, draws), min(math.ceil(_MARGIN * length), _LONGEST_TRIAL)
            )
        elif shortfall > 1 and walkers.steps_left > 0:
            more = walkers.run(math.ceil(length * (min(_MARGIN * shortfall, _MOST_GROWTH) - 1)))
            draws = np.concatenate([draws, more], axis=1)
        elif target.check(chains.flat):
            return chains
        else:
            draws, rate = walkers.restart(kernel.adapt(walkers.state, draws), length), 0.0


class _Walkers:
    """Those of all ensembles, which one emcee sampler moves together."""

    def __init__(self, kernel: Kernel, target: StandIn, cap: int, random: Random) -> None:
        self._kernel, self._target, self._cap = kernel, target, cap
        self._random_state = random.get_state()

    @property
    def count(self) -> int:
        return len(self.state.coords)

    @property
    def steps_left(self) -> int:
        return (self._cap - self._target.evaluations) // self.count

    def restart(self, points: Array, steps: int) -> Array:
        self.state = emcee.State(points, log_prob=self._target(points), random_state=self._random_state)
        return self.run(steps, self._kernel.warm_up)

    def run(self, steps: int, warm_up: int = 0) -> Array:
        """The draws, as (ensemble, step, walker, parameter)."""
        steps = max(min(steps, self.steps_left - warm_up), _FEWEST_AT_THE_CAP) + warm_up
        moves, done, trail = self._kernel.moves(steps), self._target.evaluations / self.count, []
        sampler = emcee.EnsembleSampler(*self.state.coords.shape, self._target, moves=moves, vectorize=True)
        for state in sampler.sample(self.state, iterations=steps, store=False, skip_initial_state_check=True):
            trail.append(state.coords.reshape(ENSEMBLES, self.count // ENSEMBLES, -1).copy())
            progress.report((done + len(trail)) / (done + steps))
        self.state, self._random_state = state, state.random_state
        return np.stack(trail[warm_up:], axis=1)
