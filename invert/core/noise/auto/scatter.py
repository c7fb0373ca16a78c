"""The size of the residuals under `auto`, place by place. It sets the band of a new measurement, not the intervals."""

from __future__ import annotations

import copy

import numpy as np
from scipy.special import ndtri

from forward.argument import Array
from forward.history import History
from invert.core.derivatives import slopes
from invert.core.noise.auto.transform import transform
from invert.core.noise.errors import Errors, Noise
from invert.core.problem import Part, Values


class Scatter(Errors):
    """The variance is sigma² + (sigma_relative × value)² + sigma_front² × steepness, which runs from 0 to 1."""

    def __init__(self, noise: Noise, part: Part, best: Values) -> None:
        super().__init__(noise, part)
        self._best = best
        if part.has_logarithms:
            self.lowest = 0.0
        self.names.pop("replicate", None)
        if "length" in self.names:
            self.names["slow"] = f"{part.prefix}slow_share"
        if noise.front:
            self.names["front"] = f"{part.prefix}sigma_front"
        at_the_samples = self._slopes(part.elsewhere(part.experiment.columns))
        self._steepest = np.max(at_the_samples) or 1.0
        self.steepness, self.is_sampled = at_the_samples / self._steepest, np.array(True)

    def at(self, there: Part) -> Scatter:
        moved = copy.copy(self)
        moved.steepness = np.minimum(self._slopes(there) / self._steepest, 1)
        moved.is_sampled = self._lies_on_a_curve(there)
        return moved

    def residuals(self, predicted: Array) -> Array:
        if (transition := self.noise.knee) is None:
            return super().residuals(predicted)
        return (transform(self._target, transition) - transform(predicted, transition)) * np.hypot(
            1, predicted / transition
        )

    def scale(self, predicted: Array, values: Values, sigma: Array | float | None = None) -> Array:
        given = self._given if sigma is None else sigma
        variance = (values[self.names["sigma"]] if "sigma" in self.names else np.atleast_2d(np.asarray(given))) ** 2
        if self.noise.proportional:
            variance = variance + (values[self.names["share"]] * predicted) ** 2
        if self.noise.front:
            variance = variance + values[self.names["front"]] ** 2 * self.steepness
        return np.sqrt(variance)

    def whitened(self, fitted: Array, best: Values) -> Array:
        """Less what each residual's predecessor foretells."""
        left = self.standardised(fitted, best)
        if self.noise.correlated:
            rho, rows = min(self.lag_one(left)[0], 0.999), np.flatnonzero(self.detected)
            follows = np.diff(self.chain.number) == 0
            left[rows[1:][follows]] = (left[rows[1:][follows]] - rho * left[rows[:-1][follows]]) / np.sqrt(1 - rho**2)
        return left

    def measurements(
        self, predicted: Array, values: Values, shares: Array, sigma: Array | float | None = None
    ) -> Array:
        variance = self._new_scale(predicted, values, sigma) ** 2
        if "slow" in self.names:
            # On a sampled curve the model's own spread stems from the slow error, which must not count twice.
            spread = np.var(transform(predicted, 0) if self.noise.lognormal else predicted, axis=0)
            variance = variance - self.is_sampled * np.minimum(spread, values[self.names["slow"]] * variance)
        error = np.sqrt(variance) * ndtri(shares)
        if self.noise.lognormal:
            return predicted * np.exp(np.minimum(error, 300))  # a few wells may leave sigma huge
        if transition := self.noise.knee:
            measured = transition * np.sinh(
                (transform(predicted, transition) + error / np.hypot(1, predicted / transition)) / transition
            )
        else:
            measured = predicted + error
        return np.maximum(measured, self.lowest)

    def _slopes(self, there: Part) -> Array:
        axis, known = str(self.part.curves.axis), there.known
        if not self.noise.front or axis not in known:
            return np.zeros(1)
        span = np.ptp(self.part.curves.position)

        def shifted(shares: Array) -> Array:
            return np.vstack([there.elsewhere({axis: known[axis] + span * one}).at(self._best) for (one,) in shares])

        found = np.abs(slopes(shifted, np.zeros((1, 1)), there.experiment.model.accuracy)[0, 0])
        return np.where(np.isfinite(found), found, 0)  # a point on the model's edge counts as level

    def _lies_on_a_curve(self, there: Part) -> Array:
        """For each point, whether it belongs to the same run, at a sampled place and within the sampled range."""
        part, curves, columns = self.part, self.part.curves, self.part.experiment.places
        differing = (there.known.keys() ^ part.known.keys()) - (part.experiment.columns.keys() - columns.keys())
        if there.links != part.links or differing or curves.axis is None:
            return np.array(False)
        if not all(_equal(there.known[name], part.known[name]) for name in part.experiment.fixed):
            return np.array(False)
        found = np.array(False)
        for first, last in zip(curves.starts, [*curves.starts[1:] - 1, -1], strict=True):
            within = [
                (there.known[n] >= column[first]) & (there.known[n] <= column[last]) for n, column in columns.items()
            ]
            found = found | np.all(np.broadcast_arrays(*within), axis=0)
        return found


def _equal(one: object, other: object) -> bool:
    if isinstance(one, History) and isinstance(other, History):
        return np.array_equal(one.times, other.times) and np.array_equal(one.values, other.values)
    return bool(np.array_equal(np.asarray(one), np.asarray(other)))
