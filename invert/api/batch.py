"""Many independent fits, on this machine's cores or on a cluster."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import pandas as pd
from loky import cpu_count

from invert.api.fitting import run
from invert.api.options import Data, Fitting, ModelLike, as_keys, spelled_out
from invert.api.result import files_of, fit_of
from invert.api.workers import run_all
from invert.case import Case, Settings
from invert.errors import InputError
from invert.intake.case_files import requests_from
from invert.intake.files.observations import groups_of
from invert.intake.prepare import job
from invert.intake.spec import Request, parse_spec
from invert.messages import change
from invert.messages.keywords import in_keywords
from invert.messages.parts import Face
from invert.results.build import fingerprint
from invert.results.csv_files import to_csv
from invert.results.folder import unused_name, write_file
from invert.results.record import Record, plain
from invert.results.store import INDEX, check_destination, read_folder, write_result

SUMMARY = "summary.csv"
_LEADING_COLUMNS = ("number", "name", "status", "message")


@dataclass(frozen=True)
class _Task:
    name: str
    request: Request | InputError


@spelled_out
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
    **options: Unpack[Fitting],
) -> pd.DataFrame:
    """Fit each of the `sources`, or with `by` each group of rows, into `out`/1, `out`/2 …, and return the summary.

    `model` and the options are those of `fit`, and each fit gives the numbers that `fit` would. A bad data set is
    listed and passed over; a folder that already holds the same fit is kept. `workers` is the number of processes,
    by default one for each core, or `scheduler` the address of a dask cluster. `report` is the head of each report, or
    False for none, and `figures` their formats. `progress` is called with the number of fits done, and their total.
    """
    listed = sources if isinstance(sources, (list, tuple)) else [sources]
    head = dict(report) if isinstance(report, Mapping) else None
    formats, keys = tuple(figures) if report or head is not None else (), as_keys(model, {**options, "report": head})
    return fit_all(listed, keys, Path(out), formats, progress, in_keywords, by, workers, scheduler)


def fit_all(
    sources: Sequence[Any],
    options: Request,
    out: Path,
    formats: tuple[str, ...],
    progress: Callable[[int, int], None],
    face: Face,
    by: str | Sequence[str] | None,
    workers: int | None,
    scheduler: str | None,
) -> pd.DataFrame:
    """A batch whose failures are worded for this face. Without `formats` for figures, it writes no reports."""
    parse_spec(options)
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("workers must be 1 or more, and does not go with a scheduler, which has its own.")
    _claim_summary(out)
    tasks = [task for source in sources for task in _tasks(source, options, [by] if isinstance(by, str) else by)]
    outcomes: dict[int, Record | str] = {}

    def settle(number: int, outcome: Record | Exception) -> None:
        if isinstance(outcome, Record):
            outcomes[number] = outcome
        else:
            cause = face(outcome.parts) if isinstance(outcome, InputError) else f"{type(outcome).__name__}: {outcome}"
            outcomes[number] = cause + _set_aside(out / str(number))
        progress(len(outcomes), len(tasks))

    def jobs() -> Iterator[tuple[int, tuple[Any, ...]]]:
        for number, task in enumerate(tasks, 1):
            work = _prepare(task, out / str(number), formats)
            if isinstance(work, tuple):
                yield number, (*work, formats)
            else:
                settle(number, work)

    try:
        with contextlib.closing(run_all(_fit, jobs(), min(workers or cpu_count(), len(tasks)), scheduler)) as finished:
            for number, outcome in finished:
                try:
                    if isinstance(outcome, Exception):
                        raise outcome
                    write_result(out / str(number), *outcome)
                except Exception as error:  # whatever one data set does, the others must go on
                    settle(number, error)
                else:
                    settle(number, outcome[0])
    finally:
        summary = _summary(tasks, outcomes)
        if outcomes:
            write_file(out / SUMMARY, to_csv(summary))
    for surplus in itertools.takewhile(Path.is_dir, (out / str(number) for number in itertools.count(len(tasks) + 1))):
        _set_aside(surplus)
    return summary


def _set_aside(folder: Path) -> str:
    """An earlier fit must not pass for that of a data set which now fails, or is gone. Says what became of it."""
    if not (folder / INDEX).is_file():
        return ""
    try:
        return f" The earlier fit is stale, and was moved to {folder.rename(unused_name(folder, 'stale')).name}."
    except OSError:
        return f" The earlier fit in {folder.name} is stale."


def _tasks(source: Any, options: Mapping[str, Any], by: Sequence[str] | None) -> list[_Task]:
    name = str(source) if isinstance(source, (str, os.PathLike)) else "data"
    try:
        requests = requests_from(source, options)
        titles = [f"{name}: {request.get('title') or number}" for number, request in enumerate(requests, 1)]
        tasks = [_Task(*pair) for pair in zip(titles if len(requests) > 1 else [name], requests, strict=True)]
        if by:
            groups = [(request, *group) for request in requests for group in groups_of(parse_spec(request), by)]
            tasks = [_Task(label, request | {"data": table, "title": label}) for request, label, table in groups]
    except InputError as error:
        return [_Task(name, error)]
    return tasks


def _prepare(task: _Task, folder: Path, formats: tuple[str, ...]) -> tuple[Case, Settings] | Record | InputError:
    """The work to send out, or the record of the same fit done earlier, or why there is neither."""
    try:
        if isinstance(task.request, InputError):
            raise task.request
        work = job(task.request)
        listed = check_destination(folder, bool(formats), formats)
    except InputError as error:
        return error
    with contextlib.suppress(InputError):
        record, _ = read_folder(folder)
        has_figures = all(f"figures/fit.{ending}" in listed for ending in formats)
        if (
            has_figures
            and all((folder / name).exists() for name in listed)
            and record.fingerprint == fingerprint(*work)
        ):
            return record
    return work


def _fit(case: Case, settings: Settings, formats: tuple[str, ...]) -> tuple[Record, dict[str, bytes]]:
    """Runs on a worker, which needs no file: the numbers come with the task, and the folder goes back as bytes."""
    fit = fit_of(run(case, settings))
    return fit.record, files_of(fit, bool(formats), formats)


def _claim_summary(out: Path) -> None:
    if out.is_file():
        raise InputError(f"{out} is a file; choose a folder with ", change.option("out"), ".")
    if (out / SUMMARY).exists() and not (out / SUMMARY).read_bytes().startswith(",".join(_LEADING_COLUMNS).encode()):
        raise InputError(
            f"{out / SUMMARY} is not tracerfit's and would be replaced; move it, or choose another ",
            change.option("out"),
            ".",
        )


def _summary(tasks: list[_Task], outcomes: Mapping[int, Record | str]) -> pd.DataFrame:
    rows = [{"number": number, "name": task.name} | _row(outcomes.get(number)) for number, task in enumerate(tasks, 1)]
    return pd.DataFrame(rows, columns=None if rows else list(_LEADING_COLUMNS))


def _row(outcome: Record | str | None) -> dict[str, Any]:
    if not isinstance(outcome, Record):
        return {"status": "failed" if outcome else "not run", "message": outcome}
    row: dict[str, Any] = {
        "status": "ok" if outcome.trustworthy else "untrustworthy",
        "message": " ".join(dict.fromkeys(warning.code for warning in outcome.warnings)),
        "model": outcome.model,
        "n": outcome.n,
        "noise": outcome.noise,
        "converged": outcome.converged,
        "ssq": outcome.ssq,
    }
    for name, entry in plain({**outcome.parameters, **outcome.derived}).items():
        row[name] = entry["best"] if entry["median"] is None else entry["median"]
        row |= {f"{name}_{key}": entry[key] for key in ("lower", "upper", "lsq", "unit") if entry.get(key) is not None}
        row[f"{name}_determined"] = entry.get("determined", True)
        if limit := entry.get("limit"):
            row[f"{name}_{'below' if limit['side'] == 'upper' else 'above'}"] = limit["value"]
    return row
