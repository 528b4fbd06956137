"""A token's trades. They are made up when someone asks, for the time since the last look."""

import math
import random
from collections import deque
from collections.abc import Iterator

from sar_monitor.simulator.market import accounts
from sar_monitor.simulator.market.book import UNIT, Book
from sar_monitor.simulator.market.names import invented_address
from sar_monitor.simulator.market.token import RECENT_TRADES, Trade

# Assumed, or fitted so that the market as a whole gives the measured figures.
PASSING_SHARE = 0.14  # of fills go to a passer-by, who has nothing else on the book
WITHIN_REACH = 30  # the best so many orders of a side get filled
MEDIAN_FILL_USD = 300.0


class Tape:
    def __init__(self, open_interest: float, never_filled: set[str], tids: Iterator[int], seed: str) -> None:
        self.trades: deque[Trade] = deque(maxlen=RECENT_TRADES)
        self._pace = 0.6 * math.sqrt(open_interest / 500e6)  # trades a second
        self._never_filled, self._tids = never_filled, tids
        self._rng = random.Random(seed)
        self._until: float | None = None

    def times_due(self, now: float | None) -> list[float]:
        """When there were trades since the last call. The first finds those from before the simulation."""
        since, self._until = self._until, now
        if since is not None and now is not None:
            return self._times_between(since, now)
        return [] if self.trades else self._times_between(-math.inf, 0.0)

    def fill(self, book: Book, times: list[float]) -> None:
        """The more a maker shows near the price, the more often it is filled."""
        rng = self._rng
        best = book.best("bid", WITHIN_REACH) + book.best("ask", WITHIN_REACH)
        orders = [order for order in best if order.owner not in self._never_filled]
        if not orders:
            return
        filled = rng.choices(orders, [order.lots for order in orders], k=len(times))
        for time, order in zip(times, filled, strict=True):
            usd = MEDIAN_FILL_USD * rng.lognormvariate(0, 1)
            lots = max(1, round(usd / (book.coins(1) * order.price / UNIT)))
            owner = invented_address(rng) if rng.random() < PASSING_SHARE else order.owner
            fill = order._replace(owner=owner, lots=lots)
            self.trades.append(Trade(next(self._tids), time, fill, accounts.some_trader(rng)))

    def _times_between(self, start: float, end: float) -> list[float]:
        """Drawn from the end backwards, since only the most recent are kept."""
        times: list[float] = []
        time = end - self._rng.expovariate(self._pace)
        while time > start and len(times) < RECENT_TRADES:
            times.append(time)
            time -= self._rng.expovariate(self._pace)
        return times[::-1]
