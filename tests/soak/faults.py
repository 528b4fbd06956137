"""Each fault is an async context manager: it lasts for as long as its block."""

import asyncio
import json
import resource
import signal
import sqlite3
from contextlib import asynccontextmanager, closing
from itertools import count
from urllib.parse import urlsplit

from sar_monitor.simulator import Faults
from sar_monitor.storage import FILE_NAME

LAYERS = (None, 4, 3, 2)


def exchange_fault(*, reset=False, **faults):
    @asynccontextmanager
    async def fault(soak):
        soak.exchange.faults = Faults(**faults)
        if reset:
            soak.exchange.reset_sockets()
        yield
        soak.exchange.faults = Faults()

    return fault


def one_view(how):
    """It comes and goes with a new release of the exchange, which drops every socket."""

    @asynccontextmanager
    async def fault(soak):
        async with exchange_fault(one_view=how, reset=True)(soak):
            yield
        soak.exchange.reset_sockets()

    return fault


def moment(action):
    @asynccontextmanager
    async def fault(soak):
        if pending := action(soak):
            await pending
        yield

    return fault


async def _bad_frames(soak):
    def book(bids, asks, time):
        levels = [[{"px": px, "sz": sz, "n": 1} for px, sz in side] for side in (bids, asks)]
        return json.dumps({"channel": "l2Book", "data": {"coin": "BTC", "time": time, "levels": levels}})

    now = int(1000 * soak.clock.wall()) + 5_000
    frames = ["<html>", "null", '{"channel":"x"}', '{"a":' * 100_000, book([], [], 1)]
    frames += [book([("2", "1")], [("1", "1")], now), book([("NaN", "1")], [], now), book([("1", "-1")], [], now)]
    for text in frames:
        await soak.exchange.send_raw(text, soak.rng.choice(LAYERS))


def _list_or_delist(soak):
    extra = [name for name in soak.market.tokens if name.startswith("NEW")]
    if extra:
        soak.market.delist(extra[0])
    else:
        soak.market.list_token(f"NEW{len(soak.market.universes['main'])}")
        soak.market.set_liquidity(soak.liquidity)


async def _jump_prices(soak):
    """Sockets push at their own phases, so for some seconds the layers disagree."""
    soak.jump = 1 / soak.jump
    for token in soak.market.tokens.values():
        token.move(soak.jump)


@asynccontextmanager
async def stalled_token(soak):
    async with exchange_fault(stalled_tokens={soak.rng.choice(list(soak.market.tokens))})(soak):
        yield


@asynccontextmanager
async def clock_step(soak):
    soak.daemon.step_clock(soak.rng.choice((-1, 1)) * soak.rng.choice((90, 3_600, 86_400)))
    yield
    soak.daemon.step_clock(0)


def receiver_fault(**state):
    @asynccontextmanager
    async def fault(soak):
        receiver = soak.rng.choice(soak.receivers)
        before = {name: getattr(receiver, name) for name in state}
        vars(receiver).update(state)
        yield
        vars(receiver).update(before)

    return fault


@asynccontextmanager
async def slow_clients(soak):
    """Some never finish asking, and some never read the answer."""
    address, writers = urlsplit(soak.daemon.url), []
    for request in (b"GET /metr", b"GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n" * 20) * 10:
        _, writer = await asyncio.open_connection(address.hostname, address.port, limit=1_024)
        writer.write(request)
        writers.append(writer)
    yield
    for writer in writers:
        writer.transport.abort()


@asynccontextmanager
async def full_disk(soak):
    resource.prlimit(soak.daemon.pid, resource.RLIMIT_FSIZE, (1_000, -1))
    try:
        yield
    finally:
        resource.prlimit(soak.daemon.pid, resource.RLIMIT_FSIZE, (-1, -1))


@asynccontextmanager
async def locked_database(soak):
    with closing(sqlite3.connect(soak.daemon.folder / "data" / FILE_NAME)) as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        yield


@asynccontextmanager
async def start_without_storage(soak):
    """The data folder is out of reach at a start, and comes back."""
    data, away = soak.daemon.folder / "data", soak.daemon.folder / "away"
    await soak.daemon.stop()
    data.rename(away)
    data.touch()
    await soak.daemon.start()
    await asyncio.sleep(3)
    data.unlink()
    away.rename(data)
    yield


@asynccontextmanager
async def lagging_feed(soak):
    soak.exchange.slow_sockets(0.2)
    yield
    soak.exchange.slow_sockets(10)


@asynccontextmanager
async def reordered_frames(soak):
    """One book in ten changes places with a later one of the same token."""
    held = {}

    def tamper(text):
        if '"l2Book"' not in text[:30] or soak.rng.random() > 0.1:
            return text
        coin = json.loads(text)["data"]["coin"]
        earlier, held[coin] = held.get(coin, text), text
        return earlier

    async with exchange_fault(tamper=tamper)(soak):
        yield


