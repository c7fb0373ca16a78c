"""One weighting at its optimum, and the variance of that optimum under every plausible kind of error."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri

from forward.argument import Array
from invert.core.derivatives import slopes
from invert.core.noise.auto import kinds, outliers
from invert.core.noise.auto.bins import Bins
from invert.core.noise.auto.mixture import ErrorMixture, Residuals
from invert.core.noise.auto.nodes import Nodes
from invert.core.noise.auto.weighting import Weighting
from invert.core.noise.errors import LOG_ROOT_TWO_PI
from invert.core.search.objective import TOLERANCE, Objective, Optimiser, Terms
from invert.core.spikes import SpikePrior

_MOST_REWEIGHTINGS = 4  # the outliers and sigmas have settled by then, or they alternate
_SAME_SIGMA = 0.03  # a change in an experiment's sigma that moves no optimum noticeably
_ANCHOR = 0.1  # times a rough value's own precision: it holds the value where it was set only if the data do not care
_COLLINEAR = 1e-5  # singular value of the normalised Jacobian, below which finite differences cannot tell a direction
_BISECTIONS = 14  # bring a standard deviation within 0.1%


@dataclass(frozen=True, eq=False)
class Fitter:
    """What the weighted fits of one problem share."""

    optimiser: Optimiser
    nodes: Nodes | None
    spikes: SpikePrior
    tolerance: float = TOLERANCE

    def fit(self, weighting: Weighting, starts: Array, kept: Array | None = None) -> WeightedFit:
        """Without the rows that are suspect, unless those to be `kept` are named."""
        problem, u = weighting.problem, starts
        predicted, last = problem.predict(starts[:1])[0], None
        for _ in range(_MOST_REWEIGHTINGS):
            weighting = weighting.rescaled(
                predicted, ~outliers.suspects(weighting, predicted) if kept is None else kept
            )
            if last is not None and _has_the_same_optimum(last, weighting):
                break
            objective = self._objective(weighting.condensed(self.nodes, predicted))
            u = self.optimiser.refine(objective, u, self.tolerance).u[:1]
            predicted, last = problem.predict(u)[0], weighting
        else:
            weighting = weighting.rescaled(predicted, weighting.kept)
        return WeightedFit(weighting, u[0], predicted)

    def confirm_outliers(self, fit: WeightedFit) -> WeightedFit:
        """With those suspects back in that some likely kind of error could have produced."""
        weighting = fit.weighting
        if weighting.kept.all():
            return fit
        kept = weighting.kept | fit.is_plausible_error()
        trimmed = fit if (kept == weighting.kept).all() else self.fit(weighting, fit.u[None], kept)
        if kept.all():
            return trimmed
        # A point may also look wild only because the fit was let off reaching it.
        whole = self.fit(weighting, fit.u[None], np.ones(len(kept), bool))
        return max(trimmed, whole, key=lambda one: one.log_likelihood)

    def _objective(self, weighting: Weighting) -> Objective:
        def terms(u: Array) -> Terms:
            anchors = _ANCHOR * weighting.problem.space.measured_terms(u)
            return Terms.of(weighting.residuals(u)).joined(anchors).joined(self.spikes.terms(u))

        return Objective.of(weighting.problem, terms)


@dataclass(frozen=True, eq=False)
class WeightedFit:
    weighting: Weighting
    u: Array
    predicted: Array

    @cached_property
    def standardised(self) -> Array:
        return self.weighting.standardised(self.predicted[None])[0]

    @cached_property
    def deviances(self) -> Array:
        return self.weighting.deviance_residuals(self.standardised[None])[0] ** 2

    @cached_property
    def independent_log_likelihoods(self) -> Array:
        """Of each row, if the errors are independent."""
        weighting = self.weighting
        return np.where(weighting.kept, weighting.log_constants() - self.deviances / 2, outliers.log_density(weighting))

    @property
    def independent_log_likelihood(self) -> float:
        return float(self.independent_log_likelihoods.sum())

    @cached_property
    def weights(self) -> Array:
        return self.weighting.working_residuals(self.standardised)[1]

    @cached_property
    def basis(self) -> Array:
        """The directions in which the fit can move the model, as (rows, directions), orthonormal under `weights`."""
        weighting, problem = self.weighting, self.weighting.problem
        jacobian = slopes(
            lambda u: weighting.scaled(problem.predict(u)), self.u[None], problem.accuracy, problem.space.bounds, True
        )[0].T
        jacobian = np.where(np.isfinite(jacobian), jacobian, 0)
        lengths = np.sqrt(self.weights @ jacobian**2)
        # A central difference is right to about the 2/3 power of the model's accuracy.
        is_felt = lengths > problem.accuracy ** (2 / 3) * np.sqrt(self.weights @ self._scaled**2)
        jacobian = jacobian[:, is_felt] / lengths[is_felt]
        _, singular, axes = np.linalg.svd(jacobian * np.sqrt(self.weights)[:, None], full_matrices=False)
        return jacobian @ (axes[singular > _COLLINEAR].T / singular[singular > _COLLINEAR])

    @cached_property
    def mixtures(self) -> list[ErrorMixture]:
        """One for each experiment."""
        random, mixtures = np.random.default_rng(0), []
        values, weights = self.weighting.working_residuals(self.standardised)
        for scale, sigma, rows in self.weighting.experiments():
            residuals = Residuals(
                values=values[rows],
                weights=weights[rows],
                basis=self.basis[rows],
                envelopes=kinds.envelopes(scale, self.predicted[rows]),
                bins=Bins(scale.part.curves, weights[rows], self._scaled[rows]),
                has_given_sigma=scale.has_given_sigma,
                signal=max(float(np.ptp(self._scaled[rows])), 1.0),
                least_sigma=scale.least_sigma / sigma,
            )
            mixtures.append(ErrorMixture(residuals, random))
        return mixtures

    @cached_property
    def sandwich(self) -> tuple[Array, Array]:
        """In the `basis`: the variances and axes of the normal distribution with the fit's own 95% intervals."""
        axes = np.linalg.eigh(sum(mixture.typical_covariance() for mixture in self.mixtures))[1]
        deviations = np.sqrt(sum(mixture.variances(axes) for mixture in self.mixtures))
        low, high = np.log(deviations.min(axis=0)), np.log(deviations.max(axis=0))
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_too_wide = ndtr(ndtri(0.975) * np.exp(middle) / deviations).mean(axis=0) > 0.975
            low, high = np.where(is_too_wide, low, middle), np.where(is_too_wide, middle, high)
        return np.exp(low + high), axes

    @cached_property
    def log_likelihood(self) -> float:
        """At the optimum, averaged over the kinds of error."""
        log_bayes_factor = sum(mixture.log_bayes_factor for mixture in self.mixtures)
        return self.independent_log_likelihood + log_bayes_factor - np.log(self.sandwich[0]).sum() / 2

    @property
    def chance_of_independence(self) -> float:
        return float(np.mean([mixture.chance_of_independence for mixture in self.mixtures]))

    def is_plausible_error(self) -> Array:
        """For each row that was set aside: whether its predictive density is above that of an outlier."""
        weighting, (variances, axes) = self.weighting, self.sandwich
        is_plausible, as_outliers = np.zeros(len(self.predicted), bool), outliers.log_density(weighting)
        for (scale, sigma, rows), mixture in zip(weighting.experiments(), self.mixtures, strict=True):
            own = np.flatnonzero(~weighting.kept[rows])
            at = rows.start + own
            variance = mixture.row_variances(own) + (self.basis[at] @ axes) ** 2 @ variances
            z = self.standardised[at] / np.sqrt(variance)
            as_values = -(z**2) / 2 - np.log(sigma * np.sqrt(variance)) - LOG_ROOT_TWO_PI
            each = np.where(weighting.censored[at], log_ndtr(z * weighting.sides[at]), as_values)
            as_errors = logsumexp(each, axis=0) - np.log(len(each)) + scale.log_jacobians()[own]
            is_plausible[at] = as_errors > as_outliers[at]
        return is_plausible

    @cached_property
    def _scaled(self) -> Array:
        return self.weighting.scaled(self.predicted[None])[0]


def _has_the_same_optimum(one: Weighting, other: Weighting) -> bool:
    """The sigmas matter only between experiments, and against the limits of non-detects."""
    if (one.kept != other.kept).any():
        return False
    if len(one.sigmas) == 1 and not one.censored.any():
        return True
    return bool(np.allclose(one.sigmas, other.sigmas, rtol=_SAME_SIGMA, atol=0))
