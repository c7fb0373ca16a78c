"""Speed and memory, each as a ratio to a baseline measured in the same run: `make bench`.

`python -m tests.benchmarks.speed sampling examples` runs only the parts named.
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import lmfit
import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.signal import lfilter
from scipy.special import erfc
from threadpoolctl import threadpool_limits

import forward
import invert
from invert.api import examples
from tests.benchmarks import measured
from tests.synthetic import TRUTHS, grid

COMMAND = str(Path(sys.executable).with_name("tracerfit"))
TIMES, COLUMN = np.linspace(0.5, 2.2, 50), {"v": 25.0, "DL": 12.0}
OWN_TARGETS = {"column_reactive": 3, "layers_along": 3, "layers_across": 3, "drain": 20}  # of examples, in yardsticks
ROUNDS = 5  # of work and baseline in turn, since a shared machine's speed drifts


def timed(function, *args, **kwargs):
    start = time.perf_counter()
    outcome = function(*args, **kwargs)
    return time.perf_counter() - start, outcome


def row(work, ours, baseline, ratio, target):
    print(f"| {work} | {ours} | {baseline} | {ratio} | {target} |", flush=True)


def noisy(exact, seed=0):
    return exact + np.random.default_rng(seed).normal(0, 0.01 * exact.max(), exact.shape)


def column_data(seed=0):
    return {"t": TIMES, "c": noisy(forward.column(x=30, t=TIMES, **COLUMN), seed)}


def fit_column(seed=1):
    return invert.fit(column_data(seed), "column", fixed={"x": 30}, free=list(COLUMN))


def ogata_banks(v, DL):
    spread = 2 * np.sqrt(DL * TIMES)
    return (erfc((30 - v * TIMES) / spread) + np.exp(30 * v / DL) * erfc((30 + v * TIMES) / spread)) / 2


def lmfit_run(model, observed, optimum, walkers=100):
    """The time and the effective samples a second of `Minimizer.emcee` with its defaults, started at the optimum.

    The errors are taken as known, which spares it a parameter. Its whole chain counts, less 100 steps of warm-up.
    """
    sigma, parameters = 0.01 * observed.max(), lmfit.Parameters()
    for name, value in optimum.items():
        parameters.add(name, value, min=value / 100, max=value * 100)
    minimizer = lmfit.Minimizer(lambda p: (model(**p.valuesdict()) - observed) / sigma, parameters)
    model(**optimum)  # adepy compiles on first use
    seconds, fitted = timed(minimizer.emcee, nwalkers=walkers, seed=1, progress=False)
    return seconds, array_stats.ess(fitted.chain[100:].T, method="bulk").min() / seconds


def compare_sampling(work, target, name, points, fixed, truth, plain_model, walkers=100, rounds=1):
    exact = getattr(forward, name)(**points, **fixed, **truth)
    np.testing.assert_allclose(plain_model(**truth), exact, atol=1e-3 * exact.max())
    fit, ours, baselines = partial(invert.fit, model=name, fixed=fixed, free=list(truth), noise="gaussian"), [], []
    for _ in range(rounds):
        runs = [timed(fit, points | {"c": noisy(exact, seed)}) for seed in range(9)]
        ours += [min(p["ess"] for p in result.parameters.values()) / seconds for seconds, result in runs]
        optimum = {key: p["lsq"] for key, p in runs[0][1].parameters.items()}
        baselines.append(lmfit_run(plain_model, noisy(exact), optimum, walkers)[1])
    ours, baseline = statistics.median(ours), statistics.median(baselines)
    row(work, f"{ours:,.0f} ESS/s", f"{baseline:,.0f} ESS/s", f"{ours / baseline:.0f}", f"≥ {target}")


def column():
    work = "`column`, 50 points, `gaussian`"
    compare_sampling(work, 200, "column", {"t": TIMES}, {"x": 30}, COLUMN, ogata_banks, rounds=ROUNDS)


def sampling():
    from adepy.uniform import point3, stripf

    times, wells = np.linspace(2, 30, 25), [(10, 0, 0), (10, 1.5, 0), (10, 0, 0.5), (15, 1, 0.3)]
    points = dict(zip("xyz", np.repeat(np.transpose(wells), 25, axis=1), strict=True)) | {"t": np.tile(times, 4)}

    def point_source(v, alpha_x, alpha_y, alpha_z):  # on the boundary, the source and its image coincide
        return np.concatenate(
            [point3(2, *well, times, v, 0.3, alpha_x, alpha_y, alpha_z, 1, 0, 0, 0) for well in wells]
        )

    truth = {"v": 1.0, "alpha_x": 0.5, "alpha_y": 0.08, "alpha_z": 0.01}
    compare_sampling(
        "`source_3d`, 100 points", 30, "source_3d", points, {"rate": 1, "porosity": 0.3}, truth, point_source
    )

    times, across = np.linspace(0.3, 1.2, 25), [0.0, 3.0, 5.0, 7.0]

    def strip(alpha_x, alpha_y):
        return np.concatenate([stripf(1.0, 30.0, y, times, 50.0, alpha_x, alpha_y, 0.0, 5.0, 15.0) for y in across])

    tank, truth = {"x": 30, "v": 50, "y1": 0, "y2": 5, "width": 15}, {"alpha_x": 0.5, "alpha_y": 0.1}
    # The default 100 walkers take a quarter of an hour here; time and samples both scale with their number.
    compare_sampling("`strip_inlet`, 100 points", 30, "strip_inlet", grid(y=across, t=times), tank, truth, strip, 10)


def named_jobs(curves):
    slow = Path(__file__).parents[1] / "cases" / "slow"
    work = {f"`{case.name}`": partial(invert.fit, case / "case.toml") for case in sorted(slow.iterdir())}
    twelve_wells = examples.FOLDER / "source_3d" / "case.toml"
    work["`--each sigma` on twelve wells"] = partial(invert.fit, twelve_wells, each="sigma")
    for name, keys in curves.items():
        if name.startswith(("tang", "cxtfit_9b")):
            free = ["alpha_x" if "alpha_x" in keys["free"] else "DL", "beta", "omega"]
            fixed = {argument: value for argument, value in keys["fixed"].items() if argument not in free}
            work[f"two regions on `{name}`"] = partial(
                invert.fit, keys["data"], "column_nonequilibrium", fixed=fixed, free=free
            )
    return work


def large_jobs():
    """Long logs and many runs, in yardsticks."""
    free, work = ["v", "DL", "area", "background", "storage_ratio", "exchange_rate"], {}
    for name, keys in measured.jobs().items():
        if name.startswith("oak"):
            work[f"`stream` on `{name}`"] = keys | {"model": "stream", "free": free}, 1
    for model in ("column", "column_nonequilibrium") if work else ():
        work[f"ten PFOS runs, three parameters of `{model}` under `--vary`"] = measured.pfos_runs(model), 5
    fit_column()
    for name, (keys, target) in work.items():
        runs = [timed(invert.fit, **keys, seed=seed) for seed in range(3)]
        seconds, yardstick = np.median([one for one, _ in runs]), lmfit_run(ogata_banks, column_data()["c"], COLUMN)[0]
        name += "" if all(result.converged for _, result in runs) else ": NOT converged"
        row(name, f"{seconds:.1f} s", f"{yardstick:.1f} s", f"{seconds / yardstick:.2f}", f"≤ {target}")


def numerical_models():
    """In yardsticks, and in CPU time."""
    work = {f"`{name}`": ({"data": examples.FOLDER / name / "case.toml"}, most) for name, most in OWN_TARGETS.items()}
    tank = replace(TRUTHS["layers_along"], points=grid(y=[0.6, 1.8, 3, 4.2, 5.4], t=np.linspace(0.1, 1, 10)))
    tank = replace(tank, points=tank.points | {"y_extent": np.full(50, 1.2)})
    wells = grid(x=[3.5, 5], z=[0.3, 0.8], t=np.linspace(15, 180, 12))
    soil = TRUTHS["drain"].fixed | {"quantity": "concentration"}
    truth = TRUTHS["drain"].values | {"alpha_z": soil.pop("alpha_z")}
    samples = wells | {"c": noisy(forward.drain(**wells, **soil, **truth))}
    work["`layers_along`, five ports"] = tank.request(np.random.default_rng(0)) | {"free": list(tank.values)}, 3
    work["`drain`, four places in the soil"] = (
        {"data": samples, "model": "drain", "fixed": soil, "free": list(truth)},
        20,
    )
    forward.layers_along(**tank.fixed, **tank.values, **tank.points)  # numba compiles on first use
    TRUTHS["column_reactive"].draw(np.random.default_rng(0))
    for name, (keys, target) in work.items():
        start = time.process_time()
        lmfit_run(ogata_banks, column_data()["c"], COLUMN)
        middle = time.process_time()
        name += "" if invert.fit(**keys).converged else ": NOT converged"
        yardstick, seconds = middle - start, time.process_time() - middle
        row(name, f"{seconds:.1f} s", f"{yardstick:.1f} s", f"{seconds / yardstick:.2f}", f"≤ {target}")


def jobs():
    """Real jobs with the default noise, each as a share of the time of lmfit's `Minimizer.emcee` on the column."""
    named = named_jobs(measured.jobs(["curves"]))
    curves = {name: partial(invert.fit, **keys) for name, keys in measured.jobs(["curves"]).items()}
    ten_wells = partial(named["`hundred-wells`"], where=[f"well=W{n}" for n in range(1, 11)])
    work, rounds = named | curves | {"ten wells": ten_wells}, []
    fit_column()
    for seed in range(ROUNDS):
        rounds.append({"yardstick": lmfit_run(ogata_banks, column_data()["c"], COLUMN)[0]})
        for name, fit in work.items():
            rounds[-1][name], result = timed(fit, seed=seed)
            if not result.converged:
                row(f"{name}, seed {seed}: NOT converged", "", "", "", "")
    times = pd.DataFrame(rounds).median()
    yardstick, each_curve = times["yardstick"], times[list(curves)]

    def share(work, seconds, target=5):
        row(work, f"{seconds:.2f} s", f"{yardstick:.1f} s", f"{seconds / yardstick:.3f}", f"≤ {1 / target:.3f}")

    for name in named:
        share(name, times[name])
    hundred, ten = times["`hundred-wells`"], times["ten wells"]
    row("100 wells against 10", f"{hundred:.2f} s", f"{ten:.2f} s", f"{hundred / ten:.1f}", "≤ 10")
    if curves:
        share(f"the median of {len(curves)} measured curves", each_curve.median(), 30)
        within = (each_curve <= yardstick / 5).sum()
        share(f"the slowest, `{each_curve.idxmax()}`; {within} are within the target", each_curve.max())


