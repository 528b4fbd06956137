"""What all of the exchange's connections share."""

import random
from typing import NamedTuple

from sar_monitor.clock import Clock
from sar_monitor.simulator import info
from sar_monitor.simulator.market import SimMarket
from sar_monitor.simulator.market.book import Truth
from sar_monitor.simulator.server.faults import Faults
from sar_monitor.simulator.server.limits import Limits
from sar_monitor.simulator.server.memory import Memory


class Subscription(NamedTuple):
    type: str
    coin: str | None
    figures: int | None


class Venue:
    """The market, the limits and the faults. Its times are steady: a client's system clock cannot step them."""

    def __init__(
        self, market: SimMarket, clock: Clock, push_interval: float, context_interval: float, drift: bool
    ) -> None:
        self.market, self.clock = market, clock
        self.push_interval, self.context_interval = push_interval, context_interval
        self.drift = drift
        self.memory = Memory()
        self.faults = Faults()
        self.limits = Limits(clock)
        self.violations = self.limits.violations
        self.rng = random.Random(0)
        self.started = clock.now()
        self.unknown_coins: list[str] = []
        self.held: dict[object, dict[Subscription, None]] = {}  # each connection's subscriptions
        self.lingering: list[float] = []  # when each subscription of a dead socket stops counting
        self.catch_up()

    def catch_up(self) -> float:
        """Bring a drifting market to this instant, and return the instant."""
        now = self.clock.now()
        if self.drift:
            self.market.advance(now)
        return now

    def knows(self, coin: str) -> bool:
        return any(coin in universe for universe in self.market.universes.values())

    def subscriptions(self) -> list[Subscription]:
        return [subscription for held in self.held.values() for subscription in held]

    def crowd(self) -> int:
        """The subscriptions that count against the address, but are of no open socket."""
        now = self.clock.now()
        self.lingering = [until for until in self.lingering if until > now]
        return self.faults.other_subscriptions + len(self.lingering)

    def book(self, coin: str, figures: int | None, time: float) -> str:
        """One layer of a book as it is now, stamped with `time`."""
        faults = self.faults
        if coin in self.market.tokens:
            self.memory.note(coin, int(time * 1000), self.market.tokens[coin].book)
        quirks = {"inward": faults.rounds_inward, "spread": not faults.no_spread, "one_width": faults.one_width}
        return info.book(self.market, coin, figures, time, **quirks)

    def truth_at(
        self, coin: str, time_ms: int, side: str, quantity: float, *, horizon: float = 0.25, band: float = 0.01
    ) -> Truth:
        """Of trading `quantity` coins against the full book that was published with this `time`."""
        book = self.memory.book(coin, time_ms)
        mid = book.mid()
        if mid is None:
            raise LookupError(f"the book of {coin} at {time_ms} had an empty side")
        return book.truth(side, mid, quantity, horizon, band)
