"""Which rivals are fitted, and how each stands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from forward.argument import DomainError
from invert.core.diagnosis.misfit import MARKED, Misfit
from invert.core.diagnosis.rivals.trials import Arena, Trial
from invert.core.diagnosis.rivals.variants import Variant, variants
from invert.core.diagnosis.terms import Standing
from invert.core.problem import Problem
from invert.errors import InputError

PREFERRED = 2.0  # evidence against the named model, or 7 to 1
_RULED_OUT = 5.0  # evidence against a rival, or 150 to 1
_OUTCLASSED = 8.0  # times the least sum of squares
_PROMISING = 0.5  # of a few draws from a rival's prior, whose best fit may then be preferred
WORTH_A_CURE = 0.01  # a systematic misfit of this share of the range
_COMBINED = 3  # the best single changes, each of which is tried with every other


class Contest:
    """Every realistic rival is screened, and fitted if promising. On a misfit all are fitted, and some in pairs."""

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
        left = self.best.misfit
        if left.is_poor or (left.excess > MARKED / 2 and self.best is not self.named):
            # The best single change may only mimic two others, as a slug does a strong pulse.
            is_doubtful = left.is_poor or self.best.variant.ranges is None
            for first in self.ranked[: _COMBINED if is_doubtful else 1]:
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
        """A rival that fits a little better rules out no other, as both may be true."""
        return trial.evidence < self.best.evidence - max(_RULED_OUT, self.arena.evidence_of(_OUTCLASSED))

    def standing(self, trial: Trial) -> Standing:
        if trial.evidence < -_RULED_OUT or self.is_outclassed(trial):
            return "ruled out"
        return "preferred" if trial.evidence > PREFERRED else "possible"

    def is_expected(self, trial: Trial) -> bool:
        """Whether a prediction allows for it. A mistake in the set-up, or two things at once, need evidence."""
        variant, standing = trial.variant, self.standing(trial)
        is_realistic = len(variant.rivals) == 1 and (variant.ranges is not None or variant.is_certain)
        return standing == "preferred" or (standing == "possible" and is_realistic)

    def _beside(self, base: Trial) -> list[Variant]:
        return list(variants(base.variant, base.problem.parts[0], base.values))

    def _enter(self, offered: list[Variant], base: Trial) -> None:
        for variant in offered:
            # An equation may refuse a change only when it is run, and the user's own fit must not fail for that.
            with suppress(DomainError, InputError), np.errstate(all="ignore"):
                if trial := self._tried(variant, base):
                    self.trials.append(trial)

    def _tried(self, variant: Variant, base: Trial) -> Trial | None:
        screened = self.arena.screen(variant) if variant.ranges and len(variant.rivals) == 1 else None
        frees_nothing = not variant.rivals[-1].free and variant.ranges is not None
        if self.has_misfit or frees_nothing or variant.is_certain or (screened and screened.evidence > _PROMISING):
            return self.arena.optimise(variant, (screened or base).values)
        return screened
