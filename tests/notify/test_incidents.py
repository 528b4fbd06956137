"""PagerDuty is quiet about a key that is open, so what counts is which keys are opened and closed."""

import asyncio

import msgspec
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st

from sar_monitor.notify import incidents
from tests.notify.rig import dispatching, news, usual
from tests.support.receiver import Scripted, receiving
from tests.support.services import PagerDuty

KEY = "sar-monitor/FewProviders/main"


def pager(server, **more):
    return {"type": "pagerduty", "url": server.url, "routing_key": "k" * 32, **more}


def changes(server, rule="FewProviders"):
    """The incidents that were opened (+) and closed (-), with KEY left out."""
    opened, seen = set(), []
    for event in server.payloads:
        key = event["dedup_key"].removeprefix(KEY.replace("FewProviders", rule))
        if (event["event_action"] == "trigger") != (key in opened):
            seen.append(("-" if key in opened else "+") + key)
            opened ^= {key}
    return seen


async def tell(dispatcher, *notifications):
    for notification in notifications:
        dispatcher.submit([notification])
        await dispatcher.drain()


async def test_tokens_that_are_news_open_one_incident_which_ends_when_they_do(clock):
    async with receiving(PagerDuty()) as server, dispatching(clock, pager(server)) as dispatcher:
        await tell(dispatcher, news("AB", reason="first"), news("ABCD"), news("ABCD", reason="repeat"))
        await tell(dispatcher, news("BD", "AC"))
        assert changes(server) == ["+", "+/C"]
        await tell(dispatcher, news("BCD"), news("CD", "B"), news(resolved="CD"))
    assert changes(server) == ["+", "+/C", "+/C/2", "-", "-/C/2", "-/C"]
    second = server.payloads[1]["payload"]
    assert second["summary"].startswith("C: ")
    assert "A: " not in str(second)


async def test_a_restart_keeps_the_keys_and_sends_the_incident_that_was_in_flight(clock):
    async with receiving(Scripted(None, "hang")) as server:
        async with dispatching(clock, pager(server)) as dispatcher:
            await tell(dispatcher, news("A", reason="first"))
            dispatcher.submit([news("AB")])
            await asyncio.sleep(2)
        async with dispatching(clock, pager(server), saved=msgspec.json.encode(dispatcher.outboxes)) as dispatcher:
            await dispatcher.drain()
            await tell(dispatcher, news("A", "B"), news(resolved="A"))
    assert changes(server) == ["+", "+/B", "-/B", "-"]


class ReleasedOutbox(msgspec.Struct):
    waiting: list
    open: set[tuple[str, str, str]]
    settings: str


async def test_an_incident_that_the_released_version_opened_keeps_its_key_and_its_tokens(clock):
    async with receiving(PagerDuty()) as server:
        async with dispatching(clock, pager(server)) as dispatcher:
            await tell(dispatcher, news("AB", reason="first"))
        released = msgspec.json.decode(msgspec.json.encode(dispatcher.outboxes), type=dict[str, ReleasedOutbox])
        restored = {"saved": msgspec.json.encode(released), "standing": lambda: [news("AB", reason="repeat")]}
        async with dispatching(clock, pager(server), **restored) as dispatcher:
            await tell(dispatcher, news("ABC"), news("BC", "A"))
            assert changes(server) == ["+", "+/C"]
            await tell(dispatcher, news("C", "B"))
    assert changes(server) == ["+", "+/C", "-"]


def test_a_token_that_the_released_version_had_yet_to_announce_is_news():
    waiting = news("AB")
    waiting.alerts[1].starts_at += 60
    parts = incidents.divide(incidents.inherit([news("AB", reason="repeat")], [waiting]), waiting)
    assert {key: [alert.token for alert in part.firing] for key, part in parts.items()} == {
        KEY: ["A"],
        f"{KEY}/B": ["B"],
    }


async def test_usual_and_loud_incidents_never_resolve_each_other(clock):
    async with receiving(PagerDuty()) as server:
        async with dispatching(clock, pager(server, severities=["info", "warning"])) as dispatcher:
            await tell(dispatcher, usual("A"), news("B"), usual(resolved="A"), usual("C"), news(resolved="B"))
    assert changes(server) == ["+/usual", "+", "-/usual", "+/usual", "-"]


async def test_a_refused_resolution_neither_silences_the_next_severity_nor_closes_it(clock):
    async with receiving(Scripted(None, web.Response(status=404))) as server:
        async with dispatching(clock, pager(server)) as dispatcher:
            dispatcher.submit([news([""]), news(resolved=[""]), news([""], severity="critical")])
            await asyncio.sleep(60)
    assert changes(server) == ["+", "+/critical", "-"]


@given(st.lists(st.frozensets(st.sampled_from("ABCD")), max_size=20))
def test_news_opens_exactly_one_incident_and_each_firing_token_is_in_exactly_one(states):
    known, opened, before = {}, {}, frozenset()
    for state in states:
        keys_before = set(opened)
        for key, part in incidents.divide(known, news(sorted(state), sorted(before - state))).items():
            opened[key] = [alert.token for alert in part.firing]
            incidents.accepted(known, key)
        opened = {key: tokens for key, tokens in opened.items() if tokens}
        assert len(opened.keys() - keys_before) == bool(state - before)
        assert sorted(token for tokens in opened.values() for token in tokens) == sorted(state)
        before = state
