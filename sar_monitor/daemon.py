"""Wires the parts together. If one of them fails, the daemon fails, rather than run on and look healthy."""

import asyncio
import math
import socket
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import msgspec

from sar_monitor import __version__
from sar_monitor.alerts import Links, Notification, Saved
from sar_monitor.clock import Clock, at_most
from sar_monitor.config import Settings, SettingsError
from sar_monitor.evaluation import Report
from sar_monitor.hyperliquid import REMEMBERED, Feed
from sar_monitor.hyperliquid.accounts import memory
from sar_monitor.logs import ThrottledLog, log
from sar_monitor.monitor import Monitor, Step, track
from sar_monitor.notify import Dispatcher, Hooks, Outbox
from sar_monitor.regime import USUAL_MEMORY, RegimeTracker, memory_of
from sar_monitor.storage import Database, Recorder, SilenceFollower, Store
from sar_monitor.text import closest
from sar_monitor.threads import on_own_thread
from sar_monitor.web import RUNBOOK_PATH, Status, serve

DISK_PATIENCE = 1.0  # a page waits no longer than this to be written down
READ_PATIENCE = 10.0  # for the settings and their secret files, on a reload
ACCOUNTS_SAVED_EVERY = 300.0
FIRST_BOOKS = 5.0  # seconds that the feed has to connect before the first evaluation, if the interval is no shorter
LAST_DELIVERIES, LAST_WRITE = 1.5, 2.0  # seconds allowed on the way out


class Observer:
    """Hears what the daemon does. This one writes the log."""

    def listening(self, url: str) -> None:
        log.info("listening", url=url, version=__version__)

    def evaluated(self, report: Report) -> None:
        log.debug("evaluated", priced={name: dex.priced for name, dex in report.dexes.items()})

    def notified(self, notification: Notification) -> None:
        write = log.warning if notification.firing else log.info
        write(
            f"alert {notification.status}",
            **notification.labels(),
            reason=notification.reason,
            **({} if notification.firing else {"ending": notification.alerts[0].ending}),
            alerts=len(notification.alerts),
            summary=notification.alerts[0].annotations["summary"],
        )


