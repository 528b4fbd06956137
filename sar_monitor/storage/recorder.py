"""Recording the feed. Events go into a list that a thread writes out, so a slow disk loses lines and delays nothing."""

import asyncio
from functools import partial

import msgspec

from sar_monitor.clock import Clock
from sar_monitor.config import Settings
from sar_monitor.logs import ThrottledLog
from sar_monitor.storage import recording
from sar_monitor.storage.recording import EVALUATION, GAP, Evaluation, Event, Header, Source
from sar_monitor.storage.recording_files import RecordingFiles
from sar_monitor.storage.thinning import LastBursts
from sar_monitor.threads import Worker, if_slow

PATIENCE = 10.0  # seconds after which a write is said to hang
MAX_BUFFER = 64 * 2**20
FLUSH_EVERY = 1.0


class Recorder:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        exchange = settings.exchange
        self._thin = settings.storage.record_interval  # if set, only one evaluation in so many seconds is kept
        node = bool(exchange.node_url) and not self._thin
        interval = max(self._thin or 0, settings.interval)
        self._header = Header(
            run=clock.now(),
            dexes=exchange.dexes,
            include=exchange.include,
            exclude=exchange.exclude,
            node=node,
            interval=interval,
            thinned=bool(self._thin),
            format=recording.VERSION,
        )
        self._files = RecordingFiles(
            settings.storage.path / "recordings", settings.storage.record_max_size, self._header
        )
        self._thread = Worker("recorder")  # only it touches the files
        self._clock, self._log = clock, ThrottledLog(600)
        self.lost = 0  # events that were not written
        self._noted_lost = 0  # how many of those the recording mentions
        self._events: list[Event] = []  # waiting to be written
        self._buffered = 0  # their bytes
        self._bursts = LastBursts()  # these two are used while thinning
        self._replies: list[Event] = []
        self._last_kept = -float("inf")

    def received(self, source: Source, data: bytes, now: float) -> None:
        """Record a frame or a reply. While thinning, books and accounts wait for the next kept evaluation."""
        event = Event(now, source, data)
        if not self._thin:
            self._keep(event)
        elif isinstance(source, dict) and "user" in source:
            self._replies.append(event)  # after the books, which they are judged against
        elif source == "books":
            self._bursts.add(event)
        elif source not in ("node", "trades"):
            self._keep(event)

    def evaluated(self, now: float, wall: float, interval: float) -> None:
        """Mark that an evaluation took place, so that a replay makes it at the same point."""
        if self._thin:
            if now - self._last_kept < self._thin - interval / 2:
                return
            self._last_kept, interval = now, self._header.interval
            for event in (*self._bursts.events(), *self._replies):
                self._keep(event)
            self._bursts, self._replies = LastBursts(), []
        self._keep(Event(now, EVALUATION, msgspec.json.encode(Evaluation(wall, interval))))

    def _keep(self, event: Event) -> None:
        if self._buffered > MAX_BUFFER:
            self.lost += 1
        else:
            self._events.append(event)
            self._buffered += len(event.data)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(FLUSH_EVERY)
            await self._flush()

    async def close(self) -> None:
        await self._flush()
        await self._thread.do(self._files.close)
        self._thread.stop()

    async def _flush(self) -> None:
        now = self._clock.now()
        events = self._events
        self._events, self._buffered = [], 0
        count, lost = len(events), self.lost
        if lost > self._noted_lost:
            events.append(Event(now, GAP, b"%d" % (lost - self._noted_lost)))
        try:
            with if_slow(PATIENCE, partial(self._warn, f"the disk has not answered in {PATIENCE:g} s")):
                await self._thread.do(partial(self._files.write, events, now))
            self._noted_lost = lost
        except OSError as error:
            self.lost += count
            self._warn(str(error))

    def _warn(self, error: str) -> None:
        self._log.warning("write", self._clock.now(), "recording failed; monitoring goes on", error=error)
