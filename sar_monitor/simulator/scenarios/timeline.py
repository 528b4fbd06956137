"""What every scenario has in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sar_monitor.simulator.market import SimMarket

MINUTE = 60.0
HOUR = 60 * MINUTE


class Moment(NamedTuple):
    at: float  # seconds from the start
    story: str  # what happens from then on
    is_takeover: bool = False  # from just after this moment until the next, the backstop holds a position


class Scenario(ABC):
    """It reads no clock, so it can be played at any speed. By its last moment, it has undone all that it did."""

    def __init__(self, market: SimMarket) -> None:
        self.market = market
        self.token: str | None = None  # the one that it happens to

    @property
    @abstractmethod
    def moments(self) -> list[Moment]:
        """In order, from 0."""

    @abstractmethod
    def play(self, elapsed: float) -> None:
        """Make the market what it is so many seconds after the start."""

    def is_down(self, elapsed: float) -> bool:
        """Whether the exchange answers nobody. Whoever serves the market acts on this."""
        return False


def along(points: Mapping[float, float], elapsed: float) -> float:
    """The value on straight lines between `points`, which are by time. It is level before and after them."""
    return float(np.interp(elapsed, list(points), list(points.values())))
