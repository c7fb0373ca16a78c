import io
import os
import pty
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import forward
import invert
from invert.results.case_text import case_toml
from tests.invert.curves import pulse

FIT = "fit curve.csv --model column --set x=30 --set duration=0.5 --no-report --out out"


@pytest.fixture
def curve(tracerfit):
    pd.DataFrame(pulse()).to_csv("curve.csv", index=False)


def test_help_imports_nothing_heavy():
    code = "import sys; from invert.cli import run; run(['fit', '--help']); print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "--free" in output and not {"numpy", "pandas", "scipy", "matplotlib"} & set(output.split())


def test_forward_never_imports_invert():
    code = "import sys, forward; print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"invert", "pandas", "lmfit"} & set(output.split())


def test_flags_and_case_file_give_the_same_fit(tracerfit, curve):
    status, output, errors = tracerfit(f"{FIT} --free 'v,DL=1:100' --seed 4 --units cm,d")
    assert (status, errors) == (0, "") and "40 rows used" in output and "cm²/d" in output
    Path("cases").mkdir()
    Path("cases/case.toml").write_text(
        'model = "column"\ndata = "../curve.csv"\nunits = "cm,d"\n[fixed]\nx = "0.3 m"\nduration = "12 h"\n'
        "[free]\nv = {}\nDL = { min = 1, max = 100 }\n"
    )
    assert tracerfit("fit cases/case.toml --seed 4 --no-report")[0] == 0
    assert invert.load("case-fit").parameters["DL"] == pytest.approx(invert.load("out").parameters["DL"])


def test_the_engine_is_saved_and_repeated(tracerfit, curve):
    assert tracerfit(f"{FIT} --free v,DL --no-posterior --engine plain")[0] == 0
    content = invert.load("out").to_dict()
    assert content["case"]["engine"] == "plain" and 'engine = "plain"' in case_toml(content)


def test_an_untrustworthy_result_is_written_with_status_3(tracerfit, curve):
    assert tracerfit(f"{FIT} --free v,DL,R")[0] == 3 and not invert.load("out").trustworthy


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{FIT} --free v,DL --set R", "NAME=VALUE"),
        (f"{FIT} --free v,DL --set x=31", "twice"),
        (f"{FIT} --free DL --set v=-2", "greater than 0"),
        (f"{FIT} --free v=3,DL", "MIN:MAX"),
        (f"{FIT} --free v,DL --figures gif", "gif"),
        (f"{FIT} --free v,DL --out curve.csv", "is a file"),
        (f"{FIT} --free v,DL --engine fast", "no engine 'fast'; choose default or plain"),
        ("fit curve.csv --free v,DL", "No model"),
        ("fit absent.toml", "no such file"),
        ("models colum", "Did you mean"),
        ("example colum", "Did you mean"),
        ("simulate --model column --set x=1 --set t=0:1", "FROM:TO:COUNT"),
        ("predict .", "not a result folder"),
        ("classic moment curve.csv", "Did you mean"),
        ("design --model column --set x=1 --free v,DL --sigma 1", "prior or both bounds"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tracerfit, curve, line, message):
    status, output, errors = tracerfit(line)
    assert (status, output, errors.count("\n")) == (2, "", 1) and message in errors
    assert os.listdir() == ["curve.csv"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('modle = "column"', "case.toml: unknown key 'modle'. Did you mean 'model'"),
        ("[[experiment]]\nfixd = 1", "Did you mean 'fixed'"),
        ("model = column", "not valid TOML"),
        ("[free]\nv = 3", "Each entry is a table"),
        ('seed = "one"', "seed is not valid"),
    ],
)
def test_a_faulty_case_file(tracerfit, text, message):
    Path("case.toml").write_text(text)
    status, _, errors = tracerfit("fit case.toml")
    assert status == 2 and message in errors


def test_simulate_writes_what_fit_reads(tracerfit):
    line = "simulate --model column --set 'x=10,20 cm' --set 't=0:2:21 d' --set 'v=0.25 m/d' --set 'alpha_x=8 mm'"
    line += " --units cm,d"
    table = pd.read_csv(io.StringIO(tracerfit(line)[1]))
    assert table["c"].to_numpy() == pytest.approx(forward.column(x=table["x (cm)"], t=table["t (d)"], v=25, DL=20))
    tracerfit(f"{line} --sigma 0.01 --out noisy.csv")
    assert Path("noisy.csv").read_text().startswith("# Synthetic")
    assert invert.fit("noisy.csv", "column", free=["v", "DL"], posterior=False).parameters["v"]["lsq"] == pytest.approx(
        25, rel=0.01
    )


def test_models_describes_each_model(tracerfit):
    names = [line.split()[0] for line in tracerfit("models")[1].splitlines()[2:]]
    assert len(names) >= 11 and all(tracerfit("models", name)[0] == 0 for name in names)
    assert all(word in tracerfit("models pool")[1] for word in ("alpha_z", "L²/T", "required", "saturated"))


def test_an_example_never_overwrites_edits(tracerfit):
    assert "twelve wells" in tracerfit("example")[1]
    assert tracerfit("example gardner")[0] == 0 and Path("gardner/result/report.html").exists()
    Path("gardner/case.toml").write_text("edited")
    assert tracerfit("example gardner")[0] == 2 and Path("gardner/case.toml").read_text() == "edited"


def test_a_terminal_gets_a_progress_bar(tracerfit, curve):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "invert", *FIT.split(), "--free", "v,DL"]
    output = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True
    ).stdout
    assert b"Reading" in os.read(ours, 65536) and b"\x1b" not in output
