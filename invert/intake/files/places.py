"""Tables of places without observations: where each well is, or the points of a prediction or a design."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from forward.argument import Array, suggestion
from forward.declaration import Model
from invert.errors import InputError
from invert.intake import further
from invert.intake.account import Account
from invert.intake.columns.assignment import assign_places
from invert.intake.columns.sites import looks_like_a_map
from invert.intake.meaning import POSITIONS, WellNames
from invert.intake.opening.tables import columns_for, open_table
from invert.intake.quantities import Quantity
from invert.intake.rows.extents import read_arguments
from invert.intake.rows.source import Source
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.tables.kinds import Kind
from invert.tables.table import Table
from invert.units import convert

WELLS = "wells"
_OF_A_WELL = (*POSITIONS, "water_table", "water_table_depth")


@dataclass(frozen=True)
class Wells:
    source: Source
    names: WellNames
    positions: dict[str, Quantity]
    taken: dict[str, set[str]]  # of the data's columns and column units, those that this table has met

    def locate(self, labels: Array, data_source: str, model: Model) -> dict[str, Quantity]:
        """The coordinates of each observation."""
        table = self.source.table
        row_of = {name: row for row, name in enumerate(table.texts(self.source.roles.helpers["well"]))}
        distinct, back = np.unique(labels, return_inverse=True)
        rows = []
        for label in map(str, distinct):
            if (name := self.names.find(label)) is None:
                hint = suggestion(label, self.names.names)
                raise InputError(f"{data_source} has a well {label!r} that {table.source} lacks. {hint}")
            if name.casefold() != label.casefold():
                self.source.account.note(f"“{label}” in the data is taken for the well “{name}”.")
            rows.append(row := row_of[name])
            for axis, position in self.positions.items():
                value, argument = position.value[row], model.argument(axis)
                if np.isnan(value):
                    raise table.error(row, f"{label!r} has no {axis}; fill it in.")
                if not argument.domain.contains(value):
                    message = f"{axis} ({argument.meaning}) must be {argument.domain}, not {value:g}; correct it."
                    raise table.error(row, message)
        return {axis: replace(one, value=one.value[np.array(rows)[back]]) for axis, one in self.positions.items()}


@further.about(WELLS)
def read_wells(spec: ExperimentSpec, model: Model, free: Collection[str]) -> Wells:
    """`spec.wells` is a file, a sheet of the data's workbook, a table, or a dict from name to coordinates."""
    own = further.options_for(WELLS, spec, fixed=spec.fixed, **_where_they_are(spec))
    table = open_table(own, model, data=spec)
    table = replace(table, file="the table of wells") if table.file == "the data" else table
    # An option for the data that only this table can meet needs no prefix.
    columns = {
        role: wanted
        for role, wanted in spec.columns.items()
        if (role == "well" or (role in _OF_A_WELL and model.takes(role)))
        and wanted
        and any(header.is_called(str(wanted)) for header in table.headers)
    }
    own = msgspec.structs.replace(own, columns=columns | own.columns)
    units = {
        name: found[0]
        for name in spec.column_units
        if not name.isdecimal() and name not in ("c", "t") and len(found := columns_for(name, table, own, model)) == 1
    }
    table = table.with_units(
        {at: spec.column_units[name] for name, at in units.items() if not table.headers[at].is_stated}
    )
    wanted = [name for name in _OF_A_WELL if name in POSITIONS or name not in {*spec.fixed, *free}]
    source = _with_roles(table, model, own, free, wanted)
    roles = source.roles
    roles.helpers.setdefault("well", next(iter(roles.spare(table, Kind.LABELS) or roles.spare(table) or [0])))
    _assign_by_elimination(source, model, free)
    names = list(table.texts(roles.helpers["well"]))
    folded = [name.casefold() for name in names]
    if repeated := [index for index, name in enumerate(folded) if name and name in folded[:index]]:
        raise table.error(repeated[0], f"{names[repeated[0]]!r} is listed twice; give each screen a name of its own.")
    taken = {"columns": columns.keys() - {"well"}, "column_units": set(units)}
    return Wells(source, WellNames(names), positions_in(source, model), taken)


