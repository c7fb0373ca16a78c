"""A few of a problem's rows, which are enough to tell its basins apart."""

import numpy as np

from forward.argument import Array
from invert.core.problem import Part, Problem

_WELLS = 16  # each costs an integral, however many samples it has


def thinned(problem: Problem, most: int) -> Problem:
    if problem.size <= most and not any(_has_many_wells(part) for part in problem.parts):
        return problem
    return problem.rows([_wells(part, most) if _has_many_wells(part) else _rows(part, most) for part in problem.parts])


def _has_many_wells(part: Part) -> bool:
    """So many that thinning saves at least a third."""
    return part.curves.count > 1.5 * _WELLS and not (part.curves.scattered or part.is_closed_form)


def _wells(part: Part, most: int) -> Array:
    """Faint and strong wells alike."""
    curves = part.curves
    by_height = np.argsort(np.maximum.reduceat(part.experiment.observed, curves.starts), kind="stable")
    chosen = by_height[np.linspace(0, curves.count - 1, _WELLS + 1)[1:].astype(int)]
    rows = np.flatnonzero(np.isin(curves.number, curves.number[curves.starts[chosen]]))
    return rows[:: -(-len(rows) // most)]


def _rows(part: Part, most: int) -> Array:
    """Spread evenly over the record and over the range of the values, so that a short peak keeps some."""
    observed = part.experiment.observed
    by_value = np.argsort(observed, kind="stable")
    levels = np.searchsorted(observed[by_value], np.linspace(observed.min(), observed.max(), most // 4))
    evenly = np.linspace(0, len(observed) - 1, most // 2).astype(int)
    return np.union1d(evenly, by_value[np.minimum(levels, len(observed) - 1)])
