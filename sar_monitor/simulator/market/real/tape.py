"""A token's trades. They are made up when someone asks, for the time since the last look."""

import math
import random
from collections import deque
from collections.abc import Iterator
from typing import Protocol

from sar_monitor.simulator.market.book import UNIT, Book, Order
from sar_monitor.simulator.market.token import RECENT_TRADES, Trade

# Assumed, or fitted so that the market as a whole gives the measured figures.
PASSING_SHARE = 0.14  # of fills go to a passer-by, who has nothing else on the book
WITHIN_REACH = 30  # the best so many orders of a side get filled
MEDIAN_FILL_USD = 300.0


class Traders(Protocol):
    """Whose positions a token's trades move. Coins are negative for a sale."""

    def take(self, coins: float, size_score: float) -> str: ...
    def pass_by(self, coins: float) -> str: ...
    def fill_maker(self, maker: str, coins: float, time: float) -> None: ...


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

    def fill(self, book: Book, times: list[float], traders: Traders) -> None:
        """The more a maker shows near the price, the more often it is filled."""
        rng = self._rng
        best = book.best("bid", WITHIN_REACH) + book.best("ask", WITHIN_REACH)
        orders = [order for order in best if order.owner not in self._never_filled]
        if not orders:
            return
        filled = rng.choices(orders, [order.lots for order in orders], k=len(times))
        for time, order in zip(times, filled, strict=True):
            size_score = rng.normalvariate(0, 1)
            usd = MEDIAN_FILL_USD * math.exp(size_score)
            usd_a_lot = book.coins(1) * order.price / UNIT
            lots = max(1, round(usd / usd_a_lot))
            bought = book.coins(lots if order.side == "bid" else -lots)  # by the order's owner
            if rng.random() < PASSING_SHARE:
                order = order._replace(owner=traders.pass_by(bought))
            elif time > 0:  # a maker has shed what it got before the simulation
                traders.fill_maker(order.owner, bought, time)
            taker = traders.take(-bought, size_score)
            self._print(time, order._replace(lots=lots), taker)

    def print_block(self, book: Book, taker: str, coins: float, time: float) -> None:
        """One trade of any size, with the nearest maker. It moves no position, and an empty side prints nothing."""
        best = book.best("ask" if coins > 0 else "bid", WITHIN_REACH)
        passed_over = {*self._never_filled, taker}
        order = next((order for order in best if order.owner not in passed_over), None)
        lots = round(abs(coins) / book.coins(1))
        if order and lots:
            self._print(time, order._replace(lots=lots), taker)

    def _print(self, time: float, fill: Order, taker: str) -> None:
        self.trades.append(Trade(next(self._tids), time, fill, taker))

    def _times_between(self, start: float, end: float) -> list[float]:
        """Drawn from the end backwards, since only the most recent are kept."""
        times: list[float] = []
        time = end - self._rng.expovariate(self._pace)
        while time > start and len(times) < RECENT_TRADES:
            times.append(time)
            time -= self._rng.expovariate(self._pace)
        return times[::-1]
