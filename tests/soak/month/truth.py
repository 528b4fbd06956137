"""What the simulated market really is at one moment, from every order and its owner. It uses none of the daemon."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sar_monitor.simulator.market.backstops import LIQUIDATORS
from sar_monitor.simulator.market.book import UNIT
from sar_monitor.simulator.market.market import Forced

BETA, HORIZON, BAND, WIDE_BAND, MOVE = 0.1, 0.25, 0.01, 0.02, 0.05  # the default settings
FAR_BAND = 0.05  # capacity's second; the largest provider is the one with the most within it


class Side(NamedTuple):
    slippage: float
    haircut: float
    depth: float
    wide_depth: float
    far_depth: float
    providers: float
    top_share: float


class Token(NamedTuple):
    bid: Side
    ask: Side
    price: float
    coins: float  # open interest
    staged: tuple[Forced, Forced]  # into the bids and the asks, of the positions that an incident has opened
    backstop: float  # the USD that the liquidator vaults hold, negative for a short

    @property
    def open_interest(self):
        return self.coins * self.price


@dataclass
class Reading:
    """The truth at one moment, and what the soak was doing to the daemon then."""

    time: float  # the calendar's
    loop: float
    wall: float
    pace: int
    tokens: dict[str, Token]
    fund: float
    is_down: bool  # the exchange answers nobody
    is_impaired: bool  # a fault may be keeping data from the daemon, or the daemon is stopped
    is_deaf: bool  # the second receiver is failing
    is_stopped: bool
    forced: dict[str, tuple] = field(default_factory=dict)  # as `staged`, but of every position, where it was needed


def measure(token, vaults):
    bid, ask = (measure_side(token, side, vaults) for side in ("bid", "ask"))
    staged = staged_forced(token, "bid"), staged_forced(token, "ask")
    backstop = sum(map(token.bet_of, LIQUIDATORS)) * token.price
    return Token(bid, ask, token.price, token.open_interest, staged, backstop)


def measure_side(token, side, vaults=()):
    """The same walk as `SimMarket.truth`, in arrays, which makes a month affordable. `vaults` have one owner."""
    book, columns = token.book, token.book.columns
    mid = book.mid() or token.price
    on_side = (columns.signed_price < 0) == (side == "bid")
    prices = np.abs(columns.signed_price[on_side]) / UNIT
    coins = columns.lots[on_side] / 10**book.size_decimals
    away = np.abs(prices - mid) / mid

    order = BETA * token.open_interest
    filled = np.clip(order - (coins.cumsum() - coins), 0, coins)
    cost = filled @ np.minimum(away, HORIZON) + (order - filled.sum()) * HORIZON

    usd = prices * coins
    near = away <= BAND + 1e-12
    by_account = np.bincount(columns.owner[on_side][near], coins[near], len(book.owners))
    is_vault = np.zeros(len(by_account), bool)
    is_vault[[book.owners.index(vault) for vault in vaults if vault in book.owners]] = True
    held = np.append(by_account[~is_vault], by_account[is_vault].sum())
    providers = top_share = np.nan
    haircut = 0.0
    if near.any():
        shares = held / held.sum()
        providers, top_share = 1 / (shares @ shares), shares.max()
        haircut = 0.5 * max(0, 15 / providers - 1) + 0.3 * max(0, top_share - 0.25)
    depths = usd[near].sum(), usd[away <= WIDE_BAND].sum(), usd[away <= FAR_BAND].sum()
    figures = cost / order, haircut, *depths, providers, top_share
    return Side._make(map(float, figures))


def staged_forced(token, side):
    """The least that the daemon should find: it need not know the crowd, nor who the largest provider is."""
    sign = 1 if side == "bid" else -1
    forced = [
        abs(bet.position.coins) * token.price
        for bet in token.guests.bets.values()
        if bet.position.coins * sign > 0 and sign * (1 - bet.liquidation_price / token.price) <= 0.9 * MOVE
    ]
    if not forced:
        return Forced(0.0, 0.0)
    walk = token.book.truth(side, token.book.mid(), sum(forced) / token.price, HORIZON, BAND)
    return Forced(sum(forced), sum(max(0.0, usd * walk.slippage - token.table.maintenance(usd)) for usd in forced))


def whole_forced(market, name):
    """The most that it should find: every position, into a book without its largest provider. This is slow."""
    book = market.tokens[name].book
    mid, forced = book.mid(), []
    for side in ("bid", "ask"):
        held = {}
        for order in book.side(side):
            if abs(order.price / UNIT - mid) <= FAR_BAND * mid:
                held[order.owner] = held.get(order.owner, 0) + order.lots
        largest = max(held, key=held.get, default="")
        forced.append(market.forced_truth(name, side, 1.1 * MOVE, without=largest))
    return tuple(forced)
