"""Running emcee until the draws can be trusted, or a cap is reached."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy.special import ndtri

from forward.argument import Array
from invert.core.sampling.learning import Learned
from invert.core.sampling.proposal import Mixture, Random

MAX_RHAT, MIN_ESS = 1.01, 1000
ENSEMBLES = 4

_INDEPENDENT_SHARES = (0.7, 0.9)  # of the moves, with a poor proposal and with a good one; the rest are differential
_ESS_ON_A_RIDGE = 2400  # its far ends are seldom visited, which makes a short run look better than it is
_STOCK = 1500
_ESS_PER_WALKER = 6  # so that each walker runs for several autocorrelation times, and the estimate of ESS holds
_WARM_UP_STEPS, _FIRST_STEPS, _LONGEST_TRIAL = 8, 36, 150
_GOOD_MATCH = 0.6  # spread among the walkers of the log ratio of posterior to proposal
_STRAGGLERS = 0.012
_WARM_UP_ADAPTATIONS, _MAX_ADAPTATIONS = 3, 16
_MAX_KEPT = 24_000

Proposal = Mixture | Learned
LogDensity = Callable[[Array], Array]
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Chains:
    draws: Array  # (ensemble, step, walker, parameter), after warm-up and thinning
    ess: Array
    rhat: Array
    acceptance: float

    @property
    def converged(self) -> bool:
        return bool((self.ess >= MIN_ESS).all() and (self.rhat < MAX_RHAT).all())

    @property
    def flat(self) -> Array:
        return self.draws.reshape(-1, self.draws.shape[-1])

    def beside(self, draws: Array) -> "Chains":
        """With draws of further parameters, which were made apart from the chains."""
        more = diagnose(draws)
        ess, rhat = np.append(self.ess, more.ess), np.append(self.rhat, more.rhat)
        return Chains(np.concatenate([self.draws, draws], axis=-1), ess, rhat, self.acceptance)


class _IndependentMove(emcee.moves.Move):
    """Metropolis-Hastings with proposals that ignore the walkers, and so can be evaluated many steps at a time."""

    def __init__(self, density: LogDensity, proposal: Proposal, steps: float) -> None:
        self.density, self.proposal, self.steps_left = density, proposal, steps
        self.stock: list[tuple[Array, Array, Array]] = []

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Array]:
        walkers = len(state.coords)
        if not self.stock:
            steps = int(np.clip(self.steps_left, 1, max(_STOCK // walkers, 1)))
            points = self.proposal.draw(steps * walkers, model.random)
            values = self.density(points)
            thresholds = values - self.proposal.log_density(points) + model.random.standard_exponential(len(points))
            self.stock = list(zip(*(np.split(part, steps) for part in (points, values, thresholds)), strict=True))
        self.steps_left -= 1
        points, values, thresholds = self.stock.pop()
        accepted = thresholds > state.log_prob - self.proposal.log_density(state.coords)
        return self.update(state, emcee.State(points, log_prob=values), accepted), accepted


class _DifferentialMove(emcee.moves.Move):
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


class _Ensembles:
    """Separately started ensembles, which share a proposal and never look at each other. One sampler moves them all."""

    def __init__(self, density: LogDensity, peaks: Mixture, walkers: int, seeds: np.random.SeedSequence) -> None:
        self.density, self.peaks, self.walkers, self.steps = density, peaks, walkers, 0
        self.proposal: Proposal = peaks
        self._random, moving, *starting = (Random(np.random.MT19937(seed)) for seed in seeds.spawn(ENSEMBLES + 2))
        points, values = (np.concatenate(parts) for parts in zip(*map(self._first_state, starting), strict=True))
        self.state = emcee.State(points, log_prob=values, random_state=moving.get_state())
        self._history: list[Array] = []  # of each run: every walker's coordinates and log density, step by step

    def run(self, steps: int, tick: Progress) -> Array:
        share, trail = _INDEPENDENT_SHARES[self.is_well_matched], []
        moves = [
            (_IndependentMove(self.density, self.proposal, share * steps), share),
            (_DifferentialMove(self.density), 1 - share),
        ]
        sampler = emcee.EnsembleSampler(*self.state.coords.shape, self.density, moves=moves, vectorize=True)
        for state in sampler.sample(self.state, iterations=steps, store=False, skip_initial_state_check=True):
            trail.append(np.column_stack([state.coords, state.log_prob]).reshape(ENSEMBLES, self.walkers, -1))
            tick(len(trail) / steps)
        self.state, self.steps = state, self.steps + steps
        self._history = [*self._history[-5:], np.stack(trail, axis=1)]
        return self._history[-1][..., :-1]

    def reevaluate(self) -> None:
        values = self.density(self.state.coords)
        self.state.log_prob = np.where(np.isfinite(values), values, self.state.log_prob)

    def adapt(self) -> None:
        trail = np.concatenate(self._history, axis=1)
        trail = trail[:, trail.shape[1] // 4 :: 1 + trail.shape[1] // 80].reshape(-1, trail.shape[-1])
        draws, log_densities = trail[:, :-1], trail[:, -1]
        self.proposal = Learned(self.peaks, draws, log_densities - self.proposal.log_density(draws), self._random)

    @property
    def is_well_matched(self) -> bool:
        return bool(self._log_ratios().std() < _GOOD_MATCH)

    @property
    def has_stragglers(self) -> bool:
        """Whether walkers sit where the proposal hardly ever goes: a sign of ground that is still being explored."""
        ratios = self._log_ratios()
        return bool(np.mean(ratios > np.median(ratios) + 3 + self.peaks.dimension / 10) > _STRAGGLERS)

    def _log_ratios(self) -> Array:
        return self.state.log_prob - self.proposal.log_density(self.state.coords)

    def _first_state(self, random: Random) -> tuple[Array, Array]:
        # Importance resampling without replacement: close to the posterior, and a little wider.
        points, values = np.empty((0, self.peaks.dimension)), np.empty(0)
        while np.isfinite(values).sum() < 2 * self.walkers and len(points) < 400 * self.walkers:
            more = self.peaks.draw(3 * self.walkers, random)
            points, values = np.vstack([points, more]), np.concatenate([values, self.density(more)])
        chosen = np.argsort(self.peaks.log_density(points) - values - random.gumbel(size=len(points)))[: self.walkers]
        points = np.where(np.isfinite(values[chosen, None]), points[chosen], self.peaks.centres[0])
        values = values[chosen] if np.isfinite(values[chosen]).all() else self.density(points)
        return points, values


def sample(
    density: LogDensity,
    peaks: Mixture,
    seeds: np.random.SeedSequence,
    *,
    cheap: bool,
    has_ridge: bool = False,
    max_evaluations: int,
    progress: Progress = lambda share: None,
    learn: Callable[[], None] | None = None,
) -> Chains:
    """Draw from `density`. A `cheap` one gets more walkers, and so more draws than the minimum.

    Every draw made before the proposal last changed is discarded, so those kept come from a fixed Markov chain.
    The density may change in `learn`, which is called only where the proposal may.
    """
    walkers = max(128 if cheap else 36, 2 * peaks.dimension + 4)
    wanted = max(_ESS_ON_A_RIDGE if has_ridge else MIN_ESS, _ESS_PER_WALKER * ENSEMBLES * walkers)
    allowed = max_evaluations // (ENSEMBLES * walkers)
    ensembles = _Ensembles(density, peaks, walkers, seeds)

    def run(steps: int, still_to_come: int = 0) -> Array:
        done, steps = ensembles.steps, max(min(steps, allowed - ensembles.steps), _WARM_UP_STEPS)
        return ensembles.run(steps, lambda share: progress((done + share * steps) / (done + steps + still_to_come)))

    def relearn() -> None:
        if learn:
            learn()
            ensembles.reevaluate()

    relearn()
    run(_WARM_UP_STEPS, _FIRST_STEPS)
    relearn()
    for _ in range(_WARM_UP_ADAPTATIONS):
        if not ensembles.is_well_matched:
            ensembles.adapt()
            run(_WARM_UP_STEPS, _FIRST_STEPS)
    draws, adaptations, last_ess = run(_FIRST_STEPS), 0, 0.0
    while True:
        chains, length = diagnose(draws), draws.shape[1]
        shortfall = max(wanted / chains.ess.min(), (chains.rhat.max() - 1) / (0.99 * (MAX_RHAT - 1)))
        may_adapt = adaptations < _MAX_ADAPTATIONS and allowed - ensembles.steps > 4 * min(length, _LONGEST_TRIAL)
        # A longer run that is worth less holds a walker stuck where the proposal is too thin.
        is_stuck, last_ess = shortfall > 1 and chains.ess.min() < last_ess, chains.ess.min()
        if may_adapt and (shortfall > 2.5 or is_stuck or ensembles.has_stragglers):
            relearn()
            ensembles.adapt()
            adaptations += 1
            run(_WARM_UP_STEPS, length)
            draws, last_ess = run(min(math.ceil(1.2 * length), _LONGEST_TRIAL)), 0.0
        elif shortfall <= 1 or ensembles.steps >= allowed:
            return chains
        else:
            draws = np.concatenate([draws, run(math.ceil(length * (min(1.15 * shortfall, 2) - 1)))], axis=1)


def diagnose(draws: Array) -> Chains:
    """ESS over all walkers, and split R-hat, of centre and of spread, across the ensembles.

    The ESS is the least of three: for the bulk of the draws, and for each end of their 95% interval.
    """
    acceptance = float(np.mean(draws[:, 1:, :, 0] != draws[:, :-1, :, 0]))
    draws = draws[:, :: max(1, min(math.ceil(draws[..., 0].size / _MAX_KEPT), draws.shape[1] // 40))]
    steps, count = draws.shape[1], draws.shape[3]
    scores = np.array([_normal_scores(draws[..., column]) for column in range(count)])
    by_ensemble = scores.reshape(count, ENSEMBLES, -1)
    with np.errstate(all="ignore"):
        by_walker = scores.swapaxes(2, 3).reshape(count, -1, steps)
        series = np.array([by_walker, by_walker < ndtri(0.025), by_walker > ndtri(0.975)], dtype=float)
        ess = array_stats.ess(series, method="mean").min(axis=0)
        rhat = np.maximum(*(array_stats.rhat(one, method="split") for one in (by_ensemble, np.abs(by_ensemble))))
    # Runs too short to show their own autocorrelation vouch for no more than one draw a walker.
    ess = np.minimum(ess, scores[0].size / (1 if steps >= _FIRST_STEPS else steps))
    # A parameter that never moved has no diagnostics, and must count as the worst case.
    stuck = ~np.isfinite(ess + rhat) | (np.ptp(by_ensemble, axis=(1, 2)) == 0)
    return Chains(draws, np.where(stuck, 1.0, ess), np.where(stuck, np.inf, rhat), acceptance)


def _normal_scores(values: Array) -> Array:
    """Ranked once here, where ArviZ would rank again for each diagnostic."""
    _, back, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ndtri((counts.cumsum() - counts / 2) / values.size)[back].reshape(values.shape)
