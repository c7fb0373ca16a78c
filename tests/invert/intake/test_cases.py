"""Files that were once misread without a word, or refused although they are ordinary."""

import json
import re
import runpy
import shlex
from pathlib import Path

import pytest

import invert
from invert.results.case_text import case_toml
from tests.invert.curves import codes

STEP = {"v": 2.5, "alpha_x": 0.407}  # cm and h
SLUG = {"v": 2.5, "DL": 4, "area": 900, "background": 50}
QUICK = "--no-posterior --no-report"

READ = {  # the number of observations, and the best fit
    "cxtfit-comma-end": (10, {"v": 2.5, "DL": 1}),
    "cxtfit-mass-ignored": (10, {}),
    "cxtfit-notes-at-end": (10, {"v": 2.5, "DL": 1}),
    "cxtfit-tied-flag": (13, {"DL": 0.998, "mu2": 0.3}),
    "date-without-time": (22, {"v": 0.1, "DL": 0.02}),
    "hh-as-hectohours": (40, {"v": 0.25}),
    "hydrus-fit-in": (6, {"v": 3.1}),
    "inlet-with-baseline": (65, {"v": 0.2, "DL": 0.15, "c0": 1}),
    "logger-error-code": (36, {"v": 0.25}),
    "microsiemens-as-time": (40, {"porosity": 0.407, "alpha_x": 0.2}),
    "minute-stamps": (90, {"v": 0.2, "DL": 0.15}),
    "sd-of-another-table": (8, {"alpha_x": 1.6}),
    "zero-sd-refused": (9, {"v": 0.34}),
    "detect-flag": (29, STEP),
    "exo-fractional-seconds": (60, SLUG),
    "ggun-hyphen-timestamp": (60, SLUG),
    "hash-sample-ids": (29, STEP),
    "hidden-sheet": (10, {"v": 2.5, "DL": 1}),
    "hobo-serial-as-unit": (60, SLUG),
    "hobo-time-header": (60, SLUG),
    "j-qualifier": (29, STEP),
    "limit-unit": (29, STEP),
    "logger-time-window": (60, SLUG),
    "matrix-first-row": (10, {"v": 0.2, "DL": 0.6, "area": 5}),
    "mmss-minutes": (29, STEP),
    "overrange-flag": (29, {"v": 2.5, "c0": 125}),
    "percent-sd": (29, STEP),
    "percent-xlsx": (29, STEP),
    "port-headers": (87, STEP),
    "qualifier-lod": (29, STEP),
    "sample-intervals": (9, {"v": 1, "alpha_x": 0.29}),
    "sample-label-named-t": (60, SLUG),
    "sheet-number": (10, {"v": 2.5, "DL": 1}),
    "start-at-note": (46, {"v": 0.1 * 86400, "alpha_x": 0.5}),
    "start-us-date": (29, {"v": 1.25}),
    "summary-row": (29, STEP),
    "transposed": (29, STEP),
    "two-digit-year-first": (60, SLUG),
    "unit-capitals": (50, {"v": 2.5}),
    "volume-axis": (29, {"porosity": 0.379, "alpha_x": 0.407}),
    "wells-xcoord": (28, {"alpha_x": 2, "alpha_y": 0.31, "rate": 202}),
    "where-operator-dropped": (30, {"v": 2, "DL": 1}),
    "where-prefix": (10, {"v": 0.89}),
    "where-range": (8, {"gardner_alpha": 0.048, "K0": 9}),
}
AS_THE_TRUTH = {  # the number of observations; the best fit is in truth.json
    **dict.fromkeys(
        """ampm-column appended-unit-change calibration-beside chinese-slash cumulative-downloads dot-clock epoch-ms
        flags-of-other-analyte french-clock hdr-minutes-since hdr-time-dot-min hdr-time-paren-mid hhmm influent-conc
        inlet-from-to inlet-nd inlet-start-shift inlet-two-values json-records logger-elapsed-and-stamp nd-nn nwis-rdb
        pandas-timedelta-csv params-beside plusminus russian time-unit-column two-row-header-unit-with-word tz-abbrev
        tz-column-dst tz-utc-header unit-in-title xlsx-csv-in-one-column xlsx-less-than-format""".split(),  # noqa: SIM905
        16,
    ),
    **dict.fromkeys(
        """equis-report german-months messstelle sample-depth-and-wells site-depth-and-dtw site-depth-unit-col
        unitcol-uom well-called-EB wells-decimal-flag wells-ft-mid wide-dates-with-qual wide-one-well-misspelt
        wide-with-qual wqx xlsx-half-swapped xlsx-merged-wells""".split(),  # noqa: SIM905
        24,
    ),
    "sheet-per-well": 8,
}
SHOWN = {  # by `read`
    "hobo-resaved": "the values from 299.6 to 554.1 μS/cm",
    "keller-blank-column": "the values from 0.29956 to 0.55405 mS/cm",
    "wells-in-feet": "east from 1000 to 2200 ft",
    "wide-rows-called-skipped": "Skipped: row 5 (no value)",
}
FRAMES = ("frame-index-and-column", "frame-integer-columns", "frame-unnamed-index")
ASKED = {  # words of the question, the flags that answer it, and the best fit then
    "akta-three-row-header": ("is a volume", '--set "flow_rate=0.5 mL/min"', SLUG),
    "analytes-mixed": ("mixes Bromide, Lithium", '--where "Analyte Name=Bromide"', STEP),
    "clock-late-first": ("which day", '--start "08:00 the day before"', {"v": 1.2}),
    "day-and-clock": ("time zero is unknown", '--start "day 0 08:00"', {"v": 12}),
    "mmss-bare": ("'50:00'", "--column-unit t=mm:ss", {"v": 1}),
    "one-column-of-readings": ("no times", '--interval "1.5 min"', SLUG),
    "sampledate-ignored": ("'SampleDate'", "--start 2021-01-01", {"rate": 202, "alpha_y": 0.31}),
    "sheet-picked-silently": (
        "tracer, calibration",
        "--sheet tracer --where Sample=A* --start 2024-03-04T08:00",
        {"v": 1},
    ),
    "stacked-stations": ("SiteID mixes Upper, Lower", '--where "SiteID=Upper"', {"v": 0.599, "area": 4020}),
    "stacked-tables": ("row 33: a second table", '--where "row>33"', {"v": 2.3}),
    "temperature-as-time": ("'Timestamp' (column 1) and 'T'", "--column t=1 --start 2025-06-14T08:00", STEP),
    "thousands-dot": ("'21.600'", "--decimal ,", {"v": 6.94e-4}),
    "toa5-names-row": ("'EC_Avg'", "--column c=EC_Avg", SLUG),
}
REFUSED = {
    "lev-date-column-ignored": "'1.202', which is no time of day",
    "wells-negative-depth": "wells.csv, row 2: z",
    "wells-first-na": "row 2: 'MW-1' has no x",
    "no-header-three-columns": "Number them, as in: --column c=2.",
}


