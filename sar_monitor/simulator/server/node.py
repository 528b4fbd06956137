"""A simulated node's order book server, as Hyperliquid's own or as the fork that sends diffs and statuses apart."""

import asyncio
import json
import random
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from aiohttp import web

from sar_monitor.clock import Clock
from sar_monitor.simulator import info
from sar_monitor.simulator.market import SimMarket
from sar_monitor.simulator.market.book import Order, decimal
from sar_monitor.simulator.market.token import SimToken

BLOCK = 0.07
PUBLISH_EVERY = 0.5

Seen = dict[str, tuple[int, dict[int, Order]]]  # each subscribed book's version and orders, as last sent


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
        if (token := self._market.tokens.get(coin)) is None or (
            coin in self.refused and subscription["type"] == "l4Book"
        ):
            return await self._send(socket, "error", f"Invalid subscription: {json.dumps(subscription)}")
        await self._send(socket, "subscriptionResponse", asked)
        if subscription["type"] == "l4Book" and asked["method"] == "unsubscribe":
            seen.pop(coin, None)
        elif subscription["type"] == "l4Book":
            self.snapshots += 1
            self._catch_up()
            seen[coin] = token.book.version, dict(token.book.orders)
            await self._send(socket, "l4Book", {"Snapshot": self.snapshot(token)})
        return None

    def snapshot(self, token: SimToken) -> dict[str, Any]:
        levels = [[self._order(token, o) | {"user": o.owner} for o in token.book.side(side)] for side in ("bid", "ask")]
        return {"coin": token.name, **self._block(-1), "levels": levels}

    async def _publish(self, socket: web.WebSocketResponse, seen: Seen) -> None:
        while True:
            await asyncio.sleep(PUBLISH_EVERY)
            self._catch_up()
            await self._send(socket, "l2Book", {"coin": "BTC", "time": self._block()["time"], "levels": [[], []]})
            for coin in list(seen):
                if (token := self._market.tokens.get(coin)) and coin in seen and seen[coin][0] != token.book.version:
                    before, seen[coin] = seen[coin][1], (token.book.version, dict(token.book.orders))
                    for update in self.updates(token, before):
                        if self.lose_messages:
                            self.lose_messages -= 1
                        else:
                            await self._send(socket, "l4Book", {"Updates": update})

    def updates(self, token: SimToken, before: dict[int, Order]) -> list[dict[str, Any]]:
        """The messages that take a client from `before` to the token's book."""
        now, statuses, diffs = token.book.orders, [], []
        changes: list[tuple[Order, str | None, Any]] = [
            (o, "canceled", "remove") for o in before.values() if o.oid not in now
        ]
        for order in now.values():
            size = token.book.size(order.lots)
            if order.oid not in before:
                changes.append((order, "open", {"new": {"sz": size}}))
            elif (old := before[order.oid]) != order:
                changes.append((order, None, {"update": {"origSz": token.book.size(old.lots), "newSz": size}}))
        for order, status, change in changes:
            if status:
                statuses.append(
                    {
                        "time": "2026-01-01T00:00:00.0",
                        "user": order.owner,
                        "status": status,
                        "order": self._order(token, order),
                    }
                )
            diffs.append(
                {
                    "user": order.owner,
                    "oid": order.oid,
                    "px": decimal(order.price),
                    "coin": token.name,
                    "raw_book_diff": change,
                }
            )
        parts = self._rng.sample([(statuses, []), ([], diffs)], 2) if self.split else [(statuses, diffs)]
        return [{**self._block(), "order_statuses": first, "book_diffs": second} for first, second in parts]

    def _order(self, token: SimToken, order: Order) -> dict[str, Any]:
        fixed = {"triggerCondition": "N/A", "isTrigger": False, "triggerPx": "0.0", "isPositionTpsl": False}
        placed = {"timestamp": self._block()["time"] - 5_000, "reduceOnly": False, "orderType": "Limit", "tif": "Alo"}
        return {"user": None, **info.order(token, order), **placed, **fixed, "cloid": None}

    def _block(self, offset: int = 0) -> dict[str, int]:
        return {"time": int(1000 * (self._clock.now() - self.lag)), "height": int(self._clock.now() / BLOCK) + offset}

    async def _send(self, socket: web.WebSocketResponse, channel: str, data: object) -> None:
        if not self.silent:
            with suppress(ConnectionError):
                await socket.send_str(json.dumps({"channel": channel, "data": data}))
