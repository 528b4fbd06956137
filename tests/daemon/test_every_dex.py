"""`dexes: all`."""

import asyncio
import json

import pytest

from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import SAR_PAGES, running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until

ALL = {"dexes": "all"}


def market():
    market = SimMarket.paper(6, hip3={"xyz": 3})
    market.universes |= {"dead": ["dead:OLD"], "unborn": []}
    return market


async def watched(daemon):
    return json.loads((await daemon.get("/api/v1/status"))[1])["dexes"]


@pytest.mark.slow
async def test_live_dexes_are_followed_as_they_come_and_dead_ones_are_not(clock):
    async with Exchange(market(), clock) as exchange, receiving() as hook:
        async with running(exchange, clock, exchange=ALL, receivers=[webhook(hook)]) as daemon:
            await daemon.ready()
            assert await watched(daemon) == ["main", "xyz"]
            exchange.market.list_token("new:A")
            await until(lambda: daemon.answers("/api/v1/tokens/new:A"), within=30, every=1)
            exchange.market.list_token("dead:BACK")
            await until(lambda: daemon.answers("/api/v1/tokens/dead:BACK"), within=620, every=5)
            await asyncio.sleep(10)
            assert {name: dex.priced for name, dex in daemon.daemon.status.report.dexes.items()} == {
                "main": 6,
                "xyz": 3,
                "new": 1,
                "dead": 1,
            }
            ages = {name: dex.listing.age for name, dex in daemon.daemon.status.report.dexes.items()}
            assert {name for name, age in ages.items() if age < 700} == {"new", "dead"}
    assert (hook.events, exchange.violations) == ([], [])


@pytest.mark.slow
async def test_a_live_dex_whose_list_cannot_be_read_is_blind_and_not_absent(clock):
    async with Exchange(market(), clock) as exchange, receiving() as hook:
        exchange.faults.failing_dexes = {"xyz", "dead"}
        async with running(exchange, clock, exchange=ALL, receivers=[webhook(hook)]):
            await asyncio.sleep(200)
    assert [payload["groupLabels"] for payload in hook.payloads] == [{"alertname": "MonitorBlind", "dex": "xyz"}]


@pytest.mark.slow
async def test_a_restart_in_an_outage_does_not_resolve_the_alerts_of_a_dex_not_yet_found(clock):
    async with Exchange(market(), clock) as exchange, receiving() as hook:
        receivers = [webhook(hook, rules=["SlippageAtRiskCritical"])]
        settings = {"exchange": ALL, "alerts": SAR_PAGES, "receivers": receivers}
        exchange.market.set_liquidity(0.02, [name for name in exchange.market.tokens if name.startswith("xyz")])
        async with running(exchange, clock, **settings):
            await until(lambda: hook.events, within=90)
        exchange.faults.down = True
        async with running(exchange, clock, **settings):
            await asyncio.sleep(600)
    assert hook.events == [("SlippageAtRiskCritical", "firing")]
