"""The numerical course of one fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forward.argument import Array
from invert.case import Settings
from invert.core.noise.auto import description
from invert.core.noise.auto.candidates import find_candidates
from invert.core.noise.auto.likelihood import Averaged
from invert.core.noise.density import Density
from invert.core.noise.errors import Errors, Noise
from invert.core.noise.posterior import Posterior
from invert.core.noise.profile import profile_intervals
from invert.core.priors import Parameter, Space
from invert.core.problem import Problem
from invert.core.sampling import emulator, ranges, varying
from invert.core.sampling.chains import Chains
from invert.core.sampling.modes import Mode, find_modes, maximum_likelihood, shelves
from invert.core.sampling.proposal import Mixture
from invert.core.sampling.sampler import sample
from invert.core.sampling.terrain import Terrain
from invert.core.search.least_squares import LeastSquares, least_squares
from invert.core.search.start import Search
from invert.errors import InputError

Progress = Callable[[str, float], None]

_WIDENINGS = 3


@dataclass(frozen=True)
class Estimate:
    """`space`, `best` and `chains` cover the posterior's coordinates, then those that are drawn afterwards."""

    posterior: Density
    errors: list[Errors]
    noise_reason: str
    modes: list[Mode]
    optima: Array  # where the search ended, which need not be at a mode
    space: Space
    best: Array
    chains: Chains | None
    least_squares: LeastSquares
    profile: Array | None

    @property
    def peak(self) -> Array:
        """The best fit in the posterior's coordinates."""
        return self.best[: len(self.posterior.space)]

    @cached_property
    def best_values(self) -> dict[str, Array]:
        return self.space.by_name(self.best[None])

    @cached_property
    def fitted(self) -> list[Array]:
        """The model at the best parameters, for each experiment."""
        return [part.predict(self.best_values)[0] for part in self.posterior.problem.parts]

    @cached_property
    def outliers(self) -> list[Array]:
        """For each experiment, the rows that were set aside."""
        problem = self.posterior.problem
        kept = (
            self.posterior.lead.weighting.kept if isinstance(self.posterior, Averaged) else np.ones(problem.size, bool)
        )
        return [~kept[rows] for rows in problem.slices]


def estimate(problem: Problem, settings: Settings, progress: Progress, on_best: Callable[[Array], None]) -> Estimate:
    """`on_best` is given the parameters at the peak, as soon as the sampling is about to begin."""
    problem.require_enough_data()
    search_seed, sampler_seed, noise_seed = np.random.SeedSequence(problem.case.seed).spawn(3)
    idle, problem.on_predict = problem.on_predict, lambda: progress("Searching", 0)
    with problem.remembering():
        posterior, modes, optima, ordinary = _find_peaks(problem, search_seed)
    problem.on_predict = idle
    chains = profile = None
    if settings.posterior:
        on_best(posterior.problem.space.to_values(modes[0].centre[: len(problem.space)]))
        chains = _sample(posterior, modes, sampler_seed, settings, progress)
        # The walkers may have come upon a higher peak than the search did.
        if posterior(chains.highest[None])[0] > modes[0].log_density + 0.1:
            modes = find_modes(posterior, np.vstack([chains.highest, *(mode.centre for mode in modes)]))
    best = _best_fit(posterior, modes)
    if settings.profile:
        progress("Profiling", 0)
        profile = profile_intervals(posterior, best, np.minimum(np.sqrt(np.diag(modes[0].covariance)), 0.5))

    random = np.random.default_rng(noise_seed)
    draws = chains.flat if chains else np.empty((0, len(best)))
    added, more = _populations(posterior.space, best, draws, random)
    if isinstance(posterior, Averaged):
        described = description.describe(posterior, posterior.space.by_name(best[None]), random)
        errors: list[Errors] = [one.errors for one in described]
        reason, pool = description.reason(posterior, described), np.hstack([one.pool for one in described])
        added += [parameter for one in described for parameter in one.parameters]
        more = np.hstack([more, pool[random.integers(len(pool), size=len(draws))]])
    else:
        errors, reason = posterior.errors, _as_requested(posterior)
    if added:
        extra = Space(added)
        best = np.append(best, extra.start)
        if chains:
            chains = chains.beside(extra.to_u(more).reshape(*chains.draws.shape[:-1], -1))
    space = Space([*posterior.space.parameters, *added])
    return Estimate(posterior, errors, reason, modes, optima, space, best, chains, ordinary, profile)


