"""One wild point that is still in the fit, as it is among few points or under a named noise model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from invert.core.diagnosis.misfit import MARKED, Misfit
from invert.core.diagnosis.rivals.trials import Arena
from invert.core.diagnosis.rivals.variants import Variant
from invert.core.diagnosis.terms import Finding
from invert.core.noise.auto.transform import transform
from invert.core.problem import Problem
from invert.messages import change

_HARMLESS = 0.01  # an rms of this share of the range
_LEADS = 0.4  # of the sum of squares; the fit moves towards a wild point, and shares the rest out
_LEFT = 0.2  # of the misfit, without it
_FEWEST_SPARE = 4  # rows beyond the parameters, or leaving any one out would do as much


def wild_point(problem: Problem, best: Mapping[str, float], misfits: Sequence[Misfit]) -> Finding | None:
    """If nearly all of the misfit goes with a single row."""
    worst = max(misfits, key=lambda misfit: misfit.share)
    experiment, transition = worst.part.experiment, worst.transition
    if not worst.share > _HARMLESS or worst.missed_tail.size:
        return None
    squares = (
        worst.kept
        * experiment.violations(transform(experiment.observed, transition) - transform(worst.fitted, transition)) ** 2
    )
    if squares.max() < _LEADS * squares.sum() or worst.kept.sum() <= len(worst.part.links) + _FEWEST_SPARE:
        return None
    row = int(squares.argmax())
    kept = [one.kept & ((one is not worst) | (np.arange(len(one.kept)) != row)) for one in misfits]
    experiments = [one.part.experiment.rows(np.flatnonzero(rows)) for one, rows in zip(misfits, kept, strict=True)]
    without = Variant(replace(problem.case, experiments=experiments).nominal)
    trial = Arena(without, best, misfits).optimise(without, best)
    if (
        not trial
        or trial.misfit.is_poor
        or trial.misfit.systematic > MARKED
        or not trial.misfit.rms < _LEFT * worst.rms
    ):
        return None
    number, source = int(experiment.row_numbers[row]), experiment.reading.source if experiment.reading else "the data"
    message = (
        f"One point is wild: row {number} of {source}. The model fits the others, but that point is in the fit and "
        "moves it. Look there for a slip, a blank or a bubble; then leave it out, or use "
    )
    return Finding.of("outliers", message, change.option("noise", "student"), ".", rows=[number])
