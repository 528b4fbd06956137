"""What the levels of a burst's frames show. Many bursts are measured at once, as that is far quicker."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from sar_monitor.market import Book
from sar_monitor.market.state import unpack
from sar_monitor.risk.aggregation import COARSEST, EXACT, MAX_LEVELS, bucket_widths, coarsest_fits, next_power_of_ten
from sar_monitor.risk.arrays import Bools, Floats, Indices

SIZE_TOLERANCE = 0.02  # layers of one instant should add up exactly

_BIDS, _ASKS = 0, 1
_OUTWARD = np.array([[-1.0], [1.0]])  # for each side, the sign that makes a price grow as it moves away from mid


class Arrival(Struct, gc=False):
    """One layer of one token's book, before it is known which."""

    book: Book
    marked: bool  # it has a `spread`, which the exchange adds to aggregated books only


class Frame(Arrival, gc=False):
    """An arrival, and what its levels show."""

    figures: int  # the coarsest aggregation that its prices fit
    adds_up: bool  # with the next finer frame of its burst, if there is one
    price: float  # its best bid, or else its best ask; 0 for an empty book
    widest: float  # of its buckets; 0 for an empty book, which is the same at every aggregation
    bid_coins: float
    ask_coins: float


class _Levels(NamedTuple):
    """Indexed by [level, side, frame], best first and padded with zeros.

    Frames come last because numpy is quick along the last axis only if that is long.
    """

    price: Floats
    size: Floats

    def of(self, frames: Indices) -> "_Levels":
        return _Levels(self.price.take(frames, axis=2), self.size.take(frames, axis=2))


def survey(bursts: Sequence[Sequence[Arrival]]) -> list[list[Frame]]:
    """Each burst's frames, from fine to coarse."""
    books = [arrival.book for burst in bursts for arrival in burst]
    marked = [arrival.marked for burst in bursts for arrival in burst]
    counts = [len(burst) for burst in bursts]
    levels = _unpacked(books)
    prices = levels.price.reshape(-1, len(books))
    best, coins = levels.price[0], levels.size.sum(axis=0)
    price = np.where(best[_BIDS] > 0, best[_BIDS], best[_ASKS])
    highest = prices.max(axis=0)
    burst_of = np.arange(len(bursts)).repeat(counts)

    figures = coarsest_fits(prices)
    widest = bucket_widths(highest, figures) * (highest > 0)
    boundary = next_power_of_ten(price)
    crossing = np.flatnonzero((highest > boundary) & (figures > COARSEST))
    if len(crossing):
        figures = _allowing_one_width(figures, crossing, prices[:, crossing], boundary[crossing], burst_of)

    order = np.lexsort((widest, -figures, burst_of))
    same_burst = burst_of[:-1] == burst_of[1:]
    finer, coarser = order[:-1][same_burst], order[1:][same_burst]
    adds_up = np.ones(len(books), dtype=bool)
    if len(finer):  # snapshots come alone
        adds_up[coarser] = _sides_agree(levels.of(finer), levels.of(coarser), figures[coarser]).all(axis=0)

    columns = [column.tolist() for column in (figures, adds_up, price, widest, coins[_BIDS], coins[_ASKS])]
    frames = list(map(Frame, books, marked, *columns))
    in_order = [frames[place] for place in order.tolist()]
    return [in_order[start:end] for start, end in pairwise(accumulate(counts, initial=0))]


def _allowing_one_width(
    own: Indices, crossing: Indices, prices: Floats, boundary: Floats, burst_of: Indices
) -> Indices:
    """Every frame's figures, given that buckets which keep their width past a power of ten show one more there.

    `own` takes each price by itself. `prices` and `boundary` are those of the frames in `crossing`.
    """
    figures = own.copy()
    figures[crossing] = coarsest_fits(prices, spare=prices > boundary)
    # A frame can fit a coarser layer that way by chance, or when the power of ten lies within the spread.
    # Then that layer's own frame is there too, and the whole burst is read price by price.
    reread = figures < own
    if not reread.any():
        return own
    layer_of_burst = burst_of * (EXACT + 1) + figures
    is_taken = np.zeros((burst_of[-1] + 1) * (EXACT + 1), dtype=bool)
    is_taken[layer_of_burst[~reread]] = True
    clashes = np.bincount(burst_of, reread & is_taken[layer_of_burst]) > 0
    return np.where(clashes[burst_of], own, figures)


def _unpacked(books: list[Book]) -> _Levels:
    table, _ = unpack([book.bids for book in books] + [book.asks for book in books])
    levels = table.T.reshape(-1, 2, len(books))
    return _Levels(levels["px"].astype(float, order="C"), levels["sz"].astype(float, order="C"))


def _sides_agree(fine: _Levels, coarse: _Levels, figures: Indices) -> Bools:
    """Whether two frames can be one book, by [side, pair]. `figures` are those of the coarse ones."""
    fine_best, coarse_best = fine.price[0], coarse.price[0]
    both_empty = (fine_best == 0) & (coarse_best == 0)
    neither_empty = (fine_best > 0) & (coarse_best > 0)
    width = bucket_widths(coarse_best.max(axis=0), figures)  # bids may have that of the asks, across a power of ten
    start_together = np.abs(fine_best - coarse_best) <= width
    agree: Bools = both_empty | (neither_empty & start_together & _sizes_agree(fine, coarse))
    return agree


def _sizes_agree(fine: _Levels, coarse: _Levels) -> Bools:
    """The buckets that the finer side sees whole must hold the same coins in both.

    What it has beyond them must fit into the next bucket.
    """
    fine_out, coarse_out = _OUTWARD * fine.price, _OUTWARD * coarse.price
    last_sent = slice(MAX_LEVELS - 1, None)  # only a side that was cut off has such a level
    is_last = fine.size[last_sent] > 0
    reach = np.where(is_last.any(axis=0), _furthest(fine_out[last_sent], is_last), np.inf)

    is_seen_whole = (coarse.size > 0) & (coarse_out <= reach)
    within = (coarse.size * is_seen_whole).sum(axis=0)
    is_next = ~is_seen_whole
    is_next[1:] &= is_seen_whole[:-1]
    next_bucket = (coarse.size * is_next).sum(axis=0)

    is_within = fine_out <= _furthest(coarse_out, is_seen_whole)
    fine_within = (fine.size * is_within).sum(axis=0)
    fine_beyond = (fine.size * ~is_within).sum(axis=0)
    slack = 1 + SIZE_TOLERANCE
    same_within = (fine_within <= slack * within) & (within <= slack * fine_within)
    agree: Bools = same_within & (fine_beyond <= slack * next_bucket)
    return agree


def _furthest(outward_prices: Floats, among: Bools) -> Floats:
    furthest: Floats = np.where(among, outward_prices, -np.inf).max(axis=0, initial=-np.inf)
    return furthest
