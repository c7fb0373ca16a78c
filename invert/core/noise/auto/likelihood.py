"""The posterior under `auto`: the average over weightings of a sum of squares that is scaled to the errors."""

from __future__ import annotations

import copy

import numpy as np
from scipy.special import softmax

from forward.argument import Array
from invert.core.noise.auto.nodes import Nodes
from invert.core.noise.auto.selection import Selection
from invert.core.noise.auto.weighted_fit import Fitter, WeightedFit
from invert.core.noise.density import Density
from invert.core.search.objective import Objective, Terms

_NEGLIGIBLE = 0.004  # share of the posterior: too little to move the end of a 95% interval by a tenth of a sigma


class Adjusted:
    """One weighting's likelihood.

    A rise in the sum of squares is divided by the variance that the errors give the fit, in the direction in which the
    curve has moved (Chandler & Bate 2007). So the peak stays at least squares, and has the width of the fit's error.

    That variance is large because slow errors distort the tracer's curve: they shift it, and change its gain. They
    cannot stand in for a curve that is not there. As a trial curve loses the fitted front or peak, the variance
    therefore returns to that of independent errors, under which no curve at all is as unlikely as it looks.
    """

    def __init__(self, fit: WeightedFit, nodes: Nodes | None = None, log_prior: float = 0.0) -> None:
        self.fit, self.log_peak = fit, fit.log_likelihood + log_prior
        self._weighting = weighting = fit.weighting.condensed(nodes, fit.predicted)
        rows = slice(None) if nodes is None else nodes.rows
        self._at_optimum = weighting.standardised(fit.predicted[None, rows])
        self._least_squares = np.sum(weighting.deviance_residuals(self._at_optimum) ** 2)
        weights = weighting.working_residuals(self._at_optimum[0])[1]
        self._root_weights = np.sqrt(weights)

        self._variances, axes = fit.sandwich
        self._axes = fit.basis[rows] @ axes * self._root_weights[:, None]
        self._mean_variance = float(np.mean(self._variances)) if self._variances.size else 1.0

        # The signal is each experiment's fitted curve about its mean: one column for each.
        self._members = np.zeros((len(weights), len(weighting.scales)))
        for number, own in enumerate(weighting.problem.slices):
            self._members[own, number] = 1
        fitted, by_experiment = weighting.scaled(fit.predicted[None, rows]).T, self._members * weights[:, None]
        means = (by_experiment * fitted).sum(axis=0) / np.maximum(by_experiment.sum(axis=0), 1e-300)
        signal = self._members * (fitted - means) * self._root_weights[:, None]
        self._signal = signal / (np.sum(signal**2, axis=0) + 1)  # less than one sigma of signal is none to lose

    def __call__(self, predicted: Array) -> Array:
        standardised = self._weighting.standardised(predicted)
        roots, change = self._weighting.deviance_residuals(standardised), self._change(standardised)
        rise = np.einsum("ij,ij->i", roots, roots) - self._least_squares
        squares, along_axes = change**2 @ self._members, (change @ self._axes) ** 2

        signal_kept = np.clip(1 + change @ self._signal, 0, 1)
        variance = self._mean_variance - max(self._mean_variance - 1, 0) * (1 - signal_kept)
        whitened_squares = (squares / variance).sum(axis=1) + along_axes @ (
            1 / self._variances - 1 / self._mean_variance
        )
        return self.log_peak - rise / 2 * whitened_squares / (squares.sum(axis=1) + 1e-300)

    def whitened(self, predicted: Array) -> Array:
        """How far the curve has moved, in standard errors."""
        change, elsewhere = self._change(self._weighting.standardised(predicted)), self._mean_variance**-0.5
        return change * elsewhere + (change @ self._axes * (self._variances**-0.5 - elsewhere)) @ self._axes.T

    def _change(self, standardised: Array) -> Array:
        return (self._at_optimum - standardised) * self._root_weights


class Averaged(Density):
    """`components` are the weightings that matter, the heaviest first, and `shares` their shares of the posterior."""

    def __init__(self, selection: Selection, fitter: Fitter) -> None:
        problem = selection.default.weighting.problem
        super().__init__(problem, problem.space, fitter.spikes)
        self.selection, self.fitter = selection, fitter
        self.evaluated = fitter.nodes.problem if fitter.nodes else problem
        components = [Adjusted(fit, fitter.nodes, log_prior) for fit, log_prior in selection.with_log_priors]
        self.default = components[0]
        shares = softmax([self._log_evidence(one) for one in components]) if selection.others else np.ones(1)
        order = [at for at in np.argsort(-shares, kind="stable") if shares[at] > _NEGLIGIBLE]
        self.components, self.shares = [components[at] for at in order], shares[order] / shares[order].sum()

    @property
    def heaviest(self) -> WeightedFit:
        return self.components[0].fit

    def under_the_heaviest(self) -> Averaged:
        """The best fit is that of one weighting, even where another has a higher and narrower peak."""
        alone = copy.copy(self)
        alone.components = self.components[:1]
        return alone

    def covariance(self, component: Adjusted) -> Array:
        """Of the parameters under one weighting, with the variance of a flat prior wherever the data say nothing."""

        def terms(u: Array) -> Terms:
            return Terms.of(component.whitened(self.evaluated.predict(u))).joined(self.space.prior_terms(u)[0])

        return Objective(terms, self.space, self.problem.accuracy).covariance(component.fit.u)

    def whitened(self, predicted: Array, at: Array) -> Array:
        return self.components[0].whitened(predicted)

    def likelihood_terms(self, u: Array) -> Terms:
        """The curvature at each set is that of the component which is highest there."""
        with np.errstate(all="ignore"):
            predicted = self.evaluated.predict(u)
            each, w = np.array([one(predicted) for one in self.components]), np.full(predicted.shape, np.nan)
            for number, component in enumerate(self.components):
                if (is_highest := each.argmax(axis=0) == number).any():
                    w[is_highest] = component.whitened(predicted[is_highest])
            rest = -np.logaddexp.reduce(each, axis=0) - np.einsum("ij,ij->i", w, w) / 2
        return Terms(w, np.zeros((len(u), 1)), rest[:, None])

    def given(self, predicted: Array, u: Array) -> Array:
        return np.logaddexp.reduce([one(predicted) for one in self.components], axis=0)

    def _log_evidence(self, component: Adjusted) -> float:
        """By Laplace's approximation."""
        return component.log_peak + np.linalg.slogdet(self.covariance(component))[1] / 2
