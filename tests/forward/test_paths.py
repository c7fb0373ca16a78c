"""The flow paths against the reference table, finite volumes, moments, mass balances, and each other."""

import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad_vec, simpson
from scipy.linalg import expm
from scipy.special import airye, erfc

import forward
from forward.numerics.airy import scaled_airy

TABLE = [json.loads(line) for line in Path(__file__).with_name("paths.jsonl").read_text().splitlines()]
WELLS = {"r": 10, "flow_rate": 100, "thickness": 5, "porosity": 0.1}
TRAVEL = np.pi / 2
seeds = st.integers(0, 2**32 - 1)


def moments(t, c):
    area = simpson(c, x=t)
    mean = simpson(c * t, x=t) / area
    return area, mean, simpson(c * (t - mean) ** 2, x=t) / area


def finite_volumes(volumes, flow, conductance, decay=0.0):
    """dc/dt for cells in the order of the flow, with central differences and no gradient at the outlet."""
    size = len(volumes)
    rates, inner = np.zeros((size, size)), np.arange(size - 1)
    for cell, sign in ((inner, -1), (inner + 1, 1)):
        rates[cell, inner] += sign * (flow / 2 + conductance)
        rates[cell, inner + 1] += sign * (flow / 2 - conductance)
    rates[-1, -1] -= flow
    return rates / volumes[:, None] - decay * np.eye(size)


def after_a_step(rates, inflow, t):
    feed = np.eye(len(rates))[0] * inflow
    return np.linalg.solve(rates, expm(rates * t) @ feed - feed)


def rings(inner, outer, count=300):
    edges = np.linspace(inner, outer, count + 1)
    return (edges[1:] + edges[:-1]) / 2, np.pi * np.diff(edges**2) * 5 * 0.1, edges[1] - edges[0]


def test_the_reference_table():
    got = [getattr(forward, case["model"])(**case["args"]) for case in TABLE]
    np.testing.assert_allclose(got, [case["value"] for case in TABLE], rtol=1e-6, atol=1e-7)


@given(seed=seeds)
def test_the_airy_function_is_scipys(seed):
    rng = np.random.default_rng(seed)
    z = 10 ** rng.uniform(-2, 2, 300) * np.exp(1j * rng.uniform(-np.pi / 3, 0.7 * np.pi, 300))
    np.testing.assert_allclose(scaled_airy(z), airye(z)[:2], rtol=1e-12)


def test_the_radial_models_and_the_finite_column_against_finite_volumes():
    _, volumes, step = rings(0.2, 10)
    rates = finite_volumes(1.3 * volumes[::-1], 100, 100 * 0.8 / step, 0.1)
    medium = WELLS | {"alpha_x": 0.8, "R": 1.3, "decay": 0.1, "well_radius": 0.2, "t": 1.8}
    assert forward.well_convergent(**medium) == pytest.approx(
        after_a_step(rates, 100 / (1.3 * volumes[-1]), 1.8)[-1], abs=2e-4
    )

    centres, volumes, step = rings(0.2, 25)
    rates = finite_volumes(1.3 * volumes, 100, 100 * 0.8 / step, 0.1)
    profile = after_a_step(rates, 100 / (1.3 * volumes[0]), 1.8)
    np.testing.assert_allclose(forward.well_divergent(**medium | {"r": centres[:200]}), profile[:200], atol=5e-4)

    profile = after_a_step(finite_volumes(np.full(300, 0.01), 1, 0.7 / 0.01), 100, 2)
    column = forward.column(x=np.arange(0.005, 3, 0.01), t=2, v=1, DL=0.7, column_length=3, concentration="resident")
    np.testing.assert_allclose(column, profile, atol=2e-5)


def test_push_pull_against_finite_volumes():
    _, volumes, step = rings(0.2, 22, 400)
    push, pull = (
        finite_volumes(volumes, 100, 100 * 0.5 / step, 0.1),
        finite_volumes(volumes[::-1], 60, 60 * 0.5 / step, 0.1),
    )
    profile = expm(push * 0.3) @ after_a_step(push, 100 / volumes[0], 0.7) * np.exp(-0.1 * 2)
    expected = [(expm(pull * t) @ profile[::-1])[-1] for t in (0.2, 1, 3)]
    test = {"flow_rate": 100, "pull_rate": 60, "duration": 0.7, "chase": 0.3, "rest": 2, "well_radius": 0.2}
    got = forward.push_pull(t=[0.2, 1, 3], thickness=5, porosity=0.1, alpha_x=0.5, decay=0.1, **test)
    np.testing.assert_allclose(got, expected, atol=3e-4)


