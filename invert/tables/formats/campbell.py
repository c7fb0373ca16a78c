"""Campbell Scientific's TOA5: four lines, for the station, the names, the units and the processing."""

from invert.tables.cells import text_of
from invert.tables.grid import Grid, Head


def read(grid: Grid) -> Grid | None:
    if len(grid.rows) < 5 or grid.rows[0][:1] != ["TOA5"]:
        return None
    names, units = ([*map(text_of, row)] for row in grid.rows[1:3])
    roles = {at: {"TS": "date", "RN": "index"}[unit] for at, unit in enumerate(units) if unit in ("TS", "RN")}
    head = Head(names, ["" if at in roles else unit for at, unit in enumerate(units)], roles)
    return grid.below(head, 4, "Campbell TOA5")
