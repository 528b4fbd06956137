"""Taking in what is polled for portfolios.

These replies have a source of their own, so a replay needs no settings to tell them from the sampling of the market.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts import margin
from sar_monitor.hyperliquid.accounts.equity import equity
from sar_monitor.hyperliquid.accounts.own_orders import own_orders
from sar_monitor.hyperliquid.accounts.timeline import Timeline
from sar_monitor.hyperliquid.ingest.dexes import Dexes
from sar_monitor.hyperliquid.ingest.trades import FUTURE
from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.market import Token
from sar_monitor.market.books import stitch_books
from sar_monitor.market.wallets import FAILED, Quotes, Statement, Wallet, accounts_of

PORTFOLIO = "portfolio"  # the type of every source here
POSITIONS, SPOT, ORDERS = "clearinghouseState", "spotClearinghouseState", "openOrders"
SUB_ACCOUNTS, VAULT = "subAccounts", "vaultDetails"
FOLLOWED = {"type": PORTFOLIO, "ask": "followed"}  # the daemon's own note of each address, and its members if known
NO_REPLY = b""

_FOLLOWED = wire.decoder(dict[str, tuple[str, ...] | None])


class Poll(NamedTuple):
    ask: str
    user: str
    dex: str = wire.MAIN

    @property
    def request(self) -> dict[str, str]:
        """As the exchange is asked."""
        return wire.on_dex(self.dex, type=self.ask, **{"vaultAddress" if self.ask == VAULT else "user": self.user})

    @property
    def source(self) -> dict[str, str]:
        """As its reply is taken in, and recorded."""
        return wire.on_dex(self.dex, type=PORTFOLIO, ask=self.ask, user=self.user)


@dataclass
class _Replies:
    """What is kept of one account's, beside its `Wallet`."""

    states: dict[str, wire.AccountState] = field(default_factory=dict)  # by dex
    spot: wire.SpotState | None = None
    order_ids: dict[str, set[int]] = field(default_factory=dict)  # by dex
    may_be_vault: bool = False  # it is known to have no sub-accounts


