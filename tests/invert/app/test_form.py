"""The form asks what the models declare, and never lets two entries conflict."""

import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forward
from forward.declaration import MODELS
from invert.api import examples
from invert.app.form.editing import Editor, toggle_rows
from invert.app.form.form import Entry, Form, Setup
from invert.app.form.outline import Evidence, Outline
from invert.app.form.shape import Shape, shape_of
from invert.app.projects.inputs import located
from invert.case import Experiment
from invert.intake.prepare import job
from invert.messages import change
from invert.results.case_text import to_toml

BUILT_IN = [name for name, model in MODELS.items() if model.is_built_in]


def suggested(model, *supplied, **evidence):
    outline = Outline(
        MODELS[model], Setup({"model": model, "data": "a.csv"}), Evidence(frozenset(supplied), **evidence)
    )
    outline.suggest()
    return outline


def roles(outline):
    arguments = outline.setup.arguments
    return {name for name in arguments if arguments[name].role == "free"}, set(outline.setup.blanks)


@pytest.mark.parametrize("name", BUILT_IN)
@given(seed=st.integers(0, 2**32 - 1))
def test_no_run_of_choices_makes_the_arguments_conflict(name, seed):
    rng, model = np.random.default_rng(seed), MODELS[name]
    places = [one for one in model.coordinates if one == "t" or rng.random() < 0.7]
    places = ["east", "north", *({*places} - {"x", "y"})] if model.at_a_site and rng.random() < 0.5 else places
    outline = suggested(name, *places, shape=Shape(rng.choice(["step", "pulse", "slug"]), True))
    for _ in range(8):
        model.check_names(outline.given)
        entered = list(outline.setup.arguments)
        choices = [(outline.choose_way, way) for way in outline.ways]
        choices += [(outline.take, one) for one in outline.offered if not model.arguments.keys().isdisjoint({one})]
        choices += [(outline.take, form) for one in entered for form in outline.forms(one) if form != one]
        choices += [(outline.remove, one) for one in entered if not outline.is_needed(one) and one in model.arguments]
        if choices:
            do, what = choices[rng.integers(len(choices))]
            do(what)


@pytest.mark.parametrize(
    ("model", "supplied", "evidence", "found", "asked"),
    [
        ("column", "t", {"shape": Shape("step", True)}, "v alpha_x c0 background", "x"),
        ("column", "t", {"shape": Shape("pulse"), "is_relative": True}, "v alpha_x", "x duration"),
        ("column", "t x", {"shape": Shape("slug")}, "v alpha_x area", ""),
        ("column", "t v", {"shape": Shape("step", is_flushed=True)}, "alpha_x ci", "x"),
        ("stream", "t", {"shape": Shape("slug"), "is_a_signal": True},
         "v DL storage_ratio exchange_rate flow_rate", "x mass calibration"),
        ("well_convergent", "t", {"shape": Shape("slug")}, "porosity alpha_x recovery", "r flow_rate thickness mass"),
        ("patch", "east north z_top z_bottom", {},
         "c0 alpha_y alpha_z half_life azimuth", "v alpha_x width z2 source_east source_north"),
        ("patch", "x y z", {}, "c0 alpha_y alpha_z half_life", "v alpha_x width z2"),
    ],
)  # fmt: skip
def test_what_is_found_and_what_is_asked(model, supplied, evidence, found, asked):
    assert roles(suggested(model, *supplied.split(), **evidence)) == (set(found.split()), set(asked.split()))


def test_another_form_keeps_what_is_sought():
    outline = suggested("column", "t", "x", is_relative=True)
    outline.take("DL")
    outline.take("diameter")
    assert roles(outline) == ({"DL", "porosity"}, {"diameter", "flow_rate"})
    outline.take("v")
    assert roles(outline) == ({"DL", "v"}, set())


def test_a_new_model_needs_no_code(monkeypatch):
    monkeypatch.setattr(forward.declaration, "MODELS", {})
    described = {"depth": forward.Argument("of the pond", "L"), "renewal": forward.Argument("rate of renewal", "1/T")}

    @forward.model(arguments=described)
    def pond(*, t, depth, renewal, c0=1.0, duration=None):
        return c0 * np.exp(-renewal * t) / depth

    outline = Outline(pond, Setup({}), Evidence(frozenset("t"), Shape("pulse")))
    outline.suggest()
    assert outline.ways == ["step", "pulse"] and roles(outline) == ({"renewal", "c0"}, {"depth", "duration"})


