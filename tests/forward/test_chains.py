"""Decay chains against their coupled equations, Bateman's solution and a balance of moles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import forward
from forward.chains import member_of
from forward.solvents import compound
from tests.synthetic import members

PLUME = {"x": np.array([5, 30, 90.0]), "y": 2, "z": 0.5, "v": 1, "alpha_x": 3, "alpha_y": 0.3, "alpha_z": 0.02}
MODELS = {
    "column": {"x": 20, "t": np.array([15, 30, 60.0]), "v": 1, "alpha_x": 1, "R": 1.4, "duration": 25},
    "patch": PLUME | {"width": 8, "z2": 2},
    "leachate": {key: PLUME[key] for key in PLUME if "y" not in key}
    | {"length": 9, "infiltration": 0.01, "porosity": 0.3},
    "source_3d": PLUME | {"t": 70, "porosity": 0.3},
}


def reactions(rates, yields):
    return np.diag(np.multiply(yields, rates[:-1]), -1) - np.diag(rates)


@given(st.integers(0, 2**32 - 1))
def test_the_steady_column_is_a_matrix_exponential_also_at_equal_rates(seed):
    """D C'' - v C' + K C = 0 has the bounded solution exp(x (v - √(v² - 4 D K)) / 2D)."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 5)
    rates = rng.choice([0.02, 0.02, 0.02 * (1 + 10 ** rng.uniform(-9, -1)), 0, 0.07], count)
    yields, sources = rng.uniform(0.3, 1, count - 1), rng.uniform(0, 1, count)
    root, K = np.eye(count), reactions(rates, yields)
    for _ in range(30):  # Newton's method, which equal eigenvalues do not trouble
        root = (root + np.linalg.solve(root, np.eye(count) - 8 * K)) / 2
    expected = expm(30 * (np.eye(count) - root) / 4) @ sources
    found = members(forward.column, {"x": 30, "v": 1, "DL": 2}, rates, yields, sources)
    np.testing.assert_allclose(found, expected, atol=2e-5)


def test_a_pulse_solves_the_coupled_equations():
    rates, yields, step = np.array([0.05, 0.02, 0.05]), [0.74, 0.64], 0.05

    def at(x, t):
        return members(forward.column, MODELS["column"] | {"x": x, "t": t}, rates, yields, [1, 0.2, 0])

    here, ahead, behind = at(18, 30), at(18 + step, 30), at(18 - step, 30)
    change = 1.4 * (at(18, 30 + step) - at(18, 30 - step)) / (2 * step)
    transport = (ahead - 2 * here + behind) / step**2 - (ahead - behind) / (2 * step)
    assert np.abs(change).min() > 1e-3
    np.testing.assert_allclose(change, transport + 1.4 * reactions(rates, yields) @ here, atol=2e-6)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("rates", [(0.03, 0.01, 0), (0.02, 0.02, 0)])
def test_with_a_stable_last_member_the_moles_move_as_a_tracer(name, rates):
    model, source = getattr(forward, name), "rate" if name == "source_3d" else "c0"
    each = members(model, MODELS[name], rates, [1, 1], [5, 2, 0], source)
    assert (each[-1] > 0).all()
    np.testing.assert_allclose(each.sum(axis=0), model(**MODELS[name], **{source: 7}), rtol=1e-5)


def test_a_source_with_a_history_feeds_its_products():
    history = {"t": [0, 20], "c": [5, 1]}
    each = members(forward.source_3d, MODELS["source_3d"], (0.03, 0), [1], [history, 2], "rate")
    tracer = forward.source_3d(**MODELS["source_3d"], rate={"t": [0, 20], "c": [7, 3]})
    np.testing.assert_allclose(each.sum(axis=0), tracer, rtol=1e-6)


def test_a_nonlinear_model_carries_no_chain():
    with pytest.raises(forward.DomainError, match="needs a linear model"):
        member_of(forward.column_reactive, 1)


@pytest.mark.parametrize(
    ("label", "name", "isomer"),
    [
        ("Tetrachloroethylene (PCE)", "PCE", ""),
        ("Trichlorethen", "TCE", ""),
        ("cis-1,2-Dichloroethene", "DCE", "c"),
        ("1,2-Dichloroethene, trans", "DCE", "t"),
        ("1,1-DCE", "DCE", "11"),
        ("Vinyl Chloride", "VC", ""),
        ("1,1,1-Trichloroethane", "TCA", "111"),
        ("Chloroethane", "chloroethane", ""),
        ("Ethylene", "ethene", ""),
    ],
)
def test_solvents_are_known_by_their_names(label, name, isomer):
    assert compound(label)[:2] == (name, isomer)
    assert compound(f"{label} oxide") is None
