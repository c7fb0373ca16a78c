"""A push and a pull, in Legendre modes of the radius.

In the Laplace domain each of some forty radii would need an inversion of its own. In modes, the flow from a well is
one small matrix and the flow towards it is the transpose, so one chain of squarings gives every time of both.
Radii are over αx, and the equation is ρ ∂c/∂τ = c'' - c'.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from forward.argument import Array
from forward.numerics.effort import is_rough
from forward.numerics.panels import curve_length

_MOST_MODES = 1200
_AT_THE_WELL = 0.05  # the slope there of the map from the modes' interval to the radius
_HALVINGS = 22  # from the push to one implicit step
_GAMMA = 1 - math.sqrt(0.5)  # makes that step second-order, and damps the stiffest modes
_ENTRIES_AT_ONCE = 100_000


def pulled_back(pulled: Array, **test: Array) -> Array:
    """The concentration at the well after the times `pulled`; NaN for a front too sharp to resolve.

    `test` has the radius `well`, the times `pushed` in all and `chased` at its end, and the `loss` rate in the push.
    """
    shape = np.broadcast(pulled, *test.values()).shape
    times = np.broadcast_to(pulled, shape).reshape(-1, curve_length(np.broadcast(*test.values()).shape, shape))
    well, pushed, chased, loss = (
        np.broadcast_to(test[name], shape).reshape(times.shape)[:, 0] for name in ("well", "pushed", "chased", "loss")
    )
    # The chase, and the water that is pulled first, may be a thin ring about the well.
    briefest = np.column_stack([pushed, chased, times])
    briefest = np.maximum(np.where(briefest > 0, briefest, np.inf).min(axis=1), 1e-7 * pushed)
    reach = _reach(pushed, well)
    modes = 8 * np.ceil((10 + np.hypot(4 * np.sqrt(reach), 12 * np.cbrt(reach / _reach(briefest, well)))) / 8)
    modes = np.minimum(modes, 48) if is_rough.get() else modes
    result = np.full(times.shape, np.nan)
    for count in np.unique(modes[modes <= _MOST_MODES]).astype(int).tolist():
        rows = np.flatnonzero(modes == count)
        for some in np.array_split(rows, min(len(rows), 1 + len(rows) * count**2 // _ENTRIES_AT_ONCE)):
            rates, at_well = _outflow(count, well[some, None, None], reach[some, None, None])
            ends = np.column_stack([pushed[some], chased[some]])
            slugs = _evolved(rates, at_well, np.hstack([ends, times[some]]), pushed[some])
            pulse = slugs[..., :2] @ (np.exp(-loss[some, None] * ends) * [1, -1])[..., None]
            profile = np.linalg.solve(rates - loss[some, None, None] * np.eye(count), pulse)
            result[some] = (profile * slugs[..., 2:]).sum(axis=1)
    return np.maximum(result, 0).reshape(shape)


def _reach(time: Array, well: Array) -> Array:
    """How far from the well any of the water has got."""
    advance = 2 * time / (np.sqrt(well**2 + 2 * time) + well)
    return advance + np.minimum(np.cbrt(170 * time), 6 * np.sqrt(2 * advance))


def _outflow(count: int, well: Array, reach: Array) -> tuple[Array, Array]:
    """Galerkin's equations, in modes that are orthonormal over the pore volume; and each mode's value at the well."""
    position, stretch, spreading, flowing, at_well = _reference(count)
    scale = 1 / np.sqrt(reach * stretch * (well + reach * position))
    return -(spreading / reach + flowing) * scale * scale.mT, at_well[:, None] * scale


@cache
def _reference(count: int) -> tuple[Array, ...]:
    """On the unit interval, for the Lagrange polynomials of Gauss's nodes, each scaled to a unit norm."""
    nodes, weights = legendre.leggauss(count)
    norms = np.sqrt(2 * np.arange(count) + 1)
    to_modes = (legendre.legvander(nodes, count - 1) * norms).T * np.sqrt(weights / 2)
    slopes = 2 * legendre.legvander(nodes, count - 2) @ legendre.legder(np.diag(norms)) @ to_modes
    slopes *= np.sqrt(weights / 2)[:, None]
    at_well = (norms * (-1) ** np.arange(count)) @ to_modes
    u = (1 + nodes[:, None]) / 2
    position, stretch = u * (_AT_THE_WELL + (1 - _AT_THE_WELL) * u), _AT_THE_WELL + 2 * (1 - _AT_THE_WELL) * u
    return position, stretch, slopes.T @ (slopes / stretch), slopes + np.outer(at_well, at_well), at_well


def _evolved(rates: Array, start: Array, times: Array, scale: Array) -> Array:
    """exp(rates × time) start, for each time. Held less 1, the exponential keeps the digits of a short step."""
    longest = times.max(axis=1, keepdims=True)
    doublings = min(_HALVINGS + math.ceil(math.log2(np.max(longest[:, 0] / scale))), 60)
    steps, rest = np.divmod(times / longest * (2.0**doublings - 0.5), 1)
    change = rates * (longest / (2.0**doublings - 0.5))[..., None]
    change = np.linalg.solve(np.eye(rates.shape[-1]) - _GAMMA * change, change)
    change += (_GAMMA - _GAMMA**2) * change @ change
    states, steps = start + rest[:, None] * (change @ start), steps.astype(np.int64)[:, None]
    for bit in range(doublings):
        states += (change @ states) * ((steps >> bit) & 1)
        change += change @ change + change
    return states
