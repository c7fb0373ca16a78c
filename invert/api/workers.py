"""Running many jobs: in this process, on this machine's cores, or on a dask cluster."""

import concurrent.futures as futures
import gc
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any

import loky
import psutil

from invert.errors import InputError
from invert.messages import change
from invert.results.build import versions

Job = tuple[int, tuple[Any, ...]]  # a key, and the arguments
Outcomes = Generator[tuple[int, Any], None, None]  # each key, with the job's value or its exception

_QUEUED_PER_WORKER = 4
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PATIENCE = 10.0  # seconds to wait for a scheduler, and twice that for its first worker


def run_all(function: Callable[..., Any], jobs: Iterator[Job], workers: int, scheduler: str | None) -> Outcomes:
    """Jobs are drawn only as there is room for them, and come back in the order in which they end."""
    if scheduler:
        yield from _on_a_cluster(function, jobs, scheduler)
    elif workers > 1:
        yield from _on_this_machine(function, jobs, workers)
    else:
        for key, arguments in jobs:
            try:
                outcome = function(*arguments)
            except Exception as error:
                outcome = error
            yield key, outcome


def _drain(
    submit: Callable[..., futures.Future[Any]],
    function: Callable[..., Any],
    jobs: Iterator[Job],
    room: int,
    under_way: list[Job],
    watch: Callable[[], None] = lambda: None,
) -> Outcomes:
    """If the pool breaks, `under_way` holds the jobs that it took with it."""
    running: dict[futures.Future[Any], Job] = {}
    while True:
        while len(running) < room and (job := next(jobs, None)):
            under_way.append(job)
            running[submit(function, *job[1])] = job
        if not running:
            return
        done = futures.wait(running, 1, futures.FIRST_COMPLETED).done
        watch()
        for future in done:
            if isinstance(error := future.exception(), loky.BrokenProcessPool):
                raise error
            key, _ = running.pop(future)
            under_way[:] = [job for job in under_way if job[0] != key]
            yield key, error or future.result()


def _on_this_machine(function: Callable[..., Any], jobs: Iterator[Job], workers: int) -> Outcomes:
    """A worker that dies breaks its pool. What was under way then runs singly, so that only a culprit fails."""
    while lost := (yield from _in_a_pool(function, jobs, workers, workers * _QUEUED_PER_WORKER)):
        suspects = iter(lost)
        while culprit := (yield from _in_a_pool(function, suspects, 1, 1)):
            yield (
                culprit[0][0],
                InputError("Its worker was killed, also when it ran alone; it may have run out of memory."),
            )


def _in_a_pool(
    function: Callable[..., Any], jobs: Iterator[Job], workers: int, room: int
) -> Generator[tuple[int, Any], None, list[Job]]:
    pool = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD, initializer=_start_worker, initargs=(os.getpid(),))
    under_way: list[Job] = []
    try:
        yield from _drain(pool.submit, function, jobs, room, under_way)
    except loky.BrokenProcessPool:
        pass
    finally:
        pool.shutdown(kill_workers=True)
    return under_way


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles an interrupt
    gc.freeze()  # loky collects garbage every second, which need not comb through the imports
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    except psutil.NoSuchProcess:
        pass
    os._exit(1)


def _on_a_cluster(function: Callable[..., Any], jobs: Iterator[Job], address: str) -> Outcomes:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            change.option("scheduler"), " needs dask.distributed; install tracerfit with its extra [cluster]."
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"):  # its own table of versions; ours are checked below
            client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No dask scheduler answers at {address}; check the address, and that it runs.") from None
    lost = InputError(f"The scheduler at {address} was lost; start it again, and run the same command to resume.")
    last_seen, checked = time.monotonic(), set[str]()

    def watch() -> None:
        nonlocal last_seen
        if client.status != "running":
            raise lost
        if workers := client.nthreads().keys():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > 2 * _PATIENCE:
            raise InputError(f"The cluster at {address} has no workers; start some, and run the same command again.")
        if new := list(workers - checked):
            _require_our_versions(client.run(_versions_there(), workers=new, on_error="ignore"))
            checked.update(new)

    try:
        watch()
        room = max(sum(client.nthreads().values()), 8) * _QUEUED_PER_WORKER
        yield from _drain(client.get_executor(pure=False).submit, function, jobs, room, [], watch)
    except (OSError, futures.CancelledError):
        raise lost from None
    finally:
        client.close()


def _versions_there() -> Callable[[], dict[str, str]]:
    """A local function travels by value, and so runs on a worker that lacks tracerfit."""
    names = [name for name in versions() if name != "python"]

    def installed() -> dict[str, str]:
        from importlib import metadata

        return {name: next((one.version for one in metadata.distributions(name=name)), "none") for name in names}

    return installed


def _require_our_versions(by_worker: dict[str, dict[str, str]]) -> None:
    for worker, theirs in by_worker.items():
        for name, version in theirs.items():
            if version != versions()[name]:
                raise InputError(
                    f"The worker at {worker} has {name} {version} and this machine {versions()[name]}, so the numbers "
                    "could differ; install the same versions on both."
                )
