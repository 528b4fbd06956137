"""A simulated node's order book server, as Hyperliquid's own or as the fork that sends diffs and statuses apart."""

import asyncio
import json
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec
from aiohttp import web

from sar_monitor.clock import Clock
from sar_monitor.simulator import info
from sar_monitor.simulator.market import SimMarket
from sar_monitor.simulator.market.book import Order, decimal
from sar_monitor.simulator.market.token import SimToken

BLOCK = 0.07
PUBLISH_EVERY = 0.5
_PLAIN_ORDER = {
    "reduceOnly": False,
    "orderType": "Limit",
    "tif": "Alo",
    "triggerCondition": "N/A",
    "isTrigger": False,
    "triggerPx": "0.0",
    "isPositionTpsl": False,
    "cloid": None,
}


class _Sent(NamedTuple):
    """A book as a client last heard of it."""

    version: int
    orders: dict[int, Order]


class _Change(NamedTuple):
    order: Order
    status: str | None  # a partial fill has none
    diff: str | dict[str, dict[str, str]]


Seen = dict[str, _Sent]  # by subscribed coin


class Node:
    def __init__(self, market: SimMarket, clock: Clock, catch_up: Callable[[], object] = lambda: None) -> None:
        """`catch_up` brings the market to the present."""
        self._catch_up = catch_up
        self.split = False  # behave as the fork
        self.down = self.silent = False
        self.lag = 0.0  # seconds behind the chain
        self.refused: set[str] = set()  # coins that it does not serve
        self.lose_messages = 0  # this many updates vanish without a trace
        self.snapshots = 0
        self._market, self._clock, self._rng = market, clock, random.Random(0)
        self._requests: list[web.Request] = []

    def reset(self) -> None:
        for request in self._requests:
            if request.transport:
                request.transport.abort()

    async def serve(self, request: web.Request) -> web.StreamResponse:
        if self.down:
            return web.Response(status=503)
        socket = web.WebSocketResponse(compress=False)
        await socket.prepare(request)
        seen: Seen = {}
        self._requests.append(request)
        publishing = asyncio.create_task(self._publish(socket, seen))
        try:
            async for message in socket:
                await self._answer(socket, json.loads(message.data), seen)
        finally:
            publishing.cancel()
            self._requests.remove(request)
        return socket

    async def _answer(self, socket: web.WebSocketResponse, asked: dict[str, Any], seen: Seen) -> None:
        subscription = asked.get("subscription", {})
        coin = subscription.get("coin")
        token = self._market.tokens.get(coin)
        if token is None or (coin in self.refused and subscription["type"] == "l4Book"):
            return await self._send(socket, "error", f"Invalid subscription: {json.dumps(subscription)}")
        await self._send(socket, "subscriptionResponse", asked)
        if subscription["type"] == "l4Book" and asked["method"] == "unsubscribe":
            seen.pop(coin, None)
        elif subscription["type"] == "l4Book":
            self.snapshots += 1
            self._catch_up()
            seen[coin] = _as_sent(token)
            await self._send(socket, "l4Book", {"Snapshot": self.snapshot(token)})
        return None

    def snapshot(self, token: SimToken) -> dict[str, Any]:
        levels = [[self._order(token, o) | {"user": o.owner} for o in token.book.side(side)] for side in ("bid", "ask")]
        return {"coin": token.name, **self._block(-1), "levels": levels}

    async def _publish(self, socket: web.WebSocketResponse, seen: Seen) -> None:
        while True:
            await asyncio.sleep(PUBLISH_EVERY)
            self._catch_up()
            await self._send(socket, "l2Book", {"coin": "BTC", "time": self._time(), "levels": [[], []]})
            for coin in list(seen):
                await self._publish_changes(socket, seen, coin)

    async def _publish_changes(self, socket: web.WebSocketResponse, seen: Seen, coin: str) -> None:
        token, sent = self._market.tokens.get(coin), seen.get(coin)
        if token is None or sent is None or sent.version == token.book.version:
            return
        seen[coin] = _as_sent(token)
        for update in self.updates(token, sent.orders):
            if self.lose_messages:
                self.lose_messages -= 1
            else:
                await self._send(socket, "l4Book", {"Updates": update})

    def updates(self, token: SimToken, before: dict[int, Order]) -> list[dict[str, Any]]:
        """The messages that take a client from `before` to the token's book."""
        changes = list(_changes(token, before))
        statuses = [self._status(token, change) for change in changes if change.status]
        diffs = [_diff(token, change) for change in changes]
        if not self.split:
            return [self._update(statuses, diffs)]
        return self._rng.sample([self._update(statuses, []), self._update([], diffs)], 2)  # in either order

    def _update(self, statuses: list[dict[str, Any]], diffs: list[dict[str, Any]]) -> dict[str, Any]:
        return {**self._block(), "order_statuses": statuses, "book_diffs": diffs}

    def _status(self, token: SimToken, change: _Change) -> dict[str, Any]:
        return {
            "time": "2026-01-01T00:00:00.0",
            "user": change.order.owner,
            "status": change.status,
            "order": self._order(token, change.order),
        }

    def _order(self, token: SimToken, order: Order) -> dict[str, Any]:
        return {"user": None, **info.order(token, order), "timestamp": self._time() - 5_000, **_PLAIN_ORDER}

    def _time(self) -> int:
        """Of the latest block that it has, in milliseconds."""
        return int(1000 * (self._clock.now() - self.lag))

    def _block(self, offset: int = 0) -> dict[str, int]:
        return {"time": self._time(), "height": int(self._clock.now() / BLOCK) + offset}

    async def _send(self, socket: web.WebSocketResponse, channel: str, data: object) -> None:
        if not self.silent:
            with suppress(ConnectionError):
                await socket.send_str(msgspec.json.encode({"channel": channel, "data": data}).decode())


def _as_sent(token: SimToken) -> _Sent:
    return _Sent(token.book.version, dict(token.book.orders))


def _changes(token: SimToken, before: dict[int, Order]) -> Iterator[_Change]:
    """The orders that have gone, and then those that are new or resized."""
    book = token.book
    for order in before.values():
        if order.oid not in book.orders:
            yield _Change(order, "canceled", "remove")
    for order in book.orders.values():
        old = before.get(order.oid)
        if old is None:
            yield _Change(order, "open", {"new": {"sz": book.size(order.lots)}})
        elif old != order:
            yield _Change(order, None, {"update": {"origSz": book.size(old.lots), "newSz": book.size(order.lots)}})


def _diff(token: SimToken, change: _Change) -> dict[str, Any]:
    order = change.order
    return {
        "user": order.owner,
        "oid": order.oid,
        "px": decimal(order.price),
        "coin": token.name,
        "raw_book_diff": change.diff,
    }
