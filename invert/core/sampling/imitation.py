"""A Markov kernel that proposes from a mixture which has learned to imitate the posterior.

The mixture grows by a local normal approximation wherever it proves too thin (Raftery & Bao 2010).
"""

import emcee
import numpy as np
from scipy.special import softmax

from forward.argument import Array
from invert.core import progress
from invert.core.sampling.chains import MIN_ESS
from invert.core.sampling.fitting import Weighted, fitted, most_components
from invert.core.sampling.geometry import Geometry
from invert.core.sampling.importance import ImportanceSample
from invert.core.sampling.moves import DifferentialMove, IndependentMove
from invert.core.sampling.proposal import Mixture, Random
from invert.core.sampling.stand_in import Target
from invert.errors import InputError

# Efficiencies of a proposal: one that needs no learning, one at which learning may end, and one that carries walkers.
_EXCELLENT, _GOOD, _FAIR = 0.6, 0.4, 0.15
_FIRST_DRAWS, _DRAWS_PER_ROUND, _DRAWS_PER_PARAMETER = 500, 1200, 100  # they show an efficiency within about 0.05
_MOST_ROUNDS, _ROUNDS_WITH_PROBES, _LATER_ROUNDS = 10, 6, 3  # ten cost about as much as a long run
_MOST_FITTED = 1500  # points to which a mixture is fitted

_WELL_DOWN = 3.5  # log density below the typical one: probes set out from the farthest draws above it
_NEGLIGIBLE = 8.5  # and what they find below this has no mass, however long the arm
_NEGLECTED, _STUCK = 1.7, 3.0  # log ratios of posterior to proposal above the typical one: of a probe, and of a walker

_NEW_WHILE_LEARNING, _NEW_AFTERWARDS = 0.3, 0.08  # the proposal's share of components that are yet untried
_DEFENSIVE = 0.04  # its share of the modes that the search found, so that none is ever lost (Hesterberg 1995)

# The far end of an arm is seldom visited, which makes a short run look better than it is.
_ESS_WITH_ARMS, _ESS_ON_A_RIDGE = 1500, 4500
_RIDGE = 10  # neglected points that one round of probes finds


