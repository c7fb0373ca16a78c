"""The quick engine: Fisher scoring from many starts at once, then proposals that imitate the posterior."""

import numpy as np

from invert.core.noise.auto.likelihood import Averaged
from invert.core.noise.density import Density
from invert.core.problem import Problem
from invert.core.sampling import emulator
from invert.core.sampling.chains import Chains
from invert.core.sampling.modes import Mode, plateaus
from invert.core.sampling.proposal import Mixture
from invert.core.sampling.sampler import sample
from invert.core.sampling.terrain import Terrain
from invert.core.search.multistart import Multistart

_MOST_ROWS_OF_A_TRIVIAL_DENSITY = 150  # under a named noise model, it then costs less than the sampler's own work


class Default(Multistart):
    def __init__(self, seed: np.random.SeedSequence) -> None:
        searching, self._sampling = seed.spawn(2)
        super().__init__(int(searching.generate_state(1)[0]))

    def sample(self, posterior: Density, modes: list[Mode], max_evaluations: int | None) -> Chains:
        problem = posterior.evaluated
        is_trivial = problem.is_cheap and problem.size <= _MOST_ROWS_OF_A_TRIVIAL_DENSITY
        return sample(
            posterior,
            Mixture.at_modes([*modes, *plateaus(posterior, modes[0]), *_of_each_weighting(posterior)]),
            self._sampling,
            cheap=is_trivial and not isinstance(posterior, Averaged),
            max_evaluations=max_evaluations or default_cap(problem),
            terrain=Terrain(posterior),
            stand_in=emulator.Emulated(posterior, modes[0].centre) if emulator.is_worthwhile(posterior) else None,
        )


def default_cap(problem: Problem) -> int:
    """A minute or two of work. It is counted in evaluations, so that the machine's load cannot change a result."""
    if problem.is_cheap:
        return 800_000
    if problem.size <= 1000:
        return 400_000
    return 200_000 if problem.size <= 5000 else 40_000


def _of_each_weighting(posterior: Density) -> list[Mode]:
    """A narrow component hides a wide one beneath it, which then is no mode of the sum."""
    if not isinstance(posterior, Averaged) or len(posterior.components) == 1:
        return []
    return [Mode(one.fit.u, posterior.covariance(one), posterior(one.fit.u[None])[0]) for one in posterior.components]
