"""A Markov kernel for many runs with parameters of their own: Metropolis within Gibbs.

No proposal for all their parameters at once is good enough, as its errors add up. But given the rest, a run depends
on its own few alone. So each is moved by itself, at the cost of its own model.
"""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import emcee
import numpy as np

from forward.argument import Array
from invert.core.noise.density import Density
from invert.core.priors import Space
from invert.core.sampling.chains import MIN_ESS
from invert.core.sampling.geometry import Geometry
from invert.core.sampling.imitation import Imitation
from invert.core.sampling.modes import Mode, modes_of
from invert.core.sampling.moves import stride
from invert.core.sampling.proposal import Mixture, Random
from invert.core.sampling.stand_in import StandIn, Target
from invert.core.search.multistart import Multistart
from invert.core.search.objective import Objective, Terms

_FEWEST_PARAMETERS = 25  # with fewer, imitating the whole posterior is quicker
_POWER = 0.4  # of a conditional posterior that is imitated: it is then 1.6 times as wide, with far longer arms
_POPULATION_POWER = 0.5  # besides; among ten runs, its t distribution keeps about 1 degree of freedom
_MOST_MODES = 4  # of one run, the best first; more are points along one ridge
_INDEPENDENT_SHARE = 0.8  # of the proposals; the others are differences, which work where the imitation is wrong
_RESCALING_FREQUENCY, _RESCALING = 0.25, 0.4  # and its step in the logarithm, about the error of a spread of ten runs


def is_worthwhile(posterior: Density) -> bool:
    return len(posterior.problem.parts) > 1 and sum(map(len, posterior.problem.own_columns)) >= _FEWEST_PARAMETERS


class _Conditional(Target):
    """The posterior of some `columns`, with the rest as at the peak. `carries` is how they move all parameters.

    It is tempered, as a proposal must also cover the conditionals at other draws, where the runs are less alike.
    """

    def __init__(self, whole: StandIn, peak: Array, columns: list[int], carries: Array) -> None:
        self._whole, self._peak, self.columns, self.carries = whole, peak, columns, carries
        self._posterior, space = copy.copy(whole.posterior), whole.posterior.space
        self._posterior.space = Space(
            space.parameters, [replace(one, power=_POPULATION_POWER) for one in space.populations]
        )

    def __call__(self, z: Array) -> Array:
        self.evaluations += len(z)
        return _POWER * self._posterior(self._in_the_whole(z), self._whole.predict)

    def imitation(self, walkers: int, cap: int, random: Random) -> Imitation:
        """It starts from a search of its own, as a second solution for one run is seldom a mode of the whole."""
        posterior = self._posterior

        def terms(z: Array) -> Terms:
            return posterior.objective.terms(self._in_the_whole(z)).powered(_POWER)

        space = Space([posterior.space.parameters[column] for column in self.columns])
        objective, optimiser = Objective(terms, space, posterior.problem.accuracy), Multistart()
        optima = optimiser.search(objective, self._peak[None, self.columns])
        modes = modes_of(objective, np.vstack([self._peak[self.columns], optima.u[:_MOST_MODES]]), optimiser)
        of_the_model = sum(column < len(posterior.problem.space) for column in self.columns)
        return Imitation(self, Mixture.at_modes(modes), Geometry(objective, of_the_model), walkers, cap, random)

    def _in_the_whole(self, z: Array) -> Array:
        return self._peak + (z - self._peak[self.columns]) @ self.carries


class _Block:
    """Proposals for some parameters: from an imitation, or by differences in an archive (ter Braak & Vrugt 2008)."""

    def __init__(self, conditional: _Conditional, imitation: Imitation) -> None:
        self.columns, self.carries, self._conditional = conditional.columns, conditional.carries, conditional
        self._imitation, self.archive = imitation, imitation.start()

    def propose(self, current: Array, random: Random) -> tuple[Array, Array]:
        """The change in all parameters of each walker, and the log of Hastings' ratio."""
        count, mixture = len(current), self._imitation.proposal
        drawn = mixture.draw(count, random)
        one, other = self.archive[random.randint(len(self.archive), size=(2, count))]
        stepped = stride(count, len(self.columns), random) * (one - other)
        is_drawn = random.random_sample(count) < _INDEPENDENT_SHARE
        here, there = mixture.log_density(np.vstack([current, drawn])).reshape(2, count)
        return np.where(is_drawn[:, None], drawn - current, stepped) @ self.carries, np.where(is_drawn, here - there, 0)

    def adapt(self, current: Array, draws: Array) -> None:
        state, self.archive = emcee.State(current, log_prob=self._conditional(current)), draws
        if len(self._imitation.stuck(state)):
            self._imitation.adapt(state, draws)


