"""A table whose columns have their roles, and the numbers in them with their units."""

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
from invert.tables.headers import measuring
from invert.tables.kinds import Kind
from invert.tables.table import Table
from invert.tables.titles import units_in_titles
from invert.units import PORE_VOLUMES, base_unit, factor, has_dimension, parse_unit, parse_units, usual_spelling

_MOST_NOTES = 20  # different texts in a column of remarks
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
        is_readable = dimension not in _USUAL or not unit or unit == PORE_VOLUMES or has_dimension(unit, dimension)
        if not is_readable and not (dimension == "T" and has_dimension(str(unit), "L^3")):
            fault = (
                f"the unit {unit!r} is unknown" if parse_unit(str(unit)) is None else f"{unit} has the wrong dimension"
            )
            example = change.column_unit(name, _USUAL[dimension][1])
            raise InputError(f"{what}: {fault}. Say which unit is meant, as in ", example, ".")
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
        if header.factor and not header.is_stated:
            confirm = change.column_unit(name, found[0] if found else "-")
            reading = f"{self.table.describe(column)} names a power of ten, which is not applied."
            self.account.doubt(reading, [], confirm, "multiply it out")
        if header.is_stated or (header.unit and (not found or parse_unit(header.unit) is not None)):
            return header.unit
        if found := found or [unit for at, unit in self.roles.implied_units.items() if at == column]:
            if found[1:]:
                self._doubt(column, name, f"names several units, and is taken in {found[0]}", found[1:], found[0])
            return found[0]
        said, mentioned = units_in_titles(self._notes(), header, name, dimension)
        if len(said) == 1 and not header.is_relative:
            self.account.note(f"“{header.text}” is in {said[0]}, as a note in the file says.")
            return said[0]
        if (
            (taken := self._unit_of_plain_numbers(dimension))
            and name not in ("sigma", "limit")
            and not header.is_relative
        ):
            self._weigh(column, name, dimension, taken, said or mentioned)
        return None

    def _weigh(self, column: int, name: str, dimension: str, taken: str, mentioned: list[str]) -> None:
        """A column without a unit takes that of the case, as long as nothing in the file speaks against it."""
        header = self.table.headers[column]
        others, differing = (
            [unit for unit in units if parse_unit(unit) != parse_unit(taken)]
            for units in (_USUAL.get(dimension, ()), mentioned)
        )
        if differing:
            self._doubt(column, name, f"is taken in {taken}, but the file mentions {differing[0]}", differing, taken)
        elif others and header.strange_words and not mentioned:
            self._doubt(column, name, f"names no unit that is known, and is taken in {taken}", others, taken)
        elif others:
            self.account.note(f"“{header.text}” has no unit of its own, and is taken in {taken}.")
            self.account.consider(*(change.column_unit(name, unit) for unit in others))

    def _unit_of_plain_numbers(self, dimension: str) -> str | None:
        stated = parse_units(self.spec.units)
        given = (text.split()[-1] for text in self.spec.fixed.values() if isinstance(text, str) and text.split())
        concentration = stated.concentration or next(iter(measuring(given, "C")), None)
        return {"T": stated.time, "L": stated.length, "C": concentration}.get(dimension)

    def _notes(self) -> list[str]:
        """What is written above the table, between its rows and beside it."""
        table, wordy = self.table, [at for at in self.table.of_kind(Kind.LABELS) if at not in self.roles.main]
        beside = [{table.headers[at].text, *table.texts(at)} for at in wordy]
        return [
            *table.titles,
            *table.asides,
            *(text for texts in beside if len(texts) < _MOST_NOTES for text in sorted(texts)),
        ]

    def _doubt(self, column: int, name: str, reading: str, others: list[str], taken: str) -> None:
        instead = [change.column_unit(name, unit) for unit in others]
        self.account.doubt(f"{self.table.describe(column)} {reading}.", instead, change.column_unit(name, taken))
