"""What each shortcut of the fitting core is for: `python -m tests.benchmarks.ablation [search] [noise] [sampling]`.

Each is switched off in turn, and the trials of its area are run again with the same seeds. A row lists what changed.
"""

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

import invert
from invert.core.noise.auto.likelihood import Averaged
from invert.core.noise.auto.nodes import Nodes
from invert.core.noise.auto.selection import select
from invert.core.noise.auto.weighted_fit import Fitter
from invert.core.problem import Part, Problem
from invert.core.search import start
from invert.core.search.multistart import Multistart
from invert.core.spikes import SpikePrior
from invert.intake.case_files import single_request
from invert.intake.prepare import job
from tests.benchmarks import coverage, measured, ridge

CASES = Path(__file__).parents[1] / "cases"


def first_argument(value, *_):
    return value


def nowhere(*arguments):
    return np.zeros(len(arguments[-1]), bool)


SEARCH = {
    "nested boxes about the guess": {"search.multistart._BOXES": (np.inf,) * 4},
    "starts in different basins": {
        "search.multistart._in_different_basins": lambda points, values, count: points[np.argsort(-values)[:count]]
    },
    "an adapted step length": {"search.scoring._adapted": first_argument},
    "a looser tolerance on ridges": {"search.scoring._relaxed": first_argument},
    "giving up slow starts": {"search.scoring._can_catch_up": lambda values, *_: ~nowhere(values)},
    "thinning rows and wells": {"search.start.thinned": first_argument},
}
NOISE = {
    "outliers confirmed by the error model": {"noise.auto.weighted_fit.Fitter.confirm_outliers": lambda _, fit: fit},
    "no outliers on a limb": {"noise.auto.outliers._lies_on_a_limb": nowhere},
    "outliers judged on the likeliest scale": {"noise.auto.selection._without_false_outliers": lambda _, fit, __: fit},
    "weights may not lose the curve": {"noise.auto.selection._MOST_LOSS": np.inf},
    "weights must pin the peak": {"noise.auto.selection._PEAK_ERROR": np.inf},
    "small values must be described": {"noise.auto.selection._describes_small_values": lambda _: True},
    "slow residuals choose no weights": {"noise.auto.selection._has_independent_errors": lambda _: True},
    "envelopes must be visible": {"noise.auto.kinds._SPARE_POINTS": -np.inf},
    "a long drift of the gain": {"noise.auto.kinds._LONGER_FOR_A_GAIN": 1.0},
    "a usual size of slow errors": {"noise.auto.kinds._USUAL_AMPLITUDE": np.inf},
    "a smoothed rank": {"noise.auto.bins._SMOOTHED_OVER": 0.01},
}
SAMPLING = {
    "probes along the profile": {"sampling.geometry._MOST_PROBED": 0},
    "probes of branching arms": {"sampling.geometry._branches": lambda *_: np.empty((2, 0), int)},
    "a tilted fit of the mixture": {"sampling.fitting._TILT": 0.0},
    "longer runs on arms": {"sampling.imitation._ESS_WITH_ARMS": 1000, "sampling.imitation._ESS_ON_A_RIDGE": 1000},
    "adapting at all after the start": {"sampling.sampler._MOST_ADAPTATIONS": 0},
    "the interpolant": {"sampling.stand_in._MOST_PARAMETERS": 0},
}


def problem_of(data=None, **options):
    return Problem(job(single_request(data, options))[0])


def synthetic(row, number):
    request, truth = coverage.draw(row, number)
    return problem_of(**request), truth


@cache
def real_problems():
    return {name: problem_of(**keys) for name, keys in measured.jobs().items()}


@cache
def search_problems():
    rows = ("channels", "stream", "patch", "source_3d", "column_nonequilibrium", "well_convergent", "leachate", "pool")
    problems = {f"{row} {number}": synthetic(row, number)[0] for row in rows for number in range(3)}
    problems |= {case.name: problem_of(case / "case.toml") for case in sorted((CASES / "slow").iterdir())}
    for name, keys in measured.jobs().items():
        if name.startswith(("pfos", "tang")):
            free = ["R" if "R" in keys["free"] else "alpha_x", "beta", "omega"]
            fixed = keys["fixed"] | ({"alpha_x": "0.12 cm"} if "R" in free else {})
            problems[f"two regions, {name}"] = problem_of(
                keys["data"], model="column_nonequilibrium", fixed=fixed, free=free
            )
    if runs := measured.pfos_runs("column_nonequilibrium"):
        problems["ten runs"] = problem_of(None, **runs)
    return problems | real_problems()


