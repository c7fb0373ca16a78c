"""A model: an equation together with the one description of its arguments."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from forward import extents, readings, site
from forward.argument import Argument, Array, Derived, DomainError, Formula, Rule, StandIn, suggestion
from forward.changing import Changing
from forward.flow import FLOW, NAMES, at_first_flow, is_a_flow
from forward.glossary import CONCENTRATION, FROM_THE_MEDIUM, GLOSSARY, OTHER_FORMS, STAND_INS
from forward.history import History, histories_in, is_history
from forward.rivals import COMMON, Rival
from forward.usage import Usage

MODELS: dict[str, Model] = {}
ROUNDING = 1e-11  # the accuracy of a formula: what double precision keeps through sums that cancel

_NUMBERED = re.compile(r"_[1-9]\d*$")
_ADDED_DEFAULTS = {"De": 0.0, "background": 0.0, "t0": 0.0}


class Model:
    """A forward model. Call it with keywords; every number broadcasts. Build one with `forward.model`."""

    def __init__(
        self,
        equation: Callable[..., Array],
        *,
        arguments: Mapping[str, Argument] | None = None,
        output: Argument | Mapping[str, Argument] = CONCENTRATION,
        stand_ins: Sequence[StandIn] = (),
        rules: Sequence[Rule] = (),
        exclusive: Sequence[Sequence[str]] = (),
        one_of: Sequence[str] = (),
        defaults_to: Mapping[str, str] | None = None,
        derived: Mapping[str, Derived] | None = None,
        rivals: Sequence[Rival] = (),
        remedies: Sequence[Rival] = (),  # the earlier name of rivals
        injected: Callable[..., Any] | None = None,
        assumptions: Sequence[str] = (),
        source: str = "",
        closed_form: bool = False,
        at_a_site: bool = True,
        needs: Mapping[str, str] | None = None,
        hints: Mapping[str, str] | None = None,
        keywords: Mapping[str, Any] | None = None,
        check: Callable[[Collection[str]], None] | None = None,
        slow_with: Collection[str] = (),
        accuracy: float = ROUNDING,
        changing: Changing | None = None,
        usage: Usage | None = None,
    ) -> None:
        if not isinstance(accuracy, (int, float)) or not 0 <= accuracy < 1:
            raise DomainError(
                f"accuracy is the model's error as a share of its output, such as 1e-4, not {accuracy!r}."
            )
        functools.update_wrapper(self, equation)
        self.equation, self.name = equation, equation.__name__
        self.title = (inspect.getdoc(equation) or self.name).splitlines()[0]
        self.rules, self.one_of, self.derived = rules, one_of, dict(derived or {})
        self.assumptions, self.source, self.closed_form = assumptions, source, closed_form
        self.rivals = self.remedies = (*rivals, *remedies, *COMMON)
        self.injected = Formula(injected) if injected else None
        self.defaults_to, self._output = dict(defaults_to or {}), output

        self.needs, self.hints = readings.NEEDS | dict(needs or {}), dict(hints or {})
        self._check, self.slow_with = check, slow_with
        self.accuracy, self.changing = max(accuracy, ROUNDING), changing

        parameters = inspect.signature(equation).parameters
        described = {**GLOSSARY, **readings.ARGUMENTS, **site.ARGUMENTS, **(arguments or {})}
        places = [name for name in parameters if name in described and described[name].kind == "coordinate"]
        self.extents = {extents.extent_of(name): name for name in places}
        described |= {extent: extents.described(name, described[name]) for extent, name in self.extents.items()}
        self._exact_means = self.extents.keys() & parameters.keys()  # the equation has a closed form for these
        own = [p for p in parameters.values() if p.kind is not p.VAR_KEYWORD and p.name not in self.extents]
        passed_on = {name: default for name, default in (keywords or {}).items() if name not in parameters}
        own += [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=one) for name, one in passed_on.items()]
        self._own = [parameter.name for parameter in own]
        self.required = [parameter.name for parameter in own if parameter.default is parameter.empty]
        self.stand_ins = [
            stand_in
            for stand_in in (*(site.STAND_INS if at_a_site else ()), *FROM_THE_MEDIUM, *stand_ins, *STAND_INS)
            if stand_in.replaces in (*self._own, *self.extents) and stand_in.inputs[0] not in self._own
        ]
        self.at_a_site = "east" in self.forms_of("x")
        if "z_top" in self.forms_of("z"):
            self.rules = (*site.RULES, *rules)
        groups = [*exclusive, *([name] for name in (*self._own, *self.extents) if self.forms_of(name))]
        self.exclusive = [[form for name in group for form in (name, *self.forms_of(name))] for group in groups]
        added = [name for stand_in in self.stand_ins for name in stand_in.inputs]
        if self.output({}).dimension == "C":
            added += [*readings.ARGUMENTS, "t0"]
        self._added = [name for name in dict.fromkeys([*added, *self.extents]) if name not in self._own]
        self.defaults = {name: _ADDED_DEFAULTS[name] for name in self._added if name in _ADDED_DEFAULTS}
        self.defaults |= {p.name: p.default for p in own if p.default is not p.empty and p.default is not None}

        names = [*self._own, *self._added, *(name for name in described if name.endswith("_#"))]
        if undescribed := [name for name in names if name not in described]:
            raise DomainError(f"{self.name} does not describe {', '.join(undescribed)}; add each to `arguments`.")
        self.arguments = {name: described[name] for name in names}
        is_unknown = (name for name in self.required if name == "v" or self.arguments[name].part == "transport")
        self.usage = usage or Usage(sought=tuple(is_unknown))
        self.__signature__ = self._signature()

    def __call__(self, **given: Any) -> Array:
        values = self.validate(given)
        shape = np.broadcast_shapes(*(value.shape for name, value in values.items() if self._is_number(name, value)))
        if 0 in shape:
            return np.empty(shape)
        with np.errstate(all="ignore"):
            result = self._compute(self.resolve(values))
        if np.isnan(result).any():
            raise DomainError(f"{self.name} cannot be computed for these arguments; check their sizes and units.")
        return np.array(np.broadcast_to(result, shape))[()]

    def __reduce_ex__(self, protocol: Any) -> Any:
        # A built-in model travels to a worker by name; a user's own, which the worker lacks, by value.
        return self.name if self.is_built_in else super().__reduce_ex__(protocol)

    @property
    def is_built_in(self) -> bool:
        return self.__module__.startswith("forward.solutions.")

    def __repr__(self) -> str:
        return f"<model {self.name}: {self.title}>"

    def argument(self, name: str) -> Argument:
        """The description of one argument; `flux_2` is found under `flux_#`."""
        if not self.takes(name):
            remedy = self.hints.get(name) or suggestion(name, self.arguments)
            if extents.coordinate_of(name):
                remedy = f"A sample can have an extent in {' or '.join(self.coordinates) or 'a coordinate'}."
            raise DomainError(f"{self.name} has no argument {name!r}. {remedy}")
        return self.arguments.get(name) or self.arguments[_NUMBERED.sub("_#", name)]

    def takes(self, name: str) -> bool:
        return not name.endswith("#") and (name in self.arguments or _NUMBERED.sub("_#", name) in self.arguments)

    def takes_history(self, name: str) -> bool:
        return self.takes(name) and ("history" in self.argument(name).kind or bool(self.changing and name in NAMES))

    def is_stepped(self, values: Mapping[str, Any]) -> bool:
        """Whether a changing flow takes it to a numerical solver. None stands for a value that is free."""
        return bool(self.changing and FLOW in at_first_flow(values) and self.changing.is_solved(values))

    def uses(self, name: str, beside: Collection[str]) -> bool:
        """Whether an argument would have an effect beside these: a gradient has none without a conductivity."""
        if name in self.needs:
            return self.needs[name] in beside and self.takes(name)
        is_needed = any(self.needs.get(other) == name for other in beside)
        if is_needed or name not in self._added or name in (*self.defaults, *self.extents, *readings.ARGUMENTS):
            return self.takes(name)
        return any(name in one.inputs and one.inputs[0] in (name, *beside) for one in self.stand_ins)

    def narrowed(self, beside: Collection[str]) -> Model:
        """This model with only the arguments that a table may hold unasked, once these are given."""
        wanted = {*beside, *(name for name in (*self._own, *self.defaults, *self.extents) if self.uses(name, beside))}
        for one in self.stand_ins:
            is_complete = {*wanted, one.inputs[0]} >= set(one.required) and self.uses(one.inputs[0], beside)
            if is_complete or one.inputs[0] in beside or one in site.STAND_INS:
                wanted |= set(one.inputs)
        if self.changing:  # a logged flow gives the course of any velocity
            wanted.add("flow_rate")
        view = object.__new__(Model)
        arguments = {name: one for name, one in self.arguments.items() if name in wanted or name.endswith("#")}
        vars(view).update(vars(self), arguments=arguments)
        return view

    @property
    def coordinates(self) -> list[str]:
        """Those of the equation itself."""
        return [name for name in self._own if name in self.arguments and self._is_place(name)]

    def output(self, values: Mapping[str, Any]) -> Argument:
        """What the model computes; where it offers several things, `quantity` picks one, by default the first."""
        if isinstance(self._output, Argument):
            return self._output
        return self._output.get(str(values.get("quantity"))) or next(iter(self._output.values()))

    def forms_of(self, name: str) -> list[str]:
        """The arguments that may stand in for this one."""
        return [stand_in.inputs[0] for stand_in in self.stand_ins if stand_in.replaces == name]

    def alternatives(self, name: str) -> set[str]:
        """This argument, and those that it excludes."""
        return {name}.union(*(group for group in self.exclusive if name in group))

    def check_names(self, names: Collection[str], histories: Collection[str] = ()) -> None:
        """Raise unless these arguments are known, complete, and free of contradiction.

        Among the `histories`, a flow rate has a use even beside v: it gives the course of that.
        """
        for name in names:
            self.argument(name)
        if set(NAMES) <= set(histories):
            raise DomainError(f"{self.name} takes the history of v or of flow_rate, not both; leave one out.")
        for group in (*self.exclusive, self.one_of):
            if len(both := [name for name in group if name in names]) > 1:
                raise DomainError(f"{self.name} takes {both[0]} or {both[1]}, not both; leave one out.")
        if self.one_of and not any(name in names for name in self.one_of):
            raise DomainError(f"{self.name} needs {' or '.join(self.one_of)}.")
        available, idle = (
            {*names, *self.defaults},
            {name for name in set(names).difference(set(histories) & set(NAMES)) if not self.uses(name, names)},
        )
        for name in sorted(idle & self.needs.keys()):
            raise DomainError(f"{self.name} needs {self._ways_to_give(self.needs[name])} to make use of {name}.")
        for stand_in in self.stand_ins:
            if stand_in.inputs[0] not in names and not set(stand_in.inputs) & idle:
                continue
            if stand_in.inputs[0] not in names and stand_in.replaces in names:
                spare, form = min(set(stand_in.inputs) & idle), stand_in.inputs[0]
                raise DomainError(
                    f"{self.name} uses {spare} with {form}, in place of {stand_in.replaces}, not both; leave one out."
                )
            if absent := [name for name in stand_in.required if name not in available]:
                purpose = f"to work out {stand_in.replaces} from {', '.join(stand_in.required)}"
                raise DomainError(f"{self.name} needs {self._ways_to_give(absent[0])} {purpose}.")
            available.add(stand_in.replaces)
        if self._check:
            self._check(names)
        spanned = [name for extent, name in self.extents.items() if extent in names]
        if missing := [name for name in dict.fromkeys([*self.required, *spanned]) if name not in available]:
            raise DomainError(f"{self.name} needs {' and '.join(map(self._ways_to_give, missing))}.")

    def convert(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Turn each argument into the array, history or option that the equation takes."""
        return {name: self._convert(name, value) for name, value in given.items() if value is not None}

    def validate(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Convert a full set of arguments, and raise at the first thing wrong with it."""
        values = self.convert(given)
        self.check_names(values, histories_in(values))
        shapes = {name: value.shape for name, value in values.items() if self._is_number(name, value)}
        try:
            np.broadcast_shapes(*shapes.values())
        except ValueError:
            listing = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
            raise DomainError(f"The shapes {listing} do not broadcast; give arrays of one length.") from None
        self.check_values(values)
        self.check_values(self.resolve(values))
        return values

    def check_values(self, values: Mapping[str, Any]) -> None:
        """Raise if a converted argument, or a combination of them, lies outside the domain."""
        for name, value in values.items():
            if self._is_number(name, value):
                argument = self.argument(name)
                if not (inside := argument.domain.contains(value)).all():
                    wrong = np.ravel(value)[~np.ravel(inside)][0]
                    problem = f"{name} ({argument.meaning}) must be {argument.domain}, not {wrong:g}."
                    raise DomainError(f"{problem} {self.hints.get(name, '')}".strip())
        for rule in self.rules:
            if rule.applies(values) and not np.all(rule(values)):
                raise DomainError(f"{self.name}: {rule.message}.")

    def resolve(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Add the defaults, and the arguments that stand-ins replace."""
        resolved = {**self._converted_defaults, **(at_first_flow(values) if self.changing else values)}
        for stand_in in self.stand_ins:
            if stand_in.applies(resolved):
                resolved[stand_in.replaces] = stand_in(resolved)
        if FLOW in resolved and "pulse_volume" in resolved:
            resolved["duration"] = resolved[FLOW].clock_time(resolved["duration"])
        return resolved

    def evaluate(self, values: Mapping[str, Any], doubtful: Collection[str] = ()) -> Array:
        """The fast path of a fit: converted arguments, no checks, and NaN where a rule is broken.

        Only the `doubtful` arguments may lie outside their domains, which gives NaN too.
        Parameter sets run along the first axis, with shape (sets, 1), and observations along the last.
        """
        with np.errstate(all="ignore"):
            resolved = self.resolve(values)
            checks = [rule(resolved) for rule in self.rules if rule.applies(resolved)]
            checks += [self.argument(name).domain.contains(resolved[name]) for name in doubtful]
            allowed = np.asarray(np.atleast_2d(functools.reduce(np.logical_and, checks, True)).all(axis=-1))
            if allowed.all():
                return self._compute(resolved)
            if not allowed.any():
                return np.full((len(allowed), 1), np.nan)
            batched = [name for name, value in resolved.items() if self._is_number(name, value) and value.ndim == 2]
            part = np.atleast_2d(self._compute(resolved | {name: resolved[name][allowed] for name in batched}))
        result = np.full((len(allowed), part.shape[-1]), np.nan)
        result[allowed] = part
        return result

    def derive(self, values: Mapping[str, Any]) -> Iterator[tuple[str, Argument, Array]]:
        """Name, description and value of each quantity that follows from these arguments."""
        resolved = self.resolve(values)
        for stand_in in self.stand_ins:
            form, replaced = stand_in.inputs[0], stand_in.replaces
            if form in values and (replaced == "v" or not self._is_place(replaced)):
                yield replaced, self.argument(replaced), resolved[replaced]
            elif form in OTHER_FORMS and replaced in values and np.all(values[replaced]):
                yield form, self.argument(form), OTHER_FORMS[form](resolved)
        for name, quantity in self.derived.items():
            if name not in values and quantity.applies(resolved):
                yield name, Argument(quantity.meaning, quantity.dimension), quantity(resolved)

    def ends_within(self, coordinate: str, resolved: Mapping[str, Any]) -> tuple[Array, Array]:
        """Of the part of each sample that lies in the medium, as the coordinate's domain and the rules bound it."""
        rules = [rule for rule in self.rules if coordinate in rule.inputs and rule.applies(resolved)]

        def is_inside(place: Array) -> Array:
            checks = (rule({**resolved, coordinate: place}) for rule in rules)
            return np.asarray(
                functools.reduce(np.logical_and, checks, self.argument(coordinate).domain.contains(place))
            )

        return extents.ends_within(resolved[coordinate], resolved[extents.extent_of(coordinate)], is_inside)

    def _compute(self, resolved: Mapping[str, Any]) -> Array:
        result = self._over_extents(resolved, [extent for extent in self.extents if extent in resolved])
        added = {name: resolved[name] for name in ("t", *self._added) if name in resolved}
        return np.asarray(readings.reading(result, added))

    def _over_extents(self, resolved: Mapping[str, Any], spanned: Sequence[str]) -> Array:
        """The mean over the first of these extents, of the means over the others."""
        if not spanned:
            return self._at_points(resolved)
        (extent, *others), name = spanned, self.extents[spanned[0]]
        rest = {key: value for key, value in resolved.items() if key != extent}
        if not resolved[extent].any():
            return self._over_extents(rest, others)
        low, high = self.ends_within(name, resolved)
        if extent in self._exact_means:
            return self._over_extents(rest | {name: (low + high) / 2, extent: high - low}, others)
        numbers = {key: np.asarray(value) for key, value in rest.items() if self._is_number(key, value)}
        accuracy = max(self.accuracy, self.changing.accuracy if self.changing and FLOW in resolved else 0)
        return extents.mean_over(
            name, lambda **at: self._over_extents(rest | at, others), accuracy, low, high, **numbers
        )

    def _at_points(self, resolved: Mapping[str, Any]) -> Array:
        own = {name: value for name, value in resolved.items() if name not in self._added and name != FLOW}
        own |= {extent: resolved[extent] for extent in self._exact_means if extent in resolved}
        if self.changing and FLOW in resolved:
            return self.changing.compute(self.equation, own, resolved)
        if "t0" in self._added and "t" in own and resolved["t0"].any():
            own["t"] = own["t"] - resolved["t0"]
        return self.equation(**own)

    @functools.cached_property
    def _converted_defaults(self) -> dict[str, Any]:
        return self.convert(self.defaults)

    def _is_place(self, name: str) -> bool:
        return self.argument(name).kind == "coordinate"

    def _is_number(self, name: str, value: Any) -> bool:
        return name != FLOW and self.argument(name).is_numeric and not isinstance(value, History)

    def _convert(self, name: str, value: Any) -> Any:
        argument = self.argument(name)
        if argument.kind == "option":
            if not isinstance(value, str) or value not in argument.choices:
                raise DomainError(f"{name} cannot be {value!r}. {suggestion(str(value), argument.choices)}")
            return value
        is_changing = (
            is_history(value) if argument.kind == "number_or_history" else self.changing and is_a_flow(name, value)
        )
        if argument.kind == "history" or is_changing:
            return History.parse(name, value)
        if is_a_flow(name, value) and not isinstance(value, tuple):
            raise DomainError(f"{self.name} needs a steady flow; give one value for {name}.")
        try:
            if argument.kind == "strips" and len(set(map(len, value))) > 1:
                value = [(*strip, 0, np.inf) if len(strip) == 4 else strip for strip in value]  # the whole breadth
            return np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise DomainError(f"{name} ({argument.meaning}) must be given in plain numbers, not {value!r}.") from None

    def _ways_to_give(self, name: str) -> str:
        if name not in self.arguments:
            return f"{name}, which it does not take,"
        others = "".join(f"; or {form}" for form in self.forms_of(name))
        return f"{name} ({self.arguments[name].meaning}{others})"

    def _signature(self) -> inspect.Signature:
        replaceable = {stand_in.replaces for stand_in in self.stand_ins}
        needed = set(self.required) - replaceable
        keyword = inspect.Parameter.KEYWORD_ONLY
        return inspect.Signature(
            [
                inspect.Parameter(name, keyword, default=inspect.Parameter.empty if name in needed else default)
                for name, default in ((name, self.defaults.get(name)) for name in (*self._own, *self._added))
            ]
        )


def model(**declaration: Any) -> Callable[[Callable[..., Array]], Model]:
    """Declare a function of keywords as a model, so that it can be fitted, listed and given units.

    The function receives NumPy arrays that broadcast. Arguments with the usual names (x, t, v, DL …) are known;
    describe any other in `arguments`. Dispersivities, `half_life`, `calibration`, `background`, `t0`, map
    coordinates and the extents of samples are added for it. A numerical solution declares its `accuracy`, as a share
    of its output.

    >>> @model(arguments={"mixing_time": Argument("volume over flow rate", "T")})
    ... def mixing_cell(*, t, mixing_time, c0=1.0):
    ...     return c0 * (1 - np.exp(-t / mixing_time))
    >>> float(mixing_cell(t=2, mixing_time=2).round(4))
    0.6321
    """

    def declare(equation: Callable[..., Array]) -> Model:
        declared = Model(equation, **declaration)
        taken = MODELS.get(declared.name)
        if taken and taken.is_built_in and taken.__module__ != declared.__module__:
            raise DomainError(f"A built-in model is called {declared.name}; give your function another name.")
        MODELS[declared.name] = declared
        return declared

    return declare


def formula(**declaration: Any) -> Callable[[Callable[..., Array]], Model]:
    """Give a function the checks and stand-ins of a model, without listing it as one."""
    return functools.partial(Model, **declaration)
