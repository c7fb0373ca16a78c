"""How often the interval of `classic gauging` holds the discharge, and what it gives for real slugs.

Each synthetic slug has passed a reach with storage, and has a noise of 0.1 to 2% of its peak.
"""

import numpy as np

import forward
import invert
from tests.benchmarks.measured import DATA
from tests.real_errors import swell, wander

KINDS = ("level", "drift", "wander", "heavy tail", "cut off", "no lead", "turbulent", "rounded", "grab samples")
SETS, SEED = 200, 7
SALT = {"calibration": "2100 uS/cm per g/L"}
REAL = {
    "blaine": ({"mass": "1209 g", **SALT}, {}),
    "oak_lolomai": ({"mass": "3000 g", **SALT}, {}),
    "oak_willow": ({"mass": "7210 g", **SALT}, {}),
    "neon_king_s1": ({"mass": "4784 uS/cm*m^3"}, {}),
    "neon_king_s4": ({"mass": "4784 uS/cm*m^3"}, {}),
    "glenbrook": ({"mass": "700 g", **SALT}, {"compensate": "2.6 °C"}),
    "glenbrook_grab_spc": ({"mass": "700 g", **SALT}, {}),
}


def slug(kind, rng):
    """Times and readings for a mass of 1 in a discharge of 1; the water takes the time 1."""
    reach = {"x": 1, "v": 1, "DL": 1 / np.exp(rng.uniform(np.log(20), np.log(300))), "area": 1}
    reach |= {"storage_ratio": rng.uniform(0.02, 0.3), "exchange_rate": np.exp(rng.uniform(np.log(0.3), np.log(5)))}
    reach |= {"matrix": rng.uniform(0.01, 0.05)} if kind == "heavy tail" else {}
    fine = np.linspace(0, 12, 2400)
    curve = forward.stream(t=fine, **reach)
    peak = curve.max()
    arrival, faded = fine[curve > 0.02 * peak][[0, -1]]
    width, first, last = faded - arrival, -rng.uniform(0, 2) * faded, faded * rng.uniform(1.5, 3)
    if kind == "cut off":
        last = fine[curve > rng.uniform(0.03, 0.15) * peak][-1]
    t = np.linspace(0.8 * arrival if kind == "no lead" else first, last, rng.integers(150, 1000))
    if kind == "grab samples":
        t = np.r_[0, 0.7 * arrival, np.geomspace(arrival, faded, 16), 1.4 * faded, 2 * faded]
    c = forward.stream(t=t, **reach)
    noise = np.exp(rng.uniform(np.log(0.001), np.log(0.02))) * rng.standard_normal(len(t))
    if kind == "turbulent":  # eddies of unmixed water
        c = c * (1 + 0.1 * wander(rng, t, width / 100))
    elif kind == "drift":
        noise += rng.uniform(-0.1, 0.1) * t / width
    elif kind == "wander":
        noise += rng.uniform(0.002, 0.02) * swell(rng, t, width * rng.uniform(0.5, 3))
    c = c + peak * (rng.uniform(2, 10) + noise / (10 if kind == "rounded" else 1))
    return t, np.round(c / peak, 2) * peak if kind == "rounded" else c


def trial(kind, number):
    """The estimate and the ends of its interval; NaN if the record is refused."""
    t, c = slug(kind, np.random.default_rng([SEED, KINDS.index(kind), number]))
    try:
        found = invert.classic("gauging", {"t": t, "c": c}, fixed={"mass": 1})
    except invert.InputError:
        return np.full(3, np.nan)
    return np.array([found.estimates["flow_rate"], *found.intervals["flow_rate"]])


def real(name):
    """In L/s."""
    fixed, options = REAL[name]
    found = invert.classic("gauging", DATA / "experiments" / f"{name}.csv", fixed=fixed, units="m,s", **options)
    return 1000 * np.array([found.estimates["flow_rate"], *found.intervals["flow_rate"]])


def main(pool):
    print("\n| Record | Holds | Half width | Error: median, 95% | Refused |\n|---|---|---|---|---|")
    for kind in KINDS:
        found = np.array(list(pool.map(trial, [kind] * SETS, range(SETS))))
        flow, low, high = found[np.isfinite(found[:, 0])].T
        errors = ", ".join(f"{error:.1%}" for error in np.quantile(np.abs(flow - 1), [0.5, 0.95]))
        held, half = np.mean((low < 1) & (high > 1)), np.median(high - low) / 2
        print(f"| {kind} | {held:.1%} | {half:.1%} | {errors} | {SETS - len(flow)} |", flush=True)
    for name in REAL if DATA.is_dir() else ():
        print("{}: {:.4g} L/s ({:.4g} to {:.4g})".format(name, *real(name)))
