"""The numerical course of one fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forward.argument import Array
from invert.case import Settings
from invert.core.noise.posterior import Posterior, errors_of
from invert.core.noise.profile import profile_intervals
from invert.core.noise.selection import choose_noise, plain_noises
from invert.core.problem import Problem
from invert.core.sampling.modes import Mode, find_modes, maximum_likelihood, ridge_points, shelves
from invert.core.sampling.proposal import Mixture
from invert.core.sampling.sampler import Chains, sample
from invert.core.search.least_squares import LeastSquares, least_squares
from invert.core.search.start import find_optima
from invert.errors import InputError

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Estimate:
    posterior: Posterior
    noise_reason: str
    modes: list[Mode]
    best: Array
    least_squares: LeastSquares
    chains: Chains | None
    profile: Array | None

    @cached_property
    def best_values(self) -> dict[str, Array]:
        return self.posterior.space.by_name(self.best[None])

    @cached_property
    def fitted(self) -> list[Array]:
        """The model at the best parameters, for each experiment."""
        return [part.predict(self.best_values)[0] for part in self.posterior.problem.parts]


def estimate(problem: Problem, settings: Settings, progress: Progress) -> Estimate:
    problem.require_enough_data()
    search_seed, sampler_seed = np.random.SeedSequence(problem.case.seed).spawn(2)
    progress("Searching", 0)
    logarithmic = [errors.noise.lognormal for errors in errors_of(problem.parts, plain_noises(problem))]
    optima = find_optima(problem, logarithmic, np.random.default_rng(search_seed))
    ordinary = least_squares(problem, optima)

    progress("Choosing the noise model", 0)
    choice = choose_noise(problem, optima[0])
    posterior = choice.posterior
    if "correlated" in problem.case.noise and not any("length" in errors.names for errors in posterior.errors):
        raise InputError("correlated noise needs points that follow one another along a curve; use gaussian noise.")
    modes = find_modes(posterior, np.vstack([choice.optimum, posterior.complete(optima[1:])]))

    chains = profile = None
    if settings.posterior:
        chains = sample(
            posterior,
            Mixture.at_modes(modes + shelves(posterior, modes[0]) + ridge_points(posterior, modes[0])),
            sampler_seed,
            cheap=problem.is_cheap,
            max_evaluations=settings.max_evaluations or _default_cap(problem),
            progress=lambda share: progress("Sampling", share),
        )
        # The walkers may have come upon a higher peak than the search did.
        last = chains.draws[:, -1].reshape(-1, len(posterior.space))
        if (heights := posterior(last)).max() > modes[0].log_density + 0.1:
            modes = find_modes(posterior, np.vstack([last[heights.argmax()], *(mode.centre for mode in modes)]))
    best = maximum_likelihood(posterior, modes)
    if settings.profile:
        progress("Profiling", 0)
        profile = profile_intervals(posterior, best, np.minimum(np.sqrt(np.diag(modes[0].covariance)), 0.5))
    return Estimate(posterior, choice.reason, modes, best, ordinary, chains, profile)


def _default_cap(problem: Problem) -> int:
    """Counted in evaluations and not in seconds, so that a seed gives one result on any machine."""
    return 800_000 if problem.is_cheap else 200_000 if problem.size <= 5000 else 40_000
