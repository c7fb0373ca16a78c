"""Numbers that may carry a unit."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from forward.argument import Array, powers
from invert.case import Units
from invert.errors import InputError
from invert.units import PORE_VOLUMES, factor, is_in_pore_volumes, usual_spelling

MAX_GRID_POINTS = 2_000_000
PLUS_MINUS = re.compile(r"±|\+/?-")
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


@dataclass(frozen=True, eq=False)
class Quantity:
    """A number or array as the user gave it. `what` names it in messages."""

    what: str
    value: Array
    unit: str | None
    dimension: str
    is_data: bool = False
    unit_is_ours: bool = False  # dates have no unit of their own

    def __post_init__(self) -> None:
        if self.unit and not is_in_pore_volumes(self.unit):
            object.__setattr__(self, "unit", usual_spelling(self.unit, self.dimension, self.what))

    @classmethod
    def parse(cls, what: str, given: Any, dimension: str) -> Quantity:
        """Read 30, "30 cm", "1,2,3 d", or the grid "0:10:101 d" (from, to, count)."""
        if hasattr(given, "magnitude"):
            return cls(what, np.asarray(given.magnitude, float), f"{given.units:~C}", dimension)
        if not isinstance(given, str):
            if (seconds := _in_seconds(given)) is not None:
                return cls(what, seconds, "s", dimension)
            try:
                if not isinstance(given, bool) and np.asarray(given).dtype.kind != "M":
                    return cls(what, np.asarray(given, dtype=float), None, dimension)
            except (TypeError, ValueError):
                pass
        elif PLUS_MINUS.search(given):
            raise InputError(f"{what} takes no ± here, only among the fixed values of a fit; give one number.")
        elif match := re.fullmatch(
            rf"({_NUMBER}(?:\s*[,:]\s*{_NUMBER})*)\s*(1 ?/.*|[^\d\s,.:].*)?", given.strip().replace("−", "-")
        ):
            unit = match[2] and (PORE_VOLUMES if re.fullmatch(r"pvs?|pore volumes?", match[2], re.I) else match[2])
            return cls(what, _numbers(what, match[1]), unit, dimension)
        raise InputError(f'{what} must be a number, with a unit if you like ("30 cm"), not {given!r}.')

    def single(self) -> Quantity:
        if self.value.ndim:
            raise InputError(f"{self.what} must be one number, with a decimal point; what varies belongs in the data.")
        return self

    def convert(self, units: Units, pore_volume: float | None = None) -> Array:
        if is_in_pore_volumes(self.unit) and units.time != PORE_VOLUMES:
            if pore_volume is None or not (power := powers(self.dimension)[1]):
                raise InputError(f"{self.what} is in pore volumes, which needs a time and a fixed v and x (or length).")
            return self.convert(replace(units, time=PORE_VOLUMES)) * pore_volume**power
        return self.value * factor(self.unit, self.dimension, units, self.what) if self.unit else self.value


def _in_seconds(given: Any) -> Array | None:
    """Of a timedelta or several, from Python, NumPy or pandas."""
    try:
        values = np.asarray(given)
    except ValueError:
        return None
    if values.dtype.kind == "m" or (values.size and all(isinstance(one, dt.timedelta) for one in values.flat)):
        return np.asarray(values.astype("m8[us]") / np.timedelta64(1, "s"))
    return None


def _numbers(what: str, text: str) -> Array:
    if ":" not in text:
        values = np.array([float(part) for part in text.split(",")])
        return values if len(values) > 1 else values.reshape(())
    parts = text.split(":")
    if len(parts) != 3 or "," in text or not parts[2].strip().isdecimal() or not 2 <= int(parts[2]) <= MAX_GRID_POINTS:
        raise InputError(f"{what}: a grid is FROM:TO:COUNT with 2 to {MAX_GRID_POINTS:,} points, as in 0:10:101.")
    return np.linspace(float(parts[0]), float(parts[1]), int(parts[2]))
