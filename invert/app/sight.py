"""An experiment as a fit would see it, however incomplete its form still is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TypeVar

from invert.api.reading import sheet_names
from invert.app.form.form import ROLES, Form, Setup
from invert.app.form.outline import Evidence
from invert.app.form.shape import shape_of
from invert.app.projects.inputs import located
from invert.case import Case
from invert.errors import InputError
from invert.intake import preview
from invert.intake.spec import Request
from invert.messages.parts import Text, changes_in
from invert.results.answers import ReadingRecord
from invert.results.wording import Rows
from invert.units import PORE_VOLUMES, amount_in

_OPENING = ("data", "sheet", "encoding", "decimal")
Found = TypeVar("Found")


def sight_of(form: Form, setup: Setup, folder: Path) -> Sight:
    return Sight(_Request(form.case_of(setup), folder))


class _Request:
    """Equal requests are read once."""

    def __init__(self, case: Request, folder: Path) -> None:
        self.case, self.folder, self._key = case, folder, repr((case, folder))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Request) and self._key == other._key

    def without(self, *keys: str) -> _Request:
        return _Request({key: value for key, value in self.case.items() if key not in keys}, self.folder)


@lru_cache(24)
def _attempt(work: Callable[[Request], Found], request: _Request) -> tuple[Found | None, Text]:
    try:
        return work(located(request.case, request.folder)), ""
    except InputError as error:
        return None, error.parts


@lru_cache(24)
def _trial(request: _Request) -> tuple[ReadingRecord | None, Text]:
    case, problem = _attempt(preview.read_case, request)
    try:
        return (preview.describe(case, with_model=True) if case else None), problem
    except InputError as error:
        return None, error.parts


def _sheets(request: Request) -> list[str]:
    return sheet_names(request["data"]) if isinstance(request["data"], Path) else []


@dataclass(frozen=True)
class Sight:
    _whole: _Request

    @cached_property
    def _readable(self) -> _Request:
        """As much of the form as the file can be read with. A flow rate, for one, turns volumes into times."""
        bare = self._whole.without(*ROLES, "each", "sigma")
        ladder = (self._whole, bare, bare.without("model", "chain"))
        return next((one for one in ladder if _attempt(preview.read_case, one)[0]), self._whole)

    @property
    def case(self) -> Case | None:
        return _attempt(preview.read_case, self._readable)[0]

    @property
    def problem(self) -> Text:
        return _attempt(preview.read_case, self._whole)[1]

    @property
    def values_wanted(self) -> list[str]:
        """The arguments without which the file cannot be read."""
        return [
            one.name for one in changes_in(self.problem) if one.key == "fixed" and one.name and one.value is not None
        ]

    @property
    def is_about_a_value(self) -> bool:
        """Whether the problem goes when the arguments do, or asks for one."""
        is_read_without = self._readable is not self._whole and "model" in self._readable.case
        return bool(self.values_wanted) or is_read_without

    @property
    def unfiltered(self) -> Case | None:
        """With the rows that a click or a window has left out."""
        where = self._readable.case.get("where", {})
        kept = {key: one for key, one in where.items() if key != "row!=" and not key.endswith((">=", "<="))}
        if kept == where or not self.case:
            return None
        units = [one for one in (self.case.units.length, self.case.units.time, self.case.units.concentration) if one]
        request = _Request(self._readable.case | {"where": kept, "units": units}, self._whole.folder)
        return _attempt(preview.read_case, request)[0]

    @property
    def trial(self) -> tuple[ReadingRecord | None, Text]:
        """With the model at the values entered, or why that cannot be drawn."""
        return _trial(self._whole)

    @property
    def sheets(self) -> list[str]:
        return _attempt(_sheets, self._whole.without(*self._whole.case.keys() - {"data"}))[0] or []

    @property
    def cells(self) -> Rows:
        """Before any has a meaning."""
        return _attempt(preview.as_found, self._whole.without(*self._whole.case.keys() - {*_OPENING}))[0] or []

    @property
    def evidence(self) -> Evidence:
        if not self.case:
            return Evidence()
        first, entered = self.case.experiments[0], self._readable.case.get("fixed", {})
        supplied = {*first.columns, *(name for name in first.fixed if name not in entered and not self.case.chain)}
        reading, units = first.reading, first.units.as_read
        return Evidence(
            frozenset(supplied | ({"v"} if units.time == PORE_VOLUMES and "v" not in entered else set())),
            shape_of(first),
            is_relative=bool(reading and reading.is_relative),
            is_a_signal=bool(units.concentration and not amount_in(units.concentration)),
        )
