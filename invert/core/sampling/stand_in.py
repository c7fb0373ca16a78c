"""A cheap stand-in for a costly posterior, used only as long as it is shown to be the same.

It interpolates the model where that can be trusted, and runs its rough mode elsewhere. In the end, draws are checked
against the exact posterior.
"""

from abc import ABC, abstractmethod
from contextlib import nullcontext
from functools import cached_property

import numpy as np

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.noise.density import Density
from invert.core.sampling.interpolant import Interpolant

_TOLERANCE = 0.03  # in the log density; that moves a quantile by about a hundredth of a standard deviation
_RIPPLE, _WIDEST_TOLERANCE = 0.1, 0.12  # of a solver's error, the share that changes from one set to the next
# Beyond these, interpolating costs more than running the model.
_MOST_SETS, _MOST_ROWS, _MOST_PARAMETERS = 420, 3000, 10
_LONG_CURVE = 250  # rows, for which even a closed form costs more than interpolating
_RUNS_PER_PARAMETER, _FEWEST_PER_PARAMETER = 20, 12  # that are made to learn a narrow posterior, and that are needed
_IRRELEVANT = 40.0  # drop in the log likelihood, beyond which a run would only bend the interpolant
_LEARNED, _USELESS = 0.02, 0.6  # shares of the sets for which the model still has to be run
_MOST_BATCHES = 200  # of runs that are kept to learn from
_FIRST_CHECKED, _MOST_CHECKED = 16, 80  # draws: at first, and in all if there is any doubt


class Target(ABC):
    """A log density. It changes only in `learn` and `check`, so between those a chain has one target."""

    evaluations = 0
    runs_to_learn_from = 0

    @abstractmethod
    def __call__(self, u: Array) -> Array: ...

    def learn(self) -> None:
        return

    def check(self, draws: Array) -> bool:
        return True


class StandIn(Target):
    def __init__(self, posterior: Density, peak: Array) -> None:
        self.posterior, self._peak = posterior, peak
        problem = posterior.evaluated
        self._is_exact = problem.size <= _LONG_CURVE and all(part.is_closed_form for part in problem.parts)
        self._learns = not self._is_exact and problem.size <= _MOST_ROWS and len(problem.space) <= _MOST_PARAMETERS
        self._is_rough = not self._is_exact and self._may_be_rough()
        self._runs: list[tuple[Array, Array]] = []
        self._interpolant: Interpolant | None = None
        self._asked = self._run = 0  # since it last learned
        self.runs_to_learn_from = _RUNS_PER_PARAMETER * (len(problem.space) + 1) if self._learns else 0

    def __call__(self, u: Array) -> Array:
        self.evaluations += len(u)
        return self.posterior(u, self._predict)

    def predict(self, u: Array) -> Array:
        self.evaluations += len(u)
        return self._predict(u[:, : len(self.posterior.problem.space)])

    def predict_experiment(self, u: Array, number: int) -> Array:
        """Never interpolated. It counts as its share of an evaluation."""
        problem = self.posterior.evaluated
        self.evaluations += len(u) // len(problem.parts)
        with roughly() if self._is_rough else nullcontext():
            return problem.parts[number].predict(self.posterior.space.by_name(u))

    def learn(self) -> None:
        """From the latest runs of the model, and some of the earlier ones. It gives up where it spares few runs."""
        is_complete = self._interpolant is not None and len(self._runs[0][0]) > _MOST_SETS / 2
        if is_complete and self._run > _USELESS * self._asked:
            self._interpolant, self._learns = None, False
        if not self._learns or self._run <= _LEARNED * self._asked:
            return
        self._asked = self._run = 0
        u, predicted = (np.vstack(parts) for parts in zip(*self._runs, strict=True))
        heights = self._log_likelihood(predicted)
        useful = np.flatnonzero(heights > np.nanmax(heights) - _IRRELEVANT - 2 * u.shape[1])
        useful = useful[np.sort(np.unique(u[useful], axis=0, return_index=True)[1])]
        useful = useful[np.unique(np.linspace(0, len(useful) - 1, min(len(useful), _MOST_SETS)).astype(int))]
        self._runs = [(u[useful], predicted[useful])]
        if len(useful) > _FEWEST_PER_PARAMETER * u.shape[1]:
            self._interpolant = Interpolant(u[useful], predicted[useful], self._log_likelihood, self._tolerance)

    def check(self, draws: Array) -> bool:
        """Whether it held at these draws. If not, it is the exact posterior from now on."""
        if self._is_exact or self._holds_at(draws):
            return True
        self._is_exact, self._is_rough, self._learns, self._interpolant = True, False, False, None
        return False

    @cached_property
    def _at_the_peak(self) -> Array:
        problem = self.posterior.evaluated
        return problem.predict(self._peak[None, : len(problem.space)])

    @cached_property
    def _tolerance(self) -> float:
        """There is no need to follow a solver's ripple."""
        problem, rng = self.posterior.evaluated, np.random.default_rng(0)
        ripple = _RIPPLE * problem.accuracy * self._at_the_peak * rng.standard_normal((16, problem.size))
        felt = np.nan_to_num(np.std(self._log_likelihood(self._at_the_peak + ripple)))
        return float(np.clip(felt, _TOLERANCE, _WIDEST_TOLERANCE))

    def _may_be_rough(self) -> bool:
        """Not if the rough mode blurs what the data can see, even at the peak."""
        problem, exact = self.posterior.evaluated, self._at_the_peak
        with roughly():
            rough = problem.predict(self._peak[None, : len(problem.space)])
        return bool(np.ptp(self._log_likelihood(np.vstack([rough, exact]))) < self._tolerance)

    def _holds_at(self, draws: Array) -> bool:
        """By the rms difference from the exact log density."""

        def error(count: int) -> float:
            some = draws[np.linspace(0, len(draws) - 1, count).astype(int)]
            return float(np.std(self(some) - self.posterior(some)))

        return error(_FIRST_CHECKED) < self._tolerance / 6 or error(_MOST_CHECKED) < 2 * self._tolerance

    def _predict(self, u: Array) -> Array:
        problem = self.posterior.evaluated
        if self._is_exact:
            return problem.predict(u)
        if self._interpolant:
            predicted, is_trusted = self._interpolant(u)
        else:
            predicted, is_trusted = np.empty((len(u), problem.size)), np.zeros(len(u), bool)
        self._asked, self._run = self._asked + len(u), self._run + int((~is_trusted).sum())
        if not is_trusted.all():
            with roughly() if self._is_rough else nullcontext():
                predicted[~is_trusted] = problem.predict(u[~is_trusted])
            if self._learns and len(self._runs) < _MOST_BATCHES:
                self._runs.append((u[~is_trusted], predicted[~is_trusted]))
        return predicted

    def _log_likelihood(self, predicted: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.posterior.given(predicted, np.tile(self._peak, (len(predicted), 1)))
