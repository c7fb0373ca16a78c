"""Sorption, colloids and decay chains on other people's measurements.

`python -m tests.benchmarks.reactions pfos microplastics solvents` runs the parts named.
"""

import sys

import numpy as np
import pandas as pd

import invert
from tests.benchmarks.measured import DATA, jobs
from tests.invert.curves import codes

FOLDER = DATA / "experiments"
PLATTSBURGH = {
    "model": "patch",
    "chain": "TCE,DCE,VC",
    "wells": FOLDER / "plattsburgh_wells.csv",
    "columns": {"t": ""},
    "units": "ft,yr",
    "free": "alpha_y,half_life,c0",
    # The data give only the source's place. The rest is assumed, and the azimuth is that of the line of wells.
    "fixed": {"source_east": 721950, "source_north": 1700608, "azimuth": 115, "v": 139, "alpha_x": 100, "alpha_z": 0}
    | {"width": 500, "z2": 30, "z": 0},
}


def show(name, result):
    print(f"{name}: {'converged' if result.converged else 'NOT converged'}, {sorted(codes(result))}")
    for key, p in result.parameters.items():
        print(f"  {key} {p['median']:.3g} ({p['lower']:.3g} to {p['upper']:.3g}) {p['unit'] or ''}", flush=True)


def pfos():
    runs = [{"name": n, "data": keys["data"], "fixed": keys["fixed"]} for n, keys in jobs().items() if "pfos" in n]
    keys = {"fixed": {"alpha_x": "0.12 cm"}, "free": ["R", "freundlich", "equilibrium_sites", "sorption_rate"]}
    show("PFOS", invert.fit(model="column_reactive", experiments=runs, **keys))


def microplastics():
    """The profiles name no unit, and are taken to be from the time of the last sample."""
    for name, v in (("S_Deg", 0.1038), ("SL_New", 0.0702)):
        effluent, bed = (FOLDER / f"microplastic_{name}_{part}.csv" for part in ("btc", "retained"))
        at_the_end = {"quantity": "retained", "t": pd.read_csv(effluent).iloc[-1, 0]}
        experiments = [
            {"name": "effluent", "data": effluent, "fixed": {"x": 10}},
            {"name": "bed", "data": bed, "fixed": at_the_end, "column_units": {"c": "-"}, "free": ["calibration"]},
        ]
        keys = {"fixed": {"v": v, "column_length": 10}, "free": "alpha_x,attachment,detachment,grain_size,area"}
        show(name, invert.fit(model="column_reactive", units="cm,min", experiments=experiments, **keys))


def solvents():
    """Each well is left out in turn, and predicted from the others."""
    table, places = pd.read_csv(FOLDER / "plattsburgh_results.csv"), pd.read_csv(PLATTSBURGH["wells"], index_col=0)
    show("Plattsburgh", invert.fit(table, **PLATTSBURGH))
    held, factors = [], []
    for well, rows in table.groupby("Well"):
        result = invert.fit(table.drop(rows.index), **PLATTSBURGH, rivals="none")
        east, north = places.loc[well]
        bands = invert.predict(result, east=east, north=north, draws=1000).table.set_index("experiment")
        bands = bands.loc[rows["Analyte"]]
        is_inside = rows["Result"].between(bands["new_lower"].to_numpy(), bands["new_upper"].to_numpy())
        held.append(is_inside.to_numpy())
        factors += list(bands["new_upper"] / bands["new_lower"])
        print(f"  {well}: outside {list(rows['Analyte'][~is_inside])}, {result.to_dict()['noise']}", flush=True)
    values, wells = np.concatenate(held).mean(), np.mean([one.all() for one in held])
    print(f"In their band: {values:.1%} of the values, all of {wells:.1%} of the wells.")
    print(f"The median band spans a factor of {np.median(factors):.0f}.")


if __name__ == "__main__":
    for part in (pfos, microplastics, solvents):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
