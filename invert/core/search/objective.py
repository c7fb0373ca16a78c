"""A log density in the form that least-squares methods need, and what they return."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from forward.argument import Array
from invert.core.derivatives import Function, Stencil
from invert.core.priors import Space
from invert.core.problem import Problem

TOLERANCE = 1e-4  # in the log density: an optimum is then within about a hundredth of a standard error


class Terms(NamedTuple):
    """For a batch of sets, a log density as the sum of -(w² / 2 + log_scale), less a `rest` that adds no curvature."""

    w: Array  # standardised residuals
    log_scale: Array
    rest: Array

    @classmethod
    def of(cls, w: Array, log_scale: Array | None = None) -> Terms:
        nothing = np.zeros((len(w), 1))
        return cls(w, nothing if log_scale is None else log_scale, nothing)

    @property
    def value(self) -> Array:
        value = -(self.w**2 / 2 + self.log_scale).sum(axis=1) - self.rest[:, 0]
        return np.where(np.isfinite(value), value, -np.inf)

    def powered(self, power: float) -> Terms:
        return Terms(self.w * power**0.5, self.log_scale * power, self.rest * power)

    def joined(self, w: Array, rest: Array | float = 0.0) -> Terms:
        """Times a further density, such as a prior."""
        log_scale = self.log_scale
        if w.shape[1] and (log_scale.shape[1] > 1 or log_scale.any()):
            log_scale = np.hstack([np.broadcast_to(log_scale, self.w.shape), np.zeros(w.shape)])
        return Terms(np.hstack([self.w, w]) if w.shape[1] else self.w, log_scale, self.rest + rest)


class Score(NamedTuple):
    """The log density about each of several sets."""

    value: Array
    gradient: Array
    information: Array  # Fisher's
    mean_square: Array  # of w


class Optima(NamedTuple):
    """Local maxima, the highest first."""

    u: Array
    values: Array

    @classmethod
    def sorted(cls, u: Array, values: Array) -> Optima:
        order = np.argsort(-values, kind="stable")
        return cls(u[order], values[order])


@dataclass(frozen=True, eq=False)
class Objective:
    terms: Callable[[Array], Terms]
    space: Space
    accuracy: float  # of the model behind it
    is_cheap: bool = False

    @classmethod
    def of(cls, problem: Problem, terms: Callable[[Array], Terms]) -> Objective:
        return cls(terms, problem.space, problem.accuracy, problem.is_cheap)

    def __call__(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.terms(u).value

    def score(self, u: Array, central: bool = False) -> Score:
        stencil = Stencil(u, self.accuracy, self.space.bounds, central)
        with np.errstate(all="ignore"):
            (w, dw), (log_scale, dlog), (rest, drest) = map(stencil.apply, self.terms(stencil.points))
            value, w = Terms(w, log_scale, rest).value, w[:, None]
            gradient = -(w * dw + dlog).sum(axis=2) - drest[..., 0]
            if not (usable := np.isfinite(gradient)).all():  # a direction in which the model ends cannot be followed
                gradient, w = np.where(usable, gradient, 0), np.nan_to_num(w)
                dw, dlog = np.where(usable[..., None], dw, 0), np.where(usable[..., None], dlog, 0)
            if dlog.any():  # a normal distribution whose mean and scale both move
                dw = dw + w * dlog
                information = dw @ dw.mT + 2 * dlog @ dlog.mT
            else:
                information = dw @ dw.mT
            return Score(value, gradient, information, np.mean(w[:, 0] ** 2, axis=1))

    def as_residuals(self, start: Array) -> Function:
        """For lmfit. What is no square rides along as one more residual, so their sum is -2 log density + constant."""
        w, log_scale, rest = self.terms(start[None])
        # It keeps that residual real until every scale has shrunk by a factor of e^20.
        offset = 20 * w.shape[1] - np.broadcast_to(log_scale, w.shape).sum() - rest.sum()

        def residuals(u: Array) -> Array:
            w, log_scale, rest = self.terms(u)
            others = np.broadcast_to(log_scale, w.shape).sum(axis=1, keepdims=True) + rest + offset
            return np.hstack([w, np.sqrt(2 * np.maximum(others, 0))])

        return residuals

    def covariance(self, u: Array) -> Array:
        """Of the normal approximation at one set."""
        return self.space.covariances(self.score(u[None]).information)[0]


class Optimiser(Protocol):
    """The half of an engine that finds optima."""

    def search(self, objective: Objective, known: Array) -> Optima:
        """Anywhere within the bounds. `known` are the optima of like objectives, and may be empty."""

    def refine(self, objective: Objective, starts: Array, tolerance: float) -> Optima:
        """From each start, until a step would gain less than `tolerance` in the log density."""
