"""One side of many books, at one aggregation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sar_monitor.risk.arrays import Bools, Floats, Side, outward

# Powers of ten are quicker to look up than to compute. 10**n is at place `_ONE + n`.
_ONE = 100
_POWERS: Floats = np.logspace(-_ONE, _ONE, 2 * _ONE + 1)


@dataclass(frozen=True)
class Levels:
    """A row a token, best level first, padded with zeros. A token without data has no levels and is not `whole`."""

    side: Side
    price: Floats
    size: Floats  # coins
    orders: Floats
    whole: Bools  # the row is the entire side, not its first levels
    figures: int | None = None  # the significant figures of bucket prices; None for exact prices
    mantissa: int = 1  # buckets are so many steps of the last figure wide
    width: Floats | None = None  # of all of a token's buckets, or 0 for a token where each price sets its own

    @classmethod
    def from_rows(
        cls,
        side: Side,
        rows: Sequence[Sequence[Sequence[float]] | None],
        *,
        figures: int | None = None,
        limit: int | None = None,
    ) -> Self:
        """Build from a list a token of `(price, size)` or `(price, size, orders)`, or None where there is no data.

        A row that reaches `limit` levels (20 on Hyperliquid's public feed) is taken to be cut off there.
        Any other is taken to be the whole side, unless it is stitched to a coarser layer that shows more.
        """
        longest = max((len(row or ()) for row in rows), default=0)
        price, size, orders = np.zeros((3, len(rows), max(1, longest)))
        for token, row in enumerate(rows):
            for place, level in enumerate(row or ()):
                price[token, place], size[token, place] = level[0], level[1]
                orders[token, place] = level[2] if len(level) > 2 else 1
        whole = np.array([row is not None and (limit is None or len(row) < limit) for row in rows], dtype=bool)
        return cls(side, price, size, orders, whole, figures)

    def only(self, tokens: Bools) -> Self:
        """The same levels, with no data for the tokens that are not marked."""
        return replace(self, size=self.size * tokens[:, None], whole=self.whole & tokens)

    def step(self, price: Floats) -> Floats:
        """The width of the bucket at each price.

        Bids round down and asks round up, so the orders lie on the mid's side of the bucket's price, and it is their
        magnitude that sets the step: at two figures the bid 100 holds 100 to 110, and the ask 100 holds 99 to 100.
        """
        if self.figures is None:
            return np.zeros_like(price)
        inside = np.where(price > 0, price, 1.0) * (1 - outward(self.side) * 1e-9)
        last_figure = (np.log10(inside) + (_ONE + 1 - self.figures)).astype(np.intp)
        own: Floats = self.mantissa * _POWERS[last_figure]
        if self.width is None:
            return own
        width = self.width if price.ndim == 1 else self.width[:, None]
        return np.where(width > 0, width, own)
