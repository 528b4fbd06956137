"""Equity, leverage and liquidation prices, against real replies and against the exchange's rule written out plainly."""

import json
import math

import pytest

from sar_monitor import risk
from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import Ingest, wire
from sar_monitor.hyperliquid.accounts.margin import cross_equity, positions
from sar_monitor.market import Tier
from tests.hyperliquid.frames import LISTING, NOW
from tests.support import needs


def real(name):
    text = needs.capture(f"{name}.json")
    return json.loads(text), wire.decode(wire.ACCOUNT, text.encode())


@pytest.fixture(scope="module")
def tiers():
    ingest = Ingest(ExchangeSettings())
    ingest.reply(LISTING, needs.capture("contexts/metaAndAssetCtxs_20260206T125416Z.json").encode(), NOW)
    return {name: token.tiers for name, token in ingest.tokens.items()}


def test_a_real_listing_gives_its_margin_tiers(tiers):
    assert tiers["BTC"] == (Tier(0, 1 / 80), Tier(150e6, 1 / 40))


def test_a_real_account_with_collateral_in_spot_has_the_published_leverage_and_move(tiers):
    btc = positions(real("btc-book/clearinghouse_small")[1], NOW, tiers)["BTC"]
    assert btc.leverage == pytest.approx(4.36, abs=0.005)
    assert risk.move_to_liquidation(btc.liquidation_price, btc.usd / btc.coins) == pytest.approx(0.216, abs=0.0005)


@pytest.mark.parametrize("name", ["btc-book/clearinghouse_whale", "account-2023/user_state"])
def test_a_real_standard_accounts_equity_is_its_account_value(name):
    raw, state = real(name)
    value = float(raw["crossMarginSummary"]["accountValue"])
    assert cross_equity(state, {}) == pytest.approx(value, rel=1e-4 if "whale" in name else 0.02)


@pytest.mark.parametrize("name", ["btc-book/clearinghouse_small", "btc-book/clearinghouse_whale"])
def test_real_positions_keep_their_sign_and_the_exchanges_liquidation_price(name):
    raw, state = real(name)
    found = positions(state, NOW)
    assert list(found) == [each["position"]["coin"] for each in raw["assetPositions"]]
    for held in (each["position"] for each in raw["assetPositions"]):
        position = found[held["coin"]]
        assert position.usd == math.copysign(float(held["positionValue"]), float(held["szi"]))
        assert position.liquidation_price == float(held["liquidationPx"] or 0)


def account(coins, liquidation, maintenance, *, value=0.0, kind="cross", margin_used=0.0):
    """One position, at a mark of 100."""
    held = {"coin": "A", "szi": coins, "positionValue": abs(100 * coins), "marginUsed": margin_used, "maxLeverage": 10}
    reply = {
        "crossMarginSummary": {"accountValue": value, "totalNtlPos": abs(100 * coins) * (kind == "cross")},
        "crossMaintenanceMarginUsed": maintenance,
        "assetPositions": [{"position": held | {"leverage": {"type": kind}, "liquidationPx": liquidation}}],
    }
    return wire.decode(wire.ACCOUNT, json.dumps(reply).encode())


@pytest.mark.parametrize("coins", [10_000, -10_000, 35_000, -28_000, 100_000])
def test_equity_follows_from_the_liquidation_price_across_margin_tiers(coins):
    def maintenance(price):
        notional = abs(coins) * price
        return notional * 0.05 if notional < 3e6 else notional * 0.1 - 3e6 * 0.05

    equity, price = 40 * abs(coins), 100.0
    while equity + coins * (price - 100) > maintenance(price):
        price -= math.copysign(0.001, coins)
    tiers = {"A": [Tier(0, 0.05), Tier(3e6, 0.1)]}
    position = positions(account(coins, price, maintenance(100)), NOW, tiers)["A"]
    assert position.leverage == pytest.approx(2.5, rel=1e-3)
    assert position.maintenance == pytest.approx(maintenance(100) / abs(100 * coins))


def test_bad_debt_has_no_step_where_a_position_enters_the_next_tier():
    tiers = {"A": [Tier(0, 0.05), Tier(3e6, 0.1)]}
    deficits = []
    for coins in (29_999, 30_001):
        position = positions(account(coins, 96.0, 150e3), NOW, tiers)["A"]
        deficits.append(float(risk.forced_deficit(position.usd, 0.09, position.maintenance)))
    assert deficits == pytest.approx([120e3, 120e3], rel=1e-3)  # 9% of $3M, less $150k of margin


def test_an_isolated_position_has_its_own_margin():
    assert positions(account(10, 84.2, 0, kind="isolated", margin_used=200, value=1e6), NOW)["A"].leverage == 5


def test_a_long_that_no_price_can_liquidate_needs_its_spot_balance_unless_its_account_value_explains_that():
    unified = account(10, None, 50, value=100)
    assert math.isnan(positions(unified, NOW)["A"].leverage)
    assert positions(unified, NOW, spot=2_000)["A"].leverage == 0.5
    assert positions(account(10, None, 50, value=4_000), NOW)["A"].leverage == 0.25
