"""Each released format's daemon was stopped in mid-crisis, with its pages delivered. This one takes over its data."""

import asyncio
import json
import sqlite3
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import pytest

from sar_monitor.config import Settings
from sar_monitor.simulator import Exchange, SimMarket
from sar_monitor.storage import FILE_NAME
from tests.notify.test_incidents import pager
from tests.storage.test_formats import FORMATS
from tests.support.daemons import InProcess, running
from tests.support.receiver import receiving
from tests.support.services import PagerDuty
from tests.support.virtual_time import LoopClock, until

CALM, CRISIS = 0.4, 0.1  # the market's liquidity in the files
NAMED = ["DepthCollapse", "SlippageAtRiskCritical"]


def fill_minutes(db):
    """The files keep one sample in 15, to be small. Each stands for the minutes that follow it."""
    kept = db.execute("SELECT id FROM samples ORDER BY id").fetchall()
    for (first,), (following,) in pairwise(kept):
        for copy in range(first + 1, following):
            sample = "SELECT ?1, dex, time + 60 * (?1 - ?2), method, figures FROM samples WHERE id = ?2"
            tokens = "SELECT ?1, layout, data FROM token_samples WHERE sample = ?2"
            db.execute(f"INSERT INTO samples {sample}", [copy, first])
            db.execute(f"INSERT INTO token_samples {tokens}", [copy, first])


def restore(version, receivers):
    """Gives the time of the last sample. The saved receivers are moved to this test's ports."""
    Path("data").mkdir()
    with closing(sqlite3.connect(f"data/{FILE_NAME}")) as db, db:
        db.executescript((FORMATS / f"crisis-{version}.sql").read_text())
        fill_minutes(db)
        paging = json.loads(db.execute("SELECT value FROM state WHERE name = 'paging'").fetchone()[0])
        for receiver in Settings(receivers=receivers).receivers:
            paging["outboxes"][receiver.name]["settings"] = receiver.fingerprint
        db.execute("UPDATE state SET value = ? WHERE name = 'paging'", [json.dumps(paging).encode()])
        return db.execute("SELECT max(time) FROM samples").fetchone()[0]


def rules(server, action):
    return [event["dedup_key"].split("/")[1] for event in server.payloads if event["event_action"] == action]


class Watched(InProcess):
    def __init__(self):
        self.capacities = []  # at each evaluation that has books

    def evaluated(self, report):
        if report.has_headline:
            self.capacities.append(self.daemon.status.step.regimes["main"].capacity)


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
async def test_an_upgrade_neither_pages_nor_resolves_and_a_further_halving_pages(version):
    market = SimMarket.paper(1)
    market.set_liquidity(CRISIS)
    async with receiving(PagerDuty()) as everything, receiving(PagerDuty()) as named:
        receivers = [pager(everything, name="pager"), pager(named, name="named", rules=NAMED)]
        clock = LoopClock(restore(version, receivers) + 90)
        async with (
            Exchange(market, clock, push_interval=25) as exchange,
            running(exchange, clock, Watched(), interval="30s", receivers=receivers) as daemon,
        ):
            await until(lambda: daemon.capacities)
            assert daemon.capacities[0].value == pytest.approx(CRISIS / CALM, rel=0.1)

            await asyncio.sleep(4_000)  # past the hour for which any page from before is kept loud
            metrics = await daemon.metrics()
            for rule in ("CapacityCritical", *NAMED):
                assert metrics("sar_alerts_firing", alertname=rule, severity="critical") == 1
            assert (everything.payloads, named.payloads) == ([], [])

            market.set_liquidity(0.4 * CRISIS)
            await until(lambda: everything.payloads, within=150, every=5)
            await asyncio.sleep(120)
            (page,) = everything.payloads
            assert page["dedup_key"] == "sar-monitor/CapacityCritical/main/halvings-1"
            assert (page["event_action"], page["payload"]["severity"]) == ("trigger", "critical")

            market.set_liquidity(CALM)
            await asyncio.sleep(900)
            assert sorted(rules(named, "resolve")) == NAMED
            assert set(rules(everything, "resolve")) >= {"CapacityCritical", "SlippageJump", *NAMED}

            everything.payloads, named.payloads = [], []
            market.set_liquidity(CRISIS)
            await asyncio.sleep(420)
            assert sorted(rules(named, "trigger")) == NAMED
            assert rules(everything, "trigger") == ["CapacityCritical"]
