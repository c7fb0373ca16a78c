"""The roles that a column can have, and what a header suggests."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from forward.declaration import Model
from invert.errors import InputError
from invert.messages import change
from invert.tables.headers import Header
from invert.tables.table import Table
from invert.units import PORE_VOLUMES, has_dimension, parse_unit

HELPERS = ("date", "sigma", "well", "limit", "limit unit", "unit", "run")
POSITIONS = ("x", "y", "z", "r", "east", "north", "z_top", "z_bottom", "elevation_top", "elevation_bottom")
FLAG_ROLES = ("censored", "detected", "above", "flag")


@dataclass
class Roles:
    """Column indexes: `values` for the observations, `arguments` for the model, `helpers` for the rest.

    Among the helpers, `end` closes the interval that t opens.
    """

    values: list[int] = field(default_factory=list)
    arguments: dict[str, int] = field(default_factory=dict)
    helpers: dict[str, int] = field(default_factory=dict)
    flags: dict[int, str] = field(default_factory=dict)  # columns that qualify the values, with their roles

    @property
    def used(self) -> set[int]:
        return {*self.values, *self.arguments.values(), *self.helpers.values(), *self.flags}

    @property
    def places(self) -> list[int]:
        """The columns that tell one curve from another."""
        return [index for name, index in (self.arguments | self.helpers).items() if name in (*POSITIONS, "well", "run")]


def role_for(header: Header, model: Model, fixed: Mapping[str, Any]) -> str | None:
    """What a header means to this model."""
    role, axes, output = header.role, model.coordinates, model.output(fixed).dimension
    if role == "depth":
        role = "z" if "z" in axes else "x"
    elif role == "x" and "r" in axes:
        role = "r"
    elif role == "z" and "z" not in axes and "y" not in axes:
        role = "x"
    elif (
        (role == "K" and output == "L/T")
        or (role == "head" and output == "L" and "head" not in axes)
        or (output == "L^3/T" and has_dimension(header.unit or "", output))
    ):
        role = "c"
    if header.name in model.arguments and header.name != "depth":
        argument = model.argument(header.name)
        role = header.name if argument.is_numeric and argument.is_found_by_name else role
    if role and role in model.arguments and header.unit and header.unit != PORE_VOLUMES:
        dimension = model.argument(role).dimension
        is_other_quantity = parse_unit(header.unit) is not None and not has_dimension(header.unit, dimension)
        if (
            "°" in header.unit
            or header.unit in ("C", "K")
            or (is_other_quantity and len(header.name) == 1 and header.name != role)
        ):
            return None  # T (°C) is no time
    return role if role in (*model.arguments, *HELPERS, *FLAG_ROLES, "c") else None


def position_in(header: Header, model: Model, open_axes: list[str]) -> tuple[str, float, str | None] | None:
    """The coordinate, value and unit that a wide table's header gives, as in `11 cm`, `x=11` or `c_11cm`."""
    is_in_brackets = re.fullmatch(r"(\w+ ?= ?)?-?\d[\d.,]* ?[a-zµ]+", header.unit or "", re.I)  # Port 1 (10 cm)
    text = str(header.unit) if is_in_brackets else header.name if re.search(r"\d", header.name) else header.text
    match = re.fullmatch(r"(.*?)[\s_=@(\[]*(-?\d+(?:[.,]\d+)?)\s*([a-zµ]*)[)\]]?", text, re.I)
    if not match:
        return None
    prefix, unit = match[1].strip(), match[3] or (header.unit if has_dimension(header.unit or "", "L") else None)
    named = role_for(Header.parse(re.split(r"[\s_(]", prefix)[-1]), model, {}) if prefix else None
    fitting = [axis for axis in open_axes if not unit or has_dimension(unit, model.argument(axis).dimension)]
    axis = named if named in fitting else fitting[0] if len(fitting) == 1 and (unit or not prefix) else None
    return (axis, float(match[2].replace(",", ".")), unit) if axis else None


def only(table: Table, role: str, indexes: list[int]) -> int:
    """The one column for a role; where several could be it, the user is asked."""
    exact = [index for index in indexes if table.headers[index].name in (role, "value")]
    if len(indexes) > 1 and len(exact) != 1:
        raise which_of(table, role, indexes)
    return (exact or indexes)[0]


def which_of(table: Table, role: str, indexes: list[int]) -> InputError:
    names = " and ".join(f"{table.headers[index].text!r} (column {index + 1})" for index in indexes[:6])
    return InputError(
        f"{table.source}: {names} could each be {role}. Choose one, as in ", change.column(role, indexes[0] + 1), "."
    )
