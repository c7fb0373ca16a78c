"""The weightings that the data leave open: each fitted, and judged under every plausible kind of error."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, softmax

from forward.argument import Array
from invert.core.noise.auto import outliers
from invert.core.noise.auto.bins import Bins
from invert.core.noise.auto.mixture import ErrorMixture, Residuals
from invert.core.noise.auto.weighting import EVEN, LOGARITHM, Scale, Weighting, ladder
from invert.core.noise.errors import LOG_ROOT_TWO_PI
from invert.core.problem import Problem
from invert.core.search.climb import climb
from invert.core.search.start import Search

_PASSES = 4
_HOPELESS = 15.0  # log likelihood under white noise, behind the best weighting's
_LED_BY_FEW = 0.4  # share of the sum of squares in its largest terms
_UNHEARD = 10  # highest peak over that of a faint curve
_SPARE_POINTS = 3
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Candidate:
    """A weighting at its optimum `u`."""

    weighting: Weighting
    u: Array
    predicted: Array

    @classmethod
    def fit(cls, weighting: Weighting, starts: Array, kept: Array | None = None) -> Candidate:
        """Without the rows that are suspect, unless those to be `kept` are named."""
        problem, u = weighting.problem, starts
        predicted, last = problem.predict(starts[:1])[0], None
        for _ in range(_PASSES):
            weighting = weighting.resized(predicted, ~outliers.suspects(weighting, predicted) if kept is None else kept)
            if last is not None and _same_optimum(last, weighting):
                break
            u = climb(weighting.anchored_terms, problem.space, u, 1e-4)[0][:1]
            predicted, last = problem.predict(u)[0], weighting
        else:
            weighting = weighting.resized(predicted, weighting.kept)
        return cls(weighting, u[0], predicted)

    @cached_property
    def standardised(self) -> Array:
        return self.weighting.standardised(self.predicted[None])[0]

    @cached_property
    def squares(self) -> float:
        return float(np.sum(self.weighting.roots(self.standardised[None]) ** 2))

    @cached_property
    def white_log_likelihoods(self) -> Array:
        """Of each row, if the errors are independent."""
        weighting = self.weighting
        each = weighting.log_constants() - weighting.roots(self.standardised[None])[0] ** 2 / 2
        return np.where(weighting.kept, each, outliers.log_density(weighting, (~weighting.kept).sum()))

    @property
    def white_log_likelihood(self) -> float:
        return float(self.white_log_likelihoods.sum())

    @cached_property
    def worth(self) -> Array:
        return self.weighting.as_observations(self.standardised)[1]

    @cached_property
    def basis(self) -> Array:
        """The directions in which the fit can move the model, as (rows, directions), orthonormal under `worth`."""
        problem, space = self.weighting.problem, self.weighting.problem.space
        ahead, behind = (np.clip(self.u + step * np.eye(len(space)), space.low, space.high) for step in (_STEP, -_STEP))
        with np.errstate(all="ignore"):
            moved = self.weighting.standardised(problem.predict(np.vstack([ahead, behind])))
        moved = np.where(np.isfinite(moved), moved, self.standardised)  # where the model ends, one side must do
        slopes = (moved[len(space) :] - moved[: len(space)]).T
        lengths = np.sqrt(self.worth @ slopes**2)
        felt = lengths > 1e-11 * np.sqrt(self.worth @ self._fitted**2)  # above the model's rounding
        slopes = slopes[:, felt] / lengths[felt]
        _, strengths, axes = np.linalg.svd(slopes * np.sqrt(self.worth)[:, None], full_matrices=False)
        return slopes @ (axes[strengths > 1e-5].T / strengths[strengths > 1e-5])

    @cached_property
    def mixtures(self) -> list[ErrorMixture]:
        weighting, random, mixtures = self.weighting, np.random.default_rng(0), []
        values, worth = weighting.as_observations(self.standardised)
        for scale, size, rows in zip(weighting.scales, weighting.sizes, weighting.problem.slices, strict=True):
            fitted = self._fitted[rows]
            shapes = _shapes(scale, fitted)
            bins = Bins(scale.part.curves, worth[rows], fitted)
            residuals = Residuals(
                values[rows], worth[rows], self.basis[rows], shapes, bins, scale.is_given, scale.least_size / size
            )
            mixtures.append(ErrorMixture(residuals, random))
        return mixtures

    @cached_property
    def covariance(self) -> tuple[Array, Array]:
        """The variances and axes of the normal distribution with the same 95% intervals as the fit has."""
        axes = np.linalg.eigh(sum(mixture.typical_covariance() for mixture in self.mixtures))[1]
        spreads = np.sqrt(sum(mixture.variances(axes) for mixture in self.mixtures))
        low, high = np.log(spreads.min(axis=0)), np.log(spreads.max(axis=0))
        for _ in range(14):
            middle = (low + high) / 2
            is_wide = ndtr(ndtri(0.975) * np.exp(middle) / spreads).mean(axis=0) > 0.975
            low, high = np.where(is_wide, low, middle), np.where(is_wide, middle, high)
        return np.exp(low + high), axes

    @cached_property
    def log_likelihood(self) -> float:
        """At the optimum, averaged over the kinds of error."""
        gain = sum(mixture.gain for mixture in self.mixtures)
        return self.white_log_likelihood + gain - np.log(self.covariance[0]).sum() / 2

    def confirmed(self) -> Candidate:
        """With those suspects back in that some likely kind of error could have produced."""
        weighting = self.weighting
        if weighting.kept.all():
            return self
        kept, (variances, axes) = weighting.kept.copy(), self.covariance
        as_outliers = outliers.log_density(weighting, (~kept).sum())
        parts = zip(weighting.scales, weighting.sizes, weighting.problem.slices, self.mixtures, strict=True)
        for scale, size, rows, mixture in parts:
            own = np.flatnonzero(~kept[rows])
            z, is_limit = self.standardised[rows][own], weighting.censored[rows][own]
            variance = mixture.row_variances(own) + (self.basis[rows][own] @ axes) ** 2 @ variances
            densities = -(z**2) / (2 * variance) - np.log(size * np.sqrt(variance)) - LOG_ROOT_TWO_PI
            each = (
                np.where(is_limit, log_ndtr(z * weighting.sides[rows][own] / np.sqrt(variance)), densities)
                + scale.log_slopes()[own]
            )
            kept[rows.start + own] = logsumexp(each, axis=0) - np.log(len(each)) > as_outliers[rows][own]
        trimmed = self if (kept == weighting.kept).all() else Candidate.fit(weighting, self.u[None], kept)
        if kept.all():
            return trimmed
        # A point may also look wild only because the fit was let off reaching it.
        whole = Candidate.fit(weighting, self.u[None], np.ones(len(kept), bool))
        return max(trimmed, whole, key=lambda candidate: candidate.log_likelihood)

    @cached_property
    def _fitted(self) -> Array:
        """The model on the weighting's scale."""
        parts = zip(self.weighting.scales, self.weighting.sizes, self.weighting.problem.slices, strict=True)
        return np.concatenate([scale(self.predicted[rows]) / size for scale, size, rows in parts])


