"""The posterior under `auto`: the average over weightings of a sum of squares that is scaled to the errors."""

from __future__ import annotations

import copy

import numpy as np
from scipy.special import ndtri, softmax, stdtrit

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
        residuals, weights = weighting.working_residuals(self._at_optimum[0])
        self._root_weights = np.sqrt(weights)

        # A product with this sums over the rows of each experiment.
        self._members = np.zeros((len(weights), len(weighting.scales)))
        for number, own in enumerate(weighting.problem.slices):
            self._members[own, number] = 1
        self._least_squares = weighting.deviance_residuals(self._at_optimum) ** 2 @ self._members

        variances, axes = fit.sandwich
        self._axes = fit.basis[rows] @ axes * self._root_weights[:, None]
        self._variances = variances if variances.size else np.ones(1)
        self._mean_variance = float(np.mean(self._variances))
        self._shrinkage = variances**-0.5 - self._mean_variance**-0.5
        # Even independent errors give a variance above 1, as Student's t has, because their sigma is estimated.
        independent = (stdtrit(sum(mixture.degrees for mixture in fit.mixtures), 0.975) / ndtri(0.975)) ** 2
        self._slow_variance = max(self._mean_variance - independent, 0)

        self._pulls = self._pulls_between_experiments(residuals * self._root_weights)
        self._signals = self._signals_of(weighting.scaled(fit.predicted[None, rows])[0], weights)

    def __call__(self, predicted: Array) -> Array:
        """Each experiment is judged by itself, so that a second solution for one does not loosen the others."""
        standardised = self._weighting.standardised(predicted)
        change = self._change(standardised)
        along_axes, squares = change @ self._axes, change**2 @ self._members
        rise = self._weighting.deviance_residuals(standardised) ** 2 @ self._members - self._least_squares
        rise += 2 * along_axes @ self._pulls

        whitened_squares = self._whiten(change, along_axes) ** 2 @ self._members
        precision = np.clip(whitened_squares / (squares + 1e-300), 1 / self._variances.max(), 1 / self._variances.min())
        signal_lost = np.clip(-change @ self._signals, 0, 1)
        regained = 1 / (self._mean_variance - signal_lost * self._slow_variance) - 1 / self._mean_variance
        return self.log_peak - (whitened_squares + precision * (rise - squares) + regained * rise).sum(axis=1) / 2

    def whitened(self, predicted: Array) -> Array:
        """How far the curve has moved, in standard errors."""
        change = self._change(self._weighting.standardised(predicted))
        return self._whiten(change, change @ self._axes)

    def _change(self, standardised: Array) -> Array:
        return (self._at_optimum - standardised) * self._root_weights

    def _whiten(self, change: Array, along_axes: Array) -> Array:
        """Off the axes of the fit, the variance is the mean of those along them."""
        return change * self._mean_variance**-0.5 + (along_axes * self._shrinkage) @ self._axes.T

    def _pulls_between_experiments(self, residuals: Array) -> Array:
        """As (axes, experiments): the part of each one's score that the others balance. It is no misfit of its own."""
        scores = self._axes.T @ (self._members * residuals[:, None])
        unbalanced = self._axes @ scores.sum(axis=1)  # as at a bound
        return scores - self._axes.T @ (self._members * unbalanced[:, None])

    def _signals_of(self, fitted: Array, weights: Array) -> Array:
        """As (rows, experiments): each fitted curve about its mean, scaled to regress a change on it."""
        means = (weights * fitted) @ self._members / np.maximum(weights @ self._members, 1e-300)
        signals = self._members * (fitted[:, None] - means) * self._root_weights[:, None]
        return signals / (np.sum(signals**2, axis=0) + 1)  # less than one sigma of signal is none to lose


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
