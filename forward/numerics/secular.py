"""The roots of a secular equation with complex poles, all at once by the iteration of Aberth (1973)."""

import numpy as np
from numba import njit

from forward.argument import Array

_MOST_SWEEPS, _PATIENCE = 2000, 23  # and the sweeps after which a guess that still wanders starts from another pole
_SETTLED = 1e-5  # a step, over the distance to the nearest pole; the next would be about its square

_compiled = njit(cache=True, error_model="numpy", fastmath={"contract", "arcp", "reassoc"})


def roots(poles: Array, v: Array, DL: Array, weights: Array) -> Array:
    """For each row of n `poles`, the n - 1 roots λ in the right half-plane of

        Σ weight / ((pole - λ) (v + DL (pole + λ))) = 0.

    They are NaN if they do not settle. The rows should change gradually, as each starts from the one before.
    """
    found, ordered = np.empty_like(poles[:, 1:]), np.sort(poles[0])
    found[0] = ordered[:-1] + (0.4 + 0.1j) * np.diff(ordered.real)  # real poles have one root between each two
    found[_follow(found, poles, *map(np.ascontiguousarray, (v, DL, weights))) :] = np.nan
    return found


@_compiled
def _follow(found: Array, poles: Array, v: Array, DL: Array, weights: Array) -> int:
    """From row to row, a root first moves with its nearest pole. Returns the number of rows that settled."""
    for row in range(len(poles)):
        if row:
            for k, last in enumerate(found[row - 1]):
                nearest = _nearest(poles[row - 1], last)
                found[row, k] = last + poles[row, nearest] - poles[row - 1, nearest]
        if not _settle(found[row], poles[row], v, DL, weights):
            return row
    return len(poles)


@_compiled
def _settle(guesses: Array, poles: Array, v: Array, DL: Array, weights: Array) -> bool:
    """Newton's steps on the sum, multiplied by each (pole - λ) and divided by each other (guess - λ)."""
    is_settled, far = np.zeros(len(guesses), np.bool_), 100 * np.abs(poles).max() ** 2
    for sweep in range(1, _MOST_SWEEPS):
        for k in range(len(guesses)):
            if is_settled[k]:
                continue
            root, total, slope, pull, nearest = guesses[k], 0j, 0j, 0j, np.inf
            for m in range(len(poles)):
                ahead, behind = _inverse(poles[m] - root), _inverse(v[m] + DL[m] * (poles[m] + root))
                term = weights[m] * ahead * behind
                total, slope, pull = total + term, slope + term * (ahead - DL[m] * behind), pull - ahead
                nearest = min(nearest, _squared(poles[m] - root))
            for other in range(len(guesses)):
                if other != k:
                    pull += _inverse(guesses[other] - root)
            step = total * _inverse(slope + total * pull)
            guesses[k] = complex(abs(root.real - step.real), root.imag - step.imag)
            is_settled[k] = _squared(step) < max(_SETTLED**2 * nearest, 1e-30 * _squared(root))
            has_strayed = sweep % _PATIENCE == 0 or not _squared(guesses[k]) < far
            if has_strayed and not is_settled[k]:
                guesses[k] = poles[(k + sweep) % len(poles)] * (1.05 + 0.01j)
        if is_settled.all():
            return True
    return False


@_compiled
def _nearest(poles: Array, root: complex) -> int:
    nearest = 0
    for m in range(len(poles)):
        if _squared(poles[m] - root) < _squared(poles[nearest] - root):
            nearest = m
    return nearest


@_compiled
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@_compiled
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / _squared(z))
