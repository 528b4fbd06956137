"""Measures over time. `regime/` computes them."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from sar_monitor.facts.sample import Range
from sar_monitor.facts.series import Column
from sar_monitor.facts.usual import Usual
from sar_monitor.risk.arrays import Bools, Floats, Side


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


class Growth(NamedTuple):
    """Each token's open interest when, within a window, it had the fewest coins."""

    from_coins: Floats
    from_usd: Floats  # at the price of that time
    newly_listed: Bools  # within the last day
    memory: float  # seconds back to the earliest data


class Capacity(NamedTuple):
    """Depth for each dollar of open interest, as a share of what is usual."""

    value: float  # over the tokens that are known now
    possible: Range  # if the stale ones are empty, or as usual
    open_interest: float  # USD on the whole dex, with each token at its present or its usual, whichever is more

    # Where it is lowest.
    side: Side
    band: float
    of_other_side: float
    of_tokens: Floats
    weights: Floats  # of the tokens in that mean; they add up to 1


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

    @property
    def liquidity(self) -> float:
        """The median token's depth, over its own usual depth."""


@dataclass(frozen=True)
class NothingToShow:
    """A `ForShow` for when there is no headline."""

    tail_time: dict[str, float] = field(default_factory=dict)
    persistent: dict[str, bool] = field(default_factory=dict)
    portfolio_tsar: float = math.nan
    optimal_fund: float = math.nan
    spread: float = math.nan
    above_warning: float = math.nan
    liquidity: float = math.nan


@dataclass(frozen=True)
class Regime:
    """All that one dex's past says about its present."""

    trend: Trend
    jump: Jump | None
    drawdown: Drawdown | None
    usual: Usual
    memory: float  # seconds back to the earliest reading of depth against open interest
    capacity: Capacity | None
    growth: Growth
    smoothed_depth: dict[Column, Floats]  # each side's columns of depth, over a few minutes
    for_show: ForShow


_NO_GROWTH = Growth(np.empty(0), np.empty(0), np.empty(0, dtype=bool), memory=0.0)
NO_PAST = Regime(Trend(coverage=0.0), None, None, Usual(), 0.0, None, _NO_GROWTH, {}, NothingToShow())
