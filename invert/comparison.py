"""Ranking models, or noise models, on the same data."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forward.argument import Array
from invert.core.cross_validation import FOLDS, block_scores
from invert.core.estimate import Settings
from invert.core.modes import find_modes, maximum_likelihood
from invert.core.posterior import Posterior
from invert.errors import InputError
from invert.fitting import fit, run
from invert.readers.spec import is_case_file
from invert.results.answer import Answer
from invert.results.record import plain
from invert.results.result import Result
from invert.results.wording import Rows, comparison_rows
from invert.scenario import as_result

Source = Result | str | os.PathLike[str]


class Comparison(Answer):
    """`table` has one row for each candidate, the best first."""

    @property
    def table(self) -> pd.DataFrame:
        return self._frame("table")

    def _tables(self) -> list[Rows]:
        return [comparison_rows(self._record)]


def compare(candidates: Sequence[Source] | Mapping[str, Source], *, noise: Sequence[str] | None = None) -> Comparison:
    """Rank results, result folders or case files by AICc, with BIC and a cross-validated score beside it.

    With `noise`, each candidate is fitted again under each of these noise models. A dict names the candidates.
    """
    candidates = [candidates] if isinstance(candidates, (Result, str, os.PathLike)) else candidates
    named = candidates.items() if isinstance(candidates, Mapping) else ((_name(one), one) for one in candidates)
    results = [(name, fit(one, posterior=False) if is_case_file(one) else as_result(one)) for name, one in named]
    if noise:
        cases = [(name, replace(result._case, noise=kind)) for name, result in results for kind in noise]
        results = [(name, run(case, Settings(posterior=False))) for name, case in cases]
    if len(results) < 2:
        raise InputError("A comparison needs two candidates or more; name several results, or several noise models.")
    for name, result in results[1:]:
        if not _same_data(result, results[0][1]):
            raise InputError(
                f"{name} and {results[0][0]} were fitted to different data or units; likelihoods then do not compare."
            )
    if results[0][1]._record["n"] < FOLDS:
        raise InputError(f"A comparison needs at least {FOLDS} observations.")

    scored = sorted((_score(*pair) for pair in results), key=lambda pair: (pair[0]["aicc"], pair[0]["bic"]))
    rows, (best, best_blocks) = [], scored[0]
    for row, blocks in scored:
        differences = {f"delta_{key}": row[key] - best[key] for key in ("aicc", "bic", "cv")}
        rows.append(row | differences | {"delta_cv_stderr": math.sqrt(FOLDS) * np.std(blocks - best_blocks, ddof=1)})
    notes = [
        _conclusion(rows),
        "Lower AICc and BIC are better, and a higher cross-validated log density (CV). The best may still be wrong.",
    ]
    if any("discounted" in result._record["noise"] for _, result in results):
        notes.append("Discounted noise has no likelihood of its own; such a candidate is scored with correlated noise.")
    table = {key: [row[key] for row in rows] for key in rows[0]}
    return Comparison(
        plain({"kind": "comparison", "title": "Comparison on the same data", "table": table, "notes": notes})
    )


def _name(source: Source) -> str:
    return source._record["model"] if isinstance(source, Result) else "/".join(Path(source).parts[-2:]).lstrip("/")


def _same_data(one: Result, other: Result) -> bool:
    first, second = (result.observations.sort_values(["observed", "censored"]) for result in (one, other))
    if len(first) != len(second) or (first["censored"].to_numpy() != second["censored"].to_numpy()).any():
        return False
    return bool(np.allclose(first["observed"], second["observed"], rtol=1e-9, atol=0))


def _score(name: str, result: Result) -> tuple[dict[str, Any], Array]:
    problem, best = result._problem, result._best
    peaks = [{key: best[key].item() for key in problem.names}, *(mode["values"] for mode in result._record["modes"])]
    starts = problem.space.to_u(np.array([[peak[key] for key in problem.names] for peak in peaks]))
    posterior = Posterior(
        problem, [replace(errors.noise, discount=None, size=None) for errors in result._errors], starts[0]
    )
    starts = posterior.complete(starts)
    if best.keys() == set(posterior.space.names):
        starts[0] = posterior.space.to_u(np.array([best[key].item() for key in posterior.space.names]))
    modes = find_modes(posterior, starts)
    log_likelihood = float(posterior.log_likelihood(maximum_likelihood(posterior, modes)[None])[0])
    n, k, blocks = problem.size, len(posterior.space), block_scores(posterior, modes)
    row = {"name": name, "model": result._record["model"], "noise": posterior.noise_name, "parameters": k}
    return row | {
        "log_likelihood": log_likelihood,
        "aicc": -2 * log_likelihood + 2 * k * n / (n - k - 1) if n > k + 1 else math.inf,
        "bic": -2 * log_likelihood + k * math.log(n),
        "cv": blocks.sum(),
    }, blocks


def _conclusion(rows: list[dict[str, Any]]) -> str:
    first, second = (f"“{row['name']}” with {row['noise']} noise" for row in rows[:2])
    if not rows[1]["delta_aicc"] >= 4:
        return f"The data hardly tell {first} from {second}."
    if any(row["delta_cv"] > row["delta_cv_stderr"] or row["delta_bic"] < 0 for row in rows[1:]):
        return f"AICc prefers {first}, but BIC or cross-validation does not; treat the choice as open."
    return f"The data {'strongly ' * (rows[1]['delta_aicc'] > 10)}prefer {first}."
