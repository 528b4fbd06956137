"""From a frame's text to a stored book: this project against its peers, each fed the same frames directly."""

import json
import statistics
from types import SimpleNamespace

from ccxt.async_support.base.ws.client import Client
from ccxt.pro import hyperliquid
from hyperliquid.websocket_manager import ActiveSubscription, WebsocketManager

from benchmarks.common import NOW, cpu_seconds, ingested
from sar_monitor.hyperliquid import wire
from sar_monitor.simulator import SimMarket, transcript


def ccxt_reader(coins):
    """Its client's own decoding and its exchange's own handler, with no connection."""
    exchange = hyperliquid()
    swap = {"quote": "USDC", "settle": "USDC", "type": "swap", "swap": True, "spot": False, "linear": True}
    exchange.set_markets(
        [{"id": coin, "symbol": f"{coin.upper()}/USDC:USDC", "base": coin.upper(), **swap} for coin in coins]
    )
    client = Client("ws://127.0.0.1", exchange.handle_message, None, None, None)
    return client.handle_text_or_binary_message, exchange.orderbooks


def sdk_reader(coins):
    """It only parses JSON and calls back: prices stay strings, and nothing is validated."""
    books = {}
    keep = [ActiveSubscription(lambda message: books.__setitem__(message["data"]["coin"], message), 0)]
    manager = SimpleNamespace(active_subscriptions={f"l2Book:{coin.lower()}": keep for coin in coins})
    return lambda text: WebsocketManager.on_message(manager, None, text), books


def costs(market, rounds=15):
    """Median CPU seconds a frame. The contenders take turns, so that a slow moment of the machine hits them all."""
    _, ingest = ingested(market)
    (ccxt, ccxt_books), (sdk, sdk_books) = ccxt_reader(market.tokens), sdk_reader(market.tokens)
    contenders = {
        "sar_monitor": lambda: [ingest.take(layer, data, NOW) for layer, data in frames],
        "ccxt.pro": lambda: [ccxt(text) for text in texts],
        "hyperliquid-python-sdk": lambda: [sdk(text) for text in texts],
        "msgspec alone": lambda: [wire.FRAME.decode(data) and None for _, data in frames],
    }
    spent = {name: [] for name in contenders}
    for turn in range(1, rounds + 1):
        frames = [(source, data) for source, data in transcript(market, NOW + turn) if isinstance(source, str)]
        texts = [data.decode() for _, data in frames]
        for name, work in contenders.items():
            spent[name].append(cpu_seconds(work) / len(frames))
    assert len(ccxt_books) == len(sdk_books) == len(market.tokens)
    assert ingest.health.drops.total() == 0
    levels = statistics.mean(sum(map(len, json.loads(text)["data"]["levels"])) for text in texts)
    return {name: statistics.median(each) for name, each in spent.items()}, levels


def run():
    found, levels = costs(SimMarket.real(190))
    for name, seconds in found.items():
        yield f"{name}, a frame of {levels:.0f} levels", f"{1e6 * seconds:.1f} us"
    yield "cheaper than ccxt.pro by (target 8)", f"{found['ccxt.pro'] / found['sar_monitor']:.1f} times"
