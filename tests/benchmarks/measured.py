"""Whether fits of other people's measurements stay with the data, and how many points their bands hold."""

import json
from pathlib import Path

import numpy as np

import invert
from tests.invert.curves import codes

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "curves"


def entries():
    return json.loads((FOLDER / "index.json").read_text(encoding="utf-8")) if FOLDER.is_dir() else []


def fit(entry, **options):
    return invert.fit(FOLDER / entry["file"], entry["model"], fixed=entry["fixed"], free=entry["free"], **options)


def stays_with_the_data(entry, result):
    """The sum of squares is within 1.5 times the least, whose optimum lies in every interval."""
    in_logarithms = "lognormal" in result.to_dict()["noise"]
    plain = fit(entry, noise="lognormal" if in_logarithms else "gaussian", posterior=False)
    ours, least = (
        np.sum(np.log(rows["observed"] / rows["fitted"]) ** 2 if in_logarithms else rows["residual"] ** 2)
        for rows in (result.observations, plain.observations)
    )
    return ours <= 1.5 * least and all(
        p["lower"] <= plain.parameters[name]["best"] <= p["upper"] for name, p in result.parameters.items()
    )


def trial(entry):
    result = fit(entry)
    rows = result.observations
    band = invert.predict(result, points=rows[result.to_dict()["case"]["experiments"][0]["columns"]], draws=300).table
    held = rows["observed"].between(band["new_lower"], band["new_upper"])
    at_front = ((rows["fitted"] - rows["fitted"].min()) / np.ptp(rows["fitted"])).between(0.1, 0.9)
    return stays_with_the_data(entry, result), "depends_on_weighting" in codes(result), held[at_front], held[~at_front]


def main(pool):
    if not (curves := entries()):
        print("\nThe measured data in ../shared/data are absent.")
        return
    stays, warns, front, rest = zip(*pool.map(trial, curves), strict=True)
    silent = [entry["file"] for entry, *either in zip(curves, stays, warns, strict=True) if not any(either)]
    print(f"\nOf {len(curves)} fits, {sum(stays)} stay with least squares, {sum(warns)} warn; neither: {silent}.")
    for where, held in (("at the front", front), ("elsewhere", rest)):
        full = sum(one.all() for one in held if len(one))
        print(f"The band holds {np.concatenate(held).mean():.1%} {where}; every point on {full} curves.")
