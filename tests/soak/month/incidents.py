"""The simulator's incidents, and more, so that every rule and each reason to be loud has something to find."""

from sar_monitor.simulator.market.accounts import never_filled
from sar_monitor.simulator.scenarios import Cascade, Moment, Outage, Scenario, Squeeze, SuddenCascade, Wall, Whale
from sar_monitor.simulator.scenarios.one_token import Victim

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


class SecondFall(Scenario):
    """All depth falls by 60%, and then by three quarters of what is left."""

    @property
    def moments(self):
        return [Moment(0, "It falls."), Moment(HOUR / 2, "It falls again."), Moment(HOUR, "It is back.")]

    def play(self, elapsed):
        self.market.set_liquidity(0.4 if elapsed < HOUR / 2 else 0.1 if elapsed < HOUR else 1.0)


class Relapse(Scenario):
    """One large token loses 84% of its book for half an hour, twice. The second time is no news."""

    @property
    def moments(self):
        return [Moment(0, "It falls."), Moment(HOUR, "It falls again."), Moment(1.5 * HOUR, "It is back.")]

    def play(self, elapsed):
        self.market.set_liquidity(0.16 if elapsed % HOUR < HOUR / 2 else 1.0, ["XRP"])


class HeldSurge(Scenario):
    """A small token's open interest grows by $60M, which stays open long after the rule's window."""

    HELD = 16 * HOUR

    def __init__(self, market):
        super().__init__(market)
        self._victim, self._account = Victim.of_size(market, usd=6e6), market.address()

    @property
    def moments(self):
        return [Moment(0, "It is bought."), Moment(self.HELD, "It is sold.")]

    def play(self, elapsed):
        self._victim.hold(self._account, 60e6 if elapsed < self.HELD else 0.0, distance=0.6)


EVERY_INCIDENT = (
    *(Cascade, SuddenCascade, Squeeze, Wall, Whale, Outage),
    *(Drought, Takeover, EmptyFund, SecondFall, Relapse, HeldSurge),
)
