"""Transport from the surface to a drain (Leij & Dane)."""

import dataclasses
from typing import Any

import numpy as np

from forward.argument import NON_NEGATIVE, Argument, Array, Clues, Derived, Guess, Rule
from forward.declaration import model
from forward.glossary import GLOSSARY, coordinate
from forward.history import require_lasting_source
from forward.numerics.one_by_one import one_by_one
from forward.rivals import DIFFUSION, Rival
from forward.usage import FIELD, Usage


def _turnover_time(R: Any, porosity: Any, thickness: Any, infiltration: Any) -> Any:
    return R * porosity * thickness / infiltration


def _fitting_the_turnover(name: str, clues: Clues) -> float:
    """The value of one factor of the turnover time, at which that is the time of the data."""
    factors = {"R": 1.0, "porosity": 0.3, "thickness": 2 * (clues.given("drain_depth") or 0.5), "infiltration": 1.0}
    factors = {key: clues.given(key) or usual for key, usual in factors.items()} | {name: 1.0}
    ratio = clues.time / _turnover_time(**factors)
    return float(1 / ratio if name == "infiltration" else ratio)


def _thickness(clues: Clues) -> Guess:
    least = max(clues.given("drain_depth") or 0, np.max(clues.known.get("z", 0)))
    start = max(_fitting_the_turnover("thickness", clues), 1.2 * least)
    return Guess(start, least or start / 100, 100 * start)


def _retardation(clues: Clues) -> Guess:
    start = _fitting_the_turnover("R", clues) if clues.given("infiltration") else 1.0
    return Guess(start, min(0.1, start / 10), max(1000, start * 100))


def _dispersivity(meaning: str, share: float) -> Argument:
    return Argument(
        meaning,
        "L",
        NON_NEGATIVE,
        guess=lambda c: Guess.around(share * c.typical("thickness"), 2, 2.5),
        topic="transport",
    )


def _within(name: str, factor: float, meaning: str, share: float) -> Argument:
    """A distance that cannot exceed `factor` times another."""

    def guess(clues: Clues) -> Guess:
        return Guess(share * factor * clues.typical(name), 0, factor * clues.typical(name))

    return Argument(meaning, "L", NON_NEGATIVE, "linear", guess=guess)


def _diffusion(De: Array, alpha_z: Array, infiltration: Array, metre: float, second: float) -> dict[str, float] | None:
    """Where it would be a twentieth of the transverse dispersion below the surface, or more."""
    typical = DIFFUSION * metre**2 / second
    return {"De": typical} if not De.any() and 20 * typical > np.min(alpha_z * infiltration) else None


def _other_thickness(thickness: Array, drain_depth: Array, z: Array | float = 0.0) -> dict[str, tuple[float, float]]:
    usual = float(np.median(thickness))
    return {"thickness": (max(usual / 1.5, np.max(drain_depth), np.max(z)), usual * 1.5)}


