"""Layers arrive at different times. Which of them still describe one book, and where is its mid?"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.aggregation import MAX_LEVELS
from sar_monitor.risk.arrays import Bools, Floats, column, divide, floats, outward
from sar_monitor.risk.levels import Levels

# Live books never stand still, so two layers may disagree a little without one being wrong: on the best price by half
# the wider bucket or this much, whichever is more, and on total size by this factor.
PRICE_TOLERANCE = 0.0005
SIZE_TOLERANCE = 1.5


def consistent_layers(
    bids: Sequence[Levels], asks: Sequence[Levels], times: ArrayLike, *, drift: ArrayLike = 0.0
) -> Bools:
    """Mark the layers to use, leaving out each one that contradicts a newer layer in use.

    Layers go from fine to coarse. `times` and the result have a row a token and a column a layer. A time is NaN
    where the layer is missing. Of two layers with one time, the finer counts as newer.
    `drift` is a further fraction by which each token's price may have moved between its layers.
    """
    times = floats(times)
    clash = _clashes(bids, times, column(drift)) | _clashes(asks, times, column(drift))
    tokens = np.arange(len(times))
    keep = np.zeros(times.shape, dtype=bool)
    for layer in np.argsort(-times, axis=1, kind="stable").T:
        keep[tokens, layer] = ~np.isnan(times[tokens, layer]) & ~(clash[tokens, layer] & keep).any(axis=1)
    return keep


def mid_price(bids: Sequence[Levels], asks: Sequence[Levels]) -> tuple[Floats, Floats]:
    """The mid of the finest layer that has both sides (else NaN), and the fraction by which it may be off."""
    mid = np.full(len(bids[0].size), np.nan)
    error = np.zeros_like(mid)
    for bid, ask in zip(reversed(bids), reversed(asks), strict=True):
        (lowest_bid, highest_bid), (lowest_ask, highest_ask) = _best(bid), _best(ask)
        low = (lowest_bid + np.maximum(lowest_ask, lowest_bid)) / 2
        high = (np.minimum(highest_bid, highest_ask) + highest_ask) / 2
        mid = np.where(np.isnan(low), mid, (low + high) / 2)
        error = np.where(np.isnan(low), error, (high - low) / (high + low))
    return mid, error


def weighted_mid(bids: Sequence[Levels], asks: Sequence[Levels]) -> tuple[Floats, Floats]:
    """`mid_price`, placed within its range by the sizes of the two best buckets.

    Where a bucket is cut by the mid, the side that has more of it holds more coins. Taking size to be
    spread evenly, as the estimate of slippage does, that shows where the mid is.
    """
    middle, error = mid_price(bids, asks)
    bid_share = np.full_like(middle, 0.5)
    for bid, ask in zip(reversed(bids), reversed(asks), strict=True):
        best_bid, best_ask = bid.size[:, 0], ask.size[:, 0]
        bid_share = np.where((best_bid > 0) & (best_ask > 0), divide(best_bid, best_bid + best_ask), bid_share)
    shift = error * (2 * bid_share - 1)
    return middle * (1 + shift), (error + np.abs(shift)) / (1 + shift)


def _best(levels: Levels) -> tuple[Floats, Floats]:
    """The range in which the true best price lies. NaN for an empty side."""
    far = np.where(levels.size[:, 0] > 0, levels.price[:, 0], np.nan)
    near = far - outward(levels.side) * levels.step(far)
    return np.minimum(near, far), np.maximum(near, far)


def _clashes(layers: Sequence[Levels], times: Floats, drift: Floats) -> Bools:
    """For each token and each pair of layers of one side, whether they cannot be the same book."""
    low, high = (np.stack(edge, axis=1) for edge in zip(*map(_best, layers), strict=True))
    slack = np.maximum((high - low) / 2, PRICE_TOLERANCE * low) + drift * low
    above = low[:, :, None] - high[:, None, :] > np.maximum(slack[:, :, None], slack[:, None, :])

    # A coarser layer, or a whole one, sees everything that another sees, so it cannot hold much less.
    total = np.stack([layer.size.sum(axis=1) for layer in layers], axis=1)
    # But one that is as long as the exchange sends, or of the same instant as the other, was only cut off.
    whole = np.stack([layer.whole & (np.count_nonzero(layer.size, axis=1) != MAX_LEVELS) for layer in layers], axis=1)
    other_instant = times[:, :, None] != times[:, None, :]
    covers = np.tri(len(layers), dtype=bool) | (whole[:, :, None] & other_instant)
    short = covers & (total[:, :, None] * SIZE_TOLERANCE < total[:, None, :])

    clash: Bools = above | short
    return clash | clash.transpose(0, 2, 1)
