"""A watched dex whose tokens are all listed, but have no open interest."""

import asyncio
import json
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from structlog.testing import capture_logs

from sar_monitor.simulator import Exchange, SimMarket
from tests.support.daemons import running, webhook
from tests.support.receiver import receiving
from tests.support.virtual_time import until

REASON = "none of its tokens has open interest"
alone_or_not = pytest.mark.parametrize("dexes", [["xyz"], ["main", "xyz"]], ids=["alone", "beside main"])


@asynccontextmanager
async def watching(clock, dexes):
    """The daemon, on an exchange where xyz has no open interest until `wake()`."""
    market = SimMarket.paper(4, hip3={"xyz": 3})
    usual = {token: token.open_interest for token in market.tokens.values() if token.dex == "xyz"}
    for token in usual:
        token.open_interest = 0.0

    def wake():
        for token, coins in usual.items():
            token.open_interest = coins

    async with Exchange(market, clock) as exchange, receiving() as pager, receiving() as switch:
        receivers = [
            webhook(pager, rules=["MonitorBlind"]),
            {"name": "switch", "type": "heartbeat", "url": switch.url, "every": "10s"},
        ]
        async with running(exchange, clock, exchange={"dexes": dexes}, receivers=receivers) as daemon:
            await daemon.ready()
            yield SimpleNamespace(daemon=daemon, faults=exchange.faults, pager=pager, switch=switch, wake=wake)


async def shown(daemon):
    _, text = await daemon.get("/api/v1/snapshot")
    return json.loads(text)["dexes"]["xyz"]


@pytest.mark.slow
@alone_or_not
async def test_it_is_idle_until_open_interest_appears(clock, dexes):
    with capture_logs() as lines:
        async with watching(clock, dexes) as rig:
            await asyncio.sleep(300)
            assert rig.switch.attempts >= 29
            assert (await shown(rig.daemon))["idle_reason"] == REASON

            rig.wake()
            await asyncio.sleep(120)
            dex = await shown(rig.daemon)
            assert (dex["idle_reason"], dex["priced"]) == (None, 3)
            assert dex["sides"]["bid"]["raw"]["sar"] > 0
            assert rig.switch.attempts >= 40
            assert rig.pager.events == []

    said = [(line["dex"], line["reason"]) for line in lines if line["event"] == "nothing on this dex is watched"]
    assert said == [("xyz", REASON)]


@alone_or_not
async def test_losing_its_open_interest_figures_is_an_outage_and_not_idleness(clock, dexes):
    async with watching(clock, dexes) as rig:
        rig.faults.silent_contexts, rig.faults.failing_dexes = True, {"xyz"}
        await until(lambda: rig.pager.events, within=180)
        (alert,) = rig.pager.payloads[0]["alerts"]
        assert (alert["status"], alert["labels"]["dex"]) == ("firing", "xyz")
        assert "out of date" in alert["annotations"]["summary"]
        assert (await shown(rig.daemon))["idle_reason"] is None

        beats = rig.switch.attempts
        await asyncio.sleep(60)
        assert rig.switch.attempts == beats

        rig.faults.silent_contexts, rig.faults.failing_dexes = False, set()
        await until(lambda: ("MonitorBlind", "resolved") in rig.pager.events, within=180)
        await until(lambda: rig.switch.attempts > beats, within=20)


async def test_a_list_with_nothing_to_watch_goes_stale_too(clock):
    market = SimMarket.paper(4, hip3={"xyz": 3})
    settings = {"dexes": ["main", "xyz"], "exclude": [name for name in market.tokens if name.startswith("xyz:")]}
    async with Exchange(market, clock) as exchange, receiving() as pager:
        receivers = [webhook(pager, rules=["MonitorBlind"])]
        async with running(exchange, clock, exchange=settings, receivers=receivers) as daemon:
            exchange.faults.silent_contexts = True  # REST alone keeps the list fresh
            await asyncio.sleep(150)
            assert "left out" in (await shown(daemon))["idle_reason"]
            assert pager.events == []

            exchange.faults.failing_dexes = {"xyz"}
            await until(lambda: pager.events, within=180)
            (alert,) = pager.payloads[0]["alerts"]
            assert (alert["status"], alert["labels"]["dex"]) == ("firing", "xyz")
            assert (await shown(daemon))["idle_reason"] is None

            exchange.faults.failing_dexes = set()
            await until(lambda: ("MonitorBlind", "resolved") in pager.events, within=180)
