"""A digest of what a user's model computes, so that an edited model does not pass for the one of an earlier fit."""

import hashlib
import pickle
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from forward.declaration import Model


def digest(model: Model) -> str:
    """Empty for a built-in model, which tracerfit's version stands for."""
    if model.is_built_in:
        return ""
    return hashlib.sha256(b"".join(_parts([model.equation, model.defaults], model.__module__, set()))).hexdigest()


def _parts(thing: Any, home: str, seen: set[int]) -> Iterator[bytes]:
    """The code of a function, and all that it refers to: the user's other functions, and values."""
    if isinstance(thing, (list, tuple)):
        for item in thing:
            yield from _parts(item, home, seen)
    elif isinstance(thing, CodeType):
        yield thing.co_code + repr(thing.co_names).encode()
        yield from _parts(thing.co_consts, home, seen)
    elif isinstance(thing, (Model, FunctionType)):
        function = thing.equation if isinstance(thing, Model) else thing
        if isinstance(function, FunctionType) and id(function) not in seen and _is_the_users(function, home):
            seen.add(id(function))
            names = sorted(_names(function.__code__))
            used = [function.__globals__[name] for name in names if name in function.__globals__]
            used += [
                vars(one)[name]
                for one in used
                if isinstance(one, ModuleType)
                for name in names
                if isinstance(vars(one).get(name), FunctionType)
            ]
            enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
            yield from _parts(
                [function.__code__, function.__defaults__, function.__kwdefaults__, used, enclosed], home, seen
            )
    elif isinstance(thing, (set, frozenset)):
        yield repr(sorted(map(repr, thing))).encode()
    elif not isinstance(thing, ModuleType):
        try:
            yield pickle.dumps(thing)
        except Exception:  # whatever cannot be stored counts by its kind alone
            yield type(thing).__name__.encode()


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _is_the_users(function: FunctionType, home: str) -> bool:
    is_installed = "site-packages" in function.__code__.co_filename or (function.__module__ or "").startswith(
        "forward."
    )
    return function.__module__ == home or not is_installed
