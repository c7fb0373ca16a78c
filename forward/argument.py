"""The vocabulary in which a model describes its arguments."""

from __future__ import annotations

import difflib
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Kind = Literal["number", "coordinate", "option", "history", "number_or_history", "strips"]
Topic = Literal["source", "setting", "flow", "transport", "reading"]


class DomainError(ValueError):
    """A model was given arguments for which it is not defined."""


@dataclass(frozen=True)
class Domain:
    """An interval of finite numbers; `includes_low` tells whether its lower end belongs to it."""

    low: float = -math.inf
    high: float = math.inf
    includes_low: bool = True

    def contains(self, value: Array | float) -> Array:
        above = value >= self.low if self.includes_low else value > self.low
        return np.isfinite(value) & above & (value <= self.high)

    def __str__(self) -> str:
        limits = []
        if self.low > -math.inf:
            limits.append(f"{'at least' if self.includes_low else 'greater than'} {self.low:g}")
        if self.high < math.inf:
            limits.append(f"at most {self.high:g}")
        return " and ".join(limits) or "a finite number"


REAL = Domain()
POSITIVE = Domain(0, includes_low=False)
NON_NEGATIVE = Domain(0)
FRACTION = Domain(0, 1, includes_low=False)


class Guess(NamedTuple):
    """Where the search starts, and the range of the default prior."""

    start: float
    low: float
    high: float

    @classmethod
    def around(cls, start: float, below: float = 4, above: float = 4) -> Guess:
        """A range of so many decades below and above a positive start."""
        return cls(start, start / 10**below, start * 10**above)


class Front(NamedTuple):
    """Where and when the strongest front passes, and its width as a share of its travel."""

    distance: float
    time: float
    relative_width: float


class Clues(Protocol):
    """What an argument's `guess` may ask of a data set. Every answer follows a change of units."""

    known: Mapping[str, Any]
    observed: Array  # over the calibration, if that is known

    @property
    def names(self) -> Collection[str]:
        """The arguments that are known or free."""

    @property
    def arguments(self) -> Collection[str]:
        """All that the model takes."""

    @property
    def number(self) -> int:
        """That of the numbered argument whose guess is wanted: 2 for v_2."""

    @property
    def level(self) -> float:
        """The largest observation."""

    @property
    def distance(self) -> float:
        """A typical length along the flow."""

    @property
    def time(self) -> float:
        """A typical travel time."""

    @property
    def front(self) -> Front:
        """The half-way point of the first rise (or fall) on the curve that holds the largest observation."""

    def guess(self, name: str) -> Guess:
        """The start and default range of one argument."""

    def given(self, name: str) -> float | None:
        """The typical size of a known argument, also one known through a stand-in; None if unknown or zero."""

    def typical(self, name: str) -> float:
        """The typical size of an argument: as known, or else as guessed."""

    def amplitude(self, name: str) -> float:
        """The value of a source strength at which the model, with the other starts, reaches the data's level."""


@dataclass(frozen=True)
class Argument:
    """One argument of a model, or its output.

    `dimension` combines length L, time T and concentration C, as in "L^2/T"; a mass is "C*L^3". S is an
    instrument's signal, which is a concentration unless it has a calibration. A dimension in brackets, such as
    "[deg]", names a unit that holds whatever the other units are.
    `scale` says whether the default prior is uniform in the logarithm or in the value.
    Without a `guess`, the start follows from the dimension and the scales of the data.
    `topic` is the part of an experiment that it describes, where its dimension would mislead.
    """

    meaning: str
    dimension: str = "1"
    domain: Domain = POSITIVE
    scale: Literal["log", "linear"] = "log"
    kind: Kind = "number"
    choices: tuple[str, ...] = ()
    guess: Callable[[Clues], Guess] | None = None
    period: float | None = None
    is_found_by_name: bool = True  # false where a column of that name usually holds something else
    has_natural_range: bool = False  # the range of the guess is what nature allows, so it never grows
    is_cumulative: bool = False  # of an output that adds up over time, as its errors then do
    topic: Topic | None = None

    @property
    def part(self) -> Topic:
        """The topic, as declared or by the dimension."""
        *_, concentration, signal = powers_with_signal(self.dimension)
        if self.topic or signal or concentration > 0:
            return self.topic or ("reading" if signal else "source")
        if self.dimension in ("L/T", "L^3/T"):
            return "flow"
        return "setting" if self.dimension == "L" or self.kind in ("coordinate", "option") else "transport"

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "coordinate", "number_or_history")


def powers(dimension: str) -> tuple[float, float, float]:
    """The exponents of length, time and concentration, as which a signal counts.

    >>> powers("C*L^3/T")
    (3, -1, 1)
    """
    length, time, concentration, signal = powers_with_signal(dimension)
    return length, time, concentration + signal


@cache
def powers_with_signal(dimension: str) -> tuple[float, float, float, float]:
    if dimension.startswith("["):
        return 0, 0, 0, 0
    exponents: dict[str, float] = {"L": 0, "T": 0, "C": 0, "S": 0, "1": 0}
    for position, part in enumerate(dimension.replace(" ", "").split("/")):
        for factor in part.split("*"):
            base, _, exponent = factor.partition("^")
            if base not in exponents:
                raise ValueError(f"Cannot read the dimension {dimension!r}: build it from L, T and C, as in 'L^2/T'.")
            exponents[base] += (float(exponent) if "." in exponent else int(exponent or 1)) * (-1 if position else 1)
    return exponents["L"], exponents["T"], exponents["C"], exponents["S"]


@dataclass(frozen=True)
class Formula:
    """A function of some of a model's arguments, which it names in its own signature; with ** it takes them all."""

    function: Callable[..., Any]

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        return tuple(
            name for name, p in inspect.signature(self.function).parameters.items() if p.kind is not p.VAR_KEYWORD
        )

    @cached_property
    def required(self) -> tuple[str, ...]:
        return tuple(
            name
            for name, p in inspect.signature(self.function).parameters.items()
            if p.default is p.empty and name in self.inputs
        )

    @cached_property
    def _takes_all(self) -> bool:
        return len(self.inputs) < len(inspect.signature(self.function).parameters)

    def applies(self, values: Mapping[str, Any]) -> bool:
        return all(map(values.__contains__, self.required))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        if self._takes_all:
            return self.function(**values)
        return self.function(**{name: values[name] for name in self.inputs if name in values})


@dataclass(frozen=True)
class Rule(Formula):
    """A condition that ties arguments together. It is skipped while one of them is absent."""

    message: str


@dataclass(frozen=True)
class Derived(Formula):
    """A quantity that follows from the arguments and is reported with a fit."""

    meaning: str
    dimension: str = "1"


@dataclass(frozen=True)
class StandIn(Formula):
    """Another way to give the argument `replaces`; it is in use when its first input is given."""

    replaces: str


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that points from a mistyped name to the known ones."""
    names = list(known)
    by_lower_case = {known_name.lower(): known_name for known_name in names}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    listing = f"Choose from: {', '.join(names)}."
    return f"Did you mean {by_lower_case[nearest[0]]!r}? {listing}" if nearest else listing