class WalletReplies:
    def __init__(self, dexes: Dexes, tokens: dict[str, Token], stale_after: float) -> None:
        self.wallets = dexes.wallets
        self.wanted_at: dict[Poll, float] = {}  # polls that a trade or a late reply calls for, and from when
        self._dexes, self._tokens, self._stale_after = dexes, tokens, stale_after
        self._replies = defaultdict[str, _Replies](_Replies)
        self._timelines = defaultdict[str, Timeline](Timeline)  # by dex

    def may_be_vault(self, address: str) -> bool:
        return address in self._replies and self._replies[address].may_be_vault

    def take(self, source: dict[str, str], body: bytes, now: float, exchange_now: float) -> bool:
        """Whether a reply came. Raises `Dropped` for a bad one. `exchange_now` is in milliseconds, or NaN."""
        if source == FOLLOWED:
            self._follow(wire.decode(_FOLLOWED, body))
            return True
        poll = Poll(source.get("ask", ""), source.get("user", ""), source.get("dex", wire.MAIN))
        wallet = self.wallets.setdefault(poll.user, Wallet())
        if body == NO_REPLY:
            self._failed(poll, wallet)
            return False
        try:
            self._answered(poll, wallet, body, now, exchange_now)
        except Dropped as why:
            if why.reason != "older":  # then the newer reply stands
                self._failed(poll, wallet)
            raise
        return True

    def traded(self, account: str, coin: str, coins: float, time: int, now: float) -> None:
        """`coins` is negative for a sale, and `time` is the exchange's."""
        wallet = self.wallets.get(account)
        if wallet is None:
            return
        dex = wire.dex_of(coin)
        timeline = self._timelines[dex]
        if time <= (timeline.shown_until(account) or 0):
            return
        timeline.traded(account, coin, coins, time)
        self.wanted_at.setdefault(Poll(POSITIONS, account, dex), now)
        if dex in wallet.statements:
            traded = wallet.statements[dex].traded
            traded[coin] = traded.get(coin, 0.0) + coins

    def _follow(self, followed: dict[str, tuple[str, ...] | None]) -> None:
        for address, members in followed.items():
            self.wallets.setdefault(address, Wallet()).members = members
        accounts = accounts_of(followed, self.wallets)
        for gone in self.wallets.keys() - accounts.keys():
            del self.wallets[gone]
            self._replies.pop(gone, None)
        self.wanted_at = {poll: time for poll, time in self.wanted_at.items() if poll.user in accounts}

    def _answered(self, poll: Poll, wallet: Wallet, body: bytes, now: float, exchange_now: float) -> None:
        replies = self._replies[poll.user]
        if poll.ask == POSITIONS:
            self._positions(poll, wallet, wire.decode(wire.ACCOUNT, body), now, exchange_now)
        elif poll.ask == SPOT:
            replies.spot = wire.decode(wire.SPOT, body)
            self._value(wallet, replies)
        elif poll.ask == ORDERS:
            orders = wire.decode(wire.ORDERS, body)
            last = wallet.quotes[poll.dex].orders if poll.dex in wallet.quotes else {}
            found = own_orders(orders, self._mids(orders, now), last, replies.order_ids.get(poll.dex, set()))
            wallet.quotes[poll.dex] = Quotes(now, found)
            replies.order_ids[poll.dex] = {order.oid for order in orders if order.oid is not None}
        elif poll.ask == SUB_ACCOUNTS:
            sub_accounts = wire.decode(wire.SUB_ACCOUNTS, body)
            replies.may_be_vault = not sub_accounts
            if sub_accounts:
                wallet.members = tuple(each.sub_account_user.lower() for each in sub_accounts)
        elif poll.ask == VAULT:
            vault = wire.decode(wire.VAULT_FAMILY, body)
            children = vault.relationship.data.child_addresses if vault and vault.relationship else []
            wallet.members = tuple(child.lower() for child in children)

    def _failed(self, poll: Poll, wallet: Wallet) -> None:
        """Members seldom change, so the last ones stand."""
        self.wanted_at.pop(poll, None)
        if poll.ask == POSITIONS and poll.dex in wallet.statements:
            wallet.statements[poll.dex].received = FAILED
        elif poll.ask == ORDERS and poll.dex in wallet.quotes:
            wallet.quotes[poll.dex].received = FAILED
        elif poll.ask == SPOT:
            self._replies[poll.user].spot = None
            self._value(wallet, self._replies[poll.user])

    def _positions(self, poll: Poll, wallet: Wallet, state: wire.AccountState, now: float, exchange_now: float) -> None:
        time = None if not state.time or state.time > exchange_now + 1000 * FUTURE else state.time
        verdict = self._timelines[poll.dex].judge(poll.user, time, now)
        self.wanted_at.pop(poll, None)
        if verdict.retry_in is not None:
            self.wanted_at[poll] = now + verdict.retry_in
        if verdict.is_outdated:
            raise Dropped("older", f"the state of {poll.user} is older than the last one")

        lag = (exchange_now - time) / 1000 if time and exchange_now > time else 0.0
        positions = margin.positions(state, now, self._tiers([state]))
        wallet.statements[poll.dex] = Statement(now - lag, positions, dict(verdict.unsettled))
        self._replies[poll.user].states[poll.dex] = state
        self._value(wallet, self._replies[poll.user])

    def _value(self, wallet: Wallet, replies: _Replies) -> None:
        by_collateral = defaultdict[int, list[wire.AccountState]](list)
        for name, state in replies.states.items():
            dex = self._dexes.market.get(name)
            by_collateral[dex.collateral if dex and dex.collateral else wire.USDC].append(state)
        wallet.equity = sum(
            equity(states, self._tiers(states), _balance(replies.spot, collateral))
            for collateral, states in by_collateral.items()
        )
        was_asked_everywhere = bool(self._dexes.names) and replies.states.keys() >= set(self._dexes.names)
        has_positions = any(each.positions for each in wallet.statements.values())
        has_coins = replies.spot is None or any(each.total for each in replies.spot.balances)
        wallet.is_empty = was_asked_everywhere and not (has_positions or has_coins or wallet.equity)

    def _tiers(self, states: list[wire.AccountState]) -> margin.Tiers:
        coins = [each.position.coin for state in states for each in state.asset_positions]
        return {coin: self._tokens[coin].tiers for coin in coins if coin in self._tokens}

    def _mids(self, orders: list[wire.OpenOrder], now: float) -> dict[str, float]:
        coins = sorted({order.coin for order in orders} & self._tokens.keys())
        if not coins:
            return {}
        books = stitch_books([self._tokens[coin] for coin in coins], now - self._stale_after)
        return dict(zip(coins, books.mid.tolist(), strict=True))


def _balance(spot: wire.SpotState | None, token: int) -> float:
    return sum(each.total for each in spot.balances if each.is_of(token)) if spot else math.nan
