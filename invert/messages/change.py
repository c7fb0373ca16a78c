"""The changes that messages suggest, and the keys of a case that they stand for."""

from collections.abc import Iterable
from typing import Any

from msgspec import UNSET

from invert.messages.parts import Change


def option(key: str, value: Any = UNSET) -> Change:
    return Change(key, value=value)


def fix(name: str, value: Any = UNSET) -> Change:
    return Change("fixed", name, value)


def unset(name: str) -> Change:
    return Change("fixed", name, None)


def free(*names: str) -> Change:
    return Change("free", value=list(names))


def free_between(name: str, low: float, high: float) -> Change:
    return Change("free", name, {"min": low, "max": high})


def column(role: str, header_or_number: Any = UNSET) -> Change:
    return Change("columns", role, header_or_number)


def no_column(role: str) -> Change:
    return Change("columns", role, "")


def column_unit(name: str, unit: str) -> Change:
    return Change("column_units", name, unit)


def where(name: str, operator: str, value: str | float) -> Change:
    """As in a case file, an operator other than `=` ends the name."""
    return Change("where", name + ("" if operator == "=" else operator), value)


def as_typed(value: Any) -> str:
    """A value as it is typed after a flag or into a control."""
    if value is UNSET:
        return "…"
    if isinstance(value, list):
        return ",".join(map(as_typed, value))
    if isinstance(value, dict):
        return f"{value['min']:g}:{value['max']:g}"
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def as_entry(change: Change) -> str:
    """What is typed for a change: `x=30`, `t<=90`, or a value alone."""
    value = as_typed(change.value)
    if not change.name or (change.key == "where" and change.name.endswith(("<", ">", "="))):
        return change.name + value
    return f"{change.name}{'==' if change.key == 'where' and value.startswith('=') else '='}{value}"


def as_keys(changes: Iterable[Change]) -> dict[str, Any]:
    """To be merged into a case. Of two changes to the same thing, the later one stands.

    >>> as_keys([unset("c0"), free("c0"), option("noise", "student")])
    {'fixed': {'c0': None}, 'free': {'c0': {}}, 'noise': 'student'}
    """
    keys: dict[str, Any] = {}
    for change in changes:
        if change.name:
            keys.setdefault(change.key, {})[change.name] = change.value
        elif change.key == "free":
            keys.setdefault("free", {}).update({name: {} for name in change.value})
        else:
            keys[change.key] = change.value
    return keys
