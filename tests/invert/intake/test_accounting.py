"""Everything in a file is used, or shown not to matter, or leads to one question."""

import datetime as dt
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import forward
import invert
from invert import InputError
from invert.case import Case, Experiment, Free
from invert.core.noise.errors import Errors, Noise
from invert.core.problem import Problem
from invert.units import has_dimension
from tests.invert.forms import ROWS, C, T, assert_curve, lines, read
from tests.invert.intake.test_meaning import MOMENTS, START, stamped
from tests.invert.tables.test_formats import workbook

CLEAN = "t,c\n" + lines("{},{}")
ISO = [(f"{moment:%Y-%m-%d %H:%M}", c) for moment, c in zip(MOMENTS, C, strict=True)]
NOON = dt.datetime(2025, 6, 12, 12)
HOURS = {"start": START, "units": "cm,h"}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Collected,Analysed,c\n" + lines("{},2025-07-01,{}", ISO), HOURS),
        (
            "ANALYSIS_DATE,SAMPLE_DATE,c\n"
            + lines("{2},{0},{1}", [(*row, f"2025-07-0{n}") for n, row in enumerate(ISO, 1)]),
            HOURS,
        ),
        ("Timestamp,T (°C),c\n" + lines("{},20,{}", ISO), HOURS),
        ("Timestamp,Elapsed,c\n" + lines("{},{},{}", [(when, t, c) for (when, c), t in zip(ISO, T, strict=True)]), {}),
        (
            "Date,Time,c\n" + lines("{:%Y-%m-%d,%I:%M},{}", [(NOON + dt.timedelta(hours=t - 2), c) for t, c in ROWS]),
            {"start": NOON - dt.timedelta(hours=2), "units": "cm,h"},
        ),
        ("Date,Hour,Minute,c\n" + lines("{0:%Y-%m-%d},{0.hour},{0.minute},{1}", zip(MOMENTS, C, strict=True)), HOURS),
        ("Year,DOY,HHMM,c\n" + lines("{:%Y,%j,%H%M},{}", zip(MOMENTS, C, strict=True)), HOURS),
        (stamped("Time", "%a %b %d %H:%M:%S %Y"), HOURS),
        (stamped("Time", "%H:%M %d.%m.%Y"), HOURS),
        (stamped("Time", "%Y%m%d%H%M"), HOURS),
        (stamped("Date,Time", "%Y-%m-%d,1899-12-30 %H:%M"), HOURS),
        ("Time,c\n" + lines("{},{}", [(60 * t, c) for t, c in ROWS]) + "\nTimes are in minutes\n", {"units": "cm,h"}),
        (CLEAN + "7,7999\n8,-6999\n9,-99\n", {}),
        ("t,c\n" + lines("{},{}", ROWS[:4] + ROWS[1:]), {}),
        (
            "t (h),c\n" + lines("{},{}", ROWS[:3]) + "c,t (min)\n" + lines("{},{}", [(c, 60 * t) for t, c in ROWS[3:]]),
            {},
        ),
        ("Dauer (h),T,c\n" + lines("{},20.5,{}"), {}),
        (stamped("Date (MM/DD/YYYY)", "%m/%d/%Y %H:%M"), HOURS),
        (stamped("Time GMT+02:00", "%Y-%m-%d %H:%M"), {"start": "2025-06-12T19:30Z", "units": "cm,h"}),
        ("Time (min),c\n" + lines("{},{}", [(f"{int(t)}:{60 * (t % 1):02.0f}", c) for t, c in ROWS]), {}),
        ("t,c,Remark\n" + lines("{},{},", [(t + 2, c) for t, c in ROWS]) + "2,,Injection\n", {"start": "injection"}),
        ("t,c,Flag\n" + lines("{},{},J") + "7,5,R\n", {}),
        ("ID,t,c\n" + lines("S,{},{}") + "Trip Blank,3,0\nMS,4,9\nAverage,2,0.5\n", {}),
        ("Time,0.5,1.25,2,3.5,4,6\nTemp,9,9,9,9,9,9\nBr," + ",".join(map(str, C)), {}),
        (CLEAN + "\nStandard,Absorbance\n1,2\n3,4\n", {"where": "row<9"}),
        ("Standard,Absorbance\n1,2\n3,4\n\n" + CLEAN, {}),
        ("t,c,,t,c\n" + lines("9,9,,{},{}"), {"columns": {"c": 5}}),
        ("Operator,t,c\n" + lines("{},{},{}", [("AB"[n % 2], *row) for n, row in enumerate(ROWS)]), {}),
        (
            "Volume (L),c\n" + lines("{},{}", [(0.12 * t, c) for t, c in ROWS]),
            {"fixed": {"x": 1, "flow_rate": "2 mL/min"}, "units": "cm,h"},
        ),
        ("[Channel 1]\n Identification =EC\n Unit =mS/cm\n[Data]\n" + lines("{}   {}", ISO), HOURS),
    ],
)
def test_where_one_reading_makes_sense_it_is_taken(tmp_path, text, options):
    assert_curve(case := read(tmp_path, text, **options))
    assert not case.doubts


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        *(
            (f"{header},t,c\n" + lines("A,{0},{1}\nB,{0},{1}"), {}, f'where={{"{header}": "A"}}')
            for header in ("CHEMICAL_NAME", "CharacteristicName", "Ion")
        ),
        ("Stoff,t,c\n" + lines("Bromide,{0},{1}\nUranine,{0},{1}"), {}, "mixes Bromide, Uranine"),
        ("Kanal,t,c\n" + lines("A,{0},{1}\nB,{0},9"), {}, "mixes A, B"),
        ("x,Zeitpunkt,c\n" + lines("1,{},{}") + lines("2,{},{}"), {"fixed": {}}, "'Zeitpunkt' holds t"),
        ("t,c,Flag\n1,0.1,N\n2,0.1,N\n3,0.5,Y\n4,0.9,Y\n", {}, "row 2: 'N'.*detected.: 3"),
        ("t,c,Mark\n1,0.1,zz\n2,0.5,\n", {"columns": {"censored": "Mark"}}, "row 2: 'zz'"),
        (CLEAN + "\nStandard,Absorbance\n1,2\n3,4\n", {}, "row 9: a second table"),
        ("Fraction,c\n" + lines("{},{}", enumerate(C, 1)), {}, 'interval="5 min"'),
        ("Elapsed,c\n00:30,1\n01:00,2\n", {}, '"t": "mm:ss"'),
        ("t,c\nt0,1\nt1,2\n", {"columns": {"t": "t"}}, "holds no times, but 't0'"),
        ("from,to,c\n2,1,0.5\n", {"columns": {"t": "from,to"}}, r"row 2: the sample ends \(1\)"),
        (CLEAN, {"start": "pump on"}, "neither a time"),
        (CLEAN, {"where": "t>100"}, "t runs from 0.5 to 6"),
        ("Well,t,c\n" + lines("A,{},{}"), {"where": "Well!=B"}, "to leave out"),
        (CLEAN, {"where": "t"}, "a condition such as"),
        (CLEAN, {"fixed": {"x": 1, "flow_rate": "2 ML/d"}}, "mL/d or megaliter/d"),
    ],
)
def test_otherwise_there_is_one_question(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **options)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        (["t>=2", "t<4"], [2, 3]),
        ({"t<=": "75 min"}, [0, 1]),
        ("t<=2025-06-12 23:30", [0, 1, 2]),
        ("When>=2025-06-13", [3, 4, 5]),
        ("When=2025-06-12", [0, 1, 2]),
        ("Sample=b*", [3, 4, 5]),
        (["Sample!=A1", "Sample!=B*"], [1, 2]),
        ("c>500 ug/L", [3, 4, 5]),
        ("row<=3", [0, 1]),
    ],
)
def test_rows_by_condition(tmp_path, where, kept):
    rows = [(name, *row) for name, row in zip(["A1", "A2", "A3", "B1", "B2", "B3"], ISO, strict=True)]
    case = read(tmp_path, "Sample,When,c (mg/L)\n" + lines("{},{},{}", rows), where=where, **HOURS)
    assert_curve(case, np.take(T, kept), np.take(C, kept))
    assert case.experiments[0].reading.rows_used == len(kept)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x (cm) \\ t (h),1,2\n10,0.1,0.2\n20,0.3,0.4\n", {}),
        (";1;2\n10;0.1;0.2\n20;0.3;0.4\n", {"columns": {"x": "first column"}}),
        ("Time (h),1,2,3,4\nx=10,0.1,0.2,7,7\nx=20,0.3,0.4,7,7\n", {"where": "t<=2"}),
        (
            "Well,2025-06-02,2025-06-03\nA,0.1,0.2\nB,0.3,0.4\n",
            {"wells": {"A": {"x": 10}, "B": {"x": 20}}, "start": "2025-06-01", "units": "cm,d"},
        ),
    ],
)
def test_a_matrix_of_place_by_time(tmp_path, text, options):
    (experiment,) = read(tmp_path, text, fixed={}, **options).experiments
    found = sorted(zip(experiment.columns["x"], experiment.columns["t"], experiment.observed, strict=True))
    np.testing.assert_allclose(found, [(10, 1, 0.1), (10, 2, 0.2), (20, 1, 0.3), (20, 2, 0.4)])


