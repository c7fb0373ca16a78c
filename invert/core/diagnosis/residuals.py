"""Residuals that contradict the noise which the user named."""

import numpy as np
from scipy import stats

from forward.argument import Array
from invert.core.noise.errors import Errors
from invert.core.problem import Values


def ignored_correlation(errors: Errors, fitted: Array, best: Values) -> float | None:
    """The lag-1 correlation of the residuals, if it is beyond chance and the noise model leaves it out."""
    correlation, pairs = errors.lag_one(errors.standardised(fitted, best))
    is_exact = np.abs(errors.residuals(fitted)).max() < 1e-6 * errors.part.level
    is_clear = pairs > 0 and correlation > max(0.2, 2.7 / np.sqrt(pairs))
    return correlation if is_clear and not is_exact and not (errors.noise.correlated or errors.noise.averaged) else None


def excess_over_sigma(errors: Errors, fitted: Array, best: Values, fitted_count: float) -> float | None:
    """The misfit in units of the given sigma, if that is far too large."""
    experiment = errors.part.experiment
    z = errors.standardised(fitted, best)
    z = z[errors.detected | (errors.violations(z) != 0)]
    if experiment.sigma is None or not z.size:
        return None
    size = np.median(np.abs(z)) / 0.675 if errors.noise.student else np.sqrt(np.mean(z**2))
    unlikely = stats.chi2.sf(len(z) * size**2, max(len(z) - fitted_count, 1)) < 1e-3
    return float(size) if unlikely and size > (2.5 if errors.noise.correlated else 1.5) else None
