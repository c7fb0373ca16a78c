"""The one error that users meet."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message gives the place, the cause and the remedy."""


@contextmanager
def as_input_error(place: str = "", remedy: str = "") -> Iterator[None]:
    """Pass on a model's complaint about its arguments as bad input."""
    from forward import DomainError

    try:
        yield
    except DomainError as error:
        raise InputError(f"{place}{': ' if place else ''}{error} {remedy}".strip()) from None
