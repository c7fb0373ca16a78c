"""The column with nonlinear and slow sorption, and with the attachment of colloids."""

import dataclasses
from typing import Any

import numpy as np

from forward.argument import NON_NEGATIVE, Argument, Array, Derived, Domain, DomainError, Guess, Rule
from forward.changing import Changing
from forward.declaration import model
from forward.glossary import CONCENTRATION, GLOSSARY, TRAVEL, VELOCITY_FROM_FLOW
from forward.paths import inlets, sorption, stepping
from forward.rivals import Rival
from forward.solutions.column import ALONG_A_PATH, COLUMN_ARGUMENTS, WITHIN_THE_COLUMN, column
from forward.usage import COLUMN, Usage

_RETAINED = Argument("retained amount per volume of pore water", "C", NON_NEGATIVE, "linear")
_REACTIONS = dict.fromkeys(sorption.ARGUMENTS) | dict.fromkeys(("porosity", "bulk_density"))


def _reference(c0: Array, ci: Array | float = 0.0, c_reference: Array | None = None, **_: Any) -> Array:
    return np.where(c0 > 0, c0, np.where(np.greater(ci, 0), ci, 1.0)) if c_reference is None else c_reference


def _solved(
    *,
    x: Array,
    R: Array,
    decay: Array,
    concentration: str,
    quantity: str,
    column_length: Array | None = None,
    freundlich: Array | float = 1.0,
    langmuir: Array | float = 0.0,
    c_reference: Array | None = None,
    equilibrium_sites: Array | float = 1.0,
    sorption_rate: Array | float = 0.0,
    capacity: Array | float = np.inf,
    grain_size: Array | float = np.inf,
    porosity: Any = None,
    bulk_density: Any = None,
    **others: Any,
) -> Array:
    if column_length is None and (quantity == "retained" or not np.all(x)):
        raise DomainError("column_reactive needs column_length for a profile along the column.")
    reference = _reference(others["c0"], others["ci"], c_reference)
    return stepping.step_through(
        x=x,
        column_length=column_length,
        output="retained" if quantity == "retained" else concentration,
        water=1.0,
        fast=equilibrium_sites * (R - 1),
        slow=(1 - equilibrium_sites) * (R - 1),
        rate=sorption_rate,
        exponent=freundlich,
        affinity=langmuir * reference,
        reference=reference,
        blocking=1 / capacity,
        straining=1 / grain_size,
        decay=decay,
        slow_decay=decay,
        **others,
    )


def _sorbed_at_one(R: Array, freundlich: Array, **values: Any) -> Array:
    """The factor of C^n, per volume of pore water."""
    reference = _reference(**values)
    return (R - 1) * reference ** (1 - freundlich) * (1 + values.get("langmuir", 0) * reference)


def _saturation(R: Array, langmuir: Array, **values: Any) -> Array:
    return (R - 1) * (_reference(**values) + 1 / langmuir)


def _kf(R: Array, freundlich: Array, porosity: Array, bulk_density: Array, **values: Any) -> Array:
    return _sorbed_at_one(R, freundlich, **values) * porosity / bulk_density


def _saturation_of_solid(R: Array, langmuir: Array, porosity: Array, bulk_density: Array, **values: Any) -> Array:
    return _saturation(R, langmuir, **values) * porosity / bulk_density


def _passing(x: Array, v: Array, DL: Array, R: Array, decay: Array, attachment: Array, **values: Any) -> Array:
    """With straining, at the mean rate along the column."""
    depth = np.maximum(values.get("column_length", x) / values.get("grain_size", np.inf), 1e-9)
    rate = attachment * np.expm1(0.568 * np.log1p(depth)) / (0.568 * depth)
    return column.equation(x=values.get("column_length", x), v=v, DL=DL, decay=rate + R * decay)


def _log_removal(attachment: Array, **values: Any) -> Array:
    return -np.log10(_passing(attachment=attachment, **values))


