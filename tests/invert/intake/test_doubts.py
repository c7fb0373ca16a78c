"""What could mean something else is said, bars a good verdict, and is settled by a change either way."""

import pandas as pd
import pytest

import forward
import invert
from invert.api import examples
from invert.intake.case_files import single_request
from invert.intake.preview import read_case
from invert.intake.spec import merge
from invert.messages.change import as_keys
from invert.messages.parts import changes_in
from tests.invert.forms import ROWS, C, T, lines, read
from tests.invert.intake.test_meaning import MOMENTS, START, stamped

BOTH = [(f"{moment:%Y-%m-%d %H:%M}", t, c) for moment, (t, c) in zip(MOMENTS, ROWS, strict=True)]
WELLS = {"MW-1": {"x": 10}, "MW-2": {"x": 20}}
HOURS = {"units": "cm,h"}


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("Aika perc,c\n" + lines("{},{}"), HOURS | {"columns": {"t": 1}}, "names no unit that is known"),
        ("Breakthrough (minutes)\nt,c\n" + lines("{},{}"), HOURS, "mentions minutes"),
        ("Standards in ppb\nt,Br\n" + lines("{},{}"), {"fixed": {"x": 1, "c0": "1 mg/L"}}, "mentions ppb"),
        ("t,Br (mg/L) x1000\n" + lines("{},{}"), {}, "power of ten"),
        ("t,Conc,Cl (mg/L)\n" + lines("{0},{1},{0}"), {}, "'Cl (mg/L)' could be meant"),
        ("Time,Elapsed (min),c\n" + lines("{},{},{}", BOTH), {}, "disagree from row"),
        (stamped("Time", "%Y-%m-%d %H:%M"), {"start": f"{START.isoformat()}+02:00"} | HOURS, "names a zone"),
        ("Time,c\n" + lines("{},{}", zip([900, 920, 940, 1000, 1020, 1040], C, strict=True)), HOURS, "time of day"),
        ("t,Br (mg/L),Li (mg/L),Q\n" + lines("{},{},0.1,U"), {"columns": {"c": "Br"}}, "could belong to any of"),
        ("t,c,Flag\n" + lines("{},{},") + "7,5,xq\n", {}, "'xq' on 1 rows"),
        ("t,c\n0.1,n.n.\n0.2,n.n.\n" + lines("{},{}"), {}, "where a non-detect would be"),
        (
            "t,c,Dilution\n"
            + lines("{},{},{}", [(t, c / f, f) for (t, c), f in zip(ROWS, [1, 1, 1, 50, 50, 50], strict=True)]),
            {},
            "jump",
        ),
        ("t,c\n" + 2 * lines("{},{}"), {}, "stands there 2 times"),
        ("Stoff,t,c\n" + "".join(f"P,{t},{c}\nQ,{t},{0.7 * c}\n" for t, c in ROWS), {}, "Stoff mixes P, Q"),
        (
            "t,MW-1,MW-2,MW-3\n" + lines("{0},{1},{1},{1}"),
            {"fixed": {}, "wells": WELLS},
            "(MW-3) that the table of wells lacks",
        ),
        ("Well,x,t,c\n" + lines("MW-1,7,{},{}"), {"fixed": {}, "wells": WELLS}, "gives other values"),
        ("Aika,MW-1,MW-2\n" + lines("{0},{1},{1}"), {"fixed": {}, "wells": WELLS}, "runs on like a time"),
        (
            "Time,c\n" + "".join(f"2025-06-01 08:0{n // 2},{n}\n" for n in range(10)),
            {"start": "first"} | HOURS,
            "lost their seconds",
        ),
    ],
)
def test_each_change_of_a_doubt_settles_it(tmp_path, text, options, words):
    (doubt,) = read(tmp_path, text, **options).experiments[0].reading.doubts
    assert words in "".join(part for part in doubt if isinstance(part, str)) and changes_in(doubt)
    for change in changes_in(doubt):
        changed = merge(options, as_keys([change])) | {"fixed": options.get("fixed", {"x": 1})}
        if change.value in ("Time", "hhmm"):  # times on a clock need their zero
            changed |= {"start": "first", **HOURS}
        assert not any(words in str(other) for other in read(tmp_path, text, **changed).doubts), change


@pytest.fixture
def front():
    t = [2 + 1.5 * step for step in range(16)]
    return t, forward.column(x=30, t=t, v=2.5, DL=1.2, c0=100) + [0.2 * (-1) ** (n * n // 3) for n in range(16)]


def test_a_doubt_bars_a_good_verdict_also_in_a_saved_result(front, tmp_path):
    data, keys = pd.DataFrame({"Aika": front[0], "c": front[1]}), {"fixed": {"x": 30, "c0": 100}, "free": ["v", "DL"]}
    keys |= {"units": "cm,h", "columns": {"t": 1}}
    invert.fit(data, "column", **keys).save(tmp_path)
    doubted, settled = invert.load(tmp_path), invert.fit(data, "column", column_units={"t": "h"}, **keys)
    assert (doubted.to_dict()["verdict"], settled.to_dict()["verdict"]) == ("caution", "good")
    assert [one["code"] for one in doubted.warnings] == ["reading_in_doubt"] and doubted.trustworthy
    assert "--column-unit t=min" in doubted.to_dict()["warnings"][0]["message"]
    assert "a file may mean something else" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("columns", "free", "change"),
    [
        (
            lambda t, c: {"t (h)": t, "Conc": [(n * 7) % 11 for n in range(16)], "Signal": c},
            ["v", "DL"],
            {"columns": {"c": "Signal"}},
        ),
        (lambda t, c: {"t": [60 * hours for hours in t], "c": c}, ["DL"], {"column_units": {"t": "min"}}),
    ],
)
def test_a_poor_fit_says_first_which_other_reading_fits(front, columns, free, change):
    fixed = {"x": 30, "c0": 100} | ({} if "v" in free else {"v": 2.5})
    first = invert.fit(columns(*front), "column", fixed=fixed, free=free, units="cm,h", posterior=False).warnings[0]
    assert first["code"] == "reading_in_doubt" and "The fit is poor" in first["message"]
    assert [
        {part["key"]: {part["name"]: part["value"]}}
        for part in first["parts"]
        if "key" in part and isinstance(part, dict)
    ] == [change]


def test_a_poor_fit_that_no_reading_mends_blames_none(front):
    data = {"t": front[0], "c": front[1], "pH": [7 + 0.01 * (n % 3) for n in range(16)], "Level": T * 2 + T[:4]}
    result = invert.fit(data, "column", fixed={"x": 30, "c0": 300}, free=["v", "DL"], units="cm,h", posterior=False)
    assert "poor_fit" in (codes := [one["code"] for one in result.warnings]) and "reading_in_doubt" not in codes


def test_no_measured_file_and_no_example_is_in_doubt(measured_jobs):
    requests = [*measured_jobs.values(), *(single_request(path, {}) for path in examples.FOLDER.glob("*/case.toml"))]
    assert not [doubt for keys in requests for doubt in read_case(keys).doubts]
