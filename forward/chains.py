"""A member of a decay chain: any linear model, fed by the decay of its ancestors (Sun et al. 1999).

With one R for all, each source adds a divided difference of F over the rates from its own member to this one, where
F(λ) is the model's response to a unit source at the decay rate λ.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forward import readings
from forward.argument import NON_NEGATIVE, Argument, Array, DomainError, Guess
from forward.declaration import Model
from forward.history import History

SOURCES = ("area", "mass", "rate", "amount", "total", "c0")  # the first that is given is the strength
RATES = ("decay", "half_life")
INHERITED = (*RATES, "yield", *SOURCES)  # what a member's descendants must know of it
OWN = (*INHERITED, "background", "background_slope", "calibration")

_YIELD = Argument(
    "mass formed for a mass of the parent that decays",
    "1",
    NON_NEGATIVE,
    guess=lambda _: Guess(0.7, 0.01, 2),
    has_natural_range=True,
)
_NOT_IN_A_CHAIN = ("ci", "decay_immobile", "mu1", "mu2")
_NO_DECAY = 1e-40


def of_ancestor(generations: int, name: str) -> str:
    return f"{'parent_' * generations}{name}"


def is_inherited(name: str) -> bool:
    return name.startswith("parent_")


def source_among(names: Collection[str]) -> str:
    return next(name for name in SOURCES if name in names or name == "c0")


def can_be_chained(model: Model) -> bool:
    is_linear = not (model.changing and model.changing.is_always_solved)
    return is_linear and model.takes("decay") and model.output({}).dimension == "C" and any(map(model.takes, SOURCES))


@functools.cache
def member_of(model: Model, ancestors: int) -> Member:
    if isinstance(model, Member):
        return member_of(model.alone, ancestors)
    if not can_be_chained(model):
        raise DomainError(f"{model.name} cannot carry a decay chain, which needs a linear model with decay.")
    return Member(model, ancestors)


class Member(Model):
    """It also takes `yield`, and its ancestors' rates, yields and sources, as `parent_decay`, `parent_parent_c0` …"""

    def __init__(self, alone: Model, ancestors: int) -> None:
        vars(self).update(vars(alone))
        self.alone, self.ancestors = alone, ancestors
        described = {**alone.arguments, "yield": _YIELD}
        self._inherited = {
            of_ancestor(up, name): replace(one, meaning=f"{'parent’s ' * up}{one.meaning}", is_found_by_name=False)
            for up in range(1, ancestors + 1)
            for name, one in described.items()
            if name in INHERITED
        }
        self.arguments = {name: one for name, one in described.items() if name not in _NOT_IN_A_CHAIN} | self._inherited
        self.hints = alone.hints | dict.fromkeys(_NOT_IN_A_CHAIN, "A member of a chain cannot have it.")
        self.defaults = {name: value for name, value in alone.defaults.items() if name in self.arguments}
        self.exclusive = [
            *alone.exclusive,
            *([of_ancestor(up, one) for one in RATES] for up in range(1, ancestors + 1)),
        ]
        vars(self).pop("_converted_defaults", None)
        # Nearly equal rates are moved apart by this share, whose square is the error that rounding then matches.
        self._least_gap = alone.accuracy ** (1 / (ancestors + 2))
        if ancestors:
            self.accuracy, self.injected = max(alone.accuracy, self._least_gap**2), None
            self.derived = {name: one for name, one in alone.derived.items() if name != "mass_recovery"}

    def __reduce_ex__(self, protocol: Any) -> Any:
        return member_of, (self.alone, self.ancestors)

    def check_names(self, names: Collection[str], histories: Collection[str] = ()) -> None:
        super().check_names(names, histories)
        if self.ancestors and "yield" not in names:
            raise DomainError("A product of decay needs its yield.")

    def derive(self, values: Mapping[str, Any]) -> Iterator[tuple[str, Argument, Array]]:
        yield from super().derive(values)
        if "yield" in values and np.ndim(values["yield"]) == 0:
            yield "yield", _YIELD, values["yield"]

    def _compute(self, resolved: Mapping[str, Any]) -> Array:
        own = {name: value for name, value in resolved.items() if name not in (*self._inherited, "yield")}
        line = [
            {name: resolved[key] for name in INHERITED if (key := of_ancestor(up, name)) in resolved}
            for up in range(self.ancestors, -1, -1)
        ]
        strength, rates = source_among(line[0]), [_rate(member) for member in line]
        transport = {name: value for name, value in own.items() if name not in (*RATES, *readings.ARGUMENTS)}
        responses: dict[tuple[bytes, History | None], Array] = {}

        def response(rate: Array, history: History | None) -> Array:
            if (key := (np.asarray(rate).tobytes(), history)) not in responses:
                single = self.alone.resolve(transport | {"decay": np.asarray(rate), strength: history or np.ones(())})
                responses[key] = self.alone._compute(single)  # noqa: SLF001 (of its own kind)
            return responses[key]

        total: Any = 0.0
        for first, member in enumerate(line):
            source = member.get(strength, 0.0 if first else 1.0)
            size, history = (1.0, source) if isinstance(source, History) else (source, None)
            for rate, product in zip(rates[first:-1], line[first + 1 :], strict=True):
                size = size * rate * product["yield"]
            nodes = _apart(rates[first:], self._least_gap)
            for at, node in enumerate(nodes if np.any(size) or not first else ()):
                total = total + size / np.prod(np.delete(nodes, at, axis=0) - node, axis=0) * response(node, history)
        # What the differences leave below zero is rounding.
        return np.asarray(readings.reading(np.maximum(total, 0), own))


def _rate(member: Mapping[str, Array]) -> Array:
    rate = math.log(2) / member["half_life"] if "half_life" in member else member.get("decay", 0.0)
    return np.maximum(rate, _NO_DECAY)


def _apart(rates: Sequence[Array], gap: float) -> Array:
    """The nearest rates whose logarithms are at least `gap` apart, by the min-max formula of isotonic regression."""
    given, count = np.array(np.broadcast_arrays(*rates)), len(rates)
    order = np.argsort(given, axis=0)
    shifted = [one - at * gap for at, one in enumerate(np.log(np.take_along_axis(given, order, axis=0)))]

    def level(at: int) -> Array:
        means = [[np.mean(shifted[i : j + 1], axis=0) for j in range(at, count)] for i in range(at + 1)]
        return np.asarray(np.min(means, axis=1).max(axis=0))

    moves = np.array([level(at) - shifted[at] for at in range(count)])
    return np.asarray(given * np.exp(np.take_along_axis(moves, np.argsort(order, axis=0), axis=0)))
