"""A model's values between the parameter sets at which it was run, and where they can be trusted.

Each of those sets is left out in turn. The interpolant serves only beside sets whose likelihood it then got right.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from forward.argument import Array

_MOST_TERMS = 130  # of the polynomial, which also needs four sets for each
_BULK = 4.0  # drop in the log likelihood, within which the tolerance holds in full
_NEIGHBOURS = 3  # nearest sets that must all be right


class Interpolant:
    """A polyharmonic spline (r^5) with a polynomial, for each observation in its value or its logarithm."""

    def __init__(self, u: Array, predicted: Array, log_likelihood: Callable[[Array], Array], tolerance: float) -> None:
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

        # Rippa's (1999) formula gives the error at each set, had it been left out.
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
        allowed = tolerance * np.exp(np.clip((exact.max() - exact - _BULK - dimension / 2) / 2, 0, 4))
        self._is_right = error < allowed
        np.fill_diagonal(squares, np.inf)
        # A set is trusted as far as its neighbours lie, and up to three times as far if all were right with a margin.
        nearest = np.argpartition(squares, _NEIGHBOURS, axis=1)[:, : _NEIGHBOURS + 1]
        margins = allowed / (error + 1e-12)
        margins = np.minimum(margins, margins[nearest].min(axis=1))
        self._reach = np.take_along_axis(squares, nearest, 1).max(axis=1) * np.clip(np.sqrt(margins), 1, 9)

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """The values, and for each set whether they can be trusted."""
        basis, squares = self._basis(u)
        values, is_trusted, sets = basis @ self._weights, np.ones(len(u), bool), np.arange(len(u))
        np.exp(values, out=values, where=self._is_logarithmic)
        for rank in range(_NEIGHBOURS):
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
