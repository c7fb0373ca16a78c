"""The observed values of a table: in one unit, with their limits and their errors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from forward.argument import Array
from forward.declaration import Model
from invert.errors import InputError
from invert.intake.columns.roles import only
from invert.intake.meaning import position_in
from invert.intake.quantities import Quantity
from invert.intake.rows.oddities import dilutions, error_codes, unnamed_non_detects
from invert.intake.rows.qualifiers import read_marks
from invert.intake.rows.source import Source
from invert.messages import change
from invert.units import has_dimension


@dataclass(frozen=True)
class Values:
    """A wide table is its value columns, one below the other."""

    observed: Quantity  # NaN for a gap, and for a non-detect whose limit is not in the file
    below: Array
    above: Array
    rejected: Array
    errors: Quantity | None  # as the file gives them
    is_percent: bool  # relative values that the file has in percent, and that are fractions here
    is_compensated: bool = False  # for temperature

    def of(self, rows: Array) -> Values:
        observed, errors = (one and replace(one, value=one.value[rows]) for one in (self.observed, self.errors))
        assert observed
        marks = {name: getattr(self, name)[rows] for name in ("below", "above", "rejected")}
        return replace(self, observed=observed, errors=errors, **marks)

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


class _Column(NamedTuple):
    values: Array
    units: Array
    below: Array
    above: Array
    rejected: Array


def read_values(source: Source, model: Model, dimension: str) -> Values:
    table, columns = source.table, source.roles.values
    each = [_read_column(source, column, model, dimension) for column in columns]
    values, units, below, above, rejected = map(np.concatenate, zip(*each, strict=True))
    header, what = table.headers[columns[0]], table.describe(columns[0])
    is_percent = header.is_relative and "%" in units
    top, may_be_hidden = np.nanmax(values, initial=0), bool(table.grid and table.grid.hides_percent)
    looks_like_fractions = 0.9 < top < 1.1 or (may_be_hidden and top < 1.5)
    if is_percent and looks_like_fractions and not header.is_stated and "%" not in table.numbers(columns[0]).units:
        raise InputError(
            f"{what} is in percent, but its cells stay below 1.5 and may be fractions. Give ",
            change.column_unit("c", "-"),
            " if so, and otherwise ",
            change.column_unit("c", "%"),
            ".",
        )
    errors = _errors(source, dimension, units)
    if header.is_relative:
        values, unit = np.where(units == "%", 0.01 * values, values), None
    else:
        usual = next(filter(None, units[~below & ~np.isnan(values)]), "")
        values, unit = source.in_one_unit(values, units, dimension, what, usual)
    return Values(Quantity(what, values, unit, dimension, True), below, above, rejected, errors, is_percent)


def _read_column(source: Source, column: int, model: Model, dimension: str) -> _Column:
    table, numbers = source.table, source.table.numbers(column)
    marks, units = read_marks(source, column), source.units(column, "c", dimension)
    if _gives_a_position(source, column, model):
        units = np.where(units == table.headers[column].unit, "", units)
    above = numbers.above | marks.above
    values = np.where(error_codes(source, column, units), np.nan, numbers.values)
    values = values * dilutions(source, column, values)
    below = (numbers.below | marks.below | unnamed_non_detects(source, column, values)) & ~above
    # A laboratory gives several limits, and reports its non-detects at the highest.
    if limits := [one.column for one in source.roles.of(column, "limit")]:
        limit = max(limits, key=lambda at: np.nanmax(table.numbers(at).values, initial=0))
        at_limit, limit_units = below & ~(values > 0), source.units(limit, "limit", dimension)
        for companion in source.roles.of(limit, "limit unit"):
            limit_units = table.texts(companion.column)
        if "".join(limit_units[at_limit]) and not "".join(units):
            raise InputError(
                f"{table.describe(limit)} has a unit and the values have none; give theirs with ",
                change.column_unit("c", "mg/L"),
                ".",
            )
        values = np.where(at_limit, table.numbers(limit).values, values)
        units = np.where(at_limit & (limit_units != ""), limit_units, units)
    return _Column(values, units, below, above, marks.rejected)


def _gives_a_position(source: Source, column: int, model: Model) -> bool:
    """Whether what passes for the header's unit belongs to the place or the time that it names."""
    header, is_wide = source.table.headers[column], len(source.roles.values) > 1
    if not (header.unit and position_in(header, model, model.coordinates)):
        return False
    is_of_an_axis = has_dimension(header.unit, "L") or has_dimension(header.unit, "T")
    return (is_wide and is_of_an_axis) or header.unit[0].isdigit() or "=" in header.unit


def _errors_of(source: Source, column: int) -> tuple[int, Array] | None:
    """The column that has them, and their sizes: one beside the values, or the values' own behind a ±."""
    table, spec, numbers = source.table, source.spec, source.table.numbers(column)
    found = [one.column for one in source.roles.of(column, "sigma")]
    if plain := [at for at in found if table.headers[at].role == "sigma" or "sigma" in spec.columns]:
        return (index := only(table, "sigma", plain)), table.numbers(index).values
    # Errors that are less plainly meant yield to a sigma that is given, and must not cost the values a row.
    if spec.sigma is not None or "sigma" in {*spec.fixed, *spec.columns}:
        return None
    is_needed = np.isfinite(numbers.values) | numbers.below
    candidates = [*((at, table.plain(at)) for at in found), (column, numbers.spreads)]
    return next((one for one in candidates if is_needed.any() and np.isfinite(one[1][is_needed]).all()), None)


def _errors(source: Source, dimension: str, units: Array) -> Quantity | None:
    found = [errors for column in source.roles.values if (errors := _errors_of(source, column))]
    if len(found) < len(source.roles.values):
        return None
    (columns, sizes), what = zip(*found, strict=True), source.table.describe(found[0][0])
    written = np.concatenate([source.units(column, "sigma", dimension) for column in columns])
    are_mixed = len(set(units) - {""}) > 1
    written = np.where((written == "") & are_mixed, units, written)
    values, unit = source.in_one_unit(np.concatenate(sizes), written, dimension, what)
    if (is_zero := values == 0).any() and (values > 0).any():
        values = np.where(is_zero, least := values[values > 0].min(), values)
        source.account.note(f"A sigma of 0, as of equal replicates, is raised to the least of the others ({least:g}).")
    return Quantity(what, values, unit, dimension, is_data=True)
