"""The draws of several ensembles, and whether they can be trusted."""

import math
from dataclasses import dataclass, replace

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import ndtri

from forward.argument import Array

MAX_RHAT, MIN_ESS = 1.01, 1000  # an end of a 95% interval is then right within about 2% of its width
ENSEMBLES = 4  # the fewest for which R-hat is recommended (Vehtari et al. 2021)
FEWEST_STEPS = 36  # in which an autocorrelation of a few steps shows

_MAX_KEPT = 24_000  # draws, or a samples.csv of a few megabytes


@dataclass(frozen=True)
class Chains:
    draws: Array  # (ensemble, step, walker, parameter), after warm-up and thinning
    ess: Array
    rhat: Array
    acceptance: float
    highest: Array  # of the walkers where they ended
    is_finished: bool = True  # false if an engine's own rule for stopping was not met

    @property
    def converged(self) -> bool:
        return bool(self.is_finished and (self.ess >= MIN_ESS).all() and (self.rhat < MAX_RHAT).all())

    @property
    def flat(self) -> Array:
        return self.draws.reshape(-1, self.draws.shape[-1])

    def unfinished(self) -> "Chains":
        return replace(self, is_finished=False)

    def beside(self, draws: Array) -> "Chains":
        """With draws of further parameters, which were made apart from the chains."""
        more = diagnose(draws)
        ess, rhat = np.append(self.ess, more.ess), np.append(self.rhat, more.rhat)
        return replace(self, draws=np.concatenate([self.draws, draws], axis=-1), ess=ess, rhat=rhat)


def diagnose(draws: Array, last_values: Array | float = 0.0) -> Chains:
    """ESS over all walkers, and split R-hat, of centre and of spread, across the ensembles.

    The ESS is the least of three: for the bulk of the draws, and for each end of their 95% interval.
    `last_values` are the log densities in the last step.
    """
    highest = draws[:, -1].reshape(-1, draws.shape[-1])[np.argmax(last_values)]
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
    ess = np.minimum(ess, scores[0].size / (1 if steps >= FEWEST_STEPS else steps))
    # A parameter that never moved has no diagnostics, and must count as the worst case.
    stuck = ~np.isfinite(ess + rhat) | (np.ptp(by_ensemble, axis=(1, 2)) == 0)
    return Chains(draws, np.where(stuck, 1.0, ess), np.where(stuck, np.inf, rhat), acceptance, highest)


def _normal_scores(values: Array) -> Array:
    """Ranked once here, where ArviZ would rank again for each diagnostic."""
    _, back, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ndtri((counts.cumsum() - counts / 2) / values.size)[back].reshape(values.shape)
