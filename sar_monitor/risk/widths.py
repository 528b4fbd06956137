"""How wide a book's buckets are past a power of ten.

The exchange may take each bucket's width from its own price, or keep the width at the mid throughout. At two figures:

                  own widths         one width
    asks at 98    99, 100, 110       99, 100, 101
    bids at 105   100, 99, 98        100, 90, 80

Where the prices fit both, the wider buckets are assumed. They contain the narrower, so the bounds hold either way.
"""

from dataclasses import replace

import numpy as np

from sar_monitor.risk.aggregation import bucket_widths, is_multiple
from sar_monitor.risk.arrays import Bools, Floats
from sar_monitor.risk.levels import Levels


def with_widths(bids: Levels, asks: Levels, tokens: Bools) -> tuple[Levels, Levels]:
    """The two sides of one layer, told which of `tokens` keep one width."""
    if bids.figures is None:
        return bids, asks
    top = np.maximum(bids.price[:, 0], asks.price[:, 0])
    return (
        replace(bids, width=_wide_bids(bids.price, bucket_widths(top, bids.figures)) * tokens),
        replace(asks, width=_narrow_asks(asks.price, bids.figures) * tokens),
    )


def _wide_bids(prices: Floats, width_at_top: Floats) -> Floats:
    """The width at the top of the book if every bid fits it, and otherwise 0."""
    return np.where(is_multiple(prices, width_at_top[:, None]).all(axis=1), width_at_top, 0.0)


def _narrow_asks(prices: Floats, figures: int) -> Floats:
    """An ask with a figure too many proves that the width was kept from under a power of ten. 0 without one."""
    own = bucket_widths(prices, figures)
    narrow = own.min(axis=1, where=~is_multiple(prices, own), initial=np.inf) / 10
    return np.where(np.isinf(narrow), 0.0, narrow)
