"""The prior over kinds of error.

A kind is independent noise plus a slow error. The slow one is a Gaussian process along each curve, times an envelope
that says where it is large. Its covariance, in units of the independent variance, is

    ratio × envelope(i) × envelope(j) × kernel(distance(i, j) / length).

In a cumulative record it is the rate that errs in this way, and each reading holds the sum of all errors before it.

The numbers were chosen on the kinds of error in tests/real_errors.py that are not held out.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from forward.argument import Array
from invert.core.noise.auto.transform import EVEN, LOGARITHM, Scale

CHANCE_OF_NO_SLOW_ERROR = 0.5  # the simple kind is as likely as all the others

# From a slow error that hardly shows, to one 50 times the noise. Real errors tend to be either independent or mostly
# slow, so the prior leans away from a faint slow part.
RATIOS = np.geomspace(0.2, 2500, 11)
RATIO_WEIGHTS = RATIOS**0.2 / np.sum(RATIOS**0.2)

# Uniform in the logarithm, from the spacing of the bins to the longest; the last is the end of a trapezoid rule.
LENGTH_WEIGHTS = np.array([2, 2, 2, 2, 2, 1]) / 11

# Matérn 1/2 and 3/2, each with its longest length on a single curve: a longer error cannot be told from the model.
KERNELS = ((lambda lag: np.exp(-lag), 0.5), (lambda lag: (1 + 1.5 * lag) * np.exp(-1.5 * lag), 0.28))
_LONGEST_AMONG_CURVES = 3.0  # each of several curves may be off as a whole
_LONGER_FOR_A_GAIN = 2.0  # a detector's gain may drift over a whole record

_BASELINE = 0.1  # of an error that follows the value: what is left of it where there is no tracer
_SPARE_POINTS = 3  # beyond the parameters, on which an error must lie to leave a trace

# The fit absorbs most of a long error, so the residuals cannot bound its size. Experience does: up to this share of
# the signal any size is as likely as another, and each further factor of 2 is one standard deviation.
_USUAL_AMPLITUDE, _AMPLITUDE_SPREAD = 0.05, math.log(2)


class Envelope(NamedTuple):
    sizes: Array  # for each row, at most 1
    stretch: float = 1.0  # of the longest lengths
    sums: Array | None = None  # the fitted values, if the error is that of their rate


def envelopes(scale: Scale, predicted: Array) -> list[Envelope]:
    """Everywhere; about the front, or on it; where the values are high; and in proportion to them, as a gain's."""
    fitted, found, part = scale(predicted), [], scale.part
    gain = np.ones(len(fitted)) if scale.transition == LOGARITHM else np.abs(predicted) * scale.slope(predicted)
    if part.experiment.model.output(part.known).is_cumulative and part.curves.axis == "t" and predicted.any():
        return [Envelope(np.ones(len(fitted))), Envelope(gain / gain.max(), _LONGER_FOR_A_GAIN, predicted)]
    if scale.transition != LOGARITHM and not scale.has_given_sigma and np.ptp(fitted) > scale.least_sigma:
        steepness = scale.part.curves.steepness(fitted)
        if scale.transition == EVEN and steepness.any():
            found += [Envelope(np.sqrt(steepness / steepness.max())), Envelope(steepness / steepness.max())]
        found.append(Envelope(_BASELINE + (1 - _BASELINE) * np.abs(fitted) / np.abs(fitted).max()))
        found.append(Envelope(gain / gain.max(), _LONGER_FOR_A_GAIN))
    # An error on no more points than the fit can absorb would leave no trace, so no data could ever speak against it.
    fewest = len(scale.part.links) + _SPARE_POINTS
    visible = (one for one in found if np.sum(one.sizes**2) ** 2 / np.sum(one.sizes**4) >= fewest)
    return [Envelope(np.ones(len(fitted))), *visible]


def log_priors(amplitudes: Array) -> Array:
    """From each kind's slow error as a share of the signal, as (families, ratios). The first family has none."""
    excess = np.log(np.maximum(amplitudes / _USUAL_AMPLITUDE, 1)) / _AMPLITUDE_SPREAD
    of_ratios = np.log(RATIO_WEIGHTS) - excess**2 / 2
    slow = np.resize(LENGTH_WEIGHTS, len(amplitudes) - 1)
    of_families = np.append(CHANCE_OF_NO_SLOW_ERROR, (1 - CHANCE_OF_NO_SLOW_ERROR) * slow / slow.sum())
    return np.log(of_families / of_families.sum())[:, None] + of_ratios


def slow_modes(along: Array, sizes: Array, stretch: float, sums: Array | None) -> tuple[Array, Array, Array]:
    """For each kernel and length: that length, and the eigenvalues and eigenvectors of the covariance over the bins."""
    return _slow_modes(along.shape, along.tobytes(), sizes.tobytes(), stretch, b"" if sums is None else sums.tobytes())


@lru_cache(maxsize=16)  # the even envelope's serve every weighting
def _slow_modes(
    shape: tuple[int, int], along: bytes, envelope: bytes, stretch: float, sums: bytes
) -> tuple[Array, Array, Array]:
    places, sizes = (np.frombuffer(one).reshape(*shape, 1) for one in (along, envelope))
    (curves, bins), lengths, correlations = shape, [], []
    for kernel, longest in KERNELS:
        longest = stretch * longest if curves == 1 else _LONGEST_AMONG_CURVES
        lengths.append(np.geomspace(min(1.2 / bins, longest / 2), longest, len(LENGTH_WEIGHTS)))
        correlations.append(kernel(np.abs(places - places.mT) / lengths[-1][:, None, None, None]))
    covariances = np.concatenate(correlations)
    if sums:
        covariances = _accumulated(covariances, np.frombuffer(sums).reshape(shape), sizes)
    variances, modes = np.linalg.eigh(covariances * (sizes * sizes.mT))
    return np.concatenate(lengths), np.maximum(variances, 0), modes


def _accumulated(of_rates: Array, sums: Array, sizes: Array) -> Array:
    """The relative error of a sum is the mean of those of its increments. It is scaled to reach 1, as the others do."""
    shares = np.tri(sums.shape[1]) * np.maximum(np.diff(sums, prepend=0), 0)[:, None]
    shares /= shares.sum(axis=-1, keepdims=True) + 1e-300
    covariances = shares @ of_rates @ shares.mT
    largest = (np.diagonal(covariances, axis1=2, axis2=3) * sizes[..., 0] ** 2).max(axis=(1, 2))
    return covariances / largest[:, None, None, None]
