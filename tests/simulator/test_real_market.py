"""The real-shaped market's books, levers and frames."""

import asyncio
import json

import numpy as np
import pytest
from websockets.asyncio.client import connect

from sar_monitor.simulator import Exchange, SimMarket, info
from sar_monitor.simulator.market.book import Book
from tests.support import reference
from tests.support.virtual_time import EPOCH

WHALE = "0x" + "ab" * 20


@pytest.fixture
def market():
    market = SimMarket.real(30)
    market.advance(EPOCH)
    return market


def ladder(book, side):
    return [(order.price / 1e6, book.coins(order.lots)) for order in book.side(side)]


@pytest.mark.parametrize("liquidity", [1, 1e-6, 0])
def test_in_a_cascade_books_stay_in_order_and_layers_are_them_rounded_outwards(market, liquidity):
    market.set_volatility(0.02)
    market.set_liquidity(liquidity)
    market.advance(EPOCH + 60)
    for token in market.tokens.values():
        book = token.book
        prices = [order.price for order in book.side("bid")[::-1] + book.side("ask")]
        assert prices == sorted(prices)
        assert book.touch() is None or book.side("bid")[0].price < token.price * 1e6 < book.side("ask")[0].price
        for figures in (None, 4, 3, 2):
            bids, asks = json.loads(f"{{{book.layer(figures)}}}")["levels"]
            for side, levels in (("bid", bids), ("ask", asks)):
                served = [[float(level["px"]), float(level["sz"]), level["n"]] for level in levels]
                assert np.array(served) == pytest.approx(np.array(reference.layer(ladder(book, side), side, figures)))
                assert not any("e" in level["px"] + level["sz"] for level in levels)


@pytest.mark.parametrize("usd", [6_000, 1e6])
def test_impact_prices_are_those_of_a_plain_walk(market, usd):
    for token in market.tokens.values():
        for side in ("bid", "ask"):
            assert token.book.impact_price(side, usd) == pytest.approx(Book.impact_price(token.book, side, usd))


def test_most_orders_outlast_a_push_and_an_id_always_means_the_same_order(market):
    before = {oid: order for token in market.tokens.values() for oid, order in token.book.orders.items()}
    market.step()
    after = {oid: order for token in market.tokens.values() for oid, order in token.book.orders.items()}
    kept = before.keys() & after.keys()
    assert len(after) == sum(len(token.book.orders) for token in market.tokens.values())
    assert 0.5 < len(kept) / len(before) < 0.9
    assert all(before[oid] == after[oid] for oid in kept)


def test_looking_at_the_market_does_not_change_it():
    watched, alone = SimMarket.real(8), SimMarket.real(8)
    for _ in range(5):
        watched.step()
        alone.step()
        assert all(token.trades and token.book.orders for token in watched.tokens.values())
    assert [t.book.layer(3) for t in watched.tokens.values()] == [t.book.layer(3) for t in alone.tokens.values()]


def test_the_levers_work_and_last(market):
    eth, calm = market.tokens["ETH"], market.truth("ETH", "bid")
    market.set_liquidity(0.25)
    assert market.truth("ETH", "bid").depth == pytest.approx(calm.depth / 4, rel=1e-4)

    eth.hand_over(WHALE, 0.8)
    eth.move(2)
    eth.open_interest = 1_000
    market.step()
    assert market.truth("ETH", "bid").top_share == pytest.approx(0.8, abs=0.05)
    assert (eth.book.mid(), eth.open_interest) == pytest.approx((2 * 2_410, 1_000), rel=0.01)
    held = {order.oid for order in eth.book.orders.values() if order.owner == WHALE}
    assert {order["oid"] for order in info.open_orders(market, "main", WHALE)} == held != set()

    eth.appetite[WHALE] = 0
    eth.requote()
    assert info.open_orders(market, "main", WHALE) == []


def test_a_listing_trades_and_moves_and_a_delisting_is_empty(market):
    token = market.list_token("NEW")
    listed_at = token.book.mid()
    assert all(trade.time < 0 for trade in token.trades)
    market.delist("SOL")
    market.advance(EPOCH + 600)
    assert token.book.mid() != listed_at
    assert EPOCH < token.trades[-1].time <= EPOCH + 600
    assert json.loads(info.book(market, "SOL", 3, EPOCH))["levels"] == [[], []]
    assert info.account_state(market, "main", token.trades[-1].taker)["assetPositions"]


async def frames_of(exchange, coin, count):
    """Of one coin's raw and 2-figure layers, on a socket of their own."""
    frames = []
    async with connect(exchange.ws_url) as socket:
        await socket.recv()
        for figures in (None, 2):
            subscription = {"type": "l2Book", "coin": coin, "nSigFigs": figures}
            await socket.send(json.dumps({"method": "subscribe", "subscription": subscription}))
        while len(frames) < count:
            message = json.loads(await socket.recv())
            if message["channel"] == "l2Book":
                frames.append(message["data"])
    return frames


async def test_each_snapshot_and_each_sockets_burst_is_an_instant_that_the_exchange_remembers(market, clock):
    market.set_volatility(0.02)
    async with Exchange(market, clock) as exchange:
        one, two = await asyncio.gather(frames_of(exchange, "ETH", 6), frames_of(exchange, "ETH", 6))
    assert [one[2]["time"], one[4]["time"]] == [one[3]["time"], one[5]["time"]]
    mids = {frame["time"]: exchange.memory.book("ETH", frame["time"]).mid() for frame in one + two}
    assert len(set(mids.values())) == 8  # each socket had two snapshots and two bursts

    for frame in (each for each in one + two if "spread" not in each):
        bid, ask = (float(side[0]["px"]) for side in frame["levels"])
        truth = exchange.truth_at("ETH", frame["time"], "bid", 1e-6)
        assert truth.slippage == pytest.approx((ask - bid) / (ask + bid))


async def test_the_memory_is_bounded_and_keeps_the_past_of_a_book_that_changes_in_place(clock):
    market = SimMarket.paper(2)
    async with Exchange(market, clock) as exchange:
        calm = market.truth("ETH", "bid").depth
        frames = await frames_of(exchange, "ETH", 2 * 13)
    market.set_liquidity(0.1)
    assert exchange.truth_at("ETH", frames[2]["time"], "bid", 1).depth == calm
    with pytest.raises(LookupError):
        exchange.truth_at("ETH", frames[0]["time"], "bid", 1)


async def test_without_drift_the_market_stands_still(market, clock):
    async with Exchange(market, clock, drift=False) as exchange:
        frames = await frames_of(exchange, "ETH", 8)
    assert len({str(frame["levels"]) for frame in frames}) == 2


async def test_the_nodes_updates_take_a_client_from_its_snapshot_to_the_present_book(market, clock):
    async with Exchange(market, clock) as exchange, connect(exchange.node_url) as socket:
        await socket.send(json.dumps({"method": "subscribe", "subscription": {"type": "l4Book", "coin": "ETH"}}))
        await socket.recv()  # the acknowledgement
        bids, asks = json.loads(await socket.recv())["data"]["Snapshot"]["levels"]
        held = {order["oid"]: float(order["limitPx"]) for order in bids + asks}
        at_first, data = dict(held), {}
        while clock.now() < EPOCH + 5 or "Updates" not in data:
            data = json.loads(await socket.recv())["data"]
            for diff in data.get("Updates", {}).get("book_diffs", []):
                if diff["raw_book_diff"] == "remove":
                    del held[diff["oid"]]
                else:
                    held[diff["oid"]] = float(diff["px"])
    assert held == {oid: order.price / 1e6 for oid, order in market.tokens["ETH"].book.orders.items()} != at_first
