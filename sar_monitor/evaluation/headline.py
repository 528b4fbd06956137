"""One side's totals over all tokens, which are withheld when too much is missing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sar_monitor.config import RiskSettings
from sar_monitor.evaluation.inputs import Inputs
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
    slippage: Estimate  # these two are the `TokenTable`'s
    bounds: Estimate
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
        return Range(*tsar_range(self.slippage.least, self.slippage.most, self.notional, self.alpha))

    def _sar_of(self, slippage: Estimate) -> Range:
        return Range(slippage_at_risk(slippage.least, self.alpha), slippage_at_risk(slippage.most, self.alpha))


def enough(known: Bools, settings: RiskSettings) -> bool:
    """Whether so many tokens are known that a total over them may be published."""
    return bool(known.any() and known.mean() >= settings.min_coverage - EPSILON)


def total_depth(depth: Floats, inputs: Inputs) -> float:
    """The sum of a depth of each token, or NaN if too many tokens, or too large ones, are unknown."""
    known, open_interest = ~np.isnan(depth), inputs.stress.open_interest
    if not enough(known, inputs.settings):
        return math.nan
    if np.nansum(open_interest[known]) < DEPTH_NEEDS_OPEN_INTEREST * np.nansum(open_interest):
        return math.nan
    return float(depth[known].sum())
