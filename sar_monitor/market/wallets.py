"""What is known of the accounts that portfolios name. Times are steady ones."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from sar_monitor.market.positions import Position
from sar_monitor.risk.arrays import Bools, Floats, Side

FAILED = -math.inf  # as the time of a reply: the poll after it failed, so it is too old for any use


@dataclass
class Statement:
    """One account's positions on one dex."""

    received: float
    positions: dict[str, Position]  # by token
    traded: dict[str, float] = field(default_factory=dict)  # by token, the coins bought since, less those sold


class OwnOrders(NamedTuple):
    """One account's resting orders on one side of one token, with an entry an order."""

    price: Floats
    size: Floats
    stays: Bools  # the poll before showed it too, so it is not requoted as the price moves
    mid: float  # at the time; NaN if there was no book
    pace: float  # its largest recent move from one poll to the next, as a fraction


@dataclass
class Quotes:
    """One account's resting orders on one dex."""

    received: float
    orders: dict[tuple[str, Side], OwnOrders]


@dataclass
class Wallet:
    members: tuple[str, ...] | None = None  # its sub-accounts, or a vault's children; None until they are known
    statements: dict[str, Statement] = field(default_factory=dict)  # by dex, whether it is watched or not
    quotes: dict[str, Quotes] = field(default_factory=dict)  # by dex
    equity: float = math.nan  # USD, on all dexes together
    is_empty: bool = False  # every dex has been asked, and it has nothing on any, nor in spot

    def tokens(self, dex: str) -> set[str]:
        """Those in which it may have a position."""
        statement = self.statements.get(dex)
        return statement.positions.keys() | statement.traded.keys() if statement else set()


Wallets = dict[str, Wallet]  # by address


def accounts_of(addresses: Iterable[str], wallets: Wallets) -> dict[str, Wallet]:
    """The addresses with their members, each once. One that has yet to be polled has a blank wallet."""
    found = {address: wallets.get(address) or Wallet() for address in addresses}
    members = [member for wallet in found.values() for member in wallet.members or ()]
    return found | {member: wallets.get(member) or Wallet() for member in members}
