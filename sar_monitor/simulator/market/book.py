"""One token's full order book. Prices are whole millionths and sizes whole lots, so rounding is exact."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import NamedTuple, Self

import msgspec

UNIT = 1_000_000
SIGN = {"bid": -1, "ask": 1}
LEVELS = 20  # of a side, in a frame

_POWERS: list[int] = [10**digits for digits in range(30)]
# The gap between prices of so many significant figures, by the price's number of digits.
_STEPS = {figures: [1] * figures + _POWERS for figures in range(1, 6)}
# The gap between legal prices, by the token's decimals of size and then by the price's number of digits.
_TICKS: list[list[int]] = [[min(UNIT, max(10**decimals, step)) for step in _STEPS[5]] for decimals in range(7)]
_digits = partial(bisect_right, _POWERS)

WrittenOrder = tuple[str, str, str, int]  # side, price, size and id


class Order(NamedTuple):
    oid: int
    owner: str
    side: str
    price: int
    lots: int


class Level(msgspec.Struct, gc=False):
    """As a frame has it."""

    px: str
    sz: str
    n: int  # orders


@dataclass(frozen=True)
class Truth:
    slippage: float
    fill: float
    depth: float
    effective_providers: float
    top_share: float


class Book(ABC):
    """What the servers and tests can ask of any book."""

    def __init__(self, size_decimals: int) -> None:
        self.size_decimals = size_decimals
        self.version = 0  # differs whenever the orders may
        self._layers: dict[tuple[int | None, bool, int | None], str] = {}

    @property
    @abstractmethod
    def orders(self) -> Mapping[int, Order]:
        """By their ids."""

    @abstractmethod
    def side(self, side: str) -> list[Order]:
        """Best first."""

    @abstractmethod
    def copy(self) -> Self:
        """One that later changes leave alone."""

    @abstractmethod
    def _levels(self, figures: int | None, inward: bool, width: int | None) -> list[list[Level]]:
        """Those of the bids, and those of the asks. Without a `width`, each price sets that of its own bucket."""

    def best(self, side: str, count: int) -> list[Order]:
        return self.side(side)[:count]

    def orders_of(self, owner: str) -> list[Order]:
        return [order for order in self.orders.values() if order.owner == owner]

    def written_orders_of(self, owner: str) -> Iterable[WrittenOrder]:
        return [(each.side, decimal(each.price), self.size(each.lots), each.oid) for each in self.orders_of(owner)]

    def touch(self) -> tuple[int, int] | None:
        """The best bid and ask, if there are both."""
        bids, asks = self.side("bid"), self.side("ask")
        return (bids[0].price, asks[0].price) if bids and asks else None

    def mid(self) -> float | None:
        touch = self.touch()
        return sum(touch) / 2 / UNIT if touch else None

    def coins(self, lots: int) -> float:
        return lots / 10.0**self.size_decimals

    def size(self, lots: int) -> str:
        return decimal(lots, self.size_decimals)

    def layer(self, figures: int | None, *, inward: bool = False, spread: bool = True, one_width: bool = False) -> str:
        """The JSON fields of an `l2Book` message that describe the book. `inward` rounds the wrong way.

        With `one_width`, every bucket is as wide as the one at the mid, even past a power of ten.
        """
        view = figures, inward, self._width_at_mid(figures) if one_width and figures else None
        if view not in self._layers:
            self._layers[view] = f'"levels":{msgspec.json.encode(self._levels(*view)).decode()}'
        levels = self._layers[view]
        touch = self.touch() if spread and figures else None
        if touch is None:
            return levels
        bid, ask = touch
        return f'{levels},"spread":"{decimal(ask - bid)}"'

    def _width_at_mid(self, figures: int) -> int | None:
        best = [order.price for side in SIGN for order in self.best(side, 1)]
        return _STEPS[figures][_digits(sum(best) // len(best))] if best else None

    def impact_price(self, side: str, usd: float) -> float | None:
        """The average price of trading `usd` against one side."""
        left, coins = usd, 0.0
        for order in self.side(side):
            spent = min(left, self.coins(order.lots) * order.price / UNIT)
            left, coins = left - spent, coins + spent * UNIT / order.price
            if left <= 0:
                return usd / coins
        return None

    def truth(self, side: str, mid: float, quantity: float, horizon: float, band: float, without: str = "") -> Truth:
        """Walk the full book order by order, as a plain reference for the daemon's figures."""
        left, cost, depth = quantity, 0.0, 0.0
        held = Counter[str]()
        for order in self.side(side):
            beyond_mid = SIGN[side] * (order.price / UNIT - mid) / mid
            if not left and beyond_mid > band + 1e-12:
                break
            away = abs(beyond_mid)
            if away > horizon + 1e-12 or order.owner == without:
                continue
            coins = self.coins(order.lots)
            filled = min(left, coins)
            left -= filled
            cost += filled * away
            if away <= band + 1e-12:
                depth += coins * order.price / UNIT
                held[order.owner] += order.lots
        total = held.total()
        shares = [lots / total for lots in held.values()]
        providers = 1 / sum(share**2 for share in shares) if shares else math.nan
        return Truth(
            slippage=(cost + left * horizon) / quantity,
            fill=1 - left / quantity,
            depth=depth,
            effective_providers=providers,
            top_share=max(shares, default=math.nan),
        )