@model(
    **ALONG_A_PATH
    | {
        "changing": Changing(_solved, is_always_solved=True),
        "needs": inlets.NEEDS
        | {"equilibrium_sites": "sorption_rate", "sorption_rate": "equilibrium_sites"}
        | dict.fromkeys(("detachment", "capacity", "grain_size"), "attachment"),
    },
    keywords={"R": 1.0, "decay": 0.0, "ci": 0.0, "concentration": "flux", "quantity": "concentration", "De": 0.0}
    | {"column_length": None}
    | _REACTIONS
    | inlets.KEYWORDS,
    arguments={
        **COLUMN_ARGUMENTS,
        **sorption.ARGUMENTS,
        "R": Argument(
            "retardation factor of a front of c_reference, once all sites are at equilibrium",
            domain=Domain(1),
            guess=lambda clues: Guess(max((guess := GLOSSARY["R"].guess(clues)).start, 1.3), 1, guess.high),  # type: ignore[misc]
        ),
        "ci": dataclasses.replace(GLOSSARY["ci"], domain=NON_NEGATIVE),
        "column_length": dataclasses.replace(
            COLUMN_ARGUMENTS["column_length"], meaning="length of the column; x, if not given"
        ),
        "quantity": Argument(
            "concentration in the water, or all that is retained", kind="option", choices=("concentration", "retained")
        ),
    },
    output={"concentration": CONCENTRATION, "retained": _RETAINED},
    stand_ins=[VELOCITY_FROM_FLOW, *inlets.STAND_INS],
    rules=[WITHIN_THE_COLUMN, Rule(lambda DL, De: De <= DL, "DL includes De, and cannot be less")],
    rivals=[
        dataclasses.replace(
            sorption.FREUNDLICH, fixed=lambda R, langmuir=None: {} if R.min() > 1 and langmuir is None else None
        ),
        dataclasses.replace(sorption.LANGMUIR, fixed=lambda R: {} if R.min() > 1 else None),
        Rival(
            "the curve tails, as some sites sorb slowly",
            ("equilibrium_sites", "sorption_rate"),
            lambda R: {} if R.min() > 1 else None,
            ranges=lambda time: {"equilibrium_sites": (0.3, 1), "sorption_rate": (0.01 / time, 10 / time)},
            chance=0.35,
            settled_by="samples far into the tail, or a stop of the flow",
        ),
        Rival("the sites of attachment fill up", ("capacity",)),
        Rival("attached particles come off again", ("detachment",)),
        Rival("particles are strained near the inlet", ("grain_size",)),
        inlets.TRACER_IS_LOST,
        inlets.MIXING,
    ],
    defaults_to={"column_length": "x"},
    derived={
        **TRAVEL,
        "Kf_per_water": Derived(_sorbed_at_one, "Freundlich coefficient: sorbed per volume of pore water at C = 1"),
        "Kf": Derived(_kf, "Freundlich coefficient: sorbed per mass of solid over C, at C = 1", "[L/kg]"),
        "langmuir_capacity": Derived(_saturation, "most that can sorb, per volume of pore water", "C"),
        "langmuir_capacity_of_solid": Derived(
            _saturation_of_solid, "the same per mass of solid, over a unit of C", "[L/kg]"
        ),
        "mass_recovery": Derived(_passing, "share that passes a clean bed, before any detaches"),
        "log_removal": Derived(_log_removal, "decimal logarithm of the inlet over the outlet, for a clean bed"),
    },
    assumptions=(
        "Uniform flow through a homogeneous column, with a third-type inlet and no gradient at its outlet.",
        "Sorption follows one isotherm. Some sites are at equilibrium, and the rest near it at a first-order rate.",
        "Attachment is of first order, less where sites are blocked and more near the inlet. All mass decays alike.",
        "The initial concentration is uniform and at equilibrium, with nothing attached. Mixing is at the inlet.",
        "The Péclet number is below 2,000; a sharper front is blurred.",
    ),
    source="van Genuchten & Wagenet (1989); Bradford et al. (2003)",
    accuracy=stepping.ACCURACY,
    usage=Usage(COLUMN, sought=("R", "alpha_x", "freundlich")),
)
def column_reactive(*, x: Array, t: Array, v: Array, DL: Array, **others: Any) -> Array:
    """A column with nonlinear or slow sorption, or with colloids that attach.

    Inlets are those of `column`. It is solved by finite volumes, to about 0.2% of c0.

    >>> column_reactive(x=10, t=[5.5, 6, 7], v=10, alpha_x=0.3, R=6, freundlich=0.7).round(2)
    array([0.25, 0.59, 0.91])
    """
    return _solved(x=x, t=t, v=v, DL=DL, **others)
