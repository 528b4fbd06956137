"""A portfolio's positions, netted within each token, and whether its accounts are known well enough to say."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sar_monitor.config import PortfolioSettings
from sar_monitor.facts import PositionReport
from sar_monitor.market import Context, Market, Position
from sar_monitor.market.wallets import Statement, Wallet, accounts_of

POSITIONS_STALE_AFTER = 120.0  # two polls
ORDERS_STALE_AFTER = 900.0  # twenty accounts with positions on five dexes take over half of this
DUST = 1e-9  # of the coins that were netted


@dataclass(frozen=True)
class Accounts:
    """Of one portfolio, at one moment."""

    wallets: dict[str, Wallet]  # its addresses, and their members
    unsurveyed: list[str]  # the addresses whose members are not known
    unpolled: dict[str, list[str]]  # by watched dex, the accounts whose positions there are not known
    now: float

    @property
    def are_known(self) -> bool:
        return not self.unsurveyed and not self.unpolled

    def are_known_on(self, dex: str) -> bool:
        """Any account may hold the other side of a position, so one that is unknown leaves none of the dex sure."""
        return not self.unsurveyed and dex not in self.unpolled

    def orders_are_known_on(self, dex: str) -> bool:
        quotes = [wallet.quotes.get(dex) for wallet in self.wallets.values()]
        return all(each and self.now - each.received <= ORDERS_STALE_AFTER for each in quotes)


def find_accounts(portfolio: PortfolioSettings, market: Market, now: float) -> Accounts:
    known = next((dex.wallets for dex in market.values()), {})
    wallets = accounts_of(portfolio.addresses, known)

    def is_fresh(statement: Statement | None) -> bool:
        return statement is not None and now - statement.received <= POSITIONS_STALE_AFTER

    unpolled = {
        dex: [account for account, wallet in wallets.items() if not is_fresh(wallet.statements.get(dex))]
        for dex in market
    }
    return Accounts(
        wallets=wallets,
        unsurveyed=[address for address in portfolio.addresses if wallets[address].members is None],
        unpolled={dex: accounts for dex, accounts in unpolled.items() if accounts},
        now=now,
    )


def net_positions(accounts: Accounts, market: Market) -> list[PositionReport]:
    """At the mark, and yet to be priced. Trades since an account's last reply are counted in."""
    statements = defaultdict[tuple[str, str], list[Statement]](list)
    for wallet in accounts.wallets.values():
        for dex, statement in wallet.statements.items():
            for name in wallet.tokens(dex):
                statements[dex, name].append(statement)

    found = []
    for (dex, name), own in sorted(statements.items()):
        positions = [each.positions[name] for each in own if name in each.positions]
        parts = [each.coins for each in positions] + [each.traded.get(name, 0.0) for each in own]
        coins = sum(parts)
        if abs(coins) <= DUST * sum(map(abs, parts)):
            continue
        token = market[dex].tokens.get(name) if dex in market else None
        mark = _latest_mark(positions, token.context if token else None)
        distances = [_liquidation_distance(each, mark) for each in positions]
        nearest = float(np.min(distances)) if distances and accounts.are_known_on(dex) else math.nan
        found.append(PositionReport(dex, name, coins * mark, liquidation_distance=nearest, coins=coins))
    return found


def _latest_mark(positions: list[Position], context: Context | None) -> float:
    marks = [(each.received, each.usd / each.coins) for each in positions]
    if context:
        marks.append((context.received, context.mark))
    return max(marks)[1] if marks else math.nan


def _liquidation_distance(position: Position, mark: float) -> float:
    if position.liquidation_price in (0, math.inf):
        return math.inf
    return max(math.copysign(1, position.coins) * (1 - position.liquidation_price / mark), 0.0)
