"""The two values of `risk.side` that draw on both the bids and the asks: `worst` and `funding`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sar_monitor.evaluation.inputs import Inputs
from sar_monitor.evaluation.owners import Concentration
from sar_monitor.evaluation.table import BASES, TokenTable
from sar_monitor.risk.arrays import divide


@dataclass(frozen=True)
class Blend:
    """`funding` takes each token from its crowded side.

    `worst` takes each figure from the side where it is worse, and leaves it unknown if either side is.
    """

    inputs: Inputs

    def harm(self, bid: NDArray[Any], ask: NDArray[Any]) -> NDArray[Any]:
        """Blend a figure for which higher is worse."""
        return np.maximum(bid, ask) if self.inputs.settings.side == "worst" else self._crowded(bid, ask)

    def support(self, bid: NDArray[Any], ask: NDArray[Any]) -> NDArray[Any]:
        """Blend a figure for which lower is worse."""
        return np.minimum(bid, ask) if self.inputs.settings.side == "worst" else self._crowded(bid, ask)

    def tables(self, bid: TokenTable, ask: TokenTable) -> TokenTable:
        return TokenTable(
            priced=self.support(bid.priced, ask.priced),
            fill=self.support(bid.fill, ask.fill),
            charged=self._of_costlier(bid, ask),
            slippage={basis: bid.slippage[basis].combine(ask.slippage[basis], self.harm) for basis in BASES},
            bounds={basis: bid.bounds[basis].combine(ask.bounds[basis], self.harm) for basis in BASES},
            concentration=Concentration(
                hhi=bid.concentration.hhi.combine(ask.concentration.hhi, self.harm),
                top_share=bid.concentration.top_share.combine(ask.concentration.top_share, self.harm),
            ),
            coverage=self.support(bid.coverage, ask.coverage),
            haircut=self.harm(bid.haircut, ask.haircut),
            markup=self.harm(bid.markup, ask.markup),
            depth=self.support(bid.depth, ask.depth),
            steady_depth=self.support(bid.steady_depth, ask.steady_depth),
        )

    def _of_costlier(self, bid: TokenTable, ask: TokenTable) -> NDArray[Any]:
        """What the book charges, as the same part of the slippage as on the side that sets the adjusted one."""
        is_bid = self.harm(bid.adjusted, ask.adjusted) == bid.adjusted
        charged, own, raw = (
            np.where(is_bid, bid.charged, ask.charged),
            np.where(is_bid, bid.raw, ask.raw),
            self.harm(bid.raw, ask.raw),
        )
        return charged * np.where(own == raw, 1, divide(raw, own))

    def _crowded(self, bid: NDArray[Any], ask: NDArray[Any]) -> NDArray[Any]:
        """Longs pay funding when they are the crowd, and their liquidations sell into the bids."""
        return np.where(self.inputs.stress.funding > 0, bid, ask)
