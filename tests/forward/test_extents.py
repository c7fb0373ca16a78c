"""Samples with an extent, against fine sums of point values and against mass balances."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forward
from forward.declaration import MODELS, formula
from tests.forward.test_contract import POINTS

SPANNED = [(name, axis) for name in POINTS for axis in MODELS[name].coordinates if axis in POINTS[name]]
TANK = {"x": 77, "v": 10, "DL": 0, "DT": 0.025, "y1": 6, "y2": 7.2, "width": 13.2}


def midpoints(middle, extent, count):
    return middle + extent * ((np.arange(count) + 0.5) / count - 0.5)


@pytest.mark.parametrize(("name", "axis"), SPANNED)
def test_any_coordinate_of_any_model_is_averaged(name, axis):
    model = MODELS[name]
    point = {key: value[4] if isinstance(value, np.ndarray) else value for key, value in POINTS[name].items()}
    point |= {"column_length": 4} if name == "column_reactive" else {}
    extent = 0.5 * abs(point[axis])
    mean = model(**point | {axis: midpoints(point[axis], extent, 300)}).mean()
    assert model(**point, **{f"{axis}_extent": extent}) == pytest.approx(mean, rel=max(1e-4, model.accuracy))
    assert model(**point, **{f"{axis}_extent": 0}) == model(**point)


@given(peclet=st.floats(0, 4), time=st.floats(0.3, 3))
def test_slices_hold_all_that_has_entered_however_sharp_the_front(peclet, time):
    column = {"v": 8, "DL": 80 / 10**peclet, "t": time, "duration": 0.25, "concentration": "resident"}
    slices = forward.column(x=np.arange(5, 300, 10), x_extent=10, **column)
    assert slices.sum() * 10 == pytest.approx(8 * 0.25, rel=1e-7)


def test_ports_carry_all_the_tracer():
    assert forward.strip_inlet(y=np.arange(0.6, 13, 1.2), y_extent=1.2, **TANK).sum() == pytest.approx(1, rel=1e-9)


def test_a_jump_within_a_sample_counts_by_its_share():
    step = {"x": 0, "v": 1, "DL": 0, "DT": 1, "y": 0, "y_extent": 2}
    np.testing.assert_allclose(forward.step_inlet(y0=[[-0.3], [0.77]], **step), [[0.35], [0.885]], rtol=1e-4)


def test_the_step_moves_the_profile():
    tank, y = {"x": 30, "v": 50, "DL": 25, "DT": 5, "t": 0.7, "ci": 0.2}, np.linspace(-4, 4, 9)
    np.testing.assert_allclose(forward.step_inlet(y=y + 7, y0=7, **tank), forward.step_inlet(y=y, **tank))


def test_only_the_part_within_the_medium_counts():
    tank = TANK | {"DT": 1.0}
    np.testing.assert_allclose(
        forward.strip_inlet(y=[0, 13], y_extent=2, **tank),
        forward.strip_inlet(y=[0.5, 12.6], y_extent=[1, 1.2], **tank),
    )


def test_several_extents_broadcast_with_sets_of_parameters():
    @formula()
    def own(*, x, t, v):
        return v * x**2 * t**2

    found = own(x=[1, 2, 3], x_extent=[0, 1, 2], t=2, t_extent=3, v=[[1], [5]])
    np.testing.assert_allclose(found, [[1], [5]] * np.array([1, 4 + 1 / 12, 9 + 4 / 12]) * (4 + 9 / 12))


def test_what_has_no_mean_or_no_place_is_refused():
    @formula()
    def pole(*, x):
        return 1 / x**2

    with pytest.raises(forward.DomainError, match="cannot be computed"):
        pole(x=0.1, x_extent=1)
    with pytest.raises(forward.DomainError, match="needs t"):
        forward.column(x=1, v=1, DL=1, t_extent=1)
    with pytest.raises(forward.DomainError, match="extent in x or t"):
        forward.column(x=1, v=1, DL=1, y_extent=1)
    with pytest.raises(forward.DomainError, match="not both"):
        forward.pool(x=1, v=1, DV=1, length=1, z_top=0, z_bottom=1, z_extent=1)
