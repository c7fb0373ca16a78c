"""Limits between the models, mass balances, the PDE, and the papers' own numbers."""

import numpy as np
import pytest
from scipy.integrate import quad, simpson
from scipy.special import erfc

import forward

COLUMN = {"v": 2.0, "DL": 0.7, "R": 1.8, "decay": 0.05}
TIMES = np.linspace(0.5, 20, 14)
POOL = {"v": 1.5, "DV": 0.004, "length": 2.0, "R": 2.0, "c0": 3.0}
AQUIFER = {"v": 1.0, "DL": 0.5, "DT": 0.1, "DV": 0.02, "porosity": 0.3}
INVERT = {"gardner_alpha": 7.22, "width": 1.59, "depth": 0.864, "strips": [(0, 0.01, 9800, 1), (1, 1.59, 66, 0)]}
both_concentrations = pytest.mark.parametrize("concentration", ["flux", "resident"])


def close(got, expected, rtol=1e-7, atol=1e-9):
    np.testing.assert_allclose(got, expected, rtol=rtol, atol=atol)


@both_concentrations
@pytest.mark.parametrize("inlet", [{}, {"duration": 2, "ci": 0.3}, {"area": 2}, {"inlet": ([0, 1, 3], [2, 0.5, 1])}])
def test_column_obeys_its_equation_and_is_the_limit_of_nonequilibrium(concentration, inlet):
    args, h = {**COLUMN, **inlet, "concentration": concentration}, 1e-3

    def c(dx=0.0, dt=0.0):
        return forward.column(x=5 + dx, t=TIMES + 0.1 + dt, **args)

    storage = 1.8 * ((c(dt=h) - c(dt=-h)) / (2 * h) + 0.05 * c())
    close(storage, 0.7 * (c(h) - 2 * c() + c(-h)) / h**2 - 2 * (c(h) - c(-h)) / (2 * h), atol=1e-6)
    close(forward.column_nonequilibrium(x=5, t=TIMES + 0.1, beta=1, omega=1, **args), c())
    close(forward.column_nonequilibrium(x=5, t=TIMES + 0.1, beta=0.4, omega=1e10, **args), c(), atol=1e-8)


def test_resident_column_is_smooth_as_decay_vanishes():
    args = {"x": 5, "t": TIMES, "v": 2, "DL": 0.7, "concentration": "resident"}
    still = forward.column(**args)
    for decay in np.geomspace(1e-16, 1e-4, 13):
        loss = still - forward.column(**args, decay=decay)
        assert (loss > -1e-10).all() and (loss < decay * TIMES + 1e-10).all()


@pytest.mark.parametrize("peclet", [0.05, 1, 720, 1e6])
def test_a_slug_is_recovered_whole_at_its_travel_time(peclet):
    t = np.exp(np.linspace(-12, 12, 4001) * min(1, 3 / np.sqrt(peclet)))
    curve = forward.column(x=1, t=t, v=1, DL=1 / peclet, area=2)
    close([simpson(curve * t, x=np.log(t)), simpson(curve * t**2, x=np.log(t))], [2, 2])


def test_the_tail_of_a_pulse_keeps_its_digits():
    tail = quad(lambda t: forward.column(x=1, t=t, v=1, DL=0.01, area=1), 5, 6, epsabs=0)[0]
    assert tail < 1e-30
    close(forward.column(x=1, t=6, v=1, DL=0.01, duration=1), tail, atol=0)


@pytest.mark.parametrize("history", [([0, 2], [1, 0]), [(0, 1), (2, 0)], {"t": [0, 1, 2], "c": [1, 1, 0]}])
def test_each_spelling_of_a_history(history):
    close(forward.column(x=5, t=TIMES, inlet=history, **COLUMN), forward.column(x=5, t=TIMES, duration=2, **COLUMN))
    for extent in ({}, {"width": 1}):
        args = {"x": 5, "y": 0, "z": 0.1, "t": TIMES, **AQUIFER, **extent}
        close(forward.source_3d(rate=history, **args), forward.source_3d(rate=1, duration=2, **args))


@pytest.mark.parametrize("history", [[[0, 2], [1, 0]], ([2, 1], [1, 0]), ([0, 1], [1]), ([0, 1], [1, np.nan])])
def test_an_ambiguous_or_broken_history_is_refused(history):
    with pytest.raises(forward.DomainError, match="inlet"):
        forward.column(x=5, t=1, inlet=history, **COLUMN)


def test_two_decay_rates_give_the_steady_state_of_cxtfit():
    peclet, omega, mu1, mu2 = 10, 2.0, 0.3, 0.7
    expected = np.exp(peclet / 2 * (1 - np.sqrt(1 + 4 / peclet * (mu1 + omega * mu2 / (omega + mu2)))))
    args = {"x": 5, "length": 5, "v": 2, "DL": 1, "R": 3, "beta": 0.4, "omega": omega, "mu1": mu1, "mu2": mu2}
    close([forward.column_nonequilibrium(**args), forward.column_nonequilibrium(**args, t=900, ci=1)], expected)


