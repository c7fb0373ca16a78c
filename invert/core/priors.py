"""Free parameters, their priors, and the coordinates in which they are searched and sampled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Struct, structs
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtr, ndtri

from forward.argument import Argument, Array, Guess
from invert.case import Earlier, Free, PriorName, about
from invert.core.population import Population
from invert.errors import InputError
from invert.formatting import in_words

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
    fades_below: Annotated[float | None, about("below this, a default prior turns uniform in the value")] = None
    fades_above: Annotated[float | None, about("above this, it turns uniform in the inverse")] = None

    @property
    def is_logarithmic(self) -> bool:
        return self.prior in ("loguniform", "lognormal")

    @property
    def is_bell(self) -> bool:
        return self.prior in _NEEDS

    def standardise(self, value: Array | float) -> Array:
        centre, spread = self._centre_and_spread
        return np.asarray(((np.log(value) if self.is_logarithmic else value) - centre) / spread)

    @property
    def fades(self) -> bool:
        return bool(self.fades_below or self.fades_above)

    def fading(self, value: Array) -> Array:
        """The factor by which the density is thinned towards its ends."""
        below = 1 / (1 + self.fades_below / value) if self.fades_below else np.ones(np.shape(value))
        return below / (1 + value / self.fades_above) if self.fades_above else below

    def cdf(self, value: Array) -> Array:
        if self.fades:
            grid = np.geomspace(self.min, self.max, 2000)
            mass = cumulative_trapezoid(self.fading(grid), initial=0)
            return np.interp(value, grid, mass / mass[-1])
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
    is_default: tuple[bool, bool] = (False, False)  # for each end of the range: whether it is merely ours
    is_rough: bool = False  # set as mean ± sd
    earlier: Earlier | None = None  # the fit whose posterior is its prior

    @property
    def is_measured(self) -> bool:
        """Whether its prior is a measurement, and no mere belief."""
        return self.is_rough or self.earlier is not None

    def correlation(self, other: Parameter) -> float:
        """Between two priors, which is none unless one fit gave both."""
        if self.earlier and other.earlier and self.earlier.result == other.earlier.result:
            own, theirs = self.earlier.correlations.get(other.name), other.earlier.correlations.get(self.name)
            return (own + theirs) / 2 if own and theirs else 0.0
        return 0.0

    @property
    def in_logarithm(self) -> bool:
        """Products such as v / R then trace straight lines, whatever the prior."""
        return self.prior.min > 0 and (
            self.prior.is_logarithmic or self.is_rough or not self.argument.domain.contains(0.0)
        )


def make_parameter(name: str, argument: Argument, wish: Free, guess: Guess) -> Parameter:
    """Complete what the user said about a parameter from what the data suggest."""
    kind: PriorName = wish.prior or ("loguniform" if argument.scale == "log" else "uniform")
    if argument.period:
        wish, guess = _wrapped(wish, guess, argument.period)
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
    start, guessed = (min(max(value, low), high) for value in starts)
    is_ours = (low != wish.min and low > argument.domain.low, wish.max is None and high < argument.domain.high)
    return Parameter(
        name,
        argument,
        prior,
        start,
        guessed,
        (False, False) if wish.prior or argument.has_natural_range else is_ours,
        wish.rough,
        wish.earlier,
    )


def _wrapped(wish: Free, guess: Guess, period: float) -> tuple[Free, Guess]:
    """An angle's range is one turn about its start, or a sector, which may run through north as 350 to 10 does."""
    if wish.mean is not None:
        return wish, guess
    start, low, high = guess.start if wish.start is None else wish.start, wish.min, wish.max
    if low is None and high is not None:
        low = high - period
    if low is None or high is None or high - low >= period:
        low, high = start - period / 2, start + period / 2
    high += period * (high < low)
    starts = (value + period * round(((low + high) / 2 - value) / period) for value in (start, guess.start))
    start, guessed = (min(max(value, low), high) for value in starts)
    return structs.replace(wish, min=low, max=high, start=start), Guess(guessed, low, high)


