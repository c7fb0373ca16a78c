"""A case, taken apart for editing. The case file is all that is saved, so the two say the same."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from forward.declaration import MODELS, Model
from invert.intake.spec import ExperimentSpec, Request, merge
from invert.messages.change import as_keys
from invert.messages.parts import Change

Role = Literal["fixed", "free", "tied"]
ROLES: tuple[Role, ...] = get_args(Role)
OF_AN_EXPERIMENT = set(ExperimentSpec.__struct_fields__) - {*ROLES, "units", "vary"}


@dataclass(eq=False)
class Entry:
    """One argument: its value or formula, or for a free one its bounds and prior. Experiments may hold the same one."""

    role: Role = "fixed"
    value: Any = ""

    @property
    def is_blank(self) -> bool:
        return isinstance(self.value, str) and not self.value


@dataclass(eq=False)
class Setup:
    """One experiment. `keys` name its model and its file, and say how that is read."""

    keys: dict[str, Any]
    arguments: dict[str, Entry] = field(default_factory=dict)

    @property
    def model(self) -> Model | None:
        return MODELS.get(self.keys.get("model", ""))

    @property
    def source(self) -> str:
        return data if isinstance(data := self.keys["data"], str) else "the case file"

    @property
    def conditions(self) -> dict[str, list[Any]]:
        """The row filter, by the name and operator of each condition."""
        return {key: _listed(one) for key, one in self.keys.get("where", {}).items()}

    @property
    def blanks(self) -> list[str]:
        return [name for name, entry in self.arguments.items() if entry.is_blank]

    def restrict(self, key: str, values: Sequence[Any]) -> None:
        self.keys["where"] = {name: kept for name, kept in (self.conditions | {key: list(values)}).items() if kept}


@dataclass(eq=False)
class Form:
    setups: list[Setup]
    options: dict[str, Any] = field(default_factory=dict)  # of the whole case

    @classmethod
    def of_case(cls, case: Mapping[str, Any]) -> Form:
        top = merge({}, case)
        shared, setups = dict(_entries(top)), []
        defaults = {key: top[key] for key in top.keys() & OF_AN_EXPERIMENT}
        for own in (merge({}, table) for table in top.get("experiment") or [{}]):
            setup = Setup(merge({}, defaults) | {key: value for key, value in own.items() if key not in ROLES})
            setup.arguments = shared | dict(_entries(own))
            setups.append(setup)
        for name in shared:  # experiments may have different models
            if others := [one for one in setups if one.model and not one.model.takes(name)]:
                for setup in others if len(others) < len(setups) else ():
                    del setup.arguments[name]
        return cls(setups, {key: top[key] for key in top if key not in {*OF_AN_EXPERIMENT, *ROLES, "experiment"}})

    def case(self) -> Request:
        first, *others = self.setups
        if not others:
            return _filled(self.options | first.keys | _tables(first.arguments))
        common = {key: value for key, value in first.keys.items() if key in OF_AN_EXPERIMENT - {"name"}}
        common = {key: value for key, value in common.items() if all(one.keys.get(key) == value for one in others)}
        shared = {
            name: one for setup in self.setups for name, one in setup.arguments.items() if self._is_top(name, one)
        }
        experiments = [
            {key: value for key, value in setup.keys.items() if key not in common}
            | _tables({name: one for name, one in setup.arguments.items() if shared.get(name) is not one})
            for setup in self.setups
        ]
        return _filled(self.options | common | _tables(shared) | {"experiment": list(map(_filled, experiments))})

    def case_of(self, setup: Setup) -> Request:
        """That experiment by itself, without what is blank or lies in the others."""
        own = {name: one for name, one in setup.arguments.items() if not one.is_blank}
        if self.setups[1:]:
            own = {name: Entry("free", {}) if one.role == "tied" else one for name, one in own.items()}
        of_the_case = {key: self.options.get(key) for key in ("units", "chain")}
        return _filled(setup.keys | of_the_case | _tables(own))

    def holders(self, name: str, entry: Entry) -> list[Setup]:
        return [setup for setup in self.setups if setup.arguments.get(name) is entry]

    def following(self, changes: Sequence[Change], at: int) -> Form:
        """With the changes that a message suggests. Those to the reading are for one experiment."""
        own = [one for one in changes if one.key in OF_AN_EXPERIMENT - {"model"}]
        form = Form.of_case(merge(self.case(), as_keys(one for one in changes if one not in own)))
        setup = form.setups[at]
        for one in own:
            if one.key == "where" and one.name.endswith("!="):
                setup.restrict(one.name, [*setup.conditions.get(one.name, []), *_listed(one.value)])
            else:
                setup.keys = merge(setup.keys, as_keys([one]))
        return form

    def _is_top(self, name: str, entry: Entry) -> bool:
        """At the top of a case, an argument applies to each experiment that could use it and lacks its own."""
        lacking = [one for one in self.setups if name not in one.arguments]
        if any(one.model and one.model.uses(name, one.arguments) for one in lacking):
            return False
        is_of_one_model = all(one.model and not one.model.takes(name) for one in lacking)
        return len(self.holders(name, entry)) > 1 or (is_of_one_model and len(lacking) == len(self.setups) - 1)


def _entries(table: Mapping[str, Any]) -> Iterator[tuple[str, Entry]]:
    for role in ROLES:
        for name, value in table.get(role, {}).items():
            is_an_argument = any(model.takes(name) for model in MODELS.values())
            if isinstance(value, dict) and value and not is_an_argument and "." not in name and name != "sigma":
                yield from ((f"{name}.{key}", Entry(role, own)) for key, own in value.items())  # a chain's member
            elif value is not None:
                yield name, Entry(role, value)


def _tables(arguments: Mapping[str, Entry]) -> dict[str, Any]:
    return {role: {name: one.value for name, one in arguments.items() if one.role == role} for role in ROLES}


def _filled(table: Mapping[str, Any]) -> Request:
    return {key: value for key, value in table.items() if value not in ("", [], {}, None)}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]
