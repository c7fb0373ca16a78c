"""The type stubs of `tracerfit`. `python -m tests.stubs` writes them again.

A single module cannot be marked as typed, and some editors do not look behind `**options`.
"""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import invert
from invert.api import options

FILE = Path(invert.__file__).with_name("stubs") / "__init__.pyi"
HEAD = """# Written by `python -m tests.stubs`, and installed as tracerfit-stubs.
import os
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import Any, Literal

import pandas as pd

import forward as forward
{public}
from invert.api.answers import Classic, Design, Preview
from invert.api.options import ByFile, Data, File, ModelLike, Names, Value, Wish
from invert.api.result import Source
from invert.case import Engine, Rivals
from invert.core.progress import Progress

__version__: str
"""


def spelled_out(function):
    """Its definition, with a keyword for each option and with the whole docstring."""
    fields = (node for node in ast.walk(ast.parse(inspect.getsource(options))) if isinstance(node, ast.AnnAssign))
    kinds = {one.target.id: one.annotation.slice.elts[0] for one in fields if "Annotated" in ast.unparse(one)}
    (definition,) = ast.parse(inspect.getsource(function)).body
    arguments = definition.args
    added = list(inspect.signature(function).parameters)[len(arguments.args) + len(arguments.kwonlyargs) :]
    arguments.kwonlyargs += [ast.arg(name, kinds[name]) for name in added]
    arguments.kw_defaults += [ast.Constant(None)] * len(added)
    arguments.kwarg, definition.decorator_list = None, []
    definition.body = [ast.Expr(ast.Constant(function.__doc__.replace("\n", "\n    ")))]
    return ast.unparse(definition)


def text():
    public = {name: getattr(invert, name) for name in invert.__all__}
    long = {name: one for name, one in public.items() if "__signature__" in vars(one)}
    head = HEAD.format(public="\n".join(f"from invert import {name} as {name}" for name in public if name not in long))
    source = "\n".join([head, *map(spelled_out, long.values())])
    ruff = [sys.executable, "-m", "ruff", "format", "--stdin-filename", FILE]
    return subprocess.run(ruff, input=source, capture_output=True, encoding="utf-8", check=True).stdout


if __name__ == "__main__":
    FILE.write_text(text(), encoding="utf-8")
