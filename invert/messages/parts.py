"""What a message is made of. Its text is never searched for markup, so it may hold whatever a user wrote."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any

from msgspec import UNSET, Meta, Struct


class Change(Struct, frozen=True, omit_defaults=True, tag_field="kind", tag="change"):
    """A change to one option, or with neither `name` nor `value` a mention of it."""

    key: Annotated[str, Meta(description="the option, as a case file or Python calls it")]
    name: Annotated[str, Meta(description="the entry, if the option is a table such as `fixed`")] = ""
    value: Annotated[Any, Meta(description="absent if it is for the user to say; null takes a value back")] = UNSET

    @property
    def is_mention(self) -> bool:
        return not self.name and self.value is UNSET


class Command(Struct, frozen=True, omit_defaults=True, tag_field="kind", tag="command"):
    """A command, which is also a function of `invert`."""

    name: str
    file: str = ""


Part = str | Change | Command
Text = Part | Sequence["Text"]  # as a message is written: a part, or parts within parts
Face = Callable[[Text], str]


def parts_of(text: Text) -> list[Part]:
    if isinstance(text, (list, tuple)):
        return [part for inner in text for part in parts_of(inner)]
    return [text if isinstance(text, (Change, Command)) else str(text)]


def changes_in(text: Text) -> list[Change]:
    return [part for part in parts_of(text) if isinstance(part, Change)]


def either(*choices: Text) -> Text:
    return [piece for choice in choices for piece in (" or ", choice)][1:]


def phrases(text: Text) -> Iterator[str | Command | list[Change]]:
    """Changes with no text between them are to be made together, and so are worded together."""
    for are_changes, run in itertools.groupby(parts_of(text), lambda part: isinstance(part, Change)):
        if are_changes:
            yield changes_in(list(run))
        else:
            yield from (part for part in run if not isinstance(part, Change))


def worded(text: Text, changes: Callable[[list[Change]], str], command: Callable[[Command], str]) -> str:
    return "".join(
        phrase if isinstance(phrase, str) else command(phrase) if isinstance(phrase, Command) else changes(phrase)
        for phrase in phrases(text)
    )
