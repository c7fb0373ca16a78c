"""A member of a decay chain: any linear model, fed by the decay of its ancestors (Sun et al. 1999).

With one R for all, the chain solves the single solute's equation with the matrix A of its rates and yields in place of
the decay rate. So the members are F(A) times their sources, where F(λ) is the model's response to a unit source.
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
_NO_DECAY = 1e-60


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
        rates = [_rate(member) for member in line]
        nodes, yields = _apart(rates, self._least_gap), [member["yield"] for member in line[1:]]
        strength = source_among(line[0])
        transport = {name: value for name, value in own.items() if name not in (*RATES, *readings.ARGUMENTS)}
        total: Any = 0.0
        for source, sizes in _sources(line, strength):
            for node, weight in zip(nodes, _weights(rates, yields, nodes, sizes), strict=True):
                single = self.alone.resolve(transport | {"decay": node, strength: source})
                total = total + weight * self.alone._compute(single)  # noqa: SLF001 (of its own kind)
        # What the differences leave below zero is rounding.
        return np.asarray(readings.reading(np.maximum(total, 0), own))


def _rate(member: Mapping[str, Array]) -> Array:
    rate = math.log(2) / member["half_life"] if "half_life" in member else member.get("decay", 0.0)
    return np.maximum(rate, _NO_DECAY)


def _sources(line: Sequence[Mapping[str, Any]], strength: str) -> Iterator[tuple[Any, list[Any]]]:
    """Each course in time, with its size for every member. All plain numbers share one."""
    given = [member.get(strength, 0.0 if at else 1.0) for at, member in enumerate(line)]
    yield np.ones(()), [0.0 if isinstance(one, History) else one for one in given]
    for history in (one for one in given if isinstance(one, History)):
        yield history, [float(one is history) for one in given]


def _weights(rates: Sequence[Array], yields: Sequence[Array], nodes: Array, sources: list[Any]) -> Iterator[Array]:
    """Of each F(node) in the last member: Lagrange's polynomial of A, times the sources."""
    for at, node in enumerate(nodes):
        members = sources
        for other in np.delete(nodes, at, axis=0):
            formed = [0.0, *(share * rate * one for share, rate, one in zip(yields, rates, members, strict=False))]
            members = [
                ((rate - other) * one - gain) / (node - other)
                for rate, one, gain in zip(rates, members, formed, strict=True)
            ]
        yield members[-1]


def _apart(rates: Sequence[Array], gap: float) -> Array:
    """The nearest rates whose logarithms are at least `gap` apart, by the min-max formula of isotonic regression."""
    logarithms, count = np.sort(np.log(np.broadcast_arrays(*rates)), axis=0), len(rates)
    shifted = [one - at * gap for at, one in enumerate(logarithms)]

    def level(at: int) -> Array:
        means = [[np.mean(shifted[i : j + 1], axis=0) for j in range(at, count)] for i in range(at + 1)]
        return np.asarray(np.min(means, axis=1).max(axis=0))

    return np.exp([level(at) + at * gap for at in range(count)])
