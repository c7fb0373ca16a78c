"""Tracer tests that pump or inject: convergent, divergent and dipole, and the dilution in a single borehole."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from forward.argument import (
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Argument,
    Array,
    Clues,
    Derived,
    Domain,
    Guess,
    Rule,
)
from forward.changing import Changing
from forward.declaration import model
from forward.glossary import GLOSSARY, coordinate
from forward.numerics.panels import curve_length
from forward.paths import inlets, shapes, storage
from forward.paths.response import respond
from forward.rivals import Rival
from forward.solutions.column import column
from forward.usage import WELLS, Usage

AQUIFER = "A homogeneous, confined layer with fully penetrating wells, in steady flow; the regional flow is negligible."
DISPERSION = "Dispersion is αx times the pore velocity, along the flow alone. The aquifer starts clean."


def _swept_volume(clues: Clues) -> float:
    """Per thickness and porosity: the cylinder, or for a dipole the third of it that sets the first arrival."""
    return np.pi * clues.distance**2 * (clues.given("R") or 1) / (3 if "recirculation" in clues.arguments else 1)


def _porosity(clues: Clues) -> Guess:
    flow, thickness = clues.given("flow_rate"), clues.given("thickness")
    start = flow * clues.time / (_swept_volume(clues) * thickness) if flow and thickness else 0.1
    return Guess(start, min(start, 1) / 100, 1)


def _flow_rate(clues: Clues) -> Guess:
    return Guess.around(
        _swept_volume(clues) * clues.typical("thickness") * clues.typical("porosity") / clues.time, 3, 3
    )


def _dispersivity(clues: Clues) -> Guess:
    start = clues.distance * clues.front.relative_width**2 / 2
    return Guess(start, min(clues.distance * 1e-3, start / 10), clues.distance * 100)


WELL = {
    "r": coordinate("distance between the two wells", POSITIVE),
    "t": coordinate("time since the tracer went in", dimension="T"),
    "flow_rate": Argument("rate of pumping or injection", "L^3/T", guess=_flow_rate),
    "thickness": Argument("thickness of the layer that carries the flow", "L"),
    "porosity": Argument("effective porosity", "1", FRACTION, guess=_porosity),
    "alpha_x": dataclasses.replace(GLOSSARY["alpha_x"], domain=POSITIVE, guess=_dispersivity),
    "well_radius": Argument(
        "radius of the well", "L", NON_NEGATIVE, guess=lambda c: Guess.around(c.distance / 50, 3, 1.5)
    ),
}


def _travel_time(r: Array, flow_rate: Array, thickness: Array, porosity: Array, R: Array, well_radius: Array) -> Array:
    return R * np.pi * (r**2 - well_radius**2) * thickness * porosity / flow_rate


def _direct_time(r: Array, flow_rate: Array, thickness: Array, porosity: Array, R: Array | float = 1.0) -> Array:
    return R * np.pi * r**2 * thickness * porosity / (3 * flow_rate)


def _two_well_test(source: str, assumption: str, travel: Derived, **more: Any) -> Callable[[Callable[..., Array]], Any]:
    return model(
        arguments={**inlets.ARGUMENTS, **storage.ARGUMENTS, **WELL, **more},
        keywords=inlets.KEYWORDS | storage.KEYWORDS,
        needs=inlets.NEEDS | storage.NEEDS,
        stand_ins=inlets.STAND_INS,
        exclusive=inlets.EXCLUSIVE,
        injected=inlets.injected,
        changing=Changing(),
        rules=[
            Rule(
                lambda r, well_radius: r >= well_radius,
                "r is measured from the well's axis, and cannot be below well_radius",
            )
        ],
        rivals=[
            inlets.TRACER_IS_LOST,
            inlets.INLET_CARRIES_BACKGROUND,
            Rival("the borehole mixes the tracer", ("mixing_time",)),
            storage.MATRIX_DIFFUSION,
            storage.SLOW_EXCHANGE,
            Rival("pumped water was injected again", ("recirculation",), is_remote=True),
        ],
        derived={"peclet": Derived(lambda r, alpha_x: r / alpha_x, "Péclet number r / αx"), "travel_time": travel},
        assumptions=(AQUIFER, assumption, DISPERSION),
        source=source,
        usage=Usage(WELLS, sought=("porosity", "alpha_x", "recovery")),
    )


_MEAN_TRAVEL = Derived(_travel_time, "mean travel time: R times the pore volume within r, over the flow rate", "T")


@_two_well_test(
    "Moench (1989)",
    "The tracer enters the flow at the distance r without disturbing it. The inlet's concentration is that after "
    "mixing with all the pumped water.",
    _MEAN_TRAVEL,
)
def well_convergent(
    *,
    r: Array,
    t: Array,
    flow_rate: Array,
    thickness: Array,
    porosity: Array,
    alpha_x: Array,
    well_radius: Array | float = 0.0,
    **others: Any,
) -> Array:
    """A tracer put in at a distance, and sampled at the pumped well.

    >>> well_convergent(r=10, t=[1, 2], flow_rate=100, thickness=5, porosity=0.1, alpha_x=0.5, mass=100).round(4)
    array([0.6208, 0.3905])
    """
    A = flow_rate / (2 * np.pi * thickness * porosity)
    return respond(shapes.radial(shapes.inward, r, well_radius, alpha_x, A), t, **others)


@_two_well_test(
    "Moench & Ogata (1981)",
    "The tracer goes in with the injected water. The result is the resident concentration at the distance r.",
    _MEAN_TRAVEL,
)
def well_divergent(
    *,
    r: Array,
    t: Array,
    flow_rate: Array,
    thickness: Array,
    porosity: Array,
    alpha_x: Array,
    well_radius: Array | float = 0.0,
    **others: Any,
) -> Array:
    """A tracer injected at a well, and sampled at a distance.

    >>> well_divergent(r=10, t=[1, 2], flow_rate=100, thickness=5, porosity=0.1, alpha_x=0.5).round(4)
    array([0.0876, 0.721 ])
    """
    A = flow_rate / (2 * np.pi * thickness * porosity)
    return respond(shapes.radial(shapes.outward, r, well_radius, alpha_x, A), t, **others)


@_two_well_test(
    "Grove & Beetem (1971)",
    "One well injects and the other pumps at the same rate. Each streamline between them is a column.",
    Derived(_direct_time, "travel time along the line between the wells", "T"),
    recirculation=Argument(
        "share of the pumped tracer that is injected again", "1", Domain(0, 1), "linear", topic="flow"
    ),
)
def well_dipole(
    *,
    r: Array,
    t: Array,
    flow_rate: Array,
    thickness: Array,
    porosity: Array,
    alpha_x: Array,
    recirculation: Array | None = None,
    **others: Any,
) -> Array:
    """A tracer injected at one well, and sampled at another that pumps as much.

    >>> well_dipole(r=10, t=[0.5, 2], flow_rate=100, thickness=5, porosity=0.1, alpha_x=0.5).round(4)
    array([0.1102, 0.5458])
    """
    direct, peclet = _direct_time(r, flow_rate, thickness, porosity), r / alpha_x
    horizon = np.max(t, initial=0) / (others["R"] * others.get("beta", 1.0))
    if recirculation is None and others.keys() <= {"R", "decay", "c0", "duration", "area"}:
        return _sum_of_columns(direct, peclet, horizon, t=t, **others)
    return respond(shapes.dipole(direct, peclet, horizon, recirculation), t, **others)


def _sum_of_columns(direct: Array, peclet: Array, horizon: Array, **columns: Any) -> Array:
    """Where each streamline has a closed form. Points along the last axis share streamlines, if they share the flow."""
    shape = np.broadcast(direct, peclet, horizon, *columns.values()).shape
    grid = (-1, curve_length(np.broadcast(direct, peclet, horizon).shape, shape))

    def by_row(value: Array) -> Array:
        return np.broadcast_to(value, shape).reshape(grid)

    row, firsts, shares, times, peclets = shapes.streamlines(*(by_row(one)[:, 0] for one in (direct, peclet, horizon)))
    own = {name: by_row(value)[row] if np.ndim(value) else value for name, value in columns.items()}
    each = column.equation(x=1.0, v=1 / times[:, None], DL=1 / (times * peclets)[:, None], **own)
    return np.add.reduceat(shares[:, None] * each, firsts).reshape(shape)


def _dilution_rate(darcy_flux: Array, well_radius: Array, distortion: Array | float) -> Array:
    return 2 * distortion * darcy_flux / (np.pi * well_radius)


@model(
    arguments={
        "t": coordinate("time since the tracer was mixed into the borehole", dimension="T"),
        "darcy_flux": Argument(
            "Darcy flux in the aquifer",
            "L/T",
            guess=lambda c: Guess.around(0.5 * c.typical("well_radius") / c.time, 3, 3),
        ),
        "well_radius": Argument("inner radius of the borehole or screen", "L"),
        "distortion": Argument(
            "width of the aquifer that the borehole drains, over its diameter", guess=lambda _: Guess(2, 0.1, 10)
        ),
        "ci": Argument(
            "concentration at t = 0, above the background",
            "C",
            NON_NEGATIVE,
            guess=lambda c: Guess.around(c.level, 3, 3),
        ),
    },
    derived={"dilution_rate": Derived(_dilution_rate, "rate at which the concentration falls", "1/T")},
    assumptions=(
        "Steady, horizontal flow through a borehole section that stays well mixed, with no flow along the hole.",
        "The distortion is 2 for an open hole; a screen or a filter pack changes it, and the flux with it.",
    ),
    source="Drost et al. (1968)",
    closed_form=True,
    usage=Usage(WELLS, sought=("darcy_flux", "ci", "background")),
)
def well_dilution(
    *, t: Array, darcy_flux: Array, well_radius: Array, ci: Array, distortion: Array | float = 2.0
) -> Array:
    """The dilution of a tracer in a borehole by the natural flow through it.

    >>> well_dilution(t=[0, 1], darcy_flux=0.05, well_radius=0.05, ci=100).round(2)
    array([100.  ,  27.99])
    """
    return ci * np.exp(-_dilution_rate(darcy_flux, well_radius, distortion) * np.maximum(t, 0))
