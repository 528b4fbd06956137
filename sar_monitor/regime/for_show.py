"""The measures over time that no rule reads. Each is computed when a scrape or a page first asks for it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sar_monitor import risk
from sar_monitor.facts import Sample, Usual, figures
from sar_monitor.regime.window import TokenWindow
from sar_monitor.risk.arrays import Floats, divide, median

MIN_TAIL_SAMPLES, MIN_DEFICIT_SAMPLES = 12, 60  # an hour of each
PERSISTENT = 0.5  # of the last day, in the tail


@dataclass(frozen=True)
class OnDemand:
    """A `ForShow`, which defines the measures, of a sample that has a headline.

    The windows are copies, so a measure that is computed later is still of that moment.
    """

    sample: Sample
    usual: Usual
    in_tail: TokenWindow
    open_interest: TokenWindow  # in coins
    deficits: Floats
    warning: float
    fund_cost_ratio: float

    @cached_property
    def tail_time(self) -> dict[str, float]:
        return dict(zip(self.in_tail.tokens, self.in_tail.means().tolist(), strict=True))

    @cached_property
    def persistent(self) -> dict[str, bool]:
        readings = (~np.isnan(self.in_tail.rows)).sum(axis=0).tolist()
        return {
            token: share >= PERSISTENT
            for (token, share), count in zip(self.tail_time.items(), readings, strict=True)
            if count >= MIN_TAIL_SAMPLES
        }

    @cached_property
    def portfolio_tsar(self) -> float:
        tail = figures.IN_TAIL.of(self.sample) == 1
        correlation = risk.liquidation_correlation(self.open_interest.evenly_spaced(tail))
        return risk.portfolio_tsar(figures.COST.of(self.sample)[tail], correlation)

    @cached_property
    def optimal_fund(self) -> float:
        if self.deficits.size < MIN_DEFICIT_SAMPLES:
            return math.nan
        return risk.optimal_fund(self.deficits, self.fund_cost_ratio)

    @cached_property
    def spread(self) -> float:
        raw = figures.RAW[self.sample.method.side].of(self.sample)
        return math.nan if np.isinf(raw).any() else float(np.nanstd(raw))

    @cached_property
    def above_warning(self) -> float:
        return float((figures.ALERT_ADJUSTED.of(self.sample) > self.warning).sum())

    @cached_property
    def liquidity(self) -> float:
        depth = figures.DEPTH[self.sample.method.side]
        ratios = divide(depth.of(self.sample), self.usual.column(depth))
        known = ratios[~np.isnan(ratios)]
        return median(known) if 2 * known.size >= ratios.size > 0 else math.nan
