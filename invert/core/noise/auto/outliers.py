"""Points that stand far out from both the fit and their neighbours. The error model then has the last word."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forward.argument import Array
from invert.core.noise.auto.weighting import Scale, Weighting

_FAR = 4.0  # times the usual residual, and times those nearby
_LONGEST_RUN, _REACH = 3, 4  # outliers in a row; neighbours on each side
_HARMLESS = 0.02  # of the range
_LARGEST_SHARE, _SPARE_POINTS = 0.2, 4


def suspects(weighting: Weighting, predicted: Array) -> Array:
    pairs = zip(weighting.scales, weighting.problem.slices, strict=True)
    return np.concatenate([_suspects(scale, predicted[rows]) for scale, rows in pairs])


def log_density(weighting: Weighting, count: int) -> Array:
    """Of each row's value as an outlier, if `count` are suspect. It is the same on every scale."""
    densities = []
    for part in weighting.problem.parts:
        sizes = np.abs(part.experiment.observed) + 1e-3 * part.usual_level
        over_decades = 1 / (sizes * np.log(10 * sizes.max() / sizes.min()))
        densities.append(np.where(part.experiment.detected, (1 / part.level + over_decades) / 2, 0.5))
    return np.log(np.concatenate(densities) * max(count, 1) / (4 * weighting.problem.size))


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
    nearby[order] = _beside(sizes[order])
    usual = 1.0 if scale.is_given else max(np.median(sizes[detected]) / 0.675, scale.least_size)
    excess = sizes / np.maximum(_FAR * np.maximum(usual, nearby), _HARMLESS * np.ptp(fitted[detected]))
    return excess > max(1, np.sort(excess)[-most - 1])


def _beside(sizes: Array) -> Array:
    """The size that the residuals about each point reach, leaving aside the point and a short run like it."""
    width = min(2 * _REACH + 1, len(sizes))
    levels = np.sort(sliding_window_view(sizes, width), axis=1)[:, max(width - 1 - _LONGEST_RUN, 0)]
    return levels[np.clip(np.arange(len(sizes)) - _REACH, 0, len(levels) - 1)]