def test_the_flags_and_limits_of_a_laboratory(tmp_path):
    text = "t,Result,Unit,Detect_Flag,Lab_Qualifier,MDL,RL,Limit Unit\n"
    text += "1,,mg/L,N,U,10,50,ug/L\n2,0.03,mg/L,Y,J,10,50,ug/L\n3,400,UG/L,Y,,10,50,ug/L\n4,>9,mg/L,Y,,10,50,ug/L\n"
    (experiment,) = read(tmp_path, text).experiments
    assert experiment.observed == pytest.approx([0.05, 0.03, 0.4, 9])
    assert experiment.censored.tolist() == [True, False, False, True] and experiment.above.tolist() == [False] * 3 + [
        True
    ]


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("Time (Min),Br (Mg/L)", ("min", "mg/L")),
        ("TIME (HRS),EC (MS/CM)", ("h", "mS/cm")),
        ("Time (S),EC (US/CM)", ("s", "uS/cm")),
        ("Time (D),Br (UG/ML)", ("d", "ug/mL")),
        ("Time (h),Br (MM)", ("h", "mM")),
        ("Time (h),Br (M)", ("h", "M")),
    ],
)
def test_units_in_any_capitals(tmp_path, header, units):
    case = read(tmp_path, f"{header}\n{lines('{},{}')}", fixed={"x": "300 Mm", "v": "1 M/D"}, free=["DL"])
    assert (case.units.time, case.units.concentration) == units and case.units.length == "mm"