def read_points(given: Any, model: Model, known: Collection[str] = ()) -> dict[str, Quantity]:
    """Beside a fit on a map, x and y still run with the flow, unless they look like the map's."""
    model = model.narrowed(known)
    table = open_table(ExperimentSpec(data=given), model)
    written = [header.role for header in table.headers]
    is_map = {"x", "y"} <= set(written) and looks_like_a_map(*(table.numbers(written.index(a)).values for a in "xy"))
    stated = [name for name in known if name.startswith("water_table") or (is_map and name == "azimuth")]
    source = _with_roles(table, model, ExperimentSpec(), stated, model.arguments)
    points = positions_in(source, model)
    source.account.warn()
    for name, column in points.items():
        if np.isnan(column.value).any():
            raise table.error(
                int(np.isnan(column.value).argmax()), f"this point has no {name}; fill it in, or remove the row."
            )
    return points


def positions_in(source: Source, model: Model) -> dict[str, Quantity]:
    if not source.roles.arguments:
        axes = [name for name in model.coordinates if name != "t"] or model.coordinates
        raise InputError(
            f"{source.table.source} gives no positions; it needs columns such as {', '.join(axes)}. Name one, as in ",
            change.column(axes[0]),
            ".",
        )
    return below_the_water(source, read_arguments(source, model, source.roles.arguments))


def below_the_water(source: Source, columns: dict[str, Quantity]) -> dict[str, Quantity]:
    """z counts from the water table. A depth beside the depth of that counts from the ground, unless it is less."""
    if not {"z", "water_table_depth"} <= columns.keys() or "z_top" in columns:
        return columns
    depth, water = columns["z"], columns.pop("water_table_depth")
    below = depth.value - water.value * (
        convert(water.unit, depth.unit, water.what) if water.unit and depth.unit else 1
    )
    if (below < 0).any():
        del source.roles.arguments["water_table_depth"]
        return columns
    source.account.note(f"z is the depth less {water.what.removeprefix('column ')}.")
    return columns | {"z": replace(depth, value=below, unit=depth.unit or water.unit)}


def _where_they_are(spec: ExperimentSpec) -> dict[str, Any]:
    given = spec.wells
    if isinstance(given, Mapping) and given and all(isinstance(place, Mapping) for place in given.values()):
        axes = dict.fromkeys(axis for place in given.values() for axis in place)
        return {"data": {"well": list(given)} | {axis: [place.get(axis) for place in given.values()] for axis in axes}}
    is_a_sheet = isinstance(given, str) and not Path(given).suffix and not Path(given).exists()
    if is_a_sheet and (workbook := spec.data if isinstance(spec.data, (str, os.PathLike)) else None):
        return {"data": workbook, "sheet": given}
    return {"data": given}


def _with_roles(
    table: Table, model: Model, spec: ExperimentSpec, free: Collection[str], wanted: Collection[str]
) -> Source:
    account = Account(list(table.notes))
    return Source(table, assign_places(table, model, spec, free, wanted, account), spec, account)


def _assign_by_elimination(source: Source, model: Model, free: Collection[str]) -> None:
    """One column of numbers, for a model with one position, is that, whatever its header."""
    table, roles = source.table, source.roles
    axes = [name for name in model.coordinates if name != "t" and name not in {*source.spec.fixed, *free}]
    spare = [at for at in roles.spare(table, Kind.NUMBERS) if not table.headers[at].role]
    if not roles.arguments and len(axes) == len(spare) == 1 and axes[0] not in source.spec.columns:
        roles.arguments[axes[0]] = spare[0]
        if not table.headers[spare[0]].units_of("L"):
            source.account.doubt(
                f"{table.describe(spare[0])} is taken for {axes[0]}.",
                [],
                change.column(axes[0], table.name_of(spare[0])),
                f"add a column for {axes[0]}",
            )
