"""Running emcee until the draws can be trusted, or a cap is reached."""

import math
from bisect import bisect

import emcee
import numpy as np

from forward.argument import Array
from invert.core import progress
from invert.core.sampling.chains import ENSEMBLES, FEWEST_STEPS, MAX_RHAT, MIN_ESS, Chains, diagnose
from invert.core.sampling.emulator import Emulated
from invert.core.sampling.moves import DifferentialMove, IndependentMove
from invert.core.sampling.proposal import Mixture, Random
from invert.core.sampling.survey import LogDensity, Survey
from invert.core.sampling.terrain import Terrain
from invert.errors import InputError

# Efficiencies of a proposal: that needs no learning, at which learning may end, and at which it carries the walkers.
_EXCELLENT, _GOOD, _FAIR = 0.6, 0.4, 0.15
_FIRST_ROUND, _ROUND, _MOST_ROUNDS = 500, 1200, 10
_INDEPENDENT_SHARES = (0.7, 0.9, 0.96)  # of the moves, with a poor, a fair and an excellent proposal
# The far ends of an arm are seldom visited, which makes a short run look better than it is.
_ESS_WITH_ARMS, _ESS_ON_A_RIDGE = 1500, 4500
_RIDGE = 10  # neglected points that one scouting finds
_ESS_PER_WALKER = 6  # so that each walker runs for several autocorrelation times, and the estimate of ESS holds
_WARM_UP_STEPS, _LONGEST_TRIAL = 4, 150
_STRAGGLERS = 0.025
_MAX_ADAPTATIONS, _SCOUTED_ROUNDS = 12, 6
_FAR_SHORT = 3  # times the length of a run, beyond which a better proposal is the quicker way


def sample(
    density: LogDensity,
    peaks: Mixture,
    seeds: np.random.SeedSequence,
    *,
    cheap: bool,
    max_evaluations: int,
    terrain: Terrain | None = None,
    stand_in: Emulated | None = None,
) -> Chains:
    """Draw from `density`. A `cheap` one gets more walkers, and so more draws than the minimum.

    Every draw made before the proposal or the stand-in last changed is discarded, so those kept come from a fixed
    Markov chain. If they show the stand-in to be off, it gives way to the density.
    """
    surveying, moving = (Random(np.random.MT19937(seed)) for seed in seeds.spawn(2))
    walkers = max(128 if cheap else 36, 2 * peaks.dimension + 4)
    survey = Survey(stand_in or density, peaks, terrain, surveying)
    ensembles = _Ensembles(survey, stand_in, walkers, moving, max_evaluations)
    ensembles.explore()
    by_shape = (MIN_ESS, _ESS_WITH_ARMS, _ESS_ON_A_RIDGE)[bisect((1, _RIDGE), survey.most_scouted)]
    wanted = max(by_shape, _ESS_PER_WALKER * ENSEMBLES * walkers)
    if survey.most_scouted:  # the rough mode is likeliest to fail on an arm, and a long run would be lost
        ensembles.check(survey.resampled(ENSEMBLES * walkers).points, density)
    draws, adaptations = ensembles.restart(FEWEST_STEPS), 0
    last_rate = rate_before = 0.0  # ESS a step: when it was last worked out, and before the last adaptation
    while True:
        chains, length = diagnose(draws, ensembles.values), draws.shape[1]
        shortfall = max(wanted / chains.ess.min(), (chains.rhat.max() - 1) / (0.99 * (MAX_RHAT - 1)))
        may_adapt = adaptations < _MAX_ADAPTATIONS and ensembles.steps_left > 4 * min(length, _LONGEST_TRIAL)
        # A longer run whose steps are worth less holds a walker stuck where the proposal is too thin.
        is_stuck, last_rate = shortfall > 1 and chains.ess.min() / length < 0.8 * last_rate, chains.ess.min() / length
        strays = ensembles.strays()
        # Among many parameters, no proposal may be much better than the last.
        is_poor = shortfall > _FAR_SHORT and last_rate > 1.3 * rate_before
        if may_adapt and (is_poor or is_stuck or len(strays) > _STRAGGLERS * ENSEMBLES * walkers):
            ensembles.learn(strays, rounds=3)
            rate_before = last_rate
            draws, last_rate = ensembles.restart(min(math.ceil(1.2 * length), _LONGEST_TRIAL)), 0.0
            adaptations += 1
        elif shortfall > 1 and ensembles.steps_left > 0:
            more = ensembles.run(math.ceil(length * (min(1.15 * shortfall, 2.5) - 1)))
            draws = np.concatenate([draws, more], axis=1)
        elif ensembles.check(chains.flat, density):
            return chains
        else:
            draws, last_rate = ensembles.restart(length), 0.0


