"""From a finished estimate to its record."""

import hashlib
import json
import platform
from functools import cache
from importlib import metadata

import numpy as np
from msgspec.structs import asdict

from forward.argument import Array
from forward.chains import is_inherited
from invert.case import Case, Settings
from invert.core.diagnosis import budget
from invert.core.diagnosis.findings import Diagnosis
from invert.core.diagnosis.rivals.advice import standings
from invert.core.diagnosis.verdict import grade
from invert.core.estimate import Estimate
from invert.core.noise.errors import Errors, noise_name
from invert.results import model_code
from invert.results.answers import ClassicRecord
from invert.results.derived import derived_entries, quantities, summarise
from invert.results.record import (
    FORMAT,
    Described,
    Estimated,
    Profile,
    Record,
    Sampled,
    SamplerRun,
    SavedCase,
    SavedExperiment,
    Table,
    as_saved,
    plain,
)
from invert.units import label


def build_record(estimate: Estimate, settings: Settings, classic: list[ClassicRecord]) -> Record:
    posterior, chains = estimate.posterior, estimate.chains
    problem, space, case = posterior.problem, estimate.space, posterior.problem.case
    diagnosis = Diagnosis(estimate, settings.rivals == "all")
    # Row 0 is the best fit and the rest are draws, so that a derived quantity is worked out once for both.
    values = space.by_name(np.vstack([estimate.best, chains.flat]) if chains else estimate.best[None])
    sampled = {name: _sampled(estimate, column, values[name]) for column, name in enumerate(space.names)}
    rough = [parameter.name for parameter in space.parameters if parameter.is_rough]
    populations = [name + suffix for name in case.vary for suffix in ("", ".spread", ".new")]
    estimated, quality = [*populations, *problem.nominal.names], diagnosis.grading.quality
    settled = [name for name in problem.nominal.names if name not in {*diagnosis.undetermined, *diagnosis.limits}]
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
        parameters={name: _estimated(estimate, diagnosis, name, sampled[name]) for name in estimated},
        noise_parameters={name: entry for name, entry in sampled.items() if name not in {*estimated, *rough}},
        derived=dict(derived_entries(estimate, diagnosis, values)),
        warnings=diagnosis.warnings,
        notes=diagnosis.notes,
        modes=diagnosis.modes,
        priors={parameter.name: parameter.prior for parameter in space.parameters},
        sampler=_sampler_run(estimate),
        case=_case(case, settings, [_experiment(errors) for errors in estimate.errors]),
        checksum=_checksum(case),
        fingerprint=fingerprint(case, settings),
        versions=versions(),
        classic=classic,
        predictions=[],
        comparison=None,
        verdict=grade(
            [warning.code for warning in diagnosis.warnings],
            bool(chains),
            0 if diagnosis.grading.wild_point else quality.systematic or 0,
        ),
        quality=quality,
        advice=diagnosis.grading.advice,
        rivals=standings(diagnosis.grading.contest) if diagnosis.grading.contest else [],
        rough={name: sampled[name] for name in rough},
        budget=_budget(estimate, [name for name in estimated if name not in diagnosis.undetermined], rough),
        per_percent=budget.per_percent(estimate, settled),
        report=case.head,
    )
    return as_saved(record)


def fingerprint(case: Case, settings: Settings) -> str:
    """Equal for two fits that must give the same numbers."""
    digest = hashlib.sha256(json.dumps(plain([_case(case, settings, []), versions()]), sort_keys=True).encode())
    for e in case.experiments:
        definition = [
            e.name,
            e.model.name,
            model_code.digest(e.model),
            e.fixed,
            e.free,
            e.tied,
            list(e.columns),
            e.reading,
            e.units,
        ]
        digest.update(json.dumps(plain(definition), sort_keys=True).encode())
        digest.update(repr({name: labels.tolist() for name, labels in e.groupings.items()}).encode())
        for column in (e.observed, e.censored, e.sigma, e.labels, e.file_rows, e.above, *e.columns.values()):
            digest.update(b"none" if column is None else np.ascontiguousarray(column).tobytes())
    return digest.hexdigest()


@cache
def versions() -> dict[str, str]:
    packages = ("tracerfit", "numpy", "scipy", "lmfit", "emcee", "pandas", "arviz-stats")
    return {name: metadata.version(name) for name in packages} | {"python": platform.python_version()}


