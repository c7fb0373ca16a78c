"""Many independent fits, on this machine's cores or on a cluster."""

from __future__ import annotations

import concurrent.futures as futures
import contextlib
import gc
import os
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import loky
import pandas as pd

from invert.api.fitting import run
from invert.api.result import files_of, fit_of
from invert.case import Case, Settings
from invert.errors import InputError
from invert.intake.case_files import requests_from
from invert.intake.observations import groups_of
from invert.intake.prepare import job
from invert.intake.spec import Request, parse_spec
from invert.results.build import fingerprint
from invert.results.csv_files import to_csv
from invert.results.folder import write_file
from invert.results.record import Record, plain
from invert.results.store import check_destination, read_folder, write_result

SUMMARY = "summary.csv"
_LEADING_COLUMNS = ("number", "name", "status", "message")
_QUEUED_PER_WORKER = 4
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class _Task:
    name: str
    request: Request | InputError


def batch(
    sources: Any,
    model: Any = None,
    *,
    out: str | os.PathLike[str],
    by: str | Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    figures: Sequence[str] = ("svg",),
    progress: Callable[[int, int], None] = lambda done, total: None,
    **options: Any,
) -> pd.DataFrame:
    """Fit each data file or case, or with `by` each group of rows, into `out/1`, `out/2` …, and return the summary.

    The options are those of `fit`, and each fit gives the numbers that `fit` would. A bad data set is listed and
    passed over; a folder that already holds the same fit is kept. `scheduler` is the address of a dask cluster.
    """
    out, sources = Path(out), sources if isinstance(sources, (list, tuple)) else [sources]
    parse_spec(options := {"model": model, **options})
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("workers must be 1 or more, and does not go with a scheduler, which has its own.")
    _claim_summary(out)
    tasks = [task for source in sources for task in _tasks(source, options, [by] if isinstance(by, str) else by)]
    formats = tuple(figures) if report else ()
    outcomes: dict[int, Record | str] = {}
    running: dict[futures.Future[Any], int] = {}

    def collect(leave: int) -> None:
        while len(running) > leave:
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                number = running.pop(future)
                try:
                    record, files = future.result()
                except Exception as error:  # whatever one data set does, the others must go on
                    outcomes[number] = (
                        str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                    )
                else:
                    write_result(out / str(number), record, files)
                    outcomes[number] = record
                progress(len(outcomes), len(tasks))

    try:
        with _executor(scheduler, workers, len(tasks)) as (submit, slots):
            for number, task in enumerate(tasks, 1):
                work = _prepare(task, out / str(number), formats)
                if isinstance(work, tuple):
                    running[submit(_fit, *work, formats)] = number
                else:
                    outcomes[number] = work
                    progress(len(outcomes), len(tasks))
                collect(leave=slots * _QUEUED_PER_WORKER - 1 if slots else 0)
            collect(leave=0)
    finally:
        summary = _summary(tasks, outcomes)
        if outcomes:
            write_file(out / SUMMARY, to_csv(summary))
    return summary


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


def _prepare(task: _Task, folder: Path, formats: tuple[str, ...]) -> tuple[Case, Settings] | Record | str:
    """The work to send out, or the record of the same fit done earlier, or why there is neither."""
    try:
        if isinstance(task.request, InputError):
            raise task.request
        work = job(task.request)
        listed = check_destination(folder, bool(formats), formats)
    except InputError as error:
        return str(error)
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


@contextlib.contextmanager
def _executor(scheduler: str | None, workers: int | None, tasks: int) -> Iterator[tuple[Callable[..., Any], int]]:
    """A way to submit work, and how many fits run at once; 0 means one by one in this process."""
    if scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs dask.distributed; install tracerfit with its extra [cluster]."
            ) from None
        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No dask scheduler answers at {scheduler}; check the address, and that it runs."
            ) from None
        with client:
            yield client.get_executor(pure=False).submit, max(sum(client.nthreads().values()), 8)
        return
    if (count := min(workers or loky.cpu_count(), tasks)) <= 1:
        yield _run_here, 0
        return
    pool = loky.ProcessPoolExecutor(count, env=_ONE_THREAD, initializer=_start_worker)
    try:
        yield pool.submit, count
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles an interrupt
    gc.freeze()  # loky collects garbage every second, which need not comb through the imports


def _run_here(function: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
    future: futures.Future[Any] = futures.Future()
    try:
        future.set_result(function(*arguments))
    except Exception as error:
        future.set_exception(error)
    return future


def _claim_summary(out: Path) -> None:
    if out.is_file():
        raise InputError(f"{out} is a file; choose a folder with --out.")
    if (out / SUMMARY).exists() and not (out / SUMMARY).read_bytes().startswith(",".join(_LEADING_COLUMNS).encode()):
        raise InputError(f"{out / SUMMARY} is not tracerfit's and would be replaced; move it, or choose another --out.")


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
    return row
