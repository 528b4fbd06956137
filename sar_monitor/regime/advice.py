"""The two formulas behind the advice on limits. They are ours, and docs/limits.md derives them.

A position is liquidated with its maintenance margin left, so it leaves bad debt only if closing it slips by more.
Sizes are in USD at mid. Slippage and margin are fractions of mid. Arrays have an entry a token.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sar_monitor.risk.arrays import EPSILON, Floats, Side, divide, floats, outward, share

MOST_LEVERAGE = 50


class _Stretch(NamedTuple):
    """The orders between two distances from mid, which are taken to be spread evenly."""

    near: float
    width: float
    size: Floats

    def cost(self, taken: Floats) -> Floats:
        return taken * (self.near + self.width * share(taken, self.size) / 2)


@dataclass(frozen=True)
class ThinSide:
    """One side of each token's thin book, which is known only out to its widest band.

    The rest of an order costs `beyond`. That is a supposition, so it is made for no more than half of the order.
    """

    stretches: list[_Stretch]
    beyond: float

    @classmethod
    def of(cls, side: Side, bands: Sequence[float], depths: Floats, horizon: float | None) -> Self:
        """`depths` has a row for each of `bands`, valued at the orders' own prices."""
        added = np.diff(depths, axis=0, prepend=0)
        stretches = [
            _Stretch(near, far - near, usd / (1 + outward(side) * (near + far) / 2))
            for near, far, usd in zip((0.0, *bands[:-1]), bands, added, strict=True)
        ]
        return cls(stretches, math.inf if horizon is None else max(horizon, bands[-1]))

    @property
    def size(self) -> Floats:
        return floats(sum(stretch.size for stretch in self.stretches))

    def slippage(self, order: Floats) -> Floats:
        """The order's average distance from mid. Infinite if the book cannot take half of it."""
        left, cost = order, np.zeros_like(order)
        for stretch in self.stretches:
            taken = np.minimum(left, stretch.size)
            left, cost = left - taken, cost + stretch.cost(taken)
        cost += left * np.where(left > EPSILON * order, self.beyond, 0)
        return np.where(left > self.size, np.inf, divide(cost, order))

    def largest_order(self, margin: Floats) -> Floats:
        """The largest whose slippage is within `margin`.

        Orders nearer than the margin leave some of it spare, and further ones use that up. The walk ends with none.
        """
        order, spare = np.zeros_like(margin), np.zeros_like(margin)
        for stretch in self.stretches:
            near, width, size = stretch
            gain = (margin - near) * size
            until_none_is_spare = (gain + np.sqrt(gain**2 + 2 * width * size * spare)) / width
            taken = np.minimum(until_none_is_spare, size)
            order, spare = order + taken, np.maximum(spare + margin * taken - stretch.cost(taken), 0)
        rest = np.where(margin < self.beyond, divide(spare, self.beyond - margin), np.inf)
        return floats(order + np.minimum(rest, self.size))


def maintenance_margin(leverage: Floats) -> Floats:
    """Half the initial margin, by Hyperliquid's rule."""
    return 1 / (2 * leverage)


def leverage_covering(slippage: Floats) -> Floats:
    """The highest whole leverage whose maintenance margin is at least `slippage`. It is 1 if even that one's is not."""
    return floats(np.floor(divide(0.5, slippage) + EPSILON).clip(1, MOST_LEVERAGE))
