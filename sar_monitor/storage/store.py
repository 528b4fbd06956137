"""The daemon's side of the database. Work happens on a thread, and no fault of the disk stops monitoring."""

import asyncio
import fcntl
import sqlite3
from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, TypeVar

from sar_monitor.alerts import Incident
from sar_monitor.clock import Clock
from sar_monitor.config import StorageSettings
from sar_monitor.evaluation import Sample
from sar_monitor.logs import ThrottledLog, log
from sar_monitor.storage.database import FILE_NAME, Database, StorageRefused

T = TypeVar("T")

MAX_UNWRITTEN = 360  # samples kept while the disk is failing: six hours of one dex
OPEN_TRIES = 5  # each waits a second for another program's lock; state that is not read gets overwritten
FAULTS = (OSError, sqlite3.Error)


class Store:
    def __init__(self, settings: StorageSettings, clock: Clock) -> None:
        self.up = False
        self.errors = Counter({"corrupt": 0, "read": 0, "write": 0})
        self._settings, self._clock, self._log = settings, clock, ThrottledLog(600)
        self._thread = ThreadPoolExecutor(1, "storage")
        self._lock: IO[bytes] | None = None
        self._database: Database | None = None
        self._samples: deque[Sample] = deque(maxlen=MAX_UNWRITTEN)
        self._extremes: deque[Sample] = deque(maxlen=MAX_UNWRITTEN)
        self._incidents: deque[Incident] = deque(maxlen=10 * MAX_UNWRITTEN)
        self._state: dict[str, bytes] = {}  # the latest of each, written or not
        self._unwritten: set[str] = set()
        self._writing = asyncio.Lock()

    async def open(self) -> dict[str, bytes]:
        """The state that the last run saved. Raises `StorageRefused`, and nothing else."""
        for _ in range(OPEN_TRIES):
            try:
                self._state = await self._on_thread(lambda: self._connect().state())
            except FAULTS as error:
                await self._failed(error, "read")
            else:
                self.up = True
                break
        return dict(self._state)

    def add(self, sample: Sample) -> None:
        self._samples.append(sample)

    def add_extremes(self, extremes: Iterable[Sample]) -> None:
        self._extremes += extremes

    def add_incidents(self, incidents: Iterable[Incident]) -> None:
        self._incidents += incidents

    def save(self, name: str, value: bytes) -> None:
        """Keep a named piece of state for the next run. It reaches the disk at the next `flush`."""
        if self._state.get(name) != value:
            self._state[name] = value
            self._unwritten.add(name)

    async def flush(self) -> None:
        """Write what has been added and saved. What cannot be written now waits for the next call."""
        async with self._writing:
            if self.up and not (self._samples or self._extremes or self._incidents or self._unwritten):
                return
            samples, extremes, incidents = _drain(self._samples), _drain(self._extremes), _drain(self._incidents)
            state = {name: self._state[name] for name in self._unwritten}
            self._unwritten.clear()
            try:
                await self._on_thread(lambda: self._write(samples, state, extremes, incidents))
            except (*FAULTS, StorageRefused) as error:
                _put_back(self._samples, samples)
                _put_back(self._extremes, extremes)
                _put_back(self._incidents, incidents)
                await self._failed(error, "write")
                return
            if not self.up:
                log.info("storage works again", path=str(self._settings.path))
            self.up = True

    async def read(self, reader: Callable[[Database], T]) -> T | None:
        """Run `reader` on a connection of its own, so that a long query holds up no write. None on a fault."""

        def run() -> T:
            with closing(Database.open(self._settings.path, read_only=True)) as database:
                return reader(database)

        try:
            return await asyncio.to_thread(run)
        except (*FAULTS, StorageRefused) as error:
            await self._failed(error, "read")
            return None

    async def close(self) -> None:
        await self.flush()
        await self._on_thread(self._disconnect)
        if self._lock:
            self._lock.close()
        self._thread.shutdown(wait=False)

    def _on_thread(self, work: Callable[[], T]) -> asyncio.Future[T]:
        return asyncio.shield(asyncio.get_running_loop().run_in_executor(self._thread, work))

    async def _failed(self, error: BaseException, doing: str) -> None:
        """Count and log a fault, and drop the connection so that the next flush opens it afresh."""
        # sqlite3 raises its base class itself only for a file that is damaged or is no database.
        corrupt = type(error) is sqlite3.DatabaseError
        kind = "corrupt" if corrupt else doing
        self.errors[kind] += 1
        self.up, self._unwritten = False, set(self._state)
        event = "storage failed; monitoring and paging go on from memory"
        self._log.warning(kind, self._clock.now(), event, path=str(self._settings.path), error=str(error))
        with suppress(*FAULTS):
            await self._on_thread(self._set_aside if corrupt else self._disconnect)

    # The rest runs on the storage thread.

    def _connect(self) -> Database:
        folder = self._settings.path
        if self._lock is None:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = _exclusive((folder / "lock").open("ab"))
        if self._database is None:
            self._database = Database.open(folder)
        return self._database

    def _write(
        self, samples: list[Sample], state: dict[str, bytes], extremes: list[Sample], incidents: list[Incident]
    ) -> None:
        database = self._connect()
        # Old rows go first, to make room on a full disk, and a few at a time, so that a system clock that is briefly
        # years ahead cannot erase everything.
        if samples:
            database.forget(samples[-1].time - self._settings.retention, at_most=20 * len(samples))
        database.write(samples, state, extremes, incidents)

    def _disconnect(self) -> None:
        database, self._database = self._database, None
        if database:
            database.close()

    def _set_aside(self) -> None:
        """Rename a corrupt database, so that a new one can start and the old one can still be examined."""
        self._disconnect()
        folder = self._settings.path
        kept = f"{FILE_NAME}.corrupt-{self._clock.wall():.0f}"
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                (folder / f"{FILE_NAME}{suffix}").rename(folder / f"{kept}{suffix}")
        log.error("the database is corrupt; it is kept, and a new one is started", kept=str(folder / kept))


def _drain(queue: deque[T]) -> list[T]:
    items = list(queue)
    queue.clear()
    return items


def _put_back(queue: deque[T], items: list[T]) -> None:
    """Return unwritten items to the front of their queue. If there is no room, the oldest are lost."""
    queue.extend(items + _drain(queue))


def _exclusive(file: IO[bytes]) -> IO[bytes]:
    """Lock a file against other daemons. The kernel drops the lock when the process ends, however it ends."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        folder = file.name.removesuffix("/lock")
        raise StorageRefused(f"{folder} is in use by another sar-monitor. Give each its own storage.path.") from None
    return file


def is_in_use(folder: Path) -> bool:
    """Whether a daemon has this folder. If its lock cannot be looked at, one is taken to."""
    try:
        with (folder / "lock").open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False
