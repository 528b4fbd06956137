import msgspec
import pytest

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts.own_orders import own_orders


def orders(*sides_and_prices):
    rows = [
        {"coin": "A", "side": side, "limitPx": str(price), "sz": "1", "oid": oid}
        for oid, (side, price) in enumerate(sides_and_prices)
    ]
    return msgspec.convert(rows, list[wire.OpenOrder], strict=False)


@pytest.mark.parametrize(
    ("own", "kept"),
    [([("B", 100.9), ("A", 101.1)], True), ([("B", 100.9)], False), ([("B", 105), ("A", 106)], False)],
    ids=["the price has moved", "a stop", "too far for a move"],
)
def test_a_bid_above_the_last_books_mid(own, kept):
    assert (("A", "bid") in own_orders(orders(*own), {"A": 100.0}, {}, set())) is kept
