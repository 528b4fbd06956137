"""Whether well-formed frames fit each other and what we knew before. Those that do not are confirmed first."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from sar_monitor.hyperliquid.ingest.layers import Frame
from sar_monitor.market import Level
from sar_monitor.risk.aggregation import MAX_LEVELS, bucket_width

SIZE_TOLERANCE = 0.02  # layers of one instant should add up exactly
PRICE_LEAP = 1.25  # against both the last book and the mark
SIZE_LEAP = 4.0  # in the coarsest frame, beyond what the next one shows too
SIZE_SURGE = 20.0  # in all frames together


class Outline(NamedTuple):
    """What the next burst is compared with."""

    price: float  # NaN for an empty book
    sizes: dict[int, tuple[float, float]]  # the coins of the bids and asks, in the two coarsest frames


def outline(frames: Sequence[Frame]) -> Outline:
    """`frames` go from fine to coarse, here and below."""
    best = frames[0].bids or frames[0].asks
    sizes = {frame.figures: (_total(frame.bids), _total(frame.asks)) for frame in frames[-2:]}
    return Outline(best[0].px if best else math.nan, sizes)


def objection(frames: Sequence[Frame], new: Outline, last: Outline | None, mark: float | None) -> str:
    """Why these frames of one instant should be confirmed before they are priced, or nothing."""
    if not agree(frames):
        return "its layers do not add up"
    if len(frames) == 1 and not (frames[0].bids and frames[0].asks):
        return "a side is empty, and no other layer shows that"
    known = [price for price in (mark, last and last.price) if price and not math.isnan(price)]
    if known and all(leaps(new.price, price, PRICE_LEAP) for price in known):
        return "its price is far from the mark and from the last book"
    if last and _size_leaps(new, last):
        return "its size has leapt"
    return ""


def leaps(one: float, other: float, factor: float) -> bool:
    return one > factor * other or other > factor * one


def agree(frames: Sequence[Frame]) -> bool:
    """Whether the frames can be one book."""
    return all(
        _side_agrees(fine.bids, coarse.bids, coarse.figures, outward=-1)
        and _side_agrees(fine.asks, coarse.asks, coarse.figures, outward=1)
        for fine, coarse in pairwise(frames)
    )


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


def _side_agrees(fine: list[Level], coarse: list[Level], figures: int, outward: int) -> bool:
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


def _size_leaps(new: Outline, last: Outline) -> bool:
    """No other frame sees the far end of the coarsest, so only the last burst can vouch for it."""
    if new.sizes.keys() != last.sizes.keys():
        return False
    for side in (0, 1):
        pairs = [(sizes[side], last.sizes[figures][side]) for figures, sizes in new.sizes.items()]
        growth = [now / before for now, before in pairs if now and before]
        if not growth:
            continue
        vouched = growth[0] if len(growth) > 1 else 1.0
        unexplained = leaps(growth[-1], vouched, SIZE_LEAP) and leaps(growth[-1], 1.0, SIZE_LEAP)
        if unexplained or growth[-1] > SIZE_SURGE:
            return True
    return False


def _total(side: list[Level]) -> float:
    return sum([level.sz for level in side])
