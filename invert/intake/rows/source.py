"""A table whose columns have their roles, and the numbers in them with their units."""

import re
from dataclasses import dataclass

import numpy as np

from forward.argument import Array
from invert.case import Units
from invert.errors import InputError
from invert.intake.account import Account
from invert.intake.columns.roles import Roles
from invert.intake.quantities import Quantity
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.tables.titles import units_in_titles
from invert.tables.table import Table
from invert.tables.times import looks_like_serials
from invert.units import PORE_VOLUMES, base_unit, factor, parse_unit, parse_units, usual_spelling

_USUAL = {"T": ("s", "min", "h", "d"), "L": ("cm", "m", "ft")}


@dataclass(frozen=True)
class Source:
    table: Table
    roles: Roles
    spec: ExperimentSpec
    account: Account

    def quantity(self, column: int, name: str, dimension: str) -> Quantity:
        """A column of plain numbers that holds the argument `name`."""
        table, numbers, what = self.table, self.table.numbers(column), self.table.describe(column)
        if (is_limit := numbers.below | numbers.above).any():
            message = f"{table.headers[column].text} cannot be a limit like {table.texts(column)[is_limit.argmax()]!r}"
            raise table.error(int(is_limit.argmax()), f"{message}; give its value.")
        units = self.units(column, name, dimension)
        values, unit = self.in_one_unit(numbers.values, units, dimension, what)
        if (
            dimension in _USUAL
            and unit
            and unit != PORE_VOLUMES
            and parse_unit(unit) is None
            and not re.search("fraction|date|serial|mm|yy|unix|epoch|utc", unit, re.I)
        ):
            example = change.column_unit(name, _USUAL[dimension][1])
            raise InputError(f"{what}: the unit {unit!r} is unknown. Say which it is, as in ", example, ".")
        return Quantity(what, values, unit, dimension, is_data=True)

    def units(self, column: int, name: str, dimension: str) -> Array:
        """For each row: from behind the number, from a column of units, from the header, or else from a title."""
        units = self.table.numbers(column).units
        for companion in self.roles.of(column, "unit"):
            units = np.where(units == "", self.table.texts(companion.column), units)
        if not (units[np.isfinite(self.table.numbers(column).values)] == "").any() and (units != "").any():
            return units
        return np.where(units == "", self._of_the_column(column, name, dimension) or "", units)

    def in_one_unit(
        self, values: Array, units: Array, dimension: str, what: str, usual: str = ""
    ) -> tuple[Array, str | None]:
        written = filter(None, dict.fromkeys([usual, *units[~np.isnan(values)]]))
        named = {unit: unit if unit == PORE_VOLUMES else usual_spelling(unit, dimension, what) for unit in written}
        first = next(iter(named.values()), None)
        for as_written, unit in named.items():
            if first and unit != first:
                own = Units(base_unit(first, "length"), base_unit(first, "time"), first)
                values = np.where(units == as_written, values * factor(unit, dimension, own, what), values)
                self.account.note(f"Values in {unit} were converted to {first}.")
        return values, first

    def _of_the_column(self, column: int, name: str, dimension: str) -> str | None:
        header = self.table.headers[column]
        found = header.units_of(dimension)
        if header.is_stated or (header.unit and (not found or parse_unit(header.unit) is not None)):
            return header.unit
        if found := found or [unit for at, unit in self.roles.implied_units.items() if at == column]:
            if found[1:]:
                self._doubt(column, name, f"names several units, and is taken in {found[0]}", found[1:], found[0])
            return found[0]
        said, mentioned = units_in_titles(self.table.titles, header, name, dimension)
        if len(said) == 1:
            self.account.note(f"“{header.text}” is in {said[0]}, as the lines above the table say.")
            return said[0]
        stated = parse_units(self.spec.units)
        if not (taken := {"T": stated.time, "L": stated.length}.get(dimension)) or self._is_no_span(column):
            return None
        others = [unit for unit in _USUAL[dimension] if parse_unit(unit) != parse_unit(taken)]
        if differing := [unit for unit in said or mentioned if parse_unit(unit) != parse_unit(taken)]:
            self._doubt(
                column, name, f"is taken in {taken}, but the lines above it mention {differing[0]}", differing, taken
            )
        elif header.strange_words and not said and not mentioned:
            self._doubt(column, name, f"names no unit that is known, and is taken in {taken}", others, taken)
        else:
            self.account.note(f"“{header.text}” has no unit of its own, and is taken in {taken}.")
            self.account.consider(*(change.column_unit(name, unit) for unit in others))
        return None

    def _is_no_span(self, column: int) -> bool:
        return column == self.roles.arguments.get("t") and (
            looks_like_serials(self.table.plain(column)) or "fraction" in self.table.headers[column].key
        )

    def _doubt(self, column: int, name: str, reading: str, others: list[str], taken: str) -> None:
        instead = [change.column_unit(name, unit) for unit in others]
        self.account.doubt(f"{self.table.describe(column)} {reading}.", instead, change.column_unit(name, taken))


