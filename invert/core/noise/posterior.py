"""The log posterior of a problem under a named noise model, whose parameters are inferred with the rest."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from forward.argument import Array
from invert.core.noise.density import Density
from invert.core.noise.errors import Errors, Noise
from invert.core.priors import Space
from invert.core.problem import ELEMENTS_AT_ONCE, Part, Problem
from invert.core.search.objective import Terms
from invert.core.spikes import SpikePrior

_POOLED_FROM = 4  # with this many experiments, too little is known of each to give it a noise shape of its own


def errors_of(parts: Sequence[Part], noises: Sequence[Noise]) -> list[Errors]:
    return [Errors(noise, part, len(parts) >= _POOLED_FROM) for noise, part in zip(noises, parts, strict=True)]


class Posterior(Density):
    """Its coordinates are those of the problem, followed by those of the noise."""

    def __init__(
        self, problem: Problem, noises: Sequence[Noise], first_fit: Array, spikes: SpikePrior | None = None
    ) -> None:
        self.errors = errors_of(problem.parts, noises)
        values = problem.space.by_name(first_fit[None])
        found = {p.name: p for errors in self.errors for p in errors.parameters(errors.part.predict(values)[0])}
        super().__init__(problem, Space([*problem.space.parameters, *found.values()]), spikes or SpikePrior(problem))

    def given(self, predicted: Array, u: Array) -> Array:
        total, values = np.zeros(len(u)), self.space.by_name(u)
        for errors, rows in zip(self.errors, self.problem.slices, strict=True):
            w, log_scale = errors.terms(predicted[:, rows], values)
            total -= np.einsum("ij,ij->i", w, w) / 2 + log_scale.sum(axis=1) * (w.shape[1] // log_scale.shape[1])
        return total

    def likelihood_terms(self, u: Array) -> Terms:
        w, log_scale = np.empty((2, len(u), self.problem.size))
        for sets, rows, *terms in self._chunks(u):
            w[sets, rows], log_scale[sets, rows] = terms
        return Terms.of(w, log_scale)

    def whitened(self, predicted: Array, at: Array) -> Array:
        values = self.space.by_name(at[None])
        pairs = zip(self.errors, self.problem.slices, strict=True)
        return np.hstack([errors.terms(predicted[:, rows], values)[0] for errors, rows in pairs])

    def rows(self, indexes: Sequence[Array]) -> Posterior:
        """The posterior from only these rows, over the same parameters."""
        subset = copy.copy(self)
        subset.problem = subset.evaluated = self.problem.rows(indexes)
        subset.errors = errors_of(
            subset.problem.parts,
            [errors.noise for errors, index in zip(self.errors, indexes, strict=True) if len(index)],
        )
        return subset

    def _chunks(self, u: Array) -> Iterator[tuple[slice, slice, Array, Array]]:
        values = self.space.by_name(u)
        for errors, rows in zip(self.errors, self.problem.slices, strict=True):
            step = max(1, ELEMENTS_AT_ONCE // (rows.stop - rows.start))
            for first in range(0, len(u), step):
                sets = slice(first, first + step)
                some = {name: column[sets] for name, column in values.items()}
                with np.errstate(all="ignore"):
                    terms = errors.terms(errors.part.predict(some), some)
                yield sets, rows, *terms
