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


class Ports(NamedTuple):
    """Where samples are taken across the tank. A point has no extent."""

    y: Array
    extent: Array

    def within(self, low: Number, high: Number) -> tuple[Array, Array, Array]:
        """The ends of the part of each that lies between two walls, and that part's share."""
        start, end = (np.clip(self.y + side * self.extent / 2, low, high) for side in (-1, 1))
        is_inside = ((self.y > low) | (low == 0)) & (self.y <= high)  # a point on the interface is in the first layer
        return start, end, np.where(self.extent > 0, (end - start) / (self.extent + 1e-300), is_inside)


class Modes(NamedTuple):
    """A field as a sum of transverse modes, at distinct x and distinct ports."""

    amplitudes: Callable[[Array], Array]  # from p, as (frequencies, x, modes)
    shapes: Array  # (ports, modes)
    passages: Array  # the mean and the variance of the time of each front


Correction = Callable[[Tank, Array, Ports], list[Modes]]


def concentration_in(
    tank: Tank,
    one_layer: Callable[[Tank, Array, Ports, Array | None], Array],
    correction: Correction,
    x: Array,
    ports: Ports,
    t: Array | None,
    duration: Array | None,
) -> Array:
    """For a unit source. The solution for `one_layer` holds the inlet's sharp edges, so that few modes correct it."""
    numbers = [*tank.first, *tank.second, *tank[2:-1]]
    if t is None:
        require_lasting_source(duration=duration)
    elif duration is not None:  # a second step ends the pulse
        shape = np.broadcast_shapes(*map(np.shape, (x, *ports, t, duration, *numbers)))
        t = np.array([np.broadcast_to(since, shape) for since in (t, t - duration)])

    def corrected(numbers: list[float], x: Array, y: Array, extent: Array, t: Array | None) -> Array:
        one = Tank._make([Layer(*numbers[:5]), Layer(*numbers[5:10]), *numbers[10:], tank.concentration])
        result, free = np.zeros(len(x)), (x > 0) | (tank.concentration == "resident")  # not on a fixed inlet
        if free.any():
            result[free] = _in_time(one, correction, x[free], Ports(y[free], extent[free]), t if t is None else t[free])
        return result

    steps = one_layer(tank, x, ports, t) + one_by_one(corrected, numbers, x=x, **ports._asdict(), t=t)
    return np.maximum(steps if duration is None else steps[0] - steps[1], 0)


def _in_time(tank: Tank, correction: Correction, x: Array, ports: Ports, t: Array | None) -> Array:
    (xs, along), (ys, across) = (np.unique(one, return_inverse=True) for one in (x, ports.y + 1j * ports.extent))
    places, place = np.unique(along * len(ys) + across, return_inverse=True)
    along, across = np.divmod(places, len(ys))

    def response(modes: Modes) -> Array:
        def transfer(s: Array) -> Array:
            amplitudes = modes.amplitudes(s + tank.decay)
            if len(xs) * len(ys) <= 8 * len(places):  # on a grid, one matrix product is quicker
                return (amplitudes @ modes.shapes.T)[:, along, across]
            return np.einsum("spm,pm->sp", amplitudes[:, along], modes.shapes[across])

        if t is None:
            return transfer(np.zeros(1, complex))[0, place].real
        return step_response(transfer, place, t, modes.passages[0], np.sqrt(modes.passages[1]))

    return np.sum([response(modes) for modes in correction(tank, xs, Ports(ys.real, ys.imag))], axis=0)
