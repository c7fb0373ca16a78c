"""A cheap stand-in for a costly model, used only where it has been shown to give the same posterior.

The model's values are interpolated between the parameter sets at which it was run. Each of those is left out in turn,
and the stand-in serves only beside sets whose likelihood it then got right. Everywhere else the model is run,
in its rough mode. In the end, draws are checked against the exact posterior.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.noise.density import Density

TOLERANCE = 0.03  # in the log density; that moves a quantile by about a hundredth of a standard deviation
_MOST_SETS, _MOST_TERMS, _MOST_VALUES, _MOST_PARAMETERS = 420, 130, 3000, 10
_LONG_CURVE = 250  # points, for which even a closed form costs more than interpolating
_BULK, _IRRELEVANT = 4.0, 40.0  # drops in the log likelihood
_RUNS_PER_PARAMETER = 20
_CHECKED_DRAWS = (16, 80)  # at first, and in all if there is any doubt
_VOUCHERS = 3  # nearest sets that must all be right


def is_worthwhile(posterior: Density) -> bool:
    problem = posterior.evaluated
    is_costly = problem.size > _LONG_CURVE or not all(part.is_closed_form for part in problem.parts)
    return is_costly and problem.size <= _MOST_VALUES and len(problem.space) <= _MOST_PARAMETERS


class Emulated:
    """A posterior's log density. It changes only in `learn`, so between two calls of that a chain has one target."""

    def __init__(self, posterior: Density, peak: Array) -> None:
        self.posterior, self._peak = posterior, peak
        self._runs: list[tuple[Array, Array]] = []
        self._interpolant: _Interpolant | None = None
        self._asked = self._run = 0
        self._is_given_up = False

    @property
    def first_runs(self) -> int:
        """Enough to learn a narrow posterior from."""
        return _RUNS_PER_PARAMETER * (len(self.posterior.evaluated.space) + 1)

    def __call__(self, u: Array) -> Array:
        with roughly():
            return self.posterior(u, self._predict)

    def learn(self) -> None:
        """From the latest runs of the model, and some of the earlier ones. It gives up where it spares few runs."""
        is_complete = self._interpolant is not None and len(self._runs[0][0]) > _MOST_SETS / 2
        if is_complete and self._run > 0.6 * self._asked:
            self._interpolant, self._is_given_up = None, True
        if self._is_given_up or self._run <= 0.02 * self._asked:
            return
        self._asked = self._run = 0
        u, predicted = (np.vstack(parts) for parts in zip(*self._runs, strict=True))
        heights = self._log_likelihood(predicted)
        useful = np.flatnonzero(heights > np.nanmax(heights) - _IRRELEVANT - 2 * u.shape[1])
        useful = useful[np.sort(np.unique(u[useful], axis=0, return_index=True)[1])]
        useful = useful[np.unique(np.linspace(0, len(useful) - 1, min(len(useful), _MOST_SETS)).astype(int))]
        self._runs = [(u[useful], predicted[useful])]
        if len(useful) > 12 * u.shape[1]:
            self._interpolant = _Interpolant(u[useful], predicted[useful], self._log_likelihood)

    def holds_at(self, draws: Array) -> bool:
        """By the rms difference from the exact log density."""
        few, many = _CHECKED_DRAWS
        spread = draws[np.linspace(0, len(draws) - 1, many).astype(int)]
        errors = self(spread[:: many // few]) - self.posterior(spread[:: many // few])
        return bool(errors.std() < TOLERANCE / 6 or (self(spread) - self.posterior(spread)).std() < 2 * TOLERANCE)

    def _predict(self, u: Array) -> Array:
        if self._interpolant:
            predicted, is_trusted = self._interpolant(u)
        else:
            predicted, is_trusted = np.empty((len(u), self.posterior.evaluated.size)), np.zeros(len(u), bool)
        self._asked, self._run = self._asked + len(u), self._run + int((~is_trusted).sum())
        if not is_trusted.all():
            predicted[~is_trusted] = self.posterior.evaluated.predict(u[~is_trusted])
            if len(self._runs) < 200 and not self._is_given_up:
                self._runs.append((u[~is_trusted], predicted[~is_trusted]))
        return predicted

    def _log_likelihood(self, predicted: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.posterior.given(predicted, np.tile(self._peak, (len(predicted), 1)))


class _Interpolant:
    """A polyharmonic spline with a polynomial, for each observation in its value or its logarithm."""

    def __init__(self, u: Array, predicted: Array, log_likelihood: Callable[[Array], Array]) -> None:
        count, dimension = u.shape
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(u.T)))
        self._centre, self._whitener = (
            u.mean(axis=0),
            axes / np.sqrt(dimension * np.maximum(variances, 1e-14 * variances[-1])),
        )
        degree = max(k for k in range(1, 6) if k < 3 or math.comb(dimension + k, k) <= min(count / 4, _MOST_TERMS))
        self._factors = np.array(list(itertools.combinations_with_replacement(range(dimension + 1), degree)))
        self._points = (u - self._centre) @ self._whitener
        basis, squares = self._basis(u)
        system = np.vstack([basis, np.hstack([basis[:, count:].T, np.zeros((len(self._factors),) * 2)])])
        inverse = np.linalg.inv(system - 1e-11 * np.diag(np.arange(len(system)) < count))[:, :count]

        # Rippa's formula gives the error at each set, had it been left out.
        logarithms = np.log(np.maximum(predicted, 1e-300))
        plain, logarithmic = inverse @ predicted, inverse @ logarithms
        by_value = predicted - plain[:count] / np.diag(inverse)[:, None]
        by_logarithm = np.exp(np.minimum(logarithms - logarithmic[:count] / np.diag(inverse)[:, None], 600))
        errors = np.sort(np.abs([by_value - predicted, by_logarithm - predicted]), axis=1)[:, int(0.8 * count)]
        self._is_logarithmic = (errors[1] < errors[0]) & (predicted > 0).all(axis=0)
        self._weights = np.where(self._is_logarithmic, logarithmic, plain)
        exact = log_likelihood(predicted)
        error = np.abs(log_likelihood(np.where(self._is_logarithmic, by_logarithm, by_value)) - exact)
        # Far down the slopes, an error counts for as little as the density there.
        allowed = TOLERANCE * np.exp(np.clip((exact.max() - exact - _BULK - dimension / 2) / 2, 0, 4))
        self._is_right = error < allowed
        np.fill_diagonal(squares, np.inf)
        # A set vouches as far as its neighbours, and farther if they were all right with a margin.
        nearest = np.argpartition(squares, _VOUCHERS, axis=1)[:, : _VOUCHERS + 1]
        margins = allowed / (error + 1e-12)
        margins = np.minimum(margins, margins[nearest].min(axis=1))
        self._reach = np.take_along_axis(squares, nearest, 1).max(axis=1) * np.clip(np.sqrt(margins), 1, 9)

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """The values, and for each set whether they are vouched for."""
        basis, squares = self._basis(u)
        values, is_trusted, sets = basis @ self._weights, np.ones(len(u), bool), np.arange(len(u))
        np.exp(values, out=values, where=self._is_logarithmic)
        for rank in range(_VOUCHERS):
            nearest = squares.argmin(axis=1)
            is_trusted &= self._is_right[nearest] & (rank > 0 or squares[sets, nearest] < self._reach[nearest])
            squares[sets, nearest] = np.inf
        return values, is_trusted

    def _basis(self, u: Array) -> tuple[Array, Array]:
        points = (u - self._centre) @ self._whitener
        squares = points @ (-2 * self._points.T)
        squares += (points**2).sum(axis=1)[:, None]
        squares += (self._points**2).sum(axis=1)
        np.abs(squares, out=squares)
        monomials = np.column_stack([np.ones(len(u)), points])[:, self._factors].prod(axis=-1)
        return np.hstack([np.sqrt(squares) * squares * squares, monomials]), squares
