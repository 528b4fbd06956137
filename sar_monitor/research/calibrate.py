"""How often each rule would have paged on stored history, and thresholds that would have kept within a budget."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np

from sar_monitor.alerts import AlertEngine
from sar_monitor.config import AlertSettings, Rule, Settings
from sar_monitor.evaluation import Sample, method_of
from sar_monitor.facts import Facts
from sar_monitor.monitor import facts_of
from sar_monitor.regime import STORED_EVERY, RegimeTracker
from sar_monitor.rules import RULES, Unit

STEP = 1.03  # between the thresholds that are tried
HIGHEST = {Unit.RATIO: 1.0, Unit.USD: 1e12}  # of the thresholds that are tried; for other units, `HIGHEST_NUMBER`
HIGHEST_NUMBER = 1e3
HIGH, CRITICAL = "SlippageAtRiskHigh", "SlippageAtRiskCritical"

Rules = dict[str, Rule]


@dataclass
class Record:
    """What one rule would have done. A page is a firing notification above `info`, reminders and updates too."""

    episodes: int = 0  # of being loud
    pages: int = 0
    loud: float = 0.0  # seconds
    longest: float = 0.0  # of the episodes
    standing: float = 0.0  # seconds for which it had an alert at `info`
    judged: bool = False  # it had an answer at least once


class _Playback:
    """The daemon's alert engine on one dex, adding what it sends to each rule's record."""

    def __init__(self, alerts: AlertSettings, records: dict[str, Record], cadence: float) -> None:
        self._alerts, self._records, self._cadence = alerts, records, cadence
        self._engine = AlertEngine([name for name in RULES if name in records], words=False)
        self._episodes = defaultdict[str, float](float)  # the length of each rule's latest
        self._last = -math.inf

    def take(self, facts: Facts) -> None:
        now = facts.sample.time
        elapsed = min(now - self._last, 2 * self._cadence)  # a gap in the history is not time spent firing
        self._last = now
        self._add_time(elapsed)
        self._engine.judge(facts, self._alerts, elapsed, now)
        for notification in self._engine.notifications(self._alerts, now, now):
            if notification.severity == "info" or not notification.firing:
                continue
            self._records[notification.rule].pages += 1
            if notification.reason == "first":
                self._records[notification.rule].episodes += 1
                self._episodes[notification.rule] = 0.0

    def _add_time(self, elapsed: float) -> None:
        told = {(group.rule, group.severity == "info") for group in self._engine.groups.values() if group.told}
        for name, is_standing in told:
            record = self._records[name]
            if is_standing:
                record.standing += elapsed
                continue
            self._episodes[name] += elapsed
            record.loud += elapsed
            record.longest = max(record.longest, self._episodes[name])


class Past:
    """History as the rules would have seen it. Samples computed under other risk settings are left out.

    `read` gives the samples, and is called for each pass over them. `watched` and `skipped` are known after the first.
    """

    def __init__(self, read: Callable[[], Iterable[Sample]], settings: Settings, cadence: float) -> None:
        self._read, self._settings, self._cadence = read, settings, cadence
        self._held: list[Facts] = []
        self.watched = 0.0
        self.skipped = 0

    def records(self, rules: Rules) -> dict[str, Record]:
        """What these rules would have done together. It takes one pass, and holds no history in memory."""
        answered: set[str] = set()

        def noting_answers() -> Iterator[Facts]:
            for facts in self._facts():
                for name in rules.keys() - answered:
                    if any(answer is not None for answer in RULES[name].judge(facts, rules[name]).values()):
                        answered.add(name)
                yield facts

        records = self._play(rules, noting_answers())
        return {name: replace(record, judged=name in answered) for name, record in records.items()}

    def pages(self, name: str, rules: Rules) -> int:
        """How often one rule would have paged. `rules` also has any rule that may mute it."""
        if not rules[name].enabled:
            return 0
        played = {each: rule for each, rule in rules.items() if each in (name, RULES[name].muted_by)}
        return self._play(played, self._history_for(name))[name].pages

    def fires_below(self, name: str, rule: Rule) -> bool:
        """Whether a rule that has fired is true *under* its threshold, as one on a count of providers is.

        Only such a rule is never true with its threshold near 0.
        """
        near_zero = replace(rule, threshold=rule.threshold / 1e6)
        verdicts = (RULES[name].judge(facts, near_zero) for facts in self._history_for(name))
        return not any(True in each.values() for each in verdicts)

    def _history_for(self, name: str) -> list[Facts]:
        """All that one rule reads. It stays in memory, since a search asks again with other thresholds."""
        self._held = self._held or list(self._facts())
        return self._held

    def _facts(self) -> Iterator[Facts]:
        settings = self._settings.model_copy(update={"interval": self._cadence})
        method = method_of(settings)
        trackers = defaultdict[str, RegimeTracker](lambda: RegimeTracker(settings))
        sighted = defaultdict[str, list[float]](list)
        self.skipped = 0
        for sample in self._read():
            if not settings.exchange.watches(sample.dex) or not sample.method.prices_like(method):
                self.skipped += 1
                continue
            if sample.has_headline:
                sighted[sample.dex].append(sample.time)
            yield facts_of(sample, trackers[sample.dex].observe(sample, sample.time, {}), settings)
        spans = [np.minimum(np.diff(times), 2 * self._cadence).sum() for times in sighted.values()]
        self.watched = float(max(spans, default=0.0))

    def _play(self, rules: Rules, history: Iterable[Facts]) -> dict[str, Record]:
        records, alerts = {name: Record() for name in rules}, self._alert_settings(rules)
        dexes = defaultdict[str, _Playback](lambda: _Playback(alerts, records, self._cadence))
        for facts in history:
            dexes[facts.sample.dex].take(facts)
        return records

    def _alert_settings(self, rules: Rules) -> AlertSettings:
        """With these rules, and no silences."""
        given, sections = self._settings.alerts.rules, {}
        for name, rule in rules.items():
            section = getattr(given, name)
            values = asdict(self._as_sampled(rule))
            sections[name] = section.model_copy(update={key: values[key] for key in type(section).model_fields})
        return AlertSettings(rules=given.model_copy(update=sections))  # type: ignore[attr-defined]

    def _as_sampled(self, rule: Rule) -> Rule:
        """The rule with its timers shortened to what history, which is sampled less often than live, can show."""
        if self._settings.interval >= 0.9 * self._cadence:
            return rule
        return replace(rule, for_=self._least_seen(rule.for_), keep_firing_for=self._least_seen(rule.keep_firing_for))

    def _least_seen(self, seconds: float) -> float:
        """How little of such a stretch the samples may show. One shorter than their spacing may not show at all."""
        return max(0, seconds // self._cadence - 1) * self._cadence


def cadence_of(samples: Iterable[Sample]) -> float:
    """The usual time between one dex's samples, which is longer for a thinned recording."""
    gaps = np.diff(np.unique([sample.time for sample in samples]))
    return max(STORED_EVERY, round(float(np.median(gaps))) if gaps.size else 0)


