"""Quick fits of rivals, and their evidence against the named model.

The evidence is a log Bayes factor in which the residuals count as the few independent pieces that they are worth.
With their full number, any rival would win over a slow error.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import stats
from scipy.special import log_softmax, logsumexp
from scipy.stats import qmc

from forward.argument import Array, DomainError
from forward.numerics.effort import roughly
from invert.case import Case
from invert.core.derivatives import slopes
from invert.core.diagnosis.misfit import Misfit
from invert.core.diagnosis.rivals.variants import Variant
from invert.core.noise.auto.transform import LOGARITHM, transform
from invert.core.problem import Problem
from invert.core.search.multistart import about_the_guess
from invert.core.search.objective import Objective, Terms
from invert.core.search.scoring import maximise
from invert.core.search.thinning import thinned
from invert.errors import InputError

_ROWS = 100  # a peak that takes 8% of a record still has several
_DRAWS, _CHORD_STEPS = 16, 2  # from a rival's prior, and the steps in which the other parameters follow each
_FEWEST_PIECES = 5.0  # a smooth misfit changes its sign about so often
_COST_OF_A_PARAMETER = 1.5  # in the evidence: the data narrow its prior about fivefold
_SPARE_ROWS = 3  # anything fits fewer
_ITERATIONS = 25  # a rival that needs more is on a ridge, where its misfit no longer changes


@dataclass(frozen=True, eq=False)
class Trial:
    variant: Variant
    problem: Problem
    values: dict[str, float]  # at its best fit
    evidence: float
    scales: Sequence[float]  # the transitions on which its misfit is judged

    @cached_property
    def misfit(self) -> Misfit:
        """Of the worst experiment."""
        values = {name: np.array([[value]]) for name, value in self.values.items()}
        each = (
            Misfit(part, fitted := part.predict(values)[0], np.ones(len(fitted), bool), transition)
            for part, transition in zip(self.problem.parts, self.scales, strict=True)
        )
        return max(each, key=lambda misfit: np.nan_to_num(misfit.share, nan=np.inf))


class Arena:
    """Holds rivals against the named model's best fit, all on the scale on which that was judged."""

    def __init__(self, named: Variant, best: Mapping[str, float], misfits: Sequence[Misfit]) -> None:
        problem = Problem(named.case)
        self.named = Trial(
            named, problem, {name: best[name] for name in problem.names}, 0.0, [m.transition for m in misfits]
        )
        # A tail that the fit misses must count, or no rival would reach for it.
        self._transitions = [min([one.transition, *np.sort(one.missed_tail)[:1]]) for one in misfits]
        self._few_rows, self._sizes = thinned(problem, _ROWS), np.ones(len(misfits))
        self._u = self._coordinates(problem, self.named.values)
        with roughly():
            raw = self._residuals(self._few_rows, self._u[None])[0]
        slices = self._few_rows.slices
        self._sizes = np.array([np.sqrt(np.mean(raw[rows] ** 2)) or 1.0 for rows in slices])
        residuals = np.concatenate([raw[rows] / size for rows, size in zip(slices, self._sizes, strict=True)])
        self._squares, self._pieces = np.sum(residuals**2) + 1e-300, _independent_pieces(self._few_rows, residuals)

    @roughly()
    def screen(self, variant: Variant) -> Trial | None:
        """From a few draws of its realistic prior, which the named parameters follow with their own Jacobian."""
        ranges = variant.ranges or {}
        if not (problem := _problem_of(variant.within(ranges))):
            return None
        space, few_rows = problem.space, thinned(problem, _ROWS)
        u = np.tile(self._coordinates(problem, self.named.values), (_DRAWS, 1))
        own = [space.names.index(name) for name in ranges]
        shares, log_weights = _towards_the_ends(len(own))
        u[:, own] = space.low[own] + shares * (space.high - space.low)[own]
        shared = [at for at, name in enumerate(self.named.problem.names) if name in space.names]
        columns = [space.names.index(self.named.problem.names[at]) for at in shared]
        inverse, residuals = np.linalg.pinv(self._jacobian[shared], rcond=1e-6), self._residuals(few_rows, u)
        for _ in range(_CHORD_STEPS):
            moved = u.copy()
            moved[:, columns] -= np.clip(np.nan_to_num(residuals) @ inverse, -1, 1)
            there = self._residuals(few_rows, moved := np.clip(moved, space.low, space.high))
            is_better = _squares(there) < _squares(residuals)
            u[is_better], residuals[is_better] = moved[is_better], there[is_better]
        if not np.isfinite(each := self._log_ratio(_squares(residuals))).any():
            return None
        evidence = logsumexp(each + log_weights)
        return self._trial(variant, problem, u[each.argmax()], evidence)

    @roughly()
    def optimise(self, variant: Variant, near: Mapping[str, float]) -> Trial | None:
        """Within its limits, from the guesses and from the values `near`."""
        if not (problem := _problem_of(variant.case)):
            return None
        space, few_rows = problem.space, thinned(problem, _ROWS)
        objective = Objective.of(few_rows, lambda u: Terms.of(self._residuals(few_rows, u)))
        screened, followed = (64, 3) if problem.is_cheap else (16, 1)
        points = about_the_guess(space, _evenly(len(space), screened))
        starts = [self._coordinates(problem, near), space.guess, *points[np.argsort(-objective(points))[:followed]]]
        # It stops once a step would lower the sum of squares by less than 0.2%.
        (u, *_), (value, *_) = maximise(objective, np.array(starts), few_rows.size / 1000, _ITERATIONS)
        if not np.isfinite(value):
            return None
        evidence = self._log_ratio(-2 * value) - _COST_OF_A_PARAMETER * (len(space) - len(self._u))
        return self._trial(variant, problem, u, evidence)

    def evidence_of(self, factor: float) -> float:
        """For a sum of squares that is lower by this factor."""
        return float(self._log_ratio(self._squares / factor))

    def _trial(self, variant: Variant, problem: Problem, u: Array, evidence: Array) -> Trial:
        values = dict(zip(problem.names, problem.space.to_values(u).tolist(), strict=True))
        return Trial(variant, problem, values, float(evidence), self.named.scales)

    def _log_ratio(self, squares: Array) -> Array:
        """Of the likelihoods, with the size of the errors integrated out."""
        return np.asarray(self._pieces / 2 * (np.log(self._squares) - np.log(squares + 1e-12 * self._squares)))

    @cached_property
    def _jacobian(self) -> Array:
        problem = self._few_rows
        found = slopes(lambda u: self._residuals(problem, u), self._u[None], problem.accuracy, problem.space.bounds)[0]
        return np.where(np.isfinite(found), found, 0)

    def _residuals(self, problem: Problem, u: Array) -> Array:
        """Each experiment's in units of the named model's rms."""
        predicted, each = problem.predict(u), []
        for part, rows, transition, size in zip(
            problem.parts, problem.slices, self._transitions, self._sizes, strict=True
        ):
            experiment = (part.for_logarithms if transition == LOGARITHM else part).experiment
            # A curve that has not arrived must still have a logarithm.
            fitted = np.maximum(predicted[:, rows], 1e-6 * experiment.observed if transition == LOGARITHM else -np.inf)
            raw = transform(experiment.observed, transition) - transform(fitted, transition)
            is_weighted = experiment.sigma is not None and np.isinf(transition)
            each.append(experiment.violations(raw / experiment.sigma if is_weighted else raw) / size)
        return np.hstack(each)

    @staticmethod
    def _coordinates(problem: Problem, values: Mapping[str, float]) -> Array:
        space, guesses = problem.space, problem.space.to_values(problem.space.guess)
        known = np.array([values.get(name, guess) for name, guess in zip(space.names, guesses, strict=True)])
        return space.to_u(np.clip(known, space.to_values(space.low), space.to_values(space.high)))


