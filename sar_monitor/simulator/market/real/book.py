"""A full order book at one instant, in arrays, so that its layers are quick to write."""

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from sar_monitor.simulator.market.book import LEVELS, UNIT, Book, Level, Order, WrittenOrder
from sar_monitor.simulator.market.real.figures import Floats, Ints

POWERS = 10 ** np.arange(18, dtype=np.int64)
# The width of a bucket, by significant figures and then by the price's number of digits.
_BUCKETS = {figures: np.append(np.ones(figures, np.int64), POWERS) for figures in range(1, 6)}
_encode = msgspec.json.Encoder().encode


def digits(units: Ints) -> Ints:
    """How many digits each whole number has."""
    return POWERS.searchsorted(units, side="right")


class Columns(NamedTuple):
    """One place an order. Bids have negative prices, so rising order is the bids, best first, and then the asks."""

    signed_price: Ints
    lots: Ints
    owner: Ints  # a place in the list of owners
    oid: Ints


class ArrayBook(Book):
    """It never changes. The token makes a new one."""

    def __init__(self, size_decimals: int, version: int, columns: Columns, owners: list[str]) -> None:
        super().__init__(size_decimals)
        self.version = version
        self._columns, self._owners = columns, owners
        bids = int(columns.signed_price.searchsorted(0))
        self._places = {"bid": slice(0, bids), "ask": slice(bids, None)}

    @property
    def columns(self) -> Columns:
        return self._columns

    @property
    def owners(self) -> list[str]:
        """The addresses that `columns.owner` counts into."""
        return self._owners

    def copy(self) -> Self:
        return type(self)(self.size_decimals, self.version, self._columns, self._owners)

    @cached_property
    def orders(self) -> Mapping[int, Order]:
        return {order.oid: order for order in self._orders_at(slice(None))}

    def side(self, side: str) -> list[Order]:
        return self._orders_at(self._places[side])

    def best(self, side: str, count: int) -> list[Order]:
        start, stop, _ = self._places[side].indices(len(self._columns.oid))
        return self._orders_at(slice(start, min(stop, start + count)))

    def orders_of(self, owner: str) -> list[Order]:
        return self._orders_at(self._places_of(owner))

    def written_orders_of(self, owner: str) -> Iterable[WrittenOrder]:
        places = self._places_of(owner)
        if not len(places):
            return []
        signed = self._columns.signed_price[places]
        sides = ["ask" if price > 0 else "bid" for price in signed.tolist()]
        prices = _decimals(np.abs(signed) / UNIT)
        sizes = _decimals(self._columns.lots[places] / 10**self.size_decimals)
        return zip(sides, prices, sizes, self._columns.oid[places].tolist(), strict=True)

    def touch(self) -> tuple[int, int] | None:
        prices, first_ask = self._columns.signed_price, self._places["ask"].start
        if not 0 < first_ask < len(prices):
            return None
        return -prices.item(0), prices.item(first_ask)

    def impact_price(self, side: str, usd: float) -> float | None:
        places = self._places[side]
        prices, lots = self._columns.signed_price[places], self._columns.lots[places]
        left, coins = usd, 0.0
        for place in range(len(lots)):  # the first few orders are usually enough, so arrays would be slower
            price = abs(prices.item(place)) / UNIT
            spent = min(left, self.coins(lots.item(place)) * price)
            left, coins = left - spent, coins + spent / price
            if left <= 0:
                return usd / coins
        return None

    def _places_of(self, owner: str) -> Ints:
        if owner not in self._owners:
            return np.empty(0, np.int64)
        is_theirs: NDArray[np.bool_] = self._columns.owner == self._owners.index(owner)
        return is_theirs.nonzero()[0]

    def _orders_at(self, places: slice | Ints) -> list[Order]:
        rows = zip(*(column[places].tolist() for column in self._columns), strict=True)
        return [
            Order(oid, self._owners[owner], "ask" if price > 0 else "bid", abs(price), lots)
            for price, lots, owner, oid in rows
        ]

    def _levels(self, figures: int | None, inward: bool, width: int | None) -> list[list[Level]]:
        prices = self._columns.signed_price
        if not len(prices):
            return [[], []]
        if figures:  # rounding a signed price up moves it away from the mid, on either side
            widths = width or _BUCKETS[figures][self._digits]
            prices = prices - prices % widths if inward else prices + -prices % widths

        # A level is a run of orders at one price. Each side shows only its first few.
        starts = _run_starts(prices)
        bid_levels = int(starts.searchsorted(self._places["bid"].stop))
        ask_levels = len(starts) - 1 - bid_levels
        bids, asks = min(LEVELS, bid_levels), min(LEVELS, ask_levels)
        shown = _shown(bids, first_ask=bid_levels, asks=asks)
        firsts, ends = starts[shown], starts[1:][shown]

        lots = self._lots_before[ends] - self._lots_before[firsts]
        written_prices = _decimals(np.abs(prices[firsts]) / UNIT)
        written_sizes = _decimals(lots / 10**self.size_decimals)
        order_counts = (ends - firsts).tolist()
        levels = list(map(Level, written_prices, written_sizes, order_counts))
        return [levels[:bids], levels[bids:]]

    @cached_property
    def _digits(self) -> Ints:
        return digits(np.abs(self._columns.signed_price))

    @cached_property
    def _lots_before(self) -> Ints:
        """For each place, and for the end."""
        return np.concatenate(([0], self._columns.lots)).cumsum()


def _run_starts(values: Ints) -> Ints:
    """Where each run of equal values starts, and then the length of them all."""
    is_start = np.empty(len(values) + 1, bool)
    is_start[0] = is_start[-1] = True
    np.not_equal(values[1:], values[:-1], out=is_start[1:-1])
    return is_start.nonzero()[0]


def _decimals(values: Floats) -> list[str]:
    """The shortest decimal of each. A JSON encoder writes them several times faster than `repr` does."""
    return _encode(values.tolist())[1:-1].decode().split(",")


@lru_cache(maxsize=4_096)
def _shown(bids: int, first_ask: int, asks: int) -> Ints:
    """The places of the levels that a frame has room for."""
    return np.append(np.arange(bids), first_ask + np.arange(asks))
