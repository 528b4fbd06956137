import random
from collections import Counter
from dataclasses import replace

import pytest

from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid.collect.plan import make_plan
from sar_monitor.hyperliquid.collect.refusals import refusals
from sar_monitor.hyperliquid.ingest.labelled import format_1_plan
from sar_monitor.market import Context, Token


def token(name, price, usd, tick=0.0):
    return Token(name, context=Context(usd / price, price, 0, 0), tick=tick)


def tokens(count, seed=0):
    rng = random.Random(seed)
    return [token(f"T{i}", 10 ** rng.uniform(-2, 3), rng.lognormvariate(15.7, 2)) for i in range(count)]


def subscriptions(plan):
    return {(name, layer) for name, layers in plan.layers.items() for layer in layers} | set(plan.trades)


@pytest.mark.parametrize("count", [178, 220, 339, 400, 600])
def test_all_that_fits_is_subscribed_and_the_coarse_layers_come_first(count):
    plan = make_plan(tokens(count))
    assert len(subscriptions(plan)) == min(999, 5 * count)
    assert sum({"3", "2"} <= set(layers) for layers in plan.layers.values()) == min(count, 499)


def test_trades_go_to_the_most_open_interest_wherever_it_is_listed():
    market = tokens(339)
    usd = {each.name: each.context.open_interest * each.context.mark for each in market}
    assert sum(usd[name] for name in make_plan(market).trades) >= 0.95 * sum(usd.values())


def test_a_small_token_gets_trades_when_its_open_interest_grows():
    market = [*tokens(338), token("SMALL", 1.5, 1e6)]
    assert "SMALL" not in make_plan(market).trades
    assert "SMALL" in make_plan(market, growth={"SMALL": 0.9e6}).trades


def test_a_layer_that_repeats_another_or_adds_little_goes_first():
    # Three figures make buckets of 1% at 1.01 and of 0.1% at 9.9. The cheap coin has only three figures.
    odd = [token("WIDE", 1.01, 1e6), token("NARROW", 9.9, 1e9), token("CHEAP", 0.000101, 1e9, tick=1e-6)]
    layers = make_plan([*tokens(336), *odd]).layers
    assert [layers[each.name] for each in odd] == [("4", "3", "2"), ("3", "2"), ("3", "2")]


def test_a_deep_book_needs_finer_layers_than_a_thin_one_at_the_same_price():
    market = [*tokens(337), token("DEEP", 3, 1e6), token("THIN", 3, 1e6)]
    layers = make_plan(market, slippage={"DEEP": 0.0005, "THIN": 0.1}).layers
    assert (layers["DEEP"], layers["THIN"]) == (("raw", "4", "3", "2"), ("3", "2"))


def test_without_sampling_the_room_of_trades_goes_to_layers():
    plan = make_plan(tokens(339), trades=False)
    assert (plan.trades, len(subscriptions(plan))) == ((), 999)


def test_small_moves_change_few_subscriptions():
    market, rng = tokens(339), random.Random(1)
    before = make_plan(market)
    moved = [
        replace(t, context=Context(t.context.open_interest, t.context.mark * rng.gauss(1, 0.01), 0, 0)) for t in market
    ]
    assert len(subscriptions(make_plan(moved, last=before)) - subscriptions(before)) <= 5


@pytest.mark.parametrize(
    ("count", "raw", "four", "coarse"),
    [(190, 190, 190, 190), (220, 119, 220, 220), (326, 0, 326, 326), (400, 0, 199, 400), (600, 0, 1, 499)],
)
def test_recordings_of_format_1_had_their_layers_by_the_order_of_listing(count, raw, four, coarse):
    plan = format_1_plan([f"T{i}" for i in range(count)])
    counts = Counter(layer for layers in plan.values() for layer in layers)
    assert (counts["raw"], counts["4"], counts["3"], counts["2"]) == (raw, four, coarse, coarse)


@pytest.mark.parametrize(
    ("include", "watched", "message"),
    [
        (["btc"], 0, "btc is not listed; did you mean BTC?"),
        (["KPEPE"], 0, "did you mean kPEPE?"),
        (["CL"], 0, "did you mean xyz:CL?"),
        (["XYZ:CL"], 0, "did you mean xyz:CL?"),
        (["para:OIL"], 0, "add para to dexes"),
        ([], 500, "Hyperliquid's limit is 1,000"),
        ([], 0, "no listed token is left"),
    ],
)
def test_what_cannot_be_watched_is_refused_with_a_fix(include, watched, message):
    settings = ExchangeSettings(dexes=["main", "xyz"], include=include)
    (refusal,) = refusals(settings, {"main": ["BTC", "kPEPE"], "xyz": ["xyz:CL"]}, watched)
    assert message in refusal
