"""lmfit and emcee as they come, on the exact posterior. It shares no numerical work with the default engine."""

import math

import emcee
import numpy as np

from forward.argument import Array
from invert.core import progress
from invert.core.noise.density import Density
from invert.core.priors import Space
from invert.core.sampling.chains import ENSEMBLES, MAX_RHAT, MIN_ESS, Chains, diagnose
from invert.core.sampling.modes import Mode
from invert.core.search.least_squares import Minimizer
from invert.core.search.objective import Objective, Optima
from invert.errors import InputError

_STARTS, _SPREADS = 24, (0.3, 1.0, 3.0)  # a basin with a fifth of their volume is then missed once in 200 searches
_RUNS_FROM_A_START = 100  # of the model; Levenberg-Marquardt needs some twenty, unless it follows a ridge

_FEWEST_WALKERS, _WALKERS_PER_PARAMETER = 24, 4  # in each ensemble; emcee needs more than two for each
_DISPERSION = 2.0  # of the first walkers, in standard deviations of the modes
_FIRST_STEPS, _GROWTH = 200, 1.5  # of a run between two checks, so that it ends at most half too late
_AUTOCORRELATION_TIMES = 50  # in the half of a run that is kept; emcee's authors trust their estimate from here
_MOST_EVALUATIONS = 4_000_000  # minutes for a closed form, and up to an hour for other models
_LOST = 10.0  # log density below the ensemble's median, plus the dimension, which no walker reaches by chance


class Plain:
    def __init__(self, seed: np.random.SeedSequence) -> None:
        self._random = np.random.default_rng(seed)

    def search(self, objective: Objective, known: Array) -> Optima:
        space = objective.space
        spreads = np.resize(_SPREADS, (_STARTS, 1))
        dispersed = space.guess + spreads * self._random.standard_normal((_STARTS, len(space)))
        return self.refine(objective, np.vstack([space.start, space.guess, known, _inside(space, dispersed)]), 0)

    def refine(self, objective: Objective, starts: Array, tolerance: float) -> Optima:
        """lmfit keeps to its own tolerances."""
        ends = np.clip(starts, *objective.space.bounds)
        for at in np.flatnonzero(np.isfinite(objective(ends))):
            minimizer = Minimizer(
                objective.as_residuals(ends[at]), ends[at], objective.space.bounds, objective.accuracy
            )
            # What is no square adds a large constant to the sum, so its relative change says nothing.
            fitted = minimizer.solve(ftol=None, max_nfev=_RUNS_FROM_A_START)
            ends[at] = np.clip(minimizer.to_u(fitted.params), *objective.space.bounds)
        return Optima.sorted(ends, objective(ends))

    def sample(self, posterior: Density, modes: list[Mode], max_evaluations: int | None) -> Chains:
        """The ensembles start apart and share nothing, so their R-hat is a real test. The first half is discarded."""
        walkers = max(_FEWEST_WALKERS, _WALKERS_PER_PARAMETER * len(posterior.space))
        most_steps = max((max_evaluations or _MOST_EVALUATIONS) // (ENSEMBLES * walkers), 8)
        ensembles = [self._ensemble(posterior, modes, walkers) for _ in range(ENSEMBLES)]
        steps = min(_FIRST_STEPS, most_steps)
        while True:
            for ensemble in ensembles:
                ensemble.run_to(steps)
            kept = np.array([one.sampler.get_chain(discard=steps // 2) for one in ensembles])
            chains = diagnose(kept, np.concatenate([one.state.log_prob for one in ensembles]))
            needed = 2 * _AUTOCORRELATION_TIMES * max(map(_autocorrelation_time, kept))
            if chains.converged and steps >= needed:
                return chains
            if steps >= most_steps:
                return chains.unfinished()
            shortfall = max(needed / steps, MIN_ESS / chains.ess.min(), (chains.rhat.max() - 1) / (MAX_RHAT - 1))
            progress.report(max(1 / shortfall, steps / most_steps))
            steps = min(math.ceil(_GROWTH * steps), most_steps)

    def _ensemble(self, posterior: Density, modes: list[Mode], walkers: int) -> "_Ensemble":
        """Its walkers are shared evenly among the modes, whatever their masses."""
        count, space = 20 * walkers, posterior.space  # most may fall where the model is undefined
        offsets = (
            self._random.multivariate_normal(0 * one.centre, one.covariance, count, check_valid="ignore")
            for one in modes
        )
        offered = np.stack([mode.centre + _DISPERSION * one for mode, one in zip(modes, offsets, strict=True)], axis=1)
        offered = _inside(space, offered.reshape(-1, len(space))[:count])
        usable = offered[np.isfinite(posterior(offered))]
        if len(usable) < walkers:
            raise InputError("The model is undefined all about the best fit; check the bounds and the fixed values.")
        return _Ensemble(posterior, usable[:walkers], int(self._random.integers(2**32)))


class _Ensemble:
    def __init__(self, posterior: Density, starts: Array, seed: int) -> None:
        # emcee 3.1.6's DESnookerMove samples the wrong distribution. A whole difference carries a walker between modes.
        moves = [(emcee.moves.DEMove(), 0.5), (emcee.moves.StretchMove(), 0.4), (emcee.moves.DEMove(gamma0=1.0), 0.1)]
        self.sampler = emcee.EnsembleSampler(*starts.shape, posterior, moves=moves, vectorize=True)
        self.state = emcee.State(starts, random_state=np.random.RandomState(seed).get_state())

    def run_to(self, steps: int) -> None:
        if not self.sampler.iteration:
            self._run(steps // 4)
            self._recall_lost_walkers()
        self._run(steps - self.sampler.iteration)

    def _run(self, steps: int) -> None:
        self.state = self.sampler.run_mcmc(self.state, steps, skip_initial_state_check=True)

    def _recall_lost_walkers(self) -> None:
        """Once, in the part that is discarded: a walker that starts on a far plateau may never come back by itself."""
        values, coords = self.state.log_prob, self.state.coords
        is_lost = values < np.median(values) - _LOST - coords.shape[1]
        others = np.flatnonzero(~is_lost)[: is_lost.sum()]
        coords[is_lost], values[is_lost] = coords[others], values[others]


def _autocorrelation_time(chain: Array) -> float:
    """The longest among the parameters; infinite if a walker never moved."""
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(emcee.autocorr.integrated_time(chain, tol=0).max(), nan=np.inf))


def _inside(space: Space, u: Array) -> Array:
    """Reflected at the bounds."""
    span = space.high - space.low
    return space.high - np.abs((u - space.low) % (2 * span) - span)