class _Paging(Saved):
    """Saved as one value, so that what receivers were told and what they are still owed can never disagree."""

    outboxes: dict[str, Outbox]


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
    ) -> None:
        self._clock, self._observer, self._log = clock, observer or Observer(), ThrottledLog(3_600)
        self._feed = Feed(settings.exchange, clock, settings.risk.band)
        self._store = Store(settings.storage, clock)
        self._monitor = Monitor(settings, clock.now())
        self._settings = settings  # as written: the monitor's have the command line's silences too
        self._silences = SilenceFollower(settings.storage.path, self._follow_silences)
        hooks = Hooks(
            standing=lambda: self._monitor.alerts.standing(clock.wall()),
            sighted=lambda: self.status.sighted,
            checkpoint=self._checkpoint,
            silenced=self._is_silenced,
        )
        self._dispatcher = dispatcher(clock, hooks)
        self._read_settings = read_settings or (lambda: settings)
        self._accounts_saved_at = clock.now()
        self._unsaved, self._reload, self._evaluate_now = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.status = Status(clock, self._feed, self._monitor, self._dispatcher, self._store)
        self._recorder = self.status.recorder = Recorder(settings, clock) if settings.storage.record else None
        self._feed.ingest.tap = self._recorder.received if self._recorder else None

    async def run(self) -> None:
        """Until cancelled."""
        saved = await self._store.open()
        try:
            self._restore(saved)
            await at_most(DISK_PATIENCE, self._silences.refresh())
            async with serve(self.status) as url:
                self._connect_receivers(self._monitor.settings, url)
                self._observer.listening(url)
                await self._work(url)
        finally:
            self._save()
            self._store.save("makers", self._feed.ingest.remember())
            self._save_accounts()
            self._store.add_extremes(self._monitor.extremes.unfinished())
            closing = [part.close() for part in (self._store, self._recorder) if part]
            await at_most(LAST_WRITE, asyncio.gather(*closing))

    def reload(self) -> None:
        """Ask for the settings to be read again."""
        self._reload.set()

    async def _work(self, url: str) -> None:
        async with asyncio.TaskGroup() as tasks:
            jobs = [self._feed.run(), self._dispatcher.run(), self._keep_saving(), self._silences.run()]
            if self._recorder:
                jobs.append(self._recorder.run())
            parts = [tasks.create_task(job) for job in jobs]
            try:
                # History is read while the feed connects, since the first evaluation has to wait for both.
                settings = self._settings
                first = self._clock.now() + min(FIRST_BOOKS, settings.interval)
                self._configure(settings, await self._recall(settings))
                parts.append(tasks.create_task(self._keep_reloading(url)))
                await self._keep_evaluating(first)
            except asyncio.CancelledError:
                # A notification that is cut off in flight would be sent twice.
                if not any(part.done() for part in parts):
                    await at_most(LAST_DELIVERIES, self._dispatcher.drain())
                raise

    def _restore(self, saved: dict[str, bytes]) -> None:
        """Carry on with the accounts, the alerts and the undelivered notifications of the last run."""
        if "makers" in saved and self._monitor.settings.exchange.sampling.enabled:
            self._feed.ingest.take(REMEMBERED, saved["makers"], self._clock.now())
        memory.recall(saved.get("accounts", b"{}"), self._feed.ingest.traders)
        try:
            paging = msgspec.json.decode(saved["paging"], type=_Paging) if "paging" in saved else _Paging({})
        except msgspec.DecodeError as error:
            log.error("the saved alert state is damaged; firing alerts will page again", error=str(error))
            return
        self._monitor.alerts.restore(paging, self._clock.now(), self._clock.wall())
        self._feed.ingest.dexes.expect(group.dex for group in paging.groups)
        self._dispatcher.outboxes = paging.outboxes

    async def _recall(self, settings: Settings) -> dict[str, RegimeTracker]:
        """Read history back: every minute that the measures need whole, and one an hour of the weeks before."""
        wall = self._clock.wall()
        ahead = wall - self._clock.to_wall(wall)  # history is in system time, and the measures are in steady time

        def read(database: Database) -> dict[str, RegimeTracker]:
            recent = wall - memory_of(settings)
            weeks = database.samples(wall - USUAL_MEMORY, recent, step=3_600)
            samples = chain(weeks, database.samples(recent, wall))
            return track(settings, (replace(sample, time=sample.time + ahead) for sample in samples))

        trackers = await self._store.read(read) if self._store.up else None
        return trackers or {}

    def _configure(self, settings: Settings, trackers: dict[str, RegimeTracker]) -> None:
        self._settings = settings
        self._monitor.configure(self._silences.laid_over(settings), trackers)

    def _follow_silences(self) -> None:
        """Evaluate at once, so that what a silence held back does not wait for a long interval."""
        self._configure(self._settings, self._monitor.trackers)
        if self.status.evaluations:
            self._evaluate_now.set()

    def _is_silenced(self, rule: str, dex: str, token: str) -> bool:
        """As of the last evaluation. So when a silence ends, the news that it held back is queued first."""
        wall = self._clock.to_wall(self.status.report.time)
        return any(each.covers(rule, dex, token, wall) for each in self._monitor.settings.alerts.silences)

    def _connect_receivers(self, settings: Settings, url: str) -> None:
        url = (settings.http.external_url or url).rstrip("/")
        self._monitor.alerts.links = Links(settings.alerts.runbook_url or url + RUNBOOK_PATH, url)
        self._monitor.replica = f"on {socket.gethostname()} ({url})"
        self._dispatcher.configure(settings.receivers, url)

    async def _keep_reloading(self, url: str) -> None:
        while True:
            await self._reload.wait()
            self._reload.clear()
            try:
                settings, waiting = self._settings.reloaded(await self._reread())
            except Exception as error:  # whatever a file does to the reader, it must not end a working monitor
                why = str(error) if isinstance(error, SettingsError) else type(error).__name__
                log.error("the settings were not reloaded; the old ones still run", error=why)
                self.status.reload_succeeded = False
                continue
            self._note_removed_receivers(settings)
            trackers = self._monitor.trackers
            if not all(tracker.retune(settings) for tracker in trackers.values()):
                await self._checkpoint()
                trackers = await self._recall(settings)
            if settings.interval != self._monitor.settings.interval:
                self._evaluate_now.set()
            self._configure(settings, trackers)
            self._feed.ingest.dexes.set_band(settings.risk.band)
            self._connect_receivers(settings, url)
            self._unsaved.set()
            self.status.reload_succeeded = True
            if waiting:
                log.warning("settings reloaded", need_a_restart=waiting)
            else:
                log.info("settings reloaded")

    async def _reread(self) -> Settings:
        try:
            async with asyncio.timeout(READ_PATIENCE):
                settings = await on_own_thread(self._read_settings)
        except TimeoutError:
            raise SettingsError(f"the file, or one that it names, was not read in {READ_PATIENCE:g} s") from None
        # A file that is cut short is often still valid.
        if self._monitor.settings.receivers and "receivers" not in settings.model_fields_set:
            raise SettingsError("the file has no receivers, as if half written; to remove them, write `receivers: []`")
        return settings

    def _note_removed_receivers(self, settings: Settings) -> None:
        kept = {receiver.name for receiver in settings.receivers}
        removed = [receiver.name for receiver in self._monitor.settings.receivers if receiver.name not in kept]
        if removed:
            log.warning("the reload removes receivers, with anything still waiting for them", receivers=removed)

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
        self._note_idle_dexes(step.report)
        self._note_unknown_funds(step.report)
        self._note_unknown_tokens(now)
        self._observer.evaluated(step.report)
        for notification in step.notifications:
            self._observer.notified(notification)
        self._dispatcher.submit(step.notifications)
        self._keep(step, now)

    def _keep(self, step: Step, now: float) -> None:
        """Queue for the database whatever is due."""
        for sample in step.history:
            self._store.add(sample)
        self._store.add_extremes(step.extremes)
        self._store.add_incidents(step.incidents)
        if step.history or step.notifications or step.extremes or step.incidents:
            self._store.save("makers", self._feed.ingest.remember())
            self._unsaved.set()
        if now - self._accounts_saved_at >= ACCOUNTS_SAVED_EVERY:
            self._save_accounts()

    def _save_accounts(self) -> None:
        self._accounts_saved_at = self._clock.now()
        self._store.save("accounts", memory.remember(self._feed.ingest.traders))

    def _note_idle_dexes(self, report: Report) -> None:
        for name, dex in report.dexes.items():
            if dex.idle:
                event = "nothing on this dex is watched"
                self._log.warning((event, name), report.time, event, dex=name, reason=dex.idle_reason)

    def _note_unknown_funds(self, report: Report) -> None:
        if not self._monitor.settings.alerts.rule("TailExposureExceedsFund").enabled:
            return
        for name, dex in report.dexes.items():
            if dex.alerting.headlines and math.isnan(dex.fund):
                event = "the insurance fund is unknown, so TailExposureExceedsFund is not evaluated"
                self._log.warning(
                    name, report.time, event, dex=name, fix="set risk.insurance_fund to backstop, or to an amount"
                )

    def _note_unknown_tokens(self, now: float) -> None:
        if not self.status.ready:
            return
        watched = self._feed.ingest.tokens
        for name in self._monitor.settings.risk.tokens.keys() - watched.keys():
            event = "risk.tokens has settings for a token that is not watched"
            self._log.warning((event, name), now, event, token=name, closest=closest(name, watched))

    def _save(self) -> None:
        paging = _Paging(self._dispatcher.outboxes, **msgspec.structs.asdict(self._monitor.alerts.saved()))
        self._store.save("paging", msgspec.json.encode(paging, order="deterministic"))

    async def _keep_saving(self) -> None:
        while True:
            await self._unsaved.wait()
            self._unsaved.clear()
            self._save()
            await self._store.flush()

    async def _checkpoint(self) -> None:
        """Write down the state of paging, without waiting long for a slow disk."""
        self._save()
        await at_most(DISK_PATIENCE, asyncio.shield(self._store.flush()))
