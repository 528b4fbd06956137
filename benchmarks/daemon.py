"""The installed daemon on the main dex, in real time and with every default on, against ccxt.pro on its frames."""

import asyncio
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

from benchmarks.common import DAY, MIB, cpu_of, with_every_default
from benchmarks.frames import ccxt_peer, cost_each
from benchmarks.start import store_history
from sar_monitor.clock import Clock
from sar_monitor.simulator import Exchange, SimMarket, info
from tests.support.daemons import installed

WARM_UP, SCRAPE_EVERY = 45, 15
PROMETHEUS = {
    "Accept": "application/openmetrics-text;version=1.0.0,text/plain;version=0.0.4;q=0.5",
    "Accept-Encoding": "gzip",
}


class Measured(NamedTuple):
    """CPU times are shares of one core."""

    daemon: float
    ccxt: float
    frames_a_second: float
    resident: int


class CopyingExchange(Exchange):
    """Keeps a copy of each book frame that it sends."""

    def __init__(self, market):
        super().__init__(market, Clock())
        self.copies = []

    def book(self, coin, figures, time):
        book = super().book(coin, figures, time)
        self.copies.append(info.book_frame(book))
        return book


async def scrape_for(seconds, daemon, exchange, ccxt):
    """Gives the frames that were sent meanwhile, and the CPU seconds that ccxt.pro took over them."""
    frames, spent = 0, 0.0
    for _ in range(max(1, seconds // SCRAPE_EVERY)):
        await asyncio.gather(daemon.get("/metrics", headers=PROMETHEUS), asyncio.sleep(SCRAPE_EVERY))
        sent, exchange.copies = exchange.copies, []
        frames += len(sent)
        spent += len(sent) * cost_each(ccxt.read, sent)
    return frames, spent


async def measure(folder, seconds):
    market = SimMarket.real()
    ccxt = ccxt_peer(market.tokens)
    async with (
        CopyingExchange(market) as exchange,
        installed(folder, exchange, exchange=with_every_default(exchange)) as daemon,
    ):
        process = psutil.Process(daemon.process.pid)
        await scrape_for(WARM_UP, daemon, exchange, ccxt)
        started, cpu_before = time.monotonic(), cpu_of(process)
        frames, ccxt_cpu = await scrape_for(seconds, daemon, exchange, ccxt)
        elapsed, cpu = time.monotonic() - started, cpu_of(process) - cpu_before
        resident = process.memory_info().rss
        assert (await daemon.metrics())("sar_tokens", state="priced") == len(market.tokens)
    assert exchange.violations == []
    return Measured(cpu / elapsed, ccxt_cpu / elapsed, frames / elapsed, resident)


def run(lengths):
    with TemporaryDirectory() as name:
        store_history(Path(name, "data"), 7 * DAY)
        found = asyncio.run(measure(Path(name), lengths.seconds))
    yield f"the whole daemon, for {lengths.seconds} s", f"{found.daemon:.2%} of a core"
    yield (
        f"  ccxt.pro, only parsing its {found.frames_a_second:.0f} book frames a second",
        f"{found.ccxt:.2%} of a core",
    )
    yield "  the one over the other (target 0.8)", f"{found.daemon / found.ccxt:.2f}"
    yield "  resident memory", f"{found.resident / MIB:.0f} MiB"
