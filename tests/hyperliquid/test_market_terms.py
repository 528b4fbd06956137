"""A position's own margin table, a dex's own collateral, and the tokens that no backstop covers."""

import json
import math

import pytest

from sar_monitor.config import Settings
from sar_monitor.evaluation import evaluate
from sar_monitor.hyperliquid import Ingest, wire
from sar_monitor.monitor import Monitor
from sar_monitor.web import liquidations, views
from sar_monitor.web.metrics import market
from tests.hyperliquid.frames import NOW, book, context
from tests.support import needs

SETTINGS = Settings.model_validate({"exchange": {"dexes": ["main", "xyz"]}, "risk": {"insurance_fund": "backstop"}})
TIERED = {"marginTiers": [{"lowerBound": 0, "maxLeverage": 10}, {"lowerBound": 3e6, "maxLeverage": 5}]}
XYZ_BACKSTOP = "0x4" + "0" * 38 + "1"


def listed(dex, *assets, **meta):
    ingest = Ingest(SETTINGS.exchange)
    body = [{"universe": assets, **meta}, [context(100, 1e5) for _ in assets]]
    assert ingest.reply(wire.on_dex(dex, type="metaAndAssetCtxs"), json.dumps(body).encode(), NOW)
    return ingest


def position(coin, coins, **more):
    held = {"coin": coin, "szi": coins, "positionValue": 100 * coins, "marginUsed": 1, "leverage": {"type": "cross"}}
    return held | {"liquidationPx": None} | more


def answer(ingest, dex, *positions, user="0xa", value=1):
    cross = sum(each["positionValue"] for each in positions if each["leverage"]["type"] == "cross")
    state = {
        "crossMarginSummary": {"accountValue": value, "totalNtlPos": cross},
        "assetPositions": [{"position": each} for each in positions],
    }
    assert ingest.reply(wire.on_dex(dex, type="clearinghouseState", user=user), json.dumps(state).encode(), NOW)


def answer_spot(ingest, *balances):
    body = {"balances": [{"coin": coin, "token": token, "total": total} for coin, token, total in balances]}
    assert ingest.reply({"type": "spotClearinghouseState", "user": "0xa"}, json.dumps(body).encode(), NOW)


@pytest.mark.parametrize(
    ("own", "coins", "rate"), [(50, 1_000, 0.01), (50, 60_000, 0.01), (3, 1_000, 1 / 6), (10, 60_000, 0.075)]
)
def test_a_position_keeps_the_margin_of_the_table_that_it_was_opened_on(own, coins, rate):
    ingest = listed("main", {"name": "A", "marginTableId": 51}, marginTables=[[51, TIERED]])
    answer(ingest, "main", position("A", coins, maxLeverage=own, liquidationPx=97))
    assert ingest.tokens["A"].positions["0xa"].maintenance == pytest.approx(rate)


def test_a_position_that_names_no_leverage_has_its_markets():
    ingest = listed("main", {"name": "A", "marginTableId": 51}, marginTables=[[51, TIERED]])
    answer(ingest, "main", position("A", 1_000, liquidationPx=97))
    assert ingest.tokens["A"].positions["0xa"].maintenance == 0.05


@pytest.mark.parametrize(
    ("meta", "leverage"),
    [
        ({"collateralToken": 360}, 0.5),
        ({"collateralToken": 0}, 0.1),
        ({"collateralToken": 7}, math.nan),
        ({}, math.nan),
    ],
)
def test_a_unified_accounts_equity_is_in_the_dexs_own_collateral(meta, leverage):
    ingest = listed("xyz", {"name": "xyz:A"}, **meta)
    answer(ingest, "xyz", position("xyz:A", 1_000))
    answer_spot(ingest, ("USDC", 0, 1e6), ("USDH", 360, 2e5))
    assert ingest.tokens["xyz:A"].positions["0xa"].leverage == pytest.approx(leverage, nan_ok=True)


def test_isolated_margin_does_not_stand_behind_cross_positions():
    ingest = listed("main", {"name": "A"}, {"name": "B"})
    answer(ingest, "main", position("A", 1_000), position("B", 5_000, leverage={"type": "isolated"}, marginUsed=3e5))
    answer_spot(ingest, ("USDC", 0, 5e5))
    assert ingest.tokens["A"].positions["0xa"].leverage == 0.5


def report_of(ingest):
    answer(ingest, "xyz", user=XYZ_BACKSTOP, value=104e3)
    return evaluate(ingest.market, SETTINGS, NOW).dexes["xyz"]


@pytest.mark.parametrize("terms", [{"marginMode": "noCross"}, {"marginMode": "strictIsolated"}, {"onlyIsolated": True}])
def test_a_hip3_token_without_cross_margin_has_no_backstop(terms):
    dex = report_of(listed("xyz", {"name": "xyz:A"}, {"name": "xyz:B"} | terms))
    assert [liquidations.after_move(dex, 0.05, row)["backstop_usd"] for row in (None, 0, 1)] == [104e3, 104e3, 0]
    [metric] = [each for each in market.MARKET if each.name == "sar_token_backstop_usd"]
    [(_, values, _)] = metric.read(dex)
    assert values.tolist() == [104e3, 0]


def test_the_real_xyz_allowed_no_cross_margin_so_it_had_no_backstop():
    ingest = Ingest(SETTINGS.exchange)
    for dex, name in (("main", ""), ("xyz", "xyz_")):
        body = needs.capture(f"contexts/metaAndAssetCtxs_{name}20260206T125416Z.json").encode()
        ingest.reply(wire.on_dex(dex, type="metaAndAssetCtxs"), body, NOW)
    assert views.headlines(report_of(ingest))["backstop_usd"] == 0
    assert all(token.has_backstop for token in ingest.market["main"].tokens.values())  # one is isolated only


@pytest.mark.parametrize(
    ("coin", "words"), [("xyz:A", "The backstop's capital is $104.0k"), ("xyz:B", "It has no backstop")]
)
def test_the_page_about_bad_debt_says_whether_the_token_has_a_backstop(coin, words):
    ingest = listed("xyz", {"name": "xyz:A"}, {"name": "xyz:B", "marginMode": "noCross"})
    for layer in ("raw", "4", "3", "2"):
        ingest.take(layer, book([("99", "1000")], [("101", "1000")], coin=coin), NOW)
    answer(ingest, "xyz", user=XYZ_BACKSTOP, value=104e3)
    answer(ingest, "xyz", position(coin, 93_000, liquidationPx=97, leverage={"type": "isolated"}, marginUsed=5e5))
    at_once = {"rules": {"LiquidationExceedsBook": {"for": "0s"}}}
    monitor = Monitor(Settings.model_validate({"exchange": {"dexes": ["xyz"]}, "alerts": at_once}), NOW)
    steps = [monitor.step(ingest.market, NOW + seconds, NOW + seconds) for seconds in range(0, 20, 5)]
    assert words in repr([step.notifications for step in steps])
