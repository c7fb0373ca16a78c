"""How far and how long a limit is exceeded: a plume's length and outline, and the time until a well is clean."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from forward.argument import Array
from forward.site import on_map, plume_axis
from invert.core.problem import Part, Values, spread_evenly
from invert.decisions.events import EventDraws, Line, lines_along
from invert.decisions.scenario import Scenario
from invert.results.answers import Outline

_BEYOND = 1.35 ** np.arange(1, 9)  # one extension of a line
_EXTENSIONS, _REFINEMENTS = 4, 16
_OUTLINES, _ALONG_AN_OUTLINE = 30, 24
_ENDING = {"duration", "depletion", "mass", "area", "amount"}


def of_the_limit(scenario: Scenario, draws: Values, values: Array, limit: float) -> Iterator[EventDraws]:
    """The search goes on beyond the points asked for. Infinite where the limit is still exceeded far beyond them."""
    part, model = scenario.part, scenario.part.experiment.model
    for line in lines_along(scenario, draws, values, "t") if source_ends(part) else ():
        yield "time_below_limit", line.name, "T", (time := last_above(line, limit))
        if "duration" in part.given and "duration" not in scenario.points:
            removal = np.ravel(model.resolve(part.arguments(draws))["duration"])
            yield "time_after_removal", line.name, "T", np.maximum(time - removal, 0)
    lines = list(lines_along(scenario, draws, values, "x")) if model.takes("v") else []
    if not lines and (axis := _plume_axis(scenario, draws)):
        lines = [axis]
    for line in lines:
        yield "plume_length", line.name, "L", last_above(line, limit)


def source_ends(part: Part) -> bool:
    """Also where the tracer was there from the start, and nothing brings more."""
    model, known = part.experiment.model, part.known
    levels = [name for name in {*part.given, *model.defaults} - {"ci"} if model.argument(name).dimension[0] == "C"]
    is_flushed = "ci" in part.given and all(name in known and not np.any(known[name]) for name in levels)
    kinds = (model.argument(name).kind for name in part.given)
    return is_flushed or bool(part.given & _ENDING) or any(kind.endswith("history") for kind in kinds)


def outlines(scenario: Scenario, draws: Values, limit: float, share: float) -> list[Outline]:
    """For some draws, the line on the map along which the limit is met; without y, the front across the flow."""
    draws = spread_evenly(draws, max(round(share * _OUTLINES), 1))
    if not (axis := _plume_axis(scenario, draws)):
        return []
    lengths, model = last_above(axis, limit), axis.part.experiment.model
    if not (drawn := np.isfinite(lengths) & (lengths > 0)).any():
        return []
    draws, lengths = {name: column[drawn] for name, column in draws.items()}, lengths[drawn, None]
    x, y = np.hstack([lengths, lengths]), lengths.max() * np.array([[0.1, -0.1]])
    if model.takes("y"):
        x = lengths * np.sin(np.linspace(0.02, np.pi / 2, _ALONG_AN_OUTLINE))
        stations = {name: np.repeat(column, x.shape[1], axis=0) for name, column in draws.items()}
        part, across = _per_draw(axis.part, "x"), lengths.max() * np.array([0, 0.004, 0.015, 0.05, 0.15, 0.5])
        stations["x"] = x.reshape(-1, 1)
        line = Line("", "y", part, stations, across, part.elsewhere({"y": across}).at(stations))
        y = np.minimum(last_above(line, limit, rises=False).reshape(x.shape), 1e3 * lengths)
        x, y = np.hstack([x, x[:, ::-1]]), np.hstack([y, -y[:, ::-1]])
    on_the_map = scenario.part if "azimuth" in scenario.part.given else scenario.origin
    east, north = np.broadcast_arrays(*on_map(x, y, on_the_map.arguments(draws)))
    return [Outline(*(line.round(3).tolist() for line in pair)) for pair in zip(east, north, strict=True)]


def last_above(line: Line, limit: float, rises: bool = True) -> Array:
    """For each draw, where the values fall below the limit for good; 0 if they never exceed it."""
    positions, values = line.positions, line.values

    def is_open(values: Array) -> Array:
        may_be_coming = (values[:, -1] >= values.max(axis=1)) & (values[:, -1] > values[:, 0]) | ~values.any(axis=1)
        return (values[:, -1] > limit) | (may_be_coming & rises)

    for _ in range(_EXTENSIONS if positions[-1] > 0 else 0):
        if not (going := is_open(values)).any():
            break
        farther, more = positions[-1] * _BEYOND, np.full((len(values), len(_BEYOND)), -np.inf)
        more[going] = line.part.elsewhere({line.axis: farther}).at(_some(line.draws, going))
        positions, values = np.append(positions, farther), np.hstack([values, more])
    above = values > limit
    result = np.where(above[:, -1], np.inf, 0.0)
    if not (crossed := above.any(axis=1) & ~above[:, -1]).any():
        return result

    # False position in the logarithm, in which a plume's edge is nearly straight.
    def height(values: Array) -> Array:
        return np.log(np.maximum(values / limit, 1e-6)) if limit > 0 else values - limit

    last = values.shape[1] - 1 - above[crossed, ::-1].argmax(axis=1)
    ends = np.column_stack([last, last + 1])
    (near, far), (over, under) = positions[ends].T, height(np.take_along_axis(values[crossed], ends, 1)).T
    part, some = _per_draw(line.part, line.axis), _some(line.draws, crossed)
    for number in range(_REFINEMENTS):
        if not (open_ := (np.minimum(over, -under) > 0.003) & (far - near > 1e-4 * np.abs(far))).any():
            break
        share = np.clip(over / (over - under), 0.02, 0.98) if number < 3 else 0.5  # a sharp front must be halved
        trial, found = near + (far - near) * share, np.full(len(near), np.nan)
        found[open_] = height(part.at(_some(some | {line.axis: trial[:, None]}, open_))[:, 0])
        near, over = np.where(found > 0, (trial, found), (near, over))
        far, under = np.where(found <= 0, (trial, found), (far, under))
    result[crossed] = near + (far - near) * over / (over - under)
    return result


def _plume_axis(scenario: Scenario, draws: Values) -> Line | None:
    """At a site: along the flow at the depth of the source, and at the last time of the scenario."""
    part, model = scenario.part, scenario.part.experiment.model
    placing = {
        "t",
        *model.extents,
        *(name for axis in model.coordinates for name in model.alternatives(axis)),
        "z_bottom",
        "elevation_bottom",
    }
    if (
        not model.at_a_site
        or "x" not in model.coordinates
        or scenario.points.keys() - {*placing, "water_table", "water_table_depth"}
    ):
        return None
    given = model.resolve(part.arguments({name: np.median(column, keepdims=True) for name, column in draws.items()}))
    place: dict[str, Any] = {name: value for name, value in plume_axis(given).items() if name in model.coordinates}
    name = ", ".join(f"{axis} = {value:g}" for axis, value in place.items())
    if "t" in part.known:
        place["t"] = float(np.max(given["t"]))
        name += f"{', ' if name else ''}t = {place['t']:g}"
    reach = float(np.max(np.abs(given["x"]))) or 1.0
    x = reach * np.geomspace(0.01, 2, 14)
    if "t" in place and "v" in given:  # a plume that has left its source is about here
        travelled = float(np.median(given["v"] / given.get("R", 1))) * max(place["t"], 0)
        x = np.union1d(x, travelled * np.linspace(0.1, 1.1, 11) + 0.01 * reach)
    moved = part.elsewhere(place | {"x": x} | dict.fromkeys(model.extents))
    return Line(name, "x", moved, draws, x, moved.at(draws))


def _per_draw(part: Part, axis: str) -> Part:
    """With this coordinate taken from the draws."""
    moved = part.elsewhere({axis: 0.0})
    fixed = {name: value for name, value in moved.experiment.fixed.items() if name != axis}
    return replace(moved, experiment=replace(moved.experiment, fixed=fixed), links=moved.links | {axis: axis})


def _some(draws: Values, rows: Array) -> dict[str, Array]:
    return {name: column[rows] for name, column in draws.items()}
