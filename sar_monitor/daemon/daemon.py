"""Wires the parts together. If one of them fails, the daemon fails, rather than run on and look healthy."""

import asyncio
import socket
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sar_monitor.alerts import Links
from sar_monitor.clock import Clock, at_most
from sar_monitor.config import Settings
from sar_monitor.daemon.hints import Hints
from sar_monitor.daemon.history import History
from sar_monitor.daemon.observer import Observer
from sar_monitor.daemon.reloading import Reloader
from sar_monitor.daemon.saving import DISK_PATIENCE, Saving
from sar_monitor.hyperliquid import Feed
from sar_monitor.monitor import Monitor, retune
from sar_monitor.notify import Dispatcher, Hooks
from sar_monitor.storage import Recorder, SilenceFollower, Store
from sar_monitor.web import RUNBOOK_PATH, Status, serve

FIRST_BOOKS = 5.0  # seconds that the feed has to connect before the first evaluation, if the interval is no shorter
LAST_DELIVERIES, LAST_WRITE = 1.5, 2.0  # seconds allowed on the way out


class Daemon:
    """The feed, the monitor, delivery, storage and the web server, running together."""

    def __init__(
        self,
        settings: Settings,
        clock: Clock,
        observer: Observer | None = None,
        *,
        read_settings: Callable[[], Settings] | None = None,
        dispatcher: Callable[[Clock, Hooks], Dispatcher] = Dispatcher,
        vet_folder: Callable[[Path], None] = lambda _: None,
    ) -> None:
        """`vet_folder` raises `StorageRefused` for a data folder that must not be used."""
        self._clock, self._observer = clock, observer or Observer()
        self._feed = Feed(settings.exchange, clock, settings.risk.band)
        self._feed.follow(settings.portfolios)
        self._store = Store(settings.storage, clock, vet_folder)
        self._monitor = Monitor(settings, clock.now())
        self._settings = settings  # as written: the monitor's have the command line's silences too
        self._silences = SilenceFollower(settings.storage.path, self._follow_silences)
        hooks = Hooks(
            standing=lambda: self._monitor.alerts.standing(clock.wall()),
            sighted=lambda: self.status.sighted,
            checkpoint=lambda: self._saving.checkpoint(),
            silenced=self._is_silenced,
            held=lambda: self._monitor.holdings.tokens,
            repeat=lambda rule: self._monitor.settings.alerts.rule(rule).repeat,
        )
        self._dispatcher = dispatcher(clock, hooks)
        self.status = Status(clock, self._feed, self._monitor, self._dispatcher, self._store)
        self._recorder = self.status.recorder = Recorder(settings, clock) if settings.storage.record else None
        self._feed.ingest.tap = self._recorder.received if self._recorder else None
        self._history = History(self._store, self._monitor, clock)
        self._saving: Saving = Saving(self._store, self._monitor, self._dispatcher, self._feed.ingest, clock)
        self._reloader = Reloader(settings, read_settings or (lambda: settings), self.status)
        self._hints, self._evaluate_now = Hints(self.status), asyncio.Event()

    async def run(self) -> None:
        """Until cancelled."""
        await self._store.open()
        try:
            await at_most(DISK_PATIENCE, self._silences.refresh())
            async with serve(self.status) as url:
                self._connect_receivers(url)
                self._saving.on_merged = partial(self._connect_receivers, url)
                self._observer.listening(url)
                await self._work(url)
        finally:
            self._saving.save_all()
            self._history.finish()
            closing = [part.close() for part in (self._store, self._recorder) if part]
            await at_most(LAST_WRITE, asyncio.gather(*closing))

    def reload(self) -> None:
        """Ask for the settings to be read again."""
        self._reloader.asked.set()

    async def _work(self, url: str) -> None:
        parts = self._feed, self._dispatcher, self._store, self._history, self._saving, self._silences, self._recorder
        async with asyncio.TaskGroup() as tasks:
            running = [tasks.create_task(part.run()) for part in parts if part]
            try:
                # History is read while the feed connects, since the first evaluation has to wait for both.
                first = self._clock.now() + min(FIRST_BOOKS, self._monitor.settings.interval)
                await self._history.first_read()
                running.append(tasks.create_task(self._reloader.run(partial(self._apply, url))))
                await self._keep_evaluating(first)
            except asyncio.CancelledError:
                # A notification that is cut off in flight would be sent twice.
                if not any(task.done() for task in running):
                    await at_most(LAST_DELIVERIES, self._dispatcher.drain())
                raise

    async def _apply(self, url: str, settings: Settings) -> None:
        """Follow reloaded settings."""
        trackers = self._monitor.trackers
        if not retune(trackers, settings):
            await self._saving.checkpoint()
            trackers = await self._history.recall_for(settings)
        if settings.interval != self._monitor.settings.interval:
            self._evaluate_now.set()
        if settings.portfolios != self._settings.portfolios:
            self._history.learn_again()
        self._settings = settings
        self._monitor.configure(self._silences.laid_over(settings), trackers)
        self._feed.ingest.dexes.set_band(settings.risk.band)
        self._feed.follow(settings.portfolios)
        self._connect_receivers(url)
        self._saving.soon()

    def _follow_silences(self) -> None:
        """Evaluate at once, so that what a silence held back does not wait for a long interval."""
        self._monitor.configure(self._silences.laid_over(self._settings), self._monitor.trackers)
        if self.status.evaluations:
            self._evaluate_now.set()

    def _is_silenced(self, rule: str, dex: str, token: str) -> bool:
        """As of the last evaluation. So when a silence ends, the news that it held back is queued first."""
        wall = self._clock.to_wall(self.status.report.time)
        return any(each.covers(rule, dex, token, wall) for each in self._monitor.settings.alerts.silences)

    def _connect_receivers(self, url: str) -> None:
        settings = self._monitor.settings
        url = (settings.http.external_url or url).rstrip("/")
        self._monitor.alerts.links = Links(settings.alerts.runbook_url or url + RUNBOOK_PATH, url)
        self._monitor.replica = f"on {socket.gethostname()} ({url})"
        self._dispatcher.configure(settings.receivers, url)

    async def _keep_evaluating(self, due: float) -> None:
        """From the time that is first `due`."""
        while True:
            await at_most(due - self._clock.now(), self._evaluate_now.wait())
            if self._evaluate_now.is_set():
                self._evaluate_now.clear()
                due = self._clock.now()
            self._evaluate()
            due += self._monitor.settings.interval
            if due < self._clock.now():  # after a pause, let the frames that queued up be read first
                due = self._clock.now() + min(1.0, self._monitor.settings.interval)

    def _evaluate(self) -> None:
        started = time.perf_counter()
        now, wall = self._clock.now(), self._clock.wall()
        step = self._monitor.step(self._feed.market, now, wall, self._feed.health.outage(now))
        if self._recorder:
            self._recorder.evaluated(now, wall, self._monitor.settings.interval)
        self.status.publish(step, time.perf_counter() - started)
        self._hints.give(step.report, now)
        self._observer.evaluated(step.report)
        for notification in step.notifications:
            self._observer.notified(notification)
        self._dispatcher.submit(step.notifications)
        self._history.keep(step, wall)
        self._saving.keep(step, now)
