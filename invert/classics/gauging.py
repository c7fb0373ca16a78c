"""Dilution gauging: the discharge is the mass of a slug over the area under its curve, whatever the transport."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from forward import readings
from forward.argument import Array
from invert.classics.excess import Excess, over_the_baseline
from invert.classics.passage import find_passage, glitches
from invert.classics.reading import ChartReading, Evidence
from invert.errors import InputError
from invert.formatting import in_words, number
from invert.messages import change
from invert.results.answers import Chart

_FEWEST_READINGS = 8
_LARGE_TAIL = 0.02  # of the area
_QUANTILES = (0.5, 0.025, 0.975)


def gauging(evidence: Evidence) -> ChartReading:
    evidence.forbid("decay", *{"calibration", "recovery"} & {*evidence.sought})
    known, random = evidence.known, np.random.default_rng(0)
    if "mass" not in known or not np.all(known["mass"]):
        raise InputError("Gauging needs the mass that went in; give ", change.fix("mass", "500 g"), ".")
    t, c = _one_curve(evidence)
    is_glitch = glitches(c)
    left_out, t, c = t[is_glitch], t[~is_glitch], c[~is_glitch]
    passage = find_passage(t, c)
    excess = over_the_baseline(t, c, passage, random)

    def drawn(name: str, default: float) -> Array:
        value, sd = float(np.median(known.get(name, default))), evidence.spreads.get(name, 0)
        return random.normal(value, sd, len(excess.areas))

    signal = drawn("mass", 0) * drawn("recovery", 1) * drawn("calibration", 1)
    start, end = t[passage.during[[0, -1]]]
    chart, notes = _chart(t, c, excess, start, end), list(_caveats(evidence, excess, start, end))
    if (left_out := left_out[(left_out >= excess.times[0]) & (left_out <= excess.times[-1])]).size:
        times = ", ".join(f"{time:g}" for time in left_out[:6]) + (" …" if left_out.size > 6 else "")
        notes.append(f"Left out as spikes or dropouts: the readings at t = {times}.")
    found = own = _estimates(signal, excess.areas, known)
    if "background" in evidence.experiment.fixed:
        line = {name: drawn(name, 0) for name in ("background", "background_slope")}
        under = readings.baseline(line | {"t": (start + end) / 2}) * (end - start)
        found = _estimates(signal, excess.areas + excess.hidden - under, known)
        chart.add("line", [start, end], [readings.baseline(known | {"t": at}) for at in (start, end)], "as set", 3)
    if not found["area"][1] <= own["area"][0] <= found["area"][2]:
        notes.append(
            f"Over the baseline that the readings themselves show, flow_rate is {number(own['flow_rate'][0], 4)}. "
            "The interval reaches to that too."
        )
        for name, (median, lower, upper) in found.items():
            found[name] = median, min(lower, own[name][1]), max(upper, own[name][2])
    intervals = {name: (lower, upper) for name, (_, lower, upper) in found.items()}
    return ChartReading({name: median for name, (median, *_) in found.items()}, [chart], notes, intervals)


def _one_curve(evidence: Evidence) -> tuple[Array, Array]:
    """In the order of time, with the mean of any replicates."""
    experiment = evidence.experiment
    if evidence.curves.axis != "t" or evidence.curves.count > 1:
        raise InputError(
            "Gauging reads one curve in time; choose a station with ",
            change.option("where"),
            " or ",
            change.column("c"),
            ".",
        )
    if experiment.above is not None:
        raise InputError("Some readings are above the instrument's range, so the area is unknown; fit a model.")
    t, back = np.unique(experiment.columns["t"], return_inverse=True)
    if len(t) < _FEWEST_READINGS:
        raise InputError(f"Gauging needs readings at {_FEWEST_READINGS} times or more, not {len(t)}; fit a model.")
    return t, np.bincount(back, np.where(experiment.detected, experiment.observed, 0)) / np.bincount(back)


def _estimates(signal: Array, areas: Array, known: Mapping[str, Any]) -> dict[str, Any]:
    """For each, the median and the ends of the interval."""
    if min(np.quantile(one, 0.01) for one in (signal, areas)) <= 0:
        raise InputError(
            "The slug is lost in the uncertainty of its baseline or its mass, so the discharge has no upper limit. "
            "Check the values that are set, or use more tracer."
        )
    draws = {"flow_rate": signal / areas, "area": areas / np.median(known.get("calibration", 1))}
    return {name: tuple(np.quantile(values, _QUANTILES)) for name, values in draws.items()}


def _chart(t: Array, c: Array, excess: Excess, start: float, end: float) -> Chart:
    chart, shown = Chart("t", "reading", ("T", "S")), (t >= excess.times[0]) & (t <= excess.times[-1])
    chart.add("points", t[shown], c[shown], "measured")
    chart.add("line", excess.times, excess.baseline, "baseline", 1)
    for edge in (start, end):
        chart.add("guide", [edge, edge], [c[shown].min(), c[shown].max()], "passage", 2)
    return chart


def _caveats(evidence: Evidence, excess: Excess, start: float, end: float) -> Iterator[str]:
    rough = [name for name in ("mass", "calibration", "recovery", "background") if name in evidence.spreads]
    allowed = ["the noise", "a baseline that drifts or wanders under the slug", "the rest of the tail"]
    yield (
        f"The slug passes from t = {start:g} to {end:g}. The interval allows for "
        f"{in_words([*allowed, *(f'the ± of {name}' for name in rough)])}. It takes all other values as exact, and "
        "does not allow for tracer that is lost, or is not yet mixed across the stream."
    )
    if (tail := np.median(excess.tails / excess.areas)) > _LARGE_TAIL:
        yield f"{tail:.0%} of the area is a tail that was extrapolated; a longer record would narrow the interval."
    if not evidence.experiment.detected.all():
        yield "Non-detects are taken as 0."
