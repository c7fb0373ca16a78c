"""A weighted sum of squares over all experiments."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from forward.argument import Array
from invert.core.noise.auto.nodes import Nodes
from invert.core.noise.auto.transform import LOGARITHM, Scale
from invert.core.noise.errors import LOG_ROOT_TWO_PI
from invert.core.problem import Problem

_LEAST_INFORMATION = 1e-4  # of a non-detect, against a measurement: the model then lies over 4 sigma below its limit


@dataclass(frozen=True, eq=False)
class Weighting:
    """Each experiment is on its own scale, and in units of its own sigma."""

    problem: Problem
    scales: list[Scale]
    sigmas: list[float]
    counts: Array  # of the measurements for which each row stands: none for an outlier, and many for a node
    offsets: Array | float = 0.0  # that turn a node's own residual into the mean of those about it

    @classmethod
    def of(cls, problem: Problem, transitions: tuple[float, ...]) -> Weighting:
        scales = [Scale.of(part, one) for part, one in zip(problem.parts, transitions, strict=True)]
        return cls(problem, scales, [1.0] * len(scales), np.ones(problem.size))

    @property
    def transitions(self) -> tuple[float, ...]:
        return tuple(scale.transition for scale in self.scales)

    @property
    def logarithmic(self) -> tuple[bool, ...]:
        return tuple(transition == LOGARITHM for transition in self.transitions)

    @cached_property
    def kept(self) -> Array:
        return self.counts > 0

    @cached_property
    def censored(self) -> Array:
        return ~np.concatenate([scale.part.experiment.detected for scale in self.scales])

    @cached_property
    def sides(self) -> Array:
        return np.concatenate([scale.part.experiment.sides for scale in self.scales])

    def experiments(self) -> Iterator[tuple[Scale, float, slice]]:
        return zip(self.scales, self.sigmas, self.problem.slices, strict=True)

    def scaled(self, predicted: Array) -> Array:
        """The model on these scales, in sigmas; as (sets, rows)."""
        each = [scale(predicted[:, rows]) * (1 / sigma) for scale, sigma, rows in self.experiments()]
        return each[0] if len(each) == 1 else np.hstack(each)

    def standardised(self, predicted: Array) -> Array:
        """The residuals, as (sets, rows)."""
        return self._target - self.scaled(predicted)

    def deviance_residuals(self, standardised: Array) -> Array:
        """Their squares add up to -2 log L: a non-detect counts as the chance of falling below its limit."""
        roots = standardised
        if (limits := np.flatnonzero(self.censored)).size:
            roots = roots.copy()
            roots[:, limits] = -np.sqrt(-2 * log_ndtr(standardised[:, limits] * self.sides[limits]))
        return roots if self._root_counts is None else roots * self._root_counts

    def residuals(self, u: Array) -> Array:
        return self.deviance_residuals(self.standardised(self.problem.predict(u)))

    def working_residuals(self, standardised: Array) -> tuple[Array, Array]:
        """Each row as a measured value, as in reweighted least squares: its residual, and its weight.

        A non-detect is the one with the same score and information.
        """
        residuals, weights = standardised.copy(), self.counts.copy()
        margin = np.clip((standardised * self.sides)[self.censored], -1e3, 6)  # beyond these, rounding takes over
        mills_ratio = np.exp(-(margin**2) / 2 - LOG_ROOT_TWO_PI - log_ndtr(margin))
        information = np.clip(mills_ratio * (mills_ratio + margin), 1e-12, 1)
        residuals[self.censored] = -mills_ratio / information * self.sides[self.censored]
        weights[self.censored] *= np.where(information > _LEAST_INFORMATION, information, 0)
        return residuals, weights

    def log_constants(self) -> Array:
        """What each row's log likelihood adds to minus half the square of its deviance residual."""
        jacobians = np.concatenate([scale.log_jacobians() for scale in self.scales])
        sigmas = np.repeat(self.sigmas, [len(scale.target) for scale in self.scales])
        return jacobians - (np.log(sigmas) + LOG_ROOT_TWO_PI) * ~self.censored

    def rescaled(self, predicted: Array, kept: Array) -> Weighting:
        """With these rows, and with the sigmas that they show about a fit."""
        sigmas = []
        for scale, _, rows in self.experiments():
            # An experiment pays for its own parameters, and for its share of the common ones.
            own = len(scale.part.experiment.free)
            fitted_count = own + (len(scale.part.links) - own) * len(scale.target) / self.problem.size
            sigmas.append(scale.likeliest_sigma(scale.target - scale(predicted[rows]), kept[rows], fitted_count))
        return replace(self, sigmas=sigmas, counts=kept.astype(float))

    def condensed(self, nodes: Nodes | None, predicted: Array) -> Weighting:
        """Over the nodes alone. Its sum of squares changes as this one does, when the curve moves from `predicted`."""
        if nodes is None:
            return self
        standardised, counts = self.standardised(predicted[None])[0], nodes.shares @ self.counts
        means = nodes.shares @ (self.counts * standardised) / np.maximum(counts, 1e-300)
        offsets = np.where(self.censored[nodes.rows], 0, means - standardised[nodes.rows])
        scales = [scale.rows(index) for scale, index in zip(self.scales, nodes.indexes, strict=True)]
        return Weighting(nodes.problem, scales, self.sigmas, counts, offsets)

    @cached_property
    def _target(self) -> Array:
        return np.concatenate([scale.target / sigma for scale, sigma, _ in self.experiments()]) + self.offsets

    @cached_property
    def _root_counts(self) -> Array | None:
        return None if (self.counts == 1).all() else np.sqrt(self.counts)
