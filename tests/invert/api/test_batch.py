import os
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import forward
import invert
from tests.invert.curves import PULSE, TIMES, pulse

OPTIONS = {"fixed": PULSE, "free": ["v", "DL"], "report": False, "noise": "gaussian"}


def campaign(count):
    return pd.concat(
        pd.DataFrame({"soil": f"=S{number}", **pulse(number, v=24 + number / 5)}) for number in range(count)
    )


def test_files_with_a_bad_one_among_them(tracerfit):
    for number in (1, 3):
        pd.DataFrame(pulse(number)).to_csv(f"{number}.csv", index=False)
    Path("2.csv").write_text("t,c\n1,0.5x\n")
    line = (
        "batch *.csv 4.csv --model column --set x=30 --set duration=0.5 --free v,DL --no-report --workers 1 --out out"
    )
    status, _, errors = tracerfit(line)
    summary = pd.read_csv("out/summary.csv")
    assert status == 3 and list(summary["status"]) == ["ok", "failed", "ok", "failed"] and "2.csv, row 2" in errors
    assert invert.load("out/3").parameters == invert.fit("3.csv", "column", fixed=PULSE, free=["v", "DL"]).parameters


def test_the_numbers_do_not_depend_on_the_workers(tmp_path):
    one, two = (
        invert.batch(campaign(4), "column", by="soil", out=tmp_path / str(n), workers=n, **OPTIONS) for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert list(one["v"]) == pytest.approx([24, 24.2, 24.4, 24.6], abs=0.1)
    assert (tmp_path / "1/4/samples.csv").read_bytes() == (tmp_path / "2/4/samples.csv").read_bytes()


def test_a_users_own_model_reaches_the_workers(tmp_path):
    @forward.model()
    def washout(*, t, decay, c0=1.0):
        return c0 * np.exp(-decay * t)

    tables = [{"t": TIMES, "c": washout(t=TIMES, decay=decay) + 0.001 * np.sin(TIMES**4 * 50)} for decay in (1, 2)]
    summary = invert.batch(tables, washout, free=["decay"], out=tmp_path, workers=2, report=False, posterior=False)
    assert list(summary["decay"]) == pytest.approx([1, 2], rel=0.01)


def test_resuming_keeps_finished_fits_and_redoes_changed_ones(tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    def run(**changes):
        invert.batch(campaign(3), "column", by="soil", out=tmp_path, workers=1, **OPTIONS | changes)
        return (tmp_path / "1" / "result.json").stat().st_ino

    with pytest.raises(KeyboardInterrupt):
        run(progress=interrupt)
    first = (tmp_path / "1" / "result.json").stat().st_ino
    assert list(pd.read_csv(tmp_path / "summary.csv")["status"]) == ["ok", "ok", "not run"]
    (tmp_path / "2" / "samples.csv").write_text("damaged")
    assert run() == first and all(invert.load(tmp_path / name).converged for name in "123")
    assert run(seed=2) != first


@pytest.mark.slow
def test_a_cluster_loses_a_worker_and_no_result(tmp_path):
    from distributed import Client, LocalCluster

    elsewhere = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "workers")}
    with LocalCluster(n_workers=2, threads_per_worker=1, **elsewhere) as cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def kill_midway(done, total):
            if done == 3:
                os.kill(victim, signal.SIGKILL)

        address = cluster.scheduler_address
        summary = invert.batch(
            campaign(12), "column", by="soil", out=tmp_path / "a", scheduler=address, progress=kill_midway, **OPTIONS
        )
        assert victim not in client.run(os.getpid).values()
    local = invert.batch(campaign(12), "column", by="soil", out=tmp_path / "b", workers=1, **OPTIONS)
    assert (summary["status"] == "ok").all()
    pd.testing.assert_frame_equal(summary, local, check_exact=True)
