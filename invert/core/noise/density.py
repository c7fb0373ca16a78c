"""What the search and the sampler need of a posterior, whichever way its likelihood is formed."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from forward.argument import Array
from invert.core.priors import Space
from invert.core.problem import ELEMENTS_AT_ONCE, Problem
from invert.core.search.climb import Terms


class Density(ABC):
    """The coordinates of `space` begin with those of the problem. All methods take whole batches of sets."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self.problem, self.space = problem, space
        self.evaluations = self.undefined = 0

    @abstractmethod
    def likelihood_terms(self, u: Array) -> Terms: ...

    @abstractmethod
    def whitened(self, predicted: Array, at: Array) -> Array:
        """These predictions against the data, in standard errors, under the noise of the set `at`."""

    @abstractmethod
    def given(self, predicted: Array, u: Array) -> Array:
        """The log likelihood of the sets `u`, whose predictions these are."""

    def __call__(self, u: Array, predict: Callable[[Array], Array] | None = None) -> Array:
        """The log posterior up to a constant; -inf outside the bounds and where the model is undefined."""
        inside = self.space.contains(u)
        result = np.full(len(u), -np.inf)
        result[inside] = self.log_likelihood(u[inside], predict)
        if not self.space.is_flat:
            w, rest = self.space.prior_terms(u[inside])
            result[inside] -= (w**2).sum(axis=1) / 2 + rest[:, 0]
        return result

    def log_likelihood(self, u: Array, predict: Callable[[Array], Array] | None = None) -> Array:
        """`predict` may stand in for the problem's own."""
        total, columns = np.empty(len(u)), len(self.problem.space)
        step = max(1, ELEMENTS_AT_ONCE // max(rows.stop - rows.start for rows in self.problem.slices))
        with np.errstate(all="ignore"):
            for first in range(0, len(u), step):
                some = u[first : first + step]
                total[first : first + step] = self.given((predict or self.problem.predict)(some[:, :columns]), some)
        undefined = ~np.isfinite(total)
        self.evaluations += len(u)
        self.undefined += int(undefined.sum())
        return np.where(undefined, -np.inf, total)

    def terms(self, u: Array) -> Terms:
        (w, log_scale, rest), (prior_w, prior_rest) = self.likelihood_terms(u), self.space.prior_terms(u)
        log_scale = np.hstack([np.broadcast_to(log_scale, w.shape), np.zeros(prior_w.shape)])
        return Terms(np.hstack([w, prior_w]), log_scale, rest + prior_rest)

    def complete(self, u: Array) -> Array:
        """Add the starts of any further coordinates to sets of the problem's."""
        return np.hstack([u, np.tile(self.space.start[u.shape[1] :], (len(u), 1))])
