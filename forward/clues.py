"""What a data set suggests about the size of each parameter, before any fitting."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from forward.argument import Array, Front, Guess, powers
from forward.chains import Member, is_inherited, member_of
from forward.changing import in_steady_time
from forward.declaration import Model
from forward.flow import FLOW, at_first_flow
from forward.site import PLACEMENT

_PLACING = (*PLACEMENT, "water_table")


class DataClues:
    """The `Clues` that a model's observations and known arguments give."""

    def __init__(self, model: Model, known: Mapping[str, Any], free: Collection[str], observed: Array) -> None:
        if isinstance(model, Member):  # its ancestors have clues of their own
            model, free = member_of(model, 0), [name for name in free if not is_inherited(name)]
            known = {name: value for name, value in known.items() if not is_inherited(name)}
        self.model, self.known, self.free = model, _at_steady_flow(known), free
        self.observed = observed / (np.max(known.get("calibration", 1)) or 1)
        self._guesses: dict[str, Guess] = {}
        self._pending: list[str] = []
        if model.at_a_site:  # the other clues need x, y and z, wherever the source and the flow turn out to be
            placed = {**known, **{name: np.asarray(self.guess(name).start) for name in free if name in _PLACING}}
            forms = (one for one in model.stand_ins if one.replaces in ("x", "y", "z") and one.applies(placed))
            self.known = {**known, **{form.replaces: form(placed) for form in forms}}

    @property
    def names(self) -> set[str]:
        return {*self.known, *self.free}

    @property
    def arguments(self) -> Collection[str]:
        return self.model.arguments

    @property
    def number(self) -> int:
        return int(self._pending[-1].rpartition("_")[2])

    def guess(self, name: str) -> Guess:
        if name not in self._guesses:
            argument = self.model.argument(name)
            self._pending.append(name)
            guess = argument.guess(self) if argument.guess else self._from_dimension(name)
            self._pending.remove(name)
            low, high = max(guess.low, argument.domain.low), min(guess.high, argument.domain.high)
            self._guesses[name] = Guess(min(max(guess.start, low), high), low, high)
        return self._guesses[name]

    def given(self, name: str) -> float | None:
        value = self._resolved.get(name)
        if not isinstance(value, (float, np.ndarray)) or not np.any(value):
            return None
        sizes = np.abs(np.ravel(value))
        return float(np.median(sizes[sizes > 0]))

    def typical(self, name: str) -> float:
        return self.given(name) or self.guess(name).start

    def amplitude(self, name: str) -> float:
        others = {other: 1.0 if other in self._pending else self.guess(other).start for other in self.free}
        values = {**self.known, **others, name: 1.0}
        for of_the_reading in ("background", "background_slope", *(self.known.keys() & {"calibration"})):
            values.pop(of_the_reading, None)
        level = self.level if "background" not in self.names else float(np.ptp(self.observed)) or self.level
        response = np.abs(self.model.evaluate(self.model.convert(values)))
        peak = np.max(response, initial=0.0, where=np.isfinite(response))
        return level / peak if peak > 0 else level

    @cached_property
    def level(self) -> float:
        return float(np.max(np.abs(self.observed))) or 1.0

    @cached_property
    def distance(self) -> float:
        lengths = (self.given(name) for name in ("x", "r", "length", "z", "width", "head"))
        return next((length for length in lengths if length), 1.0)

    @cached_property
    def time(self) -> float:
        if self.given("t"):
            return self.front.time
        if velocity := self.given("v"):
            return self.distance * (self.given("R") or 1) / velocity
        if decay := self.given("decay"):
            return 1 / decay
        dispersion = self.given("DL") or self.given("DT") or self.given("DV")
        return self.distance**2 / (100 * dispersion) if dispersion else 1.0

    @cached_property
    def front(self) -> Front:
        size = self.observed.shape
        times = np.broadcast_to(self.known.get("t", 1.0) - self.known.get("t0", 0.0), size)
        along = "r" if "r" in self.known else "x"
        places = np.array([np.broadcast_to(self.known.get(name, 0.0), size) for name in (along, "y", "z")])
        strongest = np.argmax(np.abs(self.observed))
        same_place = (places == places[:, [strongest]]).all(axis=0)
        same_time = times == times[strongest]
        distance, time = abs(places[0, strongest]) or self.distance, max(times[strongest], 0) or self.given("t") or 1.0
        if same_place.sum() >= min(same_time.sum(), 4):
            arrival, width = _first_rise(times[same_place], self.observed[same_place])
            return Front(distance, arrival if arrival > 0 else time, width)
        # Seen from downstream, a profile rises where the front has got to.
        position, width = _first_rise(-places[0, same_time], self.observed[same_time])
        return Front(abs(position) or distance, time, width)

    @cached_property
    def _resolved(self) -> dict[str, Any]:
        defaults = {name: value for name, value in self.model.defaults.items() if name not in self.free}
        values = {**defaults, **self.known}
        for stand_in in self.model.stand_ins:
            if stand_in.applies(values):
                values[stand_in.replaces] = stand_in(values)
        return values

    def _from_dimension(self, name: str) -> Guess:
        argument = self.model.argument(name)
        length, time, concentration = powers(argument.dimension)
        size = self.distance**length * self.time**time * self.level**concentration
        if argument.scale == "log":
            return Guess.around(size)
        if np.isfinite([argument.domain.low, argument.domain.high]).all():
            return Guess((argument.domain.low + argument.domain.high) / 2, argument.domain.low, argument.domain.high)
        return Guess(size / 2, -10 * size, 10 * size)


def _at_steady_flow(known: Mapping[str, Any]) -> Mapping[str, Any]:
    """The experiment that would give the same curve at the first flow."""
    steady = at_first_flow(known)
    if (flow := steady.pop(FLOW, None)) is None or "t" not in known:
        return steady
    return steady | in_steady_time(flow, steady) | {"t": flow.steady_time(steady["t"])}


def _first_rise(axis: Array, values: Array) -> tuple[float, float]:
    order = np.argsort(axis)
    axis, values = axis[order], values[order]
    change = np.maximum.accumulate(np.abs(values - values[0]))
    if change[-1] == 0:
        return float(np.median(axis)), 0.3
    after = np.searchsorted(change, change[-1] * np.array([0.16, 0.5, 0.84]))
    early, middle, late = (axis[after] + axis[after - 1]) / 2
    width = max(late - early, axis[after[1]] - axis[after[1] - 1]) / 2
    return float(middle), float(np.clip(width / abs(middle), 1e-4, 1)) if middle else 0.3
