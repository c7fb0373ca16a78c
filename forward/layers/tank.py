"""What both arrangements of the layers share: a layer, the tank, and the way from transverse modes back to time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from forward.argument import Array
from forward.history import require_lasting_source
from forward.numerics.complex_functions import sqrt
from forward.numerics.laplace.fields import step_response
from forward.numerics.one_by_one import one_by_one

Number = Any  # an array that broadcasts; a float once the parameter sets are taken one by one

E_FOLDS = 12.0  # by which a mode, or the fringe of a plume, must have faded to be left out


class Layer(NamedTuple):
    v: Number
    DL: Number
    DT: Number
    R: Number
    porosity: Number

    def fading(self, p: Array, wavenumber: Array) -> Array:
        """The λ with which a transverse mode falls as exp(-λ x). p is the Laplace variable plus the decay rate."""
        loss = self.R * p + self.DT * wavenumber**2
        return 2 * loss / (self.v + sqrt(self.v**2 + 4 * self.DL * loss))

    def passage(self, distance: Array) -> Array:
        """The mean and the variance of the time that the tracer takes."""
        return np.array([self.R * distance / self.v, 2 * self.R**2 * self.DL * distance / self.v**3])


class Tank(NamedTuple):
    first: Layer
    second: Layer
    interface: Number
    width: Number
    y1: Number
    y2: Number
    decay: Number
    concentration: str

    def reach(self, layer: Layer, x: float) -> float:
        """How far across the flow a layer spreads any tracer that has come as far as x."""
        alpha_x = max(one.DL / one.v for one in (self.first, self.second))
        return float(np.sqrt(4 * E_FOLDS * layer.DT / layer.v * (x + E_FOLDS * alpha_x)))


class Modes(NamedTuple):
    """A field as a sum of transverse modes, at distinct x and distinct y."""

    amplitudes: Callable[[Array], Array]  # from p, as (frequencies, x, modes)
    shapes: Array  # (y, modes)
    passages: Array  # the mean and the variance of the time of each front


Correction = Callable[[Tank, Array, Array], list[Modes]]


def concentration_in(
    tank: Tank,
    one_layer: Callable[[Tank, Array, Array, Array | None], Array],
    correction: Correction,
    x: Array,
    y: Array,
    t: Array | None,
    duration: Array | None,
) -> Array:
    """For a unit source. The solution for `one_layer` holds the inlet's sharp edges, so that few modes correct it."""
    numbers = [*tank.first, *tank.second, *tank[2:-1]]
    if t is None:
        require_lasting_source(duration=duration)
    elif duration is not None:  # a second step ends the pulse
        shape = np.broadcast_shapes(*map(np.shape, (x, y, t, duration, *numbers)))
        t = np.array([np.broadcast_to(since, shape) for since in (t, t - duration)])

    def corrected(numbers: list[float], x: Array, y: Array, t: Array | None) -> Array:
        one = Tank._make([Layer(*numbers[:5]), Layer(*numbers[5:10]), *numbers[10:], tank.concentration])
        result, is_free = np.zeros(len(x)), (x > 0) | (tank.concentration == "resident")  # not on a fixed inlet
        if is_free.any():
            result[is_free] = _in_time(one, correction, x[is_free], y[is_free], None if t is None else t[is_free])
        return result

    steps = one_layer(tank, x, y, t) + one_by_one(corrected, numbers, x=x, y=y, t=t)
    return np.maximum(steps if duration is None else steps[0] - steps[1], 0)


def _in_time(tank: Tank, correction: Correction, x: Array, y: Array, t: Array | None) -> Array:
    places, place = np.unique(x + 1j * y, return_inverse=True)
    (xs, along), (ys, across) = (np.unique(part, return_inverse=True) for part in (places.real, places.imag))

    def response(modes: Modes) -> Array:
        def transfer(s: Array) -> Array:
            amplitudes = modes.amplitudes(s + tank.decay)
            if len(xs) * len(ys) <= 8 * len(places):  # on a grid, one matrix product is quicker
                return (amplitudes @ modes.shapes.T)[:, along, across]
            return np.einsum("spm,pm->sp", amplitudes[:, along], modes.shapes[across])

        if t is None:
            return transfer(np.zeros(1, complex))[0, place].real
        return step_response(transfer, place, t, modes.passages[0], np.sqrt(modes.passages[1]))

    return np.sum([response(modes) for modes in correction(tank, xs, ys)], axis=0)
