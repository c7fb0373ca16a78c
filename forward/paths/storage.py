"""What holds the tracer back along a path: sorption, slow exchange, and diffusion into a matrix."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forward.argument import FRACTION, NON_NEGATIVE, Argument, Array, Clues, Guess
from forward.numerics.complex_functions import sqrt
from forward.numerics.laplace import Fronts
from forward.rivals import Rival


def _matrix(clues: Clues) -> Guess:
    return Guess.around(0.3 / np.sqrt(clues.time), 4, 3)


ARGUMENTS = {
    "beta": Argument(
        "share of the retardation that is instantaneous", "1", FRACTION, "linear", guess=lambda _: Guess(0.7, 1e-4, 1)
    ),
    "exchange_rate": Argument(
        "rate of exchange with the slow phase, per volume of flowing water",
        "1/T",
        NON_NEGATIVE,
        guess=lambda clues: Guess.around(0.7 / clues.time, 4, 3),
    ),
    "matrix": Argument(
        "matrix porosity × √(its retardation × pore diffusion coefficient) / half aperture",
        "1/T^0.5",
        NON_NEGATIVE,
        guess=_matrix,
    ),
    "matrix_time": Argument(
        "time of diffusion through a matrix block; leave out for an infinite one",
        "T",
        guess=lambda clues: Guess.around(5 * clues.time, 3, 4),
    ),
}
KEYWORDS = {"R": 1.0, "decay": 0.0, "beta": None, "exchange_rate": None, "matrix": None, "matrix_time": None}
NEEDS = {"beta": "exchange_rate", "exchange_rate": "beta", "matrix_time": "matrix"}

# For a model that is not about a matrix; in its files, a column of that name holds "water" or "soil".
ADDED_MATRIX = {"matrix": replace(ARGUMENTS["matrix"], is_found_by_name=False)}

SLOW_EXCHANGE = Rival(
    "the curve tails, as with immobile water or slow sorption",
    ("beta", "exchange_rate"),
    ranges=lambda time: {"beta": (0.3, 1), "exchange_rate": (0.01 / time, 10 / time)},
    chance=0.35,
    settled_by="samples far into the tail, or a stop of the flow",
)
MATRIX_DIFFUSION = Rival(
    "the tail is that of diffusion into a matrix",
    ("matrix",),
    ranges=lambda time, R=1.0: {"matrix": (0.003 * R / time**0.5, 0.5 * R / time**0.5)},
    chance=0.2,
    settled_by="samples far into the tail, or a second tracer that diffuses at another rate",
)


class Storage(NamedTuple):
    R: Array | float = 1.0
    decay: Array | float = 0.0
    beta: Array | None = None
    exchange_rate: Array | None = None
    decay_immobile: Array | None = None
    matrix: Array | None = None
    matrix_time: Array | None = None

    def uptake(self, s: Array | float) -> Array:
        """g(s): what storage and decay take from the flowing water."""
        p = np.add(s, self.decay)
        if self.beta is None or self.exchange_rate is None:
            g = self.R * p
        else:
            k, m = (
                self.exchange_rate,
                (1 - self.beta) * self.R * (p if self.decay_immobile is None else s + self.decay_immobile),
            )
            g = self.beta * self.R * p + k * m / (m + (k + 1e-300))
        if self.matrix is None:
            return g
        root = sqrt(np.asarray(p))
        return g + self.matrix * (
            root if self.matrix_time is None else root * np.tanh(root * np.sqrt(self.matrix_time))
        )

    def left_alone(self, s: Array) -> Array:
        """The transform of a unit initial concentration that nothing flushes out."""
        if self.beta is None or self.exchange_rate is None or self.decay_immobile is None:
            return 1 / (s + self.decay)
        k, slow = self.exchange_rate, (1 - self.beta) * self.R
        return (self.beta * self.R + k * slow / (k + slow * (s + self.decay_immobile) + 1e-300)) / self.uptake(s)

    def fronts(self, travel: Array, relative_variance: Array) -> Fronts:
        """For water that takes `travel`: the front that meets no slow store, and those that each one delays."""
        stores: list[tuple[Array, Array]] = []
        fast = self.R if self.beta is None else self.beta * self.R
        if self.beta is not None and self.exchange_rate is not None:
            stores.append((slow := (1 - self.beta) * self.R, 2 * slow**2 / (self.exchange_rate + 1e-300)))
        if self.matrix is not None and self.matrix_time is not None:
            stores.append((size := self.matrix * np.sqrt(self.matrix_time), 2 * size * self.matrix_time / 3))
        found = []
        for met in itertools.product((0, 1), repeat=len(stores)):
            delay = travel * (fast + sum(size for (size, _), used in zip(stores, met, strict=True) if used))
            spreading = sum(variance for (_, variance), used in zip(stores, met, strict=True) if used)
            found.append((delay, np.sqrt(delay**2 * relative_variance + travel * spreading)))
        return found
