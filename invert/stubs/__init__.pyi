# Written by `python -m tests.stubs`, and installed as tracerfit-stubs.
import os
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import Any, Literal

import pandas as pd

import forward as forward
from invert import InputError as InputError
from invert import Result as Result
from invert import compare as compare
from invert import describe as describe
from invert import load as load
from invert import models as models
from invert import predict as predict
from invert import simulate as simulate
from invert.api.answers import Classic, Design, Preview
from invert.api.options import ByFile, Data, File, ModelLike, Names, Value, Wish
from invert.api.result import Source
from invert.case import Engine, Rivals
from invert.core.progress import Progress

__version__: str

def batch(
    sources: Data | Sequence[Data],
    model: ModelLike | None = None,
    *,
    out: str | os.PathLike[str],
    by: str | Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool | Mapping[str, str] = True,
    figures: Sequence[str] = ("svg",),
    progress: Callable[[int, int], None] = lambda done, total: None,
    fixed: Mapping[str, Any] | None = None,
    units: Names | None = None,
    free: Names | Mapping[str, Wish | tuple[Value | None, Value | None] | None] | None = None,
    tied: Mapping[str, str] | None = None,
    seed: int | None = None,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    column_units: Mapping[str, str] | None = None,
    where: Names | Mapping[str, Any] | None = None,
    extent: Mapping[str, Any] | None = None,
    wells: Data | None = None,
    sheet: str | int | ByFile | None = None,
    start: str | datetime | time | ByFile | None = None,
    interval: Value | timedelta | ByFile | None = None,
    detection_limit: Value | ByFile | None = None,
    compensate: str | ByFile | None = None,
    decimal: Literal[".", ","] | ByFile | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | ByFile | None = None,
    encoding: str | ByFile | None = None,
    noise: str | None = None,
    sigma: Value | None = None,
    each: Names | None = None,
    vary: Names | None = None,
    chain: Names | None = None,
    experiments: Sequence[Mapping[str, Any]] | None = None,
    prior_from: Result | File | None = None,
    posterior: bool | None = None,
    profile: bool | None = None,
    max_evaluations: int | None = None,
    engine: Engine | None = None,
    rivals: Rivals | None = None,
    title: str | None = None,
) -> pd.DataFrame:
    """Fit each of the `sources`, or with `by` each group of rows, into `out`/1, `out`/2 …, and return the summary.

    `model` and the options are those of `fit`, and each fit gives the numbers that `fit` would. A bad data set is
    listed and passed over; a folder that already holds the same fit is kept. `workers` is the number of processes,
    by default one for each core, or `scheduler` the address of a dask cluster. `report` is the head of each report, or
    False for none, and `figures` their formats. `progress` is called with the number of fits done, and their total.

    Other Parameters
    ----------------
    fixed
        Known arguments: {"x": 30}, "30 cm", or "30±0.5 cm" if roughly known.
    units
        The units of plain numbers, and of the results: "cm,min,mg/L".
    free
        The parameters to estimate: ["v", "DL"]; with bounds, {"v": (1, 100)}; or with a start or prior, {"v": {"start":
        20}}.
    tied
        Arguments that are computed from others: {"alpha_y": "alpha_x/10"}.
    seed
        The same seed gives the same result on one machine; 1 by default.
    columns
        The header or number of the column for t, c, x, sigma, well …; two for a range; "wells.x" in another file.
    column_units
        A column's unit, by header or role: {"t": "mm:ss"}.
    where
        Use only these rows: "well=MW-1", or ["t<=90", "x!=30"].
    extent
        The range that each sample spans, about its middle: {"y": "1.2 cm"}.
    wells
        A table, or the name of a sheet, with each well's coordinates.
    sheet
        The sheet of a workbook. For another file, here and below: {"inlet": "Up"}.
    start
        Time zero for dates and clocks: a moment, "first", or a note.
    interval
        The time or volume of a fraction, or the time between readings.
    detection_limit
        The limit of non-detects that state none.
    compensate
        Bring a raw conductivity to 25 °C with this column, or from "2.6 °C".
    decimal
        The decimal mark, where 1,234 is ambiguous.
    date_order
        How to read 01/02/2025.
    encoding
        The text encoding, if it is detected wrongly.
    noise
        "auto" (the default), gaussian, correlated, proportional, lognormal or student.
    sigma
        The size of the errors, if it is known.
    each
        Free parameters, or sigma, that differ from curve to curve.
    vary
        Free parameters that differ between runs, about a typical value.
    chain
        Analytes that decay into each other, the parent first.
    experiments
        For a joint fit: the name, data and other keys of each. The keywords here are their defaults.
    prior_from
        An earlier result, or its folder. Its posterior is the prior of the parameters that both fits have.
    posterior
        False stops after least squares and the best fit.
    profile
        Add profile-likelihood intervals as a cross-check.
    max_evaluations
        The sampler's cap.
    engine
        "plain" is lmfit and emcee as they come: slower, as a cross-check.
    rivals
        "none" fits and predicts under the named model alone.
    title
        The report's heading."""

