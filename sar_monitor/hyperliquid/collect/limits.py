"""Hyperliquid's limits for one IP address, and the budgets that keep us inside them."""

import asyncio
import random
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from sar_monitor.clock import Clock

SUBSCRIPTIONS = 1_000
CONNECTIONS = 10


class Use(NamedTuple):
    """Of one of the exchange's limits."""

    used: int
    limit: int


class _Spent(NamedTuple):
    time: float
    amount: int


class Budget:
    """An allowance for any one minute. The exchange's window has an unknown shape, and a sliding one fits them all."""

    WINDOW = 61.0  # the extra second is for messages that the network bunches together

    def __init__(self, clock: Clock, limit: int, ours: int) -> None:
        self.limit = limit
        self.ours = ours  # the rest is for the user's other programs, and for this one's last run
        self._clock = clock
        self._spent: deque[_Spent] = deque()
        self._used = 0

    @property
    def used(self) -> int:
        expired = self._clock.now() - self.WINDOW
        while self._spent and self._spent[0].time <= expired:
            self._used -= self._spent.popleft().amount
        return self._used

    async def spend(self, amount: int = 1, *, leaving: int = 0) -> None:
        """Wait until `amount` fits, with `leaving` to spare for more urgent work."""
        while self.used + amount + leaving > self.ours:
            await asyncio.sleep(max(0.01, self._spent[0].time + self.WINDOW - self._clock.now()))
        self._spent.append(_Spent(self._clock.now(), amount))
        self._used += amount


class Budgets:
    """One set for the whole process. It outlives every socket, so reconnecting cannot break a limit."""

    def __init__(self, clock: Clock) -> None:
        self.rest_weight = Budget(clock, 1_200, ours=1_000)
        self.new_connections = Budget(clock, 30, ours=24)
        self.messages = Budget(clock, 2_000, ours=1_950)
        self.subscriptions = 0
        self.books = BooksFirst()


@dataclass
class BooksFirst:
    """What the other sockets need to know of the books' one, to leave it room when the address is short of it."""

    served: bool = False  # it is open, and has asked for all that it wants
    refusals: int = 0  # attempts in a row on which the exchange did not answer it
    crowded: bool = False  # it waits for subscriptions, because other programs or dead sockets hold too many


class Backoff:
    """Doubling waits with jitter, so that sockets which fail together do not return together."""

    def __init__(self, first: float, longest: float) -> None:
        self._first = self._next = first
        self._longest = longest

    def reset(self) -> None:
        self._next = self._first

    def take(self) -> float:
        wait, self._next = self._next, min(2 * self._next, self._longest)
        return wait * random.uniform(0.5, 1)
