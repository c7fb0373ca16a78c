"""The drain: by mass balances, a finer mesh and its limits; and what Leij & Dane found with it."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson

import forward
from forward.drainage import response

FIELD = {"spacing": 12, "thickness": 2, "drain_depth": 0.8, "drain_radius": 0.05, "infiltration": 0.005}
FIELD |= {"porosity": 0.35, "alpha_x": 0.2, "alpha_z": 0.02, "x1": 2, "x2": 4}
TURNOVER = 0.35 * 2 / 0.005
# Table 1 of Leij & Dane (1989), in cm and d. The sizes are as their text suggests, and the flux is arbitrary.
FIG_13 = {"spacing": 10, "thickness": 10, "drain_depth": 4, "drain_radius": 0.5, "infiltration": 10, "x1": 3}
FIG_13 |= {"porosity": 0.4, "alpha_x": 10, "alpha_z": [[1], [5]]}


def outflow(**arguments):
    return forward.drain(quantity="outflow", **arguments)


def test_what_has_entered_is_in_the_soil_or_has_left():
    field, t = FIELD | {"R": 1.5, "De": 1e-4, "duration": 100}, np.linspace(0, 150, 151)
    x, z = (np.arange(120) + 0.5) / 20, (np.arange(50) + 0.5) / 25
    in_the_soil = np.hypot(x[:, None] - 6, z - 0.8) > 0.05
    held = 0.35 * 1.5 * (forward.drain(x=x[:, None], z=z, t=150, **field) * in_the_soil).mean() * 12
    left = 0.005 * 6 * simpson(outflow(t=t, **field), x=t)
    assert min(held, left) > 0.25
    assert held + left == pytest.approx(0.005 * 2 * 100, rel=1e-3)


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32 - 1))
def test_the_mean_stay_is_the_pore_volume_over_the_flow_wherever_the_drain_lies(seed):
    rng = np.random.default_rng(seed)
    length, radius = 10 ** rng.uniform(0, 2), 10 ** rng.uniform(-2, -0.7)
    depth = rng.choice([0, radius / 2, radius, 2 - radius, 2, *rng.uniform(0, 2, 3)])
    field = FIELD | {"spacing": 2 * length, "drain_depth": depth, "drain_radius": radius, "x1": 0, "x2": None}
    z, t = np.linspace(0, 2, 20001), np.append(0, np.geomspace(1e-6, 300, 600)) * TURNOVER
    soil = length - np.sqrt(np.maximum(radius**2 - (z - depth) ** 2, 0))
    stay = simpson(1 - outflow(t=t, **field | {"alpha_x": 0.5, "alpha_z": 0.2}), x=t)
    assert stay == pytest.approx(TURNOVER * soil.mean() / soil[0], rel=2e-3)


@pytest.mark.parametrize(("place", "error"), [({"quantity": "outflow"}, 1e-4), ({"x": [[3], [5]], "z": 0.6}, 1e-3)])
def test_a_finer_mesh_changes_little(monkeypatch, place, error):
    field = FIELD | place | {"t": np.linspace(10, 400, 20)}
    usual = forward.drain(**field)
    monkeypatch.setattr(response, "_FINENESS", [2 * fineness for fineness in response._FINENESS])
    assert 0 < np.abs(forward.drain(**field) - usual).max() < error * usual.max()


def test_far_spaced_drains_give_an_exponential():
    t, field = np.linspace(0, 5, 26), FIELD | {"x1": 0, "x2": None, "R": 2, "c0": 3}
    errors = [
        np.abs(outflow(t=2 * TURNOVER * t, **field | {"spacing": spacing}) / 3 + np.expm1(-t)).max()
        for spacing in (40, 400, 4000)
    ]
    assert errors[0] > 5 * errors[1] > 25 * errors[2]
    assert errors[2] < 3e-4


def test_far_above_a_deep_drain_the_section_is_a_tank():
    deep = {"spacing": 2, "thickness": 5, "drain_depth": 5, "drain_radius": 0.05, "infiltration": 0.3, "porosity": 0.3}
    medium, across = {"alpha_x": 0.2, "De": 0.01, "R": 1.4, "decay": 0.1, "t": [1, 2, 4]}, np.array([[0], [0.4], [0.8]])
    tank = forward.strip_inlet(
        x=1.5, y=across, v=1, alpha_y=0.03, y1=0.2, y2=0.5, width=1, concentration="resident", **medium
    )
    np.testing.assert_allclose(
        forward.drain(x=across, z=1.5, alpha_z=0.03, x1=0.2, x2=0.5, **deep, **medium), tank, atol=1e-3
    )


def test_a_strips_tracer_takes_the_time_of_its_stream_tube():
    """The stream function of a line sink, as a Fourier series."""
    x, z, n = (np.arange(600) + 0.5) / 100, (np.arange(400) + 0.5) / 200, np.arange(1, 800)[:, None]
    k = n * np.pi / 2
    series = -12 / (n * np.pi) * np.cos(k * 0.8) * (np.exp(k * (x - 6)) - np.exp(-k * (x + 6))) / -np.expm1(-12 * k)
    stream = np.outer(x, 1 - z / 2) + series.T @ np.sin(k * z)
    t = np.linspace(0, 600, 301)
    stay = simpson(1 - 3 * outflow(t=t, **FIELD | {"alpha_x": 0.05, "alpha_z": 0.0005}), x=t)
    assert stay == pytest.approx(0.35 * 12 * ((stream > 2) & (stream < 4)).mean() / (0.005 * 2), rel=5e-3)


def test_the_steady_state_is_where_it_ends_and_the_drain_holds_its_outflow():
    assert outflow(**FIELD) == pytest.approx(1 / 3, rel=1e-4)
    field = FIELD | {"decay": 0.01, "x": [3, 6, 5.98], "z": [1, 2, 0.8]}
    np.testing.assert_allclose(steady := forward.drain(**field), forward.drain(t=5000, **field), atol=1e-4)
    assert steady[2] == pytest.approx(outflow(**FIELD, decay=0.01), rel=1e-3)


@pytest.mark.parametrize(("key", "middle"), [("alpha_x", 0.027), ("thickness", 2), ("x2", 4)])
def test_the_outflow_is_smooth_where_the_mesh_changes(key, middle):
    values = outflow(t=[60, 150], **FIELD | {key: middle * np.exp(np.linspace(-0.2, 0.2, 11))[:, None]})
    assert np.abs(np.diff(values, 4, axis=0)).max() < forward.drain.accuracy * values.max()


def test_a_larger_transverse_dispersivity_costs_the_drain_some_of_its_recovery():
    t = np.linspace(0, 0.5, 51)
    recovered, less = simpson(outflow(t=t, duration=0.05, **FIG_13), x=t) * 5 / (2 * 0.05)
    assert less < recovered - 0.03
    (near, deep), (less_near, more_deep) = forward.drain(x=4, z=[3, 7], t=0.25, **FIG_13)
    assert less_near < near
    assert more_deep > 1.2 * deep


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"z": None}, "needs x and z; for the drain's water, set quantity to outflow"),
        ({"x": 7}, "between the divide at 0 and the drain"),
        ({"drain_depth": 3}, "drain_depth must not exceed"),
        ({"drain_radius": 4}, "drain_radius must not exceed"),
        ({"x2": 8}, "x1 < x2 <= spacing / 2"),
        ({"duration": 1}, "no steady state"),
    ],
)
def test_a_field_that_cannot_be_is_refused(change, message):
    with pytest.raises(forward.DomainError, match=message):
        forward.drain(**FIELD | {"x": 1, "z": 1} | change)


def test_the_other_models_do_not_wait_for_the_solvers_to_load():
    subprocess.run(
        [sys.executable, "-c", "import forward, sys; assert not {'skfem', 'numba'} & {*sys.modules}"], check=True
    )
