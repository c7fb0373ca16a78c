"""Tanks with flow along x and an inlet that varies across it (Leij & Dane)."""

import dataclasses
from typing import Any

import numpy as np
from scipy.special import erfc

from forward.argument import NON_NEGATIVE, REAL, Argument, Array, Clues, Guess, Rule
from forward.declaration import model
from forward.glossary import GLOSSARY, TRAVEL, coordinate, level
from forward.numerics.ages import gap
from forward.numerics.kernels import walled
from forward.rivals import Rival
from forward.solutions.column import COLUMN_ARGUMENTS, column
from forward.solutions.inlet_plane import from_inlet
from forward.usage import TANK, Usage

_TANK = {
    "x": coordinate("distance from the inlet", NON_NEGATIVE),
    "DL": dataclasses.replace(GLOSSARY["DL"], domain=NON_NEGATIVE),
    "concentration": dataclasses.replace(
        COLUMN_ARGUMENTS["concentration"],
        meaning="flux for a fixed inlet concentration, resident for a third-type inlet",
    ),
}
_FLOW = "Steady, uniform flow along x through a homogeneous tank that continues beyond the sampling points."
_SOURCE = "Leij & Dane (1989)"


def _inlet_edge(meaning: str, share: float) -> Argument:
    def guess(clues: Clues) -> Guess:
        return Guess(share * clues.typical("width"), 0, clues.typical("width"))

    return Argument(meaning, "L", NON_NEGATIVE, "linear", guess=guess)


def _step_position(clues: Clues) -> Guess:
    """Among the samples that lie between the two levels."""
    y, observed = np.broadcast_to(clues.known.get("y", 0.0), clues.observed.shape), clues.observed
    between = (observed - observed.min()) * (observed.max() - observed)
    start, reach = np.average(y, weights=between**2 + 1e-300), np.ptp(y) or clues.distance
    return Guess(float(start), y.min() - reach, y.max() + reach)


@model(
    arguments={
        **_TANK,
        "y": coordinate("distance across the flow; less than y0 on the side of c_left"),
        "y0": Argument("position of the step", "L", REAL, "linear", guess=_step_position),
        "c_left": level("inlet concentration at y < y0", share=0.9),
        "c_right": level("inlet concentration at y > y0"),
    },
    rivals=[Rival("the step lies elsewhere across the tank", ("y0",))],
    derived=TRAVEL,
    at_a_site=False,
    assumptions=(
        _FLOW,
        "The side walls are too far away to matter.",
        "The inlet concentration (or, if resident, that of the entering water) is fixed, with a step at y0; the "
        "initial concentration is uniform.",
    ),
    source=f"{_SOURCE}, eqs. 36 and 37",
    usage=Usage(TANK, sought=("alpha_x", "alpha_y"), measured=("y0", "c_left", "c_right")),
)
def step_inlet(
    *,
    x: Array,
    y: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    DT: Array,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    y0: Array | float = 0.0,
    c_left: Array | float = 1.0,
    c_right: Array | float = 0.0,
    ci: Array | float = 0.0,
    concentration: str = "flux",
) -> Array:
    """A wide tank whose inlet concentration steps from `c_left` to `c_right` at y = `y0`.

    DL may be 0, which without t gives the familiar erfc profile.

    >>> step_inlet(x=30, y=[-2, 0, 2], v=50, DL=25, DT=5).round(4)
    array([0.7951, 0.5   , 0.2049])
    """
    y, v, DL, DT = y - y0, v / R, DL / R, DT / R
    crossed = from_inlet(
        lambda age, y, DT: erfc(y / np.sqrt(4 * DT * age)) / 2,
        y**2 / (4 * DT),
        x,
        t,
        v,
        DL,
        decay,
        concentration,
        y=np.abs(y),
        DT=DT,
    )
    own_side, other_side = np.where(y < 0, c_left, c_right), np.where(y < 0, c_right, c_left)
    uniform = column.equation(
        x=x,
        t=t,
        v=v,
        DL=np.maximum(DL, 1e-24 * v * x + 1e-300),
        decay=decay,
        c0=own_side,
        ci=ci,
        concentration=concentration,
    )
    return uniform + (other_side - own_side) * crossed


@model(
    arguments={
        **_TANK,
        "y": coordinate("distance across the flow from the wall", NON_NEGATIVE),
        "y1": _inlet_edge("where the inlet strip begins", 0.3),
        "y2": _inlet_edge("where the inlet strip ends", 0.7),
        "width": Argument("distance between the walls", "L", guess=lambda c: Guess.around(3 * c.typical("y"), 1, 2)),
    },
    rules=[
        Rule(lambda y1, y2, width: (y1 < y2) & (y2 <= width), "the inlet needs y1 < y2 <= width"),
        Rule(lambda y, width: y <= width, "y must lie between the walls at 0 and width"),
    ],
    derived=TRAVEL,
    at_a_site=False,
    assumptions=(
        _FLOW,
        "Nothing crosses the side walls at y = 0 and y = width.",
        "The inlet concentration (or, if resident, that of the entering water) is c0 from y1 to y2, and zero "
        "elsewhere. The tank starts clean.",
    ),
    source=f"Bruch & Street (1967), as eq. 39 of {_SOURCE}",
    usage=Usage(TANK, sought=("alpha_x", "alpha_y")),
)
def strip_inlet(
    *,
    x: Array,
    y: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    DT: Array,
    y1: Array,
    y2: Array,
    width: Array,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
    concentration: str = "flux",
    y_extent: Array | None = None,
) -> Array:
    """A tank between two walls, fed over a strip of its inlet.

    >>> strip_inlet(x=30, y=[0, 5, 10], v=50, DL=25, DT=5, y1=0, y2=5, width=20).round(4)
    array([0.9578, 0.5   , 0.0211])
    """

    def across(age: Array, y: Array, port: Array | None, y1: Array, y2: Array, width: Array, DT: Array) -> Array:
        return (y2 - y1) * walled(y, y1, y2, np.sqrt(4 * DT * age), width, screen=port)

    v, DL, DT = v / R, DL / R, DT / R
    onset = gap(y, y1, y2, y_extent) ** 2 / (4 * DT)
    place: dict[str, Any] = {"y": y, "port": y_extent, "y1": y1, "y2": y2, "width": width}
    return c0 * from_inlet(across, onset, x, t, v, DL, decay, concentration, DT=DT, **place)
