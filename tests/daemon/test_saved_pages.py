"""The released version's database holds a critical page that was never delivered."""

import asyncio
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from sar_monitor.config import Settings
from sar_monitor.daemon import Daemon
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.storage import FILE_NAME
from tests.notify.test_incidents import pager
from tests.storage.test_formats import FORMATS
from tests.support.daemons import running, settings_for
from tests.support.receiver import receiving
from tests.support.services import PagerDuty
from tests.support.virtual_time import until

KEY = "sar-monitor/SlippageAtRiskCritical/main"


@pytest.fixture(autouse=True)
def database(isolated):
    Path("data").mkdir()
    with closing(sqlite3.connect(f"data/{FILE_NAME}")) as db:
        db.executescript((FORMATS / "database-1.sql").read_text())


def actions(server):
    return [event["event_action"] for event in server.payloads if event["dedup_key"].startswith(KEY)]


async def test_its_incident_opens_and_resolves_under_the_released_key(clock):
    async with Exchange(SimMarket.paper(1), clock) as exchange, receiving(PagerDuty()) as server:
        async with running(exchange, clock, receivers=[pager(server, name="hook")]):
            await until(lambda: "resolve" in actions(server), within=3_600, every=5)
    assert actions(server)[0] == "trigger"
    assert {event["dedup_key"] for event in server.payloads if event["dedup_key"].startswith(KEY)} == {KEY}


async def test_a_stop_while_the_history_is_being_read_does_not_lose_it(clock):
    async with Exchange(SimMarket.paper(1), clock) as exchange, receiving(PagerDuty()) as server:
        exchange.faults.down, server.status = True, 503
        receivers = [pager(server, name="hook")]
        daemon = Daemon(Settings.model_validate(settings_for(exchange, receivers=receivers)), clock)
        daemon._history._recall = lambda *_, **__: asyncio.sleep(60)
        starting = asyncio.create_task(daemon.run())
        await asyncio.sleep(1)
        starting.cancel()
        await asyncio.wait([starting])
        server.status, server.payloads = 200, []  # it has accepted none so far
        async with running(exchange, clock, receivers=receivers):
            assert (await until(lambda: actions(server)))[0] == "trigger"
