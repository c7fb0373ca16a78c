"""Samples with an extent: the ranges in a table that give a coordinate."""

from collections.abc import Collection

import numpy as np

from forward.declaration import Model
from forward.extents import extent_of
from invert.intake.columns.roles import Roles
from invert.intake.meaning import SCREENS, coordinates_of, role_for, subject_of
from invert.tables.names import role_of
from invert.tables.ranges import Range, ends_of, ranges_in
from invert.tables.table import Table


def assign_range(table: Table, roles: Roles, model: Model, name: str, first: int, last: int) -> None:
    """At a site, two columns of z are a screen, which may be measured from the ground."""
    if name == "z" and first != last and model.takes("z_top"):
        is_upside_down = (
            np.nansum(table.plain(first) - table.plain(last)) > 0 and "elev" not in table.headers[first].key
        )
        roles.arguments["z_top"], roles.arguments["z_bottom"] = (last, first) if is_upside_down else (first, last)
    else:
        roles.span(name, first, last)


def assign_ranges(table: Table, roles: Roles, model: Model, settled: Collection[str]) -> None:
    """Those whose headers leave no doubt, unless the coordinate is `settled` otherwise. Two times are found later."""
    spare, by_header = set(roles.spare(table)), [role_for(header, model, {}) for header in table.headers]
    axes = [name for name in model.coordinates if model.alternatives(name).isdisjoint(settled)]
    found: dict[str, list[Range]] = {}
    for one in ranges_in(table):
        names = [name for name in coordinates_of(table, one, model) if name in axes]
        if len(names) == 1 and {one.first, one.last} <= spare and _is_plain(table, one, names[0]):
            found.setdefault(names[0], []).append(one)
    for name, (one, *others) in found.items():
        points = [at for at in spare - {one.first, one.last} if by_header[at] == name]
        is_a_screen = name == "z" and not set(SCREENS).isdisjoint(by_header)
        is_wanted = not points or (extent_of(name) not in settled and _lie_within(table, points, one))
        if is_wanted and not others and not is_a_screen:
            assign_range(table, roles, model, name, one.first, one.last)
            roles.apart |= set(points)


def _is_plain(table: Table, one: Range, name: str) -> bool:
    """Whether the headers say what it is a range of, or at least that it is the sample's, and a length."""
    header = table.headers[one.first]
    if name == "t":
        return one.first == one.last and header.role == "t"
    is_a_length = not subject_of(one) and (header.units_of("L") or header.role == "z_top")
    return one.subject is not None and bool(role_of(subject_of(one)) or is_a_length)


def _lie_within(table: Table, points: list[int], one: Range) -> bool:
    """A column of middles, or of one end, says no more than the range."""
    low, high = ends_of(table, one)
    return np.isfinite(low).all() and all(((low <= table.plain(at)) & (table.plain(at) <= high)).all() for at in points)
