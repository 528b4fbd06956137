"""Figures that can be worked out by hand, and those of real accounts."""

import json
import math

import numpy as np
import pytest

from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate
from sar_monitor.evaluation.portfolios import evaluate_portfolios
from sar_monitor.hyperliquid import Ingest
from sar_monitor.hyperliquid.ingest.wallets import ORDERS, POSITIONS, SPOT, VAULT, Poll
from sar_monitor.regime.thin import ThinBooks
from sar_monitor.simulator import SimMarket, info
from sar_monitor.simulator.market.margin import Mode
from tests.portfolios.rig import ALICE
from tests.support.needs import capture

NOW = 1_782_131_345.0


class Scene:
    def __init__(self, dexes=("main",)):
        given = {"exchange": {"dexes": dexes}, "portfolios": [{"name": "desk", "addresses": [ALICE]}]}
        self.settings = Settings.model_validate(given)
        self.ingest = Ingest(self.settings.exchange)
        self.reply(VAULT, None)
        self.reply(ORDERS, [])

    def reply(self, ask, body, dex="main"):
        assert self.ingest.take(Poll(ask, ALICE, dex).source, json.dumps(body).encode(), NOW)

    def book(self, coin, mark, layers):
        listing = [{"universe": [{"name": coin}]}, [{"openInterest": 1e6, "markPx": mark, "funding": 0}]]
        self.ingest.take({"type": "metaAndAssetCtxs"}, json.dumps(listing).encode(), NOW)
        self.ingest.take("planned layers", json.dumps({coin: list(layers)}).encode(), NOW)
        for layer, book in layers.items():
            self.ingest.take(layer, json.dumps({"channel": "l2Book", "data": {"time": 1} | book}).encode(), NOW)

    def report(self, thin=None):
        market = self.ingest.market
        report = evaluate(market, self.settings, NOW)
        return evaluate_portfolios(self.settings.portfolios, market, report, thin or {})["desk"]


def state(coin, coins, price, *, value=1_000.0, maintenance=0.0, liquidation=None):
    usd = abs(coins) * price
    position = {"coin": coin, "szi": coins, "positionValue": usd, "marginUsed": 0, "leverage": {"type": "cross"}}
    return {
        "crossMarginSummary": {"accountValue": value, "totalNtlPos": usd},
        "crossMaintenanceMarginUsed": maintenance,
        "assetPositions": [{"position": position | {"maxLeverage": 10, "liquidationPx": liquidation}}],
    }


def by_hand(coins):
    """A mid of 100, and ten coins at each of 99.9, 98.5 and 96."""
    scene = Scene()
    bids = [{"px": price, "sz": 10, "n": 1} for price in (99.9, 98.5, 96)]
    coarse = [{"px": 99, "sz": 10, "n": 1}, {"px": 98, "sz": 10, "n": 1}, {"px": 96, "sz": 10, "n": 1}]
    raw = {"coin": "T", "levels": [bids, [{"px": 100.1, "sz": 10, "n": 1}]]}
    scene.book("T", 100, {"raw": raw, "2": {"coin": "T", "levels": [coarse, [{"px": 110, "sz": 10, "n": 1}]]}})
    scene.reply(POSITIONS, state("T", coins, 100))
    return scene


def test_coins_that_the_book_cannot_take_cost_the_horizon_and_are_told_apart():
    (position,) = by_hand(40).report().positions
    assert position.cost.now == pytest.approx(1 + 15 + 40 + 10 * 25)
    assert position.unfilled == pytest.approx(1_000)
    assert position.depth_share == pytest.approx(4_000 / 999)
    assert position.closable == pytest.approx(1_400)  # ten coins at 0.1% and four at 1.5% average 0.5%
    assert math.isnan(position.cost.thin)
    assert math.isnan(position.cost.without_top_provider)


def test_own_bids_are_left_out_and_a_stop_is_not():
    scene = by_hand(10)
    orders = [("B", 99.9, 6), ("B", 105, 10), ("A", 100.1, 5)]
    scene.reply(ORDERS, [{"coin": "T", "side": side, "limitPx": price, "sz": size} for side, price, size in orders])
    assert scene.report().cost.now == pytest.approx(4 * 0.1 + 6 * 1.5)


