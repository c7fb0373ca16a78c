"""Inversion of Laplace transforms on Bromwich lines that many times share."""

from collections.abc import Callable

import numpy as np
from scipy.special import erfc

from forward.argument import Array
from forward.numerics.panels import rows_of

_BAND = 4  # times within this factor share a line; its period is twice the latest of them
_DAMPING = 25.0  # aliasing is exp(-25), and rounding grows by exp(25 / 2)
_BLOCK = 32
_MAX_PECLET = 1e9


def invert_laplace(transform: Callable[..., Array], t: Array, peclet: Array, **arguments: Array | float) -> Array:
    """The function of t whose transform is `transform(s, **arguments)`, to about 1e-10 of its size; 0 at t <= 0.

    Its fronts must be no sharper than those of the given Péclet number. The Fourier series is tapered, so that
    a front or singularity far from t needs no resolving, and it stops early where the transform has died away.
    """
    row, by_row = rows_of({**arguments, "peclet": peclet})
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
    by_line = {name: np.broadcast_to(np.asarray(a), row.max() + 1)[line_row, None] for name, a in by_row.items()}
    line_peclet = by_line.pop("peclet")[:, 0]
    terms = np.where(line_peclet <= _MAX_PECLET, 2 * _BAND * (22 + 2.5 * np.sqrt(line_peclet)), np.nan)

    phase = times / period[line]
    powers = np.vander(np.exp(2j * np.pi * phase), _BLOCK, increasing=True)
    sums = np.zeros(len(times))
    active, points, point_line = np.arange(len(lines)), np.arange(len(times)), line
    first = 0
    while active.size:
        k = first + np.arange(_BLOCK)
        s = (_DAMPING + 2j * np.pi * k) / period[active, None]
        spectrum = transform(s, **{name: values[active] for name, values in by_line.items()}) / period[active, None]
        spectrum *= erfc(12 * (k / terms[active, None] - 0.5)) / np.where(k == 0, 2, 1)
        block = np.einsum("pk,pk->p", spectrum[point_line], powers)
        sums[points] += (block * np.exp(2j * np.pi * (first * phase[points] % 1))).real
        if first == 0:
            negligible = 1e-17 * np.abs(spectrum).max(axis=1) + 1e-30 * np.nanmax(np.abs(spectrum), initial=0)
        first += _BLOCK
        going = np.abs(spectrum[:, -4:]).max(axis=1) > negligible[active]
        if not going.all():
            kept = going[point_line]
            active, points, powers = active[going], points[kept], powers[kept]
            point_line = (going.cumsum() - 1)[point_line[kept]]
    result[started] = sums * np.exp(_DAMPING * phase)
    return result
