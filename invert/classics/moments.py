"""Temporal moments of breakthrough curves."""

import numpy as np

from forward.argument import Array
from invert.classics.reading import ChartReading, Evidence, with_coefficient
from invert.errors import InputError
from invert.results.answers import Chart


def moments(evidence: Evidence) -> ChartReading:
    """Velocity and dispersion from the mean and variance of the arrival time; the median over the curves."""
    evidence.forbid("inlet", "ci", "decay")
    (x, t, t0), c = evidence.need("x", "t", "t0"), evidence.concentrations
    chart, readings, known = Chart("t", "concentration", ("T", "C")), [], evidence.known
    for number in np.unique(evidence.curves.number) if evidence.curves.axis == "t" else ():
        rows = evidence.curves.number == number
        times, back = np.unique(t[rows] - t0[rows], return_inverse=True)
        values = np.bincount(back, c[rows]) / np.bincount(back)
        if (found := _of_curve(times[times > 0], values[times > 0], evidence)) and (distance := x[rows][0]) > 0:
            mean, variance, recovery = found
            spread = variance / mean**2
            if known["concentration"] == "flux":
                peclet, pace = 2 / spread, mean / distance
            elif spread < 3:  # variance / mean² = (2 Pe + 3) / (Pe + 1)²
                peclet = (1 + np.sqrt(1 + spread)) / spread - 1
                pace = mean / distance / (1 + 1 / peclet)
            else:
                continue
            readings.append((pace, distance / peclet, mean, variance, recovery))
            shown = np.abs(times - mean) < 6 * np.sqrt(variance) + float(np.median(known.get("duration", 0)))
            chart.add("points", times[shown], values[shown], f"x = {distance:g}", len(readings) - 1)
            chart.add("guide", [mean, mean], [0, values.max()], f"mean travel time {mean:.4g}", len(readings) - 1)
    if not readings:
        raise InputError(
            "Moments need a whole curve in time, from before its rise to its plateau or the end of its tail."
        )
    pace, dispersivity, mean, variance, recovery = map(float, np.median(readings, axis=0))
    estimates = {"mean_time": mean, "variance": variance} if len(readings) == 1 else {}
    if "v" in known:
        estimates |= {"R": pace * float(np.median(known["v"]))} | with_coefficient(evidence, {"alpha_x": dispersivity})
    elif "R" in known:
        v = float(np.median(known["R"])) / pace
        estimates |= {"v": v, "DL": dispersivity * v, "alpha_x": dispersivity - float(known.get("De", 0)) / v}
    if np.isfinite(recovery):
        estimates["mass_recovery"] = recovery
    return ChartReading(
        estimates, [chart], ["A cut-off or noisy tail biases the variance, and with it the dispersion."]
    )


def _of_curve(t: Array, c: Array, evidence: Evidence) -> tuple[float, float, float] | None:
    """The mean and variance of the travel time, and the share of the mass recovered."""
    if len(t) < 5 or c.max() <= 0 or c[0] > 0.2 * c.max():
        return None
    known, end = evidence.known, float(np.mean(c[-max(2, len(c) // 15) :]))
    c0, duration = float(np.median(known.get("c0", np.nan))), float(np.median(known.get("duration", 0)))
    if end < 0.08 * c.max():
        area = np.trapezoid(c, t)
        duration = area / c0 if "duration" in evidence.sought else duration
        centre = np.trapezoid(c * t, t) / area
        mean, variance = centre - duration / 2, np.trapezoid(c * (t - centre) ** 2, t) / area - duration**2 / 12
        recovery = area / (c0 * duration if "duration" in known else float(np.median(known.get("area", np.nan))))
    elif c0 and not duration and end > 0.9 * (c0 if np.isfinite(c0) else c.max()):
        # The rises of a step are the pulse; each is spread evenly over its interval.
        rises = np.diff(np.concatenate([[0], c[1:-1], [end]])) / end
        middles = (t[1:] + t[:-1]) / 2
        mean = rises @ middles
        variance, recovery = rises @ ((middles - mean) ** 2 - np.diff(t) ** 2 / 12), end / c0
    else:
        return None
    return (float(mean), float(variance), float(recovery)) if mean > 0 and variance > 0 else None
