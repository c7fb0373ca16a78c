"""Real measurements with known answers."""

import json
from pathlib import Path

import pandas as pd
import pytest

import invert
from tests.invert.curves import assert_quantiles, codes, width

RESIDENT = {"concentration": "resident"}
TRITIUM = {"x": 30, "v": 37.5, "duration": 2.4816}
KNOWN = {  # file: model, fixed, each estimate with its standard error, sum of squares
    "sand_11cm": ("column", {"x": 11, **RESIDENT}, {"v": (2.4515, 0.00148), "DL": (0.1540, 0.00252)}, 0.0017016),
    "sand_three_depths": ("column", RESIDENT, {"v": (2.49955, 0.00245), "DL": (0.13042, 0.0049)}, 0.088705),
    "tdr_pulse": (
        "column",
        {"x": 10, **RESIDENT},
        {"v": (2.341, 0.042), "DL": (12.81, 0.48), "duration": (0.8066, 0.019)},
        0.002348,
    ),
    "tritium": (
        "column_nonequilibrium",
        TRITIUM,
        {"DL": (15.55, 3.8), "beta": (0.8224, 0.029), "omega": (0.872, 0.25)},
        0.007364,
    ),
}


def fit(measured, name, **options):
    model, fixed, expected, _ = KNOWN[name]
    return invert.fit(measured / f"{name}.csv", model, fixed=fixed, free=list(expected), **options)


def assert_known(record, name):
    *_, expected, ssq = KNOWN[name]
    assert record["ssq"] == pytest.approx(ssq, rel=1e-4)
    for parameter, (value, stderr) in expected.items():
        assert record["parameters"][parameter]["lsq"] == pytest.approx(value, rel=3e-4)
        assert record["parameters"][parameter]["lsq_stderr"] == pytest.approx(stderr, rel=0.02)


@pytest.mark.parametrize("name", KNOWN)
def test_least_squares(measured, name):
    result = fit(measured, name, noise="gaussian")
    assert_known(result.to_dict(), name)
    assert result.converged
    assert "correlated_residuals" in codes(result)
    assert all(entry["best"] == pytest.approx(entry["lsq"], rel=1e-3) for entry in result.parameters.values())


def test_the_main_command_gives_the_exact_posterior(measured, tracerfit):
    flags = "--model column --set x=11 --set concentration=resident --free v,DL --noise gaussian --out out"
    status, output, _ = tracerfit(f"fit {flags}", measured / "sand_11cm.csv")
    record = json.loads(Path("out/result.json").read_text())
    assert status == 0 and "2.4515" in output and Path("out/report.html").exists()
    assert_known(record, "sand_11cm")
    assert_quantiles(record["parameters"]["v"], [2.44848, 2.45148, 2.45449])
    assert_quantiles(record["parameters"]["DL"], [0.14893, 0.15400, 0.15921])


@pytest.mark.parametrize("name", ["sand_11cm", "sand_three_depths", "tdr_pulse"])
def test_auto_widens_the_intervals_and_stays_with_the_data(measured, name):
    result = fit(measured, name)
    assert "correlated" in result.to_dict()["noise"] and "correlated_residuals" not in codes(result)
    for entry in result.parameters.values():
        assert width(entry) > 1.8 * 4 * entry["lsq_stderr"]
        assert entry["lower"] < entry["lsq"] < entry["upper"]


def test_tritium_needs_nonequilibrium(measured):
    equilibrium = invert.fit(measured / "tritium.csv", "column", fixed=TRITIUM, free=["DL"], posterior=False)
    table = invert.compare([equilibrium, fit(measured, "tritium", posterior=False)]).table
    assert list(table["model"]) == ["column_nonequilibrium", "column"]
    assert table["delta_aicc"][1] > 10 and table["delta_bic"][1] > 10 and table["delta_cv"][1] < -5


