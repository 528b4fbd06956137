"""The whole installed daemon with nearly its default settings, in real time, on 190 simulated tokens."""

import asyncio
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.frames import costs
from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import installed, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until

WARM_UP, MEASURED, SCRAPE, INTERVAL = 30, 90, 15, 5
BREACHES = 4
# Raw SaR is about 15% when calm and 23% when thinned. The haircut is computed, but weighs nothing, since it moves
# by more than that as makers are sampled.
THRESHOLD = "20%"
RISK = {"haircut": {"provider_sensitivity": 0, "dominance_sensitivity": 0}}
PROMETHEUS = {
    "Accept": "application/openmetrics-text;version=1.0.0,text/plain;version=0.0.4;q=0.5",
    "Accept-Encoding": "gzip",
}


async def scrape_for(daemon, seconds):
    for _ in range(seconds // SCRAPE):
        await asyncio.gather(daemon.get("/metrics", headers=PROMETHEUS), asyncio.sleep(SCRAPE))


async def breach(exchange, receiver):
    """Seconds from the frames that turn the rule to its webhook. Each starts just after an evaluation."""
    seen = len(receiver.events)
    exchange.market.set_liquidity(1 if seen % 2 else 0.15)
    await exchange.push("l2Book")
    sent = time.monotonic()
    await until(lambda: len(receiver.events) > seen, every=0.005)
    return time.monotonic() - sent


async def measure(folder, sampling):
    market = SimMarket.real(190)
    async with Exchange(market, Clock(), drift=True) as exchange, receiving() as receiver:
        alerts = {"rules": {"SlippageAtRiskCritical": {"threshold": THRESHOLD, "for": "0s", "keep_firing_for": "0s"}}}
        hook = [webhook(receiver, rules=["SlippageAtRiskCritical"])]
        async with installed(
            folder, exchange, exchange={"sampling": {"enabled": sampling}}, risk=RISK, alerts=alerts, receivers=hook
        ) as daemon:
            process = psutil.Process(daemon.process.pid)
            await scrape_for(daemon, WARM_UP)
            frames, cpu, warm = exchange.book_frames, sum(process.cpu_times()[:2]), process.memory_info().rss
            await scrape_for(daemon, MEASURED)
            frames, cpu, rss = (
                exchange.book_frames - frames,
                sum(process.cpu_times()[:2]) - cpu,
                process.memory_info().rss,
            )
            exchange.drift = False
            delays = [await breach(exchange, receiver) for _ in range(BREACHES)]
    assert exchange.violations == []
    return cpu, frames * costs(market)[0]["ccxt.pro"], warm, rss, delays


def run():
    for sampling in (True, False):
        with TemporaryDirectory() as folder:
            cpu, ccxt, warm, rss, delays = asyncio.run(measure(Path(folder), sampling))
        yield f"the whole daemon, sampling {'on' if sampling else 'off'}", f"{cpu / MEASURED:.2%} of a core"
        yield "  ccxt.pro, only parsing the same book frames", f"{ccxt / MEASURED:.2%} of a core"
        yield (
            f"  resident after {WARM_UP} s and {WARM_UP + MEASURED} s (target 150)",
            f"{warm / 2**20:.0f} and {rss / 2**20:.0f} MiB",
        )
        yield f"  frame to webhook, the worst of {BREACHES} (target {INTERVAL}.25)", f"{max(delays):.2f} s"
