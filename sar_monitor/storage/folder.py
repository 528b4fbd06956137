"""The daemon's hold on the data folder: its lock, and the database that it writes. Every method blocks."""

import fcntl
import os
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

from sar_monitor.logs import log
from sar_monitor.storage.database import FILE_NAME, Database, StorageRefused

T = TypeVar("T")

LOCK, JOURNAL = "lock", f"{FILE_NAME}-wal"


class Folder:
    """A file that is deleted or replaced still takes writes, so each is checked to be the one that was opened."""

    def __init__(self, path: Path, vet: Callable[[Path], None]) -> None:
        """`vet` raises `StorageRefused` for a folder that must not be used."""
        self._path, self._vet = path, vet
        self._lock: int | None = None
        self._opened: dict[str, tuple[int, int] | None] = {}  # the identity of each file, by name
        self.database: Database | None = None

    def connect(self) -> Database:
        if self.database is None:
            self._vet(self._path)
            self._take_lock()
            self.database = Database.open(self._path)
            self._opened = {name: self._identity(name) for name in (LOCK, FILE_NAME, JOURNAL)}
        return self.database

    def check(self) -> None:
        """Raises `OSError` unless the open files are still the ones in the folder."""
        for name, identity in self._opened.items():
            if identity and self._identity(name) != identity:
                raise OSError(f"{name} was deleted or replaced")

    def read(self, reader: Callable[[Database], T]) -> T:
        """On a connection of its own, so any thread may call this."""
        self._vet(self._path)
        self.check()
        try:
            with closing(Database.open(self._path, read_only=True)) as database:
                return reader(database)
        except sqlite3.OperationalError:
            journal = self._path / JOURNAL
            if self.database or (journal.exists() and journal.stat().st_size):
                raise
        # Even a reader makes an index file, which a full or read-only disk refuses. With no journal, none is needed.
        try:
            with closing(Database.open(self._path, read_only=True, immutable=True)) as database:
                return reader(database)
        except sqlite3.DatabaseError as error:  # a writer may have come meanwhile, so this is no proof of damage
            raise OSError(str(error)) from None

    def disconnect(self) -> None:
        database, self.database = self.database, None
        if database:
            with closing(database), suppress(sqlite3.Error):
                if not self._is_in_place():
                    database.empty_journal()  # it would be taken for that of whichever database comes next
        self._opened = {}

    def set_aside(self, wall: float) -> None:
        """Rename a corrupt database, so that a new one can start and the old one can still be examined."""
        is_ours = self._lock is not None and self._is_in_place()
        self.disconnect()
        if not is_ours:
            return
        kept = f"{FILE_NAME}.corrupt-{wall:.0f}"
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                (self._path / f"{FILE_NAME}{suffix}").rename(self._path / f"{kept}{suffix}")
        log.error("the database is corrupt; it is kept, and a new one is started", kept=str(self._path / kept))

    def close(self) -> None:
        self.disconnect()
        self._drop_lock()

    def _is_in_place(self) -> bool:
        try:
            self.check()
        except OSError:
            return False
        return True

    def _identity(self, name: str) -> tuple[int, int] | None:
        try:
            found = (self._path / name).stat()
        except FileNotFoundError:
            return None
        return found.st_dev, found.st_ino

    def _take_lock(self) -> None:
        """Keep other daemons out. The kernel drops the lock when the process ends, however it ends."""
        if self._lock is not None:
            held = os.fstat(self._lock)
            if (held.st_dev, held.st_ino) == self._identity(LOCK):
                return
        self._drop_lock()
        self._path.mkdir(parents=True, exist_ok=True)
        self._lock = os.open(self._path / LOCK, os.O_WRONLY | os.O_CREAT | os.O_NONBLOCK, 0o666)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self._drop_lock()
            if isinstance(error, BlockingIOError):
                why = f"{self._path} is in use by another sar-monitor. Give each its own storage.path."
                raise StorageRefused(why) from None
            raise

    def _drop_lock(self) -> None:
        lock, self._lock = self._lock, None
        if lock is not None:
            os.close(lock)


def is_in_use(folder: Path) -> bool:
    """Whether a daemon has this folder. If its lock cannot be looked at, one is taken to."""
    try:
        with (folder / LOCK).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False
