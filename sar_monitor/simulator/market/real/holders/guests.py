"""One token's positions that are not the crowd's: makers' inventories, and those that were opened on purpose."""

import math
from dataclasses import dataclass

from sar_monitor.simulator.market.margin import MarginTable, Position
from sar_monitor.simulator.market.real.figures import HOUR

# Assumed.
INVENTORY_MEMORY = HOUR  # in which a maker sheds most of what it was filled
INVENTORY_LEVERAGE = 2.0


@dataclass
class Inventory:
    coins: float
    filled_at: float


@dataclass
class Bet:
    """A position opened on purpose. Nobody tops it up, so it is liquidated if the price reaches it."""

    position: Position  # as it was last traded
    liquidation_price: float
    opened: float  # how many of its coins are new open interest


class Guests:
    def __init__(self, token: str, table: MarginTable) -> None:
        self.bets: dict[str, Bet] = {}
        self._inventories: dict[str, Inventory] = {}
        self._token, self._table = token, table

    def __contains__(self, account: str) -> bool:
        return account in self.bets or account in self._inventories

    def accounts(self) -> list[str]:
        return [*self.bets, *self._inventories]

    def position(self, account: str, mark: float) -> Position:
        if account in self.bets:
            return self.bets[account].position._replace(mark=mark)
        coins = self._inventories[account].coins
        collateral = abs(coins) * mark / INVENTORY_LEVERAGE
        return Position(self._token, self._table, mark, coins, mark, collateral, isolated=":" in self._token)

    def sides(self) -> tuple[float, float]:
        """The coins that are held long, and those held short."""
        held = [each.coins for each in self._inventories.values()]
        return _sides(held + [bet.position.coins for bet in self.bets.values()])

    def added_open_interest(self) -> float:
        """Bets on opposite sides face each other, and the crowd faces what is left. Both sides count."""
        return 2 * max(_sides([bet.opened for bet in self.bets.values()])) if self.bets else 0.0

    def fill(self, maker: str, coins: float, time: float) -> None:
        if maker in self.bets:  # it sheds the fill at once, and its bet stays as it was set
            return
        before = self._inventories.pop(maker, Inventory(0.0, time))
        kept = math.exp(-max(0.0, time - before.filled_at) / INVENTORY_MEMORY)
        after = before.coins * kept + coins
        if after:
            self._inventories[maker] = Inventory(after, time)

    def give_up_inventory(self, maker: str) -> float:
        return self._inventories.pop(maker, Inventory(0.0, 0.0)).coins

    def bet(self, account: str, coins: float, opened: float, mark: float, distance: float, isolated: bool) -> None:
        """Give the account this position, with just the collateral that a move of `distance` would use up."""
        usd, sign = abs(coins) * mark, math.copysign(1, coins)
        spare = distance * usd * (1 - sign * self._table.rate(usd))
        collateral = self._table.maintenance(usd) + spare
        position = Position(self._token, self._table, mark, coins, mark, collateral, isolated)
        self.bets[account] = Bet(position, mark * (1 - sign * distance), opened)

    def split(self, ratio: float) -> None:
        for inventory in self._inventories.values():
            inventory.coins *= ratio
        for account, bet in self.bets.items():
            old = bet.position
            new = old._replace(mark=old.mark / ratio, coins=old.coins * ratio, entry=old.entry / ratio)
            self.bets[account] = Bet(new, bet.liquidation_price / ratio, bet.opened * ratio)

    def reached_by(self, mark: float) -> list[str]:
        """The accounts whose bets this price liquidates."""
        bets = self.bets.items()
        return [account for account, bet in bets if (mark - bet.liquidation_price) * bet.position.coins <= 0]


def _sides(coins: list[float]) -> tuple[float, float]:
    return sum(each for each in coins if each > 0), -sum(each for each in coins if each < 0)
