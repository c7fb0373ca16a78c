"""No command destroys what a user made, or passes stale numbers off as new."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import psutil
import pytest

import forward
import invert
from invert.api import workers
from tests.invert.api.test_batch import OPTIONS, campaign
from tests.invert.curves import TIMES, pulse
from tests.invert.results.test_results import contents

SIMULATE = "simulate --model column --set x=30 --set t=1,2 --set DL=1"
FIT = "--model column --set x=30 --set duration=0.5 --free v,DL --no-posterior --no-report --out out"


def test_simulate_replaces_only_its_own_output(tracerfit):
    Path("measured.csv").write_text("t,c\n1,0.5\n")
    assert (
        tracerfit(f"{SIMULATE} --set v=2 --out measured.csv")[0] == 2
        and Path("measured.csv").read_text() == "t,c\n1,0.5\n"
    )
    assert [tracerfit(f"{SIMULATE} --set v={v} --out own.csv")[0] for v in (20, 20, 30)] == [0, 0, 0]
    Path("own.csv").write_text(Path("own.csv").read_text() + "3,0.7\n")
    assert tracerfit(f"{SIMULATE} --set v=2 --out own.csv")[0] == 2


def test_an_edited_report_is_not_replaced_and_an_edited_table_is_kept(pulse_result, tmp_path):
    pulse_result.save(tmp_path)
    pulse_result.save(tmp_path)
    for name in ("report.html", "observations.csv"):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes() + b"my notes")
    with pytest.raises(invert.InputError, match=r"report\.html has been edited"):
        pulse_result.save(tmp_path)
    pulse_result.save(tmp_path, report=False)
    assert all(
        (tmp_path / name).read_bytes().endswith(b"my notes") for name in ("report.html", "observations.edited.csv")
    )


def test_a_file_that_is_open_in_excel_leaves_the_folder_as_it_was(pulse_result, tmp_path, monkeypatch):
    invert.fit(pulse(7), "column", posterior=False, fixed=OPTIONS["fixed"], free="v,DL").save(tmp_path, report=False)
    before, replace = contents(tmp_path), Path.replace

    def refuse_one(path, target):
        if Path(target).name == "result.json":  # the last to be moved
            raise PermissionError(13, "Access is denied", str(path))
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refuse_one)
    with pytest.raises(invert.InputError, match=r"result\.json: Access is denied. Nothing was changed. Close it"):
        pulse_result.save(tmp_path, report=False)
    assert contents(tmp_path) == before


def test_files_are_written_in_a_folder_with_the_usual_rights(pulse_result, tmp_path, monkeypatch):
    modes, rename = [], Path.rename
    monkeypatch.setattr(Path, "rename", lambda path, target: modes.append(path.stat().st_mode) or rename(path, target))
    pulse_result.save(tmp_path / "out", report=False)
    assert modes == [(tmp_path / "out").stat().st_mode]


def test_redirected_output_keeps_its_symbols():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    output = subprocess.run([sys.executable, "-m", "invert", "models", "gardner"], env=environment, capture_output=True)
    assert "Gardner's α" in output.stdout.decode()


def test_the_users_latex_setting_does_not_reach_the_report(pulse_result, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "text.latex.preamble": r"\broken"}):
        pulse_result.save(tmp_path)
        assert matplotlib.rcParams["text.usetex"] and "<text" in (tmp_path / "figures/fit.svg").read_text(
            encoding="utf-8"
        )


def test_a_batch_says_what_its_table_leaves_out_and_shows_least_squares(case):
    assert "… and 2 more" in case("running/batch-table-cut")[1]
    output = case("running/cxtfit-table-no-lsq", "--workers 1 --out two")[1]
    assert all(figure in output for figure in ("0.9943", "0.2053", "0.00899"))


def test_a_stale_folder_is_moved_aside(tracerfit):
    for name in "abc":
        pd.DataFrame(pulse()).to_csv(f"{name}.csv", index=False)
    tracerfit(f"batch a.csv b.csv c.csv --workers 1 {FIT}")
    Path("b.csv").write_text("broken")
    assert "moved to 2.stale" in tracerfit(f"batch a.csv b.csv --workers 1 {FIT}")[2]
    assert sorted(path.name for path in Path("out").iterdir()) == ["1", "2.stale", "3.stale", "summary.csv"]


@pytest.mark.parametrize("edit", [("2 *", "3 *"), ("SCALE = 1", "SCALE = 2"), ("return t", "return 2 * t")])
def test_a_resumed_batch_notices_an_edited_model(tmp_path, edit):
    code = "SCALE = 1\ndef age(t): return t\ndef rinse(*, t, decay): return np.exp(-2 * SCALE * decay * age(t))"

    def run(text):
        exec(text, namespace := {"np": np, "__name__": "notebook"})
        data = {"t": TIMES, "c": np.exp(-TIMES) + 0.001 * np.sin(TIMES**4 * 50)}
        summary = invert.batch(
            data, forward.model()(namespace["rinse"]), free="decay", out=tmp_path, report=False, posterior=False
        )
        return summary["decay"].item(), (tmp_path / "1" / "result.json").stat().st_mtime_ns

    first = run(code)
    assert run(code) == first and run(code.replace(*edit))[0] < 0.8 * first[0]


@pytest.mark.slow
def test_a_killed_worker_costs_no_result(tmp_path):
    def kill_one(done, total):
        if done == 2:
            victims = [child for child in psutil.Process().children() if "popen_loky" in " ".join(child.cmdline())]
            victims[0].kill()

    summary = invert.batch(campaign(10), "column", by="soil", out=tmp_path, workers=2, progress=kill_one, **OPTIONS)
    assert list(summary["status"]) == ["ok"] * 10


@pytest.mark.slow
def test_a_job_that_kills_its_worker_fails_alone():
    def job(number):
        return os._exit(1) if number == 1 else number

    outcomes = dict(workers.run_all(job, ((number, (number,)) for number in range(3)), 2, None))
    assert "killed" in str(outcomes.pop(1)) and outcomes == {0: 0, 2: 2}


@pytest.mark.slow
def test_workers_end_with_their_parent(tmp_path):
    campaign(60).to_csv(tmp_path / "all.csv", index=False)
    command = [sys.executable, "-m", "invert", "batch", "all.csv", "--by", "soil", "--workers", "2", *FIT.split()]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as parent:
        while not (tmp_path / "out/1/result.json").exists() and parent.poll() is None:
            time.sleep(0.05)
        children = psutil.Process(parent.pid).children()
        parent.send_signal(signal.SIGKILL)

    def is_alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(600):
        if not any(map(is_alive, children)):
            break
        time.sleep(0.1)
    assert len(children) >= 2 and not any(map(is_alive, children))


@pytest.mark.parametrize(
    ("trouble", "words"), [("empty", "has no workers"), ("old", "has numpy .* install the same"), ("lost", "was lost")]
)
@pytest.mark.slow
def test_trouble_with_a_cluster_is_one_sentence(tmp_path, monkeypatch, trouble, words):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_PATIENCE", 1.0 if trouble == "empty" else 10.0)
    if trouble == "old":
        ours = workers.versions() | {"numpy": "0.1"}
        monkeypatch.setattr(workers, "versions", lambda: ours)
    local = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
        "local_directory": str(tmp_path / "workers"),
    }
    with LocalCluster(n_workers=int(trouble != "empty"), threads_per_worker=1, processes=False, **local) as cluster:

        def lose(done, total):
            if done == 1:
                cluster.sync(cluster.scheduler.close)

        with pytest.raises(invert.InputError, match=words):
            invert.batch(
                campaign(40),
                "column",
                by="soil",
                out=tmp_path / "out",
                scheduler=cluster.scheduler_address,
                progress=lose,
                **OPTIONS,
            )