@pytest.mark.parametrize(
    ("source", "shape"),
    [
        ({}, Shape("step")),
        ({"background": 0.05}, Shape("step", True)),
        ({"duration": 1.5}, Shape("pulse")),
        ({"area": 1, "background": 40}, Shape("slug", True)),
        ({"c0": 0, "ci": 2}, Shape("step", is_flushed=True)),
    ],
)
def test_the_shape_of_a_curve(source, shape):
    t = np.linspace(0, 4, 80)
    c = forward.column(x=30, t=t, v=25, DL=10, **source) + 0.003 * np.random.default_rng(0).normal(size=80)
    assert shape_of(Experiment("1", forward.column, c, {"t": t}, {})) == shape


@pytest.mark.parametrize("name", examples.titles())
def test_a_case_is_the_same_after_the_form(name):
    def content(case):
        made = job(located(case, examples.FOLDER / name))[0]
        each = [(one.name, one.model.name, one.fixed, one.free, one.observed.tolist()) for one in made.experiments]
        return made.free, each

    case = tomllib.loads((examples.FOLDER / name / "case.toml").read_text(encoding="utf-8"))
    assert content(tomllib.loads(to_toml(Form.of_case(case).case()))) == content(case)


def test_experiments_share_what_the_top_of_their_case_has():
    own = [
        {"name": "a", "data": "a.csv"},
        {"name": "b", "data": "b.csv"},
        {"name": "c", "data": "c.csv", "fixed": {"v": 2}},
    ]
    case = {"model": "column", "fixed": {"x": "30±1"}, "free": {"v": {}, "DL": {"min": 1}}, "experiment": own}
    assert Form.of_case(case).case() == case


def test_what_differs_between_experiments_is_not_shared():
    form = Form([Setup({"name": name, "data": f"{name}.csv"}) for name in "ab"])
    editor = Editor(form, lambda setup: Evidence(frozenset("t"), Shape("step")))
    editor.choose_model("column")
    editor.edit(form.setups[1], "x", "value", "30 cm")
    assert editor.difference() == "flow"
    assert [set(one["free"]) for one in (form.case(), *form.case()["experiment"])] == [{"alpha_x"}, *2 * [{"c0", "v"}]]
    editor.set_apart("tracer")
    case = form.case()
    assert [set(one["free"]) for one in (case, *case["experiment"])] == [{"v", "alpha_x"}, {"c0"}, {"c0", "R"}]
    assert case["fixed"] == {"x": "30 cm"} and editor.difference() == "tracer"


def test_values_spreads_bounds_and_priors():
    form = Form([setup := Setup({"data": "a.csv"})])
    editor = Editor(form, lambda setup: Evidence(frozenset("t"), is_relative=True))
    editor.choose_model("column")
    for key, text in {
        "x:spread": "2%", "x:value": "30 cm", "v:min": "1 cm/h", "alpha_x:prior": "lognormal", "alpha_x:median": "1 cm",
        "alpha_x:factor": "3", "transport:add": "R", "R:role": "tied", "R:value": "2*alpha_x",
        "concentration:value": "resident",
    }.items():  # fmt: skip
        editor.edit(setup, *key.split(":"), text)
    assert {role: form.case()[role] for role in ("fixed", "free", "tied")} == {
        "fixed": {"c0": "1", "x": "30 cm ± 2%", "concentration": "resident"},
        "free": {"v": {"min": "1 cm/h"}, "alpha_x": {"prior": "lognormal", "median": "1 cm", "factor": "3"}},
        "tied": {"R": "2*alpha_x"},
    }


def test_the_form_follows_a_change_of_any_kind():
    setup = Setup({"model": "slug", "data": "a.csv"}, {"c0": Entry("fixed", "1"), "duration": Entry("fixed", "2")})
    toggle_rows(setup, ["3", "4"])
    toggle_rows(setup, ["4"])
    changes = [change.option("model", "column"), change.unset("duration"), change.free("c0"), change.fix("x", 30.0)]
    changes += [change.column("run", "Tube"), change.option("vary", ["c0"]), change.where("row", "!=", 9)]
    assert Form([setup]).following(changes, 0).case() == {
        "model": "column",
        "data": "a.csv",
        "vary": ["c0"],
        "columns": {"run": "Tube"},
        "where": {"row!=": ["3", 9]},
        "fixed": {"x": 30.0},
        "free": {"c0": {}},
    }
