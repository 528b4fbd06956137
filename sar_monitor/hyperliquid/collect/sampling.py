"""Sharing out the REST budget that open interest leaves, between makers and positions and between dexes."""

from collections.abc import Mapping

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts import backstop
from sar_monitor.hyperliquid.accounts.makers import Makers
from sar_monitor.hyperliquid.collect import rest
from sar_monitor.hyperliquid.collect.limits import Budget
from sar_monitor.hyperliquid.collect.polling import Request, Turns

# Polls of positions in a minute.
CALM_POSITIONS = 120
LEAST_POSITIONS = 25

BACKSTOPS_EVERY = 20.0  # with the default `interval` and `for`, a takeover pages within 90 seconds
MOST_FOR_BACKSTOPS = 120  # weight in a minute, so that a great many dexes cannot crowd out open interest

UPHEAVAL = 0.08  # with so much of the average band newly unexplained, makers get nearly all of the budget
UPHEAVAL_PULL = 10.0  # a dex whose every band is newly unexplained gets this many more turns for its size
LEAST_SIZE = 10  # tokens; even the smallest dex has a few makers to renew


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


def positions_every(budget: Budget, dexes: int, *, upheaval: bool = False, portfolios: int = 0) -> float:
    """The seconds from one poll of positions to the next. `portfolios` is the weight that those take in a minute."""
    weight = _positions_weight(budget, _spare_weight(budget, dexes, portfolios), upheaval=upheaval)
    return budget.WINDOW * rest.weight("clearinghouseState") / weight


def orders_every(budget: Budget, dexes: int, *, upheaval: bool = False, portfolios: int = 0) -> float:
    """The same for makers. An even pace also keeps a restart within the limit, when the last run's minute counts."""
    spare = _spare_weight(budget, dexes, portfolios)
    weight = spare - _positions_weight(budget, spare, upheaval=upheaval)
    return budget.WINDOW * rest.weight("openOrders") / weight


def backstops_every(dexes: int) -> float:
    """The seconds from one round of the backstops' accounts to the next."""
    return max(BACKSTOPS_EVERY, 60 * _backstops_weight(dexes) / MOST_FOR_BACKSTOPS)


def _backstops_weight(dexes: int) -> int:
    return rest.weight("clearinghouseState") * (len(backstop.LIQUIDATORS) + dexes - 1)


def _spare_weight(budget: Budget, dexes: int, portfolios: int) -> float:
    backstops = _backstops_weight(dexes) * 60 / backstops_every(dexes)
    spare = max(budget.ours - reserve_for(dexes) - backstops, budget.ours / 5)
    return max(spare - portfolios, budget.ours / 10)


def _positions_weight(budget: Budget, spare: float, *, upheaval: bool) -> float:
    """In one window of the budget. Where many dexes leave little to spare, makers keep half of it."""
    polls = LEAST_POSITIONS if upheaval else CALM_POSITIONS
    wanted = polls * rest.weight("clearinghouseState") * budget.WINDOW / 60
    return min(wanted, spare / 2)


def next_request(makers: Mapping[str, Makers], turns: Turns, now: float) -> Request | None:
    """The next poll of a maker. Dexes share them in proportion to their size and need."""

    def request_of(dex: str) -> Request | None:
        account = makers[dex].next_account(now)
        return wire.on_dex(dex, type="openOrders", user=account) if account else None

    return turns.next_request({dex: _claim(each, now) for dex, each in makers.items()}, request_of)


def _claim(makers: Makers, now: float) -> float:
    return max(makers.size, LEAST_SIZE) * (1 + UPHEAVAL_PULL * makers.upheaval(now))