@asynccontextmanager
async def halt(soak):
    """The sockets stay open, but nothing is published and nothing can be asked but the status."""
    failing = {"metaAndAssetCtxs", "openOrders", "clearinghouseState", "vaultDetails"}
    silence = {"silent_layers": set(LAYERS), "silent_contexts": True, "failing_requests": failing}
    async with exchange_fault(special_statuses=["maintenance"], **silence)(soak):
        yield


@asynccontextmanager
async def bad_contexts(soak):
    """Every third push has wild open interest or prices. Two in a row would rightly be believed."""
    pushes = count()

    def tamper(text):
        if '"allDexsAssetCtxs"' not in text[:35] or next(pushes) % 3:
            return text
        frame = json.loads(text)
        name, factor = soak.rng.choice(("openInterest", "markPx")), soak.rng.choice((0, 0.01, 100))
        for _, contexts in frame["data"]["ctxs"]:
            for context in contexts:
                context[name] = repr(factor * float(context[name]))
        return json.dumps(frame)

    async with exchange_fault(tamper=tamper)(soak):
        yield


def leaderboard_fault(**faults):
    """The leaderboard is read at a start, and then seldom, so each of these comes with a restart."""

    @asynccontextmanager
    async def fault(soak):
        async with exchange_fault(**faults)(soak):
            await soak.daemon.stop()
            await soak.daemon.start()
            yield

    return fault


@asynccontextmanager
async def paused(soak):
    soak.daemon.signal(signal.SIGSTOP)
    yield
    soak.daemon.signal(signal.SIGCONT)


@asynccontextmanager
async def stopped(soak):
    await soak.daemon.stop()
    yield
    await soak.daemon.start()


ANYWHERE = {
    "expired sockets": moment(lambda soak: soak.exchange.expire_sockets()),
    "resets": moment(lambda soak: soak.exchange.reset_sockets()),
    "half-open sockets": moment(lambda soak: soak.exchange.freeze_sockets()),
    "accept then close": exchange_fault(accept_then_close=True, reset=True),
    "coarse layers lost": exchange_fault(silent_layers={3, 2}),
    "fine layers lost": exchange_fault(silent_layers={None, 4}),
    "a stalled token": stalled_token,
    "429": exchange_fault(rest_status=429, ws_status=429, reset=True),
    "5xx with HTML": exchange_fault(rest_status=502, ws_status=502, reset=True),
    "null replies": exchange_fault(rest_status=200, silent_contexts=True),
    "hanging REST": exchange_fault(rest_hangs=True, silent_contexts=True),
    "malformed and nested frames": moment(_bad_frames),
    "an oversized frame": moment(lambda soak: soak.exchange.send_raw(" " * 5_000_000, soak.rng.choice(LAYERS))),
    "a listing or delisting": moment(_list_or_delist),
    "a price jump": moment(_jump_prices),
    "a wall-clock step": clock_step,
    "a slow receiver": receiver_fault(delay=100),
    "a failing receiver": receiver_fault(status=503),
    "slow HTTP clients": slow_clients,
    "SIGHUP": moment(lambda soak: soak.daemon.reload()),
    "a stop and a start": stopped,  # kill -9, when the daemon is a process
}
PROCESS_ONLY = {"a full disk": full_disk, "a paused process": paused}
DISK = {
    "a full disk": full_disk,
    "a locked database": locked_database,
    "a deleted lock": moment(lambda soak: (soak.daemon.folder / "data" / "lock").unlink(missing_ok=True)),
}
NEWER = {
    "a start without storage": start_without_storage,
    "a lagging feed": lagging_feed,
    "reordered frames": reordered_frames,
    "split bursts": exchange_fault(burst_pause=2.0),
    "layers of different times": exchange_fault(layers_apart=True),
    "buckets of one width": exchange_fault(one_width=True),
    "lost subscriptions": exchange_fault(lose_subscriptions=10, lose_acks=10, reset=True),
    "a crowded address": exchange_fault(other_connections=8, other_subscriptions=900, reset=True),
    "lingering subscriptions": exchange_fault(linger=60, other_subscriptions=850, reset=True),
    "one view of a coin": one_view("refuses"),
    "only the newest view": one_view("replaces"),
    "a fatal coin": exchange_fault(fatal_coins={"HYPE"}, reset=True),
    "a halt": halt,
    "bad contexts": bad_contexts,
    "failing polls of accounts": exchange_fault(failing_requests={"openOrders", "clearinghouseState"}),
    "late replies about accounts": exchange_fault(late_accounts=True),
    "a failing leaderboard": leaderboard_fault(leaderboard_status=503),
    "a trickling leaderboard": leaderboard_fault(leaderboard_takes=600),
    "a garbled leaderboard": leaderboard_fault(leaderboard_body=b'{"leaderboardRows":[{"ethAddress":7},'),
    "a refusing receiver": receiver_fault(status=400),
}

OF_RECEIVERS = {"a slow receiver", "a failing receiver", "a refusing receiver"}
# These excuse nothing: the daemon must neither go blind nor be late.
HARMLESS = {
    *OF_RECEIVERS,
    *DISK,
    "a listing or delisting",
    "a price jump",
    "buckets of one width",
    "a wall-clock step",
    "malformed and nested frames",
    "slow HTTP clients",
    "SIGHUP",
}
