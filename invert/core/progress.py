"""Telling a caller how far a fit has come. Every run of a model reports, so that any stage can be cancelled."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

Progress = Callable[[str, float], None]  # the stage, and the share of it that is done

_PAUSE = 0.02  # seconds between two reports within a stage, so that a slow listener does not slow the fit


@dataclass
class _Listener:
    progress: Progress
    stage: str = ""
    share: float = 0.0
    last_told: float = 0.0

    def tell(self) -> None:
        self.progress(self.stage, self.share)
        self.last_told = time.monotonic()


_listener: ContextVar[_Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reported_to(progress: Progress) -> Iterator[None]:
    token = _listener.set(_Listener(progress))
    try:
        yield
    finally:
        _listener.reset(token)


def begin(stage: str) -> None:
    if listener := _listener.get():
        listener.stage, listener.share = stage, 0.0
        listener.tell()


def report(share: float | None = None) -> None:
    """Without a share, it only shows that the stage goes on."""
    if listener := _listener.get():
        if share is not None:
            listener.share = share
        if time.monotonic() - listener.last_told > _PAUSE:
            listener.tell()
