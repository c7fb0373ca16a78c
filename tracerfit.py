"""Transport parameters from tracer data, with honest uncertainty.

Here are the public names of `invert`, such as `fit` and `models`, and `forward`, which holds the models as functions.
Each is imported on first use.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

import invert

if TYPE_CHECKING:
    import forward as forward
    from invert import *  # noqa: F403
else:
    __all__ = [*invert.__all__, "forward"]

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("tracerfit")
        if name not in __all__:
            raise AttributeError(f"module 'tracerfit' has no attribute {name!r}")
        return importlib.import_module(name) if name == "forward" else getattr(invert, name)

    def __dir__() -> list[str]:
        return __all__


if __name__ == "__main__":
    from invert.cli import main

    sys.exit(main())
