"""Inversion of Laplace transforms on Bromwich lines that many times share."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import erfc

from forward.argument import Array
from forward.numerics.effort import is_rough
from forward.numerics.panels import rows_of

_BAND = 4  # lags within this factor share a line; its period is twice the longest of them
_DAMPING = 25.0  # aliasing is exp(-25), and rounding grows by exp(25 / 2)
_MAX_TERMS, _ROUGH_TERMS = 1e6, 192
_NEGLIGIBLE = 4e-16

Fronts = Sequence[tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Signal:
    """An input in time: at each of the increasing `starts`, an impulse, a step and a ramp of the given `sizes`."""

    starts: Array
    sizes: Array  # (3, starts)
    _spectra: dict[tuple[float, int, int], Array] = field(default_factory=dict, repr=False)

    @classmethod
    def of_steps(cls, starts: Sequence[float], sizes: Sequence[float]) -> "Signal":
        return cls(np.array(starts, float), np.outer([0, 1, 0], sizes))

    def from_each_start(self, period: float, first: int, count: int) -> Array:
        """The transform of all that comes from each start on, with time counted from there; a last row of zeros."""
        if (spectra := self._spectra.get((period, first, count))) is None:
            s = _frequencies(period, first, count)
            spectra = np.zeros((len(self.starts) + 1, count), complex)
            spectra[:-1] = self.sizes.T @ s ** -np.arange(3)[:, None]
            delays = np.exp(-np.diff(self.starts)[:, None] * s)
            for at in range(len(delays) - 1, -1, -1):
                spectra[at] += delays[at] * spectra[at + 1]
            if len(self.starts) > 2 and first < 4096:
                self._spectra[period, first, count] = spectra
        return spectra


IMPULSE = Signal(np.zeros(1), np.array([[1.0], [0], [0]]))
STEP = Signal.of_steps([0], [1])


def invert_laplace(
    transform: Callable[..., Array],
    t: Array,
    fronts: Fronts,
    signal: Signal = IMPULSE,
    **arguments: Array | float | None,
) -> Array:
    """The response to `signal` of the system `transform(s, **arguments)`, to about 1e-10 of its size.

    `fronts` gives the delay and width of each sharp feature. The Fourier series is tapered, so that a front far from
    a lag needs no resolving, and it stops early where the transform has died away. However many changes the signal
    has, the transform is evaluated once for each band of lags.
    """
    features = {f"{part} {number}": value for number, front in enumerate(fronts) for part, value in enumerate(front)}
    row, by_row = rows_of(arguments | features)
    count = row.max(initial=0) + 1
    delays, widths = np.reshape([np.full(count, by_row.pop(name)) for name in features], (-1, 2, count)).swapaxes(0, 1)
    times, moment = np.unique(t, return_inverse=True)
    row, moment = np.broadcast_arrays(row, moment.reshape(np.shape(t)))
    result, largest = np.zeros(row.size), np.zeros(count)
    begun = np.searchsorted(signal.starts, times)
    if not begun.any():
        return result.reshape(row.shape)

    # Periods come from a fixed ladder, so that a signal's spectra serve again when the times shift.
    longest, earlier = (
        2 ** (math.ceil(8 * math.log2(times[-1] - signal.starts[0]) + 1e-6) / 8),
        np.zeros(len(times), int),
    )
    while (earlier < begun).any():
        later = np.searchsorted(signal.starts, times - longest / _BAND)
        if (is_in_band := later > earlier).any():
            band = _Band(signal, 2 * longest, times[is_in_band], earlier[is_in_band], later[is_in_band])
            points = np.flatnonzero(is_in_band[moment])
            columns = (is_in_band.cumsum() - 1)[moment.flat[points]]
            terms = band.terms(delays, widths)
            result[points] += band.sum(transform, by_row, terms, row.flat[points], columns, largest)
        longest, earlier = longest / _BAND, later
    return result.reshape(row.shape)


@dataclass(frozen=True)
class _Band:
    """One Bromwich line. At each of its times, it carries the signal's changes from `earlier` up to `later`."""

    signal: Signal
    period: float
    times: Array
    earlier: Array
    later: Array

    def terms(self, delays: Array, widths: Array) -> Array:
        """For each row. The taper blurs over some 22 periods / terms, which must reach neither lag 0 nor a front."""
        starts = self.signal.starts
        shortest = max(np.min(self.times - starts[self.later - 1]), self.period / (2 * _BAND))
        longest = np.max(self.times - starts[self.earlier])
        away = np.maximum(np.maximum(shortest - delays, delays - longest) - 8 * widths, 0)
        at_fronts = np.where(delays > 0, np.fmin(22 / shortest + 3.6 / widths, 24 / away), 0)
        terms = self.period * np.fmax(22 / shortest, at_fronts.max(axis=0, initial=0))
        terms = 16 * np.ceil(terms / 16)  # so that rows share their tapers
        if is_rough.get():
            return np.minimum(terms, _ROUGH_TERMS)
        return np.where(terms > _MAX_TERMS, np.nan, terms)

    def sum(
        self,
        transform: Callable[..., Array],
        by_row: Mapping[str, Array | None],
        terms: Array,
        rows: Array,
        columns: Array,
        largest: Array,
    ) -> Array:
        """At the points (rows, columns). `largest` keeps the size of each row's first terms from band to band."""
        active, place = np.unique(rows, return_inverse=True)
        sums, points = np.zeros(len(rows)), np.arange(len(rows))
        size, order = 32 if len(active) > 40 else 96, np.flatnonzero(self.signal.sizes.any(axis=1)).min(initial=2)
        # Parameter sets usually share their times, and then one matrix product serves them all.
        is_shared = len(self.times) * len(active) <= 16 * len(rows)
        waves = self._waves(size)
        for first in itertools.count(0, size):
            s, k = _frequencies(self.period, first, size), np.arange(first, first + size)
            arguments = {name: a if a is None or a.ndim == 0 else a[active, None] for name, a in by_row.items()}
            lengths, length = np.unique(terms[active], return_inverse=True)
            taper = (erfc(12 * (k / lengths[:, None] - 0.5)) / (np.where(k == 0, 2, 1) * self.period))[length]
            spectrum = transform(s[None], **arguments) * taper
            weights = waves(first)
            if is_shared:
                block = (spectrum.view(float) @ weights.conj().view(float).T)[place, columns]
            else:
                block = np.einsum("pk,pk->p", spectrum[place], weights[columns]).real
            sums[points] += block
            if first == 0:
                largest[active] = np.fmax(largest[active], np.abs(spectrum[:, 0]) / abs(s[0]) ** order)
            going = np.abs(spectrum[:, -4:]).max(axis=1) / abs(s[-4]) ** order > _NEGLIGIBLE * largest[active]
            going &= terms[active] > first + size
            if not going.any():
                break
            if not going.all():
                kept = going[place]
                active, points, columns, place = (
                    active[going],
                    points[kept],
                    columns[kept],
                    (going.cumsum() - 1)[place[kept]],
                )
        return sums

    def _waves(self, size: int) -> Callable[[int], Array]:
        """For a block of terms: exp(s lag) times the signal, at each time. It is a difference of two of its tails."""
        starts, ends = self.signal.starts, []
        for sign, index in ((1, self.earlier), (-1, self.later)):
            if (index < len(starts)).any():
                phase = (
                    np.where(index < len(starts), self.times - starts[np.minimum(index, len(starts) - 1)], 0)
                    / self.period
                )
                growth = sign * np.exp(_DAMPING * phase)[:, None]
                ends.append((index, phase, growth * np.vander(np.exp(2j * np.pi * phase), size, increasing=True)))

        def block(first: int) -> Array:
            spectra = self.signal.from_each_start(self.period, first, size)
            parts = (
                spectra[i] * powers * np.exp(2j * np.pi * (first * phase % 1))[:, None] for i, phase, powers in ends
            )
            return np.asarray(sum(parts))

        return block


def _frequencies(period: float, first: int, count: int) -> Array:
    return (_DAMPING + 2j * np.pi * np.arange(first, first + count)) / period
