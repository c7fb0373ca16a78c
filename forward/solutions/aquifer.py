"""Sources of given strength in an aquifer with uniform flow."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from forward.argument import NON_NEGATIVE, Argument, Array, Clues, DomainError, Guess, Rule
from forward.declaration import model
from forward.glossary import TRAVEL, WITHIN_THICKNESS, coordinate, strength
from forward.history import History, require_lasting_source, switches
from forward.numerics.ages import gap, over_ages
from forward.numerics.kernels import band, walled
from forward.solutions.column import column
from forward.usage import PLUME, Usage

_FROM_UPSTREAM_EDGE = coordinate("distance along the flow from the upstream edge of the source")
FLOW = "Steady, uniform, horizontal flow in a homogeneous aquifer that starts clean."
WALLS = "Nothing else crosses the top, or the bottom if a thickness is given."


def extent(meaning: str) -> Argument:
    return Argument(meaning, "L", NON_NEGATIVE, guess=lambda clues: Guess.around(clues.distance / 20, 3, 2))


def depth(meaning: str, factor: float) -> Argument:
    def guess(clues: Clues) -> Guess:
        sampled = clues.given("z") or clues.distance / 10
        return Guess(factor * sampled, 0, clues.given("thickness") or 10 * sampled)

    return Argument(meaning, "L", NON_NEGATIVE, "linear", guess=guess)


SOURCE_BOX = {
    "x": _FROM_UPSTREAM_EDGE,
    "y": coordinate("horizontal distance from the plume's axis"),
    "z": coordinate("depth below the top of the aquifer", NON_NEGATIVE),
    "length": extent("extent of the source along the flow"),
    "width": extent("extent of the source across the flow, centred on y = 0"),
    "z1": depth("depth of the top of the source", 0.5),
    "z2": depth("depth of the bottom of the source; z1 if left out", 1.5),
}
WITHIN_AQUIFER = (
    WITHIN_THICKNESS,
    Rule(lambda z1, z2: z1 <= z2, "z1 is the top of the source and must not exceed z2"),
    Rule(lambda z1, thickness, z2=0: np.maximum(z1, z2) <= thickness, "the source must lie within the thickness"),
)
_ONE_RELEASE = [("mass", "duration"), ("mass", "depletion")]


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
        FLOW,
        "The source is a strip on the water table, so wide across the flow that a vertical section describes it.",
        "It adds mass at a constant rate, and too little water to bend the flow.",
        WALLS,
    ),
    source="Shan & Javandel (1996), part 2, eqs. 18 and 23",
    usage=Usage(PLUME, sought=("alpha_x", "alpha_z")),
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
    depletion: Array | None = None,
    z_extent: Array | None = None,
) -> Array:
    """A vertical section below a landfill that leaks at a constant rate.

    The source covers x from 0 to `length`; x may be negative. The paper's two wells:

    >>> leachate(x=[1.5, 2], z=0, v=1, DL=4.9476, DV=0.0010064, length=1, infiltration=0.03, porosity=0.3).round(3)
    array([1.225, 1.068])
    """
    if t is None:
        require_lasting_source(duration=duration, depletion=depletion)

    v, DL, DV = v / R, DL / R, DV / R
    place = {"x": x, "z": z, "screen": z_extent, "length": length, "z1": 0.0, "z2": 0.0, "wall": thickness}
    integral = _released(t, switches(duration), depletion, **place, v=v, DL=DL, DV=DV, decay=decay)
    return c0 * infiltration * length / (porosity * R) * np.maximum(integral, 0)


@model(
    arguments={
        **SOURCE_BOX,
        "mass": strength("mass", "mass released at once", "C*L^3"),
        "rate": strength("rate", "mass released per time, or its history", "C*L^3/T", kind="number_or_history"),
    },
    one_of=("mass", "rate"),
    exclusive=_ONE_RELEASE,
    rules=[
        *WITHIN_AQUIFER,
        Rule(_beside_singularity, "the concentration on a running point or line source is infinite; sample beside it"),
    ],
    derived=TRAVEL,
    hints={"c0": "For a source of known concentration, use the model patch."},
    assumptions=(
        FLOW,
        "The source is a box, plane, line or point that releases mass evenly and does not disturb the flow.",
        "The aquifer has no side boundaries. " + WALLS,
    ),
    source="Park & Zhan (2001), eq. 22 and table 1",
    usage=Usage(PLUME, sought=("alpha_x", "alpha_y", "alpha_z", "azimuth")),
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
    depletion: Array | None = None,
    ci: Array | float = 0.0,
    z_extent: Array | None = None,
) -> Array:
    """A point, line, plane or box source in three dimensions.

    `mass` and `rate` are totals for the source. A rate history is `(times, rates)`, as a tuple.

    >>> source_3d(x=10, y=0, z=0, t=[10, 20], v=1, DL=0.5, DT=0.05, DV=0.005, porosity=0.25, rate=1).round(4)
    array([2.2612, 3.9946])
    """
    box = {"length": length, "width": width, "z1": z1, "z2": z1 if z2 is None else z2, "wall": thickness}
    medium = {"v": v / R, "DL": DL / R, "DT": DT / R, "DV": DV / R, "decay": decay}
    plume = _plume(t, mass, rate, duration, depletion, x=x, y=y, z=z, screen=z_extent, **box, **medium)
    return plume / (porosity * R) + _initial(ci, decay, t)


@model(
    arguments={
        **SOURCE_BOX,
        "mass": strength("mass", "mass released at once, per width", "C*L^2"),
        "rate": strength(
            "rate", "mass released per time and width, or its history", "C*L^2/T", kind="number_or_history"
        ),
    },
    one_of=("mass", "rate"),
    exclusive=_ONE_RELEASE,
    rules=[
        *WITHIN_AQUIFER,
        Rule(
            lambda x, z, length, z1, rate, z2=None: _beside_singularity(x, 0 * x, z, length, np.ones(()), z1, rate, z2),
            "the concentration on a running line source is infinite; sample beside it",
        ),
    ],
    derived=TRAVEL,
    assumptions=(FLOW, "The source is so wide across the flow that a vertical section describes it.", WALLS),
    source="Park & Zhan (2001), eqs. 27 to 29",
    usage=Usage(PLUME, sought=("alpha_x", "alpha_z", "azimuth")),
)
def source_2d(
    *,
    x: Array,
    z: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    DV: Array,
    porosity: Array,
    mass: Array | None = None,
    rate: Array | History | None = None,
    length: Array | float = 0.0,
    z1: Array | float = 0.0,
    z2: Array | None = None,
    thickness: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    duration: Array | None = None,
    depletion: Array | None = None,
    ci: Array | float = 0.0,
    z_extent: Array | None = None,
) -> Array:
    """A vertical section through a source of infinite width, such as a trench across the flow.

    >>> source_2d(x=[10, 20], z=0, v=1, DL=0.5, DV=0.5, porosity=0.25, rate=1, thickness=2).round(3)
    array([2., 2.])
    """
    box = {"length": length, "z1": z1, "z2": z1 if z2 is None else z2, "wall": thickness}
    medium = {"v": v / R, "DL": DL / R, "DV": DV / R, "decay": decay}
    plume = _plume(t, mass, rate, duration, depletion, x=x, z=z, screen=z_extent, **box, **medium)
    return plume / (porosity * R) + _initial(ci, decay, t)


def _initial(ci: Array | float, decay: Array | float, t: Array | None) -> Array | float:
    if not np.any(ci):
        return 0.0
    return ci * (np.equal(decay, 0) if t is None else np.exp(-decay * np.maximum(t, 0)))


def _plume(
    t: Array | None,
    mass: Array | None,
    rate: Array | History | None,
    duration: Array | None,
    depletion: Array | None,
    **at: Any,
) -> Array:
    history = rate if isinstance(rate, History) else None
    if t is None:
        require_lasting_source(duration=duration, depletion=depletion, mass=mass, **{"a rate history": history})
    if history and duration is not None:
        raise DomainError("Give a rate history or duration, not both; end the history with a rate of 0.")
    if mass is not None and t is not None:
        return mass * np.where(t > 0, _cloud(np.where(t > 0, t, 1.0), **at), 0)
    is_point = "y" in at and not (np.any(at["length"]) or np.any(at["width"]) or np.any(at["z2"] != at["z1"]))
    if is_point and at["wall"] is None and at["screen"] is None and depletion is None:
        integral = _from_a_point(t, duration, history, **at)
    else:
        integral = _released(t, history.jumps() if history else switches(duration), depletion, **at)
    return integral if history else rate * np.maximum(integral, 0)


def _from_a_point(t: Array | None, duration: Array | None, history: History | None, **at: Any) -> Array:
    """At a stretched distance from the source or its image, a point source is a column."""
    x, y, z, z1, v, DL, DT, DV = (at[name] for name in ("x", "y", "z", "z1", "v", "DL", "DT", "DV"))

    def point(depth: Array) -> Array:
        r = np.sqrt(x**2 + DL * (y**2 / DT + depth**2 / DV))
        curve = column.equation(x=r, t=t, v=v, DL=DL, decay=at["decay"], duration=duration, inlet=history)
        return curve * np.exp(v * (x - r) / (2 * DL)) / (4 * np.pi * r * np.sqrt(DT * DV))

    return point(z - z1) + point(z + z1) if np.any(z1) else 2 * point(z)


def _released(
    t: Array | None, jumps: Iterable[tuple[Array | float, float]], depletion: Array | None, **at: Any
) -> Array:
    """G, summed over a release. Parcels begin to arrive from the nearest part of the source, then from its far edge."""
    x, length, DL = at["x"], at["length"], at["DL"]
    across = gap(at["z"], at["z1"], at["z2"], at["screen"]) ** 2 / (4 * at["DV"])
    if "y" in at:
        across = across + gap(at["y"], -at["width"] / 2, at["width"] / 2) ** 2 / (4 * at["DT"])
    onsets = [distance**2 / (4 * DL) + across for distance in ([gap(x, 0, length), x] if np.any(length) else [x])]
    return over_ages(_cloud, t, jumps, onsets, at["v"] ** 2 / (4 * DL) + at["decay"], depletion, **at)


def _cloud(age: Array, **at: Any) -> Array:
    """G: a unit mass, `age` after its release. Without y, the source is infinitely wide."""
    root_age = np.sqrt(4 * age)
    along = band(at["x"] - at["v"] * age, 0, at["length"], np.sqrt(at["DL"]) * root_age)
    vertical = walled(at["z"], at["z1"], at["z2"], np.sqrt(at["DV"]) * root_age, at["wall"], screen=at["screen"])
    section = np.exp(-at["decay"] * age) * along * vertical
    if "y" not in at:
        return section
    return section * band(at["y"], -at["width"] / 2, at["width"] / 2, np.sqrt(at["DT"]) * root_age)
