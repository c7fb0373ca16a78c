"""A natural-gradient test: a slug in an unbounded aquifer, seen along the flow alone."""

import numpy as np
from scipy.special import erfc

from forward.argument import Argument, Array
from forward.declaration import model
from forward.glossary import TRAVEL, coordinate, strength
from forward.numerics.kernels import band
from forward.usage import PLUME, Usage

_X = coordinate("distance along the flow from the injection; negative upstream")
_T = coordinate("time since the injection", dimension="T")
_ASSUMPTIONS = (
    "Steady, uniform flow in a homogeneous aquifer that has no boundary upstream or downstream.",
    "The tracer is released at once at x = 0. The values are summed or averaged across the flow.",
)
_SOURCE = "Bear (1972), section 10.6"


@model(
    arguments={
        "x": _X,
        "t": _T,
        "amount": strength("amount", "mass released per area of pores across the flow", "C*L", is_found_by_name=False),
    },
    derived=TRAVEL,
    assumptions=_ASSUMPTIONS,
    source=_SOURCE,
    closed_form=True,
    usage=Usage(PLUME, sought=("v", "alpha_x", "amount", "azimuth")),
)
def slug(
    *, x: Array, t: Array, v: Array, DL: Array, amount: Array, R: Array | float = 1.0, decay: Array | float = 0.0
) -> Array:
    """The profile of a slug along the flow in an unbounded aquifer, upstream too.

    >>> slug(x=[-5, 15], t=100, v=0.15, DL=1, amount=1).round(4)
    array([0.0104, 0.0282])
    """
    age = np.where(t > 0, t, 1.0)
    return amount / R * np.exp(-decay * age) * band(x - v * age / R, 0, 0, np.sqrt(4 * DL * age / R)) * (t > 0)


@model(
    arguments={
        "x": _X,
        "t": _T,
        "total": strength("total", "mass released, in the unit of the data", "C", is_found_by_name=False),
    },
    output=Argument("mass upstream of x", "C", scale="linear"),
    derived=TRAVEL,
    assumptions=_ASSUMPTIONS,
    source=_SOURCE,
    closed_form=True,
    usage=Usage(PLUME, sought=("v", "alpha_x", "azimuth")),
)
def slug_cumulative(
    *,
    x: Array,
    t: Array,
    v: Array,
    DL: Array,
    total: Array | float = 1.0,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
) -> Array:
    """The mass of a slug that lies upstream of x; as a share, unless `total` is given.

    >>> slug_cumulative(x=[40, 50, 60], t=125, v=0.4, alpha_x=0.8).round(4)
    array([0.1318, 0.5   , 0.8682])
    """
    age = np.where(t > 0, t, 1.0)
    return total * np.exp(-decay * age) * erfc((v * age / R - x) / np.sqrt(4 * DL * age / R)) / 2 * (t > 0)
