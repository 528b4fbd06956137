"""Keeps history, and teaches it to the monitor: as soon as it can be read, and again if the clock was wrong."""

import asyncio
import heapq
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from sar_monitor.alerts import portfolios
from sar_monitor.clock import Clock, at_most
from sar_monitor.config import Settings
from sar_monitor.daemon.steps import Steps
from sar_monitor.facts import PortfolioSample, Sample
from sar_monitor.logs import log
from sar_monitor.monitor import Monitor, Step, retune, track
from sar_monitor.regime import STORED_EVERY, USUAL_MEMORY, RegimeTracker, memory_of
from sar_monitor.storage import Database, Store

RETRY_EVERY = 10.0
FIRST_READ = 15.0  # seconds for which the first evaluation waits for history


class History:
    """Stored samples are in system time, and the monitor's are in steady time."""

    def __init__(self, store: Store, monitor: Monitor, clock: Clock) -> None:
        self._store, self._monitor, self._clock = store, monitor, clock
        self._steps = Steps(self._now(), clock.offset())
        self._known_since = self._now()  # the steady time of the monitor's oldest sample
        self._must_learn = False  # even if the database goes back no further than the monitor does
        self._latest: deque[Sample] = deque(maxlen=64)  # in steady time; enough for all that comes during a read
        self._due, self._tried = asyncio.Event(), asyncio.Event()
        store.on_found.append(lambda _: self._due.set())

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            await self._due.wait()
            self._due.clear()
            is_done = await self._learn()
            self._tried.set()
            if not is_done:
                await asyncio.sleep(RETRY_EVERY)
                self._due.set()

    async def first_read(self) -> None:
        """Wait for the history, if there is a database to read it from."""
        if self._store.was_found:
            await at_most(FIRST_READ, self._tried.wait())

    async def recall_for(self, settings: Settings) -> dict[str, RegimeTracker]:
        """A memory that fits new settings. If history cannot be read soon it is empty, and is learnt later."""
        with suppress(TimeoutError):
            async with asyncio.timeout(FIRST_READ):
                if trackers := await self._recall(settings, only_if_longer=False):
                    return trackers
        self._must_learn = True
        self._due.set()
        return {}

    def keep(self, step: Step, wall: float) -> None:
        """Queue an evaluation's rows for the database."""
        extremes = step.extremes
        offset = self._steps.offset
        if redating := self._steps.take(self._now(), self._clock.offset(), self._store.newest_found):
            seconds = round(self._steps.offset - offset)
            log.warning("the system clock was stepped", seconds=seconds, history_redated=bool(redating.by))
            self._store.redate(redating)
            extremes = [x if x.time == wall else replace(x, time=x.time + redating.by) for x in extremes]
            if redating.by:
                self._monitor.alerts.redate(*redating)
                self._must_learn = True
                self._due.set()
        for sample in step.history:
            self._store.add(sample)
            self._latest.append(replace(sample, time=sample.time - self._steps.offset))
        self._store.add_extremes(extremes)
        self._store.add_incidents(step.incidents)
        self._store.add_portfolios(step.portfolio_history)

    def finish(self) -> None:
        self._store.add_extremes(self._monitor.extremes.unfinished())

    def _now(self) -> float:
        """Steady time."""
        return self._clock.wall() - self._clock.offset()

    async def _learn(self) -> bool:
        """False if it must be tried again."""
        must_learn, self._must_learn = self._must_learn, False
        if must_learn:
            await at_most(FIRST_READ, self._store.flush())  # so that rows are redated
        trackers = await self._recall(self._monitor.settings, only_if_longer=not must_learn)
        if trackers is None or not retune(trackers, self._monitor.settings):
            self._must_learn |= must_learn
            return False
        self._monitor.learn(trackers)
        return await self._learn_portfolios()

    def learn_again(self) -> None:
        """For a portfolio that a reload has added, which may have a past."""
        self._due.set()

    async def _learn_portfolios(self) -> bool:
        names = [portfolio.name for portfolio in self._monitor.settings.portfolios]
        offset = self._steps.offset
        wall = self._now() + offset

        def read(database: Database) -> list[PortfolioSample]:
            week = wall - portfolios.MEMORY, wall, portfolios.READ_EVERY
            return [each for name in names for each in database.portfolio_history(name, *week)]

        stored = await self._store.read(read) if names else []
        if stored is None or offset != self._steps.offset:
            return False
        self._monitor.usual_costs.learn(replace(each, time=each.time - offset) for each in stored)
        return True

    async def _recall(self, settings: Settings, *, only_if_longer: bool) -> dict[str, RegimeTracker] | None:
        """What is stored, what waits to be, and what comes during the read. None on a fault."""
        offset, unwritten = self._steps.offset, self._store.unwritten_samples()
        wall, known_since = self._now() + offset, self._known_since + offset

        def steady(sample: Sample) -> Sample:
            return replace(sample, time=sample.time - offset)

        def read(database: Database) -> tuple[float, dict[str, RegimeTracker]]:
            oldest, _ = database.span(wall - USUAL_MEMORY, wall) or (wall, wall)
            if only_if_longer and oldest >= known_since - 0.001:
                return known_since, {}
            return oldest, track(settings, map(steady, _recalled(database, unwritten, settings, wall)))

        found = await self._store.read(read)
        if found is None or offset != self._steps.offset:
            return None
        oldest, trackers = found
        for sample in self._latest:
            if sample.time > wall - offset and sample.dex in trackers:
                trackers[sample.dex].recall(sample)
        self._known_since = oldest - offset
        return trackers


def _recalled(database: Database, unwritten: list[Sample], settings: Settings, wall: float) -> Iterator[Sample]:
    """In order of time: every minute that the measures need whole, and one an hour of the weeks before."""
    recent = wall - memory_of(settings)
    stored = chain(database.samples(wall - USUAL_MEMORY, recent, step=3_600), database.samples(recent, wall))
    held = {(each.dex, each.time): each for each in unwritten if each.time <= wall + STORED_EVERY}
    others = (each for each in stored if (each.dex, each.time) not in held)
    return heapq.merge(others, held.values(), key=lambda each: each.time)
