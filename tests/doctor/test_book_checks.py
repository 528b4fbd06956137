"""Each check of the books, against an exchange that breaks it."""

import pytest

from sar_monitor.simulator.market.book import OrderBook
from tests.doctor.visit import failures, rewrite

NEED_BOOKS = ["one instant", "clock skew", "push cadence", "bucket rounding", "layers add up", "impact prices"]


@pytest.mark.parametrize("quirk", [{"no_spread": True}, {"burst_pause": 1.5}, {"lose_acks": 100}])
async def test_harmless_quirks_pass(exchange, quirk):
    vars(exchange.faults).update(quirk)
    assert await failures(exchange) == {}


@pytest.mark.parametrize("price", [0.0412, 0.31, 0.99995, 100.0, 123_456.0])
async def test_prices_whose_layers_tie_or_cross_a_power_of_ten_pass(exchange, price):
    token = exchange.market.tokens["SOL"]
    token.move(price / token.price)
    assert await failures(exchange, include=["SOL"]) == {}


async def test_snapshots_with_times_of_their_own_are_left_out(exchange):
    frames = []

    def stagger_the_first_four(book):
        frames.append(book["coin"])
        book["time"] -= max(0, 5 - frames.count(book["coin"]))

    rewrite(exchange, "l2Book", stagger_the_first_four)
    assert await failures(exchange) == {}


async def test_layers_with_times_of_their_own_are_named(exchange):
    exchange.faults.layers_apart = True
    found = await failures(exchange)
    assert "too few layers, such as 1 of 4 for BTC" in found["one instant"]
    assert "push cadence" not in found


async def test_a_layer_that_never_comes_is_named(exchange):
    exchange.faults.silent_layers = {3}
    assert "such as 3 of 4 for BTC" in (await failures(exchange))["one instant"]


async def test_a_token_that_stops_after_its_snapshots_is_named(exchange):
    stops = 1000 * (exchange.clock.now() + 1)
    rewrite(exchange, "l2Book", lambda book: book["coin"] != "ETH" or book["time"] < stops)
    assert (await failures(exchange))["one instant"] == "no push came for ETH after its first snapshots"


@pytest.mark.parametrize("no_spread", [False, True])
async def test_buckets_rounded_the_other_way_are_named(exchange, no_spread):
    exchange.faults.rounds_inward, exchange.faults.no_spread = True, no_spread
    assert "bids must round down and asks up" in (await failures(exchange))["bucket rounding"]


@pytest.mark.parametrize(
    ("served", "words"),
    [
        ({4: None, 3: None, 2: None}, "more figures than were asked for"),
        ({2: 3}, "at 2 figures: the prices have more figures"),
        ({4: 3}, "at 4 figures"),
        ({None: 2, 4: 2, 3: 2}, "every layer was the same book"),
    ],
)
async def test_an_aggregation_other_than_the_one_asked_for_is_named(exchange, monkeypatch, served, words):
    """Each of these frames is a true book at the figures that its prices fit."""
    real = exchange.book
    monkeypatch.setattr(exchange, "book", lambda coin, figures, time: real(coin, served.get(figures, figures), time))
    assert words in (await failures(exchange))["bucket rounding"]


@pytest.mark.parametrize("factor", [0.9, 2])
async def test_layers_that_do_not_add_up_are_named(exchange, factor):
    def scale_aggregated(book):
        for level in book["levels"][0] if "spread" in book else ():
            level["sz"] = str(float(level["sz"]) * factor)

    rewrite(exchange, "l2Book", scale_aggregated)
    found = await failures(exchange)
    assert ("layers add up" in found, "bucket rounding" in found) == (True, False)


@pytest.mark.parametrize(("interval", "advice"), [(11, "raise exchange.stale_after to 33s"), (40, "under two pushes")])
async def test_slow_pushes_are_named(exchange, interval, advice):
    exchange.push_interval = interval
    assert advice in (await failures(exchange))["push cadence"]


async def test_impact_prices_that_disagree_with_our_walk_are_named(exchange, monkeypatch):
    real = OrderBook.impact_price
    monkeypatch.setattr(OrderBook, "impact_price", lambda book, side, usd: real(book, side, 5 * usd))
    assert list(await failures(exchange)) == ["impact prices"]


async def test_refused_sockets_fail_every_check_that_needs_them(exchange):
    exchange.faults.ws_status = 429
    found = await failures(exchange)
    assert list(found) == ["WebSocket reachable", *NEED_BOOKS, "open interest socket", "trades"]
    assert found["WebSocket reachable"] == found["open interest socket"] == found["trades"] == "HTTP 429"


async def test_the_reason_for_closing_is_shown(exchange):
    exchange.faults.other_connections = 10
    found = await failures(exchange)
    assert found["WebSocket reachable"] == "closed: 1008 Cannot open more than 15 connections."
    exchange.violations.clear()


async def test_error_frames_are_shown_and_cannot_steer_the_terminal(exchange):
    exchange.faults.refused_subscriptions = {"l2Book"}
    exchange.faults.tamper = lambda text: text.replace("Invalid", "\\u001b[2J\\nInvalid")
    detail = (await failures(exchange))["WebSocket reachable"]
    assert detail.startswith('it said "\ufffd[2J\ufffdInvalid subscription {"type": "l2Book", "coin": "BTC"}"')
    assert detail.endswith("and 44 more")


async def test_frames_of_the_wrong_shape_are_named(exchange):
    rewrite(exchange, "l2Book", lambda book: book.pop("time"))
    assert "missing required field `time`" in (await failures(exchange))["WebSocket reachable"]


async def test_coins_that_drop_the_connection_are_named_and_the_rest_are_checked(exchange):
    exchange.faults.fatal_coins = {"BTC", "SOL"}
    advice = "subscribing to {} drops the connection; add it to exchange.exclude"
    assert await failures(exchange) == {"WebSocket reachable": f"{advice.format('BTC')}; {advice.format('SOL')}"}


@pytest.mark.parametrize("include", [[], ["BTC"]])
async def test_the_search_for_such_coins_keeps_within_the_limits(exchange, include):
    exchange.faults.fatal_coins = set(exchange.market.tokens)
    assert "subscribing to BTC drops" in (await failures(exchange, include=include))["WebSocket reachable"]
    assert exchange.connections_opened <= 12


async def test_no_coin_is_blamed_for_a_network_that_drops_every_socket(exchange):
    exchange.faults.tamper = lambda text: exchange.reset_sockets() or text
    assert (await failures(exchange))["WebSocket reachable"] == "closed: 1006"
