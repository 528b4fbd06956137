"""Holds what the receivers heard against what was expected of each rule."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.soak.month import cover
from tests.soak.month.expect import CRITICAL_BAR, WARNING_BAR, expectations
from tests.soak.month.expect_token import Expected
from tests.soak.month.heard import changes_in, incidents_in, pages_in
from tests.soak.month.past import HOUR, MARKET, WEEK, Past, Range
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
    "BackstopExceedsBook": Span(90, 90),
    "TailExposureExceedsFund": Span(200, 90),  # the fund is read once a minute, and a leap is confirmed
    "FewProviders": Span(240, 90),  # these three wait for accounts to be found and polled
    "DominantProvider": Span(240, 90),
    "LiquidationExceedsBook": Span(240, 90),
}
GROUP_INTERVAL = 900  # for which an `info` alert of one token may wait behind others
TO_CLEAR = Span(240, 300 + GROUP_INTERVAL + 600)  # a haircut is in doubt until a refilled book's makers are polled
TO_QUIETEN = Span(120, TO_CLEAR.calendar)
PENDING = 60  # for which a warning may wait, to see whether a critical capacity page comes
BARS = {"CapacityLow": WARNING_BAR, "CapacityCritical": CRITICAL_BAR}
# After a week, these may end without a recovery, and must say so.
WITHDRAWN = (*cover.CAPACITY_RULES, "TokenLiquidityDrop")
# Sampled figures are floors. These stay, as unknown, until enough of the book or of the positions is known.
MAY_LINGER = ("FewProviders", "DominantProvider", "LiquidationExceedsBook")
SEVERE_DROP = "TokenLiquidityDrop", "critical"
# A token pages again within a week only if it is twice as bad.
REMEMBERS = (*MAY_LINGER, "OpenInterestSurge", "TokenLiquidityDrop")


@dataclass
class Verdict:
    violations: list[str] = field(default_factory=list)
    judged: Counter = field(default_factory=Counter)  # by rule, and by what was checked


def judge(readings, steady, flaky, pager):
    """The deliveries are to a webhook that always answers, to one that has faults, and to PagerDuty."""
    changes = changes_in(steady)
    oracle = Oracle(readings, pages_in(changes))
    for change in changes:
        oracle.judge_change(change)
    oracle.judge_beliefs(changes, can_be_deaf=False)
    oracle.judge_beliefs(changes_in(flaky), can_be_deaf=True)
    oracle.judge_halvings()
    oracle.judge_pager(incidents_in(pager))
    return oracle.verdict


class Beliefs:
    """What one receiver takes to be firing. A key is a rule and a token."""

    def __init__(self):
        self._alerts = defaultdict(set)

    def hear(self, change):
        alerts = self._alerts[change.key]
        (alerts.add if change.is_firing else alerts.discard)((change.severity, change.halvings))

    def firing(self):
        return [key for key, alerts in self._alerts.items() if alerts]

    def severities(self, key):
        return {severity for severity, _ in self._alerts[key]}

    def is_loud(self, key):
        return bool(self.severities(key) - {"info"})


class Since:
    """The reading from which each thing has held without a break."""

    def __init__(self):
        self.sighted = self.reachable = 0  # the daemon has had its data, and the receiver could be told
        self.stretched_most = 0  # the pace has been the slowest, at which alone a day's trend has an answer
        self.true, self.loud, self.severe, self.false, self.usual = {}, {}, {}, {}, {}  # each beyond doubt, by key

    def follow(self, now, expected):
        self.true = {key: self.true.get(key, now) for key, each in expected.items() if each.must}
        self.loud = {key: self.loud.get(key, now) for key in self.true if expected[key].must_page}
        self.severe = {key: self.severe.get(key, now) for key in self.loud if expected[key].must_be_severe}
        self.false |= dict.fromkeys(expected, now)
        self.usual |= {key: now for key, each in expected.items() if each.may_page}


class Oracle:
    def __init__(self, readings, pages):
        """`pages` are the steady webhook's. What is usual, and what is news, depend on what has paged before."""
        self.readings, self.pages, self.verdict = readings, pages, Verdict()
        self._loops = [reading.loop for reading in readings]
        self._times = [reading.time for reading in readings]
        self.expected = expectations(Past(readings), self._loud_since())
        for page in pages:
            if page.rule in REMEMBERS and page.last:
                self._ask_for_twice_as_bad(page)

    def _during(self, page):
        return range(bisect_left(self._loops, page.start), bisect_left(self._loops, page.end))

    def _loud_since(self):
        """For each reading, when each token or the market turned loud, for up to a week."""
        found, began = [{} for _ in self.readings], {}
        for page in self.pages:
            if not page.first.carries_on:
                began[page.first.key] = self._times[self._place_of(page.first)]
            start, token = began[page.first.key], page.first.token
            for now in self._during(page):
                if self._times[now] - start < WEEK:
                    found[now][token] = min(start, found[now].get(token, start))
        return found

    def _badness(self, key, places):
        return [self.expected[place][key].badness for place in places if key in self.expected[place]]

    def _ask_for_twice_as_bad(self, page):
        """For a week after a token's page. One that was covered woke nobody, and so need not count."""
        key, during = page.first.key, self._during(page)
        seen = [place for place in during if not self.readings[place].is_impaired]
        worst = Range(
            max((each.least for each in self._badness(key, seen)), default=0),
            max((each.most for each in self._badness(key, self._just_before(page.first))), default=math.inf),
        )
        worst = worst._replace(most=max([worst.most, *(each.most for each in self._badness(key, during))]))
        later = [each for each in self.pages if each.first.key == key and each.start >= page.end]
        was_severe = (page.rule, page.severity) == SEVERE_DROP  # a wall, or a first critical drop, is always news
        was_covered = page.first.is_covered or page.last.is_covered
        for now in range(during.stop, len(self.readings)):
            age, each = self._times[now] - self._times[during.stop], self.expected[now].get(key)
            if age > WEEK + HOUR:
                return
            if each is None:
                continue
            paging = {one.severity for one in later if one.start + JUST_BEFORE.loop < self._loops[now] < one.end}
            may_be_news = was_covered or age >= WEEK - HOUR or not each.badness.most < 2 * worst.least
            is_news = each.badness.least > 2 * worst.most
            if was_severe:
                each = each._replace(
                    may_be_severe=each.may_be_severe and (may_be_news or "critical" in paging),
                    must_be_severe=each.must_be_severe and is_news,
                )
            self.expected[now][key] = each._replace(
                may_page=each.may_page and (may_be_news or bool(paging) or each.may_be_severe),
                must_page=each.must_page and (is_news or each.must_be_severe),
            )

    def _just_before(self, change):
        now = self._place_of(change)
        return range(self._start_of(JUST_BEFORE, now), min(now + 2, len(self.readings)))

    def judge_change(self, change):
        """No false alert, no false page, and no resolution of what is still true."""
        key, now = change.key, self._place_of(change)
        lately = [self.expected[place].get(key, Expected()) for place in self._just_before(change)]
        if change.is_firing:
            is_page = change.severity != "info"
            self.verdict.judged[change.rule, "pages" if is_page else "info"] += 1
            if not any(each.may for each in lately):
                self._note("false page" if is_page else "false info", key, now, change.summary)
            elif is_page and not any(each.may and each.may_page for each in lately):
                self._note("false page, of what is no news", key, now, change.summary)
            elif (change.rule, change.severity) == SEVERE_DROP and not any(each.may_be_severe for each in lately):
                self._note("too loud", key, now, change.summary)
        elif "is still true" not in change.summary:
            self.verdict.judged[change.rule, "resolutions"] += 1
            if all(each.must for each in lately):
                self._note("wrongly resolved", key, now, change.summary)
            is_withdrawn = "may be no recovery" in change.summary
            if change.rule in WITHDRAWN and abs(change.age - WEEK) > HOUR and is_withdrawn != (change.age > WEEK):
                self._note("withdrawn too soon" if is_withdrawn else "not withdrawn", key, now, change.summary)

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

    def judge_halvings(self):
        """Capacity pages again when it has halved since its last page or its best since, and only then."""
        bases = {}
        for page in (each for each in self.pages if each.rule in cover.CAPACITY_RULES):
            key, halved_since = page.first.key, math.inf
            base = self._badness_over(key, self._just_before(page.first))
            if page.first.halvings:
                self.verdict.judged[page.rule, "halvings"] += 1
                if page.first.is_covered or base.most < 2 * bases[key].least:
                    self._note("false halving", key, self._place_of(page.first), page.first.summary)
            speakers = [each for each in self.pages if cover.covers(each, page)]
            for now in self._during(page):
                base = self._after_recovery(base, key, now)
                has_halved = self.expected[now].get(key, Expected()).badness.least > 2 * base.most
                is_covered = any(cover.is_open_around(each, self._loops[now]) for each in speakers)
                is_plain = has_halved and not (is_covered or self.readings[now].is_impaired)
                halved_since = min(halved_since, now) if is_plain else math.inf
                if halved_since < self._start_of(TO_FIRE, now):
                    self._note("lost halving", key, now, "at the steady receiver")
                    break
            bases[key] = base

    def _badness_over(self, key, places):
        found = self._badness(key, places) or [Range(0, 0)]
        return Range(min(each.least for each in found), max(each.most for each in found))

    def _after_recovery(self, base, key, now):
        """The badness that must double. It follows a recovery, as far as the rule's bar."""
        places = range(self._start_of(JUST_BEFORE, now), now + 1)
        lately = [self.expected[place].get(key, Expected()).badness for place in places]
        was_seen = not any(self.readings[place].is_impaired for place in places)
        best = Range(lately[-1].least, max(each.most for each in lately) if was_seen else math.inf)
        return Range(*(min(old, max(new, 1 / BARS[key[0]])) for old, new in zip(base, best, strict=True)))

    def judge_pager(self, incidents):
        self.verdict.judged.update((incident.rule, "PagerDuty") for incident in incidents)
        for what, rule, moment in cover.wrong_covers(self.pages, incidents):
            self._note(what, (rule, MARKET), bisect_right(self._loops, moment) - 1, "at PagerDuty")
        reported = set()
        for now, reading in enumerate(self.readings):
            if reading.is_stopped or reading.loop > self._loops[-1] - cover.IN_FLIGHT:
                continue
            wrong = set(cover.disagreements(self.pages, incidents, reading.loop))
            for what, rule in sorted(wrong - reported):
                self._note(what, (rule, MARKET), now, "at PagerDuty")
            reported = wrong

    def _owed(self, since, now):
        """Each alert that must have been heard by now, and how loudly."""
        for key, true_since in since.true.items():
            able_since = since.reachable if key[0] == "MonitorBlind" else max(since.sighted, since.reachable)
            if self._is_due(key, max(since.severe.get(key, now), able_since), now, waits=False):
                yield key, "critical page"
            elif key[0] in cover.WARNINGS and self._may_wait_for_cover(
                key, max(since.loud.get(key, true_since), able_since), now
            ):
                continue
            elif self._is_due(key, max(since.loud.get(key, now), able_since), now, waits=False):
                yield key, "page"
            elif self._is_due(key, max(true_since, able_since), now, waits=bool(key[1])):
                yield key, "alert"

    def _may_wait_for_cover(self, key, since, now):
        """Whether a critical capacity alert may be pending, and the warning is late by no more than that takes."""
        critical, moment = "CapacityCritical", self._loops[now]
        if (critical, MARKET) not in self.expected[now] or not self.expected[now][key].may_page:
            return False
        has_fired = any(each.rule == critical and each.start < moment < each.end for each in self.pages)
        span = Span(*(seconds + PENDING for seconds in TO_FIRE_BY_RULE.get(key[0], TO_FIRE)))
        return not has_fired and since >= self._start_of(span, now)

    def _outstayed(self, since, now, beliefs):
        able_since = max(since.sighted, since.reachable)
        for key in beliefs.firing():
            if key[0] in MAY_LINGER:
                continue
            answered_since = since.stretched_most if key[0] == "SlippageTrendRising" else 0
            if max(since.false.get(key, 0), able_since, answered_since) < self._start_of(TO_CLEAR, now):
                yield "never resolved", key
            elif beliefs.is_loud(key) and key in since.true:
                no_news_since = max(since.true[key], since.usual.get(key, 0), able_since)
                if no_news_since < self._start_of(TO_QUIETEN, now):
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
        if change.carries_on:
            return heard
        for place in range(heard, max(-1, heard - 2 * GROUP_INTERVAL), -1):
            reading = self.readings[place]
            if -0.01 <= change.stamp - reading.wall <= 6 * reading.pace:
                return place
        return heard

    def _note(self, what, key, now, detail):
        hours = (self._times[now] - self._times[0]) / 3_600
        self.verdict.violations.append(f"{what}: {' '.join(filter(None, key))} at hour {hours:.3f} ({detail})")


def _missing(owed, beliefs):
    for key, what in owed.items():
        is_muted = key[0] == "SlippageAtRiskHigh" and beliefs.is_loud(("SlippageAtRiskCritical", MARKET))
        heard = beliefs.severities(key)
        is_heard = {"alert": heard, "page": heard - {"info"}, "critical page": heard & {"critical"}}[what]
        if not (is_heard or is_muted):
            yield f"lost {what}", key
