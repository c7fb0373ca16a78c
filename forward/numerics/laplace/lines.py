"""Bromwich lines, and the transforms of an input and of a system on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from forward.argument import Array

ELEMENTS = 6000  # of a spectrum, so that the transform's intermediate arrays stay in the cache
MOST_KEPT = 2000  # times, whose waves are kept for the next call


class Effort(NamedTuple):
    damping: float  # aliasing is exp(-damping), and every other error grows by exp(damping / 2)
    negligible: float  # a term, against the first
    steepness: float  # of the taper
    blur: float  # how far the taper reaches in time, in periods over terms


EXACT, ROUGH = Effort(25.0, 4e-16, 12.0, 22.0), Effort(14.0, 1e-7, 7.5, 8.5)


class Line(NamedTuple):
    """It serves lags up to half its period."""

    period: float
    effort: Effort

    def frequencies(self, k: Array) -> Array:
        return (self.effort.damping + 2j * np.pi * k) / self.period

    def trapezoid(self, k: Array) -> Array:
        return np.where(k == 0, 1, 2) / self.period

    def taper(self, k: Array, terms: Array | int) -> Array:
        return erfc(self.effort.steepness * (k / terms - 0.5)) / 2

    def waves(self, lags: Array, first: int, count: int) -> Array:
        """exp(s lag), as (lags, terms)."""
        phase = lags / self.period
        powers = np.vander(np.exp(2j * np.pi * phase), count, increasing=True)
        return powers * np.exp(self.effort.damping * phase + 2j * np.pi * (first * phase % 1))[:, None]

    def terms_to_show(self, times: Array) -> float:
        """Of a tapered series that shows a front as sharp as these distinct times could."""
        return float(4 * self.period / np.quantile(np.diff(times), 0.25)) if len(times) > 3 else 0.0


class System(NamedTuple):
    """`transform(s, **arguments)`, with the arguments by row."""

    transform: Callable[..., Array]
    arguments: Mapping[str, Array | None]

    def spectra(self, s: Array, rows: Array) -> Array:
        """As (rows, frequencies)."""
        spectra, step = np.empty((len(rows), len(s)), complex), max(ELEMENTS // len(s), 1)
        for first in range(0, len(rows), step):
            some = rows[first : first + step, None]
            arguments = {name: a if a is None or a.ndim == 0 else a[some] for name, a in self.arguments.items()}
            spectra[first : first + step] = self.transform(s[None], **arguments)
        return spectra


@dataclass(frozen=True, eq=False)
class Signal:
    """An input in time: at each of the increasing `starts`, an impulse, a step and a ramp of the given `sizes`."""

    starts: Array
    sizes: Array  # (3, starts)
    _spectra: dict[tuple[Line, int, int], Array] = field(default_factory=dict, repr=False)

    @cached_property
    def order(self) -> int:
        """The power of 1 / s with which its transform falls."""
        return int(np.flatnonzero(self.sizes.any(axis=1)).min(initial=2))

    def from_each_start(self, line: Line, first: int, count: int) -> Array:
        """The transform of all that comes from each start on, with time counted from there; a last row of zeros."""
        if (spectra := self._spectra.get((line, first, count))) is None:
            s = line.frequencies(np.arange(first, first + count))
            spectra = np.zeros((len(self.starts) + 1, count), complex)
            spectra[:-1] = self.sizes.T @ s ** -np.arange(3)[:, None]
            delays = np.exp(-np.diff(self.starts)[:, None] * s)
            for at in range(len(delays) - 1, -1, -1):
                spectra[at] += delays[at] * spectra[at + 1]
            if first < 4096 and len(self._spectra) < 1000:
                self._spectra[line, first, count] = spectra
        return spectra


IMPULSE = Signal(np.zeros(1), np.array([[1.0], [0], [0]]))
STEP = Signal(np.zeros(1), np.array([[0], [1.0], [0]]))


@lru_cache(maxsize=16)
def pulse(duration: float) -> Signal:
    return Signal(np.array([0, duration]), np.outer([0, 1, 0], [1.0, -1.0]))
