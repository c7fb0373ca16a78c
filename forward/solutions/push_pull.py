"""The single-well push-pull test. The pull is the adjoint of the push, so one radial solution serves for both."""

import dataclasses
from typing import Any

import numpy as np

from forward.argument import NON_NEGATIVE, Argument, Array, Clues, Derived, Guess
from forward.declaration import model
from forward.glossary import coordinate
from forward.numerics.radial_modes import pulled_back
from forward.rivals import Rival
from forward.solutions.wells import AQUIFER, DISPERSION, WELL
from forward.usage import WELLS, Usage


def _pushed_radius(
    flow_rate: Any, duration: Any, chase: Any, thickness: Any, porosity: Any, R: Any, well_radius: Any
) -> Array:
    return np.sqrt(well_radius**2 + flow_rate * (duration + chase) / (np.pi * thickness * porosity * R))


def _dispersivity(clues: Clues) -> Guess:
    flow, duration, thickness, porosity = map(clues.typical, ("flow_rate", "duration", "thickness", "porosity"))
    radius = float(_pushed_radius(flow, duration, clues.given("chase") or 0, thickness, porosity, 1, 0))
    return Guess.around(radius / 20, 2.3, 3)


@model(
    arguments={
        **WELL,
        "t": coordinate("time since the pumping back began", dimension="T"),
        "flow_rate": Argument("rate of injection", "L^3/T"),
        "pull_rate": Argument(
            "rate of pumping; flow_rate if left out",
            "L^3/T",
            guess=lambda c: Guess.around(c.typical("flow_rate"), 2, 2),
        ),
        "duration": Argument(
            "time for which the tracer is injected", "T", guess=lambda c: Guess.around(c.time, 2, 2), topic="source"
        ),
        "chase": Argument(
            "time for which clean water follows",
            "T",
            NON_NEGATIVE,
            guess=lambda c: Guess.around(c.time / 3, 3, 2),
            topic="source",
        ),
        "rest": Argument("time between the push and the pull", "T", NON_NEGATIVE, topic="source"),
        "porosity": dataclasses.replace(WELL["porosity"], guess=lambda _: Guess(0.2, 1e-4, 1)),
        "alpha_x": dataclasses.replace(WELL["alpha_x"], guess=_dispersivity),
        "well_radius": dataclasses.replace(
            WELL["well_radius"], guess=lambda c: Guess.around(c.guess("alpha_x").start, 3, 2)
        ),
    },
    rivals=[Rival("clean water followed the tracer", ("chase",))],
    injected=lambda c0, duration, flow_rate, pull_rate=None: (
        c0 * duration * flow_rate / (flow_rate if pull_rate is None else pull_rate)
    ),
    derived={"radius_reached": Derived(_pushed_radius, "radius to which the tracer was pushed", "L")},
    assumptions=(
        AQUIFER,
        DISPERSION,
        "Nothing moves or spreads during the rest. One curve gives αx √(porosity R), and not its factors.",
    ),
    source="Gelhar & Collins (1971) for the test; the equation of Moench & Ogata (1981)",
    usage=Usage(WELLS, sought=("alpha_x",), measured=("chase", "rest")),
)
def push_pull(
    *,
    t: Array,
    flow_rate: Array,
    duration: Array,
    chase: Array | float = 0.0,
    rest: Array | float = 0.0,
    pull_rate: Array | None = None,
    thickness: Array,
    porosity: Array,
    alpha_x: Array,
    well_radius: Array | float = 0.0,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
) -> Array:
    """A tracer injected at a well, chased, left to rest, and pumped back.

    At t <= 0 the result is the concentration at the well as the pull begins.

    >>> push_pull(t=[0.5, 1, 2], flow_rate=10, duration=1, thickness=2, porosity=0.25, alpha_x=0.1).round(4)
    array([0.8857, 0.4315, 0.0354])
    """
    # Times are counted in the pore volumes of a cylinder of radius √2 αx.
    per_volume = 1 / (2 * np.pi * thickness * porosity * R * alpha_x**2)
    pushing, pulling = per_volume * flow_rate, per_volume * (flow_rate if pull_rate is None else pull_rate)
    test = {"well": well_radius / alpha_x, "pushed": pushing * (duration + chase), "chased": pushing * chase}
    pulled = pulling * np.maximum(t, 0)
    return c0 * np.exp(-decay * (rest + np.maximum(t, 0))) * pulled_back(pulled, loss=decay / pushing, **test)
