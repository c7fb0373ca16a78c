"""The response of a column of velocity α and unit dispersion, with a flux inlet and a zero-gradient outlet."""

import numpy as np
from scipy.special import erfcx

from forward.argument import Array
from forward.numerics.kernels import ROOT_PI, either

# Up to this age over depth², one reflection reaches 1e-11; beyond it nine modes do.
_IMAGES_UP_TO = 0.04
_MODES = 9


def wavenumbers(alpha: Array, depth: Array) -> Array:
    """The roots of β depth + 2 atan(2β / α) = nπ, along a new first axis."""
    h = alpha * depth / 2
    n = np.arange(_MODES).reshape(-1, *[1] * np.ndim(h))
    roots = np.where(n == 0, np.minimum(np.sqrt(h), 1), n * np.pi)
    for _ in range(8):  # Newton's method, from the left on a concave function
        roots = roots - (roots - 2 * np.arctan(h / roots) - n * np.pi) / (1 + 2 * h / (h**2 + roots**2))
    return roots / depth


def impulse_response(age: Array, z: Array, alpha: Array, depth: Array, flux: bool) -> Array:
    """The resident value, or the flux, after a unit impulse, divided by exp(-(z - α age)² / (4 age))."""

    def images(age: Array, z: Array, alpha: Array, depth: Array) -> Array:
        h, root = alpha / 2, np.sqrt(age)
        mirrored = 2 * depth - z
        xi = mirrored / (2 * root) + h * root
        scaled = erfcx(xi)
        once = 1 / (ROOT_PI * root) - h * scaled
        twice = scaled + 2 * h * root * (xi * scaled - 1 / ROOT_PI)
        reflection = np.exp(-depth * (depth - z) / age)
        if flux:
            arrival = 1 / (2 * ROOT_PI * root * age)
            return z * arrival + reflection * (4 * h * (once - h * twice) - mirrored * arrival)
        return 1 / (ROOT_PI * root) - h * erfcx(z / (2 * root) + h * root) + reflection * (once - alpha * twice)

    def modes(age: Array, z: Array, alpha: Array, depth: Array) -> Array:
        h, total = alpha / 2, np.zeros(())
        for beta in wavenumbers(alpha, depth):
            sine = np.sin(beta * z)
            shape = (h**2 + beta**2) * sine if flux else beta * np.cos(beta * z) + h * sine
            total = total + beta * shape / ((beta**2 + h**2) * depth / 2 + h) * np.exp(-(beta**2) * age)
        return total * np.exp(z**2 / (4 * age))

    return either(age < _IMAGES_UP_TO * depth**2, images, modes, age, z, alpha, depth)
