"""Sources of given strength in an aquifer with uniform flow."""

from typing import Any

import numpy as np

from forward.argument import NON_NEGATIVE, Argument, Array, Clues, DomainError, Guess, Rule
from forward.declaration import model
from forward.glossary import TRAVEL, WITHIN_THICKNESS, coordinate, strength
from forward.history import History, require_lasting_source, switches
from forward.numerics.ages import gap, over_ages
from forward.numerics.kernels import band, walled
from forward.solutions.column import column

_FROM_UPSTREAM_EDGE = coordinate("distance along the flow from the upstream edge of the source")
_FLOW = "Steady, uniform, horizontal flow in a homogeneous aquifer that starts clean."
_WALLS = "Nothing else crosses the top, or the bottom if a thickness is given."


def _extent(meaning: str) -> Argument:
    return Argument(meaning, "L", NON_NEGATIVE, guess=lambda clues: Guess.around(clues.distance / 20, 3, 2))


def _depth(meaning: str, factor: float) -> Argument:
    def guess(clues: Clues) -> Guess:
        sampled = clues.given("z") or clues.distance / 10
        return Guess(factor * sampled, 0, clues.given("thickness") or 10 * sampled)

    return Argument(meaning, "L", NON_NEGATIVE, "linear", guess=guess)


def _beside_singularity(
    x: Array, y: Array, z: Array, length: Array, width: Array, z1: Array, rate: object, z2: Array | None = None
) -> Array:
    z2 = z1 if z2 is None else z2
    on_source = (gap(x, 0, length) == 0) & (2 * np.abs(y) <= width) & (gap(z, z1, z2) == 0)
    return ~on_source | (np.sign(length) + np.sign(width) + (z2 > z1) >= 2)


@model(
    arguments={
        "x": _FROM_UPSTREAM_EDGE,
        "z": coordinate("depth below the water table", NON_NEGATIVE),
        "c0": strength("c0", "concentration of the leachate", "C"),
        "infiltration": strength("infiltration", "Darcy flux of leachate through the source", "L/T"),
    },
    rules=[WITHIN_THICKNESS],
    derived=TRAVEL,
    assumptions=(
        _FLOW,
        "The source is a strip on the water table, so wide across the flow that a vertical section describes it.",
        "It adds mass at a constant rate, and too little water to bend the flow.",
        _WALLS,
    ),
    source="Shan & Javandel (1996), part 2, eqs. 18 and 23",
)
def leachate(
    *,
    x: Array,
    z: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    DV: Array,
    length: Array,
    infiltration: Array,
    porosity: Array,
    thickness: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
    duration: Array | None = None,
) -> Array:
    """A vertical section below a landfill that leaks at a constant rate.

    The source covers x from 0 to `length`; x may be negative. The paper's two wells:

    >>> leachate(x=[1.5, 2], z=0, v=1, DL=4.9476, DV=0.0010064, length=1, infiltration=0.03, porosity=0.3).round(3)
    array([1.225, 1.068])
    """
    if t is None:
        require_lasting_source(duration=duration)

    def response(
        age: Array, x: Array, z: Array, v: Array, DL: Array, DV: Array, decay: Array, length: Array, wall: Array | None
    ) -> Array:
        along = band(x - v * age, 0, length, np.sqrt(4 * DL * age))
        return np.exp(-decay * age) * along * walled(z, 0, 0, np.sqrt(4 * DV * age), wall)

    v, DL, DV = v / R, DL / R, DV / R
    onsets, fading = _onsets(x, length, DL, z**2 / (4 * DV)), v**2 / (4 * DL) + decay
    medium = {"v": v, "DL": DL, "DV": DV, "decay": decay, "wall": thickness}
    integral = over_ages(response, t, switches(duration), onsets, fading, x=x, z=z, length=length, **medium)
    return c0 * infiltration * length / (porosity * R) * np.maximum(integral, 0)


