"""The daemon's alert engine on stored history, counting what it sends."""

import math
from collections import defaultdict
from collections.abc import Set
from dataclasses import asdict, dataclass, replace

from msgspec import structs

from sar_monitor.alerts import AlertEngine, Notification
from sar_monitor.config import AlertSettings, Rule, Settings
from sar_monitor.facts import Facts
from sar_monitor.rules import MARKET, RULES

Rules = dict[str, Rule]


@dataclass
class Record:
    """What one rule would have done.

    A page is a firing notification above `info` that no capacity alert covers. Reminders, updates and halvings count.
    """

    episodes: int = 0  # of being loud
    pages: int = 0
    covered: int = 0  # notifications that would have been pages, but for a cover
    loud: float = 0.0  # seconds
    longest: float = 0.0  # of the episodes
    standing: float = 0.0  # seconds for which it had an alert at `info`
    judged: bool = False  # it had an answer at least once


class Playback:
    """One set of rules, on every dex."""

    def __init__(self, rules: Rules, settings: Settings, cadence: float) -> None:
        self.records = {name: Record() for name in rules}
        self.freezes: list[tuple[str, float, float]] = []  # the dex, the time, and when the market's usual comes from
        self._names = [name for name in RULES if name in rules]
        self._alerts, self._cadence = _alert_settings(rules, settings, cadence), cadence
        self._bars = {
            "low_capacity": self._alerts.rule("CapacityLow").threshold,
            "critical_capacity": self._alerts.rule("CapacityCritical").threshold,
        }
        self._engines = defaultdict[str, AlertEngine](lambda: AlertEngine(self._names, words=False))
        self._last = defaultdict[str, float](lambda: -math.inf)
        self._episodes = defaultdict[tuple[str, str], float](float)  # by rule and dex, the length of the latest

    def loud_since(self, dex: str, now: float) -> dict[str, float]:
        """As the monitor asks before each evaluation. What it says of the whole market is noted in `freezes`."""
        since = self._engines[dex].loud_since(dex, self._alerts, now, now)
        if MARKET in since:
            self.freezes.append((dex, now, since[MARKET]))
        return since

    def alerting(self, dex: str) -> frozenset[str]:
        """The rules that have an alert, be it only pending."""
        return frozenset(group.rule for group in self._engines[dex].groups.values())

    def follow(self, facts: Facts, alerting: Set[str]) -> None:
        """Like `take`, given the rules that were `alerting` at this moment with thresholds at least as strict.

        No other rule can turn true now, so only those and the ones with an alert are judged.
        """
        dex = facts.sample.dex
        awake = alerting | self.alerting(dex)
        self._names[:] = [name for name in RULES if name in awake and name in self.records]  # the engines share it
        if self._names:
            self.take(facts)
        self._last[dex] = facts.sample.time

    def take(self, facts: Facts) -> None:
        dex, now = facts.sample.dex, facts.sample.time
        elapsed = min(now - self._last[dex], 2 * self._cadence)  # a gap in the history is not time spent firing
        self._last[dex] = now
        self._add_time(dex, elapsed)
        self._engines[dex].judge(structs.replace(facts, **self._bars), self._alerts, elapsed, now)
        for notification in self._engines[dex].notifications(self._alerts, now, now):
            if notification.firing and notification.severity != "info":
                self._count(notification)

    def _count(self, notification: Notification) -> None:
        record = self.records[notification.rule]
        if notification.covered_by:
            record.covered += 1
        else:
            record.pages += 1
        if notification.reason == "first" and "halvings" not in notification.extra_labels:
            record.episodes += 1
            self._episodes[notification.rule, notification.dex] = 0.0

    def _add_time(self, dex: str, elapsed: float) -> None:
        told = {(group.rule, group.severity == "info") for group in self._engines[dex].groups.values() if group.told}
        for name, is_standing in told:
            record = self.records[name]
            if is_standing:
                record.standing += elapsed
                continue
            self._episodes[name, dex] += elapsed
            record.loud += elapsed
            record.longest = max(record.longest, self._episodes[name, dex])


def _alert_settings(rules: Rules, settings: Settings, cadence: float) -> AlertSettings:
    """With these rules, and no silences."""
    given, sections = settings.alerts.rules, {}
    is_sparser_than_live = settings.interval < 0.9 * cadence
    for name, rule in rules.items():
        section = getattr(given, name)
        values = asdict(_as_sampled(rule, cadence) if is_sparser_than_live else rule)
        sections[name] = section.model_copy(update={key: values[key] for key in type(section).model_fields})
    return AlertSettings(rules=given.model_copy(update=sections))  # type: ignore[attr-defined]


def _as_sampled(rule: Rule, cadence: float) -> Rule:
    """The rule with its timers shortened to what history, which is sampled less often than live, can show."""

    def least_seen(seconds: float) -> float:
        """How little of such a stretch the samples may show. One shorter than their spacing may not show at all."""
        return max(0, seconds // cadence - 1) * cadence

    return replace(rule, for_=least_seen(rule.for_), keep_firing_for=least_seen(rule.keep_firing_for))
