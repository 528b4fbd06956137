"""One token's full order book. Prices are whole millionths and sizes whole lots, so rounding is exact."""

import json
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

UNIT = 1_000_000
SIGN = {"bid": -1, "ask": 1}
_TIGHT = (",", ":")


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


class OrderBook:
    def __init__(self, size_decimals: int) -> None:
        self.size_decimals = size_decimals
        self.orders: dict[int, Order] = {}
        self.version = 0
        self._sides: dict[str, list[Order]] = {}
        self._layers: dict[tuple[int | None, bool], str] = {}

    def change(self, remove: Iterable[int] = (), add: Iterable[Order] = ()) -> None:
        for oid in remove:
            del self.orders[oid]
        self.orders.update((order.oid, order) for order in add)
        self.version += 1
        self._sides, self._layers = {}, {}

    def legal(self, price: float, side: str) -> int:
        """The nearest price away from the mid that has five figures and few enough decimals, or is a whole number."""
        units = max(1, int(price * UNIT))
        tick: int = min(UNIT, max(10**self.size_decimals, 10 ** max(0, len(str(units)) - 5)))
        return max(tick, units // tick * tick + (tick if side == "ask" else 0))

    def side(self, side: str) -> list[Order]:
        """Best first."""
        if side not in self._sides:
            orders = (order for order in self.orders.values() if order.side == side)
            self._sides[side] = sorted(orders, key=lambda order: order.price, reverse=side == "bid")
        return self._sides[side]

    def coins(self, lots: int) -> float:
        return lots / 10.0**self.size_decimals

    def mid(self) -> float | None:
        bids, asks = self.side("bid"), self.side("ask")
        return (bids[0].price + asks[0].price) / 2 / UNIT if bids and asks else None

    def layer(self, figures: int | None, *, inward: bool = False, spread: bool = True) -> str:
        """The JSON fields of an `l2Book` message that describe the book. `inward` rounds the wrong way."""
        if (figures, inward) not in self._layers:
            levels = [self._levels(side, figures, inward) for side in SIGN]
            self._layers[figures, inward] = f'"levels":{json.dumps(levels, separators=_TIGHT)}'
        text = self._layers[figures, inward]
        if spread and figures and self.mid():
            text += f',"spread":"{decimal(self.side("ask")[0].price - self.side("bid")[0].price)}"'
        return text

    def _levels(self, side: str, figures: int | None, inward: bool) -> list[dict[str, object]]:
        buckets: dict[int, list[int]] = {}
        for order in self.side(side):
            step = 10 ** max(0, len(str(order.price)) - figures) if figures else 1
            price = -(-order.price // step) * step if (side == "ask") != inward else order.price // step * step
            if price not in buckets and len(buckets) == 20:
                break
            buckets.setdefault(price, []).append(order.lots)
        return [{"px": decimal(price), "sz": self.size(sum(lots)), "n": len(lots)} for price, lots in buckets.items()]

    def size(self, lots: int) -> str:
        return decimal(lots, self.size_decimals)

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
        left, cost, depth = quantity, 0.0, 0.0
        held = Counter[str]()
        for order in self.side(side):
            away = abs(order.price / UNIT - mid) / mid
            if away > horizon + 1e-12 or order.owner == without:
                continue
            filled = min(left, self.coins(order.lots))
            left, cost = left - filled, cost + filled * away
            if away <= band + 1e-12:
                depth += self.coins(order.lots) * order.price / UNIT
                held[order.owner] += order.lots
        shares = [lots / held.total() for lots in held.values()]
        providers = 1 / sum(share**2 for share in shares) if shares else math.nan
        return Truth(
            (cost + left * horizon) / quantity, 1 - left / quantity, depth, providers, max(shares, default=math.nan)
        )


def decimal(units: int, places: int = 6) -> str:
    whole, fraction = divmod(units, 10**places)
    return f"{whole}.{str(fraction).zfill(places).rstrip('0') or 0}"
