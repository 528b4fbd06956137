"""The feed alone, against a loopback exchange."""

import asyncio
from contextlib import asynccontextmanager, suppress

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import Feed
from sar_monitor.simulator import Exchange, Faults, SimMarket
from tests.support.virtual_time import until


class Rig:
    def __init__(self, exchange, **settings):
        self.exchange, self.market, self.clock = exchange, exchange.market, exchange.clock
        self.ignored = set()
        self.feed = Feed(ExchangeSettings(ws_url=exchange.ws_url, info_url=exchange.info_url, **settings), self.clock)

    def oldest(self):
        """The age of the oldest planned book or context."""
        tokens = [token for name, token in self.feed.ingest.tokens.items() if name not in self.ignored]
        parts = [token.context for token in tokens]
        parts += [token.books.get(layer) for token in tokens for layer in token.planned if layer not in token.excused]
        return self.clock.now() - min((part.received if part else 0 for part in parts), default=0)

    async def fresh(self, within=30):
        await until(lambda: self.oldest() < 20, within, every=0.5)

    async def stays_fresh(self, seconds):
        for _ in range(seconds // 2):
            await asyncio.sleep(2)
            assert self.oldest() < 30


@asynccontextmanager
async def feeding(clock, tokens=12, hip3=None, faults=None, **settings):
    async with Exchange(SimMarket.paper(tokens, hip3=hip3), clock) as exchange:
        exchange.faults = faults or Faults()
        rig = Rig(exchange, **{"dexes": ["main", *(hip3 or ())], **settings})
        task = asyncio.create_task(rig.feed.run())
        try:
            yield rig
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task
        assert exchange.violations == []
