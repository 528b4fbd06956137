"""The public API's sockets. Frames do not say which aggregation they are, so each layer has its own."""

import asyncio
import json
import math
from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from websockets.asyncio.client import ClientConnection

from sar_monitor.clock import Clock, at_most
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect.connection import Connection
from sar_monitor.hyperliquid.collect.dial import Silent
from sar_monitor.hyperliquid.collect.limits import SUBSCRIPTIONS, Budgets
from sar_monitor.hyperliquid.ingest import CONTEXTS, Ingest
from sar_monitor.market import Layer

TICK = 1.0
PING_AFTER, DEAD_AFTER = 7.0, 21.0  # seconds without any frame
FIRST_PATIENCE, MAX_PATIENCE = 8.0, 300.0  # how far a subscription may fall behind the rest of its socket


def until_tick(now: float) -> float:
    """At least half a tick. Those who wait for it wake together, which is cheaper than waking apart."""
    return TICK / 2 + (TICK / 2 - now) % TICK


@dataclass
class _Subscription:
    sent: float
    patience: float = FIRST_PATIENCE


class Stream(Connection):
    """Data shows that a subscription works. Acknowledgements are sometimes lost, so they are not used."""

    silent_after: float  # seconds of nothing but pongs

    def __init__(self, name: str, url: str, clock: Clock, ingest: Ingest, budgets: Budgets) -> None:
        super().__init__(name, url, clock, ingest)
        self._budgets = budgets
        self._active: dict[str, _Subscription] = {}
        self._held = 0  # of the address's subscriptions
        self._admitted_at = self._subscribed_at = self._pinged_at = 0.0
        self._worked = False

    @abstractmethod
    def wanted(self) -> Collection[str]: ...

    @abstractmethod
    def subscription(self, key: str) -> dict[str, Any]: ...

    def data_at(self, key: str) -> float:
        return self.ingest.health.last_data.get(self.name, 0.0)

    async def admitted(self) -> None:
        while not self.wanted():
            await asyncio.sleep(TICK)
        await self._budgets.admit_connection()
        self._admitted_at, self._worked = self.clock.now(), False

    def closed(self, *, abruptly: bool) -> None:
        # This is how the exchange answers a coin that it does not know.
        if abruptly and self.clock.now() - self._subscribed_at < 2 * TICK:
            for dex in {wire.dex_of(key) for key in self._active} & self.ingest.listings.keys():
                self.ingest.listings[dex].doubted = True
        self._budgets.refused |= not self._worked
        self._active = {}
        self._hold(0)

    async def tend(self, socket: ClientConnection) -> None:
        plan, checked = None, 0.0
        while self._active or self.wanted():
            self._hold(len(self._active))  # a tick after an unsubscribe, the exchange has surely seen it
            if plan is not self.ingest.plan and await self._reconcile(socket):
                plan = self.ingest.plan
            latest = self.ingest.health.last_data.get(self.name, 0.0)
            if not self._worked and latest >= self._admitted_at:
                self._worked, self._budgets.refused = True, False
            # By then, the rest of the burst that brought `latest` is in.
            await asyncio.sleep(until_tick(self.clock.now()))
            await self._check_alive(socket)
            if latest != checked:
                await self._renew_stalled(socket, checked := latest)

    async def _reconcile(self, socket: ClientConnection) -> bool:
        """Bring the subscriptions into line with the plan, and say whether they now are."""
        plan, wanted = self.ingest.plan, self.wanted()
        for key in self._active.keys() - wanted:
            del self._active[key]
            await self._send(socket, "unsubscribe", key)
        for key in [key for key in wanted if key not in self._active]:
            if self._budgets.subscriptions >= SUBSCRIPTIONS or plan is not self.ingest.plan:
                return False
            self._hold(self._held + 1)
            await self._subscribe(socket, key, FIRST_PATIENCE)
            if len(self._active) == 1:  # a server that accepts and then closes must not cost the whole budget
                await at_most(TICK, self.answered.wait())
        return plan is self.ingest.plan

    async def _check_alive(self, socket: ClientConnection) -> None:
        now = self.clock.now()
        if now - self.heard_at > DEAD_AFTER:
            raise Silent("no frames")
        if now - max(self.ingest.health.last_data.get(self.name, 0.0), self._subscribed_at) > self.silent_after:
            raise Silent("no data")
        if now - max(self.heard_at, self._pinged_at) > PING_AFTER:
            self._pinged_at = now
            await self._send(socket, "ping")

    async def _renew_stalled(self, socket: ClientConnection, latest: float) -> None:
        for key, subscription in list(self._active.items()):
            data_at = self.data_at(key)
            if data_at > subscription.sent + FIRST_PATIENCE:
                subscription.patience = FIRST_PATIENCE
            if latest - max(data_at, subscription.sent) > subscription.patience and key in self.wanted():
                event = "subscription stalled; renewing it"
                self.ingest.health.log.warning((self.name, event), latest, event, socket=self.name, token=key)
                await self._send(socket, "unsubscribe", key)
                await self._subscribe(socket, key, min(2 * subscription.patience, MAX_PATIENCE))

    async def _subscribe(self, socket: ClientConnection, key: str, patience: float) -> None:
        await self._send(socket, "subscribe", key)
        self._subscribed_at = self.clock.now()
        self._active[key] = _Subscription(self._subscribed_at, patience)

    async def _send(self, socket: ClientConnection, method: str, key: str | None = None) -> None:
        await self._budgets.messages.spend()
        message = {"method": method} | ({} if key is None else {"subscription": self.subscription(key)})
        async with asyncio.timeout(DEAD_AFTER):
            await socket.send(json.dumps(message))

    def _hold(self, count: int) -> None:
        self._budgets.subscriptions += count - self._held
        self._held = count


class BookStream(Stream):
    silent_after = 24.0  # real gaps reach 20 s

    @cached_property
    def _layer(self) -> Layer:
        return Layer(self.name)

    def wanted(self) -> Collection[str]:
        return [name for name, layers in self.ingest.plan.layers.items() if self._layer in layers]

    def subscription(self, key: str) -> dict[str, Any]:
        return wire.book_subscription(key, self._layer.figures)

    def data_at(self, key: str) -> float:
        token = self.ingest.tokens.get(key)
        return book.received if token and (book := token.books.get(self._layer)) else 0.0


class ContextStream(Stream):
    silent_after = 50.0  # three pushes, while REST stands in

    def wanted(self) -> Collection[str]:
        return [CONTEXTS] if self.ingest.tokens else []

    def subscription(self, key: str) -> dict[str, Any]:
        return {"type": "allDexsAssetCtxs"}


class TradeStream(Stream):
    silent_after = math.inf  # trades need not happen

    def wanted(self) -> Collection[str]:
        return self.ingest.plan.trades

    def subscription(self, key: str) -> dict[str, Any]:
        return {"type": "trades", "coin": key}

    def data_at(self, key: str) -> float:
        """The old trades that open every subscription are the only sign that it works."""
        return math.inf if self.ingest.trades_at.get(key, 0.0) >= self._active[key].sent else 0.0
