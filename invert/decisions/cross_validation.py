"""How well a model predicts stretches of its curves that it has not seen."""

import numpy as np
from scipy.special import logsumexp

from forward.argument import Array
from invert.core.curves import Curves
from invert.core.noise.posterior import Posterior
from invert.core.sampling.modes import Mode, find_modes
from invert.core.sampling.proposal import Mixture
from invert.core.search.multistart import Multistart

FOLDS = 8
_DRAWS = 500


def block_scores(posterior: Posterior, modes: list[Mode]) -> Array:
    """For each fold, the log density of its points given all the others.

    A fold is one unbroken stretch of every curve, scored jointly, so that correlated neighbours cannot vouch for each
    other point by point. The score is the ratio of two evidences, with and without the fold; both are estimated from
    the same importance draws.
    """
    random, scores = np.random.RandomState(posterior.problem.case.seed % 2**32), []
    folds = [_folds(part.curves) for part in posterior.problem.parts]
    for fold in range(FOLDS):
        rest = posterior.rows([np.flatnonzero(numbers != fold) for numbers in folds])
        without = find_modes(rest, np.array([mode.centre for mode in modes]), Multistart())
        proposal = Mixture.at_modes(modes).blend(Mixture.at_modes(without), 0.5)
        draws = proposal.draw(_DRAWS * (4 if posterior.problem.is_cheap else 1), random)
        density = proposal.log_density(draws)
        scores.append(logsumexp(posterior(draws) - density) - logsumexp(rest(draws) - density))
    return np.array(scores)


def _folds(curves: Curves) -> Array:
    first, counts, _ = curves.replicates
    if curves.scattered:
        return np.arange(len(curves.number)) % FOLDS
    curve = curves.number[first]
    place = np.arange(len(first)) - np.searchsorted(curve, curve)
    return np.repeat((FOLDS * place // np.bincount(curve)[curve] + curve) % FOLDS, counts)
