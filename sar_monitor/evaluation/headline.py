"""One side's totals over all tokens, which are withheld when too much is missing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sar_monitor.config import RiskSettings
from sar_monitor.evaluation.uncertainty import Estimate
from sar_monitor.facts import Range
from sar_monitor.risk import TailRisk, slippage_at_risk
from sar_monitor.risk.arrays import EPSILON, Bools, Floats
from sar_monitor.risk.cross_section import tsar_range

# A few large tokens hold most of the depth, so a sum without one of them would look like a collapse.
DEPTH_NEEDS_OPEN_INTEREST = 0.95


@dataclass(frozen=True)
class Headline:
    """The cross-section of one side, on one basis. `risk` is of the priced tokens, and the ranges are of them all."""

    risk: TailRisk
    slippage: Estimate  # these two are the `TokenTable`'s, of every dex
    bounds: Estimate
    rows: slice  # this dex's
    notional: Floats
    alpha: float

    @cached_property
    def sar_bounds(self) -> Range:
        """The published bounds."""
        return self._sar_of(self.bounds)

    @cached_property
    def sar_range(self) -> Range:
        """For alerts: what SaR could be if the missing data were here."""
        return self._sar_of(self.slippage)

    @cached_property
    def tsar_range(self) -> Range:
        """The same for TSaR."""
        least, most = self.slippage.least[self.rows], self.slippage.most[self.rows]
        return Range(*tsar_range(least, most, self.notional, self.alpha))

    def _sar_of(self, slippage: Estimate) -> Range:
        least, most = slippage.least[self.rows], slippage.most[self.rows]
        return Range(slippage_at_risk(least, self.alpha), slippage_at_risk(most, self.alpha))


def enough(known: Bools, settings: RiskSettings) -> bool:
    """Whether so many tokens are known that a total over them may be published."""
    count = np.count_nonzero(known)
    return bool(count and count / known.size >= settings.min_coverage - EPSILON)


def total_depth(depth: Floats, open_interest: Floats, settings: RiskSettings) -> float:
    """The sum of a depth of each token, or NaN if too many tokens, or too large ones, are unknown."""
    known = ~np.isnan(depth)
    if not enough(known, settings):
        return math.nan
    if not known.all() and np.nansum(open_interest[known]) < DEPTH_NEEDS_OPEN_INTEREST * np.nansum(open_interest):
        return math.nan
    return float(depth[known].sum())
