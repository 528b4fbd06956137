"""The network path from the exchange to one client."""

import asyncio
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from aiohttp import web

from sar_monitor.clock import Clock, at_most

_INSTANT = 1e-4  # seconds; a shorter wait is rounding in the clock


class _Frame(NamedTuple):
    sent: float
    data: str | bytes  # text, or the payload of a protocol pong


class Link:
    """Delivers frames in order. It plays back what was sent, and a slow link plays it back slowly."""

    def __init__(self, socket: web.WebSocketResponse, clock: Clock, speed: float) -> None:
        self._socket, self._clock, self._speed = socket, clock, speed
        self._speed_since = clock.now()
        self._lag_then = 0.0
        self._waiting: deque[_Frame] = deque()
        self._changed = asyncio.Event()

    def lag(self) -> float:
        """The age of what is arriving now. It holds at a speed of 1, and shrinks above that."""
        elapsed = self._clock.now() - self._speed_since
        return max(0.0, self._lag_then + (1 - self._speed) * elapsed)

    def set_speed(self, speed: float) -> None:
        self._lag_then = self.lag()
        self._speed, self._speed_since = speed, self._clock.now()
        self._changed.set()

    async def send(self, data: str | bytes, delay: float = 0.0) -> None:
        """Everything sent later waits behind a frame that has a `delay`."""
        if self._waiting or delay or self.lag():
            self._waiting.append(_Frame(self._clock.now() + delay, data))
            self._changed.set()
        else:
            await self._write(data)

    async def run(self) -> None:
        """Deliver each waiting frame when its time comes."""
        while True:
            wait = self._until_next()
            if wait is None or wait > _INSTANT:
                self._changed.clear()
                await at_most(wait, self._changed.wait())
            else:
                await self._write(self._waiting[0].data)
                self._waiting.popleft()

    def _until_next(self) -> float | None:
        if not self._waiting or not self._speed:
            return None
        played_up_to = self._clock.now() - self.lag()
        return (self._waiting[0].sent - played_up_to) / self._speed

    async def _write(self, data: str | bytes) -> None:
        with suppress(ConnectionError):
            if isinstance(data, str):
                await self._socket.send_str(data)
            else:
                await self._socket.pong(data)
