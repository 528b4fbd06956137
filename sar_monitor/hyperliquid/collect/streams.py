"""The three public sockets. When the address is short of room, books come first, then open interest, then trades."""

import asyncio
import math

from websockets.asyncio.client import ClientConnection

from sar_monitor.hyperliquid.collect.answers import Subscription
from sar_monitor.hyperliquid.collect.dial import Silent
from sar_monitor.hyperliquid.collect.stream import TICK, Shared, Stream
from sar_monitor.hyperliquid.health import NO_ROOM
from sar_monitor.hyperliquid.ingest import BOOKS, CONTEXTS, TRADES
from sar_monitor.market import Layer

KEPT_FOR_BOOKS = 8  # of a minute's new connections


class BookStream(Stream):
    """Every layer of every token. Only on one socket do a token's layers come with one time."""

    silent_after = 24.0  # real gaps reach 20 s

    def __init__(self, shared: Shared) -> None:
        super().__init__(BOOKS, shared)
        self._answered_by: dict[str, int] = {}  # the count of a coin's frames that will show it answered

    def wanted(self) -> list[Subscription]:
        planned = self.planner.plan.layers.items()
        wanted = [Subscription("l2Book", coin, layer) for coin, layers in planned for layer in reversed(layers)]
        return sorted(wanted, key=lambda each: (not self.is_essential(each), each.layer is Layer.RAW))

    def is_essential(self, subscription: Subscription) -> bool:
        return subscription.layer in (Layer.TWO, Layer.THREE)  # the least that prices a token

    async def admitted(self) -> None:
        while not self.wanted():
            await asyncio.sleep(TICK / 4)
        await self.budgets.new_connections.spend()

    def reconciled(self) -> None:
        books = self.budgets.books
        books.served, books.refusals, books.crowded = True, 0, False

    async def refused(self, socket: ClientConnection) -> None:
        """Trades make room first. After that, finer layers do, for the tokens that cannot be priced."""
        books, health = self.budgets.books, self.ingest.health
        books.crowded = True
        health.hindered(NO_ROOM, self.clock.now())
        absent = [each for each in self.wanted() if each not in self.active and each.coin not in self.suspects]
        lacking = sum(map(self.is_essential, absent))
        if not lacking:
            books.served, books.refusals = True, 0
        elif not health.connected.get(TRADES):
            await self.unsubscribe(socket, [each for each in self.active if not self.is_essential(each)][-lacking:])

    def closed(self, *, abruptly: bool) -> None:
        books = self.budgets.books
        books.served = False
        books.refusals = 0 if self.answered.is_set() else books.refusals + 1
        super().closed(abruptly=abruptly)
        self._answered_by = {}

    async def subscribe(self, socket: ClientConnection, subscription: Subscription, patience: float) -> None:
        coin = subscription.coin
        self._answered_by[coin] = max(self._answered_by.get(coin, 0), self.ingest.books.arrivals(coin)) + 1
        await super().subscribe(socket, subscription, patience)

    def has_answered(self, coin: str) -> bool:
        return self.ingest.books.arrivals(coin) >= self._answered_by.get(coin, 0)

    def latest(self) -> float:
        return super().latest() - self.ingest.books.lag.seconds

    def data_at(self, subscription: Subscription) -> float:
        token = self.ingest.tokens.get(subscription.coin)
        if token is None or subscription.layer is None:
            return 0.0
        if subscription.layer in token.excused:
            return max((book.received for book in token.books.values()), default=0.0)
        book = token.books.get(subscription.layer)
        return book.received if book else 0.0

    async def check_alive(self, socket: ClientConnection) -> None:
        lag = self.ingest.books.lag
        if lag.seconds > self.settings.stale_after and lag.measured_at >= self.opened_at:
            raise Silent("frames come late")
        await super().check_alive(socket)


class _Second(Stream):
    """A socket that connects only once the books have theirs, and closes if they cannot get one."""

    longest_wait = 60.0
    gives_way_after: int  # refusals of the books' socket

    async def admitted(self) -> None:
        while not self.budgets.books.served or self.should_give_way() or not self.wanted():
            await asyncio.sleep(TICK / 4)
        await self.budgets.new_connections.spend(leaving=KEPT_FOR_BOOKS)

    def should_give_way(self) -> bool:
        return self.budgets.books.refusals >= self.gives_way_after


class ContextStream(_Second):
    silent_after = 50.0  # three pushes, while REST stands in
    gives_way_after = 3

    def __init__(self, shared: Shared) -> None:
        super().__init__(CONTEXTS, shared)

    def wanted(self) -> list[Subscription]:
        return [Subscription("allDexsAssetCtxs")] if self.ingest.tokens else []


class TradeStream(_Second):
    silent_after = math.inf  # trades need not happen
    gives_way_after = 1

    def __init__(self, shared: Shared) -> None:
        super().__init__(TRADES, shared)

    def wanted(self) -> list[Subscription]:
        return [Subscription("trades", coin) for coin in self.planner.plan.trades]

    def should_give_way(self) -> bool:
        return super().should_give_way() or self.budgets.books.crowded

    def has_answered(self, coin: str) -> bool:
        """The old trades that open every subscription are the only sign that it works."""
        sent = self.active.get(Subscription("trades", coin))
        return sent is None or self.ingest.trades.heard_at.get(coin, 0.0) >= sent.time

    def data_at(self, subscription: Subscription) -> float:
        return math.inf if self.has_answered(subscription.coin) else 0.0
