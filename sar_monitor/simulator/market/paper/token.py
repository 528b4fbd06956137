"""A token, and the makers who keep orders on its book."""

import math
import random
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sar_monitor.simulator.market import accounts
from sar_monitor.simulator.market.book import SIGN, Order, OrderBook
from sar_monitor.simulator.market.paper import shape
from sar_monitor.simulator.market.token import RECENT_TRADES, SimToken, Trade


@dataclass(slots=True)
class Quote:
    """A maker's standing intent, which it expresses through one order after another."""

    owner: str
    side: str
    away: float
    coins: float
    order: Order | None = None


class PaperToken(SimToken):
    def __init__(self, profile: shape.Profile, makers: list[str], rng: random.Random, oids: Iterator[int]) -> None:
        super().__init__(profile.name, makers, funding=rng.gauss(1e-5, 1.5e-5))
        self.price = profile.price
        self.open_interest = profile.open_interest / profile.price
        self._trades: deque[Trade] = deque(maxlen=RECENT_TRADES)
        self._book = OrderBook(min(5, max(0, math.floor(math.log10(profile.price)) + 1)))
        self._rng, self._oids, self._calm_price = rng, oids, profile.price
        self._quotes = [quote for side in SIGN for quote in self._share_out(profile, side, makers)]
        self.requote()

    @property
    def book(self) -> OrderBook:
        return self._book

    @property
    def trades(self) -> deque[Trade]:
        return self._trades

    def _share_out(self, profile: shape.Profile, side: str, makers: list[str]) -> Iterator[Quote]:
        """Give each order to the maker furthest below its share so far, so that all of them quote near and far."""
        shares = accounts.shares(profile.providers)
        owed = [0.0] * len(shares)
        for away, usd in shape.ladder(profile, self._rng):
            for place, share in enumerate(shares):
                owed[place] += usd * share
            place = owed.index(max(owed))
            owed[place] -= usd
            yield Quote(makers[place], side, away, usd / self.price)

    def requote(self, quotes: Iterable[Quote] | None = None) -> None:
        chosen = self._quotes if quotes is None else list(quotes)
        old = [quote.order.oid for quote in chosen if quote.order]
        lots_a_coin = 10**self._book.size_decimals
        for quote in chosen:
            lots = round(quote.coins * self.liquidity * self.appetite[quote.owner] * lots_a_coin)
            price = self._book.legal(self.price * (1 + SIGN[quote.side] * quote.away), quote.side)
            quote.order = Order(next(self._oids), quote.owner, quote.side, price, lots) if lots > 0 else None
        self.book.change(old, [quote.order for quote in chosen if quote.order])

    def hand_over(self, owner: str, share: float) -> None:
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
        self.requote(self._due())

    def _due(self) -> Iterator[Quote]:
        """The quotes whose orders the price has left out of place, and one in twenty of the others."""
        price, chance = self.price, self._rng.random
        for quote in self._quotes:
            is_in_place = True
            if quote.order:
                away = SIGN[quote.side] * (quote.order.price / 1e6 / price - 1)
                is_in_place = quote.away * 0.8 < away < quote.away * 1.2 + 0.0005
            if not is_in_place or chance() < 0.05:
                yield quote
