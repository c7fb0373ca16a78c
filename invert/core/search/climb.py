"""Fisher scoring from many starts at once, so that each step costs one call of the model however many there are."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forward.argument import Array
from invert.core.priors import Space


class Terms(NamedTuple):
    """For a batch of sets, a log density as the sum of -(w² / 2 + log_scale), less a `rest` that adds no curvature."""

    w: Array
    log_scale: Array
    rest: Array

    @classmethod
    def of(cls, w: Array, log_scale: Array | None = None) -> "Terms":
        nothing = np.zeros((len(w), 1))
        return cls(w, nothing if log_scale is None else log_scale, nothing)


Objective = Callable[[Array], Terms]

STEP = 2e-6
_LONGEST = 2.0
_GRACE, _CRAWL = 6, 0.02
_SAME_PLACE = 0.01


class Local(NamedTuple):
    """The log density about each of several sets."""

    value: Array
    gradient: Array
    information: Array  # Fisher's
    scale: Array  # the mean of w²


def value_of(terms: Objective, u: Array) -> Array:
    with np.errstate(all="ignore"):
        return _value(*terms(u))


def climb(
    terms: Objective, space: Space, starts: Array, tolerance: float = 1e-7, iterations: int = 150
) -> tuple[Array, Array]:
    """The local maxima reached from `starts` within the bounds, and their values, best first."""
    u, value = _ascend(terms, space, starts, tolerance, iterations, None)
    order = np.argsort(-value, kind="stable")
    return u[order], value[order]


def climb_beside(
    terms: Objective, space: Space, starts: Array, held: Array, tolerance: float, iterations: int
) -> tuple[Array, Array]:
    """For each start, the maximum and its value while its column `held` stays as it is."""
    return _ascend(terms, space, starts, tolerance, iterations, held)


def _ascend(
    terms: Objective, space: Space, starts: Array, tolerance: float, iterations: int, held: Array | None
) -> tuple[Array, Array]:
    u = np.clip(starts, space.low, space.high)
    is_free = np.arange(len(space)) != (np.full(len(u), -1) if held is None else held)[:, None]
    local, (radius, stride), gains = score(terms, space, u), np.ones((2, len(u))), np.zeros(len(u))
    value, active = local.value, np.flatnonzero(np.isfinite(local.value))
    for iteration in range(iterations):
        here, gradient, information = u[active], local.gradient[active], local.information[active]
        movable = is_free[active] & ~np.where(gradient < 0, here <= space.low, here >= space.high)
        curvature, axes = np.linalg.eigh(information * movable[:, :, None] * movable[:, None, :])
        along = ((gradient * movable)[:, None] @ axes)[:, 0]
        # Limiting each principal direction by itself keeps a flat one from holding back the others.
        steps = along * stride[active, None] / (np.abs(curvature) + 1e-13 * curvature[:, -1:] + 1e-300)
        steps = np.minimum(np.maximum(steps, -radius[active, None]), radius[active, None])
        slope, moves = (along * steps).sum(axis=1), (axes @ steps[..., None])[..., 0]
        trials = np.minimum(np.maximum(here + moves, _towards(space.low, here)), _towards(space.high, here))

        # A climb that takes long is crawling along a ridge, where the exact place matters little.
        enough = max(tolerance, min(tolerance * (iteration / _GRACE) ** 4, _CRAWL))
        going = (slope > 2 * enough * np.minimum(local.scale[active], 1)) & (radius[active] > 1e-13)
        if held is None and len(u) > 1:
            going &= ~(_has_better_twin(trials, value[active], u, value))
            if iteration >= _GRACE:  # a start far behind the best, and gaining too slowly to catch up, is given up
                behind = value.max() - value[active] - 25 * local.scale[value.argmax()]
                going &= 40 * np.maximum(gains[active], slope / 2) > behind
        if not (active := active[going]).size:
            break
        there = score(terms, space, trials := trials[going])
        gain, slope, length = there.value - value[active], slope[going], np.abs(steps[going]).max(axis=1)
        # A parabola through the outcome shows how far this step should have gone, and scales the next.
        best_share = np.minimum(0.5 / np.maximum(1 - gain / slope, 1e-9), 2.5)
        better = gain > 0
        radius[active] = np.minimum(np.where(better, 2 * best_share, np.maximum(best_share, 0.1)) * length, _LONGEST)
        stride[active] = np.where(better, np.minimum(np.maximum(stride[active] * best_share, 0.4), 2.5), 1)
        u[moved := active[better]], gains[moved] = trials[better], gain[better]
        for known, found in zip(local, there, strict=True):
            known[moved] = found[better]
    return u, value


def score(terms: Objective, space: Space, u: Array, central: bool = False) -> Local:
    size = len(space)
    ahead = np.where(u + STEP <= space.high, STEP, -STEP)[:, :, None]
    offsets = ahead * np.eye(size)
    points = u[:, None] + np.concatenate(
        [np.zeros((len(u), 1, size)), offsets, *([-offsets] if central else [])], axis=1
    )
    with np.errstate(all="ignore"):
        w, log_scale, rest = (part.reshape(*points.shape[:2], -1) for part in terms(points.reshape(-1, size)))
        value = _value(w[:, 0], log_scale[:, 0], rest[:, 0])
        behind, span = (slice(size + 1, None), 2 * ahead) if central else (slice(1), ahead)
        dw, dlog, drest = ((part[:, 1 : size + 1] - part[:, behind]) / span for part in (w, log_scale, rest))
        w = w[:, :1]
        gradient = -(w * dw + dlog).sum(axis=2) - drest[..., 0]
        if not (usable := np.isfinite(gradient)).all():  # a direction in which the model ends cannot be followed
            gradient = np.where(usable, gradient, 0)
            dw, dlog, w = np.where(usable[..., None], dw, 0), np.where(usable[..., None], dlog, 0), np.nan_to_num(w)
        if dlog.any():
            dw = dw + w * dlog
            information = dw @ dw.mT + 2 * dlog @ dlog.mT
        else:
            information = dw @ dw.mT
        return Local(value, gradient, information, (w[:, 0] ** 2).sum(axis=1) / w.shape[2])


def _towards(bounds: Array, u: Array) -> Array:
    """A bound is neared in stages. On it other parameters may cease to matter, as omega does at beta = 1."""
    return np.where(np.abs(bounds - u) < 0.01, bounds, bounds + 0.25 * (u - bounds))


def _value(w: Array, log_scale: Array, rest: Array) -> Array:
    value = -(w**2 / 2 + log_scale).sum(axis=1) - rest[:, 0]
    return np.where(np.isfinite(value), value, -np.inf)


def _has_better_twin(headed: Array, own_value: Array, u: Array, value: Array) -> Array:
    near = np.abs(headed[:, None] - u).max(axis=2) < _SAME_PLACE
    return np.asarray((near & (value > own_value[:, None])).any(axis=1))
