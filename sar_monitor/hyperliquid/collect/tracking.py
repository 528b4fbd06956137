"""Polling positions: those of traders, and of each dex's backstop."""

import asyncio
from collections.abc import Mapping

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts import backstop
from sar_monitor.hyperliquid.accounts.traders import Traders
from sar_monitor.hyperliquid.collect.polling import Fetch, Request, Turns
from sar_monitor.hyperliquid.collect.sampling import backstops_every
from sar_monitor.hyperliquid.ingest import Ingest

LEAST_SHARE = 0.05  # of the polls, for a dex with little open interest


def next_request(traders: Mapping[str, Traders], turns: Turns, now: float) -> Request | None:
    """The next poll of positions. What is urgent on any dex goes first, and dexes share the rest by open interest."""
    for each in traders.values():
        urgent = each.urgent_request(now)
        if urgent:
            return urgent
    total = max(1.0, sum(each.yardsticks.open_interest for each in traders.values()))
    claims = {dex: max(LEAST_SHARE, each.yardsticks.open_interest / total) for dex, each in traders.items()}
    return turns.next_request(claims, lambda dex: traders[dex].next_request(now))


async def follow_backstops(ingest: Ingest, fetch: Fetch) -> None:
    asked_about: set[str] = set()
    while True:
        requests = []
        for dex in list(ingest.market):
            # A HIP-3 dex's backstop has its address from the dex's place in that list.
            is_placed = dex == wire.MAIN or dex in ingest.dexes.names or dex in asked_about
            if not is_placed and await fetch({"type": "perpDexs"}):
                asked_about.add(dex)
            requests += backstop.requests(dex, ingest.dexes.names)
        # All at once, so that a slow reply delays neither the others nor the next round.
        await asyncio.gather(asyncio.sleep(backstops_every(len(ingest.market))), *map(fetch, requests))
