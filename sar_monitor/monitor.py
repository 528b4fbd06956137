"""The step that every mode shares: evaluate the market, update the measures over time, and judge the rules.

It does no I/O and reads no clock. The daemon, the demo and a replay differ only in where state and time come from.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from sar_monitor.alerts import AlertEngine, Facts, Notification, Writer
from sar_monitor.config import Settings
from sar_monitor.evaluation import Report, Sample, evaluate, method_of, sample_of
from sar_monitor.market import Market
from sar_monitor.regime import STORED_EVERY, Regime, RegimeTracker

MIN_START_UP = 15.0  # seconds that connecting and subscribing may take, however short `stale_after` is


@dataclass(frozen=True)
class Step:
    report: Report
    regimes: dict[str, Regime]
    notifications: list[Notification]
    history: list[Sample]  # those to store, stamped with system time


class Monitor:
    def __init__(self, settings: Settings, started: float) -> None:
        self.alerts = AlertEngine()
        self.runbook = "docs/alerts.md"
        self.configure(settings, track(settings, ()))
        self._stored: dict[str, tuple[int, bool]] = {}
        self.restart(started)

    def restart(self, started: float) -> None:
        """Allow for start-up again, with the alerts and the history as they are."""
        self._started = self._last = started
        self._seen: set[str] = set()  # dexes that have had a headline

    def configure(self, settings: Settings, trackers: dict[str, RegimeTracker]) -> None:
        self.settings, self.trackers, self._method = settings, trackers, method_of(settings)

    def step(self, market: Market, now: float, wall: float) -> Step:
        settings = self.settings
        report = evaluate(market, settings, now)
        # Time in which nothing was evaluated, as in a paused process, shows nothing about the market.
        elapsed, self._last = min(now - self._last, 2 * settings.interval), now
        young = now - self._started < max(settings.exchange.stale_after, MIN_START_UP)
        regimes, history = {}, []
        for name, dex in report.dexes.items():
            sample = sample_of(dex, now, self._method)
            regime = regimes[name] = self._tracker(name).observe(sample)
            if dex.alerting.headlines:
                self._seen.add(name)
            facts = Facts(sample, regime, starting=young and name not in self._seen)
            self.alerts.judge(
                facts, settings.alerts, elapsed, wall, Writer(dex, regime, settings, self.runbook).annotate
            )
            if not facts.starting and self._is_due(sample):
                history.append(replace(sample, time=wall))
        self.alerts.end_other_dexes(report.dexes, wall)
        return Step(report, regimes, self.alerts.notifications(settings.alerts, now, wall), history)

    def _tracker(self, dex: str) -> RegimeTracker:
        if dex not in self.trackers:
            self.trackers[dex] = RegimeTracker(self.settings)
        return self.trackers[dex]

    def _is_due(self, sample: Sample) -> bool:
        """The first evaluation of each minute is stored, and its first steady one too if that came later."""
        mark = math.floor(sample.time / STORED_EVERY), "steady_sar" in sample.figures
        due = mark > self._stored.get(sample.dex, (-1, False))
        if due:
            self._stored[sample.dex] = mark
        return due


def track(settings: Settings, history: Iterable[Sample]) -> dict[str, RegimeTracker]:
    """A tracker for each watched dex that `history` has, which remembers it."""
    trackers = defaultdict[str, RegimeTracker](lambda: RegimeTracker(settings))
    for sample in history:
        if settings.exchange.watches(sample.dex):
            trackers[sample.dex].recall(sample)
    return dict(trackers)
