"""What a host does to a running daemon's files and clock."""

import asyncio
import resource
import shutil
import signal
import sqlite3
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from sar_monitor.clock import Clock, at_most
from sar_monitor.config import StorageSettings
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.storage import FILE_NAME, Database, Store, is_in_use
from tests.support.daemons import SAR_PAGES, Served, free_port, process, running, webhook, write_config
from tests.support.receiver import receiving
from tests.support.virtual_time import LoopClock, until

CRITICAL, DATA, YEAR = "SlippageAtRiskCritical", Path("data"), 365 * 86_400
SLOWLY = {"interval": "20s"}


def take_folder_away():
    DATA.rename("away")
    DATA.touch()


def bring_folder_back():
    DATA.unlink()
    Path("away").rename(DATA)


def stored_times():
    with closing(Database.open(DATA, read_only=True)) as database:
        return [sample.time for sample in database.samples(-1e12)]


def memory(handle):
    return handle.daemon.status.step.regimes["main"].memory


async def leave_history(exchange, clock):
    async with running(exchange, clock, **SLOWLY):
        await asyncio.sleep(600)


@pytest.mark.slow
async def test_history_that_is_readable_late_is_learnt(clock):
    async with Exchange(SimMarket.paper(2), clock, push_interval=10) as exchange:
        await leave_history(exchange, clock)
        take_folder_away()
        async with running(exchange, clock, **SLOWLY) as handle:
            await asyncio.sleep(200)
            assert not handle.daemon.status.store.up
            bring_folder_back()
            await asyncio.sleep(100)
            assert handle.daemon.status.store.up
            assert memory(handle) == pytest.approx(900, abs=60)
    assert len(stored_times()) >= 15


@pytest.mark.parametrize("delivered", [True, False])
@pytest.mark.parametrize("recovered", [True, False])
@pytest.mark.slow
async def test_a_saved_page_that_is_readable_late_is_neither_lost_nor_repeated_nor_left_open(
    clock, delivered, recovered
):
    market = SimMarket.paper(2)
    market.set_liquidity(0.03)
    async with Exchange(market, clock, push_interval=10) as exchange, receiving() as receiver:
        settings = SLOWLY | {"alerts": SAR_PAGES, "receivers": [webhook(receiver, rules=[CRITICAL])]}
        receiver.status = 200 if delivered else 503
        async with running(exchange, clock, **settings):
            await until(lambda: receiver.attempts, within=300, every=5)
        receiver.status = 200
        market.set_liquidity(5 if recovered else 0.03)
        take_folder_away()
        async with running(exchange, clock, **settings):
            await asyncio.sleep(150)
            bring_folder_back()
            await asyncio.sleep(60)
            market.set_liquidity(5)
            await asyncio.sleep(600)
    pages = 2 if delivered and not recovered else 1  # a daemon that cannot know of the first must page again
    assert receiver.events == [(CRITICAL, "firing")] * pages + [(CRITICAL, "resolved")]


@pytest.mark.parametrize("error", [-56 * YEAR, 3 * YEAR, -5 * 3_600, 5 * 3_600])
@pytest.mark.slow
async def test_a_clock_that_is_wrong_at_the_start_costs_no_history(clock, error):
    async with Exchange(SimMarket.paper(2), clock, push_interval=10) as exchange:
        began = clock.wall()
        await leave_history(exchange, clock)
        wrong = LoopClock(clock.now() - asyncio.get_running_loop().time() + error)
        async with running(exchange, wrong, **SLOWLY) as handle:
            await asyncio.sleep(200)
            wrong.step = -error
            await asyncio.sleep(100)
            assert memory(handle) == pytest.approx(900, abs=60)
    times = stored_times()
    assert len(times) >= 15
    assert began <= times[0] <= times[-1] <= clock.wall()