@pytest.mark.parametrize(("file", "name"), [("FIG7-4", "tdr_pulse"), ("FIG7-9A", "tritium")])
def test_cxtfit_files(measured, file, name):
    assert_known(invert.fit(measured / "cxtfit" / f"{file}.IN", posterior=False).to_dict(), name)


def test_a_cxtfit_file_of_three_cases_and_its_case_file(measured, tracerfit):
    source = measured / "cxtfit" / "FIG7-3A.IN"
    assert tracerfit("convert --out same.toml", source)[0] == 0
    for file, out in ((source, "a"), ("same.toml", "b")):
        assert tracerfit(f"fit --no-posterior --no-report --out {out}", file)[0] == 0
        assert_known(invert.load(f"{out}/1").to_dict(), "sand_11cm")
        assert pd.read_csv(f"{out}/summary.csv")["DL_lsq"].round(3).tolist() == [0.154, 0.126, 0.110]


def test_cxtfit_forward_cases_and_stream_tubes(measured, tracerfit):
    table = invert.simulate(measured / "cxtfit" / "FIG7-5.IN")
    assert table.groupby("case").size().tolist() == [101] * 4
    assert table[table["case"] == 4].set_index("t")["c"].idxmax() == pytest.approx(12.2)
    assert "simulate" in tracerfit("fit", measured / "cxtfit" / "FIG7-5.IN")[2]
    status, _, message = tracerfit("fit", measured / "cxtfit" / "FIG7-12.IN")
    assert status == 2 and "MODE 3" in message and "stream-tube" in message


def test_raw_photometer_log(measured):
    free = ["v", "DL", "c0", "background", "t0"]
    file = measured / "raw" / "0gac2_6mLpers.xls"
    result = invert.fit(file, "column", fixed={"x": "15.2 cm"}, free=free, units="cm,s", posterior=False)
    found = result.parameters
    assert result.observations["t"].max() == pytest.approx(175, abs=0.1)
    assert found["background"]["lsq"] == pytest.approx(1.4, abs=0.1) and found["c0"]["unit"] == "mg/L"
    assert found["background"]["lsq"] + found["c0"]["lsq"] == pytest.approx(48.2, abs=0.2)


def test_raw_lysimeter(measured):
    file, free = measured / "raw" / "bromide_breakthrough.csv", ["v", "DL", "c0", "duration"]
    result = invert.fit(file, "column", fixed={"x": 100}, free=free, posterior=False)
    assert result.to_dict()["n"] == 247 and "rows_skipped" in codes(result)
    assert (result.parameters["c0"]["unit"], result.parameters["duration"]["unit"]) == ("mmol/l", "d")
    assert result.parameters["c0"]["best"] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("noise", ["auto", "lognormal", "gaussian"])
def test_one_exponential_fits_the_raw_conductivities_badly(measured, noise):
    result = invert.fit(measured / "raw" / "hcc.csv", "gardner", free=["gardner_alpha", "K0"], noise=noise)
    assert "poor_fit" in codes(result) and "suction" in result.summary()


def test_a_second_solution_of_a_two_region_column_is_mentioned_and_inside_the_interval(measured):
    fixed = {"x": 25, "v": 2.8148, "duration": 19.7039, "De": 0.035195}
    file = measured / "curves" / "tang_hcpb_bromide.csv"
    result = invert.fit(file, "column_nonequilibrium", fixed=fixed, free=["alpha_x", "beta", "omega"])
    entry = result.parameters["alpha_x"]
    assert entry["lower"] < 0.36 < entry["best"] < entry["upper"] and entry["best"] == pytest.approx(3.17, rel=0.02)
    assert "second solution" in result.summary() or "multimodal" in codes(result)


def test_the_sand_columns_depths_differ_and_a_population_spans_them(measured):
    assert "groups_differ" in codes(fit(measured, "sand_three_depths"))
    result = fit(measured, "sand_three_depths", vary=["v", "DL"])
    assert result.parameters["DL.new"]["lower"] < 0.110 < 0.154 < result.parameters["DL.new"]["upper"]
    assert not result.warnings
