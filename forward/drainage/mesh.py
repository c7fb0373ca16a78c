"""The section's shape, and a mesh that is fine at the surface, the drain and the edges of the source."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from skfem import MeshTri

from forward.argument import Array

_GROWTH = 0.7  # of a cell, per distance from where it is finest
_COLUMNS, _ROWS, _SIDES_OF_THE_DRAIN = 10, 6, 6  # that the section would have if nothing needed finer ones
_SLIVER = 1e-3  # of the drain's radius: less soil above or below it is left out


class Section(NamedTuple):
    """In units of its thickness. x runs from the divide to the drain at `length`, and z down from the surface."""

    length: float
    drain_depth: float
    drain_radius: float
    x1: float
    x2: float

    @property
    def drain_ends(self) -> tuple[float, float]:
        top, bottom = self.drain_depth - self.drain_radius, self.drain_depth + self.drain_radius
        return (
            top if top > _SLIVER * self.drain_radius else 0,
            bottom if bottom < 1 - _SLIVER * self.drain_radius else 1,
        )

    def into_the_soil(self, z: Array) -> Array:
        """How far the drain reaches at these depths."""
        return np.sqrt(np.maximum(self.drain_radius**2 - (z - self.drain_depth) ** 2, 0))


def mesh_of(section: Section, fineness: float) -> tuple[MeshTri, Array]:
    """A graded grid, whose last columns bend around the drain; and the numbers of its nodes, as (x, z)."""
    x, z = np.meshgrid(_columns(section, fineness), _rows(section, fineness), indexing="ij")
    bent_over = min(4 * section.drain_radius, section.length)
    x = x - section.into_the_soil(z) * np.maximum(1 - (section.length - x) / bent_over, 0)
    nodes = np.arange(x.size).reshape(x.shape)
    a, b, c, d = nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]
    # Each cell is cut along the diagonal that is the shorter one where it is bent.
    is_above = (z[1:, 1:] + z[1:, :-1]) / 2 < section.drain_depth
    halves = np.where(is_above, [[a, b, c], [a, c, d]], [[a, b, d], [b, c, d]])
    return MeshTri(np.array([x.ravel(), z.ravel()]), np.hstack(list(halves.reshape(2, 3, -1)))), nodes


def _columns(section: Section, fineness: float) -> Array:
    length, widest = section.length, section.length / _COLUMNS
    finest = {length: section.drain_radius}
    for edge in (section.x1, section.x2):
        if 0 < edge < length:
            finest[edge] = min(widest, section.x2 - section.x1) / 3
    return _graded(0, length, widest, finest, fineness)


def _rows(section: Section, fineness: float) -> Array:
    (top, bottom), depth, radius = section.drain_ends, section.drain_depth, section.drain_radius
    finest = {0.0: 0.25 / _ROWS, 1.0: 0.5 / _ROWS, top: radius / 2, bottom: radius / 2}
    first, last = np.arcsin(np.clip((np.array([top, bottom]) - depth) / radius, -1, 1))
    sides = np.ceil(fineness * max(_SIDES_OF_THE_DRAIN, 2 * (bottom - top) * _ROWS))
    around = depth + radius * np.sin(np.linspace(first, last, int(sides) + 1)[1:-1])
    above, below = (_graded(start, end, 1 / _ROWS, finest, fineness) for start, end in ((0, top), (bottom, 1)))
    return np.concatenate([above, around, below])


def _graded(start: float, end: float, widest: float, finest: dict[float, float], fineness: float) -> Array:
    """Nodes whose spacing grows from `finest[place]` at each place towards `widest`."""
    offsets = np.outer([-1, 1], np.geomspace(min(finest.values()) / 10, max(end, 1), 200)).ravel()
    at = np.unique(np.clip([start, end, *np.add.outer(list(finest), offsets).ravel()], start, end))
    density = np.sqrt(widest**-2 + sum((size + _GROWTH * np.abs(at - place)) ** -2 for place, size in finest.items()))
    cells = fineness * cumulative_trapezoid(density, at, initial=0)
    return np.interp(np.linspace(0, cells[-1], int(np.ceil(cells[-1])) + 1), cells, at)
