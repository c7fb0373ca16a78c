"""The quick engine: Fisher scoring from many starts at once, then proposals that imitate the posterior."""

import numpy as np

from invert.core.noise.auto.likelihood import Averaged
from invert.core.noise.density import Density
from invert.core.problem import Problem
from invert.core.sampling import blocks
from invert.core.sampling.chains import ENSEMBLES, Chains
from invert.core.sampling.geometry import Geometry
from invert.core.sampling.imitation import Imitation
from invert.core.sampling.modes import Mode
from invert.core.sampling.proposal import Mixture, Random
from invert.core.sampling.sampler import Kernel, sample
from invert.core.sampling.stand_in import StandIn
from invert.core.search.multistart import Multistart

_WALKERS = 36  # in an ensemble; the shortest run then has an ESS of 1000 if a walker forgets within five steps
_WALKERS_IF_TRIVIAL = 128  # more draws cost next to nothing then, and make the ends of the intervals steadier
_MOST_ROWS_IF_TRIVIAL = 150  # of a closed form under a named noise model


class Default(Multistart):
    def __init__(self, seed: np.random.SeedSequence) -> None:
        searching, learning, moving = seed.spawn(3)
        super().__init__(int(searching.generate_state(1)[0]))
        self._learning, self._moving = Random(np.random.MT19937(learning)), Random(np.random.MT19937(moving))

    def sample(self, posterior: Density, modes: list[Mode], max_evaluations: int | None) -> Chains:
        target, cap = StandIn(posterior, modes[0].centre), max_evaluations or default_cap(posterior.evaluated)
        kernel: Kernel
        if blocks.is_worthwhile(posterior):
            kernel = blocks.Blocks(target, modes[0], ENSEMBLES * _WALKERS, cap, self._learning)
        else:
            first = Mixture.at_modes(modes)
            geometry = Geometry(posterior.objective, len(posterior.problem.space))
            kernel = Imitation(target, first, geometry, ENSEMBLES * _walkers(posterior), cap, self._learning)
        return sample(kernel, target, cap, self._moving)


def _walkers(posterior: Density) -> int:
    """Each half of an ensemble must span the parameters."""
    problem = posterior.evaluated
    is_trivial = problem.is_cheap and problem.size <= _MOST_ROWS_IF_TRIVIAL and not isinstance(posterior, Averaged)
    return max(_WALKERS_IF_TRIVIAL if is_trivial else _WALKERS, 2 * len(posterior.space) + 4)


def default_cap(problem: Problem) -> int:
    """A minute or two of work. It is counted in evaluations, so that the machine's load cannot change a result."""
    if problem.is_cheap:
        return 800_000
    if problem.size <= 1000:
        return 400_000
    return 200_000 if problem.size <= 5000 else 40_000
