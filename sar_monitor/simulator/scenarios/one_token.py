"""Scenarios that happen to one token of a real-shaped market."""

import math
from typing import Self

from sar_monitor.simulator.market import SimMarket
from sar_monitor.simulator.market.backstops import LARGEST_LIQUIDATOR
from sar_monitor.simulator.market.real.token import Pegged, RealToken
from sar_monitor.simulator.scenarios.timeline import HOUR, MINUTE, Moment, Scenario, along

OUT_OF_REACH = 100.0  # a distance from liquidation


class Victim:
    """One token, whose own drift goes on under what is done to it."""

    def __init__(self, token: RealToken) -> None:
        self.token = token
        self._first_price = token.price
        self._price_factor = 1.0

    @classmethod
    def of_size(cls, market: SimMarket, usd: float) -> Self:
        """The main dex's token whose usual open interest is nearest to `usd`."""

        def mismatch(token: RealToken) -> float:
            return abs(math.log(token.profile.open_interest / usd))

        tokens = [market.real_token(name) for name, token in market.tokens.items() if token.dex == "main"]
        return cls(min(tokens, key=mismatch))

    def hold(self, account: str, usd: float, distance: float = 0.0, isolated: bool = False) -> None:
        """Trade until the account holds `usd`, at the first price, so far from liquidation."""
        coins = usd / self._first_price - self.token.bet_of(account)
        if abs(coins) * self._first_price > 0.01:  # less is a rounding error
            self.token.trade(account, coins, distance, isolated)

    def leave_to_backstop(self, accounts: list[str], usd: float) -> None:
        """The accounts are liquidated, and a liquidator vault holds `usd`, whatever the price does."""
        for account in accounts:
            self.hold(account, 0.0)
        self.hold(LARGEST_LIQUIDATOR, usd, OUT_OF_REACH)

    def set_price_factor(self, factor: float) -> None:
        """Make the price this multiple of what its own drift gives."""
        self.token.move(factor / self._price_factor)
        self._price_factor = factor


class Squeeze(Scenario):
    """JELLY, 2025-03-26. The distances from liquidation, the length of the rise and the end are assumed."""

    SELF_TRADE = 4.1e6
    SHORT_DISTANCE, LONG_DISTANCE = 0.04, 0.2
    PEAK_FACTOR = 5  # of the price
    RISES = 10 * MINUTE
    PEAKS = RISES + HOUR
    ENDS = PEAKS + HOUR

    def __init__(self, market: SimMarket) -> None:
        super().__init__(market)
        self.victim = Victim.of_size(market, usd=1e6)
        self.short = market.address()
        self.longs = [market.address(), market.address()]
        self.token = self.victim.token.name

    @property
    def moments(self) -> list[Moment]:
        return [
            Moment(0, f"{self.token} has about $1M of open interest. One trader adds $8M, by trading with themselves."),
            Moment(
                self.RISES,
                f"The backstop takes over a $4.1M short that the asks cannot close, and {self.token} rises by 400%.",
                is_takeover=True,
            ),
            Moment(self.PEAKS, "The positions are settled, and the price falls back."),
            Moment(self.ENDS, "Calm again."),
        ]

    def play(self, elapsed: float) -> None:
        if elapsed <= self.RISES:
            self.victim.hold(self.short, -self.SELF_TRADE, self.SHORT_DISTANCE)
            for account in self.longs:
                self.victim.hold(account, self.SELF_TRADE / len(self.longs), self.LONG_DISTANCE)
        elif elapsed < self.PEAKS:
            self.victim.leave_to_backstop([self.short], -self.SELF_TRADE)
        else:
            self.victim.leave_to_backstop([self.short, *self.longs], 0.0)
        way_to_peak = along({self.RISES: 0, self.PEAKS: 1, self.ENDS: 0}, elapsed)
        self.victim.set_price_factor(self.PEAK_FACTOR**way_to_peak)