@model(
    arguments={
        "x": coordinate("distance from the divide, towards the drain", NON_NEGATIVE),
        "z": coordinate("depth below the water table", NON_NEGATIVE),
        "spacing": Argument(
            "distance between two drains", "L", guess=lambda c: Guess.around(10 * c.typical("thickness"), 1.5, 2)
        ),
        "thickness": Argument("depth of the closed bottom", "L", guess=_thickness),
        "drain_depth": _within("thickness", 1, "depth of the drain's centre", 0.5),
        "drain_radius": Argument(
            "radius of the drain", "L", guess=lambda c: Guess.around(c.typical("thickness") / 40, 1.5, 1)
        ),
        "infiltration": Argument(
            "Darcy flux through the surface",
            "L/T",
            guess=lambda c: Guess.around(_fitting_the_turnover("infiltration", c), 3, 3),
        ),
        "R": dataclasses.replace(GLOSSARY["R"], guess=_retardation),
        "alpha_x": _dispersivity("dispersivity along the local flow", 0.1),
        "alpha_z": _dispersivity("dispersivity across the local flow", 0.01),
        "De": dataclasses.replace(
            GLOSSARY["De"], guess=lambda c: Guess.around(c.typical("infiltration") * c.typical("thickness") / 100, 3, 3)
        ),
        "x1": _within("spacing", 0.5, "where the source begins", 0.3),
        "x2": _within("spacing", 0.5, "where the source ends; leave out if it reaches the drain", 0.7),
        "quantity": Argument(
            "concentration in the soil at x and z, or that of the drain's outflow",
            kind="option",
            choices=("concentration", "outflow"),
        ),
    },
    rules=[
        Rule(
            lambda quantity, x=None, z=None: quantity == "outflow" or not (x is None or z is None),
            "a concentration in the soil needs x and z; for the drain's water, set quantity to outflow",
        ),
        Rule(lambda x, spacing: 2 * x <= spacing, "x must lie between the divide at 0 and the drain at spacing / 2"),
        Rule(lambda z, thickness: z <= thickness, "z must not exceed the thickness"),
        Rule(lambda drain_depth, thickness: drain_depth <= thickness, "drain_depth must not exceed the thickness"),
        Rule(lambda drain_radius, spacing: 4 * drain_radius <= spacing, "drain_radius must not exceed spacing / 4"),
        Rule(
            lambda x1, spacing, x2=None: (2 * x1 < spacing) if x2 is None else (x1 < x2) & (2 * x2 <= spacing),
            "the source needs x1 < x2 <= spacing / 2",
        ),
    ],
    derived={"turnover_time": Derived(_turnover_time, "mean stay, R porosity thickness / infiltration", "T")},
    rivals=[
        Rival(
            "the flow reaches deeper, or less deep",
            ("thickness",),
            ranges=_other_thickness,
            chance=0.2,
            settled_by="a boring down to the closed bottom",
        ),
        Rival(
            "diffusion adds to the dispersion across the flow",
            fixed=_diffusion,
            ranges=lambda: {},
            settled_by="a run at another flow",
        ),
        Rival("the source lies elsewhere", ("x1", "x2"), is_remote=True),
    ],
    at_a_site=False,
    accuracy=1e-3,
    assumptions=(
        "Steady, saturated flow through a homogeneous, isotropic soil with a closed bottom and a flat water table.",
        "Water enters evenly over the top, carrying c0 between x1 and x2. All of it leaves by parallel drains that "
        "run full. The soil starts clean.",
        "Dispersivities below 0.001 (along) and 0.0001 (across) of the thickness act as those. Below ten times as "
        "much, the mesh leaves errors of a percent or more at fronts in the soil.",
    ),
    source="Leij & Dane (1989), fig. 13",
    usage=Usage(FIELD, sought=("porosity", "alpha_x")),
)
def drain(
    *,
    x: Array | None = None,
    z: Array | None = None,
    t: Array | None = None,
    spacing: Array,
    thickness: Array,
    drain_depth: Array,
    drain_radius: Array,
    infiltration: Array,
    porosity: Array,
    alpha_x: Array,
    alpha_z: Array,
    De: Array | float = 0.0,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
    duration: Array | None = None,
    x1: Array | float = 0.0,
    x2: Array | None = None,
    quantity: str = "concentration",
) -> Array:
    """A field between parallel drains, with tracer in the water that infiltrates.

    The section runs from the divide at x = 0 to the drain at `spacing` / 2.

    >>> field = dict(spacing=20, thickness=2, drain_depth=1, drain_radius=0.05, infiltration=0.002, porosity=0.35)
    >>> drain(t=[100, 350, 1000], alpha_x=0.2, alpha_z=0.02, quantity="outflow", **field).round(2)
    array([0.27, 0.65, 0.94])
    """
    from forward.drainage.response import Section, response  # scikit-fem is loaded only where it is needed

    def solved(numbers: list[float], **points: Any) -> Array:
        *shape, alpha_x, alpha_z, diffusion, decay = numbers
        return response(Section(*shape), (alpha_x, alpha_z, diffusion), decay, **points)

    if t is None:
        require_lasting_source(duration=duration)
        t = np.array(np.inf)
    turnover = _turnover_time(R, porosity, thickness, infiltration)
    lengths = spacing / 2, drain_depth, drain_radius, x1, spacing / 2 if x2 is None else x2, alpha_x, alpha_z
    numbers = [length / thickness for length in (*lengths, porosity * De / infiltration)]
    places = None if quantity == "outflow" or x is None or z is None else (x + 1j * z) / thickness
    t, duration = (None if time is None else time / turnover for time in (t, duration))
    return c0 * np.clip(one_by_one(solved, [*numbers, decay * turnover], places=places, t=t, duration=duration), 0, 1)