@pytest.mark.parametrize("peclet", [3, 30, 300, 1e4])
def test_mass_and_moments_up_to_a_peclet_number_of_ten_thousand(peclet):
    t = TRAVEL * np.exp(np.linspace(-1, 1, 1501) * min(13 / np.sqrt(peclet), 5))
    for model in (forward.well_convergent, forward.well_divergent):
        area, mean, variance = moments(t, model(t=t, alpha_x=10 / peclet, mass=100, **WELLS))
        delay = 1 if model is forward.well_convergent else 1 + 2 / peclet + 2 / peclet**2
        assert area == pytest.approx(1, abs=2e-6) and mean == pytest.approx(TRAVEL * delay, rel=1e-5)
        assert peclet < 300 or variance == pytest.approx(8 / 3 * TRAVEL**2 / peclet, rel=12 / peclet)
    t = np.geomspace(1e-4, 1 + 12 / np.sqrt(peclet) + 200 / peclet, 3001)
    test = {"flow_rate": 100, "thickness": 5, "porosity": 0.1, "alpha_x": 10 / peclet}
    pulled = forward.push_pull(t=t * TRAVEL, duration=0.7 * TRAVEL, chase=0.3 * TRAVEL, **test)
    assert simpson(pulled, x=t) == pytest.approx(0.7, abs=1e-4)


@pytest.mark.parametrize("peclet", [0.5, 5, 100, 1e4])
def test_the_dipole_against_adaptive_quadrature_and_its_laplace_form(peclet):
    t = TRAVEL / 3 * np.array([0.3, 0.99, 1.02, 1.5, 4, 30])

    def streamline(angle):
        length = 10 * angle / np.sin(angle)
        v = length / (TRAVEL * (np.sin(angle) - angle * np.cos(angle)) / np.sin(angle) ** 3)
        return forward.column.equation(x=length, t=t, v=v, DL=10 / peclet * v, area=np.array(1.0)) / np.pi

    expected, _ = quad_vec(streamline, 0, np.pi - 1e-6, epsabs=1e-9, points=np.linspace(0.05, 3, 60))
    for more in ({}, {"recirculation": 0}):
        got = forward.well_dipole(t=t, alpha_x=10 / peclet, area=1, **WELLS, **more)
        np.testing.assert_allclose(got, expected, rtol=1e-6, atol=1e-8)


def test_recirculation_adds_the_curve_convolved_with_itself():
    t = np.linspace(0, 3, 1501)
    once = forward.well_dipole(t=t, alpha_x=0.3, area=1, **WELLS)
    again = forward.well_dipole(t=t, alpha_x=0.3, area=1, recirculation=0.8, **WELLS)
    np.testing.assert_allclose(again, once + 0.8 * np.convolve(once, again)[: len(t)] * t[1], atol=1e-6)


def test_the_fracture_without_dispersion_and_with_full_blocks():
    t = np.array([6, 10, 40.0])
    sharp = forward.fracture(x=10, t=t, v=2, DL=2e-5, matrix=0.3)
    np.testing.assert_allclose(sharp, erfc(0.3 * 5 / (2 * np.sqrt(t - 5))), atol=1e-5)
    full = forward.fracture(x=10, t=t, v=2, DL=0.002, matrix=1e4, matrix_time=1e-8)
    np.testing.assert_allclose(full, forward.column(x=10, t=t, v=2, DL=0.002, R=2), atol=1e-5)


@given(seed=seeds)
def test_every_factor_together_against_talbots_method(seed):
    rng = np.random.default_rng(seed)
    DL, matrix, mixing, t = 10 ** rng.uniform([-1, -1.5, -2, -0.5], [0.5, 0, 0, 1])

    def transform(s):
        p = s + 0.05
        g = 1.2 * p + 0.4 * 0.8 * p / (0.4 + 0.8 * p) + matrix * mpmath.sqrt(p) * mpmath.tanh(mpmath.sqrt(3 * p))
        return mpmath.exp((1 - mpmath.sqrt(1 + 4 * DL * g)) / (2 * DL)) / (s * (1 + s * mixing))

    storage = {"R": 2, "beta": 0.6, "exchange_rate": 0.4, "matrix": matrix, "matrix_time": 3, "decay": 0.05}
    got = forward.fracture(x=1, t=t, v=1, DL=DL, mixing_time=mixing, **storage)
    assert got == pytest.approx(float(mpmath.invertlaplace(transform, t)), abs=1e-9)