class Wall(Scenario):
    """POPCAT, 2025-11-12. The wall's distance, the even buying, the loss of margin and all later times are assumed."""

    WALLETS = 19
    BOUGHT = 28e6
    WALL = 20e6
    WALL_AWAY = (0.002, 0.003, 0.004, 0.005)  # below the price
    # From liquidation. Ten times leverage starts at the first, and buying through thin asks uses up margin.
    FIRST_DISTANCE, LAST_DISTANCE = 0.053, 0.03
    PULLED = 2.5 * HOUR
    BOTTOMS = PULLED + 5 * MINUTE
    SOLD = PULLED + 30 * MINUTE
    ENDS = BOTTOMS + HOUR

    def __init__(self, market: SimMarket) -> None:
        super().__init__(market)
        self.victim = Victim.of_size(market, usd=3.7e6)
        self.token = self.victim.token.name
        self.owner = market.address()
        self.wallets = [market.address() for _ in range(self.WALLETS)]
        self._wall = [Pegged(self.owner, away, self.WALL / len(self.WALL_AWAY)) for away in self.WALL_AWAY]

    @property
    def moments(self) -> list[Moment]:
        return [
            Moment(0, f"One account bids $20M for {self.token}, and {self.WALLETS} wallets start to buy behind it."),
            Moment(self.PULLED - HOUR, "They are still buying, and the wall makes the bids look deeper than ever."),
            Moment(
                self.PULLED, "The wall is pulled, the price falls, and the backstop takes over $28M.", is_takeover=True
            ),
            Moment(self.SOLD, "The backstop has sold it."),
            Moment(self.ENDS, "Calm again."),
        ]

    def play(self, elapsed: float) -> None:
        self.victim.token.peg_bids(self._wall if elapsed < self.PULLED else [])
        if elapsed <= self.PULLED:
            bought = self.BOUGHT * elapsed / self.PULLED
            distance = along({0: self.FIRST_DISTANCE, self.PULLED: self.LAST_DISTANCE}, elapsed)
            for wallet in self.wallets:
                self.victim.hold(wallet, bought / self.WALLETS, distance)
        else:
            self.victim.leave_to_backstop(self.wallets, self.BOUGHT if elapsed < self.SOLD else 0.0)
        self.victim.set_price_factor(along({self.PULLED: 1, self.BOTTOMS: 0.7, self.ENDS: 1}, elapsed))


class Whale(Scenario):
    """ETH, 2025-03-12. The pace of the buying, its distance from liquidation, the fall and the sale are assumed."""

    SIZE = 340e6
    DISTANCE = 0.024  # from liquidation
    BUILT = 20 * MINUTE
    FALLS = 50 * MINUTE
    BOTTOMS = FALLS + 5 * MINUTE
    SOLD = FALLS + 30 * MINUTE
    ENDS = BOTTOMS + HOUR

    def __init__(self, market: SimMarket) -> None:
        super().__init__(market)
        self.token = "ETH"
        self.victim = Victim(market.real_token(self.token))
        self.account = market.address()

    @property
    def moments(self) -> list[Moment]:
        return [
            Moment(0, "A new wallet starts to buy ETH, with all the leverage that it can get."),
            Moment(self.BUILT, "It holds $340M, 2.4% from liquidation. That is more than the bids within 5% can take."),
            Moment(self.FALLS, "It is liquidated. The backstop takes it over, and the price slips.", is_takeover=True),
            Moment(self.SOLD, "The backstop has sold it."),
            Moment(self.ENDS, "Calm again."),
        ]

    def play(self, elapsed: float) -> None:
        if elapsed <= self.FALLS:
            bought = along({0: 0.0, self.BUILT: self.SIZE}, elapsed)
            self.victim.hold(self.account, bought, self.DISTANCE, isolated=True)
        else:
            self.victim.leave_to_backstop([self.account], self.SIZE if elapsed < self.SOLD else 0.0)
        self.victim.set_price_factor(along({self.FALLS: 1, self.BOTTOMS: 0.96, self.ENDS: 1}, elapsed))
