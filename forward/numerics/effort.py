"""A rough mode, for ranking starts that lie far apart. Sharp fronts are blurred in it, and nothing is refined."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

is_rough: ContextVar[bool] = ContextVar("is_rough", default=False)


@contextlib.contextmanager
def roughly() -> Iterator[None]:
    token = is_rough.set(True)
    try:
        yield
    finally:
        is_rough.reset(token)
