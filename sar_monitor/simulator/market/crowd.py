"""Who trades, and what they hold. It is made hard to sample on purpose.

One maker in ten is never filled, so trades cannot reveal it. Two fills in five go to passers-by with nothing else on
the book, each of whom costs a poll. A fill's size says little about its maker's.
"""

import random
from itertools import count

from sar_monitor.simulator.market.book import Order
from sar_monitor.simulator.market.token import SimToken, Trade

PASSING_SHARE = 0.4
TRADERS = 2_000


class Crowd:
    def __init__(self, makers: list[str], rng: random.Random) -> None:
        self.never_filled = set(makers[5::10])
        self._rng, self._tids = rng, count(1)

    def seed_history(self, token: SimToken) -> None:
        for age in sorted((self._rng.uniform(60, 150 / _pace(token)) for _ in range(30)), reverse=True):
            self._fill(token, -age)

    def trade(self, token: SimToken, now: float) -> None:
        if self._rng.random() < _pace(token) and (filled := self._fill(token, now)):
            resting = token.book.orders[filled.oid]
            if resting.lots > filled.lots:
                token.book.change(add=[resting._replace(lots=resting.lots - filled.lots)])

    def _fill(self, token: SimToken, time: float) -> Order | None:
        rng = self._rng
        near = [o for o in token.book.side(rng.choice(("bid", "ask")))[:60] if o.owner not in self.never_filled]
        if not near:
            return None
        lots = max(1, int(near[0].lots * rng.lognormvariate(-1, 1)))
        order = rng.choice(near)._replace(lots=lots)
        owner = f"0x{rng.getrandbits(160):040x}" if rng.random() < PASSING_SHARE else order.owner
        token.trades.append(
            Trade(next(self._tids), time, order._replace(owner=owner), f"0x{rng.randrange(TRADERS):040x}")
        )
        return order

    def positions(self, account: str, tokens: list[SimToken]) -> tuple[float, dict[str, float]]:
        """An account's leverage, and its signed USD in each token. The same every time it is asked."""
        rng = random.Random(account)
        chosen = (
            rng.choices(tokens, [1 / (place + 2) for place in range(len(tokens))], k=rng.randint(0, 6))
            if tokens
            else []
        )
        held = {
            t.name: rng.choice((1, 1, -1)) * rng.lognormvariate(-8.5, 1.5) * t.open_interest * t.price for t in chosen
        }
        return min(30.0, rng.lognormvariate(1.5, 0.8)), held


def _pace(token: SimToken) -> float:
    """The chance of a trade in five seconds: always for the majors, and once in some minutes for the smallest."""
    return float(min(1.0, max(0.01, (token.open_interest * token.price / 500e6) ** 0.5)))