def _best_fit(posterior: Posterior | Averaged, modes: list[Mode]) -> Array:
    if not isinstance(posterior, Averaged):
        return maximum_likelihood(posterior, modes)
    leading, optimum = posterior.under_the_lead(), posterior.lead.u
    if len(posterior.components) > 1:
        modes = find_modes(leading, np.vstack([optimum, modes[0].centre]))
    return maximum_likelihood(leading, modes, optimum)


def _sample(
    posterior: Density, modes: list[Mode], seed: np.random.SeedSequence, settings: Settings, progress: Progress
) -> Chains:
    problem = posterior.problem
    return sample(
        posterior,
        Mixture.at_modes(_landmarks(posterior, modes)),
        seed,
        cheap=problem.is_cheap and problem.size <= 150 and not isinstance(posterior, Averaged),
        max_evaluations=settings.max_evaluations or _default_cap(problem),
        progress=lambda share: progress("Sampling", share),
        terrain=Terrain(posterior),
        stand_in=emulator.Emulated(posterior, modes[0].centre) if emulator.is_worthwhile(posterior) else None,
    )


def _populations(space: Space, best: Array, draws: Array, random: np.random.Generator) -> tuple[list[Parameter], Array]:
    """What is reported about each parameter that varies, and its draws."""
    parameters = [one for population in space.populations for one in varying.reported(space, population, best)]
    drawn = [population.draw(space.to_values(draws), random) for population in space.populations]
    return parameters, np.hstack([draws[:, :0], *drawn])


def _find_peaks(
    problem: Problem, seed: np.random.SeedSequence
) -> tuple[Posterior | Averaged, list[Mode], Array, LeastSquares]:
    """Also settles the default priors, and searches again whenever one of their ranges has to grow."""
    for remaining in range(_WIDENINGS, -1, -1):
        search = Search(problem, np.random.default_rng(seed))
        posterior, starts, first = (_averaged if problem.case.noise == "auto" else _named)(problem, search)
        modes = find_modes(posterior, starts)
        parameters, has_grown = ranges.revised(posterior, modes[0])
        if not has_grown or not remaining:
            break
        problem.space = Space(parameters)
    ordinary = least_squares(problem, first)
    if problem.case.vary or any(parameter.prior.fades for parameter in parameters):
        populations = varying.populations(posterior, modes[0])
        if populations:  # they hold each run's value in place of a prior of its own
            varied = {column for population in populations for column in population.columns}
            parameters = [problem.space.parameters[at] if at in varied else one for at, one in enumerate(parameters)]
        problem.space = Space(parameters, populations)
        posterior.space = Space([*parameters, *posterior.space.parameters[len(parameters) :]], populations)
        modes = find_modes(posterior, np.array([mode.centre for mode in modes]))
    return posterior, modes, starts, ordinary


def _named(problem: Problem, search: Search) -> tuple[Posterior | Averaged, Array, Array]:
    """The posterior, starts for its peaks, and starts for least squares."""
    noise = Noise.parse(problem.case.noise)
    for part in problem.parts:
        Errors(noise, part)  # refuses data that this noise cannot have
    optima = search((noise.lognormal,) * len(problem.parts), False)
    posterior = Posterior(problem, [noise] * len(problem.parts), optima[0])
    if noise.correlated and not any("length" in errors.names for errors in posterior.errors):
        raise InputError("correlated noise needs points that follow one another along a curve; use gaussian noise.")
    return posterior, posterior.complete(optima), optima


def _averaged(problem: Problem, search: Search) -> tuple[Posterior | Averaged, Array, Array]:
    posterior = Averaged(problem, find_candidates(problem, search))
    lead, usual = (one.candidate.weighting for one in (posterior.components[0], posterior.usual))
    others = search(lead.logarithmic, not lead.kept.all())
    starts = np.vstack([*(one.candidate.u for one in posterior.components), others])
    return posterior, starts, search(usual.logarithmic, False)


def _landmarks(posterior: Density, modes: list[Mode]) -> list[Mode]:
    """Where the first proposal is placed."""
    found = modes + shelves(posterior, modes[0])
    if isinstance(posterior, Averaged) and len(posterior.components) > 1:
        found += [
            Mode(one.candidate.u, posterior.covariance(one), posterior(one.candidate.u[None])[0])
            for one in posterior.components
        ]
    return found


def _as_requested(posterior: Posterior) -> str:
    if any(errors.noise.lognormal and "sigma" not in errors.names for errors in posterior.errors):
        return "as requested, with sigma as that of the natural logarithm"
    return "as requested"


def _default_cap(problem: Problem) -> int:
    """Counted in evaluations and not in seconds, so that a seed gives one result on any machine."""
    return (
        800_000
        if problem.is_cheap
        else 400_000
        if problem.size <= 1000
        else 200_000
        if problem.size <= 5000
        else 40_000
    )
