"""Likely causes of a misfit, each fitted quickly. Only those that work are passed on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from forward.argument import Array, DomainError, Formula, Remedy
from forward.declaration import MODELS
from invert.case import Case, Experiment, Free
from invert.core.diagnosis.misfit import MARKED, POOR, Misfit
from invert.core.diagnosis.terms import Advice
from invert.core.noise.auto.transform import LOGARITHM
from invert.core.problem import Problem
from invert.core.search.start import quick_optimum
from invert.errors import InputError
from invert.messages import change
from invert.messages.parts import Change

_WORTH_A_PARAMETER = 0.85  # of the misfit that a simpler change leaves
_COMBINED, _MOST_LISTED = 3, 4
_KEPT_SHARES = (0.85, 0.7, 0.55, 0.4, 0.25)


@dataclass(frozen=True, eq=False)
class _Trial:
    case: Case
    values: dict[str, float]
    misfit: Misfit  # of the worst experiment
    changes: tuple[Change, ...] = ()
    causes: tuple[str, ...] = ()
    added: int = 0  # parameters

    @property
    def share(self) -> float:
        """Rounded, so that changes which come to the same keep the order in which the model lists them."""
        return float(f"{self.misfit.share:.3g}")


def advise(problem: Problem, best: dict[str, float], misfits: Sequence[Misfit]) -> list[Advice]:
    """Best first. Where no single change is enough, the most promising are combined with each other one."""
    experiments = [misfit.part.experiment.rows(np.flatnonzero(misfit.kept)) for misfit in misfits]
    knees = [misfit.knee for misfit in misfits]
    now = _Trial(replace(problem.case, experiments=experiments).nominal, best, _worst(misfits))
    trials = list(_remedied(now, knees))
    left = min([now, *trials], key=lambda trial: trial.share).misfit
    if left.is_poor or left.systematic > MARKED:
        trials += _remedied(now, knees, are_remote=True)
    for promising in sorted(trials, key=lambda trial: trial.share)[:_COMBINED]:
        left = min(trials, key=lambda trial: trial.share).misfit
        is_first = all(len(trial.causes) == 1 for trial in trials)
        if left.is_poor or (is_first and left.excess > MARKED / 2 and left.share < _WORTH_A_PARAMETER * now.share):
            tried = [set(trial.causes) for trial in trials]
            trials += [trial for trial in _remedied(promising, knees) if set(trial.causes) not in tried]
    working = [trial for trial in trials if _works(trial, now)]
    if not working and now.misfit.is_poor:
        working = list(_narrowed(now, knees))
    listed = [
        trial
        for trial in sorted(working, key=lambda trial: trial.share)
        if not any(_outdoes(other, trial) for other in working)
    ]
    return [Advice.of(trial.changes, trial.share, ", and ".join(trial.causes)) for trial in listed[:_MOST_LISTED]]


def _worst(misfits: Sequence[Misfit]) -> Misfit:
    return max(misfits, key=lambda misfit: misfit.share)


def _works(trial: _Trial, now: _Trial) -> bool:
    return trial.misfit.excess < now.misfit.excess / 2 and trial.misfit.share < _WORTH_A_PARAMETER * now.misfit.share


def _outdoes(simpler: _Trial, trial: _Trial) -> bool:
    if simpler.added < trial.added:
        return trial.share > _WORTH_A_PARAMETER * simpler.share
    return simpler.added == trial.added and trial.share > 2 * simpler.share


def _remedied(base: _Trial, knees: Sequence[float], are_remote: bool = False) -> Iterator[_Trial]:
    remedies = {remedy.cause: remedy for one in base.case.experiments for remedy in one.model.remedies}
    for remedy in remedies.values():
        if remedy.is_remote == are_remote and (changed := _apply(remedy, base.case)):
            case, changes = changed
            if trial := _fit(case, base.values, knees):
                causes, added = (*base.causes, remedy.cause), base.added + len(case.free) - len(base.case.free)
                yield replace(trial, changes=(*base.changes, *changes), causes=causes, added=added)


def _apply(remedy: Remedy, case: Case) -> tuple[Case, list[Change]] | None:
    """The case with the remedy, and the changes that make it so; None if it does not apply, or is in use."""
    first = case.experiments[0]
    known, formula = first.model.resolve(first.known), Formula(remedy.fixed)
    fixed = formula(known) if formula.applies(known) else None
    if fixed is None or (not remedy.free and all(first.fixed.get(name) == value for name, value in fixed.items())):
        return None
    # Another model may have other names for what is free, and then those are taken back.
    dropped = [name for name in fixed if name in case.free and remedy.model and not MODELS[remedy.model].takes(name)]
    touched = [name for name in (*remedy.free, *fixed) if name not in dropped]
    if any(name in {*case.free, *one.free, *one.columns, *one.tied} for one in case.experiments for name in touched):
        return None
    unset = [name for name in touched if any(name in one.fixed for one in case.experiments)]
    if (unset or remedy.model) and not _has_one_source(case):
        return None  # an option cannot override what an experiment of a case file sets
    changes = [change.option("model", remedy.model)] if remedy.model else []
    changes += [change.unset(name) for name in (*unset, *dropped)]
    changes += [change.fix(name, float(f"{value:.6g}")) for name, value in fixed.items() if value is not None]
    if remedy.free:
        changes.append(change.free(*remedy.free))

    def changed(experiment: Experiment) -> Experiment:
        values = {**experiment.fixed, **dict.fromkeys(remedy.free), **fixed}
        model = MODELS[remedy.model] if remedy.model else experiment.model
        return replace(experiment, model=model, fixed={name: v for name, v in values.items() if v is not None})

    free = {name: wish for name, wish in case.free.items() if name not in dropped} | dict.fromkeys(remedy.free, Free())
    return replace(case, experiments=list(map(changed, case.experiments)), free=free), changes


def _has_one_source(case: Case) -> bool:
    return all(experiment.reading is case.experiments[0].reading for experiment in case.experiments)


def _fit(case: Case, start: dict[str, float], knees: Sequence[float]) -> _Trial | None:
    try:
        problem = Problem(case)
        problem.require_enough_data()
        if problem.size < len(problem.names) + 3:  # anything fits so few points
            return None
        u = quick_optimum(problem, [knee == LOGARITHM for knee in knees], start)[None]
    except (InputError, DomainError):  # the same change would be refused to the user
        return None
    values = problem.space.by_name(u)
    misfits = [
        Misfit(part, fitted := part.predict(values)[0], np.ones(len(fitted), bool), knee)
        for part, knee in zip(problem.parts, knees, strict=True)
    ]
    if not all(np.isfinite(misfit.fitted).all() for misfit in misfits):
        return None
    return _Trial(case, {name: column.item() for name, column in values.items()}, _worst(misfits))


def _narrowed(now: _Trial, knees: Sequence[float]) -> Iterator[_Trial]:
    """The widest range, cut at one end, over which the model holds. It must keep the highest values."""
    part = now.misfit.part
    if len(now.case.experiments) > 1 or part.curves.scattered:
        return
    experiment, axis = now.case.experiments[0], str(part.curves.axis)
    position, observed = experiment.columns[axis], experiment.observed
    for share in _KEPT_SHARES:
        for sign, operator in ((1, "<="), (-1, ">=")):
            cut = _round_cut(sign * position, share)
            rows = np.flatnonzero(sign * position <= cut)
            # On a linear scale, the part that is kept must still span the signal.
            spans = knees[0] == LOGARITHM or np.ptp(observed[rows]) > 0.8 * np.ptp(observed)
            if not spans or observed[rows].max() < observed.max():
                continue
            trial = _fit(replace(now.case, experiments=[experiment.rows(rows)]), now.values, knees)
            if trial and _works(trial, now) and trial.misfit.excess < MARKED / 2 and trial.share < POOR:
                cause = f"the model holds over only part of the range of {axis}"
                yield replace(trial, changes=(change.where(axis, operator, sign * cut),), causes=(cause,))
                return


def _round_cut(position: Array, share: float) -> float:
    """The number with the fewest digits that keeps this share of the positions."""
    distinct = np.unique(position)
    last = min(int(share * len(distinct)), len(distinct) - 2)
    low, high = distinct[last], distinct[last + 1]
    roundings = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 7))
    return next((cut for cut in roundings if low < cut < high), float(f"{low:g}"))
