"""Formats that announce themselves: real exports, and small files in a published layout."""

import csv
import io
import json

import pandas as pd
import pytest

import invert
from invert import InputError
from tests.invert.forms import ROWS, C, T, assert_curve, lines, read
from tests.invert.tables.test_formats import workbook


@pytest.mark.parametrize(
    ("name", "column", "unit", "count", "ends", "minutes"),
    [
        ("campbell_toa5.dat", "TDGP1_Avg", "mmHg", 280, [134.5415, 230.0593], 279 * 5),
        ("hobo_blaine.csv", None, "μS/cm", 7734, [0.6, 0.5], 7733),
        ("solinst_decimal_comma.csv", None, "cm", 10, [1813.03, 1812.59], 135),
        ("solinst_edge.lev", None, "m", 200, [14.6861, 14.5130], 199 * 15),
        ("solinst_gold.lev", "TEMPERATURE", "Deg C", 200, [8.936, 8.914], 199 * 15),
    ],
)
def test_real_exports(measured, name, column, unit, count, ends, minutes):
    preview = invert.read(
        measured / "instruments" / name, start="first", units="min", columns={"c": column} if column else {}
    )
    values = preview.table[f"value ({unit})"]
    assert len(values) == count and values.iloc[[0, -1]].tolist() == ends
    assert preview.table["t (min)"].iloc[-1] == pytest.approx(minutes)
    assert "Skipped" not in str(preview) and "In doubt" not in str(preview)


@pytest.mark.parametrize("name", ["hobo_blaine.csv", "campbell_toa5.dat"])
def test_real_exports_after_a_spreadsheet(measured, tmp_path, name):
    path, options = measured / "instruments" / name, {"start": "first", "columns": {"c": 3}}
    rows = list(csv.reader(io.StringIO(path.read_text(encoding="utf-8-sig"))))[:200]
    (tmp_path / "book.xlsx").write_bytes(workbook("xlsx", {"Log": rows}))
    with (tmp_path / "again.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=";").writerows(row + [""] * (len(rows[-1]) - len(row)) for row in rows)
    expected = invert.read(path, units="min", where="row<=200", date_order="mdy", **options).table
    for again in ("book.xlsx", "again.csv"):
        pd.testing.assert_frame_equal(invert.read(tmp_path / again, units="min", **options).table, expected)


def test_solinst_counts_its_milliseconds(tmp_path):
    text = "CONDUCTIVITY\nUNIT: µS/cm\nDate,Time,ms,CONDUCTIVITY\n"
    text += lines("2025/06/01,10:00:0{},{},{}", [(int(t), int(t % 1 * 1000), c) for t, c in ROWS])
    case = read(tmp_path, text, start="10:00:00", units="cm,s")
    assert_curve(case)
    assert case.units.concentration == "µS/cm"


def test_rdb_describes_its_series_in_a_comment(tmp_path):
    text = "#    69932       00095     Specific conductance, water, microsiemens per centimeter at 25 degrees Celsius\n"
    text += "site_no\tdatetime\ttz_cd\t69932_00095\t69932_00095_cd\n15s\t20d\t6s\t14n\t10s\n"
    text += lines("01646500\t2025-06-14 0{}:{:02}\tEDT\t{}\tA:e", [(int(t), int(t % 1 * 60), c) for t, c in ROWS])
    case = read(tmp_path, text, start="2025-06-14T04:00Z", units="cm,h")
    assert_curve(case)
    assert case.units.concentration == "microsiemens/centimeter" and not case.experiments[0].reading.doubts


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"site": "A", "rows": [{"t": t, "result": {"value": c}} for t, c in ROWS]}),
        "\n".join(json.dumps({"t": t, "c": c}) for t, c in ROWS),
        json.dumps({"t": T, "c": C}),
        json.dumps(ROWS),
        *(pd.DataFrame({"t": T, "c": C}).to_json(orient=orient) for orient in ("records", "columns", "split")),
    ],
)
def test_json(tmp_path, text):
    assert_curve(read(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"t": 1, "c": 2},', "not valid JSON"),
        ('{"a": [{"t": 1}], "b": [{"t": 1}]}', "JSON with 2 lists"),
        (
            " NOBB MIT iWeight\n 1 20 0\n HO(N) FOS ITYPE(N) POS WTS\n 1 -50 1 1 1\n",
            "HYDRUS file with no concentrations",
        ),
    ],
)
def test_a_known_format_that_holds_no_curve_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_hydrus_observations_of_other_kinds_are_passed_over(tmp_path):
    text = " NOBB MIT iWeight\n 7 20 0\n HO(N) FOS ITYPE(N) POS WTS\n 1 -50 1 1 1\n" + lines(" {} {} 4 1 1") + "end\n"
    case = read(tmp_path, text, "Fit.in")
    assert_curve(case)
    assert case.experiments[0].reading.ignored == [("no concentration", [4])]
