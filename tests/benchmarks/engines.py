"""The default engine against the plain one: `python -m tests.benchmarks.engines [NAME …]`.

The gap is the largest distance between their medians or ends, as a share of the interval's width. A positive
parameter whose interval spans more than a factor of 3 is compared in the logarithm.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import invert
from invert.api import examples
from tests.benchmarks import measured
from tests.synthetic import COSTLY

TARGET = 0.1


def gap(one, other):
    gaps = {}
    for name, entry in one.parameters.items():
        points = np.array(
            [[each[key] for key in ("lower", "median", "upper")] for each in (entry, other.parameters[name])]
        )
        if points.min() > 0 and points.max() > 3 * points.min():
            points = np.log(points)
        gaps[name] = np.abs(points[0] - points[1]).max() / np.ptp(points[1])
    return max((value, name) for name, value in gaps.items())


def trial(keys):
    results, seconds = [], []
    for engine in ("default", "plain"):
        began = time.process_time()
        results.append(invert.fit(**keys, engine=engine, rivals="none"))
        seconds.append(time.process_time() - began)
    return *gap(*results), results[1].converged, seconds[1], seconds[1] / seconds[0]


def main(wanted):
    jobs = {name: {"data": examples.FOLDER / name / "case.toml"} for name in examples.titles()} | measured.jobs()
    jobs = {name: keys for name, keys in jobs.items() if name in wanted or not (wanted or name in COSTLY)}
    print("| Fit | Gap | In | Plain converged | Its time | Over the default's |\n" + "|---" * 6 + "|")
    gaps = []
    with ProcessPoolExecutor() as pool:
        for name, (size, parameter, converged, seconds, ratio) in zip(
            jobs, pool.map(trial, jobs.values()), strict=True
        ):
            print(f"| {name} | {size:.3f} | {parameter} | {converged} | {seconds:.0f} s | {ratio:.0f} |", flush=True)
            gaps.append(size)
    within = np.sum(np.array(gaps) <= TARGET)
    print(f"\n{within} of {len(gaps)} are within {TARGET}; the median gap is {np.median(gaps):.3f}.")


if __name__ == "__main__":
    main(sys.argv[1:])
