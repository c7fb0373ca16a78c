"""A smooth function of a few numbers, as Chebyshev series on tiles that are made when they are first needed."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from forward.argument import Array


class Patchwork:
    def __init__(self, function: Callable[..., Array], width: float, order: int) -> None:
        self._function, self._width, self._nodes = function, width, chebyshev.chebpts1(order)
        self._to_coefficients = np.linalg.inv(chebyshev.chebvander(self._nodes, order - 1))
        self._tiles: dict[tuple[float, ...], Array] = {}

    def __call__(self, *coordinates: Array) -> Array:
        points = np.array(np.broadcast_arrays(*coordinates)) / self._width
        shape, points = points.shape[1:], points.reshape(len(points), -1)
        corners, tile = np.unique(np.floor(points), axis=1, return_inverse=True)
        values = np.array([self._tile(tuple(corner)) for corner in corners.T.tolist()])[tile.ravel()]
        for along in points:
            basis = chebyshev.chebvander(2 * (along % 1) - 1, len(self._nodes) - 1)
            values = np.einsum("pk...,pk->p...", values, basis)
        return values.reshape(shape)

    def _tile(self, corner: tuple[float, ...]) -> Array:
        if corner not in self._tiles:
            axes = (self._width * (low + (1 + self._nodes) / 2) for low in corner)
            values = self._function(*np.meshgrid(*axes, indexing="ij"))
            for _ in corner:
                values = np.tensordot(values, self._to_coefficients, (0, 1))
            self._tiles[corner] = values
        return self._tiles[corner]
