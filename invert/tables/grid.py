"""A sheet or a text file as rows of cells, before anything in it has a meaning."""

import re
from dataclasses import dataclass, field
from typing import Any

Row = list[Any]
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|[A-Z/0]+[!?])|//|%|!)")


@dataclass(frozen=True)
class Head:
    """What a known format says about its columns, so that none of it has to be found."""

    names: list[str]
    units: list[str] = field(default_factory=list)
    roles: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    numbers: list[int]  # of each row, as an editor or a spreadsheet shows it
    layout: str
    sheet: str | None = None
    separator: str | None = None
    is_hidden: bool = False
    hides_percent: bool = False  # a cell that shows 50% may hold 0.5, with no sign of it
    head: Head | None = None  # with one, the rows are the data alone
    ignored: list[tuple[str, list[int]]] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)

    def below(self, head: Head, first: int, name: str) -> "Grid":
        """The data of the format `name`, which begin at this index."""
        above = [("the head of the file", self.numbers[:first])] if first else []
        layout = f"{name}, {self.layout}"
        return Grid(
            self.rows[first:], self.numbers[first:], layout, self.sheet, self.separator, head=head, ignored=above
        )


def is_comment(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_COMMENT.match(cell))
