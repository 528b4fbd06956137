"""What a position is measured against: its token's book, and the dex's open interest."""

import math

import numpy as np

from sar_monitor import risk
from sar_monitor.market import Dex
from sar_monitor.market.books import stitch_books

REACH = 0.05  # real books nearly stop here
RENEW_EVERY = 60.0
LEAST_DEPTH = 5_000.0  # USD; an empty book would make every trade in it look enormous


class Yardsticks:
    def __init__(self, dex: Dex) -> None:
        self.depth: dict[str, float] = {}  # coins within 5%, on each token's thinner side
        self.mark: dict[str, float] = {}
        self.open_interest = 0.0  # USD, of the whole dex
        self._dex, self._due = dex, -math.inf

    def renew(self, now: float) -> None:
        if now < self._due:
            return
        tokens = [token for token in self._dex.tokens.values() if token.context]
        contexts = [token.context for token in tokens if token.context]
        if not tokens:
            return
        coins, marks = np.array([(each.open_interest, each.mark) for each in contexts]).T
        books = stitch_books(tokens, fresh_since=0.0)
        usd = np.minimum(*(risk.depth(ladder, marks, REACH) for ladder in books.ladders.values()))
        known = ~np.isnan(usd)
        usd = np.where(known, usd, coins * marks / 10)  # the median book holds about a tenth of open interest
        names = [token.name for token in tokens]
        self.depth = dict(zip(names, (np.maximum(usd, LEAST_DEPTH) / marks).tolist(), strict=True))
        self.mark = dict(zip(names, marks.tolist(), strict=True))
        self.open_interest = float(coins @ marks)
        self._due = now + (RENEW_EVERY if known.mean() > 0.5 else 5.0)
