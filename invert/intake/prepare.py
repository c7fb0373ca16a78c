"""From a spec to a case: read the data, settle the units, and convert everything once."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import msgspec

from forward.declaration import Model
from forward.site import PLACEMENT
from invert.case import Case, Experiment, Free, OtherReading, Settings
from invert.core.noise.errors import Noise
from invert.errors import InputError, as_input_error
from invert.intake.case import chains, runs
from invert.intake.case.arguments import parse_fixed, parse_wish, quantities_in, split_spreads, to_plain
from invert.intake.case.conversion import Draft, convert
from invert.intake.case.own_units import stated_for, units_of_each
from invert.intake.columns.sites import FROM_X_AND_Y, HOW_TO_PLACE, looks_like_a_map
from invert.intake.columns.temperature import is_asked_for
from invert.intake.earlier import with_priors_from
from invert.intake.files.observations import Observations
from invert.intake.files.together import read_files
from invert.intake.opening.selection import conditions
from invert.intake.opening.tables import is_on_argument
from invert.intake.quantities import Quantity
from invert.intake.rows.times import as_time
from invert.intake.spec import ExperimentSpec, Request, Spec, find_model, merge, parse_spec
from invert.messages import change
from invert.messages.parts import Change, Command
from invert.units import PORE_VOLUMES, has_dimension


def job(request: Request) -> tuple[Case, Settings]:
    """Read all that a fit needs, so that it can run anywhere."""
    spec = parse_spec(request)
    if spec.data is None and "t" in spec.fixed and not spec.free and not spec.experiment:
        raise InputError("This is a forward case, with no data to fit; run it with ", Command("simulate"), ".")
    case = prepare(spec) if spec.prior_from is None else with_priors_from(spec.prior_from, prepare(spec))
    return case, Settings(spec.posterior, spec.profile, spec.max_evaluations, spec.engine, spec.rivals)


def prepare(asked: Spec) -> Case:
    spec = chains.with_members(asked) if asked.chain else asked
    if spec.noise != "auto":
        Noise.parse(spec.noise)
    specs = _experiment_specs(spec)
    models = [find_model(one.model) for one in specs]
    shared = {}
    for name, wish in spec.free.items():
        if spec.fixed.get(name, True) is None and not any(model.takes(name) for model in models):
            continue  # taken back with NAME=none, along with a change of model
        if name != "sigma":  # inferred anyway
            with as_input_error():
                argument = next((model for model in models if model.takes(name)), models[0]).argument(name)
            shared[name] = parse_wish(name, argument, wish)
        elif wish:
            raise InputError("sigma takes no bounds or prior; give its value, or leave it to be inferred.")
    drafts = [_draft(one, model, shared) for one, model in zip(specs, models, strict=True)]
    if any(map(is_asked_for, specs)) and not any(draft.data.values.is_compensated for draft in drafts):
        raise InputError(
            f"{drafts[0].data.values.observed.what} is no raw conductivity, by its name or its unit; leave out ",
            change.option("compensate"),
            ".",
        )
    units = units_of_each(spec, drafts, shared)
    if all(_counts_in_pore_volumes(draft, shared) for draft in drafts):
        units = [replace(own, time=PORE_VOLUMES) for own in units]
    converted = (convert(draft, shared, own) for draft, own in zip(drafts, units, strict=True))
    experiments, pore_volumes = zip(*converted, strict=True)
    free = {}
    for name, wish in shared.items():
        user = next((one for one in experiments if name in one.shares(shared)), experiments[0])
        free[name] = Free(**to_plain(wish, user.units, pore_volumes[0]))
    wholes = list(experiments)
    for number, (draft, own) in enumerate(zip(drafts, spec.experiment or [ExperimentSpec()], strict=True)):
        for name, sd in to_plain(draft.spreads, units[number], pore_volumes[number]).items():
            # A value from the top level is one measurement, whose error all experiments have in common.
            fixed, own_free = dict(wholes[number].fixed), dict(wholes[number].free)
            if name in {*shared, *own_free}:
                raise InputError(f"{name} is both free and given a value; leave one of the two out.")
            (own_free if name in own.fixed else free)[name] = Free(
                prior="normal", mean=fixed.pop(name), sd=sd, rough=True
            )
            wholes[number] = replace(wholes[number], fixed=fixed, free=own_free)
    if spec.chain:
        wholes = chains.joined(wholes, is_one_table=not asked.experiment)
    return Case(
        *_runs(wholes, specs, spec.vary, free),
        units[0],
        spec.noise,
        spec.seed,
        spec.title,
        tuple(dict.fromkeys(spec.vary)),
        tuple(
            OtherReading(one, partial(_with, one, spec))
            for one in drafts[0].files.other_readings
            if not spec.experiment
        ),
        tuple(spec.chain),
        spec.report,
    )


def _with(other: Change, spec: Spec) -> Case:
    return prepare(parse_spec(merge(msgspec.structs.asdict(spec), change.as_keys([other]))))


def _runs(
    wholes: list[Experiment], specs: list[ExperimentSpec], vary: list[str], free: dict[str, Free]
) -> tuple[list[Experiment], dict[str, Free]]:
    """The experiments after `each` and `vary`, and the parameters that they still share."""
    if "sigma" in vary:
        raise InputError(
            "Every run has a sigma of its own already; leave it out of ",
            change.option("vary"),
            ", or use ",
            change.option("each", ["sigma"]),
            ".",
        )
    if len(wholes) == 1 and vary:
        experiments = runs.split(wholes[0], [*specs[0].each, *vary], free, "vary")
    else:
        experiments = [
            part for whole, own in zip(wholes, specs, strict=True) for part in runs.split(whole, own.each, free, "each")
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
        beside = {*spec.fixed, *spec.free, *spec.tied, *own.fixed, *own.free, *own.tied}
        beside |= {name.removeprefix("wells.") for name in merged["columns"]}
        common, common_ties = (
            {
                name: value
                for name, value in table.items()
                if name in ("sigma", "flow_rate")
                or model.uses(name, beside)
                or (model.takes(name) and (spec.chain or not spec.experiment))
                if name not in {*own.free, *own.tied} and not (table is spec.tied and name in own.fixed)
            }
            for table in (spec.fixed, spec.tied)
        )
        inherited |= {*common, *common_ties}
        fixed = {name: value for name, value in (common | own.fixed).items() if value is not None}
        merged |= {"fixed": fixed, "tied": common_ties | own.tied, "name": own.name or str(number)}
        merged["units"] = stated_for(spec.units, own.units)
        if merged["data"] is None:
            raise InputError('No data are named. Give a data file, or data = "file.csv" in the case file.')
        specs.append(ExperimentSpec(**merged))
    for name in {*(name for name, value in spec.fixed.items() if value is not None), *spec.tied} - inherited:
        with as_input_error():
            model.argument(name)
        if name in spec.tied:
            raise InputError(f"{name} is tied, but no experiment makes use of that; leave the tie out.")
    names = [one.name for one in specs]
    if len(set(names)) < len(names):
        raise InputError(f"Two experiments are called {max(names, key=names.count)!r}; give each its own name.")
    return specs


def _is_set(value: Any) -> bool:
    return value is not None and not (isinstance(value, (dict, list, str)) and not value)


def _draft(spec: ExperimentSpec, model: Model, shared: dict[str, Any]) -> Draft:
    given = dict(spec.fixed)
    sigma = given.pop("sigma", spec.sigma)
    given, spreads = split_spreads(model, given)
    with as_input_error():
        free = {name: parse_wish(name, model.argument(name), wish) for name, wish in spec.free.items()}
    is_a_volume = model.takes("pulse_volume") and _is_volume_for_time(
        parse_fixed(model, {"duration": given.get("duration")}).get("duration")
    )
    files = read_files(spec, model, [*free, *shared, *spec.tied, *(["pulse_volume"] if is_a_volume else [])])
    data, given = files.data, given | files.histories
    if "east" in data.columns:
        given |= _origin(data, {*given, *free, *shared, *spec.tied})
    if data.by_volume and not model.uses("flow_rate", {*given, *free, *shared}):
        del given["flow_rate"]  # it has served to give the times
    fixed: dict[str, Any] = parse_fixed(model, given) | data.flow.histories
    if (sd := data.flow.volume_error) and "t0" not in {*given, *free, *shared, *spec.tied}:
        free["t0"] = {"prior": "normal", "mean": replace(sd, value=0 * sd.value), "sd": sd, "rough": True}
    if is_a_volume and not data.by_volume:
        fixed["pulse_volume"] = replace(fixed.pop("duration"), what="pulse_volume", dimension="L^3")
        spreads |= {"pulse_volume": replace(spreads.pop("duration"), dimension="L^3")} if "duration" in spreads else {}
    dimension = data.values.observed.dimension
    extras = {
        name: Quantity.parse(name, value, dimension).single()
        for name, value in (("sigma", sigma), ("detection_limit", spec.detection_limit))
        if value is not None
    }
    if data.by_volume:
        if "flow_rate" in spreads:
            raise InputError(
                "The axis is a volume, so an error in flow_rate would only stretch all times; leave out its ±."
            )
        fixed |= {name: as_time(one, spec) for name, one in fixed.items() if _is_volume_for_time(one)}
    if data.values.errors:
        if sigma is not None:
            raise InputError(
                f"sigma is given, and {data.values.errors.what} holds one too; leave one out (",
                change.no_column("sigma"),
                ").",
            )
        extras["sigma"] = data.values.errors
    if "sigma" in extras:
        extras["sigma"] = data.values.sigma(extras["sigma"], data.is_relative)
    if data.is_relative and (absolute := [q for q in quantities_in(fixed) if q.dimension in ("C", "S") and q.unit]):
        raise InputError(
            f"{data.values.observed.what} is relative, so {absolute[0].what} must be too; leave out its unit."
        )
    bounds = [
        (one, one.quantities(model.argument(one.name).dimension))
        for one in conditions(spec.where)
        if is_on_argument(one, model)
    ]
    return Draft(spec, model, files, fixed, free, extras, spreads, bounds)


def _origin(data: Observations, named: set[str]) -> dict[str, float]:
    """Where x and y have been turned by hand already, the source stays at their origin."""
    east, north = data.columns["east"], data.columns.get("north")
    notes = [*data.source.account.notes, *(data.wells.source.account.notes if data.wells else ())]
    is_turned = north and FROM_X_AND_Y in notes and not looks_like_a_map(east.value, north.value)
    origin = {name: 0.0 for name in ("source_east", "source_north") if is_turned and name not in named}
    if named and not {*named, *origin} >= set(PLACEMENT):
        raise InputError(f"{east.what} holds map coordinates. ", HOW_TO_PLACE)
    return origin


def _is_volume_for_time(given: Any) -> bool:
    return isinstance(given, Quantity) and given.dimension == "T" and has_dimension(given.unit or "", "L^3")


def _counts_in_pore_volumes(draft: Draft, shared: dict[str, Any]) -> bool:
    """Without a velocity, the pore volume itself serves as the unit of time."""
    time = draft.data.columns.get("t")
    return bool(
        time
        and time.unit == PORE_VOLUMES
        and not draft.model.alternatives("v") & {*draft.fixed, *draft.free, *draft.spec.tied, *shared}
    )
