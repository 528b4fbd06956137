"""One dex's memory, and the measures that come from it."""

import math
from collections.abc import Mapping
from copy import copy
from functools import lru_cache, partial

import numpy as np

from sar_monitor.config import Rule, Settings
from sar_monitor.evaluation import method_of
from sar_monitor.facts import Column, NothingToShow, Regime, Sample, Setting, Trend, Usual, figures
from sar_monitor.regime import sar
from sar_monitor.regime.capacity import capacity_memory, capacity_of
from sar_monitor.regime.depth import DepthHistory, Smoother
from sar_monitor.regime.for_show import OnDemand
from sar_monitor.regime.growth import GrowthHistory
from sar_monitor.regime.limits import Limits, limits_of
from sar_monitor.regime.thin import ThinBooks, thin_books_of
from sar_monitor.regime.usual import UsualTracker
from sar_monitor.regime.window import TokenWindow, Window, step_for
from sar_monitor.risk.arrays import SIDES, Floats

TAIL_WINDOW = 86_400.0
STORED_EVERY = 60.0
_DEPTHS = [depth[side] for side in SIDES for depth in (figures.DEPTH, figures.NEAR_DEPTH)]
_RULES_OVER_TIME = ("SlippageTrendRising", "SlippageJump", "DepthCollapse", "OpenInterestSurge", "TokenLiquidityDrop")


def memory_of(settings: Settings) -> float:
    """How many seconds of history the measures need whole. Of the weeks before, a sample an hour will do."""
    return max(TAIL_WINDOW, *(rule.window + rule.smoothing for rule in _rules(settings)))


def _windows(settings: Settings) -> list[tuple[float, float]]:
    return [(rule.window, rule.smoothing) for rule in _rules(settings)]


def _rules(settings: Settings) -> list[Rule]:
    return [settings.alerts.rule(name) for name in _RULES_OVER_TIME]


@lru_cache(maxsize=64)
def _each_depth_of(tokens: tuple[str, ...]) -> tuple[str, ...]:
    """A name for each of the `_DEPTHS` of each token."""
    return tuple(f"{column.name} {token}" for column in _DEPTHS for token in tokens)


