"""A few hundred rows of a long record, between which any curve of the model is as good as straight.

A change of the fitted curve is smooth, however rough the data are. Its effect on the sum of squares therefore follows
from its values at these nodes, if each node carries the weight and the mean residual of the rows about it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array

from forward.argument import Array
from invert.core.problem import Part, Problem

_NODES_PER_CURVE = 160  # half of them follow the data's rise and fall, so a limb of a peak gets some thirty
_LONG_CURVE = 1.5 * _NODES_PER_CURVE  # below it, too little is saved


@dataclass(frozen=True, eq=False)
class Nodes:
    problem: Problem  # with the nodes as its only rows
    indexes: list[Array]  # for each part, its rows that are nodes
    rows: Array  # the same, among all rows
    shares: csr_array  # (nodes, rows): each row is shared between the two nodes beside it

    @classmethod
    def of(cls, problem: Problem) -> Nodes | None:
        """None if no curve is long."""
        if all(np.bincount(part.curves.number).max() <= _LONG_CURVE or part.curves.scattered for part in problem.parts):
            return None
        before, after, onward = (
            np.concatenate(each)
            for each in zip(*map(_neighbours, problem.parts, (rows.start for rows in problem.slices)), strict=True)
        )
        rows, node = np.unique([before, after], return_inverse=True)
        entries = np.append(1 - onward, onward), (node.ravel(), np.tile(np.arange(problem.size), 2))
        indexes = [rows[(rows >= own.start) & (rows < own.stop)] - own.start for own in problem.slices]
        return cls(problem.rows(indexes), indexes, rows, csr_array(entries))


def _neighbours(part: Part, offset: int) -> tuple[Array, Array, Array]:
    """For each row: the node before it, the node after it, and how far it lies towards the second."""
    experiment, position = part.experiment, part.curves.position
    before, after = np.tile(np.arange(len(position)), (2, 1))
    # A limit enters the likelihood in another way than a value, and a zero does in logarithms.
    kind = np.select([experiment.sides < 0, ~experiment.detected, experiment.observed == 0], [1, 2, 3])
    for curve in np.flatnonzero(np.bincount(part.curves.number) > _LONG_CURVE):
        for one in np.unique(kind):
            if len(rows := np.flatnonzero((part.curves.number == curve) & (kind == one))) > 1:
                nodes = rows[_spread_over(experiment.observed[rows], position[rows])]
                following = np.clip(np.searchsorted(nodes, rows), 1, len(nodes) - 1)
                before[rows], after[rows] = nodes[following - 1], nodes[following]
    gaps = position[after] - position[before]
    onward = np.divide(position - position[before], gaps, out=np.full(len(gaps), 0.5), where=gaps > 0)
    return before + offset, after + offset, onward


def _spread_over(values: Array, position: Array) -> Array:
    """Evenly in the sum of three measures: rank, position, and twice the variation of the smoothed values."""
    smooth = uniform_filter1d(values, len(values) // _NODES_PER_CURVE + 1)
    variation = np.abs(np.diff(smooth, prepend=smooth[0])).cumsum()
    measures = np.array([np.arange(len(values)), position - position[0], variation, variation], float)
    along = (measures / np.maximum(measures[:, -1:], 1e-300)).sum(axis=0)
    chosen = np.searchsorted(along, np.linspace(0, along[-1], _NODES_PER_CURVE, endpoint=False))
    return np.union1d(chosen, [len(values) - 1])
