"""Deciding which column holds what. Where two readings are possible, the user is asked."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from forward.argument import suggestion
from forward.declaration import Model
from invert.errors import InputError
from invert.tables.cells import is_missing, is_moment
from invert.tables.headers import Header
from invert.tables.table import Table
from invert.units import PORE_VOLUMES, has_dimension, parse_unit

_HELPERS = ("date", "sigma", "well", "censored", "limit", "unit", "run")
_FLAGS = {"<", "U", "UJ", "ND"}


@dataclass
class Roles:
    """Column indexes: `values` for the observations, `arguments` for the model, `helpers` for the rest."""

    values: list[int] = field(default_factory=list)
    arguments: dict[str, int] = field(default_factory=dict)
    helpers: dict[str, int] = field(default_factory=dict)

    @property
    def used(self) -> set[int]:
        return {*self.values, *self.arguments.values(), *self.helpers.values()}


def coordinates(model: Model) -> list[str]:
    return [name for name, argument in model.arguments.items() if argument.kind == "coordinate"]


def role_for(header: Header, model: Model, fixed: Mapping[str, Any]) -> str | None:
    """What a header means to this model."""
    role, axes, output = header.role, coordinates(model), model.output(fixed).dimension
    if role == "depth":
        role = "z" if "z" in axes else "x"
    elif role == "z" and "z" not in axes and "y" not in axes:
        role = "x"
    elif (role == "K" and output == "L/T") or (role == "head" and output == "L" and "head" not in axes):
        role = "c"
    if header.name in model.arguments and header.name != "depth" and model.argument(header.name).is_numeric:
        role = header.name
    if role in model.arguments and header.unit and header.unit != PORE_VOLUMES:
        dimension = model.argument(role).dimension
        is_other_quantity = parse_unit(header.unit) is not None and not has_dimension(header.unit, dimension)
        if (
            "°" in header.unit
            or header.unit in ("C", "K")
            or (is_other_quantity and len(header.name) == 1 and header.name != role)
        ):
            return None  # T (°C) is no time
    return role if role in (*model.arguments, *_HELPERS, "c", "constituent") else None


def position_in(header: Header, model: Model, open_axes: list[str]) -> tuple[str, float, str | None] | None:
    """The coordinate, value and unit that a wide table's header gives, as in `11 cm`, `x=11` or `c_11cm`."""
    text = header.name if re.search(r"\d", header.name) else header.text
    match = re.fullmatch(r"(.*?)[\s_=@(\[]*(-?\d+(?:[.,]\d+)?)\s*([a-zµ]*)[)\]]?", text, re.I)
    if not match:
        return None
    prefix, unit = match[1].strip(), match[3] or (header.unit if has_dimension(header.unit or "", "L") else None)
    named = role_for(Header.parse(re.split(r"[\s_(]", prefix)[-1]), model, {}) if prefix else None
    fitting = [axis for axis in open_axes if not unit or has_dimension(unit, model.argument(axis).dimension)]
    axis = named if named in fitting else fitting[0] if len(fitting) == 1 and (unit or not prefix) else None
    return (axis, float(match[2].replace(",", ".")), unit) if axis else None


def assign_roles(
    table: Table,
    model: Model,
    fixed: Mapping[str, Any],
    free: Collection[str],
    named: Mapping[str, Any],
    wells: Collection[str],
) -> Roles:
    roles, given = _named_roles(table, model, named), {*fixed, *free}
    silenced = {"c" if name == "value" else name for name in named}
    if not table.has_header:
        return _by_order(table, roles, [name for name in coordinates(model) if name not in {*given, *silenced}])
    found: dict[str, list[int]] = {}
    for index, header in enumerate(table.headers):
        role = role_for(header, model, fixed)
        if role is None and not table.is_numeric(index) and _FLAGS & set(texts := table.texts(index)):
            role = "censored" if max(map(len, texts)) <= 2 else None
        if (
            role
            and role not in silenced
            and index not in roles.used
            and (role == "c" or not all(map(is_missing, table.columns[index])))
        ):
            found.setdefault(role, []).append(index)

    for index in found.pop("constituent", []):
        if len(kinds := sorted(set(table.texts(index)) - {""})) > 1 and not table.is_numeric(index):
            name = table.headers[index].text
            raise InputError(f'{table.source} mixes {", ".join(kinds[:6])}; pick one: --where "{name}={kinds[0]}".')
    candidates = found.pop("c", [])
    for role, indexes in found.items():
        if role in _HELPERS:
            roles.helpers[role] = _only(table, role, indexes)
        elif role in coordinates(model) or not model.rivals(role) & given:
            roles.arguments[role] = _only(table, role, _best_times(table, indexes) if role == "t" else indexes)
    _settle_time(table, model, roles, silenced | given, named)
    if not roles.values:
        open_axes = [name for name in coordinates(model) if name not in given and name not in roles.arguments]
        spare = [i for i in range(len(table.headers)) if i not in roles.used and i not in found.get("t", ())]
        roles.values = _value_columns(table, model, candidates, spare, open_axes, wells)
    if not roles.arguments and len(roles.values) == 1 and not wells and "t" not in given:
        spare = [i for i in range(len(table.headers)) if i not in roles.used and table.is_numeric(i)]
        if spare and coordinates(model):
            raise _unknown_column(table, coordinates(model)[-1], spare)
    return roles