def test_a_streams_moments_and_the_channels_sum():
    t = np.linspace(0, 6000, 6001)
    reach = {"x": 100, "v": 0.25, "DL": 0.5, "storage_ratio": 0.2, "exchange_rate": 0.002}
    variance = 2 * 0.5 * 100 * 1.2**2 / 0.25**3 + 2 * 400 * 0.2**2 / 0.002 + 30**2
    found = moments(t, forward.stream(t=t, mass=6, flow_rate=2, mixing_time=30, **reach))
    assert found == pytest.approx((3, 480 + 30, variance), rel=1e-5)
    paths = {"v_1": 0.5, "DL_1": 0.5, "share_1": 0.3, "v_2": 0.2, "alpha_x_2": 1}
    assert moments(t, forward.channels(x=100, t=t, area=1, **paths))[:2] == pytest.approx((1, 0.3 * 200 + 0.7 * 500))
    with pytest.raises(forward.DomainError, match="from the fastest"):
        forward.channels(x=100, t=1, **paths | {"v_2": 1})
    with pytest.raises(forward.DomainError, match="needs v_1"):
        forward.channels(x=100, t=1, v_2=1, DL_2=1)


@given(seed=seeds)
def test_a_measured_inlet_is_the_sum_of_its_steps(seed):
    rng = np.random.default_rng(seed)
    times, values, t = np.sort(rng.uniform(0, 5, 40)), rng.uniform(0, 1, 40), rng.uniform(0, 12, 25)
    flow = {"x": 10 ** rng.uniform(-2, 0.5), "v": 1, "DL": 10 ** rng.uniform(-4, 0), "decay": 0.1}
    steps = forward.column(t=t[:, None] - times, **flow) @ np.diff(values, prepend=0)
    np.testing.assert_allclose(forward.column(t=t, inlet=(times, values), **flow), steps, atol=1e-8)
    raised = forward.column(t=t, inlet=(times, values + 3), inlet_background=3, **flow)
    np.testing.assert_allclose(raised, steps, atol=1e-8)


def test_a_linear_inlet_and_a_run_without_the_column():
    inlet, t = ([1, 2, 2, 4.0], [0.5, 1, 2, 0.0]), np.array([0.5, 1.5, 2.5, 3.9, 6])
    at_inlet = forward.column(x=0, t=t, v=1, DL=1, inlet=inlet, inlet_shape="linear")
    np.testing.assert_allclose(at_inlet, [0, 0.75, 1.5, 0.1, 0], atol=1e-8)
    np.testing.assert_allclose(
        forward.column(x=0, t=t, v=1, DL=1, mixing_time=2, ci=0.2), 1 - 0.8 * np.exp(-t / 2), atol=1e-9
    )


@given(seed=seeds)
def test_the_pull_is_the_adjoint_of_the_push(seed):
    rng = np.random.default_rng(seed)
    alpha, chase, radius = 10 ** rng.uniform([-2, -3, -2], [1.5, 0, 0.5])
    aquifer = {"thickness": 5, "porosity": 0.1, "alpha_x": alpha, "well_radius": radius, "decay": 0.2, "R": 1.2}
    nodes, weights = np.polynomial.legendre.leggauss(300)
    root = np.sqrt(14 + 14 * np.sqrt(alpha)) * (1 + nodes) / 2
    r, t = radius + root**2, np.array([[0.01], [0.3], [1.0], [2.5]])
    pushed = forward.well_divergent(r=r, t=1 + chase, duration=1, flow_rate=100, **aquifer)
    pulled = forward.well_divergent(r=r, t=t, mass=1, flow_rate=150, **aquifer)
    expected = pulled * pushed * 2 * np.pi * r * 0.6 * root @ weights * np.sqrt(14 + 14 * np.sqrt(alpha))
    got = forward.push_pull(t=t[:, 0], flow_rate=100, pull_rate=150, duration=1, chase=chase, **aquifer)
    np.testing.assert_allclose(got, expected, rtol=1e-6, atol=1e-8)
