"""Fitting: from what the user brings to a result."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from invert.api.answers import Classic
from invert.api.result import Result
from invert.case import Case, Settings
from invert.classics import methods
from invert.core.estimate import estimate
from invert.core.problem import Problem
from invert.core.progress import Progress, reported_to
from invert.core.threads import one_thread
from invert.intake.case_files import single_request
from invert.intake.prepare import job
from invert.results.build import build_record
from invert.results.tables import observations_table, samples_table


def fit(
    data: Any = None,
    model: Any = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    free: Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
    noise: str | None = None,
    seed: int | None = None,
    posterior: bool | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Estimate the `free` parameters of `model` from `data`, with no need for starts or bounds.

    `data` is a path, a DataFrame, a dict of arrays, or a case file. `model` is a name or a declared function.
    `noise` defaults to "auto" and `seed` to 1; `posterior=False` stops after the best fit. Every other key of a case
    file is a keyword too, such as `sigma`, `units`, `columns`, `profile` or `experiments`. No file is written.
    `progress` is called with the stage and the share of it that is done; an exception from it ends the fit.

    >>> curve = {"t": [0.8, 1.0, 1.1, 1.2, 1.3, 1.5, 1.8], "c": [0.01, 0.16, 0.33, 0.53, 0.71, 0.92, 0.99]}
    >>> result = fit(curve, "column", fixed={"x": 30}, free=["v", "alpha_x"])
    >>> round(result.parameters["v"]["median"])
    25
    """
    named = {"model": model, "fixed": fixed, "free": free, "noise": noise, "seed": seed, "posterior": posterior}
    return run(*job(single_request(data, named | options)), progress or (lambda stage, share: None))


def classic(method: str, data: Any = None, *, fixed: Mapping[str, Any] | None = None, **options: Any) -> Classic:
    """Apply a classic method: moments, gauging, type-curves, two-wells, two-steps, log-slope or van-genuchten.

    `data`, `fixed` and the options are those of `fit`. van-genuchten takes no data.

    >>> source = {"z": 0, "length": 1, "v": 1, "infiltration": 0.03, "porosity": 0.3}
    >>> round(classic("two-wells", {"x": [1.5, 2], "c": [1.225, 1.068]}, fixed=source).estimates["alpha_x"], 4)
    4.9476
    """
    return Classic(methods.classic(method, data, fixed, options))


def run(
    case: Case,
    settings: Settings,
    progress: Progress = lambda stage, share: None,
    on_best: Callable[[dict[str, float]], None] = lambda values: None,
) -> Result:
    with one_thread(), reported_to(progress):
        problem = Problem(case)
        found = estimate(problem, settings, lambda best: on_best(dict(zip(problem.names, best, strict=True))))
        record = build_record(found, settings, methods.beside_a_fit(problem.nominal))
        return Result(record, samples_table(found), observations_table(found), case)
