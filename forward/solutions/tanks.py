"""Tanks with flow along x and an inlet that varies across it (Leij & Dane)."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy.special import erfc

from forward.argument import NON_NEGATIVE, Argument, Array, Clues, Guess, Rule
from forward.declaration import model
from forward.glossary import GLOSSARY, TRAVEL, coordinate, level
from forward.history import switches
from forward.numerics.ages import gap, over_ages
from forward.numerics.kernels import first_arrival, walled
from forward.solutions.column import column

_TANK = {
    "x": coordinate("distance from the inlet", NON_NEGATIVE),
    "DL": dataclasses.replace(GLOSSARY["DL"], domain=NON_NEGATIVE),
}
_FLOW = "Steady, uniform flow along x through a homogeneous tank that continues beyond the sampling points."
_SOURCE = "Leij & Dane (1989)"


def _inlet_edge(meaning: str, share: float) -> Argument:
    def guess(clues: Clues) -> Guess:
        return Guess(share * clues.typical("width"), 0, clues.typical("width"))

    return Argument(meaning, "L", NON_NEGATIVE, "linear", guess=guess)


@model(
    arguments={
        **_TANK,
        "y": coordinate("distance across the flow from the step; negative on the side of c_left"),
        "c_left": level("inlet concentration at y < 0", share=0.9),
        "c_right": level("inlet concentration at y > 0"),
    },
    derived=TRAVEL,
    assumptions=(
        _FLOW,
        "The side walls are too far away to matter.",
        "The inlet concentration is fixed, with a step at y = 0; the initial concentration is uniform.",
    ),
    source=f"{_SOURCE}, eqs. 36 and 37",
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
    c_left: Array | float = 1.0,
    c_right: Array | float = 0.0,
    ci: Array | float = 0.0,
) -> Array:
    """A wide tank whose inlet concentration steps from `c_left` to `c_right` at y = 0.

    DL may be 0, which without t gives the familiar erfc profile.

    >>> step_inlet(x=30, y=[-2, 0, 2], v=50, DL=25, DT=5).round(4)
    array([0.7951, 0.5   , 0.2049])
    """
    v, DL, DT = v / R, DL / R, DT / R
    crossed = _from_inlet(
        lambda age, y, DT: erfc(y / np.sqrt(4 * DT * age)) / 2, y**2 / (4 * DT), x, t, v, DL, decay, y=np.abs(y), DT=DT
    )
    own_side, other_side = np.where(y < 0, c_left, c_right), np.where(y < 0, c_right, c_left)
    uniform = column.equation(x=x, t=t, v=v, DL=np.maximum(DL, 1e-24 * v * x + 1e-300), decay=decay, c0=own_side, ci=ci)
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
    assumptions=(
        _FLOW,
        "Nothing crosses the side walls at y = 0 and y = width.",
        "The inlet concentration is fixed: c0 from y1 to y2, and zero elsewhere. The tank starts clean.",
    ),
    source=f"Bruch & Street (1967), as eq. 39 of {_SOURCE}",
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
) -> Array:
    """A tank between two walls, fed over a strip of its inlet.

    >>> strip_inlet(x=30, y=[0, 5, 10], v=50, DL=25, DT=5, y1=0, y2=5, width=20).round(4)
    array([0.9578, 0.5   , 0.0211])
    """

    def across(age: Array, y: Array, y1: Array, y2: Array, width: Array, DT: Array) -> Array:
        return (y2 - y1) * walled(y, y1, y2, np.sqrt(4 * DT * age), width)

    v, DL, DT = v / R, DL / R, DT / R
    onset = gap(y, y1, y2) ** 2 / (4 * DT)
    return c0 * _from_inlet(across, onset, x, t, v, DL, decay, y=y, y1=y1, y2=y2, width=width, DT=DT)


def _from_inlet(
    across: Callable[..., Array],
    onset: Array,
    x: Array,
    t: Array | None,
    v: Array,
    DL: Array,
    decay: Array | float,
    **arguments: Array,
) -> Array:
    """The integral of P exp(-decay age) across(age) up to t; `onset` is that of `across`."""

    def response(age: Array, x: Array, v: Array, DL: Array, decay: Array, **arguments: Array) -> Array:
        return first_arrival(x, age, v, DL) * np.exp(-decay * age) * across(age, **arguments)

    # On the inlet, and without longitudinal dispersion, all parcels have one age.
    one_age = (x == 0) | (1e-13 * v * x >= DL)
    result = np.zeros(())
    if not one_age.all():
        safe_x, safe_DL = np.where(one_age, 1.0, x), np.where(one_age, v, DL)
        onsets, fading = [safe_x**2 / (4 * safe_DL) + onset], v**2 / (4 * safe_DL) + decay
        flow = {"x": safe_x, "v": v, "DL": safe_DL, "decay": decay}
        result = np.maximum(over_ages(response, t, switches(None), onsets, fading, **flow, **arguments), 0)
    if one_age.any():
        age = np.maximum(x / v, 1e-200)
        arrived = True if t is None else t > age
        result = np.where(one_age, np.exp(-decay * age) * across(age, **arguments) * arrived, result)
    return result
