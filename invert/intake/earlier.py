"""An earlier fit's posterior as the prior of a new case.

The draws are summed up as one multivariate normal, of the values or of their logarithms. It is written into the wishes
for the free parameters, so that the new result stands, and repeats, without the earlier one.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from msgspec import structs

from forward.argument import Argument, Array, powers_with_signal
from invert.case import Case, Earlier, Experiment, Free, Units
from invert.core.diagnosis.codes import HARMLESS, WARNINGS
from invert.core.problem import Part, Problem
from invert.errors import InputError
from invert.formatting import in_words, number
from invert.messages import change
from invert.results.derived import quantities
from invert.results.fit import Fit
from invert.results.store import read_fit
from invert.units import PORE_VOLUMES, convert

_OPTION = change.option("prior_from")
_OF_NO_CONCERN = {*HARMLESS, "outliers", "at_bound"}  # the posterior allows for these
_NORMAL_ENDS = np.array([-1.96, 1.96])
_MOST_SKEW = 0.5  # standard deviations by which an end of the 95% interval may miss the normal's
_ANOTHER_VALUE = 0.05  # a relative difference beyond rounding, and beyond the drift of a pump
_FEWEST_REPEATS = 3  # distinct values at the same places: plateaus and zeros agree by chance


@dataclass(frozen=True, eq=False)
class _Slot:
    """A parameter of the new case, with the first experiment that uses it."""

    part: Part
    key: str  # the argument that it fills
    wish: Free

    @property
    def argument(self) -> Argument:
        return self.part.experiment.model.argument(self.key)


def with_priors_from(source: object, case: Case) -> Case:
    """`source` is a fit, or its folder."""
    if not isinstance(source, (Fit, str, os.PathLike)):
        raise InputError(_OPTION, f" takes one result or its folder, not {type(source).__name__}.")
    fit = source if isinstance(source, Fit) else read_fit(Path(source))
    _require_trust(fit)
    data = _require_new_data(fit, case)
    slots, known = _slots(case), _draws(fit)
    common = [name for name in slots if name in known and _is_the_same(name, slots[name], fit)]
    reasons = {name: reason for name in common if (reason := _reason_to_leave(name, slots[name], fit))}
    names = [name for name in common if name not in reasons]
    apart = (key for one in case.experiments for key in one.free if key in known and key not in slots)
    reasons |= {key: "it differs between the runs here" for key in apart if not any(slots[n].key == key for n in names)}
    notes = [f"{name} takes no prior from the earlier fit, as {reason}." for name, reason in reasons.items()]
    if all(slots[name].wish.rough for name in names):
        remedy = f"Free one that it estimated: {', '.join(known)}."
        raise InputError(_OPTION, " finds no parameter to carry over. ", " ".join(notes) or remedy)

    draws = np.column_stack([known[name] * _factor(name, slots[name], fit) for name in names])
    in_logarithm = _most_normal_scales(draws, np.array([_may_be_lognormal(slots[name]) for name in names]))
    scaled = _scaled(draws, in_logarithm)
    centres, spreads, correlation = (
        scaled.mean(axis=0),
        scaled.std(axis=0, ddof=1),
        np.atleast_2d(np.corrcoef(scaled.T)),
    )
    doubts = [*_its_own_doubts(fit), *_skewed(names, (scaled - centres) / spreads)]
    doubts += [doubt for name in names for doubt in _other_conditions(name, slots[name], fit, known)]
    title = fit.record.title if isinstance(source, Fit) else Path(source).as_posix()

    wishes = {}
    for at, name in enumerate(names):
        others = {other: float(value) for other, value in zip(names, correlation[at], strict=True) if other != name}
        bell = _bell(centres[at], spreads[at], in_logarithm[at])
        wishes[name] = structs.replace(slots[name].wish, **bell, earlier=Earlier(title, others, data, doubts, notes))
    return case.with_wishes(wishes)


def _require_trust(fit: Fit) -> None:
    fit.require_posterior("A prior from an earlier fit")
    codes = [warning.code for warning in fit.record.warnings]
    grave = [WARNINGS[code].caveat for code in codes if WARNINGS[code].at_best == "bad" or code == "multimodal"]
    if grave or fit.record.verdict == "bad":
        cause = grave[0] if grave else WARNINGS["poor_fit"].caveat
        raise InputError(
            f"The earlier fit cannot serve as a prior: {cause}. Mend it first, or leave out ", _OPTION, "."
        )


def _require_new_data(fit: Fit, case: Case) -> list[str]:
    """Returns the marks of all data that the prior rests on, through however many fits."""
    inherited = [mark for wish in fit.case.wishes.values() if wish.earlier for mark in wish.earlier.data]
    marks = list(dict.fromkeys([*inherited, *map(_mark, fit.case.experiments)]))
    for new in case.experiments:
        if _mark(new) in marks or any(_share_rows(old, new) for old in fit.case.experiments):
            raise InputError(
                "The earlier fit already rests on these observations, or on some of them. They would count twice, and "
                "make the intervals too narrow. Fit only new data, or leave out ",
                _OPTION,
                ".",
            )
    return marks


def _mark(experiment: Experiment) -> str:
    """The same in any units and any order of the rows. A file's checksum would not tell two of its columns apart."""
    shares = np.sort(experiment.observed) / (np.abs(experiment.observed).max() or 1)
    return hashlib.sha256((shares.round(6) + 0.0).tobytes()).hexdigest()[:12]


