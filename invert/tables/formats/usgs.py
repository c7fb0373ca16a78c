"""The USGS's RDB: comments, the names, and a line with the width and type of each column, such as `14n`."""

import re

from invert.tables.cells import text_of
from invert.tables.grid import Grid, Head, is_comment

_ROLES = {"site_no": "well", "parm_cd": "constituent", "result_va": "c", "remark_cd": "flag", "rpt_lev_va": "limit"}


def read(grid: Grid) -> Grid | None:
    at = next((at for at, row in enumerate(grid.rows[:2000]) if row and not is_comment(row[0])), 0)
    names, types = ([*map(text_of, row)] for row in [*grid.rows[at : at + 2], [], []][:2])
    if len(types) < 2 or not all(re.fullmatch(r"\d+[sdn]", one) for one in types) or "s" not in "".join(types):
        return None
    roles = {index: _ROLES[name] for index, name in enumerate(names) if name in _ROLES}
    roles |= {index: "flag" for index, name in enumerate(names) if name.endswith("_cd") and name[:-3] in names}
    comments = "\n".join(" ".join(map(text_of, row)) for row in grid.rows[:at])
    return grid.below(Head(names, [_unit(name, comments) for name in names], roles), at + 2, "USGS RDB")


def _unit(name: str, comments: str) -> str:
    """A series is named by its codes, and a comment describes it: `69932  71870  Bromide, milligrams per liter`."""
    codes = name.replace("_", r"\s+")
    described = re.search(rf"^#\s+{codes}\s+(.*)", comments, re.M) if re.fullmatch(r"\d+(_\d+)+", name) else None
    unit = re.search(r", (\w+) per (\w+)\b", described[1]) if described else None
    return f"{unit[1]}/{unit[2]}" if unit else ""
