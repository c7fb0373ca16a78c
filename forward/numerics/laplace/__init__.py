"""Inversion of Laplace transforms, by Fourier series on Bromwich lines that many times share."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from forward.argument import Array
from forward.numerics.effort import is_rough
from forward.numerics.laplace.bands import Bands
from forward.numerics.laplace.lines import EXACT, IMPULSE, MOST_KEPT, ROUGH, Line, Signal, System
from forward.numerics.laplace.whole import WholeSeries
from forward.numerics.panels import rows_of

Fronts = Sequence[tuple[Array, Array]]
Method = TypeVar("Method")


def invert_laplace(
    transform: Callable[..., Array],
    t: Array,
    fronts: Callable[..., Fronts],
    signal: Signal = IMPULSE,
    **arguments: Array | float | None,
) -> Array:
    """The response to `signal` of the system `transform(s, **arguments)`, to about 1e-10 of its size.

    `fronts(**arguments)` gives the delay and width of each sharp feature. However many changes the signal has, the
    transform is evaluated once for each series.
    """
    (row, by_row), t = rows_of(arguments), np.asarray(t, float)
    if not (longest := t.max(initial=-np.inf) - signal.starts[0]) > 0 or not row.size:
        return np.zeros(np.broadcast_shapes(row.shape, t.shape))
    # Periods come from a fixed ladder, so that a signal's spectra serve again when the times shift.
    line = Line(2 * 2 ** (math.ceil(8 * math.log2(longest) + 1e-6) / 8), ROUGH if is_rough.get() else EXACT)
    system = System(transform, by_row)
    result, holds, largest = _prepared(WholeSeries, signal, line, t)(system, row)
    if not holds.all():
        features = np.array([[np.broadcast_to(part, len(holds)) for part in front] for front in fronts(**by_row)])
        is_sharp = np.broadcast_to(~holds[row], result.shape)
        bands = _prepared(Bands, signal, line, t)
        result[is_sharp] = bands(system, row, is_sharp, features.reshape(-1, 2, len(holds)).swapaxes(0, 1), largest)
    return result


def _prepared(method: Callable[[Signal, Line, Array], Method], signal: Signal, line: Line, t: Array) -> Method:
    """A fit asks for the same times again and again, unless their origin is free."""
    if t.ndim == 1 and len(t) <= MOST_KEPT:
        return _kept(method, signal, line, t.tobytes())
    return method(signal, line, t)


@lru_cache(maxsize=16)
def _kept(method: Any, signal: Signal, line: Line, times: bytes) -> Any:
    return method(signal, line, np.frombuffer(times))
