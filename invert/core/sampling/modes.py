"""The peaks of a posterior, each with its Gaussian approximation."""

from dataclasses import dataclass

import numpy as np

from forward.argument import Array
from invert.core.noise.density import Density
from invert.core.search.objective import TOLERANCE, Objective, Optimiser

_NEGLIGIBLE = 14.0  # log mass below the heaviest mode's: a millionth, as the normal approximation may be far off
_SAME_MODE = 1.5  # standard deviations, within which two normal peaks have no valley between them
_LOOSE = 0.03  # variance of a logarithm: a parameter that is known within 17% matters too much to have a plateau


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


def find_modes(posterior: Density, starts: Array, optimiser: Optimiser) -> list[Mode]:
    return modes_of(posterior.objective, starts, optimiser)


def modes_of(objective: Objective, starts: Array, optimiser: Optimiser) -> list[Mode]:
    """The distinct peaks reached from `starts`, highest first."""
    centres, values = optimiser.refine(objective, starts, TOLERANCE)
    modes: list[Mode] = []
    for centre, value in zip(centres, values, strict=True):
        # No width makes up for a peak so low.
        if not modes or (
            value > values[0] - 4 * _NEGLIGIBLE and all(one.distance(centre) > _SAME_MODE for one in modes)
        ):
            modes.append(Mode(centre, objective.covariance(centre), value))
    heaviest = max(mode.log_mass for mode in modes)
    return [mode for mode in modes if mode is modes[0] or mode.log_mass > heaviest - _NEGLIGIBLE]


def plateaus(posterior: Density, peak: Mode) -> list[Mode]:
    """Stretches beside a peak where a parameter is too small, or too large, to matter, and the posterior is level.

    A plateau can hold a few percent of the mass and with it the end of an interval, yet walkers seldom stray onto it.
    """
    space, found = posterior.space, []
    for column in np.flatnonzero(space.in_logarithm):
        variance = peak.covariance[column, column]
        regression = peak.covariance[column] / variance  # of the others on this one
        for side, bound in ((-1, space.low[column]), (1, space.high[column])):
            if (length := side * (bound - peak.centre[column]) - 0.5) > 1 and variance > _LOOSE:
                # Taking a value (or its inverse) to zero moves the others as one step in its logarithm would.
                centre = np.clip(peak.centre + side * regression, space.low, space.high)
                centre[column] = bound - side * length / 2
                covariance = peak.covariance - (1 - 1e-6) * variance * np.outer(regression, regression)
                covariance[column, column] = length**2 / 12  # that of a uniform distribution
                found.append(Mode(centre, covariance, posterior(centre[None])[0]))
    return [one for one in found if one.log_mass > peak.log_mass - _NEGLIGIBLE / 2]


def maximum_likelihood(posterior: Density, modes: list[Mode], optimiser: Optimiser, *starts: Array) -> Array:
    centres = np.array([*(mode.centre for mode in modes), *starts])
    return (
        centres[0] if posterior.space.is_flat else optimiser.refine(posterior.likelihood, centres, TOLERANCE / 10).u[0]
    )
