"""What does the numerical work under a fit: a density goes in, and optima and draws come out."""

from typing import Protocol

from invert.core.noise.density import Density
from invert.core.sampling.chains import Chains
from invert.core.sampling.modes import Mode
from invert.core.search.objective import Optimiser


class Engine(Optimiser, Protocol):
    """It is made with a seed, and has no say in what the density is."""

    def sample(self, posterior: Density, modes: list[Mode], max_evaluations: int | None) -> Chains:
        """Until the draws can be trusted, or the cap is reached. `modes` come from this engine's own optima."""
