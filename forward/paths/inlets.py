"""How the tracer goes in: a step, a pulse, a slug or a measured history, and the mixing in the apparatus."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from forward.argument import NON_NEGATIVE, REAL, Argument, Array, Clues, Guess, StandIn
from forward.glossary import strength
from forward.history import History
from forward.rivals import Rival


def _inlet_background(clues: Clues) -> Guess:
    values = clues.known["inlet"].values
    return Guess(float(values[0]), -np.abs(values).max(), np.abs(values).max())


ARGUMENTS = {
    "area": strength("area", "time integral of the inlet concentration of an instantaneous slug", "C*T"),
    "mass": strength("mass", "mass injected at once", "C*L^3", is_found_by_name=False),
    "recovery": Argument(
        "share of the injected mass that takes the path",
        "1",
        NON_NEGATIVE,
        guess=lambda c: Guess.around(c.amplitude("recovery"), 3, 2),
        is_found_by_name=False,
    ),
    "pulse_volume": Argument(
        "volume of the pulse, in place of its duration", "L^3", is_found_by_name=False, topic="source"
    ),
    "inlet": Argument("inlet history: times and concentrations", "C", kind="history"),
    "inlet_shape": Argument(
        "whether each value of the inlet holds until the next, or is joined to it",
        kind="option",
        choices=("steps", "linear"),
        topic="source",
    ),
    "inlet_background": Argument(
        "background that the inlet holds, and that is taken off it", "C", REAL, "linear", guess=_inlet_background
    ),
    "mixing_time": Argument(
        "stirred volume over the flow rate: end caps, detector or borehole",
        "T",
        NON_NEGATIVE,
        guess=lambda clues: Guess.around(clues.time / 10, 3, 2),
        topic="setting",
    ),
}
KEYWORDS = {"c0": 1.0} | dict.fromkeys(("duration", "area", "inlet", "inlet_shape", "inlet_background", "mixing_time"))
NEEDS = {"inlet_shape": "inlet", "inlet_background": "inlet"}
EXCLUSIVE = (("duration", "area", "inlet"), ("c0", "area"))
STAND_INS = (
    StandIn(lambda mass, flow_rate, recovery=1.0: recovery * mass / flow_rate, "area"),
    StandIn(lambda pulse_volume, flow_rate: pulse_volume / flow_rate, "duration"),
)


def injected(
    c0: Array,
    duration: Array | None = None,
    area: Array | None = None,
    recovery: Array | float = 1.0,
    inlet: History | None = None,
    inlet_shape: str = "steps",
    inlet_background: Array | float = 0.0,
) -> Array | None:
    """The time integral of the inlet concentration; None if the source stays on."""
    if inlet is not None:
        levels = (inlet.values[:-1] + inlet.values[1:]) / 2 if inlet_shape == "linear" else inlet.values[:-1]
        has_ended = np.all(np.abs(inlet.values[-1] - inlet_background) <= 0.01 * np.ptp(inlet.values))
        return c0 * (np.diff(inlet.times) @ levels - inlet_background * np.ptp(inlet.times)) if has_ended else None
    if area is not None:
        return area / recovery
    return None if duration is None else c0 * duration


def _without_the_inlets_background(inlet: History, inlet_background: Array | None = None) -> Mapping[str, Any] | None:
    return {"inlet_background": float(inlet.values[0])} if inlet.values[0] and inlet_background is None else None


INLET_CARRIES_BACKGROUND = Rival("the inlet carries a background", ("background",), _without_the_inlets_background)
TRACER_IS_LOST = Rival(
    "part of the tracer is lost",
    ("recovery",),
    ranges=lambda mass: {"recovery": (0.7, 1.05)},
    chance=0.15,
    settled_by="sampling until the tracer has passed",
)
MIXING = Rival("the apparatus mixes the tracer", ("mixing_time",), is_remote=True)
