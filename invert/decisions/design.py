"""Test design: where and when to sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erfcx, ndtr

from forward.argument import Array, suggestion
from invert.core.derivatives import slopes
from invert.decisions.beliefs import Beliefs
from invert.decisions.information import Information
from invert.decisions.scenario import Scenario, in_units, make_scenario
from invert.errors import InputError
from invert.messages import change
from invert.messages.parts import Change
from invert.results.answers import DesignRecord, Expected
from invert.results.record import as_saved
from invert.units import label

_SETS = 128
_MAX_CANDIDATES, _MAX_SAMPLES = 5000, 100


class Planned(NamedTuple):
    """What the user said about the errors of the samples to come."""

    sigma: float | str | None
    relative: float | None
    detection_limit: float | str | None


def design(
    beliefs: Beliefs,
    at: Mapping[str, Any] | None,
    noise: Planned,
    *,
    n: int,
    points: Any,
    targets: Sequence[str] | None,
) -> DesignRecord:
    scenario, names = make_scenario(beliefs.part, beliefs.units, at or {}, points), beliefs.space.names
    if not 1 <= n <= min(scenario.size, _MAX_SAMPLES) or scenario.size > _MAX_CANDIDATES:
        raise InputError(
            f"Cannot choose {n} of {scenario.size} candidates; list up to {_MAX_CANDIDATES} (",
            Change("at", "t", "0:10:101"),
            f"), and choose up to {_MAX_SAMPLES} of them.",
        )
    targets = [targets] if isinstance(targets, str) else list(dict.fromkeys(targets or names))
    for name in set(targets) - set(names):
        raise InputError(f"{name} is not a free parameter. {suggestion(name, names)}")

    model, wanted = beliefs.part.experiment.model, [names.index(name) for name in targets]
    dimension, sampled = model.output(scenario.part.known).dimension, beliefs.part.experiment
    floor = in_units("sigma", noise.sigma, dimension, beliefs.units.as_read)
    limit = in_units("The detection limit", noise.detection_limit, dimension, beliefs.units.as_read)
    if limit is None and (below := ~sampled.detected & (sampled.sides > 0)).any():
        limit = float(np.median(sampled.observed[below]))
    information = _information(beliefs, scenario, wanted, floor, noise.relative, limit)
    chosen = information.best(n)
    spreads = np.median(np.sqrt(np.diagonal(information.covariance(chosen), axis1=1, axis2=2)), axis=0)
    record = DesignRecord(
        title=f"The best {n} of {scenario.size} candidate samples for {', '.join(targets)}",
        axes=list(scenario.points),
        units={name: label(model.argument(name).dimension, beliefs.units) for name in scenario.points},
        table=_ranking(scenario, information, chosen),
        expected={names[at]: _expected(beliefs, at, spread) for at, spread in zip(wanted, spreads, strict=True)},
        notes=[
            "The interval to expect is the median over the plausible parameters, drawn about today's median; "
            "the real one will lie about the true value. It rests on a linearised model and the stated noise.",
            *([] if limit is None else [f"Samples below {limit:g} count as non-detects, which tell less."]),
        ],
    )
    return as_saved(record)


def _information(
    beliefs: Beliefs,
    scenario: Scenario,
    wanted: list[int],
    sigma: float | None,
    relative: float | None,
    limit: float | None,
) -> Information:
    space, errors, sets = beliefs.space, beliefs.errors, beliefs.u[:_SETS]
    draws = {name: values[:_SETS] for name, values in beliefs.draws.items()}
    values = scenario.values(draws)
    jacobians = slopes(lambda u: scenario.values(space.by_name(u)), sets, beliefs.accuracy, space.bounds).mT

    lengths, curve, position = np.zeros(len(sets)), np.arange(scenario.size), np.zeros(scenario.size)
    slow = np.ones(len(sets))
    if errors is None or sigma is not None or relative is not None:
        sigma, relative = sigma or 0, relative or 0
        if not (min(sigma, relative) >= 0 and sigma + relative > 0):
            raise InputError(
                "The design needs a positive noise level; give ",
                change.option("sigma"),
                ", ",
                change.option("relative"),
                " or both.",
            )
        # Without a floor, a sample of next to nothing would seem as exact as any other.
        noise = (sigma or 1e-3 * relative * np.abs(values).max()) + relative * np.abs(values)
    else:
        noise = errors.at(scenario.part).size(values, draws) * np.sqrt(errors.noise.discount or 1)
        noise = np.maximum(noise, 2e-9 * np.max(noise))
        if "slow" in errors.names:
            slow = draws[errors.names["slow"]][:, 0]
        if "length" in errors.names and (axis := str(errors.chain.axis)) in scenario.points:
            lengths, position, curve = draws[errors.names["length"]][:, 0], scenario.points[axis], scenario.lines(axis)
    if limit is not None:
        jacobians = jacobians * np.sqrt(_share_of_information((limit - values) / noise))[..., None]
    return Information(
        jacobians / noise[..., None], np.atleast_2d(np.cov(beliefs.u.T)), wanted, curve, position, lengths, slow
    )


def _share_of_information(height: Array) -> Array:
    """Of a normal measurement that is censored below a limit so many standard deviations above its mean."""
    height = np.clip(height, -30, 30)
    density = np.exp(-(height**2) / 2) / np.sqrt(2 * np.pi)
    return ndtr(-height) + density * (height + np.sqrt(2 / np.pi) / erfcx(-height / np.sqrt(2)))


def _ranking(scenario: Scenario, information: Information, chosen: list[int]) -> dict[str, Any]:
    """The chosen samples first, then the others by what each would tell alone."""
    alone = information.gains([])
    others = [at for at in np.argsort(-alone, kind="stable") if at not in chosen]
    added = [information.gains(chosen[:rank])[at] for rank, at in enumerate(chosen)]
    table = {name: values[chosen + others] for name, values in (scenario.points | {"bits_alone": alone}).items()}
    blanks = [None] * len(others)
    return table | {"rank": [*range(1, len(chosen) + 1), *blanks], "bits_added": [*added, *blanks]}


def _expected(beliefs: Beliefs, column: int, spread: float) -> Expected:
    space = beliefs.space
    low, centre, high = np.quantile(beliefs.u, [0.025, 0.5, 0.975], axis=0)
    ends = {"lower_now": low, "upper_now": high, "median": centre}
    ends |= {"lower": np.maximum(centre - 1.96 * spread, low), "upper": np.minimum(centre + 1.96 * spread, high)}
    units = beliefs.units_of(space.names[column]) if beliefs.units_of else beliefs.units
    unit = label(space.parameters[column].argument.dimension, units)
    return Expected(**{key: space.to_values(u)[column] for key, u in ends.items()}, unit=unit)
