"""The real-shaped market's accounts, against docs/internals/simulator.md and the exchange's margin rules.

Figures are written out here, apart from the simulator's own. Margin is checked on the replies, as a client sees it.
"""

from collections import Counter

import numpy as np
import pytest

from sar_monitor.simulator import SimMarket, info

START, HOUR, DAY = 1_767_571_200.0, 3_600, 86_400
NEW_WALLET = "0x" + "ab" * 20


def opened(tokens=8, seed=0, hip3=None):
    market = SimMarket.real(tokens, seed, hip3)
    market.advance(START)
    return market


def positions(market, account, dex="main"):
    state = info.account_state(market, dex, account)
    return {each["position"]["coin"]: each["position"] for each in state["assetPositions"]}


def coins(market, account, token):
    return float(positions(market, account).get(token, {"szi": 0})["szi"])


def held(market, token):
    """Each position in a token, with its liquidation price."""
    accounts = market.ledger.accounts_in(token)
    return [(p, account.liquidation_price(p)) for account in accounts for p in account.positions if p.token == token]


def assert_sides_add_up(market):
    for name, token in market.tokens.items():
        sizes = np.array([position.coins for position, _ in held(market, name)])
        assert (sizes[sizes > 0].sum(), -sizes[sizes < 0].sum()) == pytest.approx((token.open_interest / 2,) * 2)


def read_trades(market):
    return [trade for token in market.tokens.values() for trade in token.trades if trade.time > 0]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "days"), [(0, 0), (1, 21)])
def test_the_full_market_is_as_measured_at_first_and_weeks_later(seed, days):
    market = opened(178, seed)
    assert len(market.holders("main")) == pytest.approx(130_000, rel=0.01)
    for step in range(1, 2 * days + 1):
        market.advance(START + step * DAY / 2)
        market.ledger.account(NEW_WALLET)

    crowd = market.ledger.crowd
    ranks = (-crowd.equities()).argsort().argsort()
    for place, (name, top_600, top_3000) in enumerate([("BTC", 0.38, 0.65), ("ETH", 0.63, 0.79)]):
        rows = crowd.rows_of_token(place)
        shares = np.abs(crowd.coins()[rows]) / market.tokens[name].open_interest
        rank = ranks[crowd.rows.account[rows]]
        assert (shares[rank < 600].sum(), shares[rank < 3_000].sum()) == pytest.approx((top_600, top_3000), abs=0.03)

    both = held(market, "BTC") + held(market, "ETH")
    total = sum(position.usd for position, _ in both)
    assert 0.87 < sum(position.usd for position, _ in both if not position.isolated) / total < 0.98
    assert 0.87 < sum(position.usd for position, price in both if price) / total < 0.95
    near = sum(position.usd for position, price in both if price and abs(price / position.mark - 1) < 0.05)
    assert 0.005 < near / total < 0.08  # assumed


def test_about_a_fifth_of_those_seen_trading_are_on_the_leaderboard_and_some_whales_are_never_seen():
    market, seen = opened(178), set()
    for step in range(6):
        market.advance(START + 20 * step)
        seen |= {account for trade in read_trades(market) for account in (trade.taker, trade.order.owner)}
    board = market.ledger.leaderboard()
    assert len(board) == 47_000
    assert len(seen & set(board)) / len(seen) == pytest.approx(0.18, abs=0.025)

    largest = market.holders("main")[:600]
    still = [account for account, still in zip(largest, market.ledger.crowd.people.still, strict=False) if still]
    assert len(still) > 100
    assert seen.isdisjoint(still)
    before = {name: each["szi"] for name, each in positions(market, still[0]).items()}
    market.advance(START + DAY)
    assert {name: each["szi"] for name, each in positions(market, still[0]).items()} == before


def test_longs_and_shorts_are_each_half_of_open_interest_whatever_happens():
    market = opened(4, hip3={"xyz": 2})
    market.list_token("EARLY")
    assert_sides_add_up(market)
    market.list_token("LATE")
    market.delist("SOL")
    market.open_position(NEW_WALLET, "LATE", 20e6)
    market.open_position(market.holders("main")[0], "BTC", -50e6)
    market.tokens["HYPE"].open_interest /= 20
    for moment in (1, 60, DAY):
        market.advance(START + moment)
        read_trades(market)
    assert_sides_add_up(market)
    assert not any("SOL" in positions(market, account) for account in market.holders("main")[:50])


def test_a_trade_moves_the_positions_of_those_it_names():
    market = opened()
    token = market.tokens["BTC"]
    last = token.trades[-1].tid
    market.advance(START + 10)
    crowd = market.holders("main")
    before = {
        account: sum(p.coins for p in market.ledger.account(account).positions if p.token == "BTC") for account in crowd
    }
    flows = Counter()
    for trade in (info.trade(token, each, START) for each in token.trades if each.tid > last):
        buyer, seller = trade["users"]
        flows[buyer] += float(trade["sz"])
        flows[seller] -= float(trade["sz"])
    assert len(flows) > 10
    for account, flow in flows.items():
        # Everyone who trades also takes up a share of what the makers now hold, and makers shed some.
        slack = 1e-4 * abs(before.get(account, 0.0)) + 0.01 * abs(flow)
        assert coins(market, account, "BTC") - before.get(account, 0.0) == pytest.approx(flow, abs=slack + 1e-4)


