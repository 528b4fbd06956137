"""A reply is seconds newer than the book that it is measured against, and in a fast market the price has moved on."""

import json

import pytest

from sar_monitor.config import ExchangeSettings, Settings
from sar_monitor.evaluation import evaluate
from sar_monitor.hyperliquid import Ingest
from sar_monitor.hyperliquid.ingest import BOOKS
from sar_monitor.market import Layer
from tests.hyperliquid.frames import LISTING, NOW, listing
from tests.support import reference

# Distances from the price, and coins. Within 1% the maker has 30 of 100, and it has much more just beyond.
MAKER = [(0.0002, 10), (0.004, 10), (0.007, 10), (0.0135, 40)]
OTHERS = [(0.0002, 20), (0.003, 25), (0.006, 25), (0.03, 100)]


def around(price, quotes, side):
    outward = -1 if side == "bid" else 1
    return sorted(((round(price * (1 + outward * away), 2), coins) for away, coins in quotes), reverse=side == "bid")


def owners_after(pushes, *, reply_at, extra=()):
    """The book is pushed at each price. Then the maker is polled, with its quotes around `reply_at`."""
    ingest, now = Ingest(ExchangeSettings()), NOW
    ingest.take(LISTING, listing(A=50), now)
    for price in pushes:
        now += 6
        for layer in Layer:
            sides = [
                reference.layer(around(price, MAKER + OTHERS, side), side, layer.figures) for side in ("bid", "ask")
            ]
            levels = [[{"px": str(px), "sz": str(sz), "n": 10 * n} for px, sz, n in side] for side in sides]
            book = {"coin": "A", "time": 1000 * now, "levels": levels}
            ingest.take(BOOKS, json.dumps({"channel": "l2Book", "data": book}).encode(), now)
        ingest.makers["main"].traded("passer-by", "A", 0, now)  # a fill has the book read
    ingest.take({"type": "openOrders", "user": "maker"}, reply(reply_at, extra), now + 4)
    sides = evaluate(ingest.market, Settings(), now + 4).dexes["main"].sides
    return sides["bid"].table.concentration.top_share, sides["ask"].table.concentration.top_share


def reply(price, extra=()):
    orders = [(letter, *order) for letter, side in (("B", "bid"), ("A", "ask")) for order in around(price, MAKER, side)]
    listed = [{"coin": "A", "side": side, "limitPx": str(px), "sz": str(sz)} for side, px, sz in [*orders, *extra]]
    return json.dumps(listed).encode()


@pytest.mark.parametrize("reply_at", [49.75, 50.25])
def test_a_maker_that_has_followed_the_price_keeps_its_share(reply_at):
    for share in owners_after([50.2, 50], reply_at=reply_at):
        assert share.value == pytest.approx(0.3)


def test_a_share_is_less_sure_while_the_price_moves():
    still, _ = owners_after([50, 50], reply_at=50)
    moving, _ = owners_after([50.2, 50], reply_at=50)
    assert [still.value, still.least, moving.value] == pytest.approx([0.3] * 3)
    assert moving.least == pytest.approx(0.3 * 0.85)


def test_a_stop_across_a_still_price_is_no_sign_of_a_move():
    bids, _ = owners_after([50, 50], reply_at=50, extra=[("B", 50.005, 60)])
    assert bids.value == pytest.approx(0.3)
