"""What to say of priors that an earlier fit gave: where they are from, and whether these data agree with them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from forward.argument import Array
from invert.case import Case, Free, Settings
from invert.core.diagnosis.terms import Finding
from invert.core.estimate import Estimate, estimate
from invert.core.priors import Bells, Parameter
from invert.core.problem import Problem
from invert.core.search.multistart import Multistart
from invert.core.search.objective import TOLERANCE, Terms
from invert.formatting import in_words
from invert.messages import change

_BY_CHANCE = 0.005  # of fits whose data and priors do agree, at most this share is warned of


def notes(found: Estimate) -> Iterator[str]:
    carried = _carried(found)
    for source in dict.fromkeys(one.earlier.result for one in carried if one.earlier):
        names = [one.name for one in carried if one.earlier and one.earlier.result == source]
        own = (
            f"The priors of {in_words(names)}, with their correlation, are"
            if names[1:]
            else f"The prior of {names[0]} is"
        )
        yield f"{own} the posterior of the earlier fit{f' ({source})' if source else ''}."
    yield from dict.fromkeys(note for one in carried if one.earlier for note in one.earlier.notes)


def findings(found: Estimate) -> Iterator[Finding]:
    carried = _carried(found)
    names = [one.name for one in carried if not one.is_rough]
    if doubts := dict.fromkeys(doubt for one in carried if one.earlier for doubt in one.earlier.doubts):
        message = f"What the earlier fit says of {in_words(names)} may not hold. {' '.join(doubts)}"
        yield Finding.of("prior_in_doubt", message, parameters=names)
    if names and chdtrc(len(names), _tension(found, carried)) < _BY_CHANCE:
        yield Finding.of(
            "prior_conflict",
            f"These data contradict what the earlier fit says of {in_words(names)}, so the estimates are a compromise "
            "that suits neither. Check that the medium, the flow and the units are the same. Give what differs between "
            "the two a prior of its own, or fit without ",
            change.option("prior_from"),
            ".",
            parameters=names,
        )


def _carried(found: Estimate) -> list[Parameter]:
    """The rough values first."""
    return sorted(
        (one for one in found.posterior.problem.space.parameters if one.earlier), key=lambda p: not p.is_rough
    )


def _tension(found: Estimate, carried: list[Parameter]) -> float:
    """Twice the log density that the best fit loses by these priors: chi-squared, if they agree with the data.

    The data are fitted again without them, as a noise model that was chosen under wrong priors explains the misfit
    away. A direction that the data leave open costs nothing.
    """
    problem = found.posterior.problem
    alone = estimate(Problem(_without_priors(problem.case, carried)), Settings(posterior=False))
    objective, space, count = alone.posterior.objective, alone.posterior.space, len(problem.space)
    bells, columns = Bells(carried), [space.names.index(one.name) for one in carried]
    rough = sum(one.is_rough for one in carried)  # these have kept their priors, and the others are given them

    def terms(u: Array) -> Terms:
        return objective.terms(u).joined(bells.roots(space.to_values(u)[:, columns])[:, rough:])

    peak = alone.modes[0].centre
    values = np.tile(space.to_values(peak), (2, 1))
    values[1, :count] = found.posterior.space.to_values(found.modes[0].centre)[:count]
    starts = space.to_u(np.clip(values, space.to_values(space.low), space.to_values(space.high)))
    together = Multistart(problem.case.seed).refine(replace(objective, terms=terms), starts, TOLERANCE)
    return max(2 * float(objective(peak[None])[0] - together.values[0]), 0)


def _without_priors(case: Case, carried: list[Parameter]) -> Case:
    wishes = case.wishes
    return case.with_wishes(
        {one.name: Free(wishes[one.name].min, wishes[one.name].max, one.start) for one in carried if not one.is_rough}
    )
