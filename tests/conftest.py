import os
import shlex
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.register_profile("thorough", max_examples=1000, deadline=None, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def measured():
    """Other people's measurements, which the project may not hold."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the measured data in ../shared/data are absent")
    return folder


@pytest.fixture(scope="session")
def measured_jobs(measured):
    from tests.benchmarks.measured import jobs

    return jobs()


@pytest.fixture(autouse=True, scope="session")
def one_thread_per_worker():
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


@pytest.fixture
def tracerfit(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder; returns the exit status, standard output and standard error."""
    from invert.cli import run

    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        status = run([*shlex.split(line), *map(str, more)])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def case(tracerfit, tmp_path):
    """Run the command of a folder in tests/cases, in a copy of it, with any further flags."""

    def run(name, more=""):
        shutil.copytree(Path(__file__).with_name("cases") / name, tmp_path, dirs_exist_ok=True)
        commands = Path("cmd").read_text(encoding="utf-8").strip().split("; ")
        return [tracerfit(f"{command.removeprefix('tracerfit ')} {more}") for command in commands][-1]

    return run


@pytest.fixture(scope="session")
def pulse_result():
    """A clean fit, for tests of what comes after one."""
    import invert
    from tests.invert.curves import PULSE, pulse

    return invert.fit(pulse(), "column", fixed=PULSE, free=["v", "DL"], units="cm,d,mg/L", noise="gaussian")