def classic(
    method: str,
    data: Data | None = None,
    *,
    model: str | None = None,
    fixed: Mapping[str, Any] | None = None,
    units: Names | None = None,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    column_units: Mapping[str, str] | None = None,
    where: Names | Mapping[str, Any] | None = None,
    extent: Mapping[str, Any] | None = None,
    wells: Data | None = None,
    sheet: str | int | ByFile | None = None,
    start: str | datetime | time | ByFile | None = None,
    interval: Value | timedelta | ByFile | None = None,
    detection_limit: Value | ByFile | None = None,
    compensate: str | ByFile | None = None,
    decimal: Literal[".", ","] | ByFile | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | ByFile | None = None,
    encoding: str | ByFile | None = None,
) -> Classic:
    """Apply a classic `method`: moments, gauging, type-curves, two-wells, two-steps, log-slope or van-genuchten.

    `data` and the options are those of `fit`; van-genuchten takes no data. Only gauging has a choice of `model`.

    >>> source = {"z": 0, "length": 1, "v": 1, "infiltration": 0.03, "porosity": 0.3}
    >>> round(classic("two-wells", {"x": [1.5, 2], "c": [1.225, 1.068]}, fixed=source).estimates["alpha_x"], 4)
    4.9476

    Other Parameters
    ----------------
    fixed
        Known arguments: {"x": 30}, "30 cm", or "30±0.5 cm" if roughly known.
    units
        The units of plain numbers, and of the results: "cm,min,mg/L".
    columns
        The header or number of the column for t, c, x, sigma, well …; two for a range; "wells.x" in another file.
    column_units
        A column's unit, by header or role: {"t": "mm:ss"}.
    where
        Use only these rows: "well=MW-1", or ["t<=90", "x!=30"].
    extent
        The range that each sample spans, about its middle: {"y": "1.2 cm"}.
    wells
        A table, or the name of a sheet, with each well's coordinates.
    sheet
        The sheet of a workbook. For another file, here and below: {"inlet": "Up"}.
    start
        Time zero for dates and clocks: a moment, "first", or a note.
    interval
        The time or volume of a fraction, or the time between readings.
    detection_limit
        The limit of non-detects that state none.
    compensate
        Bring a raw conductivity to 25 °C with this column, or from "2.6 °C".
    decimal
        The decimal mark, where 1,234 is ambiguous.
    date_order
        How to read 01/02/2025.
    encoding
        The text encoding, if it is detected wrongly."""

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
    fixed: Mapping[str, Any] | None = None,
    units: Names | None = None,
    free: Names | Mapping[str, Wish | tuple[Value | None, Value | None] | None] | None = None,
    tied: Mapping[str, str] | None = None,
    seed: int | None = None,
) -> Design:
    """Rank candidate samples by what they tell about `targets`, and give the intervals to expect from the best `n`.

    `source` is a result, or a model or case file whose `free` parameters all have a prior or both bounds. Lists in `at`
    form the grid of candidates; `points` is a table of single ones. The error of a sample is `sigma` plus `relative`
    times its value; without either, the noise of the result is used, with its correlation. A sample that would
    fall below the `detection_limit` tells less. `extent` is the range of a coordinate that a sample spans, and
    `experiment` the one of a joint fit to which the samples are added.

    Other Parameters
    ----------------
    fixed
        Known arguments: {"x": 30}, "30 cm", or "30±0.5 cm" if roughly known.
    units
        The units of plain numbers, and of the results: "cm,min,mg/L".
    free
        The parameters to estimate: ["v", "DL"]; with bounds, {"v": (1, 100)}; or with a start or prior, {"v": {"start":
        20}}.
    tied
        Arguments that are computed from others: {"alpha_y": "alpha_x/10"}.
    seed
        The same seed gives the same result on one machine; 1 by default."""

