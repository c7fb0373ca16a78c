"""How far an answer hangs on the way in which the rows were weighted."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from forward.argument import Array
from invert.core.diagnosis.terms import Finding
from invert.core.estimate import Estimate
from invert.core.noise.auto.likelihood import Averaged
from invert.core.noise.auto.selection import has_faint_curves
from invert.formatting import number, row_ranges
from invert.messages import change

_LEFT_THE_DATA = 1.5  # sum of squares over the least
_CHANCE = 0.001  # with which the errors of even weights may explain the distance to the fit


def outliers(estimate: Estimate) -> Iterator[Finding]:
    for part, is_outlier in zip(estimate.posterior.problem.parts, estimate.outliers, strict=True):
        if is_outlier.any():
            experiment = part.experiment
            rows = np.unique(experiment.row_numbers[is_outlier]).tolist()
            source = experiment.reading.source if experiment.reading else "the data"
            message = (
                f"Set aside as far from the fit and from the neighbouring points: {row_ranges(rows)} of {source}. "
                "Look there for a slip, a blank or a bubble. To keep every row at a lower weight, use "
            )
            yield Finding.of("outliers", message, change.option("noise", "student"), ".", rows=rows)


def zeros_in_logarithms(estimate: Estimate) -> Iterator[str]:
    for errors in estimate.errors:
        experiment = errors.part.experiment
        if (zeros := experiment.detected & ~errors.detected).any():
            rows = row_ranges(np.unique(experiment.row_numbers[zeros]).tolist())
            limit = number(errors.part.for_logarithms.experiment.observed[zeros][0])
            yield f"A zero has no logarithm, so it counts as a non-detect below {limit}, the smallest value: {rows}."


def other_answer(estimate: Estimate, columns: list[int]) -> Iterator[Finding]:
    """Whether plain least squares disagrees with the fit about the parameters in `columns`."""
    if not columns or (plain := _plain_fit(estimate)) is None:
        return
    (label, u, excess), space = plain, estimate.posterior.problem.space
    low, high = estimate.intervals
    outside = [column for column in columns if not low[column] <= u[column] <= high[column]]
    if not outside and excess <= _LEFT_THE_DATA:
        return
    ours, theirs = (
        ", ".join(f"{space.names[column]} = {number(values[column], 4)}" for column in outside or columns)
        for values in (space.to_values(estimate.best[: len(space)]), space.to_values(u))
    )
    where = "outside the interval" if outside else f"with 1/{excess:.1f} of its sum of squares"
    message = (
        f"The answer depends on the weighting: this fit gives {ours}, and {label} gives {theirs}, {where}. "
        "Decide which rows matter to you, or quote both."
    )
    yield Finding.of("depends_on_weighting", message, parameters=[space.names[column] for column in outside or columns])


def _plain_fit(estimate: Estimate) -> tuple[str, Array, float] | None:
    """Least squares of every row, if that is a reasonable choice: its name, its optimum, and our excess over it."""
    posterior, problem = estimate.posterior, estimate.posterior.problem
    best = estimate.best[None, : len(problem.space)]
    if not isinstance(posterior, Averaged):
        # The other named models are weightings that the user chose. A correlation lets the fit leave the data unasked.
        noise = estimate.errors[0].noise
        if (
            not noise.correlated
            or noise.lognormal
            or len(problem.parts) > 1
            or not np.isfinite(estimate.least_squares.ssq)
        ):
            return None
        experiment = problem.parts[0].experiment
        squares = np.sum((experiment.observed - estimate.fitted[0])[experiment.detected] ** 2)
        excess = squares / (estimate.least_squares.ssq + 1e-300)
        is_off = excess > _LEFT_THE_DATA and experiment.sigma is None
        return ("least squares", problem.space.to_u(estimate.least_squares.values), excess) if is_off else None
    heaviest, refused = posterior.heaviest, posterior.selection.refused
    if refused is not None:
        return "a fit that trusts the small values", refused.u, 1.0
    plain = (
        heaviest
        if any(heaviest.weighting.logarithmic) or _improves_on_the_default(posterior)
        else posterior.default.fit
    )
    if plain is heaviest and heaviest.weighting.kept.all():
        return None
    other = posterior.fitter.fit(plain.weighting, plain.u[None], np.ones(problem.size, bool))
    excess = np.sum(other.weighting.residuals(best) ** 2) / (other.deviances.sum() + 1e-300)
    label = "least squares" if plain is heaviest else "least squares with even weights"
    return label + ("" if heaviest.weighting.kept.all() else " of all rows"), other.u, excess


def _improves_on_the_default(posterior: Averaged) -> bool:
    """Whether even weights are deaf to faint curves, or differ by no more than their larger errors explain."""
    heaviest, default = posterior.heaviest, posterior.default
    if any(mixture.chance_of_independence < 0.5 for mixture in heaviest.mixtures):
        return False
    drop = default.log_peak - default(posterior.evaluated.predict(heaviest.u[None]))[0]
    return any(map(has_faint_curves, posterior.problem.parts)) or bool(2 * drop < chdtri(len(heaviest.u), _CHANCE))