def _problem_of(case: Case) -> Problem | None:
    """None where the same change would be refused to the user."""
    try:
        problem = Problem(case)
        problem.require_enough_data()
        return problem if problem.size >= len(problem.space) + _SPARE_ROWS else None
    except (InputError, DomainError):
        return None


def _squares(residuals: Array) -> Array:
    return np.nan_to_num(np.sum(residuals**2, axis=1), nan=np.inf, posinf=np.inf)


def _independent_pieces(problem: Problem, residuals: Array) -> float:
    """As for a first-order autoregression along each curve. Rows that hold next to none of the misfit do not count."""
    curve = np.concatenate(
        [part.curves.number + rows.start for part, rows in zip(problem.parts, problem.slices, strict=True)]
    )
    total = np.sum(residuals**2) + 1e-300
    lag_one = max(residuals[1:] @ (residuals[:-1] * (np.diff(curve) == 0)) / total, 0)
    count = min(
        3 * total**2 / (np.sum(residuals**4) + 1e-300), problem.size - len(problem.space)
    )  # 3: a normal's kurtosis
    return float(max(count * (1 - lag_one) / (1 + lag_one), min(_FEWEST_PIECES, count)))


@cache
def _towards_the_ends(dimension: int) -> tuple[Array, Array]:
    """An importance sample of the unit cube. What the data allow is often a thin slice at the end of a range."""
    law = stats.beta(0.4, 0.4)
    shares = law.ppf(_evenly(dimension, _DRAWS))
    return shares, log_softmax(-law.logpdf(shares).sum(axis=1))


@cache
def _evenly(dimension: int, count: int) -> Array:
    return np.asarray(qmc.Sobol(dimension, rng=0).random(count))
