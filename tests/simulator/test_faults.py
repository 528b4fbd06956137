"""Each fault, seen by a plain WebSocket client."""

import asyncio
import json
from collections import defaultdict

import aiohttp
import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosedError

from sar_monitor.simulator import Exchange, SimMarket

LAYERS = (None, 4, 3, 2)


@pytest.fixture
async def exchange(clock):
    async with Exchange(SimMarket.paper(3), clock, push_interval=1e6, context_interval=1e6) as server:
        yield server


async def opened(exchange):
    socket = await connect(exchange.ws_url, max_queue=None, ping_interval=None)
    await socket.recv()  # the greeting
    return socket


async def ask(socket, **subscription):
    await socket.send(json.dumps({"method": "subscribe", "subscription": {"type": "l2Book", **subscription}}))


async def received(socket):
    return json.loads(await socket.recv())


async def subscribed(exchange):
    socket = await opened(exchange)
    for coin in exchange.market.tokens:
        for figures in LAYERS:
            await ask(socket, coin=coin, nSigFigs=figures)
            await socket.recv()  # the acknowledgement
            await socket.recv()  # the first snapshot
    return socket


async def burst(exchange, socket):
    await exchange.push("l2Book")
    return [(await received(socket))["data"] for _ in range(12)]


async def test_a_slow_socket_delivers_late_what_was_true_when_it_was_sent(exchange, clock):
    socket, start = await subscribed(exchange), clock.now()
    exchange.slow_sockets(0.2)
    await asyncio.sleep(1)
    mid = exchange.market.tokens["BTC"].book.mid()
    await exchange.push("l2Book")
    exchange.market.tokens["BTC"].move(2)
    await asyncio.sleep(1)
    await socket.send('{"method":"ping"}')
    first, *_ = [(await received(socket))["data"] for _ in range(12)]
    assert clock.now() - start == pytest.approx(5, abs=0.01)
    assert first["time"] == pytest.approx(1000 * (start + 1), abs=2)
    assert float(first["levels"][0][0]["px"]) == pytest.approx(mid, rel=0.001)
    assert await received(socket) == {"channel": "pong"}
    assert clock.now() - start == pytest.approx(10, abs=0.01)


async def test_later_sockets_can_be_slow_from_the_start(exchange, clock):
    exchange.faults.socket_speed = 0.5
    socket, start = await opened(exchange), clock.now()
    await asyncio.sleep(3)
    await (await socket.ping())
    assert clock.now() - start == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize("coin", ["ETH", "btc"])
async def test_a_fatal_or_unknown_coin_drops_the_socket_a_moment_later(exchange, clock, coin):
    exchange.faults.fatal_coins = {"ETH"}
    socket, start = await opened(exchange), clock.now()
    await ask(socket, coin=coin)
    await ask(socket, coin="SOL")
    assert (await received(socket))["data"]["subscription"]["coin"] == "SOL"
    await socket.recv()
    with pytest.raises(ConnectionClosedError) as closed:
        await socket.recv()
    assert closed.value.rcvd is None
    assert 0.1 <= clock.now() - start <= 0.8


async def test_other_programs_crowd_us_out_without_a_violation(exchange):
    exchange.faults.other_connections, exchange.faults.other_subscriptions = 9, 1_000
    socket = await opened(exchange)
    await ask(socket, coin="BTC")
    assert (await received(socket))["channel"] == "error"
    with pytest.raises(ConnectionClosedError, match="1008"):
        await opened(exchange)
    assert exchange.violations == []


async def test_a_paused_burst_splits_books_but_shows_one_instant(exchange, clock):
    socket = await subscribed(exchange)
    whole = await burst(exchange, socket)
    exchange.faults.burst_pause, start = 2.0, clock.now()
    await exchange.push("l2Book")
    exchange.market.set_liquidity(0.5)
    frames, waits = [], defaultdict(set)
    for _ in whole:
        frames.append(frame := (await received(socket))["data"])
        waits[frame["coin"]].add(round(clock.now() - start))
    assert list(waits.values()) == [{0, 2}] * 3
    assert len({frame["time"] for frame in frames}) == 1
    assert sorted(str(frame["levels"]) for frame in frames) == sorted(str(frame["levels"]) for frame in whole)


async def test_layers_can_come_apart_and_lose_their_spread(exchange):
    socket = await subscribed(exchange)
    usual = await burst(exchange, socket)
    exchange.faults.layers_apart = exchange.faults.no_spread = True
    faulty = await burst(exchange, socket)
    assert [len({frame["time"] for frame in frames}) for frames in (usual, faulty)] == [1, 4]
    assert [sum("spread" in frame for frame in frames) for frames in (usual, faulty)] == [9, 0]


async def test_a_type_of_subscription_can_be_refused_and_any_frame_rewritten(exchange):
    socket = await opened(exchange)
    exchange.faults.refused_subscriptions, exchange.faults.tamper = {"trades"}, str.upper
    await ask(socket, type="trades", coin="BTC")
    assert (await received(socket))["DATA"].startswith("INVALID SUBSCRIPTION")
    assert exchange.subscriptions() == []


async def test_the_exchanges_time_ignores_the_system_clock(exchange, clock):
    socket = await subscribed(exchange)
    clock.step = 3_600
    times = (await burst(exchange, socket))[0]["time"], exchange.node.snapshot(exchange.market.tokens["BTC"])["time"]
    assert times == pytest.approx([1000 * clock.now()] * 2, abs=2)


async def test_late_accounts_come_out_of_order(clock):
    async with Exchange(SimMarket.paper(3), clock) as exchange, aiohttp.ClientSession() as http:
        exchange.faults.late_accounts = True
        request, times = {"type": "clearinghouseState", "user": next(iter(exchange.market.backstops["main"]))}, []
        for _ in range(4):
            async with http.post(exchange.info_url, json=request) as reply:
                times.append((await reply.json())["time"])
            await asyncio.sleep(1)
    assert times[0] == times[1] == times[3] < times[2]
