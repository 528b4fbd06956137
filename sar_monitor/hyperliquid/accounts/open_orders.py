"""One account's open orders, measured against the public books.

Here a "book" is one side of one token. Books are numbered: each token's bids, and then its asks.
"""

from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts.bands import Band, Pair
from sar_monitor.market.state import BEYOND_BELIEF, WALL_BAND
from sar_monitor.risk.arrays import EPSILON, Floats, Indices, divide, floats

T = TypeVar("T")
TIGHT_SPREAD = 0.01  # quotes that are further apart say little of where the price is


class Measured(NamedTuple):
    """The account's orders in one token."""

    held: Pair  # its coins within the band
    wide: Pair  # and within `WALL_BAND`
    doubted: bool  # some were beyond belief, and are left out
    orders: tuple[Floats, Floats]  # for each side, a row of distances from mid over a row of sizes


class _Resting(NamedTuple):
    """An entry an order, sorted by book."""

    book: Indices
    away: Floats  # from mid, as a fraction
    size: Floats


def measure(orders: list[wire.OpenOrder], bands: dict[str, Band], width: float) -> list[Measured]:
    """An entry for each of `bands`, which has the token of every order."""
    book, away, size = _resting(orders, bands)
    depth = floats([band.depth for band in bands.values()]).ravel()

    def by_book(coins: Floats) -> Floats:
        return floats(np.bincount(book, coins, depth.size))

    inside = away <= width + EPSILON
    believable = BEYOND_BELIEF * depth
    doubted = by_book(size * inside) > believable
    size = np.where(inside & ~(size <= believable[book]), 0, size)
    held = by_book(size * inside)
    held = np.where(held <= believable, held, 0)
    wide = by_book(size * (away <= WALL_BAND + EPSILON))

    # Depth takes a bucket across the band's edge to be evenly filled, but we know where this account's part of it is.
    near = floats([band.edge_near for band in bands.values()]).ravel()
    far = floats([band.edge_far for band in bands.values()]).ravel()
    on_edge = (near[book] + EPSILON < away) & (away <= far[book] + EPSILON)
    taken_as_inside = divide(width - near, far - near, 0)
    misplaced = by_book(size * on_edge * (inside - taken_as_inside[book]))
    true_depth = np.maximum(depth + misplaced, np.minimum(held, depth))
    held = held * divide(depth, true_depth, 1)

    table = np.array([away, size])
    ends = np.searchsorted(book, np.arange(depth.size + 1)).tolist()
    tables = [table[:, start:end] for start, end in pairwise(ends)]
    any_doubted = map(any, _pairs(doubted.tolist()))
    return list(map(Measured, _pairs(held.tolist()), _pairs(wide.tolist()), any_doubted, _pairs(tables)))


def _resting(orders: list[wire.OpenOrder], bands: dict[str, Band]) -> _Resting:
    """An order on the wrong side of the mid is a stop, and is not in the book."""
    bids_of = {coin: 2 * place for place, coin in enumerate(bands)}
    book = np.array([bids_of[order.coin] + (order.side == "A") for order in orders])
    price = floats([order.limit_px for order in orders])
    size = floats([order.sz for order in orders])

    mid = _mids_at_reply(book, price, list(bands.values()))[book // 2]
    outward = np.where(book % 2, 1, -1)
    away = (price / mid - 1) * outward
    kept = np.flatnonzero(away > 0)
    kept = kept[np.argsort(book[kept], kind="stable")]
    return _Resting(book[kept], away[kept], size[kept])


def _mids_at_reply(book: Indices, price: Floats, bands: list[Band]) -> Floats:
    """Each token's mid at the moment of the reply, which is up to a push later than its book.

    In a fast market the account may have requoted around a new price, and the old mid would put the wrong orders in
    the band. That shows when its own bid and ask are both on one side of the old mid. A stop order can look the same,
    so the move is believed only as far as the token has lately been moving.
    """
    best = np.full(2 * len(bands), np.inf)
    np.minimum.at(best, book, np.where(book % 2, price, -price))
    bid, ask = -best[::2], best[1::2]
    is_tight = (bid < ask) & (ask < bid * (1 + TIGHT_SPREAD))

    old = floats([band.mid for band in bands])
    reach = floats([band.reach for band in bands])
    least_move = np.maximum(bid / old - 1, 1 - ask / old)
    has_moved = is_tight & (least_move >= 0) & (least_move < reach)

    mids = old.copy()
    mids[has_moved] = (bid[has_moved] + ask[has_moved]) / 2
    return mids


def _pairs(by_book: list[T]) -> list[tuple[T, T]]:
    return list(zip(by_book[::2], by_book[1::2], strict=True))
