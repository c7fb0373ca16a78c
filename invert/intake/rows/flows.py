"""A flow that is logged beside the samples: a value for each run, or the history of one run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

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
_LONG_GAP = 2.5  # times the span of the few rows on either side
_FELT = 0.01  # as a share of the flow
_NEGLIGIBLE = 1e-4  # as a share of the volume that has passed at a typical sample


@dataclass
class LoggedFlow:
    histories: dict[str, dict[str, Quantity]] = field(default_factory=dict)
    volume_error: Quantity | None = None  # a standard deviation, as a time at the first flow


def take_history(
    source: Source, model: Model, columns: dict[str, Quantity], given: Collection[str], by_volume: bool
) -> LoggedFlow:
    """Takes a flow that changes along a curve out of the `columns`, which have a value for each row of the table."""
    logged = LoggedFlow()
    if not model.changing or "t" not in columns:
        return logged
    t = columns["t"]
    for name in [name for name in NAMES if name in columns]:
        flow, is_needed = columns[name], model.uses(name, {*given, *columns})
        rows = np.flatnonzero(np.isfinite(t.value + flow.value))
        if _is_steady_in_each_run(source, t.value[rows], flow.value[rows], rows):
            if not is_needed:
                del columns[name], source.roles.arguments[name]
        elif name == "flow_rate" and "v" in logged.histories:
            del columns[name], source.roles.arguments[name]
        elif by_volume or t.unit == PORE_VOLUMES:
            raise InputError(
                f"{flow.what} changes, and an axis of volumes allows for that already. Leave it out with ",
                change.no_column(name),
                ".",
            )
        else:
            times, values, error = _as_history(source, name, t.value[rows], flow.value[rows])
            if error > _NEGLIGIBLE * np.median(times):
                logged.volume_error = replace(t, what="t0", value=np.asarray(error), is_data=False)
                source.account.note("The log leaves the volume that has passed a little open; t0 allows for that.")
            logged.histories[name] = {"t": replace(t, value=times), "c": replace(columns.pop(name), value=values)}
            source.account.note(
                f"{name} changes along the curve, from {values.min():.4g} to {values.max():.4g}; "
                "all that is given at one flow refers to the first."
            )
    return logged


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


def doubt_a_stop(source: Source, columns: Mapping[str, Quantity], observed: Array) -> None:
    """Across a long gap in its samples a curve jumps back, and then resumes its course: so it does after a stop."""
    if "t" not in columns or "flow_rate" in source.spec.columns or not (np.diff(t := columns["t"].value) > 0).all():
        return
    rows = np.arange(_FEWEST_IN_A_RUN, len(t) - _FEWEST_IN_A_RUN - 1)
    for last in rows[np.diff(t)[rows] > _LONG_GAP * (t[rows] - t[rows - _FEWEST_IN_A_RUN])]:
        before, after = last - _FEWEST_IN_A_RUN, last + 1 + _FEWEST_IN_A_RUN
        jump, resumed = observed[last + 1] - observed[last], observed[after] - observed[last + 1]
        is_long = t[last + 1] - t[last] > _LONG_GAP * (t[after] - t[last + 1])
        came = observed[last] - observed[before]
        if is_long and abs(jump) > 0.1 * np.ptp(observed) and resumed / jump < -0.2 and came / jump <= 0:
            source.account.doubt(
                f"The curve jumps back across the gap from t = {t[last]:g} to {t[last + 1]:g}, through which the "
                "flow is taken to go on.",
                [],
                change.no_column("flow_rate"),
                "give the flow as a file, with a row for its stop and one for its restart",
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


def _as_history(source: Source, name: str, t: Array, flow: Array) -> tuple[Array, Array, float]:
    """A new setting holds from its row on. Between readings of a drifting flow, it is their mean."""
    what = source.table.describe(source.roles.arguments[name])
    _refuse_several_runs(source, what, t, flow)
    times, at = np.unique(t, return_inverse=True)
    values = np.bincount(at, flow) / np.bincount(at)
    between, before = _error_between_rows(times, values), 0.0
    if times[0] > 0:
        at_zero, before = _before_the_log(source, times, values)
        times, values = np.append(0, times), np.append(at_zero, values)
    values = np.append(np.where(_drifts(values), (values[1:] + values[:-1]) / 2, values[:-1]), values[-1])
    first = np.searchsorted(times, 0, side="right") - 1
    error = np.hypot(between, before) / values[values > 0][0] if (values > 0).any() else 0.0
    return np.maximum(times[first:], 0), values[first:], float(error)


def _drifts(values: Array) -> Array:
    return np.abs(np.diff(values)) < _SWITCH * np.maximum(values[1:], values[:-1])


def _error_between_rows(times: Array, values: Array) -> float:
    """Of the volume up to a typical row: from the error of each reading, and from a random walk between two."""
    steps, gaps = np.diff(values)[_drifts(values)], np.diff(times)[_drifts(values)]
    if len(steps) < _FEWEST_IN_A_RUN:
        return 0.0
    steps = steps - gaps * steps.sum() / gaps.sum()
    of_a_reading = max(-np.mean(steps[1:] * steps[:-1]), 0.0)
    return float(np.sqrt((of_a_reading + np.mean(steps**2) / 12) * np.sum(gaps**2) / 2))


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


def _before_the_log(source: Source, times: Array, values: Array) -> tuple[float, float]:
    """The flow at time zero, on the line of a steady drift or else as in the first rows; and the volume's error."""
    is_first_setting = np.cumsum(np.abs(np.diff(values, prepend=values[0])) > _SWITCH * values.max()) == 0
    t, flow = times[is_first_setting], values[is_first_setting]
    is_straight = len(t) >= _FEWEST_IN_A_RUN and np.ptp(flow) > 0 and np.corrcoef(t, flow)[0, 1] ** 2 > _STRAIGHT
    early = slice(max(np.searchsorted(t, 2 * t[0]), _FEWEST_IN_A_RUN))
    line = np.polyfit(t[early], flow[early], 1) if is_straight else [flow[early].mean()]
    about = flow - np.polyval(np.polyfit(t, flow, 1) if is_straight else [flow.mean()], t)
    source.account.note(
        f"Before its first row, the flow is taken to {'drift as it does then' if is_straight else 'be as it is then'}."
    )
    # The stretch up to the first row will get the mean of this and that row.
    at_zero = float(np.polyval(line, 0) if is_straight else 2 * line[0] - flow[0])
    return max(at_zero, 0.0), t[0] * _error_of_a_mean(t, about, t[0])


def _error_of_a_mean(t: Array, wander: Array, span: float) -> float:
    """How far the means of two such spans differ, if the correlation fades exponentially."""
    if len(t) < _FEWEST_IN_A_RUN or not (variance := np.mean(wander**2)):
        return 0.0
    lag_one = min(max(np.mean(wander[1:] * wander[:-1]) / variance, 0) + 4 / len(t), 0.99)  # less its bias
    memory = np.median(np.diff(t)) * (1 + lag_one) / (1 - lag_one)
    seen = max(1 - memory / np.ptp(t), 0.5)  # a slow wander hides part of its variance in the log's own mean
    return float(np.sqrt(2 * variance / seen * memory / (memory + span)))
