"""What a token offers to the servers and to tests, whichever shape its market has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from sar_monitor.simulator.market.book import Book, Order
from sar_monitor.simulator.market.margin import MarginTable

RECENT_TRADES = 30


class Trade(NamedTuple):
    tid: int
    time: float  # negative for one from before the simulation: so many seconds ago
    order: Order  # the maker's, with the lots traded
    taker: str


class SimToken(ABC):
    """Call `requote` after changing `liquidity` or `appetite`."""

    price: float
    open_interest: float  # coins
    table = MarginTable(id=10, leverage=10)

    def __init__(self, name: str, makers: list[str], funding: float) -> None:
        self.name = name
        self.dex = name.rpartition(":")[0] or "main"
        self.funding = funding
        self.liquidity = 1.0  # scales every order
        self.appetite = dict.fromkeys(makers, 1.0)  # scales one maker's orders

    @property
    @abstractmethod
    def book(self) -> Book:
        """Every resting order. Ask again after the market has moved."""

    @property
    @abstractmethod
    def trades(self) -> Sequence[Trade]:
        """The most recent, oldest first."""

    @abstractmethod
    def requote(self) -> None:
        """Bring the book in line with `liquidity` and `appetite`."""

    @abstractmethod
    def hand_over(self, owner: str, share: float) -> None:
        """Give one account about `share` of every stretch of the book."""

    @abstractmethod
    def move(self, factor: float) -> None:
        """Multiply the price, at once and for good."""
