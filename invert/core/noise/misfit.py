"""What the residuals say about the model and the noise."""

import numpy as np
from scipy import stats

from forward.argument import Array
from invert.core.curves import Curves
from invert.core.noise.errors import Errors
from invert.core.problem import Values

_PLACES_PER_CURVE = 60  # a dense log is thinned, since slow drift would dwarf the scatter between its readings

# Pairs of misfit over scatter, and misfit over the data's range, that mark a poor fit. Correlated errors are smooth
# too, so where the noise model accounts for the residuals it takes more to blame the model.
_POOR = ((5.5, 0.01), (3.0, 0.02))
_POOR_IF_EXPLAINED = ((8.0, 0.01), (3.5, 0.07))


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
    z = z[errors.detected | (z < 0)]
    if experiment.sigma is None or not z.size:
        return None
    size = np.median(np.abs(z)) / 0.675 if errors.noise.student else np.sqrt(np.mean(z**2))
    unlikely = stats.chi2.sf(len(z) * size**2, max(len(z) - fitted_count, 1)) < 1e-3
    return float(size) if unlikely and size > (2.5 if errors.noise.correlated else 1.5) else None


def excess_over_scatter(errors: Errors, fitted: Array, best: Values) -> float | None:
    """The misfit over the point-to-point scatter, if both it and its share of the data's range are large."""
    part, detected = errors.part, errors.detected
    if not errors.can_be_correlated:
        return None
    observed = part.experiment.observed[detected]
    if errors.noise.lognormal or part.is_logarithmic:
        observed = np.log(observed)
        shape = residuals = observed - np.log(np.maximum(fitted[detected], 1e-300))
    else:
        residuals, shape = observed - fitted[detected], errors.standardised(fitted, best)[detected]
    ratio = _smoothness(errors.chain, shape)
    share = np.sqrt(np.mean(residuals**2)) / (np.ptp(observed) or np.inf)
    is_explained = "length" in errors.names and errors.lag_one(errors.whitened(fitted, best))[0] < 0.3
    is_poor = any(ratio > smooth and share > large for smooth, large in (_POOR_IF_EXPLAINED if is_explained else _POOR))
    return ratio if is_poor else None


def _smoothness(chain: Curves, residuals: Array) -> float:
    """The mean size of the residuals over their mean departure from the line through their two neighbours."""
    first = chain.replicates[0]
    stride = max(1, len(first) // (_PLACES_PER_CURVE * chain.count))
    values = chain.means(residuals)[::stride]
    position = chain.position[first][::stride]
    curve = chain.number[first][::stride]
    inner = np.flatnonzero(curve[2:] == curve[:-2]) + 1
    if len(inner) < 6:
        return 0.0
    weight = (position[inner + 1] - position[inner]) / (position[inner + 1] - position[inner - 1])
    departure = weight * values[inner - 1] + (1 - weight) * values[inner + 1] - values[inner]
    scatter = np.mean(np.abs(departure) / np.sqrt(1 + weight**2 + (1 - weight) ** 2))
    return float(np.mean(np.abs(values)) / (scatter + 1e-300))
