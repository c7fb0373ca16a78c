"""A case made ready to compute: which parameter feeds which argument, and the model's values for many sets at once."""

from __future__ import annotations

import copy
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from forward.argument import Array, DomainError, Guess
from forward.chains import is_inherited
from forward.clues import DataClues
from forward.flow import FLOW, Flow, at_first_flow
from forward.history import histories_in
from forward.numerics.effort import is_rough
from invert.case import Case, Experiment, Free, Units
from invert.core import progress
from invert.core.chains import with_ancestors
from invert.core.curves import Curves, arrange
from invert.core.derivatives import numerical_noise
from invert.core.priors import Parameter, Space, make_parameter
from invert.core.ties import Tie, parse_ties, with_ties
from invert.errors import InputError, as_input_error
from invert.messages import change
from invert.messages.parts import Command, Text
from invert.units import label

MAX_FREE_PARAMETERS = 100  # no sampler here converges beyond that
ELEMENTS_AT_ONCE = 12_000  # so that a model's intermediate arrays stay in the cache
_MOST_REMEMBERED = 2_400_000  # values, or 20 MB
_MOST_CHEAP_ROWS = 1000  # beyond which even a closed form takes longer than the sampler's own work

Values = Mapping[str, Array]  # by parameter name, each of shape (sets, 1)


def spread_evenly(sets: Values, count: int) -> Values:
    """At most so many of the sets."""
    rows = np.unique(np.linspace(0, len(next(iter(sets.values()))) - 1, count).astype(int))
    return {name: column[rows] for name, column in sets.items()}


