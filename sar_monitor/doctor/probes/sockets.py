"""Listening to one public socket for a while."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from sar_monitor.clock import at_most
from sar_monitor.doctor.evidence import Arrival, Heard
from sar_monitor.doctor.probes.reader import Reader
from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.collect.connection import Connection
from sar_monitor.hyperliquid.collect.dial import FAILURES, describe, dial
from sar_monitor.hyperliquid.ingest.frames import decode_frame

Subscription = dict[str, Any]


@asynccontextmanager
async def opened(url: str) -> AsyncIterator[ClientConnection]:
    """Dialled as the daemon dials, and closed with a handshake if the other end is still there."""
    socket = await dial(url, max_frame=Connection.max_frame)
    try:
        yield socket
    finally:
        await at_most(1.0, socket.close())
        socket.transport.abort()


async def subscribe(socket: ClientConnection, subscriptions: Iterable[Subscription]) -> None:
    with suppress(ConnectionClosed):  # the next read reports it, after whatever the exchange said first
        for subscription in subscriptions:
            await socket.send(json.dumps({"method": "subscribe", "subscription": subscription}))


def is_hang_up(failure: BaseException) -> bool:
    return isinstance(failure, ConnectionClosed) and failure.rcvd is None and failure.sent is None


async def listen(
    url: str,
    reader: Reader,
    name: str,
    subscriptions: Iterable[Subscription],
    *,
    until: Callable[[Heard], bool],
    within: float,
) -> Heard:
    """`name` is the daemon's name for this socket."""
    heard = Heard()
    try:
        async with opened(url) as socket:
            with suppress(TimeoutError):
                async with asyncio.timeout(within):
                    await subscribe(socket, subscriptions)
                    while not until(heard):
                        _note(heard, reader, name, await socket.recv(decode=False))
    except FAILURES as failure:
        heard.problems.append(describe(failure))
        heard.hung_up = is_hang_up(failure)
    return heard


def _note(heard: Heard, reader: Reader, name: str, data: bytes) -> None:
    heard.problems += reader.take(name, data)
    with suppress(wire.Dropped):  # the reader has objected to it
        frame = decode_frame(data)
        heard.arrivals.append(Arrival(frame, reader.clock.now(), reader.clock.wall()))
