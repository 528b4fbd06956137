"""Sharing out the REST budget that open interest leaves, between makers and positions and between dexes."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping

from sar_monitor.clock import Clock
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts.makers import Makers
from sar_monitor.hyperliquid.collect import rest
from sar_monitor.hyperliquid.collect.limits import Budget

HEAD_START = 3.0  # an order can only be judged once there are books

# Polls of positions in a minute.
CALM_POSITIONS = 120
LEAST_POSITIONS = 25

# The backstops' weight in a minute.
MAIN_BACKSTOP = 8
OTHER_BACKSTOP = 2

UPHEAVAL = 0.08  # with so much of the average band newly unexplained, makers get nearly all of the budget
UPHEAVAL_PULL = 10.0  # a dex whose every band is newly unexplained gets this many more turns for its size
LEAST_SIZE = 10  # tokens; even the smallest dex has a few makers to renew

Fetch = Callable[[dict[str, str]], Awaitable[bool]]


def reserve_for(dexes: int) -> int:
    """The weight that open interest needs in a minute with its socket down, and the fund's."""
    return min(600, rest.weight("metaAndAssetCtxs") * (4 * dexes + 2))


def headroom_for(dexes: int) -> int:
    """The weight that a poll must leave free: one round of open interest and the fund.

    The pace keeps polls out of the reserve. Leaving all of it free too would count it twice while it is being spent.
    """
    return min(600, rest.weight("metaAndAssetCtxs") * (dexes + 2))


def in_upheaval(makers: Mapping[str, Makers], now: float) -> bool:
    """Whether depth has just changed in much of the market."""
    tokens = sum(each.size for each in makers.values())
    unexplained = sum(each.size * each.upheaval(now) for each in makers.values())
    return unexplained > UPHEAVAL * tokens


def positions_every(budget: Budget, dexes: int, *, upheaval: bool = False) -> float:
    """The seconds from one poll of positions to the next."""
    weight = _positions_weight(budget, dexes, upheaval=upheaval)
    return budget.WINDOW * rest.weight("clearinghouseState") / weight


def orders_every(budget: Budget, dexes: int, *, upheaval: bool = False) -> float:
    """The same for makers. An even pace also keeps a restart within the limit, when the last run's minute counts."""
    weight = _spare_weight(budget, dexes) - _positions_weight(budget, dexes, upheaval=upheaval)
    return budget.WINDOW * rest.weight("openOrders") / weight


def _spare_weight(budget: Budget, dexes: int) -> float:
    backstops = MAIN_BACKSTOP + OTHER_BACKSTOP * (dexes - 1)
    return max(budget.ours - reserve_for(dexes) - backstops, budget.ours / 5)


def _positions_weight(budget: Budget, dexes: int, *, upheaval: bool) -> float:
    """In one window of the budget. Where many dexes leave little to spare, makers keep half of it."""
    polls = LEAST_POSITIONS if upheaval else CALM_POSITIONS
    wanted = polls * rest.weight("clearinghouseState") * budget.WINDOW / 60
    return min(wanted, _spare_weight(budget, dexes) / 2)


class Turns:
    """Gives polls of makers to the dexes, which may come and go, in proportion to their size and need."""

    def __init__(self, makers: Mapping[str, Makers]) -> None:
        self._makers = makers
        self._owed: dict[str, float] = {}  # turns

    def next_request(self, now: float) -> dict[str, str] | None:
        """A dex with nobody to poll gives up its turn."""
        claims = {dex: _claim(makers, now) for dex, makers in self._makers.items()}
        total = sum(claims.values())
        self._owed = {dex: self._owed.get(dex, 0) + claim / total for dex, claim in claims.items()}
        for dex in sorted(self._owed, key=self._owed.__getitem__, reverse=True):
            account = self._makers[dex].next_account(now)
            if account:
                self._owed[dex] = max(self._owed[dex] - 1, -1)
                return wire.on_dex(dex, type="openOrders", user=account)
            self._owed[dex] = 0
        return None


def _claim(makers: Makers, now: float) -> float:
    return max(makers.size, LEAST_SIZE) * (1 + UPHEAVAL_PULL * makers.upheaval(now))


async def poll_makers(makers: Mapping[str, Makers], every: Callable[[], float], clock: Clock, fetch: Fetch) -> None:
    """Ask about one maker `every()` so many seconds."""
    await asyncio.sleep(HEAD_START)
    turns = Turns(makers)
    while True:
        started = clock.now()
        request = turns.next_request(started)
        if request:
            await fetch(request)
        await asyncio.sleep(started + every() - clock.now())
