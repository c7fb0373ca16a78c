"""The options of a further file, such as the wells or an inlet: they carry its name, in requests and in messages."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import msgspec

from invert.errors import InputError
from invert.intake.spec import BY_FILE, ExperimentSpec, checked
from invert.messages.parts import Change, Part, Text, parts_of

_BY_COLUMN = ("columns", "column_units", "where")


def options_for(name: str, spec: ExperimentSpec, **more: Any) -> ExperimentSpec:
    own = {key: _with_prefix(name, getattr(spec, key)) for key in _BY_COLUMN} | _with_prefix(name, spec.by_file)
    return checked({"units": spec.units, **more, **own}, ExperimentSpec, f"For {name}, ")


def without(names: Collection[str], spec: ExperimentSpec) -> ExperimentSpec:
    """The options that are left for the data."""
    if unmet := [key.split(".") for key in spec.by_file if key.split(".")[0] not in names]:
        raise InputError(
            Change(unmet[0][1]), f" is given for {unmet[0][0]}, but no file is named for that; leave it out."
        )
    left = {
        key: {
            entry: value
            for entry, value in getattr(spec, key).items()
            if not entry.startswith(tuple(f"{n}." for n in names))
        }
        for key in _BY_COLUMN
    }
    return msgspec.structs.replace(spec, **left, by_file={})


def aimed_at(name: str, text: Text) -> list[Part]:
    """The same message, with each reading option made one of this file."""

    def aimed(change: Change) -> Change:
        if change.key in _BY_COLUMN and change.name:
            return Change(change.key, f"{name}.{change.name}", change.value)
        return Change(change.key, name, change.value) if change.key in BY_FILE and not change.name else change

    return [aimed(part) if isinstance(part, Change) else part for part in parts_of(text)]


@contextmanager
def about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(aimed_at(name, error.parts)) from None


def _with_prefix(name: str, table: dict[str, Any]) -> dict[str, Any]:
    return {key.removeprefix(f"{name}."): value for key, value in table.items() if key.startswith(f"{name}.")}
