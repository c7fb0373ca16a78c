"""The one error that users meet."""

from collections.abc import Iterator
from contextlib import contextmanager

from invert.messages.keywords import in_keywords
from invert.messages.parts import Change, Text, parts_of


class InputError(ValueError):
    """Bad input. The message gives the place, the cause and the remedy.

    As a string it speaks of Python's keywords; the command line and the app word its `parts` in their own ways.
    """

    def __init__(self, *message: Text) -> None:
        self.parts = parts_of(message)
        super().__init__(in_keywords(self.parts))


@contextmanager
def as_input_error(place: str = "", remedy: Text = "") -> Iterator[None]:
    """Pass on a model's complaint about its arguments as bad input."""
    from forward import DomainError

    try:
        yield
    except DomainError as error:
        raise InputError(f"{place}{': ' if place else ''}{error}".strip(), [" ", remedy] if remedy else []) from None


@contextmanager
def concerning(key: str) -> Iterator[None]:
    """Name the option in any complaint about its value."""
    try:
        yield
    except InputError as error:
        raise InputError(Change(key), ": ", error.parts) from None
