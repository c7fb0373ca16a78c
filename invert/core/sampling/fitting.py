"""Fitting a mixture to an importance sample, so that the ratio of posterior to mixture varies as little as it can."""

from typing import NamedTuple

import numpy as np

from forward.argument import Array
from invert.core.sampling.proposal import Mixture

_SHAPE_STEPS, _WEIGHT_STEPS = 2, 9  # weights are cheap to fit, and shapes are not
_TILT = 0.7  # power of the ratio of posterior to mixture: 0 is plain maximum likelihood, and 1 the least variance
_DAMPING = 0.8  # of a step in the weights, which would otherwise oscillate
_LEAST_CONTRIBUTION = 2e-5  # of a component, to the mean squared responsibility
_INFLATION = 1.15  # of a covariance, since a proposal had better be too wide than too narrow


class Weighted(NamedTuple):
    """A sample of the posterior, with the log density at each point."""

    points: Array
    values: Array
    weights: Array


def most_components(dimension: int) -> int:
    """Among many parameters a component is dear, and a sample can shape only a few."""
    return min(max(500 // dimension, 8), 70)


def fitted(mixture: Mixture, sample: Weighted) -> Mixture:
    sample = sample._replace(weights=sample.weights / sample.weights.sum())
    for _ in range(_SHAPE_STEPS):
        mixture = _improved(mixture, sample)
    return mixture


def _improved(mixture: Mixture, sample: Weighted) -> Mixture:
    """Expectation-maximisation (Cappé et al. 2008), tilted towards points where the posterior outweighs the mixture."""
    densities = mixture.log_parts(sample.points)
    top = densities.max(axis=0)
    densities, shares = np.exp(np.maximum(densities - top, -200)), mixture.weights
    for _ in range(_WEIGHT_STEPS):
        total = shares @ densities
        log_ratios = sample.values - top - np.log(total)
        # The limits keep a few points from deciding everything.
        weights = sample.weights * np.exp(_TILT * np.clip(log_ratios - sample.weights @ log_ratios, -5, 3))
        shares = shares * (densities @ (weights / total)) ** _DAMPING
        shares = shares / shares.sum() + 1e-12
    # A light component that stands alone contributes more than a heavy one among many.
    contributions = shares**2 * ((densities / total) ** 2 @ weights) / weights.sum()
    count = min(most_components(mixture.dimension), (contributions > _LEAST_CONTRIBUTION).sum())
    kept = np.argsort(-contributions)[:count]

    memberships = shares[kept, None] * densities[kept]
    memberships *= weights / memberships.sum(axis=0)
    memberships /= memberships.sum(axis=1, keepdims=True)
    origin, dimension = sample.weights @ sample.points, mixture.dimension
    offsets = sample.points - origin
    means = memberships @ offsets
    moments = memberships @ (offsets[:, :, None] * offsets[:, None]).reshape(len(offsets), -1)
    scatter = moments.reshape(-1, dimension, dimension) - means[:, :, None] * means[:, None]
    # The old shape is a prior, worth three points for each of its numbers.
    points = 1 / np.einsum("kn,kn->k", memberships, memberships)
    step = points / (points + 3 * dimension * (dimension + 3) / 2)
    centres, covariances = mixture.centres[kept], mixture.covariances[kept]
    return Mixture(
        shares[kept],
        centres + step[:, None] * (origin + means - centres),
        covariances + step[:, None, None] * (_INFLATION * scatter - covariances),
    )
