"""Every model against the reference table, and against independent code at random points of the same ranges."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forward
from tests.forward import oracles

REFERENCE = [json.loads(line) for line in Path(__file__).with_name("forward.jsonl").read_text().splitlines()]
seeds = st.integers(0, 2**32 - 1)


def assert_right(got, expected, scale=1.0):
    assert abs(got - expected) <= 1e-6 * abs(expected) + 1e-9 * scale


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def log(self, low, high):
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def flow(self, distance, peclets):
        v, R = self.log(0.01, 100), self.pick(1, self.log(1, 8))
        peclet, travel = self.log(*peclets), R * distance / v
        decay = self.pick(0, self.log(1e-6, 3)) / travel
        near_front = travel * np.exp(self.rng.normal() * min(1, 2 / np.sqrt(peclet)))
        t = self.pick(None, near_front, near_front, travel * self.log(0.05, 200))
        return {"v": v, "R": R, "DL": v * distance / peclet, "decay": decay, "t": t}


@pytest.mark.parametrize("name", sorted({case["model"] for case in REFERENCE}))
def test_reference_values(name):
    for case in (case for case in REFERENCE if case["model"] == name):
        assert_right(getattr(forward, name)(**case["args"]), case["value"], case["scale"])


@given(seeds)
def test_tanks(seed):
    draw = Draw(seed)
    x = draw.log(0.05, 200)
    args = {"x": x, **draw.flow(x, (0.1, 5e4))}
    args["DT"] = args["DL"] * draw.log(0.003, 1)
    spread = np.sqrt(2 * args["DT"] * x / args["v"])
    step = args | {"y": spread * draw.pick(-1, 0, 1) * draw.log(0.001, 8), "c_right": 0.5, "ci": 0.25}
    assert_right(forward.step_inlet(**step), oracles.step_inlet(**step))
    width = spread * draw.log(0.1, 50)
    y1, y2 = np.sort(draw.rng.uniform(0, width, 2))
    y = draw.pick(0, width, y2, draw.rng.uniform(0, width))
    strip = args | {"y": y, "y1": draw.pick(0, y1), "y2": y2, "width": width}
    assert_right(forward.strip_inlet(**strip), oracles.strip_inlet(**strip))


@given(seeds)
def test_leachate(seed):
    draw = Draw(seed)
    length = draw.log(0.05, 200)
    x = length * draw.pick(0, 1, draw.log(0.01, 30), 1 + draw.log(1e-4, 1), -draw.log(0.001, 2))
    args = {"x": x, "length": length, "porosity": 0.3, **draw.flow(max(x, length), (0.1, 3e4))}
    args["DV"] = args["v"] * length * draw.log(1e-4, 0.1)
    spread = np.sqrt(args["DV"] * max(x, length) / args["v"])
    z = spread * draw.pick(0, draw.log(1e-4, 6))
    args |= {"z": z, "thickness": draw.pick(None, z + spread * draw.log(0.05, 5)), "infiltration": args["v"] / 100}
    args["duration"] = args["t"] and draw.pick(None, args["t"] * draw.log(0.02, 2))
    scale = oracles.leachate(**args | {"x": max(x, length), "z": 0, "t": None, "duration": None, "decay": 0})
    assert_right(forward.leachate(**args), oracles.leachate(**args), scale)


@given(seeds)
def test_source_3d(seed):
    draw = Draw(seed)
    x = draw.log(0.05, 200)
    args = {"x": x, "porosity": 0.3, "rate": 1.0, **draw.flow(x, (0.3, 1e4))}
    args |= {"DT": args["DL"] * draw.log(0.01, 1), "DV": args["DL"] * draw.log(0.001, 1)}
    sideways, vertical = (np.sqrt(2 * args[name] * x / args["v"]) for name in ("DT", "DV"))
    z1 = vertical * draw.pick(0, draw.log(0.1, 3))
    z2, z = z1 + vertical * draw.pick(0, draw.log(0.05, 3)), vertical * draw.log(0.01, 5)
    args |= {"z1": z1, "z2": z2, "z": z, "thickness": draw.pick(None, max(z, z2) * draw.pick(1, draw.log(1, 10)))}
    args |= {"y": sideways * draw.rng.normal(), "width": sideways * draw.pick(0, draw.log(0.05, 5))}
    args["length"] = x * draw.pick(0, draw.log(0.01, 1.5))
    args["duration"] = args["t"] and draw.pick(None, args["t"] * draw.log(0.02, 2))
    scale = oracles.source_3d(**args | {"t": None, "duration": None})
    assert_right(forward.source_3d(**args), oracles.source_3d(**args), scale)


@given(seeds)
def test_nonequilibrium(seed):
    draw = Draw(seed)
    x = draw.log(0.05, 200)
    args = {"x": x, **draw.flow(x, (0.2, 700)), "beta": draw.rng.uniform(0.03, 1), "omega": draw.log(0.003, 300)}
    args |= {"t": args["R"] * x / args["v"] * draw.log(0.05, 10), "concentration": draw.pick("flux", "resident")}
    expected = oracles.nonequilibrium(**args)
    assert_right(forward.column_nonequilibrium(**args), expected)
    # Beside later times it falls anywhere in a shared band.
    curve = forward.column_nonequilibrium(**args | {"t": args["t"] * np.array([1, draw.log(1, 100)])})
    assert_right(curve[0], expected)


@given(seeds)
def test_pool_downstream(seed):
    draw = Draw(seed)
    x, alpha_z, decay = draw.log(1e-3, 30), draw.log(1e-4, 0.1), draw.pick(0, draw.log(1e-3, 3))
    z = np.sqrt(alpha_z * (1 + x)) * draw.pick(0, draw.log(0.01, 6))
    args = {"x": x + 1, "z": z, "v": 1, "alpha_z": alpha_z, "length": 1, "decay": decay}
    assert_right(forward.pool(**args), oracles.deep_pool_downstream(x, z, alpha_z, decay))
    h = z + np.sqrt(alpha_z * x) * draw.log(0.05, 10) * draw.pick(1, 1e-9 if z else 1)
    if h**2 < 300 * alpha_z * x:
        assert_right(forward.pool(**args, thickness=h), oracles.finite_pool_downstream(x, z, alpha_z, decay, h))


@given(seeds)
def test_pool_steady(seed):
    draw = Draw(seed)
    peclet, decay = draw.log(5e-4, 3000), draw.pick(0, draw.log(1e-7, 2))
    x = draw.pick(draw.rng.uniform(0, 1), 1 + draw.log(1e-3, 40), -draw.log(0.01, 5) / peclet)
    z = draw.log(0.01, 20) / np.sqrt(peclet)
    sherwood, concentration = oracles.fyrillas(peclet, decay, x, z)
    args = {"v": 1, "DL": 1 / peclet, "DV": 1 / peclet, "length": 1, "decay": decay}
    assert forward.pool_transfer(**args, De=1) == pytest.approx(sherwood, rel=1e-7)
    assert_right(forward.pool_steady(**args, x=x, z=z), concentration)


@given(seeds)
def test_unsaturated(seed):
    draw = Draw(seed)
    width, depth = draw.log(0.5, 3), draw.log(0.3, 2)
    a, b, c, d = np.sort(draw.rng.uniform(0, width, 4))
    strips = [(draw.pick(0, a), b, draw.log(1, 1000), 1), (c, draw.pick(d, width), draw.log(1, 1000), 0)]
    args = {"x": draw.rng.uniform(0, width), "z": depth * draw.pick(1, draw.log(0.1, 1)), "strips": strips}
    args |= {"gardner_alpha": draw.log(0.2, 300), "width": width, "depth": depth}
    for quantity, expected in oracles.unsaturated(**args).items():
        scale = 1 if quantity == "concentration" else max(strips[0][2], strips[1][2])
        assert_right(forward.unsaturated(**args, quantity=quantity), expected, scale)
