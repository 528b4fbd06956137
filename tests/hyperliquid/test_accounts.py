import json
from decimal import Decimal

import pytest

from sar_monitor import risk
from sar_monitor.config import ExchangeSettings, Settings
from sar_monitor.evaluation import evaluate
from sar_monitor.hyperliquid import Ingest, wire
from sar_monitor.market import Layer
from tests.hyperliquid.frames import LISTING, NOW, book, listing
from tests.support import needs, reference


@pytest.fixture
def ingest():
    ingest = Ingest(ExchangeSettings())
    ingest.reply(LISTING, listing(A=100), NOW)
    for layer in "432":
        ingest.take(layer, book([("99.9", "50"), ("99.5", "50")], [("100.1", "100")]), NOW)
    return ingest


def trades(*each):
    data = [
        {"coin": "A", "side": side, "sz": "1", "time": 1000 * time, "tid": tid, "users": ["0xB", "0x5"]}
        for side, time, tid in each
    ]
    return json.dumps({"channel": "trades", "data": data}).encode()


@pytest.mark.parametrize(("taker", "maker"), [("B", "0x5"), ("A", "0xb")])
def test_the_maker_is_the_seller_when_the_taker_buys(ingest, taker, maker):
    ingest.take("trades", trades((taker, NOW, 1)), NOW)
    assert list(ingest.makers["main"].leads.accounts) == [maker]


def test_replayed_trades_count_once_and_ancient_ones_never(ingest):
    for _ in range(3):
        ingest.take("trades", trades(("A", NOW - 10**7, 1), ("B", NOW - 5, 9), ("B", NOW - 5, 3)), NOW)
    assert {account: lead.fills for account, lead in ingest.makers["main"].leads.accounts.items()} == {"0x5": 2}


def test_only_orders_that_rest_within_the_band_count(ingest):
    def order(side, price, **more):
        return {"coin": "A", "side": side, "limitPx": str(price), "sz": "30", **more}

    orders = [order("B", 99.5), order("B", 98), order("B", 100.5), order("A", 99.5), order("A", 100.5, reduceOnly=True)]
    ingest.reply({"type": "openOrders", "user": "0x1"}, json.dumps(orders).encode(), NOW)
    assert ingest.tokens["A"].holdings["0x1"].shares == (0.3, 0)


def bid(ingest, price, size, now=NOW, account="0x1"):
    """Sample one account with one order, and give the figures that follow."""
    orders = [{"coin": "A", "side": "B", "limitPx": str(price), "sz": str(size)}]
    ingest.reply({"type": "openOrders", "user": account}, json.dumps(orders).encode(), now)
    return evaluate(ingest.market, Settings(), now).dexes["main"].alerting.table


def test_an_order_larger_than_the_whole_band_is_not_believed(ingest):
    assert bid(ingest, 99.5, 1_000).coverage == 0
    assert ingest.makers["main"].next_account(NOW + 16) == "0x1"


@pytest.mark.parametrize(("side", "price"), [("A", 100.6), ("B", 99.6)])
def test_such_an_order_does_not_hide_the_accounts_others(ingest, side, price):
    orders = [{"coin": "A", "side": s, "limitPx": px, "sz": sz} for s, px, sz in ((side, price, 500), ("B", 99.9, 45))]
    ingest.reply({"type": "openOrders", "user": "0x1"}, json.dumps(orders).encode(), NOW)
    assert ingest.tokens["A"].holdings["0x1"].shares == (0.45, 0)


def test_a_sample_proves_no_dominance_once_the_book_has_lost_that_much(ingest):
    share = bid(ingest, 99.5, 60).concentration.top_share
    assert [share.least[0], share.most[0]] == pytest.approx([0.6, 0.6])
    for layer in "432":
        left = [(f"99.{tenth}", "5") for tenth in range(9, 1, -1)]
        ingest.take(layer, book(left, [("100.1", "100")], time=NOW * 1000 + 1), NOW + 1)
    table = evaluate(ingest.market, Settings(), NOW + 1).dexes["main"].alerting.table
    assert table.concentration.top_share.least[0] < 0.2 < 0.5 < table.concentration.top_share.most[0]


