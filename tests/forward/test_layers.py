"""The tanks of two layers: against a table, their limits and mass balances; and what Leij & Dane found with them."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.linalg import null_space

import forward
import invert
from forward.numerics.secular import roots
from invert.core.derivatives import numerical_noise

TABLE = [json.loads(line) for line in Path(__file__).with_name("layers.jsonl").read_text().splitlines()]
# Table 1 of Leij & Dane (1989), in cm and d, and in cm and h. It gives no widths.
FIG_5 = {"width": 10, "interface": 5, "porosity": 0.4, "v": 10, "alpha_x": 2, "alpha_y": 0.5}
FIG_5 |= {"v_2": 100, "alpha_x_2": 0.5, "alpha_y_2": 0.1}
FIG_9 = {"width": 40, "y2": 5, "interface": 30, "porosity": 0.4, "v": 2.5, "alpha_x": 2, "alpha_y": 0.1}
UNLIKE = {"width": 6, "y1": 1, "y2": 3, "v": 2, "alpha_x": 0.4, "alpha_y": 0.05, "porosity": 0.3, "R": 1.2}
UNLIKE |= {"alpha_x_2": 0.15, "alpha_y_2": 0.2, "porosity_2": 0.45, "R_2": 2}
BOTH = {"layers_along": UNLIKE | {"interface": 2.5, "v_2": 5}, "layers_across": UNLIKE | {"interface": 2.5}}
both = pytest.mark.parametrize("name", BOTH)
seeds = given(seed=st.integers(0, 2**32 - 1))


@both
def test_the_table_is_met(name):
    cases = [case for case in TABLE if case["model"] == name]
    errors = [getattr(forward, name)(**case["args"]) - case["value"] for case in cases]
    assert len(errors) > 30
    assert np.abs(errors).max() < 2e-4  # the table itself promises 3e-3


def random_tank(rng):
    width, alpha_x = 10 ** rng.uniform(0.5, 2), 10 ** rng.uniform(-1.5, 1)
    y1, y2 = np.sort(rng.uniform(0, width, 2))
    tank = {"width": width, "y1": y1, "y2": y2, "v": 1, "R": 1.3, "decay": rng.choice([0, 0.01])}
    tank |= {"alpha_x": alpha_x, "alpha_y": alpha_x * 10 ** rng.uniform(-2.5, 0)}
    tank |= {"concentration": str(rng.choice(["flux", "resident"])), "x": np.array([0, 5, 40])[:, None, None]}
    tank |= {"y_extent": rng.choice([0, width / 10], (8, 1))}
    return tank | {
        "y": np.append([0, width], rng.uniform(0, width, 6))[:, None],
        "t": rng.uniform(1, 100, 6) if rng.random() < 0.8 else None,
    }


@both
@seeds
def test_alike_layers_are_one(name, seed):
    model, tank = getattr(forward, name), random_tank(rng := np.random.default_rng(seed))
    interface = rng.choice([tank["y1"], tank["width"] / 2, tank["width"] * rng.uniform(0.02, 0.98)])
    np.testing.assert_allclose(model(**tank, interface=interface), forward.strip_inlet(**tank), atol=2 * model.accuracy)


@both
@pytest.mark.parametrize("DL", [0, 1e-3])
def test_alike_layers_are_one_with_little_or_no_dispersion_along_the_flow(name, DL):
    tank = {"x": 30, "y": [[2], [4.9], [5.5]], "t": [2.5, 2.99, 3.02, 4], "v": 10, "DL": DL, "DT": 0.1}
    tank |= {"y1": 3, "y2": 5, "width": 12}
    np.testing.assert_allclose(getattr(forward, name)(**tank, interface=5.2), forward.strip_inlet(**tank), atol=1e-4)


@both
def test_the_tank_holds_what_has_entered(name):
    tank, held = BOTH[name] | {"concentration": "resident", "t": 2, "duration": 1.5}, 0
    axis, end = ("y", 6) if name == "layers_along" else ("x", 16)
    for low, high, capacity in ((0, 2.5, 0.3 * 1.2), (2.5, end, 0.45 * 2)):
        axes = {"x": np.linspace(0, 16, 81), "y": np.linspace(0, 6, 61), axis: np.linspace(low, high, 81)}
        c = getattr(forward, name)(x=axes["x"][:, None], y=axes["y"], **tank)
        held += capacity * simpson(simpson(c, x=axes["y"]), x=axes["x"])
    darcy = 0.3 * 2 * 1.5 + 0.45 * 5 * 0.5 if name == "layers_along" else 0.3 * 2 * 2
    assert held == pytest.approx(darcy * 1.5, rel=3e-4)


def test_thin_layers_act_as_one_column_with_taylors_dispersion():
    thin = {"width": 0.2, "interface": 0.1, "v": 1, "v_2": 3, "DL": 0.02, "alpha_x_2": 0.02 / 3}
    thin |= {"DT": 0.05, "alpha_y_2": 0.05 / 3}
    t = np.linspace(0, 80, 801)
    to_come = 1 - forward.layers_along(x=[[50], [100]], y=0.1, t=t, **thin)
    means = simpson(to_come, x=t)
    variances = simpson(2 * t * to_come, x=t) - means**2
    assert np.diff(means) == pytest.approx(50 / 2, rel=1e-4)
    assert np.diff(variances) * 2**3 / (2 * 50) == pytest.approx(0.02 + (3 - 1) ** 2 * 0.2**2 / (48 * 0.05), rel=0.02)


def test_the_layers_may_change_places():
    place, tank = {"x": 4, "t": [[1], [3]]}, BOTH["layers_along"]
    swapped = {
        one: tank[other] for key in tank if key.endswith("_2") for one, other in ((key, key[:-2]), (key[:-2], key))
    }
    mirrored, y = tank | swapped | {"interface": 3.5, "y1": 3, "y2": 5}, np.linspace(0, 6, 13)
    np.testing.assert_allclose(
        forward.layers_along(y=6 - y, **place, **mirrored), forward.layers_along(y=y, **place, **tank), atol=1e-4
    )


@both
def test_ports_are_the_mean_of_their_points(name):
    model, tank, ports = getattr(forward, name), BOTH[name] | {"x": 4, "t": 2.5}, np.arange(0.6, 6, 1.2)
    points = model(y=(np.arange(1000) + 0.5) * 0.006, **tank).reshape(5, -1).mean(axis=1)
    np.testing.assert_allclose(model(y=ports, y_extent=1.2, **tank), points, atol=model.accuracy)


@both
@pytest.mark.parametrize("key", ["v", "alpha_x", "alpha_y_2", "interface", "y2"])
def test_values_are_smooth_in_the_parameters(name, key):
    """Over a range in which the numbers of modes and terms change, and nothing crosses the interface."""
    model, tank = getattr(forward, name), BOTH[name] | {"x": 4, "y": [1, 1.8, 4.5], "t": 2.5, "y2": 4.2}

    def values(u):
        return model(**tank | {key: tank[key] * np.exp(u)})

    assert np.abs(np.diff(values(np.linspace(-0.3, 0.3, 41)[:, None]), 6, axis=0)).max() < model.accuracy
    assert numerical_noise(values, np.zeros((1, 1)), (-1, 1), 1) < 1e-7


@seeds
def test_the_roots_are_those_of_the_matrices(seed):
    """From a cold start, against the eigenvalues of the same quadratic problem with the jump held at zero."""
    rng, count = np.random.default_rng(seed), 10
    v, DL, DT = np.repeat(10 ** rng.uniform(-1.5, 1.5, (3, 2)), count, axis=1)
    loss = complex(*10 ** rng.uniform(-1, 2, 2)) + DT * np.tile(np.geomspace(0.1, 300, count), 2)
    jump = 10 ** rng.uniform(-1, 0.5, 2 * count)
    found = roots((2 * loss / (v + np.sqrt(v**2 + 4 * DL * loss)))[None], v, DL, jump**2)[0]
    basis, size = null_space(jump[None]), 2 * count - 1
    constant, linear, square = (basis.T * diagonal @ basis for diagonal in (loss, -v, -DL))
    rates = np.linalg.eigvals(
        np.vstack([np.eye(size, 2 * size, size), -np.linalg.solve(square, np.hstack([constant, linear]))])
    )
    assert np.abs(found / rates[rates.real > 0, None] - 1).min(axis=1).max() < 1e-7


def test_tracer_reaches_the_slow_layer_early():
    slow, fast = forward.layers_along(x=6, y=[4, 6], t=0.15, **FIG_5)
    slow_alone, fast_alone = forward.column(x=6, t=0.15, v=[10, 100], alpha_x=[2, 0.5])
    assert slow > 3 * slow_alone
    assert fast < fast_alone - 0.01


def test_a_larger_transverse_dispersivity_lowers_and_widens_the_plume():
    (axis, fringe), (lower, wider) = forward.layers_across(x=60, y=[0, 10], t=50, alpha_y_2=[[0.1], [0.5]], **FIG_9)
    assert lower < 0.7 * axis
    assert wider > 2 * fringe
    alike, unlike = forward.layers_across(x=28, y=0, t=50, alpha_y_2=[0.1, 0.5], **FIG_9)
    assert unlike < alike - 1e-3  # "even the concentrations in the top layer are influenced"


def test_a_fit_names_the_layer_that_was_wrongly_left_alike():
    places = {"x": np.repeat([20, 60], 8), "y": np.tile(np.linspace(0, 14, 8), 2)}
    c = forward.layers_across(**places, **FIG_9, alpha_y_2=0.5) + np.random.default_rng(0).normal(0, 0.005, 16)
    fixed = {key: value for key, value in FIG_9.items() if key != "alpha_y"}
    rivals = invert.fit(places | {"c": c}, "layers_across", fixed=fixed, free=["alpha_y"]).to_dict()["rivals"]
    found = next(one for one in rivals if one["cause"] == "the layers differ in transverse dispersivity")
    assert found["standing"] == "preferred"
    assert found["parameters"] == pytest.approx({"alpha_y": 0.1, "alpha_y_2": 0.5}, rel=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"interface": 6}, "interface must lie between the walls"),
        ({"y1": 6, "y2": None}, "y1 < width"),
        ({"porosity": None}, "needs porosity .* to make use of porosity_2"),
        ({"alpha_y_2": 0}, "alpha_y_2 or De above 0"),
        ({"alpha_y": None, "alpha_y_2": None, "DT": 0.01, "De": 0.02}, "DL and DT include De"),
        ({"duration": 1}, "no steady state"),
    ],
)
def test_a_tank_that_cannot_be_is_refused(change, message):
    with pytest.raises(forward.DomainError, match=message):
        forward.layers_along(x=1, y=1, **BOTH["layers_along"] | change)
