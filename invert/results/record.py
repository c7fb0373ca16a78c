"""The content of result.json."""

from __future__ import annotations

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import cache
from importlib import metadata
from typing import Any

import msgspec
import numpy as np

from forward.argument import Array, powers
from invert.case import Case, Experiment
from invert.core.diagnosis import Diagnosis
from invert.core.estimate import Estimate, Settings
from invert.core.noise import Errors
from invert.core.problem import Part, Values
from invert.units import label

FORMAT = 1
Record = dict[str, Any]


def build_record(estimate: Estimate, settings: Settings) -> Record:
    posterior, chains = estimate.posterior, estimate.chains
    problem, space, case = posterior.problem, posterior.space, posterior.problem.case
    diagnosis = Diagnosis(estimate)
    # Row 0 is the best fit and the rest are draws, so that a derived quantity is worked out once for both.
    values = space.by_name(np.vstack([estimate.best, chains.flat]) if chains else estimate.best[None])
    parameters = {
        name: _parameter(estimate, diagnosis, column, values[name]) for column, name in enumerate(space.names)
    }
    checksums = list(dict.fromkeys(e.reading.checksum for e in case.experiments if e.reading))
    is_discounted = any(errors.noise.discount for errors in posterior.errors)
    record = {
        "format": FORMAT,
        "title": case.title,
        "model": "+".join(dict.fromkeys(experiment.model.name for experiment in case.experiments)),
        "n": problem.size,
        "noise": posterior.noise_name,
        "noise_reason": estimate.noise_reason,
        "seed": case.seed,
        "converged": chains.converged if chains else None,
        "ssq": estimate.least_squares.ssq,
        "log_likelihood": None if is_discounted else posterior.log_likelihood(estimate.best[None])[0],
        "parameters": {name: parameters.pop(name) for name in problem.names},
        "noise_parameters": parameters,
        "derived": dict(_derived(estimate, diagnosis, values)),
        "warnings": diagnosis.warnings,
        "notes": diagnosis.notes,
        "modes": diagnosis.modes,
        "priors": {parameter.name: parameter.prior.to_dict() for parameter in space.parameters},
        "sampler": chains
        and dict(zip(("ensembles", "steps", "walkers"), chains.draws.shape, strict=False))
        | {"acceptance": chains.acceptance, "evaluations": posterior.evaluations},
        "case": _case(case, settings) | {"experiments": [_experiment(errors, case) for errors in posterior.errors]},
        "checksum": checksums[0] if len(checksums) == 1 else hashlib.sha256("".join(checksums).encode()).hexdigest(),
        "fingerprint": fingerprint(case, settings),
        "versions": versions(),
        "classic": [],
        "predictions": [],
        "comparison": None,
    }
    return plain(record)


def plain(content: Any) -> Any:
    """JSON's own types, with null for whatever is not a finite number."""
    return msgspec.json.decode(msgspec.json.encode(content, enc_hook=lambda value: value.tolist()))


def fingerprint(case: Case, settings: Settings) -> str:
    """Equal for two fits that must give the same numbers."""
    digest = hashlib.sha256(json.dumps([_case(case, settings), versions()], sort_keys=True).encode())
    for e in case.experiments:
        digest.update(json.dumps([_definition(e), asdict(e.reading) if e.reading else None], sort_keys=True).encode())
        for column in (e.observed, e.censored, e.sigma, e.labels, *e.columns.values()):
            digest.update(b"none" if column is None else np.ascontiguousarray(column).tobytes())
    return digest.hexdigest()


@cache
def versions() -> dict[str, str]:
    packages = ("tracerfit", "numpy", "scipy", "lmfit", "emcee", "pandas", "arviz-stats")
    return {name: metadata.version(name) for name in packages} | {"python": platform.python_version()}


def summarise(best_and_draws: Array) -> Record:
    best, draws = best_and_draws.ravel()[0], best_and_draws.ravel()[1:]
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975]) if draws.size else [None] * 3
    return {"best": best, "median": median, "lower": lower, "upper": upper}


def _parameter(estimate: Estimate, diagnosis: Diagnosis, column: int, values: Array) -> Record:
    parameter, chains, ordinary = estimate.posterior.space.parameters[column], estimate.chains, estimate.least_squares
    entry = summarise(values) | {
        "ess": int(chains.ess[column]) if chains else None,
        "rhat": chains.rhat[column] if chains else None,
        "unit": label(parameter.argument.dimension, estimate.posterior.problem.case.units),
        "meaning": parameter.argument.meaning,
    }
    if column >= len(ordinary.values):
        return entry
    ridge, limits = diagnosis.found.ridge, None if estimate.profile is None else estimate.profile[:, column]
    has_stderr = parameter.name not in diagnosis.undetermined and not (ridge and column in ridge.columns)
    return entry | {
        "lsq": ordinary.values[column],
        "lsq_stderr": ordinary.stderr[column] if has_stderr else None,
        "determined": parameter.name not in diagnosis.undetermined,
        "limit": diagnosis.limits.get(parameter.name),
        "profile": None if limits is None else {"lower": limits[0], "upper": limits[1]},
    }


