"""What a case does to the calm market. Times are seconds from the start of the case."""

import math
from dataclasses import KW_ONLY, dataclass

from sar_monitor.simulator.scenarios import Outage
from sar_monitor.simulator.scenarios.timeline import along


@dataclass(frozen=True)
class Sized:
    """Names the token whose usual open interest is nearest to `usd`, since each seed invents its own names."""

    usd: float
    dex: str = "main"

    def name_in(self, market):
        usual = {name: token.profile.open_interest for name, token in market.tokens.items() if token.dex == self.dex}
        return min(usual, key=lambda name: abs(math.log(usual[name] / self.usd)))


def name_of(token, market):
    return token.name_in(market) if isinstance(token, Sized) else token


@dataclass(frozen=True)
class Ramp:
    """Factors by time, with straight lines between them."""

    points: dict


class Change:
    jumps = ()  # the times at which it acts abruptly, and so is watched closely

    def start(self, market):
        """Gives the function that makes the market what it is at so many seconds in."""
        return lambda elapsed: None

    def victim(self, market):
        """The one token that it happens to, if there is one."""
        return

    def is_exchange_down(self, elapsed):
        return False


@dataclass(frozen=True)
class _Scaled(Change):
    """`factor` is of the calm size: a number from the start on, `{time: factor}` for jumps, or a `Ramp`."""

    factor: float | dict | Ramp
    _: KW_ONLY
    tokens: tuple = ()  # names, or `Sized`; none means all of `dex`
    dex: str | None = "main"  # None is every dex

    @property
    def jumps(self):
        return () if isinstance(self.factor, Ramp) else tuple(self._levels)

    @property
    def _levels(self):
        return self.factor if isinstance(self.factor, dict) else {0: self.factor}

    def victim(self, market):
        return name_of(self.tokens[0], market) if len(self.tokens) == 1 else None

    def start(self, market):
        where = {"tokens": [name_of(token, market) for token in self.tokens]} if self.tokens else {"dex": self.dex}
        return lambda elapsed: self._scale(market, self._factor_at(elapsed), **where)

    def _factor_at(self, elapsed):
        if isinstance(self.factor, Ramp):
            return along(self.factor.points, elapsed)
        passed = [time for time in self._levels if time < elapsed]
        return self._levels[max(passed)] if passed else 1.0


@dataclass(frozen=True, kw_only=True)
class Depth(_Scaled):
    """Of two that name the same orders, the later counts."""

    side: str | None = None
    beyond: float = 0.0  # only orders further than this from the price

    def _scale(self, market, factor, **where):
        market.scale_depth(factor, side=self.side, beyond=self.beyond, **where)


@dataclass(frozen=True)
class OpenInterest(_Scaled):
    def _scale(self, market, factor, **where):
        market.scale_open_interest(factor, **where)


@dataclass(frozen=True)
class Split(Change):
    token: str | Sized
    ratio: float

    jumps = (0,)

    def victim(self, market):
        return name_of(self.token, market)

    def start(self, market):
        name = self.victim(market)
        return lambda elapsed: market.split(name, self.ratio)


@dataclass(frozen=True)
class Incident(Change):
    """One of the simulator's own scenarios."""

    kind: type
    jumps: tuple = ()

    def victim(self, market):
        return self.kind(market).token

    def start(self, market):
        return self.kind(market).play


@dataclass(frozen=True)
class ExchangeDown(Change):
    lasts: float = Outage.BACK

    @property
    def jumps(self):
        return 0, self.lasts

    def is_exchange_down(self, elapsed):
        return elapsed <= self.lasts


@dataclass(frozen=True)
class DaemonDown(Change):
    """From the start of the case. It comes back with what it had saved."""

    lasts: float

    @property
    def jumps(self):
        return (self.lasts,)


class Script:
    """Some changes on one market, as the scenario that `Player` plays."""

    def __init__(self, changes, market):
        self.token = victim_of(changes, market)
        self._changes = changes
        self._plays = [change.start(market) for change in changes]

    def play(self, elapsed):
        for play in self._plays:
            play(elapsed)

    def is_down(self, elapsed):
        return any(change.is_exchange_down(elapsed) for change in self._changes)


def victim_of(changes, market):
    return next(filter(None, (change.victim(market) for change in changes)), None)