@pytest.mark.parametrize(
    ("depths", "cost"),
    [
        ([499.5, 992, 1_952], 5 * 0.1 + 5 * 1.5 + 5 * 4),  # half of the first two stretches
        ([1e6, 1e6, 1e6], 10 * 0.1 + 5 * 1.5),
        ([0, 1e6, 1e6], 10 * 1.5 + 5 * 4),  # a stretch is not scaled up to make good the one before
    ],
)
def test_the_thin_book_is_todays_scaled_down_and_never_up(depths, cost):
    column = np.array(depths, dtype=float)[:, None]
    thin = ThinBooks(("T",), (0.01, 0.02, 0.05), {"bid": column, "ask": 0 * column}, np.array([1e6]))
    assert by_hand(15).report({"main": thin}).cost.thin == pytest.approx(cost)


def test_a_unified_account_is_counted_once_across_dexes():
    """$1,000 in spot backs two shorts of $2,000, each with $100 of maintenance. So $800 is spare."""
    scene, price = Scene(), 100 + 800 / 20 / 1.05
    for dex, coin in {"main": "T", "xyz": "xyz:U"}.items():
        scene.reply(POSITIONS, state(coin, -20, 100, value=200, maintenance=100, liquidation=price), dex)
    assert scene.report().equity == pytest.approx(1_000)


@pytest.mark.slow
def test_equity_is_right_for_every_kind_of_simulated_account():
    market, modes = SimMarket.real(8, hip3={"xyz": 3}), []
    listing = json.dumps(info.meta_and_contexts(market, "main")).encode()
    for address in market.holders()[:100] + market.holders("xyz")[:50]:
        account, scene = market.ledger.account(address), Scene()
        scene.ingest.take({"type": "metaAndAssetCtxs"}, listing, NOW)
        for dex in ("main", "xyz"):
            scene.reply(POSITIONS, info.account_state(market, dex, address), dex)
        scene.reply(SPOT, info.spot_state(market, address))
        truth = account.cross_equity + sum(each.equity for each in account.positions if each.isolated)
        equity = scene.report().equity
        if account.mode is Mode.PORTFOLIO and not any(map(account.liquidation_price, account.positions)):
            assert not equity > truth * 1.001  # its other coins are not valued
        elif account.mode is not Mode.PORTFOLIO:
            assert equity == pytest.approx(truth, rel=0.01), account
            modes.append(account.mode)
    assert min(modes.count(Mode.STANDARD), modes.count(Mode.UNIFIED)) > 10


def real(name):
    return json.loads(capture(name))


def walked(levels, coins, mid):
    cost = 0.0
    for level in levels:
        filled = min(coins, float(level["sz"]))
        cost, coins = cost + filled * abs(float(level["px"]) - mid), coins - filled
    assert not coins
    return cost


@pytest.mark.parametrize(("name", "equity"), [("small", 3_698_519 / 4.36), ("whale", 12_985_854)])
def test_real_accounts_on_the_real_book_of_their_moment(name, equity):
    scene, account = Scene(), real(f"btc-book/clearinghouse_{name}.json")
    layers = {key: real(f"btc-book/l2book_btc_nsf{n}.json") for key, n in {"raw": 5, "4": 4, "3": 3}.items()}
    scene.book("BTC", 64_894, layers)
    scene.reply(POSITIONS, account)
    report = scene.report()
    held = {each["position"]["coin"]: float(each["position"]["szi"]) for each in account["assetPositions"]}
    assert report.equity == pytest.approx(equity, rel=2e-3)
    assert {each.token: each.coins for each in report.positions} == held
    assert set(report.unpriced) == held.keys() - {"BTC"}
    if name == "small":  # the whale holds no BTC, and no other book was captured
        btc = report.positions[0]
        assert btc.cost.now == pytest.approx(walked(layers["raw"]["levels"][1], -held["BTC"], 64_900.5))
        assert btc.liquidation_distance == pytest.approx(0.216, abs=0.001)


def test_the_real_account_of_2023():
    scene, account = Scene(), real("account-2023/user_state.json")
    book = real("account-2023/l2_snapshot.json")
    mid = sum(float(side[0]["px"]) for side in book["levels"]) / 2
    scene.book("DYDX", mid, {"raw": book})
    scene.reply(POSITIONS, account)
    scene.reply(ORDERS, [each for each in real("account-2023/open_orders.json") if each["coin"] != "DYDX"])
    (coins,) = [
        float(each["position"]["szi"]) for each in account["assetPositions"] if each["position"]["coin"] == "DYDX"
    ]
    report = scene.report()
    assert report.cost.now == pytest.approx(walked(book["levels"][coins < 0], abs(coins), mid))
    assert report.equity == pytest.approx(float(account["marginSummary"]["accountValue"]))