def assert_best(expected):
    found = invert.load("out").parameters
    assert {name: found[name]["best"] for name in expected} == pytest.approx(expected, rel=0.03)


def test_every_case_has_an_outcome():
    folders = Path(__file__).parents[2].glob("cases/reading/*")
    assert {folder.name for folder in folders} == {
        *READ,
        *AS_THE_TRUTH,
        *SHOWN,
        *FRAMES,
        *ASKED,
        *REFUSED,
        "determinand",
    }


@pytest.mark.parametrize("name", READ)
def test_read(case, name):
    status, _, errors = case(f"reading/{name}", QUICK)
    assert status != 2, errors
    assert invert.load("out").to_dict()["n"] == READ[name][0] and "reading_in_doubt" not in codes(invert.load("out"))
    assert_best(READ[name][1])


@pytest.mark.parametrize("name", AS_THE_TRUTH)
def test_read_with_no_warning(case, name):
    status, _, errors = case(f"reading/{name}", f"{QUICK} --rivals none")
    assert status == 0, errors
    assert invert.load("out").to_dict()["n"] == AS_THE_TRUTH[name] and not codes(invert.load("out"))
    assert_best(json.loads(Path("truth.json").read_bytes()))


def test_a_sheet_for_each_well_is_one_table(case):
    case("reading/sheet-per-well", QUICK)
    assert len(invert.read("data.xlsx", wells="wells.csv", start="2025-03-01").table) == 24


