"""Alerts that end without clearing, and those that go on under other labels."""

import asyncio

import pytest
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from sar_monitor.alerts import Alert, Notification
from sar_monitor.notify import Outbox
from sar_monitor.notify.message import compose
from tests.notify.rig import dispatching, hook, news
from tests.notify.test_covers import COVER
from tests.notify.test_incidents import changes, pager, tell
from tests.support.receiver import Scripted, receiving
from tests.support.services import PagerDuty
from tests.support.virtual_time import EPOCH, until


def ended(notification, ending):
    alerts = [replace(alert, ends_at=EPOCH + 1, ending=ending) for alert in notification.alerts]
    return replace(notification, reason="resolved", alerts=alerts)


def halved(times):
    labels = {"halvings": str(times)} if times else {}
    return replace(news([""], reason="first", rule="CapacityCritical", severity="critical"), extra_labels=labels)


def halving(times):
    return [ended(halved(times - 1), "louder"), halved(times)]


def severe(*alerts):
    return replace(news(*alerts, severity="critical"), severe=True)


def slack(server, **more):
    return {"type": "slack", "url": server.url, **more}


def headings(server):
    return [payload["blocks"][0]["text"]["text"].partition(":")[0] for payload in server.payloads]


async def tell_together(dispatcher, *batches):
    for batch in batches:
        dispatcher.submit(batch)
        await dispatcher.drain()


async def test_each_halving_is_a_new_incident_a_new_group_and_one_message(clock):
    async with receiving(PagerDuty()) as paged, receiving() as hooked, receiving() as chat:
        async with dispatching(clock, pager(paged), hook(hooked), slack(chat)) as dispatcher:
            await tell_together(dispatcher, [halved(0)], halving(1), halving(2), [ended(halved(2), "cleared")])
    assert changes(paged, "CapacityCritical") == [
        "+",
        "-",
        "+/halvings-1",
        "-/halvings-1",
        "+/halvings-2",
        "-/halvings-2",
    ]
    assert len({payload["groupKey"] for payload in hooked.payloads}) == 3
    endings = [payload["commonAnnotations"].get("ending") for payload in hooked.payloads]
    assert endings == [None, "louder", None, "louder", None, "cleared"]
    assert headings(chat) == ["FIRING", "FIRING", "FIRING", "RESOLVED"]


@pytest.mark.parametrize("kind", ["webhook", "pagerduty"])
async def test_a_refused_end_of_one_halving_is_sent_later_and_closes_no_other(clock, kind):
    async with receiving(Scripted(None, web.Response(status=404))) as server:
        async with dispatching(clock, hook(server) if kind == "webhook" else pager(server)) as dispatcher:
            await tell_together(dispatcher, [halved(0)], halving(1))
            await asyncio.sleep(60)
            assert dispatcher.outboxes["r0"].open == {halved(1).key}
    if kind == "pagerduty":
        assert changes(server, "CapacityCritical") == ["+", "+/halvings-1", "-"]
    else:
        told = [(each["commonLabels"].get("halvings"), each["status"]) for each in server.payloads]
        assert told == [(None, "firing"), ("1", "firing"), (None, "resolved")]


@given(st.lists(st.sampled_from([None, 0, 1, 2]), max_size=20), st.integers(0, 20))
def test_a_condensed_backlog_leaves_only_the_latest_labels_firing(levels, delivered_until):
    outbox, believed, level = Outbox(), {}, None

    def deliver():
        while outbox.waiting:
            sent = outbox.next()
            believed[sent.extra_labels.get("halvings", "0")] = sent.status
            outbox.remove(sent)

    for step, new in enumerate(levels):
        if level not in (None, new):
            outbox.add(ended(halved(level), "louder"))
        if new is not None:
            outbox.add(replace(halved(new), reason="repeat" if new == level else "first"))
        level = new
        if step < delivered_until:
            deliver()
    assert len(outbox.waiting) <= 3 * 4
    deliver()
    assert {int(each) for each, status in believed.items() if status == "firing"} == {level} - {None}


