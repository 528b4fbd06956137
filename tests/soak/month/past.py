"""The truth over time, and what is usual in it. It is written from docs/alerts.md, and uses none of the daemon."""

import math
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from tests.soak.month.truth import BETA

MINUTE, HOUR, DAY, WEEK = 60, 3_600, 86_400, 7 * 86_400
MARKET = ""
SLACK = 1.2  # the margin on a figure, as a factor either way
NEW_YORK = ZoneInfo("America/New_York")
CLOSED_FROM, CLOSED_UNTIL = 4 * DAY + 17 * HOUR, 6 * DAY + 21 * HOUR  # into New York's week: Friday to Sunday


class Range(NamedTuple):
    least: float | np.ndarray
    most: float | np.ndarray


def percentile_95(values):
    values = sorted(values)
    return values[math.ceil(0.95 * len(values) - 1e-9) - 1]


def adjusted_bids(token):
    return token.bid.slippage * (1 + token.bid.haircut)


def tail_over_fund(reading, sar):
    """Which tokens form the tail depends on the haircut, so every token that could be in it is a candidate."""
    tokens = reading.tokens.values()
    tail_size = len(tokens) - math.ceil(0.95 * len(tokens) - 1e-9)
    candidates = [t for t in tokens if adjusted_bids(t) * SLACK >= sar]
    least = min(t.bid.slippage * BETA * t.open_interest for t in candidates)
    most = max(adjusted_bids(t) * BETA * t.open_interest for t in candidates)
    return least * tail_size / reading.fund, most * tail_size / reading.fund


def into_week(time):
    moment = datetime.fromtimestamp(time, NEW_YORK)
    return moment.weekday() * DAY + moment.hour * HOUR + moment.minute * MINUTE


class Past:
    """Every reading as arrays. A table has a row a reading, and its last axis is the tokens."""

    def __init__(self, readings):
        self.readings = readings
        self.names = list(dict.fromkeys(name for reading in readings for name in reading.tokens))
        self.time = np.array([reading.time for reading in readings])
        self.depth = self._by_side(lambda side: side.depth)
        self.wide = self._by_side(lambda side: side.wide_depth)
        self.far = self._by_side(lambda side: side.far_depth)
        self.coins = self._table(lambda token: token.coins)
        self.open_interest = self._table(lambda token: token.open_interest)
        self.top_share = self._table(lambda token: token.bid.top_share)
        self.providers = self._table(lambda token: token.bid.providers)
        both_bands = np.concatenate([self.wide, self.far], axis=1)
        self.per_dollar = both_bands / self.open_interest[:, None]
        self.smooth_depth, self.smooth_wide = self._smoothed(self.depth), self._smoothed(self.wide)

        self.sar = np.array([percentile_95([t.bid.slippage for t in each.tokens.values()]) for each in readings])
        self.adjusted_sar = np.array([percentile_95(map(adjusted_bids, each.tokens.values())) for each in readings])
        self.over_fund = Range(*np.array(list(map(tail_over_fund, readings, self.sar))).T)

        first_listed = np.isfinite(self.coins).argmax(axis=0)
        self.listed_at = np.where(first_listed > 0, self.time[first_listed], -np.inf)
        self.is_seen = np.array([not reading.is_impaired for reading in readings])
        self.is_minute = np.diff(self.time // MINUTE, prepend=0) > 0
        self.is_even = np.diff(self.time // (10 * MINUTE), prepend=0) > 0
        self.into_week = np.array([into_week(time) for time in self.time])
        self.is_closed = (self.into_week >= CLOSED_FROM) & (self.into_week < CLOSED_UNTIL)

    def _table(self, figure):
        rows = [[figure(r.tokens[name]) if name in r.tokens else np.nan for name in self.names] for r in self.readings]
        return np.array(rows)

    def _by_side(self, figure):
        """The middle axis has the bids, and then the asks."""
        return np.stack([self._table(lambda t: figure(t.bid)), self._table(lambda t: figure(t.ask))], axis=1)

    def _smoothed(self, table):
        return np.array([table[self.last(5 * MINUTE, now)].mean(axis=0) for now in range(len(self.time))])

    def last(self, seconds, now):
        return slice(np.searchsorted(self.time, self.time[now] - seconds), now + 1)

    def has_lasted(self, since, now):
        """Whether the daemon has surely acted on what has held since a reading: it has outlasted any timer."""
        return now - since >= 4 and self.time[now] - self.time[since] > 7 * MINUTE and self.is_seen[since:now].all()

    def earlier(self, as_of):
        """Marks evenly spaced readings of four weeks without their last four hours, or the first half of less."""
        age = as_of - self.time[0]
        is_spaced = self.is_even if age > 2 * HOUR else self.is_minute
        return is_spaced & (self.time >= as_of - 4 * WEEK) & (self.time <= as_of - min(4 * HOUR, age / 2))

    def of_the_same_kind(self, now, as_of):
        """The readings from which usual comes, with their hours. With barely enough hours, either choice is right."""
        earlier = self.earlier(as_of)
        as_open = earlier & (self.is_closed == self.is_closed[now])
        apart = (self.into_week - self.into_week[now]) % DAY
        alike = as_open & (np.minimum(apart, DAY - apart) <= 90 * MINUTE)
        for chosen, enough in ((alike, 6), (as_open, 12), (earlier, -np.inf)):
            hours = chosen.sum() / 6
            if hours >= enough - 2:
                yield chosen, hours
            if hours >= enough + 2:
                return


def around_median(rows, hours):
    """Where the median of one reading an hour lies, to a standard error. Sorting puts what is unknown last."""
    error = 0.5 / math.sqrt(max(hours, 1))
    in_order, last = np.sort(rows, axis=0), np.maximum(np.isfinite(rows).sum(axis=0) - 1, 0)
    ranks = np.array([np.floor((0.5 - error) * last), np.ceil((0.5 + error) * last)], int)
    return np.take_along_axis(in_order, ranks, axis=0)


class Usual(NamedTuple):
    """Each is a `Range` of rows of the table with its name."""

    depth: Range
    wide: Range
    far: Range
    per_dollar: Range
    open_interest: Range
    top_share: Range
    providers: Range


def usual_at(past, now, loud_since):
    """`loud_since` says when each token, or the market, turned loud. Its usual then comes from before that."""
    of_market = loud_since.get(MARKET, past.time[now])
    as_of = np.array([min(of_market, loud_since.get(name, of_market)) for name in past.names])
    found = {name: np.full((2, *getattr(past, name).shape[1:]), np.nan) for name in Usual._fields}
    for moment in np.unique(as_of):
        own = as_of == moment
        choices = list(past.of_the_same_kind(now, moment))
        for name, ends in found.items():
            each = np.array([around_median(getattr(past, name)[chosen][..., own], hours) for chosen, hours in choices])
            ends[..., own] = np.fmin.reduce(each[:, 0]), np.fmax.reduce(each[:, 1])
    return Usual(**{name: Range(*ends) for name, ends in found.items()})
