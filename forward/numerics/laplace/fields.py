"""The response to a step at many places, from a costly transform that gives all of them at once."""

from collections.abc import Callable

import numpy as np

from forward.argument import Array
from forward.numerics.effort import is_rough
from forward.numerics.laplace.lines import Effort, Line

_EFFORT = Effort(damping=12.0, negligible=2e-7, steepness=7.0, blur=6.5)
_BAND = 3  # times within this factor share a line
_TERMS_AT_ONCE = 16
_MOST_TERMS = (8192, 128)  # exact, rough; they resolve a front at a Péclet number of 2e6, and of 600


def step_response(transfer: Callable[[Array], Array], place: Array, t: Array, delays: Array, widths: Array) -> Array:
    """At each pair of `place` and `t`, to about 1e-5 of the step. `transfer(s)` is (frequencies, places).

    Its fronts have these `delays` and `widths`. A series whose terms die out serves all earlier times. One that has to
    be tapered serves only a band of them, and a shorter period takes over.
    """
    result, left = np.zeros(len(t)), t > 0
    while left.any():
        line = Line(2 * t[left].max(), _EFFORT)
        band = left & (t >= line.period / 2 / _BAND)
        spectra, has_died_out = _spectra(transfer, line, _terms(line, t[band].min(), delays, widths))
        if has_died_out:
            band = left
        else:
            spectra *= line.taper(np.arange(len(spectra)), len(spectra))[:, None]
        result[band] = _summed(spectra, line, place[band], t[band])
        left = left & ~band
    return result


def _terms(line: Line, earliest: float, delays: Array, widths: Array) -> int:
    """The taper's blur must not reach time zero; and each front must be resolved, or be out of its reach."""
    away = np.maximum(earliest - delays, delays - line.period / 2) - 3 * widths
    at_fronts = np.fmin(3.6 / widths, line.effort.blur / np.maximum(away, 0))
    per_time = max(line.effort.blur / earliest, np.max(at_fronts, where=delays > 0, initial=0))
    return int(min(np.ceil(line.period * per_time), _MOST_TERMS[is_rough.get()]))


def _spectra(transfer: Callable[[Array], Array], line: Line, terms: int) -> tuple[Array, bool]:
    parts = []
    for first in range(0, terms, _TERMS_AT_ONCE):
        k = np.arange(first, first + _TERMS_AT_ONCE)
        s = line.frequencies(k)
        parts.append(transfer(s) * (line.trapezoid(k) / s)[:, None])
        # The longer the terms took to fall, the more of them are still to come.
        if len(parts) * np.abs(parts[-1][-4:]).max() < line.effort.negligible:
            return np.concatenate(parts), True
    return np.concatenate(parts), False


def _summed(spectra: Array, line: Line, place: Array, t: Array) -> Array:
    """By Horner's rule, in strides."""
    turn, stride = np.exp(2j * np.pi * t / line.period), _TERMS_AT_ONCE
    powers, total = np.vander(turn, stride + 1, increasing=True).T, np.zeros(len(t), complex)
    for part in spectra.reshape(-1, stride, spectra.shape[1])[::-1]:
        total = total * powers[-1] + np.einsum("kp,kp->p", part[:, place], powers[:-1])
    return total.real * np.exp(line.effort.damping * t / line.period)