def bundled_examples():
    baseline = statistics.median(timed(invert.fit, examples.FOLDER / "column" / "case.toml")[0] for _ in range(5))
    names = [name for name in examples.titles() if name not in OWN_TARGETS]
    runs = {name: timed(invert.fit, examples.FOLDER / name / "case.toml") for name in names}
    assert all(result.converged for _, result in runs.values())
    for name in sorted(runs, key=lambda name: -runs[name][0])[:3]:
        seconds = runs[name][0]
        row(
            f"a slowest example, `{name}`, against `column`",
            f"{seconds:.2f} s",
            f"{baseline:.2f} s",
            f"{seconds / baseline:.1f}",
            "≤ 20",
        )


def whole_process():
    imports = [sys.executable, "-c", "import lmfit, emcee, pandas, matplotlib.pyplot, corner"]
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(column_data(1)).to_csv(f"{folder}/curve.csv", index=False)
        cases = {
            "independent errors": [f"{folder}/curve.csv", "--model", "column", "--set", "x=30", "--free", "v,DL"],
            "correlated errors and units": [examples.FOLDER / "column" / "case.toml"],
        }
        if (sand := measured.DATA / "sand_11cm.csv").is_file():
            cases["`sand_11cm`"] = [sand, "--model=column", "--set=x=11", "--set=concentration=resident", "--free=v,DL"]
        for work, arguments in cases.items():
            commands = [COMMAND, "fit", *arguments, "--out", f"{folder}/out"], imports
            pairs = [[timed(subprocess.run, c, check=True, capture_output=True)[0] for c in commands] for _ in range(7)]
            ours, baseline = np.median(pairs, axis=0)
            row(
                f"`tracerfit fit` with report, {work}",
                f"{ours:.2f} s",
                f"{baseline:.2f} s",
                f"{ours / baseline:.2f}",
                "≤ 1.5",
            )


