"""The additions for real sites, against the reference table and against what they must reduce to."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import forward
from forward.declaration import MODELS, formula
from forward.site import on_map
from tests.forward.test_contract import POINTS

TABLE = [json.loads(line) for line in Path(__file__).with_name("sites.jsonl").read_text().splitlines()]
SCREENED = ["patch", "source_3d", "source_2d", "leachate", "pool", "pool_steady"]
seeds = st.integers(0, 2**32 - 1)


def one_point(name, **changes):
    point = {key: value[-1] if isinstance(value, np.ndarray) else value for key, value in POINTS[name].items()}
    return {key: value for key, value in (point | {"t": 4.5} | changes).items() if MODELS[name].takes(key)}


def test_the_reference_table():
    got = [getattr(forward, case["model"])(**case["args"]) for case in TABLE]
    np.testing.assert_allclose(got, [case["value"] for case in TABLE], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("name", SCREENED)
@given(seed=seeds)
def test_a_screen_is_the_mean_over_its_depths(name, seed):
    rng = np.random.default_rng(seed)
    top, bottom = np.sort(rng.uniform(0, 0.9, 2) * [rng.integers(2), 1])
    point = one_point(name, z=None, DV=10 ** rng.uniform(-3, 1), x=rng.uniform(1, 6))
    nodes, weights = np.polynomial.legendre.leggauss(200)
    mean = MODELS[name](**point | {"z": top + (bottom - top) * (1 + nodes) / 2}) @ weights / 2
    for screen in (
        {"z_top": top, "z_bottom": bottom},
        {"z_top": top + 5, "z_bottom": bottom + 5, "water_table_depth": 5},
        {"elevation_top": 80 - top, "elevation_bottom": 80 - bottom, "water_table": 80},
    ):
        assert MODELS[name](**point | screen) == pytest.approx(mean, rel=1e-6, abs=1e-8)


def test_only_the_wet_part_of_a_screen_counts():
    point = one_point("patch", z=None)
    assert forward.patch(**point, z_top=-1, z_bottom=0.5) == forward.patch(**point, z_top=0, z_bottom=0.5)
    with pytest.raises(forward.DomainError, match="above the water table"):
        forward.patch(**point, z_top=1, z_bottom=2, water_table_depth=3)
    with pytest.raises(forward.DomainError, match="below the thickness"):
        forward.patch(**point, z_top=0, z_bottom=1)


@pytest.mark.parametrize("name", [*SCREENED, "slug"])
@given(azimuth=st.floats(-360, 720))
def test_map_coordinates_are_the_flows_turned(name, azimuth):
    point, site = one_point(name), {"azimuth": azimuth, "source_east": 512340.0, "source_north": 4187620.0}
    east, north = on_map(point["x"], point.get("y", 7.0), site)
    mapped = {key: value for key, value in point.items() if key not in "xy"} | site | {"east": east, "north": north}
    assert MODELS[name](**mapped) == pytest.approx(MODELS[name](**point), rel=1e-6)


def test_a_users_own_model_gets_the_additions():
    @formula()
    def own(*, x, y, z, v, R=1.0):
        return R * v * (x + 10 * y + z**2)

    site = {"east": 3, "north": 4, "source_east": 1, "source_north": 1, "azimuth": 0, "z_top": 0, "z_bottom": 3}
    medium = {"conductivity": 30, "gradient": 0.02, "porosity": 0.3, "Kd": 0.4, "bulk_density": 1.5}
    assert own(**site, **medium) == pytest.approx(3 * 2 * (3 - 20 + 3))
    with pytest.raises(forward.DomainError, match="needs conductivity"):
        own(x=1, y=1, z=1, gradient=0.02, porosity=0.3)
    with pytest.raises(forward.DomainError, match="uses porosity"):
        own(x=1, y=1, z=1, v=1, porosity=0.3)


@pytest.mark.parametrize("name", ["patch", "source_3d", "leachate"])
@pytest.mark.parametrize("rate", [0.05, 3, 80])
def test_a_fading_source_is_a_sum_of_steps(name, rate):
    def step(t):
        return float(MODELS[name](**one_point(name, t=t, duration=None, depletion=None)))

    lost, _ = quad(lambda u: np.exp(-u) * step(3 - u / rate), 0, min(3 * rate, 40), epsabs=1e-10)
    fading = MODELS[name](**one_point(name, t=3, duration=None, depletion=rate))
    assert fading == pytest.approx(step(3) - lost, rel=1e-5, abs=1e-8)


def test_limits_between_the_models():
    flow, t = {"x": 6, "v": 2, "DL": 0.5, "R": 1.4, "decay": 0.03}, np.array([2, 4, 9.0])
    whole = forward.patch(**flow, t=t, y=0, z=0, DT=0, DV=0, width=1, z2=1, duration=3)
    np.testing.assert_allclose(whole, forward.column(**flow, t=t, duration=3), atol=1e-8)
    source = {"z": 0.2, "t": t, "DV": 0.02, "porosity": 0.3, "length": 1, "z2": 0.5}
    wide = forward.source_3d(**flow, **source, y=0, DT=0.1, width=1e3, rate=1e3)
    np.testing.assert_allclose(wide, forward.source_2d(**flow, **source, rate=1), rtol=1e-7)
    for tank in (forward.strip_inlet(**flow, t=t, y=1, DT=1, y1=0, y2=2, width=2, concentration="resident"),
                 2 * forward.step_inlet(**flow, t=t, y=0, DT=1, concentration="resident")):  # fmt: skip
        np.testing.assert_allclose(tank, forward.column(**flow, t=t, concentration="resident"), atol=1e-8)


def test_the_cumulative_slug_is_the_integral_of_the_slug():
    flow = {"t": 30, "v": 0.4, "DL": 0.9, "R": 1.5, "decay": 0.01}
    upstream, _ = quad(lambda x: 1.5 * forward.slug(x=x, amount=1, **flow), -60, 10)
    assert forward.slug_cumulative(x=10, **flow) == pytest.approx(upstream)


@pytest.mark.parametrize(("DL", "decay"), [(10, 0), (1, 0.5), (0.02, 2)])
def test_the_exact_gradient_is_the_slope_of_the_plume(DL, decay):
    pool, x = {"v": 1, "DL": DL, "DV": 0.1, "length": 2, "decay": decay}, np.array([0.1, 1, 1.8])
    slope = (forward.pool_steady(x=x, z=1e-6, **pool) - 1) / 1e-6
    np.testing.assert_allclose(forward.pool_gradient(x=x, **pool), slope, rtol=1e-4)


def test_fyrillas_dissolution_rate_and_disc():
    pool = {"v": 1, "DV": 0.01, "length": 1, "porosity": 0.3}
    ratios = forward.pool_dissolution_rate(DL=[1, 10], **pool) / forward.pool_dissolution_rate(**pool)
    np.testing.assert_allclose(ratios, [1.20, 1.95], atol=0.005)
    angle = (np.arange(200) + 0.5) * np.pi / 400  # r = sin(angle) takes out the singular rim
    flux = np.mean(np.sin(2 * angle) * (1 - forward.pool_disc(r=np.sin(angle), z=1e-5, radius=1)) / 1e-5) * np.pi / 2
    assert flux == pytest.approx(forward.pool_transfer_disc(De=1, radius=1), rel=3e-3)


def test_streamlines_and_the_solute_in_time():
    soil = {key: value for key, value in POINTS["unsaturated"].items() if key not in "xz"}
    np.testing.assert_allclose(forward.unsaturated(x=1.5, z=[0, 0.4, 1], quantity="stream_function", **soil), 2.7)
    place = {"x": 0.4, "z": 0.3, **soil}
    early, late = forward.unsaturated(t=[0, 1e4], diffusivity=0.1, y=0.2, breadth=1, **place)
    assert early == 0 and late == pytest.approx(forward.unsaturated(**place))
    with pytest.raises(forward.DomainError, match="needs diffusivity"):
        forward.unsaturated(t=1, **place)
