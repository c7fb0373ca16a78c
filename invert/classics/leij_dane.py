"""Leij & Dane's two steps in a tank: DT from the steady profile, then DL from the breakthrough."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import erfc, erfcinv

import forward
from invert.classics.reading import ChartReading, Evidence, with_coefficient
from invert.errors import InputError
from invert.messages.parts import Command
from invert.results.answers import Chart

_STEADY_AFTER = 1.5  # travel times


def two_steps(evidence: Evidence) -> ChartReading:
    evidence.forbid("decay")
    if evidence.known["concentration"] != "flux":
        raise InputError(
            "This method is for a fixed inlet concentration; use ", Command("fit"), " for a third-type inlet."
        )
    x, y, v, R, left, right = evidence.need("x", "y", "v", "R", "c_left", "c_right")
    observed, known = evidence.concentrations, evidence.known
    steady = np.ones(len(x), bool)
    if "t" in known:
        t = np.subtract(*evidence.need("t", "t0"))
        travelled = t * v / (R * np.where(x > 0, x, np.inf))
        steady = travelled >= max(_STEADY_AFTER, 0.8 * travelled.max())
    relative = (observed - right) / np.where(left != right, left - right, np.nan)
    sloping = steady & (relative > 0.03) & (relative < 0.97) & (y != 0) & (x > 0)
    scaled = y / (2 * np.sqrt(np.where(x > 0, x, np.nan)))
    # Eq. 37 is a straight line in erfcinv; each point is weighted by how well it fixes its place on that line.
    straightened = erfcinv(2 * relative[sloping])
    weight = np.exp(-2 * straightened**2) * scaled[sloping]
    if not weight @ straightened > 0:
        raise InputError(
            "The first step needs steady samples on the slope of the profile, with c_left on the side y < 0."
        )
    alpha_y = float((weight @ scaled[sloping] / (weight @ straightened)) ** 2)

    profile = Chart("y / (2 √x)", "relative concentration")
    grid = np.linspace(np.nanmin(scaled[steady]), np.nanmax(scaled[steady]), 100)
    profile.add("points", scaled[steady], relative[steady], "steady profile")
    profile.add("line", grid, erfc(grid / np.sqrt(alpha_y)) / 2, "eq. 37, which neglects DL", 1)
    if steady.all():
        return ChartReading(with_coefficient(evidence, {"alpha_y": alpha_y}), [profile], ["DL needs samples in time."])

    (ci,) = evidence.need("ci")
    tank = {"x": x, "y": y, "t": t, "v": v, "R": R, "DT": alpha_y * v, "c_left": left, "c_right": right, "ci": ci}

    def misfit(log_alpha: float) -> float:
        return float(np.sum((forward.step_inlet(DL=np.exp(log_alpha) * v, **tank) - observed)[~steady] ** 2))

    trials = np.log(x.max() * np.geomspace(1e-5, 10, 13))
    nearest = trials[np.argmin([misfit(trial) for trial in trials])]
    alpha_x = float(np.exp(minimize_scalar(misfit, bounds=(nearest - 1.2, nearest + 1.2), method="bounded").x))
    passage = Chart("αx", "sum of squares of eq. 36", ("L", "1"), log_x=True, log_y=True)
    around = alpha_x * np.geomspace(0.1, 10, 15)
    passage.add("line", around, [misfit(np.log(alpha)) for alpha in around])
    passage.add("points", [alpha_x], [misfit(np.log(alpha_x))], "best", 1)
    return ChartReading(with_coefficient(evidence, {"alpha_y": alpha_y, "alpha_x": alpha_x}), [profile, passage])
