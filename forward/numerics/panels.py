"""Many integrals at once, on Chebyshev panels that are halved until each is resolved."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.polynomial import chebyshev, legendre

from forward.argument import Array
from forward.numerics.effort import is_rough

_MAX_HALVINGS = 24
_MAX_PANELS_PER_ROW = 400
_CHUNK = 12_000  # nodes whose intermediate arrays fit the cache


class _Rule:
    """Gauss's nodes, read as a Chebyshev series. `tolerance` applies to its last coefficients."""

    def __init__(self, order: int, tolerance: float) -> None:
        self.nodes, self.tolerance = legendre.leggauss(order)[0], tolerance
        to_coefficients = np.linalg.inv(chebyshev.chebvander(self.nodes, order - 1))
        self.to_antiderivative = chebyshev.chebint(to_coefficients, lbnd=-1)
        self.to_area_and_tail = np.vstack([self.to_antiderivative.sum(axis=0), to_coefficients[-2:]]).T


# Part of a panel is some thirty times better than the last coefficients. A whole one has about their square.
_FOR_PARTS, _FOR_TOTALS = (_Rule(24, 2e-8), _Rule(16, 1e-4)), (_Rule(18, 1e-5), _Rule(10, 1e-2))  # exact, rough


class Integrals:
    """One integral per row of `edges`, each to about 1e-9 of its total; NaN where that cannot be reached.

    `integrand(u, **arguments)` gets the nodes as (panels, nodes) and each argument as (panels, 1), or as a scalar.
    The edges of a row increase, and must set apart any feature too narrow for twenty nodes to notice.
    `in_parts` allows limits within the range.
    """

    def __init__(
        self,
        integrand: Callable[..., Array],
        edges: Array,
        arguments: Mapping[str, Array | None],
        in_parts: bool = False,
    ) -> None:
        self._integrand, self._arguments = integrand, arguments
        self._rule = (_FOR_PARTS if in_parts else _FOR_TOTALS)[is_rough.get()]
        self._start, self._end = edges[:, 0], edges[:, -1]
        count = len(edges)
        row, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
        low, high = edges[row, column], edges[row, column + 1]
        self.totals = np.where(np.isnan(edges).any(axis=1), np.nan, 0.0)
        self._panels = []
        for halvings in range(_MAX_HALVINGS + 1):
            values = self._sample(row, low, high)
            area, *tail = (values @ self._rule.to_area_and_tail).T
            size = np.abs(self.totals + np.bincount(row, area, count))
            rough = np.abs(tail).max(axis=0) > self._rule.tolerance * size[row] + 1e-290
            hopeless = np.bincount(row, rough, count) > (_MAX_PANELS_PER_ROW if halvings < _MAX_HALVINGS else 0)
            self.totals += np.where(hopeless, np.nan, np.bincount(row[~rough], area[~rough], count))
            self._panels.append((row[~rough], low[~rough], high[~rough], values[~rough]))
            rough &= ~hopeless[row]
            if not rough.any():
                break
            row, low, high = row[rough], low[rough], high[rough]
            middle = (low + high) / 2
            row, low, high = np.tile(row, 2), np.concatenate([low, middle]), np.concatenate([middle, high])

    def up_to(self, row: Array, limit: Array) -> Array:
        """The integral of each given row from its first edge to `limit`."""
        row, limit = np.broadcast_arrays(row, limit)
        result = np.where(limit >= self._end[row], self.totals[row], 0 * self.totals[row])
        inside = (limit > self._start[row]) & (limit < self._end[row]) & ~np.isnan(result)
        if inside.any():
            result[inside] = self._interpolate(row[inside], limit[inside])
        return result

    def _sample(self, row: Array, low: Array, high: Array) -> Array:
        half = ((high - low) / 2)[:, None]
        values = low[:, None] + half * (1 + self._rule.nodes)
        step = _CHUNK // len(self._rule.nodes)
        for start in range(0, len(row), step):
            part = slice(start, start + step)
            arguments = {k: a if a is None or a.ndim == 0 else a[row[part], None] for k, a in self._arguments.items()}
            values[part] = self._integrand(values[part], **arguments) * half[part]
        return values

    def _interpolate(self, row: Array, limit: Array) -> Array:
        rows, low, high, values = (np.concatenate(parts) for parts in zip(*self._panels, strict=True))
        # Complex numbers sort by their real part first, which gives one search over (row, position).
        order = np.argsort(rows + 1j * low)
        rows, low, high = rows[order], low[order], high[order]
        series = self._rule.to_antiderivative @ values[order].T
        # Rows differ by hundreds of decades, so each needs a running sum of its own.
        place = np.arange(len(rows)) - np.searchsorted(rows, rows)
        before = np.zeros((len(self.totals), place.max() + 2))
        before[rows, place + 1] = series.sum(axis=0)
        series[0] += before.cumsum(axis=1)[rows, place]
        panel = np.searchsorted(rows + 1j * low, row + 1j * limit, side="right") - 1
        twice_u = 4 * (limit - low[panel]) / (high - low)[panel] - 2
        later, last = np.zeros(len(panel)), np.zeros(len(panel))
        for coefficients in series[:0:-1]:
            later, last = coefficients[panel] + twice_u * later - last, later
        return series[0, panel] + twice_u / 2 * later - last


def rows_of(arguments: Mapping[str, Array | float | None]) -> tuple[Array, dict[str, Array | None]]:
    """Flatten broadcasting arguments into rows, one for each run of equal values along the last axis.

    Returns the row of each element, and the arguments by row. All points of a curve so share one row.
    """
    arrays = {name: np.asarray(value) for name, value in arguments.items() if value is not None}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values())) or (1,)
    if len(shape) == 2 and all(array.shape in ((), (shape[0], 1)) for array in arrays.values()):  # as in most fits
        flat = {name: array.ravel() if array.ndim else array for name, array in arrays.items()}
        return np.arange(shape[0])[:, None], {name: flat.get(name) for name in arguments}
    starts = np.arange(shape[-1]) == 0
    for array in arrays.values():
        if array.ndim and array.shape[-1] > 1:
            starts[1:] |= (array[..., 1:] != array[..., :-1]).reshape(-1, shape[-1] - 1).any(axis=0)
    runs = (*shape[:-1], int(starts.sum()))
    index = np.arange(np.prod(runs)).reshape(runs)[..., starts.cumsum() - 1]
    by_row = {name: a if a.ndim == 0 else np.broadcast_to(a, shape)[..., starts].ravel() for name, a in arrays.items()}
    is_scalar = not any(array.ndim for array in arrays.values())
    return index.reshape(()) if is_scalar else index, {name: by_row.get(name) for name in arguments}


def curve_length(of_arguments: tuple[int, ...], shape: tuple[int, ...]) -> int:
    """How many points along the last axis of `shape` share their arguments: all, or one."""
    return shape[-1] if shape and of_arguments[-1:] in ((), (1,)) else 1


def integrate(integrand: Callable[..., Array], edges: list[Array | float], **arguments: Array | float | None) -> Array:
    """The integral from the first edge to the last, for each element of the broadcast arguments."""
    index, by_row = rows_of(arguments | {f"edge {number}": edge for number, edge in enumerate(edges)})
    table = np.empty((index.max(initial=-1) + 1, len(edges)))
    for number in range(len(edges)):
        table[:, number] = by_row.pop(f"edge {number}")
    return Integrals(integrand, np.sort(table, axis=1), by_row).totals[index]
