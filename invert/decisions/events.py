"""What decisions hang on, read off each draw of a prediction: peaks, arrivals, fronts, and a pool's budget."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import forward
from forward.argument import Array
from forward.readings import concentration
from invert.core.problem import Part, Values
from invert.decisions.scenario import Scenario
from invert.errors import InputError, as_input_error

EventDraws = tuple[str, str, str, Array]  # name, place, dimension, and one value for each draw
_MAX_PLACES = 24
_FINER_POINTS = 40


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    axis: str
    part: Part
    draws: Values
    positions: Array
    values: Array

    def from_zero(self) -> "Line":
        """The line with what came before its first point."""
        if self.positions[0] <= 0:
            return self
        earlier = self.positions[0] * np.linspace(0, 1, 12, endpoint=False) ** 2
        values = np.hstack([self.part.elsewhere({self.axis: earlier}).at(self.draws), self.values])
        return replace(self, positions=np.append(earlier, self.positions), values=values)

    def finer_about(self, events: Array) -> tuple[Array, Array]:
        """The line with more points where the events lie, as their spread may be narrower than the user's grid."""
        after = np.searchsorted(self.positions, events[np.isfinite(events)])
        if not after.size or np.ptp(after) > _FINER_POINTS / 2:
            return self.positions, self.values
        low, high = self.positions[np.clip([after.min() - 2, after.max() + 1], 0, len(self.positions) - 1)]
        finer = np.linspace(low, high, _FINER_POINTS)
        outside = (self.positions < low) | (self.positions > high)
        positions, order = np.unique(np.concatenate([self.positions[outside], finer]), return_index=True)
        added = self.part.elsewhere({self.axis: finer}).at(self.draws)
        return positions, np.hstack([self.values[:, outside], added])[:, order]


def along_curves(scenario: Scenario, draws: Values, values: Array, limit: float | None) -> Iterator[EventDraws]:
    """An infinite value stands for "beyond the range asked for"."""
    output = scenario.part.experiment.model.output(scenario.part.known).dimension
    for line in lines_along(scenario, draws, values, "t"):
        height, time = _peak(*line.finer_about(_peak(line.positions, line.values)[1]))
        yield "peak", line.name, output, height
        yield "peak_time", line.name, "T", time
        if limit is not None:
            whole = line.from_zero() if (line.values[:, 0] > limit).any() else line
            roughly = _first_crossing(whole.positions, whole.values, limit)
            yield "first_arrival", line.name, "T", _first_crossing(*whole.finer_about(roughly), limit)
            yield "probability_exceeded", line.name, "probability", height > limit
    if limit is None:
        return
    for line in lines_along(scenario, draws, values, "z"):
        z, profiles = line.finer_about(_first_crossing(line.positions[::-1], line.values[:, ::-1], limit))
        depth = _first_crossing(z[::-1], profiles[:, ::-1], limit)
        beyond = profiles[:, -1] > limit
        yield "front_depth", line.name, "L", np.where(beyond, np.inf, np.where(np.isinf(depth), 0, depth))


