"""What each rule should say of the truth, written from docs/alerts.md. It imports nothing of the daemon.

The daemon sees coarse, sampled and slightly old data. So each threshold has a margin, inside which either answer is
right.
"""

import math
from typing import NamedTuple

import numpy as np

from tests.soak.month.incidents import LIMITED_TOKEN, SLIPPAGE_LIMIT
from tests.soak.month.stretch import CALM
from tests.soak.month.truth import BETA

MINUTE, HOUR, DAY, WEEK = 60, 3_600, 86_400, 7 * 86_400
MARKET = ""
SLACK = 1.2  # the margin on a figure, as a factor either way
LARGE = 10e6  # USD of open interest, from which a token matters


class Expected(NamedTuple):
    may: bool = False  # the alert may be true
    must: bool = False  # it is true beyond doubt
    may_page: bool = True  # if it is true, it may be above `info`
    must_page: bool = False  # if it is true, it must be


def over(least, most, threshold, **loudness):
    """For a figure that lies between two values."""
    return Expected(may=most * SLACK > threshold, must=least > threshold * SLACK, **loudness)


def percentile_95(values):
    values = sorted(values)
    return values[math.ceil(0.95 * len(values) - 1e-9) - 1]


def adjusted_bids(token):
    return token.bid.slippage * (1 + token.bid.haircut)


def median_of_known(rows):
    """Of each column, or NaN. Sorting puts NaN last."""
    middle = np.maximum(np.isfinite(rows).sum(axis=0) - 1, 0) / 2
    in_order = np.sort(rows, axis=0)
    low, high = (np.take_along_axis(in_order, np.array([at], int), 0)[0] for at in (np.floor(middle), np.ceil(middle)))
    return (low + high) / 2


