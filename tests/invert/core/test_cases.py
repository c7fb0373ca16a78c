"""Inputs whose estimate, interval, verdict or advice once misled."""

import pytest

import invert
from tests.invert.core.test_auto import holds, outlier_rows
from tests.invert.curves import codes


@pytest.fixture
def fitted(case):
    def run(name, more=""):
        status, _, errors = case(f"verdict/{name}", f"{more} --no-report")
        assert status == 0, errors
        return invert.load("out")

    return run


def best(result):
    return {name: entry["best"] for name, entry in result.parameters.items()}


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("auto-leaves-data", {"DL": 0.139}),
        ("few-points-gaussian", {"alpha_z": 0.004, "decay": 0.35, "c0": 180}),
        ("t0-default-bound", {"t0": -4, "alpha_x": 40, "alpha_z": 0.15}),
    ],
)
def test_the_interval_holds_the_answer(fitted, name, truth):
    assert holds(fitted(name), truth)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("discounted-not-lsq", {"DL": 0.024, "beta": 0.498}), ("heavy-tail-no-poor-fit", {"v": 0.033, "DL": 0.18})],
)
def test_the_best_fit_stays_at_least_squares(fitted, name, expected):
    found = best(fitted(name))
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("name", "parameter", "low", "high"),
    [("gardner-one-sided", "gardner_alpha", 0.014, 0.097), ("half-life-bound", "half_life", 0.09, 2)],
)
def test_a_well_fitted_parameter_is_two_sided(fitted, name, parameter, low, high):
    entry = fitted(name).parameters[parameter]
    assert entry["limit"] is None and 0.5 < entry["lower"] / low < 1.5 and 0.5 < entry["upper"] / high < 1.5


def test_a_zero_conductivity_does_not_take_the_fit_out_of_logarithms(fitted):
    result = fitted("gardner-one-zero")
    without = invert.fit("without_zero.csv", "gardner", free=["gardner_alpha", "K0"])
    assert best(result) == pytest.approx(best(without), rel=0.01) and "poor_fit" in codes(result)
    assert "non-detect below 0.000900" in result.to_dict()["notes"][0] and "row 23" in result.to_dict()["notes"][0]


def test_a_conductivity_over_a_wide_range_is_a_poor_fit_and_no_limit(fitted):
    result = fitted("gardner-wide-range")
    assert "poor_fit" in codes(result) and "at_bound" not in codes(result)


@pytest.mark.parametrize(("name", "rows"), [("outlier-plateau", [28]), ("qc-rows", [31, 32, 33])])
def test_outliers_are_named_and_move_nothing(fitted, name, rows):
    result = fitted(name)
    assert outlier_rows(result) == rows and best(result) == pytest.approx({"v": 2.5, "alpha_x": 0.407}, rel=0.002)


def test_no_second_solution_rests_on_the_width_of_a_default_range(fitted):
    result = fitted("modes-omit-estimate")
    assert best(result)["area"] == pytest.approx(3300, rel=0.01) and not result.to_dict()["modes"]
