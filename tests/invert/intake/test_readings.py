"""Readings that are not concentrations: calibrations, temperatures, and experiments in units of their own."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forward
import invert
from invert.intake.case_files import single_request
from invert.intake.preview import read_case
from invert.intake.spec import merge
from invert.messages.change import as_keys
from invert.messages.parts import changes_in
from invert.results.case_text import case_toml
from tests.benchmarks import gauging
from tests.invert.curves import codes

QUICK = "--no-posterior --rivals none"
SALT = "2100 uS/cm per g/L"
T = np.arange(0.0, 900, 20)
SLUG = forward.column(x=60, t=T, v=0.2, DL=0.15, area=10)  # g/L: 500 g in 50 L/s
AT_25 = 2100 * SLUG + 500 + 0.3 * np.random.default_rng(0).standard_normal(len(T))
GAUGED = {"model": "column", "fixed": {"x": "60 m", "mass": "500 g", "calibration": SALT}}
GAUGED |= {"free": ["v", "DL", "flow_rate", "background"]}


def raw(celsius):
    return AT_25 * (1 + 0.02 * (celsius - 25))


def read(columns, /, **options):
    return read_case(single_request({"t (s)": T, **columns}, merge(GAUGED, options)))


def best(folder="out"):
    return {name: entry["best"] for name, entry in invert.load(folder).parameters.items()}


def test_cold_water_is_a_doubt_that_either_flag_settles(case):
    _, text, _ = case("field/cold-water-conductivity", QUICK)
    assert list(codes(invert.load("out"))) == ["reading_in_doubt"]
    assert '--compensate "Temp (C)"' in text and "--compensate none" in text
    for flag, flow_rate in (("'Temp (C)'", 0.05), ("3", 0.05), ("'3 °C'", 0.05), ("none", 0.0893)):
        case("field/cold-water-conductivity", f"{QUICK} --compensate {flag}")
        assert not codes(invert.load("out")) and best()["flow_rate"] == pytest.approx(flow_rate, rel=0.005)


def test_a_mass_of_salt_stands_beside_a_conductivity(case, tracerfit):
    status, _, error = case("field/salt-mass-and-conductivity")
    assert status == 2 and f'--set "calibration={SALT}"' in " ".join(error.split())
    assert (
        case("field/salt-mass-and-conductivity", f"--set 'calibration={SALT}' --compensate Temp --rivals none")[0] == 0
    )
    result = invert.load("out")
    flow_rate, area = result.parameters["flow_rate"], result.to_dict()["derived"]["area"]
    assert flow_rate["lower"] < 0.05 < flow_rate["upper"] and not codes(result)
    assert (area["unit"], result.parameters["background"]["unit"]) == ("g/L*s", "uS/cm")
    assert result.to_dict()["noise_parameters"]["sigma"]["unit"] == "uS/cm"

    twice = invert.predict(result, mass="1 kg", t=T, limit="0.6 mS/cm", rivals="none", draws=100)
    peak = twice.events.set_index("name").loc["peak"]
    assert peak["unit"] == "uS/cm" and peak["median"] == pytest.approx(500 + 4200 * SLUG.max(), rel=0.02)
    assert twice.to_dict()["limit"] == pytest.approx(600)
    assert_it_repeats(tracerfit)


def test_a_drifting_baseline_is_offered_and_cures_the_fit(case):
    case("field/drifting-background", "--no-posterior")
    content = invert.load("out").to_dict()
    assert (
        content["rivals"][0]["standing"] == "preferred" and content["rivals"][0]["change"] == "--free background_slope"
    )
    assert content["advice"][0]["cause"] == "the baseline drifts"
    case("field/drifting-background", f"{QUICK} --free background_slope --set 'width=10 m'")
    truth = {"flow_rate": 1, "storage_ratio": 0.2, "exchange_rate": 0.0015, "background_slope": 4.5 / 3600}
    assert {name: best()[name] for name in truth} == pytest.approx(truth, rel=0.05)
    assert invert.load("out").to_dict()["derived"]["mean_depth"]["best"] == pytest.approx(0.5, rel=0.02)


def test_a_pair_keeps_its_two_units(case, tracerfit):
    assert case("field/pair-two-units", "--rivals none")[0] == 0
    result, truth = invert.load("out"), {"v": 0.2, "DL": 0.15, "nh4.decay": 0.001}
    assert {name: best()[name] for name in truth} == pytest.approx(truth, rel=0.03)
    entries = result.parameters | result.to_dict()["noise_parameters"]
    assert [entries[name]["unit"] for name in ("salt.area", "salt.sigma", "nh4.sigma")] == ["uS/cm*s", "uS/cm", "mg/L"]
    ammonium = invert.predict(result, experiment="nh4", limit="500 ug/L", rivals="none", draws=100).to_dict()
    assert (ammonium["units"]["value"], ammonium["limit"]) == ("mg/L", pytest.approx(0.5))
    assert result.parameters["nh4.decay"]["lsq_stderr"] < 1e-4 and result.to_dict()["ssq"] is None
    assert result.plot_fit().get_ylabel() == "share of each curve's range"
    assert_it_repeats(tracerfit)


def assert_it_repeats(tracerfit):
    Path("out/again.toml").write_text(case_toml(json.loads(Path("out/result.json").read_text("utf-8"))), "utf-8")
    assert tracerfit("fit out/again.toml --no-posterior --no-report --out again")[0] == 0
    first, again = (invert.load(folder).parameters for folder in ("out", "again"))
    for name, entry in first.items():
        assert (again[name]["lsq"], again[name]["unit"]) == (pytest.approx(entry["lsq"], rel=1e-3), entry["unit"])


@pytest.mark.parametrize(
    ("calibration", "options"),
    [
        ("2100 uS/cm/(g/L)", {}),
        ("2100 (µS/cm)/(g/L)", {}),
        ("2.1 uS/cm per mg/L", {}),
        ("2.1 mS/cm/g/L", {}),
        ("2.1 uS/cm/ppm", {}),
        ("2100 uS*L/(cm*g)", {}),
        ("0.21 S/m per kg/m3", {}),
        ("2100±1% uS/cm per g/L", {}),
        (2100, {"units": "m,s,g/L"}),
        (SALT, {"units": "m,s,mg/L"}),
    ],
)
def test_a_calibration_in_any_spelling(calibration, options):
    (experiment,) = read({"EC (uS/cm)": AT_25}, fixed={"calibration": calibration}, **options).nominal.experiments
    assert experiment.fixed["mass"] * experiment.fixed["calibration"] == pytest.approx(1050)


@pytest.mark.parametrize(
    ("fixed", "words"),
    [
        ({"calibration": 2100}, "calibration has no unit"),
        ({"mass": 500}, "mass has no unit"),
        ({"calibration": "0.48 mg/L per uS/cm"}, "give its inverse, in uS/cm per mg/L"),
        ({"calibration": "2100 uS/cm"}, "no reading over a concentration"),
        ({"calibration": "3 mV per g/L"}, "mV"),
    ],
)
def test_a_calibration_that_would_need_a_guess_is_refused(fixed, words):
    with pytest.raises(invert.InputError, match=words):
        read({"EC (uS/cm)": AT_25}, fixed=fixed, units="m,s")


@pytest.mark.parametrize("unit", ["µ S/cm", "U S/Cm", "US/CM"])
def test_a_prefix_stays_with_its_siemens(unit):
    assert read({f"EC ({unit})": AT_25}).experiments[0].fixed["calibration"] == pytest.approx(2100)


def test_a_known_discharge_calibrates_any_instrument():
    fixed = {"x": "60 m", "mass": "500 g", "flow_rate": "50 L/s", "background_slope": "36 mV/h"}
    data, free = {"t (s)": T, "Signal (mV)": AT_25 + 0.01 * T}, ["v", "DL", "calibration", "background"]
    found = invert.fit(data, "column", fixed=fixed, free=free, posterior=False, rivals="none").parameters["calibration"]
    assert (found["best"], found["unit"]) == (pytest.approx(2100, rel=0.005), "mV/(g/L)")


def test_moments_see_through_the_instrument():
    fixed = {"x": 60, "area": 10, "calibration": 2100, "background": 500, "background_slope": 0.05}
    found = invert.classic("moments", {"t": T, "c": 2100 * SLUG + 500 + 0.05 * T}, fixed=fixed).estimates
    assert [found[name] for name in ("v", "DL", "mass_recovery")] == pytest.approx([0.2, 0.15, 1], rel=1e-3)


@given(first=st.floats(0, 30), last=st.floats(0, 30), scale=st.sampled_from(["°C", "°F", "K", "deg F", "degC"]))
def test_compensation_undoes_any_course_of_the_temperature(first, last, scale):
    celsius = np.linspace(first, last, len(T))
    logged = celsius * 1.8 + 32 if "F" in scale else celsius + (273.15 if scale == "K" else 0)
    logged[1:-1:2], logged[6] = np.nan, -999
    case = read({"EC (uS/cm)": raw(celsius), f"Water ({scale})": logged}, compensate="Water")
    np.testing.assert_allclose(case.experiments[0].observed, AT_25, rtol=1e-9)
    assert not case.doubts


@pytest.mark.parametrize(
    ("header", "celsius", "options", "is_in_doubt"),
    [
        ("EC (uS/cm)", 3, {}, True),
        ("Uncompensated EC (mS/m)", 18, {}, True),
        (
            "Leitfähigkeit",
            3,
            {"fixed": {"mass": None, "calibration": None, "area": 9}, "free": {"flow_rate": None}},
            True,
        ),
        ("EC (uS/cm)", 25.2, {}, False),
        ("SpCond (uS/cm)", 3, {}, False),
        ("EC25 (uS/cm)", 3, {}, False),
        ("Cond at 25 °C (uS/cm)", 3, {}, False),
        ("NaCl (mg/L)", 3, {"fixed": {"calibration": None}}, False),
        ("EC (uS/cm)", 3, {"free": ["calibration"]}, False),
        ("EC (uS/cm)", 3, {"fixed": {"mass": None, "calibration": None, "background": 280}, "free": ["area"]}, False),
    ],
)
def test_an_unused_temperature_is_a_doubt_only_where_the_level_matters(header, celsius, options, is_in_doubt):
    columns = {header: raw(celsius), "Temp (°C)": np.full(len(T), celsius)}
    doubts = read(columns, **options).doubts
    assert bool(doubts) == is_in_doubt
    for change in changes_in(doubts):
        assert not read(columns, **merge(options, as_keys([change]))).doubts


def test_two_raw_loggers_agree_until_one_is_compensated(tmp_path):
    upstream = tmp_path / "up.csv"
    upstream.write_text("t (s),EC (uS/cm),Temp (C)\n0,280,3\n20,900,3\n40,280,3\n")
    columns = {"EC (uS/cm)": raw(3), "Temp (C)": np.full(len(T), 3.0)}
    reach = {"fixed": {"mass": None, "calibration": None, "inlet": upstream}}
    assert not read(columns, **reach).doubts
    (doubt,) = read(columns, **reach, compensate="Temp").doubts
    assert as_keys(changes_in(doubt)[:1]) == {"compensate": {"inlet": "Temp (C)"}}
    both = read(columns, **reach, compensate={"data": "Temp", "inlet": "Temp"})
    assert not both.doubts and both.experiments[0].fixed["inlet"]["c"][0] == pytest.approx(500)


@pytest.mark.parametrize(
    ("header", "compensate", "words"),
    [
        ("SpC (uS/cm)", "Temp", "no raw conductivity"),
        ("EC (uS/cm)", "Tmp", "no column 'Tmp'"),
        ("EC (uS/cm)", "Pressure", "no temperature of water"),
        ("EC (uS/cm)", "90 °C", "no temperature of water"),
    ],
)
def test_what_cannot_be_compensated_is_refused(header, compensate, words):
    columns = {header: raw(3), "Temp": np.full(len(T), 3.0), "Pressure": np.full(len(T), 1013.0)}
    with pytest.raises(invert.InputError, match=words):
        read(columns, compensate=compensate, columns={"c": header})


def joint(first, second, free, **options):
    experiments = [{"name": "a", "data": {"t (s)": T, first: SLUG}}, {"name": "b", "data": {"t (s)": T, second: SLUG}}]
    return {"model": "column", "fixed": {"x": "60 m"}, "free": free, "experiments": experiments, **options}


def test_units_are_made_one_only_for_what_is_shared_or_stated():
    def units(*args, **options):
        return [one.units.concentration for one in read_case(joint(*args, **options)).experiments]

    assert units("Br (mg/L)", "Dye (ug/L)", ["v", "DL"]) == ["mg/L", "ug/L"]
    assert units("Br (mg/L)", "Dye (ug/L)", ["v", "DL", "area"]) == ["mg/L", "mg/L"]
    assert units("EC (uS/cm)", "Dye (ug/L)", ["v", "DL"], units="m,s,mg/L") == ["uS/cm", "mg/L"]
    with pytest.raises(
        invert.InputError, match=r"area cannot be shared, as its unit is uS/cm\*s in a and mg/L\*s in b"
    ):
        invert.fit(**joint("EC (uS/cm)", "Br (mg/L)", ["v", "DL", "area"]))


@pytest.mark.parametrize(
    ("name", "litres"),
    [("blaine", 33.9), ("oak_lolomai", 491), ("oak_willow", 1075), ("neon_king_s1", 194), ("neon_king_s4", 154)],
)
def test_real_slugs_give_their_known_discharge(measured, name, litres):
    assert gauging.real(name)[0] == pytest.approx(litres, rel=0.035)


def test_a_raw_logger_and_compensated_samples_give_one_discharge(measured):
    (logger, *_), (_, lower, upper) = gauging.real("glenbrook"), gauging.real("glenbrook_grab_spc")
    assert lower < logger < upper
