"""The drain's error against a finer mesh and a tighter solver: `python -m tests.benchmarks.meshes`."""

from unittest.mock import patch

import numpy as np

import forward
from forward.drainage import response

FIELDS, FINER = 8, 1.6
TIMES = np.geomspace(0.01, 5, 20)  # in turnover times


def field(number):
    """Of unit thickness. Every other one has its source on a strip."""
    rng = np.random.default_rng(number)
    length = 10 ** rng.uniform(0, 1.7)
    x1 = length * rng.uniform(0, 0.7)
    strip = {"x1": x1, "x2": x1 + length * rng.uniform(0.05, 0.3)} if number % 2 else {}
    places = {"x": length * rng.uniform(0, 1, (30, 1)), "z": rng.uniform(0, 1, (30, 1)), "t": TIMES}
    drain = {"spacing": 2 * length, "drain_depth": rng.uniform(0, 1), "drain_radius": 10 ** rng.uniform(-2, -1)}
    return places | strip | drain | {"thickness": 1, "infiltration": 0.3, "porosity": 0.3}


def error(**arguments):
    """The largest, as a share of the largest value."""
    usual = forward.drain(**arguments)
    with patch.multiple(response, _FINENESS=FINER * np.array(response._FINENESS), _TOLERANCE=(2e-5, None)):
        finer = forward.drain(**arguments)
    return np.abs(usual - finer).max() / finer.max()


if __name__ == "__main__":
    print("| αx and αz, in thicknesses | Outflow: median | worst | Soil: median | worst |\n|---|---|---|---|---|")
    for alpha_x in (0.5, 0.1, 0.01):
        cells = []
        for quantity in ("outflow", "concentration"):
            errors = [
                error(**field(n), alpha_x=alpha_x, alpha_z=alpha_x / 10, quantity=quantity) for n in range(FIELDS)
            ]
            cells += [f"{np.median(errors):.0e}", f"{max(errors):.0e}"]
        print(f"| {alpha_x:g}, {alpha_x / 10:g} | {' | '.join(cells)} |".replace("e-0", "e-"), flush=True)
