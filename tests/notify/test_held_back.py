"""Refused notifications that must not be offered again yet: silenced ones, and those that an endpoint calls gone."""

import asyncio

import pytest
from structlog.testing import capture_logs

from sar_monitor.clock import rfc3339
from sar_monitor.simulator import Exchange, SimMarket
from tests.notify.rig import configure, dispatching, hook, news
from tests.support.daemons import running
from tests.support.receiver import Receiver, receiving
from tests.support.virtual_time import until

RULE = "SlippageAtRiskCritical"


def paging(server, kind, silence):
    """Settings under which one rule fires at once, and a silence starts at 60 s."""
    return {
        "alerts": {"for": "0s", "keep_firing_for": "0s", "rules": {RULE: {"threshold": "20%"}}, "silences": [silence]},
        "receivers": [{"name": "pager", "type": kind, "url": server.url, "rules": [RULE]}],
    }


async def play_silence(clock, kind, *, status=403, recovers=False, **narrowed):
    """The receiver works again within the silence. Gives what it has accepted by the end of that, and after."""
    market, start = SimMarket.paper(2), clock.wall()
    market.set_liquidity(0.001)
    silence = {"from": rfc3339(start + 60), "until": rfc3339(start + 240), "reason": "known", **narrowed}
    async with Exchange(market, clock) as exchange, receiving(Receiver(status=status)) as server:
        async with running(exchange, clock, **paging(server, kind, silence)):
            await asyncio.sleep(start + 70 - clock.wall())
            assert server.attempts
            server.status, before = 200, len(server.payloads)
            if recovers:
                market.set_liquidity(1)
            await asyncio.sleep(165)
            within = server.payloads[before:]
            await asyncio.sleep(30)
    return within, server.payloads[before + len(within) :]


@pytest.mark.parametrize("kind", ["webhook", "alertmanager"])
async def test_a_refused_page_waits_for_the_end_of_a_silence(clock, kind):
    within, after = await play_silence(clock, kind)
    assert within == []
    assert RULE in str(after[0])


async def test_a_refused_page_that_clears_within_the_silence_wakes_nobody(clock):
    within, after = await play_silence(clock, "webhook", recovers=True)
    assert [payload["status"] for payload in within + after] == ["resolved"]


@pytest.mark.parametrize("ending", [news(resolved="AB"), news("A", "B")], ids=["whole", "part"])
async def test_a_silence_does_not_hold_back_a_refused_resolution(clock, ending):
    async with receiving() as server, dispatching(clock, hook(server), silenced=lambda *_: True) as dispatcher:
        dispatcher.submit([news("AB", reason="first")])
        await dispatcher.drain()
        server.status = 403
        dispatcher.submit([ending])
        await until(lambda: dispatcher.failing["r0"])
        server.status = 200
        await until(lambda: len(server.payloads) == 2)
    assert server.payloads[1]["alerts"][-1]["status"] == "resolved"


async def test_a_silence_of_another_rule_holds_nothing_back(clock):
    within, _ = await play_silence(clock, "webhook", rules=["MonitorBlind"])
    assert [payload["status"] for payload in within] == ["firing"]


@pytest.mark.slow
async def test_alertmanager_is_still_reminded_of_a_silenced_alert_that_it_accepted(clock):
    within, _ = await play_silence(clock, "alertmanager", status=200)
    assert len(within) >= 2


async def test_a_410_is_not_offered_again_until_a_reload_and_the_log_says_so(clock):
    with capture_logs() as lines:
        async with receiving(Receiver(status=410)) as server, dispatching(clock, hook(server)) as dispatcher:
            dispatcher.submit([news("A")])
            await asyncio.sleep(7_200)
            assert (server.attempts, dispatcher.failing) == (1, {"r0": True})
            server.status = 200
            configure(dispatcher, hook(server))
            assert await until(lambda: server.events, within=1) == [("FewProviders", "firing")]
    assert (lines[0]["log_level"], lines[0]["error"]) == ("error", "HTTP 410")
    assert "reload" in lines[0]["fix"]


async def test_a_410_does_not_turn_the_receiver_off_for_later_pages(clock):
    async with receiving(Receiver(status=410)) as server, dispatching(clock, hook(server)) as dispatcher:
        dispatcher.submit([news("A")])
        await until(lambda: dispatcher.failing["r0"])
        server.status = 200
        dispatcher.submit([news("B", rule="DominantProvider")])
        assert await until(lambda: server.events) == [("DominantProvider", "firing")]
