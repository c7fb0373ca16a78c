"""The arguments of every built-in model. Those that several describe alike are described once."""

from collections import Counter

from forward.declaration import MODELS
from invert.formatting import unit
from tests.reference.markdown import listed, literal, table

_SHARED_FROM = 3  # models
_HEADINGS = ("Argument", "Dimension", "Meaning")


def blocks():
    models = [MODELS[name] for name in sorted(MODELS) if MODELS[name].is_built_in]
    counts = Counter(_row(model, name) for model in models for name in model.arguments)
    commonest = {row[0]: row for row, count in reversed(counts.most_common()) if count >= _SHARED_FROM}
    shared = sorted(commonest.values(), key=lambda row: row[0].lower())
    yield "# The models' arguments"
    yield (
        "L is length, T time, C concentration and S the signal that is read. `#` stands for 1, 2 and so on. `tracerfit"
        " models NAME` prints one model in full, and [Choosing a model](../models.md) says which one to take."
    )
    yield " · ".join(f"[`{model.name}`](#{model.name})" for model in models)
    yield "## Shared arguments"
    yield table(_HEADINGS, shared)
    for model in models:
        yield from _model(model, shared)


def _model(model, shared):
    rows = {name: _row(model, name) for name in model.arguments}
    needed = (" or ".join(f"`{form}`" for form in (name, *model.forms_of(name))) for name in model.required)
    defaults = (f"`{name}={str(value).removesuffix('.0')}`" for name, value in model.defaults.items())
    facts = {
        "Needs": "; ".join([*needed, *([f"one of {listed(model.one_of)}"] if model.one_of else [])]),
        "Defaults": ", ".join(defaults),
        "[Shared arguments](#shared-arguments)": listed(name for name, row in rows.items() if row in shared),
        "Derives": listed(model.derived),
    }
    yield f"## {model.name}"
    yield literal(f"{model.title} Source: {model.source}.")
    yield "\n".join(f"- **{label}:** {text}." for label, text in facts.items() if text)
    yield table(_HEADINGS, [row for row in rows.values() if row not in shared])


def _row(model, name):
    argument = model.arguments[name]
    dimension = argument.dimension.strip("[]")
    choices = f": {listed(argument.choices)}" if argument.choices else ""
    return f"`{name}`", "" if dimension == "1" else unit(dimension), literal(argument.meaning) + choices
