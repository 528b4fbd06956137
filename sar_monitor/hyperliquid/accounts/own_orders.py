"""From an `openOrders` reply to the orders that a portfolio cannot close its positions against."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set

import numpy as np

from sar_monitor.hyperliquid import wire
from sar_monitor.market.wallets import OwnOrders
from sar_monitor.risk.arrays import Side, floats

# An order on the wrong side of the mid is a stop, unless the price may have moved so far since the book.
CALM_MOVE, PACES_ALLOWED = 0.005, 2.0
FAST_MOVE = 0.02  # allowed for an account that quotes both sides, since leaving its orders in would lower the cost
PACE_KEPT = 0.9  # from one poll to the next

Found = dict[tuple[str, Side], OwnOrders]


def own_orders(
    orders: Sequence[wire.OpenOrder], mids: Mapping[str, float], last: Found, seen_before: Set[int]
) -> Found:
    """By token and side. `last` is what the account's last reply gave, and `seen_before` has the ids in that."""
    by_token = defaultdict[str, list[wire.OpenOrder]](list)
    for order in orders:
        by_token[order.coin].append(order)

    found: Found = {}
    for coin, own in by_token.items():
        mid = mids.get(coin, np.nan)
        pace = _pace(mid, last.get((coin, "bid")) or last.get((coin, "ask")))
        reach = max(FAST_MOVE if _quotes_both_sides(own) else CALM_MOVE, PACES_ALLOWED * pace)
        bids = [order for order in own if order.side == "B" and not order.limit_px > mid * (1 + reach)]
        asks = [order for order in own if order.side == "A" and not order.limit_px < mid * (1 - reach)]
        # The reply is newer than the book, and the price then lay between the account's own bid and ask.
        mid = max([mid, *(order.limit_px for order in bids)])
        mid = min([mid, *(order.limit_px for order in asks)])
        sides: dict[Side, list[wire.OpenOrder]] = {"bid": bids, "ask": asks}
        found |= {(coin, side): _as_arrays(each, mid, pace, seen_before) for side, each in sides.items() if each}
    return found


def _quotes_both_sides(orders: Sequence[wire.OpenOrder]) -> bool:
    """With its bids all under its asks, as resting orders are."""
    bids, asks = ([order.limit_px for order in orders if order.side == side] for side in "BA")
    return bool(bids and asks) and max(bids) < min(asks)


def _pace(mid: float, last: OwnOrders | None) -> float:
    """An unknown mid is no move."""
    return float(np.fmax(abs(mid / last.mid - 1), PACE_KEPT * last.pace)) if last and last.mid else 0.0


def _as_arrays(orders: Sequence[wire.OpenOrder], mid: float, pace: float, seen_before: Set[int]) -> OwnOrders:
    return OwnOrders(
        price=floats([order.limit_px for order in orders]),
        size=floats([order.sz for order in orders]),
        stays=np.array([order.oid in seen_before for order in orders], dtype=bool),
        mid=mid,
        pace=pace,
    )
