"""Who trades. It is made hard to sample on purpose.

One maker in ten is never filled, so trades cannot reveal it. Two fills in five go to passers-by with nothing else on
the book, each of whom costs a poll. A fill's size says little about its maker's.
"""

import random

from sar_monitor.simulator.market import accounts
from sar_monitor.simulator.market.book import Order
from sar_monitor.simulator.market.names import invented_address
from sar_monitor.simulator.market.paper.token import PaperToken
from sar_monitor.simulator.market.serials import Serials
from sar_monitor.simulator.market.token import Trade

PASSING_SHARE = 0.4


class Crowd:
    def __init__(self, makers: list[str], rng: random.Random) -> None:
        self.never_filled = accounts.never_filled(makers)
        self._rng, self._tids = rng, Serials()

    def seed_history(self, token: PaperToken) -> None:
        for age in sorted((self._rng.uniform(60, 150 / _pace(token)) for _ in range(30)), reverse=True):
            self._fill(token, -age)

    def trade(self, token: PaperToken, now: float) -> None:
        """Perhaps fill part of one resting order."""
        filled = self._fill(token, now) if self._rng.random() < _pace(token) else None
        if filled:
            resting = token.book.orders[filled.oid]
            if resting.lots > filled.lots:
                token.book.change(add=[resting._replace(lots=resting.lots - filled.lots)])

    def _fill(self, token: PaperToken, time: float) -> Order | None:
        rng = self._rng
        near = [o for o in token.book.side(rng.choice(("bid", "ask")))[:60] if o.owner not in self.never_filled]
        if not near:
            return None
        lots = max(1, int(near[0].lots * rng.lognormvariate(-1, 1)))
        order = rng.choice(near)._replace(lots=lots)
        owner = invented_address(rng) if rng.random() < PASSING_SHARE else order.owner
        token.trades.append(Trade(next(self._tids), time, order._replace(owner=owner), accounts.some_trader(rng)))
        return order


def _pace(token: PaperToken) -> float:
    """The chance of a trade in five seconds: always for the majors, and once in some minutes for the smallest."""
    return float(min(1.0, max(0.01, (token.open_interest * token.price / 500e6) ** 0.5)))
