"""Deciding which column holds what, by name and by content. Where two readings are possible, the user is asked."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from forward.argument import Domain, suggestion
from forward.declaration import Model
from invert.errors import InputError
from invert.intake.qualifiers import holds_qualifiers
from invert.intake.roles import FLAG_ROLES, HELPERS, Roles, only, position_in
from invert.intake.sites import roles_in
from invert.intake.spec import ExperimentSpec
from invert.intake.time_roles import assign_time, is_counter, may_be_time
from invert.messages import change
from invert.messages.parts import Text, either
from invert.tables.cells import is_missing, is_moment
from invert.tables.shapes import CORNER
from invert.tables.table import Table
from invert.units import parse_unit


def assign_roles(
    table: Table,
    model: Model,
    spec: ExperimentSpec,
    free: Collection[str],
    named: Mapping[str, Any],
    wells: Collection[str],
    notes: list[str],
) -> Roles:
    roles, given = _named_roles(table, model, named), {*spec.fixed, *free}
    silenced = {"c" if name == "value" else name for name in named}
    if not table.has_header:
        if "t" in model.arguments and named.get("t") != "":
            assign_time(table, roles, [], is_set="t" in given, may_add_date="date" not in silenced, beside=roles.values)
        return _by_order(table, roles, [name for name in model.coordinates if name not in {*given, *silenced}])
    found: dict[str, list[int]] = {}
    stated = dict.fromkeys([*free, *(name for name in named if named[name] != "")]) | spec.fixed
    for index, by_header in enumerate(roles_in(table, model, stated, notes)):
        role = by_header or ("flag" if holds_qualifiers(table, index) else None)
        is_empty = role != "c" and all(map(is_missing, table.columns[index]))
        is_silenced = role in silenced or (role in FLAG_ROLES and "" in (named.get("censored"), named.get("flag")))
        if role and not is_silenced and index not in roles.used and not is_empty:
            found.setdefault(role, []).append(index)

    candidates, times = found.pop("c", []), found.pop("t", [])
    found.pop("date", None)
    for role, indexes in found.items():
        if role in FLAG_ROLES:
            roles.flags |= dict.fromkeys(indexes, role)
        elif role == "limit":  # a laboratory gives several, and reports its non-detects at the highest
            roles.helpers[role] = max(indexes, key=lambda index: np.nanmax(table.numbers(index).values, initial=0))
        elif role in HELPERS:
            roles.helpers[role] = only(table, role, _most_telling(table, indexes) if role == "well" else indexes)
        elif role in model.coordinates or (
            not model.alternatives(role) & given and (indexes := _within(model.argument(role).domain, table, indexes))
        ):
            roles.arguments[role] = only(table, role, indexes)
    if "t" in model.arguments and named.get("t") != "":
        assign_time(
            table,
            roles,
            times,
            is_set="t" in given,
            may_add_date="date" not in silenced,
            beside=roles.values or candidates,
        )
    if not roles.values:
        open_axes = [name for name in model.coordinates if name not in given and name not in roles.arguments]
        spare = [index for index in range(len(table.headers)) if index not in roles.used and index not in times]
        roles.values = _value_columns(table, model, candidates, spare, open_axes, wells)
    if "t" not in {*given, *silenced, *roles.arguments} and spec.interval is None:
        _ask_for_a_missing_axis(table, model, roles, bool(wells))
    return roles


def _within(domain: Domain, table: Table, indexes: list[int]) -> list[int]:
    """A column that only shares a parameter's name, such as a logger's status R, holds none of its values."""
    return [
        index for index in indexes if table.is_numeric(index) and domain.contains(table.numbers(index).values).any()
    ]


def _most_telling(table: Table, indexes: list[int]) -> list[int]:
    """The name of a site, in every row, is not that of a well."""
    return [index for index in indexes if len(set(table.texts(index))) > 1] or indexes[:1]


def _named_roles(table: Table, model: Model, named: Mapping[str, Any]) -> Roles:
    roles, count = Roles(), 0
    for role, wanted in named.items():
        known = [*(name for name, a in model.arguments.items() if a.is_numeric), "c", "value", *HELPERS, *FLAG_ROLES]
        if role not in known:
            raise InputError(change.option("columns"), f" cannot assign {role!r}. {suggestion(role, known)}")
        if wanted == "":
            continue
        is_list = isinstance(wanted, str) and not any(header.is_called(wanted) for header in table.headers)
        several = wanted if isinstance(wanted, list) else wanted.split(",") if is_list else [wanted]
        indexes = [table.find(name.strip() if isinstance(name, str) else name, change.column(role)) for name in several]
        count += len(indexes)
        if role in ("c", "value"):
            roles.values = indexes
        elif role in FLAG_ROLES:
            roles.flags |= dict.fromkeys(indexes, role)
        elif role == "t" and len(indexes) == 2:
            roles.arguments["t"], roles.helpers["end"] = indexes
        elif len(indexes) == 1:
            (roles.helpers if role in HELPERS else roles.arguments)[role] = indexes[0]
        else:
            raise InputError(
                change.option("columns"),
                f" takes one column for {role}{', or a start and an end' if role == 't' else ''}.",
            )
    if len(roles.used) < count:
        raise InputError(f"{table.source}: ", change.option("columns"), " gives one column two roles; check the names.")
    return roles


def _by_order(table: Table, roles: Roles, open_axes: list[str]) -> Roles:
    spare = [index for index in range(len(table.headers)) if index not in roles.used and table.is_numeric(index)]
    if roles.values:
        if not roles.arguments and len(open_axes) == len(spare) == 1:
            roles.arguments[open_axes[0]] = spare[0]
        elif not roles.arguments and spare and open_axes:
            raise _unknown_column(table, open_axes[-1], spare)
        return roles
    if len(spare) == 1 and (roles.arguments or len(table.headers) == 1):
        roles.values = spare
    elif len(spare) == 2 and len(open_axes) == 1 and not _reads_better_swapped(table, *spare):
        roles.arguments[open_axes[0]], roles.values = spare[0], spare[1:]
    else:
        example = [change.column(name, number) for number, name in enumerate([*open_axes, "c"], 1)]
        raise InputError(
            f"{table.source} has no header, so its columns are unclear. Number them, as in: ", example, "."
        )
    return roles


def _reads_better_swapped(table: Table, first: int, second: int) -> bool:
    if is_moment(table.columns[first][0]):
        return False
    one, other = (np.diff(table.numbers(index).values) for index in (first, second))
    return bool((other > 0).all() and not (one > 0).all() and not (one < 0).all())


def _value_columns(
    table: Table, model: Model, candidates: list[int], spare: list[int], open_axes: list[str], wells: Collection[str]
) -> list[int]:
    spare = [i for i in spare if table.is_numeric(i) and table.headers[i].text and not table.holds(i, is_moment)]
    headers = {index: table.headers[index] for index in spare if table.headers[index].role != "date"}
    if 0 in headers and headers[0].text == CORNER and open_axes:
        choices = either(*(change.column(axis, CORNER) for axis in open_axes))
        raise InputError(
            f"{table.source} is a matrix. Say what runs down it, with ", choices, "; the other runs along the top."
        )
    if at_wells := [index for index, header in headers.items() if any(map(header.is_called, wells))]:
        return at_wells
    placed = {index: at[1] for index, header in headers.items() if (at := position_in(header, model, open_axes))}
    are_counted = [headers[i].text for i in placed] == [str(n + 1) for n in range(len(placed))]
    if len(placed) > 1 and (table.headers[0].text == CORNER or not are_counted):
        return list(placed)
    if (
        len(replicates := [i for i, header in headers.items() if re.search(r"\b(rep|replicate|run) ?\w$", header.key)])
        > 1
    ):
        return replicates
    if candidates:
        return [only(table, "c", candidates)]
    spare = [
        index
        for index, header in headers.items()
        if not (header.is_temperature or re.search(r"^(no|nr|id|index|row|sample|unnamed|volume)\b|^ph$", header.key))
    ]
    if len(spare) > 1:
        spare = [index for index in spare if not is_counter(table, index)] or spare
    by_unit = [index for index in spare if _is_concentration(headers[index].unit)]
    if len(by_unit or spare) == 1:
        return by_unit or spare
    if not spare:
        raise InputError(
            f"{table.source} has no column of numbers left for the observations; check that they were saved, or give ",
            change.column("c"),
            ".",
        )
    per_well = (
        " For a column per well, give ",
        change.option("wells"),
        ", or list them: ",
        change.column("c", ["A", "B"]),
        ".",
    )
    raise _unknown_column(table, "c", spare, per_well if len(spare) > 1 else "")


def _ask_for_a_missing_axis(table: Table, model: Model, roles: Roles, has_wells: bool) -> None:
    """Without a time the data are a steady state, which a column that runs on at each place speaks against."""
    spare = [index for index in range(len(table.headers)) if index not in roles.used and table.is_numeric(index)]
    if not roles.arguments and not has_wells and len(roles.values) == 1 and spare and model.coordinates:
        raise _unknown_column(table, model.coordinates[-1], spare)
    if "t" in model.arguments and (running := [index for index in spare if may_be_time(table, roles, index)]):
        raise _unknown_column(
            table, "t", running, [" For a steady state, give ", change.no_column("t"), " (no column)."]
        )


def _is_concentration(unit: str | None) -> bool:
    parsed = parse_unit(unit) if unit else None
    return parsed is not None and parsed.dimensionality.get("[length]") == -3


def _unknown_column(table: Table, role: str, spare: list[int], more: Text = "") -> InputError:
    names = ", ".join(repr(table.headers[index].text) for index in (spare or range(len(table.headers)))[:12])
    what = "the observations" if role == "c" else role
    return InputError(
        f"{table.source}: cannot tell which of {names} holds {what}. Give ",
        change.column(role),
        ", by header or number.",
        more,
    )
