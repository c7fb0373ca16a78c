"""A tapered series for each band of lags, so that a sharp front far from a lag needs no resolving."""

import itertools
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from forward.argument import Array
from forward.numerics.laplace.lines import ROUGH, Line, Signal, System

_BAND = 4  # lags within this factor share a line
_MAX_TERMS, _ROUGH_TERMS = 1e6, (160, 960)


class Bands:
    """From the longest lags, on `line`, to the shortest."""

    def __init__(self, signal: Signal, line: Line, t: Array) -> None:
        times, moments = np.unique(t, return_inverse=True)
        self._moments, self._bands = moments.reshape(t.shape), list[tuple[Array, _Band]]()
        begun, earlier = np.searchsorted(signal.starts, times), np.zeros(len(times), int)
        while (earlier < begun).any():
            later = np.searchsorted(signal.starts, times - line.period / 2 / _BAND)
            if (within := later > earlier).any():
                self._bands.append((within, _Band(signal, line, times[within], earlier[within], later[within])))
            line, earlier = Line(line.period / _BAND, line.effort), later

    def __call__(self, system: System, row: Array, wanted: Array, fronts: Array, largest: Array) -> Array:
        """At the points that are `wanted`. `fronts` holds the delays and the widths, each as (fronts, rows)."""
        rows, moments = (np.broadcast_to(index, wanted.shape)[wanted] for index in (row, self._moments))
        sums = np.zeros(len(rows))
        for within, band in self._bands:
            if (points := np.flatnonzero(within[moments])).size:
                columns = (within.cumsum() - 1)[moments[points]]
                sums[points] += band.sum(system, band.terms(*fronts), rows[points], columns, largest)
        return sums


@dataclass(frozen=True)
class _Band:
    """One Bromwich line. At each of its times, it carries the signal's changes from `earlier` up to `later`."""

    signal: Signal
    line: Line
    times: Array
    earlier: Array
    later: Array
    _weights: dict[tuple[int, int], Array] = field(default_factory=dict)

    def terms(self, delays: Array, widths: Array) -> Array:
        """For each row. The taper's blur must reach neither lag 0 nor a front."""
        lags, blur = self._lags, self.line.effort.blur
        after = np.searchsorted(lags, delays)
        away = np.minimum(
            np.abs(delays - lags[np.maximum(after - 1, 0)]), np.abs(lags[np.minimum(after, len(lags) - 1)] - delays)
        )
        if (self.later - self.earlier > 2).any():  # there are more lags than those at the ends
            away = np.where((delays > lags[0]) & (delays < lags[-1]), 0, away)
        resolved, kept_off = blur / lags[0] + 3.6 / widths, 1.1 * blur / np.maximum(away - 8 * widths, 0)
        at_fronts = np.where(delays > 0, np.fmin(resolved, kept_off), 0).max(axis=0, initial=0)
        terms = 16 * np.ceil(self.line.period / 16 * np.fmax(blur / lags[0], at_fronts))
        if self.line.effort is ROUGH:
            return np.minimum(terms, self._rough_terms)
        return np.where(terms > _MAX_TERMS, np.nan, terms)

    @cached_property
    def _lags(self) -> Array:
        return np.unique([self.times - self.signal.starts[index] for index in (self.earlier, self.later - 1)])

    @cached_property
    def _rough_terms(self) -> float:
        return float(32 * np.ceil(np.clip(self.line.terms_to_show(self.times), *_ROUGH_TERMS) / 32))

    def sum(self, system: System, terms: Array, rows: Array, columns: Array, largest: Array) -> Array:
        """At the points (rows, columns). A series stops early where its terms are negligible against `largest`."""
        active, place = np.unique(rows, return_inverse=True)
        sums, points, effort = np.zeros(len(rows)), np.arange(len(rows)), self.line.effort
        size = 32 if len(active) > 80 else 80 if len(active) > 20 else 160
        # Parameter sets usually share their times, and then one matrix product serves them all.
        is_shared = len(self.times) * len(active) <= 16 * len(rows)
        for first in itertools.count(0, size):
            k = np.arange(first, first + size)
            s, (lengths, length) = self.line.frequencies(k), np.unique(terms[active], return_inverse=True)
            taper = self.line.taper(k, lengths[:, None]) * self.line.trapezoid(k)
            spectrum, weights = system.spectra(s, active) * taper[length], self._waves(first, size)
            if is_shared:
                sums[points] += (spectrum.view(float) @ weights.view(float).T)[place, columns]
            else:
                sums[points] += np.einsum("pk,pk->p", spectrum.view(float)[place], weights.view(float)[columns])
            last = np.abs(spectrum[:, -4:]).max(axis=1) / abs(s[-4]) ** self.signal.order
            going = (last > effort.negligible * largest[active]) & (terms[active] > first + size)
            if not going.any():
                break
            if not going.all():
                kept = going[place]
                active, place = active[going], (going.cumsum() - 1)[place[kept]]
                points, columns = points[kept], columns[kept]
        return sums

    def _waves(self, first: int, size: int) -> Array:
        """exp(s lag) times the signal, at each time, conjugated. It is a difference of two of the signal's tails."""
        if (weights := self._weights.get((first, size))) is None:
            starts, spectra = self.signal.starts, self.signal.from_each_start(self.line, first, size)
            weights = np.zeros((len(self.times), size), complex)
            for sign, index in ((1, self.earlier), (-1, self.later)):
                if (has_tail := index < len(starts)).any():
                    waves = self.line.waves(self.times[has_tail] - starts[index[has_tail]], first, size)
                    weights[has_tail] += sign * (spectra[index[has_tail]] * waves).conj()
            if (first + size) * len(self.times) <= 100_000:
                self._weights[first, size] = weights
        return weights
