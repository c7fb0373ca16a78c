"""What one posterior predicts for a question, and the average of several such."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forward.argument import Array
from invert.core.noise.errors import Errors
from invert.core.problem import Values
from invert.decisions.scenario import Scenario
from invert.results.tables import bands, new_measurements

EventKey = tuple[str, str, str]  # name, place and dimension

_QUANTILES = [0.025, 0.5, 0.975]
_POINTS_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class Outcome:
    scenario: Scenario
    errors: Errors
    draws: Values
    values: Array  # (draws, points)
    events: dict[EventKey, Array]

    def at(self, points: Array) -> tuple[Errors, Array]:
        there = self.scenario.part.elsewhere({name: column[points] for name, column in self.scenario.points.items()})
        return self.errors.at(there), self.values[:, points]


Shared = Sequence[tuple[Outcome, float]]  # each with its share


def columns(outcome: Outcome, limit: float | None) -> dict[str, Array]:
    blocks = []
    for points in _blocks(outcome):
        errors, values = outcome.at(points)
        blocks.append(bands(errors, values, outcome.draws))
        if limit is not None:
            blocks[-1]["p_exceed"] = (values > limit).mean(axis=0)
            blocks[-1]["new_p_exceed"] = (new_measurements(errors, values, outcome.draws) > limit).mean(axis=0)
    return _joined(blocks)


def overall_columns(outcomes: Shared, limit: float | None) -> dict[str, Array]:
    """The same, of the mixture."""
    blocks, shares = [], [share for _, share in outcomes]
    for points in _blocks(outcomes[0][0]):
        each = [(*outcome.at(points), outcome.draws) for outcome, _ in outcomes]
        true, measured = [values for _, values, _ in each], [new_measurements(*one) for one in each]
        (lower, median, upper), (new_lower, _, new_upper) = quantiles(true, shares), quantiles(measured, shares)
        lowest = min(errors.lowest for errors, _, _ in each)
        block = {"median": median, "lower": lower, "upper": upper}
        block |= {
            "new_lower": np.maximum(np.minimum(new_lower, lower), lowest),
            "new_upper": np.maximum(new_upper, upper),
        }
        for name, samples in (("p_exceed", true), ("new_p_exceed", measured)) if limit is not None else ():
            block[name] = np.average([(one > limit).mean(axis=0) for one in samples], axis=0, weights=shares)
        blocks.append(block)
    return _joined(blocks)


def overall_event(outcomes: Shared, key: EventKey) -> Array:
    """Its quantiles, or for a probability that three times; over those outcomes that have such an event."""
    samples, shares = zip(*((one.events[key], share) for one, share in outcomes if key in one.events), strict=True)
    if key[2] == "probability":
        return np.full(3, np.average([one.mean() for one in samples], weights=shares))
    return quantiles(samples, shares)


def quantiles(samples: Sequence[Array], shares: Sequence[float]) -> Array:
    """The 2.5, 50 and 97.5% points of a mixture, along the first axis."""
    weights = np.concatenate([np.full(len(one), share / len(one)) for one, share in zip(samples, shares, strict=True)])
    pooled = np.concatenate(samples)
    order = np.argsort(pooled, axis=0)
    below = weights[order].cumsum(axis=0) / weights.sum()
    places = np.array([(below < share).sum(axis=0) for share in _QUANTILES])
    return np.take_along_axis(pooled, np.take_along_axis(order, places, axis=0), axis=0)


def _blocks(outcome: Outcome) -> list[Array]:
    return np.array_split(np.arange(outcome.scenario.size), 1 + outcome.scenario.size // _POINTS_AT_ONCE)


def _joined(blocks: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
