"""Media that the named model does not quite describe, and how often a prediction's interval holds all the same.

Columns: a pulse is sampled until it is down to 8% of its peak, and the question is when it falls below a limit.
Sites: wells are sampled three times, and the question is the plume's length ten years later.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

import forward
import invert

COLUMNS, SITES = ("right", "slow phase", "matrix", "tubes", "watched"), ("steady source", "fading source", "growing")
LIMIT, SITE_LIMIT = 0.002, 0.005


def medium(kind, rng, base):
    """The true curve. `right` and `watched` are columns; `watched` is sampled precisely, and until it is clean."""
    if kind == "slow phase":
        slow = {"beta": rng.uniform(0.85, 0.96), "omega": 0.05 * 10 ** rng.random()}
        return lambda t: forward.column_nonequilibrium(t=t, **slow, **base)
    if kind == "matrix":
        matrix = rng.uniform(0.01, 0.04) / np.sqrt(base["x"] / base["v"])
        return lambda t: forward.fracture(t=t, matrix=matrix, **base)
    if kind == "tubes":
        factors = np.exp(rng.uniform(0.1, 0.25) * ndtri((np.arange(41)[:, None] + 0.5) / 41))
        return lambda t: forward.column(t=t, **base | {"v": base["v"] * factors, "DL": base["DL"] * factors}).mean(
            axis=0
        )
    return lambda t: forward.column(t=t, **base)


def falls_below(level, t, c):
    last = np.flatnonzero(c > level)[-1]
    return np.interp(np.log(level), np.log(c[[last + 1, last]]), t[[last + 1, last]])


def column(kind, rng):
    """The result, the question, the event's name and its true value."""
    v = rng.uniform(1, 3)
    travel, base = 20 / v, {"x": 20, "v": v, "DL": v / 7.5 ** rng.random(), "duration": 12 / v}
    curve, fine = medium(kind, rng, base), np.linspace(0.01, 30, 6000) * travel
    c = curve(fine)
    clean, faded = (falls_below(level, fine, c) for level in (LIMIT, 0.08 * c.max()))
    end, count, noise = (1.5 * clean, 80, 0.0002) if kind == "watched" else (faded, 40, 0.01)
    t = np.linspace(0.3 * travel, end, count)
    data = {"t": t, "c": curve(t) + noise * rng.standard_normal(count)}
    result = invert.fit(data, "column", fixed={"x": 20, "duration": base["duration"]}, free=["v", "DL"])
    return result, {"t": np.linspace(0, 4 * travel, 80), "limit": LIMIT}, "time_below_limit", clean


def site(kind, rng):
    """Under `growing`, the dispersivities are those of the fit at 100 m, and in proportion to the distance."""
    fixed = {"v": 30, "width": 20, "z2": 3, "alpha_x": 5, "alpha_z": 0.02}
    truth = {"alpha_y": rng.uniform(0.3, 0.8), "decay": rng.uniform(0.6, 1.0), "c0": rng.uniform(5, 20)}
    truth |= {"depletion": rng.uniform(0.03, 0.15)} if kind == "fading source" else {}

    def plume(x, y, t):
        given = fixed | truth
        growth = {name: given[name] * x / 100 for name in ("alpha_x", "alpha_y", "alpha_z") if kind == "growing"}
        return forward.patch(x=x, y=y, z=0, t=t, **given | growth)

    x, y = np.repeat([[15.0, 40, 40, 70, 70, 110, 110, 160], [0, 0, 15, 0, 20, 0, 22, 0]], 3, axis=1)
    t = np.tile([12.0, 13, 14], 8)
    data = {"x": x, "y": y, "t": t, "c": plume(x, y, t) * rng.lognormal(0, 0.2, len(t))}
    result = invert.fit(data, "patch", fixed=fixed | {"z": 0}, free=["alpha_y", "decay", "c0"])
    length = brentq(lambda x: plume(x, 0, 24) - SITE_LIMIT, 1, 2000)
    return result, {"x": np.linspace(20, 400, 12), "y": 0, "t": 24, "limit": SITE_LIMIT}, "plume_length", length


def trial(kind, number):
    """For the named model alone and overall: whether the interval holds, and its upper end over its lower."""
    rng = np.random.default_rng([5, (COLUMNS + SITES).index(kind), number])
    result, question, name, truth = (column if kind in COLUMNS else site)(kind, rng)
    event = next(
        one for one in invert.predict(result, **question, draws=400).to_dict()["events"] if one["name"] == name
    )
    ends = [(event[f"{prefix}lower"], event[f"{prefix}upper"] or np.inf) for prefix in ("", "overall_")]
    return [(low < truth < high, high / low) for low, high in ends]


def main(pool):
    print("\n| Medium | Sets | Named model alone: holds, factor | Overall: holds, factor |\n|---|---|---|---|")
    for kind, sets in (dict.fromkeys(COLUMNS, 100) | dict.fromkeys(SITES, 30)).items():
        found = np.array(list(pool.map(trial, [kind] * sets, range(sets))))
        cells = (f"{found[:, at, 0].mean():.0%}, {np.median(found[:, at, 1]):.2f}" for at in (0, 1))
        print(f"| {kind} | {sets} | {' | '.join(cells)} |", flush=True)
