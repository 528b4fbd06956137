"""The socket to a node. It is the user's own, so the public API's limits do not apply to it."""

import asyncio
import json
from typing import NamedTuple

from websockets.asyncio.client import ClientConnection

from sar_monitor.clock import Clock
from sar_monitor.hyperliquid.collect.connection import HEALTHY_AFTER, Connection
from sar_monitor.hyperliquid.collect.dial import Silent
from sar_monitor.hyperliquid.ingest import NODE_CLOSED, Ingest
from sar_monitor.hyperliquid.ingest.node_books import NODE

DEAD_AFTER = 20.0
SNAPSHOT_WAIT = 5.0
PACE = 0.02  # between subscriptions, each of which makes the server lock every book
FIRST_RETRY, LAST_RETRY = 2.0, 300.0

# The server has no ping, and a quiet token sends nothing. BTC's best price comes with every block and shows it alive.
_PULSE = {"type": "l2Book", "coin": "BTC", "nLevels": 1}


class _Asked(NamedTuple):
    time: float = 0.0
    wait: float = 0.0  # before asking again


class NodeConnection(Connection):
    max_frame = 256 * 2**20  # BTC's snapshot is several MB

    def __init__(self, url: str, resync: float, clock: Clock, ingest: Ingest) -> None:
        super().__init__(NODE, url, clock, ingest)
        self._resync = resync
        self._asked: dict[str, _Asked] = {}  # by coin

    async def admitted(self) -> None:
        while not self.ingest.tokens:
            await asyncio.sleep(0.1)

    def closed(self, *, abruptly: bool) -> None:
        self._asked = {}
        self.ingest.take(NODE_CLOSED, b"", self.clock.now())

    async def tend(self, socket: ClientConnection) -> None:
        await _send(socket, "subscribe", _PULSE)
        while True:
            for coin in self._asked.keys() - self.ingest.tokens.keys():
                del self._asked[coin]
                await _send(socket, "unsubscribe", {"type": "l4Book", "coin": coin})
            for coin in list(self.ingest.tokens):
                if self.clock.now() - self.heard_at > DEAD_AFTER:
                    raise Silent("no frames")
                if self._needs_snapshot(coin):
                    await self._subscribe(socket, coin)
            await asyncio.sleep(0.25)

    def _needs_snapshot(self, coin: str) -> bool:
        tracked = self.ingest.node.tracked.get(coin)
        if tracked is None:
            asked = self._asked.get(coin, _Asked())
            return self.clock.now() - asked.time >= asked.wait
        age = self.clock.now() - tracked.received
        if age > min(HEALTHY_AFTER, self._resync):
            self._asked[coin] = _Asked()  # it has worked for a while, so its back-off starts over
        # A lost message can leave an order in the book that nothing contradicts, so no book is trusted for ever.
        return age > self._resync

    async def _subscribe(self, socket: ClientConnection, coin: str) -> None:
        """Ask for a snapshot, and wait until it or an error has come."""
        subscription = {"type": "l4Book", "coin": coin}
        held, now = self.ingest.node.tracked, self.clock.now()
        last = self._asked.get(coin, _Asked())
        if coin in self._asked:
            await _send(socket, "unsubscribe", subscription)
        self._asked[coin] = _Asked(now, wait=min(max(FIRST_RETRY, 2 * last.wait), LAST_RETRY))
        before, errors = held.get(coin), self.ingest.health.drops["error"]
        await _send(socket, "subscribe", subscription)
        await asyncio.sleep(PACE)
        while held.get(coin) is before and self.ingest.health.drops["error"] == errors:
            if self.clock.now() - now > SNAPSHOT_WAIT:
                break
            await asyncio.sleep(PACE)
        if before and held.get(coin) is before:  # it would go on looking live, with nothing updating it
            self.ingest.take(NODE_CLOSED, coin.encode(), self.clock.now())


async def _send(socket: ClientConnection, method: str, subscription: object) -> None:
    async with asyncio.timeout(DEAD_AFTER):
        await socket.send(json.dumps({"method": method, "subscription": subscription}))
