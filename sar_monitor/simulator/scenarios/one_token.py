"""Scenarios that happen to one small token of a real-shaped market."""

import math

from sar_monitor.simulator.market import SimMarket
from sar_monitor.simulator.market.real.token import Pegged, RealToken
from sar_monitor.simulator.scenarios.timeline import HOUR, MINUTE, Moment, Scenario, along


class Victim:
    """The main dex's token whose open interest is nearest to `usd`. Its own drift goes on under what is done to it."""

    def __init__(self, market: SimMarket, usd: float) -> None:
        tokens = [token for token in market.tokens.values() if isinstance(token, RealToken) and token.dex == "main"]
        self.token = min(tokens, key=lambda token: abs(math.log(token.open_interest * token.price / usd)))
        self._first_price = self.token.price
        self._first_coins = self.token.open_interest
        self._price_factor = self._interest_factor = 1.0

    def set_new_positions(self, usd: float) -> None:
        """Longs of `usd` in all, at the first price. Open interest counts their shorts too."""
        factor = 1 + 2 * usd / self._first_price / self._first_coins
        self.token.open_interest *= factor / self._interest_factor
        self._interest_factor = factor

    def set_price_factor(self, factor: float) -> None:
        self.token.move(factor / self._price_factor)
        self._price_factor = factor


class Squeeze(Scenario):
    """JELLY, 2025-03-26. The length of the rise, and the end, are assumed."""

    SELF_TRADE = 4.1e6
    RISES = 10 * MINUTE
    PEAKS = RISES + HOUR
    ENDS = PEAKS + HOUR

    def __init__(self, market: SimMarket) -> None:
        super().__init__(market)
        self.victim = Victim(market, usd=1e6)
        self.token = self.victim.token.name

    @property
    def moments(self) -> list[Moment]:
        return [
            Moment(0, f"{self.token} has about $1M of open interest. One trader adds $8M, by trading with themselves."),
            Moment(self.RISES, f"{self.token} starts to rise by 400%, against a short that its asks cannot close."),
            Moment(self.PEAKS, "The positions are settled, and the price falls back."),
            Moment(self.ENDS, "Calm again."),
        ]

    def play(self, elapsed: float) -> None:
        self.victim.set_new_positions(self.SELF_TRADE if elapsed < self.PEAKS else 0.0)
        self.victim.set_price_factor(5 ** along({self.RISES: 0, self.PEAKS: 1, self.ENDS: 0}, elapsed))


class Wall(Scenario):
    """POPCAT, 2025-11-12. The wall's distance, the even buying and all that follows the pull are assumed."""

    WALLETS = 19
    BOUGHT = 28e6
    WALL = 20e6
    WALL_AWAY = (0.002, 0.003, 0.004, 0.005)  # below the price
    PULLED = 2.5 * HOUR
    BOTTOMS = PULLED + 5 * MINUTE
    ENDS = BOTTOMS + HOUR

    def __init__(self, market: SimMarket) -> None:
        super().__init__(market)
        self.victim = Victim(market, usd=3.7e6)
        self.token = self.victim.token.name
        self.owner = market.address()
        self._wall = [Pegged(self.owner, away, self.WALL / len(self.WALL_AWAY)) for away in self.WALL_AWAY]

    @property
    def moments(self) -> list[Moment]:
        return [
            Moment(0, f"One account bids $20M for {self.token}, and {self.WALLETS} wallets start to buy behind it."),
            Moment(self.PULLED - HOUR, "They are still buying, and the wall makes the bids look deeper than ever."),
            Moment(self.PULLED, "They hold $28M. The wall is pulled, and the price falls."),
            Moment(self.BOTTOMS, "The positions are unwound."),
            Moment(self.ENDS, "Calm again."),
        ]

    def play(self, elapsed: float) -> None:
        held = {0: 0.0, self.PULLED: self.BOUGHT, self.BOTTOMS: self.BOUGHT, self.ENDS: 0.0}
        self.victim.set_new_positions(along(held, elapsed))
        self.victim.set_price_factor(along({self.PULLED: 1, self.BOTTOMS: 0.7, self.ENDS: 1}, elapsed))
        self.victim.token.peg_bids(self._wall if elapsed < self.PULLED else [])
