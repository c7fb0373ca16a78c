"""Whether rows that were pooled fall into curves that differ beyond their noise."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from forward.argument import Array
from invert.case import REPLICATES
from invert.core.curves import curve_names
from invert.core.diagnosis.misfit import Misfit
from invert.core.diagnosis.terms import Finding
from invert.core.noise.auto.likelihood import Adjusted
from invert.core.noise.auto.nodes import Nodes
from invert.core.noise.auto.weighted_fit import Fitter, WeightedFit
from invert.core.noise.auto.weighting import Weighting
from invert.core.problem import Part, Problem
from invert.core.search.multistart import ROUGH_TOLERANCE, Multistart
from invert.core.search.objective import Objective, Terms
from invert.core.spikes import SpikePrior
from invert.formatting import in_words, number
from invert.messages import change
from invert.messages.parts import Change

_CHANCE_IF_INDEPENDENT, _CHANCE = 0.002, 0.02  # of a false alarm: in the quick test, and in the full one
_SPARE_ROWS = 3  # beyond the parameters, for a group to show its own errors
_MOST_GROUPS = 16  # each costs a fit
_MOST_QUOTED = 5


@dataclass(frozen=True, eq=False)
class _Split:
    description: str
    changes: list[Change]  # that make its groups the runs
    labels: Array  # of every row of the problem; empty for rows outside the split


def differing_groups(problem: Problem, best: Array, misfits: list[Misfit]) -> Iterator[Finding]:
    """The first split whose groups differ."""
    kept = np.concatenate([misfit.kept for misfit in misfits])
    transitions = tuple(misfit.transition if misfit.part.experiment.sigma is None else np.inf for misfit in misfits)
    pooled = None
    for split in _splits(problem):
        if len(groups := _groups(problem, split.labels, kept)) < 2:
            continue
        if pooled is None:
            predicted = problem.predict(best[None])[0]
            pooled = WeightedFit(Weighting.of(problem, transitions).rescaled(predicted, kept), best, predicted)
        if _may_differ(pooled, list(groups.values())) and (finding := _judge(pooled, split, groups)):
            yield finding
            return


def _splits(problem: Problem) -> Iterator[_Split]:
    if len(problem.parts) > 1:
        names = [np.full(len(part.experiment.observed), part.experiment.name, object) for part in problem.parts]
        yield _Split("The experiments", [], np.concatenate(names))
        return
    (part,) = problem.parts
    for header, labels in part.experiment.groupings.items():
        if header == REPLICATES:
            yield _Split("The replicates", [], labels)
        elif _overlap(part, labels):
            yield _Split(f"The groups in the column “{header}”", [change.column("run", header)], labels)
    if not part.curves.scattered:
        yield _Split("The curves", [], np.array(curve_names(part.experiment, part.curves), object)[part.curves.number])


def _overlap(part: Part, labels: Array) -> bool:
    """Labels such as "rising" and "falling" cut one curve in two, and are no runs."""
    spans = [part.curves.position[labels == label] for label in set(labels) - {""}]
    return len(spans) > 1 and np.median([np.ptp(span) for span in spans]) > 0.5 * np.ptp(part.curves.position)


def _groups(problem: Problem, labels: Array, kept: Array) -> dict[str, Array]:
    """The rows of each group that has enough for a fit of its own; of very many, an even selection."""
    detected = np.concatenate([part.experiment.detected for part in problem.parts])
    fewest = max(len(part.links) for part in problem.nominal.parts) + _SPARE_ROWS
    names, number_of_row = np.unique(labels.astype(str), return_inverse=True)
    usable = np.flatnonzero((np.bincount(number_of_row, kept & detected) >= fewest) & (names != ""))
    return {str(names[at]): kept & (number_of_row == at) for at in usable[:: len(usable) // _MOST_GROUPS + 1]}


def _may_differ(pooled: WeightedFit, groups: list[Array]) -> bool:
    """A quick test that takes the errors as independent. Groups that pass it cannot differ under any others."""
    residuals, weights = pooled.weighting.working_residuals(pooled.standardised)
    basis, residuals = pooled.basis * np.sqrt(weights)[:, None], residuals * np.sqrt(weights)

    def left_over(rows: Array) -> tuple[float, int]:
        shift, _, rank, _ = np.linalg.lstsq(basis[rows], residuals[rows], rcond=1e-4)
        return float(np.sum((residuals[rows] - basis[rows] @ shift) ** 2)), int(rank)

    together, shared = left_over(all_rows := np.any(groups, axis=0))
    apart, own = np.sum([left_over(rows) for rows in groups], axis=0)
    extra, spare = own - shared, weights[all_rows].sum() - own
    if min(extra, spare) < 1 or together < 1e-6 * spare:
        return False
    return bool(
        stats.f.sf((together - apart) / extra / (apart / spare + 1e-300), extra, spare) < _CHANCE_IF_INDEPENDENT
    )


def _judge(pooled: WeightedFit, split: _Split, groups: dict[str, Array]) -> Finding | None:
    """Fit each group alone, with errors of its own, and see whether any one set of values suits them all."""
    problem, space = pooled.weighting.problem, pooled.weighting.problem.space
    optimiser, fits = Multistart(), []
    for rows in groups.values():
        indexes = [np.flatnonzero(rows[own]) for own in problem.slices]
        transitions = tuple(one for one, index in zip(pooled.weighting.transitions, indexes, strict=True) if len(index))
        group = problem.rows(indexes)
        fitter = Fitter(optimiser, Nodes.of(group), SpikePrior(group))
        fits.append(Adjusted(fitter.fit(Weighting.of(group, transitions), pooled.u[None], np.ones(group.size, bool))))

    def together(some: list[Adjusted]) -> Objective:
        def terms(u: Array) -> Terms:
            return Terms.of(np.hstack([one.whitened(one.fit.weighting.problem.predict(u)) for one in some]))

        return Objective.of(problem, terms)

    (common,), (value,) = optimiser.refine(together(fits), pooled.u[None], ROUGH_TOLERANCE)
    extra = sum(one.fit.basis.shape[1] for one in fits) - pooled.basis.shape[1]
    if extra < 1 or -2 * value < stats.chi2.isf(_CHANCE, extra):
        return None
    informations = [together([one]).score(one.fit.u[None]).information[0] for one in fits]
    scores = [(own @ (one.fit.u - common), own) for one, own in zip(fits, informations, strict=True)]
    shared = [at for at, one in enumerate(space.parameters) if one.name in problem.case.free and not one.prior.is_bell]
    if not (columns := _those_that_differ(scores, shared)):
        return None
    names, own = [space.names[column] for column in columns], [space.to_values(one.fit.u) for one in fits]
    quoted = [f"{number(values[columns[0]])} for {name}" for name, values in zip(groups, own, strict=True)]
    listing = in_words(quoted) if len(quoted) <= _MOST_QUOTED else f"{', '.join(quoted[:_MOST_QUOTED])} …"
    message = (
        f"{split.description} differ beyond their noise: {names[0]} is {listing}. "
        "Pooled, the intervals say nothing about that spread. Use "
    )
    return Finding.of("groups_differ", message, split.changes, change.option("vary", names), ".", parameters=names)


def _those_that_differ(scores: list[tuple[Array, Array]], candidates: list[int]) -> list[int]:
    """The fewest parameters that explain the difference, from each group's gradient and information."""

    def gain(columns: list[int]) -> float:
        # Each group moves its own columns, and all of them together move the rest.
        total, pull, stiffness = 0.0, np.zeros(len(scores[0][0])), np.zeros(scores[0][1].shape)
        for gradient, information in scores:
            inverse = np.linalg.pinv(information[np.ix_(columns, columns)], rcond=1e-10)
            total += float(gradient[columns] @ inverse @ gradient[columns])
            pull += gradient - information[:, columns] @ inverse @ gradient[columns]
            stiffness += information - information[:, columns] @ inverse @ information[columns]
        rest = [at for at in range(len(pull)) if at not in columns]
        return float(total + pull[rest] @ np.linalg.pinv(stiffness[np.ix_(rest, rest)], rcond=1e-10) @ pull[rest])

    chosen: list[int] = []
    while len(chosen) < len(candidates):
        chosen.append(max((at for at in candidates if at not in chosen), key=lambda at: gain([*chosen, at])))
        if gain(candidates) - gain(chosen) < stats.chi2.isf(
            0.01, max((len(candidates) - len(chosen)) * (len(scores) - 1), 1)
        ):
            break
    return chosen
