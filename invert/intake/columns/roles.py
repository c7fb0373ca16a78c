"""The roles of a table's columns."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.intake.meaning import POSITIONS
from invert.messages import change
from invert.messages.parts import Text
from invert.tables.kinds import Kind
from invert.tables.table import Table


class Companion(NamedTuple):
    """A column that says something about another one, such as its unit or its non-detects."""

    role: str
    column: int
    owners: frozenset[int] = frozenset()


@dataclass
class Roles:
    """Column indexes: `values` for the observations, `arguments` for the model, `helpers` for the rest.

    Among the helpers, `end` closes the interval that t opens, and `x_end` that of x.
    """

    values: list[int] = field(default_factory=list)
    arguments: dict[str, int] = field(default_factory=dict)
    helpers: dict[str, int] = field(default_factory=dict)
    companions: list[Companion] = field(default_factory=list)
    apart: set[int] = field(default_factory=set)  # of another table alongside, or of no use by the file's format
    implied_units: dict[int, str] = field(default_factory=dict)  # by other columns

    @property
    def main(self) -> set[int]:
        return {*self.values, *self.arguments.values(), *self.helpers.values()}

    @property
    def places(self) -> list[int]:
        """The columns that tell one curve from another."""
        return [index for name, index in (self.arguments | self.helpers).items() if name in (*POSITIONS, "well", "run")]

    def span(self, coordinate: str, first: int, last: int) -> None:
        self.arguments[coordinate], self.helpers[_end(coordinate)] = first, last

    def end_of(self, coordinate: str) -> int | None:
        """It is the coordinate's own column, if each cell of that holds a range."""
        return self.helpers.get(_end(coordinate))

    def spare(self, table: Table, *kinds: Kind) -> list[int]:
        taken = self.main | self.apart | {companion.column for companion in self.companions}
        return [index for index in table.of_kind(*kinds or Kind) if index not in taken]

    def of(self, owner: int, *roles: str) -> list[Companion]:
        return [one for one in self.companions if owner in one.owners and one.role in roles]

    def place_numbers(self, table: Table) -> Array:
        """For each row, which curve it is on."""
        if not self.places:
            return np.zeros(len(table.rows), int)
        return np.unique([str(key) for key in zip(*map(table.texts, self.places), strict=True)], return_inverse=True)[1]


def _end(coordinate: str) -> str:
    return "end" if coordinate == "t" else f"{coordinate}_end"


def is_counter(table: Table, column: int) -> bool:
    """Whether a column merely numbers the rows."""
    values = table.plain(column)
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 2 and bool(np.mean(steps == 1) > 0.9) and not np.nansum(values % 1)


def only(table: Table, role: str, indexes: list[int]) -> int:
    """The one column for a role; where several could be it, the user is asked."""
    exact = [index for index in indexes if table.headers[index].name in (role, "value")]
    if len(indexes) > 1 and len(exact) != 1:
        raise which_of(table, role, indexes)
    return (exact or indexes)[0]


def which_of(table: Table, role: str, indexes: list[int]) -> InputError:
    names = " and ".join(f"{table.headers[index].text!r} (column {index + 1})" for index in indexes[:6])
    return InputError(
        f"{table.source}: {names} could each be {role}. Choose one, as in ", change.column(role, indexes[0] + 1), "."
    )


def unknown_column(table: Table, role: str, spare: list[int], more: Text = "") -> InputError:
    names = ", ".join(repr(table.headers[index].text) for index in (spare or range(len(table.headers)))[:12])
    what = {"c": "the observations", "well": "the names of the wells"}.get(role, role)
    return InputError(
        f"{table.source}: cannot tell which of {names} holds {what}. Give ",
        change.column(role),
        ", by header or number.",
        more,
    )
