"""Polling positions: those of traders, and of each dex's backstop."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping

from sar_monitor.clock import Clock
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts import backstop
from sar_monitor.hyperliquid.accounts.traders import Traders
from sar_monitor.hyperliquid.ingest import Ingest

HEAD_START = 3.0  # a position can only be weighed once there are books
BACKSTOP_EVERY = 60.0
LEAST_SHARE = 0.05  # of the polls, for a dex with little open interest
MOST_SAVED = 100  # how far a dex may fall behind in what it has spent, so that a new one cannot take every poll

Fetch = Callable[[dict[str, str]], Awaitable[bool]]


async def track_positions(
    traders: Mapping[str, Traders], every: Callable[[], float], clock: Clock, fetch: Fetch
) -> None:
    """One poll `every()` so many seconds."""
    await asyncio.sleep(HEAD_START)
    turns = Turns()
    while True:
        started = clock.now()
        request = turns.next_request(traders, started)
        if request:
            await fetch(request)
        await asyncio.sleep(started + every() - clock.now())


class Turns:
    """What is urgent on any dex goes first. The other polls are shared out by open interest."""

    def __init__(self) -> None:
        self._spent = Counter[str]()  # by dex; the smaller its share, the more each turn costs it

    def next_request(self, traders: Mapping[str, Traders], now: float) -> dict[str, str] | None:
        for each in traders.values():
            urgent = each.urgent_request(now)
            if urgent:
                return urgent
        total = max(1.0, sum(each.yardsticks.open_interest for each in traders.values()))
        for dex in sorted(traders, key=self._spent.__getitem__):
            share = max(LEAST_SHARE, traders[dex].yardsticks.open_interest / total)
            least_spent = max(self._spent.values(), default=0) - MOST_SAVED
            self._spent[dex] = max(self._spent[dex], least_spent) + round(1 / share)
            request = traders[dex].next_request(now)
            if request:
                return request
        return None


async def follow_backstops(ingest: Ingest, fetch: Fetch) -> None:
    asked_about: set[str] = set()
    while True:
        for dex in list(ingest.market):
            # A HIP-3 dex's backstop has its address from the dex's place in that list.
            is_placed = dex == wire.MAIN or dex in ingest.dexes.names or dex in asked_about
            if not is_placed and await fetch({"type": "perpDexs"}):
                asked_about.add(dex)
            for request in backstop.requests(dex, ingest.dexes.names):
                await fetch(request)
        await asyncio.sleep(BACKSTOP_EVERY)
