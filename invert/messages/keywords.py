"""Messages for Python."""

import json
from typing import Any

from msgspec import UNSET

from invert.messages.change import as_keys
from invert.messages.parts import Change, Command, Text, worded


def in_keywords(text: Text) -> str:
    """
    >>> in_keywords(["Give ", Change("columns", "c", "Br (mg/L)"), "."])
    'Give columns={"c": "Br (mg/L)"}.'
    """
    return worded(text, _keywords, _call)


def _keywords(changes: list[Change]) -> str:
    keys = as_keys(change for change in changes if not change.is_mention)
    if "free" in keys and not any(keys["free"].values()):
        keys["free"] = list(keys["free"])
    mentions = [f"`{change.key}`" for change in changes if change.is_mention]
    return ", ".join([*(f"{key}={_literal(value)}" for key, value in keys.items()), *mentions])


def _call(command: Command) -> str:
    return f"invert.{command.name}" + (f"({_literal(command.file)})" if command.file else "")


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_literal(name)}: {_literal(entry)}' for name, entry in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)  # unlike repr, in double quotes as the manual has them
    return "..." if value is UNSET else str(value).removesuffix(".0")
