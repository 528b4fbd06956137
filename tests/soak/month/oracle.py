"""Holds what the receivers heard against what was expected of each rule."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from tests.soak.month.expect import Expected, expectations
from tests.soak.month.stretch import CALM


class Span(NamedTuple):
    """A length of time. Data ages in the loop's time and the rules count the calendar's, so both must pass."""

    loop: float
    calendar: float


JUST_BEFORE = Span(45, 120)  # in which the truth must have allowed an alert to fire, or to end
TO_FIRE = Span(60, 90)  # for which an alert may be true before receivers know
TO_FIRE_BY_RULE = {
    "MonitorBlind": Span(110, 110),
    "DepthCollapse": Span(60, 300),
    "SlippageJump": Span(60, 300),
    "TokenLiquidityDrop": Span(60, 300),
    "TailExposureExceedsFund": Span(200, 90),  # the fund is read once a minute, and a leap is confirmed
    "FewProviders": Span(240, 90),  # these three wait for accounts to be found and polled
    "DominantProvider": Span(240, 90),
    "LiquidationExceedsBook": Span(240, 90),
}
GROUP_INTERVAL = 900  # for which an `info` alert of one token may wait behind others
TO_CLEAR = Span(240, 300 + GROUP_INTERVAL + 600)  # a haircut is in doubt until a refilled book's makers are polled
TO_QUIETEN = Span(90, 36 * 3_600)  # what became true after a calm stays loud for a day
# Sampled figures are floors. These stay, as unknown, until enough of the book or of the positions is known.
MAY_LINGER = ("FewProviders", "DominantProvider", "LiquidationExceedsBook")


class Delivery(NamedTuple):
    loop: float
    payload: dict


class Change(NamedTuple):
    """An alert that a receiver hears has begun or ended."""

    heard: float  # the loop's time
    rule: str
    token: str
    severity: str
    is_firing: bool
    stamp: float
    summary: str


@dataclass
class Verdict:
    violations: list[str] = field(default_factory=list)
    judged: Counter = field(default_factory=Counter)  # by rule, and by what was checked


def judge(readings, steady, flaky):
    """`steady` and `flaky` are the deliveries to a receiver that always answers, and to one that has faults."""
    oracle = Oracle(readings)
    for change in changes_in(steady):
        oracle.judge_change(change)
    oracle.judge_beliefs(changes_in(steady), can_be_deaf=False)
    oracle.judge_beliefs(changes_in(flaky), can_be_deaf=True)
    return oracle.verdict


def changes_in(deliveries):
    firing, changes = set(), []
    for heard, payload in deliveries:
        for alert in payload["alerts"]:
            labels, is_firing = alert["labels"], alert["status"] == "firing"
            identity = labels["alertname"], labels.get("token", ""), labels["severity"]
            if is_firing == (identity in firing):
                continue
            firing ^= {identity}
            stamp = datetime.fromisoformat(alert["startsAt" if is_firing else "endsAt"]).timestamp()
            changes.append(Change(heard, *identity, is_firing, stamp, alert["annotations"]["summary"]))
    return changes


class Beliefs:
    """What one receiver takes to be firing. A key is a rule and a token."""

    def __init__(self):
        self._severities = defaultdict(set)

    def hear(self, change):
        severities = self._severities[change.rule, change.token]
        (severities.add if change.is_firing else severities.discard)(change.severity)

    def firing(self):
        return [key for key, severities in self._severities.items() if severities]

    def is_loud(self, key):
        return bool(self._severities[key] - {"info"})


class Since:
    """The reading from which each thing has held without a break."""

    def __init__(self):
        self.sighted = self.reachable = 0  # the daemon has had its data, and the receiver could be told
        self.stretched_most = 0  # the pace has been the slowest, at which alone a day's trend has an answer
        self.true, self.loud, self.false, self.usual = {}, {}, {}, {}  # each beyond doubt, by key

    def follow(self, now, expected):
        self.true = {key: self.true.get(key, now) for key, each in expected.items() if each.must}
        self.loud = {key: self.loud.get(key, now) for key in self.true if expected[key].must_page}
        self.false |= dict.fromkeys(expected, now)
        self.usual |= {key: now for key, each in expected.items() if each.may_page}


class Oracle:
    def __init__(self, readings):
        self.readings, self.expected = readings, expectations(readings)
        self.verdict = Verdict()
        self._loops = [reading.loop for reading in readings]
        self._times = [reading.time for reading in readings]

    def judge_change(self, change):
        """No false alert, no false page, and no resolution of what is still true."""
        key, now = (change.rule, change.token), self._place_of(change)
        window = range(self._start_of(JUST_BEFORE, now), min(now + 2, len(self.readings)))
        lately = [self.expected[place].get(key, Expected()) for place in window]
        if change.is_firing:
            is_page = change.severity != "info"
            self.verdict.judged[change.rule, "pages" if is_page else "info"] += 1
            if not any(each.may for each in lately):
                self._note("false page" if is_page else "false info", key, now, change.summary)
            elif is_page and not any(each.may and each.may_page for each in lately):
                self._note("false page, of what is usual", key, now, change.summary)
        elif "is still true" not in change.summary:
            self.verdict.judged[change.rule, "resolutions"] += 1
            if all(each.must for each in lately):
                self._note("wrongly resolved", key, now, change.summary)

    def judge_beliefs(self, changes, *, can_be_deaf):
        """At every reading, a receiver must believe what has been true for long enough, and no longer what is over."""
        changes, beliefs, since = deque(changes), Beliefs(), Since()
        reported = set()
        for now, reading in enumerate(self.readings):
            while changes and changes[0].heard <= reading.loop:
                beliefs.hear(changes.popleft())
            since.follow(now, self.expected[now])
            if reading.pace != CALM:
                since.stretched_most = now
            if reading.is_impaired:
                since.sighted = now
            if reading.is_stopped or (can_be_deaf and reading.is_deaf):
                since.reachable = now

            owed = dict(self._owed(since, now))
            if not can_be_deaf:
                self.verdict.judged.update((rule, "owed") for rule, _ in owed)
            wrong = {*_missing(owed, beliefs), *self._outstayed(since, now, beliefs)}
            for what, key in sorted(wrong - reported):
                self._note(what, key, now, "at the flaky receiver" if can_be_deaf else "at the steady receiver")
            reported = wrong

    def _owed(self, since, now):
        """Each alert that must have been heard by now, and whether as a page."""
        for key, true_since in since.true.items():
            able_since = since.reachable if key[0] == "MonitorBlind" else max(since.sighted, since.reachable)
            if self._is_due(key, max(since.loud.get(key, now), able_since), now, waits=False):
                yield key, True
            elif self._is_due(key, max(true_since, able_since), now, waits=bool(key[1])):
                yield key, False

    def _outstayed(self, since, now, beliefs):
        able_since = max(since.sighted, since.reachable)
        for key in beliefs.firing():
            if key[0] in MAY_LINGER:
                continue
            answered_since = since.stretched_most if key[0] == "SlippageTrendRising" else 0
            if max(since.false.get(key, 0), able_since, answered_since) < self._start_of(TO_CLEAR, now):
                yield "never resolved", key
            elif beliefs.is_loud(key) and since.usual.get(key, 0) < self._start_of(TO_QUIETEN, now):
                yield "never quietened", key

    def _is_due(self, key, since, now, *, waits):
        span = TO_FIRE_BY_RULE.get(key[0], TO_FIRE)
        return since < self._start_of(span._replace(calendar=span.calendar + waits * GROUP_INTERVAL), now)

    def _start_of(self, span, now):
        by_loop = bisect_left(self._loops, self._loops[now] - span.loop)
        # However long a stretched step is, it takes one to see a change, one to hold it and one to hear of it.
        by_calendar = bisect_left(self._times, self._times[max(0, now - 3)] - span.calendar)
        return min(by_loop, by_calendar)

    def _place_of(self, change):
        """The last reading before the change was made, by its stamp. The system clock may have stepped since."""
        heard = max(0, bisect_right(self._loops, change.heard) - 1)
        for place in range(heard, max(-1, heard - 2 * GROUP_INTERVAL), -1):
            reading = self.readings[place]
            if -0.01 <= change.stamp - reading.wall <= 6 * reading.pace:
                return place
        return heard

    def _note(self, what, key, now, detail):
        hours = (self._times[now] - self._times[0]) / 3_600
        self.verdict.violations.append(f"{what}: {' '.join(filter(None, key))} at hour {hours:.3f} ({detail})")


def _missing(owed, beliefs):
    for key, as_page in owed.items():
        is_muted = key[0] == "SlippageAtRiskHigh" and beliefs.is_loud(("SlippageAtRiskCritical", ""))
        if is_muted or beliefs.is_loud(key):
            continue
        if as_page:
            yield "lost page", key
        elif key not in beliefs.firing():
            yield "lost alert", key
