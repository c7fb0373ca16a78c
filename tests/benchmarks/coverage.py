"""How often 95% intervals hold the truth: `make coverage`.

Data set i of a row is drawn with the seed (SEED, row's number, i), and fitted with the defaults.
`python -m tests.benchmarks.coverage student pool` runs only the rows named.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import forward
import invert
from tests.synthetic import TRUTHS, correlated_errors

SEED = 20261220
TIMES, COLUMN = np.linspace(0.6, 2.2, 50), {"v": 25.0, "DL": 20.0}
SPACING = TIMES[1] - TIMES[0]


def with_lag_one(rng, rho):
    return correlated_errors(rng, TIMES, -SPACING / np.log(rho))


def censored(values, limit):
    return {"c": np.maximum(values, limit), "censored": values < limit}


NOISES = {
    "gaussian": lambda c, rng: {"c": c + 0.01 * rng.normal(size=50)},
    "correlated 0.5": lambda c, rng: {"c": c + 0.01 * with_lag_one(rng, 0.5)},
    "correlated 0.9": lambda c, rng: {"c": c + 0.01 * with_lag_one(rng, 0.9)},
    "proportional": lambda c, rng: {"c": c + (0.002 + 0.05 * c) * rng.normal(size=50)},
    "correlated and proportional": lambda c, rng: {"c": c + (0.002 + 0.04 * c) * with_lag_one(rng, 0.8)},
    "lognormal": lambda c, rng: {"c": c * np.exp(0.1 * rng.normal(size=50))},
    "student": lambda c, rng: {"c": c + 0.01 * rng.standard_t(3, 50)},
    "non-detects": lambda c, rng: censored(c + 0.02 * rng.normal(size=50), 0.1),
}
ROWS = dict.fromkeys(NOISES, 200) | {name: 100 for name in TRUTHS if name != "column"}


def trial(row, number):
    """Whether the posterior and least squares hold each true value, the ratio of their widths, and the warnings."""
    rng = np.random.default_rng([SEED, list(ROWS).index(row), number])
    if row in NOISES:
        model, fixed, truth = "column", {"x": 30, "duration": 0.5}, COLUMN
        data = {"t": TIMES} | NOISES[row](forward.column(t=TIMES, **fixed, **truth), rng)
    else:
        model, fixed, truth, data = row, TRUTHS[row].fixed, TRUTHS[row].values, TRUTHS[row].draw(rng)
    result = invert.fit(data, model, fixed=fixed, free=list(truth))
    student, outcomes = stats.t.ppf(0.975, len(data["c"]) - len(truth)), []
    for name, p in result.parameters.items():
        half = student * (p["lsq_stderr"] or np.nan)
        width = (p["upper"] - p["lower"]) / (2 * half)
        outcomes.append((p["lower"] <= truth[name] <= p["upper"], abs(p["lsq"] - truth[name]) <= half, width))
    return list(truth), outcomes, bool(result.warnings), result.converged


def report(row, trials):
    names, outcomes, warned, converged = zip(*trials, strict=True)
    held, count = np.array(outcomes), len(trials)
    low, high = stats.binom.interval(0.99, count, 0.95)
    ours = (
        f"{name} {hits / count:.1%}{'' if low <= hits <= high else ' (!)'}"
        for name, hits in zip(names[0], held[..., 0].sum(axis=0), strict=True)
    )
    ordinary = (f"{share:.1%}" for share in held[..., 1].mean(axis=0))
    label = f"`column`, {row}" if row in NOISES else f"`{row}`"
    cells = [
        label,
        count,
        ", ".join(ours),
        ", ".join(ordinary),
        f"{np.nanmedian(held[..., 2]):.2f}",
        sum(warned),
        count - sum(converged),
    ]
    print(f"| {' | '.join(map(str, cells))} |".replace(".0%", "%"), flush=True)
    return held[..., 0].ravel()


if __name__ == "__main__":
    print(
        "| Data | Sets | tracerfit | Least squares | Width ratio | With a warning | Not converged |\n"
        + "|---" * 7
        + "|"
    )
    with ProcessPoolExecutor() as pool:
        hits = [report(row, list(pool.map(trial, [row] * ROWS[row], range(ROWS[row])))) for row in sys.argv[1:] or ROWS]
    print(f"\nAll {sum(map(len, hits))} intervals: {np.concatenate(hits).mean():.1%}. (!): outside the 99% range.")
