import pytest

from sar_monitor.clock import Clock
from tests.soak import faults
from tests.soak.hosts import Inside, Process
from tests.soak.soak import LIMITS, PAPER, REAL, Soak


@pytest.fixture(autouse=True)
def shared_process(monkeypatch):
    """On the injected clock the daemon shares pytest's process, whose memory and threads are other tests' too."""
    for measure in ("memory MiB", "threads", "files and sockets"):
        monkeypatch.setitem(LIMITS, measure, float("inf"))


@pytest.mark.parametrize("shape", [REAL, PAPER], ids=["real", "paper"])
async def test_every_fault_once_on_the_injected_clock_breaks_no_promise(clock, tmp_path, shape):
    soak = Soak(clock, seed=0, tokens=12, shape=shape)
    await soak.run(Inside, tmp_path, faults.ANYWHERE, 0)
    assert (soak.violations, len(soak.injected)) == ([], len(faults.ANYWHERE))
    assert soak.turns >= 4


async def test_the_soak_notices_a_daemon_that_does_not_page(clock, tmp_path):
    soak = Soak(clock, seed=0, tokens=3)
    await soak.run(Inside, tmp_path, faults.ANYWHERE, 0, receivers=[])
    assert "receivers were not told the truth" in soak.violations[0]


@pytest.mark.realtime
async def test_a_paused_process_breaks_no_promise_and_sigterm_ends_it(tmp_path):
    soak = Soak(Clock(), seed=1, tokens=12)
    await soak.run(Process, tmp_path, {"a paused process": faults.paused}, 0)
    assert soak.violations == []
