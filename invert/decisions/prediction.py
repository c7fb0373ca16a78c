"""Pushing a posterior through the model, and those of its rivals through theirs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec import UNSET

from forward.extents import extent_of
from forward.site import PLACEMENT
from invert.case import Units
from invert.decisions import events, extent, outcomes
from invert.decisions.explanations import Explanation, rivals_of
from invert.decisions.outcomes import EventKey, Outcome, Shared
from invert.decisions.scenario import MAX_POINTS, Scenario, choose_experiment, in_units, make_scenario
from invert.errors import InputError
from invert.formatting import in_words, number, unit
from invert.results.answers import Contribution, Event, Outline, PredictionRecord
from invert.results.fit import Fit
from invert.results.prose import verdict
from invert.results.record import as_saved, plain
from invert.units import label

_MAX_VALUES = 40_000_000
_FEWEST_DRAWS = 40
_WIDER = 1.2  # than the named model's interval, from which a rival is named as the cause
_DECISIVE_EVENTS = ("plume_length", "time_below_limit", "lifetime", "front_depth")  # the first that is there


@dataclass(frozen=True)
class Question:
    changes: dict[str, Any]
    points: Any
    limit: Any
    experiment: str | None
    porosity: float | None
    pool_mass: float | str | None


def predict(fit: Fit, question: Question, draws: int, with_rivals: bool) -> PredictionRecord:
    fit.require_posterior("A prediction")
    named = _outcome(fit, question, draws)
    scenario, model, units = named.scenario, named.scenario.part.experiment.model, named.scenario.part.experiment.units
    output = model.output(scenario.part.known)
    threshold = in_units("The limit", question.limit, output.dimension, units.as_read)
    table, rivals, left_out = outcomes.columns(named, threshold), dict[Explanation, Outcome](), list[str]()
    shared: Shared = []
    if with_rivals:
        rivals, left_out = _of_the_rivals(fit, question, named)
        rest = 1 - sum(one.share for one in rivals_of(fit).standing)
        shared = [(named, rest), *((outcome, one.share) for one, outcome in rivals.items())]
        table |= {f"overall_{name}": column for name, column in outcomes.overall_columns(shared, threshold).items()}
    if output is not model.output(named.errors.part.known):  # nothing is known of the errors of such a measurement
        table = {name: column for name, column in table.items() if "new_" not in name}

    total = sum(share for _, share in shared)
    labels = {
        name: label(model.argument(name).dimension, units) for name in (*scenario.points, *scenario.part.given & {"t"})
    }
    record = PredictionRecord(
        title=f"Prediction of {output.meaning}" + (f": {scenario.description}" if scenario.description else ""),
        meaning=output.meaning,
        axes=list(scenario.points),
        limit=threshold,
        units=labels | {"value": label(output.dimension, units.as_read)},
        table=plain(scenario.points | table),
        events=[_event(key, named, shared, units) for key in named.events],
        notes=[
            _method(named, with_rivals),
            *_extents(named.scenario, units),
            *_widened_by(list(rivals), shared),
            *_limits(fit, named, left_out),
        ],
        outlines=[] if threshold is None else list(_outlines(shared or [(named, 1.0)], threshold)),
        rivals=[Contribution(one.cause, one.share / total, one.settled_by) for one in rivals],
    )
    return as_saved(record)


def _outcome(source: Fit | Explanation, question: Question, draws: int) -> Outcome:
    errors, part = choose_experiment(source, question.experiment)
    units = part.experiment.units
    model, changes, porosity = errors.part.experiment.model, dict(question.changes), question.porosity
    takes_porosity = model.uses("porosity", {*part.given, *changes})
    if takes_porosity and porosity is not None:
        changes["porosity"], porosity = porosity, None
    elif not takes_porosity:
        porosity = changes.pop("porosity", porosity)
    scenario = make_scenario(part, units, changes, question.points)
    if draws < _FEWEST_DRAWS:
        raise InputError(f"A prediction takes at least {_FEWEST_DRAWS} draws; ask for more.")
    if scenario.size > MAX_POINTS:
        kept = [name for name in scenario.points if name not in changes and question.points is None]
        beside = f", with each sampled {in_words(kept)}" if kept else ""
        raise InputError(
            f"A prediction takes at most {MAX_POINTS:,} points, and this one has {scenario.size:,}{beside}; "
            "thin the grid, or set one value."
        )
    threshold = in_units("The limit", question.limit, model.output(scenario.part.known).dimension, units.as_read)
    some = source.draws(min(draws, _MAX_VALUES // scenario.size))
    values = scenario.values(some)
    pool = [in_units("porosity", porosity, "1", units), in_units("The pool's mass", question.pool_mass, "C*L^2", units)]
    found = [
        *events.along_curves(scenario, some, values, threshold),
        *events.of_a_pool(scenario, some, threshold, *pool),
        *([] if threshold is None else extent.of_the_limit(scenario, some, values, threshold)),
    ]
    return Outcome(scenario, errors, some, values, {(name, place, kind): each for name, place, kind, each in found})


def _of_the_rivals(fit: Fit, question: Question, named: Outcome) -> tuple[dict[Explanation, Outcome], list[str]]:
    """Also the causes of those that cannot answer, as a fading source cannot at the steady state."""
    found, left_out = {}, list(rivals_of(fit).failed)
    for one in rivals_of(fit).standing:
        try:
            outcome = _outcome(one, question, max(round(one.share * len(named.values)), _FEWEST_DRAWS))
        except InputError:
            outcome = None
        if outcome and outcome.scenario.size == named.scenario.size:
            found[one] = outcome
        else:
            left_out.append(one.cause)
    return found, left_out


def _event(key: EventKey, named: Outcome, shared: Shared, units: Units) -> Event:
    (name, place, dimension), values = key, named.events[key]
    low, middle, high = outcomes.overall_event(shared, key) if shared else (UNSET,) * 3
    if dimension == "probability":
        return Event(name, place, values.mean(), None, None, None, middle, *((None, None) if shared else (low, high)))
    lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975], method="nearest")
    of_event = label(dimension, units.as_read if name == "peak" else units)
    return Event(name, place, median, lower, upper, of_event, middle, low, high)


def _outlines(shared: Shared, limit: float) -> Iterator[Outline]:
    for outcome, share in shared:
        yield from extent.outlines(outcome.scenario, outcome.draws, limit, share / sum(one for _, one in shared))


def _method(named: Outcome, with_rivals: bool) -> str:
    bands = (
        f"From {len(named.values)} draws of the posterior. The model's band is for the true value; that of a new "
        "measurement adds the noise."
    )
    if with_rivals:
        return f"{bands} The overall figures also allow for the rivals of the model that the data leave standing."
    return f"{bands} Probabilities and events are of the model, and none allows for its being wrong."


def _extents(scenario: Scenario, units: Units) -> Iterator[str]:
    part, model = scenario.part, scenario.part.experiment.model
    for name in part.spanned:
        if np.ndim(size := part.known.get(extent_of(name), ())) == 0:
            length = f"{number(float(size))} {unit(label(model.argument(name).dimension, units))}".strip()
            yield f"Each value is the mean over {length} about its {name}; an extent of 0 gives points."
    if points := [name for name in scenario.origin.spanned if name not in part.spanned and name in part.given]:
        yield f"The samples had an extent in {in_words(points)}, but these values are for points; give one for means."


def _widened_by(rivals: list[Explanation], shared: Shared) -> Iterator[str]:
    """The rival without which the decisive event's interval, or else the band, would be narrowest."""
    if not rivals:
        return
    named = shared[0][0]
    key = next((key for name in _DECISIVE_EVENTS for key in named.events if key[0] == name), None)
    points = np.linspace(0, named.scenario.size - 1, 200).astype(int)

    def width(some: Shared) -> float:
        if key:
            low, _, high = np.minimum(outcomes.overall_event(some, key), 1e300)
        else:
            low, _, high = outcomes.quantiles([one.values[:, points] for one, _ in some], [share for _, share in some])
        return float(np.mean(high - low))

    alone, what = [(named, 1.0)], f"the interval of the {key[0].replace('_', ' ')}" if key else "the band"
    if width(shared) <= _WIDER * width(alone):
        yield f"No rival widens {what} much."
        return
    widest = min(
        rivals,
        key=lambda one: width([pair for other, pair in zip([None, *rivals], shared, strict=True) if other is not one]),
    )
    settled = f" To rule that out, take {widest.settled_by}." if widest.settled_by else ""
    yield f"What widens {what} most is the chance that {widest.cause}.{settled}"


def _limits(fit: Fit, named: Outcome, left_out: list[str]) -> Iterator[str]:
    scenario, fitted = named.scenario, named.errors.part
    if left_out:
        yield f"Left out, as it cannot answer this question: the chance that {in_words(left_out)}."
    if places := scenario.new_places:
        yield (
            f"This is for another {in_words(places)} than was sampled. A new place is not covered: no band allows "
            "for a medium that differs from place to place."
        )
    if replaced := fitted.links.keys() - scenario.part.links.keys() - (set(PLACEMENT) - scenario.part.given):
        yield f"Set by you, and so without their fitted uncertainty: {', '.join(sorted(replaced))}."
    if any(link.endswith(".new") for link in scenario.part.links.values()):
        yield "This is for a new run, so it includes the spread between the runs; name an experiment to pick one."
    if fit.record.verdict != "good":
        yield f"About the fit behind it. {verdict(fit.record)}"
