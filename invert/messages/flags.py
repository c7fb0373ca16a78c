"""Messages for the command line. result.json holds this wording too, so it lies below the commands."""

import re
import shlex

from msgspec import UNSET

from invert.messages.change import as_entry
from invert.messages.parts import Change, Command, Text, worded

_NAMED_OTHERWISE = {
    "at": "set",
    "fixed": "set",
    "tied": "tie",
    "columns": "column",
    "column_units": "column-unit",
    "folder": "out",
}


def in_flags(text: Text) -> str:
    """
    >>> in_flags(["Give ", Change("columns", "c", "Br (mg/L)"), "."])
    'Give --column "c=Br (mg/L)".'
    """
    return worded(text, lambda changes: " ".join(map(_flag, changes)), _command)


def _flag(change: Change) -> str:
    if change.key == "fixed" and change.name.endswith("_extent"):
        change = Change("extent", change.name.removesuffix("_extent"), change.value)
    word = _NAMED_OTHERWISE.get(change.key, change.key.replace("_", "-"))
    if change.is_mention or change.value is True:
        return f"--{word}"
    if change.key == "columns" and change.value is UNSET:
        return f"--{word} {change.name}=HEADER"
    return f"--no-{word}" if change.value is False else f"--{word} {_quoted(as_entry(change))}"


def _command(command: Command) -> str:
    return f"tracerfit {command.name}" + (f" {_quoted(command.file)}" if command.file else "")


def _quoted(word: str) -> str:
    """In double quotes, which Windows takes too, unless a shell would expand something within them."""
    if re.fullmatch(r"[\w@%+=:,./…-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`]|!(?!=)|\\(\\|\n|$)', word) else f'"{word}"'