class Imitation:
    def __init__(
        self, target: Target, modes: Mixture, geometry: Geometry, walkers: int, cap: int, random: Random
    ) -> None:
        self._target, self._modes, self._geometry = target, modes, geometry
        self._walkers, self._cap, self._random = walkers, cap, random
        self._sample = ImportanceSample(target, modes, random)
        self._fitted = self._untried = modes
        self._efficiency, self._most_neglected = 0.0, 0

    @property
    def proposal(self) -> Mixture:
        return self._sample.proposal

    @property
    def wanted_ess(self) -> int:
        if self._most_neglected >= _RIDGE:
            return _ESS_ON_A_RIDGE
        return _ESS_WITH_ARMS if self._most_neglected else MIN_ESS

    @property
    def warm_up(self) -> int:
        """Steps after which a walker has forgotten its start, which is a draw from the importance sample."""
        return 4 if self._efficiency > _GOOD else 12

    def start(self) -> Array:
        if count := self._target.runs_to_learn_from:
            self._extend(count)
        self._extend(max(_FIRST_DRAWS, 3 * self._walkers))
        while len(self._sample) < 2 * self._walkers and self._sample.evaluations < 400 * self._walkers:
            self._extend(3 * self._walkers)  # most fall beyond a bound, or where the model is undefined
        if not len(self._sample):
            raise InputError("The model is undefined all about the best fit; check the bounds and the fixed values.")
        self._efficiency, neglected = self._sample.efficiency(), self._probe()
        if len(neglected) or self._efficiency < _EXCELLENT:
            self._learn(neglected, _MOST_ROUNDS)
        if self._most_neglected:  # the rough mode is likeliest to fail on an arm, and a long run would be lost
            self._target.check(self._sample.resampled(self._walkers).points)
        return self._sample.resampled(self._walkers).points

    def moves(self, steps: int) -> list[tuple[emcee.moves.Move, float]]:
        """Differential moves free a walker that sits where the proposal is too thin."""
        share = 0.96 if self._efficiency > _EXCELLENT else 0.9 if self._efficiency > _FAIR else 0.7
        return [(IndependentMove(self._sample, share * steps), share), (DifferentialMove(self._target), 1 - share)]

    def stuck(self, state: emcee.State) -> Array:
        """The walkers that sit where the proposal hardly ever goes."""
        log_ratios = state.log_prob - self.proposal.log_density(state.coords)
        return state.coords[log_ratios > np.median(log_ratios) + _STUCK + self._modes.dimension / 10]

    def adapt(self, state: emcee.State, draws: Array) -> Array:
        self._learn(self.stuck(state), _LATER_ROUNDS)
        return self._sample.resampled(self._walkers).points

    def _learn(self, neglected: Array, rounds: int) -> None:
        """Until the proposal has proved good, and nothing is found beyond it."""
        count = max(_DRAWS_PER_ROUND, _DRAWS_PER_PARAMETER * self._modes.dimension)
        for number in range(rounds):
            if self._target.evaluations + count > self._cap / 2:  # the rest is for the walkers
                break
            self._refit(neglected, _NEW_WHILE_LEARNING)
            self._extend(count)
            last, self._efficiency = self._efficiency, self._sample.efficiency()
            neglected = self._probe() if number < _ROUNDS_WITH_PROBES else neglected[:0]
            if not len(neglected) and (min(last, self._efficiency) > _GOOD or self._efficiency > _EXCELLENT):
                break
        self._refit(neglected, _NEW_AFTERWARDS)

    def _extend(self, count: int) -> None:
        self._sample.extend(count)
        self._target.learn()
        done = self._target.evaluations
        progress.report(done / (done + _DRAWS_PER_ROUND + 70 * self._walkers))  # a usual run has 70 steps

    def _probe(self) -> Array:
        """Points beyond all that were tried, which matter and which the proposal neglects."""
        typical, (tried, _) = self._sample.resampled(min(300, len(self._sample) // 4 + 1)), self._sample.weighted()
        level, log_ratio, dimension = np.median(typical.values), np.median(typical.log_ratios), self._modes.dimension
        points, values = self._geometry.probe(tried.points[tried.values > level - _WELL_DOWN])
        # A point on the crest lies above a typical one by half the dimension, and ratios scatter more among many.
        is_neglected = values - self.proposal.log_density(points) > log_ratio + _NEGLECTED + dimension / 10
        found = points[is_neglected & (values - dimension / 2 > level - _NEGLIGIBLE)]
        self._most_neglected = max(self._most_neglected, len(found))
        return found

    def _refit(self, neglected: Array, share_of_new: float) -> None:
        (tried, log_weights), dimension, random = self._sample.weighted(), self._modes.dimension, self._random
        # The largest weights are truncated, so that a few points cannot decide everything (Ionides 2008).
        weights = softmax(np.minimum(log_weights, np.sort(log_weights)[-2 * dimension :][0]))
        log_neglect = np.log(weights + 1e-300) + np.minimum(tried.log_ratios - weights @ tried.log_ratios, 5)
        chances = max(_MOST_FITTED, _DRAWS_PER_PARAMETER * dimension) * (weights + softmax(log_neglect)) / 2
        taken = random.random_sample(len(chances)) < chances
        subsample = Weighted(tried.points[taken], tried.values[taken], weights[taken] / np.minimum(chances[taken], 1))

        most = most_components(dimension)
        too_thin = np.argsort(-log_neglect - random.gumbel(size=len(chances)))[: most // 3]
        new = self._geometry.approximations(np.vstack([random.permutation(neglected)[:most], tried.points[too_thin]]))
        self._fitted, self._untried = fitted(self._fitted.blend(self._untried, 0.25).blend(new, 0.25), subsample), new
        self._sample.switch_to(self._fitted.blend(new, share_of_new).blend(self._modes, _DEFENSIVE))
