"""The arguments that several models share, and the other forms in which they may be given."""

import math
from typing import Any

import numpy as np

from forward.argument import (
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    REAL,
    Argument,
    Clues,
    Derived,
    Domain,
    Guess,
    Kind,
    Rule,
    StandIn,
)


def coordinate(meaning: str, domain: Domain = REAL, dimension: str = "L") -> Argument:
    return Argument(meaning, dimension, domain, "linear", "coordinate")


def level(meaning: str, share: float = 0.1) -> Argument:
    """A concentration that may well be zero, so that its prior is uniform; `share` of the data start below it."""

    def guess(clues: Clues) -> Guess:
        return Guess(float(np.quantile(clues.observed, share)), -10 * clues.level, 20 * clues.level)

    return Argument(meaning, "C", REAL, "linear", guess=guess)


def strength(name: str, meaning: str, dimension: str, kind: Kind = "number", **more: Any) -> Argument:
    """A factor that scales the whole response."""
    return Argument(
        meaning, dimension, NON_NEGATIVE, kind=kind, guess=lambda clues: Guess.around(clues.amplitude(name)), **more
    )


def _velocity(clues: Clues) -> Guess:
    distance = clues.front.distance if clues.given("t") else clues.distance
    return Guess.around((clues.given("R") or 1) * distance / clues.time, 3, 3)


def _retardation(clues: Clues) -> Guess:
    velocity = clues.given("v")
    start = velocity * clues.time / clues.front.distance if velocity and clues.given("t") else 1.0
    return Guess(start, min(0.1, start / 10), max(1000, start * 100))


def _flow_rate(clues: Clues) -> Guess:
    if "diameter" not in clues.names:  # it dilutes a slug
        return Guess.around(1 / clues.amplitude("flow_rate"))
    return Guess(*(v * 0.3 * clues.typical("diameter") ** 2 for v in clues.guess("v")))


def _conductivity(clues: Clues) -> Guess:
    return Guess(*(v * clues.typical("porosity") / clues.typical("gradient") for v in clues.guess("v")))


def _distribution(clues: Clues) -> Guess:
    sorbed = max(clues.guess("R").start - 1, 0.2)
    return Guess.around(sorbed * clues.typical("porosity") / clues.typical("bulk_density"), 4, 3)


def _longitudinal(clues: Clues) -> Guess:
    start = clues.front.distance * clues.front.relative_width**2 / 2 if clues.given("t") else clues.distance / 10
    return Guess(start, min(clues.distance * 1e-6, start / 100), max(clues.distance * 1e3, start * 100))


def _across(axis: str) -> Argument:
    def guess(clues: Clues) -> Guess:
        # Samples are taken where the plume is, so their offsets show how far it has spread.
        offset = clues.given(axis)
        spread = float(np.std(clues.known[axis])) or offset if offset else None
        return Guess.around(spread**2 / (2 * clues.distance) if spread else clues.distance / 1000)

    meaning = {"y": "horizontal", "z": "vertical"}[axis]
    return Argument(f"{meaning} transverse dispersivity", "L", NON_NEGATIVE, guess=guess, topic="transport")


def _coefficient(meaning: str, dispersivity: str) -> Argument:
    def guess(clues: Clues) -> Guess:
        return Guess(*(length * clues.typical("v") for length in clues.guess(dispersivity)))

    return Argument(f"{meaning} dispersion coefficient", "L^2/T", guess=guess)


def _duration(clues: Clues) -> Guess:
    times = np.broadcast_to(clues.known.get("t", clues.time), clues.observed.shape)
    high = times[clues.observed >= clues.level / 2]
    return Guess.around(float(np.ptp(high)) if high.size and np.ptp(high) else clues.time / 10, 4, 2)


def _delay(clues: Clues) -> Guess:
    return Guess(0.0, -3 * clues.time, 2 * clues.time)


CONCENTRATION = Argument("concentration", "C", REAL, "linear")

