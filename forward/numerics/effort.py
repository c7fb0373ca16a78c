"""A rough mode, for searching: good to about 1e-4, with fronts blurred that are sharper than the data could show."""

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


def negligible() -> float:
    """The e-folds by which a term must fall short of the largest to be left out."""
    return 14.0 if is_rough.get() else 28.0
