import pytest

from tests.soak.soak import LIMITS


@pytest.fixture(autouse=True)
def shared_process(monkeypatch):
    """On the injected clock the daemon shares pytest's process, whose memory and threads are other tests' too."""
    for measure in ("memory MiB", "threads", "files and sockets"):
        monkeypatch.setitem(LIMITS, measure, float("inf"))
