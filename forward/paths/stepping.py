"""A column that has no closed form, stepped through time for many sets of parameters in one call."""

import itertools
import math
from typing import Any

import numpy as np

from forward.argument import Array, DomainError
from forward.flow import Flow
from forward.history import History
from forward.numerics.effort import is_rough

ACCURACY = 2e-3  # as a share of the highest concentration
_MOST_CELLS = {False: 2500, True: 180}  # exactly and roughly: a front of a higher Péclet number is blurred
_STEADY = Flow(np.zeros(1), np.ones(1))
_SLUG = 1e-4  # its duration, as a share of the water's travel time
_INERT = {"fast": 0.0, "slow": 0.0, "rate": 0.0, "exponent": 1.0, "affinity": 0.0, "reference": 1.0}
_INERT |= dict.fromkeys(("attachment", "detachment", "blocking", "straining"), 0.0)


def step_through(
    *,
    x: Array,
    t: Array | None,
    column_length: Array | None,
    v: Array,
    DL: Array,
    De: Array | float = 0.0,
    flow: Flow | None = None,
    output: str = "flux",
    c0: Array | float = 1.0,
    ci: Array | float = 0.0,
    duration: Array | None = None,
    area: Array | None = None,
    inlet: History | None = None,
    inlet_shape: str = "steps",
    inlet_background: Array | float = 0.0,
    mixing_time: Array | float = 0.0,
    **medium: Any,
) -> Array:
    """`output` is flux, resident or retained; `medium` has fields of `finite_volumes.Medium`. DL is that at v."""
    from forward.numerics import finite_volumes  # numba takes half a second to load

    if t is None:
        raise DomainError("This column has no steady state to give; give t.")
    flow, length = (flow or _STEADY).coarse, x if column_length is None else column_length
    if area is not None:
        duration = flow.clock_time(_SLUG * length / v)
        c0 = area / (_SLUG * length / v)
    fields = _INERT | medium | {"length": length, "v": v, "dispersivity": (DL - De) / v, "diffusion": De}
    fields |= {"initial": ci, "mixing_time": mixing_time, "strength": c0, "offset": inlet_background}
    fields["is_sampled_inside"] = column_length is not None
    fields["duration"] = np.inf if duration is None else duration
    spread = fields["dispersivity"] + De / (v * flow.shares.max())
    fields["cells"] = _cells(length / spread)
    fields["dispersivity"] = fields["dispersivity"] + _blur(spread, 1.1 * length / _MOST_CELLS[is_rough.get()])
    media, which = _distinct([fields[name] for name in finite_volumes.Medium._fields])
    which, x, t = np.broadcast_arrays(which, x, t)
    order = np.lexsort((t.ravel(), which.ravel()))
    firsts = np.searchsorted(which.ravel()[order], np.arange(len(media) + 1))
    schedule, kind = _stretches(flow, inlet, inlet_shape == "linear"), ("flux", "resident", "retained").index(output)
    places, times = (np.array(one.ravel()[order], float) for one in (x, t))
    found, result = np.full((2, t.size), np.nan)
    for row, own in zip(media.tolist(), itertools.starmap(slice, itertools.pairwise(firsts)), strict=True):
        if math.isfinite((one := finite_volumes.Medium(*row)).cells + one.strength + one.fast + one.slow):
            finite_volumes.solve(one, schedule, places[own], times[own], kind, found[own])
    result[order] = found
    # What a step leaves below zero, far ahead of a front or behind it, is rounding; a negative inlet is not.
    can_be_negative = (inlet is not None and np.any(inlet.values.min() < inlet_background)) or np.any(np.less(ci, 0))
    return (result if can_be_negative else np.maximum(result, 0)).reshape(t.shape)


def linear_column(
    *,
    flow: Flow,
    x: Array,
    v: Array,
    DL: Array,
    De: Array,
    R: Array,
    decay: Array,
    concentration: str,
    column_length: Array | None = None,
    beta: Array | float = 1.0,
    exchange_rate: Array | float = 0.0,
    decay_immobile: Array | None = None,
    **source: Any,
) -> Array:
    """The columns that have a closed form or a transform while the flow is steady."""
    if column_length is None:  # so long that the outlet is not felt
        stopped = np.sum(np.diff(flow.starts)[flow.shares[:-1] < 0.1])
        column_length = x + 8 * DL / v + 2 * np.sqrt(De * stopped)
    slow = (1 - beta) * R
    medium: dict[str, Any] = {"water": beta * R, "slow": slow, "rate": exchange_rate / np.maximum(slow, 1e-12)}
    medium |= {"decay": decay, "slow_decay": decay if decay_immobile is None else decay_immobile}
    return step_through(
        x=x, column_length=column_length, v=v, DL=DL, De=De, flow=flow, output=concentration, **medium, **source
    )


def _cells(peclet: Array) -> Array:
    """For an error below the accuracy, also where sorption keeps a front a few dispersivities wide."""
    return np.minimum(24 + 4 * np.sqrt(peclet) + 1.2 * peclet, _MOST_CELLS[is_rough.get()])


def _blur(dispersivity: Array, cell: Array) -> Array:
    """What is added below one cell. The sum nears half a cell so slowly that a search never finds it flat."""
    below = np.log(np.maximum(cell / dispersivity, 1))
    return np.where(below > 0, cell / 2 * (1 + 1 / (1 + 2 * below)) - dispersivity, 0)


def _distinct(fields: list[Any]) -> tuple[Array, Array]:
    """The different media as rows, and for each point which of them it has."""
    arrays = [np.asarray(field, float) for field in fields]
    arrays = [one[..., :1] if one.ndim and (one == one[..., :1]).all() else one for one in arrays]
    table = np.stack(np.broadcast_arrays(*arrays), axis=-1)
    rows = np.ascontiguousarray(table.reshape(-1, len(fields)))
    _, firsts, which = np.unique(rows.view(f"V{rows.itemsize * len(fields)}")[:, 0], True, True)
    return rows[firsts], which.reshape(table.shape[:-1])


def _stretches(flow: Flow, inlet: History | None, is_linear: bool) -> Array:
    inlet = inlet or History(np.zeros(1), np.ones(1))
    starts = np.union1d(flow.starts, inlet.times)
    since = np.searchsorted(inlet.times, starts, side="right") - 1
    gaps, is_on = np.diff(inlet.times, append=np.inf), (since >= 0).astype(float)
    rises = np.diff(inlet.values, append=0) * is_linear
    slopes = np.divide(rises, gaps, out=np.zeros(len(gaps)), where=gaps > 0)[since] * is_on
    levels = (inlet.values[since] + slopes * (starts - inlet.times[since])) * is_on
    shares = flow.shares[np.searchsorted(flow.starts, starts, side="right") - 1]
    return np.column_stack([starts, shares, levels, slopes, is_on])