def test_a_column_described_by_its_flow_rate():
    lab = forward.column(x=5, t=TIMES, flow_rate=0.8 * np.pi, diameter=2, porosity=0.4, alpha_x=0.35)
    close(lab, forward.column(x=5, t=TIMES, v=2, DL=0.7))


def test_strip_becomes_step_between_distant_walls_and_column_when_full():
    y, args = np.linspace(-2, 2, 14), {"x": 5, "t": TIMES, "DT": 0.1, **COLUMN}
    close(forward.strip_inlet(y=50 + y, y1=0, y2=50, width=100, **args), forward.step_inlet(y=y, **args))
    close(forward.strip_inlet(y=2 + y, y1=0, y2=4, width=4, **args), forward.column(x=5, t=TIMES, **COLUMN))


def test_step_inlet_without_longitudinal_dispersion_and_on_the_inlet():
    y = np.linspace(-2, 2, 9)
    close(forward.step_inlet(x=5, y=y, v=2, DL=0, DT=0.1), erfc(y / np.sqrt(4 * 0.1 * 5 / 2)) / 2)
    close(forward.step_inlet(x=5, y=0, t=[2.4, 2.6], v=2, DL=0, DT=0.1, ci=0.2), [0.2, 0.5])
    close(forward.step_inlet(x=0, y=[-1, 0, 1], t=1, v=2, DL=1, DT=0.1, c_right=0.2), [1, 0.6, 0.2])


@pytest.mark.parametrize("decay", [0, 0.3])
def test_finite_aquifers_become_deep_and_pool_steady_becomes_pool(decay):
    args = {"x": np.array([[0.7], [2.5], [9]]), "z": np.array([0, 0.05, 0.2]), "decay": decay, **POOL}
    close(forward.pool(**args, t=12, thickness=20), forward.pool(**args, t=12))
    close(forward.pool_steady(**args, DL=1e-8), forward.pool(**args), atol=1e-6)
    args |= {"DL": 0.3, "infiltration": 0.01, "porosity": 0.3}
    close(forward.leachate(**args, thickness=20), forward.leachate(**args))


@pytest.mark.parametrize("extra", [{}, {"decay": 0.4}, {"thickness": 0.12}, {"thickness": 0.3, "decay": 0.4}])
def test_pool_budget_matches_the_concentrations_and_balances(extra):
    args, t, h = {**POOL, **extra, "porosity": 0.3}, 1.6, 1e-4
    z, x = np.linspace(0, extra.get("thickness", 0.8), 1201), np.linspace(0, 1, 401)[:, None] ** 2 * 1.2
    in_slices = simpson(forward.pool(x=x, z=z, t=t, **POOL, **extra), x=z)
    stored, leaving = forward.pool_stored_mass(t=t, **args), forward.pool_outflow_rate(t=t, **args)
    close(leaving, 0.3 * 1.5 * in_slices[-1], rtol=1e-6)
    close(stored, 0.3 * 2 * (simpson(in_slices, x=x[:, 0]) + 0.8 * in_slices[-1]), rtol=1e-5)
    growth = np.diff(forward.pool_stored_mass(t=[t - h, t + h], **args))[0] / (2 * h)
    close(forward.pool_dissolution_rate(t=t, **args), growth + leaving + extra.get("decay", 0) * stored, rtol=1e-6)


def test_shan_and_javandel_closed_forms():
    args = {"v": 2, "alpha_z": 0.001, "length": 1, "c0": 5, "porosity": 0.3}
    steady = 0.3 * 5 * 2 * 2 * np.sqrt(0.001 / np.pi)
    close(forward.pool_dissolution_rate(t=[0.125, 3], **args), [steady * (0.5 + 2) / 2, steady])
    close(forward.pool_outflow_rate(t=[0, 0.125, 3], **args), [0, steady / 2, steady])
    close(forward.pool_stored_mass(R=2, **args), 4 / 3 * 0.3 * 2 * 5 * np.sqrt(0.001 / np.pi))
    close(forward.pool_lifetime(mass=7, **args), 7 / steady)


def test_front_depth():
    depth = forward.pool_front_depth(limit=0.003, x=[1, 6], decay=0.1, **POOL)
    close(forward.pool(x=[1, 6], z=depth, decay=0.1, **POOL), 0.003)
    close(forward.pool_front_depth(limit=[4, 0.003], x=6, thickness=0.1, **POOL), [0, 0.1])


def test_fyrillas_sherwood_numbers_and_asymptotes():
    unit = {"DL": 1, "DV": 1, "De": 1, "length": 1}
    close(forward.pool_transfer(v=[0.001, 1, 100, 1000], **unit), [0.345111, 1.350707, 11.311897, 35.6914], 0, 6e-7)
    close(forward.pool_transfer_slow(v=1e-4, **unit), forward.pool_transfer(v=1e-4, **unit), rtol=1e-6)
    fast = forward.pool_transfer_fast(v=1e6, decay=[0, 1e6], DV=1, De=1, length=1)
    close(fast, forward.pool_transfer(v=1e6, decay=[0, 1e6], **unit), rtol=1e-5)
    close(forward.pool_transfer_disc(De=0.0211, radius=3.8), 0.007, rtol=0.02)
    x, args = np.array([0.2, 0.5, 0.7]), {"DL": 1, "DV": 0.3, "length": 1}
    slow, fast = ((forward.pool_steady(x=x, z=1e-7, v=v, **args) - 1) / 1e-7 for v in (0.01, 1e4))
    close(forward.pool_gradient_slow(x=x, v=0.01, **args), slow, rtol=1e-4)
    close(forward.pool_gradient_fast(x=x, v=1e4, DV=0.3), fast, rtol=1e-4)