@pytest.mark.parametrize("step", [-56 * YEAR, 3 * YEAR, -300, 86_400])
@pytest.mark.slow
async def test_a_clock_that_is_wrong_for_a_while_costs_no_history(clock, step):
    async with Exchange(SimMarket.paper(2), clock, push_interval=10) as exchange:
        own, began = LoopClock(), clock.wall()
        async with running(exchange, own, **SLOWLY) as handle:
            for own.step in (0, step, 0):
                await asyncio.sleep(300)
                assert memory(handle) == pytest.approx(clock.wall() - began, abs=60)
    assert [(time - began) // 300 for time in stored_times()].count(1) == 5
    assert began <= stored_times()[0] <= stored_times()[-1] <= clock.wall()


def replace_database():
    Path("other").mkdir()
    with closing(Database.open(Path("other"))) as backup:
        backup.write(state={"backup": b"2"})
    Path("other", FILE_NAME).replace(DATA / FILE_NAME)


@pytest.mark.parametrize(
    "harm",
    [lambda: shutil.rmtree(DATA), (DATA / FILE_NAME).unlink, (DATA / "lock").unlink, replace_database],
    ids=["folder", "database", "lock", "replaced"],
)
async def test_files_that_go_are_made_again(clock, harm):
    async with Exchange(SimMarket.paper(2), clock, push_interval=10) as exchange:
        async with running(exchange, clock, **SLOWLY) as handle:
            await asyncio.sleep(200)
            harm()
            await asyncio.sleep(100)
            store = handle.daemon.status.store
            assert (store.up, store.errors["corrupt"], is_in_use(DATA)) == (True, 0, True)
            assert stored_times()[-1] > clock.wall() - 80
            assert memory(handle) == pytest.approx(300, abs=60)


async def test_a_backup_that_is_moved_in_is_not_mixed_with_the_old_journal(clock):
    store = Store(StorageSettings(path=DATA), clock)
    await store.open()
    store.save("own", b"1")
    await store.flush()
    replace_database()
    await at_most(25, store.run())
    assert await store.read(Database.state) == {"own": b"1", "backup": b"2"}
    await store.close()


async def test_a_write_does_not_hide_a_failed_read(clock):
    def unreadable(_):
        raise sqlite3.OperationalError("disk I/O error")

    store = Store(StorageSettings(path=DATA), clock)
    await store.open()
    await store.read(unreadable)
    store.save("note", b"")
    await store.flush()
    assert not store.up
    await store.read(Database.state)
    assert store.up
    await store.close()


@pytest.mark.realtime
async def test_a_write_that_hangs_is_down_until_it_returns(monkeypatch):
    monkeypatch.setattr("sar_monitor.storage.store.PATIENCE", 0.5, raising=False)
    store, mount = Store(StorageSettings(path=DATA), Clock()), threading.Event()
    await store.open()
    await until(lambda: store.up)
    monkeypatch.setattr(Database, "write", lambda *_: mount.wait(10))
    store.save("note", b"")
    writing = asyncio.create_task(store.flush())
    await until(lambda: not store.up, within=5)
    mount.set()
    await writing
    assert store.up
    await store.close()


DEAD_MOUNT = """
import os, sqlite3, threading
from sar_monitor.cli import main
def dead(real):
    return lambda path, *a, **k: threading.Event().wait() if "dead-mount" in str(path) else real(path, *a, **k)
os.stat, os.mkdir, os.open, sqlite3.connect = map(dead, (os.stat, os.mkdir, os.open, sqlite3.connect))
main()
"""

# The reload stays inside a compiled library that calls back into Python, as it does with a long file.
LONG_RELOAD = """
import pathlib, time, typing, pydantic
from sar_monitor.cli import main, run
slow = pydantic.TypeAdapter(list[typing.Annotated[int, pydantic.AfterValidator(lambda _: time.sleep(0.001))]])
run._reread = lambda _: (pathlib.Path("reading").touch(), slow.validate_python([0] * 100_000))
main()
"""


@pytest.mark.slow
@pytest.mark.realtime
@pytest.mark.parametrize("script", [DEAD_MOUNT, LONG_RELOAD], ids=["a dead mount", "a long reload"])
async def test_it_watches_while_a_call_hangs_and_sigterm_ends_it_with_0(tmp_path, script):
    served, listen = Served(), f"127.0.0.1:{free_port()}"
    served.url = f"http://{listen}"
    async with Exchange(SimMarket.paper(2), Clock(), push_interval=0.2) as exchange:
        storage = {"path": "dead-mount", "record": True}
        config = write_config(tmp_path, exchange, http={"listen": listen}, interval="200ms", storage=storage)
        command = sys.executable, "-c", script, "run", "--config", config
        async with process(*command, cwd=tmp_path, stderr=asyncio.subprocess.PIPE) as child:
            await served.ready()
            if script is DEAD_MOUNT:
                assert (await served.metrics())("sar_storage_up") == 0
            else:
                child.send_signal(signal.SIGHUP)
                await until((tmp_path / "reading").exists)
            child.terminate()
            log = (await child.communicate())[1].decode()
    assert child.returncode == 0, log
    assert '"stopped"' in log.splitlines()[-1]
    assert script is LONG_RELOAD or "the disk has not answered" in log


@pytest.mark.slow
async def test_history_on_a_full_disk_is_learnt_and_storage_is_up_once_there_is_room(clock):
    async with Exchange(SimMarket.paper(2), clock, push_interval=10) as exchange:
        await leave_history(exchange, clock)
        room = resource.getrlimit(resource.RLIMIT_FSIZE)
        with capture_logs():  # which would otherwise go to a file
            resource.setrlimit(resource.RLIMIT_FSIZE, (0, room[1]))
            try:
                async with running(exchange, clock, **SLOWLY) as handle:
                    await asyncio.sleep(100)
                    while_full = handle.daemon.status.store.up, memory(handle)
                    resource.setrlimit(resource.RLIMIT_FSIZE, room)
                    await asyncio.sleep(100)
                    with_room = handle.daemon.status.store.up, memory(handle)
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, room)
    assert while_full == (False, pytest.approx(700, abs=60))
    assert with_room == (True, pytest.approx(800, abs=60))


async def test_a_read_with_no_descriptor_to_spare_is_tried_again(clock):
    store, limits = Store(StorageSettings(path=DATA), clock), resource.getrlimit(resource.RLIMIT_NOFILE)
    await store.open()
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
    try:
        found = await store.read(Database.state)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert (found, store.up) == (None, False)
    await at_most(15, store.run())
    assert store.up
    await store.close()
