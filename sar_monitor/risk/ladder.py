"""Stitching: several aggregations of one book, each cut off, become one ladder that reaches as far as the coarsest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sar_monitor.risk.arrays import Bools, Floats, Side, outward, share
from sar_monitor.risk.levels import Levels


@dataclass(frozen=True)
class Ladder:
    """A row of slices a token, best first. A slice's coins rest somewhere between its near and its far price."""

    side: Side
    near: Floats
    far: Floats
    size: Floats  # 0 for padding, which may stand anywhere in a row
    orders: Floats  # never fewer than the slice really holds
    reach: Floats  # the price up to which the book is known; infinitely far for a whole book, infinitely near for none

    def row(self, token: int) -> "Ladder":
        """The ladder of one token."""
        return Ladder(
            self.side, *(part[token : token + 1] for part in (self.near, self.far, self.size, self.orders, self.reach))
        )


def stitch(layers: Sequence[Levels]) -> Ladder:
    """Join the layers of one side, given from fine to coarse.

    Cumulative size is exact at every bucket's price. So past the end of the finer layers, a bucket adds its
    cumulative size less what is already known. A layer is not the whole side if a coarser one shows more.
    """
    return join(outdone_by_coarser(layers))


def outdone_by_coarser(layers: Sequence[Levels], tokens: Bools | bool = True) -> list[Levels]:
    """The layers, with those that a coarser one outdoes marked as cut off. Only `tokens` are looked at."""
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
    sign = outward(layers[0].side)
    known = np.zeros((len(layers[0].size), 1))
    reach = np.full_like(known, -np.inf)
    parts = []
    for layer in layers:
        far = sign * layer.price
        past = far > reach
        beyond, total = past & (layer.size > 0), np.maximum(layer.size.cumsum(axis=1) * past, known)
        size = (total - np.concatenate([known, total[:, :-1]], axis=1)) * beyond
        near = np.where(beyond, np.maximum(far - layer.step(layer.price), reach), far)
        # Layers of different moments can leave a slice more coins than its bucket has. Counting more orders with
        # them keeps that from looking like one large order.
        orders = layer.orders * np.maximum(1, share(size, layer.size)) ** 2
        parts.append((sign * near, layer.price, size, orders))
        known = known + size.sum(axis=1, keepdims=True)
        last = np.where(beyond, far, reach).max(axis=1, keepdims=True)
        reach = np.where(layer.whole[:, None], np.inf, last)
    near, far, size, orders = (np.concatenate(part, axis=1) for part in zip(*parts, strict=True))
    return Ladder(layers[0].side, near, far, size, orders, sign * reach[:, 0])


def choose(rows: Bools, one: Ladder, other: Ladder) -> Ladder:
    """The marked rows of `one`, and the rest of `other`."""
    width = max(one.size.shape[1], other.size.shape[1])

    def pick(name: str) -> Floats:
        first, second = (
            np.pad(part := getattr(each, name), ((0, 0), (0, width - part.shape[1]))) for each in (one, other)
        )
        return np.where(rows[:, None], first, second)

    near, far, size, orders = map(pick, ("near", "far", "size", "orders"))
    return Ladder(one.side, near, far, size, orders, np.where(rows, one.reach, other.reach))