class OrderBook(Book):
    """A book that is changed order by order."""

    def __init__(self, size_decimals: int) -> None:
        super().__init__(size_decimals)
        self._orders: dict[int, Order] = {}
        self._sides: dict[str, list[Order]] = {}
        self._impact_prices: dict[tuple[str, float], float | None] = {}

    @property
    def orders(self) -> Mapping[int, Order]:
        return self._orders

    def copy(self) -> Self:
        book = type(self)(self.size_decimals)
        book._orders, book.version = self._orders.copy(), self.version
        return book

    def change(self, remove: Iterable[int] = (), add: Iterable[Order] = ()) -> None:
        for oid in remove:
            del self._orders[oid]
        for order in add:
            self._orders[order.oid] = order
        self.version += 1
        self._sides, self._layers, self._impact_prices = {}, {}, {}

    def legal(self, price: float, side: str) -> int:
        """The nearest price away from the mid that has five figures and few enough decimals, or is a whole number."""
        units = max(1, int(price * UNIT))
        tick = _TICKS[self.size_decimals][_digits(units)]
        return max(tick, units // tick * tick + (tick if side == "ask" else 0))

    def side(self, side: str) -> list[Order]:
        if side not in self._sides:
            orders = [order for order in self._orders.values() if order.side == side]
            self._sides[side] = sorted(orders, key=attrgetter("price"), reverse=side == "bid")
        return self._sides[side]

    def impact_price(self, side: str, usd: float) -> float | None:
        if (side, usd) not in self._impact_prices:
            self._impact_prices[side, usd] = super().impact_price(side, usd)
        return self._impact_prices[side, usd]

    def _levels(self, figures: int | None, inward: bool, width: int | None) -> list[list[Level]]:
        return [self._levels_of(side, figures, inward, width) for side in SIGN]

    def _levels_of(self, side: str, figures: int | None, inward: bool, width: int | None) -> list[Level]:
        rounds_up = (side == "ask") != inward
        buckets: dict[int, list[int]] = {}  # the lots of each order, by the bucket's price
        for order in self.side(side):
            price = order.price
            if figures:
                step = width or _STEPS[figures][_digits(price)]
                price += -price % step if rounds_up else -(price % step)
            if price in buckets:
                buckets[price].append(order.lots)
            elif len(buckets) < LEVELS:
                buckets[price] = [order.lots]
            else:
                break
        return [Level(decimal(price), self.size(sum(lots)), len(lots)) for price, lots in buckets.items()]


def decimal(units: int, places: int = 6) -> str:
    """A whole number of units as the exchange writes it, such as "51.2" or "9.0"."""
    whole, fraction = divmod(units, _POWERS[places])
    return f"{whole}.{str(fraction).zfill(places).rstrip('0') or 0}"
