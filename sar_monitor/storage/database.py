"""The SQLite file. Every method blocks, so the daemon calls them through `Store`."""

import json
import math
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, Self

from sar_monitor.alerts import Incident, Worst
from sar_monitor.facts import ExitCost, Method, PortfolioSample, Sample
from sar_monitor.regime import STORED_EVERY, reduced
from sar_monitor.storage import columns
from sar_monitor.storage.schema import APPLICATION_ID, MIGRATIONS

FILE_NAME = "sar-monitor.db"
_SAMPLE_TABLES = ("samples", "extremes", "portfolio_samples")


class StorageRefused(Exception):
    """The database is not ours to use. The message says why and what to do."""


class _Layout(NamedTuple):
    """The names of the rows and columns in a blob. Many samples share one."""

    columns: list[str]
    tokens: tuple[str, ...]


class Database:
    def __init__(self, connection: sqlite3.Connection, version: int) -> None:
        """`version` is the file's format. A file that is opened read-only is not migrated, so it may be old."""
        self._db, self._version = connection, version

    @classmethod
    def open(cls, folder: Path, *, read_only: bool = False, immutable: bool = False) -> Self:
        """Open the file in `folder`, creating or migrating it unless `read_only`. May raise `StorageRefused`."""
        path = (folder / FILE_NAME).resolve()
        uri = f"{path.as_uri()}?mode={'ro' if read_only else 'rwc'}&immutable={immutable:d}"
        db = sqlite3.connect(uri, uri=True, timeout=1, check_same_thread=False)
        try:
            version = _version(db, path)
            db.execute("PRAGMA temp_store = MEMORY")  # a long query must not need a writable temporary folder
            if not read_only:
                db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;")
                for number, step in enumerate(MIGRATIONS[version:], start=version + 1):
                    db.executescript(f"BEGIN; {step} PRAGMA user_version = {number}; COMMIT;")
        except BaseException:
            db.close()
            raise
        return cls(db, version if read_only else len(MIGRATIONS))

    def close(self) -> None:
        self._db.close()

    def write(
        self,
        samples: Iterable[Sample] = (),
        state: dict[str, bytes] | None = None,
        extremes: Iterable[Sample] = (),
        incidents: Iterable[Incident] = (),
        portfolios: Iterable[PortfolioSample] = (),
    ) -> None:
        """Write all of it in one transaction, or none of it."""
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO state VALUES (?, ?)", (state or {}).items())
            for sample in samples:
                key = self._db.execute("INSERT INTO samples VALUES (NULL, ?, ?, ?, ?)", _head(sample)).lastrowid
                self._db.execute("INSERT INTO token_samples VALUES (?, ?, ?)", (key, *self._body(sample)))
            for sample in extremes:
                self._db.execute(
                    "INSERT INTO extremes VALUES (?, ?, ?, ?, ?, ?)", (*_head(sample), *self._body(sample))
                )
            for incident in incidents:
                self._insert_incident(incident)
            rows = [(each.name, each.time, *each.cost, each.notional, each.equity) for each in portfolios]
            self._db.executemany("INSERT INTO portfolio_samples VALUES (?, ?, ?, ?, ?, ?, ?)", rows)  # NaN becomes NULL

    def _body(self, sample: Sample) -> tuple[int, bytes]:
        """The id of a sample's layout, which is added if it is new, and the sample's packed columns."""
        names = _json([list(sample.columns), sample.tokens])
        self._db.execute("INSERT OR IGNORE INTO layouts VALUES (NULL, ?)", (names,))
        (layout,) = self._db.execute("SELECT id FROM layouts WHERE names = ?", (names,)).fetchone()
        return layout, columns.pack(list(sample.columns.values()))

    def _insert_incident(self, each: Incident) -> None:
        who = each.rule, each.dex, each.token, each.severity, each.standing
        row = (*who, each.start, each.end, each.worst.badness, each.worst.value, each.worst.summary)
        query = "INSERT OR REPLACE INTO incidents VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        self._db.execute(query, (*row, each.outcome, each.meanwhile))

    def forget(self, before: float, at_most: int) -> None:
        """Delete the oldest rows from before a time, `at_most` from each table, and the layouts left unused."""
        with self._db:
            deleted = 0
            for table, time in (dict.fromkeys(_SAMPLE_TABLES, "time") | {"incidents": "ended"}).items():
                old = f"SELECT rowid FROM {table} WHERE {time} < ? ORDER BY {time} LIMIT ?"
                deleted += self._db.execute(f"DELETE FROM {table} WHERE rowid IN ({old})", (before, at_most)).rowcount
            if deleted:
                unused = [f"NOT EXISTS (SELECT 1 FROM {t} WHERE layout = id)" for t in ("token_samples", "extremes")]
                self._db.execute(f"DELETE FROM layouts WHERE {' AND '.join(unused)}")

    def last_rows(self) -> dict[str, int]:
        """Where each table of samples ends."""
        return {name: self._db.execute(f"SELECT max(rowid) FROM {name}").fetchone()[0] or 0 for name in _SAMPLE_TABLES}

    def redate(self, after: dict[str, int], start: float, end: float, by: float) -> None:
        """Move in time the rows of a period that were written `after` an earlier `last_rows`."""
        with self._db:
            for table, row in after.items():
                query = f"UPDATE {table} SET time = time + ? WHERE rowid > ? AND time BETWEEN ? AND ?"
                self._db.execute(query, (by, row, start, end))

    def empty_journal(self) -> None:
        self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def span(self, start: float = -math.inf, end: float = math.inf) -> tuple[float, float] | None:
        """The times of the first and the last sample in a period, if it has any."""
        period = "FROM samples WHERE time BETWEEN :start AND :end"
        query = f"SELECT (SELECT min(time) {period}), (SELECT max(time) {period})"
        first, last = self._db.execute(query, {"start": start, "end": end}).fetchone()
        return None if first is None else (first, last)

    def state(self) -> dict[str, bytes]:
        return dict(self._db.execute("SELECT name, value FROM state"))

    def samples(
        self, start: float = 0, end: float = math.inf, *, dex: str | None = None, step: float = 0, tokens: bool = True
    ) -> Iterator[Sample]:
        """In order of time. With `step`, only each dex's first sample in every such stretch."""
        chosen = "FROM samples WHERE time BETWEEN :start AND :end AND (:dex IS NULL OR dex = :dex)"
        if step:
            chosen = f"FROM samples WHERE id IN (SELECT min(id) {chosen} GROUP BY dex, CAST(time / :step AS INTEGER))"
        data = (
            "(SELECT layout FROM token_samples WHERE sample = id), (SELECT data FROM token_samples WHERE sample = id)"
        )
        query = f"SELECT time, dex, method, figures, {data if tokens else 'NULL, NULL'} {chosen} ORDER BY time, id"
        return self._read(query, {"start": start, "end": end, "dex": dex, "step": step}, tokens)

    def extremes(
        self, start: float = 0, end: float = math.inf, *, dex: str | None = None, tokens: bool = True
    ) -> Iterator[Sample]:
        """The worst of every evaluation in each minute, in order of time. A minute may come more than once.

        Before the first that was kept, as in the history of an older release, each sample stands for its minute.
        """
        kept_from = math.inf
        if self._version >= 2:
            (first,) = self._db.execute("SELECT min(time) FROM extremes").fetchone()
            kept_from = math.inf if first is None else first
        earlier = self.samples(start, min(end, kept_from - STORED_EVERY / 2), dex=dex, tokens=tokens)
        yield from map(reduced, earlier) if tokens else earlier
        if math.isfinite(kept_from):
            chosen = "FROM extremes WHERE time BETWEEN :start AND :end AND (:dex IS NULL OR dex = :dex)"
            body = "layout, data" if tokens else "NULL, NULL"
            query = f"SELECT time, dex, method, figures, {body} {chosen} ORDER BY time"
            yield from self._read(query, {"start": start, "end": end, "dex": dex}, tokens)

    def incidents(
        self, start: float, end: float, *, dex: str | None, token: str | None, standing: bool | None, limit: int
    ) -> list[Incident]:
        """The ended incidents that overlap a period. A filter that is None matches any.

        If there are more than `limit`, loud ones are preferred, and then later ones.
        """
        wanted = {"dex": dex, "token": token, "standing": standing}
        filters = " AND ".join(f"(:{name} IS NULL OR {name} = :{name})" for name in wanted)
        query = f"SELECT * FROM incidents WHERE ended >= :start AND started <= :end AND {filters}"
        given = wanted | {"start": start, "end": end, "limit": limit}
        rows = self._db.execute(f"{query} ORDER BY standing, started DESC LIMIT :limit", given)
        return [
            Incident(
                rule,
                dex,
                token,
                severity,
                bool(standing),
                started,
                ended,
                Worst(badness, value, summary),
                *since_format_4,
            )
            for rule, dex, token, severity, standing, started, ended, badness, value, summary, *since_format_4 in rows
        ]

    def portfolio_history(
        self, name: str, start: float = 0, end: float = math.inf, step: float = 0
    ) -> list[PortfolioSample]:
        """In order of time. With `step`, one in every such stretch: the first whose cost is known, if any is."""
        if self._version < 3:
            return []
        chosen = "FROM portfolio_samples WHERE name = :name AND time BETWEEN :start AND :end"
        if step:
            one = "coalesce(min(CASE WHEN cost_now IS NOT NULL THEN rowid END), min(rowid))"
            stretch = "CAST(time / :step AS INTEGER)"
            chosen = f"FROM portfolio_samples WHERE rowid IN (SELECT {one} {chosen} GROUP BY {stretch})"
        given = {"name": name, "start": start, "end": end, "step": step}
        history = []
        for _, time, *amounts in self._db.execute(f"SELECT * {chosen} ORDER BY time", given):
            *cost, notional, equity = (math.nan if amount is None else amount for amount in amounts)
            history.append(PortfolioSample(name, time, ExitCost(*cost), notional, equity))
        return history

    def _read(self, query: str, given: Mapping[str, object], tokens: bool) -> Iterator[Sample]:
        layouts: dict[int, _Layout] = {}
        for time, dex, method, figures, key, data in self._db.execute(query, given):
            try:
                if tokens and key not in layouts:
                    layouts[key] = self._layout(key)
                layout = layouts.get(key, _Layout([], ()))
                rows = columns.unpack(data, len(layout.columns)) if tokens else ()
                table = dict(zip(layout.columns, rows, strict=True))
                sample = Sample(time, dex, Method(*json.loads(method)), layout.tokens, json.loads(figures), table)
            except (zlib.error, ValueError, TypeError) as error:
                raise sqlite3.DatabaseError(f"the sample of {dex} at {time} is damaged: {error}") from None
            yield sample

    def _layout(self, key: int) -> _Layout:
        names, tokens = json.loads(self._db.execute("SELECT names FROM layouts WHERE id = ?", (key,)).fetchone()[0])
        return _Layout(names, tuple(tokens))


def _head(sample: Sample) -> tuple[str, float, str, str]:
    """A sample's row without its per-token columns."""
    figures = _json(sample.figures).replace("Infinity", "1e999")  # valid JSON, which reads back as infinity
    return sample.dex, sample.time, _json(sample.method), figures


def _version(db: sqlite3.Connection, path: Path) -> int:
    """The file's format. Raises `StorageRefused` if it is newer than ours, or another program's."""
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise StorageRefused(
            f"{path} was written by a newer sar-monitor (format {version}; this one reads up to {len(MIGRATIONS)}). "
            "Upgrade, or set storage.path to another folder."
        )
    owner, tables = db.execute(
        "SELECT application_id, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id"
    ).fetchone()
    if tables and owner != APPLICATION_ID:
        raise StorageRefused(f"{path} is another program's database. Set storage.path to another folder.")
    return version


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
