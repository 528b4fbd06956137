"""What each rule should say of the truth, written from docs/alerts.md. It imports nothing of the daemon.

The daemon sees coarse, sampled and slightly old data. So each threshold has a margin, inside which either answer is
right.
"""

import numpy as np

from tests.soak.month.expect_token import Expected, Surges, TokenRules, over
from tests.soak.month.past import DAY, HOUR, MARKET, MINUTE, SLACK, Range, usual_at
from tests.soak.month.stretch import CALM

WARNING_BAR, CRITICAL_BAR, RECOVERED = 0.65, 0.5, 0.8  # of capacity
CAPACITY_SLACK = 1.1


def expectations(past, loud_since):
    """For each reading, what is expected of each (rule, token). One that is left out must be false.

    `loud_since` gives, for each reading, when the pages that are open then began.
    """
    bars, surges = (Bar(past, WARNING_BAR), Bar(past, CRITICAL_BAR)), Surges(past)
    found, usual_for = [], None
    for now, time in enumerate(past.time):
        is_young = time < past.time[0] + DAY
        needed_for = time // (MINUTE if is_young else 30 * MINUTE), past.is_closed[now], loud_since[now]
        if needed_for != usual_for:
            usual, usual_for = usual_at(past, now, loud_since[now]), needed_for
        with np.errstate(all="ignore"):
            capacity = capacity_at(past, now, usual)
            low, critical = (bar.follow(now, capacity) for bar in bars)
            market = MarketRules(past, now, loud_since[now].get(MARKET, time), low, critical)
            expected = market.expected() | TokenRules(past, now, usual, surges).expected()
        found.append({key: each for key, each in expected.items() if each.may})
    return found


def capacity_at(past, now, usual):
    """The lowest geometric mean over the tokens, of either side, band and weighting. A day-old token is left out."""

    def lowest_mean(usual_per_dollar):
        logs = np.log(np.clip(past.per_dollar[now] / usual_per_dollar, 0.05, 2))
        counted = np.isfinite(logs).all(axis=0) & (past.time[now] - past.listed_at > DAY)
        sizes = usual.open_interest.most[counted]
        weightings = None, np.minimum(sizes, (sizes.sum() - sizes) / 2)  # none is over half of all the others
        return np.exp(min(np.average(logs[:, counted], axis=1, weights=each).min() for each in weightings))

    return Range(
        lowest_mean(usual.per_dollar.most) / CAPACITY_SLACK, lowest_mean(usual.per_dollar.least) * CAPACITY_SLACK
    )


class Bar:
    """Capacity that has fallen under a bar is low until it has recovered."""

    def __init__(self, past, bar):
        self.past, self.bar = past, bar
        self.may_be_low = self.must_be_low = False
        self.under_since = self.recovered_since = 0  # beyond doubt

    def follow(self, now, capacity):
        """What is expected of the bar's own rule. `must_page` is whether the paper's rules must be loud too."""
        is_under, may_be_short = capacity.most < self.bar, capacity.least < RECOVERED
        if not is_under:
            self.under_since = now
        if may_be_short:
            self.recovered_since = now
        self.may_be_low |= capacity.least < self.bar
        self.may_be_low &= not self.past.has_lasted(self.recovered_since, now)
        self.must_be_low |= self.past.has_lasted(self.under_since, now)
        self.must_be_low &= capacity.most < RECOVERED
        has_past = self.past.time[now] - self.past.time[0] > 10 * MINUTE
        return Expected(
            may=self.may_be_low and may_be_short,
            must=has_past and (is_under or self.must_be_low),
            must_page=has_past and is_under,
            badness=Range(1 / capacity.most, 1 / capacity.least),
        )


class MarketRules:
    def __init__(self, past, now, as_of, low, critical):
        self.past, self.now, self.low, self.critical = past, now, low, critical
        self.reading, self.earlier = past.readings[now], past.earlier(as_of)
        self.age = past.time[now] - past.time[0]

    def expected(self):
        sar = Range(self.past.sar, self.past.adjusted_sar)  # the daemon knows only some owners, and so less haircut
        by_rule = {
            "CapacityLow": self.low._replace(must_page=self.low.must),
            "CapacityCritical": self.critical._replace(must_page=self.critical.must),
            "SlippageAtRiskHigh": self.level(sar, 0.03, self.low),
            "SlippageAtRiskCritical": self.level(sar, 0.05, self.critical),
            "TailExposureExceedsFund": self.level(self.past.over_fund, 2, self.critical),
            "SlippageTrendRising": _loud_with(self.low, self.trend()),
            "SlippageJump": _loud_with(self.low, self.jump()),
            "DepthCollapse": _loud_with(self.critical, self.collapse()),
            "MonitorBlind": Expected(may=self.reading.is_impaired, must=self.reading.is_down, must_page=True),
        }
        return {(rule, MARKET): expected for rule, expected in by_rule.items()}

    def level(self, series, threshold, capacity):
        """It is also loud if it was false for nearly all of the past, which takes an hour of past to show."""
        expected = _loud_with(capacity, over(series.least[self.now], series.most[self.now], threshold))
        surely_true = (series.least[self.earlier] > threshold * SLACK).mean()
        maybe_true = (series.most[self.earlier] * SLACK > threshold).mean()
        return expected._replace(
            may_page=expected.may_page or (self.age > 0.9 * HOUR and surely_true < 0.15),
            must_page=expected.must_page or (self.age > 2 * HOUR and maybe_true < 0.02),
        )

    def _day_of_sar(self):
        day = self.past.last(DAY, self.now)
        chosen = self.past.is_minute[day] & self.past.is_seen[day]
        return self.past.time[day][chosen], self.past.sar[day][chosen]

    def trend(self):
        times, sar = self._day_of_sar()
        if self.age < 0.85 * DAY:
            return Expected()
        rise = np.polyfit((times - times[0]) / DAY, sar, 1)[0] / sar.mean()
        # At a quicker pace, the daemon takes the stretched past for gaps, and rightly has no answer.
        has_answer = self.age > DAY and self.reading.pace == CALM
        return Expected(may=rise > 0.10 - 0.05, must=has_answer and rise > 0.10 + 0.05)

    def jump(self):
        times, sar = self._day_of_sar()
        if self.age < HOUR:
            return Expected()
        before = sar[times <= times[0] + 1.25 * HOUR]
        lately = self.past.sar[self.past.last(5 * MINUTE, self.now)]
        return Expected(
            may=1.05 * lately.max() > 1.25 * np.quantile(before, 0.2),
            must=self.age > 1.5 * HOUR and lately.min() > 1.05 * 1.25 * np.quantile(before, 0.8),
        )

    def collapse(self):
        past = self.past
        smoothed = np.nansum(past.smooth_depth[past.last(12 * HOUR, self.now), 0], axis=1)
        highest = np.nansum(past.depth[past.last(12.5 * HOUR, self.now), 0], axis=1).max()
        return Expected(may=smoothed[-1] < 0.75 * highest, must=smoothed[-1] < 0.6 * np.quantile(smoothed, 0.95))


def _loud_with(capacity, expected):
    return expected._replace(may_page=capacity.may, must_page=capacity.must_page)
