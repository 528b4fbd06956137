"""Accounts' positions in one token, and the margin that they must keep."""

import math
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from sar_monitor.risk.arrays import Floats


class Position(NamedTuple):
    received: float
    usd: float  # at the mark of that moment; negative for a short
    leverage: float  # effective; NaN if the account's collateral is not visible
    maintenance: float  # the share of notional below which equity is liquidated
    coins: float = math.nan  # negative for a short
    # The exchange's own figure. It is 0 for a long and infinite for a short that no price can liquidate.
    liquidation_price: float = math.nan


class Tier(NamedTuple):
    """Larger positions must keep more margin."""

    from_usd: float
    maintenance: float


@dataclass(frozen=True, eq=False)
class PositionTable:
    """One token's positions at one moment. It is never changed, so reports can share it."""

    accounts: tuple[str, ...]
    positions: tuple[Position, ...]
    numbers: Floats  # a row a position, and a column for each field of `Position`

    def updated(self, by_account: dict[str, Position]) -> "PositionTable":
        """Itself, if nothing has changed. Most tokens' positions do not, from one evaluation to the next."""
        positions = tuple(by_account.values())
        if positions == self.positions:
            return self
        numbers = np.fromiter(chain.from_iterable(positions), float).reshape(-1, len(Position._fields))
        return PositionTable(tuple(by_account), positions, numbers)

    def column(self, name: str) -> Floats:
        return self.numbers[:, Position._fields.index(name)]


NO_POSITIONS = PositionTable((), (), np.empty((0, len(Position._fields))))
