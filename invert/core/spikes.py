"""The prior that a curve has no peak between two samples far above anything that was measured.

The likelihood sees a curve only at the samples. A slug that passes between two of them can therefore hide any mass
there, and a fit that gains a little by its flank would do so.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.problem import Part, Problem, Values

# Of the half-normal prior on ln(peak / highest sample): twice as high is rare, five times not so.
_SPREAD = math.log(1.5)
_NEGLIGIBLE = 1.3  # a peak this much above the highest sample costs 0.2 in the log density
_POINTS_IN_A_GAP = 9  # the rough mode blurs a spike over such a grid, so that none can slip through
_SLUGS = {"area", "mass"}  # only these can spike; a closed form that does has nothing left to fit the samples with
_SUDDEN = 1 / 3  # of the range, from one sample to the next
_MOST_SAMPLES = 250  # of a curve; a denser log resolves any peak that an apparatus can make


@dataclass(frozen=True, eq=False)
class Gaps:
    """Intervals of one experiment, each from one of the `rows` to the next."""

    part: Part
    rows: Array

    def heights(self, values: Values) -> Array:
        """As (sets, gaps, points): the model over the highest sample, both counted from the lowest."""
        part, observed = self.part, self.part.experiment.observed
        grid = {
            name: np.linspace(column[self.rows], column[self.rows + 1], _POINTS_IN_A_GAP).T.ravel()
            for name, column in part.experiment.columns.items()
        }
        heights = np.empty((len(next(iter(values.values()))), len(self.rows), _POINTS_IN_A_GAP))
        with roughly():
            heights.reshape(len(heights), -1)[:] = part.evaluate(values, **grid) - observed.min()
        return heights / part.level

    def spike(self, values: Values) -> Array:
        """As (sets, gaps). A curve that is too high at the samples as well has a misfit, and no spike."""
        part = self.part
        # Exactly, as the rough mode would blur a spike onto the sample beside it.
        at_samples = (part.predict(values) - part.experiment.observed.min()) / part.level
        at_the_ends = np.maximum(at_samples[:, self.rows], at_samples[:, self.rows + 1])
        return np.asarray(self.heights(values).max(axis=2) > _NEGLIGIBLE * np.maximum(at_the_ends, 1))


@dataclass(frozen=True, eq=False)
class SpikePrior:
    """It costs a run of the model, and so is evaluated only in the gaps in which a fit may spike."""

    problem: Problem
    watched: tuple[Gaps, ...] = ()

    @classmethod
    def about_sudden_fronts(cls, problem: Problem) -> SpikePrior:
        """Where a slug arrives between two samples, a spike can fit well although no search comes upon it."""
        watched = []
        for part in (part for part in problem.parts if part.given & _SLUGS and not part.is_closed_form):
            rows = _all_gaps(part)
            sudden = rows[np.diff(part.experiment.observed)[rows] > _SUDDEN * part.level]
            if (beside := rows[np.isin(rows, [sudden - 1, sudden, sudden + 1])]).size:
                watched.append(Gaps(part, beside))
        return cls(problem, tuple(watched))

    def terms(self, u: Array) -> Array:
        """Their squares add up to -2 log prior."""
        if not self.watched:
            return u[:, :0]
        values = self.problem.space.by_name(u[:, : len(self.problem.space)])
        peaks = np.column_stack([gaps.heights(values).max(axis=(1, 2)) for gaps in self.watched])
        return np.log(np.maximum(peaks, 1)) / _SPREAD

    def occur_at(self, u: Array) -> Array:
        """Whether each of these sets spikes anywhere."""
        return np.any([np.zeros(len(u), bool), *(where.any(axis=1) for _, where in self._scanned(u))], axis=0)

    def extended(self, u: Array) -> SpikePrior:
        """Also watching wherever one of these sets spikes; itself if that is nowhere new."""
        before, watched = {gaps.part: gaps.rows for gaps in self.watched}, []
        for gaps, where in self._scanned(u):
            if (rows := gaps.rows[where.any(axis=0) | np.isin(gaps.rows, before.get(gaps.part, []))]).size:
                watched.append(Gaps(gaps.part, rows))
        is_new = sum(len(gaps.rows) for gaps in watched) > sum(len(rows) for rows in before.values())
        return SpikePrior(self.problem, tuple(watched)) if is_new else self

    def _scanned(self, u: Array) -> Iterator[tuple[Gaps, Array]]:
        """All gaps of each experiment, and for each set those in which it spikes."""
        values = self.problem.space.by_name(u[:, : len(self.problem.space)])
        for part in self.problem.parts if len(u) else ():
            if (gaps := Gaps(part, _all_gaps(part))).rows.size:
                yield gaps, gaps.spike(values)


def _all_gaps(part: Part) -> Array:
    """None where nothing bounds the peak (a reading over range), or where the samples leave no gaps (fractions)."""
    experiment, curves = part.experiment, part.curves
    if curves.axis != "t" or curves.scattered or "t" in part.spanned or (experiment.sides < 0).any():
        return np.empty(0, int)
    is_sparse = np.bincount(curves.number)[curves.number[1:]] <= _MOST_SAMPLES
    return np.flatnonzero((np.diff(curves.number) == 0) & (np.diff(curves.position) > 0) & is_sparse)
