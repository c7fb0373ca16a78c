"""Every concentration model gives an instrument's reading; and what a stream's sorption and width add."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forward
from forward import readings
from forward.declaration import MODELS
from tests.forward.test_contract import POINTS

IN_TIME = [name for name, point in POINTS.items() if "t" in point and MODELS[name].output(point).dimension == "C"]
REACH = {"x": 100, "v": 0.25, "DL": 0.5, "storage_ratio": 0.2, "exchange_rate": 0.002}


@pytest.mark.parametrize("name", IN_TIME)
def test_a_reading_is_calibrated_and_its_baseline_keeps_to_the_clock(name):
    model, point = MODELS[name], POINTS[name]
    t, instrument = point["t"] + 5, {"calibration": 2100, "background": 400, "background_slope": -0.3, "t0": 5}
    np.testing.assert_allclose(model(**point | {"t": t}, **instrument), 2100 * model(**point) + 400 - 0.3 * t, 1e-6)


@given(calibration=st.floats(1e-3, 1e4), background=st.floats(-1e3, 1e3), slope=st.floats(-1, 1))
def test_a_reading_gives_its_concentration_back(calibration, background, slope):
    instrument = {"t": np.linspace(0, 900, 7), "calibration": calibration}
    instrument |= {"background": background, "background_slope": slope}
    found = readings.concentration(forward.stream(**REACH, **instrument), instrument)
    np.testing.assert_allclose(found, forward.stream(**REACH, t=instrument["t"]), atol=1e-8)


def test_a_steady_state_has_no_drift():
    with pytest.raises(forward.DomainError, match=r"needs t .* to make use of background_slope"):
        forward.column(x=1, v=1, DL=1, background_slope=1)
    with pytest.raises(forward.DomainError, match="needs t, which it does not take"):
        forward.pool_steady(**POINTS["pool_steady"], background_slope=1)


def test_sorption_in_a_stream_stretches_time_and_keeps_the_mass():
    t = np.linspace(0, 12_000, 2401)
    sorbed = forward.stream(**REACH, t=t, R=2.5, area=100)
    np.testing.assert_allclose(sorbed, forward.stream(**REACH, t=t / 2.5, area=100) / 2.5, atol=1e-9)
    travel_time = forward.stream.derived["travel_time"](REACH | {"R": 2.5})
    assert np.trapezoid(sorbed * t, t) / 100 == pytest.approx(travel_time, rel=1e-5)


def test_uptake_length_and_mean_depth():
    reach = REACH | {"DL": 1e-3, "storage_ratio": 0, "decay": 1e-3, "flow_rate": 0.06, "width": 2}
    derived = {name: value for name, _, value in forward.stream.derive(forward.stream.validate(reach))}
    assert forward.stream(**reach | {"x": derived["uptake_length"]}) == pytest.approx(1 / np.e, rel=1e-4)
    assert derived["mean_depth"] == pytest.approx(0.12)
    with pytest.raises(forward.DomainError, match=r"needs flow_rate .* to make use of width"):
        forward.stream(**REACH, width=2)
