"""A case with one or more rivals' changes in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from forward.argument import Formula
from forward.chains import OWN
from forward.clues import DataClues
from forward.declaration import MODELS
from forward.rivals import Ranges, Rival
from invert.case import Case, Experiment, Free, Units
from invert.core.problem import Part
from invert.messages import change
from invert.messages.parts import Change
from invert.units import PORE_VOLUMES, factor


@dataclass(frozen=True, eq=False)
class Variant:
    case: Case
    rivals: tuple[Rival, ...] = ()
    changes: tuple[Change, ...] = ()  # with which the user would fit it
    ranges: Ranges | None = field(default_factory=dict)  # that are realistic; None for a mistake in the set-up

    @property
    def cause(self) -> str:
        return ", and ".join(rival.cause for rival in self.rivals)

    @property
    def chance(self) -> float:
        """Of two changes, that of the rarer."""
        return min(rival.chance for rival in self.rivals)

    @property
    def is_certain(self) -> bool:
        return bool(self.rivals) and all(rival.is_certain for rival in self.rivals)

    def within(self, ranges: Ranges) -> Case:
        bounded = {name: Free(min=low, max=high) for name, (low, high) in ranges.items()}
        return replace(self.case, free=self.case.free | bounded)


def variants(base: Variant, part: Part, best: Mapping[str, float]) -> Iterator[Variant]:
    """`base` with each further rival that applies. `part` is its first experiment, and `best` its best fit."""
    facts = _facts(part, best, base.case.units)
    declared = {rival.cause: rival for one in base.case.experiments for rival in one.model.rivals}
    for rival in declared.values():
        if variant := _with(rival, base, facts):
            yield variant


def _facts(part: Part, best: Mapping[str, float], units: Units) -> dict[str, Any]:
    """What a rival's functions may ask for."""
    experiment, model = part.experiment, part.experiment.model
    facts = model.resolve(part.arguments({name: np.asarray(value) for name, value in best.items()}))
    time = DataClues(model, part.known, [*part.links, *part.ties], experiment.observed).time
    facts |= {"time": time, "level": part.robust_level, "shape": _shape(part)}
    if units.length:
        facts["metre"] = factor("m", "L", units, "a metre")
    if units.time and units.time != PORE_VOLUMES:
        facts["second"] = factor("s", "T", units, "a second")
    return facts


def _shape(part: Part) -> str:
    """Of the curve that changes most. One that comes down by a fifth of its range has a peak."""
    curves = np.split(median_filter(part.experiment.observed, 3, mode="nearest"), part.curves.starts[1:])
    values = max(curves, key=np.ptp)
    rise, fall = values.max() - values[0], values.max() - values[-1]
    return "peaks" if min(rise, fall) > np.ptp(values) / 5 else "rises" if rise >= fall else "falls"


def _with(rival: Rival, base: Variant, facts: Mapping[str, Any]) -> Variant | None:
    """None if the rival does not apply, or is in use."""
    case, (fixed, ranges, limits) = base.case, (_asked(one, facts) for one in (rival.fixed, rival.ranges, rival.limits))
    models = [MODELS[rival.model] if rival.model else one.model for one in case.experiments]
    if fixed is None or not all(model.takes(name) for model in models for name in rival.free):
        return None
    if case.chain and not {*rival.free, *fixed}.isdisjoint(OWN):  # a rival is one change for all members
        return None
    dropped = [name for name, value in fixed.items() if value is None and name in case.free]
    unset = [name for name in (*rival.free, *fixed) if any(name in one.fixed for one in case.experiments)]
    values = {name: float(f"{float(value):.6g}") for name, value in fixed.items() if value is not None}
    in_use = {name for one in case.experiments for name in (*case.free, *one.free, *one.columns, *one.tied)}
    if in_use & {*rival.free, *fixed} - set(dropped) or (rival.is_certain and unset):
        return None
    if not (rival.free or dropped or rival.model) and all(
        case.experiments[0].fixed.get(n) == v for n, v in values.items()
    ):
        return None
    if (unset or rival.model) and any(one.reading is not case.experiments[0].reading for one in case.experiments):
        return None  # an option cannot override what an experiment of a case file sets

    changes = [change.option("model", rival.model)] if rival.model else []
    changes += [change.unset(name) for name in (*unset, *dropped)]
    changes += [change.fix(name, value) for name, value in values.items()]
    changes += [change.free(*rival.free)] if rival.free else []

    def changed(experiment: Experiment, model: Any) -> Experiment:
        kept = {name: value for name, value in experiment.fixed.items() if name not in unset}
        return replace(experiment, model=model, fixed=kept | values)

    free = {name: wish for name, wish in case.free.items() if name not in dropped} | dict.fromkeys(rival.free, Free())
    varied = Variant(replace(case, experiments=list(map(changed, case.experiments, models)), free=free))
    realistic = None if ranges is None or base.ranges is None else {**base.ranges, **_plain(ranges)}
    return Variant(varied.within(_plain(limits or {})), (*base.rivals, rival), (*base.changes, *changes), realistic)


_formula = lru_cache(maxsize=256)(Formula)  # reading a signature takes longer than a run of the model


def _asked(function: Any, facts: Mapping[str, Any]) -> Any:
    return formula(facts) if function and (formula := _formula(function)).applies(facts) else None


def _plain(ranges: Ranges) -> Ranges:
    return {name: (float(np.min(low)), float(np.max(high))) for name, (low, high) in ranges.items()}
