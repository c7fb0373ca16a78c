"""The numerical course of one fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forward.argument import Array
from invert.case import Settings
from invert.core import progress
from invert.core.engines import Engine
from invert.core.engines.default import Default
from invert.core.engines.plain import Plain
from invert.core.noise.auto import description
from invert.core.noise.auto.likelihood import Averaged
from invert.core.noise.auto.nodes import Nodes
from invert.core.noise.auto.selection import select
from invert.core.noise.auto.weighted_fit import Fitter
from invert.core.noise.density import Density
from invert.core.noise.errors import Errors, Noise
from invert.core.noise.posterior import Posterior
from invert.core.noise.profile import profile_intervals
from invert.core.priors import Parameter, Space
from invert.core.problem import Problem
from invert.core.sampling import ranges, varying
from invert.core.sampling.chains import Chains
from invert.core.sampling.modes import Mode, find_modes, maximum_likelihood
from invert.core.search.least_squares import LeastSquares, least_squares
from invert.core.search.start import Search
from invert.core.spikes import SpikePrior
from invert.errors import InputError

_ENGINES: dict[str, Callable[[np.random.SeedSequence], Engine]] = {"default": Default, "plain": Plain}
_MOST_REVISIONS = 4  # of the priors: a range may have grown by twelve decades by then
_HIGHER = 0.1  # in the log density: more than an optimiser leaves on a ridge
_LONGEST_PROFILE_STEP = 0.5  # a first step along a flat direction would otherwise leave the bounds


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
    def intervals(self) -> Array:
        """The lower and the upper 95% ends of the problem's coordinates; without draws, by the normal approximation."""
        count = len(self.posterior.problem.space)
        if self.chains:
            return np.quantile(self.chains.flat[:, :count], [0.025, 0.975], axis=0)
        return self.best[:count] + np.outer([-1.96, 1.96], np.sqrt(np.diag(self.modes[0].covariance))[:count])

    @cached_property
    def fitted(self) -> list[Array]:
        """The model at the best parameters, for each experiment."""
        return [part.predict(self.best_values)[0] for part in self.posterior.problem.parts]

    @cached_property
    def outliers(self) -> list[Array]:
        """For each experiment, the rows that were set aside."""
        posterior, problem = self.posterior, self.posterior.problem
        kept = posterior.heaviest.weighting.kept if isinstance(posterior, Averaged) else np.ones(problem.size, bool)
        return [~kept[rows] for rows in problem.slices]


@dataclass(frozen=True)
class _Formed:
    """A posterior, with starts for its modes and for ordinary least squares."""

    posterior: Posterior | Averaged
    starts: Array
    plain_starts: Array


def estimate(problem: Problem, settings: Settings, on_best: Callable[[Array], None] = lambda values: None) -> Estimate:
    """`on_best` is given the parameters at the peak, as soon as the sampling is about to begin."""
    problem.require_enough_data()
    engine_seed, noise_seed = np.random.SeedSequence(problem.case.seed).spawn(2)
    engine = _ENGINES[settings.engine](engine_seed)
    progress.begin("Searching")
    with problem.remembering():
        formed, modes, parameters = _with_settled_ranges(problem, engine)
        posterior, ordinary = formed.posterior, least_squares(problem, engine, formed.plain_starts)
        modes = _with_final_priors(posterior, engine, modes, parameters)
    chains = profile = None
    if settings.posterior:
        on_best(problem.space.to_values(modes[0].centre[: len(problem.space)]))
        progress.begin("Sampling")
        chains = engine.sample(posterior, modes, settings.max_evaluations)
        # The walkers may have come upon a higher peak than the search did.
        if posterior(chains.highest[None])[0] > modes[0].log_density + _HIGHER:
            modes = find_modes(posterior, np.vstack([chains.highest, *(mode.centre for mode in modes)]), engine)
    best = _best_fit(posterior, engine, modes)
    if settings.profile:
        progress.begin("Profiling")
        steps = np.minimum(np.sqrt(np.diag(modes[0].covariance)), _LONGEST_PROFILE_STEP)
        profile = profile_intervals(posterior, best, steps)

    progress.begin("Checking")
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
    return Estimate(posterior, errors, reason, modes, formed.starts, space, best, chains, ordinary, profile)