class Blocks(emcee.moves.Move):
    """The common parameters carry each run's own with them, by the regression of those on these at the peak."""

    wanted_ess = MIN_ESS
    warm_up = 10  # the walkers start from each block's own sample, and must find how the blocks depend on each other

    def __init__(self, target: StandIn, peak: Mode, walkers: int, cap: int, random: Random) -> None:
        self._target, self._peak = target, peak.centre
        own = _own_columns(target.posterior)
        self._experiments = [number for _, number in own]
        self._common = common = sorted(set(range(len(self._peak))) - {at for columns, _ in own for at in columns})
        covariance, unit = peak.covariance, np.eye(len(self._peak))
        self._regression = np.linalg.solve(covariance[np.ix_(common, common)], covariance[common])
        self._regression[:, common] = np.eye(len(common))  # exactly, so that a run's move leaves them untouched

        def block(columns: list[int], carries: Array) -> _Block:
            conditional = _Conditional(target, self._peak, columns, carries)
            return _Block(conditional, conditional.imitation(walkers, cap // (len(own) + 1), random))

        self._runs = [block(columns, unit[columns]) for columns, _ in own]
        self._shared = [block(common, self._regression)] if common else []
        self._last: tuple[Array, Array] | None = None  # where the walkers were, and the model there

    def start(self) -> Array:
        """The common parameters start at the peak, where the runs' samples were drawn."""
        points = self._peak + sum((one.archive - self._peak[one.columns]) @ one.carries for one in self._runs)
        self._target.check(points)  # now, as a long run would be lost
        return points

    def moves(self, steps: int) -> list[tuple[emcee.moves.Move, float]]:
        return [(self, 1.0)]

    def adapt(self, state: emcee.State, draws: Array) -> Array:
        flat, self._last = draws.reshape(-1, draws.shape[-1]), None
        for block in (*self._runs, *self._shared):
            block.adapt(self._coordinates(block, state.coords), self._coordinates(block, flat))
        return state.coords

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Array]:
        random, before = model.random, state.coords.copy()
        is_known = self._last is not None and np.array_equal(self._last[0], before)
        predicted = self._last[1] if self._last and is_known else self._target.predict(before)

        for run, number in zip(self._runs, self._experiments, strict=True):
            (change, log_ratio), there = self._proposed(run, state.coords, random), predicted.copy()
            rows = self._target.posterior.evaluated.slices[number]
            there[:, rows] = self._target.predict_experiment(state.coords + change, number)
            self._accept(state, predicted, change, there, log_ratio, random)
        for block in self._shared:
            change, log_ratio = self._proposed(block, state.coords, random)
            self._accept(state, predicted, change, self._target.predict(state.coords + change), log_ratio, random)
        if self._target.posterior.space.populations and random.random_sample() < _RESCALING_FREQUENCY:
            change, log_jacobian = self._rescaled(state.coords, random)
            self._accept(state, predicted, change, self._target.predict(state.coords + change), log_jacobian, random)
        self._last = state.coords.copy(), predicted
        return state, (state.coords != before).any(axis=1)

    def _coordinates(self, block: _Block, u: Array) -> Array:
        """A run's parameters as they would be with the common ones at the peak."""
        if block not in self._shared:
            u = u - (u - self._peak)[:, self._common] @ self._regression
        return u[:, block.columns]

    def _proposed(self, block: _Block, u: Array, random: Random) -> tuple[Array, Array]:
        return self._within_bounds(u, *block.propose(self._coordinates(block, u), random))

    def _rescaled(self, u: Array, random: Random) -> tuple[Array, Array]:
        """Stretches one population about its mean. Run by run, its spread would change only slowly."""
        populations, change = self._target.posterior.space.populations, np.zeros(u.shape)
        columns = populations[random.randint(len(populations))].columns
        log_factor = _RESCALING * random.standard_normal(len(u))
        change[:, columns] = np.expm1(log_factor)[:, None] * (u[:, columns] - u[:, columns].mean(axis=1, keepdims=True))
        return self._within_bounds(u, change, (len(columns) - 1) * log_factor)

    def _within_bounds(self, u: Array, change: Array, log_ratio: Array) -> tuple[Array, Array]:
        """A step beyond them is refused before the model is run."""
        is_inside = self._target.posterior.space.contains(u + change)
        return change * is_inside[:, None], np.where(is_inside, log_ratio, -np.inf)

    def _accept(
        self, state: emcee.State, predicted: Array, change: Array, there: Array, log_ratio: Array, random: Random
    ) -> None:
        trial = state.coords + change
        log_density = self._target.posterior.at(trial, there)
        taken = log_density + log_ratio + random.standard_exponential(len(trial)) > state.log_prob
        state.coords[taken], state.log_prob[taken], predicted[taken] = trial[taken], log_density[taken], there[taken]


def _own_columns(posterior: Density) -> list[tuple[list[int], int]]:
    """Of each experiment that has parameters of its own, those of its noise among them; and its number."""
    problem, found = posterior.evaluated, []
    of_the_noise = list(enumerate(posterior.space.names))[len(problem.space) :]
    for number, (part, columns) in enumerate(zip(problem.parts, problem.own_columns, strict=True)):
        if own := sorted(
            [*columns, *(at for at, name in of_the_noise if name.rpartition(".")[0] + "." == part.prefix)]
        ):
            found.append((own, number))
    return found
