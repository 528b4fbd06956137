"""One dex's memory, and the measures that come from it."""

import math

import numpy as np

from sar_monitor import risk
from sar_monitor.config import Rule, Settings
from sar_monitor.evaluation import method_of
from sar_monitor.facts import Regime, Sample, Trend
from sar_monitor.regime import sar
from sar_monitor.regime.depth import DepthHistory, Smoother
from sar_monitor.regime.growth import GrowthHistory
from sar_monitor.regime.usual import UsualTracker
from sar_monitor.regime.window import TokenWindow, Window, step_for
from sar_monitor.risk.arrays import SIDES, Floats

TAIL_WINDOW = 86_400.0
STORED_EVERY = 60.0
MIN_TAIL_SAMPLES, MIN_DEFICIT_SAMPLES = 12, 60  # an hour of each
_DEPTHS = [f"{side}.{name}" for side in SIDES for name in ("depth", "wide_depth")]
_RULES_OVER_TIME = ("SlippageTrendRising", "SlippageJump", "DepthCollapse", "OpenInterestSurge", "TokenLiquidityDrop")


def memory_of(settings: Settings) -> float:
    """How many seconds of history the measures need whole. Of the weeks before, a sample an hour will do."""
    return max(TAIL_WINDOW, *(rule.window + rule.smoothing for rule in _rules(settings)))


def _shape(settings: Settings) -> object:
    return method_of(settings), [(rule.window, rule.smoothing) for rule in _rules(settings)]


def _rules(settings: Settings) -> list[Rule]:
    return [settings.alerts.rule(name) for name in _RULES_OVER_TIME]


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
        self._smoothers = {column: Smoother(drop.smoothing) for column in _DEPTHS}
        self._shape = _shape(settings)
        self.retune(settings)
        self._last = -math.inf

    def retune(self, settings: Settings) -> bool:
        """Follow new settings, if what is remembered still fits them."""
        if fits := _shape(settings) == self._shape:
            self._interval, self._cost_ratio = settings.interval, settings.risk.fund_cost_ratio
            self._warning = settings.alerts.rule("SlippageAtRiskHigh").threshold
        return fits

    def recall(self, sample: Sample) -> None:
        """Take in a stored sample."""
        if sample.time >= self._last:
            self._take(sample, max(self._interval, STORED_EVERY))
            self._growth.take(sample)
            self._smooth(sample, max(self._interval, STORED_EVERY))

    def observe(self, sample: Sample) -> Regime:
        """Take in the present. What cannot be seen now has no trend, jump or drawdown, whatever came before."""
        smoothed_depth = self._take(sample, self._interval)
        steady, sighted = "steady_sar" in sample.figures, sample.possible("sar") is not None
        raw, adjusted = (sample.column(f"{sample.method.side}.{basis}") for basis in ("raw", "adjusted"))
        trend = sar.trend(self._trend, sample.time, max(self._interval, self._trend.step))
        tail_time = dict(zip(self._tail.tokens, self._tail.means().tolist(), strict=True)) if sighted else {}
        seen = (~np.isnan(self._tail.rows)).sum(axis=0).tolist()
        return Regime(
            trend=trend if steady else Trend(trend.coverage),
            jump=sar.jump(self._jump, self._latest) if steady else None,
            drawdown=None if smoothed_depth is None else self._depth.drawdown(smoothed_depth),
            tail_time=tail_time,
            persistent={
                t: share >= 0.5 for (t, share), n in zip(tail_time.items(), seen, strict=False) if n >= MIN_TAIL_SAMPLES
            },
            portfolio_tsar=self._portfolio_tsar(sample, adjusted) if sighted else math.nan,
            optimal_fund=self._optimal_fund() if sighted else math.nan,
            spread=float(np.nanstd(raw)) if sighted and not np.isinf(raw).any() else math.nan,
            above_warning=float((adjusted > self._warning).sum()) if sighted else math.nan,
            usual=self._usual.usual(sample),
            growth=self._growth.observe(sample),
            smoothed_depth=self._smooth(sample, self._interval),
        )

    def _smooth(self, sample: Sample, cadence: float) -> dict[str, Floats]:
        smoothed = dict.fromkeys(_DEPTHS, np.full(len(sample.tokens), np.nan))
        if sample.method.band != self._method.band or not sample.possible("sar"):
            return smoothed
        for column, smoother in self._smoothers.items():
            found = smoother.take(sample.time, sample.tokens, sample.steady(column), cadence)
            if found is not None:
                smoothed[column] = found
        return smoothed

    def _portfolio_tsar(self, sample: Sample, adjusted: Floats) -> float:
        tail, past = sample.column("in_tail") == 1, self._open_interest
        correlation = risk.liquidation_correlation(past.evenly_spaced(tail))
        return risk.portfolio_tsar((adjusted * sample.column("stress_notional"))[tail], correlation)

    def _optimal_fund(self) -> float:
        deficits = self._deficits.rows[:, 0]
        return risk.optimal_fund(deficits, self._cost_ratio) if deficits.size >= MIN_DEFICIT_SAMPLES else math.nan

    def _take(self, sample: Sample, cadence: float) -> Floats | None:
        if sample.time < self._last:
            return None
        now = self._last = sample.time
        self._usual.take(sample)
        for window in (self._trend, self._jump, self._latest, self._deficits):
            window.expire(now)
        if sample.possible("sar"):
            self._tail.follow(sample.tokens, now)
            self._open_interest.follow(sample.tokens, now)
            if sample.method.sar == self._method.sar:
                self._open_interest.add(now, sample.coins)
        if sample.method.sar == self._method.sar and "steady_sar" in sample.figures:
            for window in (self._trend, self._jump, self._latest):
                window.add(now, sample.figures["steady_sar"])
            self._tail.add(now, sample.column("in_tail"))
            if not math.isnan(deficit := sample.figure(f"{self._method.side}.deficit")):
                self._deficits.add(now, deficit)
        if sample.method.depth == self._method.depth and f"{self._method.side}.depth" in sample.figures:
            return self._depth.observe(now, sample.tokens, sample.column("steady_depth"), cadence)
        return None