class Bells:
    """Normal and lognormal priors, as one multivariate normal."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self._priors, self._whitening = [one.prior for one in parameters], None
        correlations = np.array([[one.correlation(other) for other in parameters] for one in parameters])
        if correlations.any():
            try:
                self._whitening = np.linalg.inv(np.linalg.cholesky(correlations + np.eye(len(parameters)))).T
            except np.linalg.LinAlgError:
                names = in_words(one.name for one in parameters if one.earlier)
                raise InputError(f"By their priors, {names} follow from each other; fix or tie one.") from None

    def roots(self, values: Array) -> Array:
        """Their squares add up to -2 log prior. Each is that of its parameter, given those before it."""
        w = np.empty(values.shape)
        for column, prior in enumerate(self._priors):
            w[:, column] = prior.standardise(values[:, column])
        return w if self._whitening is None else w @ self._whitening


class Space:
    """The coordinates u of a list of parameters: logarithms, or twentieths of the range, so that 1 is a long step."""

    def __init__(self, parameters: Sequence[Parameter], populations: Sequence[Population] = ()) -> None:
        self.parameters, self.populations = list(parameters), populations
        self.names = [parameter.name for parameter in parameters]
        self.in_logarithm = np.array([parameter.in_logarithm for parameter in parameters])
        self._unit = np.array([(p.prior.max - p.prior.min) / 20 for p in parameters])
        self._ends = np.array([(p.prior.min, p.prior.max) for p in parameters]).T
        self.low, self.high = self.to_u(self._ends)
        self.start, self.guess = self.to_u(np.array([(p.start, p.guess) for p in parameters]).T)
        self._shaped = [
            (column, p)
            for column, p in enumerate(parameters)
            if p.prior.is_bell or p.prior.fades or p.in_logarithm != p.prior.is_logarithmic
        ]
        self._is_bell = np.array([p.prior.is_bell for p in parameters], bool)
        self._is_measured = np.array([p.is_measured for p in parameters], bool)
        self._bells = Bells([p for p in parameters if p.prior.is_bell])
        self._measurements = Bells([p for p in parameters if p.is_measured])

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    def bounds(self) -> tuple[Array, Array]:
        return self.low, self.high

    @property
    def is_flat(self) -> bool:
        return not (self._shaped or self.populations)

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

    def covariances(self, information: Array) -> Array:
        """The inverse of each matrix, with the variance of a flat prior wherever it holds no information."""
        information = information + np.diag(12 / (self.high - self.low) ** 2)
        size = np.sqrt(np.diagonal(information, axis1=1, axis2=2))
        scale = size[:, :, None] * size[:, None, :]
        precision, axes = np.linalg.eigh(information / scale)
        return (axes / np.maximum(precision, 1e-13)[:, None]) @ axes.mT / scale

    def prior_terms(self, u: Array) -> tuple[Array, Array]:
        """The log prior of u, up to a constant, as -(the sum of w² / 2, plus rest)."""
        values = u if self.is_flat else self.to_values(u)
        w, rest = self._bells.roots(values[:, self._is_bell]), np.zeros((len(u), 1))
        for column, parameter in self._shaped:
            if parameter.in_logarithm and not parameter.prior.is_logarithmic:
                rest[:, 0] -= u[:, column]
            rest[:, 0] -= np.log(parameter.prior.fading(values[:, column]))
        return np.hstack([w, *(population.roots(values) for population in self.populations)]), rest

    def measured_terms(self, u: Array) -> Array:
        """How far the rough values, and those of an earlier fit, lie from what was measured, in standard deviations."""
        return self._measurements.roots(self.to_values(u)[:, self._is_measured])


def _check(name: str, argument: Argument, wish: Free, kind: str) -> None:
    for prior, keys in _NEEDS.items():
        given = [getattr(wish, key) is not None for key in keys]
        if not all(given) if kind == prior else any(given):
            raise InputError(f'The prior of {name} is incomplete: prior = "{prior}" goes with {" and ".join(keys)}.')
    if (wish.sd is not None and not wish.sd > 0) or (wish.factor is not None and not wish.factor > 1):
        raise InputError(f"The prior of {name} has no width: sd must exceed 0, and factor must exceed 1.")
    if wish.rough and kind != "normal":
        raise InputError(f'A rough value has a normal prior; set it as {name} = "30±0.5" instead.')
    if wish.earlier and kind not in _NEEDS:
        raise InputError(f"The prior of {name} is from an earlier fit, and must be normal or lognormal.")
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
