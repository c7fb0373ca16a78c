"""Tables of places without observations: where each well is, or the points of a prediction or a design."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from forward.argument import Array, suggestion
from forward.declaration import Model
from invert.errors import InputError
from invert.intake.quantities import Quantity
from invert.intake.roles import POSITIONS, role_for
from invert.intake.sites import looks_like_a_map, roles_in
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.tables.table import Table, read_table

_OF_A_WELL = (*POSITIONS, "water_table", "water_table_depth")


@dataclass(frozen=True)
class Wells:
    source: str
    names: list[str]
    positions: dict[str, Quantity]
    rows: Array
    named: set[str]  # the roles whose columns the user named in this table

    def locate(self, labels: Array, data_source: str, model: Model) -> dict[str, Quantity]:
        """The coordinates of each observation."""
        row_of = {name.casefold(): row for row, name in enumerate(self.names)}
        distinct, back = np.unique(labels, return_inverse=True)
        for label in map(str, distinct):
            if label.casefold() not in row_of:
                raise InputError(
                    f"{data_source} has a well {label!r} that {self.source} lacks. {suggestion(label, self.names)}"
                )
            for axis, position in self.positions.items():
                value, argument = position.value[row := row_of[label.casefold()]], model.argument(axis)
                if np.isnan(value):
                    raise InputError(f"{self.source}, row {self.rows[row]}: {label!r} has no {axis}; fill it in.")
                if not argument.domain.contains(value):
                    raise InputError(
                        f"{self.source}, row {self.rows[row]}: {axis} ({argument.meaning}) must be {argument.domain}, "
                        f"not {value:g}; correct it."
                    )
        rows = np.array([row_of[label.casefold()] for label in distinct])[back]
        return {axis: replace(position, value=position.value[rows]) for axis, position in self.positions.items()}


def read_wells(spec: ExperimentSpec, model: Model, free: Collection[str], notes: list[str]) -> Wells:
    """`spec.wells` is a file, a sheet of the data's workbook, a table, or a dict from name to coordinates."""
    source: Any = spec.wells
    sheet = None
    if isinstance(source, Mapping) and source and all(isinstance(place, Mapping) for place in source.values()):
        axes = dict.fromkeys(axis for place in source.values() for axis in place)
        source = {"well": list(source)} | {axis: [place.get(axis) for place in source.values()] for axis in axes}
    elif (
        isinstance(source, str)
        and not Path(source).suffix
        and not Path(source).exists()
        and isinstance(spec.data, (str, os.PathLike))
    ):
        sheet, source = source, spec.data
    table = read_table(source, sheet=sheet, encoding=spec.encoding, decimal=spec.decimal)
    roles = [role_for(header, model, spec.fixed) for header in table.headers]
    named = {
        role: table.find(str(wanted), change.column(role))
        for role, wanted in spec.columns.items()
        if (role == "well" or (role in _OF_A_WELL and model.takes(role)))
        and wanted
        and any(header.is_called(str(wanted)) for header in table.headers)
    }
    names = list(table.texts(named.pop("well", roles.index("well") if "well" in roles else 0)))
    stated = dict.fromkeys([*free, *named]) | spec.fixed
    unset = [name for name in _OF_A_WELL if name in POSITIONS or name not in stated]
    positions = _arguments(table, model, roles_in(table, model, stated, notes), unset, named)
    folded = [name.casefold() for name in names]
    if repeated := [index for index, name in enumerate(folded) if name and name in folded[:index]]:
        raise table.error(repeated[0], f"{names[repeated[0]]!r} is listed twice; give each screen a name of its own.")
    return Wells(
        "the table of wells" if table.source == "the data" else table.source, names, positions, table.rows, set(named)
    )


def read_points(source: Any, model: Model, given: Collection[str] = ()) -> dict[str, Quantity]:
    """Beside a fit on a map, x and y still run with the flow, unless they look like the map's."""
    table, model = read_table(source), model.narrowed(given)
    written = [header.role for header in table.headers]
    is_map = {"x", "y"} <= set(written) and looks_like_a_map(*(table.numbers(written.index(a)).values for a in "xy"))
    stated = {name: None for name in given if name.startswith("water_table") or (is_map and name == "azimuth")}
    points = _arguments(table, model, roles_in(table, model, stated, []), model.arguments, {})
    for name, column in points.items():
        if np.isnan(column.value).any():
            raise table.error(
                int(np.isnan(column.value).argmax()), f"this point has no {name}; fill it in, or remove the row."
            )
    return points


def _arguments(
    table: Table, model: Model, roles: list[str | None], wanted: Collection[str], named: Mapping[str, int]
) -> dict[str, Quantity]:
    found = {role: Quantity.in_column(table, index, model.argument(role).dimension) for role, index in named.items()}
    for index, role in enumerate(roles):
        if role and role in wanted and role not in named and index not in named.values():
            if role in found:
                raise InputError(
                    f"{table.source} has two columns that could be {role}; name one with ", change.column(role), "."
                )
            found[role] = Quantity.in_column(table, index, model.argument(role).dimension)
    if not found:
        raise InputError(f"{table.source} gives no positions; it needs columns such as {', '.join(model.coordinates)}.")
    return found
