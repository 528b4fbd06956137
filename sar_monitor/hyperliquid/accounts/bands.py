"""How deep each token's band is. A book is stitched once, however many replies are measured against it."""

import math
from itertools import repeat
from typing import NamedTuple

import numpy as np

from sar_monitor.market import Dex, Token
from sar_monitor.market.books import PACES_ALLOWED, stitch_books
from sar_monitor.market.state import WALL_BAND
from sar_monitor.risk.walk import NearMid

Pair = tuple[float, float]  # of the bids, and of the asks
PACE_HALF_LIFE = 60.0  # seconds
MOST_DOUBT = 0.15  # in a fast simulated market, nine in ten large shares were overstated by less


class Band(NamedTuple):
    """One token's. Depths are in coins, and NaN where the books cannot show them."""

    mid: float
    depth: Pair
    wide_depth: Pair  # within `WALL_BAND`
    edge_near: Pair  # the distances from mid between which a bucket lies across the band's edge; 0 if none does
    edge_far: Pair
    pace: float  # the mid's largest recent move from one push to the next, as a fraction
    doubt: float  # the part of a share that may be overstated, as a moving price carries orders across the edge
    read_at: float

    @property
    def reach(self) -> float:
        """How far the mid may have moved since this push."""
        return PACES_ALLOWED * self.pace

    @property
    def is_known(self) -> bool:
        return not math.isnan(sum(self.depth))


class Bands:
    def __init__(self, dex: Dex, width: float, stale_after: float) -> None:
        self.width = width
        self.latest: dict[str, Band] = {}  # as of the last reading
        self.read_at = -math.inf
        self._dex, self._stale_after = dex, stale_after
        self._read_from: dict[str, object] = {}
        self._without_mid: set[str] = set()

    def of(self, tokens: list[Token], now: float) -> list[Band]:
        """The bands as they are now. Books come together, so one that has changed has the whole dex read."""
        if any(self._has_changed(token, now) for token in tokens):
            self.read(now)
        return [self.latest[token.name] for token in tokens]

    def read(self, now: float) -> None:
        self.read_at = now
        for name in self.latest.keys() - self._dex.tokens.keys():
            del self.latest[name], self._read_from[name]
            self._without_mid.discard(name)
        changed = [token for token in self._dex.tokens.values() if self._has_changed(token, now)]
        if changed:
            self._stitch(changed, now)

    def _has_changed(self, token: Token, now: float) -> bool:
        return self._read_from.get(token.name) != self._ingredients(token, now)

    def _ingredients(self, token: Token, now: float) -> object:
        """All that a token's band depends on."""
        fresh_since = now - self._stale_after
        books = [book for book in token.books.values() if book.received >= fresh_since]
        context = token.context if token.name in self._without_mid else None
        return books, token.planned, token.excused, context

    def _stitch(self, tokens: list[Token], now: float) -> None:
        books = stitch_books(tokens, now - self._stale_after)
        marks = [token.context.mark if token.context else np.nan for token in tokens]
        mid = np.where(np.isnan(books.mid), marks, books.mid)
        sides = [NearMid(ladder, mid) for ladder in books.ladders.values()]

        depth = np.where(books.fine, [side.coins(self.width) for side in sides], np.nan)
        wide_depth = np.array([side.coins(WALL_BAND) for side in sides])
        near, far = np.stack([side.edge(self.width) for side in sides], axis=1)
        pairs = [zip(*table.tolist(), strict=True) for table in (depth, wide_depth, near, far)]
        paces = [self._pace(token, price, now) for token, price in zip(tokens, mid.tolist(), strict=True)]
        doubts = [min(pace / self.width / 2, MOST_DOUBT) for pace in paces]

        bands = map(Band, mid.tolist(), *pairs, paces, doubts, repeat(now))
        for token, band, lacks_mid in zip(tokens, bands, np.isnan(books.mid).tolist(), strict=True):
            if lacks_mid:
                self._without_mid.add(token.name)
            else:
                self._without_mid.discard(token.name)
            self.latest[token.name] = band
            self._read_from[token.name] = self._ingredients(token, now)

    def _pace(self, token: Token, mid: float, now: float) -> float:
        """A recording of format 1 gives the figures of its release, which took every book to be still."""
        last = self.latest.get(token.name)
        if last is None or not token.in_bursts:
            return 0.0
        remembered: float = last.pace * 0.5 ** ((now - last.read_at) / PACE_HALF_LIFE)
        moved = abs(mid / last.mid - 1)
        return moved if moved > remembered else remembered  # an unknown mid is no move
