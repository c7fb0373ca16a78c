"""HOBOware's export: a title, then headers such as `Low Range, μS/cm (LGR S/N: 1)`, mostly after a column `#`."""

from invert.tables.cells import text_of
from invert.tables.grid import Grid, Head


def read(grid: Grid) -> Grid | None:
    for at, row in enumerate(grid.rows[:4]):
        names = [*map(text_of, row[:200])]
        if len(names) > 1 and any("(LGR S/N:" in name for name in names):
            return grid.below(Head(names, roles={0: "index"} if names[0] == "#" else {}), at + 1, "HOBO")
    return None
