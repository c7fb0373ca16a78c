import os
from pathlib import Path

import pytest
from hypothesis import settings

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


@pytest.fixture(autouse=True, scope="session")
def one_thread_per_worker():
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
