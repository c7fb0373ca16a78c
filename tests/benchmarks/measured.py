"""Whether fits of other people's measurements stay with the data, and how many points their bands hold."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import invert
from invert.api.result import fit_of
from tests.invert.curves import codes

DATA = Path(__file__).parents[3] / "shared" / "data"


def jobs(folders=("curves", "experiments")):
    """The keywords of each listed fit, by its file's name; none if the data are absent."""
    found = {}
    for folder in (DATA / name for name in folders if DATA.is_dir()):
        for entry in json.loads((folder / "index.json").read_text(encoding="utf-8")):
            keys = {key: entry[key] for key in ("model", "fixed", "free")}
            found[Path(entry["file"]).stem] = {"data": folder / entry["file"], **keys}
    return found


def pfos_runs(model):
    """Ten runs, with three parameters that vary."""
    runs = [
        {"name": name.removeprefix("pfos_"), "data": str(keys["data"]), "fixed": keys["fixed"]}
        for name, keys in jobs().items()
        if name.startswith("pfos")
    ]
    free, fixed = (
        (["R", "alpha_x", "c0"], {}) if model == "column" else (["R", "beta", "omega"], {"alpha_x": "0.12 cm"})
    )
    return runs and {"model": model, "experiments": runs, "fixed": fixed, "free": free, "vary": free}


def stays_with_least_squares(keys, result):
    """The sum of squares is within 1.5 times the least, whose optimum lies in every interval."""
    in_logarithms = "lognormal" in result.to_dict()["noise"]
    plain = invert.fit(**keys, noise="lognormal" if in_logarithms else "gaussian", posterior=False)
    ours, least = (
        np.sum(np.log(rows["observed"] / rows["fitted"]) ** 2 if in_logarithms else rows["residual"] ** 2)
        for rows in (result.observations, plain.observations)
    )
    return ours <= 1.5 * least and all(
        p["lower"] <= plain.parameters[name]["best"] <= p["upper"] for name, p in result.parameters.items()
    )


def draws_with_the_signal(result):
    """The share of the draws whose curve explains at least half of what the best one does."""
    problem, draws = fit_of(result).problem, fit_of(result).draws(400)
    observed = result.observations["observed"].to_numpy()
    curves = np.hstack([part.predict(draws) for part in problem.parts])
    return np.mean(
        1 - np.mean((curves - observed) ** 2, axis=1) / observed.var() > result.to_dict()["quality"]["r2"] / 2
    )


def peak_between_samples(result):
    """The best fit's highest value on a fine grid in time, over the highest sample; both counted from the lowest."""
    rows, (part,) = result.observations, fit_of(result).problem.parts
    fine = part.elsewhere({"t": np.linspace(rows["t"].min(), rows["t"].max(), 20_000)}).at(fit_of(result).best)
    return (fine.max() - rows["observed"].min()) / np.ptp(rows["observed"])


def trial(keys):
    result = invert.fit(**keys)
    rows, columns = result.observations, result.to_dict()["case"]["experiments"][0]["columns"]
    band = invert.predict(result, points=rows[columns], draws=300).table
    held = rows["observed"].between(band["new_lower"], band["new_upper"])
    at_front = ((rows["fitted"] - rows["fitted"].min()) / np.ptp(rows["fitted"])).between(0.1, 0.9)
    arrival = next((p for name, p in result.parameters.items() if name in ("v", "R", "porosity")), None)
    is_one_curve = len(columns) == 1 and keys["model"] != "gardner"
    return {
        "stays": stays_with_least_squares(keys, result),
        "warns": "depends_on_weighting" in codes(result),
        "front": held[at_front],
        "rest": held[~at_front],
        "factor": arrival["upper"] / arrival["lower"] if arrival and is_one_curve else np.nan,
        "signal": draws_with_the_signal(result) if is_one_curve else np.nan,
        "peak": peak_between_samples(result) if columns == ["t"] else np.nan,
    }


def main(pool):
    if not (fits := jobs()):
        print("\nThe measured data in ../shared/data are absent.")
        return
    table = pd.DataFrame(pool.map(trial, fits.values()), index=list(fits))
    silent = list(table.index[~table["stays"] & ~table["warns"]])
    stay, warn = table["stays"].sum(), table["warns"].sum()
    print(f"\nOf {len(table)} fits, {stay} stay with least squares, {warn} warn; neither: {silent}.")
    for where, held in (("at the front", table["front"]), ("elsewhere", table["rest"])):
        full = sum(one.all() for one in held if len(one))
        print(f"The band holds {np.concatenate(list(held)).mean():.1%} {where}; every point on {full} curves.")
    for what, worst in (
        ("interval of v, R or the porosity, upper end over lower", table["factor"].nlargest(3)),
        ("share of the draws that have the front or peak", table["signal"].nsmallest(3)),
        ("peak of the best fit over the highest sample", table["peak"].nlargest(3)),
    ):
        listing = ", ".join(f"{name} {value:.3g}" for name, value in worst.items())
        print(f"The worst {what}, of {table[worst.name].count()}: {listing}.")