@dataclass(frozen=True, eq=False)
class Part:
    """One experiment of a problem. `links` leads from a model argument to the parameter that fills it."""

    experiment: Experiment
    curves: Curves
    prefix: str
    links: dict[str, str]
    ties: dict[str, Tie] = field(default_factory=dict)

    @property
    def given(self) -> set[str]:
        """Every argument that has a value."""
        return {*self.known, *self.links, *self.ties}

    @property
    def spanned(self) -> list[str]:
        """The coordinates in which the samples have an extent."""
        model = self.experiment.model
        given = ((name, model.alternatives(extent) & self.given) for extent, name in model.extents.items())
        return [name for name, forms in given if any(np.any(self.known.get(form, True)) for form in forms)]

    @property
    def is_closed_form(self) -> bool:
        model = self.experiment.model
        return model.closed_form and self.given.isdisjoint(model.slow_with) and not self._is_stepped

    @property
    def accuracy(self) -> float:
        model = self.experiment.model
        return max(model.accuracy, model.changing.accuracy if model.changing and self._is_stepped else 0)

    @cached_property
    def _is_stepped(self) -> bool:
        return self.experiment.model.is_stepped(self._known_or_free)

    @property
    def _known_or_free(self) -> dict[str, Any]:
        return self.known | dict.fromkeys([*self.links, *self.ties])

    @cached_property
    def flow(self) -> Flow | None:
        """Its course, if it changes."""
        return at_first_flow(self.known).get(FLOW)

    def flow_caveat(self) -> str | None:
        """Raises for a flow that the model cannot follow."""
        changing = self.experiment.model.changing
        return changing.caveat(self.flow, self._known_or_free) if changing and self.flow else None

    @property
    def parameters(self) -> list[str]:
        """Those on which the model's values depend."""
        through_ties = (source for tie in self.ties.values() for source in tie.outside.values())
        return list(dict.fromkeys([*self.links.values(), *(one for one in through_ties if isinstance(one, str))]))

    @cached_property
    def known(self) -> dict[str, Any]:
        return self.experiment.known

    @cached_property
    def has_logarithms(self) -> bool:
        observed = self.experiment.observed
        return bool(observed.min() >= 0 and observed.max() > 0)

    @cached_property
    def is_logarithmic(self) -> bool:
        """True for a positive output that runs over decades by nature, such as a conductivity."""
        return self.experiment.model.output(self.known).scale == "log" and self.has_logarithms

    @cached_property
    def for_logarithms(self) -> Part:
        """This part with each zero as a non-detect, below the smallest positive value."""
        experiment, observed = self.experiment, self.experiment.observed
        if not (zero := observed == 0).any():
            return self
        limits = np.where(zero, observed[observed > 0].min(), observed)
        return replace(self, experiment=replace(experiment, observed=limits, censored=zero | ~experiment.detected))

    @cached_property
    def level(self) -> float:
        observed = self.experiment.observed
        return float(np.ptp(observed) or np.max(np.abs(observed)) or 1.0)

    @cached_property
    def robust_level(self) -> float:
        """The range of the values without lone extremes."""
        return float(np.ptp(median_filter(self.experiment.observed, 3, mode="mirror"))) or self.level

    def arguments(self, values: Values, /, **columns: Array) -> dict[str, Any]:
        arguments = self.known | {argument: values[name] for argument, name in self.links.items()} | columns
        return with_ties(self.experiment.model, self.ties, arguments, values)

    def evaluate(self, values: Values, /, **columns: Array) -> Array:
        progress.report()
        return self.experiment.model.evaluate(self.arguments(values, **columns), self.ties)

    def predict(self, values: Values) -> Array:
        """The model at every observation, as (sets, observations)."""
        columns = self.experiment.columns
        result = np.empty((len(next(iter(values.values()))), len(self.experiment.observed)))
        for first in range(0, result.shape[1], ELEMENTS_AT_ONCE):
            rows = slice(first, first + ELEMENTS_AT_ONCE)
            result[:, rows] = self.evaluate(values, **{name: column[rows] for name, column in columns.items()})
        return result

    def at(self, values: Values) -> Array:
        """The model at the points that `elsewhere` set, as (sets, points)."""
        sets = max(len(column) for column in values.values())
        points = max((len(value) for value in self.known.values() if np.ndim(value) == 1), default=1)
        result, step = np.empty((sets, points)), max(1, ELEMENTS_AT_ONCE // points)
        for first in range(0, sets, step):
            some = {
                name: column[first : first + step] if len(column) > 1 else column for name, column in values.items()
            }
            result[first : first + step] = self.evaluate(some)
        return result

    def elsewhere(self, changes: Mapping[str, Any]) -> Part:
        """This part with other coordinates or conditions; None removes an argument. It has no observations."""
        model, known, links = self.experiment.model, dict(self.known), dict(self.links)
        for name, default in model.defaults_to.items():
            if default in changes and name not in known and name not in links:
                if default in links:
                    links[name] = links[default]
                else:
                    known[name] = np.asarray(np.max(known[default]))
        added = changes.keys() - self.given
        excluded = {one for name in added for one in model.alternatives(name)}
        if added & set(model.one_of):
            excluded.update(model.one_of)
        excluded |= {extent for extent, name in model.extents.items() if changes.get(name, 0) is None}
        remaining = {*known, *links, *self.ties} - {*changes, *excluded}
        beside = {*remaining, *(name for name, value in changes.items() if value is not None)}
        kept = {name for name in remaining if model.uses(name, beside)}  # an azimuth goes with the map coordinates
        fixed = {name: value for name, value in known.items() if name in kept} | dict(changes)
        return replace(
            self,
            experiment=replace(self.experiment, fixed=fixed, columns={}),
            links={name: link for name, link in links.items() if name in kept},
            ties={name: tie for name, tie in self.ties.items() if name in kept},
        )

    def continues(self, other: Part) -> bool:
        """Whether it is the same set-up. An argument that defaults to a column would change with the rows."""
        one, two = (
            (p.experiment.model, p.experiment.fixed, p.experiment.columns.keys(), p.links) for p in (self, other)
        )
        defaults_to_a_column = self.experiment.columns.keys() & set(self.experiment.model.defaults_to.values())
        return one == two and not (self.ties or other.ties or defaults_to_a_column)

    def rows(self, index: Array) -> Part:
        return replace(self, experiment=self.experiment.rows(index), curves=self.curves.rows(index))


def _merged(first: Part, *others: Part) -> Part:
    experiments = [part.experiment for part in (first, *others)]
    columns = {name: np.concatenate([one.columns[name] for one in experiments]) for name in first.experiment.columns}
    observed = np.concatenate([one.observed for one in experiments])
    return replace(first, experiment=replace(first.experiment, columns=columns, observed=observed))


class Problem:
    def __init__(self, case: Case) -> None:
        self.case = case
        self._memory: dict[tuple[bytes, bool], Array] | None = None
        self._last_runs: dict[Part, tuple[tuple[bytes, bool], Array]] = {}
        untied = [self._part(*member) for member in with_ancestors(case)]
        self.parts = [self._tied(part, untied) if part.experiment.tied else part for part in untied]
        self.names = list(dict.fromkeys([*case.free, *(name for part in self.parts for name in part.links.values())]))
        if not self.names:
            raise InputError("Nothing is free; name the parameters to estimate, as in ", change.free("v", "DL"), ".")
        if len(self.names) > MAX_FREE_PARAMETERS:
            raise InputError(f"{len(self.names)} free parameters exceed the limit of {MAX_FREE_PARAMETERS}; fix some.")
        for name in case.free:
            if not any(name in part.links.values() for part in self.parts):
                with as_input_error():
                    first = self.parts[0]
                    first.experiment.model.check_names({*first.given, *first.experiment.tied, name})
                raise InputError(f"{name} is both free and given a value; leave one of the two out.")
        for part in self.parts:
            self._check(part)
        for name in (*case.free, *case.vary):
            self._check_its_unit(name)

    def units_of(self, name: str) -> Units:
        """Those in which a parameter is, be it of the model, of a population or of the noise."""
        owner = name.rpartition(".")[0]
        for part in self.parts:
            if name in part.links.values() or {name, owner} & part.links.keys() & {*self.case.vary}:
                return part.experiment.units
        return next((part for part in self.parts if part.prefix == f"{owner}."), self.parts[0]).experiment.units.as_read

    @cached_property
    def size(self) -> int:
        return sum(len(part.experiment.observed) for part in self.parts)

    @property
    def is_cheap(self) -> bool:
        return self.size <= _MOST_CHEAP_ROWS and all(part.is_closed_form for part in self.parts)

    @cached_property
    def accuracy(self) -> float:
        """Of the model's values, as a share of them: what it declares, or the noise that it shows if that is more."""
        return max(self.declared_accuracy, self.measured_noise)

    @property
    def declared_accuracy(self) -> float:
        return max(part.accuracy for part in self.parts)

    @cached_property
    def measured_noise(self) -> float:
        """Of a model that the user wrote; the built-in ones are tested against their declaration."""
        if all(part.experiment.model.is_built_in for part in self.parts):
            return 0.0
        space = self.space
        # At the guess alone, the tracer might not have arrived, and then no solver errs.
        places = np.clip([space.start, space.guess - 0.5, space.guess + 0.5], space.low, space.high)
        return numerical_noise(self._predict, places, space.bounds, max(part.level for part in self.parts))

    @cached_property
    def nominal(self) -> Problem:
        """With each rough value as exact."""
        return Problem(self.case.nominal) if any(wish.rough for wish in self.case.wishes.values()) else self

    @cached_property
    def space(self) -> Space:
        clues = [
            DataClues(p.experiment.model, p.known, [*p.links, *p.ties], p.experiment.observed)
            for p in self.nominal.parts
        ]
        return Space([self._parameter(name, clues) for name in self.names])

    @cached_property
    def slices(self) -> list[slice]:
        """Where each part lies among all the observations."""
        ends = np.cumsum([0, *(len(part.experiment.observed) for part in self.parts)])
        return [slice(*pair) for pair in itertools.pairwise(ends.tolist())]

    def predict(self, u: Array) -> Array:
        """The model at the observations of all parts, as (sets, observations)."""
        if self._memory is None or not len(u):
            return self._predict(u)
        if len(self._memory) * self.size > _MOST_REMEMBERED:
            self._memory.clear()
        keys = [(values.tobytes(), is_rough.get()) for values in self.space.to_values(u)]
        if new := [at for at, key in enumerate(keys) if key not in self._memory]:
            self._memory.update(zip([keys[at] for at in new], self._predict(u[new]), strict=True))
        return np.array([self._memory[key] for key in keys])

    @contextmanager
    def remembering(self) -> Iterator[None]:
        """For a search, which comes back to the same sets under each weighting. A closed form is quicker to repeat."""
        self._memory = None if all(part.is_closed_form for part in self.parts) else {}
        try:
            yield
        finally:
            self._memory = None

    def _predict(self, u: Array) -> Array:
        values = self.space.by_name(u)
        if len(self.merged_parts) == 1:
            return self.merged_parts[0].predict(values)
        return np.hstack([self._predict_distinct(part, values) for part in self.merged_parts])

    def _predict_distinct(self, part: Part, values: Values) -> Array:
        """Sets that differ only in other experiments' parameters, as in a Jacobian or a conditional, cost one run."""
        if len(part.parameters) in (0, len(values)):
            return part.predict(values)
        own = np.hstack([values[name] for name in part.parameters])
        distinct, rows, repeats = np.unique(own.view(f"V{own.itemsize * own.shape[1]}")[:, 0], True, True)
        key = distinct.tobytes(), is_rough.get()
        if part not in self._last_runs or self._last_runs[part][0] != key:
            self._last_runs[part] = key, part.predict({name: values[name][rows] for name in part.parameters})
        return self._last_runs[part][1][repeats]

    @cached_property
    def own_columns(self) -> list[list[int]]:
        """For each part, the parameters on which no other part depends."""
        users = Counter(name for part in self.parts for name in part.parameters)
        return [[self.names.index(name) for name in part.parameters if users[name] == 1] for part in self.parts]

    @cached_property
    def merged_parts(self) -> list[Part]:
        """Neighbours that differ only in their points and errors are one call of the model."""
        groups = [[self.parts[0]]]
        for part in self.parts[1:]:
            if part.continues(groups[-1][0]):
                groups[-1].append(part)
            else:
                groups.append([part])
        return [_merged(*group) if group[1:] else group[0] for group in groups]

    def require_enough_data(self) -> None:
        unknown_scales = sum(part.experiment.sigma is None for part in self.parts)
        if self.size < len(self.nominal.names) + unknown_scales:
            remedy = "Add observations or fix parameters" + (", or give sigma." if unknown_scales else ".")
            noise = " and the size of the errors" if unknown_scales else ""
            raise InputError(
                f"Too few points: {self.size} cannot determine {', '.join(self.nominal.names)}{noise}. {remedy}"
            )
        if not any(part.experiment.detected.any() for part in self.parts):
            raise InputError("Every observation is a non-detect; a fit needs at least one measured value.")

    def rows(self, indexes: Sequence[Array]) -> Problem:
        """The same parameters and priors, with only these rows of each part."""
        subset = copy.copy(self)
        for name in ("size", "slices", "merged_parts", "own_columns"):
            vars(subset).pop(name, None)
        vars(subset).update(space=self.space, accuracy=self.accuracy, _last_runs={})
        vars(subset).update(_memory=None if self._memory is None else {})
        subset.parts = [part.rows(index) for part, index in zip(self.parts, indexes, strict=True) if len(index)]
        return subset

    def _part(self, experiment: Experiment, inherited: dict[str, str]) -> Part:
        prefix = self.case.prefix(experiment)
        links = {name: name for name in experiment.shares(self.case.free)}
        return Part(*arrange(experiment), prefix, links | {name: prefix + name for name in experiment.free} | inherited)

    def _tied(self, part: Part, parts: list[Part]) -> Part:
        outside: dict[str, str | float] = {name: name for name in self.case.free}
        for other in parts:
            own = other.experiment.model.defaults | other.experiment.fixed
            numbers = {name: value for name, value in own.items() if isinstance(value, float)}
            numbers = {
                name: value
                for name, value in numbers.items()
                if name in other.known
                or not (other.experiment.model.alternatives(name) & {*other.given, *other.experiment.tied})
            }
            outside |= {f"{other.experiment.name}.{name}": one for name, one in (numbers | other.links).items()}
        return replace(part, ties=parse_ties(part.experiment.model, part.experiment.tied, part.given, outside))

    def _check(self, part: Part) -> None:
        experiment, model = part.experiment, part.experiment.model
        place = f"Experiment {experiment.name}" if part.prefix else ""
        with as_input_error(place):
            for name in part.links:
                if not model.argument(name).is_numeric:
                    raise DomainError(f"{name} is not a number and cannot be fitted; give it a value.")
                if name in part.known:
                    raise DomainError(f"{name} is both free and given a value; leave one of the two out.")
            model.check_values(part.known)
            part.flow_caveat()
        fixed, free, column = map(change.option, ("fixed", "free", "columns"))
        ways: Text = ["An argument is fixed (", fixed, "), free (", free, ") or a column of the data (", column, ")."]
        if "mass" in part.known and "flow_rate" in part.links and "x" not in part.given and model.takes("x"):
            ways = [ways, " The discharge alone needs no distance or model: use ", Command("classic", "gauging"), "."]
        with as_input_error(place, ways):
            model.check_names(part.given, histories_in(part.known))

    def _check_its_unit(self, name: str) -> None:
        users = [
            p.experiment for p in self.parts if p.links.get(name) == name or name in {*self.case.vary} & {*p.links}
        ]
        units = {label(one.model.argument(name).dimension, one.units): one.name for one in users}
        if len(units.keys() - {None}) > 1:
            listing = " and ".join(f"{unit} in {owner}" for unit, owner in units.items() if unit)
            raise InputError(f"{name} cannot be shared, as its unit is {listing}. Give each experiment its own.")

    def _parameter(self, name: str, clues: Sequence[DataClues]) -> Parameter:
        uses = [
            (part, c, arg)
            for part, c in zip(self.parts, clues, strict=True)
            for arg, to in part.links.items()
            if to == name and not is_inherited(arg)
        ]
        with as_input_error(), np.errstate(all="ignore"):
            starts, lows, highs = zip(*(clue.guess(argument) for _, clue, argument in uses), strict=True)
        part, _, argument = uses[0]
        wish: Free = part.experiment.free.get(argument) or self.case.free[name]
        guess = Guess(float(sorted(starts)[len(starts) // 2]), float(min(lows)), float(max(highs)))
        return make_parameter(name, part.experiment.model.argument(argument), wish, guess)