class _Ensembles:
    """Separately started ensembles, which share a proposal and never look at each other. One sampler moves them all."""

    def __init__(self, survey: Survey, stand_in: Emulated | None, walkers: int, random: Random, cap: int) -> None:
        self._survey, self._stand_in, self._walkers = survey, stand_in, walkers
        self._cap = cap
        self._count, self._random_state = ENSEMBLES * walkers, random.get_state()
        self._efficiency, self._differential = 0.0, 0

    @property
    def steps_left(self) -> int:
        return (self._cap - self._spent) // self._count

    @property
    def values(self) -> Array:
        return np.asarray(self._state.log_prob)

    def explore(self) -> None:
        """Tries the first proposal, and learns a better one if need be."""
        survey = self._survey
        if self._stand_in:
            self._extend(self._stand_in.first_runs)
        self._extend(max(_FIRST_ROUND, 3 * self._count))
        while survey.size < 2 * self._count and self._spent < 400 * self._count:
            self._extend(3 * self._count)
        if not survey.size:
            raise InputError("The model is undefined all about the best fit; check the bounds and the fixed values.")
        self._efficiency, strays = survey.efficiency(), survey.scout()
        if len(strays) or self._efficiency < _EXCELLENT:
            self.learn(strays, _MOST_ROUNDS)

    def learn(self, strays: Array, rounds: int) -> None:
        """Until the proposal has proved good, and nothing is found beyond it."""
        size = max(_ROUND, 100 * self._survey.proposal.dimension)
        for number in range(rounds):
            if self._cap - self._spent < size + FEWEST_STEPS * self._count:
                return
            self._survey.adapt(strays, explores=True)
            self._extend(size)
            last, self._efficiency = self._efficiency, self._survey.efficiency()
            strays = self._survey.scout() if number < _SCOUTED_ROUNDS else strays[:0]
            if self._efficiency > _GOOD and (last > _GOOD or self._efficiency > _EXCELLENT) and not len(strays):
                break
        self._survey.adapt(strays, explores=False)

    def check(self, draws: Array, exact: LogDensity) -> bool:
        """Whether any stand-in holds at these draws. If not, it is dropped."""
        if not self._stand_in or self._stand_in.holds_at(draws):
            return True
        self._stand_in, self._survey.density = None, exact
        return False

    def restart(self, steps: int) -> Array:
        points = self._survey.resampled(self._count).points
        self._state = emcee.State(points, log_prob=self._survey.density(points), random_state=self._random_state)
        warm_up = _WARM_UP_STEPS * (1 if self._efficiency > _GOOD else 3)
        return self.run(steps, warm_up)

    def run(self, steps: int, warm_up: int = 0) -> Array:
        steps, density = max(min(steps, self.steps_left - warm_up), 2 * _WARM_UP_STEPS) + warm_up, self._survey.density
        share, trail = _INDEPENDENT_SHARES[bisect((_FAIR, _EXCELLENT), self._efficiency)], []
        moves = [(IndependentMove(self._survey, share * steps), share), (DifferentialMove(density), 1 - share)]
        sampler = emcee.EnsembleSampler(*self._state.coords.shape, density, moves=moves, vectorize=True)
        done = self._spent / self._count
        for state in sampler.sample(self._state, iterations=steps, store=False, skip_initial_state_check=True):
            trail.append(state.coords.reshape(ENSEMBLES, self._walkers, -1).copy())
            progress.report((done + len(trail)) / (done + steps))
        self._state, self._random_state = state, state.random_state
        self._differential += round((1 - share) * steps) * self._count
        return np.stack(trail[warm_up:], axis=1)

    def strays(self) -> Array:
        """Walkers that sit where the proposal hardly ever goes: a sign of ground that is still being explored."""
        points = self._state.coords
        ratios = self._state.log_prob - self._survey.proposal.log_density(points)
        return points[ratios > np.median(ratios) + 3 + points.shape[1] / 10]

    @property
    def _spent(self) -> int:
        return self._survey.evaluations + self._differential

    def _extend(self, count: int) -> None:
        self._survey.extend(count)
        if self._stand_in:
            self._stand_in.learn()
        progress.report(self._spent / (self._spent + _ROUND + 2 * FEWEST_STEPS * self._count))
