"""How often each rule would have paged on stored history, and thresholds that would have kept within a budget."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sar_monitor.alerts import Group
from sar_monitor.config import Rule, Settings
from sar_monitor.evaluation import Sample, method_of
from sar_monitor.facts import Facts
from sar_monitor.regime import STORED_EVERY, RegimeTracker
from sar_monitor.rules import RULES

_JUDGED_COLUMNS = ("hhi.least", "hhi.most", "top_share.least", "top_share.most", "open_interest")
_JUDGED_FIGURES = ("sar.least", "sar.most", "tsar.least", "tsar.most", "fund")
STEP = 1.03  # between the thresholds that are tried


@dataclass(frozen=True)
class Record:
    """What one rule would have done. A page is any notification that something is firing, reminders too."""

    episodes: int = 0
    pages: int = 0
    firing: float = 0.0  # seconds
    longest: float = 0.0
    judged: bool = True  # it had an answer at least once


class Past:
    """History as the rules would have seen it. Samples computed under other risk settings are left out."""

    def __init__(self, samples: Iterable[Sample], settings: Settings, cadence: float) -> None:
        self.cadence, self._sparse = cadence, settings.interval < 0.9 * cadence
        sparse, method = settings.model_copy(update={"interval": self.cadence}), method_of(settings)
        trackers = defaultdict[str, RegimeTracker](lambda: RegimeTracker(sparse))
        self.dexes = defaultdict[str, list[Facts]](list)
        self.skipped = 0
        for sample in samples:
            if settings.exchange.watches(sample.dex) and sample.method == method:
                self.dexes[sample.dex].append(_slim(Facts(sample, trackers[sample.dex].observe(sample))))
            else:
                self.skipped += 1
        times = ([facts.sample.time for facts in each if facts.sample.possible("sar")] for each in self.dexes.values())
        self.watched = max((float(np.minimum(np.diff(each), 2 * self.cadence).sum()) for each in times), default=0.0)

    def record(self, name: str, rule: Rule) -> Record:
        episodes: list[float] = []
        if self._sparse:
            rule = replace(
                rule, for_=self._least_seen(rule.for_), keep_firing_for=self._least_seen(rule.keep_firing_for)
            )
        pages = sum(self._play(name, rule, history, episodes) for history in self.dexes.values())
        answers = (
            each for past in self.dexes.values() for facts in past for each in RULES[name].judge(facts, rule).values()
        )
        judged = any(answer is not None for answer in answers)
        return Record(len(episodes), pages, sum(episodes), max(episodes, default=0.0), judged)

    def _least_seen(self, seconds: float) -> float:
        """How little of such a stretch the samples may show. One shorter than their spacing may not show at all."""
        return max(0, seconds // self.cadence - 1) * self.cadence

    def _play(self, name: str, rule: Rule, history: list[Facts], episodes: list[float]) -> int:
        group, pages, last, judge = Group(name, "", rule.severity), 0, -math.inf, RULES[name].judge
        for facts in history:
            now = facts.sample.time
            elapsed, last = min(now - last, 2 * self.cadence), now
            if group.told:
                episodes[-1] += elapsed
            verdicts = judge(facts, rule)
            group.advance(verdicts, rule, elapsed, now, lambda _: None)
            for token in group.alerts.keys() - verdicts.keys() if facts.sample.tokens else ():
                group.end(token, now)
            if reason := group.due(rule, now):
                episodes += [0.0] * (reason == "first")
                pages += bool(group.tell(reason, now, now).firing)
        return pages


def cadence_of(samples: Iterable[Sample]) -> float:
    """The usual time between one dex's samples, which is longer for a thinned recording."""
    gaps = np.diff(np.unique([sample.time for sample in samples]))
    return max(STORED_EVERY, round(float(np.median(gaps))) if gaps.size else 0)


def _slim(facts: Facts) -> Facts:
    """Only what the rules read, since a month of it is held in memory."""
    sample, regime = facts.sample, facts.regime
    figures = {name: sample.figures[name] for name in _JUDGED_FIGURES if name in sample.figures}
    columns = {name: sample.column(name).astype(np.float32) for name in _JUDGED_COLUMNS}
    drawdown = regime.drawdown and regime.drawdown._replace(lost=np.empty(0))
    regime = replace(regime, tail_time={}, persistent={}, drawdown=drawdown)
    return Facts(replace(sample, figures=figures, columns=columns), regime)  # type: ignore[arg-type]


def propose(past: Past, rules: dict[str, Rule], records: dict[str, Record], allowed: int) -> dict[str, Rule]:
    """The least loosening that fits `allowed` pages over all the rules. A rule within its share is left as it is."""
    shares = _share_out({name: record.pages for name, record in records.items()}, allowed)
    proposed = {
        name: _loosen(past, name, rule, shares[name]) if records[name].pages > shares[name] else rule
        for name, rule in rules.items()
    }
    high, critical = (proposed.get(name) for name in ("SlippageAtRiskHigh", "SlippageAtRiskCritical"))
    if high and critical and high.enabled and critical.threshold <= high.threshold:
        above = replace(critical, threshold=min(1.0, _rounded(1.25 * high.threshold)))
        proposed["SlippageAtRiskCritical"] = _loosen(
            past, "SlippageAtRiskCritical", above, shares["SlippageAtRiskCritical"]
        )
    return proposed


def _share_out(wanted: dict[str, int], allowed: int) -> dict[str, int]:
    """Evenly, with what quiet rules leave going to the others."""
    shares, ranked = {}, sorted(wanted, key=wanted.__getitem__)
    for place, name in enumerate(ranked):
        shares[name] = min(wanted[name], math.ceil(allowed / (len(ranked) - place)))
        allowed -= shares[name]
    return shares


def _loosen(past: Past, name: str, rule: Rule, pages: int) -> Rule:
    """Bisect over ever looser thresholds, the last of which is no rule at all. What is returned has been tried."""
    candidates = [replace(rule, threshold=threshold) for threshold in _thresholds(name, rule.threshold)]
    candidates.append(replace(rule, enabled=False))
    low, high = -1, len(candidates) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if past.record(name, candidates[middle]).pages <= pages else (middle, high)
    return candidates[high]


def _thresholds(name: str, start: float) -> list[float]:
    if name == "FewProviders":  # here lower is looser, and nothing is under 1
        return [_rounded(value) for step in range(200) if (value := start / STEP**step) > 1]
    limit = 1e3 if name in ("TailExposureExceedsFund", "SlippageTrendRising", "SlippageJump") else 1
    return [_rounded(value) for step in range(400) if (value := max(start, 1e-3) * STEP**step) < limit]


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
