"""The live collectors: every socket and poll that keeps the market's state fresh."""

import asyncio
from functools import partial

from sar_monitor.clock import Clock
from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect import limits, rest, sampling
from sar_monitor.hyperliquid.collect.limits import Backoff, Budgets
from sar_monitor.hyperliquid.collect.node import NodeConnection
from sar_monitor.hyperliquid.collect.plan import PlanError, refusals
from sar_monitor.hyperliquid.collect.rest import InfoClient
from sar_monitor.hyperliquid.collect.streams import BookStream, ContextStream, Stream, TradeStream, until_tick
from sar_monitor.hyperliquid.ingest import CONTEXTS, TRADES, Ingest
from sar_monitor.hyperliquid.ingest.listing import Listing
from sar_monitor.logs import log
from sar_monitor.market import Layer
from sar_monitor.text import closest

LISTING_EVERY = FUND_EVERY = 60.0
REST_TAKES_OVER_AT = 0.6  # of `stale_after`: after the socket's 15-second push is late, and in time to retry
SETTLED_AFTER = 30.0  # from then on, a fault in the settings is logged rather than end a working monitor


class Feed:
    def __init__(self, settings: ExchangeSettings, clock: Clock, band: float = 0.01) -> None:
        self.ingest = Ingest(settings, band)
        self.market, self.health = self.ingest.market, self.ingest.health
        self._settings, self._clock, self._budgets = settings, clock, Budgets(clock)
        self._first_listed: float | None = None
        shared = (settings.ws_url, clock, self.ingest, self._budgets)
        # Coarse layers come first: when messages are short, they are the ones that price a token.
        self._streams: list[Stream] = [BookStream(layer.value, *shared) for layer in reversed(Layer)]
        self._streams.append(ContextStream(CONTEXTS, *shared))
        if settings.sampling.enabled:
            self._streams.append(TradeStream(TRADES, *shared))
        url = settings.node_url
        self._node = NodeConnection(url.get_secret_value(), settings.node_resync, clock, self.ingest) if url else None

    def budgets(self) -> dict[str, tuple[int, int]]:
        """What is used of each of the exchange's limits, and that limit."""
        per_minute = {name: getattr(self._budgets, name) for name in ("rest_weight", "new_connections", "messages")}
        return {name: (budget.used, budget.limit) for name, budget in per_minute.items()} | {
            "subscriptions": (self._budgets.subscriptions, limits.SUBSCRIPTIONS),
            "connections": (sum(self.health.connected[stream.name] for stream in self._streams), limits.CONNECTIONS),
        }

    async def run(self) -> None:
        """Until cancelled. Raises `PlanError` at the start if the exchange cannot give what the settings ask."""
        async with rest.open_session() as http, asyncio.TaskGroup() as tasks:
            info = InfoClient(http, self._settings.info_url, self._clock, self._budgets.rest_weight, self.health)
            # A plan made from every dex's list needs no changing, but one dex that hangs must not hold up the rest.
            listings = self.ingest.listings.values()
            first = [tasks.create_task(self._fetch_listing(info, listing)) for listing in listings]
            await asyncio.wait(first, timeout=2)
            self._check_settings()
            for listing, fetch in zip(listings, first, strict=True):
                tasks.create_task(self._follow_listing(info, listing, fetch))
            for stream in self._streams:
                tasks.create_task(stream.run())
            if wire.MAIN in self.market:
                tasks.create_task(self._follow_fund(info))
            if self._node:
                tasks.create_task(self._node.run())
            if self._settings.sampling.enabled:
                self._start_sampling(tasks, info)

    def _start_sampling(self, tasks: asyncio.TaskGroup, info: InfoClient) -> None:
        fetch = partial(self._fetch, info, leaving=sampling.reserve_for(len(self.market)))
        every = sampling.orders_every(self._budgets.rest_weight, len(self.market))
        tasks.create_task(sampling.poll("openOrders", self.ingest.makers, every, self._clock, fetch))
        tasks.create_task(
            sampling.poll("clearinghouseState", self.ingest.traders, sampling.POSITIONS_EVERY, self._clock, fetch)
        )

    async def _fetch(self, info: InfoClient, request: dict[str, str], leaving: int = 0) -> bool:
        body = await info.ask(request, leaving=leaving)
        return body is not None and self.ingest.take(request, body, self._clock.now())

    async def _fetch_listing(self, info: InfoClient, listing: Listing) -> bool:
        return await self._fetch(info, wire.on_dex(listing.dex.name, type="metaAndAssetCtxs"))

    async def _follow_listing(self, info: InfoClient, listing: Listing, first: asyncio.Task[bool]) -> None:
        backoff = Backoff(1.0, 15.0)
        exists, checked = listing.dex.name == wire.MAIN, listing.dex.listed
        fetched = await first
        while True:
            if fetched:
                backoff.reset()
                if not checked:
                    self._check_settings()
                exists = checked = True
                await self._listing_due(listing)
            else:
                exists = exists or await self._check_dex(info, listing.dex.name)
                await asyncio.sleep(backoff.take())
            fetched = await self._fetch_listing(info, listing)

    async def _listing_due(self, listing: Listing) -> None:
        refresh, patience = self._clock.now() + LISTING_EVERY, REST_TAKES_OVER_AT * self._settings.stale_after
        await asyncio.sleep(min(3.0, patience))
        while not listing.doubted:
            if (left := min(refresh, listing.contexts_at + patience) - self._clock.now()) < 0.01:
                return
            await asyncio.sleep(min(until_tick(self._clock.now()), left))

    async def _check_dex(self, info: InfoClient, name: str) -> bool:
        """Whether the question is settled. An unknown dex and a failing one get the same 500, so `perpDexs` decides."""
        try:
            dexes = wire.decode(wire.DEXES, await info.ask({"type": "perpDexs"}) or b"")
        except wire.Dropped:
            return False
        names = [dex.name if dex else wire.MAIN for dex in dexes]
        if name not in names:
            fix = f"did you mean {guess}?" if (guess := closest(name, names)) else f"there are {', '.join(names)}"
            self._refuse([f"exchange.dexes: there is no dex {name}; {fix}"])
        return True

    def _check_settings(self) -> None:
        universes = {name: each.names for name, each in self.ingest.listings.items() if each.dex.listed}
        if not universes:
            return
        self._first_listed = self._first_listed or self._clock.now()
        self._refuse(refusals(self._settings, universes, len(self.ingest.tokens)))
        known = {name for names in universes.values() for name in names}
        for name in set(self._settings.include) & known - self.ingest.tokens.keys():
            log.warning("an included token is delisted or excluded", token=name)
        for name in self._settings.exclude:
            if name not in known and wire.dex_of(name) in universes:
                log.warning("an excluded token is not listed", token=name, closest=closest(name, known))

    def _refuse(self, problems: list[str]) -> None:
        if problems and (self._first_listed is None or self._clock.now() - self._first_listed < SETTLED_AFTER):
            raise PlanError("\n".join(problems))
        for problem in problems:
            log.error("the settings do not fit the exchange", problem=problem)

    async def _follow_fund(self, info: InfoClient) -> None:
        backoff = Backoff(4.0, FUND_EVERY)
        while True:
            if await self._fetch(info, {"type": "vaultDetails", "vaultAddress": wire.HLP}):
                backoff.reset()
                await asyncio.sleep(FUND_EVERY)
            else:
                await asyncio.sleep(backoff.take())
