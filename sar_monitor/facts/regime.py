"""Measures over time. `regime/` computes them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sar_monitor.facts.sample import Range
from sar_monitor.facts.usual import Usual
from sar_monitor.risk.arrays import Bools, Floats


class Trend(NamedTuple):
    """Of raw SaR. NaN where there is too little to say."""

    coverage: float  # the share of the window that has data
    level: float = math.nan
    dispersion: float = math.nan
    volatility: float = math.nan
    slope: float = math.nan  # a second
    rise: float = math.nan  # the fitted change over the whole window, as a share of the level


class Jump(NamedTuple):
    """Raw SaR at the start of a window, and now."""

    before: float
    now: float
    memory: float  # seconds back to the earliest data

    @property
    def rise(self) -> float:
        return self.now / self.before - 1


class Drawdown(NamedTuple):
    """How far the whole dex's depth is below its peak."""

    fall: float  # over the tokens known both now and at the peak
    possible: Range  # if those that are stale now kept all their depth, or lost it all
    peak: float  # USD, over the same tokens as `fall`
    now: float
    lost: Floats  # each token's fall in USD
    memory: float  # seconds back to the earliest data
    median_fall: float  # of one token


class Growth(NamedTuple):
    """Each token's open interest in coins."""

    low: Floats  # the least within a window
    now: Floats
    newly_listed: Bools  # within the last day
    memory: float  # seconds back to the earliest data


@dataclass(frozen=True)
class Regime:
    trend: Trend
    jump: Jump | None
    drawdown: Drawdown | None
    tail_time: dict[str, float]  # each token's share of the last day spent in the tail
    persistent: dict[str, bool]  # whether that is at least half, for tokens watched long enough to say
    portfolio_tsar: float
    optimal_fund: float  # for the sampled positions alone
    spread: float  # the standard deviation of raw slippage across tokens
    above_warning: float  # how many tokens are over the warning threshold
    usual: Usual
    growth: Growth
    smoothed_depth: dict[str, Floats]  # each side's columns of depth, over a few minutes
