"""Ordinary least squares with standard errors, from lmfit."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import lmfit
import numpy as np

from forward.argument import Array
from invert.core.priors import Space
from invert.core.problem import Problem
from invert.core.search.climb import STEP, Terms, climb

CENTRE = 10.0  # lmfit scales its steps by a parameter's value, so its variables are kept away from zero


@dataclass(frozen=True)
class LeastSquares:
    """Unweighted, over the detected values. What is not determined is NaN here, and null in a result."""

    values: Array
    stderr: Array
    ssq: float


def least_squares(problem: Problem, starts: Array) -> LeastSquares:
    """Rough values are taken as they were set, and so have no standard error."""
    if (exact := problem.nominal) is problem:
        return _solve(problem, starts)
    columns = [problem.names.index(name) for name in exact.names]
    exact.space = Space([problem.space.parameters[column] for column in columns])
    found = _solve(exact, starts[:, columns])
    values, stderr = problem.space.to_values(problem.space.start), np.full(len(problem.space), np.nan)
    values[columns], stderr[columns] = found.values, found.stderr
    return LeastSquares(values, stderr, found.ssq)


def _solve(problem: Problem, starts: Array) -> LeastSquares:
    space = problem.space
    detected = np.concatenate([part.experiment.detected for part in problem.parts])
    observed = np.concatenate([part.experiment.observed for part in problem.parts])[detected]
    level = max(part.level for part in problem.parts)
    unknown = np.full(len(space), np.nan)
    if len(observed) < len(space):
        return LeastSquares(unknown, unknown, np.nan)

    def terms(u: Array) -> Terms:
        return Terms.of((observed - problem.predict(u)[:, detected]) / level)

    start = climb(terms, space, starts, 1e-4)[0][0]
    minimizer, to_u = bounded_minimizer(
        lambda u: terms(u[None])[0][0], start, np.ones(len(space)), space.low, space.high
    )

    def jacobian(parameters: lmfit.Parameters) -> Array:
        """In one call of the model, where lmfit would make one for each parameter."""
        u = to_u(parameters)
        steps = np.where(u + STEP <= space.high, STEP, -STEP)
        w = terms(np.vstack([u, u + np.diag(steps)])).w
        slopes = (w[1:] - w[0]).T / steps
        return np.where(np.isfinite(slopes), slopes, 0)

    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        fitted = minimizer.least_squares(jac=jacobian, ftol=1e-9, xtol=1e-11, gtol=None, max_nfev=200 * len(space))
    u = to_u(fitted.params)
    stderr = np.array([parameter.stderr or np.nan for parameter in fitted.params.values()]) * space.slope(u)
    ssq = float(np.sum(terms(u[None])[0] ** 2)) * level**2
    return LeastSquares(space.to_values(u), stderr if len(observed) > len(space) else unknown, ssq)


def bounded_minimizer(
    residuals: Callable[[Array], Array], centre: Array, unit: Array, low: Array, high: Array
) -> tuple[lmfit.Minimizer, Callable[[lmfit.Parameters], Array]]:
    parameters = lmfit.Parameters()
    for number, (below, above) in enumerate(zip((low - centre) / unit, (high - centre) / unit, strict=True)):
        parameters.add(f"u{number}", CENTRE, min=CENTRE + below, max=CENTRE + above)

    def to_u(parameters: lmfit.Parameters) -> Array:
        return centre + unit * (np.array([parameter.value for parameter in parameters.values()]) - CENTRE)

    def objective(parameters: lmfit.Parameters) -> Array:
        # Where the model is undefined the step must fail; dropping those points would reward it.
        values = residuals(to_u(parameters))
        return np.where(np.isfinite(values), values, 1e6)

    return lmfit.Minimizer(objective, parameters), to_u
