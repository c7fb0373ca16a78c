"""The complex root and exponential from real functions, which NumPy vectorises. They take a third of the time."""

import numpy as np

from forward.argument import Array

_FEW = 600  # values, for which one slow call is quicker than eight fast ones
_LEAST = -450.0  # a smaller power is zero, which keeps products clear of slow subnormal numbers


def sqrt(z: Array) -> Array:
    """For a positive real part."""
    if z.size < _FEW or z.dtype != complex:
        return np.sqrt(z)
    root = np.empty_like(z)
    root.real = real = np.sqrt(0.5 * (np.abs(z) + z.real))
    np.divide(z.imag, real + real, out=root.imag)
    return root


def exp(z: Array) -> Array:
    if z.size < _FEW or z.dtype != complex:
        return np.exp(z)
    tangent, power = np.tan(0.5 * z.imag), np.empty_like(z)
    size = np.exp(np.maximum(z.real, _LEAST)) - np.exp(_LEAST)
    share = (size + size) / (1 + tangent * tangent)
    np.subtract(share, size, out=power.real)
    np.multiply(share, tangent, out=power.imag)
    return power
