"""The controls of the form. They are plain HTML, which app.js sends as a whole."""

from collections.abc import Mapping, Sequence
from typing import Any

from htmltools import Tag, TagList, tags

from forward.declaration import MODELS, Model
from invert.app.form import Entry, Form
from invert.app.labels import ARGUMENT_ROLES, CHOICES, COLUMNS, LABELS, column_roles
from invert.formatting import symbol, unit
from invert.report.drawings import sketch_address

_BY_ITSELF = {"": "found by itself"}
_OFTEN_WANTED = ("c0", "duration", "mass", "inlet", "background")
_KINDS_OF_TEST = {
    "A column": ("column", "nonequilibrium", "reactive"),
    "Wells that pump or inject": ("wells", "push_pull"),
    "A stream, a fracture or karst": ("conduits",),
    "A plume in the natural flow": ("patch", "aquifer", "slug"),
    "A NAPL pool": ("pool", "pool_steady"),
    "A tank": ("tanks", "layers"),
    "A drained field": ("drain",),
    "Unsaturated soil": ("gardner", "infiltration", "unsaturated"),
}


def button(words: Any, action: str, value: object = "", kind: str = "") -> Tag:
    return tags.button(words, type="button", class_=kind or None, data_action=action, data_value=str(value))


def slot(*names: str) -> Tag:
    """Where a message about these controls appears."""
    return tags.p(class_="problem", role="alert", data_slot=" ".join(names))


def field(form: Form, key: str, hint: str = "", choices: Mapping[str, str] | None = None, label: str = "") -> Tag:
    control = _input(key, form.fields.get(key, ""), hint, choices)
    return tags.div(tags.label(label or LABELS[key], control), slot(key), class_="field")


def reading(form: Form, sheets: Sequence[str], headers: Sequence[str]) -> TagList:
    columns = _BY_ITSELF | {"none": "none"} | {str(at): header for at, header in enumerate(headers, 1)}
    pairs = [
        tags.div(
            field(form, f"column.{role}", choices=columns, label=COLUMNS.get(role, role)),
            None if role in ("well", "run") else field(form, f"unit.{role}", "as in the file", label="Unit"),
            class_="pair",
        )
        for role in column_roles(form.model)
    ]
    return TagList(
        field(form, "sheet", choices=_BY_ITSELF | {name: name for name in sheets}) if sheets else None,
        *pairs[:2],
        field(form, "start", "2025-06-01 08:30, first, or a note in the log"),
        tags.div(field(form, "from", "the first"), field(form, "to", "the last"), class_="pair"),
        tags.details(
            tags.summary("Rows, units and other columns"),
            field(form, "where", "Well=MW-1; row>12"),
            field(form, "units", "cm,min"),
            *pairs[2:],
            field(form, "columns", "censored=Flag; z_top=5; c=MW-1,MW-2"),
            field(form, "column_units", "Depth=ft"),
            field(form, "detection_limit", "for a bare ND"),
            field(form, "interval", "5 min"),
            field(form, "compensate", "a column, 2.6 °C, or none"),
            field(form, "date_order", choices=_BY_ITSELF | CHOICES["date_order"]),
            field(form, "decimal", choices=_BY_ITSELF | CHOICES["decimal"]),
            field(form, "encoding", "found by itself"),
        ),
    )


def gallery(chosen: str) -> Tag:
    kinds = {module: kind for kind, modules in _KINDS_OF_TEST.items() for module in modules}
    groups: dict[str, list[Tag]] = {kind: [] for kind in _KINDS_OF_TEST}
    for name, model in MODELS.items():
        card = [
            tags.img(src=drawing, alt="") if (drawing := sketch_address(name)) else None,
            tags.span(model.title),
            tags.code(name),
        ]
        kind = kinds.get(model.__module__.rpartition(".")[2], "Other")
        groups.setdefault(kind, []).append(button(card, "model", name, "card chosen" if name == chosen else "card"))
    return tags.details(
        tags.summary("Change the model" if chosen else "Which test did you run?"),
        *(TagList(tags.h3(kind), tags.div(*cards, class_="cards")) for kind, cards in groups.items()),
        open=not chosen,
        class_="gallery",
    )


def arguments(form: Form) -> TagList | None:
    if not (model := MODELS.get(form.model)):
        return None
    names = [name for name in model.arguments if not name.endswith("#")]
    names += [name.replace("#", number) for number in "123" for name in model.arguments if name.endswith("#")]
    entries = {name: form.arguments.get(name, Entry()) for name in names}
    first = [name for name in names if entries[name].role != "out" or name in _OFTEN_WANTED or name.endswith("_1")]
    return TagList(
        tags.h2(model.title),
        *(_argument(model, name, entries[name]) for name in first),
        tags.details(
            tags.summary("More arguments"),
            *(_argument(model, name, entries[name]) for name in names if name not in first),
        ),
    )


def _argument(model: Model, name: str, entry: Entry) -> Tag:
    argument, (letter, subscript, _) = model.argument(name), symbol(name)
    roles = ARGUMENT_ROLES if argument.is_numeric else {role: ARGUMENT_ROLES[role] for role in ("set", "out")}
    default = "" if name not in model.defaults else str(model.defaults[name]).removesuffix(".0")
    choices = {choice: choice for choice in argument.choices} or None
    boxes = (
        [_input("value", entry.value, default or "value", choices, f"{name}, value")]
        if argument.kind != "history"
        else []
    )
    if argument.is_numeric:
        hint = "" if argument.dimension == "1" else unit(argument.dimension.strip("[]"))
        boxes += [
            _input("spread", entry.spread, "±", None, f"{name}, ±"),
            _input("unit", entry.unit, hint, None, f"{name}, unit"),
        ]
    return tags.div(
        tags.div(
            tags.b(letter, tags.sub(subscript)), tags.small(argument.meaning.replace("#", name[-1])), class_="name"
        ),
        _input("role", entry.role, "", roles, f"{name}, role"),
        *boxes,
        slot(f"argument.{name}"),
        class_="argument",
        data_argument=name,
        data_role=entry.role,
    )


def _input(name: str, value: str, hint: str, choices: Mapping[str, str] | None, label: str | None = None) -> Tag:
    if choices is None:
        return tags.input(type="text", name=name, value=value, placeholder=hint, aria_label=label, autocomplete="off")
    options = (tags.option(words, value=key, selected=key == value) for key, words in choices.items())
    return tags.select(*options, name=name, aria_label=label)
