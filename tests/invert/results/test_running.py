"""A result that was edited, a process that was killed, and an output that cannot be written."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import invert

DATA = Path(__file__).parents[2] / "cases" / "running" / "stdout-full" / "data.csv"
FIT = ["fit", str(DATA), "--model", "column", "--set", "x=30", "--set", "c0=100", "--free", "v,DL", "--no-posterior"]
FIT += ["--no-report", "--out", "out"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and signals")


@pytest.mark.parametrize(
    "edit",
    [
        lambda record: record["parameters"]["v"].update(best=9.876),
        lambda record: record["case"]["experiments"][0]["fixed"].update(x=60),
        lambda record: record["case"]["experiments"].clear(),
    ],
)
def test_an_edited_record_is_damaged(tracerfit, edit):
    tracerfit("", *FIT)
    record = json.loads(Path("out/result.json").read_bytes())
    Path("out/result.json").write_text(json.dumps(record, indent=4, sort_keys=True).replace(": 30.0", ": 30"))
    assert invert.load("out").parameters["v"]["best"] == pytest.approx(2.5, rel=0.01)
    edit(record)
    Path("out/result.json").write_text(json.dumps(record))
    for command in ("report out", "predict out --set t=12"):
        status, _, errors = tracerfit(command)
        assert status == 2 and "is damaged" in errors


def test_an_emptied_record_of_an_earlier_format_is_damaged(tmp_path):
    shutil.copytree(Path(__file__).with_name("released") / "format-2", tmp_path, dirs_exist_ok=True)
    record = json.loads((tmp_path / "result.json").read_bytes())
    record["case"]["experiments"].clear()
    (tmp_path / "result.json").write_text(json.dumps(record))
    with pytest.raises(invert.InputError, match="is damaged"):
        invert.load(tmp_path)


def writer(how):
    """A fit that does this once it has written its first file."""
    program = f"import os, sys; from invert.cli import main; os.fsync = lambda _: {how}; sys.exit(main())"
    return subprocess.Popen([sys.executable, "-c", program, *FIT], stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def hidden():
    return list(Path().glob("out/.tracerfit-writing-*"))


@on_linux
def test_nothing_is_left_behind_after_a_kill(tracerfit):
    with writer(f"os.kill(os.getpid(), {signal.SIGTERM:d})") as ended:
        assert ended.wait() == 128 + signal.SIGTERM and not Path("out").exists()
    with writer(f"os.kill(os.getpid(), {signal.SIGKILL:d})") as killed:
        assert killed.wait() and hidden()
    Path("out/.tracerfit-writing-28f94ee25aac").mkdir()
    assert tracerfit("", *FIT)[0] == 0 and not hidden()


def test_what_another_process_is_still_writing_stays(tracerfit):
    with writer("(print(flush=True), sys.stdin.read())") as slow:
        slow.stdout.readline()
        assert tracerfit("", *FIT)[0] == 0 and len(hidden()) == 1
        slow.communicate()
    assert slow.returncode == 0 and not hidden()


@on_linux
def test_a_full_disk_under_the_output_gets_one_message(tmp_path):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "invert", *FIT], cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2 and done.stderr.startswith("Error: the output cannot be written")
    assert done.stderr.count("\n") == 1 and invert.load(tmp_path / "out").parameters
