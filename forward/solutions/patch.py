"""A known concentration on a vertical rectangle: the source of BIOSCREEN, solved exactly."""

import dataclasses
from typing import Any

import numpy as np

from forward.argument import NON_NEGATIVE, POSITIVE, Array, Rule
from forward.declaration import model
from forward.glossary import GLOSSARY, TRAVEL, coordinate
from forward.history import require_lasting_source
from forward.numerics.ages import gap
from forward.numerics.kernels import band, walled
from forward.solutions.aquifer import FLOW, SOURCE_BOX, WALLS, WITHIN_AQUIFER
from forward.solutions.inlet_plane import from_inlet
from forward.usage import PLUME, Usage


@model(
    arguments={
        **SOURCE_BOX,
        **{name: dataclasses.replace(GLOSSARY[name], domain=NON_NEGATIVE) for name in ("DL", "DT", "DV")},
        "x": coordinate("distance along the flow from the plane of the source"),
        "width": dataclasses.replace(SOURCE_BOX["width"], domain=POSITIVE),
        "z2": dataclasses.replace(SOURCE_BOX["z2"], meaning="depth of the bottom of the source"),
    },
    rules=[Rule(lambda z1, z2: z1 < z2, "the source needs a height, with z1 < z2"), *WITHIN_AQUIFER],
    derived=TRAVEL,
    assumptions=(
        FLOW,
        "In the plane x = 0 the concentration is c0 on the rectangle and zero beside it. Nothing spreads upstream.",
        "The aquifer has no side boundaries. " + WALLS,
    ),
    source="Wexler (1992)",
    usage=Usage(PLUME, sought=("alpha_y", "alpha_z", "half_life", "azimuth"), measured=("alpha_x",)),
)
def patch(
    *,
    x: Array,
    y: Array,
    z: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    DT: Array,
    DV: Array,
    width: Array,
    z1: Array | float = 0.0,
    z2: Array,
    thickness: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
    duration: Array | None = None,
    depletion: Array | None = None,
    z_extent: Array | None = None,
) -> Array:
    """A source of known concentration on a vertical rectangle, as in BIOSCREEN.

    Any dispersivity may be 0. Upstream of the source the result is 0.

    >>> patch(x=[0, 50], y=0, z=0, v=1, alpha_x=5, alpha_y=0.5, alpha_z=0, width=10, z2=3, c0=10).round(3)
    array([10.   ,  5.451])
    """
    if t is None:
        require_lasting_source(duration=duration, depletion=depletion)

    def across(age: Array, **at: Any) -> Array:
        sideways = band(at["y"], -at["width"] / 2, at["width"] / 2, np.sqrt(4 * at["DT"] * age))
        vertical = walled(at["z"], at["z1"], at["z2"], np.sqrt(4 * at["DV"] * age), at["wall"], screen=at["screen"])
        return at["width"] * sideways * (at["z2"] - at["z1"]) * vertical

    least = 1e-24 * v * (z2 - z1)  # stands for none
    v, DL, DT, DV = v / R, DL / R, np.maximum(DT, least) / R, np.maximum(DV, least) / R
    onset = gap(y, -width / 2, width / 2) ** 2 / (4 * DT) + gap(z, z1, z2, z_extent) ** 2 / (4 * DV)
    place: dict[str, Any] = {"y": y, "z": z, "screen": z_extent, "width": width, "z1": z1, "z2": z2, "wall": thickness}
    return (
        c0
        * (x >= 0)
        * from_inlet(
            across, onset, np.maximum(x, 0), t, v, DL, decay, "flux", duration, depletion, **place, DT=DT, DV=DV
        )
    )
