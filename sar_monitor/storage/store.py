"""The daemon's side of the database. Work happens on threads, and no fault of the disk stops monitoring."""

import asyncio
import sqlite3
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from sar_monitor.alerts import Incident
from sar_monitor.clock import Clock, at_most
from sar_monitor.config import StorageSettings
from sar_monitor.facts import PortfolioSample, Sample
from sar_monitor.logs import ThrottledLog, log
from sar_monitor.storage.backlog import Backlog, Redating
from sar_monitor.storage.database import Database, StorageRefused
from sar_monitor.storage.folder import Folder
from sar_monitor.threads import Worker, if_slow, on_own_thread

T = TypeVar("T")

PATIENCE = 3.0  # seconds after which opening or writing is said to hang
READ_PATIENCE = 60.0  # likewise for a query
CHECK_EVERY = 10.0
FAULTS = (OSError, sqlite3.Error, StorageRefused)
SETTLED_AFTER = 2 * 86_400.0


class Store:
    def __init__(self, settings: StorageSettings, clock: Clock, vet: Callable[[Path], None] = lambda _: None) -> None:
        self.errors = Counter({"corrupt": 0, "read": 0, "write": 0})
        # Each is given a database's saved state whenever one is opened, before anything is written over it.
        self.on_found: list[Callable[[dict[str, bytes]], None]] = []
        self.newest_found: float | None = None  # the time of the last sample in the first database that had any
        self._settings, self._clock, self._log = settings, clock, ThrottledLog(600)
        self._folder, self._worker = Folder(settings.path, vet), Worker("storage")
        self._waiting, self._in_flight = Backlog(), Backlog()
        self._state: dict[str, bytes] = {}  # the latest of each, written or not
        self._unwritten: set[str] = set()
        self._found: dict[str, bytes] | None = None
        self._redatings: list[Redating] = []
        self._last_rows: dict[str, int] | None = None  # of each table, when the system clock last changed
        self._writing = asyncio.Lock()
        self._is_writable = self._write_hangs = False
        self._failed_read: Callable[[Database], object] | None = None
        self._hanging_reads: set[asyncio.Future[object]] = set()

    @property
    def up(self) -> bool:
        """Whether the last write worked, and the last read too."""
        return self._is_writable and self._failed_read is None

    @property
    def was_found(self) -> bool:
        """Whether a database has been read yet."""
        return self._found is not None

    async def open(self) -> dict[str, bytes]:
        """The state that the last run saved, if it can be had soon. Raises `StorageRefused`, and nothing else."""
        opening = asyncio.ensure_future(self._open())
        await asyncio.wait([opening], timeout=PATIENCE + 0.1)
        if opening.done() and isinstance(fault := opening.result(), StorageRefused):
            raise fault
        return self._found or {}

    async def _open(self) -> Exception | None:
        async with self._writing:
            # The second try is for a corrupt file that has been set aside, or for another program's brief lock.
            return await self._try(self._connect_first, "read") and await self._try(self._connect_first, "read")

    async def _connect_first(self) -> None:
        await self._connect()
        self._is_writable = True

    async def run(self) -> None:
        """Until cancelled, notice files that have gone, and try again whatever has failed."""
        while True:
            await asyncio.sleep(CHECK_EVERY)
            await self.flush()
            if self._failed_read:
                await self.read(self._failed_read)

    async def close(self) -> None:
        await self.flush()
        if not self._write_hangs:
            with suppress(*FAULTS):
                await self._worker.do(self._folder.close)
        self._worker.stop()

    def add(self, sample: Sample) -> None:
        self._waiting.extend(Backlog(samples=[sample]))

    def add_extremes(self, extremes: Iterable[Sample]) -> None:
        self._waiting.extend(Backlog(extremes=list(extremes)))

    def add_incidents(self, incidents: Iterable[Incident]) -> None:
        self._waiting.extend(Backlog(incidents=list(incidents)))

    def add_portfolios(self, samples: Iterable[PortfolioSample]) -> None:
        self._waiting.extend(Backlog(portfolios=list(samples)))

    def unwritten_samples(self) -> list[Sample]:
        return self._in_flight.samples + self._waiting.samples

    def save(self, name: str, value: bytes) -> None:
        """Keep a named piece of state for the next run. It reaches the disk at the next `flush`."""
        if self._state.get(name) != value:
            self._state[name] = value
            self._unwritten.add(name)

    def redate(self, redating: Redating) -> None:
        self._waiting, self._in_flight = self._waiting.redated(redating), self._in_flight.redated(redating)
        self._redatings.append(redating)

    async def flush(self) -> None:
        """Write what has been added and saved. What cannot be written now waits for the next call."""
        if not self._write_hangs:
            await asyncio.shield(self._flush())

    async def _flush(self) -> None:
        async with self._writing:
            await self._try(self._write_backlog, "write")

    async def read(self, reader: Callable[[Database], T]) -> T | None:
        """Run `reader` on a connection of its own, so that a long query holds up no write. None on a fault."""
        try:
            found = await self._read_in_time(reader)
        except FAULTS as error:
            self._report(error, "read")
            self._failed_read = None if _is_corruption(error) else reader
            if _is_corruption(error) and not self._write_hangs:
                await at_most(PATIENCE, asyncio.shield(self._discard(error)))
            return None
        self._failed_read = None
        return found

    async def _read_in_time(self, reader: Callable[[Database], T]) -> T:
        """While a read hangs no other starts, since each would keep a thread."""
        if not self._hanging_reads:
            reading = asyncio.ensure_future(on_own_thread(partial(self._folder.read, reader)))
            reading.add_done_callback(lambda done: done.cancelled() or done.exception())  # it may outlast its caller
            await asyncio.wait([reading], timeout=READ_PATIENCE)
            if reading.done():
                return reading.result()
            self._hanging_reads.add(reading)  # type: ignore[arg-type]
            reading.add_done_callback(self._hanging_reads.discard)
        raise TimeoutError(f"a read has not returned in {READ_PATIENCE:g} s")

    async def _discard(self, error: Exception) -> None:
        async with self._writing:
            await self._let_go(error)

    # These run one at a time, under `_writing`.

    async def _try(self, work: Callable[[], Awaitable[None]], doing: str) -> Exception | None:
        """Gives the fault, if there was one."""
        try:
            with if_slow(PATIENCE, partial(self._note_hang, doing)):
                try:
                    await work()
                except FAULTS as error:
                    is_told_by_open = isinstance(error, StorageRefused) and doing == "read"
                    if not is_told_by_open:
                        self._report(error, doing)
                    await self._let_go(error)
                    await self._read_state_anyway(error)
                    return error
        finally:
            self._write_hangs = False
        return None

    async def _connect(self) -> None:
        if self._folder.database is None:
            self._take_found(await self._worker.do(lambda: _contents(self._folder.connect())))

    async def _read_state_anyway(self, error: Exception) -> None:
        """A disk that takes no writes may still be read."""
        if self._found is None and not isinstance(error, StorageRefused) and not _is_corruption(error):
            with suppress(*FAULTS):
                self._take_found(await self._worker.do(partial(self._folder.read, _contents)))

    def _take_found(self, contents: tuple[dict[str, bytes], float | None]) -> None:
        state, newest = contents
        if self._last_rows is None and self.newest_found is None:
            self.newest_found = newest
        self._found = state
        for take in self.on_found:
            take(state)

    async def _write_backlog(self) -> None:
        await self._connect()
        if self._is_writable and not (self._waiting or self._unwritten or self._redatings):
            await self._worker.do(self._folder.check)
        else:
            await self._write_waiting()
        if not self._is_writable:
            log.info("storage works again", path=str(self._settings.path))
        self._is_writable = True

    async def _write_waiting(self) -> None:
        self._in_flight, self._waiting = self._waiting, Backlog()
        state = {name: self._state[name] for name in self._unwritten}
        self._unwritten.clear()
        try:
            await self._worker.do(partial(self._write, self._in_flight, state, len(self._redatings)))
        except FAULTS:
            self._in_flight.extend(self._waiting)
            self._waiting = self._in_flight
            raise
        finally:
            self._in_flight = Backlog()

    async def _let_go(self, error: Exception) -> None:
        """Drop the connection, so that the next flush opens the database afresh and writes all the state."""
        self._is_writable, self._unwritten = False, set(self._state)
        set_aside = partial(self._folder.set_aside, self._clock.wall())
        with suppress(*FAULTS):
            await self._worker.do(set_aside if _is_corruption(error) else self._folder.disconnect)

    def _note_hang(self, doing: str) -> None:
        self._is_writable, self._write_hangs = False, True
        self._report(TimeoutError(f"the disk has not answered in {PATIENCE:g} s"), doing)

    def _report(self, error: Exception, doing: str) -> None:
        kind = "corrupt" if _is_corruption(error) else doing
        self.errors[kind] += 1
        event = "storage failed; monitoring and paging go on from memory"
        self._log.warning(kind, self._clock.now(), event, path=str(self._settings.path), error=str(error))

    # These run on the worker's thread.

    def _write(self, backlog: Backlog, state: dict[str, bytes], redatings: int) -> None:
        self._folder.check()
        database = self._folder.connect()
        self._last_rows = self._last_rows or database.last_rows()
        for _ in range(redatings):
            start, end, by = self._redatings[0]
            if by:
                database.redate(self._last_rows, start, end, by)
            else:  # the rows so far stay as they are for good
                self._last_rows = database.last_rows()
            del self._redatings[0]
        if backlog.samples:  # old rows go first, to make room on a full disk
            self._forget_old(database, backlog.samples[-1].time, at_most=20 * len(backlog.samples))
        database.write(backlog.samples, state, backlog.extremes, backlog.incidents, backlog.portfolios)

    def _forget_old(self, database: Database, wall: float, at_most: int) -> None:
        """Only if history leads up to the present. A system clock that is years ahead must erase nothing."""
        retention = self._settings.retention
        settled = min(SETTLED_AFTER, retention / 2)
        if database.span(wall - 2 * settled, wall - settled):
            database.forget(wall - retention, at_most)


def _contents(database: Database) -> tuple[dict[str, bytes], float | None]:
    """The saved state, and the time of the last sample."""
    span = database.span()
    return database.state(), span[1] if span else None


def _is_corruption(error: Exception) -> bool:
    """sqlite3 raises its base class itself only for a file that is damaged or is no database."""
    return type(error) is sqlite3.DatabaseError
