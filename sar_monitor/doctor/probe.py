"""Gathering the evidence: three sockets, at most 60 subscriptions and a few requests, for about 15 seconds."""

import asyncio
import json
from contextlib import suppress
from dataclasses import dataclass, field

from websockets.asyncio.client import connect
from websockets.exceptions import WebSocketException

from sar_monitor.clock import Clock
from sar_monitor.config import ExchangeSettings
from sar_monitor.hyperliquid import Ingest, wire
from sar_monitor.hyperliquid.collect import rest
from sar_monitor.hyperliquid.collect.dial import describe
from sar_monitor.hyperliquid.collect.limits import Budgets
from sar_monitor.hyperliquid.collect.node import NodeConnection
from sar_monitor.market import Layer

TOKENS = 10
BURSTS = 2
LISTEN_FOR = 25.0


@dataclass
class Heard:
    """One socket, which carries the raw book beside one aggregation, so that each push has both at one moment."""

    layer: Layer
    books: list[tuple[float, wire.L2Book, bool]] = field(default_factory=list)  # system time, book, is aggregated
    error: str = ""


@dataclass
class Evidence:
    settings: ExchangeSettings
    ingest: Ingest
    coins: list[str] = field(default_factory=list)
    sockets: list[Heard] = field(default_factory=list)
    contexts: bytes | None = None  # the main dex's, just after the last push
    node_books: int | None = None
    now: float = 0.0


async def probe(settings: ExchangeSettings, clock: Clock) -> Evidence:
    found = Evidence(settings, ingest := Ingest(settings))
    async with rest.open_session() as http:
        info = rest.InfoClient(http, settings.info_url, clock, Budgets(clock).rest_weight, ingest.health)
        requests = [wire.on_dex(dex, type="metaAndAssetCtxs") for dex in settings.dexes]
        for request in [*requests, {"type": "vaultDetails", "vaultAddress": wire.HLP}]:
            if body := await info.ask(request):
                ingest.take(request, body, clock.now())
        found.coins = _spread_out(ingest)
        found.sockets = [Heard(layer) for layer in Layer if layer.figures and found.coins]
        await asyncio.gather(*(_listen(heard, found, clock) for heard in found.sockets))
        found.contexts, found.now = await info.ask(requests[0]) if found.coins else None, clock.now()
    if settings.node_url and found.coins:
        found.node_books = await _try_node(settings.node_url.get_secret_value(), found, clock)
    return found


def _spread_out(ingest: Ingest) -> list[str]:
    """From the largest token of the first dex to its smallest."""
    tokens = next(iter(ingest.market.values())).tokens.values()
    sizes = {t.name: t.context.open_interest * t.context.mark for t in tokens if t.context and t.context.open_interest}
    names = sorted(sizes, key=sizes.__getitem__, reverse=True)
    return names[:: max(1, len(names) // TOKENS)][:TOKENS]


async def _listen(heard: Heard, found: Evidence, clock: Clock) -> None:
    try:
        async with connect(found.settings.ws_url, open_timeout=8, close_timeout=1) as socket:
            for subscription in (
                wire.book_subscription(c, f) for c in found.coins for f in (None, heard.layer.figures)
            ):
                await socket.send(json.dumps({"method": "subscribe", "subscription": subscription}))
            with suppress(TimeoutError):
                async with asyncio.timeout(LISTEN_FOR):
                    while len(heard.books) < 2 * len(found.coins) * (1 + BURSTS):
                        _take(heard, await socket.recv(decode=False), found.ingest, clock)
    except (WebSocketException, OSError) as failure:
        heard.error = describe(failure)


def _take(heard: Heard, data: bytes, ingest: Ingest, clock: Clock) -> None:
    with suppress(wire.Dropped):
        if isinstance(frame := wire.decode(wire.FRAME, data), wire.BookFrame):
            aggregated = b'"spread"' in data
            heard.books.append((clock.wall(), frame.data, aggregated))
            if aggregated or heard.layer is Layer.FOUR:  # every socket has the raw book, and one is enough
                ingest.take(heard.layer if aggregated else Layer.RAW, data, clock.now())


async def _try_node(url: str, found: Evidence, clock: Clock) -> int:
    for name in found.ingest.tokens.keys() - found.coins[:2]:
        del found.ingest.tokens[name]
    task = asyncio.create_task(NodeConnection(url, found.settings.node_resync, clock, found.ingest).run())
    await asyncio.wait([task], timeout=8)
    task.cancel()
    return len(found.ingest.node.tracked) if "node" in found.ingest.health.last_data else 0
