"""What is passed on of a contest: the changes that cure a misfit, and the rivals that give another answer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from forward.argument import Array
from invert.core.diagnosis.misfit import MARKED, POOR
from invert.core.diagnosis.rivals.contest import Contest
from invert.core.diagnosis.rivals.trials import Arena, Trial
from invert.core.diagnosis.rivals.variants import Variant
from invert.core.diagnosis.terms import Advice, Finding, Rival
from invert.core.noise.auto.transform import LOGARITHM
from invert.formatting import number
from invert.messages import change
from invert.messages.flags import in_flags

_WORTH_A_PARAMETER = 0.85  # of the misfit that a simpler change leaves
_MOST_LISTED = 4
_ANOTHER_ANSWER = 1 / 3  # of an estimate
_KEPT_SHARES = (0.85, 0.7, 0.55, 0.4, 0.25)


def standings(contest: Contest) -> list[Rival]:
    """The best first. A pair is listed only if it is preferred."""
    found = []
    for trial in contest.ranked:
        standing, changes = contest.standing(trial), list(trial.variant.changes)
        if len(trial.variant.rivals) == 1 or standing == "preferred":
            found.append(Rival(in_flags(changes), trial.variant.cause, standing, trial.values, changes))
    return found


def advise(contest: Contest) -> list[Advice]:
    """The one that leaves least first."""
    if not contest.has_misfit:
        return []
    cures = [trial for trial in contest.ranked if not contest.is_outclassed(trial) and _cures(trial, contest)]
    listed = [trial for trial in sorted(cures, key=_left) if not any(_outdoes(other, trial) for other in cures)]
    if not listed and contest.named.misfit.is_poor:
        return list(_narrowed(contest))
    return [Advice.of(trial.variant.changes, _left(trial), trial.variant.cause) for trial in listed[:_MOST_LISTED]]


def other_answer(contest: Contest, intervals: Mapping[str, tuple[float, float]]) -> Iterator[Finding]:
    """About the parameters whose `intervals` are given, from the best rival that moves one."""
    ours = contest.named.values
    for trial in sorted(contest.ranked, key=lambda trial: not trial.variant.is_certain):
        standing = contest.standing(trial)
        if standing != "preferred" and not (trial.variant.is_certain and standing == "possible"):
            continue
        moved = [
            name
            for name, (low, high) in intervals.items()
            if name in trial.values
            and not low <= trial.values[name] <= high
            and abs(trial.values[name] - ours[name]) > _ANOTHER_ANSWER * abs(ours[name])
        ]
        if moved:
            here, there = (", ".join(f"{name} = {number(one[name])}" for name in moved) for one in (ours, trial.values))
            why = "The data prefer that" if standing == "preferred" else "That fits as well"
            message = f"The answer depends on the model: this one gives {here}, but {there} if {trial.variant.cause}. "
            yield Finding.of(
                "depends_on_model", f"{message}{why}: ", list(trial.variant.changes), ".", parameters=moved
            )
            return


def _left(trial: Trial) -> float:
    """Rounded, so that changes which come to the same keep the order of their chances."""
    return float(f"{trial.misfit.share:.3g}")


def _cures(trial: Trial, contest: Contest) -> bool:
    before, after = contest.named.misfit, trial.misfit
    if before.missed_tail.size:
        return contest.standing(trial) == "preferred" and not after.missed_tail.size
    return after.excess < before.excess / 2 and after.share < _WORTH_A_PARAMETER * before.share


def _outdoes(simpler: Trial, trial: Trial) -> bool:
    if len(simpler.values) < len(trial.values):
        return _left(trial) > _WORTH_A_PARAMETER * _left(simpler)
    return len(simpler.values) == len(trial.values) and _left(trial) > 2 * _left(simpler)


def _narrowed(contest: Contest) -> Iterator[Advice]:
    """The widest range, cut at one end, over which the model holds. It must keep the highest values.

    Never in time: a breakthrough is one event, and a model that holds for part of it only does not hold.
    """
    named, part = contest.named, contest.named.misfit.part
    if len(named.problem.parts) > 1 or part.curves.scattered or part.curves.axis == "t":
        return
    experiment, axis = part.experiment, str(part.curves.axis)
    position, observed = experiment.columns[axis], experiment.observed
    for share in _KEPT_SHARES:
        for sign, operator in ((1, "<="), (-1, ">=")):
            cut = _round_cut(sign * position, share)
            rows = np.flatnonzero(sign * position <= cut)
            # On a linear scale, the part that is kept must still span the signal.
            spans = named.scales[0] == LOGARITHM or np.ptp(observed[rows]) > 0.8 * np.ptp(observed)
            if not spans or observed[rows].max() < observed.max():
                continue
            variant = Variant(replace(named.variant.case, experiments=[experiment.rows(rows)]))
            trial = Arena(variant, named.values, [named.misfit]).optimise(variant, named.values)
            if trial and _cures(trial, contest) and trial.misfit.excess < MARKED / 2 and _left(trial) < POOR:
                condition = change.where(axis, operator, float(f"{sign * cut:g}"))
                yield Advice.of([condition], _left(trial), f"the model holds over only part of the range of {axis}")
                return


def _round_cut(position: Array, share: float) -> float:
    """The number with the fewest digits that keeps this share of the positions."""
    distinct = np.unique(position)
    last = min(int(share * len(distinct)), len(distinct) - 2)
    low, high = distinct[last], distinct[last + 1]
    roundings = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 7))
    return next((cut for cut in roundings if low < cut < high), float(f"{low:g}"))
