"""A history from a file, such as an inlet: read as the data are, and set on their clock."""

import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from forward.argument import REAL, Argument, Array
from forward.declaration import Model
from forward.flow import NAMES
from invert.errors import InputError
from invert.intake import further
from invert.intake.files.observations import Observations, read_observations
from invert.intake.quantities import Quantity
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.messages.parts import changes_in
from invert.tables.zero import Start
from invert.units import convert

_QUIET = 0.1  # as a share of the range: what changes by less before time zero is a baseline


@dataclass(frozen=True)
class HistoryFile:
    times: Quantity
    values: Quantity
    read: Observations


def names_a_file(model: Model, name: str, given: Any) -> bool:
    if not model.takes_history(name):
        return False
    is_a_path = isinstance(given, str) and (model.argument(name).kind == "history" or Path(given).is_file())
    return is_a_path or isinstance(given, os.PathLike)


@cache
def _curve_of(dimension: str) -> Model:
    """Stands in for a model, so that a history is read as any curve is."""

    def history(*, t: Any) -> Any:
        """A quantity in time."""

    return Model(history, output=Argument("value", dimension if dimension in ("L/T", "L^3/T") else "C", REAL, "linear"))


def read_history(name: str, dimension: str, spec: ExperimentSpec, data: Observations | None = None) -> HistoryFile:
    """`spec` names the file among its fixed values."""
    with further.about(name):
        read = _as_observations(name, _curve_of(dimension), spec, data)
        account, times, values = read.source.account, read.columns.get("t"), read.values
        if times is None:
            raise InputError(
                f"{read.source.table.source} needs times to serve as {name}; give ", change.column("t"), "."
            )
        if values.above.any():
            row = read.rows[values.above.argmax()]
            raise InputError(
                f"{read.source.table.source}, row {row}: {name} needs a number here, not a limit; estimate it."
            )
        account.notes[:] = [note for note in account.notes if "censored" not in note]
        if values.below.any():
            account.note(f"Non-detects: {values.below.sum()}. They are taken as 0.")
        t, c = times.value - _shift(read, times, data), np.where(values.below, 0.0, values.observed.value)
        is_linear = name == "inlet" and spec.fixed.get("inlet_shape") == "linear"
        if (spans := read.columns.get("t_extent")) and not is_linear:
            account.note("Each value holds from its start to its end.")
            t, c = _as_steps(t - spans.value / 2, t + spans.value / 2, c)
        order = np.argsort(t, kind="stable")
        t, c = t[order], c[order]
        if name in NAMES:  # what the pump did before time zero does not matter
            t, c = (one[max(np.searchsorted(t, 0, side="right") - 1, 0) :] for one in (np.maximum(t, 0), c))
        else:
            t, c = _from_time_zero(t, c, read, is_linear)
    return HistoryFile(
        replace(times, what=f"the times of {name}", value=t, is_data=False),
        Quantity(name, c, values.observed.unit, dimension),
        read,
    )


def _as_observations(name: str, curve: Model, spec: ExperimentSpec, data: Observations | None) -> Observations:
    zero = data.zero if data and data.zero else Start.parse(spec.start) if isinstance(spec.start, Start) else None
    shared = {"start": zero} if zero and zero.is_on_a_clock else {}
    fixed = {key: spec.fixed[key] for key in spec.fixed.keys() & {"flow_rate"} - {name}}
    own = further.options_for(name, spec, data=spec.fixed[name], fixed=fixed, date_order=spec.date_order, **shared)
    try:
        return read_observations(own, curve, data=spec)
    except InputError as error:
        # Where it is open which of its columns is meant, it is the one that is named like the data's.
        asks_for_values = any(one.key == "columns" and one.name == "c" for one in changes_in(error.parts))
        if not (data and asks_for_values and "c" not in own.columns and str(own.data) != str(spec.data)):
            raise
        alike = {"c": data.source.table.headers[data.source.roles.values[0]].name}
        try:
            return read_observations(msgspec.structs.replace(own, columns=own.columns | alike), curve, data=spec)
        except InputError:
            raise error from None


def _shift(read: Observations, times: Quantity, data: Observations | None) -> float:
    """Plain times count from time zero, unless they evidently run on the clock of data that were shifted."""
    if read.zero or not (data and data.zero) or data.zero.is_on_a_clock:
        return 0.0
    zero = Quantity.parse("start", data.zero.moment, "T")
    shift = float(zero.value) * (convert(zero.unit, times.unit, zero.what) if zero.unit and times.unit else 1)
    first = (times.value - (spans.value / 2 if (spans := read.columns.get("t_extent")) else 0)).min()
    if not shift:
        return 0.0
    if np.isclose(first, shift) or read.source.table.checksum == data.source.table.checksum:
        read.source.account.note(f"Time zero is at {shift:g} in the file's time, as for the data.")
        return shift
    read.source.account.doubt(
        f"The data are shifted by {data.zero.moment}, and {read.source.table.source} is taken to count from time zero.",
        [change.option("start", f"{shift:.12g}")],
        change.option("start", "0"),
    )
    return 0.0


def _as_steps(opens: Array, closes: Array, values: Array) -> tuple[Array, Array]:
    """Nothing enters between an end and the next start."""
    ends = closes[~np.isclose(closes[:, None], opens).any(axis=1)]
    return np.append(opens, ends), np.append(values, np.zeros(len(ends)))


def _from_time_zero(t: Array, c: Array, read: Observations, is_linear: bool) -> tuple[Array, Array]:
    if not (is_early := (t < 0) & ~np.isclose(t, 0, atol=1e-9 * np.ptp(t))).any():
        return np.maximum(t, 0), c
    if np.ptp(c[is_early]) > _QUIET * np.ptp(c) or is_early.all():
        raise InputError(
            f"{read.source.table.source} changes before time zero, which the model cannot follow. Move time zero for "
            "all files, or leave out those rows with ",
            change.where("row", ">", int(read.rows[read.columns["t"].value < 0].max(initial=0))),
            ".",
        )
    read.source.account.note(f"The {is_early.sum()} rows before time zero are its baseline, and are not used.")
    if t[~is_early][0] <= 0:
        return np.maximum(t[~is_early], 0), c[~is_early]
    at_zero = np.interp(0, t, c) if is_linear else c[is_early][-1]
    return np.append(0, t[~is_early]), np.append(at_zero, c[~is_early])
