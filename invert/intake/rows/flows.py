"""A flow that is logged beside the samples: a value for each run, or the history of one run."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from forward.argument import Array
from forward.declaration import Model
from forward.flow import NAMES
from invert.errors import InputError
from invert.intake.quantities import Quantity
from invert.intake.rows.source import Source
from invert.messages import change
from invert.tables.kinds import Kind
from invert.units import PORE_VOLUMES

_SWITCH = 0.15  # a change from one row to the next that is a new setting of the pump, and no drift
_FEWEST_IN_A_RUN = 4  # rows
_STRAIGHT = 0.9  # as R²: a drift that may be continued back to time zero
_FELT = 0.01  # as a share of the volume that has passed at a typical sample


def take_history(
    source: Source, model: Model, columns: dict[str, Quantity], given: Collection[str], by_volume: bool
) -> dict[str, dict[str, Quantity]]:
    """Takes a flow that changes along a curve out of the `columns`, which have a value for each row of the table."""
    if not model.changing or "t" not in columns:
        return {}
    t, histories = columns["t"], {}
    for name in [name for name in NAMES if name in columns]:
        flow, is_needed = columns[name], model.uses(name, {*given, *columns})
        rows = np.flatnonzero(np.isfinite(t.value + flow.value))
        if _is_steady_in_each_run(source, t.value[rows], flow.value[rows], rows):
            if not is_needed:
                del columns[name], source.roles.arguments[name]
        elif name == "flow_rate" and "v" in histories:
            del columns[name], source.roles.arguments[name]
        elif by_volume or t.unit == PORE_VOLUMES:
            raise InputError(
                f"{flow.what} changes, and an axis of volumes allows for that already. Leave it out with ",
                change.no_column(name),
                ".",
            )
        else:
            times, values = _as_history(source, name, t.value[rows], flow.value[rows])
            histories[name] = {"t": replace(t, value=times), "c": replace(columns.pop(name), value=values)}
            source.account.note(
                f"{name} changes along the curve, from {values.min():.4g} to {values.max():.4g}; all that is given at one flow refers to the first."
            )
    return histories


def doubt_an_unused_flow(source: Source, model: Model, fixed: Mapping[str, object]) -> None:
    """One value is set for the flow, while the file has logged others."""
    table, time = source.table, source.roles.arguments.get("t")
    if time is None or not model.changing or "flow_rate" in source.spec.columns:
        return
    for at in source.roles.spare(table, Kind.NUMBERS):
        values = table.plain(at)[np.isfinite(table.plain(at))]
        is_a_flow = table.headers[at].role == "flow_rate" or table.headers[at].units_of("L^3/T")
        if (
            is_a_flow
            and values.size
            and np.std(values) > 2 * _FELT * np.mean(values)
            and isinstance(fixed.get("flow_rate", 0), (str, float, int))
        ):
            logged = [change.unset("flow_rate")] if "flow_rate" in fixed else []
            source.account.doubt(
                f"{table.describe(at)} changes, and the flow is taken as steady.",
                [[*logged, change.column("flow_rate", table.name_of(at))]],
                change.no_column("flow_rate"),
            )


def _is_steady_in_each_run(source: Source, t: Array, flow: Array, rows: Array) -> bool:
    """Runs follow one another in the file, or are told apart by a label, or are sorted into each other by time."""
    table, place = source.table, source.roles.place_numbers(source.table)[rows]
    goes_on = (np.diff(place) == 0) & (np.diff(t) > 0)
    if not np.diff(flow)[goes_on].any() and (goes_on.mean() > 0.5 if goes_on.size else True):
        return True
    levels, counts = np.unique(flow, return_counts=True)
    if len(levels) == 1:
        return True
    in_turn = np.count_nonzero(np.diff(flow[np.argsort(t, kind="stable")])) > 3 * len(levels)
    if (
        in_turn
        and counts.min() >= _FEWEST_IN_A_RUN
        and (np.diff(levels) > _SWITCH * levels[1:]).all()
        and levels[0] > 0
    ):
        return True
    labels = [place, *(table.texts(at)[rows] for at in source.roles.spare(table, Kind.LABELS))]
    return any(
        len(set(zip(own, flow, strict=True))) == len(set(own)) <= len(rows) / _FEWEST_IN_A_RUN and _overlap(t, own)
        for own in labels
    )


def _overlap(t: Array, labels: Array) -> bool:
    """Whether groups share a stretch of time, as runs do and the phases of one run do not."""
    spans = sorted((t[labels == label].min(), t[labels == label].max()) for label in set(labels))
    return len(spans) > 1 and spans[1][0] < spans[0][1]


def _as_history(source: Source, name: str, t: Array, flow: Array) -> tuple[Array, Array]:
    """A new setting holds from its row on. Between readings of a drifting flow, it is their mean."""
    what = source.table.describe(source.roles.arguments[name])
    _refuse_several_runs(source, what, t, flow)
    times, at = np.unique(t, return_inverse=True)
    values = np.bincount(at, flow) / np.bincount(at)
    if times[0] > 0:
        times, values = np.append(0, times), np.append(_at_time_zero(source, what, times, values), values)
    drifts = np.abs(np.diff(values)) < _SWITCH * np.maximum(values[1:], values[:-1])
    values = np.append(np.where(drifts, (values[1:] + values[:-1]) / 2, values[:-1]), values[-1])
    first = np.searchsorted(times, 0, side="right") - 1
    return np.maximum(times[first:], 0), values[first:]


def _refuse_several_runs(source: Source, what: str, t: Array, flow: Array) -> None:
    """Curves at several places share one flow. Runs that each have a changing flow of their own do not."""
    starts = np.flatnonzero(np.diff(t) < -np.ptp(t) / 2) + 1
    (first_t, *times), (first_flow, *flows) = np.split(t, starts), np.split(flow, starts)
    order = np.argsort(first_t)
    for own_t, own_flow in zip(times, flows, strict=True):
        if np.median(np.abs(own_flow - np.interp(own_t, first_t[order], first_flow[order]))) > 3 * _FELT * flow.max():
            raise InputError(
                f"{what} changes within runs and differs between them. Give each run as an experiment of its own, "
                "with its rows chosen by ",
                change.option("where"),
                ".",
            )


def _at_time_zero(source: Source, what: str, times: Array, values: Array) -> float:
    """The flow before the first row: on the line of a steady drift, or else as in the first rows."""
    early = np.arange(len(times)) < max(np.searchsorted(times, 2 * times[0]), _FEWEST_IN_A_RUN)
    early &= np.cumsum(np.abs(np.diff(values, prepend=values[0])) > _SWITCH * values.max()) == 0
    t, flow = times[early], values[early]
    is_straight = len(t) >= _FEWEST_IN_A_RUN and np.ptp(flow) > 0 and np.corrcoef(t, flow)[0, 1] ** 2 > _STRAIGHT
    line = np.polyfit(t, flow, 1) if is_straight else [flow.mean()]
    scatter = np.std(flow - np.polyval(line, t))
    if scatter * times[0] > _FELT * values.mean() * np.median(times):
        source.account.doubt(
            f"{what} begins only at t = {times[0]:g}, and wanders; before that, it is taken as in its first rows.",
            [],
            None,
            "add the earlier readings, in rows without a concentration",
        )
    source.account.note(
        f"Before its first row, the flow is taken to {'drift as it does then' if is_straight else 'be as it is then'}."
    )
    # The stretch up to the first row will get the mean of this and that row.
    return max(float(np.polyval(line, 0) if is_straight else 2 * flow.mean() - flow[0]), 0.0)
