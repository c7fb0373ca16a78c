"""Cumulative infiltration from a tension disc into a Gardner soil."""

import numpy as np

from forward.argument import FRACTION, NON_NEGATIVE, Argument, Array, Clues, Derived, Domain, Guess
from forward.declaration import model
from forward.glossary import coordinate
from forward.rivals import Rival
from forward.solutions.gardner import EXPONENTIAL, SORPTIVE_LENGTH
from forward.usage import SOIL, Usage

INFILTRATED = Argument("cumulative infiltration", "L", NON_NEGATIVE, "linear", is_cumulative=True)

_BETA, _GAMMA = 0.6, 0.75  # of the wetting front's shape, and of the flow round the disc's edge (Haverkamp et al. 1994)
_B = 0.55  # of the diffusivity's shape (White & Sully 1987)
_NEWTON_STEPS = 4  # from a start within 8%, they reach rounding


def _conductivity(head: Array, K0: Array, gardner_alpha: Array) -> Array:
    return K0 * np.exp(gardner_alpha * head)


def _sorptivity(head: Array, K0: Array, gardner_alpha: Array, deficit: Array) -> Array:
    return np.sqrt(deficit * _conductivity(head, K0, gardner_alpha) / (_B * gardner_alpha))


def _gravity_time(head: Array, K0: Array, gardner_alpha: Array, deficit: Array) -> Array:
    return deficit / (_B * gardner_alpha * _conductivity(head, K0, gardner_alpha))


def _gain_by_gravity(root: Array) -> Array:
    """Vertical infiltration over S √t, against root = 2 K √t / S. The implicit equation cancels at first: a series."""
    series = 1 + (2 - _BETA) / 6 * root + (1 - _BETA + _BETA**2) / 36 * root**2
    time = root**2 / 2
    depth = np.minimum(root * series, time - np.log(_BETA) / (1 - _BETA))
    for _ in range(_NEWTON_STEPS):
        wetted = -np.expm1(-_BETA * depth)
        excess = depth - np.log1p((1 / _BETA - 1) * wetted) / (1 - _BETA) - time
        depth = depth - excess * (_BETA / wetted + 1 - _BETA)
    return np.where(root < 1e-3, series, depth / root)


def _alpha(clues: Clues) -> Guess:
    """Discs are built about as wide as the sorptive length of common soils. For a mini-disc, 0.004 to 13 per cm."""
    return Guess.around(0.3 / max(clues.typical("radius"), clues.given("head") or 0), 1.5, 2)


def _saturated_conductivity(clues: Clues) -> Guess:
    """As if half of the water had gone in at the steady rate."""
    alpha, rate = clues.typical("gardner_alpha"), clues.level / 2 / (np.max(clues.known.get("t", 0)) or 1)
    sideways = _GAMMA / (_B * alpha * clues.typical("radius"))
    return Guess.around(rate / (1 + sideways) * np.exp(-alpha * np.max(clues.known.get("head", 0))), 5, 5)


@model(
    arguments={
        "t": coordinate("time since the disc touched the soil", dimension="T"),
        "head": coordinate("pressure head at the disc", Domain(high=0)),
        "radius": Argument("radius of the disc", "L", guess=lambda clues: Guess.around(clues.level, 2, 2)),
        # A short run fixes only K0 / α. A prior that followed the best fit would cut that ridge at a chance place.
        "K0": Argument("conductivity at zero head", "L/T", guess=_saturated_conductivity, has_natural_range=True),
        "gardner_alpha": Argument("Gardner's α", "1/L", guess=_alpha, has_natural_range=True),
        "deficit": Argument(
            "rise in volumetric water content",
            "1",
            FRACTION,
            "linear",
            guess=lambda _: Guess(0.25, 0.01, 0.7),
            topic="setting",
        ),
        "contact": Argument(
            "depth of water that fills the contact sand at once",
            "L",
            NON_NEGATIVE,
            "linear",
            guess=lambda clues: Guess(0.01 * clues.level, 0, clues.level),
        ),
    },
    output=INFILTRATED,
    derived={
        "sorptivity": Derived(_sorptivity, "sorptivity at the highest head", "L/T^0.5"),
        "K": Derived(_conductivity, "conductivity at the highest head", "L/T"),
        "gravity_time": Derived(_gravity_time, "time (S / K)² from which gravity leads, at the highest head", "T"),
        **SORPTIVE_LENGTH,
    },
    rivals=[
        Rival(
            "the contact sand takes up water first",
            ("contact",),
            ranges=lambda level: {"contact": (0, 0.1 * level)},
            chance=0.2,
            settled_by="the volume of the sand, or readings in the first seconds",
        ),
        Rival(
            "the water content rises by more or less",
            ("deficit",),
            ranges=lambda deficit: {"deficit": (0.75 * deficit, np.minimum(1.25 * deficit, 1))},
            limits=lambda deficit: {"deficit": (deficit / 3, np.minimum(3 * deficit, 1))},
            chance=0.3,
            settled_by="cores from beside and beneath the disc",
        ),
    ],
    hints={"head": "A suction of 2 cm is a head of -2 cm."},
    assumptions=(
        "A disc in full contact with a deep, homogeneous, wettable soil that is uniformly much drier than the disc.",
        "Each head is a run of its own on fresh soil, with t and the infiltration counted from its start.",
        EXPONENTIAL,
        f"The constants of shape are β = {_BETA}, γ = {_GAMMA} and b = {_B}; at one head, α hangs on them.",
    ),
    source="Haverkamp et al. (1994); White & Sully (1987)",
    closed_form=True,
    usage=Usage(SOIL, sought=("gardner_alpha", "K0")),
)
def infiltration(
    *,
    t: Array,
    head: Array,
    radius: Array,
    K0: Array,
    gardner_alpha: Array,
    deficit: Array,
    contact: Array | float = 0.0,
    t0: Array | float = 0.0,
) -> Array:
    """The depth of water that has left a tension disc, such as a mini-disc, against time.

    >>> infiltration(t=[0, 60, 600], head=-2, radius=2.25, K0=0.002, gardner_alpha=0.1, deficit=0.3).round(3)
    array([0.   , 1.374, 8.764])
    """
    t, soil = np.maximum(t - t0, 0), (head, K0, gardner_alpha, deficit)
    absorbed = _sorptivity(*soil) * np.sqrt(t)
    vertical = absorbed * _gain_by_gravity(2 * np.sqrt(t / _gravity_time(*soil)))
    return vertical + _GAMMA * absorbed**2 / (radius * deficit) + contact * (t > 0)