def fit_logger_file(rows):
    t, rho = np.linspace(0.01, 3, rows), 0.98
    errors = lfilter([0.01 * np.sqrt(1 - rho**2)], [1, -rho], np.random.default_rng(0).normal(size=rows))
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"t": t, "c": forward.column(x=30, t=t, **COLUMN) + errors}).to_csv(
            f"{folder}/log.csv", index=False
        )
        fit_column()
        start = time.perf_counter()
        result = invert.fit(f"{folder}/log.csv", "column", fixed={"x": 30}, free=list(COLUMN), noise="correlated")
        result.save(f"{folder}/out")
    assert result.converged
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def logger():
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh_process:
        (small, _), (large, gigabytes) = fresh_process.map(fit_logger_file, (10_000, 100_000))
    row(
        "100,000 rows against 10,000, correlated noise",
        f"{large:.1f} s",
        f"{small:.1f} s",
        f"{large / small:.1f}",
        "≤ 12",
    )
    row("peak memory at 100,000 rows", f"{gigabytes:.2f} GB", "", "", "< 1 GB")


def campaign():
    table = pd.concat(pd.DataFrame({"sample": seed, **column_data(seed)}) for seed in range(1000))
    options, runs = {"fixed": {"x": 30}, "free": list(COLUMN), "by": "sample", "report": False}, []
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(timed(invert.batch, table, "column", out=folder, workers=workers, **options))
    (one, serial), (two, parallel) = runs
    pd.testing.assert_frame_equal(serial, parallel, check_exact=True)
    assert (serial["status"] == "ok").all()
    row("batch of 1,000 curves, two workers against one", f"{two:.0f} s", f"{one:.0f} s", f"{one / two:.2f}", "≥ 1.7")


PARTS = {
    "jobs": jobs,
    "large": large_jobs,
    "numerical": numerical_models,
    "column": column,
    "sampling": sampling,
    "examples": bundled_examples,
    "process": whole_process,
    "logger": logger,
    "batch": campaign,
}

if __name__ == "__main__":
    print("| Work | tracerfit | Baseline | Ratio | Target |\n|---|---|---|---|---|")
    with threadpool_limits(1):
        for part in sys.argv[1:] or PARTS:
            PARTS[part]()
