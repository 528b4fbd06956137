"""Books that cross a power of ten, whether or not their buckets change width there. The books are simulated."""

import json
import random

import numpy as np
import pytest

from sar_monitor import risk
from sar_monitor.facts.figures import FAR, NEAR
from sar_monitor.market import Layer, Level, pack
from sar_monitor.market.books import stitch_books
from sar_monitor.simulator import SimMarket
from sar_monitor.simulator.market.book import UNIT, Order, OrderBook
from tests.hyperliquid.test_bursts import Feed

BOTH = pytest.mark.parametrize("one_width", [False, True])
# The middle two have the best bid under ten and the best ask over it, with the mid on either side.
CROSSING = [8.6, 9.0, 9.5, 9.79, 9.9, 9.985, 9.998, 9.9996, 10.0006, 10.003, 10.015, 10.1, 10.3, 11.0, 11.9]


def full_book(mid, size_decimals=0, furthest=0.3):
    rng, book = random.Random(0), OrderBook(size_decimals)
    aways = [0.0002 + furthest * (n / 400) ** 3 for n in range(400)]
    book.change(
        add=[
            Order(sign * (n + 1), "maker", side, book.legal(mid * (1 + sign * away), side), rng.randint(1, 100))
            for side, sign in (("bid", -1), ("ask", 1))
            for n, away in enumerate(aways)
        ]
    )
    return book


def push(feed, book, one_width, layers=tuple(Layer)):
    """Send a burst, coarsest first, and return each layer's levels."""
    feed.now += 5.4
    sent = {each: json.loads(f"{{{book.layer(each.figures, one_width=one_width, spread=False)}}}") for each in layers}
    head = {"coin": "A", "time": round(1000 * feed.now)}
    feed.send(*(json.dumps({"channel": "l2Book", "data": head | sent[each]}).encode() for each in reversed(layers)))
    return {layer: data["levels"] for layer, data in sent.items()}


def assert_read(feed, book, sent):
    assert feed.drops() == {}
    for layer, (_, asks) in sent.items():
        rows = [Level(float(ask["px"]), float(ask["sz"]), float(ask["n"])) for ask in asks]
        assert feed.token.books[layer].asks == pack(rows), (layer, book.mid())
    books = feed.books
    assert not books.contradicted[0]
    for side, ladder in books.ladders.items():
        coins = book.coins(sum(order.lots for order in book.side(side)))
        wanted = coins * np.linspace(0.02, 1, 25)
        walked = risk.slippage(ladder, books.mid, wanted, mid_error=books.mid_error)
        truth = np.array([book.truth(side, book.mid(), each, 0.25, 0.01).slippage for each in wanted])
        assert (walked.lower - 1e-9 <= truth).all(), side
        assert (truth <= walked.upper + 1e-9).all(), side


def test_the_simulator_keeps_one_width_when_told_to():
    def prices(mid, side, one_width):
        levels = json.loads(f"{{{full_book(mid).layer(2, one_width=one_width)}}}")["levels"][side]
        return [float(level["px"]) for level in levels[:4]]

    assert (prices(9.85, 1, False), prices(9.85, 1, True)) == ([9.9, 10, 11, 12], [9.9, 10, 10.1, 10.2])
    assert (prices(10.5, 0, False), prices(10.5, 0, True)) == ([10, 9.9, 9.8, 9.7], [10, 9, 8, 7])


@BOTH
@pytest.mark.parametrize("layers", [tuple(Layer), (Layer.THREE, Layer.TWO)])
@pytest.mark.parametrize(("scale", "size_decimals"), [(1, 0), (1, 3), (1e-4, 0), (1e4, 5)])
def test_every_layer_is_kept_and_bounds_the_truth_as_the_price_crosses(one_width, layers, scale, size_decimals):
    feed = Feed(10 * scale, szDecimals=size_decimals)
    feed.token.planned = layers
    for mid in CROSSING:
        book = full_book(mid * scale, size_decimals)
        assert_read(feed, book, push(feed, book, one_width, layers))


def test_the_exchange_may_change_its_way_from_one_push_to_the_next():
    for mid in (9.5, 10.3):
        feed, book = Feed(mid), full_book(mid)
        for one_width in (False, True, False):
            assert_read(feed, book, push(feed, book, one_width))


def test_narrow_buckets_past_the_power_of_ten_are_known_to_be_narrow():
    feed = Feed(9.5)
    push(feed, full_book(9.5), one_width=True)
    asks = feed.books.ladders["ask"]
    assert (asks.far - asks.near)[asks.size > 0].max() == pytest.approx(0.1)


def test_bids_that_round_down_to_nothing_do_not_cost_the_layer():
    feed, book = Feed(10.3), full_book(10.3)
    book.change(add=[Order(9_999, "maker", "bid", UNIT // 2, 1)])
    assert_read(feed, book, push(feed, book, one_width=True))


def depth_errors(price, one_width):
    """Each real-shaped token's depth over its true depth, by side and band."""
    errors = {(side, band): [] for side in ("bid", "ask") for band in (NEAR, FAR)}
    market = SimMarket.real(30, seed=7)
    for token in market.tokens.values():
        token.move(price * 10 ** round(np.log10(token.price / 100)) / token.price)
        book = token.book
        feed = Feed(book.mid(), szDecimals=book.size_decimals)
        push(feed, book, one_width)
        books = stitch_books([feed.token], feed.now - 30)
        for (side, band), found in errors.items():
            truth = book.truth(side, book.mid(), 1e-9, 0.25, band).depth
            found.append(risk.depth(books.ladders[side], books.mid, band)[0] / truth)
    return {key: np.array(found) for key, found in errors.items()}


@BOTH
@pytest.mark.parametrize("price", [96.0, 97.0, 97.9, 99.0, 100.5, 103.0])
def test_the_depths_of_capacity_stay_near_the_truth_across_a_power_of_ten(price, one_width):
    for key, ratios in depth_errors(price, one_width).items():
        assert np.median(ratios) == pytest.approx(1, abs=0.1), key
