"""Whether well-formed frames fit each other and what we knew before. Those that do not are confirmed first."""

import math
from collections.abc import Sequence
from itertools import pairwise

from msgspec import Struct

from sar_monitor.hyperliquid.ingest.layers import Frame
from sar_monitor.market import Level
from sar_monitor.risk.aggregation import MAX_LEVELS, bucket_width

SIZE_TOLERANCE = 0.02  # layers of one instant should add up exactly
PRICE_LEAP = 1.25  # against both the last book and the mark
SIZE_LEAP = 4.0  # in the coarsest frame, beyond what the next one shows too
SIZE_SURGE = 20.0  # in all frames together


class Coins(Struct, gc=False):
    """All that one frame shows of each side."""

    bids: float
    asks: float


class Outline(Struct, gc=False):
    """What the next burst is compared with."""

    price: float  # NaN for an empty book
    sizes: dict[int, Coins]  # of the two coarsest frames, by their figures


def outline(frames: Sequence[Frame]) -> Outline:
    """`frames` go from fine to coarse, here and below."""
    best = frames[0].bids or frames[0].asks
    sizes = {frame.figures: Coins(_total(frame.bids), _total(frame.asks)) for frame in frames[-2:]}
    return Outline(best[0].px if best else math.nan, sizes)


def objection(frames: Sequence[Frame], new: Outline, last: Outline | None, mark: float | None) -> str:
    """Why these frames of one instant should be confirmed before they are priced, or nothing."""
    if not agree(frames):
        return "its layers do not add up"
    if len(frames) == 1 and not (frames[0].bids and frames[0].asks):
        return "a side is empty, and no other layer shows that"
    if _price_leaps(new, last, mark):
        return "its price is far from the mark and from the last book"
    if last and _size_leaps(new, last):
        return "its size has leapt"
    return ""


def leaps(one: float, other: float, factor: float) -> bool:
    return one > factor * other or other > factor * one


def agree(frames: Sequence[Frame]) -> bool:
    """Whether the frames can be one book."""
    for fine, coarse in pairwise(frames):
        if not _side_agrees(fine.bids, coarse.bids, coarse.figures, outward=-1.0):
            return False
        if not _side_agrees(fine.asks, coarse.asks, coarse.figures, outward=1.0):
            return False
    return True


def without_odd_one(frames: list[Frame]) -> list[Frame]:
    """What to price when frames keep disagreeing: all but one that the others outvote."""
    if agree(frames):
        return frames
    for place in range(len(frames)):
        others = frames[:place] + frames[place + 1 :]
        if len(others) > 1 and agree(others):
            return others
    # With no majority, at least an empty side must not overrule one that shows orders.
    return [frame for frame in frames if frame.bids and frame.asks] or frames


def _side_agrees(fine: list[Level], coarse: list[Level], figures: int, outward: float) -> bool:
    """`outward` is the sign that makes a price grow as it moves away from the mid."""
    if not fine or not coarse:
        return not fine and not coarse
    if abs(fine[0].px - coarse[0].px) > bucket_width(coarse[0].px, figures):
        return False

    # The buckets that the finer side sees whole must hold the same coins in both.
    # What it has beyond them must fit into the next bucket.
    reach = outward * fine[-1].px if len(fine) >= MAX_LEVELS else math.inf
    edge, within, next_bucket = -math.inf, 0.0, 0.0
    for bucket in coarse:
        if outward * bucket.px > reach:
            next_bucket = bucket.sz
            break
        edge = outward * bucket.px
        within += bucket.sz
    fine_within = fine_beyond = 0.0
    for level in fine:
        if outward * level.px <= edge:
            fine_within += level.sz
        else:
            fine_beyond += level.sz
    slack = 1 + SIZE_TOLERANCE
    return not leaps(fine_within, within, slack) and fine_beyond <= next_bucket * slack


def _price_leaps(new: Outline, last: Outline | None, mark: float | None) -> bool:
    """Whether the price is far from all that we have to compare it with."""
    known = [mark] if mark else []
    if last and not math.isnan(last.price):
        known.append(last.price)
    for price in known:
        if not leaps(new.price, price, PRICE_LEAP):
            return False
    return bool(known)


def _size_leaps(new: Outline, last: Outline) -> bool:
    """No other frame sees the far end of the coarsest, so only the last burst can vouch for it."""
    if new.sizes.keys() != last.sizes.keys():
        return False
    bid_growth, ask_growth = [], []
    for figures, now in new.sizes.items():
        before = last.sizes[figures]
        if now.bids and before.bids:
            bid_growth.append(now.bids / before.bids)
        if now.asks and before.asks:
            ask_growth.append(now.asks / before.asks)
    return _is_a_leap(bid_growth) or _is_a_leap(ask_growth)


def _is_a_leap(growth: list[float]) -> bool:
    """`growth` is the factor by which one side has grown, in each frame that shows it."""
    if not growth:
        return False
    coarsest = growth[-1]
    vouched = growth[0] if len(growth) > 1 else 1.0
    is_unexplained = leaps(coarsest, 1.0, SIZE_LEAP) and leaps(coarsest, vouched, SIZE_LEAP)
    return is_unexplained or coarsest > SIZE_SURGE


def _total(side: list[Level]) -> float:
    total = 0.0
    for level in side:  # quicker than `sum`, which needs a list built first
        total += level.sz
    return total