def of_a_pool(
    scenario: Scenario, draws: Values, limit: float | None, porosity: float | None, mass: float | None
) -> Iterator[EventDraws]:
    model, points = scenario.part.experiment.model, scenario.points
    if mass is not None and porosity is None and "porosity" not in scenario.part.given:
        raise InputError("A pool's lifetime needs the porosity; give it too.")
    if model.name not in ("pool", "pool_steady", "pool_transfer"):
        if porosity is not None:
            raise InputError(f"Only pools have a dissolution rate and a lifetime, and this is {model.name}.")
        return
    given = model.resolve(scenario.part.arguments(draws))
    pool: dict[str, Any] = {n: given[n] for n in ("v", "DV", "length", "thickness", "R", "decay", "c0") if n in given}
    porosity = given.get("porosity", porosity)
    with as_input_error():
        if porosity is not None:
            if pool.keys() & points.keys():
                raise InputError(f"The dissolution rate needs one {min(pool.keys() & points.keys())}; set it.")
            rate = forward.pool_dissolution_rate(porosity=porosity, DL=given.get("DL"), **pool)
            basis = "steady, per width" if "c0" in given else "steady, per width, per c0"
            yield "dissolution_rate", basis, "C*L^2/T", np.ravel(rate)
            if mass is not None:
                if "c0" not in given:
                    raise InputError(
                        "A lifetime needs the solubility, which pool_transfer lacks; divide by the rate yourself."
                    )
                yield "lifetime", "", "T", np.ravel(mass / rate)
        if (
            model.name == "pool"
            and limit is not None
            and "duration" not in given
            and "azimuth" not in given
            and not np.ptp(given["z"])
            and not pool.keys() & points.keys()
        ):
            distances = np.unique(given["x"])
            latest = {"t": given["t"].max() - given["t0"]} if "t" in given else {}
            least = concentration(limit, given | ({"t": given["t"].max()} if latest else {}))
            for x in distances if len(distances) <= _MAX_PLACES else distances[-1:]:
                depth = forward.pool_front_depth(limit=least, x=x, **latest, **pool)
                place = f"x = {x:g}, t = {given['t'].max():g}" if latest else f"x = {x:g}"
                yield "front_depth", place, "L", np.ravel(depth)


def lines_along(scenario: Scenario, draws: Values, values: Array, axis: str) -> Iterator[Line]:
    """The curves along one axis, unless there are so many that they form a map."""
    if axis not in scenario.points:
        return
    others = {name: column for name, column in scenario.points.items() if name != axis}
    line = scenario.lines(axis)
    firsts = np.unique(line, return_index=True)[1]
    for number, first in enumerate(firsts) if len(firsts) <= _MAX_PLACES else ():
        positions, columns = np.unique(scenario.points[axis][line == number], return_index=True)
        if len(positions) > 4:
            place = {name: column[first] for name, column in others.items()}
            name = ", ".join(
                f"{name} = {value:.9g}" if name in ("east", "north") else f"{name} = {value:g}"
                for name, value in place.items()
                if np.ptp(others[name])
            )
            name = name and (scenario.well_at(place) or name)
            yield Line(
                name, axis, scenario.part.elsewhere(place), draws, positions, values[:, line == number][:, columns]
            )


def _first_crossing(axis: Array, curves: Array, limit: float) -> Array:
    above = curves > limit
    after, draw = above.argmax(axis=1), np.arange(len(curves))
    before = np.maximum(after - 1, 0)
    rise = curves[draw, after] - curves[draw, before]
    share = np.divide(limit - curves[draw, before], rise, out=np.zeros(len(curves)), where=rise > 0)
    return np.where(above.any(axis=1), axis[before] + share * (axis[after] - axis[before]), np.inf)


def _peak(t: Array, curves: Array) -> tuple[Array, Array]:
    """The top of the parabola through the highest point and its neighbours."""
    highest, draw = curves.max(axis=1), np.arange(len(curves))
    at = np.clip(curves.argmax(axis=1), 1, len(t) - 2)
    left, right = ((curves[draw, at + side] - curves[draw, at]) / (t[at + side] - t[at]) for side in (-1, 1))
    bend = (right - left) / (t[at + 1] - t[at - 1])
    slope = left + bend * (t[at] - t[at - 1])
    is_smooth_top = (left > 0) & (right < 0)
    shift = np.divide(-slope, 2 * bend, out=np.zeros(len(curves)), where=is_smooth_top)
    time = np.where(is_smooth_top, t[at] + shift, t[curves.argmax(axis=1)])
    still_rising = curves[:, -1] >= highest - 1e-9 * np.abs(highest)
    return highest + slope * shift / 2, np.where(still_rising, np.inf, time)