def margin_rules(market, dex="main"):
    """For each token, a function from a position's value to its maintenance rate and margin."""
    meta = info.meta_and_contexts(market, dex)[0]
    tables = {number: table["marginTiers"] for number, table in meta["marginTables"]}

    def rule(listing):
        tiers = tables.get(listing["marginTableId"], [{"lowerBound": 0, "maxLeverage": listing["marginTableId"]}])
        assert tiers[0]["maxLeverage"] == listing["maxLeverage"]

        def apply(usd):
            rate = deduction = 0.0
            for tier in (tier for tier in tiers if usd >= float(tier["lowerBound"])):
                deduction += float(tier["lowerBound"]) * (0.5 / tier["maxLeverage"] - rate)
                rate = 0.5 / tier["maxLeverage"]
            return rate, usd * rate - deduction

        return apply

    return {listing["name"]: rule(listing) for listing in meta["universe"]}


def test_every_mode_gives_the_equity_that_its_liquidation_prices_imply():
    market = opened()
    rules, kinds = margin_rules(market), Counter()
    for account in market.holders("main")[:500]:
        state, spot = info.account_state(market, "main", account), info.spot_state(market, account)["balances"]
        value = float(state["crossMarginSummary"]["accountValue"])
        in_spot = sum(float(b["total"]) * (market.tokens["HYPE"].price if b["coin"] == "HYPE" else 1) for b in spot)
        if spot:
            in_spot -= sum(each.equity for each in market.ledger.account(account).positions if each.isolated)
        for name, position in positions(market, account).items():
            if position["liquidationPx"] is None:
                continue
            size = float(position["szi"])
            rate, own_maintenance = rules[name](float(position["positionValue"]))
            spare = (market.tokens[name].price - float(position["liquidationPx"])) * size * (1 - rate * np.sign(size))
            assert spare > 0
            if position["leverage"]["type"] == "isolated":
                kinds["isolated"] += 1
                assert spare + own_maintenance == pytest.approx(float(position["marginUsed"]))
            else:
                kinds[("standard", "unified", "portfolio")[len(spot)]] += 1
                kinds["understated"] += value < 0.9 * in_spot
                assert spare + float(state["crossMaintenanceMarginUsed"]) == pytest.approx(in_spot or value)
    assert min(kinds["isolated"], kinds["portfolio"]) > 5
    assert kinds["understated"] > kinds["unified"] / 2 > kinds["standard"] / 2 > 0


def test_a_crash_leaves_nobody_past_liquidation():
    market = opened()
    calm = market.forced_truth("ETH", "bid", 0.05).notional
    market.tokens["ETH"].move(0.85)
    assert market.forced_truth("ETH", "bid", 0.0).notional == 0
    assert market.forced_truth("ETH", "bid", 0.05).notional > calm


@pytest.mark.parametrize("usd", [340e6, -340e6])
@pytest.mark.parametrize("in_crowd", [False, True])
def test_an_opened_position_is_traded_counted_and_liquidated_at_its_distance(usd, in_crowd):
    market = opened()
    eth, sign = market.tokens["ETH"], np.sign(usd)
    account = market.holders("main")[100] if in_crowd else NEW_WALLET
    read_trades(market)
    interest, before = eth.open_interest, coins(market, account, "ETH")
    market.open_position(account, "ETH", usd, distance=0.024)

    trade = info.trade(eth, eth.trades[-1], START)
    assert trade["users"][usd < 0] == account
    assert float(trade["sz"]) == pytest.approx(340e6 / eth.price)
    assert eth.open_interest - interest == pytest.approx(680e6 / eth.price)
    assert coins(market, account, "ETH") - before == pytest.approx(usd / eth.price)
    assert float(positions(market, account)["ETH"]["liquidationPx"]) == pytest.approx(eth.price * (1 - sign * 0.024))

    eth.move(1 - sign * 0.023)
    assert "ETH" in positions(market, account)
    eth.move(1 - sign * 0.002)
    assert "ETH" not in positions(market, account)
    assert info.trade(eth, eth.trades[-1], START)["users"][usd > 0] == account
    assert eth.open_interest == pytest.approx(interest)


def test_the_forced_deficit_of_a_position_with_no_book_is_the_horizon_less_its_margin():
    market = opened()
    market.set_liquidity(0.0)
    market.open_position(NEW_WALLET, "ETH", 340e6, distance=1e-6)
    margin = 100e6 / 50 + 240e6 / 30  # ETH allows 25x up to $100M, and 15x beyond
    assert market.forced_truth("ETH", "bid", 2e-6) == pytest.approx((340e6, 340e6 * 0.25 - margin), rel=1e-3)
    assert market.forced_truth("ETH", "ask", 2e-6).notional < 1e5


@pytest.mark.parametrize("shape", [SimMarket.real, SimMarket.paper])
def test_the_backstops_hold_what_was_measured(shape):
    market = shape(3, hip3={"xyz": 1, "para": 1})

    def value(dex, account):
        return float(info.account_state(market, dex, account)["marginSummary"]["accountValue"])

    children = info.vault(market, START)["relationship"]["data"]["childAddresses"]
    assert children[:2] == market.makers[:2]
    assert [value("main", child) > 0 for child in children[2:]] == [True] * 4
    assert sum(value("main", child) for child in children[2:]) == 33e6
    assert value("xyz", "0x4000000000000000000000000000000000000001") == 104e3
    assert 0 < value("para", "0x4000000000000000000000000000000000000002") < 1e3
    assert value("para", "0x4000000000000000000000000000000000000001") == 0
