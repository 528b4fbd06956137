"""Keeping every watched dex's token list and caps fresh, and finding new dexes when the settings ask for all."""

import asyncio
import math

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect.limits import Backoff
from sar_monitor.hyperliquid.collect.polling import Fetch
from sar_monitor.hyperliquid.collect.refusals import PlanError, refusals
from sar_monitor.hyperliquid.collect.stream import TICK, Shared, until_tick
from sar_monitor.hyperliquid.ingest.listing import Listing
from sar_monitor.logs import log
from sar_monitor.text import closest

LISTING_EVERY = 60.0
SURVEY_EVERY = 600.0  # of caps on open interest, and of the dexes that have nothing to watch
START_WITHIN = 2.0  # a plan made from every list needs no changing, but one dex that hangs must not hold up the rest
REST_TAKES_OVER_AT = 0.6  # of `stale_after`: after the socket's 15-second push is late, and in time to retry
SETTLED_AFTER = 30.0  # from then on, a fault in the settings is logged rather than end a working monitor


class Listings:
    def __init__(self, shared: Shared, fetch: Fetch) -> None:
        self._settings, self._clock, self._ingest = shared.settings, shared.clock, shared.ingest
        self._planner, self._fetch = shared.planner, fetch
        self._followed: set[str] = set()
        self._first_listed: float | None = None
        self._surveyed = self._planning = False

    def start(self, tasks: asyncio.TaskGroup) -> None:
        """The tasks, like `make_first_plan`, raise `PlanError` if the exchange cannot give what the settings ask."""
        self._follow_new_dexes(tasks)
        if self._settings.every_dex or self._ingest.market.keys() - {wire.MAIN}:
            tasks.create_task(self._keep_surveying())
        if self._settings.every_dex:
            tasks.create_task(self._keep_following_new_dexes(tasks))

    async def make_first_plan(self) -> None:
        deadline = self._clock.now() + START_WITHIN
        while self._clock.now() < deadline and not self._has_every_list():
            await asyncio.sleep(0.02)
        self._check_settings()
        self._planner.replan(self._clock.now())
        self._planning = True

    def _has_every_list(self) -> bool:
        knows_the_dexes = self._surveyed or not self._settings.every_dex
        return knows_the_dexes and all(dex.listed for dex in self._ingest.market.values())

    async def _keep_following_new_dexes(self, tasks: asyncio.TaskGroup) -> None:
        while True:
            await asyncio.sleep(until_tick(self._clock.now()))
            self._follow_new_dexes(tasks)

    def _follow_new_dexes(self, tasks: asyncio.TaskGroup) -> None:
        for name in [name for name in self._ingest.listings if name not in self._followed]:
            self._followed.add(name)
            tasks.create_task(self._follow(name, self._ingest.listings[name]))

    async def _follow(self, name: str, listing: Listing) -> None:
        backoff = Backoff(1.0, 15.0)
        exists = name == wire.MAIN
        fetched = listing.dex.listed or await self._fetch_listing(name)
        while self._ingest.listings.get(name) is listing:
            if fetched:
                backoff.reset()
                exists = True
                await self._due(listing)
            else:
                exists = exists or await self._check_dex(name)
                await asyncio.sleep(backoff.take())
            fetched = await self._fetch_listing(name)
        self._followed.remove(name)

    async def _fetch_listing(self, name: str) -> bool:
        known = {dex.name for dex in self._ingest.market.values() if dex.listed}
        fetched = await self._fetch(wire.on_dex(name, type="metaAndAssetCtxs"))
        if fetched and self._planning and name in self._ingest.market:
            if name not in known:
                self._check_settings()
            self._planner.replan(self._clock.now())
        return fetched

    async def _due(self, listing: Listing) -> None:
        """Return when the list is old or doubted, or when the socket's open interest is late."""
        refresh = self._clock.now() + LISTING_EVERY
        patience = REST_TAKES_OVER_AT * self._settings.stale_after
        await asyncio.sleep(min(3.0, patience))
        while not listing.doubted:
            left = min(refresh, listing.dex.contexts_at + patience) - self._clock.now()
            if left < 0.01:
                return
            await asyncio.sleep(min(until_tick(self._clock.now()), left))

    async def _keep_surveying(self) -> None:
        backoff = Backoff(4 * TICK, SURVEY_EVERY / 10)
        while True:
            while not await self._fetch({"type": "perpDexs"}):
                await asyncio.sleep(backoff.take())
            backoff.reset()
            if self._settings.every_dex:
                unwatched = [name for name in self._ingest.dexes.names if name not in self._ingest.market]
                await asyncio.gather(*map(self._fetch_listing, unwatched))
            self._surveyed = True
            await asyncio.sleep(SURVEY_EVERY)

    async def _check_dex(self, name: str) -> bool:
        """Whether the question is settled. An unknown dex and a failing one get the same 500, so `perpDexs` decides."""
        if not await self._fetch({"type": "perpDexs"}):
            return False
        names = self._ingest.dexes.names
        if name not in names and not self._settings.every_dex:
            guess = closest(name, names)
            fix = f"did you mean {guess}?" if guess else f"there are {', '.join(names)}"
            self._refuse([f"exchange.dexes: there is no dex {name}; {fix}"])
        return True

    def _check_settings(self) -> None:
        universes = {name: each.names for name, each in self._ingest.listings.items() if each.dex.listed}
        if not universes:
            return
        self._first_listed = self._first_listed or self._clock.now()
        self._refuse(refusals(self._settings, universes, len(self._ingest.tokens)))
        known = {name for names in universes.values() for name in names}
        for name in set(self._settings.include) & known - self._ingest.tokens.keys():
            log.warning("an included token is delisted or excluded", token=name)
        for name in self._settings.exclude:
            if name not in known and wire.dex_of(name) in universes:
                log.warning("an excluded token is not listed", token=name, closest=closest(name, known))

    def _refuse(self, problems: list[str]) -> None:
        age = self._clock.now() - (self._first_listed or math.inf)
        if problems and age < SETTLED_AFTER:
            raise PlanError("\n".join(problems))
        for problem in problems:
            log.error("the settings do not fit the exchange", problem=problem)
