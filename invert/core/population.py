"""A parameter that differs from run to run, about a typical value."""

import math
from dataclasses import dataclass

import numpy as np

from forward.argument import Array


@dataclass(frozen=True, eq=False)
class Population:
    """The values in `columns` are normal, in the logarithm where they are positive, about an unknown centre.

    The centre is uniform, and the spread is uniform in its logarithm down to about half the `error` of one run's
    value, which hides anything smaller. Both are integrated out, which spares the sampler a funnel, and are drawn
    afterwards.
    """

    name: str
    columns: list[int]
    in_logarithm: bool
    error: float
    power: float = 1.0  # of its density

    @property
    def floor(self) -> float:
        """Its square is added to the runs' sum of squares."""
        return self.error * math.sqrt(max(1, (len(self.columns) - 1) / 3))

    def roots(self, values: Array) -> Array:
        """Their squares add up to -2 log prior."""
        offsets = self._offsets(values)
        relative = np.sum(offsets**2, axis=1, keepdims=True) / self.floor**2 + 1e-300
        return offsets / self.floor * np.sqrt(self.power * (len(self.columns) - 1) * np.log1p(relative) / relative)

    def best(self, values: Array) -> Array:
        """The typical value, the spread and a new run's value, for one set."""
        spread = np.sqrt((np.sum(self._offsets(values[None]) ** 2) + self.floor**2) / (len(self.columns) - 1))
        typical = self._to_values(self._scaled(values[None]).mean())
        return np.array([typical, spread, typical])

    def draw(self, values: Array, random: np.random.Generator) -> Array:
        """The same three, drawn given each set."""
        count, size = len(self.columns), len(values)
        squares = np.sum(self._offsets(values) ** 2, axis=1) + self.floor**2
        spread = np.sqrt(squares / random.chisquare(count - 1, size))
        centre = self._scaled(values).mean(axis=1) + spread / np.sqrt(count) * random.standard_normal(size)
        return np.column_stack(
            [self._to_values(centre), spread, self._to_values(centre + spread * random.standard_normal(size))]
        )

    def _scaled(self, values: Array) -> Array:
        return np.log(values[:, self.columns]) if self.in_logarithm else values[:, self.columns]

    def _to_values(self, scaled: Array) -> Array:
        return np.exp(np.clip(scaled, -300, 300)) if self.in_logarithm else scaled

    def _offsets(self, values: Array) -> Array:
        scaled = self._scaled(values)
        return scaled - scaled.mean(axis=1, keepdims=True)
