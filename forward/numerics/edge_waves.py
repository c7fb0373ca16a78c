"""The steady flow past a strip at unit concentration, as the sum of the fields of its two edges.

Lengths are in units of the strip, with z stretched to make dispersion isotropic. A mode exp(s x - γ z) has
γ² = (s + m)(p - s): concentration fades at the rate p upstream, and m downstream. Each edge alone is Sommerfeld's
half-plane problem, solved in error functions. The flux that an edge adds is a spectrum of exponentials, which meets
the other edge in turn. The two spectra solve a pair of second-kind integral equations with the smooth kernel
1 / (m + p + ξ + η), so some forty nodes solve Fyrillas's first-kind equation 2.3 at any Péclet number.
"""

import math

import numpy as np
from scipy.special import erf, erfc, erfcx, wofz

from forward.argument import Array
from forward.numerics.kernels import ROOT_PI
from forward.numerics.patchwork import Patchwork

_STEP = 0.42


class EdgeWaves:
    """The solution for arrays of Péclet number v length / DL and of scaled decay Λ."""

    def __init__(self, peclet: Array, scaled_decay: Array) -> None:
        self._p = peclet / 2 + np.sqrt(peclet * (peclet / 4 + scaled_decay))
        self._m = peclet * scaled_decay / self._p
        p, m = self._p[..., None], self._m[..., None]

        # The trapezoid rule in the logarithm, with its lower tail drawn in double-exponentially.
        finest = 1e-5 * min(1.0, float(np.min(p + m)))
        u = np.arange(-3.6, math.log(24 / finest), _STEP)
        self._xi = xi = finest * np.exp(u - np.exp(-u))
        weight = _STEP * (1 + np.exp(-u)) * xi**1.5 * np.exp(-xi) / (np.pi * np.sqrt(p + m + xi))
        kernel = weight[..., None, :] / ((p + m)[..., None] + xi[:, None] + xi)

        def meet(spectrum: Array, fading: Array) -> Array:
            return np.exp(-fading) * np.einsum("...ij,...j->...i", kernel, spectrum)

        trailing_alone = np.sqrt(m) / (p + xi)
        leading = np.sqrt(p) / (m + xi) + meet(trailing_alone, p)
        coupled = self._p + self._m < 18
        echo = np.exp(-p - m)[coupled][..., None] * (kernel[coupled] @ kernel[coupled])
        leading[coupled] = np.linalg.solve(np.eye(len(xi)) - echo, leading[coupled][..., None])[..., 0]
        trailing = trailing_alone + meet(leading, m)
        self._at_leading_edge = np.exp(-p) * weight * trailing
        self._at_trailing_edge = np.exp(-m) * weight * leading

    def sherwood(self) -> Array:
        """The gradient at the strip, integrated along it."""
        p, m = self._p, self._m
        leading, trailing = self._edge_flux(m, p, self._at_leading_edge), self._edge_flux(p, m, self._at_trailing_edge)
        return leading + trailing - np.sqrt(m * p)

    def concentration(self, x: Array, z: Array) -> Array:
        """The concentration at any x and z >= 0."""
        p, m = self._p, self._m
        leading = self._edge_field(x, z, m, p, self._at_leading_edge)
        trailing = self._edge_field(1 - x, z, p, m, self._at_trailing_edge)
        return np.clip(leading + trailing - np.exp(-np.sqrt(m * p) * z), 0, 1)

    def gradient(self, x: Array) -> Array:
        """The slope along z at the strip, for 0 < x < 1."""
        p, m = self._p, self._m
        leading = self._edge_slope(x, m, p, self._at_leading_edge)
        return leading + self._edge_slope(1 - x, p, m, self._at_trailing_edge) + np.sqrt(m * p)

    def _edge_slope(self, x: Array, inward: Array, outward: Array, incident: Array) -> Array:
        a, q = np.sqrt(inward * x), np.sqrt(((inward + outward)[..., None] + self._xi) * x[..., None])
        waves = (incident * (1 / ROOT_PI - q * erfcx(q))).sum(axis=-1)
        return -(np.sqrt(outward) * a * erf(a) + np.exp(-(a**2)) * (np.sqrt(outward) / ROOT_PI + waves)) / np.sqrt(x)

    def _edge_flux(self, inward: Array, outward: Array, incident: Array) -> Array:
        alone = np.sqrt(outward) * half_plane_flux(inward)
        root, own = np.sqrt((inward + outward)[..., None] + self._xi), np.sqrt(inward)[..., None]
        beyond = np.exp(-(own**2)) * (root * erfcx(root) - own * erfcx(own)) / (outward[..., None] + self._xi)
        return alone + (incident * (1 / (root + own) - beyond)).sum(axis=-1)

    def _edge_field(self, x: Array, z: Array, inward: Array, outward: Array, incident: Array) -> Array:
        parabolic = np.sqrt(x + 1j * z)
        along, across = parabolic.real, np.abs(parabolic.imag)
        a, b = np.sqrt(inward) * along, np.sqrt(outward) * across
        gaussian = np.exp(-(a**2) - b**2)
        alone = (np.exp(-2 * a * b) * erfc(b - a) + gaussian * erfcx(a + b)) / 2
        strengths = incident / np.sqrt(self._xi)
        felt = (np.abs(incident) * (1 + across.max())).reshape(-1, len(self._xi)).max(axis=0) > 1e-14
        xi = self._xi[felt]
        waves = wofz(
            np.sqrt(xi) * across[..., None] + 1j * np.sqrt((inward + outward)[..., None] + xi) * along[..., None]
        )
        return alone - gaussian * (strengths[..., felt] * waves.imag).sum(axis=-1)


def half_plane_flux(decay: Array) -> Array:
    """The braces of Fyrillas's eq. 4.6: the mean flux along a unit length behind a leading edge."""
    root = np.sqrt(np.maximum(decay, 1e-200))
    return erf(root) * (root + 0.5 / root) + np.exp(-decay) / ROOT_PI


def sherwood(peclet: Array, scaled_decay: Array) -> Array:
    """`EdgeWaves.sherwood`, from a table in the logarithms that is good to about 1e-8."""
    if not np.any(scaled_decay):
        return np.exp(_LOG_SHERWOOD(np.log(peclet)))
    # Decay counts from Λ = Pe in slow flow, and from Λ = 1 in fast.
    return np.exp(_LOG_SHERWOOD(np.log(peclet), np.log1p(scaled_decay * (1 + 4 / peclet))))


def _log_sherwood(log_peclet: Array, log_decay: Array | float = 0.0) -> Array:
    peclet = np.exp(log_peclet)
    return np.log(EdgeWaves(peclet, np.expm1(log_decay) / (1 + 4 / peclet)).sherwood())


_LOG_SHERWOOD = Patchwork(_log_sherwood, width=2.0, order=12)