@model(
    arguments={
        "x": _FROM_UPSTREAM_EDGE,
        "y": coordinate("horizontal distance from the plume's axis"),
        "z": coordinate("depth below the top of the aquifer", NON_NEGATIVE),
        "mass": strength("mass", "mass released at once", "C*L^3"),
        "rate": strength("rate", "mass released per time, or its history", "C*L^3/T", kind="number_or_history"),
        "length": _extent("extent of the source along the flow"),
        "width": _extent("extent of the source across the flow, centred on y = 0"),
        "z1": _depth("depth of the top of the source", 0.5),
        "z2": _depth("depth of the bottom of the source; z1 if left out", 1.5),
    },
    one_of=("mass", "rate"),
    exclusive=[("mass", "duration")],
    rules=[
        WITHIN_THICKNESS,
        Rule(lambda z1, z2: z1 <= z2, "z1 is the top of the source and must not exceed z2"),
        Rule(lambda z1, thickness, z2=0: np.maximum(z1, z2) <= thickness, "the source must lie within the thickness"),
        Rule(_beside_singularity, "the concentration on a running point or line source is infinite; sample beside it"),
    ],
    derived=TRAVEL,
    assumptions=(
        _FLOW,
        "The source is a box, plane, line or point that releases mass evenly and does not disturb the flow.",
        "The aquifer has no side boundaries. " + _WALLS,
    ),
    source="Park & Zhan (2001), eq. 22 and table 1",
)
def source_3d(
    *,
    x: Array,
    y: Array,
    z: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    DT: Array,
    DV: Array,
    porosity: Array,
    mass: Array | None = None,
    rate: Array | History | None = None,
    length: Array | float = 0.0,
    width: Array | float = 0.0,
    z1: Array | float = 0.0,
    z2: Array | None = None,
    thickness: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    duration: Array | None = None,
) -> Array:
    """A point, line, plane or box source in three dimensions.

    `mass` and `rate` are totals for the source. A rate history is `(times, rates)`, as a tuple.

    >>> source_3d(x=10, y=0, z=0, t=[10, 20], v=1, DL=0.5, DT=0.05, DV=0.005, porosity=0.25, rate=1).round(4)
    array([2.2612, 3.9946])
    """
    history = rate if isinstance(rate, History) else None
    if t is None:
        require_lasting_source(duration=duration, mass=mass, **{"a rate history": history})
    if history and duration is not None:
        raise DomainError("source_3d takes a rate history or duration, not both; end the history with a rate of 0.")
    v, DL, DT, DV = v / R, DL / R, DT / R, DV / R
    bottom = z1 if z2 is None else z2
    place = {"x": x, "y": y, "z": z, "length": length, "width": width, "z1": z1, "z2": bottom, "wall": thickness}
    medium = {"v": v, "DL": DL, "DT": DT, "DV": DV, "decay": decay}
    if mass is not None and t is not None:
        return mass / (porosity * R) * np.where(t > 0, _cloud(np.where(t > 0, t, 1.0), **place, **medium), 0)

    if thickness is None and not (np.any(length) or np.any(width) or np.any(bottom != z1)):
        # At a stretched distance from the source or its image, a point source is a column.
        def point(depth: Array) -> Array:
            r = np.sqrt(x**2 + DL * (y**2 / DT + depth**2 / DV))
            curve = column.equation(x=r, t=t, v=v, DL=DL, decay=decay, duration=duration, inlet=history)
            return curve * np.exp(v * (x - r) / (2 * DL)) / (4 * np.pi * r * np.sqrt(DT * DV))

        integral = point(z - z1) + point(z + z1) if np.any(z1) else 2 * point(z)
    else:
        across = gap(y, -width / 2, width / 2) ** 2 / (4 * DT) + gap(z, z1, bottom) ** 2 / (4 * DV)
        jumps = history.jumps() if history else switches(duration)
        integral = over_ages(
            _cloud, t, jumps, _onsets(x, length, DL, across), v**2 / (4 * DL) + decay, **place, **medium
        )
    return (integral if history else rate * np.maximum(integral, 0)) / (porosity * R)


def _cloud(age: Array, **at: Any) -> Array:
    """G: a unit mass, `age` after its release."""
    root_age = np.sqrt(4 * age)
    along = band(at["x"] - at["v"] * age, 0, at["length"], np.sqrt(at["DL"]) * root_age)
    sideways = band(at["y"], -at["width"] / 2, at["width"] / 2, np.sqrt(at["DT"]) * root_age)
    vertical = walled(at["z"], at["z1"], at["z2"], np.sqrt(at["DV"]) * root_age, at["wall"])
    return np.exp(-at["decay"] * age) * along * sideways * vertical


def _onsets(x: Array, length: Array | float, DL: Array, across: Array) -> list[Array]:
    """When parcels begin to arrive from the nearest part of the source, and from its upstream edge."""
    distances = [gap(x, 0, length), x] if np.any(length) else [x]
    return [distance**2 / (4 * DL) + across for distance in distances]
