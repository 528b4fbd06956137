"""From an `openOrders` reply to the orders that a portfolio cannot close its positions against."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set

import numpy as np

from sar_monitor.hyperliquid import wire
from sar_monitor.market.wallets import OwnOrders
from sar_monitor.risk.arrays import Side, floats

LARGEST_MOVE = 0.005  # from a book to a reply. An order further than this on the wrong side of the mid is a stop


def own_orders(
    orders: Sequence[wire.OpenOrder], mids: Mapping[str, float], seen_before: Set[int]
) -> dict[tuple[str, Side], OwnOrders]:
    """By token and side. `seen_before` has the ids in the account's last reply."""
    by_token = defaultdict[str, list[wire.OpenOrder]](list)
    for order in orders:
        by_token[order.coin].append(order)

    found: dict[tuple[str, Side], OwnOrders] = {}
    for coin, own in by_token.items():
        mid = mids.get(coin, np.nan)
        bids = [order for order in own if order.side == "B" and not order.limit_px > mid * (1 + LARGEST_MOVE)]
        asks = [order for order in own if order.side == "A" and not order.limit_px < mid * (1 - LARGEST_MOVE)]
        # The reply is newer than the book, and the price then lay between the account's own bid and ask.
        mid = max([mid, *(order.limit_px for order in bids)])
        mid = min([mid, *(order.limit_px for order in asks)])
        sides: dict[Side, list[wire.OpenOrder]] = {"bid": bids, "ask": asks}
        found |= {(coin, side): _as_arrays(each, mid, seen_before) for side, each in sides.items() if each}
    return found


def _as_arrays(orders: Sequence[wire.OpenOrder], mid: float, seen_before: Set[int]) -> OwnOrders:
    return OwnOrders(
        price=floats([order.limit_px for order in orders]),
        size=floats([order.sz for order in orders]),
        stays=np.array([order.oid in seen_before for order in orders], dtype=bool),
        mid=mid,
    )
