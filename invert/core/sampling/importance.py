"""Every point that was tried, as one importance sample from all the proposals so far (Cornuet et al. 2012)."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from forward.argument import Array
from invert.core.sampling.proposal import Mixture, Random

LogDensity = Callable[[Array], Array]

_MOST_KEPT = 6000  # points from one proposal to the next; each costs a density under every later proposal


class Tried(NamedTuple):
    points: Array
    values: Array  # the log density
    log_ratios: Array  # of the density to the present proposal's

    @classmethod
    def joined(cls, *batches: Tried) -> Tried:
        return cls(*map(np.concatenate, zip(*batches, strict=True)))

    def rows(self, index: Array | slice) -> Tried:
        return Tried(*(part[index] for part in self))


class ImportanceSample:
    def __init__(self, density: LogDensity, proposal: Mixture, random: Random) -> None:
        self.density, self.proposal, self._random = density, proposal, random
        self.evaluations = 0
        self._batches = [Tried(np.empty((0, proposal.dimension)), np.empty(0), np.empty(0))]
        self._drawn = 0  # from the present proposal
        self._earlier: list[tuple[Mixture, float]] = []  # proposals, with the number of draws from each
        self._log_earlier = np.empty(0)  # the sum of their densities, at the points where it is known so far

    def __len__(self) -> int:
        return sum(len(batch.points) for batch in self._batches)

    def extend(self, count: int) -> Tried:
        """Draws from the proposal, less those that the posterior rules out."""
        points = self.proposal.draw(count, self._random)
        values = self.density(points)
        points, values = points[np.isfinite(values)], values[np.isfinite(values)]
        self._drawn, self.evaluations = self._drawn + count, self.evaluations + count
        self._batches.append(Tried(points, values, values - self.proposal.log_density(points)))
        return self._batches[-1]

    def weighted(self) -> tuple[Tried, Array]:
        """All points. The log weight of each is its density over that of all the proposals together."""
        tried = Tried.joined(*self._batches)
        new = tried.points[len(self._log_earlier) :]
        log_earlier = np.full(len(new), -np.inf)
        for proposal, count in self._earlier:
            log_earlier = np.logaddexp(log_earlier, np.log(count) + proposal.log_density(new))
        self._batches, self._log_earlier = [tried], np.append(self._log_earlier, log_earlier)
        log_present = (np.log(self._drawn) if self._drawn else -np.inf) - tried.log_ratios
        return tried, -np.logaddexp(self._log_earlier - tried.values, log_present)

    def efficiency(self) -> float:
        """The effective sample size of one draw from the present proposal."""
        tried, log_weights = self.weighted()
        return float(np.exp(2 * logsumexp(log_weights) - logsumexp(log_weights + tried.log_ratios)))

    def resampled(self, count: int) -> Tried:
        """Without replacement if there are enough, in no order: close to the posterior, and a little wider."""
        tried, log_weights = self.weighted()
        chosen = np.resize(np.argsort(-log_weights - self._random.gumbel(size=len(log_weights)))[:count], count)
        self._random.shuffle(chosen)
        return tried.rows(chosen)

    def switch_to(self, proposal: Mixture) -> None:
        tried, log_weights = self.weighted()
        share = min(_MOST_KEPT / len(log_weights), 1)
        kept = self._random.random_sample(len(log_weights)) < share
        used = [*self._earlier, (self.proposal, self._drawn)]
        self._earlier = [(one, count * share) for one, count in used if count]
        self._log_earlier = (tried.values - log_weights)[kept] + np.log(share)
        self.proposal, self._drawn, tried = proposal, 0, tried.rows(kept)
        self._batches = [tried._replace(log_ratios=tried.values - proposal.log_density(tried.points))]
