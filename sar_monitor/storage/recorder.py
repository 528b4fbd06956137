"""Writing recordings. The feed appends to a list, and a thread compresses it. A slow disk loses lines, not time."""

import asyncio
import gzip
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime

import msgspec

from sar_monitor.clock import Clock
from sar_monitor.config import Settings
from sar_monitor.logs import ThrottledLog
from sar_monitor.storage import recording
from sar_monitor.storage.recording import EVALUATION, GAP, SUFFIX, Evaluation, Event, Header, Source
from sar_monitor.storage.thinning import LastBursts

MAX_BUFFER = 64 * 2**20
FLUSH_EVERY = 1.0


class Recorder:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        exchange, self._thin = settings.exchange, settings.storage.record_interval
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
        self._folder, self._cap = settings.storage.path / "recordings", settings.storage.record_max_size
        self._clock, self._log, self._thread = clock, ThrottledLog(600), ThreadPoolExecutor(1, "recorder")
        self.lost = 0
        self._events: list[Event] = []
        self._buffered = self._noted_lost = 0
        self._bursts = LastBursts()  # these two are used while thinning
        self._replies: list[Event] = []
        self._last_kept = -float("inf")
        self._file: gzip.GzipFile | None = None
        self._hour = 0.0

    def received(self, source: Source, data: bytes, now: float) -> None:
        if not self._thin:
            self._keep((now, source, data))
        elif isinstance(source, dict) and "user" in source:
            self._replies.append((now, source, data))  # after the books, which they are judged against
        elif source == "books":
            self._bursts.add((now, source, data))
        elif source not in ("node", "trades"):
            self._keep((now, source, data))

    def evaluated(self, now: float, wall: float, interval: float) -> None:
        if self._thin:
            if now - self._last_kept < self._thin - interval / 2:
                return
            self._last_kept, interval = now, self._header.interval
            for event in (*self._bursts.events(), *self._replies):
                self._keep(event)
            self._bursts, self._replies = LastBursts(), []
        self._keep((now, EVALUATION, msgspec.json.encode(Evaluation(wall, interval))))

    def _keep(self, event: Event) -> None:
        if self._buffered > MAX_BUFFER:
            self.lost += 1
        else:
            self._events.append(event)
            self._buffered += len(event[2])

    async def run(self) -> None:
        while True:
            await asyncio.sleep(FLUSH_EVERY)
            await self._flush()

    async def close(self) -> None:
        await self._flush()
        await asyncio.get_running_loop().run_in_executor(self._thread, self._close_file)
        self._thread.shutdown(wait=False)

    async def _flush(self) -> None:
        events, self._events, self._buffered, now = self._events, [], 0, self._clock.now()
        count, lost = len(events), self.lost
        if lost > self._noted_lost:
            events.append((now, GAP, b"%d" % (lost - self._noted_lost)))
        try:
            await asyncio.shield(asyncio.get_running_loop().run_in_executor(self._thread, self._write, events, now))
            self._noted_lost = lost
        except OSError as error:
            self.lost += count
            self._log.warning("write", now, "recording failed; monitoring goes on", error=str(error))

    # The rest runs on the recorder's thread.

    def _write(self, events: list[Event], now: float) -> None:
        if not events:
            return
        try:
            if self._file is None or now // 3_600 != self._hour or self._size() > self._cap / 8:
                self._rotate(now)
            assert self._file is not None
            self._file.write(b"".join(map(recording.line, events)))
            self._file.flush()  # so that a crash loses a second at most
        except OSError:
            self._close_file()
            raise

    def _size(self) -> int:
        return self._path.stat().st_size

    def _rotate(self, now: float) -> None:
        """Files close at an eighth of the cap, and old ones go to leave room for the next."""
        self._close_file()
        self._folder.mkdir(parents=True, exist_ok=True)
        room = self._cap * 0.75
        for path in sorted(self._folder.glob(f"*{SUFFIX}"), reverse=True):
            if (room := room - (size := path.stat().st_size)) < 0 or not size:
                path.unlink()
        stamp = datetime.fromtimestamp(now, UTC).strftime("%Y%m%dT%H%M%S.%f")[:-3]
        self._path, self._hour = self._folder / f"{stamp}Z{SUFFIX}", now // 3_600
        self._file = gzip.GzipFile(self._path, "ab", compresslevel=3)
        self._file.write(recording.first_lines(self._header, now))

    def _close_file(self) -> None:
        file, self._file = self._file, None
        with suppress(OSError):
            if file:
                file.close()
