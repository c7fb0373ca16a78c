"""What every declared model must do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forward
from forward.argument import powers
from forward.declaration import MODELS

FLOW = {"v": 2.0, "R": 1.5, "decay": 0.02}
TIMES = {"t": np.array([-1, 0, 1.5, 3, 4.5, 9])}
X = {"x": np.array([4, 4, 4, 4, 3, 3.0])}
Z = {"z": np.array([0, 0, 0, 0.2, 0.2, 0.5])}
WELL = {**TIMES, "flow_rate": 12.0, "thickness": 3.0, "porosity": 0.2, "alpha_x": 0.3, "R": 1.5, "decay": 0.02}
STRIPS = [(0, 0.3, 5.0, 1.0), (0.9, 1.5, 2.0, 0.2)]
LAYERS = {**X, **TIMES, **FLOW, "y": 0.7, "DL": 0.6, "DT": 0.05, "y1": 0.2, "y2": 0.6, "width": 2.0, "duration": 2.0}
LAYERS |= {"porosity": 0.3, "porosity_2": 0.4, "R_2": 1.2, "alpha_x_2": 0.5, "alpha_y_2": 0.02, "De": 0.002}
POINTS = {
    "column": {**X, **TIMES, **FLOW, "DL": 0.6, "duration": 2.0, "ci": 0.1, "concentration": "resident"},
    "column_nonequilibrium": {**X, **TIMES, **FLOW, "DL": 0.6, "beta": 0.6, "omega": 1.2, "length": 4, "duration": 2},
    "column_reactive": {**X, **TIMES, **FLOW, "DL": 0.6, "freundlich": 0.8, "duration": 2.0, "column_length": 4.0}
    | {"attachment": 0.1, "capacity": 2.0},
    "step_inlet": {**X, **TIMES, **FLOW, "y": 0.3, "DL": 0.6, "DT": 0.05, "c_right": 0.2, "ci": 0.1},
    "strip_inlet": {**X, **TIMES, **FLOW, "y": 0.7, "DL": 0.6, "DT": 0.05, "y1": 0.2, "y2": 0.6, "width": 2.0},
    "layers_along": {**LAYERS, "interface": 0.8, "v_2": 1.0},
    "layers_across": {**LAYERS, "interface": 3.5},
    "drain": {**X, **Z, **TIMES, "spacing": 10.0, "thickness": 1.0, "drain_depth": 0.6, "drain_radius": 0.2}
    | {"infiltration": 0.1, "porosity": 0.3, "alpha_x": 0.8, "alpha_z": 0.2, "decay": 0.02, "duration": 2.0},
    "pool": {**X, **Z, **TIMES, **FLOW, "DV": 0.03, "length": 3.5, "thickness": 0.9},
    "pool_steady": {**X, **Z, **FLOW, "DL": 0.6, "DV": 0.03, "length": 3.5},
    "pool_transfer": {**FLOW, "v": np.geomspace(0.1, 9, 6), "DL": 0.6, "DV": 0.03, "De": 0.002, "length": 3.5},
    "leachate": {**X, **Z, **TIMES, **FLOW, "DL": 0.6, "DV": 0.03, "length": 3.5, "thickness": 0.9}
    | {"infiltration": 0.01, "porosity": 0.3, "duration": 4.0},
    "source_3d": {**X, **Z, **TIMES, **FLOW, "y": 0.3, "DL": 0.6, "DT": 0.1, "DV": 0.03, "porosity": 0.3, "rate": 2.0}
    | {"length": 0.5, "width": 0.4, "z1": 0.1, "z2": 0.3, "thickness": 0.9},
    "unsaturated": {"x": np.linspace(0, 1.5, 6), **Z, "gardner_alpha": 6.0, "width": 1.5, "depth": 1, "strips": STRIPS},
    "gardner": {"head": -np.arange(6.0), "gardner_alpha": 0.7, "K0": 3.0, "head0": -0.1},
    "infiltration": {**TIMES, "head": -2.0, "gardner_alpha": 0.7, "K0": 3.0, "radius": 2.0, "deficit": 0.3},
    "infiltrometer": {"head": -np.arange(6.0), "gardner_alpha": 0.7, "K0": 3.0, "radius": 2.0},
    "patch": {**X, **Z, **TIMES, **FLOW, "y": 0.3, "DL": 0.6, "DT": 0.1, "DV": 0.03, "width": 0.4, "z2": 0.3}
    | {"thickness": 0.9, "duration": 4.0, "depletion": 0.1},
    "source_2d": {**X, **Z, **TIMES, **FLOW, "DL": 0.6, "DV": 0.03, "porosity": 0.3, "rate": 2.0, "z1": 0.1, "ci": 0.1},
    "slug": {**X, **TIMES, **FLOW, "DL": 0.6, "amount": 2.0},
    "slug_cumulative": {**X, **TIMES, **FLOW, "DL": 0.6, "total": 2.0},
    "fracture": {**X, **TIMES, **FLOW, "DL": 0.6, "matrix": 0.3, "matrix_time": 4.0, "duration": 2.0},
    "stream": {**X, **TIMES, "v": 2.0, "decay": 0.02, "DL": 0.6, "storage_ratio": 0.3, "exchange_rate": 0.5}
    | {"mass": 3.0, "flow_rate": 2.0},
    "channels": {**X, **TIMES, "v_1": 3.0, "DL_1": 0.3, "share_1": 0.4, "v_2": 1.0, "alpha_x_2": 0.1, "duration": 2.0},
    "well_convergent": {**WELL, "r": X["x"], "well_radius": 0.1, "mass": 3.0, "mixing_time": 0.2},
    "well_divergent": {**WELL, "r": X["x"], "duration": 2.0, "beta": 0.7, "exchange_rate": 0.4},
    "well_dipole": {**WELL, "r": X["x"], "duration": 2.0},
    "push_pull": {**WELL, "duration": 3.0, "chase": 1.0, "rest": 2.0, "pull_rate": 9.0, "well_radius": 0.1},
    "well_dilution": {**TIMES, "darcy_flux": 0.01, "well_radius": 0.05, "ci": 3.0},
}
SOLVED_ONE_BY_ONE = ("layers_along", "layers_across", "drain")
DISPERSIVITIES = {"DL": "alpha_x", "DT": "alpha_y", "DV": "alpha_z"}
every_model = pytest.mark.parametrize("name", POINTS)


def numbers(name):
    return [key for key, value in POINTS[name].items() if isinstance(value, (int, float))]


def test_every_built_in_model_is_covered_and_described():
    built_in = {name for name, model in MODELS.items() if model.is_built_in}
    assert built_in == set(POINTS)
    assert all(MODELS[name].assumptions and MODELS[name].source and name in forward.__all__ for name in built_in)


@every_model
def test_each_number_broadcasts_like_single_calls(name):
    model, point = MODELS[name], POINTS[name]
    for key in numbers(name):
        values = point[key] * np.array([[1.0], [1.1]])
        batch = model(**point | {key: values})
        assert batch.shape == (2, 6)
        for column in (2, 5):
            single = {k: v[column] if isinstance(v, np.ndarray) else v for k, v in point.items()}
            alone = model(**single | {key: values[1, 0]})
            assert alone == pytest.approx(
                batch[1, column], rel=max(1e-7, model.accuracy), abs=max(1e-9, model.accuracy / 10)
            )


@every_model
def test_grids_and_empty_arrays_keep_their_shape(name):
    model, point = MODELS[name], POINTS[name]
    first = next(key for key, value in point.items() if isinstance(value, np.ndarray))
    grid = model(**point | {first: point[first][:, None]})
    expected = model(**point)
    np.testing.assert_allclose(np.diag(grid) if grid.shape[1] > 1 else grid[:, 0], expected, rtol=1e-7, atol=1e-9)
    assert model(**{k: v[:0] if isinstance(v, np.ndarray) else v for k, v in point.items()}).shape == (0,)


@every_model
def test_change_of_units(name):
    model, point = MODELS[name], POINTS[name]
    factors = np.array([1e-2, 86400.0, 1e3])

    def factor(dimension):
        return np.prod(factors ** powers(dimension))

    values = {"c0": 1.0, "c_left": 1.0} | point
    scaled = {key: value for key, value in values.items() if model.takes(key) and not (key == "c0" and "mass" in point)}
    for key, value in scaled.items():
        if key == "strips":
            scaled[key] = np.array(value) * [factor(dimension) for dimension in ("L", "L", "L/T", "C")]
        elif key != "concentration":
            scaled[key] = value * factor(model.argument(key).dimension)
    back = model(**scaled) / factor(model.output(point).dimension)
    np.testing.assert_allclose(back, model(**point), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", [name for name, point in POINTS.items() if "v" in point])
def test_the_two_forms_of_dispersion_and_decay_agree(name):
    model, point = MODELS[name], POINTS[name]
    other = {key: value for key, value in point.items() if key not in (*DISPERSIVITIES, "decay")}
    other |= {alpha: (point[D] - 0.002) / point["v"] for D, alpha in DISPERSIVITIES.items() if D in point}
    other |= {"De": 0.002, "half_life": np.log(2) / point["decay"]}
    np.testing.assert_allclose(model(**other), model(**point), rtol=1e-7, atol=1e-9)
    with pytest.raises(forward.DomainError, match="not both"):
        model(**point | other)


@every_model
@given(seed=st.integers(0, 2**32 - 1))
def test_finite_and_not_negative_across_the_domain(name, seed):
    rng = np.random.default_rng(seed)
    wide = {"v", "DL", "DT", "DV", "R", "decay", "omega", "duration", "gardner_alpha", "alpha_x"} & set(numbers(name))
    wide -= {"alpha_x"} if name == "push_pull" else set()  # it refuses Péclet numbers from about 1e5
    decades = {key: 2 if key in ("gardner_alpha", "R", "alpha_x") else 4 for key in sorted(wide)}
    if name == "column_reactive":  # its mesh is made for Péclet numbers up to 1,000, and is slow far beyond
        decades |= {"v": 1, "DL": 1}
    sets = 2 if name in SOLVED_ONE_BY_ONE else 8
    spread = {key: POINTS[name][key] * 10 ** rng.uniform(-n, n, (sets, 1)) for key, n in decades.items()}
    spread = {key: np.maximum(value, MODELS[name].argument(key).domain.low) for key, value in spread.items()}
    result = MODELS[name](**POINTS[name] | spread)
    assert np.isfinite(result).all()
    assert (result >= -1e-9).all()


@pytest.mark.parametrize("name", [name for name, point in POINTS.items() if "t" in point])
def test_initial_state_background_and_delay(name):
    model, point = MODELS[name], POINTS[name]
    plain = model(**point)
    assert (plain[:2] == (plain[0] if name == "push_pull" else point.get("ci", 0))).all()
    added = {"background": 2} if model.output(point).dimension == "C" else {}
    later = model(**point | {"t": point["t"] + 5}, t0=5, **added)
    np.testing.assert_allclose(later, plain + sum(added.values()), atol=1e-9)


@every_model
def test_outside_the_domain_is_an_error_that_names_the_argument(name):
    model, point = MODELS[name], POINTS[name]
    key = next(key for key in ("v", "v_1", "gardner_alpha", "darcy_flux", "spacing", "alpha_x") if key in point)
    for wrong in (-1.0, np.nan):
        with pytest.raises(forward.DomainError, match=f"{key} .* must be greater than 0"):
            model(**point | {key: wrong})
    with pytest.raises(forward.DomainError, match=f"needs {key}"):
        model(**{k: v for k, v in point.items() if k != key})
    with pytest.raises(forward.DomainError, match="no argument 'velocity'"):
        model(**point, velocity=1)


def test_a_broken_rule_spoils_only_its_own_parameter_set():
    model, point = forward.pool, POINTS["pool"]
    with pytest.raises(forward.DomainError, match="thickness"):
        model(**point | {"thickness": 0.4})
    batch = model.evaluate(model.convert(point | {"thickness": [[0.4], [0.9]]}))
    assert np.isnan(batch[0]).all()
    np.testing.assert_allclose(batch[1], model(**point))
