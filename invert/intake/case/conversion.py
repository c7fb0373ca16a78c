"""An experiment whose numbers carry their units becomes one in plain floats."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from forward.argument import Array
from forward.declaration import Model
from invert.case import Experiment, Free, RowsByReason, Units
from invert.errors import InputError, as_input_error, concerning
from invert.formatting import unit
from invert.intake.case.arguments import quantities_in, to_plain
from invert.intake.files.observations import Observations
from invert.intake.files.together import Files
from invert.intake.opening.selection import Condition
from invert.intake.quantities import Quantity
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.messages.parts import Text
from invert.results.time_units import suiting
from invert.units import PORE_VOLUMES, is_in_pore_volumes, label


@dataclass(frozen=True)
class Draft:
    """An experiment whose numbers still carry their units."""

    spec: ExperimentSpec
    model: Model
    files: Files
    fixed: dict[str, Any]
    free: dict[str, dict[str, Any]]
    extras: dict[str, Quantity]  # sigma and the detection limit
    spreads: dict[str, Quantity]  # of the values that were set with ±
    bounds: list[tuple[Condition, list[Quantity]]]

    @property
    def data(self) -> Observations:
        return self.files.data

    @property
    def quantities(self) -> list[Quantity]:
        """What is on the scale of the observations has the dimension of a signal."""
        observed, *extras = (
            replace(q, dimension="S") if q.dimension == "C" else q
            for q in (self.data.values.observed, *self.extras.values())
        )
        return list(
            quantities_in(
                [
                    observed,
                    self.data.columns,
                    self.fixed,
                    self.free,
                    extras,
                    self.spreads,
                    [one for _, bounds in self.bounds for one in bounds if one.unit],
                ]
            )
        )


def convert(draft: Draft, shared: dict[str, Any], units: Units) -> tuple[Experiment, float | None]:
    data, model, notes = draft.data, draft.model, list(draft.files.reading.notes)
    pore_volume, implied = None, {}
    if units.time == PORE_VOLUMES:
        is_given = model.alternatives("v") & {*draft.fixed, *draft.free, *draft.spec.tied, *shared}
        if model.takes("v") and not is_given:
            implied["v"], _ = _column_scales(draft, units)
            notes.append(f"Time is counted in pore volumes, so v is {implied['v']:g} per pore volume.")
    elif any(is_in_pore_volumes(q.unit) for q in (*draft.quantities, *quantities_in(shared))):
        length, velocity = _column_scales(draft, units)
        pore_volume = length / velocity
        notes.append(f"One pore volume is {pore_volume:.6g} {units.time or 'time units'}; plain times are not in PV.")
    fixed = to_plain(draft.fixed, units, pore_volume) | implied
    columns = {name: quantity.convert(units, pore_volume) for name, quantity in data.columns.items()}
    wanted, ignored = _selected(draft, columns, units, pore_volume)
    for name in [name for name in columns if name in fixed]:
        if not np.allclose(columns.pop(name)[wanted], fixed[name], rtol=1e-9, atol=0):
            raise InputError(
                f"{name} is set to {fixed[name]:g}, but {data.columns[name].what} gives other values. "
                "Leave it unset, pick rows with ",
                change.option("where"),
                ", or ignore the column with ",
                change.no_column(name),
                ".",
            )

    def refuse(wrong: Array, message: Text, values: Array | None = None, hint: str = "") -> None:
        if (wrong & wanted).any():
            at = (wrong & wanted).argmax()
            found = "" if values is None else f", not {values[at]:g}; correct it."
            raise InputError(
                f"{draft.files.reading.source}, row {data.rows[at]}: ", message, f"{found} {hint}".rstrip()
            )

    for name, values in columns.items():
        argument = model.argument(name)
        refuse(
            ~argument.domain.contains(values),
            f"{name} ({argument.meaning}) must be {argument.domain}",
            values,
            model.hints.get(name, ""),
        )
    extras = {name: quantity.convert(units.as_read) for name, quantity in draft.extras.items()}
    observed = data.values.observed.convert(units.as_read)
    observed = np.where(np.isnan(observed), extras.get("detection_limit", np.nan), observed)
    refuse(
        np.isnan(observed),
        ["a non-detect has no limit. Write it as <0.05, or give ", change.option("detection_limit"), "."],
    )
    sigma = np.full(len(observed), extras["sigma"]) if "sigma" in extras else None
    if sigma is not None:
        refuse(
            ~(np.isfinite(sigma) & (sigma > 0)),
            ["sigma must be greater than 0; correct it, or leave the column out with ", change.no_column("sigma"), "."],
        )
    free = {name: Free(**to_plain(wish, units, pore_volume)) for name, wish in draft.free.items()}
    is_limit = data.values.below | data.values.above
    labels = data.labels if data.labels is not None and (data.labels != "").any() else None
    reading = replace(
        draft.files.reading,
        notes=[*notes, _ranges(model, fixed, columns, observed, wanted, units)],
        ignored=ignored,
        rows_used=data.count_rows(wanted),
    )
    experiment = Experiment(
        draft.spec.name,
        model,
        observed,
        columns,
        fixed,
        free,
        censored=is_limit if is_limit[wanted].any() else None,
        above=data.values.above if data.values.above[wanted].any() else None,
        sigma=sigma,
        labels=labels,
        reading=reading,
        file_rows=data.rows,
        groupings=data.groupings,
        time_zero=data.zero.moment if data.zero and data.zero.is_on_a_clock else None,
        tied=draft.spec.tied,
        units=units,
    )
    return experiment.rows(wanted), pore_volume


def _ranges(
    model: Model, fixed: dict[str, Any], columns: dict[str, Array], observed: Array, wanted: Array, units: Units
) -> str:
    found = {name: (values, label(model.argument(name).dimension, units)) for name, values in columns.items()}
    found["the values"] = observed, label(model.output(fixed).dimension, units.as_read)
    spans = []
    for name, (values, own) in found.items():
        own, factor = suiting(own, values[wanted].max())
        low, high = _rounded(factor * values[wanted].min()), _rounded(factor * values[wanted].max())
        spans.append(f"{name} from {low} to {high} {unit(own)}".strip())
    return f"As read: {'; '.join(spans)}."


def _rounded(value: float) -> str:
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e8 else f"{value:.5g}"  # map coordinates keep their digits


def _selected(
    draft: Draft, columns: dict[str, Array], units: Units, pore_volume: float | None
) -> tuple[Array, RowsByReason]:
    """Which observations meet the conditions on the model's arguments, and all rows that are passed over."""
    data, ignored = draft.data, list(draft.files.reading.ignored)
    wanted = np.ones(len(data.rows), bool)
    for condition, bounds in draft.bounds:
        if (values := columns.get(condition.name)) is None:
            raise InputError(
                f"{draft.files.reading.source} has no column for {condition.name}, which ",
                change.option("where"),
                " names; give ",
                change.column(condition.name),
                ".",
            )
        with concerning("where"):
            holds = condition.holds_for(values, to_plain(bounds, units, pore_volume))
        if not (wanted & holds).any() or (condition.operator == "!=" and holds.all()):
            raise InputError(
                f"{draft.files.reading.source} has no row with {condition.name} "
                f"{'=' if condition.operator == '!=' else condition.operator} {condition.values[0]}; "
                f"{condition.name} runs from {values[wanted].min():g} to {values[wanted].max():g}."
            )
        if dropped := np.setdiff1d(data.rows[wanted], data.rows[wanted & holds]).tolist():
            in_units = "" if bounds[0].unit else unit(label(bounds[0].dimension, units))
            ignored.append((f"{condition.failure} {in_units}".strip(), dropped))
        wanted &= holds
    return wanted, ignored


def _column_scales(draft: Draft, units: Units) -> tuple[float, float]:
    """The length and the velocity that define a pore volume."""
    names = ("x", "length", "v", "flow_rate", "diameter", "porosity", "conductivity", "gradient")
    if any(isinstance(draft.fixed.get(name), dict) for name in names):
        raise InputError("Pore volumes take no fixed time when the flow changes; give times, or a pulse in mL.")
    given = {name: q.convert(units) for name, q in (draft.data.columns | draft.fixed).items() if name in names}
    with as_input_error():
        draft.model.check_values(given)
    known = draft.model.resolve(given)
    length = known.get("length") if "length" in draft.model.defaults_to and "length" in known else known.get("x")
    if length is None or np.ptp(length) > 0:
        raise InputError("Pore volumes refer to one column length; set x, and keep to one position.")
    if units.time != PORE_VOLUMES and "v" not in known:
        raise InputError(
            "Pore volumes already contain the velocity, so it cannot be fitted from them. "
            "Fix v or leave it out, and free R."
        )
    return float(np.max(length)), float(np.max(known.get("v", 1.0)))
