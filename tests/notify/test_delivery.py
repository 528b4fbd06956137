import asyncio
from itertools import pairwise

import pytest
from aiohttp import web
from structlog.testing import capture_logs

from tests.notify.rig import configure, dispatching, hook, news
from tests.support.daemons import free_port
from tests.support.receiver import Scripted, receiving
from tests.support.virtual_time import until


async def test_failures_are_retried_with_back_off_in_order_and_under_one_id(clock):
    flaky = Scripted(*(web.Response(status=status) for status in (500, 502, 503, 408, 429, 500, 500)))
    async with receiving(flaky), dispatching(clock, hook(flaky)) as dispatcher:
        dispatcher.submit([news("A"), news(resolved="A")])
        await until(lambda: len(flaky.payloads) == 2, within=120)
    waits = [later - earlier for earlier, later in pairwise(flaky.times[:8])]
    assert [status for _, status in flaky.events] == ["firing", "resolved"]
    assert waits[0] <= 1 < 15 <= waits[-1] <= 30
    assert len(set(flaky.ids[:8])) == 1 != len(set(flaky.ids))


@pytest.mark.parametrize(
    "reply",
    [
        {"headers": {"Retry-After": "120"}},
        {"headers": {"Retry-After": "Mon, 21 Sep 2026 14:15:20 GMT"}},
        {"text": '{"retry_after": 120.0, "global": false}'},
        {"text": '{"ok": false, "parameters": {"retry_after": 120}}'},
    ],
)
async def test_the_wait_that_a_429_asks_for_is_honoured(clock, reply):
    busy = Scripted(web.Response(status=429, **reply))
    async with receiving(busy), dispatching(clock, hook(busy)) as dispatcher:
        dispatcher.submit([news("A")])
        await until(lambda: busy.payloads, within=200, every=1)
    assert busy.times[1] - busy.times[0] == pytest.approx(120, abs=1)


@pytest.mark.parametrize("status", [400, 404, 301])
async def test_a_permanent_refusal_is_logged_and_counted_and_blocks_nothing(clock, status):
    refusing = Scripted(web.Response(status=status, headers={"Location": "/elsewhere"}))
    with capture_logs() as lines:
        async with receiving(refusing), dispatching(clock, hook(refusing)) as dispatcher:
            dispatcher.submit([news("A"), news("B", rule="MonitorBlind")])
            await until(lambda: dispatcher.attempts["r0", "sent"])
    assert (refusing.events, dispatcher.attempts["r0", "refused"]) == ([("MonitorBlind", "firing")], 1)
    assert lines[0]["error"] == f"HTTP {status}"


async def test_a_hanging_or_unreachable_receiver_delays_no_other_and_its_url_is_never_logged(clock):
    gone = {"type": "slack", "url": f"http://127.0.0.1:{free_port()}/hunter2"}
    with capture_logs() as lines:
        async with receiving(Scripted("hang")) as slow, receiving() as quick:
            async with dispatching(clock, hook(slow), gone, hook(quick)) as dispatcher:
                dispatcher.submit([news("A")])
                await until(lambda: quick.payloads, within=0.2)
                await until(lambda: slow.payloads, within=20)
    assert {line["receiver"] for line in lines} == {"r0", "r1"}
    assert "hunter2" not in str(lines)


async def test_receivers_filter_by_severity_and_rule(clock):
    async with receiving() as loud, receiving() as blind:
        async with dispatching(clock, hook(loud, severities=["critical"]), hook(blind, rules=["MonitorBlind"])) as d:
            d.submit([news("A"), news("A", rule="DepthCollapse", severity="critical"), news("A", rule="MonitorBlind")])
            await d.drain()
    assert (loud.events, blind.events) == ([("DepthCollapse", "firing")], [("MonitorBlind", "firing")])


async def test_a_new_receiver_hears_what_is_already_firing(clock):
    async with receiving() as late, dispatching(clock, hook(late), standing=lambda: [news("A", reason="repeat")]):
        assert await until(lambda: late.events) == [("FewProviders", "firing")]


async def test_a_reload_squares_what_a_receiver_has_heard_with_what_it_now_wants(clock):
    async def after(**settings):
        before = len(receiver.events)
        configure(dispatcher, hook(receiver, **settings))
        await asyncio.sleep(5)
        return [status for _, status in receiver.events[before:]]

    async with receiving(Scripted(web.Response(status=403))) as receiver:
        async with dispatching(clock, hook(receiver), standing=lambda: [news("A", reason="repeat")]) as dispatcher:
            await until(lambda: dispatcher.attempts["r0", "refused"])
            assert await after() == ["firing"]
            assert await after() == []
            assert await after(headers={"X-Key": "new"}) == ["firing"]
            assert await after(severities=["critical"]) == ["resolved"]
            assert await after(severities=["info"]) == []
            assert await after() == ["firing"]


async def test_a_message_that_cannot_be_built_is_refused_and_blocks_nothing(clock):
    async with receiving() as receiver, dispatching(clock, hook(receiver)) as dispatcher:
        dispatcher.submit([news(["\ud800"]), news("A", rule="MonitorBlind")])
        assert await until(lambda: receiver.events) == [("MonitorBlind", "firing")]
        assert dispatcher.attempts["r0", "refused"] == 1


async def test_every_alertmanager_instance_is_refreshed_each_minute(clock):
    firing = []
    async with receiving() as one, receiving() as two:
        receiver = {"type": "alertmanager", "url": [one.url, two.url]}
        async with dispatching(clock, receiver, standing=lambda: firing) as dispatcher:
            await asyncio.sleep(1)
            dispatcher.submit([news("A")])
            firing.append(news("A", reason="repeat"))
            await asyncio.sleep(190)
    assert one.payloads == two.payloads
    assert [alert["endsAt"][:16] for (alert,) in one.payloads] == [f"2026-09-22T14:{m}" for m in (13, 14, 15, 16)]


async def test_the_heartbeat_stops_while_blind_and_notices_an_unknown_check(clock):
    sighted = [True]
    async with receiving(Scripted(web.Response(text="OK (not found)"))) as check:
        async with dispatching(
            clock, {"type": "heartbeat", "url": check.url}, sighted=lambda: sighted[0]
        ) as dispatcher:
            await asyncio.sleep(150)
            sighted[0] = False
            await asyncio.sleep(600)
            assert (dispatcher.attempts["r0", "refused"], dispatcher.attempts["r0", "sent"]) == (1, 2)
            sighted[0] = True
            await until(lambda: len(check.times) == 4, within=2)
