"""What an engine needs of a posterior, whichever way its likelihood is formed."""

from abc import ABC, abstractmethod

import numpy as np

from forward.argument import Array
from invert.core.derivatives import Function
from invert.core.priors import Space
from invert.core.problem import ELEMENTS_AT_ONCE, Problem
from invert.core.search.objective import Objective, Terms
from invert.core.spikes import SpikePrior


class Density(ABC):
    """The coordinates of `space` begin with those of the problem. All methods take whole batches of sets.

    Predictions are those of `evaluated`, which has the rows of the problem at which the likelihood needs the model.
    """

    def __init__(self, problem: Problem, space: Space, spikes: SpikePrior) -> None:
        self.problem = self.evaluated = problem
        self.space, self.spikes = space, spikes
        self.evaluations = self.undefined = 0

    @abstractmethod
    def likelihood_terms(self, u: Array) -> Terms: ...

    @abstractmethod
    def whitened(self, predicted: Array, at: Array) -> Array:
        """These predictions against the data, in standard errors, under the noise of the set `at`."""

    @abstractmethod
    def given(self, predicted: Array, u: Array) -> Array:
        """The log likelihood of the sets `u`, whose predictions these are."""

    def __call__(self, u: Array, predict: Function | None = None) -> Array:
        """The log posterior up to a constant; -inf outside the bounds and where the model is undefined."""
        inside = self.space.contains(u)
        result = np.full(len(u), -np.inf)
        result[inside] = self.log_likelihood(u[inside], predict) + self.log_prior(u[inside])
        return result

    def log_likelihood(self, u: Array, predict: Function | None = None) -> Array:
        """`predict` may stand in for the model."""
        total, columns = np.empty(len(u)), len(self.problem.space)
        step = max(1, ELEMENTS_AT_ONCE // max(rows.stop - rows.start for rows in self.evaluated.slices))
        with np.errstate(all="ignore"):
            for first in range(0, len(u), step):
                some = u[first : first + step]
                total[first : first + step] = self.given((predict or self.evaluated.predict)(some[:, :columns]), some)
        return self._counted(total)

    def at(self, u: Array, predicted: Array) -> Array:
        """The log posterior of sets within the bounds, whose predictions are known."""
        with np.errstate(all="ignore"):
            return self._counted(self.given(predicted, u)) + self.log_prior(u)

    def log_prior(self, u: Array) -> Array:
        if not len(u) or (self.space.is_flat and not self.spikes.watched):
            return np.zeros(len(u))
        w, rest = self.space.prior_terms(u)
        return Terms.of(w).joined(self.spikes.terms(u), rest).value

    @property
    def objective(self) -> Objective:
        """The log posterior, for an optimiser."""

        def terms(u: Array) -> Terms:
            return self.likelihood_terms(u).joined(*self.space.prior_terms(u)).joined(self.spikes.terms(u))

        return Objective(terms, self.space, self.problem.accuracy, self.problem.is_cheap)

    @property
    def likelihood(self) -> Objective:
        """What the best fit maximises. A rough value or an earlier fit is a measurement, and so is part of it."""

        def terms(u: Array) -> Terms:
            return self.likelihood_terms(u).joined(self.space.measured_terms(u)).joined(self.spikes.terms(u))

        return Objective(terms, self.space, self.problem.accuracy, self.problem.is_cheap)

    def complete(self, u: Array) -> Array:
        """Add the starts of any further coordinates to sets of the problem's."""
        return np.hstack([u, np.tile(self.space.start[u.shape[1] :], (len(u), 1))])

    def _counted(self, log_likelihoods: Array) -> Array:
        """A NaN would abort emcee."""
        undefined = ~np.isfinite(log_likelihoods)
        self.evaluations += len(undefined)
        self.undefined += int(undefined.sum())
        return np.where(undefined, -np.inf, log_likelihoods)
