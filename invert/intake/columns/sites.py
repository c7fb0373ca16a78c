"""What the columns of a site mean: map coordinates or the flow's, and depths, screens or elevations."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from forward.argument import Array
from forward.declaration import Model
from forward.site import PLACEMENT
from invert.errors import InputError
from invert.intake.account import Account
from invert.intake.meaning import role_for
from invert.messages import change
from invert.tables.table import Table

FROM_X_AND_Y = "x and y are taken as east and north, so a flow along x has an azimuth of 90°."
HOW_TO_PLACE = (
    "Say where the source is with ",
    [change.fix("source_east"), change.fix("source_north")],
    ", and give the direction of flow with ",
    change.fix("azimuth"),
    " (degrees clockwise from north) or ",
    change.free("azimuth"),
    ".",
)
_DEPTHS, _ELEVATIONS = ("z_top", "z_bottom"), ("elevation_top", "elevation_bottom")
_FAR = 1e5  # no plume is so wide, in metres or in feet


def roles_in(
    table: Table, model: Model, given: Mapping[str, Any], apart: Collection[int], account: Account
) -> list[str | None]:
    """The role of each column. Where a table gives a position in two ways, one is left."""
    roles = [None if at in apart else role_for(header, model, given) for at, header in enumerate(table.headers)]
    if not model.at_a_site:
        return roles
    changes = _on_the_map(table, roles, given, account) | _in_the_vertical(table, roles, given, account)
    return [changes.get(at, role) for at, role in enumerate(roles)]


def looks_like_a_map(x: Array, y: Array) -> bool:
    """Wells lie about a plume's axis. These lie together, and far to one side of it."""
    known = np.isfinite(x + y)
    if not known.any():
        return False
    x, y = x[known], y[known]
    aside, extent = np.abs(y).min(), max(np.ptp(x), np.ptp(y))
    return bool(aside > _FAR or (extent > 0 and aside > max(5 * extent, np.abs(x).min() / 4, 100)))


def _on_the_map(
    table: Table, roles: list[str | None], given: Mapping[str, Any], account: Account
) -> dict[int, str | None]:
    has_map = {"east", "north"} <= {*roles, *given}
    is_placed = bool({"east", *PLACEMENT} & given.keys())
    if has_map and (is_placed or "x" not in {*roles, *given}):
        return _without(roles, "x", "y")
    changes = _without(roles, "east", "north")
    as_written = [header.role for header in table.headers]
    if as_written.count("degrees") > 1 and "x" not in {*roles, *given}:
        raise InputError(f"{table.source} has latitudes and longitudes; give projected coordinates, such as UTM.")
    if not all(axis in as_written and axis not in given for axis in "xy"):
        return changes
    x, y = as_written.index("x"), as_written.index("y")
    if is_placed:
        account.note(FROM_X_AND_Y)
        return changes | {x: "east", y: "north"}
    if looks_like_a_map(table.plain(x), table.plain(y)):
        first, second = table.headers[x].text, table.headers[y].text
        raise InputError(
            f"{table.source}: {first!r} and {second!r} look like map coordinates. ",
            HOW_TO_PLACE,
            " If they do run along and across the flow from the source, give ",
            change.column("x", first),
            ".",
        )
    return changes


def _in_the_vertical(
    table: Table, roles: list[str | None], given: Mapping[str, Any], account: Account
) -> dict[int, str | None]:
    found, changes = {*roles, *given}, dict[int, str | None]()
    if set(_DEPTHS) <= set(roles) and not set(_ELEVATIONS) & found:
        top, bottom = map(roles.index, _DEPTHS)
        falls = table.numbers(bottom).values - table.numbers(top).values
        if (falls < 0).any() and not (falls > 0).any():
            account.note("The top of each screen exceeds its bottom, so they are taken as elevations.")
            changes, found = dict(zip((top, bottom), _ELEVATIONS, strict=True)), found - set(_DEPTHS) | set(_ELEVATIONS)
    by_depth, by_elevation = (set(ends) <= found and "z" not in given for ends in (_DEPTHS, _ELEVATIONS))
    if by_elevation and not ("z_top" in given or (by_depth and "water_table" not in found)):
        return _without(roles, "z", *_DEPTHS, "water_table_depth") | changes
    if not by_depth:
        unused = () if _is_from_the_ground(table, roles) else ("water_table_depth",)
        return _without(roles, *_DEPTHS, *_ELEVATIONS, "water_table", *unused)
    header = table.headers[roles.index("z_top")] if "z_top" in roles else None
    if header and header.key.endswith("bgs") and "water_table_depth" not in found:
        raise InputError(
            f"{table.source}: {header.text!r} is measured from the ground, and z from the water table. "
            "Give the depth of that with ",
            change.fix("water_table_depth"),
            ", or as a column.",
        )
    return _without(roles, "z", *_ELEVATIONS, "water_table")


def _is_from_the_ground(table: Table, roles: list[str | None]) -> bool:
    """Whether the samples' depths are, as the depth of the water beside them is."""
    if not {"z", "water_table_depth"} <= set(roles):
        return False
    header = table.headers[roles.index("z")]
    return header.role == "depth" and not re.search(r"water|\b[bg]?wt\b", header.key)


def _without(roles: list[str | None], *unwanted: str) -> dict[int, str | None]:
    return {at: None for at, role in enumerate(roles) if role in unwanted}
