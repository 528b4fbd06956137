"""One token's full order book. Prices are whole millionths and sizes whole lots, so rounding is exact."""

import json
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

UNIT = 1_000_000
SIGN = {"bid": -1, "ask": 1}
LEVELS = 20  # of a side, in a frame
_TIGHT = (",", ":")

WrittenOrder = tuple[str, str, str, int]  # side, price, size and id


class Order(NamedTuple):
    oid: int
    owner: str
    side: str
    price: int
    lots: int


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
        self._layers: dict[tuple[int | None, bool], str] = {}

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
    def _levels_json(self, figures: int | None, inward: bool) -> str: ...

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

    def layer(self, figures: int | None, *, inward: bool = False, spread: bool = True) -> str:
        """The JSON fields of an `l2Book` message that describe the book. `inward` rounds the wrong way."""
        if (figures, inward) not in self._layers:
            self._layers[figures, inward] = f'"levels":{self._levels_json(figures, inward)}'
        levels = self._layers[figures, inward]
        touch = self.touch() if spread and figures else None
        if touch is None:
            return levels
        bid, ask = touch
        return f'{levels},"spread":"{decimal(ask - bid)}"'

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
            away = abs(order.price / UNIT - mid) / mid
            if away > horizon + 1e-12 or order.owner == without:
                continue
            filled = min(left, self.coins(order.lots))
            left -= filled
            cost += filled * away
            if away <= band + 1e-12:
                depth += self.coins(order.lots) * order.price / UNIT
                held[order.owner] += order.lots
        shares = [lots / held.total() for lots in held.values()]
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
        self._orders.update((order.oid, order) for order in add)
        self.version += 1
        self._sides, self._layers = {}, {}

    def legal(self, price: float, side: str) -> int:
        """The nearest price away from the mid that has five figures and few enough decimals, or is a whole number."""
        units = max(1, int(price * UNIT))
        tick: int = min(UNIT, max(10**self.size_decimals, _step(units, figures=5)))
        return max(tick, units // tick * tick + (tick if side == "ask" else 0))

    def side(self, side: str) -> list[Order]:
        if side not in self._sides:
            orders = (order for order in self._orders.values() if order.side == side)
            self._sides[side] = sorted(orders, key=lambda order: order.price, reverse=side == "bid")
        return self._sides[side]

    def _levels_json(self, figures: int | None, inward: bool) -> str:
        return json.dumps([self._levels(side, figures, inward) for side in SIGN], separators=_TIGHT)

    def _levels(self, side: str, figures: int | None, inward: bool) -> list[dict[str, object]]:
        rounds_up = (side == "ask") != inward
        buckets: dict[int, list[int]] = {}  # the lots of each order, by the bucket's price
        for order in self.side(side):
            step = _step(order.price, figures) if figures else 1
            price = order.price + (-order.price % step) if rounds_up else order.price - (order.price % step)
            if price not in buckets and len(buckets) == LEVELS:
                break
            buckets.setdefault(price, []).append(order.lots)
        return [{"px": decimal(price), "sz": self.size(sum(lots)), "n": len(lots)} for price, lots in buckets.items()]


def _step(units: int, figures: int) -> int:
    """The gap between prices of so many significant figures, near this one."""
    step: int = 10 ** max(0, len(str(units)) - figures)
    return step


def decimal(units: int, places: int = 6) -> str:
    """A whole number of units as the exchange writes it, such as "51.2" or "9.0"."""
    whole, fraction = divmod(units, 10**places)
    return f"{whole}.{str(fraction).zfill(places).rstrip('0') or 0}"
