"""The area between a slug and its baseline, which the slug hides.

The baseline is a level, a drift and a slow wander, and is kriged from the readings on both sides. After the passage
these may also hold the last of the tail. How large each part is, nobody knows beforehand: so many descriptions are
drawn, and each counts by how well it explains those readings.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import softmax
from scipy.stats import genpareto, qmc

from forward.argument import Array
from invert.classics.passage import Passage, scatter

_DESCRIPTIONS, _DRAWS = 1024, 8000
_BINS = 16  # on each side of the passage
_NODES = 16  # at which the baseline is summed under it
_ROUGHNESS = (0.002, 0.15)  # what an instrument repeats at best; beyond the most, it is the bend of a sparse curve
_ORDER = 6  # of the differences that tell noise from the curve's own bends


@dataclass(frozen=True)
class Excess:
    areas: Array  # draws
    tails: Array  # the part of each that comes after the passage
    hidden: Array  # the area under each one's baseline, during the passage
    times: Array
    baseline: Array  # its mean at those times


class _Descriptions(NamedTuple):
    """Sizes are standard deviations. Times are in lengths of the passage, and readings in heights of the peak."""

    noise: Array  # of one reading, as far as it does not average out
    drift: Array
    wander: Array
    wander_time: Array
    tail: Array  # at the end of the passage
    tail_time: Array  # in which it would be gone, at its slope there
    tail_shape: Array  # of a generalised Pareto law: 0 is exponential, and diffusion into the bed gives 2/3

    def tail_at(self, times: Array) -> Array:
        return np.asarray(self.tail * genpareto.sf(times, self.tail_shape, 1, self.tail_time) * (times >= 1))

    def covariance(self, one: Array, other: Array) -> Array:
        """Of the baseline. Its level is as good as unknown, and its wander has Matérn's kernel of order 3/2."""
        lag = np.sqrt(3) * np.abs(one[:, None] - other) / self.wander_time
        return np.asarray(1 + self.drift**2 * np.outer(one, other) + self.wander**2 * (1 + lag) * np.exp(-lag))


def over_the_baseline(t: Array, c: Array, passage: Passage, random: np.random.Generator) -> Excess:
    start, end = t[passage.during[[0, -1]]]
    length, level = end - start, np.median(c[passage.beside])
    s, y = (t - start) / length, (c - level) / passage.height
    noise = _noise(y, passage)
    at, means, counts = _in_bins(s[passage.beside], y[passage.beside])
    fall = passage.fall_time / length, (end - passage.peak_time) / length
    sizes = _describe(noise, counts, np.ptp(means), *fall)

    # Three things are wanted of each description: the baseline's area, the tail's height, and the baseline itself.
    nodes = (np.arange(_NODES) + 0.5) / _NODES
    tail = sizes.tail_at(at)
    among = sizes.covariance(at, at) + tail.mT * tail + sizes.noise**2 * np.diag(1 / counts)
    with_nodes = sizes.covariance(nodes, at)
    wanted = np.concatenate([with_nodes.mean(axis=1, keepdims=True), sizes.tail * tail], axis=1)
    prior = np.zeros((_DESCRIPTIONS, 2, 2))
    prior[:, 0, 0], prior[:, 1, 1] = sizes.covariance(nodes, nodes).mean(axis=(1, 2)), sizes.tail.ravel() ** 2
    solved = np.linalg.solve(among, np.concatenate([np.tile(means, (_DESCRIPTIONS, 1, 1)), wanted], axis=1).mT)
    centre, covariance = (wanted @ solved[..., :1])[..., 0], prior - wanted @ solved[..., 1:]
    weights = softmax(-(solved[..., 0] @ means + np.linalg.slogdet(among)[1]) / 2)

    chosen = random.choice(_DESCRIPTIONS, _DRAWS, p=weights)
    variances, axes = np.linalg.eigh(covariance)
    steps = axes[chosen] @ (np.sqrt(np.maximum(variances, 0))[chosen] * random.standard_normal((_DRAWS, 2)))[..., None]
    hidden, height = (centre[chosen] + steps[..., 0]).T
    tails = height * (sizes.tail_time / (1 - sizes.tail_shape)).ravel()[chosen]
    total, error = _integral(s[passage.during], y[passage.during], (passage.peak_time - start) / length, fall[0])
    of_noise = sizes.noise.ravel()[chosen] * np.linalg.norm(np.gradient(s[passage.during]))
    areas = total - hidden + tails + np.hypot(of_noise, _rounding(y, noise)) * random.standard_normal(_DRAWS)
    areas += error * random.standard_t(4, _DRAWS)

    is_possible = tails >= min(0, np.quantile(tails, 0.95))  # a tail is not negative
    times = np.linspace(at[0], at[-1], 40)
    shown = chosen[is_possible][:100]
    line = _Descriptions(*(size[shown] for size in sizes)).covariance(times, at) @ solved[shown, :, :1]
    scale = length * passage.height
    return Excess(
        areas[is_possible] * scale,
        tails[is_possible] * scale,
        hidden[is_possible] * scale + level * length,
        start + times * length,
        level + line.mean(axis=0).ravel() * passage.height,
    )


