"""Sorption that is not linear, and the attachment of colloids: their arguments, and the rivals that they offer."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from forward.argument import NON_NEGATIVE, POSITIVE, Argument, Array, Clues, Domain, Formula, Guess
from forward.rivals import Rival

_SORBS = 1.05  # the least R at which the isotherm's shape can matter
_LONGEST_COLUMN = 3.0  # metres


def _reference(clues: Clues) -> float:
    return clues.given("c_reference") or clues.given("c0") or clues.level


def _capacity(clues: Clues) -> Guess:
    return Guess.around(_reference(clues), 2.5, 3)


def _per_travel(meaning: str, share: float) -> Argument:
    def guess(clues: Clues) -> Guess:
        # A profile has no front to tell the travel time.
        travel = (clues.given("column_length") or clues.distance) / v if (v := clues.given("v")) else clues.time
        return Guess.around(share / travel, 4, 3)

    return Argument(meaning, "1/T", NON_NEGATIVE, guess=guess)


ARGUMENTS = {
    "freundlich": Argument(
        "Freundlich exponent", "1", Domain(0.1, 5), guess=lambda _: Guess(0.85, 0.25, 3), has_natural_range=True
    ),
    "langmuir": Argument(
        "Langmuir affinity", "1/C", NON_NEGATIVE, guess=lambda c: Guess.around(1 / _reference(c), 3, 2.5)
    ),
    "c_reference": Argument("concentration of the front that R is for; c0, if not given", "C", POSITIVE),
    "equilibrium_sites": Argument("share of the sorption sites at equilibrium", "1", Domain(0, 1), "linear"),
    "sorption_rate": _per_travel("rate at which the other sites near their equilibrium", 0.1),
    "attachment": _per_travel("rate of attachment", 0.5),
    "detachment": _per_travel("rate of detachment", 0.03),
    "capacity": Argument("most that can attach, per volume of pore water", "C", guess=_capacity, topic="transport"),
    "grain_size": Argument(
        "grain diameter, for straining near the inlet", "L", guess=lambda c: Guess.around(c.distance / 100, 2, 2)
    ),
}


def _as_a_reactive_column(
    x: Array,
    t: Array,
    concentration: str,
    column_length: Array | None = None,
    metre: float | None = None,
    matrix: Any = None,
) -> dict[str, Any] | None:
    """Effluent comes from the column's end; probes lie well within it."""
    if matrix is not None or (metre and np.max(x) > _LONGEST_COLUMN * metre):
        return None
    is_effluent = concentration == "flux" and not np.ptp(x)
    return {} if is_effluent or column_length is not None else {"column_length": 1.3 * np.max(x)}


def _if_it_sorbs(R: Array, c0: Array, **facts: Any) -> dict[str, Any] | None:
    return _COLUMN(facts) if np.min(R) > _SORBS and c0 and _COLUMN.applies(facts) else None


def _in_place_of_a_delay(t0: Array, x: Array, v: Array, **facts: Any) -> Mapping[str, Any] | None:
    """Tubing holds less than a pore volume. A front that sharpens itself looks like a faster one that came late."""
    fixed = _if_it_sorbs(x=x, **facts)
    return fixed | {"t0": None} if fixed is not None and np.all(t0 > x / v) else None


def _as_two_sites(R: Array, **facts: Any) -> Mapping[str, Any] | None:
    fixed = _if_it_sorbs(R=R, **facts)
    return None if fixed is None or "length" in facts else fixed | dict.fromkeys(("beta", "omega"))


_COLUMN = Formula(_as_a_reactive_column)
FREUNDLICH = Rival(
    "sorption is nonlinear (Freundlich), so that a front sharpens or spreads itself",
    ("freundlich",),
    ranges=lambda: {"freundlich": (0.5, 1.2)},
    chance=0.25,
    settled_by="a run at another concentration, or a batch isotherm",
)
LANGMUIR = Rival(
    "the sorption sites fill up (Langmuir), so that a front sharpens itself", ("langmuir",), is_remote=True
)
BLOCKING = Rival("particles attach, and block their sites", ("attachment", "capacity"), is_remote=True)
RIVALS_OF_A_LINEAR_COLUMN = (
    *(replace(one, model="column_reactive", fixed=_if_it_sorbs) for one in (FREUNDLICH, LANGMUIR)),
    replace(
        FREUNDLICH,
        cause="no tubing delays it by more than a pore volume, and nonlinear sorption sharpens the front instead",
        model="column_reactive",
        fixed=_in_place_of_a_delay,
        ranges=None,
        is_certain=True,
    ),
    replace(BLOCKING, model="column_reactive", fixed=_as_a_reactive_column),
)
KINETIC_AND_NONLINEAR = Rival(
    "sorption is both slow and nonlinear (Freundlich)",
    ("freundlich", "equilibrium_sites", "sorption_rate"),
    _as_two_sites,
    model="column_reactive",
    is_remote=True,
)
