import asyncio
import gc
import os
import random

import pytest
import structlog
from hypothesis import HealthCheck, settings

from tests.support.virtual_time import LoopClock, VirtualTimeLoop

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_asyncio_loop_factories(item):
    if item.get_closest_marker("realtime"):
        return {"real": asyncio.new_event_loop}
    return {"virtual": VirtualTimeLoop}


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since some tests mostly wait."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores + 1


def pytest_collection_modifyitems(items):
    """The longest tests go first, and then those that wait in real time, while others can use the processor."""
    items.sort(key=lambda item: (not item.get_closest_marker("first"), not item.get_closest_marker("realtime")))


def pytest_collection_finish():
    gc.freeze()  # no later collection need look through all that was imported


@pytest.fixture
async def clock():
    return LoopClock()


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path):
    """Files go to the test's own folder, and loopback traffic stays on loopback whatever proxy the machine has."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "*")
    random.seed(0)  # the jitter of every back-off
    yield
    structlog.reset_defaults()  # a command that ran in this process has configured it


@pytest.fixture
def environment(isolated, monkeypatch, tmp_path):
    """Clears the machine's proxies and logins, and gives a function that sets variables."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))

    def set_variables(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)

    return set_variables
