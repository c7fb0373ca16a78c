"""What has been entered on the page, and the case that it stands for."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from msgspec import Struct

from forward.declaration import MODELS, Model
from invert.errors import InputError
from invert.messages.change import as_entry, as_typed
from invert.messages.parts import Change
from invert.results.case_text import inline

READING = ("sheet", "start", "date_order", "decimal", "encoding", "detection_limit", "interval", "compensate", "units")
FITTING = ("title", "noise", "sigma", "each", "vary", "engine", "rivals")
HEAD = ("project", "author", "analyte", "purpose")
_NUMBER = r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?"


class Entry(Struct):
    """One argument. For a free one, the value is a start."""

    role: Literal["set", "free", "tie", "out"] = "out"
    value: str = ""
    spread: str = ""
    unit: str = ""

    @property
    def text(self) -> str:
        return f"{self.value}{f'±{self.spread}' if self.spread and self.role == 'set' else ''} {self.unit}".strip()


class Form(Struct):
    """`edition` counts the times that the server has filled the page in, so that a late message undoes nothing."""

    edition: int = 0
    model: str = ""
    fields: dict[str, str] = {}
    arguments: dict[str, Entry] = {}

    @property
    def how_read(self) -> dict[str, str]:
        """What has been entered about the reading."""
        own = (*READING, "where", "from", "to")
        return {
            key: text
            for key, text in self.fields.items()
            if text and (key in own or key.startswith(("column", "unit.")))
        }

    @property
    def head(self) -> dict[str, str]:
        """Of the report. It may be entered after the fit."""
        return {key: self.fields.get(key, "") for key in ("title", *HEAD)}

    def reading(self, files: Mapping[str, str]) -> dict[str, Any]:
        """The keys of a case that say how the data are read."""
        keys: dict[str, Any] = {key: self.fields[key] for key in READING if self.fields.get(key)}
        keys["columns"] = {role: "" if at == "none" else int(at) for role, at in self._under("column.").items()}
        keys["columns"] |= self._pairs("columns")
        keys["column_units"] = self._under("unit.") | self._pairs("column_units")
        conditions = self.fields.get("where", "").split(";")
        conditions += [
            f"t{sign}{self.fields[end]}" for end, sign in (("from", ">="), ("to", "<=")) if self.fields.get(end)
        ]
        keys |= {"where": [one.strip() for one in conditions if one.strip()], "wells": files.get("wells")}
        return {key: value for key, value in keys.items() if value}

    def case(self, files: Mapping[str, str]) -> dict[str, Any]:
        if self.model not in MODELS:
            raise InputError("No model is chosen; pick the test that was run.")
        model, tables = MODELS[self.model], {"fixed": dict[str, Any](), "free": {}, "tied": {}}
        for name, entry in self.arguments.items():
            if entry.role == "out" or not model.takes(name):
                continue
            if entry.role == "free":
                tables["free"][name] = {"start": _value(model, name, entry, files)} if entry.value else {}
            elif entry.role == "tie":
                tables["tied"][name] = entry.value
            else:
                tables["fixed"][name] = _value(model, name, entry, files)
        options: dict[str, Any] = {key: self.fields[key] for key in FITTING if self.fields.get(key)}
        if cap := self.fields.get("max_evaluations"):
            options["max_evaluations"] = int(cap) if cap.isdecimal() else cap
        return {"model": self.model, "data": files["data"], **options, **self.reading(files), **tables}

    def choose(self, name: str, columns: set[str]) -> None:
        """Take a model. What it needs and lacks is free if the data can suggest a start, and otherwise to be set."""
        self.model, model = name, MODELS[name]
        self.arguments = {key: entry for key, entry in self.arguments.items() if entry.role != "set" or entry.value}
        given = {*columns, *(key for key, entry in self.arguments.items() if entry.role != "out" and model.takes(key))}
        for needed in (*model.required, *model.one_of[:1]):
            if given.isdisjoint({*model.alternatives(needed), *(model.one_of if needed in model.one_of else ())}):
                argument = model.argument(needed)
                is_sought = (
                    argument.guess and needed != "flow_rate" and (argument.dimension != "L" or "alpha" in needed)
                )
                self.arguments[needed] = Entry("free" if is_sought else "set")

    def follow(self, changes: Iterable[Change]) -> None:
        """Enter the changes that a message or a piece of advice suggests."""
        for one in changes:
            typed = as_typed(one.value)
            if one.key == "model":
                self.model = typed
            elif one.key == "free":
                self.arguments |= {name: Entry("free") for name in one.value}
            elif one.key == "fixed":
                self.arguments[one.name] = Entry() if one.value is None else Entry("set", typed)
            elif one.key == "tied":
                self.arguments[one.name] = Entry("tie", typed)
            elif one.name:
                self.fields[one.key] = "; ".join(filter(None, [self.fields.get(one.key), as_entry(one)]))
            else:
                self.fields[one.key] = typed

    @classmethod
    def of_case(cls, case: Mapping[str, Any]) -> "Form":
        fields = {key: str(case[key]) for key in (*READING, *FITTING) if key in case}
        arguments = {name: Entry("free") for name in case["free"]}
        for name, given in case.get("fixed", {}).items():
            value, _, unit = given.partition(" ") if isinstance(given, str) else (inline(given), "", "")
            arguments[name] = Entry("set", value, "", unit)
        return cls(model=case["model"], fields=fields, arguments=arguments)

    def _pairs(self, key: str) -> dict[str, str]:
        pairs = [one.partition("=") for one in self.fields.get(key, "").split(";") if one.strip()]
        for name, sign, _ in pairs:
            if not sign:
                raise InputError(Change(key), f" takes pairs such as a=b; c=d, not {name.strip()!r}.")
        return {name.strip(): value.strip() for name, _, value in pairs}

    def _under(self, prefix: str) -> dict[str, str]:
        return {key.removeprefix(prefix): text for key, text in self.fields.items() if key.startswith(prefix) and text}


def _value(model: Model, name: str, entry: Entry, files: Mapping[str, str]) -> Any:
    """Never a path that was typed: a history comes from an upload alone."""
    argument = model.argument(name)
    if argument.kind == "history" or (argument.kind == "number_or_history" and not entry.value and "inlet" in files):
        if "inlet" not in files:
            raise InputError(f"{name} needs a file; add the inlet's curve under Data.")
        return files["inlet"]
    if argument.kind == "option":
        return entry.value or argument.choices[0]
    if argument.kind == "strips":
        try:
            return tomllib.loads(f"strips = {entry.value}")["strips"]
        except tomllib.TOMLDecodeError:
            raise InputError(f"{name} is a list, as in [[0, 0.5, 10, 1]].") from None
    if not re.fullmatch(rf"{_NUMBER}(\s*±.*|\s*[^\W\d][\w/^ ]*)?", entry.value):
        raise InputError(
            f"{name} needs a number" + (f", not {entry.value!r}." if entry.value else "; enter it, or make it free.")
        )
    return entry.text
