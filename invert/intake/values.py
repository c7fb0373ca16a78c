"""The observed values of a table: in one unit, with their limits and their errors."""

from dataclasses import dataclass, replace

import numpy as np

from forward.argument import Array
from forward.declaration import Model
from invert.case import Units
from invert.errors import InputError
from invert.intake.qualifiers import read_marks
from invert.intake.quantities import Quantity
from invert.intake.roles import Roles, position_in
from invert.messages import change
from invert.tables.table import Table
from invert.units import base_unit, factor, has_dimension, usual_spelling


@dataclass(frozen=True)
class Values:
    """A wide table is its value columns, one below the other."""

    observed: Quantity  # NaN for a gap, and for a non-detect whose limit is not in the file
    below: Array
    above: Array
    rejected: Array
    is_percent: bool  # relative values that the file has in percent, and that are fractions here

    def sigma(self, given: Quantity, is_relative: bool) -> Quantity:
        """A sigma in percent is on the scale of values in percent, and otherwise a share of each value."""
        if self.is_percent and (given.unit == "%" or (given.is_data and not given.unit)):
            return replace(given, value=given.value / 100, unit=None)
        if given.unit != "%" or self.observed.unit == "%":
            return given
        if is_relative:
            raise InputError(
                f"{given.what} is in %, of C0 or of each value? For the first, give it as a fraction; for the second, "
                "use ",
                change.option("noise", "proportional"),
                ".",
            )
        return replace(self.observed, what=given.what, value=np.abs(self.observed.value) * given.value / 100)


def read_values(table: Table, roles: Roles, model: Model, dimension: str, notes: list[str]) -> Values:
    columns = [table.numbers(index) for index in roles.values]
    values, below, above = (
        np.concatenate([getattr(one, name) for one in columns]) for name in ("values", "below", "above")
    )
    marks = read_marks(table, roles.flags, columns[0].values, notes)
    is_below, is_above, rejected = (np.resize(one, len(values)) for one in marks)
    above = above | is_above
    below = (below | is_below) & ~above

    own = [
        one.unit or _unit_in_header(table, index, roles, model) or ""
        for one, index in zip(columns, roles.values, strict=True)
    ]
    units = np.repeat(np.array(own, dtype=object), len(table.rows))
    if "unit" in roles.helpers:
        stated = np.resize(table.texts(roles.helpers["unit"]), len(values))
        units = np.where(stated == "", units, stated)
    if "limit" in roles.helpers:
        at_limit, limits = below & ~(values > 0), table.numbers(roles.helpers["limit"])
        values = np.where(at_limit, np.resize(limits.values, len(values)), values)
        limit_units = (
            table.texts(roles.helpers["limit unit"])
            if "limit unit" in roles.helpers
            else [limits.unit or table.headers[roles.helpers["limit"]].unit or ""]
        )
        limit_units = np.resize(np.array(limit_units, object), len(values))
        if "".join(limit_units[at_limit]) and not "".join(units):
            raise InputError(
                f"{table.describe(roles.helpers['limit'])} has a unit and the values have none; give theirs with ",
                change.column_unit("c", "mg/L"),
                ".",
            )
        usual = next((unit for unit in units[~at_limit] if unit), "")
        units = np.where(at_limit & (limit_units != ""), limit_units, units)
    else:
        usual = ""

    header, what = table.headers[roles.values[0]], table.describe(roles.values[0])
    is_percent = header.is_relative and "%" in own
    top, may_be_hidden = np.nanmax(values, initial=0), bool(table.grid and table.grid.hides_percent)
    looks_like_fractions = 0.9 < top < 1.1 or (may_be_hidden and top < 1.5)
    if is_percent and looks_like_fractions and not header.is_stated and not columns[0].unit:
        raise InputError(
            f"{what} is in percent, but its cells stay below 1.5 and may be fractions. Give ",
            change.column_unit("c", "-"),
            " if so, and otherwise ",
            change.column_unit("c", "%"),
            ".",
        )
    if header.is_relative:
        values, unit = np.where(units == "%", 0.01 * values, values), None
    else:
        values, unit = _in_one_unit(values, units, usual, dimension, what, notes)
    return Values(Quantity(what, values, unit, dimension, True), below, above, rejected, is_percent)


def _unit_in_header(table: Table, index: int, roles: Roles, model: Model) -> str | None:
    header = table.headers[index]
    unit, is_position = header.unit, position_in(header, model, model.coordinates)
    if (
        unit
        and is_position
        and ((has_dimension(unit, "L") and len(roles.values) > 1) or unit[0].isdigit() or "=" in unit)
    ):
        return None
    return None if unit and len(roles.values) > 1 and is_position and has_dimension(unit, "T") else unit


def _in_one_unit(
    values: Array, units: Array, usual: str, dimension: str, what: str, notes: list[str]
) -> tuple[Array, str | None]:
    named = {
        unit: usual_spelling(unit, dimension, what)
        for unit in dict.fromkeys([usual, *units[~np.isnan(values)]])
        if unit
    }
    if not named:
        return values, None
    first = next(iter(named.values()))
    for written, unit in named.items():
        if unit != first:
            own = Units(base_unit(first, "length"), base_unit(first, "time"), first)
            values = np.where(units == written, values * factor(unit, dimension, own, what), values)
            notes.append(f"Values in {unit} were converted to {first}.")
    return values, first
