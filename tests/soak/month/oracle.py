"""Holds what the receivers heard against what was expected of each rule."""

from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from tests.soak.month.expect import Expected, expectations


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
TO_CLEAR = Span(90, 300 + GROUP_INTERVAL + 600)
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
        elif "has not cleared" not in change.summary:
            self.verdict.judged[change.rule, "resolutions"] += 1
            if all(each.must for each in lately):
                self._note("wrongly resolved", key, now, change.summary)

    def judge_beliefs(self, changes, *, can_be_deaf):
        """At every reading, a receiver must believe what has been true for long enough, and no longer what is over."""
        changes, believed = list(reversed(changes)), {}
        true_since, loud_since, possible_at, reported = {}, {}, {}, set()
        impaired_at = deaf_at = 0
        for now, reading in enumerate(self.readings):
            while changes and changes[-1].heard <= reading.loop:
                change = changes.pop()
                believed.setdefault((change.rule, change.token), set()).symmetric_difference_update({change.severity})
            impaired_at = now if reading.is_impaired else impaired_at
            deaf_at = now if reading.is_stopped or (can_be_deaf and reading.is_deaf) else deaf_at

            expected = self.expected[now]
            possible_at |= dict.fromkeys(expected, now)
            true_since = {key: true_since.get(key, now) for key, each in expected.items() if each.must}
            loud_since = {key: loud_since.get(key, now) for key in true_since if expected[key].must_page}

            wrong = set()
            for key, since in true_since.items():
                excused_at = deaf_at if key[0] == "MonitorBlind" else max(impaired_at, deaf_at)
                is_due = self._is_due(key, max(since, excused_at), now, waits=bool(key[1]))
                is_loud_due = self._is_due(key, max(loud_since.get(key, now), excused_at), now, waits=False)
                self.verdict.judged[key[0], "owed"] += (is_due or is_loud_due) and not can_be_deaf
                if is_loud_due and not _is_paged(key, believed):
                    wrong.add(("lost page", key))
                elif is_due and not believed.get(key) and not _is_paged(key, believed):
                    wrong.add(("lost alert", key))
            for key in (key for key, severities in believed.items() if severities and key[0] not in MAY_LINGER):
                if max(possible_at.get(key, 0), impaired_at, deaf_at) < self._start_of(TO_CLEAR, now):
                    wrong.add(("never resolved", key))

            for what, key in sorted(wrong - reported):
                self._note(what, key, now, "at the flaky receiver" if can_be_deaf else "at the steady receiver")
            reported = wrong

    def _is_due(self, key, since, now, *, waits):
        span = TO_FIRE_BY_RULE.get(key[0], TO_FIRE)
        return since < self._start_of(span._replace(calendar=span.calendar + waits * GROUP_INTERVAL), now)

    def _start_of(self, span, now):
        by_loop = bisect_left(self._loops, self._loops[now] - span.loop)
        return min(by_loop, bisect_left(self._times, self._times[now] - span.calendar))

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


def _is_paged(key, believed):
    if key[0] == "SlippageAtRiskHigh" and _is_paged(("SlippageAtRiskCritical", ""), believed):
        return True  # it is muted
    return bool(believed.get(key, set()) - {"info"})