@pytest.mark.parametrize("name", SHOWN)
def test_shown(case, name):
    assert SHOWN[name] in " ".join(case(f"reading/{name}")[1].split())


@pytest.mark.parametrize("name", FRAMES)
def test_frames(name, monkeypatch, capsys):
    monkeypatch.chdir(Path(__file__).parents[2] / "cases" / "reading" / name)
    runpy.run_path("run.py")
    assert re.search(r"16 observations.*\nv +2\.500", capsys.readouterr().out, re.S)


def test_analytes_under_an_unknown_header_are_in_doubt(case):
    case("reading/determinand", QUICK)
    flag = '--where "Determinand=Bromide as Br"'
    assert flag in invert.load("out").to_dict()["warnings"][0]["message"]
    case("reading/determinand", f"{flag} {QUICK}")
    assert not codes(invert.load("out"))
    assert_best({"v": 0.3, "DL": 0.15})


@pytest.mark.parametrize("name", ASKED)
def test_one_question_and_a_flag_that_answers_it(case, name):
    words, flags, expected = ASKED[name]
    status, _, question = case(f"reading/{name}", QUICK)
    assert status == 2 and words in question and shlex.split(flags)[0] in question
    status, _, errors = case(f"reading/{name}", f"{flags} {QUICK}")
    assert status == 0, errors
    assert_best(expected)


@pytest.mark.parametrize("name", REFUSED)
def test_refused_with_the_cell_and_its_place(case, name):
    status, _, errors = case(f"reading/{name}")
    assert status == 2 and REFUSED[name] in errors


@pytest.mark.parametrize(
    ("name", "flags", "unit"),
    [
        ("hobo-serial-as-unit", "", "μS/cm"),
        ("toa5-names-row", "--column c=EC_Avg", "uS/cm"),
        ("akta-three-row-header", '--set "flow_rate=0.5 mL/min"', "mS/cm"),
    ],
)
def test_a_loggers_unit_is_kept(case, name, flags, unit):
    case(f"reading/{name}", f"{flags} {QUICK}")
    assert invert.load("out").parameters["background"]["unit"] == unit


@pytest.mark.parametrize(
    ("name", "count", "limit"),
    [
        ("detect-flag", 8, 1),
        ("qualifier-lod", 8, 1),
        ("limit-unit", 7, 0.5),
        ("j-qualifier", 5, 0.2),
        ("nd-nn", 4, 0.5),
        ("wqx", 4, 0.5),
        ("wide-with-qual", 6, 5),
        ("wide-dates-with-qual", 6, 5),
    ],
)
def test_non_detects_and_their_limits(case, name, count, limit):
    case(f"reading/{name}", QUICK)
    assert invert.load("out").observations.query("censored")["observed"].tolist() == pytest.approx([limit] * count)


def test_a_sigma_in_percent_is_scaled_as_the_values_are(case):
    for flags in ("", '--column sigma= --sigma "0.8 %"'):
        case("reading/percent-sd", f"{flags} {QUICK}")
        assert invert.load("out").observations["sigma"].tolist() == pytest.approx([0.008] * 29)


def test_rows_that_are_no_samples_are_named(case):
    for name, rows in (("reading/summary-row", [31, 32]), ("verdict/qc-rows", [31, 32, 33])):
        case(name, QUICK)
        result = invert.load("out")
        assert codes(result) == {"rows_skipped"} and result.warnings[0]["rows"] == rows


@pytest.mark.parametrize("name", ["sample-intervals", "overrange-flag"])
def test_intervals_and_upper_limits_survive_saving_and_repeating(case, name):
    case(f"reading/{name}", "--no-posterior")
    first = invert.load("out")
    Path("out/repeat.toml").write_text(case_toml(first.to_dict()), encoding="utf-8")
    again, other = invert.fit("out/repeat.toml"), invert.compare([first], noise=["gaussian", "student"])
    assert again.parameters["v"]["best"] == pytest.approx(first.parameters["v"]["best"], rel=1e-5)
    assert other.table["log_likelihood"].min() > -60
