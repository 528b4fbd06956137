"""What the daemon shows of itself."""

from sar_monitor.clock import Clock
from sar_monitor.config import Settings
from sar_monitor.evaluation import Report
from sar_monitor.hyperliquid import Feed
from sar_monitor.monitor import Monitor, Step
from sar_monitor.notify import Dispatcher
from sar_monitor.regime import Limits, RegimeTracker
from sar_monitor.storage import Recorder, Store


class Status:
    """The daemon writes this and the routes read it."""

    def __init__(self, clock: Clock, feed: Feed, monitor: Monitor, dispatcher: Dispatcher, store: Store) -> None:
        self.clock, self.feed, self.dispatcher, self.store = clock, feed, dispatcher, store
        self.alerts, self.extremes, self._monitor = monitor.alerts, monitor.extremes, monitor
        self.step = Step(Report(clock.now(), {}), {}, [], [])
        self.ready = False  # there has been a headline, or every dex has been idle
        self.evaluations = 0
        self.recorder: Recorder | None = None
        self.simulated = False
        self.reload_succeeded = True
        self.evaluation_seconds = float("nan")

    def publish(self, step: Step, seconds: float) -> None:
        self.step, self.evaluation_seconds = step, seconds
        self.ready |= step.report.has_headline or step.report.idle
        self.evaluations += 1

    @property
    def settings(self) -> Settings:
        return self._monitor.settings

    @property
    def report(self) -> Report:
        return self.step.report

    def limits(self, dex: str) -> Limits:
        """There are none between a change of settings that clears the memory and the next evaluation."""
        return (self._monitor.trackers.get(dex) or RegimeTracker(self.settings)).limits()

    @property
    def evaluating(self) -> bool:
        """Whether the latest report is recent enough to stand for the present."""
        allowed = max(3 * self.settings.interval, self.settings.exchange.stale_after)
        return self.clock.now() - self.report.time <= allowed

    @property
    def sighted(self) -> bool:
        """Whether every dex is being watched with fresh data, or is idle."""
        dexes = self.report.dexes.values()
        return self.evaluating and self.ready and all(dex.alerting.headlines or dex.idle for dex in dexes)