def _with_settled_ranges(problem: Problem, engine: Engine) -> tuple[_Formed, list[Mode], list[Parameter]]:
    """Forms the posterior again whenever a default range has to grow, or a mode hides a spike."""
    form = _averaged if problem.case.noise == "auto" else _named
    search, spikes = Search(problem, engine), SpikePrior.about_sudden_fronts(problem)
    for remaining in range(_MOST_REVISIONS, -1, -1):
        formed = form(search, spikes)
        modes = find_modes(formed.posterior, formed.starts, engine)
        if remaining and (extended := spikes.extended(np.array([mode.centre for mode in modes]))) is not spikes:
            spikes = extended
            continue
        best, ends = formed.posterior.space.to_values(modes[0].centre), ranges.profile_ends(formed.posterior, modes[0])
        parameters, has_grown = ranges.revised(problem.space.parameters, best, ends)
        if not (has_grown and remaining):
            break
        problem.space = Space(parameters)
        search = Search(problem, engine)
    return formed, modes, problem.space.parameters if has_grown else parameters


def _with_final_priors(
    posterior: Density, engine: Engine, modes: list[Mode], parameters: list[Parameter]
) -> list[Mode]:
    """Gives the posterior the priors that fade, and the populations; both need a first fit. Returns its new modes."""
    problem = posterior.problem
    if not (problem.case.vary or any(parameter.prior.fades for parameter in parameters)):
        return modes
    populations = varying.populations(posterior, modes[0])
    varied = {column for population in populations for column in population.columns}  # these need no prior of their own
    parameters = [problem.space.parameters[at] if at in varied else one for at, one in enumerate(parameters)]
    problem.space = Space(parameters, populations)
    posterior.space = Space([*parameters, *posterior.space.parameters[len(parameters) :]], populations)
    return find_modes(posterior, np.array([mode.centre for mode in modes]), engine)


def _named(search: Search, spikes: SpikePrior) -> _Formed:
    problem, noise = search.problem, Noise.parse(search.problem.case.noise)
    for part in problem.parts:
        Errors(noise, part)  # refuses data that this noise cannot have
    optima = search((noise.lognormal,) * len(problem.parts))
    posterior = Posterior(problem, [noise] * len(problem.parts), optima[0], spikes)
    if noise.correlated and not any("length" in errors.names for errors in posterior.errors):
        raise InputError("correlated noise needs points that follow one another along a curve; use gaussian noise.")
    return _Formed(posterior, posterior.complete(optima), optima)


def _averaged(search: Search, spikes: SpikePrior) -> _Formed:
    fitter = Fitter(search.optimiser, Nodes.of(search.problem), spikes)
    posterior = Averaged(select(search, fitter), fitter)
    heaviest = posterior.heaviest.weighting
    others = search(heaviest.logarithmic, robust=not heaviest.kept.all())
    starts = np.vstack([*(one.fit.u for one in posterior.components), others])
    return _Formed(posterior, starts, search(posterior.default.fit.weighting.logarithmic))


def _best_fit(posterior: Posterior | Averaged, engine: Engine, modes: list[Mode]) -> Array:
    if not isinstance(posterior, Averaged):
        return maximum_likelihood(posterior, modes, engine)
    alone, optimum = posterior.under_the_heaviest(), posterior.heaviest.u
    if len(posterior.components) > 1:
        modes = find_modes(alone, np.vstack([optimum, modes[0].centre]), engine)
    return maximum_likelihood(alone, modes, engine, optimum)


def _populations(space: Space, best: Array, draws: Array, random: np.random.Generator) -> tuple[list[Parameter], Array]:
    """What is reported about each parameter that varies, and its draws."""
    parameters = [one for population in space.populations for one in varying.reported(space, population, best)]
    drawn = [population.draw(space.to_values(draws), random) for population in space.populations]
    return parameters, np.hstack([draws[:, :0], *drawn])


def _as_requested(posterior: Posterior) -> str:
    if any(errors.noise.lognormal and "sigma" not in errors.names for errors in posterior.errors):
        return "as requested, with sigma as that of the natural logarithm"
    return "as requested"
