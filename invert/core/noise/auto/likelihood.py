"""The posterior under `auto`: the average over weightings of a sum of squares that is scaled to the errors."""

from __future__ import annotations

import copy

import numpy as np
from scipy.special import chdtri, softmax

from forward.argument import Array
from invert.core.noise.auto.candidates import Candidate, has_faint_curves
from invert.core.noise.density import Density
from invert.core.problem import Problem
from invert.core.search.climb import Terms, score

_NEGLIGIBLE = 0.004  # share of the posterior


class Adjusted:
    """One weighting's likelihood.

    A rise in the sum of squares counts for as much as the errors allow in the direction in which the curve has moved
    (Chandler & Bate 2007). So the peak stays at least squares, and its width is that of the fit's real error.
    """

    def __init__(self, candidate: Candidate, log_prior: float) -> None:
        self.candidate, self.height = candidate, candidate.log_likelihood + log_prior
        variances, axes = candidate.covariance
        self._root_worth = np.sqrt(candidate.worth)
        self._axes = candidate.basis @ axes * self._root_worth[:, None]
        self._elsewhere = float(np.mean(variances)) if variances.size else 1.0
        self._extra = 1 / variances - 1 / self._elsewhere

    def __call__(self, predicted: Array) -> Array:
        weighting = self.candidate.weighting
        standardised = weighting.standardised(predicted)
        roots, moved = weighting.roots(standardised), self._moved(standardised)
        rise = np.einsum("ij,ij->i", roots, roots) - self.candidate.squares
        distance = np.einsum("ij,ij->i", moved, moved) + 1e-300
        return self.height - rise / 2 * (1 / self._elsewhere + (moved @ self._axes) ** 2 @ self._extra / distance)

    def whitened(self, predicted: Array) -> Array:
        """How far the curve has moved, in standard errors."""
        moved = self._moved(self.candidate.weighting.standardised(predicted))
        elsewhere = self._elsewhere**-0.5
        return (
            moved * elsewhere + (moved @ self._axes * (np.sqrt(self._extra + elsewhere**2) - elsewhere)) @ self._axes.T
        )

    def _moved(self, standardised: Array) -> Array:
        return (standardised - self.candidate.standardised) * self._root_worth


class Averaged(Density):
    """`components` are the weightings that matter, the heaviest first, and `shares` their shares of the posterior."""

    def __init__(self, problem: Problem, candidates: list[tuple[Candidate, float]]) -> None:
        super().__init__(problem, problem.space)
        components = [Adjusted(*pair) for pair in candidates]
        self.usual, shares = components[0], softmax([self._log_mass(one) for one in components])
        order = [at for at in np.argsort(-shares, kind="stable") if shares[at] > _NEGLIGIBLE]
        self.components, self.shares = [components[at] for at in order], shares[order] / shares[order].sum()

    @property
    def lead(self) -> Candidate:
        return self.components[0].candidate

    def under_the_lead(self) -> Averaged:
        """The best fit is that of one weighting, the heaviest, even where another has a higher and narrower peak."""
        alone = copy.copy(self)
        alone.components = self.components[:1]
        return alone

    def covariance(self, component: Adjusted) -> Array:
        """Of the parameters under one weighting, with the variance of a flat prior wherever the data say nothing."""

        def terms(u: Array) -> Terms:
            return Terms.of(np.hstack([component.whitened(self.problem.predict(u)), self.space.prior_terms(u)[0]]))

        return self.space.covariances(score(terms, self.space, component.candidate.u[None]).information)[0]

    def has_outgrown_the_usual(self) -> bool:
        """Whether the usual weights are deaf to faint curves, or differ by no more than their larger errors explain."""
        if any(mixture.mostly_white < 0.5 for mixture in self.lead.mixtures):
            return False
        drop = self.usual.height - self.usual(self.lead.predicted[None])[0]
        return has_faint_curves(self.problem) or bool(2 * drop < chdtri(len(self.space), 0.001))

    def whitened(self, predicted: Array, at: Array) -> Array:
        return self.components[0].whitened(predicted)

    def likelihood_terms(self, u: Array) -> Terms:
        with np.errstate(all="ignore"):
            predicted = self.problem.predict(u)
            each, w = np.array([one(predicted) for one in self.components]), np.full(predicted.shape, np.nan)
            for number, component in enumerate(self.components):
                if (leads := each.argmax(axis=0) == number).any():
                    w[leads] = component.whitened(predicted[leads])
            rest = -np.logaddexp.reduce(each, axis=0) - np.einsum("ij,ij->i", w, w) / 2
        return Terms(w, np.zeros((len(u), 1)), rest[:, None])

    def given(self, predicted: Array, u: Array) -> Array:
        return np.logaddexp.reduce([one(predicted) for one in self.components], axis=0)

    def _log_mass(self, component: Adjusted) -> float:
        return component.height + np.linalg.slogdet(self.covariance(component))[1] / 2