def _budget(estimate: Estimate, names: list[str], rough: list[str]) -> Table:
    """Without a posterior, from draws of the normal distribution at its peak."""
    if estimate.chains:
        values = estimate.space.by_name(estimate.chains.flat)
    else:
        peak, random = estimate.modes[0], np.random.default_rng(0)
        draws = random.multivariate_normal(peak.centre, peak.covariance, 8000, check_valid="ignore")
        values = estimate.posterior.space.by_name(
            np.clip(draws, estimate.posterior.space.low, estimate.posterior.space.high)
        )
    wanted = {name: values[name][:, 0] for name in names if name in values}
    if rough:
        wanted |= {name: one.values[:, 0] for name, one in quantities(estimate.posterior.problem, values).items()}
    return budget.shares_of_variance(estimate, wanted, {name: values[name][:, 0] for name in rough})


def _checksum(case: Case) -> str:
    checksums = list(dict.fromkeys(e.reading.checksum for e in case.experiments if e.reading))
    return checksums[0] if len(checksums) == 1 else hashlib.sha256("".join(checksums).encode()).hexdigest()


def _sampler_run(estimate: Estimate) -> SamplerRun | None:
    if not (chains := estimate.chains):
        return None
    ensembles, steps, walkers, _ = chains.draws.shape
    return SamplerRun(ensembles, steps, walkers, chains.acceptance, estimate.posterior.evaluations)


def _sampled(estimate: Estimate, column: int, values: Array) -> Sampled:
    argument, chains = estimate.space.parameters[column].argument, estimate.chains
    return Sampled(
        *summarise(values),
        ess=int(chains.ess[column]) if chains else None,
        rhat=chains.rhat[column] if chains else None,
        unit=label(argument.dimension, estimate.posterior.problem.units_of(estimate.space.names[column])),
        meaning=argument.meaning,
    )


def _estimated(estimate: Estimate, diagnosis: Diagnosis, name: str, sampled: Sampled) -> Estimated:
    column, ordinary, ridge = estimate.space.names.index(name), estimate.least_squares, diagnosis.found.ridge
    if column >= len(ordinary.values):  # of a population, which only the posterior knows
        return Estimated(
            **asdict(sampled),
            lsq=None,
            lsq_stderr=None,
            determined=True,
            limit=diagnosis.limits.get(name),
            profile=None,
        )
    has_stderr = name not in diagnosis.undetermined and not (ridge and column in ridge.columns)
    return Estimated(
        **asdict(sampled),
        lsq=ordinary.values[column],
        lsq_stderr=ordinary.stderr[column] if has_stderr else None,
        determined=name not in diagnosis.undetermined,
        limit=diagnosis.limits.get(name),
        profile=None if estimate.profile is None else Profile(*estimate.profile[:, column]),
    )


def _case(case: Case, settings: Settings, experiments: list[SavedExperiment]) -> SavedCase:
    return SavedCase(
        case.noise,
        case.seed,
        case.units,
        case.free,
        **vars(settings),
        experiments=experiments,
        vary=list(case.vary),
        chain=list(case.chain),
    )


def _experiment(errors: Errors) -> SavedExperiment:
    part, experiment, model = errors.part, errors.part.experiment, errors.part.experiment.model
    described = {name: model.argument(name) for name in (*experiment.fixed, *experiment.columns, *model.defaults)}
    described |= {name: model.argument(name) for name in (*part.links, *part.ties)}
    arguments = {
        name: Described(one.meaning, label(one.dimension, experiment.units))
        for name, one in described.items()
        if not is_inherited(name)
    }
    output = model.output(experiment.fixed)
    arguments["observed"] = Described(output.meaning, label(output.dimension, experiment.units.as_read))
    given = part.given
    replaced = {one for name in given for one in model.alternatives(name)}
    return SavedExperiment(
        name=experiment.name,
        model=model.name,
        fixed={name: value for name, value in experiment.fixed.items() if not is_inherited(name)},
        free=experiment.free,
        columns=list(experiment.columns),
        tied=experiment.tied,
        noise=errors.noise,
        averaged="t_extent" in experiment.columns,
        axis=part.curves.axis,
        scattered=part.curves.scattered,
        reading=experiment.reading,
        title=model.title,
        source=model.source,
        assumptions=list(model.assumptions),
        defaults={name: value for name, value in model.defaults.items() if name not in given | replaced},
        arguments=arguments,
        units=experiment.units,
        sigma=[] if experiment.sigma is None else [experiment.sigma.min(), experiment.sigma.max()],
    )