def find_candidates(problem: Problem, search: Search) -> list[tuple[Candidate, float]]:
    """Each weighting that is not hopeless, with its log prior. The first is the usual one."""
    ladders = [ladder(part) for part in problem.parts]
    rungs = [tuple(own[min(step, len(own) - 1)] for own in ladders) for step in range(max(map(len, ladders)))]
    found = [_from_search(problem, rungs[0], search)]
    lowest = [_from_search(problem, rungs.pop(), search)] if len(rungs) > 1 and LOGARITHM in rungs[-1] else []
    for knees in rungs[1:]:
        starts = np.array([candidate.u for candidate in (found[-1], *lowest)])
        found.append(Candidate.fit(Weighting.of(problem, knees), starts))
    found += lowest
    if (knees := _best_for_each(found)) not in [candidate.weighting.knees for candidate in found]:
        found.append(Candidate.fit(Weighting.of(problem, knees), np.array([candidate.u for candidate in found])))
    best = max(candidate.white_log_likelihood for candidate in found)
    usual, *others = found
    hopeful = [other.confirmed() for other in others if other.white_log_likelihood > best - _HOPELESS]
    admitted = [candidate for candidate in hopeful if _describes_the_data(candidate.weighting)]
    if admitted and not _may_choose_weights(admitted):
        admitted = []
    if hopeful and not admitted:
        # What is no outlier on the scale that suits the residuals best is none on the usual one.
        likeliest = max(hopeful, key=lambda candidate: candidate.log_likelihood)
        if (likeliest.weighting.kept & ~usual.weighting.kept).any() and likeliest.log_likelihood > usual.log_likelihood:
            usual = Candidate.fit(usual.weighting, usual.u[None], usual.weighting.kept | likeliest.weighting.kept)
    return [
        (usual.confirmed(), np.log(0.5) if others else 0.0),
        *((one, np.log(0.5 / len(others))) for one in admitted),
    ]