def fit(
    data: Data | None = None,
    model: ModelLike | None = None,
    *,
    progress: Progress | None = None,
    fixed: Mapping[str, Any] | None = None,
    units: Names | None = None,
    free: Names | Mapping[str, Wish | tuple[Value | None, Value | None] | None] | None = None,
    tied: Mapping[str, str] | None = None,
    seed: int | None = None,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    column_units: Mapping[str, str] | None = None,
    where: Names | Mapping[str, Any] | None = None,
    extent: Mapping[str, Any] | None = None,
    wells: Data | None = None,
    sheet: str | int | ByFile | None = None,
    start: str | datetime | time | ByFile | None = None,
    interval: Value | timedelta | ByFile | None = None,
    detection_limit: Value | ByFile | None = None,
    compensate: str | ByFile | None = None,
    decimal: Literal[".", ","] | ByFile | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | ByFile | None = None,
    encoding: str | ByFile | None = None,
    noise: str | None = None,
    sigma: Value | None = None,
    each: Names | None = None,
    vary: Names | None = None,
    chain: Names | None = None,
    experiments: Sequence[Mapping[str, Any]] | None = None,
    prior_from: Result | File | None = None,
    posterior: bool | None = None,
    profile: bool | None = None,
    max_evaluations: int | None = None,
    engine: Engine | None = None,
    rivals: Rivals | None = None,
    title: str | None = None,
    report: Mapping[str, str] | None = None,
) -> Result:
    """Estimate the `free` parameters of `model` from `data`, with no need for starts or bounds.

    `data` is a path, a DataFrame, a dict of arrays, or a case file. `model` is a name or a declared function.
    Every key of a case file is a keyword, and overrides the file's. No file is written.
    `progress` is called with the stage and the share of it that is done; an exception from it ends the fit.

    >>> curve = {"t": [0.8, 1.0, 1.1, 1.2, 1.3, 1.5, 1.8], "c": [0.01, 0.16, 0.33, 0.53, 0.71, 0.92, 0.99]}
    >>> result = fit(curve, "column", fixed={"x": 30}, free=["v", "alpha_x"])
    >>> round(result.parameters["v"]["median"])
    25

    Other Parameters
    ----------------
    fixed
        Known arguments: {"x": 30}, "30 cm", or "30±0.5 cm" if roughly known.
    units
        The units of plain numbers, and of the results: "cm,min,mg/L".
    free
        The parameters to estimate: ["v", "DL"]; with bounds, {"v": (1, 100)}; or with a start or prior, {"v": {"start":
        20}}.
    tied
        Arguments that are computed from others: {"alpha_y": "alpha_x/10"}.
    seed
        The same seed gives the same result on one machine; 1 by default.
    columns
        The header or number of the column for t, c, x, sigma, well …; two for a range; "wells.x" in another file.
    column_units
        A column's unit, by header or role: {"t": "mm:ss"}.
    where
        Use only these rows: "well=MW-1", or ["t<=90", "x!=30"].
    extent
        The range that each sample spans, about its middle: {"y": "1.2 cm"}.
    wells
        A table, or the name of a sheet, with each well's coordinates.
    sheet
        The sheet of a workbook. For another file, here and below: {"inlet": "Up"}.
    start
        Time zero for dates and clocks: a moment, "first", or a note.
    interval
        The time or volume of a fraction, or the time between readings.
    detection_limit
        The limit of non-detects that state none.
    compensate
        Bring a raw conductivity to 25 °C with this column, or from "2.6 °C".
    decimal
        The decimal mark, where 1,234 is ambiguous.
    date_order
        How to read 01/02/2025.
    encoding
        The text encoding, if it is detected wrongly.
    noise
        "auto" (the default), gaussian, correlated, proportional, lognormal or student.
    sigma
        The size of the errors, if it is known.
    each
        Free parameters, or sigma, that differ from curve to curve.
    vary
        Free parameters that differ between runs, about a typical value.
    chain
        Analytes that decay into each other, the parent first.
    experiments
        For a joint fit: the name, data and other keys of each. The keywords here are their defaults.
    prior_from
        An earlier result, or its folder. Its posterior is the prior of the parameters that both fits have.
    posterior
        False stops after least squares and the best fit.
    profile
        Add profile-likelihood intervals as a cross-check.
    max_evaluations
        The sampler's cap.
    engine
        "plain" is lmfit and emcee as they come: slower, as a cross-check.
    rivals
        "none" fits and predicts under the named model alone.
    title
        The report's heading.
    report
        The report's head: author, project, analyte and purpose."""

