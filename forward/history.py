"""Source strengths that change in time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from forward.argument import Array, DomainError
from forward.numerics.laplace.lines import Signal


@dataclass(frozen=True, eq=False)
class History:
    """Levels in time: zero before the first time, then each value until the next time, and the last for ever."""

    times: Array
    values: Array
    _signals: dict[tuple[bool, float], Signal] = field(default_factory=dict, repr=False)

    @classmethod
    def parse(cls, name: str, given: Any) -> History:
        """Read `(times, values)`, `{"t": times, "c": values}` or a list of `(time, value)` pairs."""
        if isinstance(given, History):
            return given
        try:
            times, values = _as_two_rows(given)
        except (TypeError, ValueError, KeyError):
            raise DomainError(
                f"{name} needs as many times as values, in a form that shows which are which: "
                "(times, values), or a table {t = [...], c = [...]}."
            ) from None
        if not (times.size and np.isfinite([times, values]).all()):
            raise DomainError(f"{name} is empty or has a gap; give a finite value at each time.")
        if times[0] < 0 or (np.diff(times) < 0).any():
            raise DomainError(f"The times of {name} must start at 0 or later and increase; sort or shift them.")
        return cls(times, values)

    def jumps(self) -> Iterator[tuple[float, float]]:
        """The time and size of each change of level."""
        sizes = np.diff(self.values, prepend=0.0)
        return zip(self.times[sizes != 0], sizes[sizes != 0], strict=True)

    def signal(self, is_linear: bool, background: float = 0.0) -> Signal:
        """Kept, as a signal remembers its spectra. A linear history still jumps at its start and at a repeated time."""
        if (is_linear, background) not in self._signals:
            gaps, rises = np.diff(self.times), np.diff(self.values)
            is_ramp = (gaps > 0) & is_linear
            slopes = np.divide(rises, gaps, out=np.zeros(len(gaps)), where=is_ramp)
            steps = np.append(self.values[0] - background, np.where(is_ramp, 0, rises))
            self._signals[is_linear, background] = Signal(
                self.times, np.array([0 * steps, steps, np.diff(slopes, prepend=0, append=0)])
            )
        return self._signals[is_linear, background]


def is_history(given: Any) -> bool:
    """Tell a history from an array of numbers, for an argument that takes either."""
    if isinstance(given, (History, Mapping)) or hasattr(given, "columns"):
        return True
    if isinstance(given, tuple):
        return len(given) > 1 and all(np.ndim(part) == 1 for part in given)
    is_table = isinstance(given, list) and np.ndim(given[:1]) == 2
    return is_table and len(given[0]) > 1 and 2 in (len(given), len(given[0]))


def histories_in(values: Mapping[str, Any]) -> list[str]:
    return [name for name, value in values.items() if isinstance(value, History)]


def switches(duration: Array | None) -> list[tuple[Array | float, float]]:
    """The jumps of a unit source that starts at time zero and stays on for `duration`."""
    return [(0.0, 1.0)] if duration is None else [(0.0, 1.0), (duration, -1.0)]


def require_lasting_source(**transient: object) -> None:
    """Refuse the steady state of a source that ends or changes."""
    for name, value in transient.items():
        if value is not None:
            raise DomainError(f"A source with {name} has no steady state; give t, or leave {name} out.")


def _as_two_rows(given: Any) -> Array:
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        time_key = next((key for key in ("t", "time", "times") if key in given), "t")
        (value_key,) = (key for key in given if key != time_key)
        given = (list(given[time_key]), list(given[value_key]))
    table = np.array(given, dtype=float)
    if table.ndim != 2 or 2 not in table.shape:
        raise ValueError
    if table.shape != (2, 2):
        return table if len(table) == 2 else table.T
    # Two by two reads either way. A tuple is (times, values); otherwise only one reading may make sense.
    if isinstance(given, tuple):
        return table
    if isinstance(given[0], tuple):
        return table.T
    (reading,) = (rows for rows in (table, table.T) if rows[0, 0] < rows[0, 1])
    return reading
