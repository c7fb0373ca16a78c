"""Points that stand far out from both the fit and their neighbours. The error model then has the last word."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from forward.argument import Array
from invert.core.curves import Curves
from invert.core.noise.auto.transform import Scale
from invert.core.noise.auto.weighting import Weighting

_FAR = 4.0  # standard deviations, which one normal error in 16,000 exceeds
# Outliers in a row, as a bubble makes them; so the neighbours on each side outvote them.
_LONGEST_RUN, _NEIGHBOURS = 3, 4
_SHIFT = 1.5  # samples; a front that few samples resolve may well be fitted a whole one too late
_LARGEST_SHARE = 0.2  # more than this are no slips, but the model's misfit
_SPARE_POINTS = 4  # beyond the parameters, that must remain to show the size of the errors
_PRIOR_SHARE = 0.25  # of the suspects' own frequency, because they were picked after a look at the data


def suspects(weighting: Weighting, predicted: Array) -> Array:
    return np.concatenate([_suspects(scale, predicted[rows]) for scale, _, rows in weighting.experiments()])


def log_density(weighting: Weighting) -> Array:
    """Of each row being an outlier with its value. That is uniform, or uniform in the logarithm, on every scale."""
    densities = []
    for part in weighting.problem.parts:
        sizes = np.abs(part.experiment.observed) + 1e-3 * part.robust_level  # so that a zero has a logarithm
        over_decades = 1 / (sizes * np.log(10 * sizes.max() / sizes.min()))
        densities.append(np.where(part.experiment.detected, (1 / part.level + over_decades) / 2, 0.5))
    frequency = max((~weighting.kept).sum(), 1) / weighting.problem.size
    return np.log(np.concatenate(densities) * frequency * _PRIOR_SHARE)


def _suspects(scale: Scale, predicted: Array) -> Array:
    part, detected = scale.part, scale.part.experiment.detected
    fitted = scale(predicted)
    sizes = np.abs(part.experiment.violations(scale.target - fitted))
    most = int(min(_LARGEST_SHARE * len(sizes), detected.sum() - len(part.links) - _SPARE_POINTS))
    if most < 1:
        return np.zeros(len(sizes), bool)
    # Scattered points have no neighbours, but those of like value have errors of like size.
    order = np.argsort(fitted, kind="stable") if part.curves.scattered else np.arange(len(sizes))
    nearby = np.empty(len(sizes))
    nearby[order] = _sizes_nearby(sizes[order])
    sigma = 1.0 if scale.has_given_sigma else max(np.median(sizes[detected]) / ndtri(0.75), scale.least_sigma)
    allowed = _FAR * np.maximum(sigma, nearby)
    excess = np.where(_lies_on_a_limb(part.curves, scale.target, fitted), 0, sizes / allowed)
    return excess > max(1, np.sort(excess)[-most - 1])


def _sizes_nearby(sizes: Array) -> Array:
    """The size that the residuals about each point reach, leaving aside the point and a short run like it."""
    width = min(2 * _NEIGHBOURS + 1, len(sizes))
    levels = np.sort(sliding_window_view(sizes, width), axis=1)[:, max(width - 1 - _LONGEST_RUN, 0)]
    return levels[np.clip(np.arange(len(sizes)) - _NEIGHBOURS, 0, len(levels) - 1)]


def _lies_on_a_limb(curves: Curves, observed: Array, fitted: Array) -> Array:
    """Whether the curve, shifted to about the next sample, would meet the point. That is no slip but timing."""
    if curves.axis != "t" or curves.scattered:
        return np.zeros(len(fitted), bool)
    first, counts, gaps = curves.replicates
    steps = np.where(np.isfinite(gaps), np.abs(np.diff(fitted[first], prepend=0)), 0)
    return np.abs(observed - fitted) < _SHIFT * np.repeat(np.maximum(steps, np.append(steps[1:], 0)), counts)