@pytest.mark.parametrize("price", [94.09, 94.5])
def test_a_share_is_right_when_the_order_lies_in_a_bucket_across_the_bands_edge(ingest, price):
    bids = sorted([*((cents / 100, 6.4) for cents in range(9_502, 9_000, -1)), (price, 400)], reverse=True)
    asks = [(cents / 100, 6.4) for cents in range(9_504, 10_000)]
    for layer in Layer:
        sides = (reference.layer(each, side, layer.figures) for each, side in ((bids, "bid"), (asks, "ask")))
        levels = [[(str(px), str(sz)) for px, sz, _ in side] for side in sides]
        ingest.take(layer.value, book(*levels, time=NOW * 1000 + 1), NOW)
    truth = 400 / sum(size for px, size in bids if px >= 95.03 * 0.99)
    bid(ingest, price, 400)
    assert ingest.tokens["A"].holdings["0x1"].shares[0] == pytest.approx(truth, rel=0.01)


def test_a_share_that_leaps_is_checked_again_before_older_samples(ingest):
    for account, size, now in [("0x1", 40, NOW - 200), ("0x2", 10, NOW - 100), ("0x2", 60, NOW)]:
        bid(ingest, 99.5, size, now, account)
    assert ingest.makers["main"].next_account(NOW + 16) == "0x2"


def test_samples_that_roughly_agree_are_averaged_and_a_real_change_is_taken_whole(ingest):
    shares = []
    for size in (40, 30, 10):
        bid(ingest, 99.5, size)
        shares.append(ingest.tokens["A"].holdings["0x1"].shares[0])
    assert shares == pytest.approx([0.4, 0.35, 0.1])


def test_the_real_open_orders_give_the_coins_that_they_hold_within_the_band():
    orders = needs.capture("account-2023/open_orders.json")
    assert len(wire.decode(wire.ORDERS, orders.encode())) == 196

    # No book of that moment was captured, so the token gets one that is twice the account's own orders.
    matic = [order for order in json.loads(orders) if order["coin"] == "MATIC"]
    bids, asks = ([(Decimal(o["limitPx"]), Decimal(o["sz"])) for o in matic if o["side"] == side] for side in "BA")
    mid = (max(bids)[0] + min(asks)[0]) / 2
    ingest = Ingest(ExchangeSettings())
    ingest.reply(LISTING, listing(MATIC=mid), NOW)
    levels = [[(str(px), str(2 * sz)) for px, sz in side] for side in (sorted(bids, reverse=True), sorted(asks))]
    for layer in ("raw", "4", "3", "2"):
        ingest.take(layer, book(*levels, coin="MATIC"), NOW)
    ingest.reply({"type": "openOrders", "user": "0x1"}, orders.encode(), NOW)

    holding = ingest.tokens["MATIC"].holdings["0x1"]
    expected = [float(sum(sz for px, sz in side if abs(px / mid - 1) <= Decimal("0.01"))) for side in (bids, asks)]
    assert [holding.bids, holding.asks] == pytest.approx(expected)
    dex = evaluate(ingest.market, Settings(), NOW).dexes["main"]
    assert (dex.sources, dex.alerting.table.top_share, dex.alerting.table.coverage) == (
        ("sampled",),
        pytest.approx(0.5),
        pytest.approx(0.5),
    )


def test_our_liquidation_price_is_the_exchanges_own_for_a_real_cross_position():
    raw = json.loads(needs.capture("btc-book/clearinghouse_whale.json"))
    for position in (
        each["position"] for each in raw["assetPositions"] if each["position"]["coin"] in ("ATOM", "AVAX")
    ):
        size, value, rate = float(position["szi"]), float(position["positionValue"]), 1 / (2 * position["maxLeverage"])
        others = float(raw["crossMaintenanceMarginUsed"]) - rate * value
        collateral = float(raw["crossMarginSummary"]["accountValue"]) - others
        ours = risk.liquidation_price(size, collateral, value / abs(size), rate)
        assert ours == pytest.approx(float(position["liquidationPx"]), rel=1e-6)
