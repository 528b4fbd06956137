"""The exchange's margin rules, one account at a time."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple


class MarginTable(NamedTuple):
    """A token's limits on leverage. Maintenance margin is half of the margin at the top leverage."""

    id: int
    leverage: int
    large_from: float = math.inf  # the USD at which the second tier starts, if there is one
    large_leverage: int = 1

    def top_leverage(self, usd: float) -> int:
        return self.large_leverage if usd >= self.large_from else self.leverage

    def rate(self, usd: float) -> float:
        return 0.5 / self.top_leverage(usd)

    def maintenance(self, usd: float) -> float:
        """Each dollar pays the rate of its own tier."""
        in_first_tier = min(usd, self.large_from)
        return in_first_tier * 0.5 / self.leverage + (usd - in_first_tier) * 0.5 / self.large_leverage


class Mode(IntEnum):
    """Where an account keeps the collateral of its cross positions."""

    STANDARD = 0  # with the perps
    UNIFIED = 1  # in spot, as USDC
    PORTFOLIO = 2  # in spot, as several coins


class Position(NamedTuple):
    token: str
    table: MarginTable
    mark: float
    coins: float  # negative for a short
    entry: float
    collateral: float  # the USD put up for it
    isolated: bool

    @property
    def usd(self) -> float:
        return abs(self.coins) * self.mark

    @property
    def profit(self) -> float:
        return self.coins * (self.mark - self.entry)

    @property
    def equity(self) -> float:
        return self.collateral + self.profit

    @property
    def maintenance(self) -> float:
        return self.table.maintenance(self.usd)

    def liquidation_price(self, spare: float) -> float | None:
        """When there is `spare` equity above maintenance. None if no price is low enough."""
        sign = math.copysign(1, self.coins)
        price = self.mark - spare / self.coins / (1 - sign * self.table.rate(self.usd))
        return price if price > 0 else None


@dataclass
class Account:
    mode: Mode
    positions: list[Position]  # on every dex; only those on the main dex can be cross
    cash: float = 0.0  # collateral that no position brought

    @cached_property
    def cross_equity(self) -> float:
        return self.cash + sum(each.equity for each in self.positions if not each.isolated)

    @cached_property
    def cross_maintenance(self) -> float:
        return sum(each.maintenance for each in self.positions if not each.isolated)

    def liquidation_price(self, position: Position) -> float | None:
        """With every other price held still."""
        if position.isolated:
            return position.liquidation_price(position.equity - position.maintenance)
        return position.liquidation_price(self.cross_equity - self.cross_maintenance)
