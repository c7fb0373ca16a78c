"""From a finished estimate to its record."""

import hashlib
import json
import platform
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
from msgspec.structs import asdict, replace

from forward.argument import Array, powers
from invert.case import Case, Settings
from invert.core.diagnosis.findings import Diagnosis
from invert.core.diagnosis.terms import Limit
from invert.core.estimate import Estimate
from invert.core.noise.errors import Errors, noise_name
from invert.core.problem import Part, Values
from invert.results.answers import ClassicRecord
from invert.results.record import (
    FORMAT,
    Derived,
    Described,
    Estimated,
    Profile,
    Record,
    Sampled,
    SamplerRun,
    SavedCase,
    SavedExperiment,
    as_saved,
    plain,
)
from invert.units import label


def build_record(estimate: Estimate, settings: Settings, classic: list[ClassicRecord]) -> Record:
    posterior, chains = estimate.posterior, estimate.chains
    problem, space, case = posterior.problem, estimate.space, posterior.problem.case
    diagnosis = Diagnosis(estimate)
    # Row 0 is the best fit and the rest are draws, so that a derived quantity is worked out once for both.
    values = space.by_name(np.vstack([estimate.best, chains.flat]) if chains else estimate.best[None])
    sampled = {name: _sampled(estimate, column, values[name]) for column, name in enumerate(space.names)}
    record = Record(
        format=FORMAT,
        title=case.title,
        model="+".join(dict.fromkeys(experiment.model.name for experiment in case.experiments)),
        n=problem.size,
        noise=noise_name(estimate.errors),
        noise_reason=estimate.noise_reason,
        seed=case.seed,
        converged=chains.converged if chains else None,
        ssq=estimate.least_squares.ssq,
        log_likelihood=posterior.log_likelihood(estimate.peak[None])[0],
        parameters={name: _estimated(estimate, diagnosis, name, sampled[name]) for name in problem.names},
        noise_parameters={name: entry for name, entry in sampled.items() if name not in problem.names},
        derived=dict(_derived(estimate, diagnosis, values)),
        warnings=diagnosis.warnings,
        notes=diagnosis.notes,
        modes=diagnosis.modes,
        priors={parameter.name: parameter.prior for parameter in space.parameters},
        sampler=_sampler_run(estimate),
        case=_case(case, settings, [_experiment(errors, case) for errors in estimate.errors]),
        checksum=_checksum(case),
        fingerprint=fingerprint(case, settings),
        versions=versions(),
        classic=classic,
        predictions=[],
        comparison=None,
    )
    return as_saved(record)


def fingerprint(case: Case, settings: Settings) -> str:
    """Equal for two fits that must give the same numbers."""
    digest = hashlib.sha256(json.dumps(plain([_case(case, settings, []), versions()]), sort_keys=True).encode())
    for e in case.experiments:
        definition = [e.name, e.model.name, e.fixed, e.free, list(e.columns), e.reading]
        digest.update(json.dumps(plain(definition), sort_keys=True).encode())
        for column in (e.observed, e.censored, e.sigma, e.labels, e.file_rows, *e.columns.values()):
            digest.update(b"none" if column is None else np.ascontiguousarray(column).tobytes())
    return digest.hexdigest()


@cache
def versions() -> dict[str, str]:
    packages = ("tracerfit", "numpy", "scipy", "lmfit", "emcee", "pandas", "arviz-stats")
    return {name: metadata.version(name) for name in packages} | {"python": platform.python_version()}


def _checksum(case: Case) -> str:
    checksums = list(dict.fromkeys(e.reading.checksum for e in case.experiments if e.reading))
    return checksums[0] if len(checksums) == 1 else hashlib.sha256("".join(checksums).encode()).hexdigest()


def _sampler_run(estimate: Estimate) -> SamplerRun | None:
    if not (chains := estimate.chains):
        return None
    ensembles, steps, walkers, _ = chains.draws.shape
    return SamplerRun(ensembles, steps, walkers, chains.acceptance, estimate.posterior.evaluations)


def _summary(best_and_draws: Array) -> tuple[float, float | None, float | None, float | None]:
    """The best value, the median, and the ends of the 95% interval."""
    best, draws = best_and_draws.ravel()[0], best_and_draws.ravel()[1:]
    if not draws.size:
        return best, None, None, None
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
    return best, median, lower, upper


def _sampled(estimate: Estimate, column: int, values: Array) -> Sampled:
    argument, chains = estimate.space.parameters[column].argument, estimate.chains
    return Sampled(
        *_summary(values),
        ess=int(chains.ess[column]) if chains else None,
        rhat=chains.rhat[column] if chains else None,
        unit=label(argument.dimension, estimate.posterior.problem.case.units),
        meaning=argument.meaning,
    )


