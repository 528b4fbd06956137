"""What is usual: the median of the last four weeks, over hours of the same kind as this one."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from sar_monitor.facts import Column, Method, Sample, Series, Usual
from sar_monitor.facts.figures import LEARNT, OPEN_INTEREST
from sar_monitor.facts.usual import FINDING_POSITIONS
from sar_monitor.regime.calendar import Hour, hour_of
from sar_monitor.regime.past import HOUR, Past
from sar_monitor.risk.arrays import Bools, Floats, floats

RECENT = 4 * HOUR  # left out, so that what is being judged is no part of its own usual
AROUND = 90  # minutes on the clock, either way
ENOUGH_ALIKE, ENOUGH_AS_OPEN = 6, 12  # hours
ONE_WEEKEND = 48  # hours
MIN_READINGS = 3
KEPT_WHILE_CLOSED = 0.4  # of its depth, by a HIP-3 dex that has not yet been seen closed: the geometric mean on `xyz`
HIGH = 0.95
RENEWED_EVERY = HOUR / 2

MARKET = ""
_ONE_COLUMN = ("",)


class _Hours(NamedTuple):
    """How each reading's hour compares with the present one."""

    counts: Bools  # it is the first reading of its hour
    alike: Bools
    as_open: Bools  # open if the present is, and closed if it is closed


class _WhenRead(Mapping[Series, Floats]):
    """A value for each series, found when it is first read. Most are read only for an alert's words, or a page."""

    def __init__(self) -> None:
        self._finders: dict[Series, Callable[[], Floats]] = {}

    def offer(self, series: Series, find: Callable[[], Floats]) -> None:
        self._finders[series] = cache(find)

    def __getitem__(self, series: Series) -> Floats:
        return self._finders[series]()

    def __contains__(self, series: object) -> bool:
        return series in self._finders

    def __iter__(self) -> Iterator[Series]:
        return iter(self._finders)

    def __len__(self) -> int:
        return len(self._finders)


