"""The same curve, saved in many ways."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from invert import InputError
from invert.tables import files
from invert.tables.numbers import to_numbers
from tests.invert.forms import ROWS, C, T, assert_curve, lines, read

CLEAN = "t,c\n" + lines("{},{}")
MICRO = "Time (min),Conc (µg/L)\n" + lines("{},{}")
TEXTS = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": "  Time (min)   Conc [mg/L]\n" + lines("{:12.3f}{:14.4E}"),
    "single spaces": "Time (min) C/C0\n" + lines("{} {}"),
    "aligned with decimal commas": ("t    c\n" + lines("{:<5}{}")).replace(".", ","),
    "aligned with a gap": "    t    pH      c\n"
    + lines("{:5}   7.1{:7}", ROWS[:4])
    + lines("{:5}      {:7}", ROWS[4:]),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "t,c\n" + lines('"{}","{}"').replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "utf-8 with a mark": MICRO.encode("utf-8-sig"),
    "utf-16": MICRO.encode("utf-16"),
    "utf-16 without a mark": MICRO.encode("utf-16-be"),
    "cp1252": MICRO.encode("cp1252"),
    "utf-8 with a stray byte": b"caf\xe9\n" + MICRO.encode(),
    "cp1251": f"Опыт с бромидом в песчаной колонке\n{CLEAN}".encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "titles": f"Column 3, run 2\nOperator,AB\nLength,30\nDate,2025-06-01\n\n{CLEAN}",
    "settings that look like data": f"30,1.5\n2,0.4\n{CLEAN}",
    "units below": "Time,Br\nmin,mg/L\n" + lines("{},{}"),
    "units above": "[min],[mg/L]\nTime,Br\n" + lines("{},{}"),
    "comments": '# a 5" column\nt,c\n' + lines("{},{}\n# 9,9"),
    "commented header": "# t c\n" + lines("{} {}"),
    "notes": "t,c\nstart\n" + lines("{},{}") + "10:32 pump stopped,\nmean,0.5\n",
    "empty rows and cells": "\n,\nt,c\n\n" + lines("{},{}\n,") + "7,\n,0.3\n",
    "missing marks": CLEAN + "7,n/a\n8,#N/A\n9,NaN\n10,-\n11,-9999\n12,lost\n",
    "extra columns": "Sample,T (°C),c,pH,t,Remark\n" + lines("S1,20,{1},7,{0},fine"),
    "empty first column": ",t,c\n" + lines(",{},{}"),
    "any order": "t,c\n" + lines("{},{}", [ROWS[n] for n in (3, 0, 5, 1, 4, 2)]),
    "no header": lines("{},{}"),
    "row names of R": '"t" "c"\n' + lines('"{}" {} {}', [(n + 1, *row) for n, row in enumerate(ROWS)]),
    "repeated header": "t,c\n" + lines("{},{}", ROWS[:3]) + "t,c\n" + lines("{},{}", ROWS[3:]),
    "padded": " t , c \n" + lines(" {} ,\xa0{} "),
    "units in the cells": "t,c\n" + lines("{} min,{} mg/L"),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text(tmp_path, form):
    assert_curve(read(tmp_path, TEXTS[form], "data.xls"))


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("TIME,CONCENTRATION", (None, None)),
        ("Time (min),Conc [mg/L]", ("min", "mg/L")),
        ("Elapsed time (Hours),C/C0", ("h", None)),
        ("t_min,conc_mg_L", ("min", "mg/L")),
        ("time / s,c / ppb", ("s", "ppb")),
        ("Time in days,Bromide concentration (mmol/l)", ("d", "mmol/l")),
        ("day,EC (µS/cm)", ("d", "µS/cm")),
        ("Zeit [h],Konzentration [NTU]", ("h", "NTU")),
        ("TIME (S),CONC (MG/L)", ("s", "mg/L")),
        ("Time （min）,Conc （ppm）\n-,-", ("min", "ppm")),
        ("t,value", (None, None)),
    ],
)
def test_header_spellings(tmp_path, header, units):
    case = read(tmp_path, f"{header}\n{lines('{},{}')}")
    assert_curve(case)
    assert (case.units.time, case.units.concentration) == units


def workbook(kind, sheets):
    content = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for (row, column), cell in (
                (at, cell)
                for r, cells in enumerate(rows)
                for at, cell in (((r, c), cell) for c, cell in enumerate(cells))
            ):
                sheet.write(row, column, cell)
        book.save(content)
    else:
        with pd.ExcelWriter(content, engine={"xlsx": "openpyxl", "ods": "odf"}[kind]) as writer:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return content.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_workbooks_by_content(tmp_path, kind):
    table = [["Run 1"], [], ["Time (min)", "Conc (µg/L)"], *ROWS, [7, "#N/A"]]
    case = read(tmp_path, workbook(kind, {"Notes": [["Sand"], ["washed"]], "Run": table}), "data.txt")
    assert_curve(case)
    assert case.experiments[0].reading.skipped == [("no value", [10])]
    two = workbook(kind, {"A": [["t", "c"], [1, 2], [3, 4]], "B": table})
    with pytest.raises(InputError, match=r"several sheets \(A, B\).*sheet="):
        read(tmp_path, two)
    assert_curve(read(tmp_path, two, sheet="B"))


def test_the_account_of_a_reading(tmp_path):
    reading = (
        read(tmp_path, "Run 1\nt;Br;pH\n#x\n" + lines("{};{};7").replace(".", ",") + "note\n8;;7\n")
        .experiments[0]
        .reading
    )
    assert reading.columns == {"t": "t", "observed": "Br"} and reading.rows_used == 6
    assert reading.skipped == [("a note", [10]), ("no value", [11])]
    assert reading.ignored == [("above the header", [1]), ("comment", [3])]
    assert "semicolons, decimal commas" in reading.layout and "Columns not used: pH." in reading.notes


def test_replicates_and_named_columns(tmp_path):
    twice = np.repeat(T, 2), np.repeat(C, 2)
    assert_curve(read(tmp_path, CLEAN + lines("{},{}")), *twice)
    assert_curve(read(tmp_path, "t,Rep 1,Rep 2\n" + lines("{0},{1},{1}")), *twice)
    assert_curve(read(tmp_path, "when,a,b\n" + lines("{},9,{}"), columns={"t": "WHEN", "c": "b"}))
    assert_curve(read(tmp_path, lines("9,{1},{0}"), columns={"t": 3, "c": "2"}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,a,b\n" + lines("{},{},3"), 'columns={"c": ...}'),
        ("when,c\n" + lines("{},{}"), 'columns={"t": ...}'),
        ("t,Conc (mg/L),C/C0\n" + lines("{},{},1"), "could each be c"),
        (lines("1,{},{}"), 'no header.*columns={"t": 1'),
        (lines("{1},{0}", [(t, c * (1 - c)) for t, c in ROWS]), "no header"),
        ("t,c\n" + lines("{},{}").replace(".", ","), "row 2: more cells.*decimal commas"),
        ("t;c\n1;1,250\n2;2,500\n3;1,125\n", "row 2.*decimal="),
        ("t;c\n1.000;0,5\n2.000;0,7\n3.000;0,9\n", "row 2.*decimal="),
        (CLEAN + "7,0.9x\n", "row 8.*'0.9x'"),
        (CLEAN + ">7,1\n", "row 8.*cannot be a limit"),
        (CLEAN + "7..1,1\n", "row 8"),
        (CLEAN + "7,inf\n", "row 8.*infinite"),
        (CLEAN + "7,ND\n", "row 8.*`detection_limit`"),
        (CLEAN + "\nDepth,c\n1,2\n3,4\n", "row 9: a second table"),
        ('t,c,note\n1,2,"open\n' + lines("{},{},"), "row 2: a quote"),
        ("x,t,c\n" + lines("2,{},{}"), "x is set to 1"),
        ("t,c,sigma\n" + lines("{},{},0"), "row 2: sigma"),
        ("t,c\n", "no table"),
        ("t,c\n1,\n2,\n", "holds no numbers"),
        ("", "empty"),
        (b"\x89PNG\0\0\0\xff\xfe\x01" * 9, "neither text nor a workbook"),
        (b"PK\x03\x04broken", "damaged"),
        ("<html><table></table></html>", "web page"),
    ],
)
def test_what_is_unclear_is_refused_with_the_remedy(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_thousands_marks(tmp_path):
    t, c = [900, 1000, 12500], [0.5, 0.7, 1234.5]
    assert_curve(read(tmp_path, 't,c\n900,0.5\n"1,000",0.7\n"12,500","1,234.5"\n'), t, c)
    assert_curve(read(tmp_path, "t;c\n900;0,5\n1.000;0,7\n12 500;1.234,5\n", decimal=","), t, c)


@given(
    st.lists(st.floats(-1e9, 1e9).filter(lambda value: value not in (-999, -9999, -99999)), min_size=1),
    st.sampled_from(".,"),
    st.sampled_from(["{!r}", "{:.17e}"]),
)
def test_any_number_survives_either_decimal_mark(values, mark, pattern):
    cells = [pattern.format(value).replace(".", mark) for value in values]
    assert to_numbers(cells, mark, set()).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("t,c\n1,<0.05\n2,ND<0.05\n3,< 0.05\n4,0.05 U\n5,0.3\n", {}),
        ("t;c\n1;<0,05\n2;ND (0,05)\n3;n.d.\n4;<LOD\n5;0,3\n", {"detection_limit": 0.05}),
        ("t,c,Flag\n1,0.05,U\n2,0.05,<\n3,0.05,U\n4,0.05,U\n5,0.3,\n", {}),
        ("t,c,LOD\n1,ND,0.05\n2,ND,0.05\n3,BDL,0.05\n4,nd,0.05\n5,0.3,0.05\n", {}),
    ],
)
def test_non_detects(tmp_path, text, options):
    (experiment,) = read(tmp_path, text, **options).experiments
    assert experiment.observed.tolist() == [0.05] * 4 + [0.3] and experiment.censored.tolist() == [True] * 4 + [False]


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read(tmp_path, None, "huge.csv")
    with pytest.raises(InputError, match="more rows than the limit"):
        read(tmp_path, "1,2\n" * (files.MAX_ROWS + 2))
    monkeypatch.delattr("invert.tables.formats.text._delimited")  # refused before a cell is split off
    with pytest.raises(InputError, match="more cells than the limit"):
        read(tmp_path, ("1,2" + ",0" * 29 + "\n") * 1_000_000)
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content)
    with pytest.raises(InputError, match="stray cells"):
        read(tmp_path, content.getvalue())
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2_000_000)
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to more"):
        read(tmp_path, content.getvalue())
