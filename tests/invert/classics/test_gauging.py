"""Discharge as mass over area, with an interval that allows for the baseline."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import forward
import invert
from tests.benchmarks import gauging as benchmark

T = np.arange(-600.0, 2400, 10)
REACH = {"x": 60, "v": 0.2, "DL": 0.15, "storage_ratio": 0.1, "exchange_rate": 0.003}
SLUG = forward.stream(t=T, **REACH, mass=100, flow_rate=0.05)  # its peak is 15
NOISE = 0.03 * np.random.default_rng(1).standard_normal(len(T))


def gauge(c, t=T, **fixed):
    found = invert.classic("gauging", {"t": t, "c": c}, fixed={"mass": 100} | fixed)
    return found.estimates["flow_rate"], *found.intervals["flow_rate"]


def test_a_dye_slug_needs_no_distance(case, tracerfit):
    status, _, error = case("field/gauging-without-distance")
    assert status == 2 and "tracerfit classic gauging" in " ".join(error.split())
    status, text, _ = tracerfit('classic gauging data.csv --set "mass=0.1 g" --out chart')
    found = json.loads(Path("chart/classic.json").read_text(encoding="utf-8"))
    lower, upper = found["intervals"]["flow_rate"]
    assert status == 0 and 0.049 < lower < 0.05 < upper < 0.051 and found["units"]["flow_rate"] == "m^3/s"
    assert "50.2 L/s" in text and "95% interval" in text


@settings(max_examples=10)
@given(level=st.floats(-100, 1000), slope=st.floats(-1e-3, 1e-3), gain=st.floats(1e-3, 1e3), pace=st.floats(0.01, 100))
def test_any_straight_baseline_and_any_units_give_the_discharge(level, slope, gain, pace):
    flow, lower, upper = np.multiply(gauge(gain * (SLUG + NOISE + level + slope * T), pace * T, calibration=gain), pace)
    assert lower < 0.05 < upper and flow == pytest.approx(0.05, rel=0.01) and upper / lower < 1.04


def test_the_interval_grows_with_what_is_unknown():
    def width(*args, **fixed):
        _, lower, upper = gauge(*args, **fixed)
        assert lower < 0.05 < upper
        return np.log(upper / lower)

    steady, is_early = width(SLUG + NOISE), T < 450
    assert width(SLUG + NOISE + 0.3 * np.sin(T / 250)) > 2 * steady
    assert width((SLUG + NOISE)[is_early], T[is_early]) > 2 * steady
    assert width(SLUG + NOISE, mass="100±5%") == pytest.approx(3.92 * 0.05, rel=0.1)


@pytest.mark.parametrize("kind", ["drift", "wander", "grab samples"])
def test_the_interval_holds(kind):
    _, lower, upper = np.array([benchmark.trial(kind, number) for number in range(15)]).T
    assert np.sum((lower < 1) & (upper > 1)) >= 13


def test_a_background_that_is_set_is_used_and_held_against_the_readings():
    assert gauge(SLUG + NOISE + 40, background=40)[0] == pytest.approx(0.05, rel=0.005)
    flow, _, upper = gauge(SLUG + NOISE + 40, background=39.5)
    assert flow < 0.045 and upper > 0.05


def test_spikes_and_bubbles_are_left_out_and_named():
    c = SLUG + NOISE + 270 + 30 * (T == 600) - 200 * ((T >= 300) & (T <= 310))
    found = invert.classic("gauging", {"t": T, "c": c}, fixed={"mass": 100})
    assert (
        found.estimates["flow_rate"] == pytest.approx(0.05, rel=0.015)
        and "t = 300, 310, 600." in found.to_dict()["notes"][-1]
    )


def test_non_detects_are_the_baseline():
    assert gauge([f"{c:.3f}" if c > 0.02 else "<0.02" for c in SLUG])[0] == pytest.approx(0.05, rel=0.005)


@pytest.mark.parametrize(
    ("c", "rows", "words"),
    [
        (SLUG + NOISE, T < 360, "ends before"),
        (SLUG + NOISE, T > 260, "begins after"),
        (NOISE, np.inf > T, "clear of the noise"),
        (np.cumsum(SLUG) / 13 + NOISE, np.inf > T, "clear of the noise|ends before"),
        (SLUG + np.roll(SLUG, 150) / 2 + NOISE, np.inf > T, "one slug"),
        (SLUG + NOISE + 270 * ((T > 50) & (T < 2000)), np.inf > T, "leaves the water"),
        (np.array([f"{c:.2f}" if c < 12 else ">12" for c in SLUG]), np.inf > T, "above the instrument's range"),
        (SLUG + NOISE, T % 100 == 0, "too few or too far apart"),
        (SLUG + NOISE, (T < 230) | (T > 350), "too few or too far apart"),
        (SLUG, T % 500 == 0, "8 times or more"),
    ],
)
def test_a_record_without_one_whole_slug_is_refused(c, rows, words):
    with pytest.raises(invert.InputError, match=words):
        gauge(c[rows], T[rows])


def test_it_needs_a_mass_and_one_station():
    with pytest.raises(invert.InputError, match="mass that went in"):
        invert.classic("gauging", {"t": T, "c": SLUG})
    with pytest.raises(invert.InputError, match="one curve"):
        invert.classic(
            "gauging", {"t": [*T, *T], "x": np.repeat([60, 90], len(T)), "c": [*SLUG, *SLUG]}, fixed={"mass": 1}
        )


def test_it_stands_beside_a_fit():
    result = invert.fit(
        {"t": T, "c": SLUG + NOISE}, "stream", fixed=REACH | {"mass": 100}, free=["flow_rate"], posterior=False
    )
    (beside,) = result.to_dict()["classic"]
    assert beside["for_parameters"] == {"flow_rate": pytest.approx(0.05, rel=0.01)}
