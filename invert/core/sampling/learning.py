"""Fitting a mixture to a posterior, so that the ratio of the two varies as little as it can."""

from typing import NamedTuple

import numpy as np

from forward.argument import Array
from invert.core.sampling.proposal import Mixture

_LEAST_WORTH = 2e-5
_RESHAPINGS, _WEIGHINGS = 2, 9
_LEVELLING = 0.55
_WIDE_SHARE = 0.12


class Weighted(NamedTuple):
    """A sample of the posterior, with the log density at each point."""

    points: Array
    values: Array
    weights: Array


def most_components(dimension: int) -> int:
    """Among many parameters a component is dear, and a sample can shape only a few."""
    return min(max(500 // dimension, 8), 70)


def learned(candidates: Mixture, sample: Weighted) -> Mixture:
    sample = sample._replace(weights=sample.weights / sample.weights.sum())
    whole = (
        np.atleast_2d(np.cov(sample.points.T, aweights=sample.weights, bias=True)) + 1e-3 * candidates.covariances[0]
    )
    centres = np.tile(sample.weights @ sample.points, (2, 1))
    mixture = candidates.blend(Mixture(np.ones(2), centres, np.array([whole, 3 * whole])), 0.1)
    for _ in range(_RESHAPINGS):
        mixture = _improved(mixture, sample)
    return mixture


def with_tails(mixture: Mixture) -> Mixture:
    """Light components, which hold the ends of intervals, get more than their share. Wide copies find new ground."""
    heaviest = np.argsort(-mixture.weights)[: most_components(mixture.dimension) * 2 // 5]
    wide = Mixture(mixture.weights[heaviest], mixture.centres[heaviest], 4 * mixture.covariances[heaviest])
    return Mixture(mixture.weights**_LEVELLING, mixture.centres, mixture.covariances).blend(wide, _WIDE_SHARE)


def _improved(mixture: Mixture, sample: Weighted) -> Mixture:
    """Expectation-maximisation, in which a point counts for more where the posterior outweighs the mixture."""
    parts = mixture.log_parts(sample.points)
    top = parts.max(axis=0)
    parts, shares = np.exp(np.maximum(parts - top, -200)), mixture.weights
    for _ in range(_WEIGHINGS):
        total = shares @ parts
        ratios = sample.values - top - np.log(total)
        stress = sample.weights * np.exp(0.7 * np.clip(ratios - sample.weights @ ratios, -5, 3))
        shares = shares * (parts @ (stress / total)) ** 0.8
        shares = shares / shares.sum() + 1e-12
    # A light component that stands alone is worth more than a heavy one among many.
    worth = shares**2 * ((parts / total) ** 2 @ stress) / stress.sum()
    kept = np.argsort(-worth)[: min(most_components(mixture.dimension), (worth > _LEAST_WORTH).sum())]
    owned = shares[kept, None] * parts[kept]
    owned *= stress / owned.sum(axis=0)
    owned /= owned.sum(axis=1, keepdims=True)
    offsets = sample.points - (origin := sample.weights @ sample.points)
    means, dimension = owned @ offsets, mixture.dimension
    moments = owned @ (offsets[:, :, None] * offsets[:, None]).reshape(len(offsets), -1)
    scatter = moments.reshape(-1, dimension, dimension) - means[:, :, None] * means[:, None]
    # A component keeps its shape unless many points speak against it.
    trust = 1 / (1 + 1.5 * dimension * (dimension + 3) * np.einsum("kn,kn->k", owned, owned))
    centres, covariances = mixture.centres[kept], mixture.covariances[kept]
    return Mixture(
        shares[kept],
        centres + trust[:, None] * (origin + means - centres),
        covariances + trust[:, None, None] * (1.15 * scatter - covariances),
    )