def _describe(noise: float, counts: Array, swing: float, fall_time: float, since_peak: float) -> _Descriptions:
    """Each size is uniform in its logarithm, from too small to matter to as large as field records show."""
    doubt = np.exp(2.5 / np.sqrt(counts.sum()))  # in the noise, from few readings
    heaviest_tail = min((fall_time / since_peak) ** 2, 0.3)  # one that falls off as a power of the time
    ranges = _Descriptions(
        noise=np.array([noise / doubt, noise * doubt * counts.max() ** 0.25]),
        drift=np.array([1e-4, max(0.1, swing)]),
        wander=np.array([1e-5, max(0.02, swing)]),
        wander_time=np.array([0.1, 3]),
        tail=np.array([0.003, 1]) * heaviest_tail,
        tail_time=np.array([0.05, 1]) * since_peak,
        tail_shape=np.exp([-0.5, 0.75]),
    )
    shares = qmc.Sobol(len(ranges), rng=0).random(_DESCRIPTIONS).T[..., None, None]
    sizes = _Descriptions(*(low * (high / low) ** share for (low, high), share in zip(ranges, shares, strict=True)))
    return sizes._replace(tail_shape=np.log(sizes.tail_shape))


def _noise(y: Array, passage: Passage) -> float:
    """Beside the passage; with few readings there, that of the whole record."""
    beside = y[passage.beside]
    steps = np.diff(beside, 2)[passage.beside[2:] - passage.beside[:-2] == 2]
    return max(float(np.sqrt(np.mean(steps**2) / 6)) if steps.size > 3 else min(scatter(y), 0.01), 1e-5)


def _rounding(y: Array, noise: float) -> float:
    """Where the noise is below the instrument's last digit, a level baseline is off by a share of that digit."""
    digit = np.diff(np.unique(y.round(9))).min()
    return float(digit / np.sqrt(12) * np.exp(-2 * (np.pi * noise / digit) ** 2))


def _in_bins(s: Array, y: Array) -> tuple[Array, Array, Array]:
    """The mean time, the mean reading and the number of readings in each."""
    sides = (rows for rows in (np.flatnonzero(s <= 0), np.flatnonzero(s > 0)) if rows.size)
    bins = [one for rows in sides for one in np.array_split(rows, min(_BINS, rows.size))]
    at, means, counts = np.array([(s[rows].mean(), y[rows].mean(), rows.size) for rows in bins]).T
    return at, means, counts


def _integral(s: Array, y: Array, peak_time: float, fall_time: float) -> tuple[float, float]:
    """Under a smooth curve through the readings, and its standard error from the gaps and from unmixed water."""
    total, above = float(PchipInterpolator(s, y).integrate(s[0], s[-1])), y - np.interp(s, s[[0, -1]], y[[0, -1]])
    # An eddy outlasts a reading, so it is sought in the means of several; and not on the rise, which is too steep.
    count = max(int(np.sum((s >= peak_time) & (s < peak_time + fall_time / 4))), 1)
    blocks = np.arange(len(s) // count * count).reshape(-1, count)
    times, means = s[blocks].mean(axis=1), above[blocks].mean(axis=1)
    is_falling = times >= min(peak_time - fall_time / 2, times[-1])
    roughness = np.clip(_roughness(times[is_falling], means[is_falling]), *_ROUGHNESS)
    eddies = roughness * np.linalg.norm(means * np.gradient(s)[blocks].sum(axis=1))
    return total, float(np.hypot(eddies, total - np.trapezoid(y, s)))


def _roughness(s: Array, y: Array) -> float:
    """As a share of the values. A divided difference leaves none of a polynomial, and all of the noise."""
    order = min(_ORDER, len(s) - 1)
    times, values = (np.lib.stride_tricks.sliding_window_view(one, order + 1) for one in (s, y))
    weights = 1 / (times[:, :, None] - times[:, None, :] + np.eye(order + 1)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    residuals, sizes = np.sum(weights * values, axis=1), np.linalg.norm(weights * values, axis=1)
    return float(np.linalg.norm(residuals * sizes) / np.linalg.norm(sizes**2))
