"""A large linear system in time, reduced to a small one on a rational Krylov space (Ruhe 1984)."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from forward.argument import Array

_SIZES = (24, 36, 48, 64, 84, 110, 144, 190, 250, 330, 430, 560)  # of the spaces that are tried in turn
_SHORT_STEP, _TAYLOR_TERMS = 1 / 16, 7  # in units of the quickest time, over which so many terms reach 1e-14


class System(NamedTuple):
    """`storage` dc/dt + `transport` c = `source`, from c = 0 at time zero. `observed` c is what is wanted."""

    storage: csr_array
    transport: csr_array
    source: Array
    observed: csr_array


def step_response(system: System, row: Array, t: Array, shifts: Sequence[float], tolerance: float) -> Array:
    """At each pair of a `row` of what is observed and a time, which may be infinite; NaN if it does not converge.

    The space grows until the result moves by less than `tolerance`. The `shifts` should span the rates that matter.
    """
    times, moment = np.unique(np.maximum(t, 0), return_inverse=True)
    last = np.full(t.shape, np.inf)
    for space in _spaces(system, shifts):
        rates = space.T @ (system.transport @ space)
        steady = np.linalg.solve(rates, system.source @ space)
        new = np.einsum("pk,pk->p", (system.observed @ space)[row], (steady - _faded(rates, steady, times))[moment])
        if np.abs(new - last).max() <= tolerance:
            return new
        last = new
    return np.full(t.shape, np.nan)


def _faded(rates: Array, start: Array, times: Array) -> Array:
    """exp(-rates t) start, as (times, size). By repeated squaring, since advection has no usable eigenvectors."""
    step, is_finite = _SHORT_STEP / np.linalg.norm(rates, 1), np.isfinite(times)
    steps, rest = np.divmod(np.where(is_finite, times, 0) / step, 1)
    powers = [np.eye(len(rates))]
    for order in range(1, _TAYLOR_TERMS + 1):
        powers.append(powers[-1] @ rates * (-step / order))
    result, leap = np.vander(rest, len(powers), increasing=True) @ (np.array(powers) @ start), np.sum(powers, axis=0)
    while steps.any():
        steps, is_odd = np.divmod(steps, 2)
        result[is_odd > 0] = result[is_odd > 0] @ leap.T
        leap = leap @ leap
        leap[np.abs(leap) < 1e-100] = 0  # clear of slow subnormal numbers
    return result * is_finite[:, None]


def _spaces(system: System, shifts: Sequence[float]) -> Iterator[Array]:
    """Ever larger ones, as columns. They are orthonormal under `storage`, which keeps the reduced system stable."""
    # The symmetric part of each matrix is positive definite, so that no pivoting is needed.
    factors = [
        splu((system.transport + shift * system.storage).tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        for shift in shifts
    ]
    space, load = np.empty((_SIZES[-1], len(system.source))), system.source
    for count, factor in zip(range(len(space)), itertools.cycle(factors)):
        new = factor.solve(load)
        for _ in range(2):  # once leaves rounding errors that grow
            new -= space[:count] @ (system.storage @ new) @ space[:count]
        load = system.storage @ new
        length = np.sqrt(new @ load)
        space[count], load = new / length, load / length
        if count + 1 in _SIZES:
            yield space[: count + 1].T
