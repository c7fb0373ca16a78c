"""The disc's cumulative infiltration, against the reference, its own implicit equation and its limits."""

import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forward

LINES = Path(__file__).with_name("infiltration.jsonl").read_text(encoding="utf-8").splitlines()
TABLE = [json.loads(line) for line in LINES]
SOIL = {"head": -2.0, "K0": 0.002, "gardner_alpha": 0.1, "deficit": 0.3}
K = 0.002 * np.exp(-0.2)
S = np.sqrt(0.3 * K / 0.055)


def test_the_reference_table():
    got = [forward.infiltration(**case["args"]) for case in TABLE]
    assert len(got) == 16
    np.testing.assert_allclose(got, [case["value"] for case in TABLE], rtol=1e-11)


@given(decades=st.floats(-9, 5))
def test_the_implicit_equation_holds_from_the_first_instant_to_the_steady_state(decades):
    with mpmath.workdps(50):
        depth, beta = mpmath.mpf(10) ** decades, mpmath.mpf("0.6")
        time = float((depth - mpmath.log((mpmath.exp(beta * depth) + beta - 1) / beta)) / (1 - beta))
    found = forward.infiltration(t=time * S**2 / (2 * K**2), radius=1e30, **SOIL)
    assert found == pytest.approx(float(depth) * S**2 / (2 * K), rel=1e-10, abs=0)


def test_it_begins_with_the_sorptivity_and_ends_near_woodings_rate():
    derived = {name: value for name, _, value in forward.infiltration.derive(forward.infiltration.convert(SOIL))}
    assert forward.infiltration(t=1e-10, radius=2.25, **SOIL) / 1e-5 == pytest.approx(derived["sorptivity"], rel=1e-5)
    rate = np.diff(forward.infiltration(t=[1e6, 1e6 + 1], radius=2.25, **SOIL)).item() * np.pi * 2.25**2
    wooding = forward.infiltrometer(radius=2.25, **{name: SOIL[name] for name in ("head", "K0", "gardner_alpha")})
    assert 1 < rate / wooding < (0.75 / 0.55) / (4 / np.pi)  # their terms for the edge differ by this factor


def test_nothing_goes_in_before_the_contact():
    plain = forward.infiltration(t=[-5, 0, 20], radius=2.25, **SOIL)
    late = forward.infiltration(t=[0, 5, 25], t0=5, contact=0.1, radius=2.25, **SOIL)
    assert plain[:2].tolist() == [0, 0] and late.tolist() == [0, 0, plain[2] + 0.1]


def test_a_suction_that_is_given_as_a_head_is_refused():
    with pytest.raises(forward.DomainError, match="head of -2 cm"):
        forward.infiltration(t=1, radius=2.25, **SOIL | {"head": 2})
