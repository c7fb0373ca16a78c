"""Samples with an extent: the mean of a model over a slice, a port, a screen or the time of a collection."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from forward.argument import NON_NEGATIVE, Argument, Array, Clues, Guess
from forward.numerics.effort import is_rough

_SUFFIX = "_extent"
_NODES = legendre.leggauss(10)[0]
_TO_MEAN_AND_TAIL = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))[[0, -2, -1]].T
# Exactly and roughly. The mean over a smooth panel errs by about the square of its last coefficients.
_TAIL = 1e-5, 1e-2
_MOST_HALVINGS, _ROUGH_HALVINGS = 30, 2
_NOISE = 1e-10  # as a share of the largest value: below it, a transform or a series has no digits left
_ELEMENTS_AT_ONCE = 500_000
_BISECTIONS = 40


def extent_of(coordinate: str) -> str:
    """The name of the argument that holds a sample's length along a coordinate, which then gives its middle."""
    return coordinate + _SUFFIX


def coordinate_of(extent: str) -> str | None:
    return extent.removesuffix(_SUFFIX) if extent.endswith(_SUFFIX) else None


def described(coordinate: str, argument: Argument) -> Argument:
    def guess(clues: Clues) -> Guess:
        places = np.unique(clues.known.get(coordinate, 1.0))
        return Guess.around(float(np.median(np.diff(places)) if places[1:].size else abs(places[0]) / 10 or 1), 2, 1)

    meaning = f"range of {coordinate} that a sample spans, about its middle"
    return Argument(meaning, argument.dimension, NON_NEGATIVE, "linear", "coordinate", guess=guess)


def ends_within(middle: Array, extent: Array, is_inside: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Both ends of each sample, or else the places at which it leaves the medium."""

    def cut(end: Array) -> Array:
        if (reaches := is_inside(end)).all():
            return end
        inside, outside = middle, end
        for _ in range(_BISECTIONS):
            holds = is_inside(trial := (inside + outside) / 2)
            inside, outside = np.where(holds, trial, inside), np.where(holds, outside, trial)
        return np.where(reaches, end, inside)

    half = extent * (0.5 - 1e-12)  # so that rounding takes no sample through the wall at which it ends
    return cut(np.asarray(middle - half)), cut(np.asarray(middle + half))


def mean_over(
    coordinate: str, function: Callable[..., Array], accuracy: float, low: Array, high: Array, /, **numbers: Array
) -> Array:
    """The mean of `function(**numbers)` as the coordinate runs from low to high; NaN where it does not converge.

    Gauss's rule, on panels that are halved until each is resolved to the function's `accuracy`. They lie along the last
    axis, as the samples do, and all parameter sets share them: so one transform, or one run of a solver, serves a set.
    """
    numbers.pop(coordinate, None)
    shape = np.broadcast_shapes(low.shape, high.shape, *(value.shape for value in numbers.values()))
    *sets, count = shape or (1,)
    step = max(_ELEMENTS_AT_ONCE // (len(_NODES) * int(np.prod(sets))), 1)

    def on_panels(sample: Array, start: Array, width: float) -> Array:
        at_nodes, shares = np.repeat(sample, len(_NODES)), (start[:, None] + width * (1 + _NODES) / 2).ravel()

        def spread(value: Array) -> Array:
            return value[..., at_nodes] if value.shape[-1:] not in ((), (1,)) else value

        place = {coordinate: spread(low) + spread(high - low) * shares}
        values = function(**{name: spread(value) for name, value in numbers.items()}, **place)
        return np.broadcast_to(values, (*sets, len(shares))).reshape(*sets, len(sample), -1) @ _TO_MEAN_AND_TAIL

    sample, start, means = np.arange(count), np.zeros(count), np.zeros((*sets, count))
    halvings = 0
    while True:
        width, chunks = 0.5**halvings, (slice(first, first + step) for first in range(0, len(sample), step))
        found = width * np.concatenate([on_panels(sample[some], start[some], width) for some in chunks], axis=-2)
        parts, tails, estimate = found[..., 0], np.abs(found[..., 1:]).max(axis=-1), means.copy()
        np.add.at(estimate.T, sample, parts.T)
        size = np.abs(estimate)
        floor = max(accuracy, _NOISE) * np.max(size, axis=-1, keepdims=True, initial=0, where=np.isfinite(size))
        is_open = tails > _TAIL[is_rough.get()] * size[..., sample] + floor + 1e-290
        again = is_open.reshape(-1, len(sample)).any(axis=0)
        if not again.any() or (is_rough.get() and halvings == _ROUGH_HALVINGS):
            return estimate.reshape(shape)
        if halvings == _MOST_HALVINGS:
            np.add.at(estimate.T, sample, np.where(is_open, np.nan, 0).T)
            return estimate.reshape(shape)
        np.add.at(means.T, sample[~again], parts.T[~again])
        sample, start = np.repeat(sample[again], 2), (start[again, None] + [0, width / 2]).ravel()
        halvings += 1