def _derived(estimate: Estimate, diagnosis: Diagnosis, values: Values) -> Iterator[tuple[str, Record]]:
    problem, space = estimate.posterior.problem, estimate.posterior.space
    units, size = problem.case.units, len(next(iter(values.values())))
    for name, exponents in diagnosis.products.items():
        dimensions = [powers(space.parameters[space.names.index(factor)].argument.dimension) for factor in exponents]
        product = np.prod([values[factor] ** power for factor, power in exponents.items()], axis=0)
        unit = label(tuple(np.array(list(exponents.values())) @ dimensions), units)
        yield name, summarise(product) | {"unit": unit, "meaning": "a combination that the data determine"}

    found: dict[str, dict[str, Record]] = {}
    for part in problem.parts:
        with np.errstate(all="ignore"):
            quantities = list(part.experiment.model.derive(_at_farthest_position(part, values)))
        for name, argument, quantity in quantities:
            if np.isfinite(quantity).all():
                quantity = np.broadcast_to(quantity, (size, 1))
                entry = summarise(quantity) | {"unit": label(argument.dimension, units), "meaning": argument.meaning}
                found.setdefault(name, {})[part.prefix] = entry | _inherited(quantity, diagnosis, values)
    for name, by_prefix in found.items():
        entries = list(by_prefix.values())
        is_common = name not in space.names and all(entry == entries[0] for entry in entries)
        yield from (
            [(name, entries[0])] if is_common else ((prefix + name, entry) for prefix, entry in by_prefix.items())
        )


def _at_farthest_position(part: Part, values: Values) -> dict[str, Any]:
    """One value for each argument; NaN for a varying one, which then spoils only what depends on it."""
    arguments = part.arguments(values)
    for name, column in part.experiment.columns.items():
        arguments[name] = np.asarray(
            column.max() if (name == "x" and column.max() > 0) or not np.ptp(column) else np.nan
        )
    return arguments


def _inherited(quantity: Array, diagnosis: Diagnosis, values: Values) -> Record:
    """A quantity that merely follows an undetermined or one-sided parameter is no better known than that."""
    for name in (*sorted(diagnosis.undetermined), *diagnosis.limits):
        own, other = (np.log(v[1:, 0]) if (v > 0).all() else v[1:, 0] for v in (quantity, values[name]))
        if own.size and own.std() > 0.3 * other.std() > 0 and abs(tie := np.corrcoef(own, other)[0, 1]) > 0.9:
            if name in diagnosis.undetermined:
                return {"determined": False}
            limit = diagnosis.limits[name]
            at_limit = np.abs(values[name][:, 0] - limit["value"]).argmin()
            side = "upper" if (limit["side"] == "upper") == (tie > 0) else "lower"
            return {"limit": {"side": side, "value": quantity[at_limit, 0]}}
    return {}


def _case(case: Case, settings: Settings) -> Record:
    return {
        "noise": case.noise,
        "seed": case.seed,
        "units": asdict(case.units),
        "free": _wishes(case.free),
        **asdict(settings),
    }


def _wishes(free: Mapping[str, Any]) -> Record:
    return {
        name: {key: value for key, value in asdict(wish).items() if value is not None} for name, wish in free.items()
    }


def _definition(experiment: Experiment) -> Record:
    return {
        "name": experiment.name,
        "model": experiment.model.name,
        "fixed": experiment.fixed,
        "free": _wishes(experiment.free),
        "columns": list(experiment.columns),
    }


def _experiment(errors: Errors, case: Case) -> Record:
    """The experiment, with all that a report says about its model, so that the folder needs no code to explain it."""
    part, experiment, model = errors.part, errors.part.experiment, errors.part.experiment.model
    described = {name: model.argument(name) for name in (*experiment.fixed, *experiment.columns, *model.defaults)}
    described["observed"] = model.output(experiment.fixed)
    replaced = {stand_in.replaces for stand_in in model.stand_ins if stand_in.inputs[0] in {*part.known, *part.links}}
    return _definition(experiment) | {
        "noise": asdict(errors.noise),
        "axis": part.curves.axis,
        "scattered": part.curves.scattered,
        "reading": asdict(experiment.reading) if experiment.reading else None,
        "title": model.title,
        "source": model.source,
        "assumptions": model.assumptions,
        "defaults": {n: v for n, v in model.defaults.items() if n not in {*part.known, *part.links, *replaced}},
        "arguments": {n: {"meaning": a.meaning, "unit": label(a.dimension, case.units)} for n, a in described.items()},
    }
