"""Fitting: from what the user brings to a result."""

from collections.abc import Callable
from typing import Unpack

from invert.api.answers import Classic
from invert.api.options import Data, ModelLike, Reading, Reported, as_keys, spelled_out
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


@spelled_out
def fit(
    data: Data | None = None,
    model: ModelLike | None = None,
    *,
    progress: Progress | None = None,
    **options: Unpack[Reported],
) -> Result:
    """Estimate the `free` parameters of `model` from `data`, with no need for starts or bounds.

    `data` is a path, a DataFrame, a dict of arrays, or a case file. `model` is a name or a declared function.
    Every key of a case file is a keyword, and overrides the file's. No file is written.
    `progress` is called with the stage and the share of it that is done; an exception from it ends the fit.

    >>> curve = {"t": [0.8, 1.0, 1.1, 1.2, 1.3, 1.5, 1.8], "c": [0.01, 0.16, 0.33, 0.53, 0.71, 0.92, 0.99]}
    >>> result = fit(curve, "column", fixed={"x": 30}, free=["v", "alpha_x"])
    >>> round(result.parameters["v"]["median"])
    25
    """
    return run(*job(single_request(data, as_keys(model, options))), progress or (lambda stage, share: None))


@spelled_out
def classic(method: str, data: Data | None = None, *, model: str | None = None, **options: Unpack[Reading]) -> Classic:
    """Apply a classic `method`: moments, gauging, type-curves, two-wells, two-steps, log-slope or van-genuchten.

    `data` and the options are those of `fit`; van-genuchten takes no data. Only gauging has a choice of `model`.

    >>> source = {"z": 0, "length": 1, "v": 1, "infiltration": 0.03, "porosity": 0.3}
    >>> round(classic("two-wells", {"x": [1.5, 2], "c": [1.225, 1.068]}, fixed=source).estimates["alpha_x"], 4)
    4.9476
    """
    return Classic(methods.classic(method, data, options.pop("fixed", None), {"model": model, **options}))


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