def test_park_and_zhan_special_cases():
    x, t = np.linspace(-2, 12, 8), 6.0
    wide_area = forward.source_3d(x=x, y=0, z=0.1, t=t, rate=0.01 * 3 * 1e3, length=3, width=1e3, **AQUIFER)
    close(wide_area, forward.leachate(x=x, z=0.1, t=t, v=1, DL=0.5, DV=0.02, length=3, infiltration=0.01, porosity=0.3))
    penetrating = {"z": 0.7, "t": t, "z2": 2, "thickness": 2, **AQUIFER}
    along = erfc((x - t - 3) / np.sqrt(2 * t)) - erfc((x - t) / np.sqrt(2 * t))
    across = erfc((0.4 - 0.5) / np.sqrt(0.4 * t)) - erfc((0.4 + 0.5) / np.sqrt(0.4 * t))
    close(forward.source_3d(x=x, y=0.4, mass=0.3 * 3 * 2, length=3, width=1, **penetrating), along * across / 4)
    half_space = forward.source_3d(x=x + 1e3, y=0, mass=0.3 * 2e6, length=1e3, width=1e3, **penetrating)
    close(half_space, erfc((x - t) / np.sqrt(2 * t)) / 2)


@pytest.mark.parametrize("extent", [{}, {"length": 2}, {"width": 2}, {"z2": 1}, {"length": 2, "width": 2, "z2": 1}])
def test_source_3d_holds_the_mass_that_has_not_decayed(extent):
    x, y, z = np.linspace(-10, 18, 57)[:, None, None], np.linspace(-6, 6, 41)[:, None], np.linspace(0, 1.5, 21)
    cloud = forward.source_3d(x=x, y=y, z=z, t=6, mass=5, z1=0.4, thickness=1.5, R=2, decay=0.1, **AQUIFER, **extent)
    close(0.3 * 2 * np.trapezoid(cloud, z).sum() * 0.5 * 0.3, 5 * np.exp(-0.6))


def test_a_running_point_source_cannot_be_sampled_on_itself():
    with pytest.raises(forward.DomainError, match="infinite"):
        forward.source_3d(x=0, y=0, z=0, t=1, rate=1, **AQUIFER)


@pytest.mark.parametrize("alpha", [0.3, 7.22, 300])
def test_unsaturated_conserves_water_and_follows_darcy(alpha):
    args, x, h = INVERT | {"gardner_alpha": alpha}, np.linspace(0, 1.59, 801), 1e-6
    close(np.trapezoid(forward.unsaturated(x=x, z=0.4, quantity="flux_z", **args), x), 98 + 66 * 0.59)

    def at(quantity, dx=0.0, dz=0.0):
        return forward.unsaturated(x=np.array([0.03, 1.02]) + dx, z=0.4 + dz, quantity=quantity, K0=1e5, **args)

    close(at("conductivity"), forward.gardner(head=at("head"), gardner_alpha=alpha, K0=1e5))
    close(at("flux_x"), -at("conductivity") * (at("head", dx=h) - at("head", dx=-h)) / (2 * h), rtol=1e-5)
    close(at("flux_z"), at("conductivity") * (1 - (at("head", dz=h) - at("head", dz=-h)) / (2 * h)), rtol=1e-5)


def test_unsaturated_on_the_surface_and_far_from_any_strip():
    close(forward.unsaturated(x=[0, 0.5, 1, 1.59], z=0, quantity="flux_z", **INVERT), [9800, 0, 33, 66])
    surface, just_below = forward.unsaturated(x=[0.005, 0.5, 1.2], z=[[0], [1e-9]], **INVERT)
    close(surface, just_below, rtol=1e-6)
    far_apart = {"gardner_alpha": 300, "width": 40, "depth": 1, "strips": [(0, 1, 5, 1), (39, 40, 5, 0)]}
    close(forward.unsaturated(x=[15, 20, 25], z=0.5, **far_apart), [1, 0.5, 0])


def test_numbered_arguments_replace_a_strip():
    changed = INVERT | {"strips": [(0, 0.01, 9800, 1), (1, 1.59, 20, 0.4)]}
    close(forward.unsaturated(x=1, z=0.3, flux_2=20, c_2=0.4, **INVERT), forward.unsaturated(x=1, z=0.3, **changed))
    with pytest.raises(forward.DomainError, match="flux_3"):
        forward.unsaturated(x=1, z=0.3, flux_3=1, **INVERT)
