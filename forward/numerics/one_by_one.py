"""Broadcasting, for a solver that takes one set of parameters at a time."""

from collections.abc import Callable, Sequence

import numpy as np

from forward.argument import Array


def one_by_one(solve: Callable[..., Array], parameters: Sequence[Array | float], **points: Array | None) -> Array:
    """Call `solve` once for each distinct set of `parameters`, as a list, with all its `points` in flat arrays."""
    table = np.stack(np.broadcast_arrays(*parameters), axis=-1)
    sets, which = np.unique(table.reshape(-1, len(parameters)), axis=0, return_inverse=True)
    given = {name: value for name, value in points.items() if value is not None}
    which, *columns = np.broadcast_arrays(which.reshape(table.shape[:-1]), *given.values())
    flat = {name: column.ravel() for name, column in zip(given, columns, strict=True)}
    members = np.split(np.argsort(which, axis=None, kind="stable"), np.bincount(which.ravel()).cumsum()[:-1])
    result = np.full(which.size, np.nan)
    for values, own in zip(sets, members, strict=True):
        if np.isfinite(values).all():
            here = {name: flat[name][own] if name in flat else None for name in points}
            result[own] = solve(values.tolist(), **here)
    return result.reshape(which.shape)
