"""What planned samples would tell: Gaussian conditioning on a linearised model, averaged over plausible parameters."""

import numpy as np

from forward.argument import Array

_SWAPS_UP_TO = 12  # samples; beyond that the greedy choice is close to the best anyway


class Information:
    """All arrays have the plausible parameter sets first.

    `slopes` (sets, candidates, parameters) are derivatives over the noise, and `prior` is the parameters' covariance.
    The share `slow` (sets,) of the errors on one `curve` is correlated over `lengths` (sets,) along `position`.
    """

    def __init__(
        self, slopes: Array, prior: Array, wanted: list[int], curve: Array, position: Array, lengths: Array, slow: Array
    ) -> None:
        self.slopes, self.wanted = slopes @ np.linalg.cholesky(prior), np.linalg.cholesky(prior)[wanted]
        self.curve, self.position, self.lengths = curve, position, lengths
        self.slow = np.minimum(slow, 1 - 1e-9)[:, None, None]

    def covariance(self, chosen: list[int]) -> Array:
        """Of the wanted parameters, once these samples are in."""
        return self.wanted @ self._condition(chosen)[0] @ self.wanted.T

    def gains(self, chosen: list[int]) -> Array:
        """The bits that each candidate would add about the wanted parameters, on average."""
        remaining, slopes, variance = self._condition(chosen)
        shared = slopes @ remaining @ self.wanted.T
        total = variance + np.einsum("snp,snp->sn", slopes @ remaining, slopes)
        explained = np.einsum("snw,snw->sn", shared @ np.linalg.inv(self.wanted @ remaining @ self.wanted.T), shared)
        gains = np.log2(total / np.maximum(total - explained, variance)).mean(axis=0) / 2
        gains[chosen] = -np.inf
        return gains

    def best(self, count: int) -> list[int]:
        """Chosen one by one, then each swapped for a better one given the rest, and put in order of worth."""
        chosen = self._greedy(count, np.arange(self.slopes.shape[1]))
        for _ in range(3 if count <= _SWAPS_UP_TO else 0):
            for _ in range(count):
                chosen = [*chosen[1:], int(self.gains(chosen[1:]).argmax())]
        return self._greedy(count, np.array(chosen))

    def _greedy(self, count: int, among: Array) -> list[int]:
        chosen: list[int] = []
        for _ in range(count):
            chosen.append(int(among[self.gains(chosen)[among].argmax()]))
        return chosen

    def _condition(self, chosen: list[int]) -> tuple[Array, Array, Array]:
        """The whitened parameters' covariance, and what is new in each candidate's slopes and in its error."""
        slopes, taken = self.slopes, self.slopes[:, chosen]
        variance, weighted = np.ones(slopes.shape[:2]), taken
        if chosen and self.lengths.any():
            lags = np.abs(self.position[:, None] - self.position[chosen])
            shared = (
                (self.curve[:, None] == self.curve[chosen]) * np.exp(-lags / self.lengths[:, None, None]) * self.slow
            )
            inverse = np.linalg.inv(shared[:, chosen] + (1 - self.slow) * np.eye(len(chosen)))
            weighted = inverse @ taken
            slopes = slopes - shared @ weighted
            variance = np.maximum(1 - np.einsum("snc,snc->sn", shared @ inverse, shared), 1e-9)
        return np.linalg.inv(np.eye(slopes.shape[2]) + taken.mT @ weighted), slopes, variance
