"""The feed with portfolios, against a loopback exchange, and a plain walk of that exchange's full books."""

import asyncio
import math
from collections import defaultdict
from contextlib import asynccontextmanager, suppress

from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate
from sar_monitor.evaluation.portfolios import evaluate_portfolios
from sar_monitor.hyperliquid import Feed
from sar_monitor.simulator import Exchange
from tests.support.daemons import settings_for
from tests.support.virtual_time import until

ALICE, BOB, CAROL = (f"0x{digit * 40}" for digit in "abc")


def plain_cost(book, coins, own, horizon=0.25):
    """The dollars that closing a position costs, order by order, passing over the orders of `own`."""
    mid, left, cost = book.mid(), abs(coins), 0.0
    for order in book.side("bid" if coins > 0 else "ask"):
        if order.owner not in own and left:
            filled = min(left, book.coins(order.lots))
            cost += filled * min(abs(order.price / 1e6 - mid), horizon * mid)
            left -= filled
    return cost + left * horizon * mid


class Rig:
    def __init__(self, exchange, addresses, **settings):
        self.exchange, self.market, self.clock = exchange, exchange.market, exchange.clock
        portfolios = [{"name": "desk", "addresses": addresses}] if addresses else []
        self.settings = Settings.model_validate(settings_for(exchange, portfolios=portfolios, exchange=settings))
        self.feed = Feed(self.settings.exchange, self.clock)
        self.feed.follow(self.settings.portfolios)
        self.polls = defaultdict(list)  # by what was asked, of whom and where, the times of the replies
        self.feed.ingest.tap = self._note

    def _note(self, source, _, now):
        if isinstance(source, dict) and "user" in source and "ask" in source:
            self.polls[source["ask"], source["user"], source.get("dex", "main")].append(now)

    def report(self, thin=None):
        self.feed.ingest.settle()
        market = self.feed.market
        report = evaluate(market, self.settings, self.clock.now())
        return evaluate_portfolios(self.settings.portfolios, market, report, thin or {})["desk"]

    async def known(self, within=60):
        await until(lambda: not math.isnan(self.report().cost.now), within, every=1)
        return self.report()

    async def settled(self):
        """Once whole pushes have replaced the first snapshots."""
        await asyncio.sleep(15)
        return await self.known()

    def published(self, token):
        """The full book behind the frames that the feed holds."""
        time = max(book.time for book in self.feed.ingest.tokens[token].books.values())
        return self.exchange.memory.book(token, time)


@asynccontextmanager
async def watching(market, clock, addresses, *, drift=False, sub_accounts=None, **settings):
    async with Exchange(market, clock, drift=drift) as exchange:
        exchange.sub_accounts = sub_accounts or {}
        if settings.pop("node", False):
            settings["node_url"] = exchange.node_url
        rig = Rig(exchange, addresses, **settings)
        task = asyncio.create_task(rig.feed.run())
        try:
            yield rig
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task
        assert exchange.violations == []


def hold(market, account, token, share, distance=0.5):
    """Open a position of this share of open interest."""
    traded = market.tokens[token]
    market.open_position(account, token, share * traded.open_interest * traded.price, distance)
