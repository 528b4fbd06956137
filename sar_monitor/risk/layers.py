"""Layers arrive at different times. Which of them still describe one book, and where is its mid?"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sar_monitor.risk.aggregation import MAX_LEVELS
from sar_monitor.risk.arrays import Bools, Floats, column, divide, floats, outward
from sar_monitor.risk.levels import Levels

# Live books never stand still, so two layers may disagree a little without one being wrong: on the best price by half
# the wider bucket or this much, whichever is more, and on total size by this factor.
PRICE_TOLERANCE = 0.0005
SIZE_TOLERANCE = 1.5


class _Span(NamedTuple):
    """The range in which each token's true best price lies."""

    low: Floats
    high: Floats


def consistent_layers(
    bids: Sequence[Levels], asks: Sequence[Levels], times: ArrayLike, *, drift: ArrayLike = 0.0
) -> Bools:
    """Mark the layers to use, leaving out each one that contradicts a newer layer in use.

    Two layers contradict each other if, on either side:

        their best prices are further apart than max(half a bucket, 0.05%) + drift, or
        one should show all that the other does, but has under 1 / 1.5 of its coins

    Layers go from fine to coarse. `times` and the result have a row a token and a column a layer.
    A time is NaN where the layer is missing. Of two layers with one time, the finer counts as newer.

    Paper: not in it.
    Units: `times` are in any one unit. `drift` is the fraction by which a price may have moved between layers.
    """
    times = floats(times)
    clash = _clashes(bids, times, column(drift)) | _clashes(asks, times, column(drift))
    tokens = np.arange(len(times))
    keep = np.zeros(times.shape, dtype=bool)
    newest_first = np.argsort(-times, axis=1, kind="stable")
    for layer in newest_first.T:  # each token's newest layer, then its next, and so on
        is_present = ~np.isnan(times[tokens, layer])
        contradicts_kept = (clash[tokens, layer] & keep).any(axis=1)
        keep[tokens, layer] = is_present & ~contradicts_kept
    return keep


def mid_price(bids: Sequence[Levels], asks: Sequence[Levels]) -> tuple[Floats, Floats]:
    """Each token's mid, and how far off it may be, from its finest layer that has both sides. NaN with none.

        mid = (best bid + best ask) / 2

    Rounded prices leave the mid anywhere from some `low` to some `high`. Then it is their middle, and

        error = (high - low) / (high + low)

    Paper: the mid-price of section 3.1. The error is ours.
    Units: the mid is in USD, and the error is a fraction of it.
    """
    mid = np.full(len(bids[0].size), np.nan)
    error = np.zeros_like(mid)
    for bid_levels, ask_levels in zip(reversed(bids), reversed(asks), strict=True):  # finer layers overwrite
        bid, ask = _best(bid_levels), _best(ask_levels)
        low = (bid.low + np.maximum(ask.low, bid.low)) / 2
        high = (np.minimum(bid.high, ask.high) + ask.high) / 2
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


def _best(levels: Levels) -> _Span:
    """NaN for an empty side."""
    far = np.where(levels.size[:, 0] > 0, levels.price[:, 0], np.nan)
    near = far - outward(levels.side) * levels.step(far)
    return _Span(np.minimum(near, far), np.maximum(near, far))


def _clashes(layers: Sequence[Levels], times: Floats, drift: Floats) -> Bools:
    """Whether two layers of one side cannot be the same book, indexed by [token, one layer, the other]."""
    clash = _is_priced_above(layers, drift) | _holds_too_little(layers, times)
    return clash | clash.transpose(0, 2, 1)


def _is_priced_above(layers: Sequence[Levels], drift: Floats) -> Bools:
    """Whether one layer's best price is too far above the other's."""
    best = [_best(layer) for layer in layers]
    low = np.stack([each.low for each in best], axis=1)
    high = np.stack([each.high for each in best], axis=1)
    slack = np.maximum((high - low) / 2, PRICE_TOLERANCE * low) + drift * low
    gap = low[:, :, None] - high[:, None, :]
    return gap > np.maximum(slack[:, :, None], slack[:, None, :])


def _holds_too_little(layers: Sequence[Levels], times: Floats) -> Bools:
    """Whether one layer should show every order that the other does, and yet has far fewer coins."""
    is_coarser = np.tri(len(layers), dtype=bool)
    # A whole layer shows every order too. But one that is as long as the exchange sends, or of the
    # same instant as the other, was only cut off.
    is_whole = np.stack([each.whole & (np.count_nonzero(each.size, axis=1) != MAX_LEVELS) for each in layers], axis=1)
    other_instant = times[:, :, None] != times[:, None, :]
    should_cover: Bools = is_coarser | (is_whole[:, :, None] & other_instant)

    coins = np.stack([layer.size.sum(axis=1) for layer in layers], axis=1)
    return should_cover & (coins[:, :, None] * SIZE_TOLERANCE < coins[:, None, :])
