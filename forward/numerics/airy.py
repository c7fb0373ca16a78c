"""The scaled Airy function of a complex argument, some ten times faster than SciPy's, and as exact."""

from functools import cache

import numpy as np
from scipy.special import airy

from forward.argument import Array
from forward.numerics.kernels import ROOT_PI

_FAR = 10.0  # beyond it the asymptotic series is good to rounding
_SPACING, _TAYLOR_TERMS = 0.125, 12
_CENTRES = round(_FAR / _SPACING)

_ORDERS = np.arange(1, 18)
_OF_VALUE = np.cumprod([1, *(-(6 * _ORDERS - 5) * (6 * _ORDERS - 1) / (72 * _ORDERS))])
_OF_SLOPE = _OF_VALUE * [1, *(-(6 * _ORDERS + 1) / (6 * _ORDERS - 1))]


def scaled_airy(z: Array, with_slope: bool = True) -> Array:
    """Ai and Ai', along a new first axis, times exp(2/3 z^1.5); for |arg z| up to 5π/6."""
    root, near = np.sqrt(z), z.real**2 + z.imag**2 < _FAR**2
    if not near.any():
        return _asymptotic(z, root, with_slope)
    if near.all():
        return _from_the_table(z, root, with_slope)
    result = np.empty((1 + with_slope, *z.shape), complex)
    for where, form in ((near, _from_the_table), (~near, _asymptotic)):
        for row, values in zip(result, form(z[where], root[where], with_slope), strict=True):
            row[where] = values
    return result


def _asymptotic(z: Array, root: Array, with_slope: bool) -> Array:
    inverse, fourth_root = 1.5 / (z * root), np.sqrt(root)
    sizes = np.abs(_OF_VALUE) * np.nanmax(np.abs(inverse), initial=0) ** np.arange(len(_OF_VALUE))
    terms = max(int((sizes > 1e-16).sum()), 2)
    value = _horner(_OF_VALUE[:terms], inverse) / fourth_root * (0.5 / ROOT_PI)
    if not with_slope:
        return value[None]
    return np.array([value, _horner(_OF_SLOPE[:terms], inverse) * fourth_root * (-0.5 / ROOT_PI)])


def _from_the_table(z: Array, root: Array, with_slope: bool) -> Array:
    """Taylor's series about the nearest point of a grid."""
    across, up = np.rint(z.real / _SPACING), np.rint(z.imag / _SPACING)
    index = ((across + _CENTRES) * (2 * _CENTRES + 1) + up + _CENTRES).astype(np.intp)
    step, table = z - _SPACING * (across + 1j * up), _taylor_table()
    value, slope = table[-1].take(index), np.zeros(z.shape, complex)
    for coefficients in table[-2::-1]:
        if with_slope:
            slope *= step
            slope += value
        value *= step
        value += coefficients.take(index)
    return np.array([value, slope] if with_slope else [value]) * np.exp(2 / 3 * z * root)


def _horner(coefficients: Array, x: Array) -> Array:
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    return total + coefficients[0]


@cache
def _taylor_table() -> Array:
    line = _SPACING * np.arange(-_CENTRES, _CENTRES + 1)
    upper = np.array(airy(line[:, None] + 1j * line[_CENTRES:])[:2])
    centres = (line[:, None] + 1j * line).ravel()
    rows = [0 * centres, *np.concatenate([upper[..., :0:-1].conj(), upper], axis=-1).reshape(2, -1)]
    for order in range(2, _TAYLOR_TERMS):  # from Airy's equation
        rows.append((centres * rows[-2] + rows[-3]) / (order * (order - 1)))
    return np.array(rows[1:])
