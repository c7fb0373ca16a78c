"""Choosing rows: the conditions of `where`."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forward.argument import Array, suggestion
from invert.errors import InputError, concerning
from invert.intake.quantities import Quantity
from invert.tables.cells import is_moment, is_value, text_of
from invert.tables.kinds import MOMENTS, Kind
from invert.tables.table import Table
from invert.tables.times import read_moments
from invert.units import convert

_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}


@dataclass(frozen=True)
class Condition:
    """Several values are alternatives under `=`; under any other operator all of them apply."""

    name: str
    operator: str
    values: list[Any]

    @property
    def is_order(self) -> bool:
        return self.operator in _ORDERS

    @property
    def has_dates(self) -> bool:
        return any(map(is_moment, self.values))

    @property
    def failure(self) -> str:
        listing = " or ".join(map(str, self.values))
        if self.operator == "!=":
            return f"{self.name} is {listing}"
        return f"{self.name} is not {'' if self.operator == '=' else f'{self.operator} '}{listing}"

    def quantities(self, dimension: str = "1") -> list[Quantity]:
        with concerning("where"):
            return [Quantity.parse(self.name, value, dimension).single() for value in self.values]

    def numbers(self) -> list[float]:
        return [float(given.value) for given in self.quantities()]

    def holds_for(self, numbers: Array, bounds: list[float]) -> Array:
        equal = [np.isclose(numbers, bound, rtol=1e-9, atol=0) for bound in bounds]  # after a change of units
        if not self.is_order:
            return np.any(equal, axis=0) == (self.operator == "=")
        compare, includes = _ORDERS[self.operator], self.operator.endswith("=")
        return np.all(
            [np.where(at, includes, compare(numbers, bound)) for at, bound in zip(equal, bounds, strict=True)], axis=0
        )


def conditions(where: Mapping[str, Any]) -> Iterator[Condition]:
    """Each key is a name, followed by its operator unless that is `=`. A coordinate may have a range, as in t=0:90."""
    for key, wanted in where.items():
        match = re.fullmatch(r"(.*?)\s*(<=|>=|!=|<|>|=|)", key, re.S)
        assert match
        values = wanted if isinstance(wanted, list) else [wanted]
        span = re.fullmatch(r"(-?[\d.]+):(-?[\d.]+)(\s*[^\d\s:].*)?", str(values[0])) if len(values) == 1 else None
        if (
            span
            and not match[2]
            and match[1] in ("t", "x", "y", "z", "head", "row")
            and not re.fullmatch(r"\d\d:[0-5]\d", span[0])
        ):
            yield from (
                Condition(match[1], sign, [end + (span[3] or "")]) for sign, end in ((">=", span[1]), ("<=", span[2]))
            )
        else:
            yield Condition(match[1], match[2] or "=", values)


def select(table: Table, column: int, condition: Condition, date_order: str | None) -> Table:
    """The rows whose cell in this column meets the condition."""
    if condition.has_dates and (condition.is_order or table.kinds[column] in MOMENTS):
        matches = _by_date(table, column, condition, date_order)
    elif condition.is_order:
        matches = _by_number(table, column, condition)
    else:
        matches = _by_text(table, column, condition)
    if not matches.any():
        known = list(dict.fromkeys(text for text in table.texts(column) if text))
        hint = (
            f"It runs from {known[0]} to {known[-1]}."
            if condition.is_order and known
            else suggestion(str(condition.values[0]), sorted(known)[:20])
        )
        wanted = f"{condition.name} {condition.operator} {', '.join(map(str, condition.values))}"
        raise InputError(f"{table.source} has no row with {wanted}. {hint}")
    return table.keep(matches, condition.failure)


def _by_text(table: Table, column: int, condition: Condition) -> Array:
    choices = [text_of(value).casefold() for value in condition.values]
    pattern = re.compile("|".join(".*".join(map(re.escape, choice.split("*"))) for choice in choices), re.S)
    texts = table.texts(column)
    matches = np.array([bool(pattern.fullmatch(text.casefold())) for text in texts], bool)
    if table.kinds[column] is Kind.NUMBERS and all(
        re.match(r"[-+\d.]", choice) and is_value(choice) for choice in choices
    ):
        matches |= _by_number(table, column, Condition(condition.name, "=", condition.values))
    if condition.operator == "=":
        return matches
    if not matches.any():  # a slip in the value would otherwise leave in what was meant to go
        known = sorted(set(texts) - {""})[:20]
        raise InputError(
            f"{table.source} has no row with {condition.name} = {condition.values[0]} to leave out. "
            f"{suggestion(choices[0], known)}"
        )
    return ~matches


def _by_number(table: Table, column: int, condition: Condition) -> Array:
    if table.kinds[column] is not Kind.NUMBERS:
        raise InputError(
            f"{table.describe(column)} holds no plain numbers to compare with {condition.values[0]}; compare like "
            "with like."
        )
    numbers, wanted = table.numbers(column), condition.quantities()
    unit = next(filter(None, numbers.units), None) or table.headers[column].unit
    with concerning("where"):
        bounds = [float(one.value) * (convert(one.unit, unit, one.what) if one.unit else 1) for one in wanted]
    return condition.holds_for(numbers.values, bounds)


def _by_date(table: Table, column: int, condition: Condition, date_order: str | None) -> Array:
    """A date alone stands for its whole day, and a time alone for that time on any day."""
    with table.locating(column):
        cells = read_moments([*table.columns[column], *condition.values], date_order)
    size, results = len(table.rows), []
    for day, second in zip(cells.days[size:], cells.seconds[size:], strict=True):
        if np.isnan(cells.days[:size]).all() and not np.isnan(day):
            raise InputError(
                f"{table.describe(column)} holds no dates to compare with {condition.values[0]}; name the column of "
                "dates."
            )
        days = np.zeros(size) if np.isnan(day) else cells.days[:size] - day
        seconds = 0 if np.isnan(second) else np.nan_to_num(cells.seconds[:size]) - second
        results.append(condition.holds_for(86400 * days + seconds, [0.0]))
    return np.any(results, axis=0) if condition.operator == "=" else np.all(results, axis=0)
