"""The log posterior of a problem under a noise model, for whole batches of parameter sets."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from forward.argument import Array
from invert.core.noise.errors import Errors, Noise
from invert.core.priors import Space
from invert.core.problem import ELEMENTS_AT_ONCE, Part, Problem

_POOLED_FROM = 4  # with this many experiments, too little is known of each to give it a noise shape of its own


def errors_of(parts: Sequence[Part], noises: Sequence[Noise]) -> list[Errors]:
    return [Errors(noise, part, len(parts) >= _POOLED_FROM) for noise, part in zip(noises, parts, strict=True)]


class Posterior:
    """Its coordinates are those of the problem, followed by those of the noise."""

    def __init__(self, problem: Problem, noises: Sequence[Noise], first_fit: Array) -> None:
        self.problem, self.errors = problem, errors_of(problem.parts, noises)
        self.evaluations = self.undefined = 0
        values = problem.space.by_name(first_fit[None])
        found = {p.name: p for errors in self.errors for p in errors.parameters(errors.part.predict(values)[0])}
        self.space = Space([*problem.space.parameters, *found.values()])

    @property
    def noise_name(self) -> str:
        return ", ".join(dict.fromkeys(errors.noise.name for errors in self.errors))

    def complete(self, u: Array) -> Array:
        """Add the noise's starts to sets of the problem's coordinates."""
        return np.hstack([u, np.tile(self.space.start[u.shape[1] :], (len(u), 1))])

    def __call__(self, u: Array) -> Array:
        """The log posterior up to a constant; -inf outside the bounds and where the model is undefined."""
        inside = self.space.contains(u)
        result = np.full(len(u), -np.inf)
        result[inside] = self.log_likelihood(u[inside])
        if not self.space.is_flat:
            w, log_scale = self.space.prior_terms(u[inside])
            result[inside] -= (w**2 / 2 + log_scale).sum(axis=1)
        return result

    def log_likelihood(self, u: Array) -> Array:
        total = np.zeros(len(u))
        for sets, _, w, log_scale in self._chunks(u):
            total[sets] -= np.einsum("ij,ij->i", w, w) / 2 + log_scale.sum(axis=1) * (w.shape[1] // log_scale.shape[1])
        undefined = ~np.isfinite(total)
        self.evaluations += len(u)
        self.undefined += int(undefined.sum())
        return np.where(undefined, -np.inf, total)

    def likelihood_terms(self, u: Array) -> tuple[Array, Array]:
        w, log_scale = np.empty((2, len(u), self.problem.size))
        for sets, rows, *terms in self._chunks(u):
            w[sets, rows], log_scale[sets, rows] = terms
        return w, log_scale

    def terms(self, u: Array) -> tuple[Array, Array]:
        w, log_scale = zip(self.likelihood_terms(u), self.space.prior_terms(u), strict=True)
        return np.hstack(w), np.hstack(log_scale)

    def rows(self, indexes: Sequence[Array]) -> Posterior:
        """The posterior from only these rows, over the same parameters."""
        subset = copy.copy(self)
        subset.problem = self.problem.rows(indexes)
        subset.errors = errors_of(subset.problem.parts, [errors.noise for errors in self.errors])
        return subset

    def _chunks(self, u: Array) -> Iterator[tuple[slice, slice, Array, Array]]:
        values, end = self.space.by_name(u), 0
        for errors in self.errors:
            size = len(errors.part.experiment.observed)
            rows, end, step = slice(end, end + size), end + size, max(1, ELEMENTS_AT_ONCE // size)
            for first in range(0, len(u), step):
                sets = slice(first, first + step)
                some = {name: column[sets] for name, column in values.items()}
                with np.errstate(all="ignore"):
                    terms = errors.terms(errors.part.predict(some), some)
                yield sets, rows, *terms
