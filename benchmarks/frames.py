"""From a frame's text to a stored book: this project against its peers, each fed the same frames directly."""

import json
import statistics
from types import SimpleNamespace
from typing import NamedTuple

from ccxt.async_support.base.ws.client import Client
from ccxt.pro import hyperliquid
from hyperliquid.websocket_manager import ActiveSubscription, WebsocketManager

from benchmarks.common import cpu_seconds
from benchmarks.feeding import Feeder
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.ingest import BOOKS
from sar_monitor.simulator import SimMarket

PUSHES = 15
FRAMES_A_READ = 180  # asyncio reads up to 256 KiB at once


class Peer(NamedTuple):
    read: object  # takes a frame's text
    books: dict


def ccxt_peer(coins):
    """Its client's own decoding and its exchange's own handler, with no connection."""
    exchange = hyperliquid()
    swap = {"quote": "USDC", "settle": "USDC", "type": "swap", "swap": True, "spot": False, "linear": True}
    exchange.set_markets(
        [{"id": coin, "symbol": f"{coin.upper()}/USDC:USDC", "base": coin.upper(), **swap} for coin in coins]
    )
    client = Client("ws://127.0.0.1", exchange.handle_message, None, None, None)
    return Peer(client.handle_text_or_binary_message, exchange.orderbooks)


def sdk_peer(coins):
    """It only parses JSON and calls back: prices stay strings, and nothing is validated."""
    books = {}

    def keep(message):
        books[message["data"]["coin"]] = message

    subscriptions = {f"l2Book:{coin.lower()}": [ActiveSubscription(keep, 0)] for coin in coins}
    manager = SimpleNamespace(active_subscriptions=subscriptions)
    return Peer(lambda text: WebsocketManager.on_message(manager, None, text), books)


def cost_each(read, frames):
    """CPU seconds a frame."""

    def read_all():
        for frame in frames:
            read(frame)

    return cpu_seconds(read_all) / len(frames)


def take_push(ingest, frames, now):
    """As the daemon does with what it reads from the socket, so every check is done and every book is stored."""
    for start in range(0, len(frames), FRAMES_A_READ):
        for frame in frames[start : start + FRAMES_A_READ]:
            ingest.receive(BOOKS, frame, now)
        ingest.settle()


def run(lengths):
    feeder = Feeder(SimMarket.real())
    ingest, coins = feeder.ingest, feeder.market.tokens
    ccxt, sdk = ccxt_peer(coins), sdk_peer(coins)
    spent = {"sar_monitor": [], "ccxt.pro": [], "hyperliquid-python-sdk": [], "msgspec alone": []}
    for _ in range(PUSHES):  # they take turns, so that a slow moment of the machine hits them all
        frames = feeder.next_frames()
        texts = [frame.decode() for frame in frames]
        spent["sar_monitor"].append(cpu_seconds(take_push, ingest, frames, feeder.now) / len(frames))
        spent["ccxt.pro"].append(cost_each(ccxt.read, texts))
        spent["hyperliquid-python-sdk"].append(cost_each(sdk.read, texts))
        spent["msgspec alone"].append(cost_each(wire.FRAME.decode, frames))
    assert len(ccxt.books) == len(sdk.books) == len(coins)
    assert ingest.health.drops.total() == 0
    assert {book.time for token in ingest.tokens.values() for book in token.books.values()} == {int(1000 * feeder.now)}

    levels = statistics.mean(sum(map(len, json.loads(text)["data"]["levels"])) for text in texts)
    medians = {name: statistics.median(each) for name, each in spent.items()}
    for name, seconds in medians.items():
        yield f"{name}, a frame of {levels:.0f} levels", f"{1e6 * seconds:.1f} us"
    yield "cheaper than ccxt.pro by (target 8)", f"{medians['ccxt.pro'] / medians['sar_monitor']:.1f} times"
