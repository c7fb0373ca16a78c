"""Fit transport models to tracer data. The names listed here are public; the modules behind them are not."""

import importlib
from typing import TYPE_CHECKING, Any

from invert.errors import InputError

if TYPE_CHECKING:
    from invert.campaign import batch
    from invert.classics.methods import classic
    from invert.comparison import compare
    from invert.fitting import fit
    from invert.planning import design
    from invert.prediction import predict
    from invert.results.result import Result, load
    from invert.simulation import simulate

__all__ = ["InputError", "Result", "batch", "classic", "compare", "design", "fit", "load", "predict", "simulate"]

# Imported on first use, so that `tracerfit --help` does not wait for SciPy.
_HOMES = {
    "Result": "results.result",
    "batch": "campaign",
    "classic": "classics.methods",
    "compare": "comparison",
    "design": "planning",
    "fit": "fitting",
    "load": "results.result",
    "predict": "prediction",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'invert' has no attribute {name!r}")
    return getattr(importlib.import_module(f"invert.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
