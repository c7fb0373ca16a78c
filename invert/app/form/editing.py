"""What each control does to the form. An argument that experiments share changes in all of them."""

from __future__ import annotations

import copy
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from forward.argument import powers
from invert.app.form.form import Entry, Form, Setup
from invert.app.form.outline import Evidence, Outline
from invert.errors import InputError
from invert.intake.quantities import PLUS_MINUS
from invert.intake.spec import find_model, merge
from invert.messages.parts import Change
from invert.results.case_text import inline

# What sets one experiment apart from the first, and so is not shared.
DIFFERENCES = {"tracer": "the tracer", "flow": "the flow", "place": "the place"}
PRIORS = {"": (), "uniform": (), "loguniform": (), "normal": ("mean", "sd"), "lognormal": ("median", "factor")}


def as_text(value: Any) -> str:
    """A value of a case, as it stands in a control."""
    if isinstance(value, list) and all(isinstance(one, (str, int)) for one in value):
        return ",".join(map(str, value))
    return inline(value) if isinstance(value, (list, dict)) else str(value).removesuffix(".0" * (type(value) is float))


def value_and_spread(entry: Entry) -> tuple[str, str]:
    value, spread = [*PLUS_MINUS.split(as_text(entry.value), maxsplit=1), ""][:2]
    return value.strip(), spread.strip()


def tracer_name(header: str) -> str:
    """Without what only says how it was measured."""
    return re.sub(r"\W*\bC\s*/\s*C[0o₀]\W*", " ", header, flags=re.I).replace(".", "_").strip() or header


def set_key(table: dict[str, Any], key: str, text: str) -> None:
    """`key` may name an entry of a table, as in columns.t. No text takes it back."""
    name, _, inner = key.partition(".")
    value: Any = int(text) if text.isdecimal() and name in ("columns", "max_evaluations", "seed") else text
    if inner:
        entries = {one: old for one, old in table.get(name, {}).items() if one != inner}
        table[name] = entries | ({inner: "" if (name, text) == ("columns", "none") else value} if text else {})
    elif text:
        table |= merge({}, {name: value})
    else:
        table.pop(name, None)


def add_pair(setup: Setup, key: str, text: str) -> None:
    """For a column or a unit that has no control of its own."""
    name, sign, value = (part.strip() for part in text.partition("="))
    if not (name and sign):
        raise InputError(Change(key), f" takes a pair such as censored=Flag or Depth=ft, not {text!r}.")
    set_key(setup.keys, f"{key}.{name}", value or "none")


def add_condition(setup: Setup, text: str) -> None:
    for key, values in merge({}, {"where": text})["where"].items():
        setup.restrict(key, [*setup.conditions.get(key, []), *values])


def toggle_rows(setup: Setup, rows: list[str]) -> None:
    left_out = {str(row) for row in setup.conditions.get("row!=", [])}
    setup.restrict("row!=", sorted(left_out ^ set(rows), key=float))


