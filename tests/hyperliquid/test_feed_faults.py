"""Faults of the address, of one coin and of a socket's speed, on a loopback exchange."""

import asyncio

import pytest
from structlog.testing import capture_logs

from sar_monitor.simulator import Faults
from tests.hyperliquid.rig import feeding
from tests.support.length import length
from tests.support.virtual_time import until


def logged(lines, words, field):
    return [line[field] for line in lines if words in line["event"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tokens", "places"), [(24, [10]), (24, [0]), length(short=(40, [3, 20, 39]), full=(178, [3, 90, 177]))]
)
async def test_a_coin_that_drops_the_connection_is_named_set_aside_and_tried_again(clock, tokens, places):
    with capture_logs() as lines:
        async with feeding(clock, tokens) as rig:
            fatal = rig.ignored = rig.exchange.faults.fatal_coins = {list(rig.market.tokens)[p] for p in places}
            await rig.fresh(within=20)
            await rig.stays_fresh(300)
            named = logged(lines, "set aside", "token")
            assert (set(named), named.count(named[0]) > 2) == (fatal, True)
            assert {each.coin for each in rig.exchange.subscriptions() if each.type == "trades"} == (
                rig.market.tokens.keys() - fatal
            )
            rig.ignored = rig.exchange.faults.fatal_coins = set()
            await rig.fresh(within=300)
            assert set(logged(lines, "works again", "token")) == fatal


async def test_a_coin_is_found_even_if_the_drop_loses_the_answers_for_all_the_others(clock):
    with capture_logs() as lines:
        async with feeding(clock, 100) as rig:
            faults = rig.exchange.faults
            rig.ignored = faults.fatal_coins = {list(rig.market.tokens)[41]}
            faults.silent_layers = {None, 4, 3, 2}
            await until(lambda: rig.feed.health.reconnects["books"])
            faults.silent_layers = set()
            await rig.fresh(within=25)
    assert set(logged(lines, "set aside", "token")) == rig.ignored


async def test_a_reset_while_subscribing_sets_nothing_aside(clock):
    with capture_logs() as lines:
        async with feeding(clock, 24, faults=Faults(silent_layers={None, 4, 3, 2})) as rig:
            await until(rig.exchange.subscriptions)
            rig.exchange.reset_sockets()
            rig.exchange.faults = Faults()
            await rig.fresh(within=5)
    assert logged(lines, "set aside", "token") == []


@pytest.mark.slow
@pytest.mark.parametrize(("others", "kept"), [(8, {"l2Book", "allDexsAssetCtxs"}), (9, {"l2Book"})])
async def test_at_the_connection_cap_the_books_come_first_and_the_new_reason_is_logged(clock, others, kept):
    with capture_logs() as lines:
        async with feeding(clock) as rig:
            await asyncio.sleep(70)
            rig.exchange.faults.other_connections = others
            (books,) = [each for each in rig.exchange.sessions if next(iter(each.subscriptions)).type == "l2Book"]
            await books.expire()
            await rig.stays_fresh(30)
            assert {each.type for each in rig.exchange.subscriptions()} == kept
            await rig.stays_fresh(200)
            rig.exchange.faults = Faults()
            await until(lambda: all(rig.feed.health.connected.values()), within=70)
    reasons = [line["reason"] for line in lines if line.get("socket") == "books" and "reason" in line]
    assert reasons == ["closed: 1000 Expired", "closed: 1008 Cannot open more than 15 connections."]


async def test_at_the_subscription_cap_trades_make_room_for_a_new_tokens_books(clock):
    async with feeding(clock) as rig:
        await asyncio.sleep(10)
        rig.exchange.faults.other_subscriptions = 1_000 - len(rig.exchange.subscriptions())
        rig.market.list_token("NEW")
        await until(lambda: "NEW" in rig.feed.ingest.tokens, within=30)
        await rig.fresh()


@pytest.mark.parametrize("speed", [0.2, 0.7])
async def test_every_slow_socket_is_replaced(clock, speed):
    async with feeding(clock) as rig:
        await asyncio.sleep(20)
        slow = list(rig.exchange.sessions)
        rig.exchange.slow_sockets(speed)
        await until(lambda: not set(slow) & set(rig.exchange.sessions), within=55 / (1 - speed))
        await rig.fresh(within=5)


@pytest.mark.parametrize("faults", [Faults(layers_apart=True), Faults(no_spread=True), Faults(burst_pause=2)])
async def test_an_exchange_that_differs_from_what_was_observed_of_it_still_gives_every_layer(clock, faults):
    async with feeding(clock, faults=faults) as rig:
        await rig.fresh(within=5)
        await rig.stays_fresh(120)
        assert rig.feed.health.reconnects.total() == 0


async def test_only_a_lost_layer_is_subscribed_again(clock):
    async with feeding(clock, faults=Faults(silent_layers={4})) as rig:
        await asyncio.sleep(20)
        assert rig.feed.budgets()["messages"][0] < 12 * (5 + 2) + 12
        assert all("3" in token.books for token in rig.feed.ingest.tokens.values())
