"""The live collectors: every socket and poll that keeps the market's state fresh."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial

from sar_monitor.clock import Clock
from sar_monitor.config import ExchangeSettings, PortfolioSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect import leaderboard, limits, rest, sampling, tracking
from sar_monitor.hyperliquid.collect.limits import Backoff, Budgets, Use
from sar_monitor.hyperliquid.collect.listings import Listings
from sar_monitor.hyperliquid.collect.node import NodeConnection
from sar_monitor.hyperliquid.collect.planner import Planner
from sar_monitor.hyperliquid.collect.polling import keep_polling
from sar_monitor.hyperliquid.collect.portfolios import PortfolioPoller
from sar_monitor.hyperliquid.collect.rest import InfoClient
from sar_monitor.hyperliquid.collect.stream import TICK, Shared, Stream
from sar_monitor.hyperliquid.collect.streams import BookStream, ContextStream, TradeStream
from sar_monitor.hyperliquid.ingest import BOOKS, Ingest
from sar_monitor.hyperliquid.ingest.wallets import POSITIONS, SPOT

FUND_EVERY, STATUS_EVERY = 60.0, 20.0


class Feed:
    def __init__(self, settings: ExchangeSettings, clock: Clock, band: float = 0.01) -> None:
        self.ingest = Ingest(settings, band)
        self.market, self.health = self.ingest.market, self.ingest.health
        self.planner = Planner(self.ingest, trades=settings.sampling.enabled)
        self._settings, self._clock, self._budgets = settings, clock, Budgets(clock)
        self._shared = Shared(settings, clock, self.ingest, self.planner, self._budgets)
        self._streams: list[Stream] = [BookStream(self._shared), ContextStream(self._shared)]
        if settings.sampling.enabled:
            self._streams.append(TradeStream(self._shared))
        url = settings.node_url
        self._node = NodeConnection(url.get_secret_value(), settings.node_resync, clock, self.ingest) if url else None
        self._portfolios = PortfolioPoller(self.ingest, clock)

    def follow(self, portfolios: Sequence[PortfolioSettings]) -> None:
        """Poll these from now on, in place of any others."""
        self._portfolios.follow(portfolios)
        self.planner.trades = self._settings.sampling.enabled or bool(portfolios)

    def budgets(self) -> dict[str, Use]:
        """What is used of each of the exchange's limits, and that limit."""
        budgets = self._budgets
        connections = sum(self.health.connected[stream.name] for stream in self._streams)
        return {
            "rest_weight": Use(budgets.rest_weight.used, budgets.rest_weight.limit),
            "new_connections": Use(budgets.new_connections.used, budgets.new_connections.limit),
            "messages": Use(budgets.messages.used, budgets.messages.limit),
            "subscriptions": Use(budgets.subscriptions, limits.SUBSCRIPTIONS),
            "connections": Use(connections, limits.CONNECTIONS),
        }

    async def run(self) -> None:
        """Until cancelled. Raises `PlanError` at the start if the exchange cannot give what the settings ask."""
        async with rest.open_session() as http, asyncio.TaskGroup() as tasks:
            info = InfoClient(http, self._settings.info_url, self._clock, self._budgets.rest_weight, self.health)
            listings = Listings(self._shared, partial(self._fetch, info))
            listings.start(tasks)
            await listings.make_first_plan()
            for stream in self._streams:
                tasks.create_task(stream.run())
            tasks.create_task(self._replan_once_books_are_in())
            tasks.create_task(self._ask_status_in_outages(info))
            tasks.create_task(tracking.follow_backstops(self.ingest, partial(self._fetch, info)))
            tasks.create_task(self._follow_portfolios(tasks, info))
            if wire.MAIN in self.market:
                tasks.create_task(self._follow_fund(info))
            if self._node:
                tasks.create_task(self._node.run())
            if self._settings.sampling.enabled:
                self._start_sampling(tasks, info)

    async def _replan_once_books_are_in(self) -> None:
        """Only books show which tokens need their finer layers most."""
        while not any(token.books for token in self.ingest.tokens.values()):
            await asyncio.sleep(TICK)
        await asyncio.sleep(TICK)
        self.planner.replan(self._clock.now())

    async def _follow_portfolios(self, tasks: asyncio.TaskGroup, info: InfoClient) -> None:
        async def ask(request: dict[str, str]) -> bytes | None:
            """Positions wait for nothing else. Orders leave room for open interest, as sampling does."""
            is_positions = request["type"] in (POSITIONS, SPOT)
            return await info.ask(request, leaving=0 if is_positions else sampling.headroom_for(len(self.market)))

        await self._portfolios.has_any.wait()
        if not self._settings.sampling.enabled:  # trades also show when a portfolio has changed
            self._streams.append(TradeStream(self._shared))
            self.planner.replan(self._clock.now())
            tasks.create_task(self._streams[-1].run())
        await self._portfolios.run(ask)

    def _start_sampling(self, tasks: asyncio.TaskGroup, info: InfoClient) -> None:
        async def fetch(request: dict[str, str]) -> bool:
            return await self._fetch(info, request, leaving=sampling.headroom_for(len(self.market)))

        def paced(every: Callable[..., float]) -> float:
            upheaval = sampling.in_upheaval(self.ingest.makers, self._clock.now())
            taken = self._portfolios.spent.used
            return every(self._budgets.rest_weight, len(self.market), upheaval=upheaval, portfolios=taken)

        orders_every, positions_every = partial(paced, sampling.orders_every), partial(paced, sampling.positions_every)
        next_maker = partial(sampling.next_request, self.ingest.makers)
        next_trader = partial(tracking.next_request, self.ingest.traders)
        tasks.create_task(keep_polling(next_maker, orders_every, self._clock, fetch))
        tasks.create_task(keep_polling(next_trader, positions_every, self._clock, fetch))
        url = leaderboard.url_of(self._settings)
        if url:
            tasks.create_task(leaderboard.follow(url, self.ingest.traders))

    async def _fetch(self, info: InfoClient, request: dict[str, str], leaving: int = 0) -> bool:
        body = await info.ask(request, leaving=leaving)
        return body is not None and self.ingest.take(request, body, self._clock.now())

    async def _ask_status_in_outages(self, info: InfoClient) -> None:
        """So that `MonitorBlind` can say whether the exchange is down for maintenance."""
        while True:
            await asyncio.sleep(STATUS_EVERY)
            oldest = min(self.health.last_data.get(BOOKS, 0.0), *(dex.contexts_at for dex in self.market.values()))
            if self._clock.now() - oldest > self._settings.stale_after:
                await self._fetch(info, {"type": "exchangeStatus"})

    async def _follow_fund(self, info: InfoClient) -> None:
        backoff = Backoff(4.0, FUND_EVERY)
        while True:
            if await self._fetch(info, {"type": "vaultDetails", "vaultAddress": wire.HLP}):
                backoff.reset()
                await asyncio.sleep(FUND_EVERY)
            else:
                await asyncio.sleep(backoff.take())
