"""Free parameters, their priors, and the coordinates in which they are searched and sampled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct
from scipy.special import ndtr, ndtri

from forward.argument import Argument, Array, Guess
from invert.case import Free, PriorName
from invert.errors import InputError

_NEEDS = {"normal": ("mean", "sd"), "lognormal": ("median", "factor")}
_REACH = 8  # standard deviations beyond which a bell-shaped prior is cut off


class Prior(Struct, frozen=True, omit_defaults=True):
    """A distribution cut off at `min` and `max`; a lognormal's `factor` is its geometric standard deviation."""

    prior: PriorName
    min: float
    max: float
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    factor: float | None = None

    @property
    def is_logarithmic(self) -> bool:
        return self.prior in ("loguniform", "lognormal")

    @property
    def is_bell(self) -> bool:
        return self.prior in _NEEDS

    def standardise(self, value: Array | float) -> Array:
        centre, spread = self._centre_and_spread
        return np.asarray(((np.log(value) if self.is_logarithmic else value) - centre) / spread)

    def cdf(self, value: Array) -> Array:
        z = self.standardise(value)
        low, high = self._cut
        return (ndtr(z) - low) / (high - low) if self.is_bell else z

    def quantile(self, share: Array) -> Array:
        (low, high), (centre, spread) = self._cut, self._centre_and_spread
        value = centre + spread * (ndtri(low + share * (high - low)) if self.is_bell else share)
        return np.exp(value) if self.is_logarithmic else value

    @property
    def _cut(self) -> Array:
        return ndtr(self.standardise(np.array([self.min, self.max])))

    @property
    def _centre_and_spread(self) -> tuple[float, float]:
        if self.mean is not None and self.sd:
            return self.mean, self.sd
        if self.median and self.factor:
            return math.log(self.median), math.log(self.factor)
        if self.is_logarithmic:
            return math.log(self.min), math.log(self.max / self.min)
        return self.min, self.max - self.min


@dataclass(frozen=True)
class Parameter:
    name: str
    argument: Argument
    prior: Prior
    start: float
    guess: float  # from the data; searched too, in case the start that the user gave is poor

    @property
    def in_logarithm(self) -> bool:
        """Products such as v / R then trace straight lines, whatever the prior."""
        return self.prior.min > 0 and (self.prior.is_logarithmic or not self.argument.domain.contains(0.0))


def make_parameter(name: str, argument: Argument, wish: Free, guess: Guess) -> Parameter:
    """Complete what the user said about a parameter from what the data suggest."""
    kind: PriorName = wish.prior or ("loguniform" if argument.scale == "log" else "uniform")
    _check(name, argument, wish, kind)
    start, low, high = guess
    if wish.mean is not None and wish.sd:
        start, low, high = wish.mean, wish.mean - _REACH * wish.sd, wish.mean + _REACH * wish.sd
    elif wish.median and wish.factor:
        start, low, high = wish.median, wish.median / wish.factor**_REACH, wish.median * wish.factor**_REACH
    else:
        # The default range grows to hold whatever the user named, with room to spare.
        for named in (value for value in (wish.min, wish.max, wish.start) if value is not None):
            if kind != "loguniform":
                low, high = min(low, named - (high - low) / 4), max(high, named + (high - low) / 4)
            elif named > 0:
                low, high = min(low, named / 1000), max(high, named * 1000)
    needs_positive = kind in ("loguniform", "lognormal") or not argument.domain.contains(0.0)
    high = min(high, argument.domain.high) if wish.max is None else wish.max
    if wish.min is not None and (wish.min > 0 or not needs_positive):
        low = wish.min
    low = max(low, argument.domain.low)
    if needs_positive and low <= 0:
        low = high * 1e-8
    if not low < high:
        raise InputError(f"The prior and bounds of {name} leave it no room ({low:g} to {high:g}); widen them.")
    prior = Prior(kind, low, high, wish.mean, wish.sd, wish.median, wish.factor)
    starts = (start if wish.start is None else wish.start, guess.start)
    return Parameter(name, argument, prior, *(min(max(value, low), high) for value in starts))


class Space:
    """The coordinates u of a list of parameters: logarithms, or twentieths of the range, so that 1 is a long step."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = list(parameters)
        self.names = [parameter.name for parameter in parameters]
        self.in_logarithm = np.array([parameter.in_logarithm for parameter in parameters])
        self._unit = np.array([(p.prior.max - p.prior.min) / 20 for p in parameters])
        self._ends = np.array([(p.prior.min, p.prior.max) for p in parameters]).T
        self.low, self.high = self.to_u(self._ends)
        self.start, self.guess = self.to_u(np.array([(p.start, p.guess) for p in parameters]).T)
        self._shaped = [
            (column, p)
            for column, p in enumerate(parameters)
            if p.prior.is_bell or p.in_logarithm != p.prior.is_logarithmic
        ]

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    def is_flat(self) -> bool:
        return not self._shaped

    def to_u(self, values: Array) -> Array:
        return np.where(self.in_logarithm, np.log(np.where(self.in_logarithm, values, 1)), values / self._unit)

    def to_values(self, u: Array) -> Array:
        values = np.where(self.in_logarithm, np.exp(np.where(self.in_logarithm, u, 0)), u * self._unit)
        return np.minimum(np.maximum(values, self._ends[0]), self._ends[1])

    def slope(self, u: Array) -> Array:
        """d value / d u."""
        return np.where(self.in_logarithm, self.to_values(u), self._unit)

    def by_name(self, u: Array) -> dict[str, Array]:
        """Each parameter of the sets `u`, as a column."""
        return dict(zip(self.names, self.to_values(u).T[..., None], strict=True))

    def contains(self, u: Array) -> Array:
        return np.asarray(((u >= self.low) & (u <= self.high)).all(axis=-1))

    def prior_terms(self, u: Array) -> tuple[Array, Array]:
        """The log prior of u, up to a constant, as the sum of -(w² / 2 + log_scale)."""
        w, log_scale = np.zeros((2, len(u), len(self._shaped)))
        for term, (column, parameter) in enumerate(self._shaped):
            if parameter.prior.is_bell:
                w[:, term] = parameter.prior.standardise(self.to_values(u)[:, column])
            if parameter.in_logarithm and not parameter.prior.is_logarithmic:
                log_scale[:, term] = -u[:, column]
        return w, log_scale


def _check(name: str, argument: Argument, wish: Free, kind: str) -> None:
    for prior, keys in _NEEDS.items():
        given = [getattr(wish, key) is not None for key in keys]
        if not all(given) if kind == prior else any(given):
            raise InputError(f'The prior of {name} is incomplete: prior = "{prior}" goes with {" and ".join(keys)}.')
    if (wish.sd is not None and not wish.sd > 0) or (wish.factor is not None and not wish.factor > 1):
        raise InputError(f"The prior of {name} has no width: sd must exceed 0, and factor must exceed 1.")
    if wish.median is not None and not wish.median > 0:
        raise InputError(f"The median of {name} must be positive for a lognormal prior; use a normal one.")
    for key in ("min", "max", "start", "mean", "median"):
        value = getattr(wish, key)
        is_open_end = key == "min" and value == argument.domain.low
        if value is not None and not (argument.domain.contains(value) or is_open_end):
            raise InputError(f"The {key} of {name} ({argument.meaning}) must be {argument.domain}, not {value:g}.")
    in_order = [value for value in (wish.min, wish.start, wish.max) if value is not None]
    if in_order != sorted(in_order):
        raise InputError(f"{name} needs min <= start <= max, but has {', '.join(f'{v:g}' for v in in_order)}.")
