"""Each scenario does to the market what its incident did. The figures are those in docs/internals/simulator.md."""

from collections import Counter

import pytest

from sar_monitor.simulator import LIVE_HIP3, SimMarket, info
from sar_monitor.simulator.market.backstops import LIQUIDATORS
from sar_monitor.simulator.scenarios import SCENARIOS, Cascade, Outage, Squeeze, SuddenCascade, Wall, Whale

MINUTE, HOUR = 60, 3_600


@pytest.fixture
def market():
    return SimMarket.real(tokens=60)


def depth(market):
    return sum(market.truth(name, "bid").depth for name in market.tokens)


def open_interest(token):
    return token.open_interest * token.price


def test_the_cascade_has_the_papers_depths(market):
    usual, cascade = depth(market), Cascade(market)
    for hours, millions in {12: 987, 24: 742, 36: 284}.items():
        cascade.play(hours * HOUR)
        assert depth(market) / usual == pytest.approx(millions / 1_124, rel=0.01)


def test_prices_move_by_one_or_two_percent_a_push_once_the_cascade_breaks(market):
    Cascade(market).play(36 * HOUR)
    market.advance(0)
    moves = []
    for push in range(1, 40):
        before = market.tokens["BTC"].price
        market.advance(5.4 * push)
        moves.append(abs(market.tokens["BTC"].price / before - 1))
    assert 0.01 < (sum(move**2 for move in moves) / len(moves)) ** 0.5 < 0.02


def test_the_sudden_cascade_takes_three_quarters_at_once(market):
    usual = depth(market)
    SuddenCascade(market).play(0)
    assert depth(market) / usual == pytest.approx(0.25, rel=0.01)


def test_the_squeeze_adds_open_interest_at_once_and_moves_the_price_ten_minutes_later(market):
    squeeze = Squeeze(market)
    token = market.tokens[squeeze.token]
    usd, price = open_interest(token), token.price
    assert usd == pytest.approx(1e6, rel=0.15)
    for elapsed in (0, 10 * MINUTE):
        squeeze.play(elapsed)
        assert (open_interest(token) - usd, token.price) == pytest.approx((8.2e6, price))
    squeeze.play(70 * MINUTE)
    assert token.book.mid() == pytest.approx(5 * price, rel=0.01)


def test_the_wall_is_one_accounts_and_hides_a_build_up_until_it_is_pulled(market):
    wall = Wall(market)
    token = market.tokens[wall.token]
    usd, before = open_interest(token), market.truth(wall.token, "bid")
    assert usd == pytest.approx(3.7e6, rel=0.15)

    wall.play(2.5 * HOUR - 1)
    orders = info.open_orders(market, "main", wall.owner)
    assert {(order["coin"], order["side"]) for order in orders} == {(wall.token, "B")}
    assert sum(float(order["limitPx"]) * float(order["sz"]) for order in orders) == pytest.approx(20e6, rel=0.001)
    assert 2 * 26e6 < open_interest(token) - usd < 2 * 30e6
    assert market.truth(wall.token, "bid").slippage < before.slippage

    wall.play(2.5 * HOUR)
    assert info.open_orders(market, "main", wall.owner) == []
    assert market.truth(wall.token, "bid").fill < 0.5


def position_of(market, account):
    """Its signed USD and its move to liquidation, or None."""
    for each in info.account_state(market, "main", account)["assetPositions"]:
        position = each["position"]
        mark = market.tokens[position["coin"]].price
        return float(position["szi"]) * mark, float(position["liquidationPx"]) / mark - 1
    return None


def test_the_squeezes_short_is_liquidated_after_ten_minutes(market):
    squeeze = Squeeze(market)
    squeeze.play(0)
    assert position_of(market, squeeze.short) == pytest.approx((-4.1e6, 0.04))
    squeeze.play(13 * MINUTE)
    assert position_of(market, squeeze.short) is None


