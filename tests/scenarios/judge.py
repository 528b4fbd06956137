"""Judges samples with the default settings, and keeps what a default PagerDuty receiver is sent."""

from copy import deepcopy
from typing import NamedTuple

import msgspec

from sar_monitor.config import Settings
from sar_monitor.config.receivers import PagerDutySettings
from sar_monitor.facts import figures
from sar_monitor.monitor import Monitor, track
from sar_monitor.regime import STORED_EVERY, USUAL_MEMORY, memory_of
from tests.scenarios.recording import HOUR

PAGER = PagerDutySettings(type="pagerduty", name="on-call", routing_key="unused")  # only its filter is used

NEW = "new"
REMINDER = "reminder"
UPDATE = "update"  # a token has left a page that goes on
ALL_CLEAR = "all-clear"
ENDED = "ended"  # in any other way


class Heard(NamedTuple):
    time: float
    kind: str
    rule: str
    severity: str
    dex: str
    tokens: tuple[str, ...]  # those that `kind` is true of; a market-wide alert's is empty text
    is_open: bool  # the receiver is left with a firing alert of this rule, dex and severity
    summary: str

    def __str__(self):
        names = [*self.tokens[:3], f"and {len(self.tokens) - 3} more" if len(self.tokens) > 3 else ""]
        return " ".join(filter(None, [self.severity, self.rule, *names]))


class Judge:
    def __init__(self, dexes):
        self.heard = []
        self._defaults = Settings.model_validate({"exchange": {"dexes": dexes}})
        self._monitor = None
        self._history = []
        self._told = {}  # the tokens that the receiver has as firing, by group

    def branch(self):
        """A judge that goes on from here, and has heard nothing yet."""
        other = Judge(self._defaults.exchange.dexes)
        uncopied = {id(series): series for series in figures.LEARNT}  # they are keys, and compared by identity
        other._monitor = deepcopy(self._monitor, uncopied)
        other._history, other._told = list(self._history), dict(self._told)
        return other

    def take(self, steps):
        for step in steps:
            settings = self._suited_to(step)
            if self._monitor is None or step.restarted:
                self._start(settings, step.time - step.length)
            if settings is not self._monitor.settings:
                self._monitor.configure(settings, self._monitor.trackers)
            skipped_wait = self._defaults.alerts.for_ - settings.alerts.for_
            for notification in self._monitor.judge(step.samples, step.time, step.time):
                self._hear(notification, step.time + skipped_wait)
            self._history += step.samples
        return self

    def _suited_to(self, step):
        """One look at a long step cannot show that a condition did not last, so it counts as having lasted."""
        if self._monitor and step.length == self._monitor.settings.interval:
            return self._monitor.settings
        given = {"exchange": self._defaults.exchange, "interval": step.length}
        if step.length > self._defaults.alerts.for_:
            given["alerts"] = {"for": "0s"}
        return Settings.model_validate(given)

    def _start(self, settings, now):
        """As the daemon does, it has only the stored history and the saved alerts."""
        last, self._monitor = self._monitor, Monitor(settings, now)
        if last:
            self._monitor.configure(settings, track(settings, self._stored(settings, now)))
            saved = last.alerts.saved()
            self._monitor.alerts.restore(msgspec.json.decode(msgspec.json.encode(saved), type=type(saved)), now, now)

    def _stored(self, settings, now):
        """A sample a minute of the recent past, and one an hour of the weeks before."""
        firsts, recent = {}, now - memory_of(settings)
        for sample in self._history:
            if sample.time >= now - USUAL_MEMORY:
                every = STORED_EVERY if sample.time >= recent else HOUR
                firsts.setdefault((sample.dex, every, sample.time // every), sample)
        return firsts.values()

    def _hear(self, notification, time):
        told = self._told.pop(notification.key, frozenset())
        is_taken = PAGER.takes(notification)
        firing = notification.firing if is_taken else []
        if firing:
            self._told[notification.key] = frozenset(alert.token for alert in firing)

        def note(kind, alerts):
            if alerts:
                tokens, summary = tuple(alert.token for alert in alerts), alerts[0].annotations.get("summary", "")
                group = notification.rule, notification.severity, notification.dex
                self.heard.append(Heard(time, kind, *group, tokens, bool(firing), summary))

        gone = [alert for alert in notification.alerts if alert.token in told and alert not in firing]
        cleared = [alert for alert in gone if alert.state == "resolved" and alert.ending == "cleared"]
        note(ALL_CLEAR, cleared)
        note(ENDED, [alert for alert in gone if alert not in cleared])

        news = [alert for alert in firing if notification.reason == "first" or alert.token not in told]
        if news:
            note(NEW, news)
        else:
            note(REMINDER if notification.reason == "repeat" else UPDATE, firing)