def _named_roles(table: Table, model: Model, named: Mapping[str, Any]) -> Roles:
    roles = Roles()
    for role, wanted in named.items():
        known = [*(name for name, a in model.arguments.items() if a.is_numeric), "c", "value", *_HELPERS]
        if role not in known:
            raise InputError(f"--column cannot assign {role!r}. {suggestion(role, known)}")
        if wanted == "":
            continue
        if role in ("c", "value"):
            is_list = isinstance(wanted, str) and not any(header.is_called(wanted) for header in table.headers)
            several = wanted.split(",") if is_list else wanted if isinstance(wanted, list) else [wanted]
            roles.values = [table.find(name, f"--column {role}") for name in several]
        else:
            (roles.helpers if role in _HELPERS else roles.arguments)[role] = table.find(wanted, f"--column {role}")
    if len(roles.used) < len(roles.values) + len(roles.arguments) + len(roles.helpers):
        raise InputError(f"{table.source}: --column gives one column two roles; check the names.")
    return roles


def _by_order(table: Table, roles: Roles, open_axes: list[str]) -> Roles:
    spare = [index for index in range(len(table.headers)) if index not in roles.used and table.is_numeric(index)]
    if roles.values:
        if not roles.arguments and len(open_axes) == len(spare) == 1:
            roles.arguments[open_axes[0]] = spare[0]
        return roles
    if len(spare) == 1 and roles.arguments:
        roles.values = spare
    elif len(spare) == 2 and len(open_axes) == 1 and not _reads_better_swapped(table, *spare):
        roles.arguments[open_axes[0]], roles.values = spare[0], spare[1:]
    else:
        example = " ".join(f"--column {name}={number}" for number, name in enumerate([*open_axes, "c"], 1))
        raise InputError(f"{table.source} has no header, so its columns are unclear. Number them, as in: {example}.")
    return roles


def _reads_better_swapped(table: Table, first: int, second: int) -> bool:
    if is_moment(table.columns[first][0]):
        return False
    one, other = (np.diff(table.numbers(index).values) for index in (first, second))
    return bool((other > 0).all() and not (one > 0).all() and not (one < 0).all())


def _best_times(table: Table, indexes: list[int]) -> list[int]:
    """Elapsed time is preferred to a clock, and both to pore volumes."""
    ranks = [2 * (table.headers[i].unit == PORE_VOLUMES) + any(map(is_moment, table.columns[i][:5])) for i in indexes]
    return [index for index, rank in zip(indexes, ranks, strict=True) if rank == min(ranks)]


def _settle_time(table: Table, model: Model, roles: Roles, settled: set[str], named: Mapping[str, Any]) -> None:
    """A date column is the time, completes a clock, or is beside the point."""
    if "date" not in roles.helpers:
        return
    if "t" not in roles.arguments:
        date = roles.helpers.pop("date")
        if "t" in model.arguments and "t" not in settled and len(set(table.texts(date)) - {""}) > 1:
            roles.arguments["t"] = date
        return
    time = roles.arguments["t"]
    is_clock = any(map(is_moment, table.columns[time][:20])) or "fraction" in table.headers[time].key
    if not is_clock and "date" not in named:
        del roles.helpers["date"]


def _only(table: Table, role: str, indexes: list[int]) -> int:
    exact = [index for index in indexes if table.headers[index].name in (role, "value")]
    if len(indexes) > 1 and len(exact) != 1:
        names = " and ".join(f"{table.headers[index].text!r} (column {index + 1})" for index in indexes[:6])
        raise InputError(f"{table.source}: {names} could each be {role}. Choose with --column {role}=HEADER.")
    return (exact or indexes)[0]


def _value_columns(
    table: Table, model: Model, candidates: list[int], spare: list[int], open_axes: list[str], wells: Collection[str]
) -> list[int]:
    spare = [i for i in spare if table.is_numeric(i) and table.headers[i].text and table.headers[i].role != "date"]
    headers = {index: table.headers[index] for index in spare}
    if at_wells := [index for index, header in headers.items() if any(map(header.is_called, wells))]:
        return at_wells
    placed = {index: at[1] for index, header in headers.items() if (at := position_in(header, model, open_axes))}
    if len(placed) > 1 and [headers[i].text for i in placed] != [str(n + 1) for n in range(len(placed))]:
        return list(placed)
    if len(replicates := [i for i, header in headers.items() if re.search(r"\brep(licate)? ?\w$", header.key)]) > 1:
        return replicates
    if candidates:
        return [_only(table, "c", candidates)]
    spare = [
        index
        for index in spare
        if not re.search(r"^(no|nr|id|index|row|sample|unnamed)\b|temp|^ph$", headers[index].key)
    ]
    by_unit = [index for index in spare if _is_concentration(headers[index].unit)]
    if len(by_unit or spare) == 1:
        return by_unit or spare
    more = " For a column per well, give --wells, or list them: c=A,B." if len(spare) > 1 else ""
    raise _unknown_column(table, "c", spare, more)


def _is_concentration(unit: str | None) -> bool:
    parsed = parse_unit(unit) if unit else None
    return parsed is not None and parsed.dimensionality.get("[length]") == -3


def _unknown_column(table: Table, role: str, spare: list[int], more: str = "") -> InputError:
    names = ", ".join(repr(table.headers[index].text) for index in (spare or range(len(table.headers)))[:12])
    what = "the observations" if role == "c" else role
    return InputError(f"{table.source}: cannot tell which of {names} holds {what}. Give --column {role}=HEADER.{more}")
