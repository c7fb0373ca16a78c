"""From a spec to a case: read the data, settle the units, and convert everything once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np

from forward.argument import Array
from forward.declaration import Model
from invert.case import Case, Experiment, Free, RowsByReason, Settings, Units
from invert.core.noise.errors import Noise
from invert.errors import InputError, as_input_error
from invert.intake import runs
from invert.intake.arguments import parse_fixed, parse_wish, quantities_in, split_spreads, to_plain
from invert.intake.observations import Observations, is_on_argument, read_observations
from invert.intake.quantities import Quantity, choose_units
from invert.intake.selection import Condition, conditions
from invert.intake.spec import ExperimentSpec, Request, Spec, find_model, parse_spec
from invert.units import PORE_VOLUMES, parse_units


@dataclass(frozen=True)
class _Draft:
    """An experiment whose numbers still carry their units."""

    spec: ExperimentSpec
    model: Model
    data: Observations
    fixed: dict[str, Any]
    free: dict[str, dict[str, Any]]
    extras: dict[str, Quantity]  # sigma and the detection limit
    spreads: dict[str, Quantity]  # of the values that were set with ±
    bounds: list[tuple[Condition, list[Quantity]]]

    @property
    def quantities(self) -> list[Quantity]:
        return list(
            quantities_in(
                [
                    self.data.observed,
                    self.data.columns,
                    self.fixed,
                    self.free,
                    self.extras,
                    self.spreads,
                    [bounds for _, bounds in self.bounds],
                ]
            )
        )


def job(request: Request) -> tuple[Case, Settings]:
    """Read all that a fit needs, so that it can run anywhere."""
    spec = parse_spec(request)
    if spec.data is None and "t" in spec.fixed and not spec.free and not spec.experiment:
        raise InputError("This is a forward case, with no data to fit; run it with tracerfit simulate.")
    return prepare(spec), Settings(spec.posterior, spec.profile, spec.max_evaluations)


def prepare(spec: Spec) -> Case:
    if spec.noise != "auto":
        Noise.parse(spec.noise)
    specs = _experiment_specs(spec)
    models = [find_model(one.model) for one in specs]
    shared = {}
    for name, wish in spec.free.items():
        if name != "sigma":  # inferred anyway
            with as_input_error():
                argument = next((model for model in models if model.takes(name)), models[0]).argument(name)
            shared[name] = parse_wish(name, argument, wish)
        elif wish:
            raise InputError("sigma takes no bounds or prior; give its value, or leave it to be inferred.")
    drafts = [_draft(one, model, shared) for one, model in zip(specs, models, strict=True)]
    units = choose_units(parse_units(spec.units), [*(q for d in drafts for q in d.quantities), *quantities_in(shared)])
    if all(_counts_in_pore_volumes(draft, shared) for draft in drafts):
        units = replace(units, time=PORE_VOLUMES)
    experiments, pore_volumes = zip(*(_convert(draft, shared, units) for draft in drafts), strict=True)
    free = {name: Free(**to_plain(wish, units, pore_volumes[0])) for name, wish in shared.items()}
    wholes = list(experiments)
    for number, (draft, own) in enumerate(zip(drafts, spec.experiment or [ExperimentSpec()], strict=True)):
        for name, sd in to_plain(draft.spreads, units, pore_volumes[number]).items():
            # A value from the top level is one measurement, whose error all experiments have in common.
            fixed, own_free = dict(wholes[number].fixed), dict(wholes[number].free)
            if name in {*shared, *own_free}:
                raise InputError(f"{name} is both free and given a value; leave one of the two out.")
            (own_free if name in own.fixed else free)[name] = Free(
                prior="normal", mean=fixed.pop(name), sd=sd, rough=True
            )
            wholes[number] = replace(wholes[number], fixed=fixed, free=own_free)
    return Case(
        *_runs(wholes, specs, spec.vary, free),
        units,
        spec.noise,
        spec.seed,
        spec.title,
        tuple(dict.fromkeys(spec.vary)),
    )


def _runs(
    wholes: list[Experiment], specs: list[ExperimentSpec], vary: list[str], free: dict[str, Free]
) -> tuple[list[Experiment], dict[str, Free]]:
    """The experiments after `each` and `vary`, and the parameters that they still share."""
    if "sigma" in vary:
        raise InputError("Every run has a sigma of its own already; leave it out of --vary, or use --each sigma.")
    if len(wholes) == 1 and vary:
        experiments = runs.split(wholes[0], [*specs[0].each, *vary], free, "--vary")
    else:
        experiments = [
            part
            for whole, own in zip(wholes, specs, strict=True)
            for part in runs.split(whole, own.each, free, "--each")
        ]
    apart = {*vary, *(name for own in specs for name in own.each)}
    return runs.with_populations(experiments, vary, free), {name: free[name] for name in free if name not in apart}


def _experiment_specs(spec: Spec) -> list[ExperimentSpec]:
    """The top level of a case holds defaults for its experiments."""
    top: dict[str, Any] = {key: getattr(spec, key) for key in ExperimentSpec.__struct_fields__} | {
        "free": {},
        "name": "",
    }
    specs, inherited = [], set[str]()
    for number, own in enumerate(spec.experiment or [ExperimentSpec()], 1):
        merged = top | {key: value for key, value in msgspec.structs.asdict(own).items() if _is_set(value)}
        model = find_model(merged["model"])
        common = {n: v for n, v in spec.fixed.items() if (n == "sigma" or model.takes(n)) and n not in own.free}
        inherited |= common.keys()
        fixed = {name: value for name, value in (common | own.fixed).items() if value is not None}
        merged |= {"fixed": fixed, "name": own.name or str(number)}
        if merged["data"] is None:
            raise InputError('No data are named. Give a data file, or data = "file.csv" in the case file.')
        specs.append(ExperimentSpec(**merged))
    for name in spec.fixed.keys() - inherited:
        with as_input_error():
            model.argument(name)
    names = [one.name for one in specs]
    if len(set(names)) < len(names):
        raise InputError(f"Two experiments are called {max(names, key=names.count)!r}; give each its own name.")
    return specs


def _is_set(value: Any) -> bool:
    return value is not None and not (isinstance(value, (dict, list, str)) and not value)


def _draft(spec: ExperimentSpec, model: Model, shared: dict[str, Any]) -> _Draft:
    given = dict(spec.fixed)
    sigma = given.pop("sigma", spec.sigma)
    given, spreads = split_spreads(model, given)
    fixed = parse_fixed(model, given)
    with as_input_error():
        free = {name: parse_wish(name, model.argument(name), wish) for name, wish in spec.free.items()}
    data = read_observations(spec, model, [*free, *shared])
    dimension = data.observed.dimension
    extras = {
        name: Quantity.parse(name, value, dimension).single()
        for name, value in (("sigma", sigma), ("detection_limit", spec.detection_limit))
        if value is not None
    }
    if data.sigma:
        if sigma is not None:
            raise InputError(f"sigma is given, and {data.sigma.what} holds one too; leave one out (--column sigma=).")
        extras["sigma"] = data.sigma
    if data.reading.is_relative and (absolute := [q for q in quantities_in(fixed) if q.dimension == "C" and q.unit]):
        raise InputError(f"{data.observed.what} is relative, so {absolute[0].what} must be too; leave out its unit.")
    bounds = [
        (
            one,
            [
                Quantity.parse(f"--where {one.name}", value, model.argument(one.name).dimension).single()
                for value in one.values
            ],
        )
        for one in conditions(spec.where)
        if is_on_argument(one, model)
    ]
    return _Draft(spec, model, data, fixed, free, extras, spreads, bounds)


def _counts_in_pore_volumes(draft: _Draft, shared: dict[str, Any]) -> bool:
    """Without a velocity, the pore volume itself serves as the unit of time."""
    time = draft.data.columns.get("t")
    return bool(time and time.unit == PORE_VOLUMES and not {"v", "flow_rate"} & {*draft.fixed, *draft.free, *shared})


def _convert(draft: _Draft, shared: dict[str, Any], units: Units) -> tuple[Experiment, float | None]:
    data, model, notes = draft.data, draft.model, list(draft.data.reading.notes)
    pore_volume, implied = None, {}
    if any(q.unit == PORE_VOLUMES for q in (*draft.quantities, *quantities_in(shared))):
        length, velocity = _column_scales(draft, units)
        if units.time == PORE_VOLUMES:
            implied["v"] = length
            notes.append(f"Time is counted in pore volumes, so v is {length:g} per pore volume.")
        else:
            pore_volume = length / velocity
            notes.append(
                f"One pore volume is {pore_volume:.6g} {units.time or 'time units'}; plain times are not in PV."
            )
    fixed = to_plain(draft.fixed, units, pore_volume) | implied
    columns = {name: quantity.convert(units, pore_volume) for name, quantity in data.columns.items()}
    wanted, ignored = _selected(draft, columns, units, pore_volume)
    for name in [name for name in columns if name in fixed]:
        if not np.allclose(columns.pop(name)[wanted], fixed[name], rtol=1e-9, atol=0):
            raise InputError(
                f"{name} is set to {fixed[name]:g}, but {data.columns[name].what} gives other values. "
                f"Leave it unset, pick rows with --where, or ignore the column with --column {name}=."
            )

    def refuse(wrong: Array, message: str) -> None:
        if (wrong & wanted).any():
            raise InputError(f"{data.reading.source}, row {data.rows[(wrong & wanted).argmax()]}: {message}")

    for name, values in columns.items():
        argument = model.argument(name)
        refuse(~argument.domain.contains(values), f"{name} ({argument.meaning}) must be {argument.domain}; correct it.")
    extras = {name: quantity.convert(units) for name, quantity in draft.extras.items()}
    observed = data.observed.convert(units)
    observed = np.where(np.isnan(observed), extras.get("detection_limit", np.nan), observed)
    refuse(np.isnan(observed), "a non-detect has no limit. Write it as <0.05, or give --detection-limit.")
    sigma = np.full(len(observed), extras["sigma"]) if "sigma" in extras else None
    if sigma is not None:
        refuse(~(np.isfinite(sigma) & (sigma > 0)), "sigma must be greater than 0; correct it, or leave sigma out.")
    free = {name: Free(**to_plain(wish, units, pore_volume)) for name, wish in draft.free.items()}
    censored = data.censored if data.censored.any() else None
    labels = data.labels if data.labels is not None and (data.labels != "").any() else None
    reading = replace(data.reading, notes=notes, ignored=ignored, rows_used=len(set(data.rows[wanted])))
    experiment = Experiment(
        draft.spec.name,
        model,
        observed,
        columns,
        fixed,
        free,
        censored,
        sigma,
        labels,
        reading,
        data.rows,
        data.groupings,
    )
    return experiment.rows(wanted), pore_volume


def _selected(
    draft: _Draft, columns: dict[str, Array], units: Units, pore_volume: float | None
) -> tuple[Array, RowsByReason]:
    """Which observations meet the conditions on the model's arguments, and all rows that are passed over."""
    data, ignored = draft.data, list(draft.data.reading.ignored)
    wanted = np.ones(len(data.rows), bool)
    for condition, bounds in draft.bounds:
        if (values := columns.get(condition.name)) is None:
            raise InputError(
                f"{data.reading.source} has no column for {condition.name}, which --where names; check --column."
            )
        holds = condition.holds_for(values, to_plain(bounds, units, pore_volume))
        if not (wanted & holds).any() or (condition.operator == "!=" and holds.all()):
            raise InputError(
                f"{data.reading.source} has no row with {condition.name} "
                f"{'=' if condition.operator == '!=' else condition.operator} {condition.values[0]}; "
                f"{condition.name} runs from {values[wanted].min():g} to {values[wanted].max():g}."
            )
        if dropped := np.setdiff1d(data.rows[wanted], data.rows[wanted & holds]).tolist():
            ignored.append((condition.failure, dropped))
        wanted &= holds
    return wanted, ignored


def _column_scales(draft: _Draft, units: Units) -> tuple[float, float]:
    """The length and the velocity that define a pore volume."""
    names = ("x", "length", "v", "flow_rate", "diameter", "porosity")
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