@pytest.mark.parametrize("unit", ["µS", "mS", "pH", "mA", "ph", "kd"])
def test_only_real_spellings_are_times(unit):
    assert not has_dimension(unit, "T") and has_dimension("ms", "T")


@pytest.mark.parametrize(
    "data",
    [
        pd.Series(C, index=T),
        pd.Series(C, index=pd.to_timedelta(T, "h"), name="Br"),
        pd.DataFrame({"Br": C}, index=pd.MultiIndex.from_arrays([["A"] * 6, T], names=["well", "t"])),
        pd.DataFrame({"Br": C}, index=pd.IntervalIndex.from_arrays(np.subtract(T, 0.25), np.add(T, 0.25))),
        pd.DataFrame({"t": T, "Br": C}, index=list("abcdef")),
        pd.DataFrame({("Time", "min"): np.multiply(T, 60), ("Br", "mg/L"): C}),
        pd.DataFrame({"t": T, "Br": C}).set_index("t").to_xarray(),
        np.column_stack([T, C]),
    ],
)
def test_frames_with_any_index(tmp_path, data):
    assert_curve(read(tmp_path, None, data=data, units="cm,h"))


def test_timedeltas(tmp_path):
    data = {"t": pd.to_timedelta(T, "h"), "c": C}
    for six_hours in (dt.timedelta(hours=6), np.timedelta64(360, "m"), pd.Timedelta("6h")):
        case = read(tmp_path, None, data=data, fixed={"x": 1, "duration": six_hours}, units="cm,h")
        assert_curve(case)
        assert case.experiments[0].fixed["duration"] == pytest.approx(6)
    inlet = (pd.to_timedelta([0, 30], "min"), [1, 0])
    assert read(tmp_path, None, data=data, fixed={"x": 1, "inlet": inlet}, units="cm,h").experiments[0].fixed["inlet"][
        "t"
    ] == [0, 0.5]