def search_trials():
    """The least misfit of each problem, as a log likelihood."""
    scores = {}
    for name, problem in search_problems().items():
        even = (False,) * len(problem.parts)
        optima = start.Search(problem, Multistart())(even)
        least = -Multistart().refine(start._misfit(problem, even), optima[:1], 1e-4).values[0]
        scores[name] = problem.size / 2 * np.log(least + 1e-12)
    return scores


@cache
def noise_problems():
    rows = ("white", "logger", "front", "spikes", "sparse", "wells", "gain", "lognormal", "student", "proportional")
    return {row: [synthetic(row, number) for number in range(24)] for row in rows}


def posterior_of(problem):
    fitter = Fitter(Multistart(), Nodes.of(problem), SpikePrior(problem))
    return Averaged(select(start.Search(problem, Multistart()), fitter), fitter)


def noise_trials():
    """Minus the log density of the truth, by Laplace's approximation; and how far the real fits leave least squares."""
    scores = {}
    for row, problems in noise_problems().items():
        each = []
        for problem, truth in problems:
            posterior, true_u = posterior_of(problem), problem.space.to_u(np.array([truth[n] for n in problem.names]))
            deviations = np.sqrt([np.diag(posterior.covariance(one)) for one in posterior.components])
            z = (true_u - [one.fit.u for one in posterior.components]) / deviations
            held = np.abs(posterior.shares @ ndtr(z) - 0.5) < 0.475
            each.append(np.log(posterior.shares @ deviations) + 3 * ~held)
        scores[row] = 10 * np.mean(each)
    for name, problem in real_problems().items():
        posterior, observed = posterior_of(problem), np.concatenate([p.experiment.observed for p in problem.parts])
        scores[name] = 20 * np.mean((observed - posterior.heaviest.predicted) ** 2) / observed.var()
        scores[f"{name}, width"] = np.log(np.diag(posterior.covariance(posterior.components[0]))).mean()
        scores[f"{name}, outliers"] = 0.6 * np.sum(~posterior.heaviest.weighting.kept)
    return scores


def sampling_trials():
    """Percent of a known posterior that is missed; and of hard ones, seeds that fail and the spread of their ends."""
    scores = {"bent ridge": 100 * (0.95 - np.min([ridge.held(seed) for seed in range(3)]))}
    scores["thin arm"] = 25 * max(abs(ridge.arm_error(seed)) for seed in range(3))
    jobs = {name: {"data": CASES / "slow" / name / "case.toml"} for name in ("leachate-field", "step-not-converged")}
    jobs |= {name: keys for name, keys in measured.jobs().items() if name in ("fuhrberg_col2", "cornell_120gsand")}
    jobs["two regions"] = {"data": CASES / "slow" / "two-region-at-equilibrium" / "case.toml"}
    for name, keys in jobs.items():
        results = [invert.fit(**keys, seed=seed) for seed in range(3)]
        pooled = np.vstack([result.samples[list(result.parameters)] for result in results])
        ends = [[(p["lower"], p["upper"]) for p in result.parameters.values()] for result in results]
        shares = np.mean(pooled[:, None, :, None] < np.array(ends), axis=0)
        scores[name] = 50 * np.ptp(shares, axis=0).max() + 5 * sum(not result.converged for result in results)
    return scores


AREAS = {"search": (SEARCH, search_trials), "noise": (NOISE, noise_trials), "sampling": (SAMPLING, sampling_trials)}


def run(area, shortcut):
    """The scores, in which 1 is a difference that matters and more is worse; the model's values computed; the time."""
    shortcuts, trials = AREAS[area]
    values, evaluate = [0], Part.evaluate

    def counted(*arguments, **columns):
        values[0] += (result := evaluate(*arguments, **columns)).size
        return result

    search_problems() if area == "search" else (noise_problems(), real_problems())
    with ExitStack() as stack, threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for target, replacement in shortcuts.get(shortcut, {}).items():
            stack.enter_context(patch(f"invert.core.{target}", replacement))
        stack.enter_context(patch.object(Part, "evaluate", counted))
        began = time.process_time()
        return trials(), values[0], time.process_time() - began


def main(areas):
    print("| Without | Worse | Better | Model's work | Time |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for area in areas:
            names = [None, *AREAS[area][0]]
            outcomes = pool.map(run, [area] * len(names), names)
            usual, usual_work, usual_time = next(outcomes)
            for name, (scores, work, seconds) in zip(names[1:], outcomes, strict=True):
                changes = sorted(((scores[key] - usual[key], key) for key in usual), reverse=True)
                worse, better = (
                    "; ".join([f"{key} {change:+.1f}" for change, key in changes[::sign] if sign * change > 0.5][:4])
                    for sign in (1, -1)
                )
                print(
                    f"| {name} | {worse} | {better} | {work / usual_work:.2f} | {seconds / usual_time:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main(sys.argv[1:] or AREAS)
