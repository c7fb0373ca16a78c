"""A flow that changes or stops. It is told as its first value that is not zero, and as shares of that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from forward.argument import Array, DomainError
from forward.history import History, is_history

FLOW = "_flow"  # its key among the resolved arguments
NAMES = ("v", "flow_rate")
_MOST_STRETCHES = 400


@dataclass(frozen=True, eq=False)
class Flow:
    starts: Array  # of the stretches, from 0
    shares: Array

    @classmethod
    @lru_cache(maxsize=64)
    def split(cls, name: str, history: History) -> tuple[Array, Flow]:
        """The first value holds from time zero."""
        if (history.values < 0).any() or not history.values.any():
            raise DomainError(f"{name} may fall to 0, but not below, and must be above 0 at some time.")
        first = history.values[history.values > 0][0]
        is_new = np.diff(history.values, prepend=np.nan) != 0
        return np.asarray(first), cls(np.append(0.0, history.times[is_new][1:]), history.values[is_new] / first)

    def steady_time(self, t: Any) -> Array:
        """The time in which the first flow brings the volume that has passed at t."""
        stretch = np.maximum(np.searchsorted(self.starts, t, side="right") - 1, 0)
        return np.where(np.less(t, 0), t, self._passed[stretch] + self.shares[stretch] * (t - self.starts[stretch]))

    def clock_time(self, steady_time: Any) -> Array:
        """When that volume has first passed; infinite if it never does."""
        stretch = np.maximum(np.searchsorted(self._passed, steady_time, side="left") - 1, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            later = self.starts[stretch] + (steady_time - self._passed[stretch]) / self.shares[stretch]
        return np.where(np.less_equal(steady_time, 0), steady_time, later)

    def in_steady_time(self, inlet: History, is_linear: bool) -> History:
        if not is_linear:
            return History(self.steady_time(inlet.times), inlet.values)
        # A ramp in time bends in volume wherever the flow changes.
        bends = np.setdiff1d(self.starts[(self.starts > inlet.times[0]) & (self.starts < inlet.times[-1])], inlet.times)
        times, values = (
            np.append(inlet.times, bends),
            np.append(inlet.values, np.interp(bends, inlet.times, inlet.values)),
        )
        order = np.argsort(times, kind="stable")
        return History(self.steady_time(times[order]), values[order])

    @property
    def swing(self) -> float:
        """How far it strays from its first value, as a share of that."""
        return float(np.abs(self.shares - 1).max())

    @cached_property
    def coarse(self) -> Flow:
        """For a solver, which takes a step for each stretch: a long log as the means between a few hundred rows."""
        if len(self.starts) <= _MOST_STRETCHES:
            return self
        largest_jumps = np.argsort(-np.abs(np.diff(self.shares)))[: _MOST_STRETCHES // 2] + 1
        kept = np.union1d(largest_jumps, np.linspace(0, len(self.starts) - 1, _MOST_STRETCHES // 2).astype(int))
        means = np.diff(self._passed[kept]) / np.diff(self.starts[kept])
        return Flow(self.starts[kept], np.append(means, self.shares[-1]))

    @cached_property
    def _passed(self) -> Array:
        return np.append(0.0, np.cumsum(self.shares[:-1] * np.diff(self.starts)))


def is_a_flow(name: str, given: Any) -> bool:
    """A list stays an array of numbers, however it is shaped."""
    return name in NAMES and not isinstance(given, list) and is_history(given)


def at_first_flow(values: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments with a history of the flow as its first value, and its course under FLOW."""
    split = dict(values)
    for name in (name for name in NAMES if isinstance(values.get(name), History)):
        split[name], split[FLOW] = Flow.split(name, values[name])
    return split