@dataclass(frozen=True)
class Editor:
    form: Form
    evidence: Callable[[Setup], Evidence]

    def outline(self, setup: Setup) -> Outline:
        return Outline(find_model(setup.keys.get("model")), setup, self.evidence(setup))

    def choose_model(self, name: str) -> None:
        for setup in self.form.setups:
            setup.keys["model"] = find_model(name).name
            self.outline(setup).suggest()
        self.set_apart("tracer" if len({one.source for one in self.form.setups}) == 1 else "flow")

    def choose_way(self, setup: Setup, way: str) -> None:
        difference = self.difference()
        self.outline(setup).choose_way(way)
        if difference:
            self.set_apart(difference)

    def add_experiment(self, like: Setup, name: str, **keys: Any) -> Setup:
        """Another tracer of the same file is read as the first; another file starts afresh."""
        is_same_file = keys.get("data", like.keys["data"]) == like.keys["data"]
        kept = {key: value for key, value in like.keys.items() if is_same_file or key in ("model", "wells")}
        names = {one.keys.get("name") for one in self.form.setups}
        name = next(one for at in range(1, 999) if (one := name if at == 1 else f"{name} {at}") not in names)
        self.form.setups.append(setup := Setup(merge(copy.deepcopy(kept), keys) | {"name": name}))
        if like.model:
            outline = self.outline(setup)
            outline.suggest()
            if is_same_file:
                outline.choose_way(self.outline(like).way)
            for key, entry in like.arguments.items():
                if like.model.takes(key) and like.model.argument(key).part not in ("source", "reading"):
                    outline.take(key, entry)
            self.set_apart("tracer" if is_same_file else "flow")
        return setup

    def set_apart(self, difference: str) -> None:
        """Share all but the levels of the source and of the readings, and what this difference changes."""
        first, *others = self.form.setups
        if not others:
            return
        model = find_model(first.keys.get("model"))
        for name in [name for name in first.arguments if model.takes(name)]:
            argument = model.argument(name)
            differs = {
                "tracer": bool({"R", "decay"} & model.alternatives(name)),
                "flow": argument.part == "flow" or (argument.part, argument.dimension) == ("source", "T"),
                "place": argument.kind == "coordinate",
            }[difference]
            is_a_level = powers(argument.dimension)[2] or argument.part == "reading"
            if all(name in one.arguments for one in others):
                self._share(first, name, not (differs or is_a_level))
        for setup in others:
            if difference == "tracer" and model.takes("R") and model.alternatives("R").isdisjoint(setup.arguments):
                setup.arguments["R"] = Entry("free", {})
            elif difference != "tracer" and "R" not in first.arguments:
                setup.arguments.pop("R", None)

    def difference(self) -> str:
        """The one that the form now shows; empty if it has been arranged otherwise."""
        for difference in DIFFERENCES:
            trial = Editor(copy.deepcopy(self.form), self.evidence)
            trial.set_apart(difference)
            if trial.form.case() == self.form.case():
                return difference
        return ""

    def edit(self, setup: Setup, name: str, part: str, text: str) -> None:
        """`part` is the control of the argument's row, or says that the row is added or removed."""
        entry = setup.arguments.get(name)
        holders = self.form.holders(name, entry) if entry else self.form.setups
        if part == "remove":
            for one in holders:
                self.outline(one).remove(name)
        elif part in ("add", "form"):
            self._take(text, holders)
        elif part == "shared":
            self._share(setup, name, bool(text))
        else:
            if entry is None:  # it was shown with its default
                entry = Entry("fixed", self.outline(setup).model.defaults.get(name, ""))
                for one in holders:
                    one.arguments.setdefault(name, entry)
            _enter(entry, part, text)

    def _take(self, name: str, setups: list[Setup]) -> None:
        """The experiments also share whatever comes with it."""
        added: dict[str, Entry] = {}
        for setup in setups:
            outline, before = self.outline(setup), set(setup.arguments)
            if outline.model.takes(name):
                outline.take(name)
            elif outline.argument(name):
                setup.arguments[name] = Entry()
            setup.arguments |= {
                key: added.setdefault(key, setup.arguments[key]) for key in setup.arguments.keys() - before
            }

    def _share(self, setup: Setup, name: str, is_shared: bool) -> None:
        entry = setup.arguments.get(name)
        for other in (one for one in self.form.setups if one is not setup and entry):
            if is_shared and (outline := self.outline(other)).model.takes(name):
                outline.take(name, entry)
            elif entry and other.arguments.get(name) is entry:
                other.arguments[name] = copy.deepcopy(entry)


def _enter(entry: Entry, part: str, text: str) -> None:
    if part == "role":
        if text != entry.role:
            entry.role, entry.value = ("free", {}) if text == "free" else ("tied" if text == "tied" else "fixed", "")
    elif entry.role == "free":
        if part == "prior":
            entry.value = {key: value for key, value in entry.value.items() if key in ("start", "min", "max")}
        set_key(entry.value, part, text)
    elif entry.role == "tied" or (part == "value" and PLUS_MINUS.search(text)):
        entry.value = text
    elif text.startswith(("[", "{")):
        try:
            entry.value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            entry.value = text  # it is still being typed, and reading it says what is wrong
    else:
        value, spread = value_and_spread(entry)
        value, spread = (text, spread) if part == "value" else (value, text)
        entry.value = f"{value} ± {spread}" if spread else value
