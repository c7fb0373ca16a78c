"""Ranking models, or noise models, on the same data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from forward.argument import Array
from invert.core.noise.errors import Noise, noise_name
from invert.core.noise.posterior import Posterior
from invert.core.sampling.modes import find_modes, maximum_likelihood
from invert.core.search.multistart import Multistart
from invert.decisions.cross_validation import FOLDS, block_scores
from invert.errors import InputError
from invert.results.answers import ComparisonRecord
from invert.results.fit import Fit
from invert.results.record import as_saved


def compare(fits: Sequence[tuple[str, Fit]]) -> ComparisonRecord:
    if len(fits) < 2:
        raise InputError("A comparison needs two candidates or more; name several results, or several noise models.")
    first_name, first = fits[0]
    for name, fit in fits[1:]:
        if not _same_data(fit, first):
            raise InputError(
                f"{name} and {first_name} were fitted to different data or units; likelihoods then do not compare."
            )
    if first.record.n < FOLDS:
        raise InputError(f"A comparison needs at least {FOLDS} observations.")

    scored = sorted((_score(*pair) for pair in fits), key=lambda pair: (pair[0]["aicc"], pair[0]["bic"]))
    rows, (best, best_blocks) = [], scored[0]
    for row, blocks in scored:
        differences = {f"delta_{key}": row[key] - best[key] for key in ("aicc", "bic", "cv")}
        rows.append(row | differences | {"delta_cv_stderr": math.sqrt(FOLDS) * np.std(blocks - best_blocks, ddof=1)})
    notes = [
        _conclusion(rows),
        "Lower AICc and BIC are better, and a higher cross-validated log density (CV). The best may still be wrong.",
    ]
    if any(fit.record.case.noise == "auto" for _, fit in fits):
        notes.append("A candidate fitted with auto is scored under the named noise model that is most like its errors.")
    table = {key: [row[key] for row in rows] for key in rows[0]}
    return as_saved(ComparisonRecord("Comparison on the same data", table, notes))


def _same_data(one: Fit, other: Fit) -> bool:
    first, second = (fit.observations.sort_values(["observed", "censored"]) for fit in (one, other))
    if len(first) != len(second) or (first["censored"].to_numpy() != second["censored"].to_numpy()).any():
        return False
    return bool(np.allclose(first["observed"], second["observed"], rtol=1e-9, atol=0))


def _named_noises(fit: Fit) -> list[Noise]:
    has_outliers = any(warning.code == "outliers" for warning in fit.record.warnings)
    saved = [experiment.noise for experiment in fit.record.case.experiments]
    return [Noise(one.correlated, one.proportional, one.lognormal, one.student or has_outliers) for one in saved]


def _score(name: str, fit: Fit) -> tuple[dict[str, Any], Array]:
    problem, best = fit.problem, fit.best
    peaks = [{key: best[key].item() for key in problem.names}, *(mode.values for mode in fit.record.modes)]
    starts = problem.space.to_u(np.array([[peak[key] for key in problem.names] for peak in peaks]))
    posterior = Posterior(problem, _named_noises(fit), starts[0])
    starts = posterior.complete(starts)
    if fit.record.case.noise != "auto" and best.keys() == set(posterior.space.names):
        starts[0] = posterior.space.to_u(np.array([best[key].item() for key in posterior.space.names]))
    modes = find_modes(posterior, starts, Multistart())
    log_likelihood = float(posterior.log_likelihood(maximum_likelihood(posterior, modes, Multistart())[None])[0])
    n, k, blocks = problem.size, len(posterior.space), block_scores(posterior, modes)
    row = {"name": name, "model": fit.record.model, "noise": noise_name(posterior.errors), "parameters": k}
    return row | {
        "log_likelihood": log_likelihood,
        "aicc": -2 * log_likelihood + 2 * k * n / (n - k - 1) if n > k + 1 else math.inf,
        "bic": -2 * log_likelihood + k * math.log(n),
        "cv": blocks.sum(),
    }, blocks


def _conclusion(rows: list[dict[str, Any]]) -> str:
    """AICc decides from a difference of 4, and cross-validation from two standard errors."""

    def called(row: dict[str, Any]) -> str:
        return f"“{row['name']}” with {row['noise']} noise"

    def lead(row: dict[str, Any]) -> float:
        """Of the first candidate over this one, in standard errors of CV, which count as at least 1."""
        return -row["delta_cv"] / max(row["delta_cv_stderr"], 1.0)

    first, second, by_cv = rows[0], rows[1], min(rows[1:], key=lead)
    by_aicc = second["delta_aicc"] >= 4
    if lead(by_cv) < -2:
        standing = f"AICc prefers {called(first)}" if by_cv["delta_aicc"] >= 4 else "AICc hardly tells them apart"
        choice = "; treat the choice as open" if by_cv["delta_aicc"] >= 4 else ""
        return (
            f"{standing}, but cross-validation prefers {called(by_cv)} by {-lead(by_cv):.1f} standard errors{choice}."
        )
    if not by_aicc:
        if lead(second) > 2:
            return (
                f"AICc hardly tells them apart, but cross-validation prefers {called(first)} by {lead(second):.1f} "
                "standard errors."
            )
        return f"The data hardly tell {called(first)} from {called(second)}, by AICc or by cross-validation."
    if lead(by_cv) < -1 or any(row["delta_bic"] < 0 for row in rows[1:]):
        return f"AICc prefers {called(first)}, but BIC or cross-validation does not; treat the choice as open."
    if lead(by_cv) < 1:
        return f"AICc prefers {called(first)}; cross-validation does not tell it from {called(by_cv)}."
    return f"The data {'strongly prefer' if second['delta_aicc'] > 10 else 'prefer'} {called(first)}, by both scores."
