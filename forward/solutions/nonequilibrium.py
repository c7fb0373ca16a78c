"""The column with two regions or two kinds of sorption site."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from forward.argument import NON_NEGATIVE, Argument, Array, Derived, Domain, DomainError, Guess, Rule, StandIn
from forward.changing import Changing
from forward.declaration import model
from forward.glossary import GLOSSARY, TRAVEL, VELOCITY_FROM_FLOW
from forward.paths import inlets, sorption, stepping, storage
from forward.paths.response import respond
from forward.paths.shapes import straight
from forward.paths.storage import Storage
from forward.solutions.column import (
    ALONG_A_PATH,
    APPARATUS,
    COLUMN_ARGUMENTS,
    INLET_HOLDS_BACKGROUND,
    OUTLET,
    WITHIN_THE_COLUMN,
    column,
)
from forward.usage import COLUMN, Usage


def _scaled_rate(meaning: str) -> Argument:
    return Argument(meaning, "1", NON_NEGATIVE, guess=lambda clues: Guess.around(0.1, 4, 3))


def _recovery(
    x: Array,
    v: Array,
    DL: Array,
    R: Array,
    beta: Array,
    omega: Array,
    decay: Array,
    length: Array | None = None,
    decay_immobile: Array | None = None,
) -> Array:
    rate = omega * v / (x if length is None else length)
    return column.equation(x=x, v=v, DL=DL, decay=Storage(R, decay, beta, rate, decay_immobile).uptake(0.0))


def _exchange_rate(omega: Array, v: Array, x: Array, length: Array | None = None) -> Array:
    if length is None and (np.ptp(np.atleast_1d(x), axis=-1).any() or not np.all(x)):
        raise DomainError("omega refers to a length, and x is not one position beyond the inlet; give length.")
    return omega * v / (x if length is None else length)


def _under_a_changing_flow(*, omega: Array, length: Array | None = None, **others: Any) -> Array:
    return stepping.linear_column(exchange_rate=_exchange_rate(omega, others["v"], others["x"], length), **others)


def _retardation(attachment: Array, detachment: Array) -> Array:
    return 1 + attachment / np.maximum(detachment, 1e-12 * attachment + 1e-300)


def _rate_over(share: Callable[[Array], Array], meaning: str) -> Derived:
    def rate(omega: Array, v: Array, x: Array, beta: Array, R: Array, length: Array | None = None) -> Array:
        return omega * v / (x if length is None else length) / (share(beta) * R)

    return Derived(rate, meaning, "1/T")


@model(
    **ALONG_A_PATH | {"changing": Changing(_under_a_changing_flow, stepping.ACCURACY)},
    keywords={"decay": 0.0, "decay_immobile": None, "ci": 0.0} | inlets.KEYWORDS | APPARATUS,
    arguments={
        **COLUMN_ARGUMENTS,
        **storage.ADDED_MATRIX,
        "omega": Argument(
            "exchange rate times length over v", "1", NON_NEGATIVE, guess=lambda _: Guess.around(1.0, 4, 3)
        ),
        "length": Argument("length that makes omega dimensionless; x, if there is one position", "L"),
        "decay_immobile": dataclasses.replace(GLOSSARY["decay"], meaning="decay rate in the slow phase, if it differs"),
        "equilibrium_sites": Argument("share of the sorption sites at equilibrium", "1", Domain(0, 1), "linear"),
        "attachment": sorption.ARGUMENTS["attachment"],
        "detachment": sorption.ARGUMENTS["detachment"],
        "mu1": _scaled_rate("CXTFIT's dimensionless decay in the mobile phase"),
        "mu2": _scaled_rate("CXTFIT's dimensionless decay in the slow phase"),
    },
    stand_ins=[
        VELOCITY_FROM_FLOW,
        *inlets.STAND_INS,
        StandIn(_retardation, "R"),
        StandIn(lambda attachment, R: 1 / R, "beta"),
        StandIn(lambda attachment, v, x, length=None: attachment * (x if length is None else length) / v, "omega"),
        StandIn(lambda equilibrium_sites, R: (1 + equilibrium_sites * (R - 1)) / R, "beta"),
        StandIn(lambda mu1, v, beta, R, length: mu1 * v / (beta * R * length), "decay"),
        StandIn(lambda mu2, v, beta, R, length: mu2 * v / (np.maximum(1 - beta, 1e-12) * R * length), "decay_immobile"),
    ],
    rules=[
        WITHIN_THE_COLUMN,
        Rule(lambda beta: beta <= 1, "equilibrium_sites describes sorption, and needs R of at least 1"),
    ],
    rivals=[
        INLET_HOLDS_BACKGROUND,
        inlets.TRACER_IS_LOST,
        inlets.MIXING,
        storage.MATRIX_DIFFUSION,
        OUTLET,
        sorption.KINETIC_AND_NONLINEAR,
    ],
    defaults_to={"length": "x"},
    derived={
        **TRAVEL,
        "attachment": _rate_over(lambda beta: beta, "rate of passing into the slow phase"),
        "detachment": _rate_over(lambda beta: 1 - beta, "rate of coming back from it"),
        "mass_recovery": Derived(
            _recovery,
            "share of the injected mass that passes the farthest position",
        ),
    },
    assumptions=(
        "Uniform flow through a homogeneous column that continues beyond the sampling point, or has no "
        "gradient at its column_length.",
        "Part of the water, or of the sorption, exchanges with the flowing water at a first-order rate.",
        "The inlet water carries the tracer in (third-type inlet); the result is the mobile-phase concentration.",
        "The initial concentration is uniform, and equal in both phases.",
    ),
    source="Toride, Leij & van Genuchten (1999), CXTFIT 2.1",
    usage=Usage(COLUMN, sought=("alpha_x", "beta", "omega")),
)
def column_nonequilibrium(
    *,
    x: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    beta: Array,
    omega: Array,
    length: Array | None = None,
    R: Array | float = 1.0,
    concentration: str = "flux",
    **others: Any,
) -> Array:
    """A column with immobile water or slow sorption, in CXTFIT's parameters.

    Inlets are those of `column`, which this becomes at beta = 1 or as omega grows. It is accurate to 1e-10 of c0.

    >>> column_nonequilibrium(x=30, t=[0.8, 1.6], v=37.5, DL=15.5, beta=0.82, omega=0.87).round(4)
    array([0.6164, 0.9856])
    """
    path = straight(x, v, DL, concentration, others.pop("column_length", None))
    return respond(path, t, R=R, beta=beta, exchange_rate=_exchange_rate(omega, v, x, length), **others)
