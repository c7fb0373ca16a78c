"""What comes before and after a fit: designs and comparisons."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from invert.api.answers import Comparison, Design
from invert.api.fitting import fit, run
from invert.api.options import Data, ModelLike, Parameters, spelled_out
from invert.api.result import Result, Source, fit_of
from invert.case import Settings
from invert.decisions import comparison
from invert.decisions import design as planning
from invert.decisions.beliefs import Beliefs
from invert.errors import InputError
from invert.intake.case_files import is_case_file, single_request
from invert.intake.spec import merge, parse_spec, with_extents
from invert.messages import change


@spelled_out
def design(
    source: Source | ModelLike | None,
    at: Mapping[str, Any] | None = None,
    *,
    n: int = 10,
    points: Data | None = None,
    extent: Mapping[str, Any] | None = None,
    targets: Sequence[str] | None = None,
    sigma: float | str | None = None,
    relative: float | None = None,
    experiment: str | None = None,
    detection_limit: float | str | None = None,
    **options: Unpack[Parameters],
) -> Design:
    """Rank candidate samples by what they tell about `targets`, and give the intervals to expect from the best `n`.

    `source` is a result, or a model or case file whose `free` parameters all have a prior or both bounds. Lists in `at`
    form the grid of candidates; `points` is a table of single ones. The error of a sample is `sigma` plus `relative`
    times its value; without either, the noise of the result is used, with its correlation. A sample that would
    fall below the `detection_limit` tells less. `extent` is the range of a coordinate that a sample spans, and
    `experiment` the one of a joint fit to which the samples are added.
    """
    case, at = {key: value for key, value in options.items() if value}, with_extents(at, extent)
    if isinstance(source, Result) or (isinstance(source, (str, os.PathLike)) and _is_folder(source, case)):
        if case:
            raise InputError(
                f"A result brings its own {min(case)}; change conditions with ", change.option("at"), " instead."
            )
        beliefs = Beliefs.after(fit_of(source), experiment)
    else:
        request = single_request(source, case) if is_case_file(source) else {"model": source, **case}
        spec = parse_spec(merge(request, {"fixed": dict(at or {})}))
        if spec.prior_from is not None:
            raise InputError("A design takes no ", change.option("prior_from"), "; give that result as its source.")
        (beliefs, at), sigma = Beliefs.before(spec), spec.sigma if sigma is None else sigma
        detection_limit = spec.detection_limit if detection_limit is None else detection_limit
    noise = planning.Planned(sigma, relative, detection_limit)
    return Design(planning.design(beliefs, at, noise, n=n, points=points, targets=targets))


def compare(candidates: Sequence[Source] | Mapping[str, Source], *, noise: Sequence[str] | None = None) -> Comparison:
    """Rank `candidates` (results, their folders or case files) by AICc, beside BIC and a cross-validated score.

    With `noise`, each candidate is fitted again under each of these noise models. A dict names the candidates.
    """
    candidates = [candidates] if isinstance(candidates, (Result, str, os.PathLike)) else candidates
    named = candidates.items() if isinstance(candidates, Mapping) else ((_name(one), one) for one in candidates)
    fits = [(name, fit_of(fit(one, posterior=False) if is_case_file(one) else one)) for name, one in named]
    if noise:
        cases = [(name, replace(one.case, noise=kind)) for name, one in fits for kind in noise]
        fits = [(name, fit_of(run(case, Settings(posterior=False, rivals="none")))) for name, case in cases]
    return Comparison(comparison.compare(fits))


def _name(source: Source) -> str:
    return fit_of(source).record.model if isinstance(source, Result) else "/".join(Path(source).parts[-2:]).lstrip("/")


def _is_folder(source: str | os.PathLike[str], case: Mapping[str, Any]) -> bool:
    return not is_case_file(source) and ("free" not in case or Path(source, "result.json").exists())
