"""Stored history, played through the daemon's own measures and alerting."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sar_monitor.alerts.cover import CAPACITY_RULES, COVERED_RULES
from sar_monitor.config import Settings
from sar_monitor.evaluation import Sample, method_of
from sar_monitor.monitor import facts_of
from sar_monitor.regime import STORED_EVERY, RegimeTracker
from sar_monitor.research.playback import Playback, Record, Rules
from sar_monitor.research.tape import Moment, Tape
from sar_monitor.rules import RULES


class Trial(NamedTuple):
    """The question whether one rule, among these rules, pages at most so often."""

    name: str
    rules: Rules
    pages: int


class Past:
    """History as the rules would have seen it. Samples computed under other risk settings are left out.

    `read` gives the samples, and is called for each pass over them. A pass is slow, so the latest is kept on a tape.
    Call `records` first. The rules given to any later call must be no stricter than those of the latest pass.
    """

    def __init__(self, read: Callable[[], Iterable[Sample]], settings: Settings, cadence: float) -> None:
        self._read, self._settings, self._cadence = read, settings, cadence
        self.watched = 0.0
        self.skipped = 0

        # Of the latest pass.
        self.played: Rules = {}
        self._lead = self._playback({})
        self._tape = Tape()

        self._retold: tuple[Rules, Playback] | None = None  # the latest play of the tape

    def records(self, rules: Rules) -> dict[str, Record]:
        """What these rules would have done together."""
        if not self._can_be_told_from_tape(rules):
            for _ in self._pass(rules):
                pass
        return self.estimate(rules)

    def estimate(self, rules: Rules) -> dict[str, Record]:
        """Likewise, but quickly: what is usual, and the records of the tokens' rules, are those of the latest pass."""
        if rules == self.played:
            return self._lead.records
        retold = self._retell(rules).records
        return {name: replace(retold.get(name, old), judged=old.judged) for name, old in self._lead.records.items()}

    def fit(self, rules: Rules, trials: Sequence[Trial]) -> list[bool]:
        """The answer to each trial, all in one go. Those of the tokens' rules take a pass under `rules`."""
        needs_tokens = any(RULES[trial.name].per_token for trial in trials)
        fitting = {place: self._playback(_bearing_on(trial.name, trial.rules)) for place, trial in enumerate(trials)}
        for facts, alerting in self._pass(rules) if needs_tokens else self._tape:
            for place, playback in list(fitting.items()):
                playback.follow(facts, alerting)
                if playback.records[trials[place].name].pages > trials[place].pages:
                    del fitting[place]
            if not (fitting or needs_tokens):
                break
        return [place in fitting for place in range(len(trials))]

    def _can_be_told_from_tape(self, rules: Rules) -> bool:
        """Whether, next to the latest pass, these rules change nothing in what is usual or for any token."""
        if rules == self.played:
            return True
        if rules.keys() != self.played.keys():
            return False
        changed = [name for name in rules if rules[name] != self.played[name]]
        if any(RULES[name].per_token or name in CAPACITY_RULES for name in changed):
            return False
        return self._retell(rules).freezes == self._lead.freezes

    def _retell(self, rules: Rules) -> Playback:
        if self._retold is None or self._retold[0] != rules:
            playback = self._playback({name: rule for name, rule in rules.items() if not RULES[name].per_token})
            for facts, alerting in self._tape:
                playback.loud_since(facts.sample.dex, facts.sample.time)
                playback.follow(facts, alerting)
            self._retold = dict(rules), playback
        return self._retold[1]

    def _pass(self, rules: Rules) -> Iterator[Moment]:
        """The steps of `Monitor.judge`, on every sample."""
        lead = self._playback(rules)
        self.played, self._lead, self._tape, self._retold = dict(rules), lead, Tape(), None
        settings = self._settings.model_copy(update={"interval": self._cadence})
        trackers: dict[str, RegimeTracker] = {}
        for sample in self._samples():
            if sample.dex not in trackers:
                trackers[sample.dex] = RegimeTracker(settings.for_dex(sample.dex))
            regime = trackers[sample.dex].observe(sample, sample.time, lead.loud_since(sample.dex, sample.time))
            facts = facts_of(sample, regime, settings)
            lead.take(facts)
            for name, record in lead.records.items():
                if not record.judged:
                    record.judged = not set(RULES[name].judge(facts, rules[name]).values()) <= {None}
            alerting = lead.alerting(sample.dex)
            self._tape.add(facts, alerting)
            yield Moment(facts, alerting)

    def _samples(self) -> Iterator[Sample]:
        method = method_of(self._settings)
        sighted = defaultdict[str, list[float]](list)
        self.skipped = 0
        for sample in self._read():
            if not self._settings.exchange.watches(sample.dex) or not sample.method.prices_like(method):
                self.skipped += 1
                continue
            if sample.has_headline:
                sighted[sample.dex].append(sample.time)
            yield sample
        spans = [np.minimum(np.diff(times), 2 * self._cadence).sum() for times in sighted.values()]
        self.watched = float(max(spans, default=0.0))

    def _playback(self, rules: Rules) -> Playback:
        return Playback(rules, self._settings, self._cadence)


def _bearing_on(name: str, rules: Rules) -> Rules:
    """A rule, with those that may mute or cover it."""
    names = {name, RULES[name].muted_by, *(CAPACITY_RULES if name in COVERED_RULES else ())}
    return {each: rule for each, rule in rules.items() if each in names}


def cadence_of(samples: Iterable[Sample]) -> float:
    """The usual time between one dex's samples, which is longer for a thinned recording."""
    gaps = np.diff(np.unique([sample.time for sample in samples]))
    return max(STORED_EVERY, round(float(np.median(gaps))) if gaps.size else 0)