class Past:
    """Every reading as arrays, with a row a reading and a column a token."""

    def __init__(self, readings):
        self.readings = readings
        self.names = list(dict.fromkeys(name for reading in readings for name in reading.tokens))
        self.time = np.array([reading.time for reading in readings])
        self.depth = self._table(lambda token: token.bid.depth)
        self.ask_depth = self._table(lambda token: token.ask.depth)
        self.wide = self._table(lambda token: token.bid.wide_depth)
        self.ask_wide = self._table(lambda token: token.ask.wide_depth)
        self.coins = self._table(lambda token: token.coins)
        self.top_share = self._table(lambda token: token.bid.top_share)
        self.providers = self._table(lambda token: token.bid.providers)
        self.sar = np.array([percentile_95([t.bid.slippage for t in each.tokens.values()]) for each in readings])
        self.adjusted_sar = np.array([percentile_95(map(adjusted_bids, each.tokens.values())) for each in readings])
        self.is_seen = np.array([not reading.is_impaired for reading in readings])
        self.is_minute = np.diff(self.time // MINUTE, prepend=0) > 0
        self.is_even = np.diff(self.time // (10 * MINUTE), prepend=0) > 0
        is_hour = np.diff(self.time // HOUR, prepend=0) > 0
        self.is_due_for_usual = np.where(self.time < self.time[0] + DAY, self.is_even, is_hour)  # a long past is steady
        self.smooth_depth = np.array([self.smoothed(self.depth, now) for now in range(len(readings))])

    def _table(self, figure):
        rows = [[figure(r.tokens[name]) if name in r.tokens else np.nan for name in self.names] for r in self.readings]
        return np.array(rows)

    def last(self, seconds, now):
        return slice(np.searchsorted(self.time, self.time[now] - seconds), now + 1)

    def smoothed(self, table, now):
        return table[self.last(5 * MINUTE, now)].mean(axis=0)

    def usual(self, table, now):
        """The median of the last week without its last four hours, or of the first half of a short past."""
        week = self.last(WEEK, now)
        recent = min(4 * HOUR, (self.time[now] - self.time[0]) / 2)
        chosen = self.is_even[week] & (self.time[week] <= self.time[now] - recent)
        return median_of_known(table[week][chosen])


class Usual(NamedTuple):
    sar: float
    adjusted_sar: float
    depth: np.ndarray
    ask_depth: np.ndarray
    wide: np.ndarray
    ask_wide: np.ndarray
    top_share: np.ndarray
    providers: np.ndarray


def expectations(readings):
    """For each reading, what is expected of each (rule, token). One that is left out must be false."""
    past = Past(readings)
    found = []
    for now in range(len(readings)):
        if past.is_due_for_usual[now]:
            usual = Usual._make(past.usual(getattr(past, name), now) for name in Usual._fields)
        with np.errstate(all="ignore"):
            found.append(Moment(past, now, usual).expected())
    return found


class Moment:
    def __init__(self, past, now, usual):
        self.past, self.now, self.usual = past, now, usual
        self.reading = past.readings[now]
        self.age = past.time[now] - past.time[0]
        self.liquidity = np.nanmedian(past.depth[now] / usual.depth)
        self.is_first_hour = self.age < 1.5 * HOUR  # with no past, a market-wide alert pages once

    def expected(self):
        market_wide = {
            "SlippageAtRiskHigh": self.level(0.03, multiple=1.25, liquidity=0.7),
            "SlippageAtRiskCritical": self.level(0.05, multiple=2, liquidity=0.5),
            "TailExposureExceedsFund": self.fund(),
            "SlippageTrendRising": self.trend(),
            "SlippageJump": self.jump(),
            "DepthCollapse": self.collapse(),
            "MonitorBlind": Expected(may=self.reading.is_impaired, must=self.reading.is_down, must_page=True),
        }
        found = {(rule, MARKET): expected for rule, expected in market_wide.items()}
        by_token = {
            "FewProviders": self.few_providers,
            "DominantProvider": self.dominant_provider,
            "OpenInterestSurge": self.surge,
            "TokenLiquidityDrop": self.token_drop,
            "TokenSlippageHigh": self.token_limit,
            "LiquidationExceedsBook": self.liquidation,
        }
        self.falls = self._falls()
        self.least_coins = np.fmin.reduce(self.past.coins[self.past.last(4.5 * HOUR, self.now)])
        for place, name in enumerate(self.past.names):
            if name in self.reading.tokens:
                found |= {(rule, name): expect(name, place) for rule, expect in by_token.items()}
        return {key: expected for key, expected in found.items() if expected.may}

    # The whole market

    def _worse_than_usual(self, multiple, liquidity):
        is_thin = self.liquidity < 1.1 * liquidity
        has_risen = 1.1 * self.past.sar[self.now] > multiple * self.usual.sar
        return {
            "may_page": self.is_first_hour or is_thin or has_risen,
            "must_page": self.liquidity < 0.6 * liquidity,
        }

    def level(self, threshold, **bar):
        """The daemon knows only some owners, so its haircut lies between none and the true one."""
        raw, adjusted = self.past.sar[self.now], self.past.adjusted_sar[self.now]
        loudness = self._worse_than_usual(**bar)
        loudness["may_page"] |= 1.1 * adjusted > bar["multiple"] * self.usual.adjusted_sar
        return over(raw, adjusted, threshold, **loudness)

    def fund(self):
        """Which tokens form the tail depends on the haircut, so every token that could be in it is a candidate."""
        tokens = self.reading.tokens.values()
        tail_size = len(tokens) - math.ceil(0.95 * len(tokens) - 1e-9)
        candidates = [t for t in tokens if adjusted_bids(t) * SLACK >= self.past.sar[self.now]]
        least = min(t.bid.slippage * BETA * t.open_interest for t in candidates)
        most = max(adjusted_bids(t) * BETA * t.open_interest for t in candidates)
        has_fallen = self.reading.fund * 4 < self.past.readings[0].fund
        return over(least * tail_size, most * tail_size, 2 * self.reading.fund, must_page=has_fallen)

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
        loudness = self._worse_than_usual(multiple=1.05, liquidity=0.7)
        return Expected(may=rise > 0.10 - 0.05, must=has_answer and rise > 0.10 + 0.05, **loudness)

    def jump(self):
        times, sar = self._day_of_sar()
        if self.age < HOUR:
            return Expected()
        before = sar[times <= times[0] + 1.25 * HOUR]
        lately = self.past.sar[self.past.last(5 * MINUTE, self.now)]
        return Expected(
            may=1.05 * lately.max() > 1.25 * np.quantile(before, 0.2),
            must=self.age > 1.5 * HOUR and lately.min() > 1.05 * 1.25 * np.quantile(before, 0.8),
            **self._worse_than_usual(multiple=1.125, liquidity=0.7),
        )

    def collapse(self):
        past, window = self.past, self.past.last(12 * HOUR, self.now)
        now = np.nansum(past.smooth_depth[self.now])
        highest = np.nansum(past.depth[past.last(12.5 * HOUR, self.now)], axis=1).max()
        surely_seen = np.quantile(np.nansum(past.smooth_depth[window], axis=1), 0.95)
        has_halved = np.nansum(past.depth[self.now]) < 0.55 * np.nansum(self.usual.depth)
        return Expected(
            may=now < 0.75 * highest,
            must=now < 0.6 * surely_seen,
            may_page=self.is_first_hour or has_halved or self.liquidity < 1.1 * 0.7,
            must_page=self.liquidity < 0.6 * 0.7,
        )

    # One token

    def few_providers(self, name, place):
        """Sampling gives a floor on concentration, so only a plain case in a large token must be found."""
        token, usual = self.reading.tokens[name], self.usual.providers[place]
        is_new = token.open_interest * SLACK > LARGE and token.bid.providers < 0.7 * usual
        is_plain = token.open_interest > LARGE * SLACK and token.bid.providers < 1.6 and usual > 6
        return Expected(may=not token.bid.providers > 3 * SLACK, must=is_plain, may_page=is_new, must_page=is_plain)

    def dominant_provider(self, name, place):
        token, usual = self.reading.tokens[name], self.usual.top_share[place]
        is_new = token.open_interest * SLACK > LARGE and token.bid.top_share > 1.3 * usual
        is_plain = token.open_interest > LARGE * SLACK and token.bid.top_share > 0.8 and usual < 0.25
        return Expected(may=not token.bid.top_share * SLACK < 0.5, must=is_plain, may_page=is_new, must_page=is_plain)

    def surge(self, name, place):
        token = self.reading.tokens[name]
        depth = min(self.usual.wide[place], self.usual.ask_wide[place])

        def growth_over_needed(low):
            needed = max(20 * depth, 2e6, 0.5 * low * token.price)
            return (token.coins - low) * token.price / needed

        most = growth_over_needed(self.least_coins[place])
        if not most * SLACK > 1:
            return Expected()
        recent = self.past.last(3.5 * HOUR, self.now)
        surely_seen = self.past.coins[recent, place][self.past.is_seen[recent]]
        is_new_listing = np.isnan(self.past.coins[self.past.last(DAY + HOUR, self.now), place]).any()
        least = 0 if is_new_listing else growth_over_needed(np.sort(surely_seen)[:3].max(initial=0) or token.coins)
        return over(least, most, 1, must_page=True)

    def _falls(self):
        """Of each token's worse side, beyond the median token's, and as far as both bands show it."""

        def left(column):
            share = self.past.smoothed(getattr(self.past, column), self.now) / getattr(self.usual, column)
            return share / min(1, np.nanmedian(share))

        return 1 - np.fmin(np.fmax(left("depth"), left("wide")), np.fmax(left("ask_depth"), left("ask_wide")))

    def token_drop(self, name, place):
        open_interest, fall = self.reading.tokens[name].open_interest, self.falls[place]
        return Expected(
            may=open_interest * SLACK > LARGE and fall > 0.65,
            must=open_interest > LARGE * SLACK and fall > 0.85,
            must_page=fall > 0.93,
        )

    def token_limit(self, name, _):
        if name != LIMITED_TOKEN:
            return Expected()
        sides = self.reading.tokens[name].bid, self.reading.tokens[name].ask
        least = max(side.slippage for side in sides)
        most = max(side.slippage * (1 + side.haircut) for side in sides)
        return over(least, most, SLIPPAGE_LIMIT, must_page=True)

    def liquidation(self, name, _):
        """The whole deficit is measured only while the daemon is about to send something of the token."""
        least = self.reading.tokens[name].staged_deficit
        most = max(least, self.reading.deficits.get(name, 0.0))
        return over(least, most, 1e6, must_page=self.age > 3 * HOUR)
