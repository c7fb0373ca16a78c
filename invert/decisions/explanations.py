"""The named model and each rival that stands, with a posterior and a share.

Shares by evidence alone would be too sure: the errors are slow, no candidate is true, and a front says little about a
tail. So the evidence is tempered, and a rival that is merely possible keeps much of its prior chance.
"""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from forward.numerics.effort import roughly
from invert.case import Case, Settings
from invert.core.diagnosis.misfit import Misfit, transition_of
from invert.core.diagnosis.rivals.contest import Contest
from invert.core.diagnosis.rivals.trials import Trial
from invert.core.estimate import estimate
from invert.core.noise.errors import Errors
from invert.core.problem import Problem, Values, spread_evenly
from invert.core.threads import one_thread
from invert.errors import InputError
from invert.results.fit import Fit

_CHANCE_OF_THE_NAMED = 0.2  # beside those that the rivals declare
_TEMPERING = 0.5  # power of the Bayes factor
_LEAST_FACTOR = 0.3  # of its chance, that a rival keeps while it stands
_LEAST_SHARE, _MOST_RIVALS = 0.025, 6  # a smaller share could not reach the end of an interval
_STEPPED = 1e-3  # an accuracy that only a mesh has
_EVALUATIONS = 5000  # for a rival's posterior: some hundred effective draws, which is all that its share can show


@dataclass(frozen=True, eq=False)
class Explanation:
    cause: str
    settled_by: str
    share: float
    case: Case
    errors: list[Errors]
    samples: Values

    def draws(self, count: int) -> Values:
        return spread_evenly(self.samples, count)


@dataclass(frozen=True)
class Rivals:
    """The named model has the share that the `standing` ones leave."""

    standing: list[Explanation]
    failed: list[str]  # the causes of those that stand, but whose posterior could not be formed


_known: WeakKeyDictionary[Fit, Rivals] = WeakKeyDictionary()


def rivals_of(fit: Fit) -> Rivals:
    """Worked out from the saved data alone, so that a result of any release has them; and only once for each."""
    if fit not in _known:
        with one_thread():
            _known[fit] = _sampled(fit)
    return _known[fit]


def _sampled(fit: Fit) -> Rivals:
    contest, standing, failed = _contest(fit), [], []
    for trial, share in _shares(contest).items():
        try:
            problem = Problem(_case_of(trial, contest, fit.case))
            # A rival's share does not repay a solver's finest mesh.
            with roughly() if problem.declared_accuracy > _STEPPED else nullcontext():
                found = estimate(problem, Settings(max_evaluations=_EVALUATIONS))
        except InputError:
            failed.append(trial.variant.cause)
            continue
        assert found.chains
        settled_by = max(trial.variant.rivals, key=lambda rival: rival.chance).settled_by
        samples, case = found.space.by_name(found.chains.flat), found.posterior.problem.case
        standing.append(Explanation(trial.variant.cause, settled_by, share, case, found.errors, samples))
    return Rivals(standing, failed)


def _contest(fit: Fit) -> Contest:
    misfits, rows = [], fit.observations
    for errors in fit.errors:
        part = errors.part
        set_aside = rows.loc[(rows["experiment"] == part.experiment.name) & rows.get("outlier", False)].get("row", [])
        kept = ~np.isin(part.experiment.row_numbers, set_aside)
        misfits.append(Misfit(part, part.predict(fit.best)[0], kept, transition_of(part, errors.noise)))
    return Contest(fit.problem, {name: fit.best[name].item() for name in fit.problem.names}, misfits)


def _shares(contest: Contest) -> dict[Trial, float]:
    def weight(trial: Trial, chance: float) -> float:
        factor = np.exp(_TEMPERING * (trial.evidence - contest.best.evidence))
        return float(chance * (factor if trial is contest.named else max(factor, _LEAST_FACTOR)))

    standing = filter(contest.is_expected, contest.trials)
    weights = {trial: weight(trial, trial.variant.chance) for trial in standing}
    named = weight(contest.named, _CHANCE_OF_THE_NAMED)
    heaviest = sorted(weights, key=lambda trial: -weights[trial])[:_MOST_RIVALS]
    kept = [trial for trial in heaviest if weights[trial] > _LEAST_SHARE * (named + sum(weights.values()))]
    return {trial: weights[trial] / (named + sum(weights[one] for one in kept)) for trial in kept}


def _case_of(trial: Trial, contest: Contest, fitted: Case) -> Case:
    """With its realistic prior, widened to hold its best fit if the data prefer that; and with the rough values."""
    ranges = dict(trial.variant.ranges or {})
    if contest.standing(trial) == "preferred":
        ranges = {name: (low, high) for name, (low, high) in ranges.items() if low < trial.values[name] < high}
    case = trial.variant.within(ranges)

    def rough(free: dict) -> dict:
        return {name: wish for name, wish in free.items() if wish.rough and name not in case.free}

    experiments = []
    for one, original in zip(case.experiments, fitted.experiments, strict=True):
        means = {*rough(original.free), *original.shares(rough(fitted.free))}
        fixed = {name: value for name, value in one.fixed.items() if name not in means}
        experiments.append(replace(one, fixed=fixed, free=one.free | rough(original.free)))
    return replace(case, experiments=experiments, free=case.free | rough(fitted.free))
