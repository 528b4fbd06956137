"""The simulator's incidents, and three more, so that every rule has something to find."""

from sar_monitor.simulator.market.accounts import never_filled
from sar_monitor.simulator.scenarios import Cascade, Moment, Outage, Scenario, Squeeze, SuddenCascade, Wall, Whale

HOUR = 3_600.0
LIMITED_TOKEN, SLIPPAGE_LIMIT = "SOL", 0.06  # the soak's one `max_slippage`


class ForAnHour(Scenario):
    @property
    def moments(self):
        return [Moment(0, "It begins."), Moment(HOUR, "It is undone.")]

    def play(self, elapsed):
        self.set(elapsed < HOUR)


class Drought(ForAnHour):
    """One large token loses 97% of its book."""

    def set(self, is_on):
        self.market.set_liquidity(0.03 if is_on else 1.0, [LIMITED_TOKEN])


class Takeover(ForAnHour):
    """A large token's leading maker comes to hold nearly all of its book.

    It is one that gets filled, since no public source names the others.
    """

    def set(self, is_on):
        token = self.market.tokens["XRP"]
        hidden = never_filled(self.market.makers)
        leader, *others = sorted(token.appetite, key=lambda maker: maker in hidden)
        token.appetite.update({leader: 10.0 if is_on else 1.0} | dict.fromkeys(others, 0.1 if is_on else 1.0))
        token.requote()


class EmptyFund(ForAnHour):
    """The insurance fund falls to $100."""

    def __init__(self, market):
        super().__init__(market)
        self._usual = market.fund_usd

    def set(self, is_on):
        self.market.fund_usd = 100.0 if is_on else self._usual


EVERY_INCIDENT = (Cascade, SuddenCascade, Squeeze, Wall, Whale, Outage, Drought, Takeover, EmptyFund)
