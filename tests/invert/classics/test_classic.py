import numpy as np
import pytest

import forward
import invert
from tests.synthetic import DATASETS, grid

SOURCE = {"z": 0, "length": 1, "v": 1, "infiltration": 0.03, "porosity": 0.3}


@pytest.mark.parametrize("concentration", ["flux", "resident"])
@pytest.mark.parametrize("inlet", [{}, {"duration": 0.7}, {"area": 2}])
def test_moments_of_an_exact_curve(concentration, inlet):
    t, fixed = np.linspace(0.02, 12, 600), {"x": 30, "R": 2, "concentration": concentration, **inlet}
    found = invert.classic("moments", {"t": t, "c": forward.column(t=t, v=25, DL=40, **fixed)}, fixed=fixed).estimates
    assert [found[name] for name in ("v", "DL", "mass_recovery")] == pytest.approx([25, 40, 1], rel=2e-3)


def test_moments_refuse_half_a_curve():
    t = np.linspace(0.1, 1.2, 20)
    with pytest.raises(invert.InputError, match="whole curve"):
        invert.classic("moments", {"t": t, "c": forward.column(x=30, t=t, v=25, DL=40)}, fixed={"x": 30})


def test_type_curves():
    points = grid(x=[0.6, 1, 3], z=[0, 0.02, 0.05, 0.1])
    c = forward.pool(**points, v=2, alpha_z=0.001, length=1, c0=7)
    found = invert.classic("type-curves", points | {"c": c}, fixed={"length": 1, "c0": 7, "v": 2})
    assert found.estimates == pytest.approx({"alpha_z": 0.001, "DV": 0.002})


def test_two_wells_of_the_paper_and_an_impossible_ratio():
    found = invert.classic("two-wells", DATASETS / "two_wells" / "case.toml").estimates
    assert (round(found["alpha_x"], 4), round(found["alpha_z"], 7)) == (4.9476, 0.0010064)
    for near in (1.5, 1.0):
        with pytest.raises(invert.InputError, match=r"possible range is 1\.0\d+ to 1\.25"):
            invert.classic("two-wells", {"x": [1.5, 2], "c": [near, 1.068]}, fixed=SOURCE)


def test_two_steps():
    points = grid(y=np.linspace(-4, 4, 9), t=[0.4, 0.5, 0.6, 0.7, 0.8, 2])
    c = forward.step_inlet(x=30, v=50, DL=25, DT=5, **points)
    found = invert.classic("two-steps", points | {"c": c}, fixed={"x": 30, "v": 50})
    assert [found.estimates["DT"], found.estimates["DL"]] == pytest.approx([5, 25], rel=0.03)
    assert found.plot(step=2).get_xscale() == "log"


def test_gardner_slope_from_suction_and_from_van_genuchten():
    suction = np.linspace(0.1, 1, 6)
    found = invert.classic("log-slope", {"Suction (m)": suction, "K (m/d)": 3 * np.exp(-7 * suction)})
    assert found.estimates == pytest.approx({"gardner_alpha": 7, "K0": 3}) and "1/m" in found.summary()
    soil = {"alpha": 5, "m": 0.808, "theta_r": 0.05, "theta_s": 0.35, "theta": [0.08, 0.27]}
    assert invert.classic("van-genuchten", fixed=soil).estimates["gardner_alpha"] == pytest.approx(36.7, abs=0.05)


def test_a_fit_shows_the_method_that_applies(pulse_result):
    (moments,) = pulse_result.to_dict()["classic"]
    assert (
        moments["for_parameters"]["v"] == pytest.approx(25, rel=0.02) and "Temporal moments" in pulse_result.summary()
    )