class RegimeTracker:
    """Samples must come in order of time. Those computed under other settings are passed over."""

    def __init__(self, settings: Settings) -> None:
        trend, jump, depth, surge, drop = _rules(settings)
        self._method = method_of(settings)
        self._trend = Window(trend.window, step_for(trend.window))
        self._jump = Window(jump.window, step_for(jump.window))
        self._latest = Window(min(jump.smoothing, jump.window * sar.BASELINE_SHARE))
        self._depth = DepthHistory(depth.window, depth.smoothing)
        self._tail = TokenWindow(TAIL_WINDOW, 5 * STORED_EVERY)
        self._open_interest = TokenWindow(TAIL_WINDOW, 5 * STORED_EVERY)
        self._deficits = Window(TAIL_WINDOW, STORED_EVERY)
        self._usual = UsualTracker(self._method)
        self._growth = GrowthHistory(surge.window, self._method)
        self._smoother = Smoother(drop.smoothing)  # of all `_DEPTHS`, end to end
        self._windows = _windows(settings)
        self.retune(settings)
        self._sample = Sample(-math.inf, "", self._method, (), {}, {})  # the latest

    def retune(self, settings: Settings) -> bool:
        """Follow new settings, if what is remembered still fits them."""
        method = method_of(settings)
        if not method.prices_like(self._method) or _windows(settings) != self._windows:
            return False
        self._usual.follow(method)
        self._interval, self._risk = settings.interval, settings.risk
        self._warning = settings.alerts.rule("SlippageAtRiskHigh").threshold
        return True

    def recall(self, sample: Sample) -> None:
        """Take in a stored sample."""
        if sample.time >= self._sample.time:
            self._take(sample, max(self._interval, STORED_EVERY))
            self._growth.take(sample)
            self._take_depths(sample)

    def observe(self, sample: Sample, wall: float, loud_since: Mapping[str, float]) -> Regime:
        """Take in the present. What cannot be seen now has no trend, jump or drawdown, whatever came before.

        For each token in `loud_since`, or for the whole market, what is usual comes from before that steady time.
        """
        smoothed_depth = self._take(sample, self._interval)
        steady = not math.isnan(figures.STEADY_RAW_SAR.of(sample))
        trend = sar.trend(self._trend, sample.time, max(self._interval, self._trend.step))
        usual = self._usual.usual(sample, wall, loud_since)
        growth = self._growth.observe(sample)
        return Regime(
            trend=trend if steady else Trend(trend.coverage),
            jump=sar.jump(self._jump, self._latest) if steady else None,
            drawdown=None if smoothed_depth is None else self._depth.drawdown(smoothed_depth),
            usual=usual,
            memory=capacity_memory(sample, usual),
            capacity=capacity_of(sample, usual, growth.newly_listed),
            growth=growth,
            smoothed_depth=self._smooth(sample),
            for_show=self._for_show(sample, usual) if sample.has_headline else NothingToShow(),
        )

    def thin_books(self) -> ThinBooks:
        """Of the latest sample's tokens. The past is sorted when this is first asked for, and again once it changes."""
        past_of = partial(self._usual.past, tokens=self._sample.tokens, now=self._sample.time)
        return thin_books_of(self._sample.tokens, float(self._method.band), past_of)

    def limits(self) -> Limits:
        """Of the latest sample's tokens."""
        return limits_of(self._sample, self.thin_books(), self._tail, self._risk)

    def _for_show(self, sample: Sample, usual: Usual) -> OnDemand:
        return OnDemand(
            sample=sample,
            usual=usual,
            in_tail=copy(self._tail),
            open_interest=copy(self._open_interest),
            deficits=self._deficits.rows[:, 0],
            warning=self._warning,
            fund_cost_ratio=self._risk.fund_cost_ratio,
        )

    def _take_depths(self, sample: Sample) -> bool:
        """Take in each side's depths, and say whether they were fit for that."""
        if not (sample.has_headline and sample.method.fits(self._method, Setting.BAND)):
            return False
        depths = np.concatenate([column.of(sample) for column in _DEPTHS])
        self._smoother.add(sample.time, _each_depth_of(sample.tokens), depths)
        return True

    def _smooth(self, sample: Sample) -> dict[Column, Floats]:
        """Take in each side's depths, and give their means over the last few minutes."""
        means = self._smoother.means(self._interval) if self._take_depths(sample) else None
        if means is None:
            return dict.fromkeys(_DEPTHS, np.full(len(sample.tokens), np.nan))
        return dict(zip(_DEPTHS, means.reshape(len(_DEPTHS), -1), strict=True))

    def _take(self, sample: Sample, cadence: float) -> Floats | None:
        """Add a sample to each window that it is comparable with. Gives each token's smoothed depth, if known."""
        if sample.time < self._sample.time:
            return None
        now, self._sample = sample.time, sample
        self._usual.take(sample)
        for window in (self._trend, self._jump, self._latest, self._deficits):
            window.expire(now)
        side = self._method.side
        if sample.has_headline:
            self._tail.follow(sample.tokens, now)
            self._open_interest.follow(sample.tokens, now)
            if sample.method.fits(self._method, Setting.COINS) and self._open_interest.is_due(now):
                self._open_interest.add(now, figures.COINS.of(sample))
        raw_sar = figures.STEADY_RAW_SAR.of(sample)
        if sample.method.fits(self._method, Setting.SAR) and not math.isnan(raw_sar):
            for window in (self._trend, self._jump, self._latest):
                window.add(now, raw_sar)
            self._tail.add(now, figures.IN_TAIL.of(sample))
            deficit = figures.DEFICIT[side].of(sample)
            if not math.isnan(deficit):
                self._deficits.add(now, deficit)
        if sample.method.depth == self._method.depth and not math.isnan(figures.TOTAL_DEPTH[side].of(sample)):
            return self._depth.observe(now, sample.tokens, figures.STEADY_DEPTH.of(sample), cadence)
        return None
