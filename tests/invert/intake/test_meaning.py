"""Wells, times and units."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import invert
from invert import InputError
from invert.case import Units
from invert.intake.prepare import job
from invert.units import label
from tests.invert.forms import ROWS, C, T, assert_curve, lines, read
from tests.invert.tables.test_formats import workbook

START = dt.datetime(2025, 6, 12, 21, 30)
MOMENTS = [START + dt.timedelta(hours=t) for t in T]
SERIALS = [(moment - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1) for moment in MOMENTS]
WELLS = "Well,x (m),Ground level\nMW-1,0.1,12\nMW-2,0.2,13\n"


def stamped(header, pattern, moments=MOMENTS):
    return f"{header},c\n" + lines(
        "{},{}", [(moment.strftime(pattern), c) for moment, c in zip(moments, C, strict=True)]
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Depth (cm),t,c\n" + lines("10,{},{}") + lines("20,{},{}"), {}),
        ("Well,t,c\n" + lines("MW-1,{},{}") + lines("mw-2,{},{}"), {"wells": "wells.csv"}),
        ("Probe,t,c\n" + lines("1,{},{}") + lines("2,{},{}"), {"wells": {"1": {"x": 10}, "2": {"x": 20}}}),
        ("t,MW-1,MW-2,Rain\n" + lines("{0},{1},{1},3"), {"wells": "wells.csv"}),
        ("t,10 cm,20 cm\n" + lines("{0},{1},{1}"), {}),
        ("t,x=10,x=20\n" + lines("{0},{1},{1}"), {}),
        ("t,10,20\n" + lines("{0},{1},{1}"), {}),
        ("t,C at 10 cm (mg/L),C at 20 cm (mg/L)\n" + lines("{0},{1},{1}"), {}),
        ("x,Analyte,t,Result\n" + lines("10,Br,{0},{1}\n10,Cl,{0},9\n20,Br,{0},{1}"), {"where": {"analyte": "br"}}),
    ],
)
def test_long_and_wide_tables(tmp_path, monkeypatch, text, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wells.csv").write_text(WELLS)
    (experiment,) = read(tmp_path, text, fixed={}, units="cm", **options).experiments
    found = sorted(zip(experiment.columns["x"], experiment.columns["t"], experiment.observed, strict=True))
    np.testing.assert_allclose(found, [(x, *row) for x in (10, 20) for row in ROWS])


def test_wells_on_a_sheet_and_what_is_unclear_about_tables(tmp_path):
    book = workbook(
        "xlsx", {"Data": [["t", "A", "B"], [1, 2, 3], [2, 4, 5]], "Wells": [["Well", "x"], ["A", 7], ["B", 8]]}
    )
    assert read(tmp_path, book, fixed={}, wells="Wells").experiments[0].columns["x"].tolist() == [7, 7, 8, 8]
    with pytest.raises(InputError, match=r"mixes Br, Cl.*where="):
        read(tmp_path, "Analyte,t,c\n" + lines("Br,{0},{1}\nCl,{0},9"))
    with pytest.raises(InputError, match="well 'MW-3'"):
        read(tmp_path, "Well,t,c\n" + lines("MW-3,{},{}"), fixed={}, wells={"MW-1": {"x": 1}})
    with pytest.raises(InputError, match="`wells`"):
        read(tmp_path, "t,1,2\n" + lines("{0},{1},{1}"), fixed={})


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (stamped("Timestamp", "%Y-%m-%dT%H:%M:%S"), "2025-06-12T21:30:00"),
        (stamped("Time", "%Y-%m-%d %H:%M+02:00"), "2025-06-12T19:30:00Z"),
        (stamped("Date", "%d/%m/%Y %H:%M"), START),
        (stamped("Date/Time", "%m/%d/%y %I:%M %p"), "2025-06-12 21:30"),
        (stamped("Datum", "%d.%m.%Y %H:%M"), "21:30"),
        (stamped("Date", "%d-%b-%Y %H:%M"), START),
        (stamped("Date,Time", "%Y-%m-%d,%H:%M"), START),
        (stamped("Time", "%H:%M"), "21:30"),
        (stamped("Time", "%H:%M:%S"), START),
        (stamped("Time", "%Y-%m-%d %H:%M").replace(",", "   "), START),
        (stamped("Elapsed", "%H:%M", [dt.datetime.min + dt.timedelta(hours=t) for t in T]), None),
        ("Time,c\n" + lines("{},{}", zip(SERIALS, C, strict=True)), START),
        ("Day fraction,c\n" + lines("{},{}", zip(np.mod(SERIALS, 1), C, strict=True)), "21:30"),
        ("Time,c\n" + lines("{},{}", zip(np.mod(SERIALS, 1), C, strict=True)), "21:30"),
        ("t (min),c\n" + lines("{},{}", [(60 * t + 5, c) for t, c in ROWS]), "5"),
    ],
)
def test_times(tmp_path, text, start):
    assert_curve(read(tmp_path, text, start=start, units="cm,h"))
    header, *rows = text.splitlines()
    assert_curve(read(tmp_path, "\n".join([header, *(rows[n] for n in (3, 0, 5, 1, 4, 2))]), start=start, units="cm,h"))


def test_dates_in_a_workbook_and_a_data_frame(tmp_path):
    rows = [["Sampled", "c"], *zip(MOMENTS, C, strict=True)]
    assert_curve(read(tmp_path, workbook("xlsx", {"A": rows}), columns={"t": "Sampled"}, start=START, units="h"))
    frame = pd.DataFrame({"c": C}, index=pd.DatetimeIndex(MOMENTS, name="time"))
    assert_curve(read(tmp_path, None, data=frame, start=START, units="h"))


def test_unclear_times_are_refused_until_settled(tmp_path):
    days = "Date,c\n" + lines("0{}/02/2025,{}", enumerate(C, 1))
    with pytest.raises(InputError, match=r"row 2.*ambiguous.*date_order="):
        read(tmp_path, days, start="first")
    assert_curve(read(tmp_path, days, start="first", date_order="dmy"), range(6))
    assert_curve(read(tmp_path, days, start="2025-01-02", date_order="mdy"), [0, 31, 59, 90, 120, 151])
    for text in (stamped("Time", "%H:%M"), "Time,c\n" + lines("{},{}", zip(SERIALS, C, strict=True))):
        with pytest.raises(InputError, match="`start`"):
            read(tmp_path, text)
    with pytest.raises(InputError, match=r"row 5.*clock goes back"):
        read(tmp_path, "Time,c\n09:00,1\n13:00,2\n17:00,3\n08:00,4\n12:00,5\n16:00,6\n", start="08:30")
    with pytest.raises(InputError, match="units="):
        read(tmp_path, stamped("Time", "%H:%M"), start="21:30", fixed={"x": 1, "duration": 2})


def test_pore_volumes(tmp_path):
    text = "PV,C/C0\n" + lines("{},{}")
    case = read(tmp_path, text, fixed={"x": "30 cm", "v": "0.6 m/d", "duration": "3 PV"}, free=["DL"])
    assert_curve(case, np.array(T) / 2)
    assert case.experiments[0].fixed["duration"] == pytest.approx(1.5) and case.units.time == "d"
    case = read(tmp_path, text, fixed={"x": "30 cm", "duration": 3}, free=["DL", "R"])
    assert_curve(case)
    assert case.experiments[0].fixed == {"x": 30, "duration": 3, "v": 30} and label("L^2/T", case.units) == "cm^2/PV"
    with pytest.raises(InputError, match="cannot be fitted from them"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("header", "sign", "head"),
    [("Suction (cm)", 1, -10), ("h (cm)", 1, -10), ("Head (cm)", -1, -10), ("Matric potential (kPa)", -1, -101.9716)],
)
def test_suction(header, sign, head):
    data = {header: [10 * sign, 20 * sign], "K (cm/d)": [2, 1]}
    case, _ = job({"data": data, "model": "gardner", "free": ["K0"]})
    assert case.experiments[0].columns["head"][0] == pytest.approx(head)


def test_units_are_converted_once_into_those_of_the_data_or_those_asked_for(tmp_path):
    text = "Time (min),Conc (mg/L)\n" + lines("{},{}")
    options = {"fixed": {"x": "30 cm", "v": "1.44 m/d", "c0": "2000 ug/L"}, "free": {"DL": {"max": "1 m2/h"}}}
    case = read(tmp_path, text, **options)
    assert case.units == Units("cm", "min", "mg/L") and case.free["DL"].max == pytest.approx(1e4 / 60)
    assert case.experiments[0].fixed == pytest.approx({"x": 30, "v": 0.1, "c0": 2})
    case = read(tmp_path, text, units="h,m", **options)
    assert_curve(case, np.array(T) / 60)
    assert case.experiments[0].fixed["v"] == pytest.approx(0.06)
    mixed = read(tmp_path, "t,Result,Units\n1,2,mg/L\n2,500,ug/L\n")
    assert_curve(mixed, [1, 2], [2, 0.5])
    assert [label(d, Units("m", "d", "mg/L")) for d in ("C*L^3/T", "1/T", "C*T", "1")] == ["g/d", "1/d", "mg/L*d", None]


@pytest.mark.parametrize(
    ("header", "fixed", "message"),
    [
        ("t (min),c", {"x": "30 min"}, "x: min has the wrong dimension"),
        ("t (min),c", {"x": "30 furlongs"}, "'furlongs' is unknown"),
        ("t (min),c", {"x": 1, "R": "2 cm"}, "wrong dimension"),
        ("t (cm),c", {"x": 1}, "wrong dimension"),
        ("t,c", {"x": "30 cm", "v": "1.2 m/d"}, "no unit of time.*units="),
        ("t (min),c", {"x": 30, "v": "1.2 m/d"}, "x has no unit of length"),
        ("t,c (mg/L)", {"x": 1, "c0": "1 mmol/L"}, "cannot be converted"),
        ("t,C/C0", {"x": 1, "c0": "1 mg/L"}, "is relative"),
    ],
)
def test_units_that_do_not_add_up(tmp_path, header, fixed, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"{header}\n{lines('{},{}')}", fixed=fixed, free=["DL"])


def test_an_inlet_history_from_a_file(tmp_path):
    (tmp_path / "inlet.csv").write_text("Time (h);Conc (g/L)\n0;0,5\n2;0\n")
    case = read(tmp_path, "t (min),c (mg/L)\n" + lines("{},{}"), fixed={"x": 1, "inlet": str(tmp_path / "inlet.csv")})
    assert case.experiments[0].fixed["inlet"] == {"t": [0, 120], "c": pytest.approx([500, 0])}


def test_an_interval_is_refused_where_there_is_no_time():
    with pytest.raises(invert.InputError, match="gardner has no time"):
        invert.read({"head": [-1, -2, -3], "K": [3, 2, 1]}, "gardner", interval=1)