def _describes_the_data(weighting: Weighting) -> bool:
    """Small values deserve weight only if the model gets them within a factor of two, or close for their range."""
    return all(
        scale.knee == ladder(scale.as_read)[0]
        or size / (scale.knee or 1) < np.log(2)
        or size < 0.12 * np.ptp(scale.target)
        for scale, size in zip(weighting.scales, weighting.sizes, strict=True)
    )


def _best_for_each(candidates: list[Candidate]) -> tuple[float, ...]:
    """Experiments may differ in kind: each one's own best knee, or its usual one if that is close."""
    knees = []
    for number, rows in enumerate(candidates[0].weighting.problem.slices):
        merits = np.array([candidate.white_log_likelihoods[rows].sum() for candidate in candidates])
        knees.append(candidates[int(merits.argmax()) if merits.max() > merits[0] + 3 else 0].weighting.knees[number])
    return tuple(knees)


def _may_choose_weights(candidates: list[Candidate]) -> bool:
    """Slow errors are mostly the model's own misfit, and weights that they chose would let the fit leave the data.

    That risk is taken only for the sake of faint curves.
    """
    shares = softmax([candidate.log_likelihood for candidate in candidates])
    if shares @ [np.mean([mixture.mostly_white for mixture in one.mixtures]) for one in candidates] > 0.1:
        return True
    return has_faint_curves(candidates[0].weighting.problem)


def has_faint_curves(problem: Problem) -> bool:
    """Whether even weights would leave whole curves unheard."""
    peaks = [np.maximum.reduceat(np.abs(part.experiment.observed), part.curves.starts) for part in problem.parts]
    return any(own.max() > _UNHEARD * np.quantile(own, 0.25) for own in peaks)


def _from_search(problem: Problem, knees: tuple[float, ...], search: Search) -> Candidate:
    weighting = Weighting.of(problem, knees)
    optima = search(weighting.logarithmic, False)
    found = Candidate.fit(weighting, optima)
    # A few wild points can drag least squares so far that they no longer stand out.
    terms = np.sort(found.weighting.roots(found.standardised[None])[0] ** 2)
    if found.weighting.kept.all() and terms[-max(len(terms) // 20, 2) :].sum() <= _LED_BY_FEW * terms.sum():
        return found
    robust = Candidate.fit(weighting, search(weighting.logarithmic, True)[:1])
    return max(found, robust, key=lambda candidate: candidate.white_log_likelihood)


def _same_optimum(one: Weighting, other: Weighting) -> bool:
    """The sizes matter only between experiments, and against the limits of non-detects."""
    if (one.kept != other.kept).any():
        return False
    return (len(one.sizes) == 1 and not one.censored.any()) or np.allclose(one.sizes, other.sizes, rtol=0.03, atol=0)


def _shapes(scale: Scale, fitted: Array) -> Array:
    """Where a slow error may sit: everywhere, about the front, on it, or where the values are high."""
    shapes = [np.ones(len(fitted))]
    if scale.knee != LOGARITHM and not scale.is_given and np.ptp(fitted) > 1e-9:
        steepness = scale.part.curves.steepness(fitted)
        if scale.knee == EVEN and steepness.any():
            shapes += [np.sqrt(steepness / steepness.max()), steepness / steepness.max()]
        shapes.append(0.1 + 0.9 * np.abs(fitted) / np.abs(fitted).max())
    # An error on no more points than the fit can absorb would leave no trace, so no data could ever speak against it.
    fewest = len(scale.part.links) + _SPARE_POINTS
    return np.array([shapes[0], *(one for one in shapes[1:] if np.sum(one**2) ** 2 / np.sum(one**4) >= fewest)])
