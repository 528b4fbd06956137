import asyncio
import os
import signal

import pytest

from sar_monitor.clock import Clock, at_most
from sar_monitor.config import Settings
from sar_monitor.daemon import Daemon
from sar_monitor.hyperliquid import Ingest
from sar_monitor.hyperliquid.collect import rest
from sar_monitor.monitor import Monitor
from sar_monitor.notify import Outbox
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.storage import Store
from tests.support.daemons import (
    QUICK_PAGES,
    SAR_MONITOR,
    finished,
    free_port,
    installed,
    running,
    settings_for,
    webhook,
    write_config,
)
from tests.support.receiver import Receiver, receiving
from tests.support.virtual_time import until


@pytest.mark.parametrize(
    "part", [(Ingest, "receive"), (Monitor, "step"), (Outbox, "remove"), (Store, "_write")], ids=str
)
async def test_a_bug_in_any_background_task_takes_the_daemon_down(clock, monkeypatch, part):
    market = SimMarket.paper(3)
    market.set_liquidity(0.05)
    async with Exchange(market, clock) as exchange, receiving() as receiver:
        daemon = Daemon(Settings.model_validate(settings_for(exchange, receivers=[webhook(receiver)])), clock)
        monkeypatch.setattr(*part, lambda *_, **__: 1 / 0)
        with pytest.raises((ExceptionGroup, ZeroDivisionError), check=lambda error: "ZeroDivisionError" in repr(error)):
            await at_most(600, daemon.run())


async def test_a_reply_over_the_size_limit_is_refused(clock, monkeypatch):
    monkeypatch.setattr(rest, "MAX_REPLY", 1_000)
    async with Exchange(SimMarket.paper(12), clock) as exchange, running(exchange, clock) as daemon:
        await asyncio.sleep(10)
        metrics = await daemon.metrics()
    assert metrics("sar_feed_requests_total", type="metaAndAssetCtxs", outcome="ok") == 0
    assert metrics("sar_feed_requests_total", type="metaAndAssetCtxs", outcome="failed") > 0


@pytest.mark.slow
@pytest.mark.realtime
async def test_sigterm_during_a_hanging_delivery_exits_cleanly_and_the_page_is_not_lost(tmp_path):
    market = SimMarket.paper(3)
    market.set_liquidity(0.05)
    async with Exchange(market, Clock()) as exchange, receiving(Receiver(delay=60)) as receiver:
        async with installed(tmp_path, exchange, **QUICK_PAGES, receivers=[webhook(receiver)]) as daemon:
            await until(lambda: receiver.attempts)
            daemon.process.send_signal(signal.SIGTERM)
            assert await daemon.process.wait() == 0
        assert daemon.logs()[-1]["event"] == "stopped"

        receiver.delay, exchange.faults.down = 0, True
        async with installed(tmp_path, exchange, **QUICK_PAGES, receivers=[webhook(receiver)]):
            assert (await until(lambda: receiver.events))[0] == ("SlippageAtRiskCritical", "firing")


@pytest.mark.slow
@pytest.mark.realtime
async def test_loopback_traffic_never_goes_to_a_proxy(tmp_path):
    dead = f"http://127.0.0.1:{free_port()}"
    environ = os.environ | {"http_proxy": dead, "https_proxy": dead, "no_proxy": "example.invalid"}
    async with Exchange(SimMarket.paper(3), Clock()) as exchange:
        command = (SAR_MONITOR, "snapshot", "--timeout", "10", "--config", write_config(tmp_path, exchange))
        assert (await finished(*command, env=environ))[0] == 0
