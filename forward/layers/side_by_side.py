"""Layers that lie side by side in the flow: polynomials across it, and exact along it.

With a wall between them, each layer has transverse modes that fade along x, each at its own rate. The flux through the
interface joins them into waves exp(-λ x), whose λ are the roots of a secular equation.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from forward.argument import Array
from forward.layers.tank import Layer, Modes, Ports, Tank
from forward.numerics.blending import blended
from forward.numerics.complex_functions import exp
from forward.numerics.effort import is_rough

# The scale of the polynomials at the interface, over the least spread. An edge of the inlet there makes a singularity.
_FINEST, _FINEST_AT_AN_EDGE = 0.3, 0.04
_WIDEST_RANGE = 1e4  # of the scales that they cover
_LEAST_DEGREE, _DEGREES_PER_E_FOLD = 5, (3, 1.5)  # of that range: exact, rough
_DETUNING = 1e-7  # keeps the rates of alike layers apart, as a root would otherwise sit on its pole


class _Side(NamedTuple):
    """One layer, from the interface up to `end`, in a coordinate that is logarithmic beyond `finest`."""

    interface: float
    end: float
    finest: float

    @property
    def e_folds(self) -> float:
        return float(np.log1p(abs(self.end - self.interface) / self.finest))

    def position(self, y: Array) -> Array:
        """From -1 at the interface to 1 at the end."""
        return 2 * np.log1p(np.abs(y - self.interface) / self.finest) / self.e_folds - 1

    def stretch(self, position: Array) -> Array:
        return self.finest * self.e_folds / 2 * np.exp(self.e_folds * (position + 1) / 2)


class _WalledModes(NamedTuple):
    """Those of one side. They are orthonormal."""

    wavenumbers: Array
    at_interface: Array
    in_the_inlet: Array
    shapes: Array  # (ports, modes)


def exchange(tank: Tank, x: Array, ports: Ports) -> list[Modes]:
    """What the exchange adds to the concentration that each layer would have with a wall at the interface."""
    sides = _side(tank, tank.first, 0, x), _side(tank, tank.second, tank.width, x)
    found = []
    for e_folds, share in blended(max(side.e_folds for side in sides) + 1):
        degree = _LEAST_DEGREE + int(_DEGREES_PER_E_FOLD[is_rough.get()] * e_folds)
        first, second = (_walled_modes(tank, side, degree, ports) for side in sides)
        modes = _joined(tank, first, second, x)
        found.append(modes._replace(shapes=share * modes.shapes))
    return found


def _joined(tank: Tank, first: _WalledModes, second: _WalledModes, x: Array) -> Modes:
    from forward.numerics.secular import roots  # numba takes half a second to load

    count = len(first.wavenumbers)
    v, DL, _, _, porosity = np.repeat([tank.first, tank.second], count, axis=0).T
    jump = np.append(first.at_interface, -second.at_interface)  # of each mode, across the interface
    inlet = np.append(first.in_the_inlet, second.in_the_inlet)
    alpha_x = DL / v * (tank.concentration == "resident")  # as the inlet's condition feels it

    def amplitudes(p: Array) -> Array:
        rates = tank.first.fading(p[:, None], first.wavenumbers), tank.second.fading(p[:, None], second.wavenumbers)
        apart = np.hstack([rates[0], rates[1] + _DETUNING * (rates[1] + 1 / (x.max() + tank.width))])
        joined, apart = roots(apart, v, DL, jump**2 / porosity)[..., None], apart[:, None]
        waves = jump / porosity / ((apart - joined) * (v + DL * apart + DL * joined))
        # The waves are continuous and the inlet need not be. What is left over is a mismatch at the interface alone.
        mismatch = np.broadcast_to(jump / (porosity * v), apart.shape)
        at_the_inlet = np.concatenate([waves * (1 + alpha_x * joined), mismatch], axis=1)
        strengths = np.linalg.solve(at_the_inlet.mT, inlet[:, None])[:, :-1]
        return (strengths * exp(-joined * x)).mT @ waves - exp(-apart * x[:, None]) * (inlet / (1 + alpha_x * apart))

    # Tracer that changes layers on its way arrives between their fronts.
    shares = np.linspace(0, 1, 5)[:, None]
    passages = tank.first.passage(shares * x) + tank.second.passage((1 - shares) * x)
    return Modes(amplitudes, np.hstack([first.shapes, second.shapes]), passages.reshape(2, -1))


def _side(tank: Tank, layer: Layer, wall: float, x: Array) -> _Side:
    """It ends at the wall, or where the interface is no longer felt."""
    reach, nearest = tank.reach(layer, x.max()), x.min()
    end = np.clip(wall, tank.interface - reach, tank.interface + reach)
    # Close to the inlet, dispersion brings the first tracer long before the flow does.
    soonest = min(one.R * nearest**2 / (one.v * nearest + 10 * one.DL + 1e-300) for one in (tank.first, tank.second))
    spread = np.sqrt(layer.DT / layer.R * soonest)
    to_an_edge = min(abs(tank.interface - edge) for edge in (tank.y1, tank.y2))
    finest = min(_FINEST * spread, _FINEST_AT_AN_EDGE * spread + to_an_edge)
    return _Side(tank.interface, end, max(finest, abs(end - tank.interface) / _WIDEST_RANGE))


def _walled_modes(tank: Tank, side: _Side, degree: int, ports: Ports) -> _WalledModes:
    """By Galerkin's method, on Legendre polynomials."""
    nodes, weights, values, slopes = _polynomials(degree)
    orthonormal = np.linalg.inv(np.linalg.cholesky(values.T * weights * side.stretch(nodes) @ values)).T
    # The wavenumbers span many decades. As singular values they keep the digits that their squares would lose.
    gradients = np.sqrt(weights / side.stretch(nodes))[:, None] * slopes @ orthonormal
    _, wavenumbers, rotation = np.linalg.svd(gradients, full_matrices=False)

    def means(starts: Array, ends: Array) -> Array:
        at = side.position(starts)[:, None] * (1 - nodes) / 2 + side.position(ends)[:, None] * (1 + nodes) / 2
        shares = weights * side.stretch(at)
        polynomials = np.einsum(
            "pn,pnd->pd", shares / shares.sum(axis=1, keepdims=True), legendre.legvander(at, degree)
        )
        return polynomials @ orthonormal @ rotation.T

    # The interface and the inlet are two more ports.
    length = tank.y2 - tank.y1
    y, extent = np.append([tank.interface, tank.y1 + length / 2], ports.y), np.append([0, length], ports.extent)
    starts, ends, shares = Ports(y, extent).within(*sorted([side.interface, side.end]))
    modes = means(starts, ends)
    return _WalledModes(wavenumbers, modes[0], length * shares[1] * modes[1], shares[2:, None] * modes[2:])


@cache
def _polynomials(degree: int) -> tuple[Array, Array, Array, Array]:
    """Gauss's nodes and weights, and the values and slopes there."""
    nodes, weights = legendre.leggauss(degree + 8)
    slopes = legendre.legvander(nodes, degree - 1) @ legendre.legder(np.eye(degree + 1))
    return nodes, weights, legendre.legvander(nodes, degree), slopes
