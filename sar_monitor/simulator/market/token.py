"""A token, and the makers who keep orders on its book."""

import math
import random
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from sar_monitor.simulator.market import shape
from sar_monitor.simulator.market.book import SIGN, Order, OrderBook


class Trade(NamedTuple):
    tid: int
    time: float  # negative for one from before the simulation: so many seconds ago
    order: Order  # the maker's, with the lots traded
    taker: str


@dataclass(slots=True)
class Quote:
    """A maker's standing intent, which it expresses through one order after another."""

    owner: str
    side: str
    away: float
    coins: float
    order: Order | None = None


class SimToken:
    def __init__(self, profile: shape.Profile, makers: list[str], rng: random.Random, oids: Iterator[int]) -> None:
        self.name, self.price = profile.name, profile.price
        self.dex = profile.name.rpartition(":")[0] or "main"
        self.open_interest = profile.open_interest / profile.price  # coins
        self.funding = rng.gauss(1e-5, 1.5e-5)
        self.liquidity = 1.0
        self.trades: deque[Trade] = deque(maxlen=30)
        self.appetite = dict.fromkeys(makers, 1.0)  # how much of its usual size each maker shows
        self.book = OrderBook(min(5, max(0, math.floor(math.log10(profile.price)) + 1)))
        self._rng, self._oids, self._calm_price = rng, oids, profile.price
        self._quotes = [quote for side in SIGN for quote in self._share_out(profile, side, makers)]
        self.requote()

    def _share_out(self, profile: shape.Profile, side: str, makers: list[str]) -> Iterator[Quote]:
        """Give each order to the maker furthest below its share so far, so that all of them quote near and far."""
        shares = shape.shares(profile.providers)
        owed = [0.0] * len(shares)
        for away, usd in shape.ladder(profile, self._rng):
            owed = [amount + usd * share for amount, share in zip(owed, shares, strict=True)]
            place = owed.index(max(owed))
            owed[place] -= usd
            yield Quote(makers[place], side, away, usd / self.price)

    def requote(self, quotes: Iterable[Quote] | None = None) -> None:
        chosen = self._quotes if quotes is None else list(quotes)
        old = [quote.order.oid for quote in chosen if quote.order]
        for quote in chosen:
            lots = round(quote.coins * self.liquidity * self.appetite[quote.owner] * 10**self.book.size_decimals)
            price = self.book.legal(self.price * (1 + SIGN[quote.side] * quote.away), quote.side)
            quote.order = Order(next(self._oids), quote.owner, quote.side, price, lots) if lots > 0 else None
        self.book.change(old, [quote.order for quote in chosen if quote.order])

    def hand_over(self, owner: str, share: float) -> None:
        """Give one account about `share` of every stretch of the book."""
        self.appetite[owner] = 1.0
        for quote in self._quotes:
            if self._rng.random() < share:
                quote.owner = owner
        self.requote()

    def move(self, factor: float) -> None:
        self.price *= factor
        self._calm_price *= factor
        self.requote()

    def step(self) -> None:
        """A few seconds pass. The price wanders, makers change their size, and the nearest orders follow soonest."""
        rng = self._rng
        self.price *= (self._calm_price / self.price) ** 0.01 * math.exp(rng.gauss(0, 0.0003))
        self.open_interest *= math.exp(rng.gauss(0, 0.0002))
        for owner, appetite in self.appetite.items():
            if appetite:
                self.appetite[owner] = appetite**0.98 * math.exp(rng.gauss(0, 0.015))
        self.requote(quote for quote in self._quotes if self._misplaced(quote) or rng.random() < 0.05)

    def _misplaced(self, quote: Quote) -> bool:
        if quote.order is None:
            return False
        away = SIGN[quote.side] * (quote.order.price / 1e6 / self.price - 1)
        return not quote.away * 0.8 < away < quote.away * 1.2 + 0.0005
