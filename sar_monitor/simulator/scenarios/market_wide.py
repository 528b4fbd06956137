"""Scenarios that happen to every token. Their recoveries are assumed."""

from sar_monitor.simulator.scenarios.timeline import HOUR, MINUTE, Moment, Scenario, along


class Calm(Scenario):
    @property
    def moments(self) -> list[Moment]:
        return [Moment(0, "Nothing happens but the market's own noise."), Moment(HOUR, "Still calm.")]

    def play(self, elapsed: float) -> None:
        """The market moves by itself."""


class Cascade(Scenario):
    """2025-10-10: the paper's 36 hours of falling depth, and then the liquidations."""

    BREAKS = 36 * HOUR
    SETTLES = BREAKS + 12 * MINUTE
    RECOVERED = BREAKS + 12 * HOUR
    MOVE_A_PUSH = 0.015

    @property
    def moments(self) -> list[Moment]:
        return [
            Moment(0, "Market makers begin to pull their orders."),
            Moment(24 * HOUR, "A day later, a third of the depth has gone, and the rest is going faster."),
            Moment(self.BREAKS, "Three quarters has gone. Prices move by 1% to 2% every few seconds."),
            Moment(self.SETTLES, "Prices settle, and liquidity is coming back."),
            Moment(self.RECOVERED, "Calm again."),
        ]

    def play(self, elapsed: float) -> None:
        usual, lowest = 1_124e6, 284e6  # USD of depth
        depths = {
            0: usual,
            12 * HOUR: 987e6,
            24 * HOUR: 742e6,
            self.BREAKS: lowest,
            self.SETTLES: lowest,
            self.RECOVERED: usual,
        }
        self.market.set_liquidity(along(depths, elapsed) / usual)
        if self.market.continuous:  # the paper-shaped market has no such lever
            is_wild = self.BREAKS <= elapsed < self.SETTLES
            self.market.set_volatility(self.MOVE_A_PUSH if is_wild else None)


class SuddenCascade(Scenario):
    """The same fall in depth, with no warning."""

    RECOVERED = 3 * HOUR

    @property
    def moments(self) -> list[Moment]:
        return [Moment(0, "Three quarters of all depth goes at once."), Moment(self.RECOVERED, "It is back.")]

    def play(self, elapsed: float) -> None:
        self.market.set_liquidity(0.25 if elapsed < self.RECOVERED else 1.0)


class Outage(Scenario):
    """A calm market that nobody can see."""

    BACK = 10 * MINUTE

    @property
    def moments(self) -> list[Moment]:
        return [
            Moment(0, "The exchange drops every connection, and answers every request with 503."),
            Moment(self.BACK, "The exchange is back."),
            Moment(self.BACK + 5 * MINUTE, "The market was calm all along."),
        ]

    def play(self, elapsed: float) -> None:
        """The market moves by itself."""

    def is_down(self, elapsed: float) -> bool:
        return elapsed < self.BACK
