"""Gardner's exponential conductivity, and the disc infiltrometer that measures it in the field."""

import numpy as np

from forward.argument import REAL, Argument, Array, Clues, Derived, Guess
from forward.declaration import model
from forward.glossary import coordinate
from forward.usage import SOIL, Usage

CONDUCTIVITY = Argument("hydraulic conductivity", "L/T")
SORPTIVE_LENGTH = {"sorptive_length": Derived(lambda gardner_alpha: 2 / gardner_alpha, "sorptive length 2 / α", "L")}


def _slope_of_log_conductivity(clues: Clues) -> Guess:
    heads, positive = np.broadcast_to(clues.known.get("head", 1.0), clues.observed.shape), clues.observed > 0
    e_folds = np.ptp(np.log(clues.observed[positive])) if positive.any() else 0
    return Guess.around((e_folds or 1) / (np.ptp(heads) or clues.distance), 3, 3)


_SOIL = {
    "head": coordinate("pressure head; negative in unsaturated soil"),
    "gardner_alpha": Argument("Gardner's α", "1/L", guess=_slope_of_log_conductivity),
    "K0": Argument("conductivity at head0", "L/T", guess=lambda clues: Guess.around(clues.amplitude("K0"), 6, 6)),
}
EXPONENTIAL = "The logarithm of the conductivity is linear in the head, which seldom holds over a wide range."


@model(
    arguments={**_SOIL, "head0": Argument("reference head", "L", REAL, "linear")},
    output=CONDUCTIVITY,
    derived=SORPTIVE_LENGTH,
    assumptions=(EXPONENTIAL,),
    source="Gardner (1958), as eq. 10 of Houseworth & Leem (2010)",
    closed_form=True,
    usage=Usage(SOIL, sought=("gardner_alpha", "K0")),
)
def gardner(*, head: Array, gardner_alpha: Array, K0: Array, head0: Array | float = 0.0) -> Array:
    """Gardner's exponential conductivity against pressure head.

    >>> gardner(head=[0, -0.1], gardner_alpha=7.22, K0=2).round(4)
    array([2.    , 0.9716])
    """
    return K0 * np.exp(gardner_alpha * (head - head0))


@model(
    arguments={
        **_SOIL,
        "K0": Argument("conductivity at zero head", "L/T", guess=_SOIL["K0"].guess),
        "radius": Argument("radius of the disc", "L"),
    },
    output=Argument("steady flow rate", "L^3/T"),
    derived=SORPTIVE_LENGTH,
    assumptions=(
        "Steady infiltration from a shallow disc, in full contact with a deep, homogeneous and much drier soil.",
        EXPONENTIAL,
    ),
    hints={"t": "For cumulative infiltration against time, use the model infiltration."},
    source="Wooding (1968)",
    closed_form=True,
    usage=Usage(SOIL, sought=("gardner_alpha", "K0")),
)
def infiltrometer(*, head: Array, radius: Array, gardner_alpha: Array, K0: Array) -> Array:
    """The steady flow rate from a tension disc, against the head that it supplies.

    >>> infiltrometer(head=[0, -10], radius=10, gardner_alpha=0.1, K0=1).round(1)
    array([714.2, 262.7])
    """
    return np.pi * radius**2 * K0 * np.exp(gardner_alpha * head) * (1 + 4 / (np.pi * radius * gardner_alpha))
