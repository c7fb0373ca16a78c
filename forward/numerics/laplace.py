"""Inversion of Laplace transforms on Bromwich lines that many times share."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import erfc

from forward.argument import Array
from forward.numerics.effort import is_rough
from forward.numerics.panels import rows_of

_BAND = 4  # lags within this factor share a line; its period is twice the longest of them
_DAMPING = 25.0  # aliasing is exp(-25), and rounding grows by exp(25 / 2)
_MAX_TERMS, _ROUGH_TERMS = 1e6, 192
_NEGLIGIBLE = 4e-16
_MOST_KEPT = 2000  # times

Fronts = Sequence[tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Signal:
    """An input in time: at each of the increasing `starts`, an impulse, a step and a ramp of the given `sizes`."""

    starts: Array
    sizes: Array  # (3, starts)
    _spectra: dict[tuple[float, int, int], Array] = field(default_factory=dict, repr=False)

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
STEP = Signal(np.zeros(1), np.array([[0], [1.0], [0]]))


@lru_cache(maxsize=16)
def pulse(duration: float) -> Signal:
    return Signal(np.array([0, duration]), np.outer([0, 1, 0], [1.0, -1.0]))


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
    times, moment = np.unique(np.asarray(t, float), return_inverse=True)
    row, moment = np.broadcast_arrays(row, moment.reshape(np.shape(t)))
    rows, moments, result, largest = row.ravel(), moment.ravel(), np.zeros(row.size), np.zeros(count)
    # A fit asks for the same times again and again, unless their origin is free.
    bands = (
        _kept_bands(signal, times.tobytes()) if np.ndim(t) < 2 and len(times) <= _MOST_KEPT else _bands(signal, times)
    )
    for is_in_band, band in bands:
        points = np.flatnonzero(is_in_band[moments])
        columns = (is_in_band.cumsum() - 1)[moments[points]]
        result[points] += band.sum(transform, by_row, band.terms(delays, widths), rows[points], columns, largest)
    return result.reshape(row.shape)


def _bands(signal: Signal, times: Array) -> Iterator[tuple[Array, "_Band"]]:
    """From the longest lags to the shortest, each with the times that have such a lag."""
    begun, earlier = np.searchsorted(signal.starts, times), np.zeros(len(times), int)
    if not begun.any():
        return
    # Periods come from a fixed ladder, so that a signal's spectra serve again when the times shift.
    longest = 2 ** (math.ceil(8 * math.log2(times[-1] - signal.starts[0]) + 1e-6) / 8)
    while (earlier < begun).any():
        later = np.searchsorted(signal.starts, times - longest / _BAND)
        if (is_in_band := later > earlier).any():
            yield is_in_band, _Band(signal, 2 * longest, times[is_in_band], earlier[is_in_band], later[is_in_band])
        longest, earlier = longest / _BAND, later


@lru_cache(maxsize=16)
def _kept_bands(signal: Signal, times: bytes) -> list[tuple[Array, "_Band"]]:
    return list(_bands(signal, np.frombuffer(times)))


@dataclass(frozen=True)
class _Band:
    """One Bromwich line. At each of its times, it carries the signal's changes from `earlier` up to `later`."""

    signal: Signal
    period: float
    times: Array
    earlier: Array
    later: Array
    _weights: dict[tuple[int, int], Array] = field(default_factory=dict)

    def terms(self, delays: Array, widths: Array) -> Array:
        """For each row. The taper blurs over some 22 periods / terms, which must reach neither lag 0 nor a front."""
        lags = self._lags
        after = np.searchsorted(lags, delays)
        away = np.minimum(
            np.abs(delays - lags[np.maximum(after - 1, 0)]), np.abs(lags[np.minimum(after, len(lags) - 1)] - delays)
        )
        if (self.later - self.earlier > 2).any():  # there are more lags than those at the ends
            away = np.where((delays > lags[0]) & (delays < lags[-1]), 0, away)
        at_fronts = np.where(delays > 0, np.fmin(22 / lags[0] + 3.6 / widths, 24 / np.maximum(away - 8 * widths, 0)), 0)
        terms = 16 * np.ceil(self.period / 16 * np.fmax(22 / lags[0], at_fronts.max(axis=0, initial=0)))
        return np.minimum(terms, self._rough_terms) if is_rough.get() else np.where(terms > _MAX_TERMS, np.nan, terms)

    @cached_property
    def _lags(self) -> Array:
        return np.unique([self.times - self.signal.starts[index] for index in (self.earlier, self.later - 1)])

    @cached_property
    def _rough_terms(self) -> float:
        """Enough for a front as sharp as these times could show."""
        spacing = np.quantile(np.diff(self.times), 0.25) if len(self.times) > 3 else self.period
        return float(np.clip(2 * self.period / spacing, _ROUGH_TERMS, 5 * _ROUGH_TERMS))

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
        negligible = 1e-10 if is_rough.get() else _NEGLIGIBLE
        # Parameter sets usually share their times, and then one matrix product serves them all.
        is_shared = len(self.times) * len(active) <= 16 * len(rows)
        for first in itertools.count(0, size):
            s, k = _frequencies(self.period, first, size), np.arange(first, first + size)
            arguments = {name: a if a is None or a.ndim == 0 else a[active, None] for name, a in by_row.items()}
            lengths, length = np.unique(terms[active], return_inverse=True)
            taper = (erfc(12 * (k / lengths[:, None] - 0.5)) / (np.where(k == 0, 2, 1) * self.period))[length]
            spectrum = transform(s[None], **arguments) * taper
            weights = self._waves(first, size)
            if is_shared:
                block = (spectrum.view(float) @ weights.view(float).T)[place, columns]
            else:
                block = np.einsum("pk,pk->p", spectrum.view(float)[place], weights.view(float)[columns])
            sums[points] += block
            if first == 0:
                largest[active] = np.fmax(largest[active], np.abs(spectrum[:, 0]) / abs(s[0]) ** order)
            going = np.abs(spectrum[:, -4:]).max(axis=1) / abs(s[-4]) ** order > negligible * largest[active]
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

    def _waves(self, first: int, size: int) -> Array:
        """exp(s lag) times the signal, at each time, conjugated. It is a difference of two of the signal's tails."""
        if (weights := self._weights.get((first, size))) is None:
            starts, spectra = self.signal.starts, self.signal.from_each_start(self.period, first, size)
            weights = np.zeros((len(self.times), size), complex)
            for sign, index in ((1, self.earlier), (-1, self.later)):
                if (has_tail := index < len(starts)).any():
                    phase = (self.times[has_tail] - starts[index[has_tail]]) / self.period
                    powers = np.vander(np.exp(2j * np.pi * phase), size, increasing=True)
                    powers *= sign * np.exp(_DAMPING * phase + 2j * np.pi * (first * phase % 1))[:, None]
                    weights[has_tail] += (spectra[index[has_tail]] * powers).conj()
            if (first + size) * len(self.times) <= 100_000:
                self._weights[first, size] = weights
        return weights


def _frequencies(period: float, first: int, count: int) -> Array:
    return (_DAMPING + 2j * np.pi * np.arange(first, first + count)) / period
