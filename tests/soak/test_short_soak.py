import pytest

from sar_monitor.clock import Clock
from tests.soak import faults
from tests.soak.hosts import Inside, Process
from tests.soak.soak import PAPER, Soak
from tests.support.length import length


@pytest.mark.slow
async def test_every_fault_once_on_the_injected_clock_breaks_no_promise(clock, tmp_path):
    """On the paper-shaped market. The short month has the real-shaped one."""
    soak = Soak(clock, seed=0, tokens=length(short=5, full=12), shape=PAPER)
    await soak.run(Inside, tmp_path, faults.ANYWHERE, 0)
    assert (soak.violations, len(soak.injected)) == ([], len(faults.ANYWHERE))
    assert soak.turns >= 4


@pytest.mark.slow
async def test_the_soak_notices_a_daemon_that_does_not_page(clock, tmp_path):
    soak = Soak(clock, seed=0, tokens=3)
    await soak.run(Inside, tmp_path, faults.ANYWHERE, 0, receivers=[])
    assert "receivers were not told the truth" in soak.violations[0]


@pytest.mark.slow
@pytest.mark.first
@pytest.mark.realtime
async def test_a_paused_process_breaks_no_promise_and_sigterm_ends_it(tmp_path):
    soak = Soak(Clock(), seed=1, tokens=12)
    await soak.run(Process, tmp_path, {"a paused process": faults.paused}, 0)
    assert soak.violations == []
