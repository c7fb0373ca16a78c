"""Inputs whose estimate, interval, verdict or advice once misled."""

import pandas as pd
import pytest

import invert
from tests.invert.core.test_auto import holds, outlier_rows
from tests.invert.curves import codes


@pytest.fixture
def fitted(case):
    def run(name, more="", expected=0):
        status, _, errors = case(f"verdict/{name}", f"{more} --no-report")
        assert status == expected, errors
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
    if name == "qc-rows":  # without the labels that give the blanks away
        result = invert.fit(pd.read_csv("data.csv").iloc[:, 1:], "column", fixed={"x": 30, "c0": 10}, free="v,alpha_x")
        rows = [row - 1 for row in rows]
    assert outlier_rows(result) == rows and best(result) == pytest.approx({"v": 2.5, "alpha_x": 0.407}, rel=0.002)


def test_no_second_solution_rests_on_the_width_of_a_default_range(fitted):
    result = fitted("modes-omit-estimate", "--column run=SiteID")
    assert best(result)["area"] == pytest.approx(3300, rel=0.01) and not result.to_dict()["modes"]


def message(result, code):
    return " ".join(warning["message"] for warning in result.warnings if warning["code"] == code)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("pulse-no-duration", "--free duration"),
        ("mass-recovery-always-1", "--set c0=none --free c0"),
        ("inlet-holds-background", "--set background=none --set ci=4"),
        ("poor-fit-on-good-fit", "--model column_nonequilibrium --free beta,omega"),
        ("gardner-wide-range", '--where "head>=-200"'),
    ],
)
def test_the_first_advice_names_the_cause_and_does_what_it_says_when_pasted(fitted, name, change):
    # A step through a pulse is pure diffusion, in which v and alpha_x cannot be separated.
    first, *_ = fitted(name, "--no-posterior", 3 if name == "pulse-no-duration" else 0).to_dict()["advice"]
    assert first["change"] == change
    after = fitted(name, f"--no-posterior {change}").to_dict()
    assert after["quality"]["share"] == pytest.approx(first["share"], rel=0.05) and not after["advice"]


def test_a_small_misfit_is_a_note_with_its_size(fitted):
    result = fitted("poor-fit-on-good-fit")
    assert not result.warnings and "small systematic misfit" in result.to_dict()["notes"][0]
    assert result.to_dict()["quality"]["systematic"] == pytest.approx(0.02, abs=0.003)


def test_a_misfit_is_graded_where_the_signal_is(fitted):
    result = fitted("heavy-tail-no-poor-fit")
    assert result.to_dict()["quality"]["share"] < 0.03 and "poor_fit" in codes(result)
    assert "steady state" not in result.summary() and 'noise="auto"' not in result.summary()
    assert fitted("auto-leaves-data").to_dict()["verdict"] == "caution"


def test_the_recovery_is_that_of_the_data(fitted):
    result = fitted("mass-recovery-always-1")
    assert result.to_dict()["quality"]["recovery"][0]["measured"] == pytest.approx(0.6, abs=0.02)
    assert "mass_recovery" not in result.summary() and "data 59%" in result.summary()


def test_an_assumed_source_concentration_is_said(fitted):
    assert "c0 = 1 mg/L was assumed" in message(fitted("no-c0-partial"), "assumed_value")
    assert not fitted("no-c0-partial", "--set c0=0.5").warnings


def test_replicates_that_differ_are_named_and_the_flag_settles_it(fitted):
    warning = message(fitted("replicate-columns"), "groups_differ")
    assert "2.35 for Rep 1" in warning and warning.endswith('vary=["v"].')
    result = fitted("replicate-columns", "--vary v")
    assert not result.warnings and holds(
        result, {"Rep 1.v": 2.35, "Rep 3.v": 2.7, "v": 2.4, "v.new": 2.75, "alpha_x": 0.4}
    )
