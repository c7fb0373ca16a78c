"""The peaks of a posterior, each with its Gaussian approximation."""

from dataclasses import dataclass

import numpy as np

from forward.argument import Array
from invert.core.noise.density import Density
from invert.core.search.objective import TOLERANCE, Objective, Optimiser

_NEGLIGIBLE = 14.0  # log mass below the heaviest mode's: a millionth, as the normal approximation may be far off
_SAME_MODE = 1.5  # standard deviations, within which two normal peaks have no valley between them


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


def maximum_likelihood(posterior: Density, modes: list[Mode], optimiser: Optimiser, *starts: Array) -> Array:
    centres = np.array([*(mode.centre for mode in modes), *starts])
    return (
        centres[0] if posterior.space.is_flat else optimiser.refine(posterior.likelihood, centres, TOLERANCE / 10).u[0]
    )
