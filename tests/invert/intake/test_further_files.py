"""Wells and histories go the way of the data: every option reaches them, and they share time zero."""

import datetime as dt
from pathlib import Path

import pytest

import invert
from invert import InputError
from invert.messages.flags import in_flags
from tests.invert.forms import ROWS, lines, read
from tests.invert.intake.test_meaning import START, stamped
from tests.invert.tables.test_formats import workbook

PLAIN = "t (h),c\n" + lines("{},{}")
STAMPED = stamped("Time", "%Y-%m-%d %H:%M")
INLET = [(0, 0.5), (0.25, 1.0), (1, 0.0)]
AT_WELLS = "Well,t (h),c\n" + lines("A,{},{}") + lines("B,{},{}")


def inlet_rows(pattern, origin=START):
    return "".join(f"{(origin + dt.timedelta(hours=t)).strftime(pattern)},{c}\n" for t, c in INLET)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_file(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.mark.parametrize(
    ("data", "inlet", "options"),
    [
        (STAMPED, "Time,c\n" + inlet_rows("%Y-%m-%d %H:%M"), {"start": START}),
        (STAMPED, "Time,c\n" + inlet_rows("%H:%M"), {"start": START}),
        (STAMPED, "Time (h),c\n" + lines("{},{}", INLET), {"start": START}),
        (STAMPED, "Elapsed,c\n0:00:00,0.5\n0:15:00,1\n1:00:00,0\n", {"start": START}),
        (STAMPED, "Time,c\n" + inlet_rows("%Y-%m-%d %H:%M", START + dt.timedelta(hours=0.5)), {"start": "first"}),
        (PLAIN, "Time,c\n" + inlet_rows("%d.%m.%Y %H:%M"), {"start": START}),
        (PLAIN, "Time,c\n" + inlet_rows("%d/%m/%Y %H:%M"), {"start": {"inlet": START}, "date_order": {"inlet": "dmy"}}),
        (
            stamped("Time", "%Y-%m-%d %H:%M+02:00"),
            "Time (UTC),c\n" + inlet_rows("%Y-%m-%d %H:%M", START - dt.timedelta(hours=2)),
            {"start": START},
        ),
        (PLAIN, "t,c\n0,0.5\n15,1\n60,0\n", {"column_units": {"inlet.t": "min"}}),
        (PLAIN, "t,A,B\n" + lines("{},9,{}", INLET), {"columns": {"inlet": {"c": "B"}}}),
        (PLAIN, "Station,t,c\n" + lines("Up,{0},{1}\nDown,{0},9", INLET), {"where": "inlet.Station=Up"}),
        (PLAIN, "t,c\n" + lines("{},{}", [*INLET, (2, 7)]), {"where": "inlet.t<=1"}),
        (PLAIN, "t;c\n0;0,500\n0,25;1,000\n1;0\n", {"decimal": "inlet=,"}),
        (PLAIN, "t,c\n3,0.5\n3.25,1\n4,0\n", {"start": "inlet=3"}),
        (PLAIN, "t,c\n-2,0.01\n-1,0\n" + lines("{},{}", INLET), {}),
        (PLAIN, "From (h),To (h),c\n0,0.25,0.5\n0.25,1,1\n", {}),
        (PLAIN, "t,c\n0,0.5\n0.25,1\n1,<0.01\n", {}),
        (
            PLAIN,
            workbook("xlsx", {"Old": [["t", "c"], [0, 9], [1, 9]], "Up": [["t", "c"], *INLET]}),
            {"sheet": "inlet=Up"},
        ),
    ],
)
def test_an_inlet(tmp_path, data, inlet, options):
    case = read(tmp_path, data, fixed={"x": 1, "inlet": with_file("in.csv", inlet)}, units="cm,h", **options)
    (experiment,) = case.experiments
    assert experiment.fixed["inlet"] == {"t": pytest.approx([0, 0.25, 1]), "c": [0.5, 1, 0]}
    assert experiment.reading.further["inlet"].source.startswith("in.csv") and not experiment.reading.doubts


@pytest.mark.parametrize(
    ("inlet", "options", "words"),
    [
        ("t,A,B\n" + lines("{},9,{}", INLET), {}, "--column inlet.c=HEADER"),
        ("Time,c\n" + inlet_rows("%Y-%m-%d %H:%M"), {}, "--start inlet="),
        ("t (furlongs),c\n" + lines("{},{}", INLET), {}, "--column-unit inlet.t=min"),
        ("t,c\n-2,0\n-1,1\n0,1\n1,0\n", {}, '--where "inlet.row>3"'),
        ("t,c\n0,1\n1,>5\n", {}, "in.csv, row 3"),
        ("t,c\n0,1\n1,0\n", {"start": START}, "No file has dates"),
        ("t,c\n0,1\n1,0\n", {"sheet": "wells=A"}, "--sheet is given for wells"),
        ("t,c\n0,1\n1,0\n", {"decimal": "inlet=x"}, "For inlet, --decimal"),
    ],
)
def test_a_question_names_the_file_in_its_flag(tmp_path, inlet, options, words):
    with pytest.raises(InputError) as error:
        read(tmp_path, PLAIN, fixed={"x": 1, "inlet": with_file("in.csv", inlet)}, **options)
    assert words in in_flags(error.value.parts)


def test_an_inlet_beside_shifted_data_is_in_doubt_until_it_has_a_start_of_its_own(tracerfit):
    with_file("data.csv", "t (h),c\n" + lines("{},{}", [(t + 2, c) for t, c in ROWS]))
    with_file("in.csv", "t (h),c\n1,0\n2,1\n")
    command = "read data.csv --model column --set x=1 --set inlet=in.csv --start 2"
    output = " ".join(tracerfit(command)[1].split())
    assert "--start inlet=2" in output and "--start inlet=0" in output
    assert all("In doubt" not in tracerfit(f"{command} --start inlet={zero}")[1] for zero in "02")


@pytest.mark.parametrize(
    ("wells", "options"),
    [
        ("Name,a,b\nA,10,3\nB,20,4\n", {"columns": {"wells.x": "a"}}),
        ("Well,x\nA,0.1\nB,0.2\n", {"column_units": {"wells.x": "m"}}),
        ("Well,x\nA,0.1\nB,0.2\n", {"column_units": {"x": "m"}}),
        ("Well,Survey,x\nA,old,9\nB,old,9\nA,new,10\nB,new,20\n", {"where": "wells.Survey=new"}),
        ("Pegel;Entfernung (m)\nA;0,1\nB;0,2\n", {}),
        ("x (cm),Bezeichnung\n10,A\n20,B\n", {}),
        ("Скважина,x (cm)\nA,10\nB,20\n".encode("cp1251"), {"encoding": "wells=cp1251"}),
    ],
)
def test_wells(tmp_path, wells, options):
    (experiment,) = read(
        tmp_path, AT_WELLS, fixed={}, wells=with_file("w.csv", wells), units="cm", **options
    ).experiments
    assert experiment.columns["x"] == pytest.approx([10] * 6 + [20] * 6) and not experiment.reading.doubts


def test_a_case_file_and_a_batch_take_the_same_options(tracerfit):
    with_file("data.csv", "Run,t (h),c\n" + lines("a,{},{}") + lines("b,{},{}"))
    with_file("in.csv", "t,A,B\n30,9,1\n600,9,1\n")
    keys = 'model = "column"\ndata = "data.csv"\nfree = ["v", "DL"]\nfixed = { x = 1, inlet = "in.csv" }\n'
    with_file(
        "case.toml",
        keys + 'columns = { inlet.c = "B" }\ncolumn_units = { "inlet.t" = "min" }\nstart = { inlet = 30 }\n',
    )
    assert tracerfit("batch case.toml --by Run --no-posterior --no-report")[0] == 0
    (saved,) = invert.load("batch-fit/2").to_dict()["case"]["experiments"]
    assert saved["fixed"]["inlet"] == {"t": [0, 9.5], "c": [1, 1]}
    assert saved["reading"]["further"]["inlet"]["columns"] == {"t": "t [min]", "observed": "B"}


def test_a_zone_in_only_one_of_two_files_is_a_doubt(tmp_path):
    fixed = {"x": 1, "inlet": with_file("in.csv", "Time (UTC),c\n" + inlet_rows("%Y-%m-%d %H:%M"))}
    assert "name no zone" in in_flags(read(tmp_path, STAMPED, fixed=fixed, start=START, units="cm,h").doubts)
    assert not read(tmp_path, STAMPED, fixed=fixed, start=START, units="cm,h", column_units={"t": "UTC"}).doubts
