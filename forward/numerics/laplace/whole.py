"""One Fourier series for all lags, which serves a response that is smooth."""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval

from forward.argument import Array
from forward.numerics.laplace.lines import ELEMENTS, MOST_KEPT, ROUGH, Line, Signal, System
from forward.numerics.panels import curve_length

_USUAL_TERMS, _MOST_TERMS = 384, 768
_LADDER = np.array([0, 24, 32, 48, 64, 96, 128, 192, 288, 384, 576])
_EARLY = (
    1e-3,
    0.03,
    0.03,
)  # for an impulse, a step and a ramp: the share of a response that may come within the taper's reach of lag 0


class WholeSeries:
    def __init__(self, signal: Signal, line: Line, t: Array) -> None:
        self.signal, self.line, self.lags = signal, line, np.maximum(t - signal.starts[0], 0)
        wanted = line.terms_to_show(np.unique(np.atleast_2d(t)[0])) if line.effort is ROUGH else np.inf
        self._may_blur = wanted < 2 * _MOST_TERMS
        self._most = int(96 * np.ceil(np.clip(wanted, _USUAL_TERMS, _MOST_TERMS) / 96))
        self._ladder = np.append(_LADDER[self._most > _LADDER], self._most)
        self._weights = np.empty((0, self.lags.size))
        self._frequencies = line.frequencies(np.arange(self._most + 1))

    def __call__(self, system: System, row: Array) -> tuple[Array, Array, Array]:
        """The response; for each row, whether that holds; and the size of each row's first term."""
        s = np.append(self._frequencies[self._ladder], self._most / self.line.period)
        probes = np.abs(system.spectra(s, np.arange(row.max() + 1)))
        sizes = probes[:, :-1] / np.abs(s[:-1]) ** self.signal.order
        is_alive = ~(sizes <= self.line.effort.negligible * sizes[:, :1])
        is_alive[:, 0] = True
        terms = np.append(self._ladder, 0)[len(self._ladder) - is_alive[:, ::-1].argmax(axis=1)]
        is_blurred = (terms == 0) & self._may_blur & (probes[:, -1] < _EARLY[self.signal.order] * probes[:, 0])
        terms[is_blurred] = self._most
        spectra = self._spectra(system, terms)
        if is_blurred.any():
            spectra[is_blurred] *= self._taper
        return np.where(self.lags > 0, self._summed(spectra, row), 0), terms > 0, sizes[:, 0] / self.line.period

    def _spectra(self, system: System, terms: Array) -> Array:
        spectra, first = np.zeros((len(terms), terms.max()), complex), 0
        while (active := np.flatnonzero(terms > first)).size:
            # A few needless terms cost less than another call.
            ends = self._ladder[(self._ladder > first) & (self._ladder <= spectra.shape[1])]
            last = ends[np.maximum(ends[:, None] - terms[active], 0).sum(axis=1) < ELEMENTS / 3][-1]
            spectra[active, first:last] = system.spectra(self._frequencies[first:last], active)
            first = last
        return spectra

    def _summed(self, spectra: Array, row: Array) -> Array:
        if not (count := spectra.shape[1]):
            return np.zeros(row.shape)
        shape = np.broadcast_shapes(row.shape, self.lags.shape)
        if (
            self.lags.ndim == 1
            and len(self.lags) <= MOST_KEPT
            and len(spectra) * len(self.lags) <= 16 * math.prod(shape)
        ):
            return (spectra.view(float) @ self._weights_of(count))[row, np.arange(len(self.lags))]
        # Each row has times of its own. Powers of a short and of a long stride then make up exp(s lag).
        rows, lags = (
            np.broadcast_to(one, shape).reshape(-1, curve_length(row.shape, shape)) for one in (row, self.lags)
        )
        stride = math.gcd(count, 16)
        coefficients = (spectra * self._input[:count]).reshape(len(spectra), -1, stride)
        sums, step = np.empty(lags.shape), max(8 * ELEMENTS // (lags.shape[1] * stride + count), 1)
        for first in range(0, len(lags), step):
            phase = lags[first : first + step] / self.line.period
            turn = np.exp(2j * np.pi * phase)
            short = np.vander(turn.ravel(), stride + 1, increasing=True).reshape(*phase.shape, -1)
            strides = (coefficients[rows[first : first + step, 0]] @ short[..., :-1].mT).swapaxes(0, 1)
            total = polyval(np.ascontiguousarray(short[..., -1]), strides, tensor=False)
            sums[first : first + step] = total.real * np.exp(self.line.effort.damping * phase)
        return sums.reshape(shape)

    @cached_property
    def _taper(self) -> Array:
        return self.line.taper(np.arange(self._most), self._most)

    @cached_property
    def _input(self) -> Array:
        return self.signal.from_each_start(self.line, 0, self._most)[0] * self.line.trapezoid(np.arange(self._most))

    def _weights_of(self, count: int) -> Array:
        """Of the real and imaginary part of each of the first terms, at each time."""
        if len(self._weights) < 2 * count:
            waves = self.line.waves(self.lags, 0, count) * self._input[:count]
            self._weights = np.ascontiguousarray(waves.conj().view(float).T)
        return self._weights[: 2 * count]
