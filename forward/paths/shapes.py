"""The paths: a straight one, towards and away from a well, and between two wells."""

from collections.abc import Callable

import numpy as np

from forward.argument import Array
from forward.numerics.airy import scaled_airy
from forward.numerics.complex_functions import exp, sqrt
from forward.numerics.effort import is_rough
from forward.paths.response import Path

_TURN = np.exp(2j * np.pi / 3)
_MOST_STREAMLINES = 20_000


def straight(x: Array, v: Array, DL: Array, concentration: str = "flux", column_length: Array | None = None) -> Path:
    """A column with a third-type inlet; with a length, it has no gradient at its outlet."""

    def transfer(g: Array, x: Array, v: Array, DL: Array, column_length: Array | None) -> Array:
        root = sqrt(v**2 + 4 * DL * g)
        inverse = 1 / (v + root)
        result = exp(-2 * x * g * inverse)
        if column_length is not None:
            echo = (v - root) * inverse
            returned = (echo**2 if concentration == "flux" else echo) * exp(root * ((x - column_length) / DL))
            result = result * (1 - returned) / (1 - echo**2 * exp(root * (-column_length / DL)))
        return result if concentration == "flux" else 2 * v * inverse * result

    arguments = {"x": x, "v": v, "DL": DL, "column_length": column_length}
    return Path(transfer, arguments, lambda x, v, DL, **_: [(x / v, 2 * DL / (v * x + 1e-300))])


def outward(sigma: Array, rho: Array, well: Array) -> Array:
    """The resident concentration about an injection well. Radii are over αx, and σ is g αx² / A."""
    kappa, at_well = _airy_arguments(sigma, well)
    value, slope = scaled_airy(at_well)
    there = scaled_airy(at_well + kappa * (rho - well), with_slope=False)[0]
    return there * np.exp(_lag(sigma, well) - _lag(sigma, rho)) / (value / 2 - kappa * slope)


def inward(sigma: Array, rho: Array, well: Array) -> Array:
    """The concentration in a pumped well, of water that brings the tracer in at rho."""
    kappa, at_well = _airy_arguments(sigma, well)
    ends = np.array(np.broadcast_arrays(at_well, at_well + kappa * (rho - well)))
    # The second solution is Ai on a turned argument, which grows where Ai falls.
    (falling, falling_slope), (growing, growing_slope) = scaled_airy(ends), scaled_airy(ends * _TURN)
    falling_slope, growing_slope = kappa * falling_slope, kappa * _TURN * growing_slope
    lag = _lag(sigma, rho) - _lag(sigma, well)
    direct = (falling_slope[0] - falling[0] / 2) * (growing_slope[1] + growing[1] / 2)
    echo = (growing_slope[0] - growing[0] / 2) * (falling_slope[1] + falling[1] / 2) * np.exp(-2 * lag - (rho - well))
    return np.exp(-lag) * (falling_slope[0] * growing[0] - growing_slope[0] * falling[0]) / (direct - echo)


def radial(
    flow: Callable[[Array, Array, Array], Array], r: Array, well_radius: Array | float, alpha_x: Array, A: Array
) -> Path:
    """`inward` or `outward`, with the pore velocity A / r."""

    def transfer(g: Array, rho: Array, well: Array, pace: Array) -> Array:
        return flow(g * pace, rho, well)

    def arrivals(rho: Array, well: Array, pace: Array) -> list[tuple[Array, Array]]:
        return [(pace * (rho**2 - well**2) / 2, 2 / (rho - well + 1e-300))]

    arguments = {"rho": r / alpha_x, "well": well_radius / alpha_x, "pace": alpha_x**2 / A}
    return Path(transfer, arguments, arrivals)


def dipole(direct: Array, peclet: Array, horizon: Array, recirculation: Array | None) -> Path:
    """The mean of the streamlines between two wells that arrive within `horizon`; the straight one takes `direct`."""

    def transfer(g: Array, direct: Array, peclet: Array, horizon: Array, recirculation: Array | None) -> Array:
        g, *flow = np.broadcast_arrays(g, direct, peclet, horizon)
        row, firsts, shares, times, peclets = streamlines(*(one[:, 0] for one in flow))

        def exponent(uptake: Array, peclets: Array) -> Array:
            return -2 * uptake / (1 + sqrt(1 + uptake * (4 / peclets)))

        # The slower a streamline, the sooner its transform dies away.
        is_felt = exponent(g[row, 0] * times, peclets).real > -36
        is_felt[firsts] = True
        each = shares[is_felt, None] * exp(exponent(g[row[is_felt]] * times[is_felt, None], peclets[is_felt, None]))
        once = np.add.reduceat(each, (is_felt.cumsum() - 1)[firsts])
        return once if recirculation is None else once / (1 - recirculation * once)

    rounds = (1,) if recirculation is None else range(1, 7)
    arguments = {"direct": direct, "peclet": peclet, "horizon": horizon, "recirculation": recirculation}
    return Path(transfer, arguments, lambda direct, peclet, **_: [(n * direct, 2 / (n * peclet)) for n in rounds])


def streamlines(direct: Array, peclet: Array, horizon: Array) -> tuple[Array, Array, Array, Array, Array]:
    """For several dipoles, one after the other: each streamline's dipole, the first of each, and their shares of the
    flow, travel times and Péclet numbers.

    The trapezoid rule in u, with θ = π tanh u, spaces the travel times evenly in their logarithm. It needs a step
    below the width of one streamline's front.
    """
    slowest = np.maximum(horizon / direct, 1)
    for _ in range(3):  # dispersion brings in the front of still slower streamlines
        margin = 40 / (peclet * np.maximum(2 * np.cbrt(slowest) - 1, 1))
        slowest = np.maximum(horizon / direct, 1) * (1 + margin + np.sqrt(margin * (2 + margin)))
    step = np.minimum(0.18 * np.sqrt(2 / (peclet * (2 * np.cbrt(slowest) - 1))), 0.06)
    step = np.maximum(step, 0.04) if is_rough.get() else step
    counts = np.ceil((np.log(slowest) / 6 + 0.56) / step)
    is_possible = counts <= _MOST_STREAMLINES
    counts = np.where(is_possible, counts, 1).astype(int)
    row, firsts = np.repeat(np.arange(len(counts)), counts), counts.cumsum() - counts
    u = step[row] * (np.arange(len(row)) - firsts[row] + 0.5)
    angle, sine = np.pi * np.tanh(u), np.sin(2 * np.pi / (1 + np.exp(2 * u)))
    shares = np.where(is_possible, step, np.nan)[row] / np.cosh(u) ** 2
    return row, firsts, shares, 3 * direct[row] * (sine - angle * np.cos(angle)) / sine**3, peclet[row] * angle / sine


def _airy_arguments(sigma: Array, rho: Array) -> tuple[Array, Array]:
    kappa = np.cbrt(np.abs(sigma)) * np.exp(1j / 3 * np.angle(sigma))
    return kappa, kappa * (rho + 0.25 / sigma)


def _lag(sigma: Array, rho: Array) -> Array:
    """The Airy function's exponent less rho / 2 and its value at the axis, in a form that does not cancel."""
    if not np.any(rho):
        return np.zeros(())
    root = np.sqrt(1 + 4 * rho * sigma)
    return 4 / 3 * rho**2 * sigma * (root + 0.5) / (1 + root) ** 2