def has_threshold(name: str) -> bool:
    return "threshold" in RULES[name].keys


def propose(past: Past, rules: Rules, records: dict[str, Record], allowed: int) -> Rules:
    """The least loosening that fits `allowed` pages over all the rules. A rule within its share is left as it is."""
    wanted = {name: records[name].pages for name in rules}
    shares = _share_out(wanted, allowed)
    has_both_levels = HIGH in rules and CRITICAL in rules
    if has_both_levels and wanted[CRITICAL] > shares[CRITICAL]:
        # A looser critical level mutes the warning less, which then needs a share of its own.
        wanted[HIGH] = past.pages(HIGH, {HIGH: rules[HIGH]})
        shares = _share_out(wanted, allowed)

    proposed = dict(rules)
    # Market-wide rules go together, as they share what `past` holds. The warning follows the level that mutes it.
    for name in sorted(rules, key=lambda each: (RULES[each].per_token, each == HIGH)):
        if wanted[name] > shares[name]:
            proposed[name] = _loosen(past, name, proposed, shares[name])
    while has_both_levels and _levels_cross(proposed):
        above = min(1.0, _rounded(1.25 * proposed[HIGH].threshold))
        proposed[CRITICAL] = replace(proposed[CRITICAL], threshold=above)
        for name in (CRITICAL, HIGH):
            proposed[name] = _loosen(past, name, proposed, shares[name])
    return proposed


def _levels_cross(rules: Rules) -> bool:
    """Whether the critical level of SaR is no longer above the warning."""
    high, critical = rules[HIGH], rules[CRITICAL]
    return high.enabled and critical.enabled and critical.threshold <= high.threshold < 1


def _share_out(wanted: dict[str, int], allowed: int) -> dict[str, int]:
    """Divide the allowed pages evenly among the rules. What a quiet rule does not need goes to the others."""
    shares, ranked = {}, sorted(wanted, key=wanted.__getitem__)
    for place, name in enumerate(ranked):
        shares[name] = min(wanted[name], math.ceil(allowed / (len(ranked) - place)))
        allowed -= shares[name]
    return shares


def _loosen(past: Past, name: str, rules: Rules, pages: int) -> Rule:
    """The strictest form of a rule that pages at most so often, found by bisection. The loosest is turned off."""

    def fits(candidate: Rule) -> bool:
        return past.pages(name, rules | {name: candidate}) <= pages

    rule = rules[name]
    if fits(rule):
        return rule
    if past.fires_below(name, rule):
        thresholds = _falling_from(rule.threshold)
    else:
        thresholds = _rising_from(rule.threshold, RULES[name].keys["threshold"].unit)
    candidates = [replace(rule, threshold=threshold) for threshold in thresholds]
    candidates.append(replace(rule, enabled=False))
    low, high = -1, len(candidates) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if fits(candidates[middle]):
            high = middle
        else:
            low = middle
    return candidates[high]


def _rising_from(start: float, unit: Unit) -> list[float]:
    highest = HIGHEST.get(unit, HIGHEST_NUMBER)
    rising = (max(start, 1e-3) * STEP**step for step in range(400))
    return [_rounded(value) for value in rising if value < highest]


def _falling_from(start: float) -> list[float]:
    """A threshold over 1 is taken to be a count, which cannot fall under 1."""
    lowest = 1 if start > 1 else 0
    falling = (start / STEP**step for step in range(200))
    return [_rounded(value) for value in falling if value > lowest]


def _rounded(value: float) -> float:
    """To three significant figures."""
    return float(f"{value:.3g}")
