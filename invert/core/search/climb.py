"""Fisher scoring from many starts at once, so that each step costs two calls of the model however many there are."""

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

_STEP = 2e-6
_STRIDES = np.array([0.3, 1.0, 2.5])
_LONGEST = 2.0
_GRACE = 6


def value_of(terms: Objective, u: Array) -> Array:
    with np.errstate(all="ignore"):
        w, log_scale, rest = terms(u)
        value = -(w**2 / 2 + log_scale).sum(axis=1) - rest[:, 0]
    return np.where(np.isfinite(value), value, -np.inf)


def climb(
    terms: Objective,
    space: Space,
    starts: Array,
    tolerance: float = 1e-7,
    held: Array | int | None = None,
    iterations: int = 100,
) -> tuple[Array, Array]:
    """The local maxima reached from `starts` within the bounds, and their values, best first.

    A column that is `held`, for all starts or for each, stays as it is.
    """
    u = np.clip(starts, space.low, space.high)
    value, radius = value_of(terms, u), np.ones(len(u))
    active = np.flatnonzero(np.isfinite(value))
    scale, is_free = np.ones(len(u)), np.arange(len(space)) != np.full(len(u), -1 if held is None else held)[:, None]
    for iteration in range(iterations):
        if not active.size:
            break
        here = u[active]
        gradient, information, scale[active] = score(terms, space, here)
        movable = ~(((here <= space.low) & (gradient < 0)) | ((here >= space.high) & (gradient > 0)))
        movable &= is_free[active]
        curvature, axes = np.linalg.eigh(information * movable[:, :, None] * movable[:, None, :])
        along = np.einsum("sij,si->sj", axes, gradient * movable)
        # Limiting each principal direction by itself keeps a flat one from holding back the others.
        steps = along / (np.abs(curvature) + 1e-13 * curvature[:, -1:] + 1e-300)
        steps = np.clip(steps, -radius[active, None], radius[active, None])
        move = np.einsum("sij,sj->si", axes, steps)
        trials = np.clip(here + _STRIDES[:, None, None] * move, space.low, space.high)
        outcomes = value_of(terms, trials.reshape(-1, len(space))).reshape(len(_STRIDES), -1)
        choice, index = outcomes.argmax(axis=0), np.arange(len(active))
        gain = outcomes[choice, index] - value[active]
        better = gain > 0
        u[active[better]], value[active[better]] = trials[choice, index][better], outcomes[choice, index][better]
        length = np.abs(steps).max(axis=1)
        radius[active] = np.where(better, np.minimum(2 * _STRIDES[choice] * length, _LONGEST), length / 10)

        enough = tolerance * np.minimum(scale[active], 1)
        promised = (along * steps).sum(axis=1) / 2
        going = (np.maximum(gain, promised) > enough) & (radius[active] > 1e-13)
        if iteration >= _GRACE and held is None:
            # A start far behind the best, and gaining too slowly to catch up, is given up.
            going &= 40 * np.maximum(gain, promised) > value.max() - value[active] - 25 * scale[value.argmax()]
        active = active[going & ~_has_better_twin(u, value, active)]
    order = np.argsort(-value, kind="stable")
    return u[order], value[order]


def score(terms: Objective, space: Space, u: Array, central: bool = False) -> tuple[Array, Array, Array]:
    """For each set: the gradient, the Fisher information, and the mean of w²."""
    size = len(space)
    ahead = np.where(u + _STEP <= space.high, _STEP, -_STEP)[:, :, None]
    offsets = [np.zeros((len(u), 1, size)), ahead * np.eye(size), *([-ahead * np.eye(size)] if central else [])]
    points = u[:, None] + np.concatenate(offsets, axis=1)
    with np.errstate(all="ignore"):
        w, log_scale, rest = (part.reshape(*points.shape[:2], -1) for part in terms(points.reshape(-1, size)))
        behind, span = (slice(size + 1, None), 2 * ahead) if central else (slice(1), ahead)
        dw, dlog, drest = ((part[:, 1 : size + 1] - part[:, behind]) / span for part in (w, log_scale, rest))
    # A direction in which the model ends cannot be followed.
    usable = np.isfinite(dw + dlog + drest).all(axis=2, keepdims=True)
    dw, dlog, w = np.where(usable, dw, 0), np.where(usable, dlog, 0), w[:, :1]
    of_mean = dw + w * dlog
    information = of_mean @ of_mean.mT + 2 * dlog @ dlog.mT
    gradient = -(w * dw + dlog).sum(axis=2) - np.where(usable, drest, 0)[..., 0]
    return gradient, information, (w[:, 0] ** 2).mean(axis=1)


def _has_better_twin(u: Array, value: Array, active: Array) -> Array:
    near = np.abs(u[active, None] - u).max(axis=2) < 1e-3
    return np.asarray((near & (value > value[active, None])).any(axis=1))
