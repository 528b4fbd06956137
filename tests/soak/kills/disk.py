"""The database before the first start, and as each kill leaves it."""

import fcntl
import json
import os
import shutil
import sqlite3
import struct
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from sar_monitor.storage import FILE_NAME, Database

FORMAT_1 = Path(__file__).parents[2] / "storage" / "formats" / "database-1.sql"
PAST_HOURS = 48
PADDING_VIEWS = 6_000
WAL_WRITE_LOCK = 120  # the byte of the -shm file that a writer locks, by SQLite's documented format
_FLOCK = "hhqqi"  # struct flock, on Linux


def write_format_1(folder):
    """The released format, with its undelivered page. Its one sample is repeated, to make a thin market usual."""
    folder.mkdir(parents=True)
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        db.executescript(FORMAT_1.read_text())
        for hours_ago in range(PAST_HOURS, 0, -1):
            copy = "INSERT INTO samples SELECT NULL, dex, ?, method, figures FROM samples WHERE id = 1"
            key = db.execute(copy, (time.time() - 3_600 * hours_ago,)).lastrowid
            db.execute("INSERT INTO token_samples SELECT ?, layout, data FROM token_samples WHERE sample = 1", (key,))
        # The migration touches no row, so only a long schema makes it last long enough to be hit.
        db.execute("PRAGMA writable_schema = ON")
        views = [(f"pad{n}", f"pad{n}", f"CREATE VIEW pad{n} AS SELECT 1") for n in range(PADDING_VIEWS)]
        db.executemany("INSERT INTO sqlite_master VALUES ('view', ?, ?, 0, ?)", views)
        db.commit()
        db.execute("PRAGMA journal_mode = WAL")


def is_being_written(folder):
    """Whether another process is inside a transaction that writes. Asking takes no lock."""
    try:
        with (folder / f"{FILE_NAME}-shm").open("rb") as shared:
            question = struct.pack(_FLOCK, fcntl.F_WRLCK, os.SEEK_SET, WAL_WRITE_LOCK, 1, 0)
            kind, *_ = struct.unpack(_FLOCK, fcntl.fcntl(shared, fcntl.F_GETLK, question))
    except FileNotFoundError:
        return False
    return kind != fcntl.F_UNLCK


class Contents(NamedTuple):
    version: int
    problems: list[str]
    history: set[tuple]  # every row of samples and extremes
    incidents: list[tuple]  # (rule, token, severity, start, end)
    waiting: int  # notifications in the outbox


def contents_of(folder):
    """Read from a copy, so that it is the daemon that has to recover the original."""
    with TemporaryDirectory() as temporary:
        copy = Path(shutil.copytree(folder, Path(temporary) / "data"))
        with closing(sqlite3.connect(copy / FILE_NAME)) as db:
            contents = _read(db)
        with closing(Database.open(copy, read_only=True)) as database:
            list(database.samples())  # it raises if one is damaged
    contents.problems.extend(f"{path.name} was set aside" for path in folder.glob("*.corrupt-*"))
    return contents


def _read(db):
    (version,) = db.execute("PRAGMA user_version").fetchone()
    problems = [text for (text,) in db.execute("PRAGMA integrity_check") if text != "ok"]
    problems += [f"a dangling row: {row}" for row in db.execute("PRAGMA foreign_key_check")]
    tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if len(tables & {"extremes", "incidents"}) != (0 if version == 1 else 2):
        problems.append(f"format {version} is half migrated: {sorted(tables)}")
        return Contents(version, problems, set(), [], 0)

    history = set(db.execute("SELECT time, figures, data FROM samples LEFT JOIN token_samples ON sample = id"))
    incidents = []
    if version > 1:
        history |= set(db.execute("SELECT time, figures, data FROM extremes"))
        incidents = db.execute("SELECT rule, token, severity, started, ended FROM incidents").fetchall()
    saved = dict(db.execute("SELECT name, value FROM state"))
    outboxes = json.loads(saved.get("paging", "{}")).get("outboxes", {})
    waiting = sum(len(outbox["waiting"]) for outbox in outboxes.values())
    return Contents(version, problems, history, incidents, waiting)
