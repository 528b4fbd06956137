"""Stitching: joining several views of one book into a single ladder.

The exchange sends 20 levels a side, at a choice of roundings. Each rounding is a layer: a fine one is
exact but short, and a coarse one groups orders into buckets and reaches far. The ladder takes each
stretch of prices from the finest layer that shows it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sar_monitor.risk.arrays import Bools, Floats, Indices, Side, outward, share
from sar_monitor.risk.levels import Levels

WIDEST_SPREAD = 2.5  # times a slice's near distance; fitted to the simulator's real-shaped books


@dataclass(frozen=True)
class Ladder:
    """One side of many books: a row of slices a token, best first.

    A slice is some coins that rest between its near price, the one closer to mid, and its far price.
    The two are equal where the price is exact.
    """

    side: Side
    near: Floats
    far: Floats
    size: Floats  # coins; 0 for padding, which may stand anywhere in a row
    orders: Floats  # never fewer than the slice really holds
    reach: Floats  # the price up to which the book is known; infinitely far for a whole book, infinitely near for none
    thins_at: float = np.inf  # the distance from mid, as a fraction, past which such books are known to hold little

    def row(self, token: int) -> "Ladder":
        """The ladder of one token."""
        return self.rows(np.array([token]))

    def rows(self, tokens: Indices) -> "Ladder":
        """The ladder of some tokens, which may repeat."""
        near, far, size, orders = (table[tokens] for table in (self.near, self.far, self.size, self.orders))
        return replace(self, near=near, far=far, size=size, orders=orders, reach=self.reach[tokens])

    def likely_end(self, near: Floats, far: Floats) -> Floats:
        """How far from mid the coins of slices between these distances are taken to reach.

        That is the far end, unless a slice is very wide. Buckets widen tenfold at each power of ten, so at a price of
        $98 one slice of asks runs from 2% to 12% from mid. If books thin at 5%, most of its coins are near its start.
        """
        return np.minimum(far, np.maximum(self.thins_at, WIDEST_SPREAD * near))


def stitch(layers: Sequence[Levels]) -> Ladder:
    """Join the layers of one side, given from fine to coarse.

    Cumulative size is exact at every bucket's price. So past the end of the finer layers:

        a slice's size = the layer's cumulative size at that bucket - the size already in the ladder

    A layer is taken to be cut off, even if it says it is whole, when a coarser one shows more coins.

    Paper: not in it, as the paper starts from full books. This rebuilds section 3.1's from the public feed.
    Units: prices are in USD, and sizes in coins.
    """
    return join(outdone_by_coarser(layers))


def outdone_by_coarser(layers: Sequence[Levels], tokens: Bools | bool = True) -> list[Levels]:
    """The layers, each marked as cut off where a coarser one shows more coins. Only `tokens` are changed."""
    most_seen = np.zeros(len(layers[0].size))
    corrected = []
    for layer in reversed(layers):
        total = layer.size.sum(axis=1)
        outdone = (most_seen > total * (1 + 1e-9)) & tokens
        corrected.append(replace(layer, whole=layer.whole & ~outdone))
        most_seen = np.maximum(most_seen, total)
    return corrected[::-1]


def join(layers: Sequence[Levels]) -> Ladder:
    """`stitch`, for layers that are known to be whole where they say so."""
    side = layers[0].side
    sign = outward(side)  # prices are multiplied by this, so that on either side more is further from mid
    known = np.zeros((len(layers[0].size), 1))  # each token's coins in the ladder so far
    reach = np.full_like(known, -np.inf)  # and the price up to which those are all that there is
    nears, sizes, orders = [], [], []
    for layer in layers:
        far = sign * layer.price
        is_past_reach = far > reach
        is_new = is_past_reach & (layer.size > 0)
        cumulative = np.maximum(layer.size.cumsum(axis=1) * is_past_reach, known)
        cumulative_before = np.concatenate([known, cumulative[:, :-1]], axis=1)
        size = (cumulative - cumulative_before) * is_new
        near = np.where(is_new, np.maximum(far - layer.step(layer.price), reach), far)
        # Layers of different moments can leave a slice more coins than its bucket has. Counting more orders with
        # them keeps that from looking like one large order.
        excess = np.maximum(1, share(size, layer.size))

        nears.append(sign * near)
        sizes.append(size)
        orders.append(layer.orders * excess**2)
        known = known + size.sum(axis=1, keepdims=True)
        furthest = np.where(is_new, far, reach).max(axis=1, keepdims=True)
        reach = np.where(layer.whole[:, None], np.inf, furthest)
    return Ladder(
        side,
        near=np.concatenate(nears, axis=1),
        far=np.concatenate([layer.price for layer in layers], axis=1),
        size=np.concatenate(sizes, axis=1),
        orders=np.concatenate(orders, axis=1),
        reach=sign * reach[:, 0],
    )


def choose(rows: Bools, one: Ladder, other: Ladder) -> Ladder:
    """The marked rows of `one`, and the rest of `other`."""
    width = max(one.size.shape[1], other.size.shape[1])

    def pick(of_one: Floats, of_other: Floats) -> Floats:
        return np.where(rows[:, None], _padded(of_one, width), _padded(of_other, width))

    return Ladder(
        one.side,
        near=pick(one.near, other.near),
        far=pick(one.far, other.far),
        size=pick(one.size, other.size),
        orders=pick(one.orders, other.orders),
        reach=np.where(rows, one.reach, other.reach),
        thins_at=min(one.thins_at, other.thins_at),
    )


def stacked(ladders: Sequence[Ladder], thins_at: float) -> Ladder:
    """The rows of each, one under another."""
    width = max(ladder.size.shape[1] for ladder in ladders)
    tables = zip(*((each.near, each.far, each.size, each.orders) for each in ladders), strict=True)
    near, far, size, orders = (np.concatenate([_padded(part, width) for part in parts]) for parts in tables)
    reach = np.concatenate([ladder.reach for ladder in ladders])
    return Ladder(ladders[0].side, near, far, size, orders, reach, thins_at)


def _padded(table: Floats, width: int) -> Floats:
    lacking = width - table.shape[1]
    return np.pad(table, ((0, 0), (0, lacking))) if lacking else table
