import asyncio
import resource

import pytest

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import QUICK_PAGES, SAR_MONITOR, finished, installed, running, webhook
from tests.support.length import length
from tests.support.receiver import receiving
from tests.support.virtual_time import until

CRITICAL = "SlippageAtRiskCritical"


@pytest.mark.slow
@pytest.mark.realtime
async def test_a_page_survives_a_dead_receiver_and_kill_9(tmp_path):
    market = SimMarket.paper(12)
    market.set_liquidity(0.15)
    async with Exchange(market, Clock(), push_interval=0.2) as exchange, receiving() as receiver:
        receiver.status = 503
        settings = QUICK_PAGES | {"receivers": [webhook(receiver, rules=[CRITICAL], headers={"X-Key": "hunter2"})]}
        async with installed(tmp_path, exchange, **settings) as daemon:
            await until(lambda: receiver.attempts)
            exposed = (await daemon.metrics()).text + daemon.log_path.read_text()
            daemon.process.kill()

        market.set_liquidity(1)
        receiver.status = 200
        async with installed(tmp_path, exchange, **settings):
            await until(lambda: len(receiver.events) == 2)
    assert receiver.events == [(CRITICAL, "firing"), (CRITICAL, "resolved")]
    exposed += "".join(path.read_text("latin-1") for path in (tmp_path / "data").iterdir())
    assert CRITICAL in exposed
    assert "hunter2" not in exposed
    assert receiver.url not in exposed


@pytest.mark.slow
async def test_a_restart_during_delivered_alerts_neither_pages_again_nor_resolves_them(clock):
    market = SimMarket.paper(length(short=4, full=12))
    hurried = length(short=3_900, full=0)  # seconds of the calm, which is only there to leave a history
    if hurried:
        async with Exchange(market, clock, push_interval=15) as exchange, running(exchange, clock, interval="1m"):
            await asyncio.sleep(hurried)
    async with Exchange(market, clock) as exchange, receiving() as receiver:
        async with running(exchange, clock, receivers=[webhook(receiver)]):
            await asyncio.sleep(4_000 - hurried)
            market.set_liquidity(0.15)
            await asyncio.sleep(600)
        before = list(receiver.events)
        assert {"CapacityCritical", CRITICAL, "DepthCollapse", "SlippageJump"} <= {rule for rule, _ in before}

        await asyncio.sleep(120)
        async with running(exchange, clock, receivers=[webhook(receiver)]) as daemon:
            await asyncio.sleep(900)
            assert receiver.events == before
            metrics = await daemon.metrics()
            assert metrics("sar_depth_drawdown_ratio") == pytest.approx(0.85, abs=0.01)
            assert metrics("sar_trend_coverage_ratio") == pytest.approx(5_500 / 86_400, rel=0.03)

            market.set_liquidity(1)
            await until(lambda: len(receiver.events) == 2 * len(before), within=900, every=5)
    assert sorted(receiver.events[len(before) :]) == sorted((rule, "resolved") for rule, _ in before)


@pytest.mark.slow
@pytest.mark.realtime
async def test_on_a_full_disk_monitoring_and_paging_go_on_and_history_resumes(tmp_path):
    market = SimMarket.paper(12)
    async with Exchange(market, Clock(), push_interval=0.2) as exchange, receiving() as receiver:
        receivers = [webhook(receiver, rules=[CRITICAL])]
        async with installed(tmp_path, exchange, **QUICK_PAGES, receivers=receivers) as daemon:
            await daemon.ready()
            # No file may grow past this, which the log is within and the database is not.
            resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (16_000, -1))
            market.set_liquidity(0.15)
            await until(lambda: receiver.events)
            await daemon.settled(lambda metrics: metrics("sar_storage_up") == 0)
            assert any("go on from memory" in line["event"] for line in daemon.logs())

            resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (-1, -1))
            market.set_liquidity(1)
            await daemon.settled(lambda metrics: metrics("sar_storage_up") == 1)
    assert not list(tmp_path.glob("data/*corrupt*"))


@pytest.mark.slow
@pytest.mark.realtime
async def test_a_second_daemon_on_one_folder_is_refused(tmp_path):
    async with Exchange(SimMarket.paper(2), Clock()) as exchange, installed(tmp_path, exchange):
        code, _, err = await finished(SAR_MONITOR, "run", "--config", tmp_path / "config.yaml", cwd=tmp_path)
    assert (code, err) == (1, "Error: data is in use by another sar-monitor. Give each its own storage.path.\n")
