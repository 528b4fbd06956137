"""The levers that scale depth and open interest, and the split, each against an untouched twin of the market."""

import pickle

import pytest

from sar_monitor.simulator import SimMarket, info
from tests.support.virtual_time import EPOCH

WHALE = "0x" + "ab" * 20


@pytest.fixture
def market():
    market = SimMarket.real(6, hip3={"xyz": 3})
    market.advance(EPOCH)
    return market


def twin_of(market):
    return pickle.loads(pickle.dumps(market))


def usd(market, name, side, start=0.0, end=1.0):
    book = market.tokens[name].book
    orders = [order for order in book.side(side) if start < abs(order.price / 1e6 / book.mid() - 1) <= end]
    return sum(book.coins(order.lots) * order.price / 1e6 for order in orders)


def test_depth_is_set_for_the_chosen_orders_alone_and_rides_on_the_drift(market):
    calm = twin_of(market)
    market.scale_depth(0.5, tokens=["BTC"], side="bid", beyond=0.01)
    market.scale_depth(0.1, tokens=["BTC"], side="bid", beyond=0.01)
    market.scale_depth(0.4, dex="xyz")
    market.scale_depth(0, tokens=[])
    market = twin_of(market)
    for each in (market, calm):
        each.advance(EPOCH + 3_600)

    def kept(*where):
        return usd(market, *where) / usd(calm, *where)

    assert kept("BTC", "bid", 0.012) == pytest.approx(0.1, rel=1e-3)
    assert kept("BTC", "bid", 0, 0.008) == kept("BTC", "ask") == kept("ETH", "bid") == 1
    assert kept(market.universes["xyz"][0], "ask") == pytest.approx(0.4, rel=1e-3)

    book = market.tokens["BTC"].book
    furthest = book.side("bid")[-1]
    served = {order["oid"]: float(order["sz"]) for order in info.open_orders(market, "main", furthest.owner)}
    assert served[furthest.oid] == book.coins(furthest.lots)

    market.scale_depth(1)
    assert all(kept(name, "bid") == 1 for name in market.tokens)


def test_open_interest_is_set_on_the_same_books_and_at_the_same_leverage(market):
    market.holders()
    calm = twin_of(market)
    market.scale_open_interest(3)
    market.scale_open_interest(2, dex="main")
    for name, token in market.tokens.items():
        before = calm.tokens[name]
        assert token.open_interest / before.open_interest == pytest.approx(2 if token.dex == "main" else 3)
        assert token.book.layer(3) == before.book.layer(3)
    held = [each for account in market.ledger.accounts_in("ETH") for each in account.positions if each.token == "ETH"]
    assert sum(abs(each.coins) for each in held) == pytest.approx(market.tokens["ETH"].open_interest)
    assert market.forced_truth("ETH", "bid", 0.05).notional < 3 * calm.forced_truth("ETH", "bid", 0.05).notional


@pytest.mark.parametrize("has_accounts", [True, False])
def test_a_split_changes_nothing_in_dollars(market, has_accounts):
    if has_accounts:
        market.open_position(WHALE, "ETH", 50e6, distance=0.03)
    calm = twin_of(market)
    market.split("ETH", 4)
    market.split("ETH", 10)
    for each in (market, calm):
        each.step()
    after, before = market.tokens["ETH"], calm.tokens["ETH"]
    assert (after.price, after.open_interest) == pytest.approx((before.price / 10, before.open_interest * 10))
    assert after.bet_of(WHALE) == pytest.approx(10 * before.bet_of(WHALE))
    assert usd(market, "ETH", "bid") == pytest.approx(usd(calm, "ETH", "bid"), rel=0.01)
    forced = [each.forced_truth("ETH", "bid", 0.05).notional for each in (market, calm)]
    assert forced[0] == pytest.approx(forced[1], rel=1e-3)


@pytest.mark.parametrize(
    "pull",
    [
        lambda market: market.scale_depth(-1),
        lambda market: market.scale_depth(0.5, side="bids"),
        lambda market: market.scale_depth(0.5, dex="nowhere"),
        lambda market: market.scale_open_interest(float("nan")),
        lambda market: market.split("ETH", 0),
        lambda _: SimMarket.paper(2).scale_depth(0.5),
    ],
)
def test_a_lever_that_makes_no_sense_is_refused(market, pull):
    with pytest.raises(ValueError, match=r"must|no dex|SimMarket\.real"):
        pull(market)