def test_sheets_are_accounted_for(tmp_path):
    run, standards = [["Time (h)", "c"], *ROWS], [["Standard (mg/L)", "Absorbance"], *ROWS]
    case = read(tmp_path, workbook("xlsx", {"Standards": standards, "Run": run}))
    assert "Sheets not used: Standards." in case.experiments[0].reading.notes
    book = openpyxl.load_workbook(io.BytesIO(workbook("xlsx", {"Notes": [["sand"]], "Old": run})))
    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "hidden.xlsx")
    with pytest.raises(InputError, match=r"hidden sheet \(Old\)"):
        read(tmp_path, None, "hidden.xlsx")
    percent = workbook("xls", {"Run": [["t", "C/C0 (%)"], *ROWS]})
    with pytest.raises(InputError, match=r'column_units={"c": "-"}'):
        read(tmp_path, percent)
    assert_curve(read(tmp_path, percent, column_units={"c": "-"}))


def test_the_model_is_averaged_over_each_fraction(tmp_path):
    case = read(
        tmp_path, "Tube,c\n" + lines("{},{}", enumerate(C, 1)), interval="2 mL", fixed={"x": 3, "flow_rate": "2 mL/min"}
    )
    (part,) = Problem(case).parts
    expected = [integrate.quad(lambda t: forward.column(x=3, t=t, v=1, DL=0.02), n, n + 1)[0] for n in range(6)]
    assert part.predict({"v": np.ones((1, 1)), "DL": np.full((1, 1), 0.02)})[0] == pytest.approx(expected, abs=1e-6)


def test_a_value_above_the_range_is_the_chance_of_lying_there():
    c, above = np.array([0.4, 0.6, 0.55]), np.array([False, True, False])
    experiment = Experiment(
        "1", forward.column, c, {"t": np.arange(3.0)}, {"x": 1, "DL": 1}, censored=c > 0.5, above=above
    )
    (part,) = Problem(Case([experiment], {"v": Free()})).parts
    w, log_scale = Errors(Noise(), part).terms(np.full((1, 3), 0.5), {"sigma": np.full((1, 1), 0.1)})
    law = stats.norm(0.5, 0.1)
    assert -np.sum(w**2 / 2 + log_scale) == pytest.approx(law.logpdf(0.4) + law.logsf(0.6) + law.logcdf(0.55))


CELLS = [
    "t",
    "c",
    "x",
    "Date",
    "Well",
    "Flag",
    "min",
    "mg/L",
    "",
    "",
    "1",
    "2",
    "3.5",
    "0",
    "<1",
    ">2",
    "ND",
    "U",
    "#4",
    "12:30",
    "2025-06-01",
    "a note",
]


@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), min_size=1, max_size=7),
    st.sampled_from([None, "first", "a note"]),
)
def test_any_table_is_read_or_refused_without_a_crash_or_a_warning(tmp_path_factory, rows, start):
    path = tmp_path_factory.mktemp("table") / "any.csv"
    path.write_text("\n".join(map(",".join, rows)))
    try:
        table = invert.read(path, start=start).table
    except InputError as error:
        assert "any.csv" in str(error) or "--" in str(error)
    else:
        assert len(table) and np.isfinite(table.select_dtypes("number")).all(axis=None)


def test_read_shows_rows_ranges_and_a_plot_or_else_the_cells_in_question(tracerfit, tmp_path):
    (tmp_path / "a.csv").write_text("Time (min),Br (mg/L),pH\n" + lines("{},{},7"))
    status, output, _ = tracerfit("read a.csv")
    assert status == 0 and "t from 0.5 to 6 min" in output and "Columns not used: pH" in output
    assert (tmp_path / "a-read" / "reading.png").exists()
    (tmp_path / "b.csv").write_text("t,A,B\n" + lines("{},{},3"))
    status, output, errors = tracerfit("read b.csv")
    assert status == 2 and "2: A" in output and "--column c=" in errors
