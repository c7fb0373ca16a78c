"""Sorting observations into breakthrough curves or profiles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forward.argument import Array
from invert.case import Experiment

_POINTS_OF_A_TIME_SERIES = 5  # with fewer at each place, the samples are better seen as profiles


@dataclass(frozen=True, eq=False)
class Curves:
    """The curve of each sorted observation, and its position along the `axis` on which curves run."""

    axis: str | None
    number: Array
    position: Array

    @cached_property
    def count(self) -> int:
        return len(np.unique(self.number))

    @cached_property
    def starts(self) -> Array:
        """The first row of each curve."""
        return np.flatnonzero(np.diff(self.number, prepend=-1))

    @property
    def scattered(self) -> bool:
        """True when the points do not line up into curves."""
        return self.axis is None or len(self.number) < 2 * self.count

    @cached_property
    def replicates(self) -> tuple[Array, Array, Array]:
        """For each distinct place: its first row, its row count, and the gap before it (infinite on a new curve)."""
        gaps = np.where(np.diff(self.number, prepend=-1), np.inf, np.diff(self.position, prepend=0))
        first = np.flatnonzero(gaps > 1e-9 * np.ptp(self.position))
        return first, np.diff(first, append=len(gaps)), gaps[first]

    def means(self, values: Array) -> Array:
        """The mean of the replicates at each place, along the last axis."""
        first, counts, _ = self.replicates
        return np.add.reduceat(values, first, axis=-1) / counts

    def steepness(self, values: Array) -> Array:
        """The size of the slope of smooth values along their curves; zero for scattered points."""
        first, counts, gaps = self.replicates
        if self.scattered:
            return np.zeros(len(values))
        rises, follows = np.abs(np.diff(values[first], prepend=0)), np.isfinite(gaps)
        rises, gaps = np.where(follows, rises, 0), np.where(follows, gaps, 0)
        rises, gaps = (before + np.append(before[1:], 0) for before in (rises, gaps))
        return np.repeat(rises / np.where(gaps > 0, gaps, 1), counts)

    def rows(self, index: Array) -> Curves:
        return Curves(self.axis, self.number[index], self.position[index])


def arrange(experiment: Experiment) -> tuple[Experiment, Curves]:
    """Put the rows in one canonical order, curve by curve, so that a file's order cannot change a result."""
    size = len(experiment.observed)
    varying = {name: values for name, values in sorted(experiment.places.items()) if np.ptp(values) > 0}

    def group(axis: str | None, labels: Array | None) -> Array:
        number = np.zeros(size, int)
        for key in (labels, *(values for name, values in varying.items() if name != axis)):
            if key is not None:
                number = np.unique(number * size + np.unique(key, return_inverse=True)[1], return_inverse=True)[1]
        return number

    def choose(labels: Array | None) -> tuple[str | None, Array]:
        numbers = {axis: group(axis, labels) for axis in varying}
        if "t" in numbers and size >= _POINTS_OF_A_TIME_SERIES * (numbers["t"].max() + 1):
            return "t", numbers["t"]
        axis = min(numbers, key=lambda name: (numbers[name].max(), name != "t"), default=None)
        return axis, numbers[axis] if axis else group(None, labels)

    axis, number = choose(experiment.labels)
    if size < 2 * (number.max() + 1):  # wells sampled once each may still form a transect
        axis, number = choose(None)
    position = varying[axis] if axis else np.zeros(size)
    order = np.lexsort((experiment.observed, position, number))
    return experiment.rows(order), Curves(axis, number[order], position[order])


def autocorrelation(values: Array, curve: Array, lags: int) -> Array:
    """The correlation of values 1 to `lags` places apart on the same curve."""
    products = [values[lag:] @ (values[:-lag] * (curve[lag:] == curve[:-lag])) for lag in range(1, lags + 1)]
    return np.array(products) / (values @ values + 1e-300)


def curve_names(experiment: Experiment, curves: Curves) -> list[str]:
    """Each curve's well, or the coordinates that set it apart from the others."""
    firsts = curves.starts
    apart = {name: v for name, v in experiment.places.items() if name != curves.axis and np.ptp(v) > 0}
    places = [
        ", ".join(
            f"{name} = {values[first]:.{9 if name in ('east', 'north') else 6}g}" for name, values in apart.items()
        )
        for first in firsts
    ]
    labels = experiment.labels
    if labels is None or (labels != labels[firsts][curves.number]).any():
        return places
    if len(set(labels)) == len(firsts):
        return [str(label) for label in labels[firsts]]
    return [f"{label}, {place}" for label, place in zip(labels[firsts], places, strict=True)]
