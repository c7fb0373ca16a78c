"""Deciding which column holds what. The user's word comes first, then the cells, then the headers."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from forward.argument import Domain, suggestion
from forward.declaration import Model
from invert.errors import InputError
from invert.intake.account import Account
from invert.intake.columns import observed, temperature
from invert.intake.columns.alongside import other_tables
from invert.intake.columns.companions import find_companions
from invert.intake.columns.owners import tie
from invert.intake.columns.ranges import assign_range, assign_ranges
from invert.intake.columns.roles import Companion, Roles, only, unknown_column
from invert.intake.columns.sites import roles_in
from invert.intake.columns.time import assign_time, may_be_time
from invert.intake.meaning import COMPANIONS, FLAGS, HELPERS, POSITIONS, WellNames, position_in
from invert.intake.spec import ExperimentSpec
from invert.messages import change
from invert.tables.kinds import MOMENTS, VALUES, Kind
from invert.tables.ranges import holds_ranges
from invert.tables.table import Table


def assign_roles(
    table: Table, model: Model, spec: ExperimentSpec, free: Collection[str], wells: WellNames, account: Account
) -> Roles:
    """Of a table of observations."""
    given, silenced = {*spec.fixed, *free}, {"c" if name == "value" else name for name in spec.columns}
    axes = [name for name in model.coordinates if name not in given]
    roles = _named_roles(table, model, spec.columns, wells)
    temperature.reserve(table, roles, spec)
    named = roles.main | {one.column for one in roles.companions}
    roles.apart = {at for at, header in enumerate(table.headers) if header.declared in ("index", "other")} - named
    roles.apart |= other_tables(
        table, named, lambda at: bool(wells.in_header(table.headers[at]) or position_in(table.headers[at], model, axes))
    )
    if wells and "well" not in silenced:
        _assign_wells(table, roles, wells)
    _add_companions(table, roles, spec.columns, wells)
    if table.has_header:
        assign_ranges(table, roles, model, {*given, *silenced, *(POSITIONS if wells else ())})
        _assign_by_header(table, roles, model, spec, free, model.arguments.keys() - {"t"}, account)
    if "t" in model.arguments and spec.columns.get("t") != "":
        assign_time(table, roles, model, spec, "t" in given, account)
    axes = [name for name in axes if model.alternatives(name).isdisjoint(roles.arguments)]
    if not table.has_header:
        _by_order(table, roles, [name for name in axes if name not in silenced and not (wells and name != "t")])
    elif not roles.values:
        numbers = [at for at in roles.spare(table, Kind.NUMBERS) if _may_be_observed(table, at, model)]
        numbers += [at for at in roles.spare(table, Kind.EMPTY) if table.headers[at].role == "c" and not numbers]
        roles.values = observed.side_by_side(table, model, numbers, axes, wells, account)
        roles.values = roles.values or [observed.the_one(table, model, spec.fixed, numbers, account)]
    if table.has_header and "t" not in {*given, *silenced, *roles.arguments} and spec.interval is None:
        _ask_for_a_missing_axis(table, model, roles, bool(wells))
    dimensions = _dimensions(roles, model) | dict.fromkeys(roles.values, model.output(spec.fixed).dimension)
    tie(table, roles, named, dimensions, account)
    return roles


def assign_places(
    table: Table, model: Model, spec: ExperimentSpec, free: Collection[str], wanted: Collection[str], account: Account
) -> Roles:
    """Of a table without observations, which gives the `wanted` arguments."""
    roles = _named_roles(table, model, spec.columns, WellNames())
    named = roles.main | {one.column for one in roles.companions}
    _add_companions(table, roles, spec.columns, WellNames())
    roles.companions = [one for one in roles.companions if one.role == "unit"]
    assign_ranges(
        table, roles, model, {*spec.fixed, *spec.columns, *(model.arguments.keys() - set(wanted))} - {*model.extents}
    )
    _assign_by_header(table, roles, model, spec, free, wanted, account)
    tie(table, roles, named, _dimensions(roles, model), account)
    return roles


def _dimensions(roles: Roles, model: Model) -> dict[int, str]:
    columns = ((name, at) for name, first in roles.arguments.items() for at in (first, roles.end_of(name)))
    return {at: model.argument(name).dimension for name, at in columns if at is not None}


def _named_roles(table: Table, model: Model, named: Mapping[str, Any], wells: WellNames) -> Roles:
    roles, count = Roles(), 0
    for role, wanted in named.items():
        known = [*(name for name, a in model.arguments.items() if a.is_numeric), "c", "value", *HELPERS, *COMPANIONS]
        if role not in known:
            raise InputError(change.option("columns"), f" cannot assign {role!r}. {suggestion(role, known)}")
        if wanted == "":
            continue
        is_list = isinstance(wanted, str) and not any(header.is_called(wanted) for header in table.headers)
        several = wanted if isinstance(wanted, list) else wanted.split(",") if is_list else [wanted]
        indexes = [at for name in several for at in _find(table, str(name).strip(), role, wells)]
        count += len(indexes)
        if role in ("c", "value"):
            roles.values = indexes
        elif role in FLAGS or (role in COMPANIONS and len(indexes) == 1):
            roles.companions += [Companion(role, index) for index in indexes]
        elif role == "t" and [table.kinds[at] for at in indexes] == [Kind.DATES, Kind.CLOCKS]:
            roles.helpers["date"], roles.arguments["t"] = indexes
        elif role in model.coordinates and len(indexes) == (1 if holds_ranges(table, indexes[0]) else 2):
            assign_range(table, roles, model, role, indexes[0], indexes[-1])
        elif len(indexes) == 1:
            (roles.helpers if role in HELPERS else roles.arguments)[role] = indexes[0]
        else:
            raise InputError(
                change.option("columns"),
                f" takes one column for {role}{', or a start and an end' if role in model.coordinates else ''}.",
            )
    if len(roles.main | {one.column for one in roles.companions}) < count:
        raise InputError(f"{table.source}: ", change.option("columns"), " gives one column two roles; check the names.")
    return roles


def _find(table: Table, name: str, role: str, wells: WellNames) -> list[int]:
    """Under the names of wells, one name may stand for a column of each."""
    found = table.called(name)
    owners = {wells.in_header(table.headers[at]) for at in found} - {None}
    return found if role == "c" and len(found) == len(owners) > 1 else [table.find(name, change.column(role))]


def _assign_wells(table: Table, roles: Roles, wells: WellNames) -> None:
    """The column that holds their names is theirs, whatever its header."""

    def share(column: int) -> float:
        names = set(table.texts(column)) - {""}
        return sum(bool(wells.find(name)) for name in names) / max(min(len(names), len(wells.names)), 1)

    columns = [
        at
        for at in roles.spare(table, Kind.LABELS, Kind.QUALIFIERS, Kind.NUMBERS)
        if table.kinds[at] is not Kind.NUMBERS or table.headers[at].role == "well"
    ]
    best = max(columns, key=lambda at: (share(at), table.headers[at].role == "well"), default=None)
    if best is not None and share(best) >= 0.5:
        roles.helpers["well"] = best


def _add_companions(table: Table, roles: Roles, named: Mapping[str, Any], wells: WellNames) -> None:
    silenced = {*named, *(FLAGS if "" in (named.get("censored"), named.get("flag")) else ())}
    columns = [at for at in roles.spare(table) if not wells.find(table.headers[at].name)]
    roles.companions += [one for one in find_companions(table, columns) if one.role not in silenced]


def _assign_by_header(
    table: Table,
    roles: Roles,
    model: Model,
    spec: ExperimentSpec,
    free: Collection[str],
    wanted: Collection[str],
    account: Account,
) -> None:
    stated = dict.fromkeys([*free, *roles.arguments]) | spec.fixed
    spare, found = set(roles.spare(table)) - set(table.of_kind(Kind.EMPTY)), dict[str, list[int]]()
    for index, role in enumerate(roles_in(table, model, stated, roles.apart, account)):
        # Where the model needs no flow rate, only that very name makes a column the flow.
        is_beside = role == "flow_rate" and table.headers[index].name != role and not model.uses(role, stated)
        if (
            role in (*wanted, "well")
            and not is_beside
            and role not in {*spec.columns, *roles.helpers, *roles.arguments}
            and index in spare
        ):
            found.setdefault(str(role), []).append(index)
    for role, indexes in found.items():
        if role == "well":  # the name of a site, in every row, is not that of a well
            roles.helpers[role] = only(
                table, role, [at for at in indexes if len(set(table.texts(at))) > 1] or indexes[:1]
            )
        elif role in model.coordinates or (
            not model.alternatives(role) & {*spec.fixed, *free}
            and (indexes := _within(model.argument(role).domain, table, indexes))
        ):
            roles.arguments[role] = only(table, role, indexes)


def _within(domain: Domain, table: Table, indexes: list[int]) -> list[int]:
    """A column that only shares a parameter's name, such as a logger's status R, holds none of its values."""
    return [at for at in indexes if table.kinds[at] in VALUES and domain.contains(table.numbers(at).values).any()]


def _may_be_observed(table: Table, column: int, model: Model) -> bool:
    header = table.headers[column]
    return bool(header.text) and header.role not in (
        "date",
        "axis",
        *(("t",) if "t" in model.arguments and not header.is_temperature else ()),
    )


def _by_order(table: Table, roles: Roles, open_axes: list[str]) -> None:
    spare = roles.spare(table, Kind.NUMBERS)
    if roles.values:
        if not roles.arguments and len(open_axes) == len(spare) == 1:
            roles.arguments[open_axes[0]] = spare[0]
        elif not roles.arguments and spare and open_axes:
            raise unknown_column(table, open_axes[-1], spare)
    elif len(spare) == 1 and (roles.arguments or len(table.headers) == 1):
        roles.values = spare
    elif len(spare) == 2 and len(open_axes) == 1 and not _reads_better_swapped(table, *spare):
        roles.arguments[open_axes[0]], roles.values = spare[0], spare[1:]
    else:
        example = [change.column(name, at + 1) for at, name in zip(spare, [*open_axes, "c"], strict=False)]
        raise InputError(
            f"{table.source} has no header, so its columns are unclear. Number them, as in: ",
            example or change.column("c"),
            ".",
        )


def _reads_better_swapped(table: Table, first: int, second: int) -> bool:
    one, other = (np.diff(table.numbers(index).values) for index in (first, second))
    return bool((other > 0).all() and not (one > 0).all() and not (one < 0).all())


def _ask_for_a_missing_axis(table: Table, model: Model, roles: Roles, has_wells: bool) -> None:
    """Without a time the data are a steady state, which a column that runs on at each place speaks against."""
    spare = roles.spare(table, Kind.NUMBERS, *MOMENTS)
    if not roles.arguments and not has_wells and len(roles.values) == 1 and spare and model.coordinates:
        raise unknown_column(table, model.coordinates[-1], spare)
    if "t" in model.arguments and (running := [index for index in spare if may_be_time(table, roles, index)]):
        raise unknown_column(
            table, "t", running, [" For a steady state, give ", change.no_column("t"), " (no column)."]
        )
