"""Green's functions of one-dimensional spreading. `spread` is sqrt(4 D τ) throughout."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import erfc, erfcx

from forward.argument import Array
from forward.numerics.ages import gap
from forward.numerics.effort import negligible

ROOT_PI = math.sqrt(math.pi)

# Below this spread over wall distance five images reach 1e-12, and above it nine cosines do.
_IMAGES_UP_TO = 0.375
_COSINES = 9


def band(s: Array, a: Array | float, b: Array | float, spread: Array, lift: Array | None = None) -> Array:
    """B: the mean Gaussian of sources between a and b, times exp(lift).

    The lift, at most (distance to the sources / spread)², keeps far tails from underflowing.
    """
    distance, half = np.abs(s - np.add(a, b) / 2) / spread, np.subtract(b, a) / 2
    narrow = half < 1e-5 * spread
    if narrow.any():
        point = _lifted_gaussian(distance, lift) / (ROOT_PI * spread)
        if narrow.all():
            return point
    reach = half / spread
    wide = (_lifted_erfc(distance - reach, lift) - _lifted_erfc(distance + reach, lift)) / (4 * half)
    return np.where(narrow, point, wide) if narrow.any() else wide


def screened(s: Array, screen: Array, a: Array | float, b: Array | float, spread: Array) -> Array:
    """The mean of `band` over the length `screen` about s."""
    offset, source = np.abs(s - np.add(a, b) / 2), np.subtract(b, a)
    short, long = np.minimum(screen, source), np.maximum(screen, source)
    # Far within the spread, the shorter of the two acts through its variance alone.
    blurred = short < 5e-3 * spread
    if blurred.any():
        merged = band(offset, -long / 2, long / 2, np.sqrt(spread**2 + short**2 / 6))
        if blurred.all():
            return merged
    outer, inner = (long + short) / 2, (long - short) / 2
    tails = sum(
        sign * _integrated_erfc(np.abs(offset + reach) / spread)
        for sign, reach in ((1, outer), (1, -outer), (-1, inner), (-1, -inner))
    )
    exact = (np.clip(outer - offset, 0, short) + spread / 2 * tails) / (short * long)
    return np.where(blurred, merged, exact) if blurred.any() else exact


def walled(
    s: Array,
    a: Array | float,
    b: Array | float,
    spread: Array,
    wall: Array | None,
    lift: Array | None = None,
    screen: Array | None = None,
) -> Array:
    """W: `band` between no-flux walls at 0 and `wall`, or beside the one at 0 alone. Lifted or screened, not both."""
    if wall is None:
        if not np.any(a):
            return 2 * _unwalled(s, -b, b, spread, lift, screen)
        return _unwalled(s, a, b, spread, lift, screen) + _unwalled(-s, a, b, spread, lift, screen)
    return either(spread < _IMAGES_UP_TO * wall, _images, _cosines, s, a, b, spread, wall, lift, screen)


def walled_slope(s: Array, a: Array, b: Array, spread: Array, wall: Array, lift: Array) -> Array:
    """The derivative of `walled` with respect to s, for a < b."""

    def images(s: Array, a: Array, b: Array, spread: Array, wall: Array, lift: Array) -> Array:
        edges = (sign * (band(at, a, a, spread, lift) - band(at, b, b, spread, lift)) for sign, at in _mirrors(s, wall))
        return sum(edges) / (b - a)

    def sines(s: Array, a: Array, b: Array, spread: Array, wall: Array, lift: Array) -> Array:
        series = _fourier(lambda wavenumber: -wavenumber * np.sin(wavenumber * s), a, b, spread, wall)
        return series * np.exp(lift) / wall

    return either(spread < _IMAGES_UP_TO * wall, images, sines, s, a, b, spread, wall, lift)


def either(first_holds: Array, first: Callable[..., Array], second: Callable[..., Array], *args: object) -> Array:
    """`np.where` for two costly forms of one function: each is evaluated only on the rows that need it."""
    if first_holds.all():
        return first(*args)
    if not first_holds.any():
        return second(*args)
    shape = np.broadcast(*(np.asarray(arg) for arg in args)).shape
    first_holds = np.broadcast_to(first_holds, shape)
    result = np.empty(shape)
    for holds, form in ((first_holds, first), (~first_holds, second)):
        rows = holds.reshape(len(holds), -1).any(axis=1)
        taken = (a[rows] if isinstance(a, np.ndarray) and a.ndim == len(shape) and len(a) > 1 else a for a in args)
        result[rows] = np.where(holds[rows], form(*taken), result[rows])
    return result


def _lifted_gaussian(u: Array, lift: Array | None) -> Array:
    return np.exp(-(u**2) if lift is None else np.minimum(lift - u**2, 0))


def _lifted_erfc(u: Array, lift: Array | None) -> Array:
    if lift is None:
        return erfc(u)
    tail = erfcx(np.abs(u)) * _lifted_gaussian(u, lift)
    return np.where(u >= 0, tail, 2 * np.exp(lift) - tail)


def _mirrors(s: Array, wall: Array) -> tuple[tuple[int, Array], ...]:
    return (1, s), (-1, -s), (-1, 2 * wall - s), (1, s - 2 * wall), (1, s + 2 * wall)


def _integrated_erfc(u: Array) -> Array:
    return np.exp(-(u**2)) / ROOT_PI - u * erfc(u)


def _unwalled(
    s: Array, a: Array | float, b: Array | float, spread: Array, lift: Array | None, screen: Array | None
) -> Array:
    return band(s, a, b, spread, lift) if screen is None else screened(s, screen, a, b, spread)


def _images(
    s: Array, a: Array, b: Array, spread: Array, wall: Array, lift: Array | None, screen: Array | None
) -> Array:
    if np.any(a):
        sources, mirrors, count = (a, b), [at for _, at in _mirrors(s, wall)], 1
    else:  # the source and its first image are one
        sources, mirrors, count = (-b, b), [s, 2 * wall - s, 2 * wall + s], 2
    nearest = (gap(mirrors[0], *sources, screen) / spread) ** 2
    felt = [at for at in mirrors[1:] if ((gap(at, *sources, screen) / spread) ** 2 < nearest + negligible()).any()]
    return count * np.asarray(sum(_unwalled(at, *sources, spread, lift, screen) for at in (mirrors[0], *felt)))


def _cosines(
    s: Array, a: Array, b: Array, spread: Array, wall: Array, lift: Array | None, screen: Array | None
) -> Array:
    def mode(wavenumber: Array) -> Array:
        return np.cos(wavenumber * s) * (1 if screen is None else np.sinc(wavenumber * screen / (2 * np.pi)))

    result = (1 + _fourier(mode, a, b, spread, wall)) / wall
    return result if lift is None else result * np.exp(lift)


def _fourier(mode: Callable[[Array], Array], a: Array, b: Array, spread: Array, wall: Array) -> Array:
    # Mode k is damped by q^(k²), built up by products. The floor keeps them clear of slow subnormal numbers.
    q = np.exp(np.maximum(-((np.pi / 2 * spread / wall) ** 2), -40))
    terms = min(_COSINES, math.ceil(math.sqrt(-(negligible() + 2) / math.log(min(np.max(q), 0.99)))))
    damping, ratio, total = q, q, np.zeros(())
    for k in range(1, terms + 1):
        wavenumber = k * np.pi / wall
        source = 2 * np.cos(wavenumber * (a + b) / 2) * np.sinc(k * (b - a) / (2 * wall))
        total = total + source * mode(wavenumber) * damping
        ratio = np.maximum(ratio * q * q, 1e-100)
        damping = np.maximum(damping * ratio, 1e-100)
    return total
