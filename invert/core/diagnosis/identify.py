"""What the data determine: flat directions, posteriors that reach a bound, and separate modes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from forward.argument import Array
from invert.core.estimate import Estimate
from invert.core.sampling.modes import Mode
from invert.core.search.objective import Objective

_FLAT = 0.3  # information below which a direction is uncertain by more than a factor of 6
_DIVISORS = ("De", "c0", "porosity", "R")  # the later, the more naturally it stands below the line
_LEAST_WEIGHT = 0.01  # a lighter mode lies outside every interval
_AS_GOOD = 2.0  # log density below the best fit's


@dataclass(frozen=True)
class Ridge:
    """Parameters that trade off against each other, and the products of their powers that are determined."""

    columns: list[int]
    products: list[dict[int, float]]
    held_by_prior: bool


class Identification:
    def __init__(self, estimate: Estimate) -> None:
        self.estimate, self.space = estimate, estimate.posterior.space
        self.count = len(estimate.posterior.problem.space)
        self.draws = estimate.chains.flat[:, : len(self.space)] if estimate.chains else None

    @cached_property
    def open_ends(self) -> Array:
        """For each parameter, whether the posterior runs into its lower bound, and into its upper one."""
        space, estimate = self.space, self.estimate
        if self.draws is not None:
            far_low, low, high, far_high = np.quantile(
                self.draws[:, : self.count], [0.005, 0.025, 0.975, 0.995], axis=0
            )
            room = np.array([far_low - space.low[: self.count], space.high[: self.count] - far_high])
            # Under a uniform prior, a posterior that has fallen far by its other end leans on one end only.
            is_lopsided = ~space.in_logarithm[: self.count] & (room > 5 * room[::-1]) & (room > 0.02 * (high - low))
            return ((room < 0.08 * (high - low)) & ~is_lopsided).T
        moved = np.eye(len(space), dtype=bool)[: self.count]
        at_bounds = [estimate.posterior(np.where(moved, bound, estimate.peak)) for bound in (space.low, space.high)]
        return (np.array(at_bounds) > estimate.posterior(estimate.peak[None]) - 2).T

    def one_sided_limit(self, column: int, side: str) -> float | None:
        """The 95% limit, under a prior uniform in the value (or its inverse), so that the far bound hardly matters."""
        if self.draws is None:
            return None
        sign = 1 if side == "upper" else -1
        u = np.sort(sign * self.draws[:, column])
        weights = softmax(u) if self.space.parameters[column].prior.is_logarithmic else np.full(len(u), 1 / len(u))
        limit = np.full(len(self.space), sign * u[np.searchsorted(weights.cumsum(), 0.95)])
        return float(self.space.to_values(np.clip(limit, self.space.low, self.space.high))[column])

    def contradicts_best_fit(self, column: int) -> bool:
        """Whether the interval or the limit would exclude the best fit, although no prior of the user's pulls it."""
        space, (open_below, open_above) = self.space, self.open_ends[column]
        if (
            self.draws is None
            or space.populations
            or any(one.prior.is_bell and not one.is_rough for one in space.parameters)
        ):
            return False
        best = space.to_values(self.estimate.peak)[column]
        if open_below or open_above:
            limit = self.one_sided_limit(column, "upper" if open_below else "lower") or 0.0
            return bool(best > limit if open_below else best < limit)
        low, high = np.quantile(self._values[:, column], [0.025, 0.975])
        return not low <= best <= high and space.low[column] < self.estimate.peak[column] < space.high[column]

    def repeats_prior(self, column: int) -> bool:
        prior = self.space.parameters[column].prior
        if not prior.is_bell or self.draws is None:
            return bool(self.open_ends[column].all())
        shares = np.sort(prior.cdf(self._values[:, column]))
        return bool(np.abs(shares - np.linspace(0, 1, len(shares))).max() < 0.06)

    @cached_property
    def ridge(self) -> Ridge | None:
        space = self.space
        posterior, best = self.estimate.posterior, self.estimate.modes[0].centre
        likelihood = Objective(posterior.likelihood_terms, space, posterior.problem.accuracy)
        information = likelihood.score(best[None], central=True).information[0]
        # Positive quantities are compared in the logarithm, where a trade-off between factors is a straight line.
        positive = np.array([p.argument.domain.low >= 0 for p in space.parameters]) & (space.to_values(best) > 0)
        stretch = np.where(positive, space.to_values(best) / space.slope(best), 1)
        information = information * np.outer(stretch, stretch)
        is_estimated = np.array([not parameter.is_rough for parameter in space.parameters[: self.count]])
        felt = np.flatnonzero((np.diag(information)[: self.count] > 4 * _FLAT) & is_estimated)
        if len(felt) < 2:
            return None
        strength, axes = np.linalg.eigh(information[np.ix_(felt, felt)])
        threshold = max(_FLAT, 1e-13 * strength[-1])
        flat = axes[:, strength < threshold]
        involved = np.linalg.norm(flat, axis=1) > 0.1
        columns, flat = felt[involved].tolist(), flat[involved]
        if len(columns) <= max(flat.shape[1], 1):
            return None
        informed = flat[[space.parameters[column].prior.is_bell for column in columns]]
        held = bool(informed.size) and np.linalg.matrix_rank(informed, 0.05) == flat.shape[1]
        if self.draws is not None and not held and not any(self._is_loose(column) for column in columns):
            return None
        products = self._products(columns, flat) if positive[columns].all() else []
        return Ridge(columns, products, bool(held))

    @cached_property
    def separate_modes(self) -> list[tuple[Mode, float]]:
        """The modes that a valley sets apart, each with its share of the posterior; heaviest first.

        The best fit is always among them.
        """
        estimate = self.estimate
        own = min(estimate.modes, key=lambda mode: float(mode.distance(estimate.peak)))
        kept = [replace(own, centre=estimate.peak)]
        for mode in sorted(estimate.modes, key=lambda mode: -mode.log_mass):
            # Without draws, the mass of a low, wide mode is a guess that hangs on the default ranges.
            is_credible = self.draws is not None or mode.log_density > own.log_density - 2 * _AS_GOOD
            if mode is not own and is_credible and all(self._has_valley(mode, other) for other in kept):
                kept.append(mode)
        if self.draws is None or len(kept) == 1:
            weights = softmax([mode.log_mass for mode in kept])
        else:
            weights = np.bincount(self._nearest(kept), minlength=len(kept)) / len(self.draws)
        weighed = sorted(zip(kept, map(float, weights), strict=True), key=lambda pair: -pair[1])
        as_good = own.log_density - _AS_GOOD
        return [(mode, weight) for mode, weight in weighed if weight >= _LEAST_WEIGHT or mode.log_density > as_good]

    @cached_property
    def runner_up(self) -> Array | None:
        """The best other optimum that fits about as well, although least squares' standard errors would rule it out."""
        estimate, own = self.estimate, slice(self.count)
        others = estimate.optima.copy()
        others[:, self.count :] = estimate.peak[self.count :]
        heights = estimate.posterior.log_likelihood(np.vstack([estimate.peak, others]))
        offsets = np.abs(self.space.to_values(others) - self.space.to_values(estimate.peak))[:, own]
        is_apart = (offsets > 2 * estimate.least_squares.stderr).any(axis=1)
        is_apart &= np.abs(others - estimate.peak).max(axis=1) > 0.3
        for parameter, values in zip(self.space.parameters, self.space.to_values(others).T, strict=True):
            if parameter.prior.is_bell:  # a value that was measured, such as a mass, rules out its far tails
                is_apart &= np.abs(parameter.prior.standardise(values)) < 3
        rivals = np.where(is_apart & (heights[1:] > heights[0] - _AS_GOOD / 2), heights[1:], -np.inf)
        return others[rivals.argmax()] if np.isfinite(rivals).any() else None

    @cached_property
    def _values(self) -> Array:
        assert self.draws is not None
        return self.space.to_values(self.draws)

    def _is_loose(self, column: int) -> bool:
        assert self.draws is not None
        return bool(self.open_ends[column].any() or self.draws[:, column].std() > 1)

    def _products(self, columns: list[int], flat: Array) -> list[dict[int, float]]:
        """Divide each other parameter by powers of as many divisors as there are flat directions."""
        names = [self.space.names[column].rpartition(".")[2] for column in columns]
        rank = [(_DIVISORS.index(name) if name in _DIVISORS else -1, at) for at, name in enumerate(names)]
        divisors: list[int] = []
        for _, at in sorted(rank, reverse=True):
            if len(divisors) < flat.shape[1] and np.linalg.matrix_rank(flat[[*divisors, at]], 0.05) > len(divisors):
                divisors.append(at)
        products = []
        for at in (at for at in range(len(columns)) if at not in divisors and len(divisors) == flat.shape[1]):
            exponents = -np.linalg.solve(flat[divisors].T, flat[at])
            halves = np.round(2 * exponents) / 2
            exponents = np.where(np.abs(exponents - halves) < 0.03, halves, exponents.round(2))
            product = {columns[at]: 1.0} | {columns[d]: float(e) for d, e in zip(divisors, exponents, strict=True) if e}
            if self.draws is not None:
                logs = np.log(self._values[:, list(product)])
                if (logs @ list(product.values())).std() > logs.std(axis=0).min() / 2:
                    continue
            products.append(product)
        return [product for product in products if len(product) > 1]

    def _nearest(self, modes: list[Mode]) -> Array:
        assert self.draws is not None
        return np.argmin([mode.distance(self.draws) for mode in modes], axis=0)

    def _has_valley(self, one: Mode, other: Mode) -> bool:
        apart = other.centre - one.centre
        line = self.estimate.posterior(one.centre + np.linspace(0, 1, 21)[:, None] * apart)
        if line.min() > min(line[0], line[-1]) - 1.5:
            return False
        if self.draws is None:
            return self.ridge is None
        # A bent ridge dips along the straight line too, but its draws fill the stretch between the two ends.
        own = slice(self.count)
        direction = np.linalg.solve((one.covariance + other.covariance)[own, own], apart[own])
        if direction @ apart[own] < 4:
            return False
        along = (self.draws - one.centre)[:, own] @ direction / (direction @ apart[own])
        counts = np.histogram(along, bins=12, range=(-0.1, 1.1))[0]
        valleys = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
        return bool((counts + 3 * np.sqrt(counts + 1) < 0.4 * valleys).any())