class UsualTracker:
    """One dex's past. A reading under other settings is left out, unless those have no bearing on it."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._pasts: dict[Series, Past] = {}
        self._minute = -1
        self._usual = Usual()
        self._usual_for: object = None  # all that it depends on

    def follow(self, method: Method) -> None:
        """Take on other settings, and forget only what rests on them."""
        old, self._method = self._method, method
        self._pasts = {each: past for each, past in self._pasts.items() if old.fits(method, LEARNT[each].rests_on)}
        self._usual_for = None

    def take(self, sample: Sample) -> None:
        """A reading of a few tokens would use up its hour's place, so one without a headline counts as none."""
        minute = math.floor(sample.time / 60)
        if minute == self._minute or not sample.has_headline:
            return
        self._minute = minute
        for series, learnt in LEARNT.items():
            is_due = series not in self._pasts or self._pasts[series].is_due(sample.time)
            if is_due and series.may_be_in(sample) and sample.method.fits(self._method, learnt.rests_on):
                self._remember(series, sample)

    def _remember(self, series: Series, sample: Sample) -> None:
        row = np.atleast_1d(series.of(sample))
        if not np.isnan(row).all():
            if series not in self._pasts:
                self._pasts[series] = Past()
            self._pasts[series].remember(sample.time, _tokens(series, sample), row)
            self._usual_for = None

    def past(self, column: Column, tokens: tuple[str, ...], now: float) -> Past:
        """The readings of something that is learnt, with a column for each of `tokens`."""
        past = self._pasts.get(column, Past())
        past.follow(tokens, now)
        return past

    def usual(self, sample: Sample, wall: float, loud_since: Mapping[str, float]) -> Usual:
        """`loud_since` has the steady time at which each token, or the market, turned loud."""
        period = math.floor(wall / RENEWED_EVERY)
        needed_for = period, sample.tokens, loud_since
        if needed_for != self._usual_for:
            self._usual_for = needed_for
            self._usual = self._find(sample, wall, loud_since)
        return self._usual

    def _find(self, sample: Sample, wall: float, loud_since: Mapping[str, float]) -> Usual:
        now, is_hip3 = sample.time, sample.dex != "main"
        market_as_of = loud_since.get(MARKET, now)
        tokens_as_of = np.minimum(floats([loud_since.get(token, now) for token in sample.tokens]), market_as_of)
        present = hour_of((math.floor(wall / RENEWED_EVERY) + 0.5) * RENEWED_EVERY, has_holidays=is_hip3)
        is_first_closing = is_hip3 and present.is_closed and self._closed_hours(market_as_of, wall - now) < ONE_WEEKEND
        medians, highs = _WhenRead(), _WhenRead()
        usual = Usual(len(sample.tokens), market_as_of, medians, highs, is_first_closing)
        hours_of: dict[bytes, _Hours] = {}  # most series were read at the same times

        for series, past in self._pasts.items():
            past.follow(_tokens(series, sample), now)
            if not past.times.size:
                continue
            times = past.times.tobytes()
            if times not in hours_of:
                hours_of[times] = _compare_hours(past.times + round(wall - now), present, is_hip3)
            hours = hours_of[times]

            as_of = tokens_as_of if isinstance(series, Column) else floats([market_as_of])
            as_of = np.where(as_of > past.times[0], as_of, now)  # with no past from before the alert, any must do
            is_thinned = LEARNT[series].is_depth and is_hip3 and present.is_closed
            median = _median_while_closed if is_thinned else _median

            usual.first_seen[series] = past.times.item(0)
            medians.offer(series, partial(median, past.times, past.rows, hours, as_of))
            if LEARNT[series].with_high:
                anything = partial(np.full, len(as_of), math.inf)
                highs.offer(series, anything if is_first_closing else partial(_high, past.times, past.rows, as_of))
        return usual

    def _closed_hours(self, as_of: float, ahead: float) -> int:
        """How many a HIP-3 dex has been seen in, before the recent ones. System time is `ahead` of steady time."""
        times = self._pasts.get(OPEN_INTEREST, Past()).times
        hours = np.unique((times[times <= as_of - RECENT] + round(ahead)) // HOUR)
        return sum(hour_of(hour * HOUR, has_holidays=True).is_closed for hour in hours.tolist())


def _tokens(series: Series, sample: Sample) -> tuple[str, ...]:
    return sample.tokens if isinstance(series, Column) else _ONE_COLUMN


def _compare_hours(walls: Floats, present: Hour, is_hip3: bool) -> _Hours:
    is_closed, minute = np.array([hour_of(wall, has_holidays=is_hip3) for wall in walls.tolist()]).T
    apart = np.abs(minute - present.minute)
    as_open = is_closed == present.is_closed
    return _Hours(
        counts=np.diff(walls // HOUR, prepend=-math.inf) > 0,
        alike=as_open & (np.minimum(apart, 24 * 60 - apart) <= AROUND),
        as_open=as_open,
    )


def _median(times: Floats, rows: Floats, hours: _Hours, as_of: Floats) -> Floats:
    """Each column's median, from the first of these choices in which it has enough readings."""
    end = _end_of_earlier(times, as_of)
    choices = [
        (hours.counts & hours.alike, end, ENOUGH_ALIKE),
        (hours.counts & hours.as_open, end, ENOUGH_AS_OPEN),
        (np.ones_like(hours.counts), end, MIN_READINGS),
        (np.ones_like(hours.counts), as_of, MIN_READINGS),
    ]
    found = np.full(rows.shape[1], np.nan)
    for chosen, until, enough in choices:
        wanted = np.isnan(found)
        if wanted.any() and chosen.sum() >= enough:
            readings = _until(times[chosen], rows[chosen][:, wanted], until[wanted])
            found[wanted] = _quantile(readings, 0.5, enough)
    return found


def _median_while_closed(times: Floats, rows: Floats, hours: _Hours, as_of: Floats) -> Floats:
    """Of a HIP-3 dex's depth. A reading of an open hour stands for what would be kept of it."""
    return _median(times, np.where(hours.as_open[:, None], rows, KEPT_WHILE_CLOSED * rows), hours, as_of)


def _high(times: Floats, rows: Floats, as_of: Floats) -> Floats:
    """What is found in the first hours was probably always there, so those count however recent they are."""
    until = np.maximum(_end_of_earlier(times, as_of), np.minimum(times[0] + FINDING_POSITIONS, as_of))
    return _quantile(_until(times, rows, until), HIGH, MIN_READINGS)


def _end_of_earlier(times: Floats, as_of: Floats) -> Floats:
    """Where the past that counts ends: before its `RECENT` hours, or half way through a young one."""
    half_way = (times[0] + np.minimum(as_of, times[-1])) / 2
    return floats(np.maximum(as_of - RECENT, half_way))


def _until(times: Floats, rows: Floats, until: Floats) -> Floats:
    return np.where(times[:, None] <= until, rows, np.nan)


def _quantile(rows: Floats, share: float, enough: int) -> Floats:
    """Of each column's known values, or NaN with fewer than `enough`.

    Of two middle values it takes the higher, so that one thin day out of two does not excuse the next.
    """
    known = (~np.isnan(rows)).sum(axis=0)
    ranks = np.minimum(share * known, known - 1).astype(int)
    found = np.sort(rows, axis=0)[ranks, np.arange(rows.shape[1])]
    return floats(np.where(known >= enough, found, np.nan))
