"""The middle and the extent of each sample from its two ends, and a doubt about ends that are not used."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from forward.declaration import Model
from forward.extents import extent_of
from invert.errors import InputError
from invert.intake.meaning import coordinates_of
from invert.intake.quantities import Quantity
from invert.intake.rows.source import Source
from invert.messages import change
from invert.tables.ranges import Range, end_to_end, ranges_in


def read_arguments(source: Source, model: Model, names: Iterable[str]) -> dict[str, Quantity]:
    """One value for each row. A coordinate with two ends gives its middle, and its extent."""
    columns = {}
    for name in names:
        at, last, dimension = source.roles.arguments[name], source.roles.end_of(name), model.argument(name).dimension
        if last is None:
            columns[name] = source.quantity(at, name, dimension)
            continue
        both = replace(
            end_to_end_in(source, name).quantity(at, name, dimension), what=Range(at, last, None).describe(source.table)
        )
        opens, closes = both.value[::2], both.value[1::2]
        columns[name] = replace(both, value=(opens + closes) / 2)
        if not is_overruled(source, name):
            columns[extent_of(name)] = replace(both, value=np.abs(closes - opens))
    return columns


def is_overruled(source: Source, name: str) -> bool:
    """Whether the user has said otherwise what the extent is."""
    return extent_of(name) in {*source.spec.fixed, *source.spec.columns}


def end_to_end_in(source: Source, name: str) -> Source:
    """With both ends of each sample as two rows of the coordinate's column, which then runs on as a clock does."""
    table, first, last = source.table, source.roles.arguments[name], source.roles.end_of(name)
    assert last is not None
    opening, closing = table.headers[first], table.headers[last]
    if len({opening.unit, closing.unit} - {None}) > 1 and not opening.is_stated:
        raise InputError(f"{table.describe(last)} and its start differ in their units; give both in one.")
    if opening.may_be_a_minimum and "max" in closing.key:
        reading = f"{table.describe(first)} is taken in minutes, although its min may mean the least."
        source.account.doubt(
            reading, [change.column_unit(name, unit) for unit in ("s", "h", "d")], change.column_unit(name, "min")
        )
    return replace(source, table=end_to_end(table, first, last))


def doubt_unused_ranges(source: Source, model: Model, known: Collection[str]) -> None:
    """`known` are the arguments that have a value."""
    table, roles, settled = source.table, source.roles, {*known, *source.spec.columns}
    taken = {*roles.values, *roles.helpers.values(), *roles.apart, *(one.column for one in roles.companions)}
    taken |= {at for name, at in roles.arguments.items() if name not in model.coordinates}
    for one in (one for one in ranges_in(table) if taken.isdisjoint((one.first, one.last))):
        names = coordinates_of(table, one, model)
        names = [name for name in names if name in roles.arguments] or names
        if not names or any(model.alternatives(extent_of(name)) & settled for name in names):
            continue
        both = ",".join(dict.fromkeys(str(table.name_of(at)) for at in (one.first, one.last)))
        source.account.doubt(
            f"The {one.describe(table)} may give the range that each sample spans, but the samples are taken as "
            f"points in {' and '.join(names)}.",
            [
                [change.unset(name), change.column(name, both)]
                if name in source.spec.fixed
                else change.column(name, both)
                for name in names
            ],
            change.no_column(extent_of(names[0])),
        )
