"""The times of a table, whatever gives them: a column, a start and an end, a volume, or an interval."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.intake.quantities import Quantity
from invert.intake.rows.extents import end_to_end_in
from invert.intake.rows.source import Source
from invert.intake.rows.time_column import PER_DAY, TimeColumn
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.messages.parts import either
from invert.tables.cells import text_of
from invert.tables.kinds import MOMENTS
from invert.tables.zero import Start
from invert.units import base_unit, convert, has_dimension


@dataclass(frozen=True)
class Times:
    """For a sample that was collected over an interval, its middle and its length."""

    middle: Quantity
    span: Quantity | None = None
    by_volume: bool = False
    zero: Start | None = None  # on the file's own clock, if it has one or was shifted


def read_times(source: Source, values: Array, has_delay: bool) -> Times:
    """With a delay among the arguments, the first row may serve as time zero."""
    table, spec, index = source.table, source.spec, source.roles.arguments.get("t")
    is_spaced = spec.interval is not None and (index is None or table.kinds[index] not in MOMENTS)
    if is_spaced or index is None or table.headers[index].role == "fraction":
        found = _counted(source, index)
    elif "end" in source.roles.helpers:
        found = _from_start_to_end(source, values, has_delay)
    else:
        column = TimeColumn(source, values, has_delay)
        found = Times(column.read(), zero=column.zero)
    if not has_dimension(found.middle.unit or "", "L^3"):
        return found
    source.account.note("The axis is a volume, and the time is that over flow_rate.")
    return Times(as_time(found.middle, spec), found.span and as_time(found.span, spec), by_volume=True)


def _from_start_to_end(source: Source, values: Array, has_delay: bool) -> Times:
    table, end = source.table, source.roles.helpers["end"]
    column = TimeColumn(end_to_end_in(source, "t"), np.repeat(values, 2), has_delay)
    both = column.read()
    opens, closes = both.value[::2], both.value[1::2]
    if "date" in source.roles.helpers:  # the date is that of the start
        closes = np.where(closes < opens, closes + PER_DAY[str(both.unit)], closes)
    if (backward := closes < opens).any():
        raise table.error(
            int(backward.argmax()),
            f"the sample ends ({text_of(table.columns[end][backward.argmax()])}) before it starts. Correct it, or "
            "swap the two columns.",
        )
    return Times(replace(both, value=(opens + closes) / 2), replace(both, value=closes - opens), zero=column.zero)


def as_time(volume: Quantity, spec: ExperimentSpec) -> Quantity:
    """The time in which a volume flows."""
    flow = Quantity.parse("flow_rate", spec.fixed["flow_rate"], "L^3/T").single() if "flow_rate" in spec.fixed else None
    if flow is None or not flow.unit or not flow.value > 0 or not has_dimension(flow.unit, "L^3/T"):
        raise InputError(
            f"{volume.what} is a volume. To turn it into time, give the flow rate with its unit, as in ",
            change.fix("flow_rate", "0.5 mL/min"),
            ".",
        )
    unit, time = Quantity(volume.what, volume.value, volume.unit, "L^3").unit, base_unit(flow.unit, "time") or "min"
    return replace(
        volume, value=volume.value / (flow.value * convert(flow.unit, f"{unit}/{time}", "flow_rate")), unit=time
    )


def _counted(source: Source, index: int | None) -> Times:
    """Numbered fractions, or readings without a time, each one `interval` after the last."""
    table, spec = source.table, source.spec
    if spec.interval is None:
        assert index is not None
        raise InputError(
            f"{table.describe(index)} numbers the fractions. Give the time or the volume of one, as in ",
            either(change.option("interval", "5 min"), change.option("interval", "2 mL")),
            ".",
        )
    step = Quantity.parse("interval", spec.interval, "T").single()
    if not step.value > 0 or (spec.start is not None and not Start.parse(spec.start).is_shared):
        raise InputError(
            change.option("interval"),
            " must be positive, and counts from time zero; for a delay, set t0 in place of ",
            change.option("start"),
            ".",
        )
    if index is None:
        source.account.note(f"The readings are {spec.interval} apart, and the first is at time zero.")
        return Times(replace(step, value=(table.rows - table.rows[0]) * step.value, is_data=True))
    numbers = source.quantity(index, "t", "1")
    if numbers.unit or np.nansum(numbers.value % 1) or np.nanmin(numbers.value, initial=1) < 1:
        raise InputError(
            f"{numbers.what} does not number fractions from 1, so ",
            change.option("interval"),
            " does not apply; leave it out.",
        )
    source.account.note(f"Fraction 1 starts at time zero, and each takes {spec.interval}.")
    return Times(
        replace(step, value=(numbers.value - 0.5) * step.value, is_data=True),
        replace(step, value=np.full(len(table.rows), step.value), is_data=True),
    )