async def test_severe_tokens_and_the_others_of_their_rule_never_close_each_other(clock):
    async with receiving(PagerDuty()) as paged, receiving() as hooked:
        async with dispatching(clock, pager(paged), hook(hooked)) as dispatcher:
            await tell(dispatcher, severe("A"), news("B"), news(resolved="B"), severe((), "A"))
    assert changes(paged) == ["+/severe", "+", "-", "-/severe"]
    first, second, third, fourth = (payload["groupKey"] for payload in hooked.payloads)
    assert first == fourth != second == third


@pytest.mark.parametrize(
    ("filters", "successor", "second"),
    [
        ({}, severe("A"), "FIRING"),
        ({"severities": ["warning"]}, severe("A"), "WORSE"),
        ({}, replace(severe("A"), covered_by=(COVER,)), "WORSE"),
    ],
)
async def test_chat_hears_that_an_alert_is_louder_once(clock, filters, successor, second):
    async with receiving() as server, dispatching(clock, slack(server, **filters)) as dispatcher:
        await tell_together(dispatcher, [news("A")], [ended(news("A"), "louder"), successor])
    assert headings(server) == ["FIRING", second]


async def test_chat_gets_no_update_that_only_says_one_token_has_turned_louder(clock):
    rest = replace(news("B"), alerts=news("B").alerts + ended(news("A"), "louder").alerts)
    async with receiving() as server, dispatching(clock, slack(server)) as dispatcher:
        await tell_together(dispatcher, [news("AB")], [rest, severe("A")])
    assert [payload["text"][-9:] for payload in server.payloads] == ["2 tokens)", "critical)"]


async def test_a_refused_message_is_dropped_once_a_louder_one_has_taken_its_place(clock):
    async with receiving(Scripted(web.Response(status=404))) as server, dispatching(clock, slack(server)) as dispatcher:
        await tell_together(dispatcher, [news("A")], [ended(news("A"), "louder"), severe("A")])
        await until(lambda: not dispatcher.outboxes["r0"].refusals)
        await asyncio.sleep(60)
    assert [payload["text"][-9:] for payload in server.payloads] == ["critical)"]


def market_wide(summary="The books hold 25% of their usual depth. It would cost $244M.", **notes):
    alert = Alert("", {"summary": summary, "runbook_url": "http://r/#x", **notes}, EPOCH)
    return Notification("CapacityCritical", "xyz", "critical", "first", EPOCH, [alert])


@pytest.mark.parametrize("ending", ["cleared", "louder", "quieter", "withdrawn"])
def test_only_a_cleared_alert_reads_as_resolved_and_every_ending_has_its_figure_and_links(ending):
    message = compose(ended(market_wide("It has ended", value="0.31"), ending))
    assert ("resolved" in (message.title + message.body(1_000)).lower()) == (ending == "cleared")
    assert message.headline(500).startswith(message.title)
    assert "0.31" in message.body(1_000)
    assert message.links == {"Runbook": "http://r/#x"}


def test_mixed_endings_are_no_all_clear():
    alerts = news(resolved="A").alerts + ended(news("B"), "quieter").alerts
    message = compose(replace(news(resolved="A"), alerts=alerts))
    assert message.title.startswith("STILL TRUE")
    assert [line[:11] for line in message.lines] == ["Resolved: A", "B: 2.0 effe"]


def test_a_headline_leads_with_what_is_wrong_and_where():
    assert compose(market_wide()).headline(1_024).startswith("The books hold 25% of their usual depth (dex: xyz). It")
    assert compose(market_wide("Blind on xyz. No data")).headline(1_024).startswith("Blind on xyz. No data - FIRING")


def test_a_covering_alert_lists_the_others_and_they_never_push_out_its_action():
    covers = "\n".join(f"Rule{number}: {'x' * 100}" for number in range(30))
    body = compose(market_wide(covers=covers, action="Widen quotes.")).body(1_500)
    assert all(text in body for text in ("Also: Rule0: ", "Also: Rule1: ", " more\n", "Action: Widen quotes."))