GLOSSARY = {
    "x": coordinate("distance along the flow"),
    "y": coordinate("horizontal distance across the flow"),
    "z": coordinate("distance from the boundary that holds the source", NON_NEGATIVE),
    "t": coordinate("time since the source started; leave out for the steady state", dimension="T"),
    "v": Argument("pore velocity", "L/T", guess=_velocity),
    "DL": _coefficient("longitudinal", "alpha_x"),
    "DT": _coefficient("horizontal transverse", "alpha_y"),
    "DV": _coefficient("vertical transverse", "alpha_z"),
    "alpha_x": Argument("longitudinal dispersivity", "L", NON_NEGATIVE, guess=_longitudinal, topic="transport"),
    "alpha_y": _across("y"),
    "alpha_z": _across("z"),
    "De": Argument(
        "effective diffusion coefficient, added to dispersivity times v",
        "L^2/T",
        NON_NEGATIVE,
        guess=lambda clues: Guess.around(clues.typical("v") * clues.distance / 1e4),
    ),
    "R": Argument("retardation factor", guess=_retardation),
    "decay": Argument(
        "first-order decay rate of dissolved and sorbed mass",
        "1/T",
        NON_NEGATIVE,
        guess=lambda clues: Guess.around(0.1 / clues.time, 4, 3),
    ),
    "half_life": Argument("half-life", "T", guess=lambda clues: Guess.around(7 * clues.time, 3, 4)),
    "porosity": Argument("effective porosity", "1", FRACTION, "linear", guess=lambda clues: Guess(0.3, 0.001, 1)),
    "flow_rate": Argument("volume of water per time", "L^3/T", guess=_flow_rate),
    "diameter": Argument("inner diameter of the column", "L"),
    "conductivity": Argument("hydraulic conductivity", "L/T", guess=_conductivity),
    "gradient": Argument("hydraulic gradient", guess=lambda clues: Guess.around(0.005, 3, 2.3), topic="flow"),
    "Kd": Argument("distribution coefficient", "[L/kg]", NON_NEGATIVE, guess=_distribution),
    "bulk_density": Argument(
        "dry bulk density",
        "[kg/L]",
        Domain(0, 6, includes_low=False),
        "linear",
        guess=lambda _: Guess(1.65, 0.1, 3),
        topic="setting",
    ),
    "depletion": Argument(
        "rate at which the source fades",
        "1/T",
        NON_NEGATIVE,
        guess=lambda clues: Guess.around(0.1 / clues.time, 4, 3),
        topic="source",
    ),
    "length": Argument("length of the source along the flow", "L"),
    "thickness": Argument("thickness of the aquifer; leave out for an infinitely deep one", "L"),
    "c0": strength("c0", "source concentration", "C"),
    "ci": level("initial concentration"),
    "duration": Argument(
        "time for which the source is on; leave out if it stays on", "T", POSITIVE, guess=_duration, topic="source"
    ),
    "t0": Argument("delay, subtracted from t", "T", REAL, "linear", guess=_delay, topic="reading"),
}

VELOCITY_FROM_FLOW = StandIn(
    lambda diameter, flow_rate, porosity: flow_rate / (math.pi * diameter**2 / 4 * porosity), "v"
)

# These come first, as other stand-ins take v and R.
FROM_THE_MEDIUM = (
    StandIn(lambda conductivity, gradient, porosity: conductivity * gradient / porosity, "v"),
    StandIn(lambda Kd, bulk_density, porosity: 1 + Kd * bulk_density / porosity, "R"),
)

STAND_INS = (
    StandIn(lambda alpha_x, v, De: alpha_x * v + De, "DL"),
    StandIn(lambda alpha_y, v, De: alpha_y * v + De, "DT"),
    StandIn(lambda alpha_z, v, De: alpha_z * v + De, "DV"),
    StandIn(lambda half_life: math.log(2) / half_life, "decay"),
)

OTHER_FORMS = {
    "alpha_x": Derived(lambda DL, v, De: (DL - De) / v, GLOSSARY["alpha_x"].meaning, "L"),
    "alpha_y": Derived(lambda DT, v, De: (DT - De) / v, GLOSSARY["alpha_y"].meaning, "L"),
    "alpha_z": Derived(lambda DV, v, De: (DV - De) / v, GLOSSARY["alpha_z"].meaning, "L"),
    "half_life": Derived(lambda decay: math.log(2) / decay, GLOSSARY["half_life"].meaning, "T"),
}

WITHIN_THICKNESS = Rule(lambda z, thickness: z <= thickness, "z must not exceed the thickness")

TRAVEL = {
    "peclet": Derived(lambda x, v, DL: v * x / DL, "Péclet number v x / DL at the farthest position"),
    "travel_time": Derived(lambda x, v, R: R * x / v, "travel time R x / v to the farthest position", "T"),
}
