"""One account's open orders, measured against the public books."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sar_monitor.hyperliquid import wire
from sar_monitor.market import Token
from sar_monitor.market.books import stitch_books
from sar_monitor.risk.arrays import EPSILON, Bools, Floats, divide, floats
from sar_monitor.risk.walk import band_edge, coins_within

BEYOND_BELIEF = 1.5  # times the band's depth: an untriggered stop, or an order that is newer than the book


class Measured(NamedTuple):
    """A row a token, with its bids and then its asks."""

    held: Floats  # the account's coins within the band
    depth: Floats  # everyone's; NaN if the books cannot show it
    doubted: Bools  # some of it was beyond belief, and is left out
    orders: list[tuple[Floats, Floats]]  # a row of distances from mid over a row of sizes


def measure(orders: list[wire.OpenOrder], tokens: list[Token], band: float, fresh_since: float) -> Measured:
    books = stitch_books(tokens, fresh_since)
    mid = np.where(np.isnan(books.mid), [t.context.mark if t.context else np.nan for t in tokens], books.mid)
    ladders = books.ladders.values()
    depth = np.column_stack([np.where(books.fine, coins_within(each, mid, band), np.nan) for each in ladders]).ravel()
    near, far = np.stack([band_edge(each, mid, band) for each in ladders], axis=-1).reshape(2, -1)

    rows = {token.name: 2 * row for row, token in enumerate(tokens)}
    book = np.array([rows[order.coin] + (order.side == "A") for order in orders])
    price, size = np.array([order.limit_px for order in orders]), np.array([order.sz for order in orders])
    away = (price / mid[book // 2] - 1) * (2 * (book % 2) - 1)
    kept = np.flatnonzero(away > 0)  # an order on the wrong side of the mid is a stop, and is not in the book
    kept = kept[np.argsort(book[kept], kind="stable")]
    book, away, size = book[kept], away[kept], size[kept]
    inside = away <= band + EPSILON
    doubted = np.bincount(book, size * inside, depth.size) > BEYOND_BELIEF * depth
    size *= ~inside | (size <= BEYOND_BELIEF * depth[book])
    held = floats(np.bincount(book, size * inside, depth.size))
    held *= held <= BEYOND_BELIEF * depth

    # Depth takes a bucket across the band's edge to be evenly filled, but we know where this account's part of it is.
    on_edge = (near[book] + EPSILON < away) & (away <= far[book] + EPSILON)
    misplaced = np.bincount(book, size * on_edge * (inside - divide(band - near, far - near, 0)[book]), depth.size)
    held = held * divide(depth, np.maximum(depth + misplaced, np.minimum(held, depth)), 1)

    table, ends = np.array([away, size]), np.searchsorted(book, np.arange(depth.size + 1)).tolist()
    sides = [table[:, start:end] for start, end in pairwise(ends)]
    pairs = list(zip(sides[::2], sides[1::2], strict=True))
    return Measured(held.reshape(-1, 2), depth.reshape(-1, 2), doubted.reshape(-1, 2), pairs)
