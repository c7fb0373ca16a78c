"""Inversion of Laplace transforms on Bromwich lines that many times share."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import erfc

from forward.argument import Array
from forward.numerics.panels import rows_of

_BAND = 4  # times within this factor share a line; its period is twice the latest of them
_DAMPING = 25.0  # aliasing is exp(-25), and rounding grows by exp(25 / 2)
_BLOCK = 32
_MAX_TERMS = 1e6


def invert_laplace(
    transform: Callable[..., Array], t: Array, fronts: Sequence[tuple[Array, Array]], **arguments: Array | float
) -> Array:
    """The function of t whose transform is `transform(s, **arguments)`, to about 1e-10 of its size; 0 at t <= 0.

    `fronts` gives the time and width of each sharp feature. The Fourier series is tapered, so that a front far from
    t needs no resolving, and it stops early where the transform has died away.
    """
    row, by_row = rows_of(arguments)
    row, t = np.broadcast_arrays(row, t)
    result = np.zeros(t.shape)
    started = t > 0
    if not started.any():
        return result
    times = t[started]
    band = np.floor(np.log(times.max() / times) / np.log(_BAND) + 1e-9).astype(int)
    lines, line = np.unique(row[started] * (band.max() + 1) + band, return_inverse=True)
    line_row, line_band = np.divmod(lines, band.max() + 1)
    period = 2 * times.max() / float(_BAND) ** line_band
    by_line = {name: np.full(row.max() + 1, a)[line_row, None] for name, a in by_row.items()}
    # The taper blurs over some 22 periods / terms: that must stop short of t = 0 and of unresolved fronts.
    frequency = 22 / t
    for arrival, width in fronts:
        width = np.where(arrival > 0, width, np.inf)
        frequency = np.fmax(
            frequency, np.fmin(22 / t + 3.6 / width, 24 / np.maximum(np.abs(t - arrival) - 8 * width, 0))
        )
    terms = np.zeros(len(lines))
    np.maximum.at(terms, line, np.broadcast_to(frequency, t.shape)[started] * period[line])
    terms[terms > _MAX_TERMS] = np.nan

    # Parameter sets usually share their times, and then one matrix product serves them all.
    phase = times / period[line]
    phases, column = np.unique(phase, return_inverse=True)
    shared = len(phases) * len(lines) <= 16 * len(times)
    powers = np.vander(np.exp(2j * np.pi * phases), _BLOCK, increasing=True)
    sums, largest = np.zeros(len(times)), np.zeros(row.max() + 1)
    active, points, point_line = np.arange(len(lines)), np.arange(len(times)), line
    for first in itertools.count(0, _BLOCK):
        k = first + np.arange(_BLOCK)
        s = (_DAMPING + 2j * np.pi * k) * (1 / period[active, None])
        spectrum = transform(s, **{name: values[active] for name, values in by_line.items()})
        spectrum *= erfc(12 * (k / terms[active, None] - 0.5)) / (np.where(k == 0, 2, 1) * period[active, None])
        if shared:
            block = (spectrum @ powers.T)[point_line, column]
        else:
            block = np.einsum("pk,pk->p", spectrum[point_line], powers[column])
        sums[points] += (block * np.exp(2j * np.pi * (first * phases % 1))[column]).real
        if first == 0:
            np.fmax.at(largest, line_row, np.abs(spectrum[:, 0]))
        going = np.abs(spectrum[:, -4:]).max(axis=1) > 2e-16 * largest[line_row[active]]
        if not going.any():
            break
        kept = going[point_line]
        active, points, column = active[going], points[kept], column[kept]
        point_line = (going.cumsum() - 1)[point_line[kept]]
    result[started] = sums * np.exp(_DAMPING * phase)
    return result
