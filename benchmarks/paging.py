"""From the frames that breach a threshold to the webhook, in real time and with no waiting period."""

import asyncio
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import installed, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until

RULE = "SlippageAtRiskCritical"
LIQUIDITIES = (0.15, 1, 0.15, 1)

# Raw SaR is about 15% when calm and 23% when thinned. With no haircut, nothing else moves it across the threshold.
SETTINGS = {
    "risk": {"haircut": {"provider_sensitivity": 0, "dominance_sensitivity": 0}},
    "alerts": {"rules": {RULE: {"threshold": "20%", "for": "0s", "keep_firing_for": "0s"}}},
}


async def delay_of(liquidity, exchange, receiver):
    """Each change comes just after an evaluation, which is the worst moment."""
    seen = len(receiver.events)
    exchange.market.set_liquidity(liquidity)
    await exchange.push("l2Book")
    sent = time.monotonic()
    await until(lambda: len(receiver.events) > seen, every=0.005)
    return time.monotonic() - sent


async def measure(folder):
    async with Exchange(SimMarket.real(), Clock(), drift=False) as exchange, receiving() as receiver:
        hooks = [webhook(receiver, rules=[RULE])]
        async with installed(folder, exchange, receivers=hooks, **SETTINGS) as daemon:
            await daemon.ready()
            assert receiver.events == []
            return [await delay_of(liquidity, exchange, receiver) for liquidity in LIQUIDITIES]


def run(lengths):
    with TemporaryDirectory() as folder:
        delays = asyncio.run(measure(Path(folder)))
    yield f"from frame to webhook, the worst of {len(delays)} (target 5.25)", f"{max(delays):.2f} s"
