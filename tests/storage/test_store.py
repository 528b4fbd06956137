import asyncio
import math
import os
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from sar_monitor.config import StorageSettings
from sar_monitor.regime import reduced
from sar_monitor.storage import Database, StorageRefused, Store
from sar_monitor.storage.database import FILE_NAME
from tests.alerts.watch import Watch
from tests.support.markets import token, without
from tests.support.virtual_time import until


@pytest.fixture(scope="module")
def sample():
    watch = Watch(risk={"horizon": None, "min_coverage": 0.5})
    watch.see([token("A"), token("xyz:'B\"", bids=[]), without(token("C"))])
    return watch.history[0]


@pytest.fixture
async def store(clock, tmp_path):
    store = Store(StorageSettings(path=tmp_path, retention="1d"), clock)
    yield store
    await store.close()


def times(database):
    return [sample.time for sample in database.samples()]


async def test_a_sample_comes_back_with_its_unknowns_and_infinities(store, sample):
    await store.open()
    store.add(sample)
    await store.flush()
    (found,) = await store.read(lambda database: list(database.samples()))
    assert replace(found, columns={}) == replace(sample, columns={})
    assert found.figure("bid.raw.sar") == math.inf
    for name, column in sample.columns.items():
        assert found.columns[name] == pytest.approx(column, rel=2e-5, nan_ok=True)


async def test_history_older_than_the_retention_goes(store, sample):
    await store.open()
    for hour in range(30):
        store.add(replace(sample, time=3_600.0 * hour))
        await store.flush()
    assert await store.read(times) == [3_600.0 * hour for hour in range(5, 30)]


@pytest.mark.slow
def test_30_days_of_200_tokens_fit_in_a_little_over_1_gb(tmp_path, sample):
    """Every value is random, which compresses worse than real ones do."""
    rng, tokens = np.random.default_rng(0), tuple(f"TOKEN{i}" for i in range(200))
    with closing(Database.open(tmp_path)) as database:
        samples = [
            replace(
                sample,
                time=60.0 * minute,
                tokens=tokens,
                figures={name: rng.random() for name in sample.figures},
                columns={name: rng.lognormal(0, 1, 200) for name in sample.columns},
            )
            for minute in range(720)
        ]
        database.write(samples, extremes=map(reduced, samples))
    assert 60 * (tmp_path / FILE_NAME).stat().st_size < 1.2e9


async def test_a_database_in_use_is_refused(store, clock, tmp_path):
    await store.open()
    with pytest.raises(StorageRefused, match="in use by another sar-monitor"):
        await Store(StorageSettings(path=tmp_path), clock).open()


@pytest.mark.parametrize(
    ("script", "message"),
    [("PRAGMA user_version = 99", "newer sar-monitor"), ("CREATE TABLE t (x)", "another program")],
)
async def test_a_newer_or_foreign_database_is_refused_and_left_alone(store, tmp_path, script, message):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.executescript(script)
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(StorageRefused, match=message):
        await store.open()
    await store.flush()
    assert (tmp_path / FILE_NAME).read_bytes() == before


async def test_state_is_not_lost_to_a_lock_that_another_program_holds_at_the_start(store, tmp_path):
    with closing(Database.open(tmp_path)) as database:
        database.write(state={"note": b"kept"})
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        opening = asyncio.create_task(store.open())
        await until(lambda: store.errors["read"], every=0)
    assert await opening == {"note": b"kept"}


async def test_a_corrupt_database_is_kept_and_a_new_one_started(store, tmp_path, sample):
    junk = os.urandom(9_000)
    (tmp_path / FILE_NAME).write_bytes(junk)
    assert await store.open() == {}
    store.add(sample)
    await store.flush()
    assert (store.up, store.errors["corrupt"], await store.read(times)) == (True, 1, [sample.time])
    assert [path.read_bytes() for path in tmp_path.glob("*.corrupt-*")] == [junk]


async def test_a_damaged_row_counts_as_corruption(store, tmp_path, sample):
    await store.open()
    store.add(sample)
    await store.flush()
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db, db:
        db.execute("UPDATE token_samples SET data = x'00'")
    assert (await store.read(times), store.errors["corrupt"]) == (None, 1)


async def test_what_could_not_be_written_is_written_once_the_disk_is_back(clock, tmp_path, sample):
    (blocked := tmp_path / "blocked").touch()
    store = Store(StorageSettings(path=blocked / "data"), clock)
    await store.open()
    store.add(sample)
    store.save("note", b"kept")
    await store.flush()
    assert not store.up

    await asyncio.to_thread(blocked.unlink)
    await store.flush()
    assert store.up
    assert await store.read(lambda database: (times(database), database.state())) == ([sample.time], {"note": b"kept"})
    await store.close()
