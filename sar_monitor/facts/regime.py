"""Measures over time. `regime/` computes them."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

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


class ForShow(Protocol):
    """The measures that only metrics and the page read. No rule does, so they may wait until they are asked for."""

    @property
    def tail_time(self) -> dict[str, float]:
        """Each token's share of the last day spent in the tail."""

    @property
    def persistent(self) -> dict[str, bool]:
        """Whether that is at least half, for tokens watched long enough to say."""

    @property
    def portfolio_tsar(self) -> float:
        """Adjusted TSaR with the tail's correlations, in USD."""

    @property
    def optimal_fund(self) -> float:
        """In USD, for the sampled positions alone."""

    @property
    def spread(self) -> float:
        """The standard deviation of raw slippage across tokens."""

    @property
    def above_warning(self) -> float:
        """How many tokens are over the warning threshold."""


@dataclass(frozen=True)
class NothingToShow:
    """A `ForShow` for when there is no headline."""

    tail_time: dict[str, float] = field(default_factory=dict)
    persistent: dict[str, bool] = field(default_factory=dict)
    portfolio_tsar: float = math.nan
    optimal_fund: float = math.nan
    spread: float = math.nan
    above_warning: float = math.nan


@dataclass(frozen=True)
class Regime:
    """All that one dex's past says about its present."""

    trend: Trend
    jump: Jump | None
    drawdown: Drawdown | None
    usual: Usual
    by_found_owners: dict[str, float]  # the factor that owners who are usually unknown may have put on `sar` or `tsar`
    growth: Growth
    smoothed_depth: dict[str, Floats]  # each side's columns of depth, over a few minutes
    for_show: ForShow
