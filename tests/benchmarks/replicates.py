"""Whether `--vary` holds the typical value and that of a new run, and what many runs cost."""

import time

import numpy as np
import pandas as pd

import forward
import invert
from tests.synthetic import correlated_errors

SEED, SETS = 20261221, 200
TIMES, TYPICAL = np.linspace(6, 20, 40), {"v": 2.5, "DL": 1.0}


def draw(runs, rng):
    """The runs, and the values of one more. Spreads run from well below a run's own error to far above it."""
    spreads = {"v": 10 ** rng.uniform(-3, -1), "DL": 10 ** rng.uniform(-2, -0.5)}
    *values, new = (
        {name: TYPICAL[name] * rng.lognormal(0, spreads[name]) for name in TYPICAL} for _ in range(runs + 1)
    )
    errors = (0.008 * rng.normal(size=40) + 0.005 * correlated_errors(rng, TIMES, 1) for _ in values)
    curves = (forward.column(x=30, t=TIMES, **one) + error for one, error in zip(values, errors, strict=True))
    return pd.concat(pd.DataFrame({"run": f"R{at}", "t": TIMES, "c": c}) for at, c in enumerate(curves)), new


def trial(runs, number):
    data, new = draw(runs, np.random.default_rng([SEED, runs, number]))
    seconds, options = [], {"fixed": {"x": 30}, "free": list(TYPICAL)}
    for table, vary in ((data[: len(TIMES)], None), (data, list(TYPICAL))):
        start = time.process_time()
        result = invert.fit(table, "column", vary=vary, **options)
        seconds.append(time.process_time() - start)
    truths, found = TYPICAL | {f"{name}.new": value for name, value in new.items()}, result.parameters
    held = {name: found[name]["lower"] < value < found[name]["upper"] for name, value in truths.items()}
    return held | {"ratio": seconds[1] / seconds[0], "failed": not result.converged}


def main(pool):
    print(
        "\n| Runs | Sets | Typical v, DL | New run's v, DL | Time over one run's: median, 95% | Not converged |\n"
        + "|---" * 6
        + "|"
    )
    for runs in (3, 5, 10):
        table = pd.DataFrame(pool.map(trial, [runs] * SETS, range(SETS)))
        held = (", ".join(f"{table[name + suffix].mean():.1%}" for name in TYPICAL) for suffix in ("", ".new"))
        ratios = ", ".join(f"{ratio:.1f}" for ratio in table["ratio"].quantile([0.5, 0.95]))
        print(
            f"| {runs} | {SETS} | {' | '.join(held)} | {ratios} | {table['failed'].sum()} |".replace(".0%", "%"),
            flush=True,
        )
