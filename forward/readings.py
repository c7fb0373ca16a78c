"""What an instrument shows for a concentration: calibration × C + background + background_slope × t."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from forward.argument import REAL, Argument, Array, Clues, Guess
from forward.glossary import strength


def _background(clues: Clues) -> Guess:
    readings = clues.observed * (clues.given("calibration") or 1)
    largest = float(np.abs(readings).max()) or 1.0
    return Guess(float(np.quantile(readings, 0.1)), -10 * largest, 20 * largest)


def _drift(clues: Clues) -> Guess:
    """At most ten times the range of the readings over the length of the record."""
    span = float(np.ptp(clues.known.get("t", 0))) or clues.time
    steepest = 10 * (float(np.ptp(clues.observed)) or clues.level) * (clues.given("calibration") or 1) / span
    return Guess(0.0, -steepest, steepest)


ARGUMENTS = {
    "calibration": strength("calibration", "reading for a unit of concentration", "S/C", is_found_by_name=False),
    "background": Argument("reading without the tracer, at t = 0", "S", REAL, "linear", guess=_background),
    "background_slope": Argument("drift of the background", "S/T", REAL, "linear", guess=_drift),
}
NEEDS = {"background_slope": "t"}


def baseline(values: Mapping[str, Any]) -> Any:
    """The reading without the tracer. It keeps to the clock, whatever delays the tracer."""
    drift = values["background_slope"] * values["t"] if "background_slope" in values else 0.0
    return values.get("background", 0.0) + drift


def reading(concentration: Array, values: Mapping[str, Any]) -> Array:
    signal = concentration * values["calibration"] if "calibration" in values else concentration
    return signal + added if np.any(added := baseline(values)) else signal


def concentration(reading: Array | float, values: Mapping[str, Any]) -> Array:
    return np.asarray((reading - baseline(values)) / values.get("calibration", 1.0))
