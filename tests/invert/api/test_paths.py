"""Well tests, streams and the apparatus, fitted with no start values."""

import numpy as np
import pytest

import forward
import invert
from invert.api import examples
from tests.invert.curves import assert_recovered

QUICK = {"posterior": False, "noise": "gaussian"}


def noisy(exact, share=0.005, seed=0):
    return exact + np.random.default_rng(seed).normal(0, share * exact.max(), exact.shape)


def least_squares(result):
    return {name: entry["lsq"] for name, entry in result.parameters.items()} | {"ssq": result.to_dict()["ssq"]}


def test_a_mass_and_a_flow_rate_in_their_own_units():
    fixed = {"mass": "0.01 kg", "flow_rate": "5 L/s"}
    result = invert.fit(examples.FOLDER / "well_convergent" / "case.toml", fixed=fixed, **QUICK)
    assert result.parameters["recovery"]["best"] == pytest.approx(0.85, abs=0.02)
    assert result.derived["travel_time"]["best"] == pytest.approx(np.pi * 144 * 5 * 0.08 / 18, rel=0.02)
    assert result.to_dict()["quality"]["recovery"][0]["measured"] == pytest.approx(0.85, abs=0.02)


def test_compare_counts_the_channels():
    def with_channels(count):
        free = [f"{name}_{n}" for n in range(1, count + 1) for name in ("v", "DL", "share")][:-1]
        fixed = {"x": "2 km", "mass": "200 g", "flow_rate": "250 L/s"}
        return invert.fit(examples.FOLDER / "channels" / "data.csv", "channels", fixed=fixed, free=free, **QUICK)

    fits = {str(count): with_channels(count) for count in (1, 2, 3)}
    assert list(invert.compare(fits).table["name"]) == ["2", "3", "1"]


def test_a_run_without_the_column_is_fitted_jointly_or_serves_as_the_inlet():
    truth, early, late = {"v": 2.5, "DL": 1.0, "mixing_time": 0.8}, np.linspace(0, 8, 60), np.linspace(6, 24, 40)
    blank = {"t": early, "c": noisy(forward.column(x=0, t=early, duration=2, **truth), 0.002)}
    packed = {"t": late, "c": noisy(forward.column(x=30, t=late, duration=2, **truth), seed=1)}
    runs = [{"data": blank, "fixed": {"x": 0}}, {"data": packed, "fixed": {"x": 30}}]
    assert_recovered(invert.fit(model="column", experiments=runs, fixed={"duration": 2}, free=list(truth)), truth)
    behind = invert.fit(
        packed, "column", fixed={"x": 30, "inlet": blank, "inlet_shape": "linear"}, free="v,DL", **QUICK
    )
    assert behind.parameters["DL"]["best"] == pytest.approx(1, rel=0.04)


@pytest.mark.parametrize(
    ("source", "fixed", "fitted", "free", "change"),
    [
        ("channels", {"x": 10}, "column", "v,DL,area", "--model channels"),
        (
            "well_convergent",
            {"r": 10, "flow_rate": 20, "thickness": 2},
            "well_convergent",
            "porosity,alpha_x,area",
            "--free matrix",
        ),
    ],
)
def test_the_paths_are_tried_on_a_misfit(tracerfit, source, fixed, fitted, free, change):
    t = np.linspace(1, 20, 70)
    truth = {"v_1": 2.5, "DL_1": 0.2, "share_1": 0.4, "v_2": 1, "DL_2": 0.1}
    truth = truth if source == "channels" else {"porosity": 0.1, "alpha_x": 0.2, "matrix": 0.5}
    np.savetxt(
        "data.csv", np.c_[t, noisy(getattr(forward, source)(t=t, area=1, **fixed, **truth))], header="t c", comments=""
    )
    flags = " ".join(f"--set {name}={value}" for name, value in fixed.items())
    command = f"fit data.csv --model {fitted} {flags} --free {free} --no-posterior --no-report --out out"
    tracerfit(command)
    advice = invert.load("out").to_dict()["advice"][0]["change"]
    assert advice.startswith(change) and tracerfit(f"{command} {advice}")[0] == 0
    assert invert.load("out").to_dict()["quality"]["share"] < 0.007


def test_lauswiesen_and_pickens_and_grisak(measured):
    wells = {"r": "8.81 m", "flow_rate": "6.1 L/s", "thickness": "4.61 m", "background": 0.07}
    path = measured / "curves" / "lauswiesen_convergent.csv"
    found = least_squares(invert.fit(path, "well_convergent", fixed=wells, free="alpha_x,porosity,mass", **QUICK))
    assert found == pytest.approx({"alpha_x": 0.811, "porosity": 0.01975, "mass": 766, "ssq": 798.5}, rel=1e-3)
    wells = {"r": "8 m", "flow_rate": "38.79 m3/d", "thickness": "8.2 m", "duration": "3.22 d", "recirculation": 1}
    path = measured / "curves" / "pickens_grisak_dipole.csv"
    found = least_squares(invert.fit(path, "well_dipole", fixed=wells, free="alpha_x,porosity", **QUICK))
    assert found == pytest.approx({"alpha_x": 0.655, "porosity": 0.386, "ssq": 0.0147}, rel=4e-3)


def test_two_sensors_give_one_darcy_flux(measured):
    one, other = (
        invert.fit(measured / "curves" / f"dilution_{sensor}.csv", "well_dilution", fixed={"well_radius": "6.25 cm"},
                   free="darcy_flux,ci,background")
        for sensor in ("DC", "FC")
    )  # fmt: skip
    assert (
        other.parameters["darcy_flux"]["lower"]
        < one.parameters["darcy_flux"]["median"]
        < other.parameters["darcy_flux"]["upper"]
    )
    assert one.derived["dilution_rate"]["median"] == pytest.approx(7.9e-4, rel=0.02)


@pytest.mark.slow
def test_uvas_and_creston_as_streams(measured):
    storage, curves = "v,DL,storage_ratio,exchange_rate,background", measured / "curves"
    reach = {"x": "581 m", "inlet": curves / "uvas_up.csv", "inlet_shape": "linear", "inlet_background": 3.7}
    uvas = invert.fit(curves / "uvas_down.csv", "stream", fixed=reach, free=f"{storage},c0", **QUICK)
    assert uvas.to_dict()["quality"]["share"] < 0.03
    for name, x in (("up", 41), ("down", 61)):
        slug = invert.fit(curves / f"creston_{name}.csv", "stream", fixed={"x": x}, free=f"{storage},area")
        assert slug.converged and slug.to_dict()["quality"]["share"] < 0.03


def test_a_column_of_recovered_mass_is_not_taken_for_the_injected_one():
    data = {"t": [1, 2, 3], "c": [0, 4, 1], "mass": [0.1, 0.5, 0.8], "recovery": [0.1, 0.5, 0.8]}
    for fixed in ({"flow_rate": 2}, {"flow_rate": 2, "mass": 1}):
        assert "Columns not used: mass, recovery." in invert.read(data, "well_convergent", fixed=fixed).summary()
