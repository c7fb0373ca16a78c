"""What is kept while a file is read: each interpretation, each row left out, and each doubt."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from invert.messages.parts import Change, Part, Text, either, parts_of

_OTHERWISE = " If that is wrong, "


@dataclass
class Account:
    notes: list[str] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)
    doubts: list[list[Part]] = field(default_factory=list)
    other_readings: list[Change] = field(default_factory=list)  # to be tried if the fit is poor

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def skip(self, reason: str, rows: Iterable[int]) -> None:
        if numbers := {*map(int, rows), *self.skipped.get(reason, ())}:
            self.skipped[reason] = sorted(numbers)

    def doubt(
        self, reading: Text, instead: Sequence[Change | list[Change]], confirm: Change | None, remedy: str = ""
    ) -> None:
        """`reading` says what was found and what was made of it. `remedy` is for when no option can change that."""
        otherwise = ["give ", either(*instead)] if instead else remedy
        parts = parts_of([reading, _OTHERWISE, otherwise, ["; to confirm it, give ", confirm] if confirm else "", "."])
        if parts not in self.doubts:
            self.doubts.append(parts)
            self.other_readings[:0] = [one for one in instead if isinstance(one, Change)]

    def warn(self) -> None:
        """For a file that is read outside a fit, where no result carries the doubts."""
        for doubt in self.doubts:
            warnings.warn(
                "".join(part for part in doubt[: doubt.index(_OTHERWISE)] if isinstance(part, str)), stacklevel=2
            )

    def consider(self, *instead: Change) -> None:
        """Readings too unlikely for a doubt."""
        self.other_readings += instead
