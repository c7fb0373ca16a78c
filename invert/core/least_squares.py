"""What lmfit contributes: ordinary least squares with standard errors, and profile-likelihood intervals."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import lmfit
import numpy as np
from scipy import stats

from forward.argument import Array
from invert.core.climb import climb
from invert.core.posterior import Posterior
from invert.core.problem import Problem

_CENTRE = 10.0  # lmfit scales its steps by a parameter's value, so its variables are kept away from zero


@dataclass(frozen=True)
class LeastSquares:
    """Unweighted, over the detected values. What is not determined is NaN here, and null in a result."""

    values: Array
    stderr: Array
    ssq: float


def least_squares(problem: Problem, starts: Array) -> LeastSquares:
    space = problem.space
    detected = np.concatenate([part.experiment.detected for part in problem.parts])
    observed = np.concatenate([part.experiment.observed for part in problem.parts])[detected]
    level = max(part.level for part in problem.parts)
    unknown = np.full(len(space), np.nan)
    if len(observed) < len(space):
        return LeastSquares(unknown, unknown, np.nan)

    def terms(u: Array) -> tuple[Array, Array]:
        predicted = np.hstack([part.predict(space.by_name(u)) for part in problem.parts])
        return (observed - predicted[:, detected]) / level, np.zeros((len(u), 1))

    start = climb(terms, space, starts, 1e-4)[0][0]
    minimizer, to_u = _minimizer(lambda u: terms(u[None])[0][0], start, np.ones(len(space)), space.low, space.high)
    with warnings.catch_warnings(action="ignore"):
        fitted = minimizer.least_squares(ftol=1e-10, xtol=1e-11, gtol=None, max_nfev=200 * len(space))
    u = to_u(fitted.params)
    stderr = np.array([parameter.stderr or np.nan for parameter in fitted.params.values()]) * space.slope(u)
    ssq = float(np.sum(terms(u[None])[0] ** 2)) * level**2
    return LeastSquares(space.to_values(u), stderr if len(observed) > len(space) else unknown, ssq)


def profile_intervals(posterior: Posterior, best: Array, spread: Array) -> Array:
    """95% limits of the model's parameters under the likelihood in use; NaN where the profile stays open."""
    space, count, size = posterior.space, len(posterior.problem.space), posterior.problem.size
    at_best = posterior.likelihood_terms(best[None])[1].sum()

    def residuals(u: Array) -> Array:
        # The log scales ride along as one more residual, so the sum of squares is -2 log L plus a constant.
        w, log_scale = posterior.likelihood_terms(u[None, :-1])
        return np.append(w, [np.sqrt(max(2 * (log_scale.sum() - at_best) + 40 * size, 0)), u[-1]])

    def probability(best_fit: lmfit.minimizer.MinimizerResult, other: lmfit.minimizer.MinimizerResult) -> float:
        rise = max(other.chisqr - best_fit.chisqr, 0)
        if any("sigma" in errors.names for errors in posterior.errors):
            return float(stats.f.cdf((size - count) * np.expm1(min(rise / size, 100)), 1, size - count))
        return float(stats.chi2.cdf(rise, 1))

    # lmfit profiles only where a second parameter is left to vary, so an idle one is added.
    centre, unit = np.append(best, 0), np.append(spread, 1)
    minimizer, _ = _minimizer(residuals, centre, unit, np.append(space.low, -np.inf), np.append(space.high, np.inf))
    limits = np.full((2, len(space)), np.nan)
    with warnings.catch_warnings(action="ignore"):
        fitted = minimizer.leastsq(ftol=1e-11, epsfcn=1e-10)
        for parameter in fitted.params.values():
            parameter.stderr = 1.0
        names = list(fitted.params)[:count]
        found = lmfit.conf_interval(
            minimizer, fitted, names, [0.95], prob_func=probability, maxiter=60, min_rel_change=0
        )
    for column, name in enumerate(names):
        limits[:, column] = (
            best[column] + (np.array([found[name][0][1], found[name][-1][1]]) - _CENTRE) * spread[column]
        )
    return np.where((limits > space.low) & (limits < space.high), space.to_values(limits), np.nan)[:, :count]


def _minimizer(
    residuals: Callable[[Array], Array], centre: Array, unit: Array, low: Array, high: Array
) -> tuple[lmfit.Minimizer, Callable[[lmfit.Parameters], Array]]:
    parameters = lmfit.Parameters()
    for number, (below, above) in enumerate(zip((low - centre) / unit, (high - centre) / unit, strict=True)):
        parameters.add(f"u{number}", _CENTRE, min=_CENTRE + below, max=_CENTRE + above)

    def to_u(parameters: lmfit.Parameters) -> Array:
        return centre + unit * (np.array([parameter.value for parameter in parameters.values()]) - _CENTRE)

    def objective(parameters: lmfit.Parameters) -> Array:
        # Where the model is undefined the step must fail; dropping those points would reward it.
        values = residuals(to_u(parameters))
        return np.where(np.isfinite(values), values, 1e6)

    return lmfit.Minimizer(objective, parameters), to_u
