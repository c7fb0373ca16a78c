"""How far a fit misses its data, by size. No noise model has a say in this, so none can absorb it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from forward.argument import Array
from invert.core.curves import Curves
from invert.core.noise.auto.transform import EVEN, LOGARITHM, transform
from invert.core.noise.errors import Noise
from invert.core.problem import Part

# Shares of the data's range.
SLIGHT, MARKED, POOR, GROSS = 0.003, 0.03, 0.05, 0.10
_QUIET = 0.02  # a stretch that is this close to its baseline holds no signal
_TOO_WIDE_FOR_SCATTER, _TOO_FAR_BEYOND_IT = 0.15, 0.09  # no sound measurement errs by so much

LOST_MASS = 0.15  # about what a careful mass balance can miss
_STRETCHES = 60  # a dense log is averaged, since any drift dwarfs the scatter between its readings
_FEW = 20  # stretches, below which runs of one sign prove nothing
_MISSED, _FEWEST_IN_A_TAIL = 3, 4  # a factor by which a tail lies above the model, and by which it falls
_STEADY = 0.9  # rank correlation with time


def transition_of(part: Part, noise: Noise) -> float:
    """The scale on which a fit is judged."""
    return LOGARITHM if noise.lognormal or part.is_logarithmic else noise.knee or EVEN


class _Signal(NamedTuple):
    """The residuals where the signal is, as shares of the range."""

    rms: float
    scatter: float  # from point to point
    stretches: float  # on which the scatter rests
    is_smooth: bool  # beyond chance


@dataclass(frozen=True, eq=False)
class Misfit:
    """Of one experiment, over the rows that are `kept`."""

    part: Part
    fitted: Array
    kept: Array
    transition: float

    @property
    def is_logarithmic(self) -> bool:
        return self.transition == LOGARITHM

    @cached_property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(np.subtract(*self._plain) ** 2)))

    @property
    def r2(self) -> float:
        variance = float(np.var(self._plain[0]))
        return 1 - self.rms**2 / variance if variance else np.nan

    @property
    def share(self) -> float:
        return self.rms / _range(self._plain[0])

    @property
    def excess(self) -> float:
        """The share of the range by which the fit misses where the signal is, beyond the scatter of the points."""
        signal = self._signal
        return signal.rms if self._is_too_wide else float(np.sqrt(max(signal.rms**2 - signal.scatter**2, 0)))

    @property
    def systematic(self) -> float:
        """The excess, if chance cannot explain it."""
        is_clear = (
            self._signal.is_smooth or self._is_too_wide or self.excess > _TOO_FAR_BEYOND_IT > self._signal.scatter
        )
        return self.excess if is_clear else 0.0

    @cached_property
    def lost_mass(self) -> float:
        """The share of the area under the measured pulses that the model lacks, if that is beyond their scatter."""
        curves, observed = self.part.curves, self.part.experiment.observed
        if self.is_logarithmic or curves.scattered:
            return 0.0
        under_data = lacking = variance = 0.0
        for rows in np.split(np.arange(len(observed)), curves.starts[1:]):
            rows = rows[self._used[rows]]
            height = observed[rows] - self.fitted[rows].min(initial=np.inf)
            if len(rows) >= 8 and max(height[0], height[-1]) < height.max() / 2:
                widths = np.gradient(curves.position[rows])
                under_data, variance = under_data + widths @ height, variance + widths @ widths
                lacking += widths @ (observed - self.fitted)[rows]
        scatter = self._signal.scatter * _range(observed[self._used])
        if under_data <= 0:
            return 0.0
        is_clear = self.transition == EVEN and self.systematic and abs(lacking) > 4 * scatter * np.sqrt(variance)
        return lacking / under_data if is_clear or lacking > under_data / 2 else 0.0

    @property
    def is_poor(self) -> bool:
        return self.systematic > POOR or abs(self.lost_mass) > LOST_MASS or self.missed_tail.size > 0

    @cached_property
    def missed_tail(self) -> Array:
        """The last values of a curve, if they fall steadily and far, and the model has hardly any of them."""
        curves, observed = self.part.curves, self.part.experiment.observed
        if curves.axis != "t" or curves.scattered or not self.part.has_logarithms:
            return observed[:0]
        for rows in np.split(np.arange(len(observed)), curves.starts[1:]):
            rows = rows[self._used[rows] & (observed[rows] > 0)]
            is_met = self.fitted[rows] > observed[rows] / _MISSED
            if is_met.any() and len(tail := observed[rows[np.flatnonzero(is_met)[-1] + 1 :]]) >= _FEWEST_IN_A_TAIL:
                is_steady = np.corrcoef(np.argsort(np.argsort(tail)), np.arange(len(tail)))[0, 1] < -_STEADY
                if is_steady and tail[:2].mean() > _MISSED * tail[-2:].mean() and _is_smooth(np.log(tail)):
                    return tail
        return observed[:0]

    @property
    def _is_too_wide(self) -> bool:
        """Few points cannot tell a misfit from scatter, but none of a sound fit scatter this much, but for a faint
        curve among several."""
        return (
            not (self.part.prefix and self.part.curves.count == 1)
            and self._signal.stretches < _FEW
            and self._signal.rms > _TOO_WIDE_FOR_SCATTER
            and self.part.experiment.sigma is None
        )

    @cached_property
    def _used(self) -> Array:
        used = self.kept & (self.part.for_logarithms if self.is_logarithmic else self.part).experiment.detected
        return used if used.any() else self.kept

    @cached_property
    def _plain(self) -> tuple[Array, Array]:
        """The data and the fit, as they are or in logarithms."""
        return self._on_scale(LOGARITHM if self.is_logarithmic else EVEN)

    def _on_scale(self, transition: float) -> tuple[Array, Array]:
        return transform(self.part.experiment.observed[self._used], transition), transform(
            self.fitted[self._used], transition
        )

    @cached_property
    def _signal(self) -> _Signal:
        observed, fitted = self._on_scale(self.transition)
        curves, size = self.part.curves.rows(np.flatnonzero(self._used)), _range(observed)
        curve, model, residuals = _in_stretches(curves, fitted / size, (observed - fitted) / size)
        first, last = np.searchsorted(curve, curve), np.searchsorted(curve, curve, "right") - 1
        is_level = np.minimum(np.abs(model - model[first]), np.abs(model - model[last])) < _QUIET
        inner = np.flatnonzero(curve[2:] == curve[:-2]) + 1
        around = residuals.copy()
        around[inner] = (residuals[inner - 1] + residuals[inner + 1]) / 2  # so that noise does not select itself
        has_signal = ~is_level | (np.abs(around) > _QUIET) | (last - first < 4)
        if has_signal.sum() < 4:
            has_signal[:] = True
        total = float(np.sqrt(np.mean(residuals[has_signal] ** 2)))
        squares = (residuals - around)[inner[has_signal[inner]]] ** 2 / 1.5
        if not squares.any():
            return _Signal(total, total, 0, False)
        scatter, count = float(np.sqrt(squares.mean())), min(len(squares), 3 * squares.sum() ** 2 / np.sum(squares**2))
        # Long runs of one sign show a misfit also where a few sharp bends inflate the scatter.
        follows = np.sign(residuals[1:] * residuals[:-1])[(curve[1:] == curve[:-1]) & has_signal[1:]]
        has_runs = follows.sum() > 2.8 * np.sqrt(len(follows))
        is_smooth = bool(has_runs or (count >= 4 and total > scatter * np.exp(2 / np.sqrt(count))))
        usual = np.sqrt(np.pi / 2) * np.sqrt(squares).mean()  # the same for normal errors, but not led by those bends
        return _Signal(total, float(min(usual, scatter)), count, is_smooth)


def _is_smooth(logarithms: Array) -> bool:
    """Noise about zero also falls at times, but plunges as it nears zero, where a tail flattens."""
    return bool(np.diff(logarithms)[-1] > -np.ptp(logarithms) / 2)


def _range(values: Array) -> float:
    return float(np.ptp(values) or np.abs(values).max() or 1.0)


def _in_stretches(curves: Curves, fitted: Array, residuals: Array) -> tuple[Array, Array, Array]:
    """The curve, the mean fit and the mean residual of each stretch. Stretches are short where the fit changes."""
    curve, fitted, residuals = curves.number[curves.replicates[0]], curves.means(fitted), curves.means(residuals)
    first, last = np.searchsorted(curve, curve), np.searchsorted(curve, curve, "right") - 1
    change = np.abs(np.diff(fitted, prepend=0)).cumsum()
    place = np.arange(len(curve)) - first
    progress = place / (last - first + 1) + (change - change[first]) / (change[last] - change[first] + 1e-300)
    stretch = np.where(last - first < _STRETCHES, place, (progress * _STRETCHES / 2).astype(int))
    starts = np.flatnonzero(np.diff(stretch, prepend=-1) | np.diff(curve, prepend=-1))
    counts = np.diff(starts, append=len(curve))
    return curve[starts], np.add.reduceat(fitted, starts) / counts, np.add.reduceat(residuals, starts) / counts
