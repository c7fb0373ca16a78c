"""The integral over the age of a parcel, from which most solutions are built."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from forward.argument import Array
from forward.numerics.effort import negligible
from forward.numerics.panels import Integrals, rows_of


def over_ages(
    response: Callable[..., Array],
    t: Array | None,
    jumps: Iterable[tuple[Array | float, float]],
    onsets: Sequence[Array],
    fading: Array,
    depletion: Array | None = None,
    **arguments: Array | float | None,
) -> Array:
    """Convolve `response(age, **arguments)` with a source that changes in `jumps`; without t, its steady state.

    The response must follow exp(-onset / age - fading * age) up to slow factors, with one onset for each edge of the
    source along the flow. That places the nodes, and one quadrature then serves all times at a place. A source that
    fades at the rate `depletion` weighs the ages differently at each time, and so takes a quadrature for each.
    """
    if depletion is not None and t is not None:

        def faded(age: Array, now: Array, rate: Array, **arguments: Array) -> Array:
            return np.exp(-rate * (now - age)) * response(age, **arguments)

        now = np.maximum(t, 1e-300)
        slower = np.maximum(fading - depletion, 1e-3 / now)
        return over_ages(faded, t, jumps, onsets, slower, None, now=now, rate=depletion, **arguments)
    names = [f"onset {number}" for number in range(len(onsets))]
    row, by_row = rows_of({**arguments, **dict(zip(names, onsets, strict=True)), "fading": fading})
    row, times = np.broadcast_arrays(row, np.inf if t is None else t)
    oldest = np.zeros(row.max(initial=-1) + 1)
    np.maximum.at(oldest, row, times)
    row_fading = np.asarray(by_row.pop("fading"))
    windows = np.log([np.broadcast_arrays(*window(np.asarray(by_row.pop(name)), row_fading, oldest)) for name in names])
    first, peaks, last = windows[:, 0].min(axis=0), windows[:, 1], windows[:, 2].max(axis=0)
    # Where the edges' windows mostly overlap, they are one.
    are_one = np.ptp(windows, axis=0).max(axis=0) < 0.2 * (last - first)
    merged = np.array([first, peaks.mean(axis=0), last])
    edges = np.sort(np.where(oldest > 0, np.where(are_one, merged, windows), 0).reshape(-1, len(oldest)), axis=0).T
    jumps = list(jumps)
    in_parts = len(jumps) != 1 or bool(np.any(times - jumps[0][0] < oldest[row]))

    def by_log_age(log_age: Array, **arguments: Array) -> Array:
        age = np.exp(log_age)
        return age * response(age, **arguments)

    integrals = Integrals(by_log_age, edges, by_row, in_parts)
    total = np.zeros(())
    for start, size in jumps:
        total = total + size * integrals.up_to(row, np.log(np.maximum(times - start, 0)))
    return total


def window(onset: Array, fading: Array, oldest: Array | float = np.inf) -> tuple[Array, Array, Array]:
    """The ages between which exp(-onset / age - fading * age) matters, and that of its peak, up to `oldest`."""
    # Inside a source there is no onset; the integrable singularity is cut off 22 decades down.
    onset = np.maximum(onset, 1e-21 * np.minimum(1 / fading, oldest))
    peak = np.minimum(np.sqrt(onset / fading), oldest)
    level = onset / peak + fading * peak + negligible() - 2
    least = 2 * np.sqrt(onset * fading)
    root = level + np.sqrt(np.maximum(level - least, 0) * (level + least))
    return 2 * onset / root, peak, np.minimum(root / (2 * fading), oldest)


def gap(s: Array, a: Array | float, b: Array | float, screen: Array | None = None) -> Array:
    """The distance from s, or from a screen about it, to the interval from a to b."""
    return np.maximum(np.maximum(a - s, s - b) - (0 if screen is None else screen / 2), 0)
