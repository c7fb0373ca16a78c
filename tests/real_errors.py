"""Synthetic data with the errors that laboratories and sites really have.

`draw(kind, rng)` gives the model, the data, the fixed values and the true values of the free parameters. The kinds in
`HELD_OUT` played no part in the design of `auto`; they are for checking it, and must never be tuned to.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.signal import lfilter

import forward

KINDS = ("white", "logger", "smooth", "front", "pump", "spikes", "sparse", "gain")
LOGGED = ("pump, logged", "pump, logged late")
DISC = ("disc, one head",)
HELD_OUT = ("recalibrated", "carry-over", "wells")


def wander(rng, t, length):
    """Unit variance, exponential correlation, on an even grid."""
    rho = np.exp(-(t[1] - t[0]) / length)
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal(len(t)), zi=[rho * rng.standard_normal()])[0]


def swell(rng, t, length):
    """Unit variance, Gaussian correlation."""
    k = rng.standard_normal(200) / length
    return np.cos(np.outer(t, k) + rng.uniform(0, 2 * np.pi, 200)).sum(axis=1) / 10


def sparse(rng):
    """Eight to sixteen field samples over decades, with a scatter of 15 to 35% and non-detects."""
    truth = {"alpha_z": rng.uniform(0.002, 0.008), "decay": rng.uniform(0.2, 0.5), "c0": rng.uniform(50, 500)}
    x, z = (a.ravel() for a in np.meshgrid([25, 140, 60, 95][: rng.integers(2, 5)], [0.1, 0.7, 1.3, 2]))
    fixed = {"v": 30, "length": 12}
    c = forward.pool(x=x, z=z, **fixed, **truth) * np.exp(rng.uniform(0.15, 0.35) * rng.standard_normal(len(x)))
    return "pool", {"x": x, "z": z, "c": [f"{one:.3g}" if one > 0.005 else "<0.005" for one in c]}, fixed, truth


def wells(rng):
    """Eight wells on a decaying plume, each off by a lasting factor of its own, and sampled eight times."""
    truth = {"v": rng.uniform(0.8, 1.2), "DL": rng.uniform(3, 6), "decay": rng.uniform(0.04, 0.06)}
    x, t = (a.ravel() for a in np.meshgrid(np.linspace(10, 100, 8), np.linspace(40, 180, 8), indexing="ij"))
    errors = np.repeat(0.25 * rng.standard_normal(8), 8) + 0.1 * rng.standard_normal(64)
    c = forward.column(x=x, t=t, c0=100, **truth) * np.exp(errors)
    return "column", {"x": x, "t": t, "c": [f"{one:.3g}" if one > 0.02 else "<0.02" for one in c]}, {"c0": 100}, truth


def drifting_gain(rng):
    """A slug that is sampled unevenly, and more seldom in its tail, by a detector whose gain drifts by 4%."""
    x, v, peclet = 20.0, rng.uniform(1, 3), np.exp(rng.uniform(np.log(20), np.log(200)))
    truth, travel = {"v": v, "DL": v * x / peclet, "area": x / v}, x / v
    width = travel * np.sqrt(2 / peclet)
    first, last = max(travel - 4 * width, 0.1 * travel), travel + 10 * width
    t = np.sort(np.append(rng.uniform(first, travel + width, 26), rng.uniform(travel + width, last, 14)))
    fine, c = np.linspace(first, last, 1000), forward.column(x=x, t=t, **truth)
    drift = np.interp(t, fine, wander(rng, fine, 2 * width))
    return "column", {"t": t, "c": c * (1 + 0.04 * drift) + 0.004 * c.max() * rng.standard_normal(40)}, {"x": x}, truth


def logged_pump(rng, is_late):
    """The flow wanders as in `pump`, and is logged with each sample: from time zero, or only from the first sample."""
    x, peclet = 20.0, np.exp(rng.uniform(np.log(20), np.log(300)))
    truth = {"porosity": rng.uniform(0.3, 0.45), "alpha_x": x / peclet}
    fixed, travel = {"x": x, "diameter": 2 / np.sqrt(np.pi)}, x * truth["porosity"]
    width = travel * np.sqrt(2 / peclet)
    fixed |= {"duration": rng.uniform(3, 6) * width} if rng.random() < 0.5 else {}
    fine = np.linspace(0, travel + 5 * width + fixed.get("duration", 0), 3000)
    flow = 1 + 0.03 * wander(rng, fine, width)
    volume = cumulative_trapezoid(flow, fine, initial=0)
    t = np.linspace(max(travel - 4 * width, 0.05 * travel) if is_late else 0, fine[-1], 60)
    in_volume = {
        name: np.interp(value, fine, volume) for name, value in ({"t": t} | fixed).items() if name in ("t", "duration")
    }
    c = forward.column(**fixed | truth | in_volume, flow_rate=1) + 0.002 * rng.standard_normal(60)
    return "column", {"t": t, "flow_rate": np.interp(t, fine, flow), "c": c}, fixed, truth


def added_up(exact, relative_errors):
    """A cumulative record whose increments have these errors."""
    return np.cumsum(np.diff(exact, prepend=0) * (1 + relative_errors))


def disc(rng):
    """A mini-disc is emptied at one head. Its rate wanders by 5%, and its reservoir is read to 0.25 mL."""
    truth = {
        "K0": np.exp(rng.uniform(*np.log([5e-4, 5e-3]))),
        "gardner_alpha": np.exp(rng.uniform(*np.log([0.04, 0.4]))),
    }
    fixed, fine = {"head": -2, "radius": 2.25, "deficit": 0.3}, np.geomspace(1, 1e6, 400)
    t = np.linspace(0, np.interp(5, forward.infiltration(t=fine, **fixed, **truth), fine), 26)
    depth = added_up(forward.infiltration(t=t, **fixed, **truth), 0.05 * wander(rng, t, t[-1] / 5))
    return "infiltration", {"t": t, "c": depth + 0.015 * rng.standard_normal(26) * (t > 0)}, fixed, truth


def draw(kind, rng):
    if kind in DISC:
        return disc(rng)
    if kind in LOGGED:
        return logged_pump(rng, kind.endswith("late"))
    if kind in ("sparse", "wells", "gain"):
        return {"sparse": sparse, "wells": wells, "gain": drifting_gain}[kind](rng)
    x, v, peclet = 20.0, rng.uniform(1, 3), np.exp(rng.uniform(np.log(20), np.log(300)))
    truth, travel = {"v": v, "DL": v * x / peclet}, x / v
    width = travel * np.sqrt(2 / peclet)
    fixed = {"x": x, "duration": rng.uniform(3, 6) * width} if rng.random() < 0.5 else {"x": x}
    end = travel + 5 * width + fixed.get("duration", 0)
    t = np.linspace(max(travel - 4 * width, 0.05 * travel), end, 400 if kind == "logger" else 60)
    c, white = forward.column(t=t, **fixed, **truth), rng.standard_normal(len(t))
    if kind == "white":
        c = c + 0.01 * white
    elif kind == "logger":  # electronic noise on a drifting baseline
        c = c + 0.01 * white + 0.01 * wander(rng, t, 2 * width)
    elif kind == "smooth":  # a precise probe, and a slow error
        c = c + 0.001 * white + 0.012 * swell(rng, t, width)
    elif kind == "front":  # the same, but only where the concentration changes
        slope = np.abs(np.gradient(c, t))
        c = c + 0.001 * white + 0.02 * np.sqrt(slope / slope.max()) * swell(rng, t, width)
    elif kind == "pump":  # the flow rate wanders by 3% about a mean that the curve's middle fixes
        lead = np.cumsum(0.03 * wander(rng, t, width)) * (t[1] - t[0])
        c = forward.column(t=t + lead - lead.mean(), **fixed, **truth) + 0.002 * white
    elif kind == "spikes":  # air bubbles in the cell
        is_hit = rng.random(len(t)) < 0.05
        c = c + 0.01 * white + is_hit * rng.choice([-1, 1], len(t)) * rng.uniform(0.1, 0.4, len(t))
    elif kind == "recalibrated":  # analysed in trays of twelve, each with a gain and a blank of its own
        gain, blank = np.repeat(rng.standard_normal((2, 5)), 12, axis=1)
        c = c * (1 + 0.02 * gain) + 0.005 * blank + 0.004 * white
    elif kind == "carry-over":  # each sample keeps part of the last one's skewed error, and is rounded
        c = np.round(c + 0.008 * lfilter([1], [1, -0.7], rng.exponential(size=len(t)) - 1), 2)
    return "column", {"t": t, "c": c}, fixed, truth