def test_the_walls_wallets_trade_in_the_open_and_are_liquidated_once_it_is_pulled(market):
    wall = Wall(market)
    token, takers, makers = market.tokens[wall.token], set(), set()
    assert token.table.leverage == 10
    for minute in range(0, 151, 10):
        market.advance(1e9 + minute * MINUTE)
        wall.play(minute * MINUTE)
        takers |= {trade.taker for trade in token.trades}
        makers |= {trade.order.owner for trade in token.trades}
    assert len(set(wall.wallets) & takers) == 19
    assert wall.owner in makers
    assert sum(position_of(market, wallet)[0] for wallet in wall.wallets) == pytest.approx(28e6, rel=0.07)
    assert 4e6 < market.forced_truth(wall.token, "bid", 0.05).deficit < 6e6  # HLP lost $4.9M

    wall.play(151 * MINUTE)
    assert [position_of(market, wallet) for wallet in wall.wallets] == [None] * 19


def test_the_whale_is_larger_than_the_bids_and_is_liquidated_within_the_hour(market):
    whale = Whale(market)
    assert market.forced_truth("ETH", "bid", 0.05).deficit == 0
    for minute in (10, 20, 50):
        whale.play(minute * MINUTE)
    assert position_of(market, whale.account) == pytest.approx((340e6, -0.024))
    assert market.truth("ETH", "bid", band=0.05).depth < 340e6
    assert market.forced_truth("ETH", "bid", 0.05).deficit > 1e6

    whale.play(54 * MINUTE)
    assert position_of(market, whale.account) is None


def backstop(market):
    """The liquidator vaults' capital, and their coins by token."""
    states = [info.account_state(market, "main", vault) for vault in LIQUIDATORS]
    positions = [each["position"] for state in states for each in state["assetPositions"]]
    capital = sum(float(state["marginSummary"]["accountValue"]) for state in states)
    return capital, {each["coin"]: float(each["szi"]) for each in positions}


@pytest.mark.parametrize(
    ("kind", "minute", "usd", "side"),
    [(Squeeze, 10, -4.1e6, "ask"), (Wall, 150, 28e6, "bid"), (Whale, 50, 340e6, "bid")],
)
def test_the_backstop_is_left_with_more_than_the_book_can_take_and_loses_on_it(market, kind, minute, usd, side):
    scenario = kind(market)
    token = market.tokens[scenario.token]
    scenario.play(minute * MINUTE)
    assert backstop(market) == (33e6, {})
    coins, interest = usd / token.price, token.open_interest

    for later in (1, 5 * MINUTE, 29 * MINUTE):
        scenario.play(minute * MINUTE + later)
        capital, held = backstop(market)
        assert held == {token.name: pytest.approx(coins)}
        assert capital == pytest.approx(33e6 + coins * token.price - usd)
        assert 0 < capital < 33e6
        assert abs(coins) * token.price > market.truth(token.name, side, band=0.05).depth
        assert token.open_interest == pytest.approx(interest)  # it has only changed hands

    scenario.play(scenario.moments[-2].at)
    assert backstop(market) == (33e6, {})


def test_the_outage_lasts_ten_minutes(market):
    assert [Outage(market).is_down(elapsed) for elapsed in (0, 599, 600)] == [True, True, False]


@pytest.mark.parametrize("kind", [*SCENARIOS.values(), SuddenCascade])
def test_a_scenario_leaves_the_market_as_it_found_it(market, kind):
    def state():
        return [depth(market), *(figure for t in market.tokens.values() for figure in (t.price, t.open_interest))]

    before, scenario = state(), kind(market)
    for moment in scenario.moments:
        scenario.play(moment.at)
    assert state() == pytest.approx(before)


@pytest.mark.parametrize("seed", range(3))
def test_no_maker_has_more_orders_than_the_exchange_allows(seed):
    market = SimMarket.real(seed=seed, hip3=LIVE_HIP3)
    orders = Counter(order.owner for token in market.tokens.values() for order in token.book.orders.values())
    assert 4_000 < max(orders.values()) <= 5_000
