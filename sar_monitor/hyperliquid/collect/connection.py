"""Keeping one WebSocket open for ever.

The library's own reconnecting iterator will not do: it gives up on HTTP 429, and hammers a server that accepts and
then closes.
"""

import asyncio
from abc import ABC, abstractmethod

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from sar_monitor.clock import Clock, at_most
from sar_monitor.hyperliquid.collect.dial import FAILURES, Socket, describe, dial
from sar_monitor.hyperliquid.collect.limits import Backoff
from sar_monitor.hyperliquid.ingest import Ingest

HEALTHY_AFTER = 60.0  # only a connection that lasted this long resets the back-off
CLOSE_WITHIN = 0.5  # the peer may be gone, and never answer


class Connection(ABC):
    """Hands each frame to `Ingest`, while `tend` looks after the subscriptions."""

    max_frame = 4 * 2**20  # the largest real one, every dex's contexts, is under 200 kB
    longest_wait = 12.0  # between two attempts

    def __init__(self, name: str, url: str, clock: Clock, ingest: Ingest) -> None:
        self.name, self.clock, self.ingest = name, clock, ingest
        self.opened_at = self.heard_at = 0.0
        self.backoff = Backoff(1.0, self.longest_wait)
        self._url = url
        health = ingest.health
        health.connected[name], health.frames[name], health.reconnects[name] = False, 0, 0

    @abstractmethod
    async def admitted(self) -> None:
        """Return when it is time to connect."""

    @abstractmethod
    async def tend(self, socket: ClientConnection) -> None:
        """Run for as long as the connection is worth keeping."""

    @abstractmethod
    def closed(self, *, abruptly: bool) -> None:
        """Forget what belonged to the connection."""

    def heard(self, frames: list[bytes]) -> None:  # noqa: B027
        """These frames have been taken in."""

    async def run(self) -> None:
        while True:
            await self.admitted()
            self.opened_at = self.clock.now()
            try:
                await self._session()
            except FAILURES as failure:
                self.closed(abruptly=isinstance(failure, ConnectionClosed) and failure.rcvd is None)
                await self._recover(describe(failure))
            else:
                self.closed(abruptly=False)

    async def _recover(self, reason: str) -> None:
        health, now = self.ingest.health, self.clock.now()
        health.reconnects[self.name] += 1
        health.failed(self.name, reason, now)
        health.log.note_reason(self.name, reason)
        health.log.warning(self.name, now, "socket lost; reconnecting", socket=self.name, reason=reason)
        if now - self.opened_at >= HEALTHY_AFTER:
            self.backoff.reset()
        await asyncio.sleep(self.backoff.take())

    async def _session(self) -> None:
        socket = await dial(self._url, max_frame=self.max_frame)
        self.ingest.health.connected[self.name], self.heard_at = True, self.clock.now()
        # Before Python 3.13, a task group loses a cancellation that comes just as one of its tasks fails.
        jobs = [asyncio.create_task(job) for job in (self._read(socket), self.tend(socket))]
        try:
            await asyncio.wait(jobs, return_when=asyncio.FIRST_COMPLETED)
            next(job for job in jobs if job.done()).result()
        finally:
            self.ingest.health.connected[self.name] = False
            for job in jobs:
                job.cancel()
            try:
                await at_most(CLOSE_WITHIN, socket.close())  # or its subscriptions may go on counting
            finally:
                socket.transport.abort()
            await asyncio.gather(*jobs, return_exceptions=True)

    async def _read(self, socket: Socket) -> None:
        while True:
            frames = await socket.recv_all()
            self.heard_at = now = self.clock.now()
            for data in frames:
                self.ingest.receive(self.name, data, now)
            self.ingest.settle()
            self.heard(frames)
