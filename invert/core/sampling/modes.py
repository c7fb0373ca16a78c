"""The peaks of a posterior, each with its Gaussian approximation."""

from dataclasses import dataclass

import numpy as np

from forward.argument import Array
from invert.core.noise.density import Density
from invert.core.search.climb import Terms, climb, score

_ITERATIONS = 40  # the starts are optima of a like objective
_NEGLIGIBLE = 14.0  # e-folds of mass below the heaviest peak


@dataclass(frozen=True, eq=False)
class Mode:
    centre: Array
    covariance: Array
    log_density: float

    @property
    def log_mass(self) -> float:
        return self.log_density + np.linalg.slogdet(self.covariance)[1] / 2

    def distance(self, u: Array) -> Array:
        """In standard deviations."""
        offsets = u - self.centre
        return np.sqrt(np.abs(np.einsum("...i,ij,...j->...", offsets, np.linalg.inv(self.covariance), offsets)))


def find_modes(posterior: Density, starts: Array) -> list[Mode]:
    """The distinct peaks reached from `starts`, highest first."""
    space = posterior.space
    centres, values = climb(posterior.terms, space, starts, 1e-4, _ITERATIONS)
    modes: list[Mode] = []
    for centre, value in zip(centres, values, strict=True):
        if not modes or (value > values[0] - 4 * _NEGLIGIBLE and all(mode.distance(centre) > 1.5 for mode in modes)):
            modes.append(Mode(centre, _covariance(posterior, centre), value))
    heaviest = max(mode.log_mass for mode in modes)
    return [mode for mode in modes if mode is modes[0] or mode.log_mass > heaviest - _NEGLIGIBLE]


def shelves(posterior: Density, peak: Mode) -> list[Mode]:
    """Stretches beside a peak where a parameter is too small, or too large, to matter, and the posterior is level.

    A shelf can hold a few percent of the mass and with it the end of an interval, yet walkers seldom stray onto it.
    """
    space, found = posterior.space, []
    for column in np.flatnonzero(space.in_logarithm):
        variance = peak.covariance[column, column]
        ties = peak.covariance[column] / variance
        for side, bound in ((-1, space.low[column]), (1, space.high[column])):
            if (length := side * (bound - peak.centre[column]) - 0.5) > 1 and variance > 0.03:
                # Taking a value (or its inverse) to zero moves the others as one step in its logarithm would.
                centre = np.clip(peak.centre + side * ties, space.low, space.high)
                centre[column] = bound - side * length / 2
                covariance = peak.covariance - (1 - 1e-6) * variance * np.outer(ties, ties)
                covariance[column, column] = length**2 / 12
                found.append(Mode(centre, covariance, posterior(centre[None])[0]))
    return [shelf for shelf in found if shelf.log_mass > peak.log_mass - _NEGLIGIBLE / 2]


def maximum_likelihood(posterior: Density, modes: list[Mode], *starts: Array) -> Array:
    """A rough value is a measurement, and so is part of the likelihood."""

    def terms(u: Array) -> Terms:
        (w, log_scale, rest), rough = posterior.likelihood_terms(u), posterior.space.rough_terms(u)
        return Terms(np.hstack([w, rough]), np.hstack([np.broadcast_to(log_scale, w.shape), 0 * rough]), rest)

    centres = np.array([*(mode.centre for mode in modes), *starts])
    return centres[0] if posterior.space.is_flat else climb(terms, posterior.space, centres, 1e-5, _ITERATIONS)[0][0]


def _covariance(posterior: Density, centre: Array) -> Array:
    return posterior.space.covariances(score(posterior.terms, posterior.space, centre[None]).information)[0]