def _share_rows(old: Experiment, new: Experiment) -> bool:
    """Whether nearly all values agree where both were sampled at the same place and time."""
    places = sorted(old.places.keys() & new.places.keys())

    def rows(experiment: Experiment) -> pd.DataFrame:
        columns = {name: experiment.columns[name] for name in places} | {"observed": experiment.observed}
        dimensions = {name: new.model.argument(name).dimension for name in places} | {"observed": "S"}
        sizes = {name: _conversion(dimensions[name], experiment.units, new.units) or 1 for name in columns}
        return pd.DataFrame({name: np.char.mod("%.6g", sizes[name] * values) for name, values in columns.items()})

    before, now = rows(old).drop_duplicates(), rows(new).drop_duplicates()
    repeated = now.merge(before)
    comparable = now.merge(before[places].drop_duplicates()) if places else now
    return repeated["observed"].nunique() >= _FEWEST_REPEATS and len(repeated) >= 0.9 * len(comparable)


def _slots(case: Case) -> dict[str, _Slot]:
    """Without the runs of a population, on which a prior would count once for each."""
    slots: dict[str, _Slot] = {}
    for part in Problem(case).parts:
        for key, name in part.links.items():
            if key not in case.vary and name not in slots:
                slots[name] = _Slot(part, key, case.wishes[name])
    return slots


def _draws(fit: Fit) -> dict[str, Array]:
    """Of each parameter, also in its other forms. What varied from run to run is as in a new run."""
    values = {str(name): column.to_numpy()[:, None] for name, column in fit.samples.items()}
    values |= {name: values[f"{name}.new"] for name in fit.case.vary}
    forms = {
        prefix + form
        for part in fit.problem.parts
        for key in (*part.links, *part.ties)
        for form in part.experiment.model.alternatives(key)
        for prefix in ("", part.prefix)
    }
    found = {name: values[name] for name in (*fit.case.vary, *fit.problem.names)}
    found |= {name: one.values for name, one in quantities(fit.problem, values).items() if name in forms}
    return {name: draws[:, 0] for name, draws in found.items() if np.ptp(draws)}


def _is_the_same(name: str, slot: _Slot, fit: Fit) -> bool:
    """A size that is set with the same ± in both fits is one measurement. A dose or a time is taken anew in each."""
    if not slot.wish.rough:
        return True
    before = fit.case.wishes.get(name)
    if not (before and before.rough) or any(powers_with_signal(slot.argument.dimension)[1:]):
        return False
    was, now = (np.array([wish.mean, wish.sd]) for wish in (before, slot.wish))
    return np.allclose(was * _factor(name, slot, fit), now, rtol=0, atol=0.1 * now[1])


def _reason_to_leave(name: str, slot: _Slot, fit: Fit) -> str | None:
    if slot.wish.prior and not (slot.wish.rough or slot.wish.earlier):
        return "it has one of its own"
    entry = fit.record.parameters.get(name) or fit.record.derived.get(name)
    return "that limited it on one side at most" if entry and (entry.limit or not entry.determined) else None


