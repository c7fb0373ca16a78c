"""What a breakthrough curve suggests about its experiment."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from invert.case import Experiment
from invert.core.curves import arrange

_STILL_HIGH = 0.6  # of the range, at the end of a step
_FLAT_TOP = 0.55  # the width at 90% of the peak over that at half; a bell has 0.39
_FOOT, _FELT = 0.05, 0.01  # of the range: where the rise begins, and the least baseline that matters


class Shape(NamedTuple):
    way: str = ""  # in which the tracer went in; empty if the data form no curve in time
    has_baseline: bool = False
    is_flushed: bool = False  # the tracer was there, and clean water went in


def shape_of(experiment: Experiment) -> Shape:
    """By the curve that holds the highest value."""
    experiment, curves = arrange(experiment)
    rows = curves.number == curves.number[experiment.observed.argmax()]
    if curves.axis != "t" or rows.sum() < 6:
        return Shape()
    t, c = curves.position[rows], median_filter(experiment.observed[rows], 3, mode="nearest")
    if not (span := np.ptp(c)):
        return Shape()
    height = (c - c.min()) / span
    if height[0] > 1 - _FOOT * 3 and height[-1] < 1 - _STILL_HIGH:
        return Shape("step", abs(c[-1]) > _FELT * span and np.ptp(height[-3:]) < _FELT, is_flushed=True)
    before = c[: np.argmax(height > height[0] + _FOOT)]
    level = abs(np.median(before)) if len(before) > 1 and experiment.detected[rows][0] else 0.0
    has_baseline = bool(level > _FELT * span and level > 2 * np.std(before))
    if height[-1] > _STILL_HIGH:
        return Shape("step", has_baseline)
    is_flat = np.ptp(t[height > 0.9]) > _FLAT_TOP * np.ptp(t[height > 0.5])
    # A slug has no c0 to divide by.
    is_a_share = experiment.units.concentration is None and 0.2 < c.max() < 1.1
    is_relative = is_a_share or bool(experiment.reading and experiment.reading.is_relative)
    return Shape("pulse" if is_flat or is_relative else "slug", has_baseline)
