"""How often 95% intervals hold the truth: `make coverage`.

Data set i of a row is drawn with the seed (SEED, row's number, i), and fitted with the defaults.
`python -m tests.benchmarks.coverage pump pool` runs only the rows or tables named.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import stats

import forward
import invert
from tests import real_errors
from tests.benchmarks import gauging, hindcast, measured, replicates, ridge, wrong_models
from tests.invert.curves import width
from tests.synthetic import COSTLY, TRUTHS, correlated_errors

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
EXAMPLES = [name for name in TRUTHS if name != "column"]
# A row's place is part of its seed, so a new one goes at the end.
ROWS = (
    dict.fromkeys(NOISES, 200)
    | dict.fromkeys(EXAMPLES[:10], 100)
    | dict.fromkeys(real_errors.KINDS[:7] + real_errors.HELD_OUT, 200)
    | dict.fromkeys(EXAMPLES[10:23], 100)
    | dict.fromkeys(real_errors.KINDS[7:] + real_errors.LOGGED, 200)
    | dict.fromkeys(EXAMPLES[23:30], 100)
    | dict.fromkeys(real_errors.DISC, 200)
    | dict.fromkeys(EXAMPLES[30:], 100)
)
ROWS |= dict.fromkeys(COSTLY, 20)


def draw(row, number):
    """The keywords of a fit, and the true values."""
    rng = np.random.default_rng([SEED, list(ROWS).index(row), number])
    if row in EXAMPLES:
        request, truth = TRUTHS[row].request(rng), TRUTHS[row].values
    elif row in NOISES:
        fixed, truth = {"x": 30, "duration": 0.5}, COLUMN
        data = {"t": TIMES} | NOISES[row](forward.column(t=TIMES, **fixed, **COLUMN), rng)
        request = {"data": data, "model": "column", "fixed": fixed}
    else:
        model, data, fixed, truth = real_errors.draw(row, rng)
        request = {"data": data, "model": model, "fixed": fixed}
    return request | {"free": list(truth)}, truth


def trial(row, number):
    """One line for each parameter. Widths and errors are relative to the true value."""
    request, truth = draw(row, number)
    result = invert.fit(**request)
    robust = invert.fit(**request, noise="student") if row == "spikes" else result
    student, lines = stats.t.ppf(0.975, result.to_dict()["n"] - len(truth)), []
    for name, p in ((name, result.parameters[name]) for name in truth):
        half = student * (p["lsq_stderr"] or np.nan)
        lines.append(
            {
                "name": name,
                "held": p["lower"] <= truth[name] <= p["upper"],
                "held_by_lsq": abs(p["lsq"] - truth[name]) <= half,
                "width": width(p) / truth[name],
                "error": p["median"] / truth[name] - 1,
                "over_lsq": width(p) / (2 * half),
                "over_student": width(p) / width(robust.parameters[name]),
                "warned": bool(result.warnings),
                "failed": not result.converged,
            }
        )
    return lines


def report(row, trials):
    table = pd.DataFrame([line for lines in trials for line in lines])
    each, (low, high) = table.groupby("name", sort=False), stats.binom.interval(0.99, len(trials), 0.95)
    is_marked = ~each["held"].sum().between(low, high) & (row in NOISES or row in EXAMPLES)
    held = (f"{name} {share:.1%}{' (!)' if is_marked[name] else ''}" for name, share in each["held"].mean().items())
    over_needed = each["width"].median() / (3.92 * each["error"].apply(lambda errors: np.sqrt(np.mean(errors**2))))
    over_lsq = f"{table['over_lsq'].median():.2f}"
    if row == "spikes":
        over_lsq += f"; {table['over_student'].median():.2f} over `student`"
    cells = [
        f"`column`, {row}" if row in NOISES else f"`{row}`" if row in EXAMPLES else row,
        len(trials),
        ", ".join(held),
        ", ".join(f"{share:.1%}" for share in each["held_by_lsq"].mean()),
        over_lsq,
        f"{over_needed.max():.2f}",
        each["warned"].sum().max(),
        each["failed"].sum().max(),
    ]
    print(f"| {' | '.join(map(str, cells))} |".replace(".0%", "%"), flush=True)
    return table["held"]


def main(wanted):
    tables = {
        "realistic": real_errors.KINDS + real_errors.LOGGED + real_errors.DISC + real_errors.HELD_OUT,
        "named": [*NOISES, *EXAMPLES],
    }
    heading = "| Data | Sets | tracerfit | Least squares | Width ratio | Over need | Warned | Not converged |"
    with ProcessPoolExecutor() as pool:
        for name, rows in tables.items():
            if rows := [row for row in rows if not wanted or row in wanted or name in wanted]:
                print(f"\n{heading}\n{'|---' * 8}|")
                held = pd.concat(
                    report(row, list(pool.map(trial, [row] * ROWS[row], range(ROWS[row])))) for row in rows
                )
                print(f"\nAll {len(held)} intervals: {held.mean():.1%}. (!): outside the binomial 99% range.")
        for benchmark in (replicates, ridge, measured, hindcast, wrong_models, gauging):
            if not wanted or benchmark.__name__.rpartition(".")[2] in wanted:
                benchmark.main(pool)


if __name__ == "__main__":
    main(sys.argv[1:])
