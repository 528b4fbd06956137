import asyncio

import pytest

from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import SAR_PAGES, running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import LoopClock, until

CRITICAL = ("SlippageAtRiskCritical", "firing")


@pytest.mark.slow
@pytest.mark.parametrize("clock_error", [0, -3_600])
@pytest.mark.parametrize("new_sockets_too", [False, True])
async def test_slow_sockets_never_pass_a_calm_past_off_as_the_present(clock, clock_error, new_sockets_too):
    market, ours = SimMarket.paper(20), LoopClock()
    async with Exchange(market, clock) as exchange, receiving() as hook, receiving() as dead_man:
        receivers = [webhook(hook), {"name": "beat", "type": "heartbeat", "url": dead_man.url, "every": "1s"}]
        async with running(exchange, ours, alerts=SAR_PAGES, receivers=receivers) as daemon:
            await asyncio.sleep(30)
            ours.step = clock_error
            exchange.slow_sockets(0.2)
            exchange.faults.socket_speed = 0.2 if new_sockets_too else 1
            await asyncio.sleep(5)
            market.set_liquidity(0.02)
            await asyncio.sleep(30 + 5)  # `stale_after`, and the evaluation that follows
            for _ in range(20):
                headline, beats = daemon.dex.alerting.headlines.get("raw"), dead_man.attempts
                assert headline is None or headline.risk.sar > 0.1
                await asyncio.sleep(1)
                assert headline or daemon.dex.alerting.headlines or dead_man.attempts <= beats + 1
            await until(lambda: {CRITICAL, ("MonitorBlind", "firing")} & set(hook.events), within=120)
            assert new_sockets_too or (hook.events[0] == ("CapacityCritical", "firing") and CRITICAL in hook.events)
    assert exchange.violations == []
