"""Which arguments an experiment has, worked out from its model's declaration so that none can conflict."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from forward.argument import Argument
from forward.declaration import Model
from invert.app.form.form import Entry, Setup
from invert.app.form.shape import Shape
from invert.app.form.stand_ins import WAYS, excluded_by, forms_of, forms_of_way, inputs_of, quantity_of, unknown_in

_MOST_NUMBERED = 4
_RARELY_KNOWN = ("area", "background", "background_slope", "t0")


@dataclass(frozen=True)
class Evidence:
    """What the data say."""

    supplied: frozenset[str] = frozenset()
    shape: Shape = field(default_factory=Shape)
    is_relative: bool = False
    is_a_signal: bool = False  # such as a conductivity, which no mass can be set against


@dataclass(frozen=True)
class Outline:
    """One experiment's arguments. Every change leaves a set that the model accepts, with blanks for what is asked."""

    model: Model
    setup: Setup
    evidence: Evidence

    @property
    def given(self) -> set[str]:
        return {name for name in (*self.setup.arguments, *self.evidence.supplied) if self.model.takes(name)}

    @property
    def ways(self) -> list[str]:
        offered = [way for way in WAYS if forms_of_way(self.model, way)]
        return ["step", *offered] if offered else []

    @property
    def way(self) -> str:
        return next((way for way in self.ways if self.given & set(forms_of_way(self.model, way))), "step")

    @property
    def shown(self) -> list[str]:
        """Those entered, and the defaults that nobody should overlook, in the model's order."""
        names = [name for name in self.setup.arguments if name not in self.evidence.supplied or self._is_typed(name)]
        usual = [name for name, one in self.model.arguments.items() if one.kind == "option" or name == "c0"]
        names += [name for name in usual if self._can_join(name) and self.model.uses(name, self.given)]
        order = list(self.model.arguments)
        return sorted(
            names, key=lambda name: order.index(own) if (own := quantity_of(self.model, name)) in order else len(order)
        )

    @property
    def offered(self) -> list[str]:
        """Those that can be added, each in one form."""
        model, given = self.model, self.given
        names = [name for name in model.arguments if not name.endswith("#")]
        names += [n.replace("#", str(at + 1)) for at in range(_MOST_NUMBERED) for n in model.arguments if "#" in n]
        elsewhere = {*self.shown, *(name for way in WAYS for name in forms_of_way(self.model, way))}
        return [
            name
            for name in names
            if self._can_join(name) and name not in elsewhere and quantity_of(self.model, name) == name
            if model.uses(name, given) or (name in model.needs and model.needs[name] not in {"t", *WAYS["measured"]})
            if name not in model.extents or given.intersection(forms_of(model, model.extents[name]))
        ]

    def argument(self, name: str) -> Argument | None:
        """Also for a member of a chain, as in VC.c0."""
        return self.model.argument(own) if self.model.takes(own := name.rpartition(".")[2]) else None

    def forms(self, name: str) -> list[str]:
        """The ways of giving what this argument gives."""
        if not self.model.takes(own := quantity_of(self.model, name)):
            return [name]
        barred = {other for one in self.evidence.supplied for other in excluded_by(self.model, one)}
        return [
            one for one in forms_of(self.model, own) if one == name or barred.isdisjoint(inputs_of(self.model, one))
        ]

    def is_needed(self, name: str) -> bool:
        """Whether it has to stay. Two that only need each other can go together."""
        rest = self.given - {name}
        is_the_way = name in forms_of_way(self.model, self.way) or name == "c0"
        return is_the_way or any(
            name in forms_of(self.model, one) for one in self._lacking(rest) if one not in self.model.needs
        )

    def suggest(self) -> None:
        """Begin again from what is usual for the model and what the data suggest. Typed values stay."""
        arguments, shape, usage = self.setup.arguments, self.evidence.shape, self.model.usage
        typed = {name: one for name, one in arguments.items() if self._is_typed(name) and self.model.takes(name)}
        arguments.clear()
        for name, entry in typed.items():
            if self._can_join(name):
                arguments[name] = entry
        if shape.is_flushed and self.model.takes("ci") and self.ways and not self.given & {"c0", "ci"}:
            arguments |= {"c0": Entry("fixed", "0"), "ci": self._level()}
        self.choose_way(shape.way if self.way == "step" and shape.way in self.ways else self.way)
        for name in (*usage.measured, *usage.sought, *(["background"] if shape.has_baseline else [])):
            if self.model.takes(name) and self._can_join(name) and self.model.uses(name, self.given):
                self.take(name)
        for name in [name for name in arguments if not self.model.uses(name, self.given)]:
            del arguments[name]

    def choose_way(self, way: str) -> None:
        if way != self.way:
            self.remove(*forms_of_way(self.model, self.way))
            if forms := forms_of_way(self.model, way):
                self.take(self._usual(forms))
        if way == "measured":
            self.remove("c0")
        elif self.model.takes("c0") and self._can_join("c0"):
            self.take("c0")
        self.complete()

    def take(self, name: str, entry: Entry | None = None) -> None:
        """Put an argument in, in place of whatever it excludes, and with whatever it needs."""
        model, arguments = self.model, self.setup.arguments
        if entry is None and (earlier := [arguments[one] for one in self.forms(name) if one in arguments]):
            entry = Entry("free", {}) if earlier[0].role == "free" and unknown_in(self.model, name) == name else None
        used, arguments[name] = self._used(), entry or self._default(name)
        self._drop(excluded_by(model, name), used - {name})
        sought = [one for one in inputs_of(self.model, name) if one in model.usage.sought and self._can_join(one)]
        arguments |= {one: Entry("free", {}) for one in sought}
        if name == "mass" and self.evidence.is_a_signal:
            arguments.setdefault("calibration", Entry())
        self.complete()

    def remove(self, *names: str) -> None:
        self._drop(set(names), self._used())
        self.complete()

    def complete(self) -> None:
        """Add what the model lacks, and take out the blanks that it has no use for."""
        arguments, supplied = self.setup.arguments, self.evidence.supplied
        for name in [name for name in arguments if self.model.takes(name) and not self._is_typed(name)]:
            is_supplied = supplied & self.model.alternatives(name) and (name not in supplied or name == "v")
            is_idle = not self.model.uses(name, self.given) and name not in self.model.needs
            if is_supplied or is_idle or (name in supplied and arguments[name].is_blank):
                del arguments[name]
        while name := next(self._lacking(self.given), ""):
            name = self._usual(self.forms(name)) if quantity_of(self.model, name) == name else name
            for other in forms_of(
                self.model, quantity_of(self.model, name)
            ):  # north takes the place of y, once east is there
                arguments.pop(other, None)
            arguments[name] = self._default(name)

    def _drop(self, names: set[str], used: set[str]) -> None:
        """With them go the forms that rest on them, and whatever served only these."""
        model, arguments = self.model, self.setup.arguments
        gone = {name for name in names if arguments.pop(name, None) and not model.forms_of(name)}
        resting = {one.inputs[0] for one in model.stand_ins if gone & set(one.required) - set(model.required)}
        if further := (resting & used | used - self._used()) & arguments.keys():
            self._drop(further, used)
        if "mass" in gone and arguments.get("calibration", Entry("free", {})).is_blank:
            del arguments["calibration"]

    def _lacking(self, given: set[str]) -> Iterator[str]:
        model = self.model
        wanted = [*model.required, *(model.needs[name] for name in sorted(given) if name in model.needs)]
        wanted += [name for one in model.stand_ins if one.inputs[0] in given for name in one.required]
        if model.one_of and given.isdisjoint(model.one_of):
            wanted.append(model.one_of[-1])
        return (name for name in wanted if given.isdisjoint(forms_of(self.model, name)) and name not in model.defaults)

    def _used(self) -> set[str]:
        return {name for name in self.setup.arguments if self.model.takes(name) and self.model.uses(name, self.given)}

    def _can_join(self, name: str) -> bool:
        return self.given.isdisjoint({name, *excluded_by(self.model, name)})

    def _is_typed(self, name: str) -> bool:
        return (entry := self.setup.arguments[name]).role == "fixed" and not entry.is_blank

    def _usual(self, forms: list[str]) -> str:
        """The form in which the model's usage names it, or names one of its inputs."""
        named = {*self.model.usage.sought, *self.model.usage.measured}
        named -= {*self.model.required} - {*forms}  # these would be there in any form
        return next(
            (form for form in forms if named & {*inputs_of(self.model, form)} and self._can_join(form)), forms[0]
        )

    def _is_sought(self, name: str) -> bool:
        """By the model's usage, in whichever form its quantity is given."""
        sought = {quantity_of(self.model, one) for one in self.model.usage.sought}
        return name in self.model.usage.sought or any(
            unknown_in(self.model, form) == name and quantity_of(self.model, form) in sought
            for form in (name, *self.given)
        )

    def _level(self) -> Entry:
        return Entry("fixed", "1") if self.evidence.is_relative else Entry("free", {})

    def _default(self, name: str) -> Entry:
        """What is rarely measured is to be found; the rest is asked for."""
        model, argument = self.model, self.model.argument(name)
        if argument.choices:
            return Entry("fixed", model.defaults.get(name, argument.choices[0]))
        if name == "c0" and (self.evidence.is_relative or name not in model.usage.measured):
            return self._level()
        is_asked = quantity_of(self.model, name) in model.required or any(
            name in inputs_of(self.model, form)[1:] for form in self.given
        )
        is_rarely_known = name in _RARELY_KNOWN or (argument.part == "transport" and not is_asked)
        is_found = self._is_sought(name) or (is_rarely_known and name not in model.usage.measured)
        return Entry("free", {}) if is_found else Entry()
