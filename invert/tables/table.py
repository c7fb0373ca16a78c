"""A table: headers, columns of cells with their kinds, and the number of each row."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from forward.argument import Array, suggestion
from invert.errors import InputError
from invert.messages.parts import Change, Text
from invert.tables.cells import CellError, text_of
from invert.tables.grid import Grid, Row
from invert.tables.headers import Header
from invert.tables.kinds import Kind, kind_of, sample_of
from invert.tables.numbers import Numbers, decimal_mark, to_numbers

Line = tuple[int, Row]  # with its number in the file


@dataclass(frozen=True, eq=False)
class Table:
    file: str
    checksum: str
    layout: str
    headers: list[Header]
    columns: list[Array]
    rows: Array  # the number of each row in the file
    has_header: bool = True
    ignored: list[tuple[str, list[int]]] = field(default_factory=list)
    decimal: str | None = None
    grid: Grid | None = None  # without its cells
    remarks: list[Line] = field(default_factory=list)  # comments
    seams: list[int] = field(default_factory=list)  # rows at which the header comes again
    sheets: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)  # what stands above the header, or in comments
    asides: list[str] = field(default_factory=list)  # lone texts between the rows
    at_start: list[list[Any]] = field(default_factory=list)  # the rows from a note that marks time zero

    @property
    def source(self) -> str:
        return f"{self.file}, sheet {self.sheets[0]}" if len(self.sheets) == 1 else self.file

    def called(self, wanted: str | int) -> list[int]:
        """The columns that the user may mean, by header or by number from 1."""
        for matches in (lambda h: h.text == wanted, lambda h: h.is_called(str(wanted))):
            if found := [index for index, header in enumerate(self.headers) if matches(header)]:
                return found
        return [int(wanted) - 1] if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.headers) else []

    def find(self, wanted: str | int, option: Change) -> int:
        if len(found := self.called(wanted)) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{self.source}: several columns are called {wanted!r}; give the number of one for ", option, "."
            )
        known = [header.text for header in self.headers if header.text][:30]
        raise InputError(f"{self.source} has no column {wanted!r} for ", option, f". {suggestion(str(wanted), known)}")

    def name_of(self, column: int) -> str | int:
        """What the user can call this column: its header if that is its alone, or else its number."""
        text = self.headers[column].text
        return text if text and self.called(text) == [column] and not set(text) & set("=,") else column + 1

    def name_in_a_condition(self, header: str) -> str:
        """The header, or the column's number if a condition would mistake part of the header for its syntax."""
        texts = [one.text for one in self.headers]
        return str(texts.index(header) + 1) if header in texts and set(header) & set("<>=≤≥!;") else header

    def numbers(self, column: int) -> Numbers:
        if column not in self._numbers:
            with self.locating(column):
                self._numbers[column] = to_numbers(list(self.columns[column]), self.decimal, self.decimal_marks)
        return self._numbers[column]

    @cached_property
    def _numbers(self) -> dict[int, Numbers]:
        return {}

    def describe(self, column: int) -> str:
        return f"column {self.headers[column].text!r} of {self.source}"

    def texts(self, column: int) -> Array:
        return np.array([text_of(cell) for cell in self.columns[column]], dtype=object)

    def plain(self, column: int) -> Array:
        """For a look at a column that may not be used: NaN throughout if it cannot be read."""
        try:
            return self.numbers(column).values
        except InputError:
            return np.full(len(self.rows), np.nan)

    def sample(self, column: int) -> list[Any]:
        return sample_of(self.columns[column])

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(cells) for cells in self.columns]

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [column for column, kind in enumerate(self.kinds) if kind in kinds]

    def with_column(self, header: Header, cells: Array) -> Table:
        """At the end, so that the others keep their numbers."""
        return replace(self, headers=[*self.headers, header], columns=[*self.columns, cells])

    def with_units(self, units: Mapping[int, str]) -> Table:
        headers = [
            replace(one, unit=Header.parse("c", units[at]).unit, is_stated=True) if at in units else one
            for at, one in enumerate(self.headers)
        ]
        return replace(self, headers=headers)

    def keep(self, wanted: Array, reason: str = "") -> Table:
        """Without a reason, the caller accounts for the other rows."""
        if wanted.all():
            return self
        ignored = [*self.ignored, (reason, self.rows[~wanted].tolist())] if reason else self.ignored
        return replace(self, columns=[cells[wanted] for cells in self.columns], rows=self.rows[wanted], ignored=ignored)

    def error(self, index: int, *message: Text) -> InputError:
        return InputError(f"{self.source}, row {self.rows[index]}: ", message)

    @contextmanager
    def locating(self, column: int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.error(error.index, f"in column {self.headers[column].text!r}, ", error.text, ".") from None

    @cached_property
    def decimal_marks(self) -> set[str]:
        marks = decimal_mark([cell for column in range(min(len(self.columns), 50)) for cell in self.sample(column)])
        # Semicolons go with decimal commas, and then a point marks thousands.
        return {",", "."} if not marks and self.grid and self.grid.separator == ";" else marks
