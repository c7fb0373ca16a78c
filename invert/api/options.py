"""The keys of a case file as keywords: typed and described once, for every function that takes them."""

import inspect
import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import Annotated, Any, Literal, TypeAlias, TypedDict, TypeVar, Unpack, get_args, get_origin, get_type_hints

import pandas as pd

from invert.api.result import Result, fit_of
from invert.case import Engine, PriorName, Rivals

Function = TypeVar("Function", bound=Callable[..., Any])

File = str | os.PathLike[str]
Data: TypeAlias = File | pd.DataFrame | Mapping[str, Any]
ModelLike = str | Callable[..., Any]
Value = float | str  # a number, or one with its unit: "30 cm"
Names = str | Sequence[str]
ByFile = Mapping[str, Any]  # a value for each file, as in {"data": …, "inlet": …}


class Wish(TypedDict, total=False):
    """What is known of a free parameter. A normal prior has `mean` and `sd`, a lognormal `median` and `factor`."""

    min: Value
    max: Value
    start: Value
    prior: PriorName
    mean: Value
    sd: Value
    median: Value
    factor: float


class Values(TypedDict, total=False):
    fixed: Annotated[Mapping[str, Any] | None, 'Known arguments: {"x": 30}, "30 cm", or "30±0.5 cm" if roughly known.']
    units: Annotated[Names | None, 'The units of plain numbers, and of the results: "cm,min,mg/L".']


class Parameters(Values, total=False):
    free: Annotated[
        Names | Mapping[str, Wish | tuple[Value | None, Value | None] | None] | None,
        'The parameters to estimate: ["v", "DL"]; with bounds, {"v": (1, 100)}; or with a start or prior, {"v": '
        '{"start": 20}}.',
    ]
    tied: Annotated[Mapping[str, str] | None, 'Arguments that are computed from others: {"alpha_y": "alpha_x/10"}.']
    seed: Annotated[int | None, "The same seed gives the same result on one machine; 1 by default."]


class Reading(Values, total=False):
    columns: Annotated[
        Mapping[str, str | int | Sequence[str | int]] | None,
        'The header or number of the column for t, c, x, sigma, well …; two for a range; "wells.x" in another file.',
    ]
    column_units: Annotated[Mapping[str, str] | None, 'A column\'s unit, by header or role: {"t": "mm:ss"}.']
    where: Annotated[Names | Mapping[str, Any] | None, 'Use only these rows: "well=MW-1", or ["t<=90", "x!=30"].']
    extent: Annotated[Mapping[str, Any] | None, 'The range that each sample spans, about its middle: {"y": "1.2 cm"}.']
    wells: Annotated[Data | None, "A table, or the name of a sheet, with each well's coordinates."]
    sheet: Annotated[
        str | int | ByFile | None, 'The sheet of a workbook. For another file, here and below: {"inlet": "Up"}.'
    ]
    start: Annotated[
        str | datetime | time | ByFile | None, 'Time zero for dates and clocks: a moment, "first", or a note.'
    ]
    interval: Annotated[
        Value | timedelta | ByFile | None, "The time or volume of a fraction, or the time between readings."
    ]
    detection_limit: Annotated[Value | ByFile | None, "The limit of non-detects that state none."]
    compensate: Annotated[str | ByFile | None, 'Bring a raw conductivity to 25 °C with this column, or from "2.6 °C".']
    decimal: Annotated[Literal[".", ","] | ByFile | None, "The decimal mark, where 1,234 is ambiguous."]
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | ByFile | None, "How to read 01/02/2025."]
    encoding: Annotated[str | ByFile | None, "The text encoding, if it is detected wrongly."]


class Fitting(Parameters, Reading, total=False):
    noise: Annotated[str | None, '"auto" (the default), gaussian, correlated, proportional, lognormal or student.']
    sigma: Annotated[Value | None, "The size of the errors, if it is known."]
    each: Annotated[Names | None, "Free parameters, or sigma, that differ from curve to curve."]
    vary: Annotated[Names | None, "Free parameters that differ between runs, about a typical value."]
    chain: Annotated[Names | None, "Analytes that decay into each other, the parent first."]
    experiments: Annotated[
        Sequence[Mapping[str, Any]] | None,
        "For a joint fit: the name, data and other keys of each. The keywords here are their defaults.",
    ]
    prior_from: Annotated[
        Result | File | None,
        "An earlier result, or its folder. Its posterior is the prior of the parameters that both fits have.",
    ]
    posterior: Annotated[bool | None, "False stops after least squares and the best fit."]
    profile: Annotated[bool | None, "Add profile-likelihood intervals as a cross-check."]
    max_evaluations: Annotated[int | None, "The sampler's cap."]
    engine: Annotated[Engine | None, '"plain" is lmfit and emcee as they come: slower, as a cross-check.']
    rivals: Annotated[Rivals | None, '"none" fits and predicts under the named model alone.']
    title: Annotated[str | None, "The report's heading."]


class Reported(Fitting, total=False):
    report: Annotated[Mapping[str, str] | None, "The report's head: author, project, analyte and purpose."]


def as_keys(model: ModelLike | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """As the intake takes them, which knows a fit and not its public face."""
    return {key: fit_of(one) if isinstance(one, Result) else one for key, one in {"model": model, **options}.items()}


def spelled_out(function: Function) -> Function:
    """Show the keywords behind `**options: Unpack[…]` to `help` and to notebooks, as a type checker sees them."""
    signature = inspect.signature(function, eval_str=True)
    *named, rest = signature.parameters.values()
    assert get_origin(rest.annotation) is Unpack
    lines = [inspect.cleandoc(function.__doc__ or ""), "", "Other Parameters", "----------------"]
    for name, hint in get_type_hints(get_args(rest.annotation)[0], include_extras=True).items():
        kind, meaning = get_args(hint)
        named.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind))
        lines += [name, textwrap.indent(textwrap.fill(meaning, 112), "    ")]
    function.__doc__ = "\n".join(lines)
    vars(function)["__signature__"] = signature.replace(parameters=named)
    return function