def _factor(name: str, slot: _Slot, fit: Fit) -> float:
    own = [part for part in fit.problem.parts if part.prefix and name.startswith(part.prefix)]
    before = own[0].experiment.units if own else fit.problem.units_of(name)
    now = slot.part.experiment.units
    if found := _conversion(slot.argument.dimension, before, now):
        return found
    named = (", ".join(filter(None, vars(units).values())) or "unnamed units" for units in (before, now))
    is_by_volume = PORE_VOLUMES in (before.time, now.time)
    raise InputError(
        f"{name} cannot be converted from the earlier fit, which is in {next(named)}, to this one, in {next(named)}. ",
        "Free a dispersivity, which needs no time, or give the velocity in both. " if is_by_volume else "",
        "Name the units of both with ",
        change.option("units"),
        f", or give {name} a prior of its own.",
    )


def _conversion(dimension: str, before: Units, now: Units) -> float | None:
    """None if a unit that matters is named on one side only, or does not convert."""
    bases = ((units.length, units.time, units.concentration, units.as_read.concentration) for units in (before, now))
    size = 1.0
    for power, one, other in zip(powers_with_signal(dimension), *bases, strict=True):
        if power and one != other:
            try:
                size *= convert(one or "", other, "") ** power
            except InputError:
                return None
    return size


def _may_be_lognormal(slot: _Slot) -> bool:
    return slot.argument.domain.low >= 0 and not (slot.wish.rough or slot.argument.period)


def _most_normal_scales(draws: Array, may_be_lognormal: Array) -> Array:
    """For each column, whether to take its logarithm: the choice under which a normal makes the draws most likely."""

    def entropy(in_logarithm: Array, values: Array = draws) -> float:
        covariance = np.atleast_2d(np.cov(_scaled(values, in_logarithm).T))
        return np.linalg.slogdet(covariance)[1] / 2 + np.log(values[:, in_logarithm]).mean(axis=0).sum()

    allowed = may_be_lognormal & (draws > 0).all(axis=0)
    alone = [
        is_allowed and entropy(np.array([True]), column[:, None]) < entropy(np.array([False]), column[:, None])
        for is_allowed, column in zip(allowed, draws.T, strict=True)
    ]
    # A narrow ridge is straight only if all of its parameters are on the same scale.
    return min((allowed, np.array(alone), np.zeros_like(allowed)), key=entropy)


def _scaled(draws: Array, in_logarithm: Array) -> Array:
    return np.where(in_logarithm, np.log(np.where(in_logarithm, draws, 1)), draws)


def _bell(centre: float, spread: float, in_logarithm: bool) -> dict[str, object]:
    blank = dict.fromkeys(("mean", "sd", "median", "factor"))
    if in_logarithm:
        return blank | {"prior": "lognormal", "median": float(np.exp(centre)), "factor": float(np.exp(spread))}
    return blank | {"prior": "normal", "mean": float(centre), "sd": float(spread)}


def _its_own_doubts(fit: Fit) -> Iterator[str]:
    codes = dict.fromkeys(warning.code for warning in fit.record.warnings if warning.code not in _OF_NO_CONCERN)
    if codes:
        yield f"In that fit, {in_words(WARNINGS[code].caveat for code in codes)}."


def _skewed(names: list[str], standardised: Array) -> Iterator[str]:
    misses = np.abs(np.quantile(standardised, [0.025, 0.975], axis=0).T - _NORMAL_ENDS).max(axis=1)
    if skewed := [name for name, miss in zip(names, misses, strict=True) if miss > _MOST_SKEW]:
        yield f"A bell shape describes its posterior of {in_words(skewed)} only roughly."


def _other_conditions(name: str, slot: _Slot, fit: Fit, known: Mapping[str, Array]) -> Iterator[str]:
    """DL holds at one velocity, and v at one flow rate."""
    now, before = slot.part.experiment, fit.case.experiments[0]
    for stand_in in now.model.stand_ins:
        for condition in stand_in.inputs[1:] if stand_in.replaces == slot.key else ():
            value, was = now.fixed.get(condition), known.get(condition, before.fixed.get(condition))
            size = _conversion(now.model.argument(condition).dimension, before.units, now.units)
            if size and isinstance(value, float) and isinstance(was, (float, np.ndarray)) and np.all(was):
                low, middle, high = np.quantile(size * was, [0.001, 0.5, 0.999])
                if not low <= value <= high and abs(value / middle - 1) > _ANOTHER_VALUE:
                    yield (
                        f"{name} depends on {condition}, which was {number(middle)} there and is {number(value)} here; "
                        f"free {stand_in.inputs[0]} in its place."
                    )
