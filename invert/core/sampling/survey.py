"""Every point that was tried, as one importance sample from all the proposals so far."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from forward.argument import Array
from invert.core.sampling.learning import Weighted, learned, most_components, with_tails
from invert.core.sampling.proposal import Mixture, Random
from invert.core.sampling.terrain import Terrain

LogDensity = Callable[[Array], Array]

_POINTS, _MOST_KEPT = 1500, 6000  # that a mixture is fitted to, and that are kept for the next
_TYPICAL = 300
_WELL_DOWN, _NEGLIGIBLE = 3.5, 8.5  # drops in the log density below the typical one
_NEGLECTED = 1.7  # log ratio of posterior to proposal, above the usual one
_FRESH_SHARES = (0.08, 0.3)  # of untried components, in a proposal that is to last and in one that explores
_KEPT_SHARE = 0.04  # of the peaks that the search found, so that none is ever lost


class Tried(NamedTuple):
    points: Array
    values: Array  # the log density
    ratios: Array  # the log of the density over the proposal's


class Survey:
    def __init__(self, density: LogDensity, peaks: Mixture, terrain: Terrain | None, random: Random) -> None:
        self.density, self.proposal, self.evaluations, self.most_scouted = density, peaks, 0, 0
        self._peaks, self._core, self._terrain, self._random = peaks, peaks, terrain, random
        self._earlier: list[tuple[Mixture, float]] = []  # proposals, with the number of draws from each
        self._batches = [Tried(np.empty((0, peaks.dimension)), np.empty(0), np.empty(0))]
        self._fresh, self._drawn, self._inherited = peaks, 0, 0  # of the present proposal, and points from earlier ones
        self._log_earlier = np.empty(0)  # at the points that were there before the last batches

    def extend(self, count: int) -> Tried:
        """Draws from the proposal, less those that the posterior rules out."""
        points = self.proposal.draw(count, self._random)
        values = self.density(points)
        points, values = points[np.isfinite(values)], values[np.isfinite(values)]
        self._drawn, self.evaluations = self._drawn + count, self.evaluations + count
        self._batches.append(Tried(points, values, values - self.proposal.log_density(points)))
        return self._batches[-1]

    @property
    def size(self) -> int:
        return sum(len(batch.points) for batch in self._batches)

    def efficiency(self) -> float:
        """What a draw from the proposal is worth, against one from the posterior."""
        tried, log_weights = self._weighed()
        log_evidence = logsumexp(log_weights)
        return float(np.exp(-logsumexp(log_weights + tried.ratios - 2 * log_evidence))) if self.size else 0.0

    def resampled(self, count: int) -> Tried:
        """Distinct points if there are enough, in no order: close to the posterior, and a little wider."""
        tried, log_weights = self._weighed()
        chosen = np.resize(np.argsort(-log_weights - self._random.gumbel(size=len(log_weights)))[:count], count)
        self._random.shuffle(chosen)
        return Tried(*(part[chosen] for part in tried))

    def scout(self) -> Array:
        """Points beyond all that were tried, which matter and which the proposal neglects."""
        if not self._terrain:
            return np.empty((0, self._peaks.dimension))
        typical, (tried, _) = self.resampled(min(_TYPICAL, self.size // 4 + 1)), self._weighed()
        level, usual = np.median(typical.values), np.median(typical.ratios)
        points, values = self._terrain.beyond(tried.points[tried.values > level - _WELL_DOWN])
        dimension = self._peaks.dimension  # a refitted point lies above a typical one by half of this
        is_neglected = values - self.proposal.log_density(points) > usual + _NEGLECTED + dimension / 10
        found = points[is_neglected & (values > level - _NEGLIGIBLE + dimension / 2)]
        self.most_scouted = max(self.most_scouted, len(found))
        return found

    def adapt(self, strays: Array, explores: bool) -> None:
        """`strays` are neglected points that were found in another way. A proposal that `explores` dwells on them."""
        tried, log_weights = self._weighed()
        # A few points must not decide everything.
        weights = softmax(np.minimum(log_weights, np.sort(log_weights)[-2 * self._peaks.dimension :][0]))
        log_neglect = np.log(weights + 1e-300) + np.minimum(tried.ratios - weights @ tried.ratios, 5)
        chance = np.minimum(max(_POINTS, 100 * self._peaks.dimension) * (weights + softmax(log_neglect)) / 2, 1)
        taken = self._random.random_sample(len(chance)) < chance
        sample = Weighted(tried.points[taken], tried.values[taken], weights[taken] / chance[taken])
        neglected = np.argsort(-log_neglect - self._random.gumbel(size=len(chance)))[
            : most_components(self._peaks.dimension) // 3
        ]
        places = np.vstack(
            [self._random.permutation(strays)[: most_components(self._peaks.dimension)], tried.points[neglected]]
        )
        fresh = self._terrain.about(places) if self._terrain else self._core.moved_to(places)
        self._core = learned(self._core.blend(self._fresh, 0.25).blend(fresh, 0.25), sample)
        self._fresh = fresh

        self._earlier += [(self.proposal, self._drawn)] if self._drawn else []
        share = min(_MOST_KEPT / len(log_weights), 1)
        kept = self._random.random_sample(len(log_weights)) < share
        self._earlier = [(proposal, count * share) for proposal, count in self._earlier]
        self._log_earlier, self._drawn = (tried.values - log_weights)[kept] + np.log(share), 0
        tried, self._inherited = Tried(*(part[kept] for part in tried)), int(kept.sum())
        self.proposal = with_tails(self._core).blend(fresh, _FRESH_SHARES[explores]).blend(self._peaks, _KEPT_SHARE)
        self._batches = [tried._replace(ratios=tried.values - self.proposal.log_density(tried.points))]

    def _weighed(self) -> tuple[Tried, Array]:
        """Each point's log weight is its density over that of all the proposals together."""
        tried = Tried(*map(np.concatenate, zip(*self._batches, strict=True)))
        if self._drawn > 3 * _MOST_KEPT and self._earlier:  # a long run says enough by itself
            tried = Tried(*(part[self._inherited :] for part in tried))
            self._earlier, self._log_earlier = [], np.empty(0)
        new, log_earlier = tried.points[len(self._log_earlier) :], -np.inf
        for proposal, count in self._earlier:
            log_earlier = np.logaddexp(log_earlier, np.log(count) + proposal.log_density(new))
        self._batches, self._log_earlier = [tried], np.append(self._log_earlier, np.broadcast_to(log_earlier, len(new)))
        return tried, -np.logaddexp(
            self._log_earlier - tried.values, (np.log(self._drawn) if self._drawn else -np.inf) - tried.ratios
        )
