"""Fit transport models to tracer data. The names listed here are public; the modules behind them are not."""

import importlib
from typing import TYPE_CHECKING, Any

from invert.errors import InputError

if TYPE_CHECKING:
    from invert.api.batch import batch
    from invert.api.catalogue import describe, models
    from invert.api.decisions import compare, design
    from invert.api.fitting import classic, fit
    from invert.api.reading import read
    from invert.api.result import Result, load, predict
    from invert.api.simulation import simulate

__all__ = [
    "InputError",
    "Result",
    "batch",
    "classic",
    "compare",
    "describe",
    "design",
    "fit",
    "load",
    "models",
    "predict",
    "read",
    "simulate",
]

# Imported on first use, so that `tracerfit --help` does not wait for SciPy.
_HOMES = {
    "Result": "result",
    "batch": "batch",
    "classic": "fitting",
    "compare": "decisions",
    "describe": "catalogue",
    "design": "decisions",
    "fit": "fitting",
    "load": "result",
    "models": "catalogue",
    "predict": "result",
    "read": "reading",
    "simulate": "simulation",
}


if not TYPE_CHECKING:  # or a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'invert' has no attribute {name!r}")
        return getattr(importlib.import_module(f"invert.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