def _estimated(estimate: Estimate, diagnosis: Diagnosis, name: str, sampled: Sampled) -> Estimated:
    column, ordinary, ridge = estimate.space.names.index(name), estimate.least_squares, diagnosis.found.ridge
    has_stderr = name not in diagnosis.undetermined and not (ridge and column in ridge.columns)
    return Estimated(
        **asdict(sampled),
        lsq=ordinary.values[column],
        lsq_stderr=ordinary.stderr[column] if has_stderr else None,
        determined=name not in diagnosis.undetermined,
        limit=diagnosis.limits.get(name),
        profile=None if estimate.profile is None else Profile(*estimate.profile[:, column]),
    )


def _derived(estimate: Estimate, diagnosis: Diagnosis, values: Values) -> Iterator[tuple[str, Derived]]:
    problem, space = estimate.posterior.problem, estimate.space
    units, size = problem.case.units, len(next(iter(values.values())))
    for name, exponents in diagnosis.products.items():
        dimensions = [powers(space.parameters[space.names.index(factor)].argument.dimension) for factor in exponents]
        product = np.prod([values[factor] ** power for factor, power in exponents.items()], axis=0)
        unit = label(tuple(np.array(list(exponents.values())) @ dimensions), units)
        yield name, Derived(*_summary(product), unit, "a combination that the data determine")

    found: dict[str, dict[str, Derived]] = {}
    for part in problem.parts:
        with np.errstate(all="ignore"):
            quantities = list(part.experiment.model.derive(_at_farthest_position(part, values)))
        for name, argument, quantity in quantities:
            if np.isfinite(quantity).all():
                quantity = np.broadcast_to(quantity, (size, 1))
                entry = Derived(*_summary(quantity), label(argument.dimension, units), argument.meaning)
                found.setdefault(name, {})[part.prefix] = _no_better_than_its_source(entry, quantity, diagnosis, values)
    for name, by_prefix in found.items():
        entries = list(by_prefix.values())
        if name not in space.names and all(entry == entries[0] for entry in entries):
            yield name, entries[0]
        else:
            yield from ((prefix + name, entry) for prefix, entry in by_prefix.items())


def _at_farthest_position(part: Part, values: Values) -> dict[str, Any]:
    """One value for each argument; NaN for a varying one, which then spoils only what depends on it."""
    arguments = part.arguments(values)
    for name, column in part.experiment.columns.items():
        arguments[name] = np.asarray(
            column.max() if (name == "x" and column.max() > 0) or not np.ptp(column) else np.nan
        )
    return arguments


def _no_better_than_its_source(entry: Derived, quantity: Array, diagnosis: Diagnosis, values: Values) -> Derived:
    """A quantity that merely follows an undetermined or one-sided parameter is no better known than that."""
    for name in (*sorted(diagnosis.undetermined), *diagnosis.limits):
        own, other = (np.log(v[1:, 0]) if (v > 0).all() else v[1:, 0] for v in (quantity, values[name]))
        if own.size and own.std() > 0.3 * other.std() > 0 and abs(tie := np.corrcoef(own, other)[0, 1]) > 0.9:
            if name in diagnosis.undetermined:
                return replace(entry, determined=False)
            limit = diagnosis.limits[name]
            at_limit = np.abs(values[name][:, 0] - limit.value).argmin()
            is_upper = (limit.side == "upper") == (tie > 0)
            return replace(entry, limit=Limit("upper" if is_upper else "lower", quantity[at_limit, 0]))
    return entry


def _case(case: Case, settings: Settings, experiments: list[SavedExperiment]) -> SavedCase:
    return SavedCase(case.noise, case.seed, case.units, case.free, **vars(settings), experiments=experiments)


def _experiment(errors: Errors, case: Case) -> SavedExperiment:
    part, experiment, model = errors.part, errors.part.experiment, errors.part.experiment.model
    described = {name: model.argument(name) for name in (*experiment.fixed, *experiment.columns, *model.defaults)}
    described["observed"] = model.output(experiment.fixed)
    given = {*part.known, *part.links}
    replaced = {stand_in.replaces for stand_in in model.stand_ins if stand_in.inputs[0] in given}
    return SavedExperiment(
        name=experiment.name,
        model=model.name,
        fixed=experiment.fixed,
        free=experiment.free,
        columns=list(experiment.columns),
        noise=errors.noise,
        axis=part.curves.axis,
        scattered=part.curves.scattered,
        reading=experiment.reading,
        title=model.title,
        source=model.source,
        assumptions=list(model.assumptions),
        defaults={name: value for name, value in model.defaults.items() if name not in given | replaced},
        arguments={name: Described(a.meaning, label(a.dimension, case.units)) for name, a in described.items()},
    )
