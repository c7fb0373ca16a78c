"""The grade of a fit by the size of its misfit, the mass that is recovered, and what would fit better."""

from collections.abc import Iterator

import numpy as np

from forward.changing import in_steady_time
from forward.readings import baseline
from invert.core.curves import curve_names
from invert.core.diagnosis.misfit import LOST_MASS, MARKED, SLIGHT, Misfit, transition_of
from invert.core.diagnosis.rivals.advice import advise
from invert.core.diagnosis.rivals.contest import Contest
from invert.core.diagnosis.terms import Finding, Quality, Recovery
from invert.core.diagnosis.wild import wild_point
from invert.core.estimate import Estimate
from invert.core.problem import Values
from invert.formatting import number
from invert.messages.parts import Text

_NOTHING_EXPLAINED = 0.05  # as R²; any free parameter explains a little by chance
_MOST_CURVES = 12


class Grading:
    def __init__(self, estimate: Estimate, with_rivals: bool) -> None:
        problem, self._best = estimate.posterior.problem, estimate.best_values
        self.misfits = [
            Misfit(errors.part, fitted, ~is_outlier, transition_of(errors.part, errors.noise))
            for errors, fitted, is_outlier in zip(estimate.errors, estimate.fitted, estimate.outliers, strict=True)
        ]
        best = {name: self._best[name].item() for name in problem.names}
        is_robust = all(errors.noise.student for errors in estimate.errors) and not self._gravest.is_poor
        self.wild_point = None if is_robust else wild_point(problem, best, self.misfits)
        self.contest = Contest(problem, best, self.misfits) if with_rivals and not self.wild_point else None
        self.advice = advise(self.contest) if self.contest else []

    @property
    def quality(self) -> Quality:
        worst = max(self.misfits, key=lambda misfit: misfit.share)
        recoveries = [one for misfit in self.misfits for one in _recoveries(misfit, self._best)]
        return Quality(
            rms=worst.rms,
            r2=worst.r2,
            share=worst.share,
            systematic=max(misfit.systematic for misfit in self.misfits),
            logarithmic=worst.is_logarithmic,
            experiment=worst.part.experiment.name,
            recovery=recoveries[:_MOST_CURVES],
        )

    @property
    def remedy(self) -> Text:
        if self.advice:
            first = self.advice[0]
            freed = [name for one in first.changes if one.key == "free" for name in one.value]
            known = f"; or set {freed[0]}, if you know it" if len(freed) == 1 else ""
            return [f"Most likely {first.cause}: ", first.changes, f"{known}."]
        tried = "None of the usual changes cures it; check" if self.contest else "Check"
        return f"{tried} the fixed values, or try another model."

    def warnings(self) -> Iterator[Finding]:
        worst = self._gravest
        if self.wild_point:
            yield self.wild_point
        elif worst.is_poor:
            message = (
                f"The model does not describe the data{_where(worst)}: {_size(worst)}. The intervals of the estimates "
                "do not allow for that."
            )
            yield Finding.of("poor_fit", f"{message} ", self.remedy)
        elif worst.systematic > MARKED:
            yield Finding.of(
                "misfit", f"The model follows the data{_where(worst)} only roughly: {_size(worst)}. ", self.remedy
            )

        elif all(misfit.r2 < _NOTHING_EXPLAINED for misfit in self.misfits):
            message = (
                f"The model explains none of the variation in the data (R² {worst.r2:.2f}). Unless they are meant to "
                "be level, check which column and which model were fitted."
            )
            yield Finding.of("poor_fit", message)

    def notes(self) -> Iterator[str]:
        worst = self._gravest
        if SLIGHT < worst.systematic <= MARKED and not (worst.is_poor or self.wild_point):
            yield f"A small systematic misfit remains{_where(worst)}: {_size(worst)}."

    @property
    def _gravest(self) -> Misfit:
        return max(self.misfits, key=lambda misfit: (misfit.is_poor, misfit.systematic))


def _where(misfit: Misfit) -> str:
    return f" in {misfit.part.experiment.name}" if misfit.part.prefix else ""


def _size(misfit: Misfit) -> str:
    of_what = "the range of the logarithms" if misfit.is_logarithmic else "the range"
    size = f"it misses by {misfit.systematic:.1%} of {of_what} where the signal is"
    if (tail := misfit.missed_tail).size:
        size = f"it misses all of the last {len(tail)} samples, a tail that falls to {number(tail[-1], 2)}"
    elif not misfit.systematic:
        size = "it follows the highest values"
    if abs(lost := misfit.lost_mass) > LOST_MASS:
        size += f", and has {abs(lost):.0%} {'less' if lost > 0 else 'more'} mass under its curve than the data"
    return size


def _recoveries(misfit: Misfit, best: Values) -> Iterator[Recovery]:
    """For each breakthrough curve of a source whose mass is known."""
    part, experiment = misfit.part, misfit.part.experiment
    formula, curves = experiment.model.injected, part.curves
    if formula is None or curves.axis != "t" or curves.scattered or part.known.get("quantity") == "retained":
        return
    arguments = experiment.model.resolve(part.arguments(best))
    injected = formula(arguments | (in_steady_time(part.flow, arguments) if part.flow else {}))
    sources = {
        "calibration",
        "pulse_volume",
        *formula.inputs,
        *(("mass", "flow_rate") if "mass" in arguments else ()),
    } - {"recovery"}
    is_fitted = not sources.isdisjoint({*part.links, *part.ties})
    if injected is None or is_fitted or np.ptp(injected) or not np.all(injected) or np.any(arguments.get("ci", 0)):
        return
    background = np.ravel(baseline(arguments))
    values = np.array(
        [
            misfit.fitted + experiment.violations(experiment.observed - misfit.fitted),
            misfit.fitted,
        ]
    )
    for name, rows in zip(
        curve_names(experiment, curves), np.split(np.arange(len(misfit.kept)), curves.starts[1:]), strict=True
    ):
        own = curves.rows(rows := rows[misfit.kept[rows]])
        times = own.position[own.replicates[0]]
        areas = np.trapezoid(
            own.means((values - background)[:, rows]), part.flow.steady_time(times) if part.flow else times
        )
        yield Recovery(
            name if not part.prefix else experiment.name, *(areas / np.max(injected * arguments.get("calibration", 1)))
        )
