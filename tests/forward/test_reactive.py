"""The stepped columns against the reference table, closed forms, a mass balance and a travelling wave."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad, simpson, solve_ivp

import forward
from forward.paths.stepping import ACCURACY

TABLE = [json.loads(line) for line in Path(__file__).with_name("reactive.jsonl").read_text().splitlines()]
COLUMN = {"x": 10, "v": 10, "alpha_x": 0.3}
TIMES = np.linspace(0.1, 14, 80)
STOPPED = {"t": [0, 2, 7, 9], "c": [10, 0, 4, 12]}


def test_the_reference_table():
    for row in TABLE:
        tolerance = row["tolerance"] * row["scale"]
        assert forward.column_reactive(**row["args"]) == pytest.approx(row["value"], abs=tolerance), row


@pytest.mark.parametrize("peclet", [1, 30, 1000])
@pytest.mark.parametrize(
    "inlet",
    [
        {"duration": 2.0, "ci": 0.2, "decay": 0.1},
        {"duration": 2.0, "concentration": "resident", "x": 6},
        {"inlet": {"t": [0, 1, 3], "c": [0, 1, 0]}, "inlet_shape": "linear"},
        {"duration": 2.0, "mixing_time": 0.4},
    ],
)
def test_linear_sorption_is_the_closed_form(peclet, inlet):
    common = COLUMN | {"t": TIMES / 2, "alpha_x": 10 / peclet, "R": 2.5, "column_length": 10} | inlet
    np.testing.assert_allclose(forward.column_reactive(**common), forward.column(**common), atol=ACCURACY)


def test_slow_sites_and_attachment_are_the_two_region_column():
    common = COLUMN | {"t": TIMES, "duration": 3, "column_length": 10, "decay": 0.05}
    sites = {"R": 4, "equilibrium_sites": 0.3}
    np.testing.assert_allclose(
        forward.column_reactive(**common, **sites, sorption_rate=0.5),
        forward.column_nonequilibrium(**common, **sites, omega=0.5 * 0.7 * 3),
        atol=ACCURACY,
    )
    rates = {"attachment": 0.8, "detachment": 0.2}
    two_regions = forward.column_nonequilibrium(**common, R=5, beta=0.2, omega=0.8)
    np.testing.assert_allclose(forward.column_nonequilibrium(**common, **rates), two_regions, atol=1e-9)
    np.testing.assert_allclose(forward.column_reactive(**common, **rates), two_regions, atol=ACCURACY)


def test_a_langmuir_front_becomes_the_travelling_wave():
    """Along it, D dC/dx = v C - u (C + q), where u = v / R."""
    R, affinity, alpha_x = 4, 3, 0.05

    def time_for_a_rise(c):
        sorbed = (R - 1) * c * (1 + affinity) / (1 + affinity * c)
        return alpha_x * R / 10 / ((c + sorbed) / R - c)

    t = np.linspace(3.5, 4.8, 2000)
    c = forward.column_reactive(
        x=10, t=t, v=10, alpha_x=alpha_x, R=R, langmuir=affinity, concentration="resident", column_length=12
    )
    rising = (c > 0.01) & (c < 0.99)
    assert np.ptp(np.interp([0.1, 0.9], c[rising], t[rising])) == pytest.approx(
        quad(time_for_a_rise, 0.1, 0.9)[0], rel=0.02
    )


@pytest.mark.parametrize("seed", range(12))
def test_what_entered_has_left_or_is_still_inside(seed):
    rng = np.random.default_rng(seed)
    medium = {"v": 10, "alpha_x": 10 ** rng.uniform(-1, 0.5), "R": rng.uniform(1, 3), "column_length": 10}
    medium |= [{"freundlich": rng.uniform(0.5, 1.5)}, {"langmuir": rng.uniform(0, 5)}][rng.integers(2)]
    medium |= [{}, {"equilibrium_sites": rng.uniform(), "sorption_rate": rng.uniform(0.5, 5)}][rng.integers(2)]
    medium |= {"attachment": rng.uniform(0, 2), "capacity": rng.uniform(0.3, 5), "grain_size": 0.05, "duration": 2}
    medium["v"] = {"t": [0, 60], "c": [10, 0]}  # the stop ends a step, so that nothing is interpolated in time
    t, x = np.linspace(0, 60, 60_001), np.linspace(0, 10, 10_001)
    left = 10 * simpson(forward.column_reactive(x=10, t=t, **medium), x=t)
    inside = sum(
        simpson(forward.column_reactive(x=x, t=60, **medium, **what), x=x)
        for what in ({"concentration": "resident"}, {"quantity": "retained"})
    )
    assert left + inside == pytest.approx(10 * 2, rel=1e-6)


@pytest.mark.parametrize("isotherm", [{}, {"freundlich": 0.5}, {"freundlich": 1.6}, {"langmuir": 10}])
def test_a_sharp_pulse_rises_once_and_falls_once(isotherm):
    c = forward.column_reactive(x=10, t=np.linspace(0, 12, 3000), v=10, alpha_x=0.01, R=3, duration=4, **isotherm)
    top = c.argmax()
    assert c.min() >= 0 and 0.9 < c[top] < 1 + 1e-4
    assert np.diff(c[:top]).min() > -1e-4 and np.diff(c[top:]).max() < 1e-4


@pytest.mark.parametrize("name", ["R", "alpha_x", "freundlich", "duration"])
def test_the_output_is_smooth_in_the_parameters(name):
    """Over a range in which the mesh gains cells, it strays from a polynomial by a fraction of its accuracy."""
    point, share = COLUMN | {"R": 4, "freundlich": 0.7, "duration": 5}, np.linspace(-1, 1, 41)
    c = forward.column_reactive(t=TIMES, **point | {name: point[name] * (1 + 0.03 * share[:, None])})
    powers = np.vander(share, 7)
    assert np.abs(c - powers @ np.linalg.lstsq(powers, c, rcond=None)[0]).max() < ACCURACY / 4


def test_what_users_quote():
    values = COLUMN | {"t": 50, "c0": 4, "R": 3, "porosity": 0.4, "bulk_density": 1.6}

    def quoted(**more):
        model = forward.column_reactive
        return {name: value for name, _, value in model.derive(model.convert(values | more))}

    def held(c, **more):
        at_equilibrium = values | {"c0": c, "c_reference": 4, "column_length": 10, "t": 400} | more
        return forward.column_reactive(**at_equilibrium, quantity="retained") * 0.4 / 1.6

    assert quoted(freundlich=0.6)["Kf"] * 2**0.6 == pytest.approx(held(2, freundlich=0.6), rel=1e-4)
    assert quoted(langmuir=0.5)["langmuir_capacity_of_solid"] == pytest.approx(held(1e5, langmuir=0.5), rel=1e-3)
    for more in ({"attachment": 2}, {"attachment": 9, "grain_size": 0.05}):
        removal = -np.log10(forward.column_reactive(**values, **more) / 4)
        assert quoted(**more)["log_removal"] == pytest.approx(removal, rel=0.03)


def in_cumulative_volume(t, history):
    starts, flows = np.array(history["t"]), np.array(history["c"])
    return np.clip(np.asarray(t)[..., None] - starts, 0, np.diff(starts, append=np.inf)) @ flows / flows[0]


@pytest.mark.parametrize(
    ("name", "flow", "others"),
    [
        ("column", "v", {"x": 40, "R": 1.5}),
        ("column", "flow_rate", {"x": 10, "diameter": 3, "porosity": 0.4}),
        ("column_reactive", "v", {"x": 10, "R": 3, "freundlich": 0.7}),
        ("well_divergent", "flow_rate", {"r": 3, "thickness": 4, "porosity": 0.3}),
        ("well_dipole", "flow_rate", {"r": 3, "thickness": 4, "porosity": 0.3}),
    ],
)
def test_with_no_rate_on_the_clock_a_changing_flow_is_the_steady_one_in_volume(name, flow, others):
    model, others = getattr(forward, name), others | {"alpha_x": 0.3}
    moved = {key: in_cumulative_volume(value, STOPPED) for key, value in (("t", TIMES), ("duration", 8.0))}
    steady = model(**moved, **others, **{flow: 10})
    assert steady.max() > 0.1
    changing = model(t=TIMES, duration=8, **others, **{flow: STOPPED})
    np.testing.assert_allclose(changing, steady, atol=max(2 * model.accuracy, 1e-9))


def test_exchange_decay_and_diffusion_go_on_while_the_flow_stands_still():
    cells, R, beta, rate, decay, De = 400, 4.0, 0.4, 0.3, 0.03, 0.4
    width = 10 / cells

    def change(t, state, v):
        mobile, slow = state[:cells], state[cells:]
        inner = v * (mobile[1:] + mobile[:-1]) / 2 - (0.3 * v + De) * np.diff(mobile) / width
        exchange = rate * (mobile - slow)
        arriving = -np.diff(np.concatenate([[v], inner, [v * mobile[-1]]])) / width
        return np.append((arriving - exchange) / (beta * R), exchange / ((1 - beta) * R)) - decay * state

    state, expected = np.zeros(2 * cells), []
    pattern = np.kron([[1, 0], [0, 0]], np.eye(cells, k=1) + np.eye(cells, k=-1)) + np.tile(np.eye(cells), (2, 2))
    for start, end, v in zip(STOPPED["t"], [*STOPPED["t"][1:], 14], STOPPED["c"], strict=True):
        run = solve_ivp(change, (start, end), state, "BDF", None, True, args=(v,), jac_sparsity=pattern, rtol=1e-6)
        state = run.y[:, -1]
        expected += list(run.sol(TIMES[(start < TIMES) & (end >= TIMES)])[cells - 1])
    found = forward.column_nonequilibrium(
        **COLUMN | {"v": STOPPED}, t=TIMES, R=R, beta=beta, omega=rate, decay=decay, De=De, column_length=10
    )
    np.testing.assert_allclose(found, expected, atol=ACCURACY)


def test_a_pulse_that_is_a_volume_ends_when_that_has_passed():
    common = {"x": 10, "t": TIMES, "diameter": 3, "porosity": 0.4, "alpha_x": 0.3, "flow_rate": STOPPED}
    np.testing.assert_allclose(forward.column(**common, pulse_volume=24), forward.column(**common, duration=8))


def test_other_models_refuse_a_flow_that_they_cannot_follow():
    fracture = {"x": 10, "t": TIMES, "alpha_x": 0.3, "matrix": 0.2}
    with pytest.raises(forward.DomainError, match="matrix would not change with it"):
        forward.fracture(**fracture, v=STOPPED)
    with pytest.raises(forward.DomainError, match="needs a steady flow"):
        forward.step_inlet(x=10, y=0, t=1, DL=1, DT=1, v=STOPPED)
    with pytest.raises(forward.DomainError, match="may fall to 0, but not below"):
        forward.column(**COLUMN | {"v": {"t": [0, 1], "c": [1, -1]}}, t=1)


def test_a_long_log_of_the_flow_is_followed_through_its_stop():
    times = np.linspace(0, 14, 20_001)
    flows = np.where((times >= 2) & (times < 7), 0, 10 + np.random.default_rng(0).normal(0, 0.2, len(times)))
    history, sorbing = {"t": times, "c": flows}, {"x": 10, "alpha_x": 0.3, "R": 3, "column_length": 10}
    found = forward.column_reactive(t=TIMES, v=history, **sorbing)
    np.testing.assert_allclose(found, forward.column(t=TIMES, v=history, **sorbing), atol=ACCURACY)
