"""The ways in which a table's rows could be several runs."""

import re
from collections.abc import Mapping

import numpy as np

from forward.argument import Array
from invert.case import REPLICATES
from invert.intake.columns.roles import Roles
from invert.intake.quantities import Quantity
from invert.tables.kinds import Kind
from invert.tables.table import Table

RUN = "run"
_FEWEST_ROWS = 4  # of a run
_MOST_RUNS = 100


def find_groupings(
    table: Table, roles: Roles, usable: Array, columns: Mapping[str, Quantity], wells: Array | None
) -> dict[str, Array]:
    """A label for each observation: from each column that is not used otherwise, and from replicates without one."""

    def labels(column: int) -> Array:
        return np.resize(table.texts(column), len(usable))[usable].astype(str)

    if RUN in roles.helpers:
        return {RUN: labels(roles.helpers[RUN])}
    found = {}
    for column in roles.spare(table):
        if (header := table.headers[column]).text and len(set(table.columns[column][:2000])) <= _MOST_RUNS:
            own = labels(column)
            is_measured = (
                table.kinds[column] is Kind.NUMBERS
                and any(re.fullmatch(r"-?\d*[.,]\d+", text) for text in own[:200])
                and len(set(own)) > 5
            )
            if not is_measured and 1 < len(set(own)) <= min(len(own) / _FEWEST_ROWS, _MOST_RUNS):
                found[header.text] = own
    if len(roles.values) > 1 and wells is not None and not (wells != "").any():
        found[REPLICATES] = np.repeat([table.headers[column].name for column in roles.values], len(table.rows))[usable]
    elif (passes := _passes([column.value for column in columns.values()], wells)).any():
        found[REPLICATES] = np.char.add("run ", (passes + 1).astype(str))
    return found


def _passes(coordinates: list[Array], wells: Array | None) -> Array:
    """For each row, how often its curve has been gone through before: in blocks, or row by row at the same places."""
    if not coordinates:
        return np.zeros(1, int)
    *others, axis = sorted(coordinates, key=lambda values: len(np.unique(values)))
    keys = [np.unique(key, return_inverse=True)[1] for key in (*others, *([] if wells is None else [wells]))]
    curve = np.unique(np.column_stack([np.zeros(len(axis), int), *keys]), axis=0, return_inverse=True)[1].ravel()
    passes = np.zeros(len(axis), int)
    for rows in np.split(np.argsort(curve, kind="stable"), np.cumsum(np.bincount(curve))[:-1]):
        if len(rows) < 2 * _FEWEST_ROWS:
            continue
        steps = np.diff(axis[rows])
        restarts = np.append(0, steps * np.sign(np.sign(steps).sum()) < -np.ptp(axis[rows]) / 2).cumsum()
        if restarts[-1] and np.bincount(restarts).min() >= _FEWEST_ROWS:
            passes[rows] = restarts
        else:
            order = np.argsort(axis[rows], kind="stable")
            repeats = np.arange(len(rows)) - np.searchsorted(axis[rows][order], axis[rows][order])
            if np.mean(repeats > 0) > 0.3:
                passes[rows[order]] = repeats
    return passes if passes.max() < _MOST_RUNS else 0 * passes
