"""Finding a slug in a record: when it arrives, peaks and has passed, and which readings show the baseline."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.special import ndtri

from forward.argument import Array
from invert.errors import InputError
from invert.messages import change

_FOOT = 0.05  # of the peak: where the flanks are measured
_RISES, _FALLS = 2.0, 2.5  # the passage, in times from the peak to the foot of each flank
_REACH = 1.5  # lengths of the passage on either side, beyond which the baseline says nothing about it
_CLEAR = 8.0  # a peak's height over the noise
_CUT_OFF = 0.3  # of the peak: a record that ends higher leaves too much to guess
_BEGUN = 0.1  # of the peak: a first reading so far above the last ones is no baseline
_GLITCH = 0.2  # of the peak
_FEWEST = 4  # readings in the upper four fifths of the peak
_WIDEST_GAP = 0.35  # of the area, between two readings
_SECOND_SLUG = 0.25  # of the peak


@dataclass(frozen=True)
class Passage:
    """`during` and `beside` are rows. Those beside it are the baseline, with whatever is left of the tail."""

    during: Array
    beside: Array
    peak_time: float
    height: float
    fall_time: float  # from the peak to half of it


def find_passage(t: Array, c: Array) -> Passage:
    """The times rise, and count from the injection."""
    smooth = _smoothed(c)
    peak, level = _peak(t, c, smooth)
    excess = smooth - level
    half_way = _flank(t, excess, peak, 0.5, 1)
    if smooth[peak:].min() - level > _CUT_OFF * excess[peak] or half_way == len(t) - 1:
        raise InputError(
            "The record ends before the tracer has passed, so the area under it is unknown. Fit a model for the rest "
            "of the tail, or log for longer."
        )
    fall_time = t[half_way] - t[peak]
    # A baseline that drifts must not pass for a tail that never ends.
    rise = _flank(t, excess, peak, _FOOT, -1)
    later = t >= min(t[peak] + 8 * fall_time, t[-1])
    after = np.median(smooth[later & (t <= t[later][0] + 4 * fall_time)])
    excess = smooth - np.interp(t, [t[rise], t[later][0]], [level, after])
    fall = _flank(t, excess, peak, _FOOT, 1, pause=3 * fall_time)
    if fall - half_way <= 1 and half_way - rise > 50:
        raise InputError(
            f"The readings drop at once at t = {t[fall]:g}, as when a logger leaves the water. Keep to the time in "
            "the stream with ",
            change.option("where"),
            ".",
        )

    start, end = max(t[peak] - _RISES * (t[peak] - t[rise]), min(0, t[rise])), t[peak] + _FALLS * (t[fall] - t[peak])
    end = min(end, t[-1] - 0.15 * (t[-1] - t[peak]))  # the last readings must show where the tail is heading
    first = min(np.searchsorted(t, start), rise)
    last = max(np.searchsorted(t, end, side="right") - 1, half_way)
    rises_at_once = rise == 0 and t[0] > 0 and t[1] - t[0] < (t[peak] - t[0]) / 4 and c[1] - c[0] > _CLEAR * scatter(c)
    if rises_at_once or (first == 0 and c[0] - after > _BEGUN * excess[peak] + 3 * scatter(c)):
        raise InputError("The record begins after the tracer has arrived, so the area is unknown; fit a model.")
    _refuse_too_few_readings(t[first : last + 1], (c - smooth + excess)[first : last + 1])
    rows, reach = np.arange(len(t)), _REACH * (t[last] - t[first])
    is_near = (t >= t[first] - reach) & (t <= t[last] + reach)
    is_beside = is_near & ((rows <= first) | (rows >= last))
    _refuse_a_second_slug(t, smooth, peak, rows[first : last + 1])
    # A logger in the air reads far from any baseline.
    is_beside &= np.abs(c - np.where(rows <= first, level, after)) < max(0.5 * excess[peak], _CLEAR * scatter(c))
    return Passage(rows[first : last + 1], rows[is_beside], float(t[peak]), float(excess[peak]), float(fall_time))


def scatter(c: Array) -> float:
    """Of single readings. It rests on the smallest third of the second differences, as the slug may bend the rest."""
    return float(np.quantile(np.abs(np.diff(c, 2)), 1 / 3) / ndtri(2 / 3) / np.sqrt(6))


def glitches(c: Array) -> Array:
    """Lone spikes, which no flank leads up to, and the few low readings of a bubble in the cell."""
    despiked = median_filter(c, 3, mode="mirror")
    least = max(_GLITCH * (despiked.max() - np.median(c)), _CLEAR * scatter(c))
    steps = np.pad(np.abs(np.diff(c)), 2)
    is_spike = np.abs(c - despiked) > np.maximum(least, 3 * np.maximum(steps[:-3], steps[3:]))
    return np.asarray(is_spike | (c < median_filter(c, min(len(c) // 10 * 2 + 3, 9), mode="nearest") - least))


def _smoothed(c: Array) -> Array:
    """Without lone spikes, and over a twentieth of the readings that lie in the upper half of the peak."""
    despiked = median_filter(c, 3, mode="nearest")
    high = int(np.sum(despiked > (despiked.max() + np.median(despiked)) / 2))
    return uniform_filter1d(despiked, min(high, 400) // 40 * 2 + 1, mode="nearest") if high > 3 else c


def _peak(t: Array, c: Array, smooth: Array) -> tuple[int, float]:
    """The most prominent one after the injection, and the level from which it rises."""
    from scipy.signal import find_peaks  # slow to import

    injection = max(int(np.searchsorted(t, 0, side="right")) - 1, 0)
    peaks, found = find_peaks(smooth[injection:], prominence=0)
    if not peaks.size or (prominence := found["prominences"].max()) < _CLEAR * (scatter(smooth) + scatter(c)) / 2:
        raise InputError(
            "Gauging needs a slug that rises clear of the noise and falls again after time zero, and there is none. "
            "Check the column and time zero, or fit a model."
        )
    peak = injection + peaks[found["prominences"].argmax()]
    half_way = _flank(t, smooth - smooth[peak] + prominence, peak, 0.5, -1)
    rise_time = t[peak] - t[half_way]
    before = (t <= max(t[peak] - 3 * rise_time, t[injection])) & (t >= min(t[peak] - 6 * rise_time, t[injection]))
    level = float(np.median(smooth[before & (t >= t[before][-1] - 3 * rise_time)]))
    return int(peak), level


def _flank(t: Array, excess: Array, peak: int, share: float, side: int, pause: float = 0.0) -> int:
    """The first row on that side of the peak from which it stays below this share for a `pause`; or the last row."""
    rows = np.arange(peak, len(t)) if side > 0 else np.arange(peak, -1, -1)
    above = rows[(excess[rows] > share * excess[peak]) | (rows == peak)]
    gaps = np.flatnonzero((np.abs(np.diff(above)) > 1) & (np.abs(np.diff(t[above])) > pause))
    return int(np.clip(above[gaps[0] if gaps.size else -1] + side, 0, len(t) - 1))


def _refuse_too_few_readings(t: Array, excess: Array) -> None:
    strips = np.diff(t) * np.maximum(excess[1:], excess[:-1])
    if np.sum(excess > excess.max() / 5) < _FEWEST or strips.max() > _WIDEST_GAP * strips.sum():
        raise InputError("The readings on the slug are too few or too far apart to give its area; fit a model.")


def _refuse_a_second_slug(t: Array, smooth: Array, peak: int, during: Array) -> None:
    """A daily swing of the baseline is far wider than a slug."""
    from scipy.signal import find_peaks

    peaks, found = find_peaks(smooth, prominence=0, width=0)
    own = np.abs(peaks - peak).argmin()
    height = smooth[peak] - smooth[during].min()
    is_alike = (found["prominences"] > _SECOND_SLUG * height) & (found["widths"] > found["widths"][own] / 5)
    is_alike &= (found["widths"] < len(during)) & (t[peaks] > 0) & ~np.isin(peaks, during)
    if is_alike.any():
        raise InputError(
            f"The record has peaks at t = {t[peak]:g} and at {t[peaks[is_alike][0]]:g}, and the mass belongs to one "
            "slug. Keep to that with ",
            change.option("where"),
            "; or, if the tracer takes several paths, fit the model channels.",
        )
