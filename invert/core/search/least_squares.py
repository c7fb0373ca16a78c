"""Ordinary least squares with standard errors, from lmfit."""

import warnings
from dataclasses import dataclass
from typing import Any

import lmfit
import numpy as np

from forward.argument import Array
from forward.declaration import ROUNDING
from invert.core.derivatives import Bounds, Function, slopes
from invert.core.priors import Space
from invert.core.problem import Problem
from invert.core.search.objective import TOLERANCE, Objective, Optimiser, Terms
from invert.core.search.scoring import step_on_trust

CENTRE = 10.0  # lmfit scales its steps by a parameter's value, so its variables are kept away from zero
_MOST_SETS = 1500  # lmfit starts at the optimum; if it needs more, it follows a ridge on which nothing changes
_UNDEFINED = 1e6  # as a residual: any step into a place where the model is undefined must fail


@dataclass(frozen=True)
class LeastSquares:
    """Unweighted, over the detected values. What is not determined is NaN here, and null in a result."""

    values: Array
    stderr: Array
    ssq: float


def least_squares(problem: Problem, optimiser: Optimiser, starts: Array) -> LeastSquares:
    """Rough values are taken as they were set, and so have no standard error."""
    if (exact := problem.nominal) is problem:
        return _solve(problem, optimiser, starts)
    columns = [problem.names.index(name) for name in exact.names]
    exact.space = Space([problem.space.parameters[column] for column in columns])
    found = _solve(exact, optimiser, starts[:, columns])
    values, stderr = problem.space.to_values(problem.space.start), np.full(len(problem.space), np.nan)
    values[columns], stderr[columns] = found.values, found.stderr
    return LeastSquares(values, stderr, found.ssq)


def _solve(problem: Problem, optimiser: Optimiser, starts: Array) -> LeastSquares:
    space = problem.space
    detected = np.concatenate([part.experiment.detected for part in problem.parts])
    observed = np.concatenate([part.experiment.observed for part in problem.parts])[detected]
    is_one_unit = len({part.experiment.units.as_read for part in problem.parts}) == 1
    level = max(part.level for part in problem.parts) if is_one_unit else _own_scatter(problem, starts)[detected]
    unknown = np.full(len(space), np.nan)
    if len(observed) < len(space):
        return LeastSquares(unknown, unknown, np.nan)

    def residuals(u: Array) -> Array:
        return (observed - problem.predict(u)[:, detected]) / level

    objective = Objective.of(problem, lambda u: Terms.of(residuals(u)))
    start = optimiser.refine(objective, starts, TOLERANCE).u[0]
    minimizer = Minimizer(residuals, start, space.bounds, problem.accuracy)
    fitted = minimizer.solve(ftol=1e-9, xtol=1e-11, gtol=None, max_nfev=_MOST_SETS // (len(space) + 1))
    u = minimizer.to_u(fitted.params)
    if problem.accuracy > ROUNDING:
        u = step_on_trust(objective, u)
    stderr = np.array([parameter.stderr or np.nan for parameter in fitted.params.values()]) * space.slope(u)
    ssq = float(np.sum(residuals(u[None]) ** 2) * level**2) if is_one_unit else np.nan
    return LeastSquares(space.to_values(u), stderr if len(observed) > len(space) else unknown, ssq)


def _own_scatter(problem: Problem, starts: Array) -> Array:
    """For each row, its experiment's least rms. Values in different units can be summed only on such scales."""
    predicted, each = problem.predict(starts), []
    for part, rows in zip(problem.parts, problem.slices, strict=True):
        misfits = part.experiment.violations(part.experiment.observed - predicted[:, rows])
        rms = np.sqrt(np.nanmin(np.mean(misfits**2, axis=1), initial=part.level**2))
        each.append(np.full(misfits.shape[1], max(rms, 1e-6 * part.level)))
    return np.concatenate(each)


class Minimizer(lmfit.Minimizer):
    """lmfit's minimiser on residuals that take a batch of sets. Its variables count in `unit`s from `start`."""

    def __init__(
        self, residuals: Function, start: Array, bounds: Bounds, accuracy: float, unit: Array | float = 1.0
    ) -> None:
        self._residuals, self._start, self._unit = residuals, start, unit
        self._bounds, self._accuracy = bounds, accuracy
        parameters = lmfit.Parameters()
        for number, (low, high) in enumerate(zip(*(CENTRE + (end - start) / unit for end in bounds), strict=True)):
            parameters.add(f"u{number}", CENTRE, min=low, max=high)
        super().__init__(self._at, parameters)

    def to_u(self, parameters: lmfit.Parameters) -> Array:
        return self._start + self._unit * (np.array([one.value for one in parameters.values()]) - CENTRE)

    def solve(self, **options: Any) -> lmfit.minimizer.MinimizerResult:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return self.least_squares(jac=self.jacobian, **options)

    def jacobian(self, parameters: lmfit.Parameters) -> Array:
        """In one call of the model, where lmfit would make one for each parameter, with a step that ignores noise."""
        u = self.to_u(parameters)[None]
        found = slopes(self._residuals, u, self._accuracy, self._bounds, central=self._accuracy > ROUNDING)[0].T
        return np.where(np.isfinite(found), found * self._unit, 0)

    def _at(self, parameters: lmfit.Parameters) -> Array:
        # lmfit could omit such points, but that would reward the step.
        values = self._residuals(self.to_u(parameters)[None])[0]
        return np.where(np.isfinite(values), values, _UNDEFINED)
