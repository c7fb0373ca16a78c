"""Profile-likelihood intervals, from lmfit: a cross-check that uses no prior."""

import warnings

import lmfit
import numpy as np
from scipy import stats

from forward.argument import Array
from invert.core.noise.density import Density
from invert.core.noise.posterior import Posterior
from invert.core.search.least_squares import CENTRE, Minimizer


def profile_intervals(posterior: Density, best: Array, spread: Array) -> Array:
    """95% limits of the model's parameters under the likelihood in use; NaN where the profile stays open."""
    space, count, size = posterior.space, len(posterior.problem.space), posterior.problem.size
    as_residuals = posterior.likelihood.as_residuals(best)
    infers_sigma = isinstance(posterior, Posterior) and any("sigma" in errors.names for errors in posterior.errors)

    def probability(best_fit: lmfit.minimizer.MinimizerResult, other: lmfit.minimizer.MinimizerResult) -> float:
        rise = max(other.chisqr - best_fit.chisqr, 0)
        if infers_sigma:
            return float(stats.f.cdf((size - count) * np.expm1(min(rise / size, 100)), 1, size - count))
        return float(stats.chi2.cdf(rise, 1))

    # lmfit profiles only where a second parameter is left to vary, so an idle one is added.
    minimizer = Minimizer(
        lambda u: np.hstack([as_residuals(u[:, :-1]), u[:, -1:]]),
        start=np.append(best, 0),
        bounds=(np.append(space.low, -np.inf), np.append(space.high, np.inf)),
        accuracy=posterior.problem.accuracy,
        unit=np.append(spread, 1),
    )
    limits = np.full((2, len(space)), np.nan)
    with warnings.catch_warnings(action="ignore"):
        fitted = minimizer.leastsq(ftol=1e-11, epsfcn=10 * posterior.problem.accuracy)
        for parameter in fitted.params.values():
            parameter.stderr = 1.0
        names = list(fitted.params)[:count]
        found = lmfit.conf_interval(
            minimizer, fitted, names, [0.95], prob_func=probability, maxiter=60, min_rel_change=0
        )
    for column, name in enumerate(names):
        limits[:, column] = best[column] + (np.array([found[name][0][1], found[name][-1][1]]) - CENTRE) * spread[column]
    return np.where((limits > space.low) & (limits < space.high), space.to_values(limits), np.nan)[:, :count]
