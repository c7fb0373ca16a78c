"""Which rivals are fitted, and how each stands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from invert.core.diagnosis.misfit import MARKED, Misfit
from invert.core.diagnosis.rivals.trials import Arena, Trial
from invert.core.diagnosis.rivals.variants import Variant, variants
from invert.core.diagnosis.terms import Standing
from invert.core.problem import Problem

PREFERRED = 2.0  # evidence against the named model, or 7 to 1
_RULED_OUT = 5.0  # evidence behind the best explanation, or 150 to 1
_PROMISING = 0.5  # of a few draws from a rival's prior, whose best fit may then be preferred
WORTH_A_CURE = 0.01  # a systematic misfit of this share of the range
_COMBINED = 3  # the best single changes, each of which is tried with every other


class Contest:
    """Every realistic rival is screened, and fitted if it is promising. On a misfit all are fitted, and some in pairs."""

    def __init__(self, problem: Problem, best: Mapping[str, float], misfits: Sequence[Misfit]) -> None:
        experiments = [misfit.part.experiment.rows(np.flatnonzero(misfit.kept)) for misfit in misfits]
        self.arena = Arena(Variant(replace(problem.case, experiments=experiments).nominal), best, misfits)
        self.named, self.trials = self.arena.named, list[Trial]()
        self.has_misfit = any(misfit.systematic > WORTH_A_CURE or misfit.is_poor for misfit in misfits)

        offered = self._beside(self.named)
        self._enter([one for one in offered if not one.rivals[-1].is_remote], self.named)
        if not self.has_misfit:
            return
        if (left := self.best.misfit).is_poor or left.systematic > MARKED:
            self._enter([one for one in offered if one.rivals[-1].is_remote], self.named)
        for number, first in enumerate(self.ranked[:_COMBINED]):
            left = self.best.misfit
            if left.is_poor or (number == 0 and left.excess > MARKED / 2 and first.evidence > 0):
                tried = [set(trial.variant.rivals) for trial in self.trials]
                pairs = (one for one in self._beside(first) if one.rivals[-1].free and not one.rivals[-1].is_remote)
                self._enter([one for one in pairs if set(one.rivals) not in tried], first)

    @property
    def best(self) -> Trial:
        return max([self.named, *self.trials], key=lambda trial: trial.evidence)

    @property
    def ranked(self) -> list[Trial]:
        """By evidence and prior chance, the likeliest first."""
        return sorted(self.trials, key=lambda trial: -trial.evidence - np.log(trial.variant.chance))

    def is_outclassed(self, trial: Trial) -> bool:
        return trial.evidence < self.best.evidence - _RULED_OUT

    def standing(self, trial: Trial) -> Standing:
        if self.is_outclassed(trial):
            return "ruled out"
        if trial.evidence > PREFERRED:
            return "preferred"
        # A mistake in the set-up is not assumed without evidence.
        return "possible" if trial.variant.ranges is not None or trial.variant.is_certain else "ruled out"

    def _beside(self, base: Trial) -> list[Variant]:
        return list(variants(base.variant, base.problem.parts[0], base.values))

    def _enter(self, offered: list[Variant], base: Trial) -> None:
        for variant in offered:
            trial = None
            if variant.ranges and len(variant.rivals) == 1:
                trial = self.arena.screen(variant)
            is_a_value = not variant.rivals[-1].free and (variant.ranges is not None or variant.is_certain)
            if self.has_misfit or is_a_value or (trial and trial.evidence > _PROMISING):
                trial = self.arena.optimise(variant, (trial or base).values)
            if trial:
                self.trials.append(trial)
