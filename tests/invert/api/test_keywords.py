"""What `import tracerfit` offers, and what an editor shows of it."""

import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import forward
import invert
import tracerfit
from forward.declaration import MODELS
from invert.api.options import Wish
from invert.case import Free, Head
from invert.cli import exploring, fitting
from invert.intake.spec import Spec
from tests import stubs
from tests.invert.curves import PULSE, pulse

FUNCTIONS = [name for name in invert.__all__ if inspect.isfunction(getattr(invert, name))]


def keywords(function):
    return set(inspect.signature(function).parameters)


def test_tracerfit_has_the_public_names():
    assert dir(tracerfit) == sorted([*invert.__all__, "forward"])
    assert tracerfit.forward is forward and all(getattr(tracerfit, n) is getattr(invert, n) for n in invert.__all__)
    assert not hasattr(tracerfit, "core")


def test_importing_it_loads_no_library():
    code = "import sys, tracerfit; print({'numpy', 'pandas', 'scipy'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=Path(tracerfit.__file__).parent).strip() == b"set()"
    )


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("fit", {"progress"}),
        ("read", {"curve"}),
        ("batch", {"sources", "out", "by", "workers", "scheduler", "report", "figures", "progress"}),
    ],
)
def test_every_key_of_a_case_file_is_a_keyword(name, own):
    keys = {*Spec.__struct_fields__, "extent", "experiments"} - {"name", "by_file", "experiment"}
    assert keywords(getattr(invert, name)) | {"data"} == keys | own


@pytest.mark.parametrize("command", [fitting.batch, exploring.read, exploring.simulate, exploring.classic], ids=str)
def test_every_flag_is_a_keyword(command):
    flags = {one.name.removeprefix("no_") for one in command.params if one.param_type_name == "option"}
    assert flags - {"out", *Head.__struct_fields__} <= keywords(getattr(invert, command.name))


def test_every_key_of_a_free_parameter_is_typed():
    assert set(Wish.__annotations__) == set(Free.__struct_fields__) - {"rough", "earlier"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_keyword_is_typed_and_described(name):
    function = getattr(invert, name)
    for parameter in inspect.signature(function).parameters.values():
        assert parameter.annotation is not parameter.empty
        assert f"`{parameter.name}`" in function.__doc__ or f"\n{parameter.name}\n    " in function.__doc__


def test_the_stubs_are_current():
    assert stubs.FILE.read_text(encoding="utf-8") == stubs.text(), "run python -m tests.stubs"


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(invert.InputError, match="Did you mean 'noise'"):
        invert.fit({"t": [1], "c": [1]}, "column", nois="gaussian")


def test_models_are_listed_and_described():
    listed = tracerfit.models()
    assert list(listed) == sorted(MODELS)
    for name, description in listed.items():
        assert MODELS[name].title in repr(listed) and list(description.arguments.index) == list(MODELS[name].arguments)
        assert all(f"\n{argument} " in repr(description) for argument in MODELS[name].arguments)
    column = tracerfit.describe(forward.column)
    assert list(column.arguments.loc["R", ["dimension", "default", "required"]]) == ["1", 1, False]
    assert "L²/T</td>" in column._repr_html_() and "column</td>" in listed._repr_html_()
    with pytest.raises(invert.InputError, match="Did you mean 'column'"):
        tracerfit.describe("colum")


def test_bounds_may_be_tuples():
    options = {"fixed": PULSE, "units": "cm,d", "noise": "gaussian", "posterior": False, "rivals": "none"}
    result = invert.fit(pulse(), "column", free={"v": (1, "1 m/d"), "DL": (None, 50)}, **options)
    assert result.to_dict()["case"]["free"] == {"v": {"min": 1, "max": pytest.approx(100)}, "DL": {"max": 50}}
    with pytest.raises(invert.InputError, match="bounds of v are a pair"):
        invert.fit(pulse(), "column", free={"v": (1, 20, 100)}, **options)