def read(
    data: Data,
    model: ModelLike | None = None,
    *,
    curve: bool = False,
    fixed: Mapping[str, Any] | None = None,
    units: Names | None = None,
    free: Names | Mapping[str, Wish | tuple[Value | None, Value | None] | None] | None = None,
    tied: Mapping[str, str] | None = None,
    seed: int | None = None,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    column_units: Mapping[str, str] | None = None,
    where: Names | Mapping[str, Any] | None = None,
    extent: Mapping[str, Any] | None = None,
    wells: Data | None = None,
    sheet: str | int | ByFile | None = None,
    start: str | datetime | time | ByFile | None = None,
    interval: Value | timedelta | ByFile | None = None,
    detection_limit: Value | ByFile | None = None,
    compensate: str | ByFile | None = None,
    decimal: Literal[".", ","] | ByFile | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | ByFile | None = None,
    encoding: str | ByFile | None = None,
    noise: str | None = None,
    sigma: Value | None = None,
    each: Names | None = None,
    vary: Names | None = None,
    chain: Names | None = None,
    experiments: Sequence[Mapping[str, Any]] | None = None,
    prior_from: Result | File | None = None,
    posterior: bool | None = None,
    profile: bool | None = None,
    max_evaluations: int | None = None,
    engine: Engine | None = None,
    rivals: Rivals | None = None,
    title: str | None = None,
    report: Mapping[str, str] | None = None,
) -> Preview:
    """The columns, units and rows that `fit` would take from `data`, with the same options. No `model` is needed.

    With `curve`, the plot also shows the model at the fixed values and at the starts of the free ones.

    >>> read({"Time (h)": [1, 2, 3], "Br (mg/L)": [0.1, 0.4, 0.9]}, where="t>1").table
       row  t (h)  value (mg/L)
    0    2    2.0           0.4
    1    3    3.0           0.9

    Other Parameters
    ----------------
    fixed
        Known arguments: {"x": 30}, "30 cm", or "30±0.5 cm" if roughly known.
    units
        The units of plain numbers, and of the results: "cm,min,mg/L".
    free
        The parameters to estimate: ["v", "DL"]; with bounds, {"v": (1, 100)}; or with a start or prior, {"v": {"start":
        20}}.
    tied
        Arguments that are computed from others: {"alpha_y": "alpha_x/10"}.
    seed
        The same seed gives the same result on one machine; 1 by default.
    columns
        The header or number of the column for t, c, x, sigma, well …; two for a range; "wells.x" in another file.
    column_units
        A column's unit, by header or role: {"t": "mm:ss"}.
    where
        Use only these rows: "well=MW-1", or ["t<=90", "x!=30"].
    extent
        The range that each sample spans, about its middle: {"y": "1.2 cm"}.
    wells
        A table, or the name of a sheet, with each well's coordinates.
    sheet
        The sheet of a workbook. For another file, here and below: {"inlet": "Up"}.
    start
        Time zero for dates and clocks: a moment, "first", or a note.
    interval
        The time or volume of a fraction, or the time between readings.
    detection_limit
        The limit of non-detects that state none.
    compensate
        Bring a raw conductivity to 25 °C with this column, or from "2.6 °C".
    decimal
        The decimal mark, where 1,234 is ambiguous.
    date_order
        How to read 01/02/2025.
    encoding
        The text encoding, if it is detected wrongly.
    noise
        "auto" (the default), gaussian, correlated, proportional, lognormal or student.
    sigma
        The size of the errors, if it is known.
    each
        Free parameters, or sigma, that differ from curve to curve.
    vary
        Free parameters that differ between runs, about a typical value.
    chain
        Analytes that decay into each other, the parent first.
    experiments
        For a joint fit: the name, data and other keys of each. The keywords here are their defaults.
    prior_from
        An earlier result, or its folder. Its posterior is the prior of the parameters that both fits have.
    posterior
        False stops after least squares and the best fit.
    profile
        Add profile-likelihood intervals as a cross-check.
    max_evaluations
        The sampler's cap.
    engine
        "plain" is lmfit and emcee as they come: slower, as a cross-check.
    rivals
        "none" fits and predicts under the named model alone.
    title
        The report's heading.
    report
        The report's head: author, project, analyte and purpose."""
