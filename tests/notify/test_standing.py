"""Alerts that are true but usual, and what a message says of them."""

import pytest
from msgspec.structs import replace

from tests.notify.rig import dispatching, hook, news, usual
from tests.notify.test_receivers import SERVICES, deliver
from tests.notify.test_refusals import KINDS
from tests.support.receiver import receiving


async def heard(clock, kind, notification, **filters):
    async with receiving() as server:
        async with dispatching(clock, {"type": kind, "url": server.url, **KINDS[kind], **filters}) as dispatcher:
            dispatcher.submit([notification])
            await dispatcher.drain()
    return bool(server.payloads)


@pytest.mark.parametrize("kind", KINDS)
async def test_people_hear_of_usual_alerts_only_if_they_ask_and_programs_unless_they_decline(clock, kind):
    assert await heard(clock, kind, usual("A")) == (kind in ("webhook", "alertmanager"))
    assert await heard(clock, kind, usual("A"), severities=["info"])
    assert not await heard(clock, kind, usual("A"), severities=["critical"])
    assert await heard(clock, kind, news("A", severity="info"))


async def test_only_a_rules_usual_tokens_have_a_group_key_of_their_own(clock):
    async with receiving() as server, dispatching(clock, hook(server)) as dispatcher:
        for each in (news("A"), news("A", severity="info"), usual([""]), usual("B"), usual(resolved="B")):
            dispatcher.submit([each])
            await dispatcher.drain()
    released = '{}:{alertname="FewProviders", dex="main"}'
    own = '{}:{alertname="FewProviders", dex="main", severity="info"}'
    assert [payload["groupKey"] for payload in server.payloads] == [released] * 3 + [own] * 2


@pytest.mark.parametrize("kind", SERVICES)
async def test_a_long_message_keeps_the_usual_value_and_both_links(clock, kind):
    notification = news([f"T{number}" for number in range(400)])
    status = "http://s/" + "x" * 380
    notification.alerts[0].annotations |= {"usual": "7.5", "status_url": status}
    (payload,) = await deliver(clock, kind, notification)
    for text in ("T0: 2.0 effective providers. Usually 7.5.", status, "http://r/#x"):
        assert text in str(payload)


async def test_pagerduty_gets_the_users_labels(clock):
    (event,) = await deliver(clock, "pagerduty", replace(news("A"), extra_labels={"team": "risk"}))
    assert event["payload"]["custom_details"]["team"] == "risk"
